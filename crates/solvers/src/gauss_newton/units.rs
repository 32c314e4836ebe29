//! The unit in which each unknown is measured. It is read off the equation at first, and off the network as it learns.
//!
//! A unit that is too small asks the network for huge outputs. So an unknown that is still at rest gets the size to
//! which the others can drive it.

use super::residuals::{Residuals, input_scale};
use crate::linear_algebra::dense::magnitude;
use crate::scales::{self, Departure, Field};
use pinnbound_prover::model::{Model, Term};

/// The first window is short, so at first an unknown is expected to move this share of what it may in the end.
const FIRST_MOVE: f64 = 0.1;

/// No unit falls below this share of the first guess.
const LEAST: f64 = 0.1;

/// A driven unknown gets this share of the size at which it would be in balance, and at most this share of the largest.
const DRIVEN: f64 = 0.7;
const MOST_DRIVEN: f64 = 0.3;

/// A unit is changed when the size has grown or shrunk by these factors.
const GROWN: f64 = 1.5;
const SHRUNK: f64 = 3.0;

pub(super) struct Units {
    /// For each component, from the conditions and the forcing.
    guesses: Vec<f64>,
}

impl Units {
    pub fn new(model: &Model) -> Self {
        let probes = scales::probes(model).len();
        let states = scales::resting_states(model, &scales::probes(model));
        let highest = vec![0.0; model.orders.len() * probes];
        let mut guesses = Departure::estimate(model, &states, &highest, 3.0 / model.length()).sizes;
        match &model.initial {
            Some(initial) => {
                for (guess, &offset) in guesses.iter_mut().zip(&model.offsets) {
                    *guess = initial.state[offset].mid.abs().max(FIRST_MOVE * *guess);
                }
            }
            None => raise_to_conditions(model, &mut guesses),
        }
        if let Some(path) = &model.guess {
            let magnitudes = path.magnitudes();
            let known = guesses.iter_mut().zip(&model.offsets).filter(|(_, offset)| magnitudes[**offset].is_normal());
            known.for_each(|(guess, &offset)| *guess = magnitudes[offset]);
        }
        Self { guesses }
    }

    /// The units of a network that stays at the initial values.
    pub fn at_rest(&self, model: &Model) -> Vec<f64> {
        let probes = scales::probes(model);
        let mut field = Field::default();
        field.evaluate(model, &probes, &scales::resting_states(model, &probes));
        let slopes = (0..model.couplings.len()).map(|coupling| mean_slope(field.slope(coupling)));
        with_driving(model, self.guesses.clone(), slopes)
    }

    /// Changes the units that the network has outgrown at the `points` at which `residuals` was last evaluated.
    pub fn follow(&self, residuals: &mut Residuals, weights: &mut [f64], points: usize) {
        let model = &*residuals.model;
        let own = |(&offset, guess): (&usize, &f64)| magnitude(residuals.state(offset)).max(LEAST * guess);
        let sizes = model.offsets.iter().zip(&self.guesses).map(own).collect();
        let slopes = (0..model.couplings.len()).map(|coupling| mean_slope(&residuals.slopes(coupling)[..points]));
        for (component, size) in with_driving(model, sizes, slopes).into_iter().enumerate() {
            let unit = residuals.units[component];
            if size.is_normal() && !(unit / SHRUNK..=unit * GROWN).contains(&size) {
                residuals.change_unit(weights, component, size);
            }
        }
    }
}

/// An unknown is at least as large as a condition's value asks.
fn raise_to_conditions(model: &Model, sizes: &mut [f64]) {
    let strength = |term: &Term| {
        let (_, derivative) = scales::owner(model, term.state);
        term.coefficient.mid.abs() * input_scale(model).powi(derivative as i32)
    };
    for condition in &model.conditions {
        let implied = condition.value.mid.abs() / condition.terms.iter().map(strength).sum::<f64>();
        for term in condition.terms.iter().filter(|_| implied.is_finite()) {
            let (component, _) = scales::owner(model, term.state);
            sizes[component] = sizes[component].max(implied);
        }
    }
}

fn mean_slope(slopes: &[f64]) -> f64 {
    slopes.iter().filter(|slope| slope.is_finite()).map(|slope| slope.abs() / slopes.len() as f64).sum()
}

/// Raises each size to what the other unknowns can drive it to. `slopes` has a magnitude for each coupling.
fn with_driving(model: &Model, mut sizes: Vec<f64>, slopes: impl Iterator<Item = f64>) -> Vec<f64> {
    let slowest = input_scale(model);
    let most = MOST_DRIVEN * magnitude(&sizes);

    // What an unknown's own terms hold against, and how hard each other unknown pulls on it.
    let mut restoring: Vec<f64> = model.orders.iter().map(|&order| slowest.powi(order as i32)).collect();
    let mut pulls = Vec::new();
    for (&(component, state), slope) in model.couplings.iter().zip(slopes) {
        let (source, derivative) = scales::owner(model, state);
        let pull = slope * slowest.powi(derivative as i32);
        if source == component { restoring[component] += pull } else { pulls.push((component, source, pull)) }
    }
    for _ in 1..sizes.len() {
        for &(component, source, pull) in &pulls {
            let driven = DRIVEN * pull / restoring[component] * sizes[source];
            sizes[component] = sizes[component].max(driven.min(most));
        }
    }
    sizes
}
