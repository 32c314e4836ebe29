//! Evaluates a tape over jets, and beside them over their leading terms at twice the precision.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Fault, Jet, LeadingTerms, Switching, Unary};

use super::jets::operate;
use super::{Op, Tape, Undefined};

impl Tape {
    /// Each input's terms must enclose those of the function that its jet does. An output has none if it is too rough.
    pub(crate) fn jets_and_terms(
        &self,
        inputs: &[Jet],
        input_terms: &[LeadingTerms],
        switching: Switching,
    ) -> Result<Vec<(Jet, Option<LeadingTerms>)>, Undefined> {
        let mut jets = vec![Err(Undefined::from(Fault::Overflow)); self.slots];
        let mut terms = vec![None; self.slots];
        for step in &self.steps {
            checkpoint(400);
            jets[step.slot] = operate(step.op, &jets, inputs, &self.tables, switching, step.origin);
            // Any other operation is only as precise as its jet.
            let of_jet = jets[step.slot].as_ref().ok().and_then(LeadingTerms::of);
            terms[step.slot] = of_jet.map(|of_jet| algebraic(step.op, &terms, input_terms).unwrap_or(of_jet));
        }
        self.outputs.iter().map(|&slot| Ok((jets[slot].clone()?, terms[slot]))).collect()
    }
}

fn algebraic(op: Op, slots: &[Option<LeadingTerms>], inputs: &[LeadingTerms]) -> Option<LeadingTerms> {
    let at = |slot: usize| slots[slot].as_ref();
    Some(match op {
        Op::Input(index) => inputs[index],
        Op::Given(a, _) => *at(a)?,
        Op::Negate(a) => at(a)?.negated(),
        Op::Add(a, b) => at(a)?.plus(at(b)?),
        Op::Subtract(a, b) => at(a)?.plus(&at(b)?.negated()),
        Op::Multiply(a, b) => at(a)?.times(at(b)?),
        Op::Divide(a, b) => at(a)?.divided_by(at(b)?),
        Op::Apply(Unary::Square, a) => at(a)?.times(at(a)?),
        Op::Apply(Unary::Sqrt, a) => at(a)?.sqrt(),
        Op::Apply(Unary::Power(exponent), a) if exponent.is_point() => at(a)?.power(exponent.lo)?,
        _ => return None,
    })
}
