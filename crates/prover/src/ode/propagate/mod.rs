//! From the size of a residual to a bound on the error: each method solves `e' = A(t) e + r` in magnitudes.
//!
//! | Problem | Method | Built from |
//! |---|---|---|
//! | Constant coefficients | `constant` | `comparison`, `flow` |
//! | One first-order equation | `varying` | `comparison` |
//! | Any other with initial values | `frames`, and `tube` if it is nonlinear | `lohner` or `frozen` |
//! | Conditions at several points | `shooting`, and `neighbourhood` if it is nonlinear | `lohner` |
//!
//! `lohner` is a chain of `link`s. Each is a short `step`, or on a stiff problem a `split_step` in a `split_frame`.

mod coefficients;
mod comparison;
mod complex;
mod constant;
mod flow;
mod frames;
mod frozen;
mod fundamental;
mod link;
mod lohner;
mod neighbourhood;
mod scales;
mod shooting;
mod split_frame;
mod split_step;
mod step;
mod stepper;
#[cfg(test)]
mod tests;
mod tube;
mod varying;

pub(super) use coefficients::Coefficients;
pub(super) use complex::{blocks, exact_blocks, growth_rates, moduli};
pub(super) use constant::ConstantCoefficients;
pub(super) use frames::{Linearisation, MovingFrames};
pub(super) use neighbourhood::Neighbourhood;
pub(super) use shooting::VerifiedShooting;
pub(super) use varying::VaryingRate;
