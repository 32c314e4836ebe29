//! Records operations, folds those on constants with their rounding enclosed, and cuts graphs from the record.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, Interval, Unary};

use super::{Graph, Matrix, Operand, Operator, Step};

/// A computed weight that is less certain than this stays out of a layer, whose weights share one error. Only tightness
/// depends on it.
const LOOSEST_WEIGHT: f64 = 1e-10;

/// A record of operations on some inputs, which are its first values.
pub struct GraphBuilder {
    inputs: usize,
    steps: Vec<Step>,
    /// The number of each step's first value.
    starts: Vec<usize>,
    values: usize,
}

impl GraphBuilder {
    /// With this many inputs.
    pub fn new(inputs: usize) -> Self {
        Self { inputs, steps: Vec::new(), starts: Vec::new(), values: inputs }
    }

    /// The number of steps so far.
    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// An operator that gives one value. One that is undefined on its constants is recorded, and fails if it is reached.
    pub fn push(&mut self, operator: Operator, operands: &[Operand]) -> Operand {
        checkpoint(100);
        let is = |index: usize, number: f64| operands[index].exact() == Some(number);
        match (&operator, operands) {
            (Operator::Add | Operator::Subtract, &[a, _]) if is(1, 0.0) => a,
            (Operator::Multiply | Operator::Divide, &[a, _]) if is(1, 1.0) => a,
            (Operator::Add, &[_, b]) if is(0, 0.0) => b,
            (Operator::Multiply, &[_, b]) if is(0, 1.0) => b,
            (Operator::Multiply, &[a @ Operand::Value(_), b]) if a == b => {
                self.push(Operator::Apply(Unary::Square), &[a])
            }
            (Operator::Select, &[Operand::Constant(test), negative, _]) if test.hi < 0.0 => negative,
            (Operator::Select, &[Operand::Constant(test), _, otherwise]) if test.lo >= 0.0 => otherwise,
            _ => match folded(&operator, operands) {
                Some(range) => Operand::Constant(range),
                None => Operand::Value(self.record(operator, operands)),
            },
        }
    }

    /// A matrix times a vector, which has one entry for each column.
    pub fn layer(&mut self, matrix: &Arc<Matrix>, vector: &[Operand]) -> Vec<Operand> {
        let first = self.record(Operator::Layer(Arc::clone(matrix)), vector);
        (first..self.values).map(Operand::Value).collect()
    }

    /// The graph that gives `outputs` from these of the inputs. `None` if they depend on another.
    pub fn graph(&self, inputs: &[usize], outputs: &[Operand]) -> Option<Graph> {
        let mut needed = BTreeSet::new();
        let mut waiting = outputs.to_vec();
        while let Some(operand) = waiting.pop() {
            checkpoint(50);
            match operand {
                Operand::Value(value) if value < self.inputs && !inputs.contains(&value) => return None,
                Operand::Value(value) if value >= self.inputs && needed.insert(self.step_of(value)) => {
                    waiting.extend(&self.steps[self.step_of(value)].operands);
                }
                _ => {}
            }
        }
        let mut numbers: HashMap<usize, usize> = inputs.iter().copied().zip(0..).collect();
        let mut steps = Vec::new();
        for index in needed {
            let Step { operator, operands } = &self.steps[index];
            let operands = operands.iter().map(|operand| operand.renumbered(|value| numbers[&value])).collect();
            steps.push(Step { operator: operator.clone(), operands });
            numbers.extend((self.starts[index]..).zip(numbers.len()..).take(operator.width()));
        }
        let outputs = outputs.iter().map(|output| output.renumbered(|value| numbers[&value])).collect();
        Some(Graph { inputs: inputs.len(), steps, outputs })
    }

    fn record(&mut self, operator: Operator, operands: &[Operand]) -> usize {
        let first = self.values;
        self.values += operator.width();
        self.starts.push(first);
        self.steps.push(Step { operator, operands: operands.to_vec() });
        first
    }

    fn step_of(&self, value: usize) -> usize {
        self.starts.partition_point(|&start| start <= value) - 1
    }
}

impl Matrix {
    /// From entries row after row, if there are any, and all are constants that are known well.
    pub fn of(entries: &[Operand], rows: usize) -> Option<Arc<Self>> {
        let mut relative_error: f64 = 0.0;
        let mut weights = Vec::with_capacity(entries.len());
        for entry in entries {
            let Operand::Constant(range) = *entry else { return None };
            let Ball { mid, rad } = range.into();
            if rad > 0.0 {
                let share = Interval::point(rad).divided_by(Interval::point(mid))?;
                relative_error = relative_error.max(share.magnitude());
            }
            weights.push(mid);
        }
        let is_known = relative_error <= LOOSEST_WEIGHT && weights.iter().all(|weight| weight.is_finite());
        (is_known && !weights.is_empty()).then(|| Arc::new(Self { weights, rows, relative_error }))
    }
}

fn folded(operator: &Operator, operands: &[Operand]) -> Option<Interval> {
    let at = |index: usize| match operands[index] {
        Operand::Constant(range) if range.is_finite() => Some(range),
        _ => None,
    };
    let range = match operator {
        Operator::Add => at(0)? + at(1)?,
        Operator::Subtract => at(0)? - at(1)?,
        Operator::Multiply => at(0)? * at(1)?,
        Operator::Divide => at(0)?.divided_by(at(1)?)?,
        Operator::Max => at(0)?.max(at(1)?),
        Operator::Abs => at(0)?.abs(),
        Operator::Apply(function) => function.range(at(0)?).ok()?,
        Operator::Select | Operator::Layer(_) => return None,
    };
    range.is_finite().then_some(range)
}
