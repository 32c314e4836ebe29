//! A run of either kind.

use std::sync::Arc;

use pinnbound_language::is_partial;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::frame::Analysis;
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;

use super::{Either, Snapshot, either};
use crate::pde;
use crate::run::{self, Seconds};

/// Trains a network on a problem and proves its bounds, one short slice at a time.
///
/// The experiment decides every number. The thread count, the pace of the calls and [`Run::every_frame`] do not.
pub struct Run(Either<Box<run::Run>, Box<pde::Run>>);

/// What one slice of a run brought.
#[derive(Clone)]
pub enum Progress {
    /// There is more to do, and nothing new to show.
    Working,
    /// A new network, with its bounds.
    Frame(Arc<Snapshot>),
    /// The last frame was the result. Every later call says this again.
    Ended(Ending),
}

impl Run {
    /// Reads the problem and checks the settings. Nothing is trained yet.
    pub fn new(experiment: &Experiment) -> Result<Self, Refusal> {
        Ok(Self(match is_partial(&experiment.problem) {
            true => Either::Pde(pde::Run::new(experiment)?.into()),
            false => Either::Ode(run::Run::new(experiment)?.into()),
        }))
    }

    /// Whether frames come all along the way, as by default, or only the last one is made and proven.
    pub fn every_frame(&mut self, every_frame: bool) {
        either!(&mut self.0, own => own.every_frame(every_frame));
    }

    /// How many threads training may use; one by default. An equation in two variables uses one.
    pub fn threads(&mut self, threads: usize) {
        if let Either::Ode(own) = &mut self.0 {
            own.threads(threads);
        }
    }

    /// What is known of the problem before any training.
    pub fn analysis(&self) -> Analysis {
        either!(&self.0, own => own.analysis())
    }

    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        either!(&self.0, own => own.describe_network())
    }

    /// The work done and the work in all. Adam counts its epochs, and Gauss-Newton a hundred for its whole budget.
    /// Refining adds a hundred for the share of the interval that it has covered, from when it is known to be needed.
    pub fn progress(&self) -> (u64, u64) {
        either!(&self.0, own => own.progress())
    }

    /// The time spent so far.
    pub fn seconds(&self) -> Seconds {
        either!(&self.0, own => own.seconds())
    }

    /// The multiply-adds that training has taken so far, roughly. Unlike the seconds, they do not depend on the load.
    pub fn work(&self) -> u64 {
        either!(&self.0, own => own.work())
    }

    /// Does about 10 ms of work, or one proof.
    pub fn advance(&mut self) -> Progress {
        match &mut self.0 {
            Either::Ode(own) => Progress::of(own.advance(), Snapshot::of_ode),
            Either::Pde(own) => Progress::of(own.advance(), Snapshot::of_pde),
        }
    }
}

impl Progress {
    fn of<S>(progress: run::Progress<S>, wrap: fn(Arc<S>) -> Snapshot) -> Self {
        match progress {
            run::Progress::Working => Self::Working,
            run::Progress::Frame(snapshot) => Self::Frame(Arc::new(wrap(snapshot))),
            run::Progress::Ended(ending) => Self::Ended(ending),
        }
    }
}
