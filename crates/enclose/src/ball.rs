//! Midpoint-radius arithmetic: the result of each operation contains the exact result for every choice of operands.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::interval::Interval;
use crate::rounding::{UNIT, down, up, up_after};
use crate::upper_bound::{Unrounded, UpperBound};

/// The reals within `rad` of `mid`. If either is not finite, nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    /// The midpoint.
    pub mid: f64,
    /// The radius.
    pub rad: f64,
}

impl Ball {
    /// Exactly zero.
    pub const ZERO: Self = Self::exact(0.0);
    /// Exactly one.
    pub const ONE: Self = Self::exact(1.0);
    /// Every real number.
    pub const UNKNOWN: Self = Self::around_zero(f64::INFINITY);

    /// With no radius.
    pub const fn exact(mid: f64) -> Self {
        Self { mid, rad: 0.0 }
    }

    /// Every number of at most this magnitude.
    pub const fn around_zero(rad: f64) -> Self {
        Self { mid: 0.0, rad }
    }

    /// Contains every number whose nearest float is `mid`.
    pub fn nearest(mid: f64) -> Self {
        Self { mid, rad: up(UNIT * mid.abs()) }
    }

    /// Whether both the midpoint and the radius are.
    pub fn is_finite(self) -> bool {
        self.mid.is_finite() && self.rad.is_finite()
    }

    /// At least the largest absolute value; infinite, never NaN, when nothing is known.
    #[inline]
    pub fn magnitude(self) -> f64 {
        let sum = self.mid.abs() + self.rad;
        if sum.is_nan() {
            f64::INFINITY
        } else if self.rad == 0.0 {
            sum
        } else {
            sum * (1.0 + 2.0 * f64::EPSILON)
        }
    }

    /// [`Self::magnitude`], as a bound to compute with.
    #[inline]
    pub fn bound(self) -> UpperBound {
        UpperBound::rounded(self.magnitude())
    }

    /// At most the smallest absolute value.
    pub fn least(self) -> f64 {
        if self.is_finite() { down(self.mid.abs() - self.rad) } else { 0.0 }
    }

    /// With room for an unknown addend of at most this size.
    #[inline]
    pub fn widened_by(self, by: impl Into<Unrounded>) -> Self {
        Self { mid: self.mid, rad: (UpperBound::of(self.rad) + by).up().get() }
    }

    pub(crate) fn widened(self, by: f64) -> Self {
        Self { mid: self.mid, rad: up(self.rad + by) }
    }

    /// Contains the root of every member. Nothing is known if one is negative.
    pub fn sqrt(self) -> Self {
        let range = Interval::from(self);
        if range.lo >= 0.0 { range.sqrt().into() } else { Self::UNKNOWN }
    }

    /// Contains both.
    pub fn hull(self, other: Self) -> Self {
        Interval::from(self).hull(other.into()).into()
    }

    /// The sum of products. The midpoints' sum of `n` terms is off by at most `n u` times the sum of their sizes,
    /// to first order; the final padding covers the higher orders.
    #[inline]
    pub fn dot(pairs: impl Iterator<Item = (Self, Self)>) -> Self {
        let (mut mid, mut size, mut rad, mut count) = (0.0, 0.0, 0.0, 0);
        for (a, b) in pairs {
            let product = a.mid * b.mid;
            mid += product;
            size += product.abs();
            rad += a.mid.abs() * b.rad + a.rad * (b.mid.abs() + b.rad);
            count += 1;
        }
        Self { mid, rad: up_after(rad + count as f64 * UNIT * size, 2 * count + 5) }
    }

    /// The polynomial with these coefficients, constant first, each of which may have been rounded once.
    ///
    /// With `A(m) = Σ |a_k| m^k` and `m ≥ |x|`: term `k` of Horner's rule goes through `2k + 2` roundings, which costs
    /// `2u (A + m A')`, and moving `x` within its ball costs `rad A'`. Needs `m ≤ 2`, so that underflows stay small.
    #[inline]
    pub fn polynomial(coefficients: &[f64], x: Self) -> Self {
        let reach = x.magnitude();
        if reach > 2.0 && coefficients.len() > 1 {
            return Self::UNKNOWN;
        }
        let (mut mid, mut size, mut slope) = (0.0, 0.0, 0.0);
        for coefficient in coefficients.iter().rev() {
            mid = mid * x.mid + coefficient;
            slope = slope * reach + size;
            size = size * reach + coefficient.abs();
        }
        let rad = 2.0 * UNIT * (size + reach * slope) + x.rad * slope;
        Self { mid, rad: up_after(rad, 4 * coefficients.len() + 5) }
    }
}

impl From<Ball> for Interval {
    fn from(ball: Ball) -> Self {
        if ball.is_finite() {
            Self::new(Self::sum(ball.mid, -ball.rad).lo, Self::sum(ball.mid, ball.rad).hi)
        } else {
            Self::WHOLE
        }
    }
}

impl From<Interval> for Ball {
    fn from(range: Interval) -> Self {
        if !range.is_finite() {
            return Self::UNKNOWN;
        }
        let mid = range.mid();
        Self { mid, rad: Interval::sum(range.hi, -mid).hi.max(Interval::sum(mid, -range.lo).hi) }
    }
}

impl Neg for Ball {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mid: -self.mid, rad: self.rad }
    }
}

impl Add for Ball {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let mid = self.mid + other.mid;
        Self { mid, rad: up(self.rad + other.rad + UNIT * mid.abs()) }
    }
}

impl Sub for Ball {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Ball {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let mid = self.mid * other.mid;
        let spread = self.mid.abs() * other.rad + self.rad * (other.mid.abs() + other.rad);
        Self { mid, rad: up(spread + UNIT * mid.abs()) }
    }
}

impl Mul<f64> for Ball {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        let mid = self.mid * factor;
        Self { mid, rad: up(self.rad * factor.abs() + UNIT * mid.abs()) }
    }
}

impl Div for Ball {
    type Output = Self;

    /// `|a/b - A/B| ≤ (|a - A| + |A/B| |b - B|) / |b|` for midpoints `A` and `B`.
    fn div(self, divisor: Self) -> Self {
        let least = divisor.least();
        if least == 0.0 {
            return Self::UNKNOWN;
        }
        let mid = self.mid / divisor.mid;
        let spread = up(self.rad + up(mid.abs()) * divisor.rad) / least;
        Self { mid, rad: up(spread + UNIT * mid.abs()) }
    }
}

impl Div<f64> for Ball {
    type Output = Self;

    #[inline]
    fn div(self, divisor: f64) -> Self {
        let mid = self.mid / divisor;
        Self { mid, rad: up(self.rad / divisor.abs() + UNIT * mid.abs()) }
    }
}
