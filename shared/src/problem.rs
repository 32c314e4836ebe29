//! A problem as it was understood: equations, conditions and an interval, with every name resolved.

use crate::refusal::Span;

/// Differential equations with their conditions, on an interval.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The independent variable's name.
    pub variable: String,
    /// Both ends are constant expressions.
    pub interval: [Expr; 2],
    /// Each refers only to those before it.
    pub parameters: Vec<Parameter>,
    /// In the order in which their derivatives first appear.
    pub unknowns: Vec<Unknown>,
    /// As many as there are unknowns.
    pub equations: Vec<Equation>,
    /// As many as the unknowns' orders add up to. Unknowns appear in them only as [`Node::At`].
    pub conditions: Vec<Equation>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    /// May depend on the variable (`f = sin(t)`), never on an unknown.
    pub value: Expr,
    /// The ends of its slider.
    pub range: Option<[Expr; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    pub name: String,
    /// The highest derivative that appears in the equations; at least 1.
    pub order: usize,
    /// A known solution, for display only.
    pub exact: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    pub left: Expr,
    pub right: Expr,
}

/// An expression and where it was typed. Equality ignores the place.
#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// An exact decimal without a sign, in the form `digits[.digits][e[-]digits]`.
    Number(String),
    Pi,
    Euler,
    ImaginaryUnit,
    Variable,
    Parameter(usize),
    /// A derivative of an unknown at the current point; order 0 is the unknown itself.
    Unknown {
        index: usize,
        order: usize,
    },
    /// A derivative of an unknown at a fixed point, in a condition.
    At {
        index: usize,
        order: usize,
        time: Box<Expr>,
    },
    /// An output of the network, counted from 0, in an ansatz.
    Output(usize),
    Negate(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// With as many arguments as [`Function::arity`] says.
    Call(Function, Vec<Expr>),
    If(Box<Test>, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// The first argument of `if`.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Compare(Comparison, Expr, Expr),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Exp,
    Ln,
    Log10,
    Log2,
    Sqrt,
    Cbrt,
    Sin,
    Cos,
    Tan,
    Cot,
    Sec,
    Csc,
    Asin,
    Acos,
    Atan,
    /// `atan(1/x)`; likewise the other inverses of reciprocal functions.
    Acot,
    Asec,
    Acsc,
    Sinh,
    Cosh,
    Tanh,
    Coth,
    Sech,
    Csch,
    Asinh,
    Acosh,
    Atanh,
    Acoth,
    Asech,
    Acsch,
    Erf,
    Erfc,
    Abs,
    Sign,
    /// 0 below zero, 1 from zero on.
    Step,
    Floor,
    Ceil,
    Re,
    Im,
    Conj,
    Min,
    Max,
    /// `a - b*floor(a/b)`.
    Mod,
}

impl Function {
    pub fn arity(self) -> usize {
        if matches!(self, Self::Min | Self::Max | Self::Mod) { 2 } else { 1 }
    }
}

/// The approximate solution in terms of the variable and the network's outputs: one expression for each unknown.
#[derive(Clone, Debug, PartialEq)]
pub struct Ansatz(pub Vec<Expr>);

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl From<Node> for Expr {
    fn from(node: Node) -> Self {
        Self { node, span: Span::default() }
    }
}

impl Equation {
    pub fn span(&self) -> Span {
        Span(self.left.span.0.min(self.right.span.0), self.left.span.1.max(self.right.span.1))
    }
}
