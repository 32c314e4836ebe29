//! What is proven of the solution itself, whatever the network: which one it is, and its unknown constants.

use pinnbound_enclose::Interval;
use pinnbound_prover::model::{Model, SingularEnd};
use pinnbound_shared::language::print;
use pinnbound_shared::problem::{Implied, Node, Problem, Unknown};
use pinnbound_shared::verdict::{Rounding, enclosure, number, part_of, place};
use serde::Serialize;

use super::Snapshot;

/// Proven limits on an unknown constant, or on its real part.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Constant {
    /// At most the constant.
    pub lower: f64,
    /// At least the constant.
    pub upper: f64,
    /// In a complex problem, the same two for its imaginary part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub im: Option<[f64; 2]>,
}

impl Snapshot {
    /// Each unknown constant by name, if the solution is proven to exist.
    pub fn constants(&self) -> Vec<(String, Constant)> {
        let named = |(unknown, parts): (usize, Vec<Interval>)| {
            let constant =
                Constant { lower: parts[0].lo, upper: parts[0].hi, im: parts.get(1).map(|im| [im.lo, im.hi]) };
            (self.subject().problem.unknowns[unknown].name.clone(), constant)
        };
        self.subject().prepared.constants().into_iter().map(named).collect()
    }

    /// For a problem that may have several solutions, if one is proven to exist: no other keeps every unknown, and each
    /// of its derivatives below the order, within this of that one's. A flux takes the place of the derivative in it.
    pub fn radius(&self) -> Option<f64> {
        self.subject().prepared.radius()
    }

    /// Both of these in whole sentences, and what holds at a singular end.
    pub fn remark(&self) -> Option<String> {
        let of_constant = |(name, Constant { lower, upper, im }): (String, Constant)| match im {
            None => format!("{name} lies in {}.", enclosure(lower, upper)),
            Some([low, high]) => format!("{name} lies in {} + {} i.", enclosure(lower, upper), enclosure(low, high)),
        };
        let of_radius = |radius: f64| {
            let (radius, rows) = (number(radius, Rounding::Down), state_in_words(&self.subject().problem));
            format!("No other solution stays within {radius} of this one in {rows}; further off, there may be more.")
        };
        let constants = self.constants().into_iter().map(of_constant);
        let regularity = regularity(self.model()).filter(|_| self.subject().prepared.size_at_most().is_some());
        let sentences: Vec<String> = constants.chain(regularity).chain(self.radius().map(of_radius)).collect();
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}

fn regularity(model: &Model) -> Option<String> {
    let (variable, interval) = (&model.problem.variable, [model.start, model.end]);
    let at = |end: &SingularEnd| format!("{variable} = {}", place(end.time, interval, Rounding::Nearest));
    let ends: Vec<String> = model.singular_ends.iter().map(at).collect();
    let counted = part_of(interval, model.residual_interval());
    let ends = Some(ends.join(" and ")).filter(|ends| !ends.is_empty())?;
    Some(format!("This is about the solution that stays regular at {ends}. The residual counts on {counted}."))
}

/// What the radius is measured in. With a flux, that is not every derivative below the order as it was typed.
fn state_in_words(problem: &Problem) -> String {
    const MOST_NAMED: usize = 6;
    let of_unknown =
        |(index, unknown): (usize, &Unknown)| (0..unknown.order).map(move |order| Node::Unknown { index, order });
    let mut names: Vec<String> =
        problem.unknowns.iter().enumerate().flat_map(of_unknown).map(|node| print(&node.into(), problem)).collect();
    if names.len() > MOST_NAMED && !problem.implied.contains(&Implied::Flux) {
        return "every unknown and each of its derivatives below the order".into();
    }
    let last = names.pop().unwrap_or_default();
    match names.len() {
        0 => last,
        1 => format!("both {} and {last}", names[0]),
        _ => format!("all of {} and {last}", names.join(", ")),
    }
}
