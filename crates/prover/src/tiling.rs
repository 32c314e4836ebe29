//! Tiles a stretch of the interval with cells, each as wide as its user can accept. The cells leave no gap.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Cell, Interval, Unary};

use crate::model::Model;
use crate::stop::Stop;

/// Each edge that is reached restores this much of the budget.
const TRIALS_PER_EDGE: usize = 24;

/// Toward later or toward earlier times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn of(from: f64, to: f64) -> Self {
        if to < from { Self::Backward } else { Self::Forward }
    }

    pub fn sign(self) -> f64 {
        if self == Self::Forward { 1.0 } else { -1.0 }
    }

    /// The end at which a cell is entered.
    pub fn entry(self, cell: Cell) -> f64 {
        if self == Self::Forward { cell.start } else { cell.end }
    }

    pub fn exit(self, cell: Cell) -> f64 {
        if self == Self::Forward { cell.end } else { cell.start }
    }
}

/// One value for each direction from the initial values.
#[derive(Clone, Debug, Default)]
pub(crate) struct BothWays<T> {
    pub forward: T,
    pub backward: T,
}

impl<T> BothWays<T> {
    pub fn new(mut make: impl FnMut(Direction) -> T) -> Self {
        Self { forward: make(Direction::Forward), backward: make(Direction::Backward) }
    }

    pub fn get(&self, direction: Direction) -> &T {
        if direction == Direction::Forward { &self.forward } else { &self.backward }
    }

    pub fn get_mut(&mut self, direction: Direction) -> &mut T {
        if direction == Direction::Forward { &mut self.forward } else { &mut self.backward }
    }
}

/// A cell to try.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub cell: Cell,
    /// No smaller cell would do better, so whatever can be had of this one should be kept.
    pub is_forced: bool,
}

/// What came of trying one cell.
pub(crate) struct Trial<T> {
    /// Present if the cell is accepted.
    pub kept: Option<T>,
    /// The next cell to try, over this one, in width.
    pub factor: f64,
}

impl Attempt {
    /// For a cell whose error, which falls as this power of the width, is `excess` times what is allowed.
    pub fn judge<T>(self, excess: f64, power: usize, keep: impl FnOnce() -> T) -> Trial<T> {
        let root = Unary::Power(Interval::point(-1.0 / power.max(1) as f64));
        let factor = root.range(Interval::point(excess.max(1e-100))).map_or(0.0, |factor| 0.9 * factor.lo);
        if excess <= 1.0 || self.is_forced {
            Trial { kept: Some(keep()), factor: factor.clamp(0.8, 8.0) }
        } else {
            Trial { kept: None, factor: factor.clamp(0.25, 0.8) }
        }
    }
}

/// Items in the order in which they were made, and why they end short, if they do.
pub(crate) struct March<T> {
    pub items: Vec<T>,
    pub reached: f64,
    pub stop: Option<Stop>,
}

/// Items in increasing order, over a span that holds the point they started from.
#[derive(Clone, Debug)]
pub(crate) struct Tiling<T> {
    pub items: Vec<T>,
    pub span: Interval,
    pub stop: Option<Stop>,
}

impl<T> Tiling<T> {
    pub fn empty(origin: f64, stop: Option<Stop>) -> Self {
        Self { items: Vec::new(), span: Interval::point(origin), stop }
    }

    /// From the marches to each end of `span`.
    pub fn outward(span: Interval, mut march_to: impl FnMut(f64) -> March<T>) -> Self {
        let right = march_to(span.hi);
        let left = march_to(span.lo);
        let items = left.items.into_iter().rev().chain(right.items).collect();
        Self { items, span: Interval::new(left.reached, right.reached), stop: right.stop.or(left.stop) }
    }
}

/// Chooses cells that end on the model's nonsmooth places and on further edges, within a budget of trials.
pub(crate) struct Marcher<'a> {
    model: &'a Model,
    edges: Vec<f64>,
    trials_left: usize,
    /// The budget is never restored to more than this.
    most_trials: usize,
}

impl<'a> Marcher<'a> {
    pub fn new(model: &'a Model, edges: impl IntoIterator<Item = f64>, trials: usize) -> Self {
        let edges = sorted(model.nonsmooth_intervals.iter().flat_map(|range| [range.lo, range.hi]).chain(edges));
        Self { model, edges, trials_left: trials, most_trials: trials }
    }

    pub fn grant(&mut self, trials: usize) {
        self.trials_left += trials;
    }

    /// Tries cells from `from` on, each beginning where the last accepted one ended.
    pub fn march<T>(
        &mut self,
        from: f64,
        to: f64,
        mut try_cell: impl FnMut(Attempt) -> Result<Trial<T>, Stop>,
    ) -> March<T> {
        let mut items = Vec::new();
        let mut at = from;
        let mut width = (to - from).abs();
        let stop = loop {
            if at == to {
                break None;
            } else if self.trials_left == 0 {
                break Some(Stop::Budget);
            }
            self.trials_left -= 1;
            checkpoint(5000);
            let edge = self.next_edge(at, to);
            let smallest = (4.0 * f64::EPSILON * at.abs()).max(1e-30 * self.model.length());
            let is_nonsmooth = self.is_nonsmooth(Interval::spanning(at, edge));
            let count = if is_nonsmooth { 1.0 } else { ((edge - at).abs() / width.max(smallest)).ceil() };
            let reaches_edge = count <= 1.0;
            let next = if reaches_edge { edge } else { at + (edge - at) / count };
            let cell = Cell::between(at, next);
            let is_forced = is_nonsmooth || width <= smallest || cell.width() <= smallest;
            match try_cell(Attempt { cell, is_forced }) {
                Ok(Trial { kept: Some(item), factor }) => {
                    items.push(item);
                    if reaches_edge && next != to {
                        self.restore_budget();
                    }
                    at = next;
                    // A cell cut short by an edge says little about the next one.
                    let was_cut_short = reaches_edge && (is_nonsmooth || factor >= 2.0);
                    width = (cell.width() * factor).max(if was_cut_short { width } else { 0.0 });
                }
                Ok(_) if is_forced => break Some(Stop::OVERFLOW),
                Err(stop) if is_forced => break Some(stop),
                Ok(Trial { factor, .. }) => width = cell.width() * factor,
                Err(_) => width = cell.width() / 4.0,
            }
        };
        March { items, reached: at, stop }
    }

    fn restore_budget(&mut self) {
        self.trials_left = self.trials_left.max(self.most_trials.min(self.trials_left + TRIALS_PER_EDGE));
    }

    fn next_edge(&self, at: f64, to: f64) -> f64 {
        if to > at {
            self.edges.get(self.edges.partition_point(|&edge| edge <= at)).map_or(to, |edge| edge.min(to))
        } else {
            self.edges[..self.edges.partition_point(|&edge| edge < at)].last().map_or(to, |edge| edge.max(to))
        }
    }

    fn is_nonsmooth(&self, stretch: Interval) -> bool {
        let ranges = &self.model.nonsmooth_intervals;
        ranges.get(ranges.partition_point(|range| range.hi < stretch.hi)).is_some_and(|range| range.lo <= stretch.lo)
    }
}

/// `count + 1` equally spaced points, with both ends exact.
pub fn equal_spacing(start: f64, end: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| (start + (end - start) * k as f64 / count as f64).min(end)).chain([end]).collect()
}

/// In increasing order, each once.
pub(crate) fn sorted(points: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut points: Vec<f64> = points.into_iter().collect();
    points.sort_by(f64::total_cmp);
    points.dedup();
    points
}

/// The index of the stretch between increasing `edges` that starts at or holds `t`; the last one for the last edge.
pub(crate) fn stretch_at(edges: &[f64], t: f64) -> usize {
    edges[..edges.len() - 1].partition_point(|&edge| edge <= t).saturating_sub(1)
}
