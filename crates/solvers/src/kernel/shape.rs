//! A trainable network's shape, and its weights as one flat list: layer after layer, each its matrix then its biases.

use std::ops::Range;

use pinnbound_language::choices::Activation;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use pinnbound_prover::network::Layer;

/// The network that is to be trained.
#[derive(Clone, Copy)]
pub struct Architecture<'a> {
    /// The width of each hidden layer.
    pub hidden: &'a [usize],
    /// After each hidden layer.
    pub activation: Activation,
    /// Decides the first weights.
    pub seed: u64,
}

/// A fully connected network of one input, and how many derivatives are carried through it.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub layers: Vec<LayerShape>,
    pub activation: Activation,
    /// The Taylor coefficients carried for each value: one more than the highest derivative.
    pub terms: usize,
}

/// One layer's size, and where its numbers stand in the flat list.
#[derive(Clone, Debug)]
pub(crate) struct LayerShape {
    pub inputs: usize,
    pub outputs: usize,
    /// One row for each output.
    pub weights: Range<usize>,
    pub biases: Range<usize>,
}

impl Shape {
    pub fn new(hidden: &[usize], outputs: usize, activation: Activation, order: usize) -> Self {
        let (mut inputs, mut next) = (1, 0);
        let mut layers = Vec::new();
        for &outputs in hidden.iter().chain([&outputs]) {
            let biases = next + inputs * outputs;
            layers.push(LayerShape { inputs, outputs, weights: next..biases, biases: biases..biases + outputs });
            (inputs, next) = (outputs, biases + outputs);
        }
        Self { layers, activation, terms: order + 1 }
    }

    pub fn parameters(&self) -> usize {
        self.layers.last().map_or(0, |layer| layer.biases.end)
    }

    pub fn outputs(&self) -> usize {
        self.layers.last().map_or(0, |layer| layer.outputs)
    }

    /// The multiply-adds that the matrix products spend on one point, forward and backward.
    pub fn products_per_point(&self) -> usize {
        3 * self.terms * self.layers[1..].iter().map(|layer| layer.weights.len()).sum::<usize>()
    }

    /// The work of the activations on one point, forward and backward, counted in multiply-adds.
    pub fn activations_per_point(&self) -> usize {
        let units: usize = self.layers[1..].iter().map(|layer| layer.inputs).sum();
        units * (40 + 4 * self.terms * self.terms)
    }

    pub fn work_per_point(&self) -> usize {
        self.products_per_point() + self.activations_per_point()
    }

    /// The untrained weights, uniform within `1/sqrt(inputs)` as in PyTorch. Only the seed and the sizes enter.
    pub fn first_weights(&self, seed: u64) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut weights = Vec::with_capacity(self.parameters());
        for layer in &self.layers {
            let limit = (layer.inputs as f64).sqrt().recip();
            weights
                .extend((layer.weights.start..layer.biases.end).map(|_| limit * (2.0 * random.random::<f64>() - 1.0)));
        }
        weights
    }

    pub fn unpack(&self, weights: &[f64]) -> Vec<Layer> {
        let unpack = |layer: &LayerShape| Layer {
            weights: weights[layer.weights.clone()].to_vec(),
            biases: weights[layer.biases.clone()].to_vec(),
        };
        self.layers.iter().map(unpack).collect()
    }
}

/// Carries a network's Taylor coefficients forward, and a loss's gradient back.
///
/// Coefficients and their adjoints are laid out as `[output][term][point]`.
pub(crate) trait Differentiator: Send {
    /// Sets the weights for the calls that follow.
    fn load(&mut self, weights: &[f64]);

    /// The Taylor coefficients of every output at each of the inputs.
    fn forward(&mut self, inputs: &[f64], outputs: &mut Vec<f64>);

    /// Adds to the gradient, given the loss's derivative by each coefficient of the last `forward`.
    fn backward(&mut self, adjoints: &[f64]);

    /// Hands over the gradient gathered so far, and starts again from zero.
    fn take_gradient(&mut self, gradient: &mut [f64]);

    /// How many threads the calls that follow may use. It never changes a result.
    fn set_threads(&mut self, _threads: usize) {}
}

/// What turns a Taylor coefficient into a derivative.
pub(crate) fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}
