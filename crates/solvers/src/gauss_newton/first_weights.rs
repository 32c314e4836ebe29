//! The untrained weights. Every unit turns somewhere in the stretch to be learned, and the outputs start near the
//! initial values or the guess.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::Unary;
use pinnbound_language::choices::Activation;
use pulp::Arch;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::forecast::Forecast;
use super::residuals::{input, input_scale};
use super::window::Window;
use crate::kernel::Kernel;
use crate::kernel::{Differentiator, Shape};
use crate::scales;
use pinnbound_prover::model::Model;

/// The first layer's steepest slope on [-1, 1]: this much, more for each period, but at most so much for each unit.
const STEEPEST: f64 = 4.0;
const STEEPEST_PER_PERIOD: f64 = 0.5;
const STEEPEST_PER_UNIT: f64 = 0.4;

/// Its flattest slope against its steepest.
const FLATTEST: f64 = 0.3;

/// Its centres reach a little past the ends.
const OVERHANG: f64 = 1.1;

/// A boundary layer gets so many units for each doubling of the slope, up to this share of its own steepness.
const UNITS_PER_DOUBLING: f64 = 1.5;
const LAYER_SLOPE: f64 = 0.7;

/// The slope of the unit that stands on a jump.
const JUMP_SLOPE: f64 = 200.0;

/// The standard deviation of what a later hidden unit is given, and of an output.
const HIDDEN_SPREAD: f64 = 0.7;
const OUTPUT_SPREAD: f64 = 0.02;

/// The inputs at which those are measured.
const PROBES: usize = 64;

/// Keeps the weights small when the output layer is fitted to a guess.
const RIDGE: f64 = 1e-3;

/// A unit of the first layer, `tanh(slope (x - centre))` or its like.
struct Unit {
    slope: f64,
    centre: f64,
}

pub(super) fn first_weights(model: &Model, shape: &Shape, forecast: &Forecast, units: &[f64], seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let focus = Window::new(model, forecast.horizon).span_at_horizon().map(|time| input(model, time));
    let mut weights = vec![0.0; shape.parameters()];

    let first = &shape.layers[0];
    for (index, unit) in first_layer(model, shape, forecast, focus, &mut random).into_iter().enumerate() {
        let slope = unit.slope * natural_width(shape.activation);
        weights[first.weights.start + index] = slope;
        weights[first.biases.start + index] = -slope * unit.centre;
    }

    let resting = scales::resting_states(model, &[model.start]);
    for (index, layer) in shape.layers.iter().enumerate().skip(1) {
        weights[layer.weights.clone()].fill_with(|| random.random_range(-1.0..1.0));
        let is_output = index + 1 == shape.layers.len();
        let spread = if is_output { OUTPUT_SPREAD } else { HIDDEN_SPREAD * natural_width(shape.activation) };
        for (unit, sums) in sums(shape, &weights, index, focus).iter().enumerate() {
            let mean = sums.iter().sum::<f64>() / PROBES as f64;
            let variance = sums.iter().map(|sum| (sum - mean).powi(2)).sum::<f64>() / PROBES as f64;
            // A unit that hardly varies is not blown up.
            let factor = spread / variance.sqrt().max(0.1);
            let row = &mut weights[layer.weights.start + unit * layer.inputs..][..layer.inputs];
            row.iter_mut().for_each(|weight| *weight *= factor);
            let wanted_mean = if is_output {
                resting[model.offsets[unit]] / units[unit]
            } else {
                spread * random.random_range(-1.0..1.0)
            };
            weights[layer.biases.start + unit] = wanted_mean - factor * mean;
        }
    }
    if model.guess.is_some() {
        follow_guess(model, shape, units, &mut weights);
    }
    weights
}

/// Fits the output layer to the guess, which decides among several solutions.
fn follow_guess(model: &Model, shape: &Shape, units: &[f64], weights: &mut [f64]) {
    let output = shape.layers.len() - 1;
    let last = &shape.layers[output];
    let states = scales::resting_states(model, &scales::midpoints(model, PROBES));
    let hidden = sums(shape, weights, output - 1, [-1.0, 1.0]);
    let feature =
        |point: usize, unit: usize| hidden.get(unit).map_or(1.0, |sums| activated(shape.activation, sums[point]));
    let features = DMatrix::from_fn(PROBES, last.inputs + 1, feature);
    let Some(gram) = (&features * features.transpose() + DMatrix::identity(PROBES, PROBES) * RIDGE).cholesky() else {
        return;
    };
    for (component, &offset) in model.offsets.iter().enumerate() {
        let wanted = DVector::from_column_slice(&states[offset * PROBES..][..PROBES]) / units[component];
        let row = &mut weights[last.weights.start + component * last.inputs..][..last.inputs];
        let present = features.columns(0, last.inputs) * DVector::from_column_slice(row);
        let lacking = wanted - present;
        let change = features.tr_mul(&gram.solve(&lacking.add_scalar(-lacking.mean())));
        row.iter_mut().zip(&change).for_each(|(weight, change)| *weight += change);
        weights[last.biases.start + component] = lacking.mean() + change[last.inputs];
    }
}

fn activated(activation: Activation, x: f64) -> f64 {
    let logistic = (1.0 + (x / 2.0).tanh()) / 2.0;
    match activation {
        Activation::Tanh => x.tanh(),
        Activation::Sin => x.sin(),
        Activation::Sigmoid => logistic,
        Activation::Swish => x * logistic,
        Activation::Softplus => Unary::Softplus.float(x),
        Activation::Gelu => x * (1.0 + Unary::Erf.float(x * FRAC_1_SQRT_2)) / 2.0,
        Activation::Relu => x.max(0.0),
    }
}

/// The change of its argument over which an activation turns, against that of `tanh`.
fn natural_width(activation: Activation) -> f64 {
    match activation {
        Activation::Tanh | Activation::Relu => 1.0,
        Activation::Sin | Activation::Gelu => 1.5,
        Activation::Sigmoid | Activation::Softplus | Activation::Swish => 2.0,
    }
}

/// `focus` is the stretch of the input that is to be learned.
fn first_layer(
    model: &Model,
    shape: &Shape,
    forecast: &Forecast,
    focus: [f64; 2],
    random: &mut ChaCha8Rng,
) -> Vec<Unit> {
    let width = shape.layers[0].outputs;
    let radius = (focus[1] - focus[0]) / 2.0;
    let wanted = STEEPEST + STEEPEST_PER_PERIOD * forecast.periods;
    let steepest = wanted.min(STEEPEST_PER_UNIT * width as f64).max(2.0) / radius;

    // Only an activation that levels off on both sides can be steep in one place alone.
    let levels_off = matches!(shape.activation, Activation::Tanh | Activation::Sigmoid);
    let mut units = if levels_off { steep_units(model, forecast, width, steepest, random) } else { Vec::new() };

    // A ramp that rises away from the initial values leaves the first windows alone.
    let is_ramp = !levels_off && shape.activation != Activation::Sin;
    let origin = model.initial.as_ref().map_or(0.0, |initial| input(model, initial.time.mid));
    let count = width - units.len();
    for k in 0..count {
        let along = 2.0 * (k as f64 + random.random::<f64>()) / count as f64 - 1.0;
        let centre = focus[0].midpoint(focus[1]) + OVERHANG * along * radius;
        let either = if random.random() { 1.0 } else { -1.0 };
        let sign = if is_ramp { (centre - origin).signum() } else { either };
        units.push(Unit { slope: sign * steepest * random.random_range(FLATTEST..1.0), centre });
    }
    units
}

/// Up to half the layer for boundary layers, with slopes graded down to `usual`, and up to two thirds with the jumps.
fn steep_units(model: &Model, forecast: &Forecast, width: usize, usual: f64, random: &mut ChaCha8Rng) -> Vec<Unit> {
    let mut units = Vec::new();
    for layer in &forecast.layers {
        let steepness = (layer.width * input_scale(model)).recip();
        let range = steepness.abs() / usual;
        let wanted = if range > 2.0 { (UNITS_PER_DOUBLING * range.log2()).ceil() as usize } else { 0 };
        let count = wanted.min(width / 2 / forecast.layers.len());
        for k in 0..count {
            let slope = LAYER_SLOPE * steepness / range.powf(k as f64 / count as f64);
            units.push(Unit { slope, centre: input(model, layer.edge) + random.random_range(-0.5..1.0) / slope });
        }
    }
    let room = (width * 2 / 3).saturating_sub(units.len());
    units.extend(model.breaks.iter().take(room).map(|&time| Unit { slope: JUMP_SLOPE, centre: input(model, time) }));
    units
}

/// What each unit of a layer is given before its activation, across the focus.
fn sums(shape: &Shape, weights: &[f64], layer: usize, [start, end]: [f64; 2]) -> Vec<Vec<f64>> {
    let head = Shape { layers: shape.layers[..=layer].to_vec(), activation: shape.activation, terms: 2 };
    let inputs: Vec<f64> = (0..PROBES).map(|k| start + (end - start) * (k as f64 + 0.5) / PROBES as f64).collect();
    let mut kernel = Kernel::new(&head, Arch::new());
    let mut outputs = Vec::new();
    kernel.load(weights);
    kernel.forward(&inputs, &mut outputs);
    outputs.chunks_exact(head.terms * PROBES).map(|terms| terms[..PROBES].to_vec()).collect()
}
