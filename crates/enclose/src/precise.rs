//! Balls of about twice the precision, and the first terms of series in them.
//!
//! The rounding error of a float sum or product is itself a float, which Knuth's two-sum and a fused multiply-add find
//! exactly. It goes into a ball for the low part, so every other rounding is that ball's and is counted as usual.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::ball::Ball;
use crate::jet::Jet;

/// How many terms [`LeadingTerms`] has. The later ones of a converging series are too small for their rounding to matter.
pub const LEADING: usize = 4;

/// The sum of a float and any member of a ball.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Precise {
    /// The float.
    pub high: f64,
    /// What it lacks.
    pub low: Ball,
}

impl Precise {
    /// With no low part.
    pub const fn exact(high: f64) -> Self {
        Self { high, low: Ball::ZERO }
    }

    /// Contains it.
    pub fn ball(self) -> Ball {
        Ball::exact(self.high) + self.low
    }

    /// Two floats whose sum is about its middle, the second below the first's rounding.
    pub fn floats(self) -> [f64; 2] {
        two_sum(self.high, self.low.mid)
    }

    /// `√a - q = (a - q²) / (√a + q)`. Nothing is known if a member is negative.
    pub fn sqrt(self) -> Self {
        let root = self.ball().sqrt();
        let high = Self::exact(root.mid);
        Self { high: root.mid, low: (self - high * high).ball() / (root + Ball::exact(root.mid)) }
    }
}

fn two_sum(a: f64, b: f64) -> [f64; 2] {
    let sum = a + b;
    let part = sum - a;
    [sum, (a - (sum - part)) + (b - part)]
}

impl From<Ball> for Precise {
    fn from(ball: Ball) -> Self {
        Self { high: ball.mid, low: Ball::around_zero(ball.rad) }
    }
}

impl From<[f64; 2]> for Precise {
    fn from([high, low]: [f64; 2]) -> Self {
        Self { high, low: Ball::exact(low) }
    }
}

impl Neg for Precise {
    type Output = Self;

    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Add for Precise {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let [high, error] = two_sum(self.high, other.high);
        Self { high, low: self.low + other.low + Ball::exact(error) }
    }
}

impl Sub for Precise {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Precise {
    type Output = Self;

    /// If the product's error underflows, the balls' pad covers what is lost.
    #[inline]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self { high, low: other.low * self.high + self.low * other.ball() + Ball::exact(error) }
    }
}

impl Div for Precise {
    type Output = Self;

    /// `a/b - q = (a - q b) / b`.
    fn div(self, divisor: Self) -> Self {
        let high = self.ball().mid / divisor.ball().mid;
        Self { high, low: (self - Self::exact(high) * divisor).ball() / divisor.ball() }
    }
}

/// A function's first Taylor coefficients at a cell's centre.
#[derive(Clone, Copy, Debug)]
pub struct LeadingTerms(pub [Precise; LEADING]);

impl LeadingTerms {
    /// As far as a jet knows them. `None` if its order is too low.
    pub fn of(jet: &Jet) -> Option<Self> {
        let term = |k: usize| jet.coefficients().get(k).copied().unwrap_or(Ball::ZERO).into();
        (jet.order() >= LEADING).then(|| Self(std::array::from_fn(term)))
    }

    /// `-f`.
    pub fn negated(&self) -> Self {
        Self(self.0.map(Neg::neg))
    }

    /// `f + g`.
    pub fn plus(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }

    /// `f g`.
    pub fn times(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| (1..=k).fold(self.0[0] * other.0[k], |sum, j| sum + self.0[j] * other.0[k - j])))
    }

    /// From `f = q g`.
    pub fn divided_by(&self, divisor: &Self) -> Self {
        let mut q = self.0;
        for k in 0..LEADING {
            q[k] = (0..k).fold(q[k], |rest, j| rest - q[j] * divisor.0[k - j]) / divisor.0[0];
        }
        Self(q)
    }

    /// From `f = y²`.
    pub fn sqrt(&self) -> Self {
        let mut y = self.0;
        y[0] = y[0].sqrt();
        for k in 1..LEADING {
            y[k] = (1..k).fold(y[k], |rest, j| rest - y[j] * y[k - j]) / (y[0] + y[0]);
        }
        Self(y)
    }

    /// To a power that is a small multiple of one half, as in a law of gravity. `None` for any other.
    pub fn power(&self, exponent: f64) -> Option<Self> {
        let halves = (1..=16).find(|&halves| f64::from(halves) == 2.0 * exponent.abs())?;
        let root = self.sqrt();
        let power = (1..halves).fold(root, |product, _| product.times(&root));
        let one = Self(std::array::from_fn(|k| Precise::exact(f64::from(k == 0))));
        Some(if exponent < 0.0 { one.divided_by(&power) } else { power })
    }
}
