//! The training recipe of Liu, Huang and Protopapas (2022): the conditions built into the network's form, fresh points
//! in each epoch, Adam, and the best network by validation loss best.

mod correction;
#[cfg(feature = "dfdx")]
mod dfdx_backend;
mod interpolant;
mod moments;
mod objective;
pub mod schedule;
#[cfg(all(test, feature = "dfdx"))]
mod tests;
mod trial_function;

use std::sync::Arc;

use pinnbound_language::choices::Backend;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::correction::Polynomials;
use self::moments::Moments;
use self::objective::{Loss, Objective};
use crate::kernel::{Architecture, Shape};
use crate::scales;

/// Whether this build has [`Backend::Dfdx`].
pub const HAS_DFDX: bool = cfg!(feature = "dfdx");

/// Validation uses as many points as training, but at least this many.
const FEWEST_VALIDATION_POINTS: usize = 256;

/// Training has diverged when the validation loss stays this many times above the untrained network's...
const DIVERGED: f64 = 1e4;
/// ...for this many epochs, or to the end.
const PATIENCE: u32 = 100;

/// Adam's own options.
#[derive(Clone, Copy)]
pub struct Options {
    /// The steps to take.
    pub epochs: u32,
    /// Fresh points in each.
    pub batch: usize,
    /// Adam's step size.
    pub learning_rate: f64,
    /// A wider interval to draw the points from.
    pub train_interval: Option<[f64; 2]>,
    /// What computes the gradient.
    pub backend: Backend,
}

/// Training as a sequence of short steps, each one block of points.
pub struct Adam {
    model: Arc<Model>,
    objective: Objective,
    moments: Moments,
    weights: Vec<f64>,
    gradient: Vec<f64>,
    random: ChaCha8Rng,
    range: [f64; 2],
    /// This epoch's points, and the fixed ones for validation.
    batch: Vec<f64>,
    validation: Vec<f64>,
    epochs: u32,
    epoch: u32,
    pass: Pass,
    best: Best,
    untrained: Loss,
    /// The last checked epoch at which the loss was not out of hand.
    last_sound: u32,
}

/// One sweep over the training or validation points.
#[derive(Default)]
struct Pass {
    validating: bool,
    loaded: bool,
    done: usize,
    loss: Loss,
}

/// The best network so far.
struct Best {
    weights: Vec<f64>,
    polynomials: Polynomials,
    loss: Loss,
}

/// What one piece of work brought.
pub enum AdamEvent {
    /// Part of an epoch, at this cost in multiply-adds.
    Worked(usize),
    /// The network has been validated at [`Adam::epoch`].
    Checked,
    /// The loss is no longer finite.
    Diverged,
}

impl Adam {
    /// With fresh random weights.
    pub fn new(model: &Arc<Model>, network: Architecture, options: Options) -> Self {
        let range = options.train_interval.map_or([model.start, model.end], |wider| model.defined_within(wider));
        let order = model.highest_order();
        let shape = Shape::new(network.hidden, model.orders.len(), network.activation, order);
        let weights = shape.first_weights(network.seed);
        let objective = Objective::new(model, shape, options.backend, range, options.batch);
        let mut random = ChaCha8Rng::seed_from_u64(network.seed);
        // The weights took stream 0.
        random.set_stream(1);
        let worst = Loss { undefined: usize::MAX, sum: 0.0 };
        Self {
            model: Arc::clone(model),
            best: Best {
                weights: weights.clone(),
                polynomials: objective.trial_function.polynomials.clone(),
                loss: worst,
            },
            objective,
            moments: Moments::new(weights.len(), options.learning_rate),
            gradient: vec![0.0; weights.len()],
            weights,
            random,
            range,
            batch: vec![0.0; options.batch],
            validation: scales::midpoints(model, options.batch.max(FEWEST_VALIDATION_POINTS)),
            epochs: options.epochs,
            epoch: 0,
            pass: Pass { validating: true, ..Pass::default() },
            untrained: worst,
            last_sound: 0,
        }
    }

    /// The results do not depend on this.
    pub fn set_threads(&mut self, threads: usize) {
        self.objective.set_threads(threads);
    }

    /// The Adam steps taken so far.
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// The best network so far.
    pub fn candidate(&self) -> Candidate {
        self.objective.trial_function.candidate(
            &self.model,
            &self.objective.shape,
            &self.best.weights,
            &self.best.polynomials,
        )
    }

    /// Does one short piece of work.
    pub fn step(&mut self) -> AdamEvent {
        if !self.pass.loaded {
            self.pass.loaded = true;
            return AdamEvent::Worked(self.objective.load(&self.weights));
        }
        let Pass { validating, done, .. } = self.pass;
        let count = if validating { self.validation.len() } else { self.batch.len() };
        if done == count {
            return if validating { self.check() } else { self.descend() };
        }
        let block = done..count.min(done + self.objective.block());
        let work = block.len() * self.objective.work_per_point();
        self.pass.done = block.end;
        if validating {
            self.objective.add(&self.validation[block], &mut self.pass.loss, None);
        } else {
            let ([start, end], times) = (self.range, &mut self.batch[block]);
            times.fill_with(|| start + (end - start) * self.random.random::<f64>());
            self.objective.add(times, &mut self.pass.loss, Some(1.0 / count as f64));
        }
        AdamEvent::Worked(work)
    }

    fn descend(&mut self) -> AdamEvent {
        self.objective.take_gradient(&mut self.gradient);
        self.moments.step(&mut self.weights, &self.gradient);
        self.epoch += 1;
        self.pass = Pass { validating: schedule::is_checked(self.epoch, self.epochs), ..Pass::default() };
        AdamEvent::Worked(0)
    }

    fn check(&mut self) -> AdamEvent {
        let loss = self.pass.loss;
        self.pass = Pass { loaded: true, ..Pass::default() };
        if self.epoch == 0 {
            self.untrained = loss;
        }
        if !self.weights.iter().all(|weight| weight.is_finite()) {
            return AdamEvent::Diverged;
        }
        if loss < self.best.loss {
            self.best.weights.clone_from(&self.weights);
            self.best.polynomials.clone_from(&self.objective.trial_function.polynomials);
            self.best.loss = loss;
        }
        let nowhere_defined = loss.undefined == self.validation.len() * self.model.orders.len();
        let out_of_hand = loss.undefined >= self.untrained.undefined && loss.sum > DIVERGED * self.untrained.sum;
        if self.epoch == 0 || !(nowhere_defined || out_of_hand) {
            self.last_sound = self.epoch;
        } else if self.epoch == self.epochs || self.epoch - self.last_sound >= PATIENCE {
            return AdamEvent::Diverged;
        }
        AdamEvent::Checked
    }
}
