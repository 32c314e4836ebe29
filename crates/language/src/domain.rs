//! Keeps an expression's domain, jumps and branch cuts where differentiating or simplifying would lose them.
//!
//! `0*x` is defined only where `x` is. So `(ln(t))'` is written as `1/t + 0*ln(t)`, and is refused where `t` is negative.

use std::collections::HashSet;

use crate::calculus::{Calculus, product, varies};
use crate::problem::{Expr, Function, Node, Operator, Parameter};
use crate::refusal::Refusal;
use crate::spend;

impl Calculus<'_> {
    /// A `derivative` of `expr`, of any order, with a term `0*part` for each part whose domain it would not show.
    pub fn with_domain(&mut self, expr: &Expr, mut derivative: Expr) -> Result<Expr, Refusal> {
        let mut pending = vec![expr];
        if self.parts(expr)?.into_iter().any(has_zero_operand) {
            // Any slope inside it may have been dropped, so all of it is kept.
            pending.clear();
            derivative = self.guarded(derivative, expr)?;
        }
        while let Some(part) = pending.pop() {
            spend(self.budget, 1, self.span)?;
            match &part.node {
                Node::Number(_) => {}
                _ if !varies(part, self.varying) => derivative = self.guarded(derivative, part)?,
                &Node::Parameter(index) => pending.push(&self.parameters[index].value),
                &Node::Call(function, _)
                    if has_wider_slope(function) || takes_reals(function) && self.may_be_complex(part)? =>
                {
                    derivative = self.guarded_always(derivative, part)?;
                }
                // It jumps at a pole of its argument, where its slope only has a removable singularity.
                Node::Call(Function::Atan, inner) if self.parts(&inner[0])?.into_iter().any(can_fail) => {
                    derivative = self.guarded_always(derivative, part)?;
                }
                _ => pending.extend(part.children()),
            }
        }
        Ok(derivative)
    }

    fn guarded(&mut self, derivative: Expr, part: &Expr) -> Result<Expr, Refusal> {
        if self.parts(part)?.into_iter().any(can_fail) { self.guarded_always(derivative, part) } else { Ok(derivative) }
    }

    fn guarded_always(&mut self, derivative: Expr, part: &Expr) -> Result<Expr, Refusal> {
        spend(self.budget, derivative.walk().count(), self.span)?;
        if derivative.walk().any(|own| own == part) {
            return Ok(derivative);
        }
        Ok(derivative + Expr::from(0.0) * self.copy(part)?)
    }

    fn may_be_complex(&mut self, expr: &Expr) -> Result<bool, Refusal> {
        Ok(self.parts(expr)?.iter().any(|part| matches!(part.node, Node::ImaginaryUnit | Node::Unknown { .. })))
    }
}

impl<'a> Calculus<'a> {
    fn parts<'e>(&mut self, expr: &'e Expr) -> Result<Vec<&'e Expr>, Refusal>
    where
        'a: 'e,
    {
        let parts = parts(expr, self.parameters);
        spend(self.budget, parts.len(), self.span).map(|()| parts)
    }
}

/// All of `expr`, and of each parameter that it uses.
pub(crate) fn parts<'a>(expr: &'a Expr, parameters: &'a [Parameter]) -> Vec<&'a Expr> {
    let mut parts: Vec<&Expr> = expr.walk().collect();
    let mut seen = HashSet::new();
    let mut next = 0;
    while let Some(part) = parts.get(next) {
        if let Node::Parameter(index) = part.node
            && seen.insert(index)
        {
            parts.extend(parameters[index].value.walk());
        }
        next += 1;
    }
    parts
}

/// `a*b` without zeros and ones, unless a zero would hide a factor that can fail.
pub(crate) fn cautious_product(a: Expr, b: Expr) -> Expr {
    let hides = |zero: &Expr, other: &Expr| zero.integer() == Some(0) && other.walk().any(can_fail);
    if hides(&a, &b) || hides(&b, &a) { a * b } else { product(a, b) }
}

fn has_zero_operand(part: &Expr) -> bool {
    let Node::Binary(Operator::Multiply | Operator::Divide | Operator::Power, a, b) = &part.node else { return false };
    a.integer() == Some(0) || b.integer() == Some(0)
}

/// Whether this operation is undefined for some operands.
fn can_fail(part: &Expr) -> bool {
    use Function::{Abs, Conj, Cos, Cosh, Exp, Im, Re, Sin, Sinh};
    let is_positive = |expr: &Expr| match &expr.node {
        Node::Number(digits) => digits.parse().is_ok_and(|value: f64| value > 0.0),
        node => matches!(node, Node::Pi | Node::Euler),
    };
    match &part.node {
        Node::Binary(Operator::Divide, _, divisor) => !is_positive(divisor),
        Node::Binary(Operator::Power, base, exponent) => {
            !is_positive(base) && exponent.integer().is_none_or(|whole| whole < 0)
        }
        Node::Call(function, _) => !matches!(function, Exp | Sin | Cos | Sinh | Cosh | Abs | Re | Im | Conj),
        _ => false,
    }
}

/// Whether the formula for the slope is defined in places where the function is not, or across its jump.
fn has_wider_slope(function: Function) -> bool {
    use Function::{Acosh, Acot, Acoth, Asech, Atanh, Ln, Log2, Log10};
    matches!(function, Ln | Log10 | Log2 | Acot | Acosh | Atanh | Acoth | Asech)
}

/// Whether that formula takes complex numbers, while the function does not.
fn takes_reals(function: Function) -> bool {
    use Function::{Acos, Acsc, Acsch, Asec, Asin, Asinh, Atan, Erf, Erfc};
    matches!(function, Asin | Acos | Atan | Asec | Acsc | Asinh | Acsch | Erf | Erfc)
}
