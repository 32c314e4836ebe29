//! Expressions compiled once to a straight line of real operations, then evaluated over floats or jets.

mod builder;
mod columns;
mod domain;
mod jets;
mod leading;
mod numbers;
mod quotient;
mod recording;
mod transform;

pub(crate) use builder::{Builder, Id};
pub use columns::Columns;
pub use jets::Undefined;
use pinnbound_language::refusal::Span;
pub(crate) use quotient::{Branches, Quotient};
pub(crate) use transform::Degree;

use std::sync::Arc;

use pinnbound_enclose::{Interval, Table, Unary};

/// The degree of the series in [`Op::Continued`]. Its last coefficient is the remainder's, so it encloses no jet of higher order.
pub(crate) const SERIES_DEGREE: usize = 24;

/// A function from some inputs to some outputs.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    steps: Vec<Instruction>,
    /// The slot of each output.
    outputs: Vec<usize>,
    slots: usize,
    tables: Vec<Arc<Table>>,
}

/// Reads slots and writes another. A slot is used again once its value is no longer needed.
#[derive(Clone, Debug)]
struct Instruction {
    op: Op,
    slot: usize,
    origin: Origin,
}

/// Operands are nodes in a [`Builder`] and slots in a [`Tape`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    Input(usize),
    /// Some one number in the interval.
    Constant(Interval),
    Negate(Id),
    Add(Id, Id),
    Subtract(Id, Id),
    Multiply(Id, Id),
    Divide(Id, Id),
    Apply(Unary, Id),
    Abs(Id),
    Max(Id, Id),
    Floor(Id),
    /// The second where the first is negative, otherwise the third.
    Select(Id, Id, Id),
    /// One function, given by a series and by a formula. The series holds where the first is negative (Lemma 23).
    Continued(Id, Id, Id),
    /// The first, where the second is defined too.
    Given(Id, Id),
    /// The table with this number, at the operand.
    Lookup(usize, Id),
}

/// What to blame when an operation is undefined.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    pub span: Span,
    /// It comes from solving the equations for their highest derivatives.
    pub leading: bool,
}

impl Tape {
    /// The number of operations: a measure of the work in one evaluation.
    pub fn cost(&self) -> usize {
        self.steps.len()
    }

    /// Whether any operation is of this kind.
    pub(crate) fn has(&self, is_wanted: impl Fn(Op) -> bool) -> bool {
        self.steps.iter().any(|step| is_wanted(step.op))
    }

    /// Whether its form allows a jump.
    pub(crate) fn can_jump(&self) -> bool {
        self.has(|op| matches!(op, Op::Select(..) | Op::Floor(_)))
    }

    /// The inputs that it reads, each once.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| if let Op::Input(index) = step.op { Some(index) } else { None })
    }
}

impl Op {
    pub fn map(self, mut rename: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Input(_) | Self::Constant(_) => self,
            Self::Negate(a) => Self::Negate(rename(a)),
            Self::Add(a, b) => Self::Add(rename(a), rename(b)),
            Self::Subtract(a, b) => Self::Subtract(rename(a), rename(b)),
            Self::Multiply(a, b) => Self::Multiply(rename(a), rename(b)),
            Self::Divide(a, b) => Self::Divide(rename(a), rename(b)),
            Self::Apply(function, a) => Self::Apply(function, rename(a)),
            Self::Abs(a) => Self::Abs(rename(a)),
            Self::Lookup(table, a) => Self::Lookup(table, rename(a)),
            Self::Given(a, b) => Self::Given(rename(a), rename(b)),
            Self::Max(a, b) => Self::Max(rename(a), rename(b)),
            Self::Floor(a) => Self::Floor(rename(a)),
            Self::Select(test, a, b) => Self::Select(rename(test), rename(a), rename(b)),
            Self::Continued(test, a, b) => Self::Continued(rename(test), rename(a), rename(b)),
        }
    }

    pub fn operands(self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.map(|operand| {
            operands.push(operand);
            operand
        });
        operands
    }
}
