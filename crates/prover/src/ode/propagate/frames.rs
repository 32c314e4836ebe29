//! The bound for any problem with initial values: the error is carried from step to step toward each end.

use pinnbound_enclose::{BoundVector, Interval};

use super::coefficients::{Coefficients, StepSpan};
use super::frozen::FrozenSteps;
use super::lohner::LohnerSteps;
use super::stepper::{self, Carried, StepBound, Stepper};
use super::tube::{self, Tube};
use crate::model::Model;
use crate::ode::error_bounds::ErrorProfile;
use crate::ode::sources::{ErrorSources, StepSources};
use crate::stop::Stop;
use crate::tiling::{BothWays, Direction, Tiling};

pub(in crate::ode) struct MovingFrames {
    origin: f64,
    steppers: BothWays<Box<dyn Stepper>>,
    /// Why the coefficients end short of the interval.
    stop: Option<Stop>,
}

/// A nonlinear problem, linearised about its classical solution.
pub(in crate::ode) struct Linearisation {
    frames: MovingFrames,
    /// For each step, the tube around the classical solution that holds the true one.
    tubes: BothWays<Vec<Tube>>,
}

/// One step that is about to be taken.
struct Step<'a> {
    direction: Direction,
    index: usize,
    span: &'a StepSpan,
    sources: StepSources,
    /// The linear bound, for any sources.
    carry: &'a dyn Fn(&StepSources) -> Carried,
}

impl MovingFrames {
    pub fn new(model: &Model, coefficients: &Tiling<Coefficients>, origin: f64) -> Self {
        let cells = &coefficients.items;
        let (before, after) = cells.split_at(cells.partition_point(|own| own.cell.end <= origin));
        let steppers = BothWays::new(|direction| match direction {
            Direction::Forward => stepper(model, &after.iter().collect::<Vec<_>>(), direction),
            Direction::Backward => stepper(model, &before.iter().rev().collect::<Vec<_>>(), direction),
        });
        Self { origin, steppers, stop: coefficients.stop }
    }

    /// For a linear problem.
    pub fn bound_error(&self, model: &Model, sources: &ErrorSources, times: &[f64]) -> ErrorProfile {
        self.walk(model, sources, times, |step| Ok((step.carry)(&step.sources)))
    }

    /// Goes outward from the mismatch at the origin, for as long as there are steps and sources and `take` succeeds.
    fn walk(
        &self,
        model: &Model,
        sources: &ErrorSources,
        times: &[f64],
        mut take: impl FnMut(Step) -> Result<Carried, Stop>,
    ) -> ErrorProfile {
        let mut stop = None;
        let BothWays { forward, backward } = BothWays::new(|direction| {
            let mut bounds = Vec::new();
            stop = stop.or(self.walk_one_way(direction, sources, &mut take, &mut bounds));
            bounds
        });
        let bounds: Vec<StepBound> = backward.into_iter().rev().chain(forward).collect();
        stepper::profile(model, &bounds, times, self.origin, stop)
    }

    /// Adds to `bounds` in the order of travel, and says why they end short, if they do.
    fn walk_one_way(
        &self,
        direction: Direction,
        sources: &ErrorSources,
        take: &mut impl FnMut(Step) -> Result<Carried, Stop>,
        bounds: &mut Vec<StepBound>,
    ) -> Option<Stop> {
        let stepper = self.steppers.get(direction);
        let mut b = stepper.start(&BoundVector::of(&sources.mismatch));
        while let Some(span) = stepper.span(bounds.len()) {
            // The last step may be cut short. What bounds the whole step bounds its first part.
            let to = span.to.clamp(sources.span.lo, sources.span.hi);
            if to == span.from || !sources.span.contains(span.from) {
                return None;
            }
            let index = bounds.len();
            let carry = |sources: &StepSources| stepper.carry(index, &b, sources);
            let carried =
                match take(Step { direction, index, span, sources: sources.on_step(span.from, to), carry: &carry }) {
                    Ok(carried) => carried,
                    Err(stop) => return Some(stop),
                };
            bounds.push(StepBound { stretch: Interval::spanning(span.from, to), rows: carried.highest });
            b = carried.next;
        }
        stepper.stop().or(self.stop)
    }
}

impl Linearisation {
    /// Bounds the classical solution's own error, from the Jacobian along it and its own sources.
    pub fn new(
        model: &Model,
        jacobian: &Tiling<Coefficients>,
        origin: f64,
        sources: &ErrorSources,
    ) -> (Self, ErrorProfile) {
        let frames = MovingFrames::new(model, jacobian, origin);
        let mut tubes = BothWays::<Vec<Tube>>::default();
        let profile = frames.walk(model, sources, &sources.edges, |step| {
            let (tube, carried) = tube::contain(model, step.span, &step.sources, None, step.carry)?;
            tubes.get_mut(step.direction).push(tube);
            Ok(carried)
        });
        (Self { frames, tubes }, profile)
    }

    /// For any other approximate solution.
    pub fn bound_error(&self, model: &Model, sources: &ErrorSources, times: &[f64]) -> ErrorProfile {
        self.frames.walk(model, sources, times, |step| {
            let classical = self.tubes.get(step.direction).get(step.index).ok_or(Stop::Tube)?;
            tube::contain(model, step.span, &step.sources, Some(classical), step.carry).map(|(_, carried)| carried)
        })
    }
}

/// Lohner's method, unless its budget ends short of where frozen bases get.
fn stepper(model: &Model, cells: &[&Coefficients], direction: Direction) -> Box<dyn Stepper> {
    let frozen_past = |reach: f64| Some(FrozenSteps::new(model, cells, direction)).filter(|own| own.reach() > reach);
    let foreseen = LohnerSteps::reach_if_short(model, cells);
    if let Some(frozen) = foreseen.and_then(frozen_past) {
        return Box::new(frozen);
    }
    let lohner = LohnerSteps::from_initial_values(model, cells, direction);
    match (foreseen.is_none() && !model.is_plain && lohner.stop == Some(Stop::Budget))
        .then(|| frozen_past(lohner.reach()))
    {
        Some(Some(frozen)) => Box::new(frozen),
        _ => Box::new(lohner),
    }
}
