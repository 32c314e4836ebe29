//! The collocation points. They follow the window, and move to where the residual between them is large.

use super::forecast::{BoundaryLayer, Forecast};
use pinnbound_prover::model::Model;

/// The most rows of the least-squares problem, and the limits that override that for one component's points.
const MOST_ROWS: usize = 768;
const POINTS_ALWAYS_ALLOWED: usize = 16;
const MOST_POINTS: usize = 400;

/// The gaps between points, up to the horizon, before any are added: at least so many, and so many for each period.
const FEWEST_GAPS: f64 = 32.0;
const GAPS_PER_PERIOD: f64 = 6.0;

/// In a boundary layer, the first point's distance in widths of the layer, and the ratio of each to the last.
const FIRST_IN_LAYER: f64 = 0.3;
const GRADING: f64 = 1.6;

/// Where a check point stands in its gap: off the middle, so that no period of a forcing can hide from both kinds.
const CHECK: f64 = 0.4857;

/// A check point is taken in if its error is this many times that of the points, near it and overall...
const EXCESS: f64 = 2.0;
/// ...and at least this share of the largest.
const NOTABLE: f64 = 0.1;

/// The finest gap, against the widest. At a jump the residual stays large however many points are added.
const FINEST_GAP: f64 = 1e-9;
const FINEST_GAP_AT_JUMPS: f64 = 0.02;

#[derive(Clone)]
pub(super) struct Points {
    /// Increasing, from end to end of the window.
    pub times: Vec<f64>,
    widest_gap: f64,
    fewest_gaps: usize,
    most: usize,
}

pub(super) fn most_points(model: &Model) -> usize {
    (MOST_ROWS / model.orders.len()).clamp(POINTS_ALWAYS_ALLOWED, MOST_POINTS)
}

impl Points {
    pub fn new(model: &Model, forecast: &Forecast, window: [f64; 2]) -> Self {
        let most = most_points(model);
        let gaps = FEWEST_GAPS.max(GAPS_PER_PERIOD * forecast.periods).min(most as f64 / 2.0);
        let widest_gap = forecast.horizon * model.length() / gaps;
        let mut points = Self { times: Vec::new(), widest_gap, fewest_gaps: 4 + model.highest_order(), most };
        points.spread(window);
        for layer in &forecast.layers {
            points.grade(layer, (window[1] - window[0]).min(model.length() / 8.0) / 4.0);
        }
        points
    }

    /// Goes on to the ends of a wider window, or starts afresh in a narrower one.
    pub fn fit(&mut self, window: [f64; 2]) {
        if self.times[0] < window[0] || self.times[self.times.len() - 1] > window[1] {
            return self.spread(window);
        }
        for end in window {
            self.times.reverse();
            self.extend_to(end);
        }
    }

    /// The points, with a check point between each two.
    pub fn with_checks(&self) -> Vec<f64> {
        let between = self.times.windows(2).flat_map(|pair| [pair[0], pair[0] + CHECK * (pair[1] - pair[0])]);
        between.chain(self.times.last().copied()).collect()
    }

    /// Takes in the check points at which the network does much worse than where it was trained. Past the limit on
    /// their number, the points that matter least give way. `errors` goes with [`Self::with_checks`].
    pub fn adapt(&mut self, errors: &[f64], breaks: &[f64]) {
        let all = self.with_checks();
        let mut kept: Vec<bool> = (0..all.len()).map(|index| index % 2 == 0).collect();
        let wanted = self.worst_checks(&all, errors, breaks);
        wanted.iter().for_each(|&check| kept[check] = true);
        thin_out(&all, errors, (self.times.len() + wanted.len()).saturating_sub(self.most), &mut kept);
        self.times = all.into_iter().zip(kept).filter(|(_, kept)| *kept).map(|(time, _)| time).collect();
    }

    fn spread(&mut self, [start, end]: [f64; 2]) {
        let gaps = (((end - start) / self.widest_gap).ceil() as usize).clamp(self.fewest_gaps, MOST_POINTS);
        self.times = (0..gaps).map(|k| start + (end - start) * k as f64 / gaps as f64).chain([end]).collect();
    }

    /// Adds points at growing distances from a layer's edge, up to `depth`.
    fn grade(&mut self, layer: &BoundaryLayer, depth: f64) {
        let window = self.times[0]..self.times[self.times.len() - 1];
        let distances = std::iter::successors(Some(FIRST_IN_LAYER * layer.width), |distance| Some(GRADING * distance));
        let within = distances.take_while(|distance| distance.abs() < depth).take(self.most / 4);
        self.times.extend(within.map(|distance| layer.edge + distance).filter(|time| window.contains(time)));
        self.times.sort_by(f64::total_cmp);
        self.times.dedup();
    }

    /// Goes on from the last point, a little more thinly than the few before it.
    fn extend_to(&mut self, end: f64) {
        let last = self.times[self.times.len() - 1];
        let recent = &self.times[self.times.len().saturating_sub(7)..];
        let recent_gap = (last - recent[0]).abs() / (recent.len() - 1) as f64;
        let gap = (1.5 * recent_gap).min(self.widest_gap);
        let added = (((end - last).abs() / gap).ceil() as usize).min(self.most / 4);
        self.times.extend((1..added).map(|k| last + (end - last) * k as f64 / added as f64));
        self.times.extend((added > 0).then_some(end));
    }

    /// The indices in `all` of the check points to take in.
    fn worst_checks(&self, all: &[f64], errors: &[f64], breaks: &[f64]) -> Vec<usize> {
        let squares: f64 = errors.iter().step_by(2).map(|error| error * error).sum();
        let usual = (squares / self.times.len() as f64).sqrt();
        let largest = errors.iter().copied().fold(0.0, f64::max);
        let is_excessive = |check: usize| {
            let trained = errors[check - 1].max(errors[check + 1]).max(usual);
            errors[check] > (EXCESS * trained).max(NOTABLE * largest)
        };
        let has_room = |check: usize| {
            let gap = all[check + 1] - all[check - 1];
            let next_break = breaks.get(breaks.partition_point(|&time| time < all[check] - 2.0 * gap));
            let is_at_jump = next_break.is_some_and(|&time| time < all[check] + 2.0 * gap);
            let finest = if is_at_jump { FINEST_GAP_AT_JUMPS } else { FINEST_GAP };
            gap > finest * self.widest_gap + 1e-12 * all[check].abs()
        };
        let checks = (1..all.len()).step_by(2);
        let mut wanted: Vec<usize> = checks.filter(|&check| is_excessive(check) && has_room(check)).collect();
        wanted.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        wanted.truncate(1 + self.times.len() / 8);
        wanted
    }
}

/// Gives up `surplus` points around which the error is least, but never an end or two neighbours.
fn thin_out(all: &[f64], errors: &[f64], mut surplus: usize, kept: &mut [bool]) {
    if surplus == 0 {
        return;
    }
    let need = |index: usize| errors[index - 1].max(errors[index + 1]) * (all[index + 2] - all[index - 2]);
    let mut inner: Vec<usize> = (2..all.len() - 2).step_by(2).collect();
    inner.sort_by(|&a, &b| need(a).total_cmp(&need(b)));
    for index in inner {
        if surplus > 0 && kept[index - 2] && kept[index + 2] {
            kept[index] = false;
            surplus -= 1;
        }
    }
}
