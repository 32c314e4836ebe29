//! The engine's public types. Each hands its work to the path for one variable, or to its sibling for two.

mod run;
mod snapshot;

use pinnbound_language::is_partial;
use pinnbound_prover::network::Candidate;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::Refusal;
use pinnbound_solvers::import::ImportOptions;

pub use self::run::{Progress, Run};
pub use self::snapshot::{Recipe, Snapshot};
use crate::snapshot::VerifyError;
use crate::{import, pde};

enum Either<Ode, Pde> {
    Ode(Ode),
    Pde(Pde),
}

/// The same expression for either path.
macro_rules! either {
    ($which:expr, $own:ident => $result:expr) => {
        match $which {
            Either::Ode($own) => $result,
            Either::Pde($own) => $result,
        }
    };
}
use either;

/// Proves bounds for any candidate of one variable. Of the settings, only those about bounds are used.
pub fn prove(experiment: &Experiment, candidate: Candidate) -> Result<Snapshot, Refusal> {
    import::prove(experiment, candidate).map(Snapshot::of_ode)
}

/// Proves bounds for the networks in `files`: ONNX graphs, or safetensors files of PyTorch state dicts.
///
/// The outputs of several files are numbered through, in order. A graph that keeps its weights apart takes them from the
/// file after it.
pub fn certify(experiment: &Experiment, files: &[&[u8]], options: &ImportOptions) -> Result<Snapshot, Refusal> {
    if is_partial(&experiment.problem) {
        pde::certify(experiment, files, options).map(Snapshot::of_pde)
    } else {
        import::certify(experiment, files, options).map(Snapshot::of_ode)
    }
}

/// Proves a run file's claims again, from its problem and weights alone.
pub fn verify(bytes: &[u8]) -> Result<Snapshot, VerifyError> {
    if crate::snapshot::format_of(bytes)? == pde::FORMAT {
        pde::verify(bytes).map(Snapshot::of_pde)
    } else {
        crate::snapshot::verify(bytes).map(Snapshot::of_ode)
    }
}
