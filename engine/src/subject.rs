//! A problem as the engine holds it: as typed, as understood, and prepared for the prover.

use std::sync::Arc;

use pinnbound_prover::PreparedProblem;
use pinnbound_prover::model::Model;
use pinnbound_prover::tape::Tape;
use pinnbound_shared::language;
use pinnbound_shared::problem::Problem;
use pinnbound_shared::refusal::Refusal;

pub(crate) struct Subject {
    pub text: String,
    /// With its exact solutions, which stay here: the prover and the solvers never get them.
    pub problem: Problem,
    /// For each unknown that has one, from `t` to its exact solution's real and imaginary part.
    pub exact: Vec<Option<Tape>>,
    pub prepared: Arc<PreparedProblem>,
}

impl Subject {
    pub fn new(text: &str) -> Result<Arc<Self>, Refusal> {
        let problem = language::parse(text)?;
        let prepared = Arc::new(PreparedProblem::new(problem.clone())?);
        let exact = prepared.model().compile_functions(problem.unknowns.iter().map(|unknown| unknown.exact.as_ref()));
        Ok(Arc::new(Self { text: text.to_owned(), problem, exact, prepared }))
    }

    pub fn model(&self) -> &Arc<Model> {
        self.prepared.model()
    }
}
