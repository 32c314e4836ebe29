//! Proven bounds for an equation in two variables on a rectangle. docs/pde-lemmas.md proves the lemmas named here.
//!
//! The rectangle is mapped onto the unit square, with axis 0 for space and axis 1 for time, or for Poisson's second
//! variable. Every cell's sides come from halving, so its corners are floats. Derivatives are in the problem's own variables.
//!
//! Each module uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | `rectangle`, `table`, `model` | Cells, bounds on a grid of them, and the problem with its hypotheses checked |
//! | `surface`, `spline`, `patches`, `network`, `lifted` | Functions whose error can be bounded |
//! | `cover`, `peak`, `defects` | Enclosures of the residual and of the mismatch in the conditions |
//! | `comparison`, `weights`, `barrier`, `wave`, `poisson` | From those to a bound on the error |
//! | [`guess`] | Classical solutions and weights in plain floats. A mistake there may cost a proof, but never makes one false |
//! | `classical`, `sharp`, `certificate` | Every number that is called proven |

mod barrier;
mod certificate;
mod classical;
mod comparison;
mod cover;
mod defects;
pub mod guess;
mod lifted;
mod model;
mod network;
mod patches;
mod peak;
mod poisson;
mod rectangle;
mod sharp;
mod spline;
mod surface;
mod table;
#[cfg(test)]
mod tests;
mod wave;
mod weights;

pub use self::certificate::{Cause, Certificate, PointBounds, ResidualBound};
pub use self::classical::PreparedProblem;
pub use self::model::{Condition, Corner, Kind, Model};
pub use self::network::Network;
pub use self::patches::{PatchSlab, Patches};
pub use self::surface::Slab;
pub use self::table::Table;

/// The axis of space.
pub const SPACE: usize = 0;
/// The axis of time.
pub const TIME: usize = 1;

/// The place of a derivative among `u`, `u_x`, `u_xx`, `u_t` and `u_tt`.
pub const fn derivative(axis: usize, order: usize) -> usize {
    if order == 0 { 0 } else { 2 * axis + order }
}
