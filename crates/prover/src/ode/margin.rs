//! The margins at singular ends, on which a network's residual has no bound.
//!
//! Lemma 25. The function that is the classical solution on the margins and the candidate elsewhere is a candidate too,
//! with a jump where the two meet. Its bound is the candidate's outside the margins. Inside, the sharp bound is used.

use pinnbound_enclose::{Ball, BoundVector, Interval, UpperBound};

use super::error_bounds::{ErrorProfile, Query};
use super::pieces::left_limit;
use super::sources::{ErrorSources, Jump, difference};
use crate::model::Model;
use crate::piece::ClassicalPiece;
use crate::tiling::{sorted, stretch_at};

/// The classical solution, with its sources.
pub(crate) struct Margins {
    pub(super) pieces: Vec<ClassicalPiece>,
    pub(super) sources: ErrorSources,
}

impl Margins {
    /// The joined function's limit from the left, given the candidate's.
    pub fn state_at(&self, model: &Model, t: f64, candidate: impl Fn(f64) -> Vec<Ball>) -> Vec<Ball> {
        if is_classical_before(model, t) { left_limit(&self.pieces, t) } else { candidate(t) }
    }

    /// The joined function's jumps, from the candidate's own and its limits from the left. Where the two meet, it is
    /// their left limits that are compared, and a jump of the later one is counted beside that.
    pub fn jumps(&self, model: &Model, own: Vec<Jump>, candidate: impl Fn(f64) -> Vec<Ball>) -> Vec<Jump> {
        let is_classical_after = |jump: &Jump| is_classical_before(model, jump.time.next_up());
        let mut jumps: Vec<Jump> = own.into_iter().filter(|jump| !is_classical_after(jump)).collect();
        jumps.extend(self.sources.jumps.iter().filter(|jump| is_classical_after(jump)).cloned());
        for end in &model.singular_ends {
            let time = end.inner(end.margin);
            let mut sides = [left_limit(&self.pieces, time), candidate(time)];
            sides.rotate_left(usize::from(end.time > time));
            jumps.push(Jump { time, size: difference(&sides[1], &sides[0]) });
        }
        jumps.sort_by(|a, b| a.time.total_cmp(&b.time));
        jumps
    }

    /// With the classical solution's residual on the margins in place of the candidate's.
    pub fn joined(&self, model: &Model, sources: &ErrorSources) -> ErrorSources {
        let inner = model.singular_ends.iter().map(|end| end.inner(end.margin));
        let own = self.sources.edges.iter().copied().filter(|&edge| model.is_in_margin(edge));
        let edges = sorted(sources.edges.iter().copied().chain(inner).chain(own));
        let residual = |ends: &[f64]| {
            let from = if is_classical_before(model, ends[1]) { &self.sources } else { sources };
            from.residuals[stretch_at(&from.edges, ends[0])].clone()
        };
        ErrorSources { residuals: edges.windows(2).map(residual).collect(), edges, ..sources.clone() }
    }
}

/// Makes a bound for the joined function one for the candidate, whose error on each margin is at most its entry of `errors`.
pub(crate) fn cover(model: &Model, profile: &mut ErrorProfile, query: Query, errors: &[UpperBound]) {
    let places = profile.at.iter_mut().zip(query.times.chunks(1));
    for (bounds, ends) in places.chain(profile.between.iter_mut().zip(query.times.windows(2))) {
        let place = Interval::new(ends[0], ends[ends.len() - 1]);
        for (end, &error) in model.singular_ends.iter().zip(errors) {
            if place.lo <= end.margin.hi && end.margin.lo <= place.hi {
                let unknowns = bounds.per_unknown.len();
                bounds.per_unknown.raise(&BoundVector::filled(unknowns, error));
                bounds.norm = UpperBound::NONE;
            }
        }
    }
}

/// Whether the joined function is the classical solution just before this time, or at the interval's start.
fn is_classical_before(model: &Model, t: f64) -> bool {
    model.singular_ends.iter().any(|end| end.margin.contains(t) && (t > end.margin.lo || t == end.time))
}
