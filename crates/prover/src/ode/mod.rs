//! Bounds for an ordinary differential equation `x' = f(t, x)`: the residual is enclosed, and sent through the
//! equation that the error obeys.

mod approximation;
mod classical;
mod conditions;
mod error_bounds;
mod float_time;
mod margin;
mod maxima;
mod nonlinear_conditions;
mod norm_bounds;
mod pieces;
mod prepared;
mod propagate;
mod reduction;
mod remainder;
mod residual;
mod sliver;
mod sources;
mod strategy;

pub(crate) use self::approximation::Local;
pub use approximation::{Approximation, GraphCandidate};
pub(crate) use classical::ClassicalSolution;
pub(crate) use error_bounds::Query;
pub(crate) use margin::{Margins, cover};
pub use maxima::SystemNorm;
pub(crate) use maxima::maxima;
pub(crate) use norm_bounds::{BoundCurve, NormBounds, ProvenSpan};
pub use prepared::{PreparedProblem, Spectrum};
pub(crate) use residual::{ResidualCell, enclose_residual, sample_residual};
pub(crate) use sources::{ErrorSources, Jump, difference};
