//! Gauss-Newton training of every weight of one network. The loss is the residual and the mismatch in the conditions:
//! nothing here sees a classical or an exact solution, only a guess. docs/training.md describes the method.

mod amplification;
mod first_weights;
mod forecast;
mod jacobian;
mod levenberg_marquardt;
mod metric;
mod normal_equations;
mod points;
mod residuals;
mod row_weights;
mod stopping;
#[cfg(test)]
mod tests;
mod units;
mod window;

use std::sync::Arc;

use self::first_weights::first_weights;
use self::forecast::Forecast;
use self::levenberg_marquardt::{LevenbergMarquardt, Status, sum_of_squares};
use self::points::Points;
use self::residuals::Residuals;
use self::row_weights::{row_weights, weighted};
use self::stopping::StoppingRule;
pub use self::stopping::{FEWEST_STEPS, Halt};
use self::units::Units;
use self::window::{Move, Window};
use crate::kernel::{Architecture, Shape};
use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;

/// A pass through the network cannot be divided among slices, so it may take at most so many multiply-adds.
const LONGEST_PASS: usize = 1_500_000_000;

/// A factorisation costs the cube of the rows, and each component brings its own.
const MOST_COMPONENTS: usize = 64;

/// Training as a sequence of short pieces of work.
pub struct GaussNewton {
    residuals: Residuals,
    solver: LevenbergMarquardt,
    units: Units,
    weights: Vec<f64>,
    window: Window,
    points: Points,
    /// The network that learned the last window; once the window is final, the best one so far.
    checkpoint: Checkpoint,
    stopping: StoppingRule,
    is_within_step: bool,
    /// The weighted residuals' norm after the last step, which estimates the relative error.
    error: f64,
}

#[derive(Clone)]
struct Checkpoint {
    weights: Vec<f64>,
    units: Vec<f64>,
    points: Points,
    damping: f64,
    error: f64,
}

/// What one piece of work brought.
pub enum GaussNewtonEvent {
    /// Part of a step, at this cost in multiply-adds.
    Worked(usize),
    /// The last part of a step.
    Stepped(usize),
}

impl GaussNewton {
    /// Whether the network and the system are small enough.
    pub fn suits(model: &Model, network: Architecture) -> bool {
        let rows = model.orders.len() * points::most_points(model);
        model.orders.len() <= MOST_COMPONENTS && shape(model, network).work_per_point() <= LONGEST_PASS / rows
    }

    /// Without `most_steps`, a budget of work limits the steps.
    pub fn new(model: &Arc<Model>, network: Architecture, most_steps: Option<u32>) -> Self {
        let shape = shape(model, network);
        let forecast = Forecast::of(model);
        let units = Units::new(model);
        let first_units = units.at_rest(model);
        let weights = first_weights(model, &shape, &forecast, &first_units, network.seed);
        let window = Window::new(model, forecast.horizon);
        let points = Points::new(model, &forecast, window.span());
        let solver = LevenbergMarquardt::new(&shape);
        let checkpoint = Checkpoint {
            weights: weights.clone(),
            units: first_units.clone(),
            points: points.clone(),
            damping: solver.damping,
            error: f64::INFINITY,
        };
        Self {
            stopping: StoppingRule::new(&shape, &forecast, most_steps),
            residuals: Residuals::new(model, shape, first_units),
            solver,
            units,
            weights,
            window,
            points,
            checkpoint,
            is_within_step: false,
            error: f64::INFINITY,
        }
    }

    /// The results do not depend on this.
    pub fn set_threads(&mut self, threads: usize) {
        self.residuals.set_threads(threads);
        self.solver.set_threads(threads);
    }

    /// How many have been taken.
    pub fn steps(&self) -> u32 {
        self.stopping.steps()
    }

    /// How much of the allowed work or steps is spent, from 0 to 1.
    pub fn share(&self) -> f64 {
        self.stopping.share()
    }

    /// The stretch that is trained on, unless it is the whole interval.
    pub fn window(&self) -> Option<[f64; 2]> {
        (!self.window.is_whole()).then(|| self.window.span())
    }

    /// Whether the window has stopped growing.
    pub fn is_window_final(&self) -> bool {
        self.window.is_final()
    }

    /// An estimate of the candidate's relative error within the window.
    pub fn error(&self) -> f64 {
        if self.window.is_final() { self.checkpoint.error } else { self.error }
    }

    /// The network as it stands while the window moves, and the best one from then on.
    pub fn candidate(&self) -> Candidate {
        if self.window.is_final() {
            self.residuals.candidate(&self.checkpoint.weights, &self.checkpoint.units)
        } else {
            self.residuals.candidate(&self.weights, &self.residuals.units)
        }
    }

    /// Between steps, gives back the working space. A server has hundreds of runs waiting for their turn.
    pub fn rest(&mut self) {
        if !self.is_within_step {
            self.residuals.rest();
            self.solver.rest();
        }
    }

    /// Why no further step should be taken, if so. It is asked between steps.
    pub fn stop(&self) -> Option<Halt> {
        self.stopping.verdict()
    }

    /// Does one short piece of work.
    pub fn step(&mut self) -> GaussNewtonEvent {
        if !self.is_within_step {
            return GaussNewtonEvent::Worked(self.begin_step());
        }
        match self.solver.advance(&mut self.residuals) {
            Status::Worked(work) => GaussNewtonEvent::Worked(self.stopping.spend(work)),
            Status::Done(weights) => GaussNewtonEvent::Stepped(self.end_step(weights)),
        }
    }

    fn begin_step(&mut self) -> usize {
        self.is_within_step = true;
        let times = &self.points.times;
        let values = self.residuals.evaluate(&self.weights, times);
        let row_weights = row_weights(&self.residuals, times, &values);
        let linearising = self.solver.begin(&self.residuals, &self.weights, times, &values, row_weights);
        self.stopping.spend(self.residuals.work(times.len()) + linearising)
    }

    fn end_step(&mut self, weights: Vec<f64>) -> usize {
        self.is_within_step = false;
        self.weights = weights;
        let checking = self.residuals.work(2 * self.points.times.len());
        let work = self.stopping.spend(self.solver.trial_work(&self.residuals) + checking);
        self.check();
        self.move_window();
        self.stopping.count_step();
        if self.window.is_final() {
            self.stopping.record(self.checkpoint.error, self.points.times.len());
        }
        work
    }

    /// Measures the error at the points and between them, and lets the units and the points follow the network.
    fn check(&mut self) {
        let times = self.points.with_checks();
        let values = self.residuals.evaluate(&self.weights, &times);
        self.units.follow(&mut self.residuals, &mut self.weights, times.len());
        let errors = weighted(&values, &row_weights(&self.residuals, &times, &values));
        self.error = sum_of_squares(&errors).sqrt();

        let mut worst = vec![0.0_f64; times.len()];
        for equation in errors.chunks_exact(times.len()).take(self.residuals.model.orders.len()) {
            worst.iter_mut().zip(equation).for_each(|(worst, error)| *worst = worst.max(error.abs()));
        }
        self.points.adapt(&worst, &self.residuals.model.breaks);
    }

    fn move_window(&mut self) {
        if self.window.is_final() {
            if self.error < self.checkpoint.error {
                self.save();
            }
            return;
        }
        let movement =
            if self.stopping.is_time_to_settle() { self.window.settle() } else { self.window.review(self.error) };
        match movement {
            Move::Stay if self.window.is_final() => self.save(),
            Move::Stay => {}
            Move::Advance => {
                self.save();
                self.points.fit(self.window.span());
            }
            Move::Retreat => {
                self.restore();
                self.points.fit(self.window.span());
            }
        }
    }

    fn save(&mut self) {
        self.checkpoint = Checkpoint {
            weights: self.weights.clone(),
            units: self.residuals.units.clone(),
            points: self.points.clone(),
            damping: self.solver.damping,
            error: self.error,
        };
    }

    fn restore(&mut self) {
        let Checkpoint { weights, units, points, damping, error } = self.checkpoint.clone();
        self.weights = weights;
        self.residuals.units = units;
        self.points = points;
        self.solver.damping = damping;
        self.error = error;
    }
}

fn shape(model: &Model, network: Architecture) -> Shape {
    Shape::new(network.hidden, model.orders.len(), network.activation, model.highest_order())
}
