//! One piece as a least-squares problem in its output layer: the residual at Chebyshev points, and the state at an end.
//!
//! Each component has a block of rows: its states at each held end, then its residual at each point.

use std::f64::consts::PI;

use super::features::{Features, Fitted, Goal, Span};
use super::sizes::Sizes;
use crate::linear_algebra::dense::magnitude;
use crate::linear_algebra::least_squares::LeastSquares;
use crate::scales::{self, Field};
use pinnbound_prover::model::Model;

/// Points beyond the count of units. Without them a small residual at the points would say nothing of the rest.
const SPARE_POINTS: usize = 4;

/// How far inside the piece the outermost points stand: the equation may jump at a joint.
const INSET: f64 = 1.0 / (1u64 << 30) as f64;

/// The ridge, as a share of the tolerance: small enough not to spoil the fit, and large enough to keep the weights small.
const RIDGE: f64 = 1e-3;

/// An end of a piece, and its place after the collocation points.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Left,
    Right,
}

/// Where a piece's residual is looked at.
pub(super) struct Grid {
    pub span: Span,
    pub times: Vec<f64>,
    /// The network's input at each time as it was before rounding, which all pieces share.
    nominal: Vec<f64>,
}

impl Grid {
    pub fn new(model: &Model, goal: &Goal, span: Span) -> Self {
        let last = 2 * (goal.pairs + slow_pairs(model)) + SPARE_POINTS - 1;
        let [left, right] = [span.start, span.end].map(|end| (scales::clearance(model, end) / span.radius()).min(0.5));
        let chebyshev = (0..=last).map(|k| (INSET - 1.0) * (PI * k as f64 / last as f64).cos());
        let nominal: Vec<f64> = chebyshev.map(|input| input.max(left - 1.0).min(1.0 - right)).collect();
        let margin = (16.0 * span.grain()).min(span.radius() / 2.0);
        let time =
            |input: &f64| (span.centre() + span.radius() * input).max(span.start + margin).min(span.end - margin);
        Self { span, times: nominal.iter().map(time).collect(), nominal }
    }

    /// The inputs at the times and then at both ends: the nominal ones, unless the rounding of time would show.
    fn inputs(&self, model: &Model, goal: &Goal, field: &Field) -> Vec<f64> {
        let span = self.span;
        let is_steady = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let steady = (0..model.orders.len()).all(|component| is_steady(field.value(component)))
            && (0..model.couplings.len()).all(|coupling| is_steady(field.slope(coupling)));
        let fine = span.grain() <= span.radius() * (goal.tolerance / 30.0).min(INSET / 16.0);
        let mut inputs = match fine || steady && model.linear.is_some() {
            true => self.nominal.clone(),
            false => self.times.iter().map(|&time| span.input(time)).collect(),
        };
        inputs.extend([span.start, span.end].map(|time| span.input(time)));
        inputs
    }
}

/// High orders get some slow units too. Fast ones would make a short piece's low derivatives by cancelling, and the
/// rounding of that would swamp the high ones.
fn slow_pairs(model: &Model) -> usize {
    model.orders.iter().filter(|&&order| order > 2).max().map_or(0, |order| order / 2)
}

/// About how much larger than a function the terms are that make up it and its derivatives.
pub(super) fn cancellation(model: &Model) -> f64 {
    f64::from(1 << model.highest_order().saturating_sub(2))
}

fn frequencies(model: &Model, goal: &Goal, radius: f64, sizes: &Sizes) -> Vec<f64> {
    let rate = |(&offset, &order): (&usize, &usize)| {
        (order > 2).then(|| (sizes.states[offset + order - 1] / sizes.states[offset]).powf(1.0 / (order - 1) as f64))
    };
    let slowest = model.offsets.iter().zip(&model.orders).filter_map(rate).fold(f64::INFINITY, f64::min);
    let (reach, pairs) = ((2.0 * slowest * radius).min(0.9 * goal.bandwidth()), slow_pairs(model));
    let mut frequencies: Vec<f64> =
        (1..=pairs).map(|pair| reach * (PI * pair as f64 / (2 * pairs + 1) as f64).sin()).collect();
    frequencies.extend(goal.frequencies());
    frequencies
}

/// The problem of one piece, linearised where the equation is not linear.
pub(super) struct System {
    radius: f64,
    held: &'static [End],
    pub features: Features,
    /// Those that the rows are divided by.
    pub sizes: Sizes,
    slopes: Vec<f64>,
    pub least_squares: LeastSquares,
}

/// A piece's network, evaluated on its grid.
pub(super) struct Values {
    /// At the grid's times, as `[state][point]`.
    pub states: Vec<f64>,
    /// At the left and the right end.
    pub ends: [Vec<f64>; 2],
    /// At first the highest derivatives, as `[component][point]`; then, given the field, the residuals.
    pub residuals: Vec<f64>,
}

fn finite_slopes(model: &Model, field: &Field) -> Vec<f64> {
    let slopes = (0..model.couplings.len()).flat_map(|coupling| field.slope(coupling));
    slopes.map(|&slope| if slope.is_finite() { slope } else { 0.0 }).collect()
}

impl System {
    /// With the field's slopes as they stand. The least squares are still to be factored.
    pub fn new(model: &Model, goal: &Goal, grid: &Grid, held: &'static [End], field: &Field, mut sizes: Sizes) -> Self {
        let (radius, points) = (grid.span.radius(), grid.times.len());
        let order = model.highest_order();
        let features =
            Features::new(frequencies(model, goal, radius, &sizes), grid.inputs(model, goal, field), radius, order);
        let slopes = finite_slopes(model, field);
        // Weighted as in an integral, the best residual is orthogonal to every slow function, and so barely moves the
        // state at the far end.
        for residuals in sizes.residuals.chunks_exact_mut(points) {
            for (size, input) in residuals.iter_mut().zip(&grid.nominal) {
                let share = (1.0 - input * input).sqrt().max(0.5 / points as f64);
                *size /= 0.5 * share.sqrt();
            }
        }
        let units: Vec<f64> = sizes.residuals.iter().map(|size| size.recip()).collect();
        let mut drives = vec![Vec::new(); model.orders.len()];
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let (source, derivative) = scales::owner(model, state);
            drives[source].push((component, derivative, &slopes[coupling * points..][..points]));
        }
        let block = |component: usize| held.len() * model.offsets[component] + component * points;
        let residual_rows = |component: usize| block(component) + held.len() * model.orders[component];
        let fill = |column: usize, entries: &mut [f64]| {
            let (source, feature) = (column / features.count(), column % features.count());
            let (offset, order) = (model.offsets[source], model.orders[source]);
            let states = held.iter().flat_map(|&end| (0..order).map(move |derivative| (end, derivative)));
            for (entry, (end, derivative)) in entries[block(source)..].iter_mut().zip(states) {
                *entry = features.at(derivative, feature)[points + end as usize] / sizes.states[offset + derivative];
            }
            let highest = features.at(order, feature)[..points].iter().zip(&units[source * points..]);
            entries[residual_rows(source)..]
                .iter_mut()
                .zip(highest)
                .for_each(|(entry, (value, unit))| *entry = value * unit);
            for &(component, derivative, slopes) in &drives[source] {
                let terms = slopes.iter().zip(features.at(derivative, feature)).zip(&units[component * points..]);
                for (entry, ((slope, value), unit)) in entries[residual_rows(component)..].iter_mut().zip(terms) {
                    *entry -= slope * unit * value;
                }
            }
        };
        let (rows, columns) = (held.len() * model.states + units.len(), model.orders.len() * features.count());
        let ridge = (RIDGE * goal.tolerance / cancellation(model)).max(f64::EPSILON);
        let least_squares = LeastSquares::new(rows, columns, ridge, fill);
        Self { radius, held, features, sizes, slopes, least_squares }
    }

    /// Whether this is also the system of another piece, as it often is when the coefficients are constant.
    pub fn serves(&self, model: &Model, goal: &Goal, grid: &Grid, field: &Field, sizes: &Sizes) -> bool {
        self.radius == grid.span.radius()
            && self.sizes.is_like(sizes)
            && self.slopes == finite_slopes(model, field)
            && self.features.inputs == grid.inputs(model, goal, field)
    }

    pub fn unknowns(&self, model: &Model) -> usize {
        model.orders.len() * self.features.count()
    }

    /// The rough cost of evaluating, measuring and solving once, in multiply-adds.
    pub fn sweep_work(&self, model: &Model) -> usize {
        let evaluating = (model.states + model.orders.len()) * self.features.count() * self.features.inputs.len();
        40_000 + 16 * evaluating + 60 * self.slopes.len() + 4 * self.least_squares.solving_work()
    }

    /// The network's derivatives; see [`Values::subtract_field`] for its residuals.
    pub fn evaluate(&self, model: &Model, weights: &[f64]) -> Values {
        let points = self.features.inputs.len() - 2;
        let mut values = Values { states: Vec::new(), ends: Default::default(), residuals: Vec::new() };
        for (weights, &order) in weights.chunks_exact(self.features.count()).zip(&model.orders) {
            for derivative in 0..order {
                self.features.combine(derivative, weights, &mut values.states);
                let ends = values.states.drain(values.states.len() - 2..);
                values.ends.iter_mut().zip(ends).for_each(|(end, value)| end.push(value));
            }
            let start = values.residuals.len();
            self.features.combine(order, weights, &mut values.residuals);
            values.residuals.truncate(start + points);
        }
        values
    }

    /// The right side of the rows, from how far each held end's states are off, and from the residuals.
    pub fn deficit(
        &self,
        model: &Model,
        sizes: &Sizes,
        off: impl Fn(End, usize) -> f64,
        residuals: &[f64],
    ) -> Vec<f64> {
        let points = residuals.len() / model.orders.len();
        let mut deficit = Vec::with_capacity(self.held.len() * model.states + residuals.len() + 8);
        let blocks = residuals.chunks_exact(points).zip(sizes.residuals.chunks_exact(points));
        for ((&offset, &order), (residuals, units)) in model.offsets.iter().zip(&model.orders).zip(blocks) {
            for &end in self.held {
                deficit.extend((offset..offset + order).map(|state| -off(end, state) / sizes.states[state]));
            }
            deficit.extend(residuals.iter().zip(units).map(|(residual, size)| -residual / size));
        }
        deficit
    }

    pub fn fitted(&self, goal: &Goal, span: Span, weights: Vec<f64>, sizes: &Sizes) -> Fitted {
        let allowed_residual = goal.tolerance * magnitude(&sizes.residuals);
        Fitted { span, frequencies: self.features.frequencies.clone(), weights, allowed_residual }
    }
}

impl Values {
    /// Turns the highest derivatives into residuals.
    pub fn subtract_field(&mut self, field: &Field) {
        for (component, residuals) in self.residuals.chunks_exact_mut(field.value(0).len()).enumerate() {
            residuals.iter_mut().zip(field.value(component)).for_each(|(residual, value)| *residual -= value);
        }
    }

    /// Each state's largest magnitude.
    pub fn magnitudes(&self) -> impl Iterator<Item = f64> {
        self.states.chunks_exact(self.states.len() / self.ends[0].len()).map(magnitude)
    }
}

/// The largest entry of a right side; infinite if any is not a number.
pub(super) fn largest(deficit: &[f64]) -> f64 {
    if deficit.iter().all(|entry| entry.is_finite()) { magnitude(deficit) } else { f64::INFINITY }
}

/// The shortest piece worth making: its points are still distinct floats, and its derivatives cannot overflow.
pub(super) fn shortest(model: &Model, span: Span) -> f64 {
    let order = model.highest_order();
    (2048.0 * span.grain()).max(model.length() * 1e-30_f64.powf(1.0 / (order + 1) as f64).max(1e-30))
}
