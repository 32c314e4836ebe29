//! What kept refining from the digits asked for, in words.

use std::f64::consts::LN_10;

use pinnbound_shared::frame::Outcome;

use pinnbound_solvers::Traits;
use pinnbound_solvers::piecewise::Limit;

use super::{ZERO_SOLUTION, is_unresolved};
use crate::advice::{Advice, Remedy};
use crate::snapshot::Snapshot;
use pinnbound_language::numbers::place;

/// From this many proven digits on, rounding is the likely limit on any problem.
const ROUNDING_DIGITS: f64 = 11.5;

pub(crate) fn after_refining(best: &Snapshot, digits: u32, limit: Option<Limit>) -> Advice {
    if best.has_zero_solution() {
        return Advice::plain(ZERO_SOLUTION);
    }
    let (model, verdict) = (best.model(), best.verdict());
    let unresolved = is_unresolved(best);
    let (variable, pieces) = (&model.problem.variable, best.candidate().pieces.len());
    let reached = match best.digits() {
        Some(proven) if proven >= 0.1 => {
            format!("Refining proved {:.1} of the {digits} digits.", (10.0 * proven).floor() / 10.0)
        }
        _ => format!("Refining could not prove {digits} digits over the whole interval."),
    };
    let traits = Traits::of(model);
    let remedy = match limit {
        _ if verdict.outcome == Outcome::Sampled => Some(Remedy::ProvenMaxima),
        Some(Limit::Pieces(_)) => Some(Remedy::FewerDigits),
        _ => None,
    };
    let cause = match (limit, verdict.outcome) {
        (_, Outcome::Sampled) => "Sampled maxima prove nothing; choose proven ones.".to_owned(),
        (Some(Limit::Singular(time)), _) => format!(
            "Near {variable} = {} no piece is short enough to follow the solution: it seems to blow up or turn singular.",
            place(time)
        ),
        (Some(Limit::Pieces(time)), _) if model.initial.is_some() => format!(
            "The limit of {} pieces was reached at {variable} = {}; try a shorter interval or fewer digits.",
            pieces - 1,
            place(time)
        ),
        (Some(Limit::Pieces(_)), _) => "It would take more pieces than the limit allows; try fewer digits.".to_owned(),
        (None, Outcome::NotProven { .. }) if model.is_local() => {
            "No solution is proven to exist, so there is no error to bound.".to_owned()
        }
        (None, Outcome::Partial { .. }) if model.linear.is_none() => {
            "A closer fit does not carry the proof any further; a shorter interval helps.".to_owned()
        }
        (None, Outcome::Partial { reason, .. } | Outcome::NotProven { reason }) => {
            format!("The proof itself is the limit: {}.", reason.trim_end_matches('.'))
        }
        (None, Outcome::Proven) if best.digits().is_some_and(|proven| proven >= ROUNDING_DIGITS) => {
            "Rounding in 64-bit floats is the limit.".to_owned()
        }
        (None, Outcome::Proven) if traits.growth > 2.0 * LN_10 && model.linear.is_some() => format!(
            "The equation is unstable: it can magnify early rounding errors about 1e{:.0} times.",
            traits.growth / LN_10
        ),
        (None, Outcome::Proven) if model.start.abs().min(model.end.abs()) > 1e3 * model.length() => {
            format!("The interval is so far from zero that {variable} itself is rounded; shift it towards zero.")
        }
        (None, Outcome::Proven) if unresolved => {
            "The networks' error is already below what the proof can resolve: its own rounding, as the equation \
             magnifies it, is the limit."
                .to_owned()
        }
        (None, Outcome::Proven) => {
            "A closer fit no longer lowers the bound: what remains is rounding, as the equation magnifies it."
                .to_owned()
        }
    };
    Advice { account: format!("{reached} {cause}"), remedy }
}
