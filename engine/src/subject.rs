//! A problem as the engine holds it: as typed, as understood, and prepared for the prover.

use std::sync::{Arc, OnceLock};

use pinnbound_enclose::{Ball, Interval};
use pinnbound_prover::model::Model;
use pinnbound_prover::tape::Tape;
use pinnbound_prover::{PreparedProblem, equal_spacing};
use pinnbound_shared::language;
use pinnbound_shared::problem::Problem;
use pinnbound_shared::refusal::Refusal;

pub(crate) type Prepare = fn(Problem) -> Result<PreparedProblem, Refusal>;

/// An exact solution is tried at the ends of so many equal gaps, and at as many of the true solution's landmarks.
const TRIALS: usize = 1440;

pub(crate) struct Subject {
    pub text: String,
    /// With its exact solutions, which stay here: the prover and the solvers never get them.
    pub problem: Problem,
    /// For each unknown that has one, from `t` to its exact solution's real and imaginary part.
    pub exact: Vec<Option<Tape>>,
    pub prepared: Arc<PreparedProblem>,
    refuted_at: OnceLock<Option<f64>>,
}

impl Subject {
    pub fn new(text: &str) -> Result<Arc<Self>, Refusal> {
        Self::prepared_by(text, PreparedProblem::new)
    }

    pub fn prepared_by(text: &str, prepare: Prepare) -> Result<Arc<Self>, Refusal> {
        let problem = language::parse(text)?;
        let prepared = Arc::new(prepare(problem.clone())?);
        let exact =
            prepared.model().compile_functions(problem.functions().iter().map(|unknown| unknown.exact.as_ref()));
        Ok(Arc::new(Self { text: text.to_owned(), problem, exact, prepared, refuted_at: OnceLock::new() }))
    }

    pub fn model(&self) -> &Arc<Model> {
        self.prepared.model()
    }

    /// A time at which an exact solution is proven to differ from the true one, with the rounding of both counted.
    pub fn refuted_at(&self) -> Option<f64> {
        *self.refuted_at.get_or_init(|| {
            self.exact.iter().find(|tape| tape.is_some())?;
            let landmarks = self.prepared.landmarks().step_by(self.prepared.landmarks().count() / TRIALS + 1);
            let mut times = equal_spacing(self.model().start, self.model().end, TRIALS).into_iter().chain(landmarks);
            times.find(|&t| self.is_refuted_at(t))
        })
    }

    fn is_refuted_at(&self, t: f64) -> bool {
        let Some(truth) = self.prepared.solution_at(t).filter(|_| !self.model().is_at_impulse(t)) else { return false };
        let differs = |(tape, truth): (&Option<Tape>, &[Ball])| {
            let exact = tape.as_ref().and_then(|tape| tape.ranges(&[Interval::point(t)]).ok()).unwrap_or_default();
            // A real problem's solution has no imaginary part.
            let truth = truth.iter().chain([&Ball::ZERO]);
            exact.into_iter().zip(truth).any(|(exact, &truth)| (truth - exact.into()).least() > 0.0)
        };
        self.exact.iter().zip(truth.chunks(self.model().parts())).any(differs)
    }
}
