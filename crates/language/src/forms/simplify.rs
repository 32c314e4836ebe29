//! Collects like terms, in exact rational arithmetic, so that derived forcings read as a person would write them.

use crate::calculus::{product, sum};
use crate::problem::{Expr, Function, Node, Operator};

/// A longer sum is left as it is.
const MAX_TERMS: usize = 100;

/// An equal expression, with its products multiplied out and its like terms collected where that is cheap.
pub(super) fn simplify(expr: Expr) -> Expr {
    expand(&expr).map_or(expr, |terms| written(&terms))
}

/// In lowest terms, with a positive denominator.
#[derive(Clone, Copy, PartialEq)]
struct Ratio(i64, i64);

#[derive(Clone)]
struct Term {
    coefficient: Ratio,
    /// Distinct expressions, each to a power other than 0.
    factors: Vec<(Expr, i32)>,
}

impl Ratio {
    fn new(top: i64, bottom: i64) -> Option<Self> {
        let (mut a, mut b) = (top.checked_abs()?, bottom.checked_abs()?);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        (bottom != 0).then(|| Self(top / a * bottom.signum(), bottom.abs() / a))
    }

    fn read(number: &str) -> Option<Self> {
        let (mantissa, exponent) = number.split_once('e').unwrap_or((number, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let shift = exponent.parse::<i32>().ok()? - fraction.len() as i32;
        let (digits, scale) =
            (format!("{whole}{fraction}").parse::<i64>().ok()?, 10_i64.checked_pow(shift.unsigned_abs())?);
        if shift < 0 { Self::new(digits, scale) } else { Self::new(digits.checked_mul(scale)?, 1) }
    }

    fn plus(self, other: Self) -> Option<Self> {
        let top = self.0.checked_mul(other.1)?.checked_add(other.0.checked_mul(self.1)?)?;
        Self::new(top, self.1.checked_mul(other.1)?)
    }

    fn times(self, other: Self) -> Option<Self> {
        Self::new(self.0.checked_mul(other.0)?, self.1.checked_mul(other.1)?)
    }

    /// Its size as a decimal over 1 where that is short, or else as two whole numbers.
    fn written(self) -> [Expr; 2] {
        let decimal = (0..=9).find(|&places| 10_i64.pow(places) % self.1 == 0).and_then(|places| {
            let digits = self.0.abs().checked_mul(10_i64.pow(places) / self.1)?;
            let digits = format!("{digits:0width$}", width = places as usize + 1);
            let (whole, fraction) = digits.split_at(digits.len() - places as usize);
            Some([format!("{whole}.{fraction}").trim_end_matches('.').into(), "1".into()])
        });
        decimal
            .unwrap_or_else(|| [self.0.abs().to_string(), self.1.to_string()])
            .map(|digits| Node::Number(digits).into())
    }
}

impl Term {
    fn times(&self, other: &Self) -> Option<Self> {
        let mut factors = self.factors.clone();
        for (factor, power) in &other.factors {
            match factors.iter_mut().find(|own| own.0 == *factor) {
                Some(own) => own.1 = own.1.checked_add(*power)?,
                None => factors.push((factor.clone(), *power)),
            }
        }
        Self { coefficient: self.coefficient.times(other.coefficient)?, factors }.reduced()
    }

    fn power(&self, power: i32) -> Option<Self> {
        let Ratio(top, bottom) = self.coefficient;
        let (top, bottom) = (top.checked_pow(power.unsigned_abs())?, bottom.checked_pow(power.unsigned_abs())?);
        let factors = self.factors.iter().map(|(factor, own)| Some((factor.clone(), own.checked_mul(power)?)));
        let coefficient = if power < 0 { Ratio::new(bottom, top) } else { Ratio::new(top, bottom) }?;
        Self { coefficient, factors: factors.collect::<Option<_>>()? }.reduced()
    }

    fn reduced(mut self) -> Option<Self> {
        if let Some((_, power)) = self.factors.iter_mut().find(|factor| factor.0.node == Node::ImaginaryUnit) {
            self.coefficient = self.coefficient.times(Ratio(if power.rem_euclid(4) < 2 { 1 } else { -1 }, 1))?;
            *power = power.rem_euclid(2);
        }
        self.factors.retain(|factor| factor.1 != 0);
        Some(self)
    }

    fn is_like(&self, other: &Self) -> bool {
        self.factors.len() == other.factors.len() && self.factors.iter().all(|factor| other.factors.contains(factor))
    }
}

fn constant(value: Ratio) -> Vec<Term> {
    Vec::from_iter((value.0 != 0).then(|| Term { coefficient: value, factors: Vec::new() }))
}

fn atom(expr: Expr) -> Term {
    Term { coefficient: Ratio(1, 1), factors: vec![(expr, 1)] }
}

fn add(mut terms: Vec<Term>, more: Vec<Term>) -> Option<Vec<Term>> {
    for term in more {
        match terms.iter_mut().find(|own| own.is_like(&term)) {
            Some(own) => own.coefficient = own.coefficient.plus(term.coefficient)?,
            None => terms.push(term),
        }
    }
    terms.retain(|term| term.coefficient.0 != 0);
    (terms.len() <= MAX_TERMS).then_some(terms)
}

fn multiply(left: &[Term], right: &[Term]) -> Option<Vec<Term>> {
    left.iter().try_fold(Vec::new(), |total, a| add(total, right.iter().map(|b| a.times(b)).collect::<Option<_>>()?))
}

/// A power of a sum stays one factor.
fn raise(base: Vec<Term>, power: i32) -> Option<Vec<Term>> {
    match &base[..] {
        _ if power == 1 => Some(base),
        [] => (power > 0).then_some(base),
        [only] => Some(vec![only.power(power)?]),
        _ => Some(vec![atom(written(&base)).power(power)?]),
    }
}

fn expand(expr: &Expr) -> Option<Vec<Term>> {
    let inner = expr.children().into_iter().map(expand).collect::<Option<Vec<_>>>()?;
    combine(expr, inner)
}

/// Kept apart from [`expand`] so that the recursion's frames stay small.
#[inline(never)]
fn combine(expr: &Expr, mut inner: Vec<Vec<Term>>) -> Option<Vec<Term>> {
    use Function::{Asin, Asinh, Atan, Cos, Cosh, Erf, Exp, Ln, Sec, Sech, Sin, Sinh, Sqrt, Tan, Tanh};
    let minus_one = constant(Ratio(-1, 1));
    let whole = inner.last().and_then(|last| match &last[..] {
        [] => Some(0),
        [Term { coefficient: Ratio(value, 1), factors }] if factors.is_empty() => i32::try_from(*value).ok(),
        _ => None,
    });
    match (&expr.node, whole) {
        (Node::Number(digits), _) => Some(Ratio::read(digits).map_or_else(|| vec![atom(expr.clone())], constant)),
        (Node::Negate(_), _) => multiply(&minus_one, &inner[0]),
        (Node::Binary(Operator::Add, ..), _) => add(inner.remove(0), inner.remove(0)),
        (Node::Binary(Operator::Subtract, ..), _) => add(inner.remove(0), multiply(&minus_one, &inner[0])?),
        (Node::Binary(Operator::Multiply, ..), _) => multiply(&inner[0], &inner[1]),
        (Node::Binary(Operator::Divide, ..), _) => multiply(&raise(inner.remove(1), -1)?, &inner[0]),
        (Node::Binary(Operator::Power, ..), Some(power)) => raise(inner.remove(0), power),
        (Node::Call(Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Erf | Sqrt, _), Some(0))
        | (Node::Call(Ln, _), Some(1)) => Some(Vec::new()),
        (Node::Call(Exp | Cos | Cosh | Sec | Sech, _), Some(0)) | (Node::Call(Sqrt, _), Some(1)) => {
            Some(constant(Ratio(1, 1)))
        }
        _ => {
            let mut rebuilt = expr.clone();
            rebuilt.children_mut().into_iter().zip(inner).for_each(|(child, terms)| *child = written(&terms));
            Some(vec![atom(rebuilt)])
        }
    }
}

fn written(terms: &[Term]) -> Expr {
    let term = |term: &Term| {
        let [mut top, mut bottom] = term.coefficient.written();
        let (names, compounds): (Vec<_>, Vec<_>) = term.factors.iter().partition(|own| own.0.children().is_empty());
        for (factor, power) in names.into_iter().chain(compounds) {
            let size = f64::from(power.unsigned_abs());
            let raised = if size == 1.0 { factor.clone() } else { factor.clone().power(size.into()) };
            let side = if *power > 0 { &mut top } else { &mut bottom };
            *side = product(side.clone(), raised);
        }
        let size = if bottom.integer() == Some(1) { top } else { top / bottom };
        if term.coefficient.0 < 0 { -size } else { size }
    };
    terms.iter().map(term).fold(0.0.into(), sum)
}
