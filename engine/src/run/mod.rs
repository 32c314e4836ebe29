//! A run of an experiment, in slices that the caller drives: one network is trained, and then pieces are refined if
//! more digits are wanted than it proves.

#[cfg(test)]
mod automatic_tests;
mod pace;
pub(crate) mod stopwatch;
#[cfg(test)]
mod tests;
mod trainer;
#[cfg(test)]
mod work_tests;

use std::sync::Arc;

use pinnbound_prover::network::Candidate;
use pinnbound_shared::experiment::{Activation, Backend, Experiment, Maxima, Optimizer, Settings};
use pinnbound_shared::frame::{Analysis, Training};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;
use pinnbound_solvers::piecewise::{FitEvent, Pieces};
use serde::Serialize;

use self::stopwatch::Stopwatch;
use self::trainer::{End, Event, Trainer};
use crate::advice::Advice;
use crate::analysis::analysis;
use crate::diagnosis;
use crate::refine::{Digits, Judgement, Refiner, Standing};
use crate::snapshot::Snapshot;
use crate::subject::Subject;

/// The multiply-adds after which a slice ends: about 10 ms.
pub(crate) const SLICE: usize = 150_000_000;

/// What [`Optimizer::Auto`] asks for.
const AUTOMATIC: Digits = Digits { aim: 8, enough: 6 };

/// Refining's part of [`Run::progress`].
pub(crate) const REFINING_PROGRESS: u64 = 100;

/// For an equation in one variable.
pub struct Run {
    subject: Arc<Subject>,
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
    /// The multiply-adds of training so far, as its pieces of work count them.
    work: u64,
    seconds: Seconds,
}

enum Stage {
    Unstarted,
    Training(Trainer),
    Refining(Box<Refiner>),
    Ended(Ending),
}

/// What one slice of a run brought.
pub enum Progress<S = Snapshot> {
    /// There is more to do, and nothing new to show.
    Working,
    /// A new network, with its bounds.
    Frame(Arc<S>),
    /// The last frame was the result. Every later call says this again.
    Ended(Ending),
}

/// The time that a run's slices have taken. It stays zero in a browser, which has no clock for it.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Spent on training and refining.
    pub train: f64,
    /// Spent on proofs.
    pub prove: f64,
}

enum Slice {
    Worked(usize),
    Show(Arc<Snapshot>),
}

impl Run {
    /// Reads the problem and checks the settings. Nothing is trained yet.
    pub fn new(experiment: &Experiment) -> Result<Self, Refusal> {
        let settings = experiment.settings.clone();
        settings.check()?;
        if settings.backend == Backend::Dfdx && !pinnbound_solvers::adam::HAS_DFDX {
            return Err(Refusal::new(Kind::Unsupported, "This pinnbound was built without the dfdx back end."));
        }
        if settings.activation == Activation::Relu {
            let message = "A ReLU network cannot be trained here, as its slope jumps. Choose a smooth activation, such as \
                           tanh. One that was trained elsewhere can be certified on a first-order equation.";
            return Err(Refusal::new(Kind::Unsupported, message));
        }
        Ok(Self {
            subject: Subject::new(&experiment.problem)?,
            settings,
            stage: Stage::Unstarted,
            every_frame: true,
            threads: 1,
            epoch: 0,
            training: None,
            notice: None,
            to_beat: None,
            has_refined: false,
            work: 0,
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

    /// What is known of the problem before any training.
    pub fn analysis(&self) -> Analysis {
        analysis(&self.subject, self.settings.norm)
    }

    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        const PIECES: &str = "small sine networks, one for each piece of the interval";
        let widths: Vec<String> = self.settings.hidden.iter().map(usize::to_string).collect();
        let outputs = self.subject.model().orders.len();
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
        let training = Trainer::total(self.subject.model(), &self.settings);
        let total = training + if self.has_refined || self.always_refines() { REFINING_PROGRESS } else { 0 };
        let done = match &self.stage {
            Stage::Unstarted => 0,
            Stage::Training(trainer) => trainer.done(),
            Stage::Refining(refiner) => training + (REFINING_PROGRESS as f64 * refiner.share()) as u64,
            Stage::Ended(_) => total,
        };
        (done, total)
    }

    /// The time spent so far.
    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    /// The multiply-adds that training has taken so far, roughly. Unlike the seconds, they do not depend on the load.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Does about 10 ms of work, or one proof.
    pub fn advance(&mut self) -> Progress {
        let (start, proving) = (Stopwatch::start(), self.seconds.prove);
        let mut work: usize = 0;
        let progress = loop {
            if let Stage::Ended(ending) = &self.stage {
                break Progress::Ended(ending.clone());
            }
            if work >= SLICE {
                break Progress::Working;
            }
            match self.step() {
                Ok(Slice::Worked(cost)) => work = work.saturating_add(cost),
                Ok(Slice::Show(snapshot)) => break Progress::Frame(snapshot),
                // A network is refused only if a weight has overflowed.
                Err(refusal) => self.stage = Stage::Ended(Ending::Short { reason: refusal.message }),
            }
        };
        self.work += work as u64;
        if let Stage::Training(trainer) = &mut self.stage {
            trainer.rest();
        }
        self.seconds.train += (start.seconds() - (self.seconds.prove - proving)).max(0.0);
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

    fn step(&mut self) -> Result<Slice, Refusal> {
        match &mut self.stage {
            Stage::Unstarted => {
                self.start();
                Ok(Slice::Worked(0))
            }
            Stage::Training(trainer) => {
                let event = trainer.step();
                self.epoch = trainer.epoch();
                self.training = trainer.training();
                match event {
                    Event::Worked(cost) => Ok(Slice::Worked(cost)),
                    Event::FrameDue if !self.every_frame => Ok(Slice::Worked(0)),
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
                FitEvent::Worked(cost) => Ok(Slice::Worked(cost)),
                FitEvent::Done(pieces) => {
                    let round = refiner.round();
                    let snapshot = self.prove(pieces.candidate(), round)?;
                    self.judge(&pieces, snapshot, round)
                }
            },
            Stage::Ended(_) => Ok(Slice::Worked(0)),
        }
    }

    fn start(&mut self) {
        // An untrained network that nobody will see is not worth building.
        if let Some(digits) = self.digits().filter(|_| self.settings.epochs == 0 && !self.every_frame) {
            return self.start_refining(digits, Standing::NONE);
        }
        let mut trainer = Trainer::new(self.subject.model(), &self.settings);
        trainer.set_threads(self.threads);
        if trainer.training().is_none() && self.settings.optimizer != Optimizer::Adam && self.settings.epochs > 0 {
            self.notice = Some(diagnosis::too_large(&self.settings));
        }
        self.stage = Stage::Training(trainer);
    }

    fn start_refining(&mut self, digits: Digits, shown: Standing) {
        self.has_refined = true;
        self.stage =
            Stage::Refining(Box::new(Refiner::new(self.subject.model(), digits, self.every_frame.then_some(shown))));
    }

    fn end_training(&mut self, candidate: Candidate, end: End) -> Result<Slice, Refusal> {
        if let Some(digits) = self.digits().filter(|_| self.always_refines()) {
            self.start_refining(digits, Standing::NONE);
            let shown = self.every_frame.then(|| self.prove(candidate, 0)).transpose()?;
            return Ok(shown.map_or(Slice::Worked(0), |snapshot| self.show(snapshot, None)));
        }
        let snapshot = self.prove(candidate, 0)?;
        if snapshot.has_zero_solution() && end != End::Diverged {
            let reason = diagnosis::ZERO_SOLUTION.to_owned();
            self.stage = Stage::Ended(self.settings.digits.map_or(Ending::Finished, |_| Ending::Short { reason }));
            return Ok(self.show(snapshot, Some(Advice::plain(diagnosis::ZERO_SOLUTION))));
        }
        let enough = self.digits().unwrap_or(AUTOMATIC).enough;
        let is_enough = snapshot.digits().is_some_and(|proven| proven >= f64::from(enough));
        let advice = match end {
            End::Diverged => Some(diagnosis::divergence(self.epoch, &self.settings)),
            End::Epochs => diagnosis::after_adam(&snapshot, &self.settings),
            End::GaussNewton(_) if is_enough || self.settings.maxima == Maxima::Sampled => None,
            End::GaussNewton(stop) => Some(diagnosis::after_gauss_newton(&snapshot, stop)),
        };
        if let Some(digits) = self.digits().filter(|_| !is_enough) {
            return Ok(self.go_on_in_pieces(snapshot, advice, digits));
        }
        let divergence = advice.as_ref().filter(|_| end == End::Diverged).map(|advice| advice.account.clone());
        self.stage = Stage::Ended(divergence.map_or(Ending::Finished, |reason| Ending::Short { reason }));
        Ok(self.show(snapshot, advice))
    }

    fn go_on_in_pieces(&mut self, network: Snapshot, shortfall: Option<Advice>, digits: Digits) -> Slice {
        let switch = format!("To prove {} digits, training went on in pieces.", digits.enough);
        let sentences = [self.notice.take(), shortfall.map(|advice| advice.account), Some(switch)];
        self.notice = Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "));
        // Pieces cover the whole interval at once.
        self.training = self.training.map(|_| Training::default());
        let standing = Standing::of(&network);
        self.to_beat = Some((network.candidate().clone(), standing));
        self.start_refining(digits, standing);
        if self.every_frame { self.show(network, None) } else { Slice::Worked(0) }
    }

    fn judge(&mut self, pieces: &Pieces, snapshot: Snapshot, round: u32) -> Result<Slice, Refusal> {
        let Stage::Refining(refiner) = &mut self.stage else { return Ok(Slice::Worked(0)) };
        match refiner.judge(pieces, snapshot) {
            Judgement::Continue(None) => Ok(Slice::Worked(SLICE)),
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
        let start = Stopwatch::start();
        let proven = Snapshot::new(&self.subject, &self.settings, candidate, self.epoch, round);
        self.seconds.prove += start.seconds();
        let mut snapshot = proven?;
        snapshot.set_training(self.training);
        Ok(snapshot)
    }

    fn show(&self, mut snapshot: Snapshot, advice: Option<Advice>) -> Slice {
        match (&self.notice, advice) {
            (Some(notice), Some(advice)) => snapshot.set_advice(advice.after(notice)),
            (Some(notice), None) => snapshot.set_advice(Advice::plain(notice)),
            (None, Some(advice)) => snapshot.set_advice(advice),
            (None, None) => {}
        }
        Slice::Show(Arc::new(snapshot))
    }
}
