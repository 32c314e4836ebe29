//! A network of any wiring, as a straight line of exact real operations.

mod builder;
mod floats;
mod jets;
mod numbers;

use std::sync::Arc;

use pinnbound_enclose::{Interval, Unary};

pub use self::builder::GraphBuilder;
pub use self::floats::Probe;
pub(crate) use self::floats::slope;

/// A function from some inputs to some outputs. Values are numbered through: the inputs, then what each step gives.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    inputs: usize,
    steps: Vec<Step>,
    outputs: Vec<Operand>,
}

/// A real number in a graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    /// Some one number in the interval.
    Constant(Interval),
    /// The value with this number.
    Value(usize),
}

/// One operation, on constants and earlier values.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// What is done.
    pub operator: Operator,
    /// As many as the operator takes.
    pub operands: Vec<Operand>,
}

/// Each gives one value, except for a layer.
#[derive(Clone, Debug, PartialEq)]
pub enum Operator {
    /// `a + b`.
    Add,
    /// `a - b`.
    Subtract,
    /// `a b`.
    Multiply,
    /// `a / b`.
    Divide,
    /// The larger of two.
    Max,
    /// `|a|`.
    Abs,
    /// The second where the first is negative, otherwise the third.
    Select,
    /// A function of one argument.
    Apply(Unary),
    /// A matrix times the operands: one value for each row.
    Layer(Arc<Matrix>),
}

/// Weights, which may themselves have been computed, and so be known only to rounding.
#[derive(Debug)]
pub struct Matrix {
    /// Row after row.
    pub weights: Vec<f64>,
    /// At least one.
    pub rows: usize,
    /// Each true weight lies within this share of the one that is given.
    pub relative_error: f64,
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (self.rows, self.relative_error, &self.weights) == (other.rows, other.relative_error, &other.weights)
    }
}

impl From<f64> for Operand {
    /// NaN becomes a constant that nothing can enclose.
    fn from(exact: f64) -> Self {
        Self::Constant(if exact.is_nan() { Interval::WHOLE } else { Interval::point(exact) })
    }
}

impl Operand {
    /// The number, if it is a constant that is known exactly.
    pub fn exact(self) -> Option<f64> {
        match self {
            Self::Constant(range) if range.is_point() => Some(range.lo),
            _ => None,
        }
    }

    fn renumbered(self, number: impl Fn(usize) -> usize) -> Self {
        if let Self::Value(value) = self { Self::Value(number(value)) } else { self }
    }
}

impl Operator {
    /// The number of values that it gives.
    pub fn width(&self) -> usize {
        if let Self::Layer(matrix) = self { matrix.rows } else { 1 }
    }
}

impl Graph {
    /// The number of its inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// In the order in which they are done.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// What it gives.
    pub fn outputs(&self) -> &[Operand] {
        &self.outputs
    }

    /// The number of its values.
    pub fn values(&self) -> usize {
        self.inputs + self.steps.iter().map(|step| step.operator.width()).sum::<usize>()
    }

    /// The multiplications that its layers make in one evaluation.
    pub fn layer_products(&self) -> usize {
        let of_step = |step: &Step| if let Operator::Layer(matrix) = &step.operator { matrix.weights.len() } else { 0 };
        self.steps.iter().map(of_step).sum()
    }

    /// About how much memory this holds.
    pub fn bytes(&self) -> usize {
        let of_step = |step: &Step| size_of::<Step>() + size_of_val(&step.operands[..]);
        self.steps.iter().map(of_step).sum::<usize>() + size_of::<f64>() * self.layer_products()
    }

    /// Whether any step has such an operator.
    pub fn has(&self, is_wanted: impl Fn(&Operator) -> bool) -> bool {
        self.steps.iter().any(|step| is_wanted(&step.operator))
    }

    /// Both on the same inputs, with the other's outputs after these. They must take equally many.
    pub fn beside(mut self, other: Self) -> Self {
        assert_eq!(self.inputs, other.inputs);
        let (inputs, shift) = (self.inputs, self.values() - self.inputs);
        let moved = |operand: Operand| operand.renumbered(|value| if value < inputs { value } else { value + shift });
        for Step { operator, operands } in other.steps {
            self.steps.push(Step { operator, operands: operands.into_iter().map(moved).collect() });
        }
        self.outputs.extend(other.outputs.into_iter().map(moved));
        self
    }

    /// A measure of the work on one cell, in operations of a tape.
    pub(crate) fn cost(&self) -> usize {
        let functions = self.steps.iter().filter(|step| matches!(step.operator, Operator::Apply(_))).count();
        self.values() + 3 * functions + self.layer_products() / 24
    }
}
