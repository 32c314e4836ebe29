//! Links: an experiment and the state of the view, written out in a URL's query.
//!
//! A whole link names its version and every setting. A short one names only what differs from a preset or from the
//! defaults, so those never change.
//! One written by hand may leave out the version, and then any setting.

use std::fmt::Display;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::experiment::{Experiment, MAX_SUBINTERVALS, Optimizer, Settings};
use crate::field::LAST_SLICE;
use crate::forms::set_parameter;
use crate::query::{Fields, damaged, list, one, shortened};
use crate::refusal::{Kind, Refusal};
use crate::{chart, presets};

/// Version 2 adds `optimizer` and `steps`. An experiment that needs neither is still written as version 1.
/// Version 3 is the short form.
const VERSIONS: [&str; 3] = ["1", "2", "3"];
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
    .remove(b':')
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
    /// The charts that are shown, the large one first. Empty for the usual ones.
    pub charts: Vec<chart::Kind>,
    /// The quantities that are shown, as numbers and as curves. Empty for the usual ones.
    pub show: Vec<Quantity>,
    /// The chart that is large, in place of the first.
    pub large: Option<chart::Kind>,
    /// The time at which a solution in two variables is sliced, from 0 to [`LAST_SLICE`].
    pub slice: Option<usize>,
}

/// Something that a link can choose to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// The true error.
    Error,
    /// The sharp bound.
    Sharp,
    /// The bound from the chosen number of subintervals.
    Bound,
    /// The bounds from the other numbers that a frame comes with. These are only curves.
    Counts,
    /// The largest residual.
    Residual,
    /// The mean squared residual.
    Loss,
    /// The chosen bound over the largest residual.
    Gain,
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
    Quantity "A quantity" {
        Error "error", Sharp "sharp", Bound "bound", Counts "counts", Residual "residual", Loss "loss", Gain "gain"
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
                VERSIONS.join(", ")
            );
            return Err(Refusal::new(Kind::Unsupported, message));
        }
        if version.as_deref() == Some("2") && !(fields.has("optimizer") && fields.has("steps")) {
            return Err(damaged("it has version 2, but “optimizer” or “steps” is missing"));
        }
        let is_short = version.as_deref() == Some("3");
        if is_short && !fields.has("optimizer") {
            return Err(damaged("it has version 3, but “optimizer” is missing"));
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
                Target::Experiment(Experiment {
                    problem,
                    settings: fields.settings(settings, version.is_some() && !is_short)?,
                })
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

    /// The query, without the `?`. It names every setting.
    pub fn query(&self) -> String {
        self.written_by(written)
    }

    /// The shortest query that opens the same.
    pub fn short_query(&self) -> String {
        self.written_by(|experiment| {
            let means_it = |fields: &Written| {
                Self::parse(&encoded(fields))
                    .is_ok_and(|link| matches!(link.target, Target::Experiment(read) if read == *experiment))
            };
            short_forms(experiment).into_iter().find(means_it).unwrap_or_else(|| written(experiment))
        })
    }

    fn written_by(&self, write: impl FnOnce(&Experiment) -> Written) -> String {
        let mut fields = match &self.target {
            Target::None => Vec::new(),
            Target::Saved(key) => vec![("saved", key.clone())],
            Target::Experiment(experiment) => write(experiment),
        };
        let View { count, epoch, round, unknown, hide, embed, charts, show, large, slice } = &self.view;
        // Without this, the name of a frame would mean a run of Adam.
        if let Target::Experiment(Experiment { settings, .. }) = &self.target
            && epoch.or(*round).is_some()
            && fields.iter().all(|field| !["v", "optimizer"].contains(&field.0))
        {
            fields.push(("optimizer", settings.optimizer.to_string()));
        }
        fields.extend(count.map(|count| ("count", count.to_string())));
        fields.extend(epoch.map(|epoch| ("epoch", epoch.to_string())));
        fields.extend(round.map(|round| ("round", round.to_string())));
        fields.extend(unknown.map(|unknown| ("unknown", unknown.to_string())));
        fields.extend(slice.map(|slice| ("slice", slice.to_string())));
        fields.extend(large.map(|large| ("large", large.to_string())));
        let lists = [("charts", joined(charts)), ("show", joined(show)), ("hide", joined(hide))];
        fields.extend(lists.into_iter().filter(|list| !list.1.is_empty()));
        let query = encoded(&fields);
        if *embed { format!("{query}&embed").trim_start_matches('&').into() } else { query }
    }
}

type Written = Vec<(&'static str, String)>;

fn encoded(fields: &Written) -> String {
    let field =
        |(key, value): &(&str, String)| format!("{key}={}", utf8_percent_encode(value, ESCAPED)).replace(' ', "+");
    fields.iter().map(field).collect::<Vec<_>>().join("&")
}

/// Ways to write it that may be shorter, the shortest first.
fn short_forms(experiment: &Experiment) -> Vec<Written> {
    let optimizer = ("optimizer", experiment.settings.optimizer.to_string());
    let changes_from = |base: &Settings| {
        let base = settings_written(base);
        let is_changed = move |field: &(&str, String)| field.0 != "optimizer" && !base.contains(field);
        settings_written(&experiment.settings).into_iter().filter(is_changed)
    };
    let mut forms = Vec::new();
    if let Some(preset) = presets::behind(&experiment.problem) {
        let mut fields = vec![("preset", preset.name.to_owned())];
        let set = preset.changes_in(&experiment.problem).unwrap_or_default().join(",");
        fields.extend((!set.is_empty()).then_some(("set", set)));
        fields.extend(changes_from(&preset.experiment.settings));
        forms.push(fields.clone());
        fields.push(optimizer.clone());
        forms.push(fields);
    }
    let mut fields = vec![("v", VERSIONS[2].to_owned()), ("problem", experiment.problem.clone())];
    // A word that must be there comes last, so that a link cut anywhere before its end is noticed.
    fields.extend(changes_from(&Settings::default()).chain([optimizer]));
    forms.push(fields);
    forms
}

fn written(Experiment { problem, settings }: &Experiment) -> Written {
    let needs_version_2 = settings.optimizer != Optimizer::Adam || settings.steps.is_some();
    let mut fields = vec![("v", VERSIONS[usize::from(needs_version_2)].into()), ("problem", problem.clone())];
    fields.extend(settings_written(settings).into_iter().skip(if needs_version_2 { 0 } else { 2 }));
    fields
}

fn settings_written(settings: &Settings) -> Written {
    Vec::from([
        ("optimizer", settings.optimizer.to_string()),
        ("steps", or_none(settings.steps)),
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
    ])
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
    fields.set("slice", &mut view.slice, false, |text| one(text).filter(|slice| *slice <= LAST_SLICE).map(Some))?;
    fields.set("hide", &mut view.hide, false, |text| if text.is_empty() { Some(Vec::new()) } else { list(text) })?;
    fields.set("large", &mut view.large, false, |text| one(text).map(Some))?;
    fields.set("charts", &mut view.charts, false, list)?;
    fields.set("show", &mut view.show, false, list)?;
    fields.set("embed", &mut view.embed, false, |text| match text {
        "" | "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    })?;
    Ok(view)
}
