//! New graphs from old: derivatives, substitutions, and how a node depends on chosen inputs.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_2_SQRT_PI;
use std::ops::Range;

use super::{Builder, Id, Op};
use pinnbound_enclose::{Ball, Interval, Unary};
use pinnbound_language::evaluate::Arithmetic;

/// How a node depends on some of the inputs, judged by its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Degree {
    Independent,
    Affine,
    Nonlinear,
}

/// The derivatives that are not zero, by input.
type Gradient = BTreeMap<usize, Id>;

impl Builder {
    /// One for each node.
    pub fn degrees(&self, inputs: &Range<usize>) -> Vec<Degree> {
        use Degree::{Affine, Independent, Nonlinear};
        let mut degrees: Vec<Degree> = Vec::with_capacity(self.size());
        for &(op, _) in &self.nodes {
            let highest = op.operands().into_iter().map(|operand| degrees[operand]).max().unwrap_or(Independent);
            degrees.push(match op {
                Op::Input(index) if inputs.contains(&index) => Affine,
                Op::Negate(_) | Op::Add(..) | Op::Subtract(..) | Op::Given(..) => highest,
                Op::Multiply(a, b) if degrees[a].min(degrees[b]) == Independent => highest,
                Op::Divide(_, fixed) | Op::Select(fixed, ..) if degrees[fixed] == Independent => highest,
                _ if highest == Independent => Independent,
                _ => Nonlinear,
            });
        }
        degrees
    }

    /// Computes something for each node that `outputs` need, from what its operands gave. The results mean
    /// nothing once the graph is full.
    pub(super) fn sweep<T: Clone + Default>(
        &mut self,
        outputs: &[Id],
        mut visit: impl FnMut(&mut Self, Id, &[T]) -> T,
    ) -> Vec<T> {
        let mut results = vec![T::default(); self.size()];
        let last_uses = self.last_uses(outputs);
        for (id, _) in last_uses.iter().enumerate().filter(|(_, last)| last.is_some()) {
            if self.is_full() {
                return vec![T::default(); outputs.len()];
            }
            self.origin = self.nodes[id].1;
            results[id] = visit(self, id, &results);
            for operand in self.op(id).operands().into_iter().filter(|&operand| last_uses[operand] == Some(id)) {
                results[operand] = T::default();
            }
        }
        outputs.iter().map(|&output| results[output].clone()).collect()
    }

    pub fn with_zero_for(&mut self, outputs: &[Id], inputs: &Range<usize>) -> Vec<Id> {
        self.sweep(outputs, |builder, id, new: &[Id]| match builder.op(id).map(|operand| new[operand]) {
            Op::Input(index) if inputs.contains(&index) => Self::ZERO,
            op => builder.push(op),
        })
    }

    /// Nodes free of `inputs` that are undefined, or not smooth, wherever `outputs` are so whatever those inputs are.
    pub fn free_of(&mut self, outputs: &[Id], inputs: &Range<usize>) -> Vec<Id> {
        let degrees = self.degrees(inputs);
        let depends = |id: Id| degrees[id] != Degree::Independent;
        self.sweep(outputs, |builder, id, new: &[Id]| match builder.op(id) {
            _ if !depends(id) => id,
            Op::Divide(a, b) if !depends(b) => {
                let inverse = builder.divide(Self::ONE, b);
                builder.add(new[a], inverse)
            }
            Op::Select(test, a, b) if !depends(test) => {
                // Shifted, so that the switch is kept even where both branches come to nothing.
                let shifted = builder.add(new[b], Self::ONE);
                builder.select(test, new[a], shifted)
            }
            Op::Select(test, ..) => new[test],
            op => op.operands().into_iter().fold(Self::ZERO, |sum, operand| builder.add(sum, new[operand])),
        })
    }

    /// The derivatives away from jumps and kinks.
    pub fn gradients(&mut self, outputs: &[Id], inputs: &Range<usize>) -> Vec<Gradient> {
        self.sweep(outputs, |builder, id, known: &[Gradient]| {
            let op = builder.op(id);
            if let Op::Input(index) = op {
                return inputs.contains(&index).then_some((index, Self::ONE)).into_iter().collect();
            }
            let operands = op.operands();
            let mut gradient: Gradient = operands.iter().flat_map(|&operand| known[operand].clone()).collect();
            gradient.retain(|input, derivative| {
                *derivative = builder.chain(id, |operand| known[operand].get(input).copied().unwrap_or(Self::ZERO));
                *derivative != Self::ZERO
            });
            gradient
        })
    }

    fn chain(&mut self, id: Id, slope: impl Fn(Id) -> Id) -> Id {
        match self.op(id) {
            Op::Input(_) | Op::Constant(_) | Op::Floor(_) => Self::ZERO,
            op @ (Op::Negate(_) | Op::Add(..) | Op::Subtract(..)) => self.push(op.map(slope)),
            Op::Multiply(a, b) => {
                let (first, second) = (self.multiply(slope(a), b), self.multiply(a, slope(b)));
                self.add(first, second)
            }
            Op::Divide(a, b) => {
                let shrink = self.multiply(id, slope(b));
                let numerator = self.subtract(slope(a), shrink);
                self.divide_sparse(numerator, b)
            }
            Op::Apply(function, a) => {
                let outer = self.slope(function, a, id);
                self.multiply(outer, slope(a))
            }
            Op::Given(a, _) => slope(a),
            // Neither is ever taken of an unknown.
            Op::Lookup(..) | Op::Continued(..) => Self::UNKNOWN,
            Op::Abs(a) => {
                let falling = self.negate(slope(a));
                self.select(a, falling, slope(a))
            }
            Op::Max(a, b) => {
                let lead = self.subtract(a, b);
                self.select(lead, slope(b), slope(a))
            }
            Op::Select(test, a, b) => self.select(test, slope(a), slope(b)),
        }
    }

    /// The derivative of `y = function(x)` by `x`.
    fn slope(&mut self, function: Unary, x: Id, y: Id) -> Id {
        let (numerator, denominator) = match function {
            Unary::Square => return self.scale(2.0, x),
            Unary::Exp => return y,
            Unary::Sin => return self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                return self.negate(sine);
            }
            Unary::Tanh => {
                let square = self.unary(Unary::Square, y);
                return self.subtract(Self::ONE, square);
            }
            Unary::Power(exponent) => {
                let (factor, lower) = (self.constant(exponent), self.unary(Unary::Power(exponent - Interval::ONE), x));
                return self.multiply(factor, lower);
            }
            Unary::Erf => {
                let square = self.unary(Unary::Square, x);
                let exponent = self.negate(square);
                let (factor, bell) =
                    (self.constant(Ball::nearest(FRAC_2_SQRT_PI).into()), self.unary(Unary::Exp, exponent));
                return self.multiply(factor, bell);
            }
            Unary::Softplus => {
                let logarithm = self.subtract(x, y);
                return self.unary(Unary::Exp, logarithm);
            }
            Unary::Sqrt => (self.number(0.5), y),
            Unary::Cbrt => (y, self.scale(3.0, x)),
            Unary::Ln => (Self::ONE, x),
            Unary::Atan | Unary::Asinh => {
                let square = self.unary(Unary::Square, x);
                let sum = self.add(Self::ONE, square);
                (Self::ONE, if function == Unary::Atan { sum } else { self.unary(Unary::Sqrt, sum) })
            }
        };
        self.divide(numerator, denominator)
    }
}
