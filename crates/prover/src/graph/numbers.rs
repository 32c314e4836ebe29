//! Evaluates a graph over any [`Number`].

use std::borrow::Cow;

use pinnbound_checkpoint::checkpoint;

use super::{Graph, Operand, Operator};
use crate::number::Number;

impl Graph {
    /// Each output. `watch` sees what each operator is given first.
    pub(crate) fn evaluate<N: Number>(&self, inputs: &[N], mut watch: impl FnMut(&Operator, &N)) -> Vec<N> {
        let mut values = Vec::with_capacity(self.values());
        values.extend_from_slice(inputs);
        for step in &self.steps {
            checkpoint(50);
            let at = |index: usize| read(&values, step.operands[index]);
            watch(&step.operator, &at(0));
            let single = match &step.operator {
                Operator::Add => at(0).plus(&at(1)),
                Operator::Subtract => at(0).minus(&at(1)),
                Operator::Multiply => at(0).times(&at(1)),
                Operator::Divide => at(0).over(&at(1)),
                Operator::Max => at(0).max(&at(1)),
                Operator::Abs => at(0).abs(),
                Operator::Select => at(0).select(&at(1), &at(2)),
                Operator::Apply(function) => at(0).apply(*function),
                Operator::Layer(matrix) => {
                    let operands: Vec<Cow<N>> = (0..step.operands.len()).map(at).collect();
                    let operands: Vec<&N> = operands.iter().map(Cow::as_ref).collect();
                    let sums = N::layer(&matrix.weights, matrix.relative_error, &operands);
                    values.extend(sums);
                    continue;
                }
            };
            values.push(single);
        }
        self.outputs.iter().map(|&output| read(&values, output).into_owned()).collect()
    }
}

fn read<N: Number>(values: &[N], operand: Operand) -> Cow<'_, N> {
    match operand {
        Operand::Constant(range) => Cow::Owned(N::constant(range)),
        Operand::Value(number) => Cow::Borrowed(&values[number]),
    }
}
