//! An expression that divides by zero where input 0 is zero, as one quotient of two that do not.
//!
//! A value counts as zero only if it folds to the exact constant, whatever the other inputs are. Folding does not notice
//! what is undefined, so a caller must also enclose the numerator and the denominator around that point.

use pinnbound_enclose::Unary;
use pinnbound_language::evaluate::Arithmetic;

use super::{Builder, Degree, Id, Op};

/// The highest order of a zero that is looked for.
const MOST_ORDER: usize = 14;

/// It equals the expression wherever that is defined. Both parts have a zero of at least this order.
#[derive(Clone, Copy)]
pub(crate) struct Quotient {
    pub numerator: Id,
    pub denominator: Id,
    pub order: usize,
    /// The derivative of that order of each, at zero.
    pub leading: [Id; 2],
}

/// Which branches of a switch are looked at.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Branches {
    /// At the point itself.
    Taken,
    /// Also right beside it, as the last of `if(t == 0, 1, sin(t)/t)` is.
    Nearby,
}

/// A numerator and a denominator. Every divisor that was taken out is a factor of the denominator, so that the expression is
/// defined wherever both are and that is not zero.
type Fraction = [Id; 2];

impl Builder {
    /// `None` unless the numerator is shown to vanish to as high an order as the denominator may.
    pub fn quotient(&mut self, node: Id) -> Option<Quotient> {
        let [numerator, denominator] = self.fraction(node);
        let mut derivatives = vec![numerator, denominator];
        for order in 0..=MOST_ORDER {
            let leading = self.at_zero(&derivatives);
            if self.is_full() || leading[1] == Self::ZERO && leading[0] != Self::ZERO {
                return None;
            } else if leading[1] != Self::ZERO {
                return Some(Quotient { numerator, denominator, order, leading: [leading[0], leading[1]] });
            }
            derivatives = self.derivatives(&derivatives);
        }
        None
    }

    /// Whether any of these is seen to divide by zero there.
    pub fn has_pole(&mut self, outputs: &[Id], branches: Branches) -> bool {
        let visit = |graph: &mut Self, id: Id, known: &[(Id, bool)]| {
            let op = graph.op(id);
            let value = graph.folded_at_zero(op.map(|operand| known[operand].0));
            let divides = matches!(op, Op::Divide(_, divisor) if known[divisor].0 == Self::ZERO);
            let operands = match op {
                Op::Select(test, a, b) | Op::Continued(test, a, b) => match graph.value(known[test].0) {
                    Some(range) if branches == Branches::Taken || !range.contains(0.0) => {
                        vec![if range.hi < 0.0 { a } else { b }]
                    }
                    _ => op.operands(),
                },
                _ => op.operands(),
            };
            (value, divides || operands.into_iter().any(|operand| known[operand].1))
        };
        self.sweep(outputs, visit).into_iter().any(|(_, has_pole)| has_pole)
    }

    /// How many of its first derivatives are zero there, with the value itself, up to `most`. None are counted if it has
    /// a pole, which folding would hide.
    pub fn order_of_zero(&mut self, mut node: Id, most: usize) -> usize {
        if self.fraction(node)[1] != Self::ONE || self.has_pole(&[node], Branches::Nearby) {
            return 0;
        }
        let is_zero = |_: &usize| {
            let is_zero = self.at_zero(&[node]) == [Self::ZERO] && !self.is_full();
            node = self.derivatives(&[node])[0];
            is_zero
        };
        (0..most).take_while(is_zero).count()
    }

    fn derivatives(&mut self, nodes: &[Id]) -> Vec<Id> {
        self.gradients(nodes, &(0..1)).iter().map(|own| own.get(&0).copied().unwrap_or(Self::ZERO)).collect()
    }

    fn at_zero(&mut self, outputs: &[Id]) -> Vec<Id> {
        let values = self.with_zero_for(outputs, &(0..1));
        values.into_iter().map(|value| if self.cancels(value) { Self::ZERO } else { value }).collect()
    }

    /// Whether it is linear in the other inputs, with every coefficient exactly zero.
    fn cancels(&mut self, node: Id) -> bool {
        let inputs = 1..usize::MAX;
        self.degrees(&inputs)[node] == Degree::Affine
            && self.with_zero_for(&[node], &inputs) == [Self::ZERO]
            && self.gradients(&[node], &inputs)[0].is_empty()
    }

    /// From an operation on its operands' values there.
    fn folded_at_zero(&mut self, op: Op) -> Id {
        if op == Op::Input(0) { Self::ZERO } else { self.push(op) }
    }

    fn fraction(&mut self, node: Id) -> Fraction {
        let visit = |graph: &mut Self, id: Id, known: &[Fraction]| graph.fraction_of(id, known);
        self.sweep(&[node], visit)[0]
    }

    /// From the fractions of its operands. What cannot be taken apart stays as it is.
    fn fraction_of(&mut self, id: Id, known: &[Fraction]) -> Fraction {
        let op = self.op(id);
        if let Op::Divide(a, b) = op {
            let ([top, bottom], [divisor, factor]) = (known[a], known[b]);
            let [top, bottom] = self.expanded([top, bottom], factor);
            let top = self.multiply(top, factor);
            return match self.at_zero(&[divisor])[0] {
                Self::ZERO => [top, self.multiply(bottom, divisor)],
                _ => [self.divide(top, divisor), bottom],
            };
        } else if op.operands().into_iter().all(|operand| known[operand] == [operand, Self::ONE]) {
            return [id, Self::ONE];
        }
        match op {
            Op::Negate(a) => [self.negate(known[a][0]), known[a][1]],
            Op::Multiply(a, b) => [0, 1].map(|part| self.multiply(known[a][part], known[b][part])),
            Op::Apply(Unary::Square, a) => known[a].map(|part| self.unary(Unary::Square, part)),
            Op::Select(test, a, b) => [0, 1].map(|part| self.select(test, known[a][part], known[b][part])),
            Op::Given(a, other) => {
                let guarded = [self.push(Op::Given(known[a][0], known[other][0])), known[a][1]];
                self.expanded(guarded, known[other][1])
            }
            Op::Add(a, b) => self.sum(known[a], known[b]),
            Op::Subtract(a, b) => {
                let opposite = [self.negate(known[b][0]), known[b][1]];
                self.sum(known[a], opposite)
            }
            _ => [id, Self::ONE],
        }
    }

    /// Keeps a divisor in the denominator that would otherwise drop out of it.
    fn expanded(&mut self, fraction: Fraction, divisor: Id) -> Fraction {
        fraction.map(|part| self.multiply(part, divisor))
    }

    fn sum(&mut self, [a, b]: Fraction, [c, d]: Fraction) -> Fraction {
        if b == d && self.is_exact(b) {
            return [self.add(a, c), b];
        }
        let (left, right) = (self.multiply(a, d), self.multiply(c, b));
        [self.add(left, right), self.multiply(b, d)]
    }

    /// Whether it has no inexact constant, so that it has one value wherever it is used.
    fn is_exact(&self, node: Id) -> bool {
        self.tape(&[node]).steps.iter().all(|step| match step.op {
            Op::Constant(range) | Op::Apply(Unary::Power(range), _) => range.is_point(),
            _ => true,
        })
    }
}
