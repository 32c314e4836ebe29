//! Evaluates a graph over jets, which enclose every rounding.

use std::borrow::Cow;

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Fault, Jet, Switching};

use super::{Graph, Operand, Operator};

type Enclosed = Result<Jet, Fault>;

impl Graph {
    /// Encloses each output on the cell of the inputs. `watch` sees what each operator is given first.
    pub(crate) fn jets(&self, inputs: &[Jet], mut watch: impl FnMut(&Operator, &Jet)) -> Result<Vec<Jet>, Fault> {
        let mut values: Vec<Enclosed> = inputs.iter().cloned().map(Ok).collect();
        for step in &self.steps {
            checkpoint(200);
            let operands: Vec<Cow<Enclosed>> = step.operands.iter().map(|&operand| read(&values, operand)).collect();
            if let Ok(first) = &*operands[0] {
                watch(&step.operator, first);
            }
            match operate(&step.operator, &operands) {
                Ok(results) => values.extend(results.into_iter().map(Ok)),
                Err(fault) => values.extend((0..step.operator.width()).map(|_| Err(fault))),
            }
        }
        self.outputs.iter().map(|&output| read(&values, output).into_owned()).collect()
    }
}

fn read(values: &[Enclosed], operand: Operand) -> Cow<'_, Enclosed> {
    match operand {
        Operand::Constant(range) => Cow::Owned(Jet::constant(range)),
        Operand::Value(number) => Cow::Borrowed(&values[number]),
    }
}

/// An undefined operand makes the result undefined, unless it is a branch that is not taken.
///
/// Switches are exact, so that a graph that is enclosed on every cell has no jump between cells either.
fn operate(operator: &Operator, operands: &[Cow<Enclosed>]) -> Result<Vec<Jet>, Fault> {
    let at = |index: usize| operands[index].as_ref().as_ref().map_err(|fault| *fault);
    let single = match operator {
        Operator::Add => at(0)?.plus(at(1)?),
        Operator::Subtract => at(0)?.minus(at(1)?),
        Operator::Multiply => at(0)?.times(at(1)?),
        Operator::Divide => at(0)?.divided_by(at(1)?),
        Operator::Max => at(0)?.max(at(1)?, Switching::Exact),
        Operator::Abs => at(0)?.abs(Switching::Exact),
        Operator::Select => at(0)?.select([&operands[1], &operands[2]], Switching::Exact, |fault| fault),
        Operator::Apply(function) => at(0)?.apply(*function),
        Operator::Layer(matrix) => {
            let inputs: Vec<&Jet> = (0..operands.len()).map(at).collect::<Result<_, _>>()?;
            return Jet::layer(&matrix.weights, matrix.relative_error, &vec![0.0; matrix.rows], &inputs);
        }
    };
    Ok(vec![single?])
}
