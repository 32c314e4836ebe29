//! Covers the interval piece by piece from the initial point, each piece as long as the tolerance allows.
//!
//! A piece starts from the state in which the last one ended. Its output layer comes from Gauss-Newton steps; for a
//! linear equation the first is exact, and the second only removes rounding.

use super::collocation::{self, End, Grid, System, Values};
use super::cover::{Cover, Limit, finest_tolerance, most_pieces};
use super::features::{Fitted, Goal, Span};
use super::sizes::{self, Sizes};
use crate::scales::Field;
use pinnbound_prover::model::Model;

const MOST_SWEEPS: usize = 12;

/// From an error this small, the Jacobian is good enough to keep.
const SETTLED: f64 = 1e-4;

/// The shortest piece is taken with an error up to this, as a jump in the equation leaves; beyond it the march ends.
const PASSABLE: f64 = 1e-6;

/// A march in one direction.
pub(super) struct March {
    goal: Goal,
    /// The end of a piece at which the march enters it.
    entry: End,
    time: f64,
    state: Vec<f64>,
    /// The joints that must be hit, the next one last; the first is the end of the interval.
    stops: Vec<f64>,
    /// Each state's largest magnitude in the last piece, and so far.
    recent: Vec<f64>,
    running: Vec<f64>,
    stride: Stride,
    /// The pieces in a row that were taken only for being the shortest.
    forced: usize,
    attempt: Option<Attempt>,
    /// The systems used last, the latest last.
    systems: Vec<System>,
    field: Field,
    pub cover: Cover,
}

/// A piece being fitted, with the last of the systems.
struct Attempt {
    grid: Grid,
    weights: Vec<f64>,
    deficit: Vec<f64>,
    error: f64,
    sweeps: usize,
}

impl March {
    /// From the state at `time` through `stops`, which lie on one side of it, the nearest last.
    pub fn new(model: &Model, goal: Goal, time: f64, state: Vec<f64>, stops: Vec<f64>) -> Self {
        let recent: Vec<f64> = state.iter().map(|value| value.abs()).collect();
        Self {
            goal,
            entry: if stops.iter().all(|&stop| stop > time) { End::Left } else { End::Right },
            running: sizes::guess(model).iter().zip(&recent).map(|(guess, value)| guess.max(*value)).collect(),
            recent,
            time,
            state,
            stops,
            stride: Stride::new(model.length()),
            forced: 0,
            attempt: None,
            systems: Vec::new(),
            field: Field::default(),
            cover: Cover::default(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.stops.is_empty()
    }

    /// The length still to cover.
    pub fn remaining(&self) -> f64 {
        self.stops.first().map_or(0.0, |end| (end - self.time).abs())
    }

    /// Does a little more, and returns the multiply-adds spent.
    pub fn step(&mut self, model: &Model) -> usize {
        match (self.attempt.take(), self.systems.last_mut()) {
            (Some(attempt), Some(system)) if !system.least_squares.is_factored() => {
                self.attempt = Some(attempt);
                return 2 * system.least_squares.factor_panel();
            }
            (Some(attempt), _) => self.sweep(model, attempt),
            (None, _) => self.begin(model),
        }
        self.systems.last().map_or(0, |system| system.sweep_work(model))
    }

    /// Sets up the next piece, linearised about its entry state.
    fn begin(&mut self, model: &Model) {
        let Some(&stop) = self.stops.last() else { return };
        let (room, length) = ((stop - self.time).abs(), self.stride.length());
        // Two equal pieces serve better than a whole one and a sliver.
        let length = if room < 1.5 * length { 0.5 * room } else { length };
        let end = if room <= 1.1 * self.stride.length() { stop } else { self.time + length.copysign(stop - self.time) };
        let grid = Grid::new(model, &self.goal, Span::between(self.time, end));
        let points = grid.times.len();
        let resting: Vec<f64> = self.state.iter().flat_map(|&value| std::iter::repeat_n(value, points)).collect();
        self.field.evaluate(model, &grid.times, &resting);
        let sizes = self.sizes(model, grid.span, self.recent.iter().copied());
        let (weights, deficit) = self.linearise(model, &grid, &resting, sizes);
        self.attempt = Some(Attempt { grid, weights, deficit, error: f64::INFINITY, sweeps: 0 });
    }

    /// Makes the last system that of the field as it stands, evaluated at the states `about`. Returns weights to
    /// start from, which are the bias alone, and what they lack in that linear problem.
    fn linearise(&mut self, model: &Model, grid: &Grid, about: &[f64], sizes: Sizes) -> (Vec<f64>, Vec<f64>) {
        let known = self.systems.iter().position(|system| system.serves(model, &self.goal, grid, &self.field, &sizes));
        let held: &[End] = if self.entry == End::Left { &[End::Left] } else { &[End::Right] };
        let system = match known {
            Some(index) => self.systems.remove(index),
            None => System::new(model, &self.goal, grid, held, &self.field, sizes),
        };
        // The stride tries a longer piece now and then, and comes back.
        self.systems.drain(..self.systems.len().saturating_sub(1));
        let mut weights = vec![0.0; system.unknowns(model)];
        for (row, &offset) in weights.chunks_exact_mut(system.features.count()).zip(&model.offsets) {
            row[0] = self.state[offset];
        }
        let (mut values, points) = (system.evaluate(model, &weights), grid.times.len());
        self.systems.push(system);
        values.subtract_field(&self.field);
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let terms = self.field.slope(coupling).iter().zip(&about[state * points..]);
            for (residual, (slope, about)) in values.residuals[component * points..].iter_mut().zip(terms) {
                *residual += if slope.is_finite() { slope * (about - values.ends[0][state]) } else { 0.0 };
            }
        }
        (weights, self.deficit(model, &values, None))
    }

    fn sizes(&self, model: &Model, span: Span, magnitudes: impl Iterator<Item = f64>) -> Sizes {
        let known =
            self.state.iter().zip(&self.running).map(|(value, largest)| value.abs().max(self.goal.floor * largest));
        let seen: Vec<f64> = magnitudes.zip(known).map(|(own, known)| own.max(known)).collect();
        Sizes::new(model, &self.goal, span, &seen, &self.field)
    }

    /// Tighter for a piece in which the solution grows fast: an error made early in it grows just as much.
    fn tolerance(&self, model: &Model, values: &Values) -> f64 {
        let magnitudes: Vec<f64> = values.magnitudes().collect();
        let largest = |states: &[f64]| model.offsets.iter().map(|&offset| states[offset]).fold(0.0, f64::max);
        let growth = largest(&magnitudes) / largest(&self.recent);
        let tightened = self.goal.tolerance / if growth.is_finite() { (growth / 4.0).clamp(1.0, 100.0) } else { 1.0 };
        tightened.max(finest_tolerance(model))
    }

    /// The rows' right side, in the given sizes or the system's own.
    fn deficit(&self, model: &Model, values: &Values, sizes: Option<&Sizes>) -> Vec<f64> {
        let system = &self.systems[self.systems.len() - 1];
        let off = |end: End, state: usize| values.ends[end as usize][state] - self.state[state];
        system.deficit(model, sizes.unwrap_or(&system.sizes), off, &values.residuals)
    }

    /// One Gauss-Newton step, and then the decision to go on, keep the piece or try a shorter one.
    fn sweep(&mut self, model: &Model, mut attempt: Attempt) {
        let system = &self.systems[self.systems.len() - 1];
        system.least_squares.improve(&mut attempt.weights, &mut attempt.deficit);
        let mut values = system.evaluate(model, &attempt.weights);
        self.field.evaluate(model, &attempt.grid.times, &values.states);
        values.subtract_field(&self.field);
        let (span, tolerance) = (attempt.grid.span, self.tolerance(model, &values));
        let sizes = self.sizes(model, span, values.magnitudes());
        let error = collocation::largest(&self.deficit(model, &values, Some(&sizes)));

        let misweighted = attempt.sweeps == 0 && !system.sizes.is_like(&sizes);
        let converging = match model.linear {
            Some(_) => attempt.sweeps == 0 && error < if misweighted { 0.1 } else { 100.0 * tolerance },
            None => error < attempt.error * if attempt.sweeps < 2 { 0.7 } else { 0.2 } && error > 1e-3 * tolerance,
        };
        if converging && attempt.sweeps < MOST_SWEEPS {
            if misweighted && error > tolerance || model.linear.is_none() && attempt.error > SETTLED {
                (attempt.weights, attempt.deficit) = self.linearise(model, &attempt.grid, &values.states, sizes);
            } else {
                attempt.deficit = self.deficit(model, &values, None);
            }
            self.attempt = Some(Attempt { error, sweeps: attempt.sweeps + 1, ..attempt });
            return;
        }

        let shortest = 2.0 * span.radius() <= collocation::shortest(model, span);
        if error <= tolerance || shortest && error <= PASSABLE.max(tolerance) {
            self.cover.pieces.push(system.fitted(&self.goal, span, attempt.weights, &sizes));
            self.keep(model, span, values, error);
            // One such piece crosses a jump. Several in a row mean that the tolerance lies below the rounding here.
            self.forced = if error <= tolerance { 0 } else { self.forced + 1 };
            if self.forced >= 3 {
                self.goal.tolerance = self.goal.tolerance.max(4.0 * error.min(PASSABLE));
            }
        } else if shortest {
            self.give_up(model, Limit::Singular(self.time));
        } else {
            self.stride.shorten(2.0 * span.radius(), error / tolerance, 2 * self.goal.pairs);
        }
    }

    fn keep(&mut self, model: &Model, span: Span, values: Values, error: f64) {
        self.recent = values.magnitudes().collect();
        self.running.iter_mut().zip(&self.recent).for_each(|(largest, recent)| *largest = largest.max(*recent));
        let [left, right] = values.ends;
        (self.time, self.state) = if self.entry == End::Left { (span.end, right) } else { (span.start, left) };
        self.stops.pop_if(|stop| *stop == self.time);
        self.stride.after_success(2.0 * span.radius(), error / self.goal.tolerance);
        if self.is_done() {
            self.systems.clear();
        } else if self.recent.iter().any(|&size| size > 1e290) {
            self.give_up(model, Limit::Singular(self.time));
        } else if self.cover.pieces.len() >= most_pieces(model, &self.goal) {
            self.give_up(model, Limit::Pieces(self.time));
        }
    }

    /// Lets one constant piece run to the end. The proof will say what that is worth.
    fn give_up(&mut self, model: &Model, limit: Limit) {
        let values = model.offsets.iter().map(|&offset| self.state[offset]);
        self.cover.pieces.push(Fitted::constant(Span::between(self.time, self.stops[0]), values));
        self.cover.limit = Some(limit);
        self.stops.clear();
    }
}

/// The length of the next piece, from a ladder of 2, 3, 4, 6, 8, ... times a power of two. Such lengths keep the
/// joints exact, and recur, so that one factorisation serves many pieces.
struct Stride {
    rung: i32,
    /// The rungs that the last lengthening took, if it is still on trial.
    leap: i32,
    /// The pieces to keep before trying a longer one, and that number after the next failure.
    wait: usize,
    patience: usize,
}

impl Stride {
    fn new(length: f64) -> Self {
        Self { rung: Self::rung_below(length) + 1, leap: 0, wait: 0, patience: 1 }
    }

    fn rung_below(length: f64) -> i32 {
        let power = length.log2().floor();
        2 * power as i32 + i32::from(length >= 1.5 * power.exp2())
    }

    fn length(&self) -> f64 {
        f64::from(self.rung.div_euclid(2)).exp2() * if self.rung % 2 == 0 { 1.0 } else { 1.5 }
    }

    /// After a piece whose error was `excess` times the tolerance, with a method of this order.
    fn shorten(&mut self, failed: f64, excess: f64, order: usize) {
        let rungs = match self.leap {
            1 => 1,
            _ => (2.0 * excess.log2() / order as f64).ceil().clamp(1.0, 4.0) as i32,
        };
        self.rung = self.rung.min(Self::rung_below(failed * 1.2)) - rungs;
        if self.leap > 0 {
            (self.wait, self.patience) = (self.patience, (2 * self.patience).min(32));
        }
        self.leap = 0;
    }

    fn after_success(&mut self, length: f64, share_of_tolerance: f64) {
        // A piece cut short by a stop says nothing about a longer one.
        if length < 0.7 * self.length() {
            return;
        }
        if self.leap > 0 {
            self.patience = 1;
        }
        self.wait = self.wait.saturating_sub(1);
        // An error near the tolerance may be rounding, which a longer piece would not raise, so it only delays the trial.
        self.leap = if self.wait > 0 {
            0
        } else if share_of_tolerance < 0.3 {
            (self.leap + 1).min(3)
        } else {
            i32::from(self.patience > 1)
        };
        if self.wait == 0 && self.leap == 0 {
            (self.wait, self.patience) = (4, 8);
        }
        self.rung += self.leap;
    }
}
