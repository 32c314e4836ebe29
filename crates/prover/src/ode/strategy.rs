//! Which method bounds a problem's error, chosen from its coefficients and its conditions.

use pinnbound_enclose::{BoundVector, UpperBound};

use super::conditions::EnclosedConditions;
use super::error_bounds::{ErrorProfile, Query};
use super::propagate::{Coefficients, ConstantCoefficients, MovingFrames, VaryingRate, VerifiedShooting};
use super::residual::ResidualCell;
use super::sources::ErrorSources;
use crate::model::Model;
use crate::stop::Stop;

/// Moving frames cost much, so they are tried only if the bound is this many times too large without them.
const WORTH_MOVING_FRAMES: f64 = 30.0;

pub(super) struct BoundStrategy {
    pub conditions: EnclosedConditions,
    pub method: Method,
}

pub(super) enum Method {
    /// With initial values.
    Constant(Box<ConstantCoefficients>),
    /// One first-order equation.
    Varying(VaryingRate),
    /// Any other linear problem with initial values.
    Moving(MovingFrames),
    /// Conditions at several points. Each gives a valid bound.
    Shooting(Vec<VerifiedShooting>),
    /// The frames follow the classical solution, which holds them.
    Nonlinear,
}

impl BoundStrategy {
    pub fn new(model: &Model) -> Result<Self, Stop> {
        let conditions = EnclosedConditions::new(model)?;
        let origin = conditions.origin(model);
        let method = match &conditions {
            EnclosedConditions::Multipoint { points, .. } => {
                let times: Vec<f64> = points.iter().map(|point| point.time).collect();
                Method::Shooting(VerifiedShooting::all(model, &Coefficients::tile(model, origin, &times), points)?)
            }
            EnclosedConditions::Nonlinear => Method::Nonlinear,
            EnclosedConditions::Initial { .. } => match ConstantCoefficients::new(model, origin) {
                Some(constant) => Method::Constant(Box::new(constant)),
                None if model.linear.is_none() => Method::Nonlinear,
                None if model.is_single_first_order() => {
                    Method::Varying(VaryingRate::new(model, &Coefficients::tile(model, origin, &[]), origin))
                }
                None => Method::Moving(moving_frames(model, origin)),
            },
        };
        Ok(Self { conditions, method })
    }

    /// For a linear problem, the subinterval bound, which on the paper's families is the paper's. `cells` enclose the
    /// residual behind the sources.
    pub fn bound_error(
        &self,
        model: &Model,
        sources: &ErrorSources,
        cells: Option<&[ResidualCell]>,
        query: Query,
    ) -> ErrorProfile {
        let profile = match &self.method {
            Method::Constant(constant) => constant.bound_error(model, sources, cells, query),
            Method::Varying(varying) => Some(varying.bound_error(sources, query)),
            Method::Moving(frames) => Some(frames.bound_error(model, sources, query.times)),
            Method::Shooting(shootings) => {
                let profiles = shootings.iter().map(|shooting| shooting.bound_error(model, sources, query.times));
                profiles.reduce(ErrorProfile::tighter)
            }
            Method::Nonlinear => Some(self.unbounded(model, query.times, Some(Stop::NotLinear))),
        };
        profile.unwrap_or_else(|| self.unbounded(model, query.times, None))
    }

    /// The tightest bound there is between the sources' own edges, with more work spent while it is above `enough`.
    pub fn bound_error_tightly(&self, model: &Model, sources: &ErrorSources, enough: f64) -> ErrorProfile {
        let query = Query::points_and_gaps(&sources.edges);
        let Method::Constant(constant) = &self.method else { return self.bound_error(model, sources, None, query) };
        let is_below = |profile: &ErrorProfile, limit: f64| {
            UpperBound::largest(profile.between.iter().map(|bounds| bounds.per_unknown.norm())).get() <= limit
        };
        let mut profile = self.unbounded(model, query.times, None);
        for basis in constant.bases() {
            profile = profile.tighter(basis.bound_error(model, sources, None, query));
            if is_below(&profile, enough) {
                return profile;
            }
        }
        if is_below(&profile, WORTH_MOVING_FRAMES * enough) {
            return profile;
        }
        profile.tighter(moving_frames(model, self.conditions.origin(model)).bound_error(model, sources, query.times))
    }

    /// For linear conditions at several points: the bound on each row of the state at one time.
    pub fn bound_rows_at(&self, t: f64, sources: &ErrorSources) -> Option<BoundVector> {
        let Method::Shooting(shootings) = &self.method else { return None };
        shootings[0].bound_rows_at(t, sources)
    }

    pub fn unbounded(&self, model: &Model, times: &[f64], stop: Option<Stop>) -> ErrorProfile {
        ErrorProfile::unbounded(model.unknowns(), times, self.conditions.origin(model), stop)
    }
}

fn moving_frames(model: &Model, origin: f64) -> MovingFrames {
    MovingFrames::new(model, &Coefficients::tile(model, origin, &[]), origin)
}
