//! What a nonlinear problem adds to the linear bound.
//!
//! Lemma 15. About the classical solution `y`, `f(t, y + d) = f(t, y) + J d + n(d)`. Assume that the error stays below
//! `ρ` on a step, bound `n` on that tube, and treat it as more residual. If the linear bound then stays strictly below
//! `ρ`, the error cannot be the first to reach it, so the assumption held. As `f` is Lipschitz on the tube, the true
//! solution also exists and is unique there.

use pinnbound_enclose::{BoundVector, Interval, UpperBound};

use super::coefficients::StepSpan;
use super::stepper::Carried;
use crate::model::Model;
use crate::ode::remainder::linearisation_error;
use crate::ode::sources::StepSources;
use crate::stop::Stop;

/// The tube that is tried is this many times the last bound, plus a floor: `n` can reach a row that the residual does
/// not. Any tube is sound.
const WIDENING: UpperBound = UpperBound::of(1.125);
const FLOOR: f64 = 1e-200;

const MOST_ATTEMPTS: usize = 8;

/// For one step and each row of the state: a bound on the error, and on `n` within it.
#[derive(Clone, Debug)]
pub(super) struct Tube {
    error: BoundVector,
    remainder: BoundVector,
}

/// Finds a tube that the error is shown to stay in. `carry` is the linear bound, and its result counts `n` too.
///
/// Without `classical`, the error is that of `y` itself. For a network `u` and the true solution `x`,
/// `f(u) - f(x) = J (u - x) + n(u - y) - n(x - y)`, and `classical` bounds `x - y` and the last term.
pub(super) fn contain(
    model: &Model,
    span: &StepSpan,
    sources: &StepSources,
    classical: Option<&Tube>,
    carry: impl Fn(&StepSources) -> Carried,
) -> Result<(Tube, Carried), Stop> {
    let stretch = Interval::spanning(span.from, span.to);
    let base = classical.map_or_else(|| sources.clone(), |classical| sources.with_more_residual(&classical.remainder));
    let mut error = carry(&base).highest;
    for attempt in 0..MOST_ATTEMPTS {
        let radius: BoundVector =
            error.iter().map(|&size| UpperBound::of((WIDENING * size).up().get() + FLOOR)).collect();
        let from_classical = classical.map_or_else(|| radius.clone(), |classical| radius.plus(&classical.error));
        let remainder = match linearisation_error(model, stretch, &span.about, &from_classical) {
            Ok(remainder) => remainder,
            Err(stop) if attempt == 0 && stop != Stop::OVERFLOW => return Err(stop),
            Err(_) => break,
        };
        let carried = carry(&base.with_more_residual(&remainder));
        error = carried.highest.clone();
        if error.iter().zip(radius.iter()).all(|(error, radius)| error < radius) {
            return Ok((Tube { error, remainder }, carried));
        }
    }
    Err(Stop::Tube)
}
