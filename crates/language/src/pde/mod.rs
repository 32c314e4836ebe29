//! Partial differential equations in two variables, held in a [`Problem`].
//!
//! The variables are numbered as in the conditions' brackets. The first is [`Node::Variable`], and the second is the first
//! parameter. There is one unknown, so the `index` of a [`Node::Unknown`] or [`Node::At`] is free to tell of variables
//! instead: [`Term`] reads it.

mod assemble;
mod edges;
mod notation;
mod reading;
mod variables;

pub(crate) use self::assemble::parse;
pub(crate) use self::edges::naming_boundary;
pub(crate) use self::notation::mixed;
use crate::problem::{Expr, Node, Problem, Special};
use crate::refusal::{Kind, Refusal, Span};

/// The unknown or one of its derivatives, anywhere or on a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term<'a> {
    /// The variable of the derivative; 0 if there is none.
    pub axis: usize,
    /// Of the derivative.
    pub order: usize,
    /// The variable that is held fixed, and its value.
    pub line: Option<(usize, &'a Expr)>,
}

impl<'a> Term<'a> {
    /// What a node of this problem stands for, if it is the unknown of a partial differential equation.
    pub fn of(node: &'a Node, problem: &Problem) -> Option<Self> {
        Self::read(node).filter(|_| problem.is_partial())
    }

    fn read(node: &'a Node) -> Option<Self> {
        match node {
            &Node::Unknown { index, order } => Some(Self { axis: index, order, line: None }),
            Node::At { index, order, time } => {
                Some(Self { axis: index % 2, order: *order, line: Some((index / 2, time)) })
            }
            _ => None,
        }
    }

    fn node(self) -> Node {
        let (index, order) = (if self.order == 0 { 0 } else { self.axis }, self.order);
        match self.line {
            Some((fixed, value)) => Node::At { index: index + 2 * fixed, order, time: Box::new(value.clone()) },
            None => Node::Unknown { index, order },
        }
    }

    /// As in `u_xx`.
    pub fn name(self, problem: &Problem) -> String {
        let subscript = problem.variable_name(self.axis).repeat(self.order);
        format!("{}{}{subscript}", problem.unknowns[0].name, if self.order > 0 { "_" } else { "" })
    }

    /// What stands in its bracket, if it is on a line.
    pub(crate) fn arguments(self) -> Option<[Expr; 2]> {
        let (fixed, value) = self.line?;
        Some([0, 1].map(|axis| if axis == fixed { value.clone() } else { variable(axis).into() }))
    }
}

/// The node of a variable.
pub fn variable(axis: usize) -> Node {
    if axis == 0 { Node::Variable } else { Node::Parameter(0) }
}

/// Whether a variable of this name is taken for the time.
pub fn is_time(name: &str) -> bool {
    matches!(name, "t" | "τ" | "tau")
}

#[doc(hidden)]
impl Problem {
    /// Whether it has two variables.
    pub fn is_partial(&self) -> bool {
        self.variables().is_some()
    }

    /// Each one's name and interval, if it has two.
    pub fn variables(&self) -> Option<[(&str, &[Expr; 2]); 2]> {
        let Some((0, Special::SecondVariable(interval))) = self.specials.first() else { return None };
        Some([(&self.variable, &self.interval), (&self.parameters.first()?.name, interval)])
    }

    /// Of the first variable or the second.
    pub fn variable_name(&self, axis: usize) -> &str {
        self.variables().map_or(&self.variable, |variables| variables[axis].0)
    }

    /// Whether two constants are written alike, once the parameters in them are written out.
    pub fn are_written_alike(&self, a: &Expr, b: &Expr) -> bool {
        let value = |mut expr| {
            while let &Expr { node: Node::Parameter(index), .. } = expr {
                expr = &self.parameters[index].value;
            }
            expr
        };
        value(a) == value(b)
    }
}

pub(crate) fn which_variable(span: Span) -> Refusal {
    Refusal::new(Kind::Ambiguous, "This derivative could be in either variable. Write it as in `u_x` or `∂u/∂x`.")
        .at(span)
}
