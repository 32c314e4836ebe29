//! One step of the Levenberg-Marquardt method, solved in the space of residuals: `(J M Jᵀ + λ I) z = r`, and the
//! weights move by `-M Jᵀ z`.
//!
//! The network's curvature spoils such a step long before the linearisation has given all it can. So the step is
//! corrected with the same factor for as long as that pays. The first correction is the geodesic acceleration of
//! Transtrum and Sethna (2012), and the later ones are steps of the chord method.

use super::jacobian::Jacobian;
use super::normal_equations::NormalEquations;
use super::residuals::Residuals;
use super::row_weights::weighted;
use crate::kernel::Shape;
use crate::linear_algebra::cholesky::NotPositive;

/// The damping at first, and its limits.
const FIRST_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-30;
const MOST_DAMPING: f64 = 1e12;

/// The damping is lowered when this share of the predicted gain comes true, and raised when less than the next does.
const GOOD_GAIN: f64 = 0.7;
const POOR_GAIN: f64 = 0.25;

/// A correction pays if it lowers the loss by this factor.
const PAYS: f64 = 0.8;

/// For one factor, and for one step.
const MOST_TRIALS: usize = 8;
const MOST_REJECTIONS: usize = 12;

pub(super) struct LevenbergMarquardt {
    pub damping: f64,
    jacobian: Jacobian,
    equations: NormalEquations,
    times: Vec<f64>,
    row_weights: Vec<f64>,
    start: Trial,
    /// The last trial at this damping, and how many there have been.
    last: Option<Trial>,
    trials: usize,
    /// The residuals that the linearisation predicts.
    predicted: Vec<f64>,
    rejections: usize,
}

/// Weights, with their weighted residuals and the sum of those squared.
#[derive(Clone, Default)]
struct Trial {
    weights: Vec<f64>,
    residuals: Vec<f64>,
    loss: f64,
}

pub(super) enum Status {
    /// Part of the step, at this cost in multiply-adds.
    Worked(usize),
    /// The new weights, which are the old ones if no step lowered the loss.
    Done(Vec<f64>),
}

impl LevenbergMarquardt {
    pub fn new(shape: &Shape) -> Self {
        Self {
            damping: FIRST_DAMPING,
            jacobian: Jacobian::new(shape),
            equations: NormalEquations::new(),
            times: Vec::new(),
            row_weights: Vec::new(),
            start: Trial::default(),
            last: None,
            trials: 0,
            predicted: Vec::new(),
            rejections: 0,
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.jacobian.set_threads(threads);
    }

    /// Gives back the working space of the last step.
    pub fn rest(&mut self) {
        self.jacobian.rest();
        self.equations = NormalEquations::new();
    }

    /// Begins a step from `weights`, at which `residuals` has just given `values`. Returns the multiply-adds taken.
    pub fn begin(
        &mut self,
        residuals: &Residuals,
        weights: &[f64],
        times: &[f64],
        values: &[f64],
        row_weights: Vec<f64>,
    ) -> usize {
        self.jacobian.linearise(residuals, weights, times, &row_weights);
        self.equations.begin(row_weights.len(), self.jacobian.owners().len());
        self.times = times.to_vec();
        self.row_weights = row_weights;
        self.start = self.weigh(weights.to_vec(), values);
        self.last = None;
        self.rejections = 0;
        2 * self.jacobian.pass_work()
    }

    pub fn advance(&mut self, residuals: &mut Residuals) -> Status {
        if self.rejections >= MOST_REJECTIONS {
            return Status::Done(self.start.weights.clone());
        } else if !self.equations.is_formed() {
            return Status::Worked(self.equations.form(&mut self.jacobian));
        } else if !self.equations.cholesky.is_done() {
            return match self.equations.factor(self.damping) {
                Ok(work) => Status::Worked(work),
                Err(NotPositive) => self.reject(),
            };
        }
        let trial = self.try_step(residuals);
        let Some(last) = self.last.take() else {
            self.last = Some(trial);
            self.trials = 1;
            return Status::Worked(self.trial_work(residuals));
        };
        self.trials += 1;
        let pays = trial.loss < PAYS * last.loss && self.trials < MOST_TRIALS;
        if pays {
            self.last = Some(trial);
            return Status::Worked(self.trial_work(residuals));
        }
        let best = if trial.loss < last.loss { trial } else { last };
        if best.loss < self.start.loss { self.accept(best) } else { self.reject() }
    }

    pub fn trial_work(&self, residuals: &Residuals) -> usize {
        self.jacobian.pass_work() + residuals.work(self.times.len()) + 4 * self.row_weights.len().pow(2)
    }

    /// The first trial aims at no residual at all. A correction aims at the residual that the first had predicted.
    fn try_step(&mut self, residuals: &mut Residuals) -> Trial {
        let z = match &self.last {
            None => {
                let z = self.equations.cholesky.solve(&self.start.residuals);
                self.predicted = z.iter().map(|z| self.damping * z).collect();
                z
            }
            Some(last) => self.equations.cholesky.solve(&difference(&last.residuals, &self.predicted)),
        };
        let from = self.last.as_ref().unwrap_or(&self.start);
        let weights = difference(&from.weights, &self.jacobian.pull_back(&z));
        let values = residuals.evaluate(&weights, &self.times);
        self.weigh(weights, &values)
    }

    fn weigh(&self, weights: Vec<f64>, values: &[f64]) -> Trial {
        let residuals = weighted(values, &self.row_weights);
        let loss = sum_of_squares(&residuals);
        let is_finite = loss.is_finite() && weights.iter().all(|weight| weight.is_finite());
        Trial { weights, residuals, loss: if is_finite { loss } else { f64::INFINITY } }
    }

    /// The damping follows the share of the predicted gain that came true.
    fn accept(&mut self, trial: Trial) -> Status {
        let gain = (self.start.loss - trial.loss) / (self.start.loss - sum_of_squares(&self.predicted));
        if gain > GOOD_GAIN && self.rejections == 0 {
            self.damping = (self.damping / 4.0).max(LEAST_DAMPING);
        } else if gain < POOR_GAIN {
            self.damping = (self.damping * 2.0).min(MOST_DAMPING);
        }
        Status::Done(trial.weights)
    }

    fn reject(&mut self) -> Status {
        self.rejections += 1;
        self.damping = (self.damping * 3f64.powi(self.rejections.min(4) as i32)).min(MOST_DAMPING);
        self.equations.cholesky.restart();
        Status::Worked(self.jacobian.pass_work())
    }
}

pub(super) fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}
