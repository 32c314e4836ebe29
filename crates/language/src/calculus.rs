//! Symbolic derivatives and substitution, for `(x y')'`, `f(t - 1)` and manufactured solutions.

use crate::problem::{Comparison, Expr, Function, Node, Operator, Parameter, Test};
use crate::refusal::{Kind, Refusal, Span};
use crate::{MAX_ORDER, spend};

/// Works on the expressions of one problem, within a budget of copied nodes.
pub(crate) struct Calculus<'a> {
    pub parameters: &'a [Parameter],
    /// For each parameter, whether it depends on the variable.
    pub varying: &'a [bool],
    pub budget: &'a mut usize,
    /// The place that a refusal names.
    pub span: Span,
}

/// For each parameter, whether it depends on the variable.
pub fn varying(parameters: &[Parameter]) -> Vec<bool> {
    let mut found = Vec::new();
    parameters.iter().for_each(|parameter| found.push(varies(&parameter.value, &found)));
    found
}

/// Whether `expr` changes along the interval.
pub fn varies(expr: &Expr, varying: &[bool]) -> bool {
    expr.walk().any(|part| match part.node {
        Node::Variable | Node::Unknown { .. } | Node::Output(_) => true,
        Node::Parameter(index) => varying[index],
        _ => false,
    })
}

/// `a + b`, without zeros and doubled signs.
pub(crate) fn sum(a: Expr, b: Expr) -> Expr {
    match (a.integer(), b.integer(), b.node) {
        (_, Some(0), _) => a,
        (Some(0), _, node) => Expr { node, span: b.span },
        (_, _, Node::Negate(b)) => a - *b,
        (_, _, node) => a + Expr { node, span: b.span },
    }
}

/// `a*b`, without zeros and ones, and with its sign in front.
pub(crate) fn product(a: Expr, b: Expr) -> Expr {
    let unsigned = |expr: Expr| if let Node::Negate(inner) = expr.node { (true, *inner) } else { (false, expr) };
    let ((a_negative, a), (b_negative, b)) = (unsigned(a), unsigned(b));
    let size = match (a.integer(), b.integer()) {
        (Some(0), _) | (_, Some(0)) => return 0.0.into(),
        (Some(1), _) => b,
        (_, Some(1)) => a,
        _ => a * b,
    };
    if a_negative == b_negative { size } else { -size }
}

fn negated(expr: Expr) -> Expr {
    product((-1.0).into(), expr)
}

impl Calculus<'_> {
    pub fn copy(&mut self, expr: &Expr) -> Result<Expr, Refusal> {
        spend(self.budget, expr.walk().count(), self.span)?;
        Ok(expr.clone())
    }

    fn unsupported(&self, message: &str) -> Refusal {
        Refusal::new(Kind::Unsupported, message).at(self.span)
    }

    /// The value of a parameter without a name does not say all that it stands for.
    fn check_named(&self, index: usize, action: &str) -> Result<(), Refusal> {
        if self.parameters[index].name.is_empty() {
            return Err(self.unsupported(&format!("An impulse or a table cannot {action}.")));
        }
        Ok(())
    }

    /// Puts `point` in the place of the variable.
    pub fn substitute(&mut self, expr: &mut Expr, point: &Expr) -> Result<(), Refusal> {
        match expr.node {
            Node::Variable => *expr = self.copy(point)?,
            Node::Unknown { .. } if varies(point, self.varying) => {
                return Err(
                    self.unsupported("An unknown at a shifted point makes a delay equation, which is not supported.")
                );
            }
            Node::Unknown { index, order } => {
                *expr = Expr { node: Node::At { index, order, time: Box::new(self.copy(point)?) }, span: self.span };
            }
            Node::Parameter(index) if self.varying[index] => {
                self.check_named(index, "be taken at another point. Write that point into it")?;
                *expr = self.copy(&self.parameters[index].value)?;
                self.substitute(expr, point)?;
            }
            _ => expr.children_mut().into_iter().try_for_each(|child| self.substitute(child, point))?,
        }
        Ok(())
    }

    pub fn derivative(&mut self, expr: &Expr) -> Result<Expr, Refusal> {
        spend(self.budget, 1, self.span)?;
        let mut slopes = Vec::new();
        match expr.node {
            Node::Parameter(index) if self.varying[index] => {
                self.check_named(index, "be differentiated")?;
                return self.derivative(&self.parameters[index].value);
            }
            _ => {
                for child in expr.children() {
                    slopes.push(self.derivative(child)?);
                }
            }
        }
        self.chain_rule(expr, slopes)
    }

    /// The derivative of `expr`, given those of its children. Kept apart so that the recursion's frames stay small.
    #[inline(never)]
    fn chain_rule(&mut self, expr: &Expr, slopes: Vec<Expr>) -> Result<Expr, Refusal> {
        let is_constant = slopes.iter().all(|slope| slope.integer() == Some(0));
        let mut slopes = slopes.into_iter();
        let mut next = || slopes.next().unwrap_or_else(|| 0.0.into());
        let (da, db) = (next(), next());
        let jumps = "The derivative of something that can jump is an impulse. Write that as `delta(t - a)`.";
        Ok(match &expr.node {
            Node::Variable => 1.0.into(),
            Node::Unknown { order: MAX_ORDER, .. } => return Err(order_too_high(self.span)),
            &Node::Unknown { index, order } => {
                Expr { node: Node::Unknown { index, order: order + 1 }, span: self.span }
            }
            Node::Output(_) => return Err(self.unsupported("An ansatz cannot use a derivative of the network.")),
            Node::At { .. } => {
                let message = "Put the primes before the bracket, as in `y'(0)`.";
                return Err(Refusal::new(Kind::Syntax, message).at(self.span));
            }
            _ if is_constant => 0.0.into(),
            Node::Negate(_) => negated(da),
            Node::Binary(Operator::Add, ..) => sum(da, db),
            Node::Binary(Operator::Subtract, ..) => sum(da, negated(db)),
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.copy(a)?, self.copy(b)?);
                match operator {
                    Operator::Multiply => sum(product(da, b), product(a, db)),
                    Operator::Divide => sum(over(da, b.clone()), negated(over(product(a, db), b.power(2.0.into())))),
                    _ => power_rule(a, da, b, db),
                }
            }
            Node::Call(function @ (Function::Re | Function::Im | Function::Conj), _) => Expr::call(*function, da),
            Node::Call(function @ (Function::Min | Function::Max), pair) => {
                let comparison = if *function == Function::Min { Comparison::Less } else { Comparison::Greater };
                Expr::choice(Test::Compare(comparison, self.copy(&pair[0])?, self.copy(&pair[1])?), da, db)
            }
            Node::Call(function, arguments) => {
                product(da, slope(*function, self.copy(&arguments[0])?).ok_or_else(|| self.unsupported(jumps))?)
            }
            _ => return Err(self.unsupported(jumps)),
        })
    }
}

pub(crate) fn order_too_high(span: Span) -> Refusal {
    Refusal::new(Kind::Limit, format!("The order of a derivative can be at most {MAX_ORDER}.")).at(span)
}

fn over(a: Expr, b: Expr) -> Expr {
    if a.integer() == Some(0) { a } else { a / b }
}

fn power_rule(base: Expr, base_slope: Expr, exponent: Expr, exponent_slope: Expr) -> Expr {
    let lowered = match exponent.integer() {
        Some(1) => 1.0.into(),
        Some(2) => base.clone(),
        Some(whole) => base.clone().power((f64::from(whole) - 1.0).into()),
        None => base.clone().power(exponent.clone() - 1.0.into()),
    };
    let logarithm = if base.node == Node::Euler { 1.0.into() } else { Expr::call(Function::Ln, base.clone()) };
    let through_base = product(product(exponent.clone(), base_slope), lowered);
    sum(through_base, product(product(exponent_slope, logarithm), base.power(exponent)))
}

/// The derivative of `function` at `x`, unless the function jumps.
fn slope(function: Function, x: Expr) -> Option<Expr> {
    use Function::*;
    let number = |value: f64| Expr::from(value);
    let of = |function| Expr::call(function, x.clone());
    let square = |expr: Expr| expr.power(number(2.0));
    let root = |expr| Expr::call(Sqrt, expr);
    let inverse = |expr| number(1.0) / expr;
    let (one, xx) = (number(1.0), square(x.clone()));
    Some(match function {
        Exp => of(Exp),
        Ln => inverse(x),
        Log10 => inverse(x * Expr::call(Ln, number(10.0))),
        Log2 => inverse(x * Expr::call(Ln, number(2.0))),
        Sqrt => inverse(number(2.0) * of(Sqrt)),
        Cbrt => inverse(number(3.0) * square(of(Cbrt))),
        Sin => of(Cos),
        Cos => -of(Sin),
        Tan => square(of(Sec)),
        Cot => -square(of(Csc)),
        Sec => of(Sec) * of(Tan),
        Csc => -(of(Csc) * of(Cot)),
        Asin => inverse(root(one - xx)),
        Atan => inverse(one + xx),
        Asec => inverse(of(Abs) * root(xx - one)),
        Acos => -slope(Asin, x)?,
        Acot => -slope(Atan, x)?,
        Acsc => -slope(Asec, x)?,
        Sinh => of(Cosh),
        Cosh => of(Sinh),
        Tanh => square(of(Sech)),
        Coth => -square(of(Csch)),
        Sech => -(of(Sech) * of(Tanh)),
        Csch => -(of(Csch) * of(Coth)),
        Asinh => inverse(root(xx + one)),
        Acosh => inverse(root(xx - one)),
        Atanh | Acoth => inverse(one - xx),
        Asech => -inverse(x * root(one - xx)),
        Acsch => -inverse(of(Abs) * root(one + xx)),
        Erf => number(2.0) / root(Node::Pi.into()) * Expr::call(Exp, -xx),
        Erfc => -slope(Erf, x)?,
        Abs => of(Sign),
        Sign | Step | Floor | Ceil | Mod | Min | Max | Re | Im | Conj => return None,
    })
}
