//! One step of a moving frame: a polynomial `Y` with `Y' ≈ A Y`, and how nearly it carries the error.
//!
//! With `e = Y w` on the step, `w' = Y⁻¹ (A Y - Y') w + Y⁻¹ r`. The defect `A Y - Y'` is bounded term by term. So is that
//! of a second polynomial `Z` with `Z' ≈ -Z A`, which keeps `Z Y` near the identity and so bounds `Y⁻¹`.

use nalgebra::DMatrix;

use crate::arithmetic::rounding::{UNIT, down, highest, sum_up, up, up_after};
use crate::arithmetic::{Ball, BallMatrix, Enclosure, Magnitudes};

const MAX_TERMS: usize = 40;

/// A frame follows the solutions until a row of its inverse is this long, and is then made orthonormal again.
/// Frames that only turn, as over many periods, are never changed, so that nothing is lost to wrapping.
pub(super) const MAX_SKEW: f64 = 3.0;

/// An entry of `A` in the step's variable, which runs from 0 to 1, times the step's signed length.
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub function: Enclosure,
}

/// A basis with columns of unit length, and an approximate inverse.
#[derive(Clone)]
pub(super) struct Frame {
    pub basis: DMatrix<f64>,
    pub inverse: DMatrix<f64>,
}

/// With `f` the sizes of `Y⁻¹ r` summed over the step and `a = |w| + f` for the coordinates `w` at its start:
/// on the step `|w| ≤ a + leak ‖a‖∞`, and the next frame's coordinates differ from `transition · w` by at most
/// `|transition| f + slip ‖a‖∞`.
pub(super) struct Passage {
    /// At least `|Y|` and `|Y⁻¹|` throughout the step.
    pub sizes: Magnitudes,
    pub inverse_sizes: Magnitudes,
    pub leak: f64,
    /// Upper triangular.
    pub transition: DMatrix<f64>,
    pub slip: f64,
}

impl Frame {
    pub fn orthonormal(basis: DMatrix<f64>) -> Self {
        Self { inverse: basis.transpose(), basis }
    }

    /// At least `‖inverse · basis - I‖∞`.
    fn miss(&self) -> f64 {
        let product = BallMatrix::exact(self.inverse.clone()).times(&BallMatrix::exact(self.basis.clone()));
        product.minus(&BallMatrix::identity(self.basis.nrows())).magnitudes().norm()
    }

    /// The frame after a step with these entries, or `None` if the step is too inexact to use.
    pub fn pass(&self, entries: &[Entry], max_skew: f64) -> Option<(Passage, Self)> {
        let size = self.basis.nrows();
        let forward = Solution::new(entries, &self.basis, false);
        let adjoint = Solution::new(entries, &self.inverse.transpose(), true);
        let [adjoint_sizes, adjoint_defect] =
            [&adjoint.sizes, &adjoint.defect].map(|matrix| Magnitudes::from_fn(size, size, |i, j| matrix.get(j, i)));
        let product_norm = |a: &Magnitudes, b: &Magnitudes| highest(a.apply(&b.apply(&vec![1.0; size])));
        // (Z Y)' = (Z' + Z A) Y + Z (Y' - A Y).
        let miss = up(self.miss()
            + product_norm(&adjoint_defect, &forward.sizes)
            + product_norm(&adjoint_sizes, &forward.defect));
        let spill = geometric_tail(miss)?;
        let tallest: Vec<f64> = (0..size).map(|j| highest(adjoint.sizes.row(j).iter().copied())).collect();
        let inverse_sizes = Magnitudes::from_fn(size, size, |i, j| up(adjoint_sizes.get(i, j) + spill * tallest[j]));
        let leak = geometric_tail(product_norm(&inverse_sizes, &forward.defect))?;

        let (next, transition) = Self::following(&forward.end.mid, max_skew)?;
        let rebuilt = BallMatrix::exact(next.basis.clone()).times(&BallMatrix::exact(transition.clone()));
        let inverse_norm = up(Magnitudes::of(&next.inverse).norm() * (1.0 + geometric_tail(next.miss())?));
        let leftover = up(inverse_norm * forward.end.minus(&rebuilt).magnitudes().norm());
        let slip = up(Magnitudes::of(&transition).norm() * leak + leftover * (1.0 + leak));
        Some((Passage { sizes: forward.sizes, inverse_sizes, leak, transition, slip }, next))
    }

    /// A frame and a triangle whose product is about `end`.
    fn following(end: &DMatrix<f64>, max_skew: f64) -> Option<(Self, DMatrix<f64>)> {
        if !end.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        if (0..end.ncols()).all(|j| (j + 1..end.nrows()).all(|i| end[(i, j)] == 0.0)) {
            return Some((Self::orthonormal(DMatrix::identity(end.nrows(), end.ncols())), end.clone()));
        }
        let lengths = nalgebra::DVector::from_iterator(end.ncols(), end.column_iter().map(|column| column.norm()));
        let basis = DMatrix::from_fn(end.nrows(), end.ncols(), |i, j| end[(i, j)] / lengths[j]);
        match basis.clone().lu().try_inverse() {
            Some(inverse) if inverse.row_iter().all(|row| row.norm() <= max_skew) => {
                Some((Self { basis, inverse }, DMatrix::from_diagonal(&lengths)))
            }
            _ => {
                let (orthonormal, triangle) = end.clone().qr().unpack();
                Some((Self::orthonormal(orthonormal), triangle))
            }
        }
    }
}

/// At least `x + x² + …`, for `x < 1/2`.
fn geometric_tail(x: f64) -> Option<f64> {
    (x < 0.5).then(|| up(x / down(1.0 - x)))
}

/// A Taylor polynomial of the solution of `Y' = A Y`, or of `Y' = -Aᵀ Y`, on `[0, 1]`.
struct Solution {
    end: BallMatrix,
    sizes: Magnitudes,
    defect: Magnitudes,
}

impl Solution {
    fn new(entries: &[Entry], start: &DMatrix<f64>, adjoint: bool) -> Self {
        let size = start.nrows();
        let place = |entry: &Entry| {
            if adjoint { (entry.column * size, entry.row * size) } else { (entry.row * size, entry.column * size) }
        };
        let degree = entries.iter().map(|entry| entry.function.coefficients.len()).max().unwrap_or(0);
        // Each term is a matrix, row after row.
        let (mut terms, mut small_in_a_row) = (vec![start.transpose().as_slice().to_vec()], 0);
        while terms.len() < MAX_TERMS && (small_in_a_row < 2 || terms.len() <= degree) {
            let mut next = vec![0.0; size * size];
            for entry in entries {
                let (to, from) = place(entry);
                for (coefficient, term) in entry.function.coefficients.iter().zip(terms.iter().rev()) {
                    next[to..][..size]
                        .iter_mut()
                        .zip(&term[from..][..size])
                        .for_each(|(sum, value)| *sum += coefficient * value);
                }
            }
            let divisor = if adjoint { -1.0 } else { 1.0 } * terms.len() as f64;
            next.iter_mut().for_each(|value| *value /= divisor);
            small_in_a_row = if next.iter().all(|value| value.abs() < 1e-17) { small_in_a_row + 1 } else { 0 };
            terms.push(next);
        }

        // tails[m] bounds the terms from m on.
        let mut tails: Vec<Vec<f64>> =
            terms.iter().map(|term| term.iter().map(|value| value.abs()).collect()).collect();
        for m in (1..tails.len()).rev() {
            let (earlier, later) = tails.split_at_mut(m);
            earlier[m - 1].iter_mut().zip(&later[0]).for_each(|(tail, later)| *tail = up(*tail + later));
        }
        // Below the last term the defect is the recurrence's rounding; from there on it is all of A Y.
        let mut products = vec![2; size];
        entries.iter().for_each(|entry| products[place(entry).0 / size] += entry.function.coefficients.len());
        let (mut defect, last) = (vec![0.0; size * size], terms.len() - 1);
        for entry in entries {
            let ((to, from), function) = (place(entry), &entry.function);
            let rounding = up(products[to / size] as f64 * UNIT * function.magnitude());
            let truncated = function
                .coefficients
                .iter()
                .enumerate()
                .map(|(j, coefficient)| (coefficient.abs(), last.saturating_sub(j)));
            for (factor, m) in truncated.chain([(up(rounding + function.radius), 0)]) {
                defect[to..][..size]
                    .iter_mut()
                    .zip(&tails[m][from..][..size])
                    .for_each(|(sum, tail)| *sum += factor * tail);
            }
        }
        let end = |k: usize| terms.iter().rev().fold(Ball::ZERO, |sum, term| sum + Ball::exact(term[k]));
        // The first two terms are largest at an end, which matters where a solution decays.
        let size_at = |k: usize| {
            let line = highest([terms[0][k].abs(), (terms[0][k] + terms[1][k]).abs()]);
            sum_up([up(line), tails[2][k]])
        };
        Self {
            end: BallMatrix::from_fn(size, size, |i, j| end(i * size + j)),
            sizes: Magnitudes::from_fn(size, size, |i, j| size_at(i * size + j)),
            defect: Magnitudes::from_fn(size, size, |i, j| up_after(defect[i * size + j], 4 * products[i])),
        }
    }
}
