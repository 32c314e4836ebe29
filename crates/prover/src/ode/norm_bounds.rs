//! A bound at a list of times, with the stretch on which it holds.

use pinnbound_enclose::{Interval, UpperBound};
use pinnbound_language::choices::Norm;

use super::error_bounds::{ErrorBounds, ErrorProfile, Query};
use super::maxima::SystemNorm;
use crate::stop::Stop;

/// Upper bounds on one quantity.
#[derive(Clone, Debug)]
pub(crate) struct BoundCurve {
    pub at: Vec<UpperBound>,
    /// Over each gap between two times, if those were asked for.
    pub between: Vec<UpperBound>,
}

/// How far a bound reaches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProvenSpan {
    /// A single point if the bound holds nowhere.
    pub span: Interval,
    pub stop: Option<Stop>,
}

/// Bounds in the chosen norm, with none outside their span.
#[derive(Clone, Debug)]
pub(crate) struct NormBounds {
    pub norm: BoundCurve,
    pub per_unknown: Vec<BoundCurve>,
    pub proven: ProvenSpan,
}

impl BoundCurve {
    /// As much of `given` as lies before the first place without a bound, going outward from `origin`.
    pub fn finite_within(&self, given: ProvenSpan, times: &[f64], origin: f64) -> ProvenSpan {
        let mut proven = given;
        for (k, bound) in self.at.iter().enumerate() {
            if given.covers(times[k]) && !bound.is_finite() {
                proven.leave_out(times[k.saturating_sub(1)], times[(k + 1).min(times.len() - 1)], origin);
            }
        }
        for (bound, ends) in self.between.iter().zip(times.windows(2)) {
            if given.covers(ends[0]) && given.covers(ends[1]) && !bound.is_finite() {
                proven.leave_out(ends[0], ends[1], origin);
            }
        }
        proven
    }

    /// With no bound outside `proven`.
    pub fn kept_to(mut self, proven: ProvenSpan, times: &[f64]) -> Self {
        let places = self.at.iter_mut().zip(times.chunks(1)).chain(self.between.iter_mut().zip(times.windows(2)));
        for (bound, _) in places.filter(|(_, ends)| !ends.iter().all(|&t| proven.covers(t))) {
            *bound = UpperBound::NONE;
        }
        self
    }

    /// The bound over the closed stretch from time `k` to the next.
    pub fn over(&self, k: usize) -> UpperBound {
        UpperBound::largest([self.at[k], self.between[k], self.at[k + 1]])
    }

    /// Values at the times such that straight lines between them never pass below the bound.
    pub fn drawn(&self) -> Vec<UpperBound> {
        let is_joined =
            |&gap: &usize| gap + 1 < self.at.len() && self.at[gap].is_finite() && self.at[gap + 1].is_finite();
        let value = |k: usize| {
            let gaps = [k.checked_sub(1), Some(k)].into_iter().flatten().filter(is_joined);
            gaps.map(|gap| self.between[gap]).fold(self.at[k], UpperBound::max)
        };
        (0..self.at.len()).map(value).collect()
    }
}

impl ProvenSpan {
    pub fn covers(self, t: f64) -> bool {
        !self.span.is_point() && self.span.contains(t)
    }

    /// Every span holds the point of the conditions, so two together cover their hull.
    pub fn joined(self, other: Self) -> Self {
        let span = self.span.hull(other.span);
        Self { span, stop: if other.span == span { other.stop.or(self.stop) } else { self.stop } }
    }

    /// Cuts off the open stretch from `before` to `after`, and all that lies beyond it as seen from `origin`.
    fn leave_out(&mut self, before: f64, after: f64, origin: f64) {
        self.stop = Some(Stop::OVERFLOW);
        if before >= origin || after > origin {
            self.span.hi = self.span.hi.min(before.max(origin));
        }
        if after <= origin || before < origin {
            self.span.lo = self.span.lo.max(after.min(origin));
        }
    }
}

impl NormBounds {
    /// Keeps the run of finite bounds around `origin`.
    pub fn new(profile: &ErrorProfile, norm: SystemNorm, query: Query, origin: f64) -> Self {
        let curve = |read: &dyn Fn(&ErrorBounds) -> UpperBound| BoundCurve {
            at: profile.at.iter().map(read).collect(),
            between: profile.between.iter().filter(|_| query.has_gaps).map(read).collect(),
        };
        let in_norm = curve(&|bounds| {
            let from_each = norm.of_moduli().upper(&bounds.per_unknown);
            // The 2-norm is at least the maximum norm, but not the 1-norm.
            if norm.norm == Norm::One { from_each } else { from_each.min(bounds.norm) }
        });
        let proven = in_norm.finite_within(ProvenSpan { span: profile.span, stop: profile.stop }, query.times, origin);
        let own = |unknown: usize| curve(&|bounds| bounds.on(unknown)).kept_to(proven, query.times);
        let per_unknown = (0..profile.at[0].per_unknown.len()).map(own).collect();
        Self { norm: in_norm.kept_to(proven, query.times), per_unknown, proven }
    }
}
