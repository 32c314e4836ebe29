//! For tests: real and complex arithmetic at high precision by an independent library, and expressions evaluated in it.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use astro_float::{BigFloat, Consts, Radix, RoundingMode};
use pinnbound_language::problem::{Comparison, Expr, Function, Node, Operator, Problem, Test};

const NEAREST: RoundingMode = RoundingMode::ToEven;

thread_local! {
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().unwrap());
    static BITS: RefCell<usize> = const { RefCell::new(192) };
}

/// Sets this thread's precision.
pub fn use_bits(bits: usize) {
    BITS.set(bits);
}

fn bits() -> usize {
    BITS.with_borrow(|bits| *bits)
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Real(BigFloat);

/// Exact, subnormal numbers included.
pub fn real(value: f64) -> Real {
    assert!(value.is_finite());
    if value != 0.0 && value.abs() < f64::MIN_POSITIVE {
        return real(value * 2_f64.powi(200)) * real(0.5_f64.powi(200));
    }
    Real(BigFloat::from_f64(value, 64))
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Real {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(BigFloat::$method(&self.0, &other.0, bits(), NEAREST))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

macro_rules! functions {
    ($($method:ident),*) => {$(
        pub fn $method(&self) -> Self {
            CONSTANTS.with_borrow_mut(|constants| Self(self.0.$method(bits(), NEAREST, constants)))
        }
    )*};
}

impl Neg for Real {
    type Output = Self;

    fn neg(self) -> Self {
        Self(BigFloat::neg(&self.0))
    }
}

impl Real {
    functions!(exp, ln, sin, cos, tan, asin, acos, atan, sinh, cosh, asinh, acosh, atanh);

    pub fn decimal(text: &str) -> Self {
        CONSTANTS.with_borrow_mut(|constants| Self(BigFloat::parse(text, Radix::Dec, bits(), NEAREST, constants)))
    }

    pub fn pi() -> Self {
        CONSTANTS.with_borrow_mut(|constants| Self(constants.pi(bits(), NEAREST)))
    }

    pub fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    pub fn sqrt(&self) -> Self {
        Self(self.0.sqrt(bits(), NEAREST))
    }

    pub fn cbrt(&self) -> Self {
        Self(self.0.cbrt(bits(), NEAREST))
    }

    pub fn tanh(&self) -> Self {
        if self.abs() > real(300.0) { self.sign() } else { self.sinh() / self.cosh() }
    }

    pub fn sign(&self) -> Self {
        real(f64::from(*self > real(0.0)) - f64::from(*self < real(0.0)))
    }

    pub fn floor(&self) -> Self {
        Self(self.0.floor())
    }

    pub fn power(&self, exponent: &Self) -> Self {
        if *self == real(0.0) { real(0.0) } else { (self.ln() * exponent.clone()).exp() }
    }

    /// By the alternating Maclaurin series, which the prover does not use.
    pub fn erf(&self) -> Self {
        if self.abs() > real(7.0) {
            return self.sign() * (real(1.0) - real(1e-30));
        }
        let (mut term, mut sum) = (self.clone(), self.clone());
        for n in (1..400).map(f64::from) {
            term = -term * self.clone() * self.clone() / real(n);
            sum = sum + term.clone() / real(2.0 * n + 1.0);
        }
        sum * real(2.0) / Self::pi().sqrt()
    }

    pub fn is_between(&self, lo: f64, hi: f64) -> bool {
        assert!(!self.0.is_nan());
        (lo == f64::NEG_INFINITY || real(lo) <= *self) && (hi == f64::INFINITY || *self <= real(hi))
    }

    /// A ball that is not finite holds everything.
    pub fn is_within(&self, mid: f64, radius: f64) -> bool {
        !(mid.is_finite() && radius.is_finite()) || (self.clone() - real(mid)).abs() <= real(radius)
    }
}

#[derive(Clone, Debug)]
pub struct Complex(pub Real, pub Real);

impl From<Real> for Complex {
    fn from(re: Real) -> Self {
        Self(re, real(0.0))
    }
}

impl Sub for Complex {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Complex {
    fn is_real(&self) -> bool {
        self.1 == real(0.0)
    }

    pub fn abs(&self) -> Real {
        if self.is_real() {
            self.0.abs()
        } else {
            (self.0.clone() * self.0.clone() + self.1.clone() * self.1.clone()).sqrt()
        }
    }

    fn times(self, Self(c, d): Self) -> Self {
        Self(self.0.clone() * c.clone() - self.1.clone() * d.clone(), self.0 * d + self.1 * c)
    }

    fn over(self, other: Self) -> Self {
        let size = other.0.clone() * other.0.clone() + other.1.clone() * other.1.clone();
        let Self(re, im) = self.times(Self(other.0, -other.1));
        Self(re / size.clone(), im / size)
    }

    fn exp(&self) -> Self {
        let size = self.0.exp();
        if self.is_real() { size.into() } else { Self(size.clone() * self.1.cos(), size * self.1.sin()) }
    }

    fn ln(&self) -> Self {
        if self.is_real() {
            self.0.ln().into()
        } else {
            Self(self.abs().ln(), (self.0.clone() / self.abs()).acos() * self.1.sign())
        }
    }

    fn power(self, exponent: Self) -> Self {
        let whole = (-30..=30).find(|&n| exponent.is_real() && exponent.0 == real(f64::from(n)));
        let Some(n) = whole else { return self.ln().times(exponent).exp() };
        let product = (0..i32::abs(n)).fold(Self::from(real(1.0)), |product, _| product.times(self.clone()));
        if n < 0 { Self::from(real(1.0)).over(product) } else { product }
    }
}

/// An expression in the variable and the parameters.
pub fn evaluate(expr: &Expr, problem: &Problem, t: &Real) -> Complex {
    evaluate_with(expr, problem, t, &|node| panic!("{node:?} has no value"))
}

/// `leaf` gives the unknowns and the networks' outputs.
pub fn evaluate_with(expr: &Expr, problem: &Problem, t: &Real, leaf: &dyn Fn(&Node) -> Complex) -> Complex {
    let value = |expr: &Expr| evaluate_with(expr, problem, t, leaf);
    match &expr.node {
        Node::Number(text) => Real::decimal(text).into(),
        Node::Pi => Real::pi().into(),
        Node::Euler => real(1.0).exp().into(),
        Node::ImaginaryUnit => Complex(real(0.0), real(1.0)),
        Node::Variable => t.clone().into(),
        Node::Parameter(index) => value(&problem.parameters[*index].value),
        Node::Negate(a) => value(a).times(real(-1.0).into()),
        Node::Binary(operator, a, b) => match (operator, value(a), value(b)) {
            (Operator::Add, a, b) => Complex(a.0 + b.0, a.1 + b.1),
            (Operator::Subtract, a, b) => a - b,
            (Operator::Multiply, a, b) => a.times(b),
            (Operator::Divide, a, b) => a.over(b),
            (Operator::Power, a, b) => a.power(b),
        },
        Node::Call(function, arguments) => call(*function, value(&arguments[0]), arguments.get(1).map(value)),
        Node::If(test, yes, no) => value(if holds(test, &value) { yes } else { no }),
        other => leaf(other),
    }
}

fn holds(test: &Test, value: &impl Fn(&Expr) -> Complex) -> bool {
    match test {
        Test::And(a, b) => holds(a, value) && holds(b, value),
        Test::Or(a, b) => holds(a, value) || holds(b, value),
        Test::Compare(Comparison::Less, a, b) => value(a).0 < value(b).0,
        Test::Compare(Comparison::LessOrEqual, a, b) => value(a).0 <= value(b).0,
        Test::Compare(Comparison::Greater, a, b) => value(a).0 > value(b).0,
        Test::Compare(Comparison::GreaterOrEqual, a, b) => value(a).0 >= value(b).0,
    }
}

fn call(function: Function, z: Complex, second: Option<Complex>) -> Complex {
    use Function as F;
    let (x, y) = (z.0.clone(), second.map_or(real(0.0), |second| second.0));
    let of = |function| call(function, z.clone(), None);
    let inverted = |function| Complex::from(real(1.0)).over(of(function));
    let of_inverse = |function| call(function, (real(1.0) / x.clone()).into(), None);
    match function {
        F::Exp => z.exp(),
        F::Ln => z.ln(),
        F::Sqrt if !z.is_real() => z.power(real(0.5).into()),
        F::Sin if !z.is_real() => Complex(x.sin() * z.1.cosh(), x.cos() * z.1.sinh()),
        F::Cos if !z.is_real() => Complex(x.cos() * z.1.cosh(), -x.sin() * z.1.sinh()),
        F::Sinh if !z.is_real() => Complex(x.sinh() * z.1.cos(), x.cosh() * z.1.sin()),
        F::Cosh if !z.is_real() => Complex(x.cosh() * z.1.cos(), x.sinh() * z.1.sin()),
        F::Tan if !z.is_real() => of(F::Sin).over(of(F::Cos)),
        F::Tanh if !z.is_real() => of(F::Sinh).over(of(F::Cosh)),
        F::Conj => Complex(x, -z.1),
        F::Cot => inverted(F::Tan),
        F::Sec => inverted(F::Cos),
        F::Csc => inverted(F::Sin),
        F::Coth => inverted(F::Tanh),
        F::Sech => inverted(F::Cosh),
        F::Csch => inverted(F::Sinh),
        F::Acot => of_inverse(F::Atan),
        F::Asec => of_inverse(F::Acos),
        F::Acsc => of_inverse(F::Asin),
        F::Acoth => of_inverse(F::Atanh),
        F::Asech => of_inverse(F::Acosh),
        F::Acsch => of_inverse(F::Asinh),
        F::Log10 => (x.ln() / real(10.0).ln()).into(),
        F::Log2 => (x.ln() / real(2.0).ln()).into(),
        F::Sqrt => x.sqrt().into(),
        F::Cbrt => x.cbrt().into(),
        F::Sin => x.sin().into(),
        F::Cos => x.cos().into(),
        F::Tan => x.tan().into(),
        F::Asin => x.asin().into(),
        F::Acos => x.acos().into(),
        F::Atan => x.atan().into(),
        F::Sinh => x.sinh().into(),
        F::Cosh => x.cosh().into(),
        F::Tanh => x.tanh().into(),
        F::Asinh => x.asinh().into(),
        F::Acosh => x.acosh().into(),
        F::Atanh => x.atanh().into(),
        F::Erf => x.erf().into(),
        F::Erfc => (real(1.0) - x.erf()).into(),
        F::Abs => z.abs().into(),
        F::Sign => x.sign().into(),
        F::Step => real(f64::from(x >= real(0.0))).into(),
        F::Floor => x.floor().into(),
        F::Ceil => (-(-x).floor()).into(),
        F::Re => x.into(),
        F::Im => z.1.into(),
        F::Min => if x < y { x } else { y }.into(),
        F::Max => if x > y { x } else { y }.into(),
        F::Mod => (x.clone() - y.clone() * (x / y).floor()).into(),
    }
}
