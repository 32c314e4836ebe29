//! Matrices of balls, and matrices of upper bounds with their products rounded up.

use nalgebra::DMatrix;

use super::ball::Ball;
use super::rounding::{TINY, UNIT, dot_up, highest, sum_up, up, up_after};

/// Entrywise upper bounds on absolute values, row after row.
#[derive(Clone, Debug)]
pub(crate) struct Magnitudes {
    columns: usize,
    entries: Vec<f64>,
}

impl Magnitudes {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { columns, entries: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect() }
    }

    pub fn of(matrix: &DMatrix<f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].abs())
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.entries.chunks_exact(self.columns)
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.columns..][..self.columns]
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.entries[i * self.columns + j]
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        self.rows().map(|row| dot_up(row, vector)).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut entries = vec![0.0; self.rows().len() * other.columns];
        for (sums, row) in entries.chunks_exact_mut(other.columns).zip(self.rows()) {
            for (factor, other_row) in row.iter().zip(other.rows()) {
                sums.iter_mut().zip(other_row).for_each(|(sum, entry)| *sum += factor * entry);
            }
            sums.iter_mut().for_each(|sum| *sum = up_after(*sum, self.columns + 1));
        }
        Self { columns: other.columns, entries }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            columns: self.columns,
            entries: self.entries.iter().zip(&other.entries).map(|(a, b)| up(a + b)).collect(),
        }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { columns: self.columns, entries: self.entries.iter().map(|entry| up(entry * factor)).collect() }
    }

    /// The largest row sum.
    pub fn norm(&self) -> f64 {
        highest(self.rows().map(|row| sum_up(row.iter().copied())))
    }

    /// At least `K + K² + K³ + …`, or `None` if that cannot be shown to converge.
    ///
    /// A positive `X` with `K + K X < X` shows both. Being entrywise, this is indifferent to the units of the rows.
    pub fn geometric_tail(&self) -> Option<Self> {
        let mut tail = self.scaled(1.0);
        for _ in 0..24 {
            let trial =
                tail.scaled(1.0 + 1.0 / 16.0).plus(&Self::from_fn(self.columns, self.columns, |_, _| 64.0 * TINY));
            tail = self.plus(&self.times(&trial));
            if tail.entries.iter().zip(&trial.entries).all(|(next, tried)| next < tried) {
                return Some(tail);
            }
        }
        None
    }
}

/// Every matrix within `rad` of `mid`, entry by entry.
#[derive(Clone, Debug)]
pub(crate) struct BallMatrix {
    pub mid: DMatrix<f64>,
    pub rad: DMatrix<f64>,
}

impl BallMatrix {
    pub fn exact(mid: DMatrix<f64>) -> Self {
        Self { rad: DMatrix::zeros(mid.nrows(), mid.ncols()), mid }
    }

    pub fn identity(size: usize) -> Self {
        Self::exact(DMatrix::identity(size, size))
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Ball) -> Self {
        let balls = DMatrix::from_fn(rows, columns, entry);
        Self { mid: balls.map(|ball| ball.mid), rad: balls.map(|ball| ball.rad) }
    }

    pub fn get(&self, i: usize, j: usize) -> Ball {
        Ball { mid: self.mid[(i, j)], rad: self.rad[(i, j)] }
    }

    pub fn magnitudes(&self) -> Magnitudes {
        Magnitudes::from_fn(self.mid.nrows(), self.mid.ncols(), |i, j| self.get(i, j).magnitude())
    }

    pub fn apply(&self, vector: &[Ball]) -> Vec<Ball> {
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

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_fn(self.mid.nrows(), self.mid.ncols(), |i, j| self.get(i, j) + other.get(i, j))
    }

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
        let guess = balanced.lu().try_inverse()?;
        let guess = Self::exact(DMatrix::from_fn(size, size, |i, j| guess[(i, j)] * scales[j]));
        let tail = Self::identity(size).minus(&guess.times(self)).magnitudes().geometric_tail()?;
        let spread = tail.times(&guess.magnitudes());
        Some(Self { rad: DMatrix::from_fn(size, size, |i, j| spread.get(i, j)), mid: guess.mid })
    }
}
