//! Everything that is computed in plain floats and only then enclosed: bases, scales, anchors, subinterval edges and
//! the classical solution.
//!
//! Nothing here is trusted. Whatever these functions return, the bounds that are built on it are true, so a mistake
//! here may cost a proof but never makes one false. A reader who checks the proofs can skip this folder.

pub(crate) mod bases;
pub(crate) mod classical;
mod collocation;
mod qr_iteration;
pub(crate) mod shooting;
pub(crate) mod spacing;
pub(crate) mod spectrum;
