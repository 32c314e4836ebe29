//! Links: an experiment and the state of the view, written out in a URL's query.
//!
//! A link that we write names its version and every setting, so that no later change of a default can change it.
//! One written by hand may leave out the version, and then any setting.

use std::fmt::Display;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::experiment::{Experiment, MAX_SUBINTERVALS, Optimizer, Settings};
use crate::forms::set_parameter;
use crate::presets;
use crate::query::{Fields, damaged, list, one, shortened};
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

/// What the query of the page's address says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    /// What it opens.
    pub target: Target,
    /// How that is shown.
    pub view: View,
}

/// What a link opens.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Target {
    /// Whatever the page opens with.
    #[default]
    None,
    /// An experiment, which is run again.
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
    /// The epoch or step.
    pub epoch: Option<u32>,
    /// The round of refining.
    pub round: Option<u32>,
    /// Which unknown the solution's chart shows, counted from 0.
    pub unknown: Option<usize>,
    /// The parts of the workbench that are left out.
    pub hide: Vec<Control>,
    /// Whether the site's header and footer are left out, for use inside another page.
    pub embed: bool,
}

/// A part of the workbench that a link can hide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Control {
    /// The list of presets.
    Examples,
    /// The problem's text.
    Problem,
    /// The fields of a family of equations.
    Family,
    /// The network's settings.
    Settings,
    /// Opening run files and weights.
    Files,
    /// The parameters' sliders.
    Parameters,
    /// The buttons that start and stop a run.
    Train,
    /// The timeline of frames.
    Playback,
    /// The number of subintervals.
    Subintervals,
    /// Sharing, saving and exports.
    Tools,
    /// The derivation of the bound.
    Why,
}

pinnbound_language::named! {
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
                if keeps_to_adam && fields.has_value_other_than("digits", "none") {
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
        let view = view(&mut fields)?;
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

fn joined<T: Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(",")
}

fn float(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

fn is_key(key: &str) -> bool {
    (1..=64).contains(&key.len()) && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

fn view(fields: &mut Fields) -> Result<View, Refusal> {
    let mut view = View::default();
    fields.set("count", &mut view.count, false, |text| {
        one(text).filter(|count| (1..=MAX_SUBINTERVALS).contains(count)).map(Some)
    })?;
    fields.set("epoch", &mut view.epoch, false, |text| one(text).map(Some))?;
    fields.set("round", &mut view.round, false, |text| one(text).map(Some))?;
    fields.set("unknown", &mut view.unknown, false, |text| one(text).map(Some))?;
    fields.set("hide", &mut view.hide, false, |text| if text.is_empty() { Some(Vec::new()) } else { list(text) })?;
    fields.set("embed", &mut view.embed, false, |text| match text {
        "" | "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    })?;
    Ok(view)
}
