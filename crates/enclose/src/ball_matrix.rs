//! Matrices of balls.

use nalgebra::DMatrix;
use pinnbound_checkpoint::checkpoint;

use crate::ball::Ball;
use crate::bound_matrix::BoundMatrix;
use crate::rounding::{UNIT, up, up_after};

/// Every matrix within `rad` of `mid`, entry by entry.
#[derive(Clone, Debug)]
pub struct BallMatrix {
    /// The entries' midpoints.
    pub mid: DMatrix<f64>,
    /// The entries' radii.
    pub rad: DMatrix<f64>,
}

impl BallMatrix {
    /// With no radii.
    pub fn exact(mid: DMatrix<f64>) -> Self {
        Self { rad: DMatrix::zeros(mid.nrows(), mid.ncols()), mid }
    }

    /// The exact identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::exact(DMatrix::identity(size, size))
    }

    /// From the entry in each row and column.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Ball) -> Self {
        let balls = DMatrix::from_fn(rows, columns, entry);
        Self { mid: balls.map(|ball| ball.mid), rad: balls.map(|ball| ball.rad) }
    }

    /// The entry in row `i` and column `j`.
    pub fn get(&self, i: usize, j: usize) -> Ball {
        Ball { mid: self.mid[(i, j)], rad: self.rad[(i, j)] }
    }

    /// Replaces the entry in row `i` and column `j`.
    pub fn set(&mut self, i: usize, j: usize, entry: Ball) {
        self.mid[(i, j)] = entry.mid;
        self.rad[(i, j)] = entry.rad;
    }

    /// At least the magnitude of each entry.
    pub fn bounds(&self) -> BoundMatrix {
        BoundMatrix::from_fn(self.mid.nrows(), self.mid.ncols(), |i, j| self.get(i, j).bound())
    }

    /// Contains the product with every member of `vector`.
    pub fn apply(&self, vector: &[Ball]) -> Vec<Ball> {
        checkpoint(4 * self.mid.len());
        let row = |i| Ball::dot(vector.iter().enumerate().map(|(j, &entry)| (self.get(i, j), entry)));
        (0..self.mid.nrows()).map(row).collect()
    }

    /// The bound of [`Ball::dot`], column by column.
    pub fn times(&self, other: &Self) -> Self {
        let (rows, inner) = self.mid.shape();
        let mut product = Self::exact(DMatrix::zeros(rows, other.mid.ncols()));
        let columns =
            product.mid.as_mut_slice().chunks_exact_mut(rows).zip(product.rad.as_mut_slice().chunks_exact_mut(rows));
        for (j, (mids, rads)) in columns.enumerate() {
            checkpoint(3 * rows * inner);
            let terms = self.mid.as_slice().chunks_exact(rows).zip(self.rad.as_slice().chunks_exact(rows));
            for (k, (own_mids, own_rads)) in terms.enumerate() {
                let factor = other.get(k, j);
                let (spread, size) = (up(factor.rad + inner as f64 * UNIT * factor.mid.abs()), factor.magnitude());
                for i in 0..rows {
                    mids[i] += own_mids[i] * factor.mid;
                    rads[i] += own_mids[i].abs() * spread + own_rads[i] * size;
                }
            }
            rads.iter_mut().for_each(|rad| *rad = up_after(*rad, 2 * inner + 4));
        }
        product
    }

    /// Contains every sum of members.
    pub fn plus(&self, other: &Self) -> Self {
        Self::from_fn(self.mid.nrows(), self.mid.ncols(), |i, j| self.get(i, j) + other.get(i, j))
    }

    /// Contains every difference of members.
    pub fn minus(&self, other: &Self) -> Self {
        Self::from_fn(self.mid.nrows(), self.mid.ncols(), |i, j| self.get(i, j) - other.get(i, j))
    }

    /// Encloses the inverse of every member, or is `None` if some member may have none.
    ///
    /// For any `R`, with `K = I - R A`: `A⁻¹ = R + (K + K² + …) R`.
    pub fn inverse(&self) -> Option<Self> {
        let size = self.mid.nrows();
        // Equal rows, so that pivots are not chosen by the rows' units.
        let scales: Vec<f64> = self.mid.row_iter().map(|row| 1.0 / row.amax()).collect();
        let balanced = DMatrix::from_fn(size, size, |i, j| self.mid[(i, j)] * scales[i]);
        if !balanced.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        checkpoint(size.pow(3));
        let guess = balanced.lu().try_inverse()?;
        let guess = Self::exact(DMatrix::from_fn(size, size, |i, j| guess[(i, j)] * scales[j]));
        let tail = Self::identity(size).minus(&guess.times(self)).bounds().geometric_tail()?;
        let spread = tail.times(&guess.bounds());
        Some(Self { rad: DMatrix::from_fn(size, size, |i, j| spread.get(i, j).get()), mid: guess.mid })
    }
}
