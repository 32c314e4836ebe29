//! Bases and scales in which the error's equation is easy to bound.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64 as Complex;
use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{BoundMatrix, Interval, Unary};

use super::spectrum::{self, SchurForm, balance, power_of_two_near};
use crate::basis::LohnerBasis;
use crate::model::Model;

/// A basis follows the solutions until a row of its inverse is this long, and is then made orthonormal again.
/// One that only turns, as over many periods, is never changed, so that nothing is lost to wrapping.
pub(crate) const MAX_SKEW: f64 = 3.0;

/// A basis and an upper triangular matrix whose product is about a given matrix.
pub(crate) struct Factors {
    pub basis: LohnerBasis,
    pub triangle: DMatrix<f64>,
}

/// Keeps the directions of the matrix's columns unless they are too skew.
pub(crate) fn factor(matrix: &DMatrix<f64>, max_skew: f64) -> Option<Factors> {
    let size = matrix.nrows();
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    if (0..size).all(|j| (j + 1..size).all(|i| matrix[(i, j)] == 0.0)) {
        return Some(Factors { basis: LohnerBasis::identity(size), triangle: matrix.clone() });
    }
    let lengths = DVector::from_iterator(size, matrix.column_iter().map(|column| column.norm()));
    let columns = DMatrix::from_fn(size, size, |i, j| matrix[(i, j)] / lengths[j]);
    match columns.clone().lu().try_inverse() {
        Some(inverse) if inverse.row_iter().all(|row| row.norm() <= max_skew) => {
            Some(Factors { basis: LohnerBasis { columns, inverse }, triangle: DMatrix::from_diagonal(&lengths) })
        }
        _ => {
            let (orthonormal, triangle) = matrix.clone().qr().unpack();
            Some(Factors { basis: LohnerBasis::orthonormal(orthonormal), triangle })
        }
    }
}

/// Factors by which to divide the state's rows, so that they are of like size. `mean` holds the sizes of the
/// Jacobian's entries, averaged over the interval.
pub(crate) fn row_scales(model: &Model, mut mean: DMatrix<f64>) -> Vec<f64> {
    // A derivative is about as large as the rate at which it is damped, or else as the interval suggests.
    let slowest = model.highest_order() as f64 / model.length();
    // Balancing alone would stall along a long chain of derivatives, so it starts from those sizes.
    let mut first = vec![1.0; model.states];
    for (row, next) in model.shifts() {
        mean[(next, row)] = mean[(next, row)].max(mean[(next, next)].max(slowest).powi(2));
        first[next] = power_of_two_near(first[row] * slowest);
    }
    let scaled = DMatrix::from_fn(model.states, model.states, |i, j| mean[(i, j)] * (first[j] / first[i]));
    balance(&scaled, 1.0 / model.length()).into_iter().zip(first).map(|(scale, first)| scale * first).collect()
}

/// Bases to try for a constant matrix.
pub(crate) struct ConstantBases {
    /// The matrix's eigenvalues; empty if they were not found.
    pub roots: Vec<Complex>,
    /// Schur bases, bases closer to the eigenvectors, and the identity.
    pub bases: Vec<DMatrix<Complex>>,
}

pub(crate) fn for_constant_matrix(matrix: &DMatrix<Complex>, interval_length: f64) -> ConstantBases {
    let size = matrix.nrows();
    let scales = spectrum::balance(&matrix.map(Complex::norm), 1.0 / interval_length);
    let balanced = SchurForm::of(matrix, &scales);
    let mut bases = Vec::new();
    if size > 1 {
        let is_balanced = scales.iter().all(|&scale| scale == 1.0);
        let plain = if is_balanced { None } else { SchurForm::of(matrix, &vec![1.0; size]) };
        for form in plain.iter().chain(&balanced) {
            bases.extend([0.0, 30.0, 1e7].map(|limit| form.decoupled(limit)));
        }
        bases.dedup();
        bases.push(DMatrix::identity(size, size));
    }
    let roots = balanced.as_ref().map(SchurForm::values).unwrap_or_default();
    ConstantBases { roots, bases: bases.into_iter().map(rescaled).collect() }
}

/// Gives each column of `M` the length of the matching row of `M⁻¹`, which minimises cond(M) in the Frobenius norm.
fn rescaled(mut basis: DMatrix<Complex>) -> DMatrix<Complex> {
    checkpoint(basis.nrows().pow(3));
    if let Some(inverse) = basis.clone().lu().try_inverse() {
        for (mut column, row) in basis.column_iter_mut().zip(inverse.row_iter()) {
            column *= Complex::from((row.norm() / column.norm()).sqrt());
        }
    }
    basis
}

/// cond(M) in the 2-norm, for display.
pub(crate) fn condition_number(basis: &DMatrix<Complex>) -> Option<f64> {
    checkpoint(basis.nrows().pow(3));
    let values = basis.clone().try_svd(false, false, f64::EPSILON, 100 * basis.nrows())?.singular_values;
    Some(values.max() / values.min())
}

/// Whether a comparison system grows more slowly than `rate`, as it does when `rate I - C` has positive pivots.
pub(crate) fn grows_slower(diagonal: &[f64], sizes: &BoundMatrix, rate: f64) -> bool {
    let size = diagonal.len();
    let entry = |i: usize, j: usize| if i == j { rate - diagonal[i] } else { -sizes.get(i, j).get() };
    let mut matrix = DMatrix::from_fn(size, size, entry);
    (0..size).all(|pivot| {
        for i in pivot + 1..size {
            let factor = matrix[(i, pivot)] / matrix[(pivot, pivot)];
            (pivot + 1..size).for_each(|j| matrix[(i, j)] -= factor * matrix[(pivot, j)]);
        }
        matrix[(pivot, pivot)] > 0.0
    })
}

/// A node at which a mode that grows by these factors from node to node is nearly at its largest. Of those, the
/// nearest to `preferred`.
pub(crate) fn anchor(growths: impl Iterator<Item = f64>, preferred: usize) -> usize {
    let mut logarithms = vec![0.0];
    for growth in growths {
        let logarithm = Unary::Ln.range(Interval::point(growth.abs())).map_or(0.0, Interval::mid);
        logarithms.push(logarithms[logarithms.len() - 1] + logarithm);
    }
    let largest = logarithms.iter().copied().fold(0.0, f64::max);
    let high = (0..logarithms.len()).filter(|&node| logarithms[node] >= largest - 0.5);
    high.min_by_key(|node| node.abs_diff(preferred)).unwrap_or(0)
}
