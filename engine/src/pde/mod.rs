//! Runs and snapshots for an equation in two variables.

mod analysis;
mod frame;
mod hints;
mod idle_network;
mod import;
#[cfg(test)]
mod import_tests;
mod report;
mod run;
mod saved;
mod snapshot;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use pinnbound_language::parse_any;
use pinnbound_prover::pde::{Model, PreparedProblem, SPACE, TIME};
use pinnbound_prover::tape::Tape;
use pinnbound_shared::experiment::{Maxima, Settings};
use pinnbound_shared::problem::Problem;
use pinnbound_shared::refusal::{Kind, Refusal};

pub(crate) use self::import::certify;
pub(crate) use self::run::Run;
pub(crate) use self::saved::{FORMAT, verify};
pub(crate) use self::snapshot::{Recipe, Snapshot};

/// A problem as typed, as understood, and prepared for the prover.
pub(crate) struct Subject {
    text: String,
    /// With its exact solution, which stays here: the prover and the solvers never get it.
    problem: Problem,
    exact: Option<Tape>,
    prepared: Arc<PreparedProblem>,
}

impl Subject {
    fn new(text: &str, settings: &Settings) -> Result<Arc<Self>, Refusal> {
        settings.check()?;
        let problem = parse_any(text)?;
        let mut bare = problem.clone();
        let exact = bare.unknowns[0].exact.take();
        let prepared = Arc::new(PreparedProblem::new(bare)?);
        if settings.maxima == Maxima::Sampled {
            return Err(Refusal::new(
                Kind::Unsupported,
                "An equation in two variables has proven maxima only, not sampled ones.",
            ));
        }
        let exact = exact.map(|exact| prepared.model().compile(&[exact])).transpose()?;
        Ok(Arc::new(Self { text: text.into(), problem, exact, prepared }))
    }

    pub fn model(&self) -> &Model {
        self.prepared.model()
    }
}

/// So many equally spaced places in the unit interval, with both ends.
fn units(count: usize) -> Vec<f64> {
    (0..count).map(|k| k as f64 / (count - 1) as f64).collect()
}

/// So many places in the unit square: its corners, and then places all over it that keep step with no period.
fn scattered(count: usize) -> impl Iterator<Item = [f64; 2]> {
    const STRIDES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
    let inside = (1..).map(|k| STRIDES.map(|stride| (f64::from(k) * stride).fract()));
    [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].into_iter().chain(inside).take(count)
}

/// The point of the rectangle for a place in the unit square.
fn floats(model: &Model, unit: [f64; 2]) -> [f64; 2] {
    [SPACE, TIME].map(|axis| model.float(axis, unit[axis]))
}
