//! Tests of the prover as a whole.

mod known;
mod manufacture;
pub(crate) mod networks;
mod soundness;
