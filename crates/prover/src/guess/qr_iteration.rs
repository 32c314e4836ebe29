//! The complex Schur form by the QR iteration with Wilkinson's shift, with a checkpoint at each sweep.

use nalgebra::DMatrix;
use num_complex::Complex64 as Complex;
use pinnbound_checkpoint::checkpoint;

const MOST_SWEEPS_PER_ROW: usize = 60;
/// After so many sweeps without a new eigenvalue, one odd shift breaks the symmetry that stalls them.
const PATIENCE: usize = 10;

/// Turns rows `k` and `k + 1` by `[conj(c) conj(s); -s c]`.
struct Rotation {
    k: usize,
    c: Complex,
    s: Complex,
}

/// A unitary `Q` and a triangular `T` with `matrix ≈ Q T Q*`.
pub(super) fn schur(matrix: DMatrix<Complex>) -> Option<(DMatrix<Complex>, DMatrix<Complex>)> {
    let size = matrix.nrows();
    let negligible = f64::EPSILON * matrix.camax();
    let (mut unitary, mut h) = matrix.hessenberg().unpack();
    for last in (1..size).rev() {
        for sweep in 1.. {
            checkpoint(16 * size * last);
            let first = (1..=last).rev().find(|&k| h[(k, k - 1)].norm() <= negligible).unwrap_or(0);
            if first == last {
                break;
            } else if sweep > MOST_SWEEPS_PER_ROW {
                return None;
            }
            let kick =
                if sweep % PATIENCE == 0 { Complex::new(0.75, 0.4) * h[(last, last - 1)].norm() } else { 0.0.into() };
            let shift = wilkinson_shift(&h, last) + kick;
            let mut target = [h[(first, first)] - shift, h[(first + 1, first)]];
            for k in first..last {
                let rotation = Rotation::zeroing(k, target);
                rotation.turn_rows(&mut h, k.saturating_sub(1).max(first));
                rotation.turn_columns(&mut h, (k + 2).min(last));
                rotation.turn_columns(&mut unitary, size - 1);
                target = [h[(k + 1, k)], h[((k + 2).min(last), k)]];
            }
        }
    }
    Some((unitary, h.upper_triangle()))
}

/// The eigenvalue of the 2 by 2 block that ends in row `last` that is nearer to its last entry.
fn wilkinson_shift(h: &DMatrix<Complex>, last: usize) -> Complex {
    let corner = h[(last, last)];
    let half_gap = (h[(last - 1, last - 1)] - corner) / 2.0;
    let root = (half_gap * half_gap + h[(last - 1, last)] * h[(last, last - 1)]).sqrt();
    corner + if (half_gap + root).norm() < (half_gap - root).norm() { half_gap + root } else { half_gap - root }
}

impl Rotation {
    /// The one that makes the second of two entries zero.
    fn zeroing(k: usize, [upper, lower]: [Complex; 2]) -> Self {
        match upper.norm().hypot(lower.norm()) {
            0.0 => Self { k, c: 1.0.into(), s: 0.0.into() },
            length => Self { k, c: upper / length, s: lower / length },
        }
    }

    fn turn_rows(&self, matrix: &mut DMatrix<Complex>, first_column: usize) {
        let Self { k, c, s } = *self;
        for j in first_column..matrix.ncols() {
            let (upper, lower) = (matrix[(k, j)], matrix[(k + 1, j)]);
            matrix[(k, j)] = c.conj() * upper + s.conj() * lower;
            matrix[(k + 1, j)] = c * lower - s * upper;
        }
    }

    /// Multiplies by the adjoint from the right.
    fn turn_columns(&self, matrix: &mut DMatrix<Complex>, last_row: usize) {
        let Self { k, c, s } = *self;
        for i in 0..=last_row {
            let (left, right) = (matrix[(i, k)], matrix[(i, k + 1)]);
            matrix[(i, k)] = c * left + s * right;
            matrix[(i, k + 1)] = c.conj() * right - s.conj() * left;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::guess::spectrum::scrambled;

    #[test]
    fn factors_general_cyclic_and_defective_matrices() {
        let size = 70;
        let cycle = DMatrix::from_fn(size, size, |i, j| f64::from(i == (j + 1) % size));
        let jordan = DMatrix::from_fn(size, size, |i, j| f64::from(i == j || i == j + 1));
        for real in [scrambled(size, 1) + 3.0 * scrambled(size, 2), cycle, jordan] {
            let matrix = real.map(Complex::from);
            let (unitary, triangle) = schur(matrix.clone()).unwrap();
            assert!((&unitary * unitary.adjoint() - DMatrix::identity(size, size)).camax() < 1e-12);
            assert!((&unitary * triangle * unitary.adjoint() - matrix).camax() < 1e-12);
        }
    }
}
