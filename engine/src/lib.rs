//! Trains networks on differential equations and proves bounds on their error.

mod analysis;
mod arithmetic;
mod model;
pub mod network;
mod prover;
mod snapshot;
mod tape;
mod words;

pub use snapshot::{Recipe, Report, Snapshot, VerifyError, verify};
