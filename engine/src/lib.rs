//! Trains networks on differential equations and proves bounds on their error.

mod advice;
mod analysis;
mod arithmetic;
mod import;
mod model;
pub mod network;
#[cfg(test)]
mod oracle;
mod prover;
mod python;
mod refine;
mod run;
mod scales;
mod snapshot;
mod tape;
mod train;
mod words;

pub use import::{ImportOptions, certify};
pub use run::{Progress, Run, Seconds};
pub use snapshot::{Recipe, Report, Snapshot, VerifyError, verify};
