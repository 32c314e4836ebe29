//! What the equation alone suggests about its solution, before any training. It decides where units and points start.

use super::residuals::input_scale;
use crate::scales::Rates;
use crate::traits::Traits;
use pinnbound_prover::model::Model;

/// About the most periods that one network learns.
const MOST_PERIODS: f64 = 16.0;

/// A shorter stretch may hold too few floats to train on.
const SHORTEST_HORIZON: f64 = 1e-6;

/// A decay is a boundary layer if it is this many times shorter than half the interval.
const THIN: f64 = 8.0;

pub(super) struct Forecast {
    /// The share of the interval, from the initial values on, that the network can be expected to learn.
    pub horizon: f64,
    /// The periods within the horizon.
    pub periods: f64,
    pub layers: Vec<BoundaryLayer>,
}

/// A fast decay away from the point of a condition.
pub(super) struct BoundaryLayer {
    pub edge: f64,
    /// Negative if the layer lies to the left of its edge.
    pub width: f64,
}

impl Forecast {
    pub fn of(model: &Model) -> Self {
        let periods = Traits::of(model).periods;
        // With conditions at several points, no part of the interval can be learned alone.
        let horizon = if model.initial.is_some() { (MOST_PERIODS / periods).clamp(SHORTEST_HORIZON, 1.0) } else { 1.0 };
        Self { horizon, periods: periods * horizon, layers: boundary_layers(model) }
    }
}

fn boundary_layers(model: &Model) -> Vec<BoundaryLayer> {
    let [left, right] = model.initial.as_ref().map_or([model.start, model.end], |initial| [initial.time.mid; 2]);
    let mut rates = Rates::default();
    let mut layers = Vec::new();
    for (edge, direction, has_room) in [(left, 1.0, left < model.end), (right, -1.0, right > model.start)] {
        let decay = rates.at(model, edge).iter().map(|rate| -direction * rate.re).fold(0.0, f64::max);
        if has_room && decay > THIN * input_scale(model) {
            layers.push(BoundaryLayer { edge, width: direction / decay });
        }
    }
    layers
}
