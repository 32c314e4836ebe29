//! The functions of one argument from which all others are composed, over floats and over intervals.

use crate::elementary;
use crate::interval::Interval;

/// A function that the arithmetic encloses directly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    /// `x²`.
    Square,
    /// The square root.
    Sqrt,
    /// The real cube root.
    Cbrt,
    /// To a constant exponent, of a base that is not negative.
    Power(Interval),
    /// `eˣ`.
    Exp,
    /// The natural logarithm.
    Ln,
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The hyperbolic tangent.
    Tanh,
    /// The inverse tangent.
    Atan,
    /// The inverse hyperbolic sine.
    Asinh,
    /// The error function.
    Erf,
    /// `ln(1 + eˣ)`.
    Softplus,
}

/// Why a value could not be enclosed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A divisor may be zero.
    Pole,
    /// A logarithm's argument may not be positive.
    Logarithm,
    /// A root's argument may be negative.
    Root,
    /// A value may be too large for a float.
    Overflow,
    /// A derivative was asked of something with a jump or a kink.
    Rough,
    /// A table is looked up outside its points.
    OutsideTable,
}

impl Unary {
    /// For training and drawing; no proof uses this.
    pub fn float(self, x: f64) -> f64 {
        match self {
            Self::Square => x * x,
            Self::Sqrt => x.sqrt(),
            Self::Cbrt => x.cbrt(),
            Self::Power(exponent) => x.powf(exponent.mid()),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
            Self::Asinh => x.asinh(),
            Self::Erf if x.is_nan() => x,
            Self::Erf => elementary::erf(x.abs()).mid().copysign(x),
            Self::Softplus => x.max(0.0) + (-x.abs()).exp().ln_1p(),
        }
    }

    /// Contains the function's value at every member of `x`.
    pub fn range(self, x: Interval) -> Result<Interval, Fault> {
        let x = finite(x)?;
        finite(match self {
            Self::Square => x.square(),
            Self::Sqrt | Self::Power(_) if x.lo < 0.0 => return Err(Fault::Root),
            Self::Sqrt => x.sqrt(),
            Self::Cbrt => {
                let third = Interval::ONE.divided_by(Interval::point(3.0)).ok_or(Fault::Pole)?;
                increasing(x, odd(|end| power(end, third)))
            }
            Self::Power(exponent) if x.lo == 0.0 && exponent.lo <= 0.0 => return Err(Fault::Pole),
            // For each exponent the power is monotonic in the base.
            Self::Power(exponent) => power(x.lo, exponent).hull(power(x.hi, exponent)),
            Self::Exp => increasing(x, elementary::exp),
            Self::Ln if x.lo <= 0.0 => return Err(Fault::Logarithm),
            Self::Ln => increasing(x, elementary::ln),
            Self::Sin => sin_cos(x)[0],
            Self::Cos => sin_cos(x)[1],
            Self::Tanh => tanh_and_slope(x)[0],
            Self::Atan => increasing(x, odd(elementary::atan)),
            Self::Asinh => increasing(x, odd(asinh)),
            Self::Erf => increasing(x, odd(elementary::erf)),
            Self::Softplus => increasing(x, softplus),
        })
    }

    /// Whether the function, where defined on `x`, is analytic there too.
    pub(crate) fn is_smooth_on(self, x: Interval) -> bool {
        !matches!(self, Self::Sqrt | Self::Cbrt | Self::Power(_)) || !x.contains(0.0)
    }
}

pub(crate) fn finite(x: Interval) -> Result<Interval, Fault> {
    if x.is_finite() { Ok(x) } else { Err(Fault::Overflow) }
}

fn increasing(x: Interval, at: impl Fn(f64) -> Interval) -> Interval {
    if !x.is_finite() {
        Interval::WHOLE
    } else if x.is_point() {
        at(x.lo)
    } else {
        Interval::new(at(x.lo).lo, at(x.hi).hi)
    }
}

fn odd(at: impl Fn(f64) -> Interval) -> impl Fn(f64) -> Interval {
    move |x| if x < 0.0 { -at(-x) } else { at(x) }
}

/// For a base that is positive, or zero with a positive exponent.
fn power(base: f64, exponent: Interval) -> Interval {
    if base == 0.0 { Interval::ZERO } else { increasing(exponent * elementary::ln(base), elementary::exp) }
}

/// For `x ≥ 0`.
fn asinh(x: f64) -> Interval {
    let x = Interval::point(x);
    increasing(x + (x.square() + Interval::ONE).sqrt(), elementary::ln)
}

fn softplus(x: f64) -> Interval {
    Interval::point(x.max(0.0)) + increasing(Interval::ONE + elementary::exp(-x.abs()), elementary::ln)
}

/// An interval shorter than π holds at most one turning point, and only if the slope changes sign between its ends.
/// Rounding can leave that in doubt, but the curve also stays within `width² / 8` of its chord.
pub(crate) fn sin_cos(x: Interval) -> [Interval; 2] {
    let width = Interval::point(x.hi) - Interval::point(x.lo);
    if width.hi > 3.0 {
        return [Interval::new(-1.0, 1.0); 2];
    }
    let first = elementary::sin_cos(x.lo);
    if x.is_point() {
        return first;
    }
    let last = elementary::sin_cos(x.hi);
    let between = |ends: Interval, slope_first: Interval, slope_last: Interval| {
        let peak = slope_first.hi > 0.0 && slope_last.lo < 0.0;
        let trough = slope_first.lo < 0.0 && slope_last.hi > 0.0;
        let chord_gap = || width.square() * Interval::point(0.125);
        let lo = if trough { (ends - chord_gap()).lo.max(-1.0) } else { ends.lo };
        let hi = if peak { (ends + chord_gap()).hi.min(1.0) } else { ends.hi };
        Interval::new(lo, hi)
    };
    [between(first[0].hull(last[0]), first[1], last[1]), between(first[1].hull(last[1]), -first[0], -last[0])]
}

/// For finite `x`.
pub(crate) fn tanh_and_slope(x: Interval) -> [Interval; 2] {
    let at = |end: f64| {
        let [value, slope] = elementary::tanh_and_slope(end.abs());
        [if end < 0.0 { -value } else { value }, slope]
    };
    let (first, last) = (at(x.lo), at(x.hi));
    let slope = first[1].hull(last[1]);
    [Interval::new(first[0].lo, last[0].hi), if x.contains(0.0) { slope.hull(Interval::ONE) } else { slope }]
}
