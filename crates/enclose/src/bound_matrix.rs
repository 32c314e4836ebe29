//! Vectors and matrices of upper bounds, with their sums and products rounded up.

use std::ops::{Deref, DerefMut};

use nalgebra::DMatrix;
use pinnbound_checkpoint::checkpoint;

use crate::ball::Ball;
use crate::rounding::{TINY, up_after};
use crate::upper_bound::UpperBound;

/// Entrywise upper bounds on a vector's absolute values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BoundVector(Vec<UpperBound>);

impl BoundVector {
    /// The same bound for each entry.
    pub fn filled(length: usize, bound: UpperBound) -> Self {
        Self(vec![bound; length])
    }

    /// Of the zero vector.
    pub fn zeros(length: usize) -> Self {
        Self::filled(length, UpperBound::ZERO)
    }

    /// Of any vector within these balls.
    pub fn of(balls: &[Ball]) -> Self {
        balls.iter().map(|ball| ball.bound()).collect()
    }

    /// The sum, entry by entry.
    pub fn plus(&self, other: &[UpperBound]) -> Self {
        self.iter().zip(other).map(|(&a, &b)| (a + b).up()).collect()
    }

    /// With one bound added to each entry.
    pub fn plus_each(&self, addend: UpperBound) -> Self {
        self.iter().map(|&entry| (entry + addend).up()).collect()
    }

    /// Makes this a bound on `other` too.
    pub fn raise(&mut self, other: &[UpperBound]) {
        self.iter_mut().zip(other).for_each(|(entry, &other)| *entry = entry.max(other));
    }

    /// At least the maximum norm.
    pub fn norm(&self) -> UpperBound {
        UpperBound::largest(self.iter().copied())
    }

    /// Whether every entry has a bound.
    pub fn is_finite(&self) -> bool {
        self.iter().all(|entry| entry.is_finite())
    }
}

impl Deref for BoundVector {
    type Target = [UpperBound];

    #[inline]
    fn deref(&self) -> &[UpperBound] {
        &self.0
    }
}

impl DerefMut for BoundVector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [UpperBound] {
        &mut self.0
    }
}

impl From<Vec<UpperBound>> for BoundVector {
    fn from(entries: Vec<UpperBound>) -> Self {
        Self(entries)
    }
}

impl FromIterator<UpperBound> for BoundVector {
    #[inline]
    fn from_iter<I: IntoIterator<Item = UpperBound>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

/// Entrywise upper bounds on a matrix's absolute values.
#[derive(Clone, Debug)]
pub struct BoundMatrix {
    columns: usize,
    /// Row after row.
    entries: Vec<UpperBound>,
}

impl BoundMatrix {
    /// From the entry for each row and column.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> UpperBound) -> Self {
        Self { columns, entries: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect() }
    }

    /// Of a matrix that is meant exactly.
    pub fn of(matrix: &DMatrix<f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| UpperBound::of(matrix[(i, j)]))
    }

    /// Of the identity.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| if i == j { UpperBound::ONE } else { UpperBound::ZERO })
    }

    /// Each row in turn.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[UpperBound]> {
        self.entries.chunks_exact(self.columns)
    }

    /// Row `i`.
    pub fn row(&self, i: usize) -> &[UpperBound] {
        &self.entries[i * self.columns..][..self.columns]
    }

    /// The entry in row `i` and column `j`.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> UpperBound {
        self.entries[i * self.columns + j]
    }

    /// Of the transposed matrix.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows().len(), |i, j| self.get(j, i))
    }

    /// The product with a vector.
    pub fn apply(&self, vector: &[UpperBound]) -> BoundVector {
        checkpoint(100 + self.entries.len());
        self.rows().map(|row| UpperBound::dot(row, vector)).collect()
    }

    /// The product with a matrix.
    pub fn times(&self, other: &Self) -> Self {
        let others: Vec<f64> = other.entries.iter().map(|entry| entry.get()).collect();
        let mut sums = vec![0.0; self.rows().len() * other.columns];
        for (sums, row) in sums.chunks_exact_mut(other.columns).zip(self.rows()) {
            checkpoint(others.len());
            for (factor, other_row) in row.iter().zip(others.chunks_exact(other.columns)) {
                let factor = factor.get();
                sums.iter_mut().zip(other_row).for_each(|(sum, entry)| *sum += factor * entry);
            }
        }
        let entries = sums.into_iter().map(|sum| UpperBound::rounded(up_after(sum, self.columns + 1))).collect();
        Self { columns: other.columns, entries }
    }

    /// The sum.
    pub fn plus(&self, other: &Self) -> Self {
        let entries = self.entries.iter().zip(&other.entries).map(|(&a, &b)| (a + b).up()).collect();
        Self { columns: self.columns, entries }
    }

    /// The product with a number.
    pub fn scaled(&self, factor: UpperBound) -> Self {
        Self { columns: self.columns, entries: self.entries.iter().map(|&entry| (entry * factor).up()).collect() }
    }

    /// The largest row sum, which is the norm that goes with the maximum norm of vectors.
    pub fn norm(&self) -> UpperBound {
        UpperBound::largest(self.rows().map(|row| UpperBound::sum(row.iter().copied())))
    }

    /// At least `K + K² + K³ + …`, or `None` if that cannot be shown to converge.
    ///
    /// A positive `X` with `K + K X < X` shows both. Being entrywise, this is indifferent to the units of the rows.
    pub fn geometric_tail(&self) -> Option<Self> {
        let floor = Self::from_fn(self.columns, self.columns, |_, _| UpperBound::of(64.0 * TINY));
        let mut tail = self.scaled(UpperBound::ONE);
        for _ in 0..24 {
            let trial = tail.scaled(UpperBound::of(1.0 + 1.0 / 16.0)).plus(&floor);
            tail = self.plus(&self.times(&trial));
            if tail.entries.iter().zip(&trial.entries).all(|(next, tried)| next < tried) {
                return Some(tail);
            }
        }
        None
    }
}
