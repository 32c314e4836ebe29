//! The real functions of which operators are made, as exact formulas in the prover's operations.
//!
//! One that is made of two pieces is written with `max`, which shows the prover that it has no jump.

use std::f64::consts::FRAC_1_SQRT_2;

use pinnbound_enclose::{Ball, Interval, Unary};
use pinnbound_prover::graph::{GraphBuilder, Matrix, Operand, Operator};

/// Above this a whole exponent is taken as any other.
const MAX_WHOLE_EXPONENT: f64 = 1024.0;

pub struct Reals<'a>(pub &'a mut GraphBuilder);

impl Reals<'_> {
    pub fn add(&mut self, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.0.push(Operator::Add, &[a.into(), b.into()])
    }

    pub fn subtract(&mut self, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.0.push(Operator::Subtract, &[a.into(), b.into()])
    }

    pub fn multiply(&mut self, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.0.push(Operator::Multiply, &[a.into(), b.into()])
    }

    pub fn divide(&mut self, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.0.push(Operator::Divide, &[a.into(), b.into()])
    }

    pub fn apply(&mut self, function: Unary, x: Operand) -> Operand {
        self.0.push(Operator::Apply(function), &[x])
    }

    pub fn abs(&mut self, x: Operand) -> Operand {
        self.0.push(Operator::Abs, &[x])
    }

    pub fn negate(&mut self, x: Operand) -> Operand {
        x.exact().map_or_else(|| self.multiply(-1.0, x), |value| (-value).into())
    }

    pub fn max(&mut self, a: Operand, b: impl Into<Operand>) -> Operand {
        let b = b.into();
        match [a, b].map(Operand::exact) {
            [Some(f64::NEG_INFINITY), _] => b,
            [_, Some(f64::NEG_INFINITY)] => a,
            _ => self.0.push(Operator::Max, &[a, b]),
        }
    }

    pub fn min(&mut self, a: Operand, b: impl Into<Operand>) -> Operand {
        let negated = [a, b.into()].map(|x| self.negate(x));
        let largest = self.max(negated[0], negated[1]);
        self.negate(largest)
    }

    pub fn clamp(&mut self, x: Operand, low: impl Into<Operand>, high: impl Into<Operand>) -> Operand {
        let raised = self.max(x, low);
        self.min(raised, high)
    }

    /// `negative` where `test` is below zero, and `otherwise` elsewhere.
    pub fn select(&mut self, test: Operand, negative: impl Into<Operand>, otherwise: impl Into<Operand>) -> Operand {
        self.0.push(Operator::Select, &[test, negative.into(), otherwise.into()])
    }

    /// A number with the sign of `a - b`, where both are defined. A constant may be infinite.
    pub fn lead(&mut self, a: Operand, b: Operand) -> Operand {
        let (sign, other) = match [a, b].map(Operand::exact) {
            [Some(a), Some(b)] => return (f64::from(a > b) - f64::from(a < b)).into(),
            [Some(a), _] if a.is_infinite() => (a.signum(), b),
            [_, Some(b)] if b.is_infinite() => (-b.signum(), a),
            // Exporters test for NaN in this way.
            _ if a == b && matches!(a, Operand::Value(_)) => (0.0, a),
            _ => return self.subtract(a, b),
        };
        let zero_if_defined = self.multiply(0.0, other);
        self.add(sign, zero_if_defined)
    }

    pub fn sum(&mut self, terms: &[Operand]) -> Operand {
        let varies = terms.len() > 2 && terms.iter().any(|term| matches!(term, Operand::Value(_)));
        match varies.then(|| Matrix::of(&vec![1.0.into(); terms.len()], 1)).flatten() {
            Some(ones) => self.0.layer(&ones, terms)[0],
            None => terms.iter().fold(0.0.into(), |sum, &term| self.add(sum, term)),
        }
    }

    pub fn mean(&mut self, terms: &[Operand]) -> Operand {
        let sum = self.sum(terms);
        self.divide(sum, terms.len() as f64)
    }

    pub fn each(&mut self, function: Unary, terms: &[Operand]) -> Vec<Operand> {
        terms.iter().map(|&term| self.apply(function, term)).collect()
    }

    /// A whole exponent takes any base. Another needs one that is not negative.
    pub fn power(&mut self, base: Operand, exponent: Operand) -> Operand {
        if let Some(whole) = exponent.exact().filter(|value| value.fract() == 0.0 && value.abs() <= MAX_WHOLE_EXPONENT)
        {
            let power = self.whole_power(base, whole.abs() as u32);
            return if whole < 0.0 { self.divide(1.0, power) } else { power };
        } else if let Operand::Constant(exponent) = exponent
            && exponent.is_finite()
        {
            return self.apply(Unary::Power(exponent), base);
        }
        let logarithm = self.apply(Unary::Ln, base);
        let product = self.multiply(exponent, logarithm);
        self.apply(Unary::Exp, product)
    }

    fn whole_power(&mut self, base: Operand, exponent: u32) -> Operand {
        if exponent == 0 {
            return 1.0.into();
        }
        let root = self.whole_power(base, exponent / 2);
        let even = self.multiply(root, root);
        if exponent.is_multiple_of(2) { even } else { self.multiply(even, base) }
    }

    /// `(1 + function(factor x)) / 2`, which rises from 0 to 1.
    fn gate(&mut self, function: Unary, factor: impl Into<Operand>, x: Operand) -> Operand {
        let scaled = self.multiply(factor, x);
        let odd = self.apply(function, scaled);
        let raised = self.add(odd, 1.0);
        self.multiply(raised, 0.5)
    }

    pub fn sigmoid(&mut self, x: Operand) -> Operand {
        self.gate(Unary::Tanh, 0.5, x)
    }

    pub fn swish(&mut self, x: Operand, alpha: f64) -> Operand {
        let gate = self.gate(Unary::Tanh, alpha / 2.0, x);
        self.multiply(x, gate)
    }

    pub fn gelu(&mut self, x: Operand) -> Operand {
        let gate = self.gate(Unary::Erf, Operand::Constant(Ball::nearest(FRAC_1_SQRT_2).into()), x);
        self.multiply(x, gate)
    }

    /// `x (1 + tanh(√(2/π) (x + 0.044715 x³))) / 2`.
    pub fn gelu_by_tanh(&mut self, x: Operand) -> Operand {
        let ratio = self.divide(2.0, Operand::Constant(Interval::PI));
        let factor = self.apply(Unary::Sqrt, ratio);
        let weight = self.divide(44_715.0, 1_000_000.0);
        let cube = self.whole_power(x, 3);
        let correction = self.multiply(weight, cube);
        let corrected = self.add(x, correction);
        let gate = self.gate(Unary::Tanh, factor, corrected);
        self.multiply(x, gate)
    }

    pub fn mish(&mut self, x: Operand) -> Operand {
        let softplus = self.apply(Unary::Softplus, x);
        let gate = self.apply(Unary::Tanh, softplus);
        self.multiply(x, gate)
    }

    pub fn softsign(&mut self, x: Operand) -> Operand {
        let size = self.abs(x);
        let divisor = self.add(size, 1.0);
        self.divide(x, divisor)
    }

    /// `x` above zero, and `slope x` below.
    pub fn leaky_relu(&mut self, x: Operand, slope: impl Into<Operand>) -> Operand {
        let [above, below] = [self.max(x, 0.0), self.min(x, 0.0)];
        let leak = self.multiply(slope, below);
        self.add(above, leak)
    }

    /// `x` above zero, and `alpha (exp(x / width) - 1)` below.
    pub fn elu(&mut self, x: Operand, alpha: f64, width: f64) -> Operand {
        let [above, below] = [self.max(x, 0.0), self.min(x, 0.0)];
        let exponent = self.divide(below, width);
        let decay = self.expm1(exponent);
        let tail = self.multiply(alpha, decay);
        self.add(above, tail)
    }

    pub fn hard_sigmoid(&mut self, x: Operand, alpha: impl Into<Operand>, beta: f64) -> Operand {
        let scaled = self.multiply(alpha, x);
        let line = self.add(scaled, beta);
        self.clamp(line, 0.0, 1.0)
    }

    pub fn hard_swish(&mut self, x: Operand) -> Operand {
        let sixth = self.divide(1.0, 6.0);
        let gate = self.hard_sigmoid(x, sixth, 0.5);
        self.multiply(x, gate)
    }

    pub fn expm1(&mut self, x: Operand) -> Operand {
        let exponential = self.apply(Unary::Exp, x);
        self.subtract(exponential, 1.0)
    }

    pub fn log1p(&mut self, x: Operand) -> Operand {
        let raised = self.add(x, 1.0);
        self.apply(Unary::Ln, raised)
    }

    pub fn erfc(&mut self, x: Operand) -> Operand {
        let erf = self.apply(Unary::Erf, x);
        self.subtract(1.0, erf)
    }

    pub fn tan(&mut self, x: Operand) -> Operand {
        let [sine, cosine] = [Unary::Sin, Unary::Cos].map(|function| self.apply(function, x));
        self.divide(sine, cosine)
    }

    /// `(eˣ + sign e⁻ˣ) / 2`.
    pub fn hyperbolic(&mut self, x: Operand, sign: f64) -> Operand {
        let negated = self.negate(x);
        let [rising, falling] = [x, negated].map(|exponent| self.apply(Unary::Exp, exponent));
        let signed = self.multiply(sign, falling);
        let sum = self.add(rising, signed);
        self.multiply(sum, 0.5)
    }

    /// `2 atan(x / (1 + √(1 - x²)))`, which holds at both ends too.
    pub fn asin(&mut self, x: Operand) -> Operand {
        let square = self.apply(Unary::Square, x);
        let rest = self.subtract(1.0, square);
        let root = self.apply(Unary::Sqrt, rest);
        let divisor = self.add(root, 1.0);
        let ratio = self.divide(x, divisor);
        let half = self.apply(Unary::Atan, ratio);
        self.multiply(half, 2.0)
    }

    pub fn acos(&mut self, x: Operand) -> Operand {
        let right_angle = self.multiply(Operand::Constant(Interval::PI), 0.5);
        let angle = self.asin(x);
        self.subtract(right_angle, angle)
    }

    /// `2 asinh √((x - 1) / 2)`.
    pub fn acosh(&mut self, x: Operand) -> Operand {
        let excess = self.subtract(x, 1.0);
        let square = self.multiply(excess, 0.5);
        let root = self.apply(Unary::Sqrt, square);
        let half = self.apply(Unary::Asinh, root);
        self.multiply(half, 2.0)
    }

    /// `(ln(1 + x) - ln(1 - x)) / 2`.
    pub fn atanh(&mut self, x: Operand) -> Operand {
        let negated = self.negate(x);
        let [rising, falling] = [x, negated].map(|x| self.log1p(x));
        let difference = self.subtract(rising, falling);
        self.multiply(difference, 0.5)
    }
}
