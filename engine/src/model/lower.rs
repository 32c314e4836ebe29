//! Turns expressions into nodes of a graph. Input 0 is always the independent variable.

use pinnbound_shared::problem::{Comparison, Expr, Function, Node, Operator, Problem, Test};
use pinnbound_shared::refusal::{Kind, Refusal};

use super::functions::{self, Value};
use crate::arithmetic::Interval;
use crate::tape::{Builder, Degree, Op, Origin};

/// Gives a meaning to the nodes that stand for unknowns or network outputs.
pub(super) type Leaves<'a> = &'a mut dyn FnMut(&Node, &mut Builder) -> Option<Value>;

pub(super) const MISPLACED: &str = "This cannot stand here.";

pub(super) struct Lowering {
    pub graph: Builder,
    parameters: Vec<Value>,
    /// Arguments of functions that have no complex derivative.
    taken_apart: Vec<Value>,
    /// Pairs `(a, b)` with `a ≥ b` in the branch of `if` that is being lowered.
    ordered: Vec<(Expr, Expr)>,
}

impl Lowering {
    pub fn new(problem: &Problem) -> Result<Self, Refusal> {
        let mut lowering =
            Self { graph: Builder::new(), parameters: Vec::new(), taken_apart: Vec::new(), ordered: Vec::new() };
        for parameter in &problem.parameters {
            let value = lowering.value(&parameter.value, &mut |_, _| None)?;
            lowering.parameters.push(value);
        }
        Ok(lowering)
    }

    /// Whether no unknown went through `re`, `im`, `conj` or `abs`.
    pub fn is_holomorphic(&self) -> bool {
        let degrees = self.graph.degrees(&(1..usize::MAX));
        self.taken_apart.iter().all(|value| degrees[value.re].max(degrees[value.im]) == Degree::Independent)
    }

    /// A real constant, or `None` if the expression is anything else.
    pub fn constant(&mut self, expr: &Expr) -> Result<Option<Interval>, Refusal> {
        Ok(self.value(expr, &mut |_, _| None)?.as_real().and_then(|id| self.graph.value(id)))
    }

    pub fn value(&mut self, expr: &Expr, leaves: Leaves<'_>) -> Result<Value, Refusal> {
        let operands = match &expr.node {
            Node::Negate(a) => vec![self.value(a, leaves)?],
            Node::Binary(_, a, b) => vec![self.value(a, leaves)?, self.value(b, leaves)?],
            Node::Call(_, arguments) => arguments.iter().map(|a| self.value(a, leaves)).collect::<Result<_, _>>()?,
            Node::If(test, yes, no) => {
                let (yes, no) = (self.branch(test, true, yes, leaves)?, self.branch(test, false, no, leaves)?);
                return self.choose(test, yes, no, leaves);
            }
            _ => Vec::new(),
        };
        self.combine(expr, &operands, leaves)
    }

    /// Kept out of the recursion, whose stack frames must stay small.
    #[inline(never)]
    fn combine(&mut self, expr: &Expr, operands: &[Value], leaves: Leaves<'_>) -> Result<Value, Refusal> {
        let refuse = |kind, message: &str| Refusal::new(kind, message).at(expr.span);
        let graph = &mut self.graph;
        graph.origin = Origin { span: expr.span, leading: false };
        Ok(match (&expr.node, operands) {
            (Node::Number(text), _) => {
                let range = Interval::decimal(text).filter(|range| range.is_finite());
                Value::real(
                    graph.constant(
                        range.ok_or_else(|| refuse(Kind::Limit, "This number is too large to compute with."))?,
                    ),
                )
            }
            (Node::Pi, _) => Value::real(graph.constant(Interval::PI)),
            (Node::Euler, _) => Value::ONE.exp(graph),
            (Node::ImaginaryUnit, _) => Value { re: Builder::ZERO, im: Builder::ONE },
            (Node::Variable, _) => Value::real(graph.input(0)),
            (&Node::Parameter(index), _) if index < self.parameters.len() => self.parameters[index],
            (Node::Negate(_), &[a]) => a.map(|part| graph.negate(part)),
            (Node::Binary(operator, left, right), &[a, b]) => match operator {
                Operator::Add => a.plus(b, graph),
                // So that `if(t > 0.1, sqrt(t - 0.1), 0)` is defined on the cell in which the test is undecided.
                Operator::Subtract
                    if self.ordered.iter().any(|(above, below)| above == &**left && below == &**right) =>
                {
                    let difference = graph.subtract(a.re, b.re);
                    Value::real(graph.push(Op::Max(difference, Builder::ZERO)))
                }
                Operator::Subtract => a.minus(b, graph),
                Operator::Multiply => a.times(b, graph),
                Operator::Divide => a.over(b, graph),
                Operator::Power if left.node == Node::Euler => b.exp(graph),
                Operator::Power => a.power(b, graph),
            },
            (&Node::Call(function, _), _) => {
                if matches!(function, Function::Re | Function::Im | Function::Conj | Function::Abs) {
                    self.taken_apart.extend(operands);
                }
                let message = "This function takes real arguments only, and here it is given a complex one.";
                functions::call(function, operands, graph).ok_or_else(|| refuse(Kind::Unsupported, message))?
            }
            (node, _) => leaves(node, graph).ok_or_else(|| refuse(Kind::Unsupported, MISPLACED))?,
        })
    }

    /// Lowers a branch. Only a branch that is a root of a difference learns from the test: elsewhere the
    /// clamped difference would turn a linear equation into a nonlinear one, or add a kink for nothing.
    fn branch(&mut self, test: &Test, holds: bool, branch: &Expr, leaves: Leaves<'_>) -> Result<Value, Refusal> {
        let known = self.ordered.len();
        self.learn(test, holds, branch);
        let value = self.value(branch, leaves);
        self.ordered.truncate(known);
        value
    }

    fn learn(&mut self, test: &Test, holds: bool, branch: &Expr) {
        match test {
            Test::Compare(comparison, a, b) => {
                let a_above = holds == matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
                let (above, below) = if a_above { (a, b) } else { (b, a) };
                if has_root_of(branch, above, below) {
                    self.ordered.push((above.clone(), below.clone()));
                }
            }
            Test::And(a, b) | Test::Or(a, b) => {
                if holds == matches!(test, Test::And(..)) {
                    self.learn(a, holds, branch);
                    self.learn(b, holds, branch);
                }
            }
        }
    }

    fn choose(&mut self, test: &Test, yes: Value, no: Value, leaves: Leaves<'_>) -> Result<Value, Refusal> {
        match test {
            Test::And(a, b) => {
                let rest = self.choose(b, yes, no, leaves)?;
                self.choose(a, rest, no, leaves)
            }
            Test::Or(a, b) => {
                let rest = self.choose(b, yes, no, leaves)?;
                self.choose(a, yes, rest, leaves)
            }
            Test::Compare(comparison, left, right) => {
                let mut real = |side: &Expr| {
                    let complex = Refusal::new(Kind::Unsupported, "Complex numbers cannot be compared.").at(side.span);
                    self.value(side, leaves)?.as_real().ok_or(complex)
                };
                let (a, b) = (real(left)?, real(right)?);
                let (a, b, negative, otherwise) = match comparison {
                    Comparison::Less => (a, b, yes, no),
                    Comparison::Greater => (b, a, yes, no),
                    Comparison::GreaterOrEqual => (a, b, no, yes),
                    Comparison::LessOrEqual => (b, a, no, yes),
                };
                let difference = self.graph.subtract(a, b);
                let re = self.graph.select(difference, negative.re, otherwise.re);
                Ok(Value { re, im: self.graph.select(difference, negative.im, otherwise.im) })
            }
        }
    }
}

/// Whether `above - below` stands directly under a root or a power that is not whole.
fn has_root_of(expr: &Expr, above: &Expr, below: &Expr) -> bool {
    let is_difference =
        |expr: &Expr| matches!(&expr.node, Node::Binary(Operator::Subtract, a, b) if **a == *above && **b == *below);
    let is_whole =
        |expr: &Expr| matches!(&expr.node, Node::Number(text) if text.bytes().all(|digit| digit.is_ascii_digit()));
    let within = |inner: &Expr| has_root_of(inner, above, below);
    match &expr.node {
        Node::Call(Function::Sqrt, arguments) if arguments.iter().any(is_difference) => true,
        Node::Binary(Operator::Power, base, exponent) if is_difference(base) && !is_whole(exponent) => true,
        Node::Call(_, arguments) => arguments.iter().any(within),
        Node::Binary(_, a, b) | Node::If(_, a, b) => within(a) || within(b),
        Node::Negate(a) => within(a),
        _ => false,
    }
}
