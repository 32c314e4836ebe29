//! A bound at a list of times, with the stretch on which it holds.

use pinnbound_shared::experiment::Norm;

use super::march::Stop;
use super::peak::Measure;
use super::propagate::Response;
use crate::arithmetic::Interval;
use crate::arithmetic::rounding::{higher, highest};

/// Upper bounds on one quantity. NaN stands where there is none.
#[derive(Clone, Debug)]
pub(crate) struct Upper {
    pub at: Vec<f64>,
    /// Over each stretch between two times, if those were asked for.
    pub between: Vec<f64>,
}

impl Upper {
    /// As much of `reach` as lies before the first value that is not finite, going outward from `origin`.
    pub fn finite_within(&self, mut reach: Reach, times: &[f64], origin: f64) -> Reach {
        let (given, last) = (reach, times.len() - 1);
        let points = self
            .at
            .iter()
            .enumerate()
            .map(|(k, bound)| ([times[k]; 2], [times[k.saturating_sub(1)], times[(k + 1).min(last)]], bound));
        let gaps = self
            .between
            .iter()
            .zip(times.windows(2))
            .map(|(bound, ends)| ([ends[0], ends[1]], [ends[0], ends[1]], bound));
        for ([from, to], [before, after], bound) in points.chain(gaps) {
            if given.covers(from) && given.covers(to) && !bound.is_finite() {
                reach.stop = Some(Stop::OVERFLOW);
                if before >= origin || after > origin {
                    reach.span.hi = reach.span.hi.min(before.max(origin));
                }
                if after <= origin || before < origin {
                    reach.span.lo = reach.span.lo.max(after.min(origin));
                }
            }
        }
        reach
    }

    /// With no bound outside `reach`.
    pub fn kept_to(mut self, reach: Reach, times: &[f64]) -> Self {
        let stretches = self.at.iter_mut().zip(times.chunks(1)).chain(self.between.iter_mut().zip(times.windows(2)));
        stretches.filter(|(_, ends)| !ends.iter().all(|&t| reach.covers(t))).for_each(|(bound, _)| *bound = f64::NAN);
        self
    }

    /// The bound over the closed stretch from time `k` to the next; not finite if there is none.
    pub fn over(&self, k: usize) -> f64 {
        highest([self.at[k], self.between[k], self.at[k + 1]])
    }
    /// Values at the times such that straight lines between them never pass below the bound.
    pub fn drawn(&self) -> Vec<f64> {
        let value = |k: usize| {
            let gaps = [k.checked_sub(1), Some(k)].into_iter().flatten();
            let joined =
                gaps.filter(|&gap| gap + 1 < self.at.len() && self.at[gap].is_finite() && self.at[gap + 1].is_finite());
            joined.map(|gap| self.between[gap]).fold(self.at[k], higher)
        };
        (0..self.at.len()).map(value).map(|value| if value.is_finite() { value } else { f64::NAN }).collect()
    }
}

/// How far a bound reaches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    /// A single point if the bound holds nowhere.
    pub span: Interval,
    pub stop: Option<Stop>,
}

#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub norm: Upper,
    /// For each unknown.
    pub each: Vec<Upper>,
    pub reach: Reach,
}

impl Limits {
    /// Keeps the run of finite bounds around `origin`.
    pub(super) fn new(
        response: &Response,
        measure: Measure,
        times: &[f64],
        fill_between: bool,
        origin: f64,
        stop: Option<Stop>,
    ) -> Self {
        let unknowns = response.at[0].len() - 1;
        let norm = |row: &Vec<f64>| {
            let from_each = measure.of_moduli().up(&row[..unknowns]);
            if measure.norm == Norm::One { from_each } else { from_each.min(row[unknowns]) }
        };
        let upper = |read: &dyn Fn(&Vec<f64>) -> f64| Upper {
            at: response.at.iter().map(read).collect(),
            between: response.between.iter().filter(|_| fill_between).map(read).collect(),
        };
        let norm = upper(&norm);
        let reach = norm.finite_within(Reach { span: response.span, stop: response.stop.or(stop) }, times, origin);
        let own = |unknown: usize| upper(&|row| row[unknown].min(row[unknowns])).kept_to(reach, times);
        Self { each: (0..unknowns).map(own).collect(), norm: norm.kept_to(reach, times), reach }
    }
}

impl Reach {
    pub fn covers(self, t: f64) -> bool {
        !self.span.is_point() && self.span.contains(t)
    }
}
