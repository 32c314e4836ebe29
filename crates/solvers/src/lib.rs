//! The sources of a candidate solution. None of this is trusted: the prover judges whatever they return.
//!
//! This is a part of `pinnbound-engine`, not a public interface: any release may change it. docs/training.md describes
//! the methods. Each works in short pieces, and counts their cost in multiply-adds.
#![warn(missing_docs)]

pub mod adam;
pub mod gauss_newton;
pub mod import;
mod kernel;
mod linear_algebra;
pub mod pde;
pub mod piecewise;
mod scales;
mod traits;

pub use kernel::Architecture;
pub use linear_algebra::prepare_thread;
pub use traits::Traits;

#[cfg(test)]
fn model_of(text: &str) -> std::sync::Arc<pinnbound_prover::model::Model> {
    pinnbound_prover::model::Model::new(pinnbound_language::parse(text).unwrap()).unwrap().into()
}
