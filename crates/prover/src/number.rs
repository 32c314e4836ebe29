//! The two arithmetics for functions of two variables: Taylor models, which prove, and plain floats, which draw.

use pinnbound_enclose::{Bivariate, Interval, Unary};

use crate::graph::slope;

/// A function of two variables, in some representation. What is undefined stays so, unless it is a branch that is not taken.
pub trait Number: Clone {
    /// Some one number in the range.
    fn constant(range: Interval) -> Self;
    /// Whether it is defined.
    fn is_finite(&self) -> bool;
    /// `-f`.
    fn negated(&self) -> Self;
    /// `f + g`.
    fn plus(&self, other: &Self) -> Self;
    /// `f g`.
    fn times(&self, other: &Self) -> Self;
    /// `f / g`.
    fn over(&self, divisor: &Self) -> Self;
    /// `function ∘ f`.
    fn apply(&self, function: Unary) -> Self;
    /// `|f|`.
    fn abs(&self) -> Self;
    /// The larger of two.
    fn max(&self, other: &Self) -> Self;
    /// `⌊f⌋`.
    fn floor(&self) -> Self;
    /// `negative` where this is below zero, and `otherwise` elsewhere.
    fn select(&self, negative: &Self, otherwise: &Self) -> Self;
    /// A matrix, row after row, times a vector. The true weights lie within the share `relative_error` of these.
    fn layer(weights: &[f64], relative_error: f64, inputs: &[&Self]) -> Vec<Self>;

    /// A float that is meant exactly.
    fn exact(value: f64) -> Self {
        Self::constant(Interval::point(value))
    }

    /// `f - g`.
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    /// The sine and the cosine.
    fn sin_cos(&self) -> [Self; 2] {
        [self.apply(Unary::Sin), self.apply(Unary::Cos)]
    }
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        fn $name(&self, $($argument: $kind),*) -> $result {
            Bivariate::$name(self, $($argument),*)
        }
    )*};
}

impl Number for Bivariate {
    fn constant(range: Interval) -> Self {
        Bivariate::constant(range)
    }

    fn layer(weights: &[f64], relative_error: f64, inputs: &[&Self]) -> Vec<Self> {
        Bivariate::layer(weights, relative_error, inputs)
    }

    forward! {
        is_finite() -> bool;
        negated() -> Self;
        plus(other: &Self) -> Self;
        times(other: &Self) -> Self;
        over(divisor: &Self) -> Self;
        apply(function: Unary) -> Self;
        abs() -> Self;
        max(other: &Self) -> Self;
        floor() -> Self;
        select(negative: &Self, otherwise: &Self) -> Self;
        sin_cos() -> [Self; 2];
    }
}

/// In plain floats at one point: a value, its first and second derivative in one variable, and those in the other.
#[derive(Clone, Copy, Debug, Default)]
pub struct Derivatives(pub [f64; 5]);

impl Derivatives {
    /// The variable along an axis, which changes at this rate.
    pub fn variable(axis: usize, value: f64, rate: f64) -> Self {
        let mut own = [value, 0.0, 0.0, 0.0, 0.0];
        own[1 + 2 * axis] = rate;
        Self(own)
    }

    /// A function with this value, slope and curvature here, of `self`.
    pub fn chained(&self, [value, slope, curvature]: [f64; 3]) -> Self {
        let [_, x, xx, t, tt] = self.0;
        // A constant has no derivative even where the function's is infinite.
        let times = |factor: f64, rate: f64| if rate == 0.0 { 0.0 } else { factor * rate };
        let second = |rate: f64, own: f64| times(slope, own) + times(curvature, rate * rate);
        Self([value, times(slope, x), second(x, xx), times(slope, t), second(t, tt)])
    }
}

impl Number for Derivatives {
    fn constant(range: Interval) -> Self {
        Self([range.mid(), 0.0, 0.0, 0.0, 0.0])
    }

    fn is_finite(&self) -> bool {
        self.0[0].is_finite()
    }

    fn negated(&self) -> Self {
        Self(self.0.map(|part| -part))
    }

    fn plus(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }

    fn times(&self, other: &Self) -> Self {
        let (a, b) = (self.0, other.0);
        let first = |k: usize| a[k] * b[0] + a[0] * b[k];
        let second = |k: usize| first(k) + 2.0 * a[k - 1] * b[k - 1];
        Self([a[0] * b[0], first(1), second(2), first(3), second(4)])
    }

    fn over(&self, divisor: &Self) -> Self {
        let inverse = 1.0 / divisor.0[0];
        self.times(&divisor.chained([inverse, -inverse * inverse, 2.0 * inverse.powi(3)]))
    }

    fn apply(&self, function: Unary) -> Self {
        let x = self.0[0];
        let y = function.float(x);
        let slope = slope(function, x, y);
        let curvature = match function {
            Unary::Square => 2.0,
            Unary::Sqrt => -0.5 * slope / x,
            Unary::Cbrt => -2.0 / 3.0 * slope / x,
            Unary::Power(exponent) => (exponent.mid() - 1.0) * slope / x,
            Unary::Exp => y,
            Unary::Ln => -slope * slope,
            Unary::Sin | Unary::Cos => -y,
            Unary::Tanh => -2.0 * y * slope,
            Unary::Atan => -2.0 * x * slope * slope,
            Unary::Asinh => -x * slope.powi(3),
            Unary::Erf => -2.0 * x * slope,
            Unary::Softplus => slope * (1.0 - slope),
        };
        self.chained([y, slope, curvature])
    }

    fn abs(&self) -> Self {
        self.select(&self.negated(), self)
    }

    fn max(&self, other: &Self) -> Self {
        self.minus(other).select(other, self)
    }

    fn floor(&self) -> Self {
        Self::exact(self.0[0].floor())
    }

    fn select(&self, negative: &Self, otherwise: &Self) -> Self {
        match self.0[0] {
            ..0.0 => *negative,
            0.0.. => *otherwise,
            _ => *self,
        }
    }

    fn layer(weights: &[f64], _: f64, inputs: &[&Self]) -> Vec<Self> {
        let sum = |row: &[f64]| {
            let mut sums = [0.0; 5];
            for (weight, input) in row.iter().zip(inputs) {
                (0..5).for_each(|k| sums[k] += weight * input.0[k]);
            }
            Self(sums)
        };
        weights.chunks_exact(inputs.len().max(1)).map(sum).collect()
    }
}
