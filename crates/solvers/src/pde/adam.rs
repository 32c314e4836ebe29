//! Adam (Kingma and Ba, 2015) on fresh points in each epoch.

use pinnbound_prover::pde::Model;
use rand::Rng;

use super::Step;
use super::loss::Loss;
use super::perceptron::{PARTS, Perceptron};

const DECAYS: [f64; 2] = [0.9, 0.999];
const EPSILON: f64 = 1e-8;
/// A larger batch is taken in parts, which bounds the memory.
const MOST_UNITS_AT_ONCE: usize = 1 << 20;

pub(super) struct Adam {
    pub epochs: u32,
    batch: usize,
    learning_rate: f64,
    moments: Vec<[f64; 2]>,
    /// Each decay to the power of the steps so far.
    faded: [f64; 2],
}

impl Adam {
    pub fn new(weights: usize, epochs: u32, batch: usize, learning_rate: f64) -> Self {
        Self { epochs, batch, learning_rate, moments: vec![[0.0; 2]; weights], faded: [1.0; 2] }
    }

    pub fn step(&mut self, model: &Model, loss: &Loss, network: &mut Perceptron, rng: &mut impl Rng) -> Step {
        let parts = (self.batch * network.count_units()).div_ceil(MOST_UNITS_AT_ONCE).min(self.batch);
        let mut gradient = vec![0.0; self.moments.len()];
        for _ in 0..parts {
            let batch = loss.batch(model, self.batch / parts, rng);
            let pass = network.forward(model, &batch.points);
            let (values, mut seeds) = batch.linearised(model, &pass.states);
            seeds
                .iter_mut()
                .zip(&batch.rows)
                .for_each(|(seed, &row)| *seed = seed.map(|own| own * values[row] / parts as f64));
            gradient.iter_mut().zip(network.gradient(&pass, &seeds)).for_each(|(sum, own)| *sum += own);
        }
        self.faded = [0, 1].map(|k| self.faded[k] * DECAYS[k]);
        let moved = |((weight, [mean, square]), slope): ((&f64, &mut [f64; 2]), f64)| {
            *mean += (1.0 - DECAYS[0]) * (slope - *mean);
            *square += (1.0 - DECAYS[1]) * (slope * slope - *square);
            weight
                - self.learning_rate * *mean
                    / (1.0 - self.faded[0])
                    / ((*square / (1.0 - self.faded[1])).sqrt() + EPSILON)
        };
        let weights: Vec<f64> = network.weights.iter().zip(&mut self.moments).zip(gradient).map(moved).collect();
        if !weights.iter().all(|weight| weight.abs() < 1e100) {
            return Step::Diverged;
        }
        network.weights = weights;
        Step::Taken(3 * PARTS * self.batch * (network.weights.len() + 100 * network.count_units()))
    }
}
