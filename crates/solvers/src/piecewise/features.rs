//! The hidden layer of a piece's network: sines of fixed frequencies, on an input that runs from -1 to 1.
//!
//! Sines and cosines at Chebyshev-spaced frequencies approximate as well as polynomials of the same count do, and with
//! weights no larger than the function. Both matter to the proof, whose rounding grows with the weights.

use std::f64::consts::{FRAC_PI_2, PI};

use pinnbound_language::choices::Activation;

use pinnbound_prover::network::{Layer, Network, Piece};

/// What one round of refining aims at, and with which units.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The error that one piece may make, as a share of the sizes there.
    pub tolerance: f64,
    /// No size counts as less than this share of the largest one known.
    pub(super) floor: f64,
    /// Half the number of units.
    pub(super) pairs: usize,
}

impl Goal {
    /// The highest frequency at which the units still make any slower sine, to within the tolerance.
    pub(super) fn bandwidth(&self) -> f64 {
        // The best error is near the Bessel function J_n(bandwidth), about (bandwidth/2)^n / n!, for n functions.
        let functions = 2 * self.pairs + 1;
        let factorial: f64 = (1..=functions).map(|k| k as f64).product();
        2.0 * (0.3 * self.tolerance * factorial).powf(1.0 / functions as f64)
    }

    pub(super) fn frequencies(&self) -> Vec<f64> {
        let (bandwidth, functions) = (self.bandwidth(), 2 * self.pairs + 1);
        (1..=self.pairs).map(|pair| bandwidth * (PI * pair as f64 / functions as f64).sin()).collect()
    }
}

/// The stretch of time that a piece is in charge of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub fn between(a: f64, b: f64) -> Self {
        Self { start: a.min(b), end: a.max(b) }
    }

    pub fn centre(self) -> f64 {
        self.start + self.radius()
    }

    pub fn radius(self) -> f64 {
        0.5 * (self.end - self.start)
    }

    pub fn halves(self) -> [Self; 2] {
        [Self { end: self.centre(), ..self }, Self { start: self.centre(), ..self }]
    }

    /// The spacing of floats here, to within a factor of two.
    pub fn grain(self) -> f64 {
        f64::EPSILON * self.start.abs().max(self.end.abs())
    }

    /// The network's input at a time.
    pub fn input(self, time: f64) -> f64 {
        (time - self.centre()) * self.radius().recip()
    }
}

/// The constant 1, then a sine and a cosine for each frequency, with their derivatives in time at some inputs.
pub(super) struct Features {
    pub frequencies: Vec<f64>,
    pub inputs: Vec<f64>,
    /// As `[derivative][feature][point]`.
    values: Vec<f64>,
}

impl Features {
    pub fn new(frequencies: Vec<f64>, inputs: Vec<f64>, radius: f64, order: usize) -> Self {
        let (points, count) = (inputs.len(), 2 * frequencies.len() + 1);
        let mut values = vec![0.0; (order + 1) * count * points];
        values[..points].fill(1.0);
        for (pair, frequency) in frequencies.iter().enumerate() {
            let rate = frequency * radius.recip();
            for (point, input) in inputs.iter().enumerate() {
                let (mut sine, mut cosine) = (frequency * input).sin_cos();
                for derivative in 0..=order {
                    let place = (derivative * count + 2 * pair + 1) * points + point;
                    (values[place], values[place + points]) = (sine, cosine);
                    (sine, cosine) = (rate * cosine, -rate * sine);
                }
            }
        }
        Self { frequencies, inputs, values }
    }

    pub fn count(&self) -> usize {
        2 * self.frequencies.len() + 1
    }

    /// One derivative of one feature at every point.
    pub fn at(&self, derivative: usize, feature: usize) -> &[f64] {
        &self.values[(derivative * self.count() + feature) * self.inputs.len()..][..self.inputs.len()]
    }

    /// Appends one derivative of a weighted sum of the features at every point.
    pub fn combine(&self, derivative: usize, weights: &[f64], sums: &mut Vec<f64>) {
        let start = sums.len();
        sums.resize(start + self.inputs.len(), 0.0);
        // The bias comes last, so that the small terms are added up before it rounds them.
        for (feature, weight) in weights.iter().enumerate().rev() {
            sums[start..].iter_mut().zip(self.at(derivative, feature)).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

/// A piece's network, and how small the fit found its residual.
#[derive(Clone)]
pub(super) struct Fitted {
    pub span: Span,
    pub frequencies: Vec<f64>,
    /// For each component, one for each feature.
    pub weights: Vec<f64>,
    /// A residual above this would have been refused, had the fit seen it.
    pub allowed_residual: f64,
}

impl Fitted {
    /// Holds each component at a value.
    pub fn constant(span: Span, values: impl Iterator<Item = f64>) -> Self {
        let weights = values.flat_map(|value| [value, 0.0, 0.0]).collect();
        Self { span, frequencies: vec![0.0], weights, allowed_residual: f64::INFINITY }
    }

    pub fn piece(&self) -> Piece {
        let hidden = Layer {
            weights: self.frequencies.iter().flat_map(|&frequency| [frequency; 2]).collect(),
            biases: self.frequencies.iter().flat_map(|_| [0.0, FRAC_PI_2]).collect(),
        };
        let rows = self.weights.chunks_exact(hidden.biases.len() + 1);
        let output = Layer {
            weights: rows.clone().flat_map(|row| &row[1..]).copied().collect(),
            biases: rows.map(|row| row[0]).collect(),
        };
        let (shift, scale) = (self.span.centre(), self.span.radius().recip());
        Piece { networks: vec![Network { shift, scale, activation: Activation::Sin, layers: vec![hidden, output] }] }
    }
}
