//! Evaluates a tape in plain floats at many points at once. For training and drawing; no proof uses this.

use pinnbound_checkpoint::checkpoint;

use super::{Op, Tape};
use pinnbound_enclose::Unary;

/// The working space of one evaluation, and its results. Undefined values come out as NaN or infinity.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    slots: Vec<Vec<f64>>,
    outputs: Vec<usize>,
}

impl Columns {
    /// Of the outputs.
    pub(crate) fn count(&self) -> usize {
        self.outputs.len()
    }

    /// One output's value at each point.
    pub fn output(&self, index: usize) -> &[f64] {
        &self.slots[self.outputs[index]]
    }
}

impl Tape {
    /// Each input holds one value for each point.
    pub fn columns(&self, inputs: &[&[f64]], columns: &mut Columns) {
        let points = inputs.first().map_or(1, |input| input.len());
        columns.slots.resize(self.slots.max(columns.slots.len()), Vec::new());
        columns.outputs.clone_from(&self.outputs);
        for step in &self.steps {
            checkpoint(20 + 4 * points);
            let mut result = std::mem::take(&mut columns.slots[step.slot]);
            result.clear();
            let at = |slot: usize| columns.slots[slot].iter().copied();
            let both = |a: usize, b: usize| at(a).zip(at(b));
            match step.op {
                Op::Input(index) => result.extend_from_slice(inputs[index]),
                Op::Constant(range) => result.resize(points, range.mid()),
                Op::Negate(a) => result.extend(at(a).map(|a| -a)),
                Op::Add(a, b) => result.extend(both(a, b).map(|(a, b)| a + b)),
                Op::Subtract(a, b) => result.extend(both(a, b).map(|(a, b)| a - b)),
                Op::Multiply(a, b) => result.extend(both(a, b).map(|(a, b)| a * b)),
                Op::Divide(a, b) => result.extend(both(a, b).map(|(a, b)| a / b)),
                Op::Apply(Unary::Square, a) => result.extend(at(a).map(|a| a * a)),
                Op::Apply(function, a) => result.extend(at(a).map(|a| function.float(a))),
                Op::Abs(a) => result.extend(at(a).map(f64::abs)),
                Op::Max(a, b) => result.extend(both(a, b).map(|(a, b)| if a < b || b.is_nan() { b } else { a })),
                Op::Given(a, other) => {
                    result.extend(both(a, other).map(|(a, other)| if other.is_nan() { other } else { a }))
                }
                Op::Lookup(table, a) => result.extend(at(a).map(|a| self.tables[table].float(a))),
                Op::Floor(a) => result.extend(at(a).map(f64::floor)),
                Op::Select(test, a, b) | Op::Continued(test, a, b) => {
                    result.extend(at(test).zip(both(a, b)).map(|(test, (a, b))| if test < 0.0 { a } else { b }));
                }
            }
            columns.slots[step.slot] = result;
        }
    }
}
