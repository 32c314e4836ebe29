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
    /// Where the search for a solution starts: a place in [`Self::unknowns`], and an expression without unknowns.
    pub guesses: Vec<(usize, Expr)>,
    /// The kinds of the last unknowns, which the text only implies. As many of the last equations are theirs.
    pub implied: Vec<Implied>,
    /// What the parameters without a name stand for, by their places.
    pub specials: Vec<(usize, Special)>,
}

/// An unknown that is no part of the solution's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Implied {
    /// An unknown constant. Its equation says that its derivative is zero.
    Constant,
    /// What stands inside a derivative with a coefficient that jumps. Its equation has that on the left.
    Flux,
}

/// A term that no [`Node`] can express.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Special {
    /// An impulse at this constant time. Its parameter's value is zero, as it is at every other time.
    Impulse(Expr),
    /// Straight lines through a table. Its parameter's value gives the same inside the table.
    Table {
        /// Without unknowns.
        argument: Expr,
        /// Constants that increase, at least two.
        points: Vec<Expr>,
        /// One constant for each point.
        values: Vec<Expr>,
    },
    /// The second variable of a partial differential equation, with its interval. It is the first parameter, and has a name.
    #[doc(hidden)]
    SecondVariable([Expr; 2]),
}

impl Problem {
    /// The unknowns that make up the solution: all but the implied ones.
    pub fn functions(&self) -> &[Unknown] {
        &self.unknowns[..self.unknowns.len().saturating_sub(self.implied.len())]
    }

    /// The equations as typed: all but those of the implied unknowns.
    pub fn typed_equations(&self) -> &[Equation] {
        &self.equations[..self.equations.len().saturating_sub(self.implied.len())]
    }

    /// The kind of an unknown, if it is implied.
    pub fn implied_kind(&self, unknown: usize) -> Option<Implied> {
        self.implied.get(unknown.checked_sub(self.functions().len())?).copied()
    }

    /// What an unknown stands for, if it is a flux.
    pub(crate) fn flux(&self, unknown: usize) -> Option<&Expr> {
        let equation = self.equations.get(unknown).filter(|_| self.implied_kind(unknown) == Some(Implied::Flux));
        equation.map(|equation| &equation.left)
    }

    /// Whether this is an unknown constant in a condition, which is written without its point.
    pub(crate) fn is_constant(&self, node: &Node) -> bool {
        matches!(*node, Node::At { index, .. } if self.implied_kind(index) == Some(Implied::Constant))
    }

    /// Those that the text defines.
    pub(crate) fn named_parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().skip(usize::from(self.is_partial())).filter(|parameter| !parameter.name.is_empty())
    }

    pub(crate) fn special(&self, parameter: usize) -> Option<&Special> {
        self.specials.iter().find(|own| own.0 == parameter).map(|own| &own.1)
    }
}

/// A name that the text defines.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// As typed. Empty for one of [`Problem::specials`], and for one that nothing refers to.
    pub name: String,
    /// May depend on the variable (`f = sin(t)`), never on an unknown.
    pub value: Expr,
    /// The ends of its slider.
    pub range: Option<[Expr; 2]>,
}

/// A function that the equations determine.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    /// As typed.
    pub name: String,
    /// The highest derivative that appears in the equations; at least 1.
    pub order: usize,
    /// A known solution, for display only.
    pub exact: Option<Expr>,
}

/// A differential equation or a condition.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    /// Before the equals sign.
    pub left: Expr,
    /// After the equals sign.
    pub right: Expr,
}

/// An expression and where it was typed. Equality ignores the place.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it is.
    pub node: Node,
    /// Its place in the text.
    pub span: Span,
}

/// One operation or leaf of an expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// An exact decimal without a sign, in the form `digits[.digits][e[-]digits]`.
    Number(String),
    /// π.
    Pi,
    /// The base of the natural logarithm.
    Euler,
    /// The square root of -1.
    ImaginaryUnit,
    /// The independent variable.
    Variable,
    /// A place in [`Problem::parameters`].
    Parameter(usize),
    /// A derivative of an unknown at the current point; order 0 is the unknown itself.
    Unknown {
        /// A place in [`Problem::unknowns`].
        index: usize,
        /// Of the derivative.
        order: usize,
    },
    /// A derivative of an unknown at a fixed point, in a condition.
    At {
        /// A place in [`Problem::unknowns`].
        index: usize,
        /// Of the derivative.
        order: usize,
        /// The point, a constant expression.
        time: Box<Expr>,
    },
    /// An output of the network, counted from 0, in an ansatz.
    Output(usize),
    /// The negative.
    Negate(Box<Expr>),
    /// An operator, with its left and right operand.
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// With as many arguments as [`Function::arity`] says.
    Call(Function, Vec<Expr>),
    /// A test, the value where it holds, and the value elsewhere.
    If(Box<Test>, Box<Expr>, Box<Expr>),
}

/// An operation on two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `+`.
    Add,
    /// `-`.
    Subtract,
    /// `*`.
    Multiply,
    /// `/`.
    Divide,
    /// `^`.
    Power,
}

/// The first argument of `if`.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    /// A comparison, with its left and right side.
    Compare(Comparison, Expr, Expr),
    /// Both hold.
    And(Box<Test>, Box<Test>),
    /// At least one holds.
    Or(Box<Test>, Box<Test>),
}

/// How two real numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `<`.
    Less,
    /// `<=`.
    LessOrEqual,
    /// `>`.
    Greater,
    /// `>=`.
    GreaterOrEqual,
}

/// A built-in function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// The exponential.
    Exp,
    /// The natural logarithm.
    Ln,
    /// The logarithm to base 10.
    Log10,
    /// The logarithm to base 2.
    Log2,
    /// The square root.
    Sqrt,
    /// The real cube root.
    Cbrt,
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The tangent.
    Tan,
    /// `cos/sin`.
    Cot,
    /// `1/cos`.
    Sec,
    /// `1/sin`.
    Csc,
    /// The inverse sine.
    Asin,
    /// The inverse cosine.
    Acos,
    /// The inverse tangent.
    Atan,
    /// `atan(1/x)`; likewise the other inverses of reciprocal functions.
    Acot,
    /// `acos(1/x)`.
    Asec,
    /// `asin(1/x)`.
    Acsc,
    /// The hyperbolic sine.
    Sinh,
    /// The hyperbolic cosine.
    Cosh,
    /// The hyperbolic tangent.
    Tanh,
    /// `cosh/sinh`.
    Coth,
    /// `1/cosh`.
    Sech,
    /// `1/sinh`.
    Csch,
    /// The inverse hyperbolic sine.
    Asinh,
    /// The inverse hyperbolic cosine.
    Acosh,
    /// The inverse hyperbolic tangent.
    Atanh,
    /// `atanh(1/x)`.
    Acoth,
    /// `acosh(1/x)`.
    Asech,
    /// `asinh(1/x)`.
    Acsch,
    /// The error function.
    Erf,
    /// `1 - erf`.
    Erfc,
    /// The magnitude.
    Abs,
    /// -1, 0 or 1.
    Sign,
    /// 0 below zero, 1 from zero on.
    Step,
    /// The nearest whole number that is not larger.
    Floor,
    /// The nearest whole number that is not smaller.
    Ceil,
    /// The real part.
    Re,
    /// The imaginary part.
    Im,
    /// The complex conjugate.
    Conj,
    /// The smaller of two.
    Min,
    /// The larger of two.
    Max,
    /// `a - b*floor(a/b)`.
    Mod,
}

impl Function {
    /// How many arguments it takes.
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
    /// Where both sides were typed.
    pub fn span(&self) -> Span {
        Span(self.left.span.0.min(self.right.span.0), self.left.span.1.max(self.right.span.1))
    }
}
