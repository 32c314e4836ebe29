//! The training recipe of Liu, Huang and Protopapas (2022): the conditions built into the network's form, fresh points
//! in each epoch, Adam, and the best network by validation loss kept.

mod adam;
mod correction;
mod form;
mod interpolant;
pub(crate) mod kernel;
mod objective;
mod reference;
pub(crate) mod schedule;
#[cfg(test)]
mod tests;
mod weights;

use std::sync::Arc;

use pinnbound_shared::experiment::Settings;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::adam::Adam;
use self::form::Polynomials;
pub(crate) use self::form::factorial;
use self::objective::{Loss, Objective};
pub(crate) use self::weights::{Differentiator, LayerShape, Shape};
use crate::model::Model;
use crate::network::Candidate;
use crate::scales;

/// Validation uses as many points as training, but at least this many.
const FEWEST_VALIDATION_POINTS: usize = 256;

/// Training has diverged when the validation loss stays this many times above the untrained network's...
const DIVERGED: f64 = 1e4;
/// ...for this many epochs, or to the end.
const PATIENCE: u32 = 100;

/// Training as a sequence of short steps, each one block of points.
pub(crate) struct Trainer {
    model: Arc<Model>,
    objective: Objective,
    adam: Adam,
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
    kept: Kept,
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
struct Kept {
    weights: Vec<f64>,
    polynomials: Polynomials,
    loss: Loss,
}

pub(crate) enum Step {
    /// Part of an epoch, at this cost in multiply-adds.
    Worked(usize),
    /// The network has been validated at [`Trainer::epoch`].
    Checked,
    Diverged,
}

impl Trainer {
    pub fn new(model: &Arc<Model>, settings: &Settings) -> Self {
        let range = settings.train_interval.map_or([model.start, model.end], |wider| model.defined_within(wider));
        let order = model.highest_order();
        let shape = Shape::new(&settings.hidden, model.orders.len(), settings.activation, order);
        let weights = shape.first_weights(settings.seed);
        let objective = Objective::new(model, shape, settings.backend, range, settings.batch);
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        // The weights took stream 0.
        random.set_stream(1);
        let worst = Loss { undefined: usize::MAX, sum: 0.0 };
        Self {
            model: Arc::clone(model),
            kept: Kept { weights: weights.clone(), polynomials: objective.form.polynomials.clone(), loss: worst },
            objective,
            adam: Adam::new(weights.len(), settings.learning_rate),
            gradient: vec![0.0; weights.len()],
            weights,
            random,
            range,
            batch: vec![0.0; settings.batch],
            validation: scales::midpoints(model, settings.batch.max(FEWEST_VALIDATION_POINTS)),
            epochs: settings.epochs,
            epoch: 0,
            pass: Pass { validating: true, ..Pass::default() },
            untrained: worst,
            last_sound: 0,
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.objective.set_threads(threads);
    }

    /// The Adam steps taken so far.
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// The best network so far.
    pub fn candidate(&self) -> Candidate {
        self.objective.form.candidate(&self.model, &self.objective.shape, &self.kept.weights, &self.kept.polynomials)
    }

    pub fn step(&mut self) -> Step {
        if !self.pass.loaded {
            self.pass.loaded = true;
            return Step::Worked(self.objective.load(&self.weights));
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
        Step::Worked(work)
    }

    fn descend(&mut self) -> Step {
        self.objective.take_gradient(&mut self.gradient);
        self.adam.step(&mut self.weights, &self.gradient);
        self.epoch += 1;
        self.pass = Pass { validating: schedule::is_checked(self.epoch, self.epochs), ..Pass::default() };
        Step::Worked(0)
    }

    fn check(&mut self) -> Step {
        let loss = self.pass.loss;
        self.pass = Pass { loaded: true, ..Pass::default() };
        if self.epoch == 0 {
            self.untrained = loss;
        }
        if !self.weights.iter().all(|weight| weight.is_finite()) {
            return Step::Diverged;
        }
        if loss < self.kept.loss {
            self.kept.weights.clone_from(&self.weights);
            self.kept.polynomials.clone_from(&self.objective.form.polynomials);
            self.kept.loss = loss;
        }
        let nowhere_defined = loss.undefined == self.validation.len() * self.model.orders.len();
        let out_of_hand = loss.undefined >= self.untrained.undefined && loss.sum > DIVERGED * self.untrained.sum;
        if self.epoch == 0 || !(nowhere_defined || out_of_hand) {
            self.last_sound = self.epoch;
        } else if self.epoch == self.epochs || self.epoch - self.last_sound >= PATIENCE {
            return Step::Diverged;
        }
        Step::Checked
    }
}
