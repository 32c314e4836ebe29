//! Links: an experiment and the state of the view, written out in a URL's query.
//!
//! A link that we write names its version and every setting, so that no later change of a default can change it.
//! One written by hand may leave out the version, and then any setting.

use std::fmt::Display;
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::experiment::{Experiment, MAX_SUBINTERVALS, Optimizer, Settings};
use crate::forms::set_parameter;
use crate::presets;
use crate::refusal::{Kind, Refusal};

/// Version 2 adds `optimizer` and `steps`. An experiment that needs neither is still written as version 1.
const VERSIONS: [&str; 2] = ["1", "2"];
/// A link that names one of these, and no optimizer, is about a run of Adam or of refining.
const BEFORE_OPTIMIZERS: [&str; 8] =
    ["epochs", "learning-rate", "batch", "backend", "train-interval", "digits", "epoch", "round"];
/// Most of an equation stays legible. A space is written as `+`.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b' ')
    .remove(b'(')
    .remove(b')')
    .remove(b'*')
    .remove(b',')
    .remove(b'-')
    .remove(b'.')
    .remove(b'/')
    .remove(b'=')
    .remove(b'_');

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    pub target: Target,
    pub view: View,
}

/// What a link opens.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Target {
    /// Whatever the page opens with.
    #[default]
    None,
    Experiment(Experiment),
    /// The key of a saved run.
    Saved(String),
}

/// How it is shown. None of this changes the run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The chosen number of subintervals.
    pub count: Option<usize>,
    pub epoch: Option<u32>,
    /// The round of refining.
    pub round: Option<u32>,
    /// Which unknown the solution's chart shows, counted from 0.
    pub unknown: Option<usize>,
    pub hide: Vec<Control>,
    pub embed: bool,
}

/// A part of the workbench that a link can hide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Control {
    Examples,
    Problem,
    Family,
    Settings,
    Files,
    Parameters,
    Train,
    Playback,
    Subintervals,
    Tools,
    Why,
}

crate::experiment::named! {
    Control "A hidden control" {
        Examples "examples", Problem "problem", Family "family", Settings "settings", Files "files",
        Parameters "parameters", Train "train", Playback "playback", Subintervals "subintervals", Tools "tools", Why "why"
    }
}

impl From<Experiment> for Link {
    fn from(experiment: Experiment) -> Self {
        Self { target: Target::Experiment(experiment), view: View::default() }
    }
}

impl Link {
    /// Reads a whole URL or its query. A fragment is not looked at. The problem's text is not checked.
    pub fn parse(url: &str) -> Result<Self, Refusal> {
        let url = url.trim().split('#').next().unwrap_or_default();
        let is_address = url.starts_with('/') || url.starts_with("http://") || url.starts_with("https://");
        let mut fields = Fields::read(url.split_once('?').map_or(if is_address { "" } else { url }, |parts| parts.1))?;
        let version = fields.take("v");
        if let Some(other) = version.as_deref().filter(|version| !VERSIONS.contains(version)) {
            let other = shortened(other);
            let message = format!(
                "This link has version {other}, and this release of pinnbound reads versions {}.",
                VERSIONS.join(" and ")
            );
            return Err(Refusal::new(Kind::Unsupported, message));
        }
        if version.as_deref() == Some("2") && !(fields.has("optimizer") && fields.has("steps")) {
            return Err(damaged("it has version 2, but “optimizer” or “steps” is missing"));
        }
        let names_optimizer = fields.has("optimizer") || fields.has("steps");
        let keeps_to_adam =
            !names_optimizer && (version.is_some() || BEFORE_OPTIMIZERS.iter().any(|key| fields.has(key)));
        let target = match (fields.take("problem"), fields.take("preset"), fields.take("saved")) {
            (Some(problem), None, None) => {
                let mut settings = if keeps_to_adam { Settings::default() } else { Settings::automatic() };
                if keeps_to_adam && fields.0.iter().any(|(key, value)| key == "digits" && value != "none") {
                    settings.epochs = 0;
                }
                Target::Experiment(Experiment { problem, settings: fields.settings(settings, version.is_some())? })
            }
            (None, Some(name), None) => {
                let preset = presets::find(&name)
                    .ok_or_else(|| damaged(format!("there is no preset named “{}”", shortened(&name))))?;
                let mut problem = preset.experiment.problem.clone();
                let settings = if keeps_to_adam { &preset.with_adam } else { &preset.experiment.settings }.clone();
                for change in fields.take("set").iter().flat_map(|changes| changes.split(',')) {
                    let change = change
                        .split_once(':')
                        .and_then(|(name, value)| set_parameter(&problem, name, one(value)?).ok());
                    problem = change.ok_or_else(|| damaged("“set” must give parameters of the preset, as in k:2"))?;
                }
                Target::Experiment(Experiment { problem, settings: fields.settings(settings, false)? })
            }
            (None, None, Some(key)) if is_key(&key) => Target::Saved(key),
            (None, None, Some(_)) => return Err(damaged("what it names is not the key of a saved run")),
            (None, None, None) if version.is_some() => return Err(damaged("it holds no problem")),
            (None, None, None) => Target::None,
            _ => return Err(damaged("it names more than one of a problem, a preset and a saved run")),
        };
        let view = fields.view()?;
        fields.finish().map(|()| Self { target, view })
    }

    /// The query, without the `?`.
    pub fn query(&self) -> String {
        let mut fields: Vec<(&str, String)> = match &self.target {
            Target::None => Vec::new(),
            Target::Saved(key) => vec![("saved", key.clone())],
            Target::Experiment(experiment) => written(experiment),
        };
        let View { count, epoch, round, unknown, hide, embed } = &self.view;
        fields.extend(count.map(|count| ("count", count.to_string())));
        fields.extend(epoch.map(|epoch| ("epoch", epoch.to_string())));
        fields.extend(round.map(|round| ("round", round.to_string())));
        fields.extend(unknown.map(|unknown| ("unknown", unknown.to_string())));
        fields.extend((!hide.is_empty()).then(|| ("hide", joined(hide))));
        let field =
            |(key, value): &(&str, String)| format!("{key}={}", utf8_percent_encode(value, ESCAPED)).replace(' ', "+");
        fields.iter().map(field).chain(embed.then(|| "embed".into())).collect::<Vec<_>>().join("&")
    }
}

fn written(Experiment { problem, settings }: &Experiment) -> Vec<(&'static str, String)> {
    let needs_version_2 = settings.optimizer != Optimizer::Adam || settings.steps.is_some();
    let mut fields = vec![("v", VERSIONS[usize::from(needs_version_2)].into()), ("problem", problem.clone())];
    if needs_version_2 {
        fields.extend([("optimizer", settings.optimizer.to_string()), ("steps", or_none(settings.steps))]);
    }
    fields.extend([
        ("epochs", settings.epochs.to_string()),
        ("hidden", joined(&settings.hidden)),
        ("activation", settings.activation.to_string()),
        ("batch", settings.batch.to_string()),
        ("learning-rate", float(settings.learning_rate)),
        ("seed", settings.seed.to_string()),
        ("train-interval", settings.train_interval.map_or("none".into(), |ends| ends.map(float).join(","))),
        ("backend", settings.backend.to_string()),
        ("digits", or_none(settings.digits)),
        ("subintervals", joined(&settings.subintervals)),
        ("spacing", settings.spacing.to_string()),
        ("norm", settings.norm.to_string()),
        // A word comes last, so that a link cut anywhere before its end is noticed.
        ("maxima", settings.maxima.to_string()),
    ]);
    fields
}

fn or_none(count: Option<u32>) -> String {
    count.map_or("none".into(), |count| count.to_string())
}

/// `settings` with the changes that a query such as `epochs=0&seed=2` makes.
pub(crate) fn changed(settings: Settings, query: &str) -> Result<Settings, Refusal> {
    let mut fields = Fields::read(query)?;
    let settings = fields.settings(settings, false)?;
    fields.finish().map(|()| settings)
}

fn joined<T: Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(",")
}

fn float(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

fn is_key(key: &str) -> bool {
    (1..=64).contains(&key.len()) && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

fn shortened(text: &str) -> String {
    text.chars().take(40).collect()
}

fn damaged(cause: impl Display) -> Refusal {
    Refusal::new(
        Kind::Syntax,
        format!("This link is damaged: {cause}. It may have been cut short or changed on the way."),
    )
}

fn one<T: FromStr>(text: &str) -> Option<T> {
    text.trim().parse().ok()
}

fn one_or_none(text: &str) -> Option<Option<u32>> {
    if text == "none" { Some(None) } else { one(text).map(Some) }
}

fn list<T: FromStr>(text: &str) -> Option<Vec<T>> {
    text.split(',').map(one).collect()
}

/// The fields of a query that have not been taken yet.
struct Fields(Vec<(String, String)>);

impl Fields {
    fn read(query: &str) -> Result<Self, Refusal> {
        let mut fields = Vec::new();
        for field in query.split('&').filter(|field| !field.is_empty()) {
            // `amp;` is left by an address that was escaped for HTML once too often.
            let (key, value) =
                field.trim_start_matches("amp;").split_once('=').unwrap_or((field.trim_start_matches("amp;"), ""));
            let is_tracking = key.starts_with("utm_") || key.ends_with("clid");
            let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
            let spaced = value.replace('+', " ");
            match percent_decode_str(&spaced).decode_utf8().ok().filter(|_| value.split('%').skip(1).all(is_escape)) {
                _ if is_tracking => {}
                Some(value) => fields.push((key.into(), value.into_owned())),
                None => return Err(damaged(format!("“{}” holds a broken % code", shortened(key)))),
            }
        }
        Ok(Self(fields))
    }

    fn has(&self, key: &str) -> bool {
        self.0.iter().any(|field| field.0 == key)
    }

    fn take(&mut self, key: &str) -> Option<String> {
        self.0.iter().position(|field| field.0 == key).map(|index| self.0.remove(index).1)
    }

    fn set<T>(&mut self, key: &str, place: &mut T, required: bool, read: fn(&str) -> Option<T>) -> Result<(), Refusal> {
        match self.take(key) {
            Some(text) => {
                *place = read(&text).ok_or_else(|| damaged(format!("“{key}” cannot be “{}”", shortened(&text))))?
            }
            None if required => return Err(damaged(format!("“{key}” is missing"))),
            None => {}
        }
        Ok(())
    }

    fn settings(&mut self, mut settings: Settings, all: bool) -> Result<Settings, Refusal> {
        if self.has("steps") && settings.optimizer == Optimizer::Adam {
            settings.optimizer = Optimizer::Auto;
        }
        self.set("optimizer", &mut settings.optimizer, false, one)?;
        self.set("steps", &mut settings.steps, false, one_or_none)?;
        self.set("epochs", &mut settings.epochs, all, one)?;
        self.set("hidden", &mut settings.hidden, all, list)?;
        self.set("activation", &mut settings.activation, all, one)?;
        self.set("batch", &mut settings.batch, all, one)?;
        self.set("learning-rate", &mut settings.learning_rate, all, one)?;
        self.set("seed", &mut settings.seed, all, one)?;
        self.set("train-interval", &mut settings.train_interval, all, |text| {
            if text == "none" { Some(None) } else { list(text)?.try_into().ok().map(Some) }
        })?;
        self.set("backend", &mut settings.backend, all, one)?;
        self.set("digits", &mut settings.digits, all, one_or_none)?;
        self.set("subintervals", &mut settings.subintervals, all, list)?;
        self.set("spacing", &mut settings.spacing, all, one)?;
        self.set("norm", &mut settings.norm, all, one)?;
        self.set("maxima", &mut settings.maxima, all, one)?;
        let explained = |refusal: Refusal| Refusal::new(refusal.kind, format!("This link cannot be opened. {refusal}"));
        settings.check().map(|()| settings).map_err(explained)
    }

    fn view(&mut self) -> Result<View, Refusal> {
        let mut view = View::default();
        self.set("count", &mut view.count, false, |text| {
            one(text).filter(|count| (1..=MAX_SUBINTERVALS).contains(count)).map(Some)
        })?;
        self.set("epoch", &mut view.epoch, false, |text| one(text).map(Some))?;
        self.set("round", &mut view.round, false, |text| one(text).map(Some))?;
        self.set("unknown", &mut view.unknown, false, |text| one(text).map(Some))?;
        self.set("hide", &mut view.hide, false, |text| if text.is_empty() { Some(Vec::new()) } else { list(text) })?;
        self.set("embed", &mut view.embed, false, |text| match text {
            "" | "1" | "true" => Some(true),
            "0" | "false" => Some(false),
            _ => None,
        })?;
        Ok(view)
    }

    fn finish(self) -> Result<(), Refusal> {
        let stray =
            |(key, _): &(String, String)| damaged(format!("“{}” is repeated, or has no meaning here", shortened(key)));
        self.0.first().map(stray).map_or(Ok(()), Err)
    }
}
