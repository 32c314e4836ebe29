//! What has arrived of a run, and the scenes that are drawn from it.

use pinnbound_shared::chart::{Scales, Scene};
use pinnbound_shared::experiment::{Experiment, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Curve, Frame, Training};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::truth::Truth;
use pinnbound_shared::wire::{Additions, Ending};

/// Bounds that were asked for are kept for about two passes through a run.
const KEPT_BOUNDS: usize = 128;

#[derive(Default)]
pub struct Record {
    pub phase: Phase,
    pub offline: bool,
    pub opening: Option<Opening>,
    pub frames: Vec<Frame>,
    /// One for each frame.
    additions: Vec<Additions>,
    scales: Scales,
    bounds: Vec<AskedBound>,
}

struct AskedBound {
    frame: usize,
    count: usize,
    /// With its twin for the derivative, or on the field's grid. `None` if the server had none to give.
    found: Option<(Bound, Option<Curve>)>,
}

pub struct Opening {
    pub experiment: Experiment,
    pub analysis: Analysis,
    pub network: String,
}

#[derive(Clone, Default, PartialEq)]
pub enum Phase {
    #[default]
    Connecting,
    /// Behind this many others.
    Waiting(usize),
    Working,
    Ended(Ending),
    Refused(Refusal),
}

impl Record {
    /// Takes the frame if it is the next one.
    pub fn add_frame(&mut self, index: usize, frame: Frame, additions: Additions) {
        if index == self.frames.len() {
            self.enter(Phase::Working);
            self.scales.follow(&frame);
            self.frames.push(frame);
            self.additions.push(additions);
        }
    }

    pub fn add_bound(&mut self, frame: usize, count: usize, found: Option<(Bound, Option<Curve>)>) {
        if self.bounds.len() == KEPT_BOUNDS {
            self.bounds.remove(0);
        }
        self.bounds.push(AskedBound { frame, count, found });
    }

    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Ended(_) | Phase::Refused(_))
    }

    pub fn spacing(&self) -> Spacing {
        self.opening.as_ref().map_or(Spacing::Equal, |opening| opening.experiment.settings.spacing)
    }

    /// Whether there is nothing left to ask about this frame and count.
    pub fn knows(&self, frame: usize, count: usize) -> bool {
        let own = self.frames.get(frame).map_or(&[][..], |frame| &frame.bounds);
        own.is_empty()
            || own.iter().any(|bound| bound.count == count)
            || self.bounds.iter().any(|kept| (kept.frame, kept.count) == (frame, count))
    }

    /// A frame with its bound on `count` subintervals. Until that arrives, the nearest count stands in, under its own name.
    pub fn scene(&self, index: usize, count: usize) -> Option<Scene<'_>> {
        let opening = self.opening.as_ref()?;
        let mut scene = Scene::new(&opening.analysis, &self.frames, index, &self.scales)?;
        scene.truth = self.truth(index);
        let slopes = scene.truth.and_then(|truth| truth.slope.as_ref());
        let own = self.frames[index]
            .bounds
            .iter()
            .enumerate()
            .map(|(k, bound)| (bound, slopes.and_then(|slope| slope.bounds.get(k))));
        let asked = self.bounds.iter().filter(|kept| kept.frame == index).filter_map(|kept| kept.found.as_ref());
        let ratio = |(bound, _): &(&Bound, _)| 10_000 * bound.count.max(count) / bound.count.min(count).max(1);
        if let Some((bound, twin)) = own.chain(asked.map(|(bound, twin)| (bound, twin.as_ref()))).min_by_key(ratio) {
            scene.chosen = Some(bound);
            match scene.field() {
                Some(_) => scene.field_bound = twin,
                None => scene.slope_bound = twin,
            }
        }
        scene.training = self.training(index);
        // How many steps Gauss-Newton will take is not known beforehand.
        scene.epochs = if scene.training.is_some() { 0 } else { opening.experiment.settings.epochs };
        scene.settled = self.is_over() && index + 1 == self.frames.len();
        Some(scene)
    }

    /// Present in a run of Gauss-Newton.
    pub fn training(&self, index: usize) -> Option<Training> {
        self.additions.get(index)?.training
    }

    pub fn truth(&self, index: usize) -> Option<&Truth> {
        self.additions.get(index)?.truth.as_ref()
    }

    /// A frame's name: "epoch 100" of Adam, "step 40" of Gauss-Newton, or "round 3" of refining.
    pub fn moment(&self, index: usize) -> String {
        match self.frames.get(index) {
            None => String::new(),
            Some(frame) if frame.round > 0 => format!("round {}", frame.round),
            Some(frame) if self.training(index).is_some() => format!("step {}", frame.epoch),
            Some(frame) => format!("epoch {}", frame.epoch),
        }
    }

    /// The end of a run is final, whatever a later connection reports.
    pub fn enter(&mut self, phase: Phase) {
        if !self.is_over() {
            self.phase = phase;
        }
    }
}
