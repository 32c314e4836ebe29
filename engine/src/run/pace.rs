//! Which Gauss-Newton steps get a frame: each of the first, and later those at which the picture has changed.

use pinnbound_solvers::gauss_newton::{FEWEST_STEPS, GaussNewton};

/// The picture has changed when the window has moved by this share of the interval...
const MOVED: f64 = 0.03;
/// ...or the error, once the window stands still, has fallen by this factor...
const FALLEN: f64 = 0.4;
/// ...and may have after this share more steps.
const MORE_STEPS: f64 = 0.25;

/// How training stood at the last frame.
#[derive(Default)]
pub(super) struct Pace {
    steps: u32,
    covered: f64,
    error: f64,
}

impl Pace {
    /// Whether the step just taken gets a frame, in an interval of this `length`.
    pub fn is_due(&mut self, trainer: &GaussNewton, length: f64) -> bool {
        let covered = trainer.window().map_or(1.0, |[from, until]| (until - from) / length);
        let now = Self { steps: trainer.steps(), covered, error: trainer.error() };
        let is_due = now.steps <= FEWEST_STEPS
            || (now.covered - self.covered).abs() >= MOVED
            || trainer.is_window_final() && now.error <= FALLEN * self.error
            || f64::from(now.steps) >= (1.0 + MORE_STEPS) * f64::from(self.steps);
        if is_due {
            *self = now;
        }
        is_due
    }
}
