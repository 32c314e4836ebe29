//! What the verdict says, and the states that stand in its place: starting, waiting, refused and reconnecting.

use leptos::prelude::*;
use pinnbound_shared::chart::Scene;
use pinnbound_shared::experiment::{Optimizer, Settings};
use pinnbound_shared::frame::{Frame, Outcome};
use pinnbound_shared::headline::{self, Figure, Grade};
use pinnbound_shared::link::Quantity;
use pinnbound_shared::verdict;
use pinnbound_shared::wire::Ending;

use super::bench::Bench;
use super::goal::Goal;
use crate::record::{Opening, Phase, Record};
use crate::run::Source;
use crate::transport;

const OFFLINE: &str = "The connection was lost. Reconnecting…";

#[derive(Clone, Default, PartialEq)]
pub struct Banner {
    /// The class that colours it, which says how good the network is.
    pub tone: &'static str,
    pub badge: String,
    pub detail: String,
    /// The class of the sentence, which says how far the bound is proven.
    pub proof: &'static str,
    pub sentence: String,
    pub figures: Vec<Figure>,
    pub advice: String,
    pub next: Option<NextStep>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum NextStep {
    SkipToEnd,
    AutomaticMethod,
    Refine,
    RemoveExact,
}

/// The frame on screen, and what is known of its run.
struct Shown<'a> {
    bench: Bench,
    record: &'a Record,
    opening: &'a Opening,
    index: usize,
    frame: &'a Frame,
    is_trained_here: bool,
    grade: Grade,
}

impl Banner {
    fn new(tone: &'static str, badge: &str, sentence: impl Into<String>) -> Self {
        Self { tone, badge: badge.into(), sentence: sentence.into(), ..Self::default() }
    }
}

pub fn banner(bench: Bench) -> Banner {
    if let Some(complaint) = bench.complaint.get() {
        return Banner::new("failed", complaint.title, complaint.message);
    }
    if bench.uploading.get() {
        return Banner::new("busy", "Checking", "Sending the file, and proving its bound…");
    }
    let Some(run) = bench.latest() else { return Banner::new("", "Ready", "Pick an example, or type an equation.") };
    let (record, index) = (run.record.read(), bench.shown.get());
    let (Some(opening), Some(frame), Some(scene)) =
        (&record.opening, record.frames.get(index), record.scene(index, bench.count.get()))
    else {
        return before_frames(&record);
    };
    let (is_trained_here, grade) = (matches!(run.source, Source::Experiment(_)), headline::grade(frame, scene.truth));
    Shown { bench, record: &record, opening, index, frame, is_trained_here, grade }.banner(&scene)
}

impl Shown<'_> {
    fn banner(&self, scene: &Scene) -> Banner {
        let Self { opening, frame, .. } = self;
        let (tone, badge, detail) = self.badge();
        let show = self.bench.show.read();
        let quantities = if show.is_empty() { &headline::USUAL[..] } else { &show };
        let figure = |&quantity: &Quantity| headline::figure(quantity, &opening.analysis, frame, scene.chosen);
        let (proof, sentence) = self.sentence();
        let figures = quantities.iter().filter_map(figure).collect();
        Banner {
            tone,
            badge: badge.into(),
            detail,
            proof,
            sentence,
            figures,
            advice: self.notes().join(" "),
            next: self.next(),
        }
    }

    fn is_last(&self) -> bool {
        self.index + 1 == self.record.frames.len()
    }

    fn is_exact_refuted(&self) -> bool {
        self.frame.verdict.exceeded_at.is_some() && self.frame.verdict.largest_error.is_none()
    }

    /// A link that picks its quantities belongs to a text, which gives the advice.
    fn is_plain(&self) -> bool {
        self.bench.show.read().is_empty()
    }

    fn badge(&self) -> (&'static str, &'static str, String) {
        let digits = |count: u32| format!("{count} digit{} proven", if count == 1 { "" } else { "s" });
        match (&self.frame.verdict.outcome, self.grade) {
            _ if self.bench.parsed.read().is_err() => ("outdated", "Last run", "not this text".into()),
            _ if self.is_exact_refuted() => ("failed", "Wrong exact line", String::new()),
            _ if self.frame.verdict.exceeded_at.is_some() => ("failed", "Exceeded", String::new()),
            (_, Grade::Wrong) => ("wrong", "Wrong network", "off by over a tenth".into()),
            (_, Grade::Good(count)) => ("good", "Good network", digits(count)),
            (_, Grade::Rough(count @ 1..)) => ("rough", "Rough network", digits(count)),
            (Outcome::Proven, _) => ("rough", "Bounded", "no digit proven".into()),
            (Outcome::Partial { .. }, _) => ("partial", "Partly proven", String::new()),
            (Outcome::NotProven { .. }, _) => ("failed", "Not proven", String::new()),
            (Outcome::Sampled, _) => ("sampled", "Sampled", "no proof".into()),
        }
    }

    fn sentence(&self) -> (&'static str, String) {
        let (bench, verdict) = (self.bench, &self.frame.verdict);
        let whole = verdict::sentence(&self.opening.analysis, self.frame);
        match verdict.outcome {
            // The whole sentence quotes the sharp bound.
            Outcome::Proven if !bench.draws(Quantity::Sharp) && verdict.exceeded_at.is_none() => {
                match bench.draws(Quantity::Bound) {
                    true => ("proven", "The bound is proven wherever it is drawn, rounding included.".into()),
                    false => ("", String::new()),
                }
            }
            Outcome::Proven => ("proven", whole),
            Outcome::Partial { .. } => ("partial", whole),
            _ => ("", whole),
        }
    }

    fn notes(&self) -> Vec<String> {
        let Self { bench, record, opening, frame, .. } = *self;
        if !bench.holds(&opening.experiment.problem) && bench.goal.get() == Goal::Rest {
            return vec!["This is the verdict on the last run: the text has been edited since.".into()];
        }
        let mut notes = Vec::new();
        if self.grade == Grade::Wrong {
            let part = if frame.verdict.outcome == Outcome::Proven { "" } else { " on the proven stretch" };
            notes.push(format!("The bound holds, but the network is wrong: it is off by more than a tenth of the solution’s size{part}."));
        }
        notes.extend(record.scene(self.index, bench.count.get()).and_then(|scene| scene.truth?.remark.clone()));
        match &record.phase {
            _ if record.offline => notes.push(OFFLINE.into()),
            Phase::Waiting(ahead) if self.is_last() => notes.push(waiting(*ahead)),
            Phase::Ended(Ending::Stopped) if self.is_last() => {
                notes.push(format!("Stopped at {}.", record.moment(self.index)))
            }
            Phase::Ended(Ending::Short { reason }) if self.is_last() => notes.push(reason.clone()),
            Phase::Refused(refusal) => notes.push(refusal.message.clone()),
            _ => {}
        }
        if !self.is_last() && record.training(self.index).is_some_and(|training| training.window.is_some()) {
            notes.push("It learns inside the training window, which grows from the initial values.".into());
        }
        // More training is no remedy for an exact solution that does not fit the problem.
        let helps = self.is_plain() && (frame.verdict.exceeded_at.is_none() || !self.is_trained_here);
        let advice =
            frame.verdict.advice.clone().filter(|advice| helps && !notes.iter().any(|note| note.contains(advice)));
        notes.retain(|note| advice.as_ref().is_none_or(|advice| !advice.contains(note)));
        notes.extend(advice);
        if !self.is_trained_here {
            notes.push(format!("Checked afresh from the weights: {}.", opening.network.trim_end_matches('.')));
        }
        notes
    }

    fn next(&self) -> Option<NextStep> {
        let Settings { optimizer, epochs, digits, .. } = self.opening.experiment.settings;
        let is_automatic = optimizer == Optimizer::Auto && epochs > 0;
        let (is_wrong, is_at_rest) = (self.grade == Grade::Wrong, self.bench.goal.get() == Goal::Rest);
        let may_help = self.frame.verdict.advice.is_some() && !is_automatic && self.is_trained_here;
        let can_refine = digits.is_none() && self.frame.verdict.advice.as_deref() != Some(verdict::BEYOND_REFINING);
        if !self.is_plain() {
            None
        } else if self.is_exact_refuted() {
            Some(NextStep::RemoveExact)
        } else if !self.is_last() || !is_at_rest {
            is_wrong.then_some(NextStep::SkipToEnd)
        } else if is_wrong && !(is_automatic && self.is_trained_here) {
            Some(NextStep::AutomaticMethod)
        } else {
            (can_refine && (is_wrong || may_help)).then_some(NextStep::Refine)
        }
    }
}

pub fn before_frames(record: &Record) -> Banner {
    match &record.phase {
        Phase::Refused(refusal) => Banner::new("failed", "Refused", &refusal.message),
        Phase::Ended(Ending::Short { reason }) => Banner::new("failed", "Failed", reason),
        Phase::Ended(_) => Banner::new("", "Stopped", "Stopped before the first frame."),
        _ if record.offline && !transport::has_server() => {
            Banner::new("busy", "Offline", "The engine could not be loaded. Trying again…")
        }
        _ if record.offline => Banner::new("busy", "Offline", "The server cannot be reached. Trying again…"),
        Phase::Waiting(ahead) => Banner::new("busy", "Waiting", waiting(*ahead)),
        Phase::Connecting | Phase::Working => Banner::new("busy", "Starting", "Starting…"),
    }
}

fn waiting(ahead: usize) -> String {
    match ahead {
        0 => "Waiting for the server: this run is next.".into(),
        1 => "Waiting for the server: 1 run is ahead of this one.".into(),
        _ => format!("Waiting for the server: {ahead} runs are ahead of this one."),
    }
}
