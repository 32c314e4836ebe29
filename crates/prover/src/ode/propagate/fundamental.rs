//! A matrix polynomial `Y` that nearly solves `Y' = A Y` for `s` in `[0, 1]`, with its defect `A Y - Y'` bounded.
//!
//! `A(s)` is `Σ A_j s^j` plus a remainder of size `ρ`, and `Y(s)` is `Σ Y_k s^k` for `k` up to `m`.

use nalgebra::DMatrix;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Unrounded, UpperBound};

use super::coefficients::Entry;

const MOST_TERMS: usize = 40;

/// The series ends after two terms in a row below this. Only tightness depends on it.
const NEGLIGIBLE: f64 = 1e-17;

/// Which equation is solved.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Equation {
    /// `Y' = A Y`.
    Direct,
    /// `Y' = -Aᵀ Y`, which the transposed inverse of a solution of the other obeys.
    Adjoint,
}

pub(super) struct FundamentalMatrix {
    /// Encloses `Y(1)`.
    pub end: BallMatrix,
    /// At least `|Y(s)|` and the defect's size, throughout the step.
    pub sizes: BoundMatrix,
    pub defect: BoundMatrix,
}

/// The coefficients `Y_k`, one after another, each row after row.
struct Terms<'a> {
    entries: &'a [Entry],
    equation: Equation,
    size: usize,
    values: Vec<f64>,
}

/// `T_l = Σ_(k≥l) |Y_k|`, laid out like the terms.
struct Tails {
    size: usize,
    values: BoundVector,
}

impl FundamentalMatrix {
    /// With `Y(0) = start` exactly.
    pub fn new(entries: &[Entry], start: &DMatrix<f64>, equation: Equation) -> Self {
        let terms = Terms::new(entries, start, equation);
        let tails = Tails::new(&terms);
        Self { end: terms.end(), sizes: terms.sizes(&tails), defect: terms.defect(&tails) }
    }
}

impl<'a> Terms<'a> {
    /// The recurrence `(k + 1) Y_(k+1) = Σ_j A_j Y_(k-j)`, in floats. Lemma 7 counts its roundings.
    fn new(entries: &'a [Entry], start: &DMatrix<f64>, equation: Equation) -> Self {
        let size = start.nrows();
        let mut terms = Self { entries, equation, size, values: start.transpose().as_slice().to_vec() };
        let degree = entries.iter().map(|entry| entry.function.coefficients.len()).max().unwrap_or(0);
        let mut small_in_a_row = 0;
        let mut next = vec![0.0; size * size];
        while terms.count() < MOST_TERMS && (small_in_a_row < 2 || terms.count() <= degree) {
            next.fill(0.0);
            for entry in entries {
                let (row, column) = terms.place(entry);
                let earlier = terms.values.chunks_exact(size * size).rev();
                for (coefficient, term) in entry.function.coefficients.iter().zip(earlier) {
                    let products = term[column * size..][..size].iter().map(|value| coefficient * value);
                    next[row * size..][..size].iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
                }
            }
            let divisor = if equation == Equation::Adjoint { -1.0 } else { 1.0 } * terms.count() as f64;
            next.iter_mut().for_each(|value| *value /= divisor);
            small_in_a_row = if next.iter().all(|value| value.abs() < NEGLIGIBLE) { small_in_a_row + 1 } else { 0 };
            terms.values.extend(&next);
        }
        terms
    }

    /// `m + 1`.
    fn count(&self) -> usize {
        self.values.len() / (self.size * self.size)
    }

    /// Entry `(i, j)` of `Y_k`.
    fn get(&self, k: usize, i: usize, j: usize) -> f64 {
        self.values[(k * self.size + i) * self.size + j]
    }

    /// The row and column of an entry of `A` in the equation's own matrix.
    fn place(&self, entry: &Entry) -> (usize, usize) {
        match self.equation {
            Equation::Direct => (entry.row, entry.column),
            Equation::Adjoint => (entry.column, entry.row),
        }
    }

    fn end(&self) -> BallMatrix {
        let sum = |i, j| (0..self.count()).rev().fold(Ball::ZERO, |sum, k| sum + Ball::exact(self.get(k, i, j)));
        BallMatrix::from_fn(self.size, self.size, sum)
    }

    /// `|Y| ≤ max(|Y_0|, |Y_0 + Y_1|) + T_2`, since a line is largest at an end. That matters where a solution decays.
    fn sizes(&self, tails: &Tails) -> BoundMatrix {
        BoundMatrix::from_fn(self.size, self.size, |i, j| {
            let at_start = UpperBound::of(self.get(0, i, j)).padded();
            let at_end = UpperBound::difference(self.get(0, i, j), -self.get(1, i, j));
            UpperBound::sum([at_start.max(at_end), tails.row(2, i)[j]])
        })
    }

    /// Lemma 7. `|A Y - Y'| ≤ Σ_j |A_j| T_(m-j) + (N u |A| + ρ) T_0`.
    ///
    /// The first part bounds the powers of `s` from `m` on, which `Y'` lacks. Below those, the defect is the
    /// recurrence's rounding: `N` is two more than the number of products that it sums for that row.
    fn defect(&self, tails: &Tails) -> BoundMatrix {
        let size = self.size;
        let m = self.count() - 1;
        let mut roundings = vec![2; size];
        for entry in self.entries {
            roundings[self.place(entry).0] += entry.function.coefficients.len();
        }
        let mut sums = vec![Unrounded::from(UpperBound::ZERO); size * size];
        for entry in self.entries {
            let (row, column) = self.place(entry);
            let mut add = |factor: UpperBound, l: usize| {
                for (sum, &tail) in sums[row * size..][..size].iter_mut().zip(tails.row(l, column)) {
                    *sum = *sum + factor * tail;
                }
            };
            for (j, &coefficient) in entry.function.coefficients.iter().enumerate() {
                add(UpperBound::of(coefficient), m.saturating_sub(j));
            }
            let rounding = (UpperBound::roundings(roundings[row]) * entry.function.bound()).up();
            add((rounding + UpperBound::of(entry.function.remainder)).up(), 0);
        }
        BoundMatrix::from_fn(size, size, |i, j| sums[i * size + j].up_after(4 * roundings[i]))
    }
}

impl Tails {
    fn new(terms: &Terms) -> Self {
        let mut values: BoundVector = terms.values.iter().copied().map(UpperBound::of).collect();
        let area = terms.size * terms.size;
        for later in (area..values.len()).step_by(area).rev() {
            let (earlier, later) = values[later - area..].split_at_mut(area);
            earlier.iter_mut().zip(later).for_each(|(own, later)| *own = (*own + *later).up());
        }
        Self { size: terms.size, values }
    }

    /// Row `i` of `T_l`.
    fn row(&self, l: usize, i: usize) -> &[UpperBound] {
        &self.values[(l * self.size + i) * self.size..][..self.size]
    }
}
