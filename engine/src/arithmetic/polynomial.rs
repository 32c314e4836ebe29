//! Cells of the interval, and functions on them enclosed as a polynomial with a radius.

use super::ball::Ball;
use super::interval::Interval;
use super::rounding::{UNIT, sum_up, up};

/// A closed stretch of the interval, with its own variable `s = (t - centre) / radius`, for which `|s| ≤ 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cell {
    pub start: f64,
    pub end: f64,
    pub centre: f64,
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

    pub fn range(self) -> Interval {
        Interval::new(self.start, self.end)
    }

    pub fn width(self) -> f64 {
        self.end - self.start
    }

    /// The cell's variable at `t`.
    pub fn position(self, t: f64) -> Ball {
        (Ball::exact(t) - Ball::exact(self.centre)) / self.radius
    }
}

/// A function that stays within `radius` of a polynomial in its cell's variable, throughout the cell.
#[derive(Clone, Debug)]
pub(crate) struct Enclosure {
    pub coefficients: Vec<f64>,
    pub radius: f64,
}

impl Enclosure {
    /// From coefficients that are themselves enclosed.
    pub fn of(coefficients: &[Ball], radius: f64) -> Self {
        let radius = sum_up(coefficients.iter().map(|coefficient| coefficient.rad).chain([radius]));
        Self { coefficients: coefficients.iter().map(|coefficient| coefficient.mid).collect(), radius }
    }

    pub fn at(&self, position: Ball) -> Ball {
        Ball::polynomial(&self.coefficients, position).widened(self.radius)
    }

    /// At least the largest absolute value.
    pub fn magnitude(&self) -> f64 {
        sum_up(self.coefficients.iter().map(|coefficient| coefficient.abs()).chain([self.radius]))
    }

    /// Like [`Self::magnitude`], but from the Chebyshev coefficients, which cancel far less.
    ///
    /// Horner's rule with `s T_k = (T_(k-1) + T_(k+1)) / 2` keeps the sum of sizes from growing, and rounds each term
    /// at most twice for each degree.
    pub fn tight_magnitude(&self) -> f64 {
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
        let rounding = up((2 * count + 2) as f64 * UNIT * self.magnitude());
        sum_up(chebyshev.into_iter().map(f64::abs).chain([rounding, self.radius]))
    }

    pub fn range(&self) -> Ball {
        let later = self.coefficients.iter().skip(1).map(|coefficient| coefficient.abs());
        Ball { mid: self.coefficients.first().copied().unwrap_or(0.0), rad: sum_up(later.chain([self.radius])) }
    }

    /// At least the largest second derivative of the polynomial for `|s| ≤ 1`.
    pub fn curvature(&self) -> f64 {
        let terms = self.coefficients.iter().enumerate().skip(2);
        sum_up(terms.map(|(k, coefficient)| (k * (k - 1)) as f64 * coefficient.abs()))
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
        Self::of(&shifted, self.radius)
    }

    /// The same function on a part of its cell.
    pub fn restricted(&self, cell: Cell, part: Cell) -> Self {
        if cell == part {
            return self.clone();
        }
        self.substituted(cell.position(part.centre), Ball::exact(part.radius) / cell.radius)
    }

    /// Moves the last coefficients into the radius, as long as they add up to at most `negligible`.
    pub fn trimmed(mut self, negligible: f64) -> Self {
        let mut dropped = 0.0;
        while let [_, .., last] = self.coefficients[..]
            && dropped + last.abs() <= negligible
        {
            dropped = up(dropped + last.abs());
            self.coefficients.pop();
        }
        Self { radius: up(self.radius + dropped), ..self }
    }

    /// `Σ factor · function`, for functions on one cell.
    pub fn combination<'a>(terms: impl Iterator<Item = (Ball, &'a Self)> + Clone) -> Self {
        let length = terms.clone().map(|(_, term)| term.coefficients.len()).max().unwrap_or(0);
        let coefficient = |k: usize| {
            Ball::dot(
                terms.clone().filter_map(|(factor, term)| Some((factor, Ball::exact(*term.coefficients.get(k)?)))),
            )
        };
        let radius = sum_up(terms.clone().map(|(factor, term)| factor.magnitude() * term.radius));
        Self::of(&(0..length).map(coefficient).collect::<Vec<_>>(), radius)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.coefficients[..])
    }
}
