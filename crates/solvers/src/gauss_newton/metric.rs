//! The metric `M` in which a step's length is damped, so that a step of one length changes any unit about as much.
//!
//! A unit of the first layer is `σ(w x + b)`, which turns near its centre `c = -b/w`. Its local parameters are a
//! relative change of `w` about that centre, and a change of `b`. A steep unit thus learns as readily as a flat one.

use crate::kernel::Shape;

/// The square root of the metric on the first and the last layer, against the others'. Found by trial: a network
/// learns best when its first units move freely and its output weights stay small.
const FIRST_LAYER: f64 = 3.0;
const LAST_LAYER: f64 = 0.6;

/// Wider layers take shorter steps in each weight than a layer of this width.
const USUAL_WIDTH: f64 = 32.0;

#[derive(Default)]
pub(super) struct Metric {
    /// For each unit of the first layer.
    centres: Vec<f64>,
    steepness: Vec<f64>,
    /// For each layer.
    scales: Vec<f64>,
}

impl Metric {
    pub fn new(shape: &Shape, weights: &[f64]) -> Self {
        let first = &shape.layers[0];
        let slopes = &weights[first.weights.clone()];
        let biases = &weights[first.biases.clone()];
        let mut scales: Vec<f64> =
            shape.layers.iter().map(|layer| (USUAL_WIDTH / layer.inputs as f64).sqrt()).collect();
        scales[0] = FIRST_LAYER;
        scales[shape.layers.len() - 1] *= LAST_LAYER;
        Self {
            centres: slopes.iter().zip(biases).map(|(&slope, &bias)| centre(slope, bias)).collect(),
            steepness: slopes.iter().map(|slope| slope.abs().max(1.0)).collect(),
            scales,
        }
    }

    /// The square root of the metric on a layer's parameters.
    pub fn scale(&self, layer: usize) -> f64 {
        self.scales[layer]
    }

    /// Turns derivatives by the first layer's weights and biases into those by its local parameters.
    #[inline(always)]
    pub fn to_local(&self, derivatives: &mut [f64]) {
        let (by_slope, by_bias) = derivatives.split_at_mut(self.centres.len());
        for (unit, (by_slope, by_bias)) in by_slope.iter_mut().zip(by_bias).enumerate() {
            *by_slope = self.steepness[unit] * (*by_slope - self.centres[unit] * *by_bias);
        }
    }

    /// Multiplies a gradient by `M`.
    pub fn apply(&self, shape: &Shape, gradient: &mut [f64]) {
        let first = &mut gradient[..shape.layers[0].biases.end];
        self.to_local(first);
        let (slopes, biases) = first.split_at_mut(self.centres.len());
        for (unit, (slope, bias)) in slopes.iter_mut().zip(biases).enumerate() {
            *slope *= self.steepness[unit];
            *bias -= self.centres[unit] * *slope;
        }
        for (layer, scale) in shape.layers.iter().zip(&self.scales) {
            gradient[layer.weights.start..layer.biases.end].iter_mut().for_each(|entry| *entry *= scale * scale);
        }
    }
}

/// Where a unit turns, or the end of the input's range that is nearest to that.
fn centre(slope: f64, bias: f64) -> f64 {
    if slope.abs() > bias.abs() { -bias / slope } else { -(bias * slope).signum() }
}
