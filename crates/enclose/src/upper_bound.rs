//! An upper bound as a type, so that it cannot be rounded the wrong way.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, Mul};

use crate::rounding::{SHORT_FORMULA, TINY, UNIT, down, higher, up, up_after};

/// At least some quantity that is not negative. If it is not finite, there is no bound.
///
/// Sums and products are [`Unrounded`], and only rounding up makes a bound of them again:
///
/// ```
/// # use pinnbound_enclose::UpperBound;
/// let [a, b] = [0.1, 0.2].map(UpperBound::of);
/// let bound: UpperBound = (a + a * b).up();
/// assert!(bound.get() > 0.1 + 0.1 * 0.2);
/// assert_eq!((UpperBound::NONE * UpperBound::ZERO).up(), UpperBound::NONE);
/// ```
///
/// ```compile_fail
/// # use pinnbound_enclose::UpperBound;
/// let forgotten: UpperBound = UpperBound::ONE + UpperBound::ONE;
/// ```
// A NaN is left as it is, which keeps tests out of inner loops. Every way of reading takes it for infinity.
#[derive(Clone, Copy, Debug, Default)]
pub struct UpperBound(f64);

/// A sum of products of upper bounds, computed in floats. It cannot be multiplied again before it is rounded up,
/// since that could magnify what a product lost to underflow.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Unrounded {
    value: f64,
    /// The most roundings that any of its terms went through.
    roundings: usize,
}

impl UpperBound {
    /// Exactly zero.
    pub const ZERO: Self = Self(0.0);
    /// Exactly one.
    pub const ONE: Self = Self(1.0);
    /// No bound.
    pub const NONE: Self = Self(f64::INFINITY);
    /// More than any sum of underflows can lose.
    pub const UNDERFLOW: Self = Self(TINY);

    /// The magnitude of a float that is meant exactly. Never give it the result of an inexact calculation.
    #[inline]
    pub const fn of(exact: f64) -> Self {
        Self(exact.abs())
    }

    /// The relative error of so many roundings, to first order: `count · 2⁻⁵³`.
    #[inline]
    pub fn roundings(count: usize) -> Self {
        Self(count as f64 * UNIT)
    }

    /// At least `larger - smaller`, for floats that are meant exactly.
    #[inline]
    pub fn difference(larger: f64, smaller: f64) -> Self {
        Self(up((larger - smaller).abs()))
    }

    /// The bound as a float; infinite if there is none.
    #[inline]
    pub fn get(self) -> f64 {
        if self.0.is_nan() { f64::INFINITY } else { self.0 }
    }

    /// The bound as a float, if there is one.
    pub fn finite(self) -> Option<f64> {
        self.is_finite().then_some(self.0)
    }

    /// Whether there is a bound.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.0.is_finite()
    }

    /// A bound on both quantities.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        Self(higher(self.0, other.0))
    }

    /// The better of two bounds on one quantity.
    #[inline]
    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    /// A bound on all the quantities; zero if there are none.
    #[inline]
    pub fn largest(bounds: impl IntoIterator<Item = Self>) -> Self {
        bounds.into_iter().fold(Self::ZERO, Self::max)
    }

    /// At least the sum.
    #[inline]
    pub fn sum(bounds: impl IntoIterator<Item = Self>) -> Self {
        Self(crate::rounding::sum_up(bounds.into_iter().map(|bound| bound.0)))
    }

    /// At least the sum of products.
    #[inline]
    pub fn dot(left: &[Self], right: &[Self]) -> Self {
        Self(up_after(left.iter().zip(right).map(|(a, b)| a.0 * b.0).sum(), left.len() + 1))
    }

    /// At least the Euclidean length. Scaling keeps the squares in range.
    #[inline]
    pub fn length(bounds: &[Self]) -> Self {
        let Self(largest) = Self::largest(bounds.iter().copied());
        if bounds.len() == 1 || largest == 0.0 || largest == f64::INFINITY {
            return Self(largest);
        }
        let squares: f64 = bounds.iter().map(|bound| (bound.0 / largest) * (bound.0 / largest)).sum();
        Self(up_after(squares.sqrt() * largest, bounds.len() + 5))
    }

    /// A little more, as after a short formula.
    pub fn padded(self) -> Self {
        Self(up(self.0))
    }

    /// At least the square root.
    pub fn sqrt(self) -> Self {
        Self(up(self.0.sqrt()))
    }

    /// The sum of two, one float above the nearest. It is tighter than rounding an [`Unrounded`] up.
    #[inline]
    pub fn plus_tightly(self, other: Self) -> Self {
        Self((self.0 + other.0).next_up())
    }

    /// At least `max(self - lower, 0)`, given at most what is taken away.
    #[inline]
    pub fn minus(self, lower: f64) -> Self {
        Self(up(higher(self.0 - lower, 0.0)))
    }

    /// The quotient, given at most the divisor, which must not be negative.
    #[inline]
    pub fn over(self, divisor: f64) -> Unrounded {
        Unrounded { value: self.0 / divisor, roundings: 1 }
    }

    /// `(self + other) / divisor`, likewise. A sum cannot underflow, so it needs no padding in between.
    #[inline]
    pub fn plus_over(self, other: Self, divisor: f64) -> Unrounded {
        Unrounded { value: (self.0 + other.0) / divisor, roundings: 2 }
    }

    /// At least `self / (1 - x)`; no bound unless `x < 1`.
    pub fn over_one_minus(self, x: Self) -> Self {
        self.over(down(1.0 - x.0)).up()
    }

    /// `self · (1 + x)`. The added 1 outweighs any underflow in `x`.
    #[inline]
    pub fn times_one_plus(self, x: impl Into<Unrounded>) -> Unrounded {
        let x = x.into();
        Unrounded { value: self.0 * (1.0 + x.value), roundings: x.roundings + 3 }
    }

    /// At least `self² / 8`: how far a function of curvature 1 strays from its chord over this length.
    #[inline]
    pub fn chord_gap(self) -> Self {
        Self(up(self.0 * self.0 / 8.0))
    }

    /// For a float that this crate has already rounded up.
    #[inline]
    pub(crate) fn rounded(value: f64) -> Self {
        Self(value)
    }
}

impl Unrounded {
    /// Pads for every rounding and underflow. Short formulas all get the same padding.
    #[inline]
    pub fn up(self) -> UpperBound {
        self.up_after(SHORT_FORMULA)
    }

    /// Pads as for so many roundings, or for those that were made if they are more.
    #[inline]
    pub fn up_after(self, roundings: usize) -> UpperBound {
        UpperBound(up_after(self.value, roundings.max(self.roundings)))
    }
}

impl From<UpperBound> for Unrounded {
    #[inline]
    fn from(bound: UpperBound) -> Self {
        Self { value: bound.0, roundings: 0 }
    }
}

impl Mul for UpperBound {
    type Output = Unrounded;

    #[inline]
    fn mul(self, other: Self) -> Unrounded {
        Unrounded { value: self.0 * other.0, roundings: 1 }
    }
}

impl<T: Into<Unrounded>> Add<T> for UpperBound {
    type Output = Unrounded;

    #[inline]
    fn add(self, other: T) -> Unrounded {
        Unrounded::from(self) + other
    }
}

impl<T: Into<Unrounded>> Add<T> for Unrounded {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { value: self.value + other.value, roundings: self.roundings.max(other.roundings) + 1 }
    }
}

impl Sum for Unrounded {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(|sum, term| sum + term).unwrap_or(UpperBound::ZERO.into())
    }
}

impl PartialEq for UpperBound {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl PartialOrd for UpperBound {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.get().partial_cmp(&other.get())
    }
}
