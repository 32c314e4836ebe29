//! A bound at a list of times, with the stretch on which it holds.

use pinnbound_shared::experiment::Norm;

use super::march::Stop;
use super::peak::Measure;
use super::propagate::Response;
use crate::arithmetic::Interval;
use crate::arithmetic::rounding::higher;

/// Upper bounds on one quantity. NaN stands where there is none.
#[derive(Clone, Debug)]
pub(crate) struct Upper {
    pub at: Vec<f64>,
    /// Over each stretch between two times, if those were asked for.
    pub between: Vec<f64>,
}

impl Upper {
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
    pub(super) fn new(response: &Response, measure: Measure, times: &[f64], origin: f64, stop: Option<Stop>) -> Self {
        let unknowns = response.at[0].len() - 1;
        let norm = |row: &Vec<f64>| {
            let from_each = measure.of_moduli().up(&row[..unknowns]);
            if measure.norm == Norm::One { from_each } else { from_each.min(row[unknowns]) }
        };
        let mut reach = Reach { span: response.span, stop: response.stop.or(stop) };
        for (k, &t) in times.iter().enumerate() {
            if reach.covers(t) && !norm(&response.at[k]).is_finite() {
                reach.stop = Some(Stop::OVERFLOW);
                if t >= origin {
                    reach.span.hi = times[k.saturating_sub(1)].max(origin);
                }
                if t <= origin {
                    reach.span.lo = times[(k + 1).min(times.len() - 1)].min(origin);
                }
            }
        }
        let upper = |read: &dyn Fn(&Vec<f64>) -> f64| {
            let kept =
                |row: &Vec<f64>, ends: &[f64]| if ends.iter().all(|&t| reach.covers(t)) { read(row) } else { f64::NAN };
            Upper {
                at: response.at.iter().zip(times.chunks(1)).map(|(row, ends)| kept(row, ends)).collect(),
                between: response.between.iter().zip(times.windows(2)).map(|(row, ends)| kept(row, ends)).collect(),
            }
        };
        let each = (0..unknowns).map(|unknown| upper(&|row| row[unknown].min(row[unknowns]))).collect();
        Self { norm: upper(&norm), each, reach }
    }
}

impl Reach {
    pub fn covers(self, t: f64) -> bool {
        !self.span.is_point() && self.span.contains(t)
    }
}
