//! What an expression means: the one walk over it, and the one definition of each function.
//!
//! The prover gives it an [`Arithmetic`] that records a tape, and the page's sliders one of plain [`Floats`].

mod arithmetic;
mod functions;

pub use self::arithmetic::{Arithmetic, Floats, Primitive};
pub use self::functions::Value;
use crate::problem::{Comparison, Expr, Function, Node, Operator, Problem, Special, Test};
use crate::refusal::{Kind, Refusal, Span};

/// Gives a meaning to the nodes that stand for unknowns or network outputs.
pub type Leaves<'a, A> = &'a mut dyn FnMut(&Node, &mut A) -> Option<Value<A>>;

/// Evaluates the expressions of one problem.
pub struct Evaluator<A: Arithmetic> {
    /// The arithmetic, with whatever it has recorded.
    pub reals: A,
    parameters: Vec<Value<A>>,
    taken_apart: Vec<Value<A>>,
    /// Pairs `(a, b)` with `a ≥ b` in the branch of `if` that is being evaluated.
    ordered: Vec<(Expr, Expr)>,
}

impl<A: Arithmetic> Evaluator<A> {
    /// Evaluates the parameters, with each impulse as zero.
    pub fn new(problem: &Problem, reals: A) -> Result<Self, Refusal> {
        Self::with_impulses(problem, reals, &mut |_| A::ZERO)
    }

    /// Evaluates the parameters. `impulse` gives a value to each impulse in turn.
    pub fn with_impulses(
        problem: &Problem,
        reals: A,
        impulse: &mut dyn FnMut(&mut A) -> A::Real,
    ) -> Result<Self, Refusal> {
        let mut evaluator = Self { reals, parameters: Vec::new(), taken_apart: Vec::new(), ordered: Vec::new() };
        for (index, parameter) in problem.parameters.iter().enumerate() {
            let special = match problem.special(index) {
                Some(Special::Impulse(_)) => Some(impulse(&mut evaluator.reals)),
                Some(Special::Table { argument, points, values }) => {
                    evaluator.table(argument, points, values, parameter.value.span)?
                }
                Some(Special::SecondVariable(_)) => Some(evaluator.reals.second_variable()),
                None => None,
            };
            let value = match special {
                Some(real) => Value::real(real),
                None => evaluator.value(&parameter.value, &mut |_, _| None)?,
            };
            evaluator.parameters.push(value);
        }
        Ok(evaluator)
    }

    fn table(&mut self, at: &Expr, points: &[Expr], values: &[Expr], span: Span) -> Result<Option<A::Real>, Refusal> {
        let refuse =
            || Refusal::new(Kind::Syntax, "A table holds real numbers, and its points must increase.").at(span);
        let mut real = |expr: &Expr| self.real(expr)?.ok_or_else(refuse);
        let at = real(at)?;
        let mut rows = Vec::new();
        for (point, value) in points.iter().zip(values) {
            rows.push([real(point)?, real(value)?]);
        }
        self.reals.blame(span);
        self.reals.table(at, &rows).map(|value| value.ok_or_else(refuse)).transpose()
    }

    /// The arguments so far of `re`, `im`, `conj` and `abs`, which have no complex derivative.
    pub fn taken_apart(&self) -> &[Value<A>] {
        &self.taken_apart
    }

    /// The value of an expression without unknowns, if it is real.
    pub fn real(&mut self, expr: &Expr) -> Result<Option<A::Real>, Refusal> {
        Ok(self.value(expr, &mut |_, _| None)?.as_real())
    }

    /// The value of any expression.
    pub fn value(&mut self, expr: &Expr, leaves: Leaves<'_, A>) -> Result<Value<A>, Refusal> {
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
        let value = self.combine(expr, &operands, leaves)?;
        Ok(self.where_defined(value, &operands))
    }

    /// A constant that came of dropping an operand, as `0*x` and `x^0` do, is still defined only where that is.
    #[inline(never)]
    fn where_defined(&mut self, mut value: Value<A>, operands: &[Value<A>]) -> Value<A> {
        if self.reals.range(value.re).is_some() && self.reals.range(value.im).is_some() {
            for part in operands.iter().flat_map(|operand| [operand.re, operand.im]) {
                value.re = self.reals.given(value.re, part);
            }
        }
        value
    }

    /// Kept out of the recursion, whose stack frames must stay small.
    #[inline(never)]
    fn combine(&mut self, expr: &Expr, operands: &[Value<A>], leaves: Leaves<'_, A>) -> Result<Value<A>, Refusal> {
        let refuse = |kind, message: &str| Refusal::new(kind, message).at(expr.span);
        let reals = &mut self.reals;
        reals.blame(expr.span);
        Ok(match (&expr.node, operands) {
            (Node::Number(text), _) => Value::real(
                reals.decimal(text).ok_or_else(|| refuse(Kind::Limit, "This number is too large to compute with."))?,
            ),
            (Node::Pi, _) => Value::real(reals.pi()),
            (Node::Euler, _) => Value::ONE.exp(reals),
            (Node::ImaginaryUnit, _) => Value { re: A::ZERO, im: A::ONE },
            (Node::Variable, _) => Value::real(reals.variable()),
            (&Node::Parameter(index), _) if index < self.parameters.len() => self.parameters[index],
            (Node::Negate(_), &[a]) => a.map(|part| reals.negate(part)),
            (Node::Binary(operator, left, right), &[a, b]) => match operator {
                Operator::Add => a.plus(b, reals),
                // So that `if(t > 0.1, sqrt(t - 0.1), 0)` is defined on the cell in which the test is undecided.
                Operator::Subtract
                    if self.ordered.iter().any(|(above, below)| above == &**left && below == &**right) =>
                {
                    let difference = reals.subtract(a.re, b.re);
                    Value::real(reals.max(difference, A::ZERO))
                }
                Operator::Subtract => a.minus(b, reals),
                Operator::Multiply => a.times(b, reals),
                Operator::Divide => a.over(b, reals),
                Operator::Power if left.node == Node::Euler => b.exp(reals),
                Operator::Power => a.power(b, reals),
            },
            (&Node::Call(function, _), _) => {
                if matches!(function, Function::Re | Function::Im | Function::Conj | Function::Abs) {
                    self.taken_apart.extend(operands);
                }
                let message = "This function takes real arguments only, and here it is given a complex one.";
                functions::call(function, operands, reals).ok_or_else(|| refuse(Kind::Unsupported, message))?
            }
            (node, _) => leaves(node, reals).ok_or_else(|| refuse(Kind::Unsupported, "This cannot stand here."))?,
        })
    }

    /// Evaluates a branch. Only a branch that is a root of a difference learns from the test: elsewhere the
    /// clamped difference would turn a linear equation into a nonlinear one, or add a kink for nothing.
    fn branch(&mut self, test: &Test, holds: bool, branch: &Expr, leaves: Leaves<'_, A>) -> Result<Value<A>, Refusal> {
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

    fn choose(&mut self, test: &Test, yes: Value<A>, no: Value<A>, leaves: Leaves<'_, A>) -> Result<Value<A>, Refusal> {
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
                let difference = self.reals.subtract(a, b);
                let re = self.reals.select(difference, negative.re, otherwise.re);
                let im = self.reals.select(difference, negative.im, otherwise.im);
                Ok(self.where_defined(Value { re, im }, &[Value::real(difference)]))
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
