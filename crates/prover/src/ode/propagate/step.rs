//! One step of Lohner's method: how the error's coordinates change in a frame `Y(s)` that nearly solves `Y' = A Y`.
//!
//! The step's variable `s` runs from 0 to 1, and `Y(0) = Q` is the basis. The scaled error is `Y w`, so that
//! `w' = Y⁻¹ (A Y - Y') w + Y⁻¹ r`, where `A` and `r` are scaled as `lohner` says. Norms are maximum norms, and `|·|` is
//! taken entry by entry.

use nalgebra::DMatrix;
use pinnbound_enclose::{BallMatrix, BoundMatrix, BoundVector, UpperBound};

use super::coefficients::Entry;
use super::fundamental::{Equation, FundamentalMatrix};
use crate::basis::LohnerBasis;
use crate::guess::bases::{self, Factors};

/// What one step does to any error, whatever its sources.
pub(super) struct StepEnclosure {
    /// At least `|Y|` and `|Y⁻¹|` throughout the step.
    sizes: BoundMatrix,
    inverse_sizes: BoundMatrix,
    /// `γ` of Lemma 9.
    defect_gain: UpperBound,
    /// `R` of Lemma 10, which is upper triangular, and its `σ`.
    pub transition: DMatrix<f64>,
    pub transition_error: UpperBound,
}

impl StepEnclosure {
    /// The step from `basis` with these entries of `A`, and the next step's basis. `None` if it is too inexact to use.
    pub fn new(entries: &[Entry], basis: &LohnerBasis, max_skew: f64) -> Option<(Self, LohnerBasis)> {
        let y = FundamentalMatrix::new(entries, &basis.columns, Equation::Direct);
        let inverse_sizes = inverse_sizes(entries, basis, &y)?;
        let defect_gain = defect_gain(&inverse_sizes, &y.defect)?;
        let Factors { basis: next, triangle } = bases::factor(&y.end.mid, max_skew)?;
        let transition = triangle.upper_triangle();
        let transition_error = transition_error(&y.end, &next, &transition, defect_gain)?;
        Some((Self { sizes: y.sizes, inverse_sizes, defect_gain, transition, transition_error }, next))
    }

    /// `f` of Lemma 9, from at least the integral of the scaled residual's size plus the scaled jumps' sizes.
    pub fn forcing(&self, sources: &[UpperBound]) -> BoundVector {
        self.inverse_sizes.apply(sources)
    }

    /// Lemma 9. With `a = |w(0)| + f`, the scaled error is at most `|Y| (a + γ ‖a‖)` throughout the step.
    pub fn highest(&self, a: &BoundVector) -> BoundVector {
        self.sizes.apply(&a.plus_each((self.defect_gain * a.norm()).up()))
    }

    /// Lemma 10. `|R| a + σ ‖a‖`. With `a = |w(0)| + f`, this bounds the coordinates in the next basis.
    pub fn carried(&self, a: &BoundVector) -> BoundVector {
        BoundMatrix::of(&self.transition).apply(a).plus_each((self.transition_error * a.norm()).up())
    }
}

/// Lemma 8. A second polynomial `Z` nearly solves `Z' = -Z A` from `Z(0) = P`, the basis's approximate inverse. Since
/// `(Z Y)' = (Z' + Z A) Y - Z (A Y - Y')`, the two defects give `‖Z Y - I‖ ≤ μ`. If `μ < 1`, then `Y` is invertible and
/// `|Y⁻¹|_ij ≤ |Z|_ij + μ / (1 - μ) · max_k |Z|_kj`.
fn inverse_sizes(entries: &[Entry], basis: &LohnerBasis, y: &FundamentalMatrix) -> Option<BoundMatrix> {
    let z_transposed = FundamentalMatrix::new(entries, &basis.inverse.transpose(), Equation::Adjoint);
    let z_sizes = z_transposed.sizes.transposed();
    let z_defect = z_transposed.defect.transposed();
    let mu = (inverse_error(basis) + product_norm(&z_defect, &y.sizes) + product_norm(&z_sizes, &y.defect)).up();
    let tail = geometric_tail(mu)?;
    let column_maxima: BoundVector =
        z_transposed.sizes.rows().map(|column| UpperBound::largest(column.iter().copied())).collect();
    let size = column_maxima.len();
    Some(BoundMatrix::from_fn(size, size, |i, j| (z_sizes.get(i, j) + tail * column_maxima[j]).up()))
}

/// `γ = κ / (1 - κ)` of Lemma 9, where `κ ≥ ‖Y⁻¹ (A Y - Y')‖`. The defect changes `w` by at most `γ ‖a‖` on the step.
fn defect_gain(inverse_sizes: &BoundMatrix, defect: &BoundMatrix) -> Option<UpperBound> {
    geometric_tail(product_norm(inverse_sizes, defect))
}

/// `σ = ‖R‖ γ + λ (1 + γ)` of Lemma 10, where `λ ≥ ‖Q₊⁻¹‖ ‖Y(1) - Q₊ R‖` for the next basis `Q₊`.
fn transition_error(
    end: &BallMatrix,
    next: &LohnerBasis,
    transition: &DMatrix<f64>,
    gamma: UpperBound,
) -> Option<UpperBound> {
    let inverse_norm = BoundMatrix::of(&next.inverse).norm().times_one_plus(geometric_tail(inverse_error(next))?).up();
    let factored = BallMatrix::exact(next.columns.clone()).times(&BallMatrix::exact(transition.clone()));
    let lambda = (inverse_norm * end.minus(&factored).bounds().norm()).up();
    Some((BoundMatrix::of(transition).norm() * gamma + lambda.times_one_plus(gamma)).up())
}

/// At least `‖P Q - I‖`, for a basis `Q` and its approximate inverse `P`.
fn inverse_error(basis: &LohnerBasis) -> UpperBound {
    let product = BallMatrix::exact(basis.inverse.clone()).times(&BallMatrix::exact(basis.columns.clone()));
    product.minus(&BallMatrix::identity(basis.columns.nrows())).bounds().norm()
}

/// At least the norm of a product of square matrices, without forming it.
fn product_norm(left: &BoundMatrix, right: &BoundMatrix) -> UpperBound {
    left.apply(&right.apply(&BoundVector::filled(right.rows().len(), UpperBound::ONE))).norm()
}

/// At least `x / (1 - x)`. Any `x < 1` would be sound, but one of 1/2 or more is of no use.
fn geometric_tail(x: UpperBound) -> Option<UpperBound> {
    (x.get() < 0.5).then(|| x.over_one_minus(x))
}
