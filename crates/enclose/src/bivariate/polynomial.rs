//! Polynomials of higher degree in each variable, and the restriction of a model to a part of its square.

use pinnbound_checkpoint::checkpoint;

use super::terms::{DEGREE, Terms, exponents, place};
use super::{Bivariate, Form};
use crate::ball::Ball;
use crate::rounding::{UNIT, sum_up, up, up_after};

/// The most coefficients along one axis.
const MOST: usize = 14;

/// The coefficient of `sⁱ tʲ` is at `[i][j]`.
type Grid = [[f64; MOST]; MOST];

/// A rectangle inside the square: each variable becomes `offset + scale · new`. All four numbers are meant exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    /// Its centre.
    pub offset: [f64; 2],
    /// Its half-widths, which may be zero.
    pub scale: [f64; 2],
}

/// A function on the square, as a polynomial and a bound on its distance from that.
#[derive(Clone, Debug)]
pub struct Polynomial {
    lengths: [usize; 2],
    /// Power of `s` after power of `s`.
    coefficients: Vec<f64>,
    /// At least their norm.
    size: f64,
    remainder: f64,
}

impl Polynomial {
    /// From one row for each power of `s`, all equally long. There may be 14 of each at most.
    pub fn new(rows: &[Vec<Ball>]) -> Self {
        let lengths = [rows.len(), rows[0].len()];
        assert!(lengths[0].max(lengths[1]) <= MOST && rows.iter().all(|row| row.len() == lengths[1]));
        let coefficients: Vec<f64> = rows.iter().flatten().map(|ball| ball.mid).collect();
        let size = sum_up(coefficients.iter().map(|coefficient| coefficient.abs()));
        Self { lengths, coefficients, size, remainder: sum_up(rows.iter().flatten().map(|ball| ball.rad)) }
    }

    /// The function on a part of the square.
    pub fn restricted(&self, part: Part) -> Bivariate {
        let mut grid = [[0.0; MOST]; MOST];
        for (row, own) in grid.iter_mut().zip(self.coefficients.chunks(self.lengths[1])) {
            row[..own.len()].copy_from_slice(own);
        }
        substituted(&grid, self.lengths, self.size, self.remainder, part)
    }

    /// Contains the value at a point of the square.
    pub fn at(&self, [s, t]: [Ball; 2]) -> Ball {
        let rows = self.coefficients.chunks(self.lengths[1]).rev();
        rows.fold(Ball::ZERO, |sum, row| sum * s + Ball::polynomial(row, t)).widened(self.remainder)
    }
}

impl Bivariate {
    /// The function on a part of the square, with its values alone enclosed.
    pub fn restricted(&self, part: Part) -> Self {
        if self.degree == 0 || part.scale == [1.0; 2] && part.offset == [0.0; 2] {
            return self.clone();
        }
        let mut grid = [[0.0; MOST]; MOST];
        for (&term, [i, j]) in self.terms.0.iter().zip(exponents(self.degree)) {
            grid[i][j] = term;
        }
        let result = substituted(&grid, [self.degree + 1; 2], self.size(), self.remainder, part);
        Self { form: self.form.max(Form::Bounded), limits: self.limits, ..result }
    }
}

/// With `|offset| + scale ≤ 1`, each power of the old variable has a norm of at most 1 in the new one. So the rounding is at
/// most `size` times that of the longest chain of operations, which has three for each coefficient along each axis.
fn substituted(grid: &Grid, lengths: [usize; 2], size: f64, remainder: f64, part: Part) -> Bivariate {
    checkpoint(2000);
    let is_inside = |axis: usize| part.scale[axis] >= 0.0 && part.offset[axis].abs() + part.scale[axis] <= 1.0;
    if !(is_inside(0) && is_inside(1)) {
        return Bivariate::unknown();
    }
    let (half, kept_s) = transposed_along(grid, lengths, part.offset[0], part.scale[0]);
    let (whole, kept_t) = transposed_along(&half, [lengths[1], kept_s], part.offset[1], part.scale[1]);
    let mut terms = Terms::ZERO;
    let (mut degree, mut dropped) = (0, 0.0);
    for (i, row) in whole.iter().enumerate().take(kept_s) {
        for (j, &term) in row.iter().enumerate().take(kept_t).filter(|(_, term)| **term != 0.0) {
            if i + j <= DEGREE {
                terms.0[place(i + j, j)] = term;
                degree = degree.max(i + j);
            } else {
                dropped += term.abs();
            }
        }
    }
    let rounding = (3 * (lengths[0] + lengths[1])) as f64 * UNIT * size;
    Bivariate::new(terms, degree, up(remainder + rounding + up_after(dropped, MOST * MOST)), Form::Bounded)
}

/// Substitutes for the first variable, and makes it the second. Also gives how many of its powers are left.
fn transposed_along(grid: &Grid, [rows, columns]: [usize; 2], offset: f64, scale: f64) -> (Grid, usize) {
    let kept = if scale == 0.0 { 1 } else { rows };
    let mut result = [[0.0; MOST]; MOST];
    // The coefficients of `(offset + scale · new)ⁱ`. Both of each one's parts have the same sign.
    let mut power = [0.0; MOST];
    power[0] = 1.0;
    for row in &grid[..rows] {
        for (sums, &term) in result.iter_mut().zip(&row[..columns]).filter(|(_, term)| **term != 0.0) {
            (0..MOST).for_each(|k| sums[k] += term * power[k]);
        }
        power = std::array::from_fn(|k| offset * power[k] + if k > 0 { scale * power[k - 1] } else { 0.0 });
    }
    (result, kept)
}
