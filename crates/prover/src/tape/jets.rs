//! Evaluates a tape over jets, which enclose every rounding.

use std::sync::Arc;

use pinnbound_checkpoint::checkpoint;

use super::{Op, Origin, SERIES_DEGREE, Tape};
use pinnbound_enclose::{Fault, Interval, Jet, Switching, Table};

/// A value could not be enclosed on a cell. A smaller cell may do better.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Undefined {
    pub(crate) fault: Fault,
    pub(crate) origin: Origin,
}

impl From<Fault> for Undefined {
    fn from(fault: Fault) -> Self {
        Self { fault, origin: Origin::default() }
    }
}

impl Tape {
    /// Encloses each output on the cell of the inputs.
    pub fn jets(&self, inputs: &[Jet], switching: Switching) -> Result<Vec<Jet>, Undefined> {
        let mut slots = vec![Err(Undefined::from(Fault::Overflow)); self.slots];
        for step in &self.steps {
            checkpoint(200);
            slots[step.slot] = operate(step.op, &slots, inputs, &self.tables, switching, step.origin);
        }
        self.outputs.iter().map(|&slot| slots[slot].clone()).collect()
    }

    /// Contains the outputs for every choice of inputs from their intervals.
    pub fn ranges(&self, inputs: &[Interval]) -> Result<Vec<Interval>, Undefined> {
        let inputs: Vec<Jet> = inputs.iter().map(|&range| Jet::constant(range)).collect::<Result<_, _>>()?;
        Ok(self.jets(&inputs, Switching::Exact)?.iter().map(Jet::range).collect())
    }
}

/// An undefined operand makes the result undefined, unless it is a branch that is not taken.
pub(super) fn operate(
    op: Op,
    slots: &[Result<Jet, Undefined>],
    inputs: &[Jet],
    tables: &[Arc<Table>],
    switching: Switching,
    origin: Origin,
) -> Result<Jet, Undefined> {
    let at = |slot: usize| slots[slot].as_ref().map_err(|undefined| *undefined);
    let blame = |fault| Undefined { fault, origin };
    match op {
        Op::Input(index) => Ok(inputs[index].clone()),
        Op::Constant(range) => Jet::constant(range),
        Op::Negate(a) => Ok(at(a)?.negated()),
        Op::Add(a, b) => at(a)?.plus(at(b)?),
        Op::Subtract(a, b) => at(a)?.minus(at(b)?),
        Op::Multiply(a, b) => at(a)?.times(at(b)?),
        Op::Divide(a, b) => at(a)?.divided_by(at(b)?),
        Op::Apply(function, a) => at(a)?.apply(function),
        Op::Abs(a) => at(a)?.abs(switching),
        Op::Max(a, b) => at(a)?.max(at(b)?, switching),
        Op::Given(a, other) => return at(other).and(at(a)).cloned(),
        Op::Lookup(table, a) => tables[table].apply(at(a)?, switching),
        Op::Floor(a) => at(a)?.floor(switching),
        Op::Continued(test, series, formula) => {
            let holds = |jet: &&Jet| jet.is_constant() || jet.order() <= SERIES_DEGREE;
            let is_near = at(test)?.range().hi < 0.0;
            return at(series).ok().filter(|jet| is_near && holds(jet)).map_or_else(|| at(formula), Ok).cloned();
        }
        Op::Select(test, a, b) => return at(test)?.select([&slots[a], &slots[b]], switching, blame),
    }
    .map_err(blame)
}
