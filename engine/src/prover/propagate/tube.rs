//! What a nonlinear problem adds to the linear bound.
//!
//! About the reference solution `y`, `f(t, y + d) = f(t, y) + J d + n(d)`. Assume that the error stays below `ρ` on a
//! step, bound `n` on that tube, and treat it as more residual. If the linear bound then stays strictly below `ρ`, the
//! error cannot be the first to reach it, so the assumption held. As `f` is Lipschitz on the tube, the true solution
//! also exists and is unique there.

use super::coefficients::Leg;
use super::{Drive, sum};
use crate::arithmetic::rounding::{dot_up, up};
use crate::arithmetic::{Ball, Fault, Interval, Jet, Switching};
use crate::model::Model;
use crate::prover::march::Stop;

/// For one step and each row of the state: a bound on the error, and on `n` within it.
#[derive(Clone, Debug)]
pub(in crate::prover) struct Slack {
    error: Vec<f64>,
    remainder: Vec<f64>,
}

/// Adds the remainder to `drive`, for a tube that the error is shown to stay in. `bound` is the linear bound.
///
/// For a network `u` and the true solution `x`, `f(u) - f(x) = J (u - x) + n(u - y) - n(x - y)`, and `known` bounds
/// `x - y` and the last term.
pub(super) fn contain(
    model: &Model,
    leg: &Leg,
    drive: &mut Drive,
    known: Option<&Slack>,
    bound: impl Fn(&Drive) -> Vec<f64>,
) -> Result<Slack, Stop> {
    let stretch = Interval::spanning(leg.from, leg.to);
    let base = known.map_or_else(|| drive.clone(), |known| drive.raised(&known.remainder));
    let mut error = bound(&base);
    for attempt in 0..8 {
        // Every row gets a little room, as the remainder can reach a row that the residual does not.
        let tube: Vec<f64> = error.iter().map(|error| up(1.125 * error) + 1e-200).collect();
        let reach = known.map_or_else(|| tube.clone(), |known| sum(&tube, &known.error));
        let remainder = linearisation_error(model, stretch, &leg.about, &reach).map_err(|stop| match stop {
            Stop::Undefined(Fault::Overflow) => Stop::Tube,
            _ if attempt > 0 => Stop::Tube,
            stop => stop,
        })?;
        *drive = base.raised(&remainder);
        error = bound(drive);
        if error.iter().zip(&tube).all(|(error, tube)| error < tube) {
            return Ok(Slack { error, remainder });
        }
    }
    Err(Stop::Tube)
}

/// For each row, at least `|f(t, y + d) - f(t, y) - J(t, y) d|` for all `t` in `stretch`, `y` in `about` and `|d| ≤ reach`.
///
/// That is the Lagrange remainder of `s ↦ f(t, y + s d)`. Across a kink, where only a first derivative exists, the
/// change of `f` and `J d` are bounded apart.
pub(in crate::prover) fn linearisation_error(
    model: &Model,
    stretch: Interval,
    about: &[Ball],
    reach: &[f64],
) -> Result<Vec<f64>, Stop> {
    let lines =
        about.iter().zip(reach).map(|(&centre, &reach)| Jet::polynomial(vec![centre, Ball::around_zero(reach)], 2));
    let inputs: Vec<Jet> = [Jet::constant(stretch)].into_iter().chain(lines).collect::<Result<_, _>>()?;
    let rates = model.rates.jets(&inputs, Switching::Exact)?;
    if rates.iter().any(|rate| rate.order() == 0) {
        return Err(Stop::NotLipschitz);
    }
    let mut remainder =
        model.velocity(&vec![0.0; model.states], &rates.iter().map(|rate| rate.top().magnitude()).collect::<Vec<_>>());
    if !rates.iter().all(Jet::is_smooth) {
        let ranges: Vec<Interval> = [stretch].into_iter().chain(about.iter().map(|&centre| centre.into())).collect();
        let slopes = model.field.ranges(&ranges)?.split_off(rates.len());
        let jacobian = model.jacobian(slopes.into_iter().map(Ball::from)).magnitudes();
        for row in (0..rates.len())
            .filter(|&component| !rates[component].is_smooth())
            .map(|component| model.last_row(component))
        {
            remainder[row] = up(remainder[row] + dot_up(jacobian.row(row), reach));
        }
    }
    Ok(remainder)
}
