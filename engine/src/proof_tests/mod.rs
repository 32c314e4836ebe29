//! Tests of the prover as a whole.

mod claims;
mod hard_ends;
mod kinds;
mod known;
mod manufacture;
pub(crate) mod networks;
mod singular;
mod soundness;
mod statements;
mod truth;

use std::sync::Arc;

use pinnbound_shared::experiment::{Experiment, Settings};
use pinnbound_shared::wire::Ending;

use crate::network::Candidate;
use crate::run::{Progress, Run};
use crate::snapshot::Snapshot;
use crate::subject::Subject;

fn prove_with(text: &str, settings: &Settings, candidate: impl FnOnce(&Subject) -> Candidate) -> Snapshot {
    let subject = Subject::new(text).unwrap();
    Snapshot::new(&subject, settings, candidate(&subject), 0, 0).unwrap()
}

fn prove(text: &str, ansatz: &str) -> Snapshot {
    prove_with(text, &Settings::default(), |subject| networks::written(subject, ansatz))
}

/// The result of a run.
fn finish(text: &str, settings: Settings) -> (Arc<Snapshot>, Ending) {
    let (mut run, mut last) = (Run::new(&Experiment { problem: text.into(), settings }).unwrap(), None);
    run.every_frame(false);
    loop {
        match run.advance() {
            Progress::Frame(snapshot) => last = Some(snapshot),
            Progress::Ended(ending) => return (last.unwrap(), ending),
            Progress::Working => {}
        }
    }
}
