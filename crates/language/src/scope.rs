//! Guards a function whose argument is named like a variable, as in `F(x, t) = ...`.
//!
//! A call binds only the names in the body itself. What the body takes from outside would stay at the current point,
//! so `F(1/2, t)` is refused if that depends on `x`.

use crate::names::{Definition, Meaning};
use crate::pde::variable;
use crate::problem::{Expr, Node};
use crate::reader::{Read, Reader};
use crate::refusal::{Kind, Refusal};
use crate::spend;
use crate::token::Tok;
use crate::value::Value;

/// One flag for each variable.
pub(crate) type Axes = [bool; 2];

impl Reader<'_> {
    /// The variables for which something else stands in the body of this call.
    pub fn moved_by(&self, definition: &Definition, arguments: &[Value]) -> Axes {
        // A definition without arguments is read once, for all its uses.
        let mut moved = if arguments.is_empty() { Axes::default() } else { self.moved };
        for (name, given) in definition.arguments.iter().zip(arguments) {
            if let Some(axis) = self.names.axis(name) {
                moved[axis] = !matches!(given, Value::Scalar(expr) if expr.node == variable(axis));
            }
        }
        moved
    }

    /// `value` was read from `start`, and was given no point in brackets.
    pub fn check_unmoved(&mut self, value: &Value, start: usize) -> Read<()> {
        if self.moved == Axes::default() || !self.is_from_outside(&self.tokens[start].tok) {
            return Ok(());
        }
        let span = self.since(start);
        let mut of_parameters = Vec::new();
        for parameter in &self.parameters {
            spend(&mut self.budget, parameter.value.walk().count(), span)?;
            let is_second_variable = self.names.is_partial && of_parameters.is_empty();
            of_parameters.push(if is_second_variable {
                [false, true]
            } else {
                self.axes(&parameter.value, &of_parameters)
            });
        }
        let is_moved =
            |axis: usize| self.moved[axis] && value.exprs().iter().any(|expr| self.axes(expr, &of_parameters)[axis]);
        let Some(axis) = (0..2).find(|&axis| is_moved(axis)) else { return Ok(()) };
        let name = if axis == 0 { &self.names.variable } else { &self.parameters[0].name };
        let message = format!(
            "This depends on {name}, and is used by a function that is called with something else for {name}. \
             Write it out in that function, or pass it as an argument."
        );
        Err(Refusal::new(Kind::Ambiguous, message).at(span))
    }

    fn is_from_outside(&self, first: &Tok) -> bool {
        match first {
            Tok::Name(name) if self.local(name).is_none() => match self.names.meaning(name) {
                Some(Meaning::Definition(index)) => self.names.definitions[index].arguments.is_empty(),
                other => other.is_some(),
            },
            _ => matches!(first, Tok::Constant(Node::Output(_))),
        }
    }

    /// The variables on which `expr` depends.
    fn axes(&self, expr: &Expr, of_parameters: &[Axes]) -> Axes {
        let is_partial = self.names.is_partial;
        let own = |part: &Expr| match part.node {
            Node::Variable => [true, false],
            Node::Unknown { .. } | Node::Output(_) => [true, is_partial],
            Node::At { .. } => [is_partial; 2],
            Node::Parameter(index) => of_parameters[index],
            _ => Axes::default(),
        };
        expr.walk().map(own).fold(Axes::default(), |a, b| [a[0] || b[0], a[1] || b[1]])
    }
}
