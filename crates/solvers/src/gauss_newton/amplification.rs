//! How much the equation magnifies an error on its way out from the initial values.
//!
//! One small disturbance is carried along by the equation linearised about the network. It only weighs the points
//! against each other, so a crude implicit rule serves.

use nalgebra::{DMatrix, DVector};

use super::residuals::{Residuals, input_scale};
use crate::linear_algebra::dense::magnitude;
use crate::scales;

/// Each point costs the cube of this.
const MOST_STATES: usize = 32;

/// Just past the trapezoidal rule, so that stiff modes die out and oscillations hardly do.
const IMPLICITNESS: f64 = 0.55;

/// In all, and from one point to the next, where the rule has a pole.
const MOST_AMPLIFICATION: f64 = 1e6;
const MOST_GROWTH: f64 = 10.0;

/// For each of `times`, where `residuals` was last evaluated: the most that a disturbance there grows later on.
pub(super) fn amplification(residuals: &Residuals, times: &[f64]) -> Vec<f64> {
    let mut factors = vec![1.0; times.len()];
    let Some(initial) = residuals.model.initial.as_ref().filter(|_| residuals.model.states <= MOST_STATES) else {
        return factors;
    };
    let origin = times.partition_point(|&time| time < initial.time.mid).min(times.len() - 1);
    let paths: [Vec<usize>; 2] = [(origin..times.len()).collect(), (0..=origin).rev().collect()];
    for path in paths {
        let mut later = 1.0_f64;
        for (&point, growth) in path.iter().zip(growths(residuals, times, &path)).rev() {
            later = (later * growth).clamp(1.0, MOST_AMPLIFICATION);
            factors[point] = later.max(factors[point]);
        }
    }
    factors
}

/// The factor by which the disturbance grows from each point of the path to the next.
fn growths(residuals: &Residuals, times: &[f64], path: &[usize]) -> Vec<f64> {
    let model = &*residuals.model;
    let sizes = state_sizes(residuals);
    let mut disturbance = DVector::from_fn(model.states, |state, _| 1.0 + (state as f64).sin() / 2.0).normalize();
    let mut growths = Vec::with_capacity(path.len());
    for pair in path.windows(2) {
        let mut step = DMatrix::zeros(model.states, model.states);
        let mut add = |row: usize, column: usize, slope: f64| {
            step[(row, column)] += (times[pair[1]] - times[pair[0]]) * slope * sizes[column] / sizes[row];
        };
        model.shifts().for_each(|(row, column)| add(row, column, 1.0));
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let slope = residuals.slope(coupling, pair[0]).midpoint(residuals.slope(coupling, pair[1]));
            add(model.last_row(component), state, slope);
        }
        let mut next = &disturbance + &step * &disturbance * (1.0 - IMPLICITNESS);
        step *= -IMPLICITNESS;
        (0..model.states).for_each(|state| step[(state, state)] += 1.0);
        let is_solved = step.lu().solve_mut(&mut next);
        let growth = next.norm();
        if is_solved && growth.is_normal() {
            disturbance = next / growth;
        }
        growths.push(if growth.is_normal() { growth.min(MOST_GROWTH) } else { 1.0 });
    }
    growths.push(1.0);
    growths
}

fn state_sizes(residuals: &Residuals) -> Vec<f64> {
    let model = &*residuals.model;
    let size = |state: usize| {
        let (component, derivative) = scales::owner(model, state);
        let least = residuals.units[component] * input_scale(model).powi(derivative as i32);
        magnitude(residuals.state(state)).max(least)
    };
    (0..model.states).map(size).collect()
}
