//! Covers a stretch of the interval with cells, each as wide as its user can accept.

use crate::arithmetic::{Cell, Fault, Interval, Unary};
use crate::model::Model;
use crate::tape::Undefined;

const TRIALS_PER_EDGE: usize = 24;

/// Why a proof does not go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    Undefined(Fault),
    Budget,
    /// The error cannot be kept inside a tube on which the linearisation holds.
    Tube,
    NotLipschitz,
}

impl From<Undefined> for Stop {
    fn from(undefined: Undefined) -> Self {
        Self::Undefined(undefined.fault)
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Undefined(fault)
    }
}

impl Stop {
    pub const OVERFLOW: Self = Self::Undefined(Fault::Overflow);

    pub fn reason(self) -> &'static str {
        match self {
            Self::Undefined(Fault::Overflow) => "the numbers overflow",
            Self::Undefined(Fault::Rough) => {
                "the approximate solution has a jump, or a kink in a derivative that the equation needs"
            }
            Self::Undefined(_) => {
                "the equation or the approximate solution is undefined there, or too close to that to tell"
            }
            Self::Budget => {
                "the budget of cells is used up, as happens when a problem is very stiff or very fast for its interval"
            }
            Self::Tube => "the error can no longer be contained, as happens when a solution blows up or is chaotic",
            Self::NotLipschitz => {
                "the equation jumps or has an infinite slope as the unknowns vary, so that the solution may not be unique"
            }
        }
    }
}

/// What came of trying one cell.
pub(super) struct Trial<T> {
    /// Present if the cell is accepted.
    pub kept: Option<T>,
    /// The next cell to try, over this one, in width.
    pub factor: f64,
}

impl<T> Trial<T> {
    /// For a cell whose error, which falls as this power of the width, is `excess` times what is allowed.
    pub fn judged(excess: f64, power: usize, forced: bool, keep: impl FnOnce() -> T) -> Self {
        let root = Unary::Power(Interval::point(-1.0 / power.max(1) as f64));
        let factor = root.range(Interval::point(excess.max(1e-100))).map_or(0.0, |factor| 0.9 * factor.lo);
        if excess <= 1.0 || forced {
            Self { kept: Some(keep()), factor: factor.clamp(0.8, 8.0) }
        } else {
            Self { kept: None, factor: factor.clamp(0.25, 0.8) }
        }
    }
}

/// Items in the order in which they were made, and why they end short, if they do.
pub(super) struct Marched<T> {
    pub items: Vec<T>,
    pub reached: f64,
    pub stop: Option<Stop>,
}

/// Items in increasing order over a span that holds the point they started from.
#[derive(Clone, Debug)]
pub(super) struct Cover<T> {
    pub items: Vec<T>,
    pub span: Interval,
    pub stop: Option<Stop>,
}

impl<T> Cover<T> {
    /// Goes from `origin` to each end of `span`.
    pub fn outward(span: Interval, mut march_to: impl FnMut(f64) -> Marched<T>) -> Self {
        let (right, left) = (march_to(span.hi), march_to(span.lo));
        let items = left.items.into_iter().rev().chain(right.items).collect();
        Self { items, span: Interval::new(left.reached, right.reached), stop: right.stop.or(left.stop) }
    }
}

/// Chooses cells that end on the model's rough places and on further edges, within a budget of trials.
pub(super) struct Marcher<'a> {
    model: &'a Model,
    edges: Vec<f64>,
    trials_left: usize,
    /// Each edge that is reached restores some of the budget, but never to more than it was at first.
    most_trials: usize,
}

impl<'a> Marcher<'a> {
    pub fn new(model: &'a Model, edges: impl IntoIterator<Item = f64>, trials: usize) -> Self {
        let edges = sorted(model.rough.iter().flat_map(|range| [range.lo, range.hi]).chain(edges));
        Self { model, edges, trials_left: trials, most_trials: trials }
    }

    pub fn grant(&mut self, trials: usize) {
        self.trials_left += trials;
    }

    /// `attempt` is told when a cell is forced: no smaller one would do better, so it should keep what it can.
    pub fn march<T>(
        &mut self,
        from: f64,
        to: f64,
        mut attempt: impl FnMut(Cell, bool) -> Result<Trial<T>, Stop>,
    ) -> Marched<T> {
        let (mut items, mut at, mut width) = (Vec::new(), from, (to - from).abs());
        let stop = loop {
            if at == to {
                break None;
            } else if self.trials_left == 0 {
                break Some(Stop::Budget);
            }
            self.trials_left -= 1;
            let remaining = self.next_edge(at, to) - at;
            let smallest = (4.0 * f64::EPSILON * at.abs()).max(1e-30 * self.model.length());
            let is_rough = self.is_rough(Interval::spanning(at, self.next_edge(at, to)));
            let count = if is_rough { 1.0 } else { (remaining.abs() / width.max(smallest)).ceil() };
            let next = if count <= 1.0 { self.next_edge(at, to) } else { at + remaining / count };
            let cell = Cell::between(at, next);
            let forced = is_rough || width <= smallest || cell.width() <= smallest;
            match attempt(cell, forced) {
                Ok(Trial { kept: Some(item), factor }) => {
                    items.push(item);
                    if next != to && count <= 1.0 {
                        self.trials_left =
                            self.trials_left.max(self.most_trials.min(self.trials_left + TRIALS_PER_EDGE));
                    }
                    at = next;
                    // A cell cut short by an edge says little about the next one.
                    let cut_short = count <= 1.0 && (is_rough || factor >= 2.0);
                    width = (cell.width() * factor).max(if cut_short { width } else { 0.0 });
                }
                Ok(_) if forced => break Some(Stop::OVERFLOW),
                Err(stop) if forced => break Some(stop),
                Ok(Trial { factor, .. }) => width = cell.width() * factor,
                Err(_) => width = cell.width() / 4.0,
            }
        };
        Marched { items, reached: at, stop }
    }

    fn next_edge(&self, at: f64, to: f64) -> f64 {
        if to > at {
            self.edges.get(self.edges.partition_point(|&edge| edge <= at)).map_or(to, |edge| edge.min(to))
        } else {
            self.edges[..self.edges.partition_point(|&edge| edge < at)].last().map_or(to, |edge| edge.max(to))
        }
    }

    fn is_rough(&self, stretch: Interval) -> bool {
        let rough = &self.model.rough;
        rough.get(rough.partition_point(|range| range.hi < stretch.hi)).is_some_and(|range| range.lo <= stretch.lo)
    }
}

pub(super) fn sorted(points: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut points: Vec<f64> = points.into_iter().collect();
    points.sort_by(f64::total_cmp);
    points.dedup();
    points
}

/// The index of the stretch between increasing `edges` that starts at or holds `t`; the last one for the last edge.
pub(super) fn stretch_at(edges: &[f64], t: f64) -> usize {
    edges[..edges.len() - 1].partition_point(|&edge| edge <= t).saturating_sub(1)
}
