//! Intervals by their ends, rounded outward only when an operation was inexact.
//!
//! That exactness is what decides edge cases, such as `sqrt(1 - t^2)` at `t = 1` or which side of a jump a cell is on.

use std::ops::{Add, Mul, Neg, Sub};

use crate::upper_bound::UpperBound;

/// The reals from `lo` to `hi`. Neither end is ever NaN; an infinite end stands for no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub lo: f64,
    /// The upper end.
    pub hi: f64,
}

/// Below this, the rounding error of a product or quotient may itself underflow.
const NEAR_UNDERFLOW: f64 = 1e-280;

impl Interval {
    /// Exactly zero.
    pub const ZERO: Self = Self::point(0.0);
    /// Exactly one.
    pub const ONE: Self = Self::point(1.0);
    /// Every real number.
    pub const WHOLE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    /// Contains π.
    pub const PI: Self = Self::beside(std::f64::consts::PI);

    /// From its ends, the lower first.
    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    /// One number.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// From its ends, in either order.
    pub fn spanning(a: f64, b: f64) -> Self {
        Self::new(a.min(b), a.max(b))
    }

    const fn beside(nearest: f64) -> Self {
        Self::new(nearest.next_down(), nearest.next_up())
    }

    /// The exact value of an unsigned decimal. Relies on Rust's correctly rounded conversions from and to text.
    pub fn decimal(text: &str) -> Option<Self> {
        fn digits(text: &str) -> String {
            let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
            mantissa.replace('.', "").trim_matches('0').to_owned()
        }
        let nearest = text.parse::<f64>().ok().filter(|value| value.is_finite() && *value >= 0.0)?;

        let is_short_integer = text.len() <= 15 && text.bytes().all(|digit| digit.is_ascii_digit());
        // A float's decimal expansion has at most 767 significant digits.
        let exact = is_short_integer || digits(text) == digits(&format!("{nearest:.767e}"));
        Some(if exact { Self::point(nearest) } else { Self::beside(nearest).at_least(0.0) })
    }

    /// Around the result of one operation, given a number with the sign of (exact - `value`).
    fn rounded(value: f64, excess: f64) -> Self {
        if !value.is_finite() || !excess.is_finite() {
            return Self::WHOLE;
        }
        let lo = if excess < 0.0 { value.next_down() } else { value };
        Self::new(lo, if excess > 0.0 { value.next_up() } else { value })
    }

    /// Around a result too small for its rounding error to be found; it keeps its sign.
    fn underflowed(value: f64) -> Self {
        let wide = Self::beside(value);
        if value.is_sign_positive() { wide.at_least(0.0) } else { wide.at_most(0.0) }
    }

    pub(crate) fn sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let part = sum - a;
        Self::rounded(sum, (a - (sum - part)) + (b - part))
    }

    fn product(a: f64, b: f64) -> Self {
        let product = a * b;
        if a == 0.0 || b == 0.0 {
            Self::ZERO
        } else if product.abs() < NEAR_UNDERFLOW {
            Self::underflowed(product)
        } else {
            Self::rounded(product, a.mul_add(b, -product))
        }
    }

    fn quotient(a: f64, b: f64) -> Self {
        let quotient = a / b;
        if a == 0.0 {
            Self::ZERO
        } else if quotient.is_finite() && a.abs().min(quotient.abs()) < NEAR_UNDERFLOW {
            Self::underflowed(quotient)
        } else {
            Self::rounded(quotient, quotient.mul_add(-b, a) * b.signum())
        }
    }

    fn corners(self, other: Self, operation: fn(f64, f64) -> Self) -> Self {
        let with = |a| {
            let first = operation(a, other.lo);
            if other.is_point() { first } else { first.hull(operation(a, other.hi)) }
        };
        if self.is_point() { with(self.lo) } else { with(self.lo).hull(with(self.hi)) }
    }

    /// `None` if the divisor may be zero.
    pub fn divided_by(self, divisor: Self) -> Option<Self> {
        (!divisor.contains(0.0)).then(|| self.corners(divisor, Self::quotient))
    }

    /// The square roots of the non-negative members.
    pub fn sqrt(self) -> Self {
        let root = |value: f64| match value {
            ..=0.0 => Self::ZERO,
            ..NEAR_UNDERFLOW => Self::beside(value.sqrt()),
            _ => Self::rounded(value.sqrt(), value.sqrt().mul_add(-value.sqrt(), value)),
        };
        Self::new(root(self.lo).lo, root(self.hi).hi).at_least(0.0)
    }

    /// Contains the magnitude of every member.
    pub fn abs(self) -> Self {
        Self::new(self.lo.max(-self.hi).max(0.0), self.magnitude())
    }

    /// Contains the square of every member.
    pub fn square(self) -> Self {
        let Self { lo, hi } = self.abs();
        Self::new(Self::product(lo, lo).lo, Self::product(hi, hi).hi).at_least(0.0)
    }

    /// Contains the larger of every two members.
    pub fn max(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.max(other.hi))
    }

    /// Contains both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// For two enclosures of the same values.
    pub fn meet(self, other: Self) -> Self {
        let both = Self::new(self.lo.max(other.lo), self.hi.min(other.hi));
        if both.lo <= both.hi { both } else { Self::WHOLE }
    }

    /// For values known not to lie below `limit`.
    pub fn at_least(self, limit: f64) -> Self {
        self.meet(Self::new(limit, f64::INFINITY))
    }

    /// For values known not to lie above `limit`.
    pub fn at_most(self, limit: f64) -> Self {
        self.meet(Self::new(f64::NEG_INFINITY, limit))
    }

    /// Whether `value` is a member.
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether the ends are equal.
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    /// Whether both ends are.
    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    /// The largest magnitude of a member.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// [`Self::magnitude`], as a bound to compute with.
    pub fn bound(self) -> UpperBound {
        UpperBound::of(self.magnitude())
    }

    /// The midpoint, to rounding.
    pub fn mid(self) -> f64 {
        self.lo.midpoint(self.hi)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(Self::sum(self.lo, other.lo).lo, Self::sum(self.hi, other.hi).hi)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.corners(other, Self::product)
    }
}
