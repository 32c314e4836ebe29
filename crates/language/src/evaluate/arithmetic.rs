//! The few real operations from which every function of the language is composed, and their values in plain floats.

use std::f64::consts;

use crate::refusal::Span;

/// The functions of one argument that an arithmetic must have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "each is the function of that name")]
pub enum Primitive {
    Square,
    Sqrt,
    Cbrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tanh,
    Atan,
    Asinh,
    Erf,
}

/// Real numbers, or functions of the variable and the unknowns, in some representation.
#[expect(missing_docs, reason = "the operations without a comment are those of that name")]
pub trait Arithmetic: Sized {
    type Real: Copy + PartialEq;
    const ZERO: Self::Real;
    const ONE: Self::Real;

    /// Names the place in the text that the next operations come from.
    fn blame(&mut self, _span: Span) {}

    fn number(&mut self, exact: f64) -> Self::Real;
    /// `None` if it is too large.
    fn decimal(&mut self, digits: &str) -> Option<Self::Real>;
    fn pi(&mut self) -> Self::Real;
    fn right_angle(&mut self) -> Self::Real;
    fn variable(&mut self) -> Self::Real;
    /// That of a partial differential equation, for an arithmetic that tells the two apart.
    fn second_variable(&mut self) -> Self::Real {
        self.variable()
    }

    /// The least and the most that it can be, if it is a constant.
    fn range(&self, a: Self::Real) -> Option<[f64; 2]>;
    /// Whether it is known to be a whole number.
    fn is_whole(&self, a: Self::Real) -> bool;

    fn negate(&mut self, a: Self::Real) -> Self::Real;
    fn add(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn subtract(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn multiply(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn divide(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn apply(&mut self, function: Primitive, a: Self::Real) -> Self::Real;
    /// Of a base that is not negative, to a constant exponent in this range.
    fn power(&mut self, base: Self::Real, exponent: [f64; 2]) -> Self::Real;
    fn abs(&mut self, a: Self::Real) -> Self::Real;
    fn max(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn floor(&mut self, a: Self::Real) -> Self::Real;
    /// `negative` where `test` is below zero, and `otherwise` elsewhere.
    fn select(&mut self, test: Self::Real, negative: Self::Real, otherwise: Self::Real) -> Self::Real;
    /// `a`, where `other` is defined too.
    fn given(&mut self, a: Self::Real, other: Self::Real) -> Self::Real;

    /// Straight lines through a table of constants, if this arithmetic has a quicker way than cases. `Some(None)` if
    /// the points do not increase.
    fn table(&mut self, _at: Self::Real, _rows: &[[Self::Real; 2]]) -> Option<Option<Self::Real>> {
        None
    }

    fn scale(&mut self, factor: f64, a: Self::Real) -> Self::Real {
        let factor = self.number(factor);
        self.multiply(factor, a)
    }

    /// For a divisor whose zeros are reported elsewhere, so that `0 / b` can be dropped.
    fn divide_sparse(&mut self, a: Self::Real, b: Self::Real) -> Self::Real {
        if a == Self::ZERO { a } else { self.divide(a, b) }
    }
}

/// Constants to about the precision of a float, and NaN for all else. Enough to place a slider, and nothing to prove with.
pub struct Floats;

impl Arithmetic for Floats {
    type Real = f64;
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;

    fn number(&mut self, exact: f64) -> f64 {
        exact
    }

    fn decimal(&mut self, digits: &str) -> Option<f64> {
        digits.parse().ok()
    }

    fn pi(&mut self) -> f64 {
        consts::PI
    }

    fn right_angle(&mut self) -> f64 {
        consts::FRAC_PI_2
    }

    fn variable(&mut self) -> f64 {
        f64::NAN
    }

    fn range(&self, a: f64) -> Option<[f64; 2]> {
        Some([a, a])
    }

    fn is_whole(&self, a: f64) -> bool {
        a.fract() == 0.0
    }

    fn negate(&mut self, a: f64) -> f64 {
        -a
    }

    fn add(&mut self, a: f64, b: f64) -> f64 {
        a + b
    }

    fn subtract(&mut self, a: f64, b: f64) -> f64 {
        a - b
    }

    fn multiply(&mut self, a: f64, b: f64) -> f64 {
        // As on a tape, so that what is real stays real.
        if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
    }

    fn divide(&mut self, a: f64, b: f64) -> f64 {
        a / b
    }

    fn apply(&mut self, function: Primitive, a: f64) -> f64 {
        match function {
            Primitive::Square => a * a,
            Primitive::Sqrt => a.sqrt(),
            Primitive::Cbrt => a.cbrt(),
            Primitive::Exp => a.exp(),
            Primitive::Ln => a.ln(),
            Primitive::Sin => a.sin(),
            Primitive::Cos => a.cos(),
            Primitive::Tanh => a.tanh(),
            Primitive::Atan => a.atan(),
            Primitive::Asinh => a.asinh(),
            Primitive::Erf => libm::erf(a),
        }
    }

    fn power(&mut self, base: f64, [exponent, _]: [f64; 2]) -> f64 {
        base.powf(exponent)
    }

    fn abs(&mut self, a: f64) -> f64 {
        a.abs()
    }

    fn max(&mut self, a: f64, b: f64) -> f64 {
        if a < b || b.is_nan() { b } else { a }
    }

    fn floor(&mut self, a: f64) -> f64 {
        a.floor()
    }

    fn select(&mut self, test: f64, negative: f64, otherwise: f64) -> f64 {
        self.given(if test < 0.0 { negative } else { otherwise }, test)
    }

    fn given(&mut self, a: f64, other: f64) -> f64 {
        if other.is_nan() { other } else { a }
    }
}
