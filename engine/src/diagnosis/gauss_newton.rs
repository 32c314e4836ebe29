//! What to say when Gauss-Newton leaves one network short of the digits.

use pinnbound_shared::experiment::Settings;
use pinnbound_shared::frame::Outcome;

use super::is_unresolved;
use super::{Thresholds, obstacle, proven_digits};
use crate::advice::{Advice, Remedy};
use crate::snapshot::Snapshot;
use pinnbound_language::numbers::rounded;
use pinnbound_solvers::gauss_newton::Halt;

const HARD: Thresholds = Thresholds { periods: 7.0, stiffness: 1e3, growth: 7.0, range: 1e4 };

/// A residual that peaks this many times above its root mean square is narrower than the gaps between the points.
const NARROW_PEAK: f64 = 1e3;

pub(crate) fn too_large(settings: &Settings) -> String {
    format!("This network or system is too large for Gauss-Newton, so it gets {} epochs of Adam.", settings.epochs)
}

/// How far the network got, and the likely cause.
pub(crate) fn after_gauss_newton(result: &Snapshot, stop: Halt) -> Advice {
    let steps = result.frame().epoch;
    let of_the_problem = hidden_peak(result).or_else(|| obstacle(result.subject(), &HARD));
    let (cause, remedy) = match (stop, of_the_problem) {
        (Halt::Steps, _) => (format!("It was limited to {steps} step{}.", plural(steps)), Remedy::MoreSteps),
        (_, Some(cause)) => (cause, Remedy::Pieces),
        _ if is_unresolved(result) => {
            ("The proof's own rounding, as the equation magnifies it, is the limit.".to_owned(), Remedy::Pieces)
        }
        (Halt::Budget, None) => (format!("Its {steps} steps used up the budget of work."), Remedy::MoreSteps),
        (Halt::Stalled, None) if window(result).is_some() => {
            ("More steps did not carry it any further.".to_owned(), Remedy::Pieces)
        }
        (Halt::Stalled, None) => ("More steps no longer lowered its residual.".to_owned(), Remedy::Pieces),
    };
    Advice { account: format!("{} {cause}", achievement(result)), remedy: Some(remedy) }
}

fn plural(count: u32) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn window(result: &Snapshot) -> Option<[f64; 2]> {
    result.training()?.window
}

fn achievement(result: &Snapshot) -> String {
    let model = result.model();
    match (window(result), result.verdict().outcome) {
        (Some([from, until]), _) => {
            // Enough digits to tell the window's ends from the interval's.
            let digits = 3 + (until.abs() / (until - from)).log10().clamp(0.0, 12.0) as usize;
            let (from, until) = (rounded(from, digits), rounded(until, digits));
            format!("Training one network got only from {} = {from} to {until}.", model.problem.variable)
        }
        (None, Outcome::Proven) => format!("One network proved {}.", proven_digits(result.digits())),
        (None, _) => "One network was not proven over the whole interval.".to_owned(),
    }
}

fn hidden_peak(result: &Snapshot) -> Option<String> {
    let frame = result.frame();
    let is_narrow = frame.verdict.largest_residual? > NARROW_PEAK * frame.loss?.sqrt();
    (is_narrow && result.model().breaks.is_empty())
        .then(|| "Its residual has a narrow peak, which the proof found and training missed.".to_owned())
}
