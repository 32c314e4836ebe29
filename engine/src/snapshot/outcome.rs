//! How far a proof reaches and why it ends, in words.

use pinnbound_enclose::Fault;
use pinnbound_prover::{Coverage, Stop};
use pinnbound_shared::frame::Outcome;

pub(super) fn outcome(coverage: Coverage) -> Outcome {
    match coverage {
        Coverage::Whole => Outcome::Proven,
        Coverage::Part { span, stop } => {
            Outcome::Partial { from: span.lo, until: span.hi, reason: reason(stop).into() }
        }
        Coverage::Nothing(stop) => Outcome::NotProven { reason: reason(stop).into() },
    }
}

fn reason(stop: Stop) -> &'static str {
    match stop {
        Stop::Undefined(Fault::Overflow) => "the numbers overflow",
        Stop::Undefined(Fault::Rough) => {
            "the approximate solution has a jump, or a kink in a derivative that the equation needs"
        }
        Stop::Undefined(_) => {
            "the equation or the approximate solution is undefined there, or too close to that to tell"
        }
        Stop::Budget => {
            "the budget of cells is used up, as happens when a problem is very stiff or very fast for its interval"
        }
        Stop::BlowUp => "the solution grows faster than any step can follow, as it does where it blows up",
        Stop::ShortestCells => "the solution changes faster than the shortest step can follow",
        Stop::Tube => "the bound grows until the equation's nonlinear terms can no longer be contained",
        Stop::InexactStep => "a step of the proof cannot be enclosed accurately enough",
        Stop::ConditionTime => {
            "the solution changes too fast where a condition stands to carry it to the nearest float"
        }
        Stop::SingularEnd => "the equation is not smooth enough at its singular end to enclose the solution there",
        Stop::FreeAtSingularEnd => {
            "solutions that differ by a higher power of the distance leave the singular end with the same values. Write \
             the unknown as that power times a new one"
        }
        Stop::NoContraction => "the conditions could not be shown to pick out one solution with no other beside it",
        Stop::NoSolution => {
            "no solution was found near this guess. There may be none, or a line such as `guess u = ...` may find one"
        }
        Stop::FarFromSolution => {
            "the network is too far from this solution for the residual's size alone to bound its error"
        }
        Stop::NotLinear => "the method that was tried needs a linear equation",
        Stop::NotLipschitz => {
            "the equation jumps or has an infinite slope as the unknowns vary, so that the solution may not be unique"
        }
    }
}
