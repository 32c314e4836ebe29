//! When to stop: once more steps no longer pay, or a budget is spent. Work is counted, never timed, so that a run
//! ends at the same step on a busy machine as on an idle one.

use super::forecast::Forecast;
use crate::kernel::Shape;

/// Unless fewer are asked for, so that there is something to watch.
pub const FEWEST_STEPS: u32 = 40;

/// The multiply-adds allowed to a network of the default size. Larger ones get more, as the root of their weights.
const BUDGET: f64 = 16e9;
const DEFAULT_WEIGHTS: f64 = 1153.0;

/// Where the horizon covers less than this share of the interval, the budget is cut to that share: it cannot suffice.
const HOPELESS: f64 = 0.3;

/// The window stops moving when this share of the budget is spent. The rest improves what it has covered.
const WINDOW_SHARE: f64 = 0.75;

/// Training has stalled when the best error falls by less than this factor...
const STALL: f64 = 0.7;
/// ...in so many steps, or in the shorter span once the error is already small...
const PATIENCE: usize = 60;
const SHORT_PATIENCE: usize = 10;
const SMALL_ERROR: f64 = 1e-9;
/// ...and the points grew by less than this factor. More points show errors that the best network had hidden.
const POINTS_GROWTH: f64 = 1.2;

/// Rounding allows no smaller error.
const LEAST_ERROR: f64 = 1e-13;

/// Why training ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// More steps no longer pay.
    Stalled,
    /// The budget of work is used up.
    Budget,
    /// The steps that were asked for are taken.
    Steps,
}

pub(super) struct StoppingRule {
    limit: Limit,
    steps: u32,
    work: u64,
    /// One for each step on the final window.
    history: Vec<Record>,
}

enum Limit {
    Work(f64),
    Steps(u32),
}

struct Record {
    best_error: f64,
    points: usize,
}

impl StoppingRule {
    pub fn new(shape: &Shape, forecast: &Forecast, most_steps: Option<u32>) -> Self {
        let size = (shape.parameters() as f64 / DEFAULT_WEIGHTS).sqrt().max(1.0);
        let hope = if forecast.horizon < HOPELESS { HOPELESS } else { 1.0 };
        let limit = most_steps.map_or(Limit::Work(BUDGET * size * hope), Limit::Steps);
        Self { limit, steps: 0, work: 0, history: Vec::new() }
    }

    /// Counts multiply-adds, and hands them on.
    pub fn spend(&mut self, work: usize) -> usize {
        self.work += work as u64;
        work
    }

    pub fn count_step(&mut self) {
        self.steps += 1;
    }

    pub fn record(&mut self, best_error: f64, points: usize) {
        self.history.push(Record { best_error, points });
    }

    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// How much of the limit is spent, from 0 to 1.
    pub fn share(&self) -> f64 {
        let share = match self.limit {
            Limit::Work(budget) => (self.work as f64 / budget).min(f64::from(self.steps) / f64::from(FEWEST_STEPS)),
            Limit::Steps(most) => f64::from(self.steps) / f64::from(most.max(1)),
        };
        share.min(1.0)
    }

    /// A limit on the steps only cuts a run short, so that its steps are those of any longer one.
    pub fn is_time_to_settle(&self) -> bool {
        matches!(self.limit, Limit::Work(_)) && self.share() > WINDOW_SHARE
    }

    pub fn verdict(&self) -> Option<Halt> {
        match self.limit {
            _ if self.steps >= FEWEST_STEPS && self.has_stalled() => Some(Halt::Stalled),
            Limit::Steps(most) => (self.steps >= most).then_some(Halt::Steps),
            Limit::Work(_) => (self.share() >= 1.0).then_some(Halt::Budget),
        }
    }

    fn has_stalled(&self) -> bool {
        let Some(now) = self.history.last() else { return false };
        let patience = if now.best_error < SMALL_ERROR { SHORT_PATIENCE } else { PATIENCE };
        let is_like = |earlier: &Record| {
            let has_fallen = now.best_error < STALL * earlier.best_error;
            !has_fallen && (now.points as f64) < POINTS_GROWTH * earlier.points as f64
        };
        now.best_error < LEAST_ERROR || self.history.iter().rev().nth(patience).is_some_and(is_like)
    }
}
