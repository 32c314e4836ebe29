//! A run of an experiment: Adam's epochs, then refining if digits were asked for, in slices that the caller drives.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use pinnbound_shared::experiment::{Experiment, Settings};
use pinnbound_shared::frame::Analysis;
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;
use serde::Serialize;

use crate::advice;
use crate::model::Model;
use crate::network::Candidate;
use crate::refine::{self, Refiner};
use crate::snapshot::Snapshot;
use crate::train::{self, Trainer, schedule};

/// The multiply-adds after which a slice ends: about 10 ms.
const SLICE: usize = 150_000_000;

/// Trains a network on a problem and proves its bounds, one short slice at a time.
///
/// The experiment decides every number. The thread count, the pace of the calls and [`Run::every_frame`] do not.
pub struct Run {
    model: Arc<Model>,
    settings: Settings,
    stage: Stage,
    every_frame: bool,
    /// The epochs that still get a frame.
    frames: VecDeque<u32>,
    epoch: u32,
    seconds: Seconds,
}

enum Stage {
    Training(Box<Trainer>),
    Refining(Box<Refiner>),
    Ended(Ending),
}

/// What one slice of a run brought.
#[derive(Clone)]
pub enum Progress {
    Working,
    Frame(Arc<Snapshot>),
    /// The last frame was the result. Every later call says this again.
    Ended(Ending),
}

/// The time that a run's slices have taken.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    pub train: f64,
    pub prove: f64,
}

impl Run {
    /// Reads the problem and checks the settings. Nothing is trained yet.
    pub fn new(experiment: &Experiment) -> Result<Self, Refusal> {
        let settings = experiment.settings.clone();
        settings.check()?;
        let model = Arc::new(Model::new(&experiment.problem)?);
        Ok(Self {
            stage: Stage::Training(Box::new(Trainer::new(&model, &settings))),
            every_frame: true,
            frames: schedule::frames(settings.epochs).into(),
            epoch: 0,
            seconds: Seconds::default(),
            model,
            settings,
        })
    }

    /// Whether frames come all along the way, as by default, or only the last one is made and proven.
    pub fn every_frame(&mut self, every_frame: bool) {
        self.every_frame = every_frame;
    }

    /// How many threads training may use; one by default.
    pub fn threads(&mut self, threads: usize) {
        if let Stage::Training(trainer) = &mut self.stage {
            trainer.set_threads(threads.max(1));
        }
    }

    pub fn analysis(&self) -> Analysis {
        self.model.analysis(self.settings.norm)
    }

    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        let widths: Vec<String> = self.settings.hidden.iter().map(usize::to_string).collect();
        let outputs = self.model.orders.len();
        let trained = format!("1 → {} → {outputs}, {}", widths.join(" → "), self.settings.activation);
        match (self.settings.digits, self.settings.epochs) {
            (None, _) => trained,
            (Some(_), 0) => "small sine networks, one for each piece of the interval".to_owned(),
            (Some(_), _) => format!("{trained}; then small sine networks, one for each piece of the interval"),
        }
    }

    /// The work done and the work in all: epochs, and a hundred more for the share that refining has covered.
    pub fn progress(&self) -> (u64, u64) {
        let epochs = u64::from(self.settings.epochs);
        let total = epochs + if self.settings.digits.is_some() { 100 } else { 0 };
        let done = match &self.stage {
            Stage::Training(trainer) => trainer.epoch().into(),
            Stage::Refining(refiner) => epochs + (100.0 * refiner.share()) as u64,
            Stage::Ended(_) => total,
        };
        (done, total)
    }

    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    /// Does about 10 ms of work, or one proof.
    pub fn advance(&mut self) -> Progress {
        let (start, proving) = (Instant::now(), self.seconds.prove);
        let mut work = 0;
        let progress = loop {
            if let Stage::Ended(ending) = &self.stage {
                break Progress::Ended(ending.clone());
            }
            if work >= SLICE {
                break Progress::Working;
            }
            match self.step() {
                Ok(Step::Worked(cost)) => work += cost,
                Ok(Step::Show(snapshot)) => break Progress::Frame(snapshot),
                // A network is refused only if a weight has overflowed.
                Err(refusal) => self.stage = Stage::Ended(Ending::Short { reason: refusal.message }),
            }
        };
        self.seconds.train += (start.elapsed().as_secs_f64() - (self.seconds.prove - proving)).max(0.0);
        progress
    }

    fn step(&mut self) -> Result<Step, Refusal> {
        Ok(match &mut self.stage {
            Stage::Training(trainer) => {
                let diverged = match trainer.step() {
                    train::Step::Worked(cost) => return Ok(Step::Worked(cost)),
                    train::Step::Checked => false,
                    train::Step::Diverged => true,
                };
                self.epoch = trainer.epoch();
                let scheduled = self.frames.pop_front_if(|epoch| *epoch == self.epoch).is_some();
                if diverged || self.epoch == self.settings.epochs {
                    let candidate = trainer.candidate();
                    self.end_training(candidate, diverged)?
                } else if scheduled && self.every_frame {
                    let candidate = trainer.candidate();
                    Step::Show(Arc::new(self.prove(candidate, 0)?))
                } else {
                    Step::Worked(0)
                }
            }
            Stage::Refining(refiner) => match refiner.step() {
                refine::Step::Worked(cost) => Step::Worked(cost),
                refine::Step::Fitted(candidate, round) => {
                    let snapshot = self.prove(candidate, round)?;
                    self.judge(snapshot)
                }
            },
            Stage::Ended(_) => Step::Worked(0),
        })
    }

    fn end_training(&mut self, candidate: Candidate, diverged: bool) -> Result<Step, Refusal> {
        let Some(digits) = self.settings.digits else {
            let mut snapshot = self.prove(candidate, 0)?;
            let divergence = diverged.then(|| {
                format!(
                    "Training diverged by epoch {}; the best network before that is kept. Try a learning rate below {:e}.",
                    self.epoch, self.settings.learning_rate
                )
            });
            let advice = || advice::after_adam(&self.model, &self.settings, &snapshot.verdict());
            if let Some(advice) = divergence.clone().or_else(advice) {
                snapshot.set_advice(advice);
            }
            self.stage = Stage::Ended(divergence.map_or(Ending::Finished, |reason| Ending::Short { reason }));
            return Ok(Step::Show(Arc::new(snapshot)));
        };
        self.stage = Stage::Refining(Box::new(Refiner::new(&self.model, digits, self.every_frame)));
        Ok(if self.every_frame { Step::Show(Arc::new(self.prove(candidate, 0)?)) } else { Step::Worked(0) })
    }

    fn judge(&mut self, snapshot: Snapshot) -> Step {
        let Stage::Refining(refiner) = &mut self.stage else { return Step::Worked(0) };
        let (shown, ending) = refiner.judge(snapshot);
        if let Some(ending) = ending {
            self.stage = Stage::Ended(ending);
        }
        shown.map_or(Step::Worked(SLICE), Step::Show)
    }

    fn prove(&mut self, candidate: Candidate, round: u32) -> Result<Snapshot, Refusal> {
        let start = Instant::now();
        let snapshot = Snapshot::new(&self.model, &self.settings, candidate, self.epoch, round);
        self.seconds.prove += start.elapsed().as_secs_f64();
        snapshot
    }
}

enum Step {
    Worked(usize),
    Show(Arc<Snapshot>),
}
