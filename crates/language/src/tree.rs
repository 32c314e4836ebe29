//! Building and walking expressions.

use std::ops;

use crate::problem::{Expr, Function, Node, Operator, Test};
use crate::refusal::Span;

impl Expr {
    /// `left operator right`, placed where the two were typed.
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        let span = left.span.to(right.span);
        Self { node: Node::Binary(operator, Box::new(left), Box::new(right)), span }
    }

    /// A function of one argument.
    pub fn call(function: Function, argument: Self) -> Self {
        Self { span: argument.span, node: Node::Call(function, vec![argument]) }
    }

    /// `self^exponent`.
    pub fn power(self, exponent: Self) -> Self {
        Self::binary(Operator::Power, self, exponent)
    }

    pub(crate) fn choice(test: Test, then: Self, otherwise: Self) -> Self {
        let span = then.span.to(otherwise.span);
        Self { node: Node::If(Box::new(test), Box::new(then), Box::new(otherwise)), span }
    }

    pub(crate) fn placed(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The expressions directly inside this one, from left to right.
    pub fn children(&self) -> Vec<&Self> {
        match &self.node {
            Node::At { time: inner, .. } | Node::Negate(inner) => vec![inner],
            Node::Binary(_, left, right) => vec![left, right],
            Node::Call(_, arguments) => arguments.iter().collect(),
            Node::If(test, then, otherwise) => [test.operands(), vec![then, otherwise]].concat(),
            _ => Vec::new(),
        }
    }

    #[doc(hidden)]
    pub fn children_mut(&mut self) -> Vec<&mut Self> {
        match &mut self.node {
            Node::At { time: inner, .. } | Node::Negate(inner) => vec![inner],
            Node::Binary(_, left, right) => vec![left, right],
            Node::Call(_, arguments) => arguments.iter_mut().collect(),
            Node::If(test, then, otherwise) => {
                test.operands_mut().into_iter().chain([&mut **then, otherwise]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// This expression and all inside it, in reading order. Parameters' values are not entered.
    pub fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().into_iter().rev());
            Some(next)
        })
    }

    /// The value of a number typed in full, with its sign, if it is a small whole one.
    pub(crate) fn integer(&self) -> Option<i32> {
        match &self.node {
            Node::Number(digits) => digits.parse().ok(),
            Node::Negate(inner) => inner.integer().map(|value| -value),
            _ => None,
        }
    }
}

impl Test {
    pub(crate) fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Compare(_, left, right) => vec![left, right],
            Self::And(first, second) | Self::Or(first, second) => [first.operands(), second.operands()].concat(),
        }
    }

    pub(crate) fn depth(&self) -> usize {
        match self {
            Self::Compare(..) => 1,
            Self::And(first, second) | Self::Or(first, second) => 1 + first.depth().max(second.depth()),
        }
    }

    fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Compare(_, left, right) => vec![left, right],
            Self::And(first, second) | Self::Or(first, second) => {
                first.operands_mut().into_iter().chain(second.operands_mut()).collect()
            }
        }
    }
}

/// The shortest decimal that reads back as this float. A value that is not finite becomes `0/0`.
impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        if !value.is_finite() {
            return Self::from(0.0) / Self::from(0.0);
        }
        let size = value.abs();
        let digits = if size == 0.0 || (1e-4..1e15).contains(&size) { format!("{size}") } else { format!("{size:e}") };
        let number = Self::from(Node::Number(digits));
        if value < 0.0 { -number } else { number }
    }
}

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        Self { span: self.span, node: Node::Negate(Box::new(self)) }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $operator:ident),*) => {$(
        impl ops::$name for Expr {
            type Output = Self;

            fn $method(self, right: Self) -> Self {
                Self::binary(Operator::$operator, self, right)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
