//! The residual and the approximate solution, enclosed on adaptive cells.

use super::approximation::{Approximation, Local};
use super::march::{Cover, Marcher, Trial};
use crate::arithmetic::rounding::{higher, highest};
use crate::arithmetic::{Cell, Enclosure, Interval, Jet};
use crate::model::Model;

/// The order of the residual's Taylor polynomials.
const ORDER: usize = 12;

/// The remainder that a cell may have, over the residual's size there. It is this small so that the maximum of one
/// subinterval in ten thousand is tight even where the residual crosses zero.
const TOLERANCE: f64 = 1e-6;

/// The same for a very short cell, such as one that holds a kink.
const SHORT_TOLERANCE: f64 = 1e-4;

/// The budget, in trials of cells and in operations over all of them.
const MAX_TRIALS: usize = 30_000;
const MAX_OPERATIONS: usize = 40_000_000;

#[derive(Clone, Debug)]
pub(super) struct Patch {
    pub cell: Cell,
    /// One for each component.
    pub values: Vec<Enclosure>,
    pub residual: Vec<Enclosure>,
}

/// Covers as much of `span` as it can, outward from `origin`.
pub(super) fn enclose(model: &Model, approximation: &Approximation, origin: f64, span: Interval) -> Cover<Patch> {
    let candidate = &approximation.candidate;
    let trials = (MAX_OPERATIONS / (approximation.cost() + model.rates.cost())).clamp(100, MAX_TRIALS);
    let mut marcher = Marcher::new(model, candidate.joints.iter().copied(), trials);
    let mut largest = 0.0;
    let mut attempt = |cell: Cell, forced: bool| {
        let Local { state, residual } = approximation.on(model, cell, ORDER)?;
        largest = residual.iter().map(|jet| jet.coefficients()[0].least()).fold(largest, higher);
        let size = highest(residual.iter().map(least_peak));
        let tolerance = if cell.width() < 1e-7 * model.length() { SHORT_TOLERANCE } else { TOLERANCE };
        let allowed = highest([tolerance * size, 1e-30 * largest, 1e-250]);
        let excess = highest(residual.iter().map(|jet| jet.truncation() / higher(allowed, jet.rounding())));
        let power = residual.iter().map(Jet::order).fold(ORDER, usize::min);
        Ok(Trial::judged(excess, power, forced, || Patch {
            cell,
            values: model.offsets.iter().map(|&offset| state[offset].enclosure()).collect(),
            residual: residual.iter().map(Jet::enclosure).collect(),
        }))
    };
    Cover::outward(span, |end| marcher.march(origin, end, &mut attempt))
}

/// For teaching: pretends that the residual keeps each sampled value until halfway to the next sample.
pub(super) fn sample(model: &Model, approximation: &Approximation, times: &[f64]) -> Cover<Patch> {
    let patch = |k: usize| {
        let [start, end] =
            [k.saturating_sub(1), (k + 1).min(times.len() - 1)].map(|other| times[k].midpoint(times[other]));
        let level = |value: f64| Enclosure { coefficients: vec![value], radius: 0.0 };
        let residual = || approximation.residual_at(model, times[k]).into_iter().map(level).collect();
        (start < end).then(|| Patch { cell: Cell::between(start, end), values: Vec::new(), residual: residual() })
    };
    Cover {
        items: (0..times.len()).filter_map(patch).collect(),
        span: Interval::new(model.start, model.end),
        stop: None,
    }
}

/// A size that the function reaches on its cell if the remainder is small: the largest at the centre and the ends.
fn least_peak(jet: &Jet) -> f64 {
    let at = |s: f64| jet.coefficients().iter().rev().fold(0.0, |sum, coefficient| sum * s + coefficient.mid).abs();
    at(0.0).max(at(-1.0)).max(at(1.0)).min(jet.range().magnitude())
}

impl Patch {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.values.iter().chain(&self.residual).map(Enclosure::bytes).sum::<usize>()
    }
}
