//! Steps that carry a bound in one direction, each in coordinates of its own, and how their bounds are read.

use pinnbound_enclose::{BoundVector, Interval, UpperBound};

use super::coefficients::StepSpan;
use crate::model::Model;
use crate::ode::error_bounds::{ErrorBounds, ErrorProfile};
use crate::ode::sources::StepSources;
use crate::stop::Stop;
use crate::tiling::stretch_at;

pub(super) trait Stepper: Send + Sync {
    fn span(&self, step: usize) -> Option<&StepSpan>;

    /// Why there are no more steps, if the cells went on.
    fn stop(&self) -> Option<Stop>;

    /// What the first step starts from, given the sizes of the error's rows.
    fn start(&self, error: &BoundVector) -> BoundVector;

    /// Takes a step from a bound `b` on its coordinates.
    fn carry(&self, step: usize, b: &BoundVector, sources: &StepSources) -> Carried;
}

pub(super) struct Carried {
    /// The most that each row of the error reaches on the step.
    pub highest: BoundVector,
    /// What the next step starts from.
    pub next: BoundVector,
}

/// A bound on each row of the state's error, over a closed stretch.
pub(super) struct StepBound {
    pub stretch: Interval,
    pub rows: BoundVector,
}

/// From steps that follow each other in increasing order.
pub(super) fn profile(
    model: &Model,
    steps: &[StepBound],
    times: &[f64],
    origin: f64,
    stop: Option<Stop>,
) -> ErrorProfile {
    let mut profile = ErrorProfile::unbounded(model.unknowns(), times, origin, stop);
    let Some(last) = steps.last() else { return profile };
    let edges: Vec<f64> = steps.iter().map(|step| step.stretch.lo).chain([last.stretch.hi]).collect();
    profile.span = Interval::new(edges[0], last.stretch.hi);
    let places = profile.at.iter_mut().zip(times.chunks(1)).chain(profile.between.iter_mut().zip(times.windows(2)));
    for (bounds, ends) in places.filter(|(_, ends)| ends.iter().all(|&t| profile.span.contains(t))) {
        // Every step that touches the place counts, so that both sides of a jump at its end are covered.
        let later = &steps[stretch_at(&edges, ends[0].next_down())..];
        let mut rows = BoundVector::zeros(model.states);
        later.iter().take_while(|step| step.stretch.lo <= ends[ends.len() - 1]).for_each(|step| rows.raise(&step.rows));
        *bounds = on_unknowns(model, &rows);
    }
    profile
}

fn on_unknowns(model: &Model, rows: &BoundVector) -> ErrorBounds {
    let modulus =
        |offsets: &[usize]| UpperBound::length(&offsets.iter().map(|&row| rows[row]).collect::<BoundVector>());
    ErrorBounds { per_unknown: model.offsets.chunks(model.parts()).map(modulus).collect(), norm: UpperBound::NONE }
}
