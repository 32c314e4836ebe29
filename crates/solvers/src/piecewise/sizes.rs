//! The sizes against which a piece's errors are measured, so that unknowns and derivatives of any scale weigh alike.

use super::features::{Goal, Span};
use crate::linear_algebra::dense::magnitude;
use crate::scales::{self, Departure, Field};
use pinnbound_prover::model::Model;

#[derive(Clone)]
pub(super) struct Sizes {
    /// An error in a state counts as its share of this.
    pub states: Vec<f64>,
    /// A residual counts as its share of this; as `[component][point]`.
    pub residuals: Vec<f64>,
}

impl Sizes {
    /// From each state's magnitude in and around the piece, and the equation's slopes at its `points`.
    pub fn new(model: &Model, goal: &Goal, span: Span, seen: &[f64], field: &Field) -> Self {
        let (radius, length) = (span.radius(), model.length());
        let chain = |values: &[f64]| {
            let mut sizes = Vec::with_capacity(model.states);
            for ((&offset, &order), &value) in model.offsets.iter().zip(&model.orders).zip(values) {
                sizes.push(value);
                for derivative in 1..order {
                    // A derivative that is small still moves the value over the whole interval, and one that the piece
                    // resolves cannot be large.
                    let lower = sizes[offset + derivative - 1];
                    let (least, most) = (lower * derivative as f64 / length, lower * 8.0 / radius);
                    sizes.push(seen[offset + derivative].min(most).max(least));
                }
                fill_dips(&mut sizes[offset..]);
            }
            sizes
        };
        let slopes: Vec<f64> = (0..model.couplings.len()).map(|coupling| magnitude(field.slope(coupling))).collect();
        let top = |sizes: &[f64], component: usize| sizes[model.last_row(component)] / radius;

        // A small component may err by a share of the largest one, unless that would upset those that it drives.
        let own: Vec<f64> =
            model.offsets.iter().map(|&offset| seen[offset].max(f64::MIN_POSITIVE / f64::EPSILON)).collect();
        let mut values: Vec<f64> = own.iter().map(|value| value.max(goal.floor * magnitude(&own))).collect();
        for _ in 0..2.min(values.len() - 1) {
            let sizes = chain(&values);
            let mut room: Vec<f64> = (0..values.len()).map(|component| top(&sizes, component)).collect();
            for (&(component, state), slope) in model.couplings.iter().zip(&slopes) {
                room[component] = room[component].max(slope * seen[state].min(sizes[state]));
            }
            for (&(component, state), slope) in model.couplings.iter().zip(&slopes) {
                let source = scales::owner(model, state).0;
                let harmless = sizes[model.offsets[source]] * (8.0 * room[component] / (slope * sizes[state]));
                if source != component {
                    values[source] = values[source].min(harmless).max(own[source]);
                }
            }
        }

        let (states, points) = (chain(&values), field.value(0).len());
        let mut residuals: Vec<f64> =
            (0..values.len()).flat_map(|component| std::iter::repeat_n(top(&states, component), points)).collect();
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let pairs = residuals[component * points..].iter_mut().zip(field.slope(coupling));
            pairs.filter(|(_, slope)| slope.is_finite()).for_each(|(size, slope)| *size += slope.abs() * states[state]);
        }
        Self { states, residuals }
    }

    /// Whether a fit weighted by the one serves for the other: they are in proportion, to within a small factor.
    pub fn is_like(&self, other: &Self) -> bool {
        let ratios = self.states.iter().zip(&other.states).map(|(a, b)| a / b);
        let (least, most) =
            ratios.fold((f64::INFINITY, 0.0), |(least, most), ratio| (ratio.min(least), ratio.max(most)));
        self.states == other.states || most <= 30.0 * least
    }

    /// Whether they are equal to within a small factor, as pieces that are weighed against each other need.
    pub fn is_near(&self, other: &Self) -> bool {
        self.states.iter().zip(&other.states).all(|(a, b)| a.max(*b) <= 30.0 * a.min(*b))
    }
}

/// Raises each derivative's size to the geometric mean of any two around it. One that happens to be near zero in a
/// short piece is still made of terms that large.
fn fill_dips(sizes: &mut [f64]) {
    for low in 0..sizes.len() {
        for high in low + 2..sizes.len() {
            let rate = (sizes[high] / sizes[low]).powf(1.0 / (high - low) as f64);
            for between in low + 1..high {
                sizes[between] = sizes[between].max(sizes[low] * rate.powi((between - low) as i32));
            }
        }
    }
}

/// A guess at each state's largest magnitude, before anything is solved. Derivatives may be left at zero.
pub(super) fn guess(model: &Model) -> Vec<f64> {
    if let Some(path) = &model.path {
        return path.magnitudes();
    }
    let points = scales::probes(model).len();
    let (states, highest) =
        (scales::resting_states(model, &scales::probes(model)), vec![0.0; model.orders.len() * points]);
    let departure = Departure::estimate(model, &states, &highest, 3.0 / model.length());
    let mut sizes = vec![0.0; model.states];
    model.offsets.iter().zip(departure.sizes).for_each(|(&offset, size)| sizes[offset] = size);
    sizes
}
