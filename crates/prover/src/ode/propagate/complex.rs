//! A complex matrix as a real one, with a block of two by two for each entry. It acts on real and imaginary parts in turn.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, Interval, UpperBound};

use crate::tiling::Direction;

/// From each entry's real and imaginary part.
pub(in crate::ode) fn blocks(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> [Ball; 2]) -> BallMatrix {
    BallMatrix::from_fn(2 * rows, 2 * columns, |i, j| {
        let [re, im] = entry(i / 2, j / 2);
        [[re, -im], [im, re]][i % 2][j % 2]
    })
}

pub(in crate::ode) fn exact_blocks(matrix: &DMatrix<Complex64>) -> BallMatrix {
    blocks(matrix.nrows(), matrix.ncols(), |i, j| [matrix[(i, j)].re, matrix[(i, j)].im].map(Ball::exact))
}

/// At least the modulus of each entry.
pub(in crate::ode) fn moduli(blocks: &BallMatrix) -> BoundMatrix {
    BoundMatrix::from_fn(blocks.mid.nrows() / 2, blocks.mid.ncols() / 2, |i, j| {
        UpperBound::length(&[blocks.get(2 * i, 2 * j).bound(), blocks.get(2 * i + 1, 2 * j).bound()])
    })
}

/// At least the real part of each diagonal entry, with its sign turned when time runs backward.
pub(in crate::ode) fn growth_rates(blocks: &BallMatrix, direction: Direction) -> Vec<f64> {
    (0..blocks.mid.nrows()).step_by(2).map(|i| Interval::from(blocks.get(i, i) * direction.sign()).hi).collect()
}
