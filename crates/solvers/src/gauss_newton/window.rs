//! The stretch that is trained on. From initial values it grows as it is learned, so that the network is always
//! close to the solution and cannot settle on another branch. Its stride is controlled like a solver's step size.

use pinnbound_prover::model::Model;

use crate::scales;

/// The first reach, and the limits of a stride, as shares of the horizon.
const FIRST_REACH: f64 = 1.0 / 32.0;
const LONGEST_STRIDE: f64 = 1.0 / 20.0;
const SHORTEST_STRIDE: f64 = 1.0 / 200.0;
const SHORTEST_RETREAT: f64 = 1.0 / 1000.0;

/// A reach is learned at this relative error...
const TOLERANCE: f64 = 1e-3;
/// ...or at a looser one if training is stuck there. No smooth network does better across a jump than the last.
const LOOSE_TOLERANCE: f64 = 2e-2;
const TOLERANCE_AT_JUMPS: f64 = 0.3;

/// Training is stuck when so many steps lower the error by less than this factor.
const PATIENCE: u32 = 8;
const STUCK: f64 = 0.7;

/// How often it may be stuck at the shortest stride before the window stops for good.
const MOST_SETBACKS: u32 = 8;

/// A jump exactly at an end does not belong to the inside, so the window keeps this share of the interval from it.
const INSET: f64 = 1e-7;

/// A reach is a share of the way from the initial values to the farther end.
pub(super) struct Window {
    interval: [f64; 2],
    origin: f64,
    horizon: f64,
    reach: f64,
    /// The reach that was last learned.
    learned: f64,
    /// The steps taken at this reach.
    steps: u32,
    tolerance: f64,
    loose_tolerance: f64,
    /// The error when it was last looked at for progress.
    earlier_error: f64,
    setbacks: u32,
    is_final: bool,
}

pub(super) enum Move {
    Stay,
    Advance,
    /// Go back to the network that had learned the last reach, and on from there to the new one.
    Retreat,
}

impl Window {
    pub fn new(model: &Model, horizon: f64) -> Self {
        let inset =
            |end: f64| if model.nonsmooth_intervals.iter().any(|range| range.contains(end)) { INSET } else { 0.0 };
        let start = model.start + (inset(model.start) * model.length()).max(scales::clearance(model, model.start));
        let end = model.end - (inset(model.end) * model.length()).max(scales::clearance(model, model.end));
        let origin = model.initial.as_ref().map(|initial| initial.time.mid.clamp(start, end));
        Self {
            interval: [start, end],
            origin: origin.unwrap_or(start),
            horizon,
            reach: if origin.is_some() { FIRST_REACH * horizon } else { 1.0 },
            learned: 0.0,
            steps: 0,
            tolerance: TOLERANCE,
            loose_tolerance: if model.breaks.is_empty() { LOOSE_TOLERANCE } else { TOLERANCE_AT_JUMPS },
            earlier_error: f64::INFINITY,
            setbacks: 0,
            is_final: origin.is_none(),
        }
    }

    pub fn span(&self) -> [f64; 2] {
        self.span_at(self.reach)
    }

    /// What it will cover when it has reached the horizon.
    pub fn span_at_horizon(&self) -> [f64; 2] {
        self.span_at(self.horizon)
    }

    pub fn is_whole(&self) -> bool {
        self.reach >= 1.0
    }

    /// Whether it will move no more.
    pub fn is_final(&self) -> bool {
        self.is_final
    }

    /// Takes the error after a step.
    pub fn review(&mut self, error: f64) -> Move {
        self.steps += 1;
        let is_due = self.steps.is_multiple_of(PATIENCE);
        let has_fallen = error < STUCK * self.earlier_error;
        let is_stuck = is_due && !has_fallen;
        if self.steps == 1 || is_due {
            self.earlier_error = error;
        }
        if error <= self.tolerance || is_stuck && error <= self.loose_tolerance {
            // What could not be lowered here is still there in every later window.
            self.tolerance = self.tolerance.max((1.5 * error).min(self.loose_tolerance));
            self.advance()
        } else if is_stuck {
            self.retreat()
        } else {
            Move::Stay
        }
    }

    /// Stops for good, and gives up on what has not been learned.
    pub fn settle(&mut self) -> Move {
        self.is_final = true;
        if self.learned == 0.0 || self.is_whole() {
            return Move::Stay;
        }
        self.reach = self.learned;
        Move::Retreat
    }

    fn span_at(&self, reach: f64) -> [f64; 2] {
        if reach >= 1.0 {
            return self.interval;
        }
        let [start, end] = self.interval;
        let radius = reach * (self.origin - start).max(end - self.origin);
        [(self.origin - radius).max(start), (self.origin + radius).min(end)]
    }

    fn advance(&mut self) -> Move {
        if self.is_whole() {
            return self.settle();
        }
        let factor = match self.steps {
            ..=2 => 1.5,
            3..=6 => 1.0,
            _ => 0.7,
        };
        let wanted = factor * (self.reach - self.learned);
        // The window at most doubles, which matters in a boundary layer.
        let stride = wanted.clamp(SHORTEST_STRIDE * self.horizon, LONGEST_STRIDE * self.horizon).min(self.reach);
        let leaves_a_sliver = self.reach + 1.3 * stride >= 1.0;
        self.learned = self.reach;
        self.reach = if leaves_a_sliver { 1.0 } else { self.reach + stride };
        self.steps = 0;
        Move::Advance
    }

    fn retreat(&mut self) -> Move {
        let stride = (self.reach - self.learned) / 4.0;
        if stride < SHORTEST_RETREAT * self.horizon {
            self.setbacks += 1;
            return if self.setbacks > MOST_SETBACKS { self.settle() } else { Move::Stay };
        }
        self.reach = self.learned + stride;
        self.steps = 0;
        Move::Retreat
    }
}
