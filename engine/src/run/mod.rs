//! A run of an experiment, in slices that the caller drives: one network is trained, and then pieces are refined if
//! more digits are wanted than it proves.

#[cfg(test)]
mod automatic_tests;
mod pace;
#[cfg(test)]
mod tests;
mod trainer;

use std::sync::Arc;
use std::time::Instant;

use pinnbound_shared::experiment::{Experiment, Maxima, Optimizer, Settings};
use pinnbound_shared::frame::{Analysis, Training};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;
use serde::Serialize;

use self::trainer::{End, Event, Trainer};
use crate::advice::{self, Advice};
use crate::model::Model;
use crate::network::Candidate;
use crate::refine::{self, Digits, Judgement, Refiner, Standing};
use crate::snapshot::Snapshot;

/// The multiply-adds after which a slice ends: about 10 ms.
const SLICE: usize = 150_000_000;

/// What [`Optimizer::Auto`] asks for.
const AUTOMATIC: Digits = Digits { aim: 8, enough: 6 };

/// Refining's part of [`Run::progress`].
const REFINING_PROGRESS: u64 = 100;

/// Trains a network on a problem and proves its bounds, one short slice at a time.
///
/// The experiment decides every number. The thread count, the pace of the calls and [`Run::every_frame`] do not.
pub struct Run {
    model: Arc<Model>,
    settings: Settings,
    stage: Stage,
    every_frame: bool,
    threads: usize,
    /// The optimizer's steps so far, and how Gauss-Newton stands if it is the one.
    epoch: u32,
    training: Option<Training>,
    /// What every frame from now on says first: that the method has changed, and why.
    notice: Option<String>,
    /// The one network, while pieces try to do better.
    to_beat: Option<(Candidate, Standing)>,
    has_refined: bool,
    seconds: Seconds,
}

enum Stage {
    Unstarted,
    Training(Trainer),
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

enum Step {
    Worked(usize),
    Show(Arc<Snapshot>),
}

impl Run {
    /// Reads the problem and checks the settings. Nothing is trained yet.
    pub fn new(experiment: &Experiment) -> Result<Self, Refusal> {
        let settings = experiment.settings.clone();
        settings.check()?;
        Ok(Self {
            model: Arc::new(Model::new(&experiment.problem)?),
            settings,
            stage: Stage::Unstarted,
            every_frame: true,
            threads: 1,
            epoch: 0,
            training: None,
            notice: None,
            to_beat: None,
            has_refined: false,
            seconds: Seconds::default(),
        })
    }

    /// Whether frames come all along the way, as by default, or only the last one is made and proven.
    pub fn every_frame(&mut self, every_frame: bool) {
        self.every_frame = every_frame;
    }

    /// How many threads training may use; one by default.
    pub fn threads(&mut self, threads: usize) {
        self.threads = threads.max(1);
        if let Stage::Training(trainer) = &mut self.stage {
            trainer.set_threads(self.threads);
        }
    }

    pub fn analysis(&self) -> Analysis {
        self.model.analysis(self.settings.norm)
    }

    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        const PIECES: &str = "small sine networks, one for each piece of the interval";
        let widths: Vec<String> = self.settings.hidden.iter().map(usize::to_string).collect();
        let outputs = self.model.orders.len();
        let trained = format!("1 → {} → {outputs}, {}", widths.join(" → "), self.settings.activation);
        match self.digits() {
            None => trained,
            Some(_) if self.settings.epochs == 0 => PIECES.to_owned(),
            Some(_) if self.always_refines() => format!("{trained}; then {PIECES}"),
            Some(_) => format!("{trained}; if that falls short, {PIECES}"),
        }
    }

    /// The work done and the work in all. Adam counts its epochs, and Gauss-Newton a hundred for its whole budget.
    /// Refining adds a hundred for the share of the interval that it has covered, from when it is known to be needed.
    pub fn progress(&self) -> (u64, u64) {
        let training = Trainer::total(&self.model, &self.settings);
        let total = training + if self.has_refined || self.always_refines() { REFINING_PROGRESS } else { 0 };
        let done = match &self.stage {
            Stage::Unstarted => 0,
            Stage::Training(trainer) => trainer.done(),
            Stage::Refining(refiner) => training + (REFINING_PROGRESS as f64 * refiner.share()) as u64,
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
        if let Stage::Training(trainer) = &mut self.stage {
            trainer.rest();
        }
        self.seconds.train += (start.elapsed().as_secs_f64() - (self.seconds.prove - proving)).max(0.0);
        progress
    }

    /// The digits that pieces are to prove if one network does not.
    fn digits(&self) -> Option<Digits> {
        let Settings { optimizer, epochs, maxima, digits, .. } = self.settings;
        let is_automatic = optimizer == Optimizer::Auto && epochs > 0 && maxima == Maxima::Proven;
        digits.map(|digits| Digits { aim: digits, enough: digits }).or(is_automatic.then_some(AUTOMATIC))
    }

    /// Whether digits are asked for, and pieces follow whatever the network proves.
    fn always_refines(&self) -> bool {
        self.settings.digits.is_some() && (self.settings.optimizer == Optimizer::Adam || self.settings.epochs == 0)
    }

    fn step(&mut self) -> Result<Step, Refusal> {
        match &mut self.stage {
            Stage::Unstarted => {
                self.start();
                Ok(Step::Worked(0))
            }
            Stage::Training(trainer) => {
                let event = trainer.step();
                self.epoch = trainer.epoch();
                self.training = trainer.training();
                match event {
                    Event::Worked(cost) => Ok(Step::Worked(cost)),
                    Event::FrameDue if !self.every_frame => Ok(Step::Worked(0)),
                    Event::FrameDue => {
                        let candidate = trainer.candidate();
                        self.prove(candidate, 0).map(|snapshot| self.show(snapshot, None))
                    }
                    Event::Ended(end) => {
                        let candidate = trainer.candidate();
                        self.end_training(candidate, end)
                    }
                }
            }
            Stage::Refining(refiner) => match refiner.step() {
                refine::Step::Worked(cost) => Ok(Step::Worked(cost)),
                refine::Step::Fitted(candidate, round) => {
                    let snapshot = self.prove(candidate, round)?;
                    self.judge(snapshot)
                }
            },
            Stage::Ended(_) => Ok(Step::Worked(0)),
        }
    }

    fn start(&mut self) {
        // An untrained network that nobody will see is not worth building.
        if let Some(digits) = self.digits().filter(|_| self.settings.epochs == 0 && !self.every_frame) {
            return self.start_refining(digits, Standing::NONE);
        }
        let mut trainer = Trainer::new(&self.model, &self.settings);
        trainer.set_threads(self.threads);
        if trainer.training().is_none() && self.settings.optimizer != Optimizer::Adam && self.settings.epochs > 0 {
            self.notice = Some(advice::too_large(&self.settings));
        }
        self.stage = Stage::Training(trainer);
    }

    fn start_refining(&mut self, digits: Digits, shown: Standing) {
        self.has_refined = true;
        self.stage = Stage::Refining(Box::new(Refiner::new(&self.model, digits, self.every_frame, shown)));
    }

    fn end_training(&mut self, candidate: Candidate, end: End) -> Result<Step, Refusal> {
        if let Some(digits) = self.digits().filter(|_| self.always_refines()) {
            self.start_refining(digits, Standing::NONE);
            let shown = self.every_frame.then(|| self.prove(candidate, 0)).transpose()?;
            return Ok(shown.map_or(Step::Worked(0), |snapshot| self.show(snapshot, None)));
        }
        let snapshot = self.prove(candidate, 0)?;
        let enough = self.digits().unwrap_or(AUTOMATIC).enough;
        let is_enough = snapshot.digits().is_some_and(|proven| proven >= f64::from(enough));
        let advice = match end {
            End::Diverged => Some(advice::divergence(self.epoch, &self.settings)),
            End::Epochs => advice::after_adam(&snapshot, &self.settings),
            End::GaussNewton(_) if is_enough || self.settings.maxima == Maxima::Sampled => None,
            End::GaussNewton(stop) => Some(advice::after_gauss_newton(&snapshot, stop)),
        };
        if let Some(digits) = self.digits().filter(|_| !is_enough) {
            return Ok(self.go_on_in_pieces(snapshot, advice, digits));
        }
        let divergence = advice.as_ref().filter(|_| end == End::Diverged).map(|advice| advice.account.clone());
        self.stage = Stage::Ended(divergence.map_or(Ending::Finished, |reason| Ending::Short { reason }));
        Ok(self.show(snapshot, advice))
    }

    fn go_on_in_pieces(&mut self, network: Snapshot, shortfall: Option<Advice>, digits: Digits) -> Step {
        let switch = format!("To prove {} digits, training goes on in pieces.", digits.enough);
        let sentences = [self.notice.take(), shortfall.map(|advice| advice.account), Some(switch)];
        self.notice = Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "));
        // Pieces cover the whole interval at once.
        self.training = self.training.map(|_| Training::default());
        let standing = Standing::of(&network);
        self.to_beat = Some((network.candidate().clone(), standing));
        self.start_refining(digits, standing);
        if self.every_frame { self.show(network, None) } else { Step::Worked(0) }
    }

    fn judge(&mut self, snapshot: Snapshot) -> Result<Step, Refusal> {
        let Stage::Refining(refiner) = &mut self.stage else { return Ok(Step::Worked(0)) };
        let round = snapshot.frame().round;
        match refiner.judge(snapshot) {
            Judgement::Continue(None) => Ok(Step::Worked(SLICE)),
            Judgement::Continue(Some(snapshot)) => Ok(self.show(snapshot, None)),
            Judgement::Reached(snapshot) => {
                self.stage = Stage::Ended(Ending::Finished);
                Ok(self.show(snapshot, None))
            }
            Judgement::Short(mut best, mut advice) => {
                if let Some((network, _)) = self.to_beat.take().filter(|(_, standing)| *standing > Standing::of(&best))
                {
                    best = self.prove(network, round)?;
                    advice.account += " The one network did better, and is kept.";
                }
                self.stage = Stage::Ended(Ending::Short { reason: advice.account.clone() });
                Ok(self.show(best, Some(advice)))
            }
        }
    }

    fn prove(&mut self, candidate: Candidate, round: u32) -> Result<Snapshot, Refusal> {
        let start = Instant::now();
        let proven = Snapshot::new(&self.model, &self.settings, candidate, self.epoch, round);
        self.seconds.prove += start.elapsed().as_secs_f64();
        let mut snapshot = proven?;
        snapshot.set_training(self.training);
        Ok(snapshot)
    }

    fn show(&self, mut snapshot: Snapshot, advice: Option<Advice>) -> Step {
        match (&self.notice, advice) {
            (Some(notice), Some(advice)) => snapshot.set_advice(advice.after(notice)),
            (Some(notice), None) => snapshot.set_advice(Advice::plain(notice)),
            (None, Some(advice)) => snapshot.set_advice(advice),
            (None, None) => {}
        }
        Step::Show(Arc::new(snapshot))
    }
}
