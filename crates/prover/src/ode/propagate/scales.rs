//! The diagonal of `D`, by which the state's rows are divided so that they are of like size.
//!
//! Soundness needs each to be a power of two within 2^±400, so that their ratios are exact. Which ones they are only
//! changes the steps' length and the tightness.

use std::sync::Arc;

use nalgebra::DMatrix;
use pinnbound_enclose::{BoundMatrix, UpperBound};

use super::coefficients::Coefficients;
use crate::basis::LohnerBasis;
use crate::guess::bases;
use crate::model::Model;

/// Scales are changed for a cell that takes this many steps with them, and that many times more than with its own.
const MANY_STEPS: f64 = 8.0;
const WORTH_CHANGING: f64 = 3.0;

/// Where a row is flat at a singular end, they are changed whenever they differ from a cell's own by more than this factor.
const FAR_APART: f64 = 4.0;

/// A change skews the basis, so none is by more than this factor.
const LARGEST_CHANGE: f64 = 256.0;

/// The error is `D Q w`.
#[derive(Clone)]
pub(super) struct ScaledBasis {
    pub scales: Arc<[f64]>,
    pub basis: LohnerBasis,
}

impl ScaledBasis {
    /// Moves toward the scales that suit a cell. `D Q` stays exactly what it was, and so do the coordinates.
    pub fn suit(&mut self, model: &Model, cell: &Coefficients) {
        let Some(wanted) = better(model, cell, &self.scales) else { return };
        let changes: Vec<f64> = wanted.iter().zip(self.scales.iter()).map(|(wanted, own)| wanted / own).collect();
        let mean = (changes.iter().map(|change| change.ln()).sum::<f64>() / changes.len() as f64).exp();
        let changed = |(own, change): (&f64, &f64)| own * (change / mean).clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE);
        let scales: Arc<[f64]> = self.scales.iter().zip(&changes).map(changed).map(power_of_two).collect();
        let LohnerBasis { columns, inverse } = &self.basis;
        let by_rows = |matrix: &DMatrix<f64>, from: &[f64], to: &[f64]| {
            matrix.map_with_location(|i, _, entry| entry * (from[i] / to[i]))
        };
        let rescaled = by_rows(columns, &self.scales, &scales);
        // Only an underflow can spoil that.
        if by_rows(&rescaled, &scales, &self.scales) == *columns {
            let inverse = by_rows(&inverse.transpose(), &scales, &self.scales).transpose();
            *self = Self { scales, basis: LohnerBasis { columns: rescaled, inverse } };
        }
    }
}

/// For all of these cells together.
pub(super) fn over(model: &Model, cells: &[&Coefficients]) -> Vec<f64> {
    let weighted = cells.iter().map(|cell| cell.sizes(model) * (cell.cell.width() / model.length()));
    balanced(model, weighted.fold(DMatrix::zeros(model.states, model.states), |sum, sizes| sum + sizes))
}

/// The `usual` ones, unless they do not suit the start. The very first cell may be the sliver at a singular end.
pub(super) fn first(model: &Model, cells: &[&Coefficients], usual: Vec<f64>) -> Vec<f64> {
    cells.iter().take(2).find_map(|cell| better(model, cell, &usual)).unwrap_or(usual)
}

/// About the norm of `D⁻¹ A D` on a cell.
pub(super) fn speed(model: &Model, cell: &Coefficients, scales: &[f64]) -> f64 {
    let sizes = cell.sizes(model);
    let entry = |i: usize, j: usize| UpperBound::of(sizes[(i, j)] * (scales[j] / scales[i]));
    BoundMatrix::from_fn(model.states, model.states, entry).norm().get()
}

/// About how many short steps a cell takes with its own scales.
pub(super) fn fewest_steps(model: &Model, cell: &Coefficients) -> f64 {
    cell.cell.width() * speed(model, cell, &balanced(model, cell.sizes(model)))
}

/// A cell's own scales, if they are worth changing to.
fn better(model: &Model, cell: &Coefficients, scales: &[f64]) -> Option<Vec<f64>> {
    let mut rates = model.singular_ends.iter().flat_map(|end| &end.rates);
    if model.is_plain {
        return None;
    } else if model.highest_order() == 1 && rates.any(|rate| rate.flatness > 0) {
        // A flat row's size runs through many powers of ten, which the steps' length does not show.
        let own = balanced(model, cell.sizes(model));
        let ratios = || own.iter().zip(scales).map(|(own, present)| own / present);
        let spread = ratios().fold(0.0, f64::max) / ratios().fold(f64::INFINITY, f64::min);
        let is_sliver = model.singular_ends.iter().any(|end| end.sliver.contains(cell.cell.centre));
        return (spread > FAR_APART && !is_sliver).then_some(own);
    }
    let present = speed(model, cell, scales);
    let own = (present * cell.cell.width() > MANY_STEPS).then(|| balanced(model, cell.sizes(model)))?;
    (present > WORTH_CHANGING * speed(model, cell, &own)).then_some(own)
}

fn balanced(model: &Model, sizes: DMatrix<f64>) -> Vec<f64> {
    bases::row_scales(model, sizes).into_iter().map(power_of_two).collect()
}

fn power_of_two(guess: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    let in_range = if guess.is_nan() { 1.0 } else { guess.clamp(0.5_f64.powi(400), 2_f64.powi(400)) };
    f64::from_bits(in_range.to_bits() & !MANTISSA)
}
