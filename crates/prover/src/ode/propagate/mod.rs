//! From the size of a residual to a bound on the error: each method solves `e' = A(t) e + r` in magnitudes.
//!
//! | Problem | Method | Built from |
//! |---|---|---|
//! | Constant coefficients | `constant` | `comparison`, `flow` |
//! | One first-order equation | `varying` | `comparison` |
//! | Any other with initial values | `frames`, and `tube` if it is nonlinear | `lohner` or `frozen` |
//! | Conditions at several points | `shooting`, and `neighbourhood` if it is nonlinear | `lohner` |

mod coefficients;
mod comparison;
mod complex;
mod constant;
mod flow;
mod frames;
mod frozen;
mod fundamental;
mod lohner;
mod neighbourhood;
mod shooting;
mod step;
mod stepper;
#[cfg(test)]
mod tests;
mod tube;
mod varying;

pub(super) use coefficients::Coefficients;
pub(super) use constant::ConstantCoefficients;
pub(super) use frames::{Linearisation, MovingFrames};
pub(super) use neighbourhood::Neighbourhood;
pub(super) use shooting::VerifiedShooting;
pub(super) use varying::VaryingRate;
