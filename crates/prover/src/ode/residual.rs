//! The residual and the approximate solution, enclosed on adaptive cells.

use pinnbound_enclose::{Cell, Interval, Jet, TaylorModel, higher, highest};

use super::approximation::{Approximation, Local};
use crate::model::Model;
use crate::stop::Stop;
use crate::tiling::{Attempt, Marcher, Tiling, Trial};

/// The order of the residual's Taylor models.
const ORDER: usize = 12;

/// The remainder that a cell may have, over the residual's size there. It is this small so that the maximum of one
/// subinterval in ten thousand is tight even where the residual crosses zero. Only tightness depends on it.
const TOLERANCE: f64 = 1e-6;

/// The same for a very short cell, such as one that holds a kink.
const SHORT_TOLERANCE: f64 = 1e-4;

/// The budget, in trials of cells and in operations over all of them.
const MAX_TRIALS: usize = 30_000;
const MAX_OPERATIONS: usize = 40_000_000;

#[derive(Clone, Debug)]
pub(crate) struct ResidualCell {
    pub cell: Cell,
    /// For each component that is shown.
    pub values: Vec<TaylorModel>,
    /// For each component. It is zero on the margin at a singular end, where it is not counted.
    pub residual: Vec<TaylorModel>,
    /// For each row, if the problem may have several solutions.
    pub state: Vec<TaylorModel>,
}

/// Tiles as much of `span` as it can, outward from `origin`.
pub(crate) fn enclose_residual(
    model: &Model,
    approximation: &Approximation,
    origin: f64,
    span: Interval,
) -> Tiling<ResidualCell> {
    let trials = (MAX_OPERATIONS / (approximation.cost() + model.rhs.cost())).clamp(100, MAX_TRIALS);
    let margins = model.singular_ends.iter().map(|end| end.inner(end.margin));
    let mut marcher = Marcher::new(model, approximation.candidate().joints.iter().copied().chain(margins), trials);
    let mut largest = 0.0;
    let mut try_cell = |attempt: Attempt| {
        let cell = attempt.cell;
        if model.singular_ends.iter().any(|end| end.margin.hull(cell.range()) == end.margin) {
            return in_margin(model, approximation, attempt);
        }
        let Local { state, residual } = approximation.on(model, cell, ORDER)?;
        largest = residual.iter().map(|jet| jet.coefficients()[0].least()).fold(largest, higher);
        let size = highest(residual.iter().map(least_peak));
        let tolerance = if cell.width() < 1e-7 * model.length() { SHORT_TOLERANCE } else { TOLERANCE };
        let allowed = highest([tolerance * size, 1e-30 * largest, 1e-250]);
        let excess = highest(residual.iter().map(|jet| jet.truncation() / higher(allowed, jet.rounding())));
        let power = residual.iter().map(Jet::order).fold(ORDER, usize::min);
        Ok(attempt.judge(excess, power, || ResidualCell {
            cell,
            state: state.iter().filter(|_| model.is_local()).map(Jet::taylor_model).collect(),
            values: model.offsets[..model.shown()].iter().map(|&offset| state[offset].taylor_model()).collect(),
            residual: residual.iter().map(Jet::taylor_model).collect(),
        }))
    };
    Tiling::outward(span, |end| marcher.march(origin, end, &mut try_cell))
}

/// Lemma 25 needs only the values there.
fn in_margin(model: &Model, approximation: &Approximation, attempt: Attempt) -> Result<Trial<ResidualCell>, Stop> {
    let values = approximation.values_on(model, attempt.cell, ORDER)?;
    let allowed = |jet: &Jet| highest([jet.rounding(), 1e-250]);
    let excess = highest(values.iter().map(|jet| jet.truncation() / allowed(jet)));
    Ok(attempt.judge(excess, values.iter().map(Jet::order).fold(ORDER, usize::min), || ResidualCell {
        cell: attempt.cell,
        values: values.iter().map(Jet::taylor_model).collect(),
        residual: vec![TaylorModel::constant(0.0); model.orders.len()],
        state: Vec::new(),
    }))
}

/// For teaching: pretends that the residual keeps each sampled value until halfway to the next sample.
pub(crate) fn sample_residual(model: &Model, approximation: &Approximation, times: &[f64]) -> Tiling<ResidualCell> {
    let around = |k: usize| {
        let start = times[k].midpoint(times[k.saturating_sub(1)]);
        let end = times[k].midpoint(times[(k + 1).min(times.len() - 1)]);
        let counted = |residual: f64| TaylorModel::constant(if model.is_in_margin(times[k]) { 0.0 } else { residual });
        (start < end).then(|| ResidualCell {
            cell: Cell::between(start, end),
            values: Vec::new(),
            state: Vec::new(),
            residual: approximation.residual_at(model, times[k]).into_iter().map(counted).collect(),
        })
    };
    let items = (0..times.len()).filter_map(around).collect();
    Tiling { items, span: Interval::new(model.start, model.end), stop: None }
}

/// A size that the function reaches on its cell if the remainder is small: the largest at the centre and the ends.
fn least_peak(jet: &Jet) -> f64 {
    let at = |s: f64| jet.coefficients().iter().rev().fold(0.0, |sum, coefficient| sum * s + coefficient.mid).abs();
    at(0.0).max(at(-1.0)).max(at(1.0)).min(jet.range().magnitude())
}

impl ResidualCell {
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.values.iter().chain(&self.residual).chain(&self.state).map(TaylorModel::bytes).sum::<usize>()
    }
}
