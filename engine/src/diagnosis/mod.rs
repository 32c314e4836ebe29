//! Why a run has probably left a poor bound. These are guesses, and no part of a proof.

mod adam;
mod gauss_newton;
mod idle_network;
mod refining;

use pinnbound_language::numbers::rounded;
use pinnbound_shared::frame::Verdict;
use pinnbound_solvers::Traits;

pub(crate) use self::adam::{after_adam, divergence};
pub(crate) use self::gauss_newton::{after_gauss_newton, too_large};
pub(crate) use self::idle_network::{idle_network, idle_network_note};
pub(crate) use self::refining::after_refining;
use crate::snapshot::Snapshot;
use crate::subject::Subject;

pub(crate) const ZERO_SOLUTION: &str =
    "The solution is zero, or too small to be told from zero, so it has no digits. The bound on the error still holds.";

/// The traits from which on a method is likely to fail.
struct Thresholds {
    periods: f64,
    stiffness: f64,
    growth: f64,
    range: f64,
}

/// The first trait that passes its threshold, in words.
fn obstacle(subject: &Subject, thresholds: &Thresholds) -> Option<String> {
    let traits = true_traits(subject);
    Some(if traits.periods >= thresholds.periods {
        format!("The interval holds about {:.0} periods, which is many for one network.", traits.periods)
    } else if traits.stiffness >= thresholds.stiffness {
        format!(
            "The equation is stiff: its fastest change is about {} times shorter than the interval.",
            rounded(traits.stiffness, 1)
        )
    } else if traits.growth >= thresholds.growth {
        format!(
            "The equation is unstable: a small early residual can grow about {} times.",
            rounded(traits.growth.min(700.0).exp(), 1)
        )
    } else if traits.range >= thresholds.range {
        format!(
            "The forcing varies in scale by a factor of about {}, and the loss sees mostly its largest part.",
            rounded(traits.range, 1)
        )
    } else if traits.breaks > 0 {
        "The equation jumps or kinks, which a smooth network cannot follow.".to_owned()
    } else {
        return None;
    })
}

/// A nonlinear equation's rates at its initial values say nothing of later times: a pendulum that starts near the top
/// is not unstable. So its periods are counted on the proven solution, and only its first decay is believed.
fn true_traits(subject: &Subject) -> Traits {
    let model = subject.model();
    if model.linear.is_some() {
        return Traits::of(model);
    }
    Traits {
        periods: subject.prepared.turns() as f64 / 2.0,
        stiffness: Traits::first_stiffness(model),
        breaks: model.breaks.len(),
        ..Traits::default()
    }
}

/// Whether the bound is mostly the proof's own uncertainty, which a closer fit would not lower.
pub(crate) fn is_unresolved(snapshot: &Snapshot) -> bool {
    let Verdict { error_at_least, largest_bound, .. } = snapshot.verdict();
    // An error that peaks between the points, as in a sudden jump of the solution, has no high lower limit either.
    let uncertainty = snapshot.subject().prepared.uncertainty().unwrap_or(f64::INFINITY);
    error_at_least.zip(largest_bound).is_some_and(|(least, most)| least < 0.1 * most && uncertainty > 0.1 * most)
}

/// "4.7 digits", rounded down, or "no digit".
fn proven_digits(digits: Option<f64>) -> String {
    match digits {
        Some(digits) if digits >= 1.0 => format!("{:.1} digits", (10.0 * digits).floor() / 10.0),
        _ => "no digit".to_owned(),
    }
}
