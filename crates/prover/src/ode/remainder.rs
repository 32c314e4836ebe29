//! How far a nonlinear right side strays from its linearisation.

use pinnbound_enclose::{Ball, BoundVector, Interval, Jet, Switching, UpperBound};

use crate::model::Model;
use crate::stop::Stop;

/// For each row, at least `|f(t, y + d) - f(t, y) - J(t, y) d|` for all `t` in `stretch`, `y` in `about` and
/// `|d| ≤ radius`. It fails unless `f` is Lipschitz there.
///
/// That is the Lagrange remainder of `s ↦ f(t, y + s d)`. Across a kink, where only a first derivative exists, the
/// change of `f` and `J d` are bounded apart.
pub(super) fn linearisation_error(
    model: &Model,
    stretch: Interval,
    about: &[Ball],
    radius: &[UpperBound],
) -> Result<BoundVector, Stop> {
    let rhs = model.rhs.jets(&lines(stretch, about, radius)?, Switching::Exact)?;
    if rhs.iter().any(|jet| jet.order() == 0) {
        return Err(Stop::NotLipschitz);
    }
    let mut remainder = model.in_last_rows(rhs.iter().map(|jet| jet.top().bound()));
    if !rhs.iter().all(Jet::is_smooth) {
        let ranges: Vec<Interval> = [stretch].into_iter().chain(about.iter().map(|&centre| centre.into())).collect();
        let slopes = model.rhs_and_jacobian.ranges(&ranges)?.split_off(rhs.len());
        let jacobian = model.jacobian(slopes.into_iter().map(Ball::from)).bounds();
        for component in (0..rhs.len()).filter(|&component| !rhs[component].is_smooth()) {
            let row = model.last_row(component);
            remainder[row] = (remainder[row] + UpperBound::dot(jacobian.row(row), radius)).up();
        }
    }
    Ok(remainder)
}

/// For each row, at least `|Df(t, y + d) - Df(t, y)| radius`, for the same `t`, `y` and `d`. It fails unless `f` is
/// Lipschitz there.
pub(super) fn jacobian_change(
    model: &Model,
    stretch: Interval,
    about: &[Ball],
    radius: &[UpperBound],
) -> Result<BoundVector, Stop> {
    let outputs = model.rhs_and_jacobian.jets(&lines(stretch, about, radius)?, Switching::Exact)?;
    let (rhs, slopes) = outputs.split_at(model.orders.len());
    if rhs.iter().any(|jet| jet.order() == 0) {
        return Err(Stop::NotLipschitz);
    }
    let mut change = BoundVector::zeros(model.states);
    for (&(component, state), slope) in model.couplings.iter().zip(slopes) {
        let range = slope.range();
        let by_series = slope.coefficients().iter().skip(1).copied().chain([slope.top()]).map(Ball::bound);
        let by_series = if slope.order() > 0 { UpperBound::sum(by_series) } else { UpperBound::NONE };
        let row = model.last_row(component);
        change[row] = (change[row] + by_series.min(UpperBound::difference(range.hi, range.lo)) * radius[state]).up();
    }
    Ok(change)
}

/// A tape's inputs along the lines `s ↦ y + s d`, at any one time in `stretch`.
pub(super) fn lines(stretch: Interval, about: &[Ball], radius: &[UpperBound]) -> Result<Vec<Jet>, Stop> {
    let line =
        |(&centre, radius): (&Ball, &UpperBound)| Jet::polynomial(vec![centre, Ball::around_zero(radius.get())], 2);
    let lines = about.iter().zip(radius).map(line);
    Ok([Jet::constant(stretch)].into_iter().chain(lines).collect::<Result<_, _>>()?)
}
