//! Refuses what the engine cannot do yet.

use pinnbound_engine::Snapshot;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::{Kind, Refusal};

#[derive(Default)]
pub struct ImportOptions {
    pub ansatz: Option<String>,
    pub input: Option<String>,
}

pub fn certify(_: &Experiment, _: &[&[u8]], _: &ImportOptions) -> Result<Snapshot, Refusal> {
    Err(Refusal::new(Kind::Unsupported, "This build cannot import networks."))
}

pub fn python(_: &Snapshot) -> Result<String, Refusal> {
    Err(Refusal::new(Kind::Unsupported, "This build cannot export Python."))
}
