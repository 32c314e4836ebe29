//! Either optimizer as a run sees it: short pieces of work, some of which end in a frame.

use std::collections::VecDeque;
use std::sync::Arc;

use pinnbound_shared::experiment::{Optimizer, Settings};
use pinnbound_shared::frame::Training;

use super::pace::Pace;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;
use pinnbound_solvers::Architecture;
use pinnbound_solvers::adam::{self, Adam, AdamEvent, schedule};
use pinnbound_solvers::gauss_newton::{GaussNewton, GaussNewtonEvent, Halt};

/// What Gauss-Newton's whole budget counts as, against Adam's epochs.
const GAUSS_NEWTON_PROGRESS: u64 = 100;

/// A step of fewer multiply-adds is never divided between slices, so that its working space can be given back.
const SHORT_STEP: usize = 75_000_000;

pub(super) enum Trainer {
    Adam(Box<AdamFrames>),
    GaussNewton(Box<GaussNewtonFrames>),
}

pub(super) struct AdamFrames {
    trainer: Adam,
    /// The epochs that still get a frame. The last is the end.
    frames: VecDeque<u32>,
}

pub(super) struct GaussNewtonFrames {
    trainer: GaussNewton,
    pace: Pace,
    length: f64,
    /// Whether the network has changed since it was last considered for a frame.
    is_new: bool,
}

pub(super) enum Event {
    /// At this cost in multiply-adds.
    Worked(usize),
    FrameDue,
    Ended(End),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Epochs,
    Diverged,
    GaussNewton(Halt),
}

impl Trainer {
    pub fn new(model: &Arc<Model>, settings: &Settings) -> Self {
        if uses_gauss_newton(model, settings) {
            let trainer = GaussNewton::new(model, architecture(settings), settings.steps);
            let frames = GaussNewtonFrames { trainer, pace: Pace::default(), length: model.length(), is_new: true };
            Self::GaussNewton(Box::new(frames))
        } else {
            let frames = schedule::frames(settings.epochs).into();
            let Settings { epochs, batch, learning_rate, train_interval, backend, .. } = *settings;
            let options = adam::Options { epochs, batch, learning_rate, train_interval, backend };
            Self::Adam(Box::new(AdamFrames { trainer: Adam::new(model, architecture(settings), options), frames }))
        }
    }

    /// What [`Self::done`] counts up to.
    pub fn total(model: &Model, settings: &Settings) -> u64 {
        if uses_gauss_newton(model, settings) { GAUSS_NEWTON_PROGRESS } else { settings.epochs.into() }
    }

    pub fn done(&self) -> u64 {
        match self {
            Self::Adam(adam) => adam.trainer.epoch().into(),
            Self::GaussNewton(own) => (GAUSS_NEWTON_PROGRESS as f64 * own.trainer.share()) as u64,
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        match self {
            Self::Adam(adam) => adam.trainer.set_threads(threads),
            Self::GaussNewton(own) => own.trainer.set_threads(threads),
        }
    }

    /// At the end of a slice.
    pub fn rest(&mut self) {
        if let Self::GaussNewton(own) = self {
            own.trainer.rest();
        }
    }

    pub fn epoch(&self) -> u32 {
        match self {
            Self::Adam(adam) => adam.trainer.epoch(),
            Self::GaussNewton(own) => own.trainer.steps(),
        }
    }

    /// Nothing for Adam.
    pub fn training(&self) -> Option<Training> {
        let Self::GaussNewton(own) = self else { return None };
        let mut training = Training::default();
        training.window = own.trainer.window();
        Some(training)
    }

    pub fn candidate(&self) -> Candidate {
        match self {
            Self::Adam(adam) => adam.trainer.candidate(),
            Self::GaussNewton(own) => own.trainer.candidate(),
        }
    }

    pub fn step(&mut self) -> Event {
        match self {
            Self::Adam(adam) => adam.step(),
            Self::GaussNewton(own) => own.step(),
        }
    }
}

fn architecture(settings: &Settings) -> Architecture<'_> {
    Architecture { hidden: &settings.hidden, activation: settings.activation, seed: settings.seed }
}

/// With no epochs, the network is Adam's untrained one whatever the optimizer.
fn uses_gauss_newton(model: &Model, settings: &Settings) -> bool {
    settings.optimizer != Optimizer::Adam && settings.epochs > 0 && GaussNewton::suits(model, architecture(settings))
}

impl AdamFrames {
    fn step(&mut self) -> Event {
        match self.trainer.step() {
            AdamEvent::Worked(cost) => Event::Worked(cost),
            AdamEvent::Diverged => Event::Ended(End::Diverged),
            AdamEvent::Checked => match self.frames.pop_front_if(|epoch| *epoch == self.trainer.epoch()) {
                None => Event::Worked(0),
                Some(_) if self.frames.is_empty() => Event::Ended(End::Epochs),
                Some(_) => Event::FrameDue,
            },
        }
    }
}

impl GaussNewtonFrames {
    fn step(&mut self) -> Event {
        if std::mem::take(&mut self.is_new) {
            if let Some(stop) = self.trainer.stop() {
                return Event::Ended(End::GaussNewton(stop));
            } else if self.pace.is_due(&self.trainer, self.length) {
                return Event::FrameDue;
            }
        }
        let mut work = 0;
        while !self.is_new && work < SHORT_STEP {
            let step = self.trainer.step();
            let (GaussNewtonEvent::Worked(cost) | GaussNewtonEvent::Stepped(cost)) = step;
            self.is_new = matches!(step, GaussNewtonEvent::Stepped(_));
            work += cost;
        }
        Event::Worked(work)
    }
}
