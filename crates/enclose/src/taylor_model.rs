//! Cells of the interval, and functions on them enclosed as Taylor models: a polynomial with a remainder.

use crate::ball::Ball;
use crate::interval::Interval;
use crate::rounding::{UNIT, sum_up, up};
use crate::upper_bound::UpperBound;

/// A closed stretch of the interval, with its own variable `s = (t - centre) / radius`, for which `|s| ≤ 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// The lower end.
    pub start: f64,
    /// The upper end.
    pub end: f64,
    /// The point at which series are expanded.
    pub centre: f64,
    /// At least the distance from the centre to either end.
    pub radius: f64,
}

impl Cell {
    /// Between two different points, in either order.
    pub fn between(a: f64, b: f64) -> Self {
        let range = Interval::spanning(a, b);
        let Ball { mid, rad } = range.into();
        Self { start: range.lo, end: range.hi, centre: mid, radius: rad }
    }

    /// One point. The radius only scales the derivatives; a small one keeps their ranges narrow.
    pub fn point(t: f64, radius: f64) -> Self {
        Self { start: t, end: t, centre: t, radius }
    }

    /// Every point within `radius` of `centre`, at which series are expanded exactly.
    pub fn around(centre: f64, radius: f64) -> Self {
        let range = Interval::from(Ball { mid: centre, rad: radius });
        Self { start: range.lo, end: range.hi, centre, radius }
    }

    /// From end to end.
    pub fn range(self) -> Interval {
        Interval::new(self.start, self.end)
    }

    /// To rounding.
    pub fn width(self) -> f64 {
        self.end - self.start
    }

    /// The cell's variable at `t`.
    pub fn position(self, t: f64) -> Ball {
        (Ball::exact(t) - Ball::exact(self.centre)) / self.radius
    }
}

/// A function that stays within `remainder` of a polynomial in its cell's variable, throughout the cell.
#[derive(Clone, Debug)]
pub struct TaylorModel {
    /// The polynomial's, from the constant one up.
    pub coefficients: Vec<f64>,
    /// At least the distance between the function and the polynomial.
    pub remainder: f64,
}

impl TaylorModel {
    /// The function that is exactly this number.
    pub fn constant(value: f64) -> Self {
        Self::exact(vec![value])
    }

    /// The function that is exactly this polynomial.
    pub fn exact(coefficients: Vec<f64>) -> Self {
        Self { coefficients, remainder: 0.0 }
    }

    /// From coefficients that are themselves enclosed.
    pub fn of(coefficients: &[Ball], remainder: f64) -> Self {
        let remainder = sum_up(coefficients.iter().map(|coefficient| coefficient.rad).chain([remainder]));
        Self { coefficients: coefficients.iter().map(|coefficient| coefficient.mid).collect(), remainder }
    }

    /// Contains the function's value at every member of `position`, in the cell's variable.
    pub fn at(&self, position: Ball) -> Ball {
        Ball::polynomial(&self.coefficients, position).widened(self.remainder)
    }

    /// At least the largest absolute value.
    pub fn bound(&self) -> UpperBound {
        UpperBound::sum(self.coefficients.iter().copied().chain([self.remainder]).map(UpperBound::of))
    }

    /// Like [`Self::bound`], but from the Chebyshev coefficients, which cancel far less.
    ///
    /// Horner's rule with `s T_k = (T_(k-1) + T_(k+1)) / 2` keeps the sum of sizes from growing, and rounds each term
    /// at most twice for each degree.
    pub fn tight_bound(&self) -> UpperBound {
        let count = self.coefficients.len();
        let mut chebyshev = vec![0.0; count + 2];
        for coefficient in self.coefficients.iter().rev() {
            let mut below = 2.0 * std::mem::replace(&mut chebyshev[0], 0.0);
            chebyshev[0] = chebyshev[1] / 2.0 + coefficient;
            for k in 1..=count {
                let next = (below + chebyshev[k + 1]) / 2.0;
                below = std::mem::replace(&mut chebyshev[k], next);
            }
        }
        let rounding = up((2 * count + 2) as f64 * UNIT * self.bound().get());
        UpperBound::sum(chebyshev.into_iter().chain([rounding, self.remainder]).map(UpperBound::of))
    }

    /// Contains the function's values on the cell.
    pub fn range(&self) -> Ball {
        let later = self.coefficients.iter().skip(1).map(|coefficient| coefficient.abs());
        Ball { mid: self.coefficients.first().copied().unwrap_or(0.0), rad: sum_up(later.chain([self.remainder])) }
    }

    /// At least the largest first derivative of the polynomial for `|s| ≤ 1`.
    pub fn slope(&self) -> UpperBound {
        let terms = self.coefficients.iter().enumerate();
        UpperBound::rounded(sum_up(terms.map(|(k, coefficient)| k as f64 * coefficient.abs())))
    }

    /// At least the largest second derivative of the polynomial for `|s| ≤ 1`.
    pub fn curvature(&self) -> UpperBound {
        let terms = self.coefficients.iter().enumerate().skip(2);
        UpperBound::rounded(sum_up(terms.map(|(k, coefficient)| (k * (k - 1)) as f64 * coefficient.abs())))
    }

    /// The same function in a variable `x` with `s = offset + scale x`; it holds where `|x| ≤ 1` and `s` is in the cell.
    pub fn substituted(&self, offset: Ball, scale: Ball) -> Self {
        let mut shifted: Vec<Ball> = self.coefficients.iter().copied().map(Ball::exact).collect();
        for done in 1..shifted.len() {
            for k in (done - 1..shifted.len() - 1).rev() {
                shifted[k] = shifted[k] + shifted[k + 1] * offset;
            }
        }
        let mut power = scale;
        for coefficient in shifted.iter_mut().skip(1) {
            *coefficient = *coefficient * power;
            power = power * scale;
        }
        Self::of(&shifted, self.remainder)
    }

    /// The same function on a part of its cell.
    pub fn restricted(&self, cell: Cell, part: Cell) -> Self {
        if cell == part {
            return self.clone();
        }
        self.substituted(cell.position(part.centre), Ball::exact(part.radius) / cell.radius)
    }

    /// Moves the last coefficients into the remainder, as long as they add up to at most `negligible`.
    pub fn trimmed(mut self, negligible: f64) -> Self {
        let mut dropped = 0.0;
        while let [_, .., last] = self.coefficients[..]
            && dropped + last.abs() <= negligible
        {
            dropped = up(dropped + last.abs());
            self.coefficients.pop();
        }
        Self { remainder: up(self.remainder + dropped), ..self }
    }

    /// `Σ factor · function`, for functions on one cell.
    pub fn combination<'a>(terms: impl Iterator<Item = (Ball, &'a Self)> + Clone) -> Self {
        let length = terms.clone().map(|(_, term)| term.coefficients.len()).max().unwrap_or(0);
        let coefficient = |k: usize| {
            Ball::dot(
                terms.clone().filter_map(|(factor, term)| Some((factor, Ball::exact(*term.coefficients.get(k)?)))),
            )
        };
        let remainder = sum_up(terms.clone().map(|(factor, term)| factor.magnitude() * term.remainder));
        Self::of(&(0..length).map(coefficient).collect::<Vec<_>>(), remainder)
    }

    /// About how much memory this holds.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.coefficients[..])
    }
}
