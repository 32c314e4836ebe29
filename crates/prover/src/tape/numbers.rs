//! Evaluates a tape over any [`Number`].

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::Interval;

use super::{Op, Tape};
use crate::number::Number;

impl Tape {
    /// Each output. Tables and continued functions, which equations in two variables never have, come out unknown.
    pub fn evaluate<N: Number>(&self, inputs: &[N]) -> Vec<N> {
        let unknown = || N::constant(Interval::WHOLE);
        let mut slots = vec![unknown(); self.slots];
        for step in &self.steps {
            checkpoint(50);
            slots[step.slot] = match step.op {
                Op::Input(index) => inputs[index].clone(),
                Op::Constant(range) => N::constant(range),
                Op::Negate(a) => slots[a].negated(),
                Op::Add(a, b) => slots[a].plus(&slots[b]),
                Op::Subtract(a, b) => slots[a].minus(&slots[b]),
                Op::Multiply(a, b) => slots[a].times(&slots[b]),
                Op::Divide(a, b) => slots[a].over(&slots[b]),
                Op::Apply(function, a) => slots[a].apply(function),
                Op::Abs(a) => slots[a].abs(),
                Op::Max(a, b) => slots[a].max(&slots[b]),
                Op::Floor(a) => slots[a].floor(),
                Op::Select(test, a, b) => slots[test].select(&slots[a], &slots[b]),
                Op::Given(a, other) if slots[other].is_finite() => slots[a].clone(),
                Op::Given(..) | Op::Lookup(..) | Op::Continued(..) => unknown(),
            };
        }
        self.outputs.iter().map(|&slot| slots[slot].clone()).collect()
    }
}
