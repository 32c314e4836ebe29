//! From a problem and any candidate solution to a [`Certificate`]: proven bounds on the candidate's error.
//!
//! This is a part of `pinnbound-engine`, not a public interface: any release may change it. It knows nothing of
//! training or of charts, and never sees an exact solution. docs/guarantees.md says what is claimed, and
//! docs/lemmas.md proves the lemmas that the comments here refer to.
//!
//! Each module uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | [`tape`], [`model`], [`network`], [`graph`] | A problem as real first-order equations, and a candidate as plain data |
//! | `stop`, `tiling`, `basis`, `chain`, `piece`, `recursion` | Causes, cells that cover an interval, and building blocks of the proofs |
//! | `guess` | What is computed in plain floats and then enclosed. A mistake there may cost a proof, but never makes one false |
//! | `ode` | The residual's enclosure, and the bounds that follow from it |
//! | `certificate` | Every number that is called proven |
//! | [`pde`] | All of this again for an equation in two variables, over the arithmetics of [`number`] |
//!
//! ```
//! use std::sync::Arc;
//!
//! use pinnbound_language::choices::{Activation, Norm, Spacing};
//! use pinnbound_prover::network::{Candidate, Layer, Network, Piece};
//! use pinnbound_prover::{Approximation, Certificate, PreparedProblem, Wanted};
//!
//! // The line u = t, as a network with no hidden layer, against the solution sin(t).
//! let problem = Arc::new(PreparedProblem::new(pinnbound_language::parse("u' = cos(t); u(0) = 0; t in [0, 1]")?)?);
//! let layers = vec![Layer { weights: vec![1.0], biases: vec![0.0] }];
//! let networks = vec![Network { shift: 0.0, scale: 1.0, activation: Activation::Tanh, layers }];
//! let candidate = Candidate { ansatz: None, joints: vec![], pieces: vec![Piece { networks }] };
//! let approximation = Arc::new(Approximation::new(problem.model(), candidate)?);
//!
//! let wanted = Wanted { norm: Norm::Two, counts: &[10], spacing: Spacing::Equal };
//! let summary = Certificate::new(&problem, &approximation, wanted).summary();
//! let error = 1.0 - 1.0_f64.sin();
//! assert!(summary.error_at_least <= Some(error) && error <= summary.largest_bound.ok_or("no bound")?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod basis;
mod certificate;
mod chain;
pub mod graph;
mod guess;
pub mod model;
pub mod network;
pub mod number;
mod ode;
pub mod pde;
mod piece;
mod recursion;
mod stop;
pub mod tape;
mod tiling;

pub use certificate::{
    Assessment, Certificate, Coverage, DrawnBound, DrawnSharpBound, PointBound, PointReport, PointSharpBound, Reading,
    ResidualPeak, Shares, Staircase, Summary, Wanted, WorkCounts,
};
pub use guess::joints::{compress, solve_joints};
pub use ode::{Approximation, GraphCandidate, PreparedProblem, Spectrum, SystemNorm};
pub use stop::Stop;
pub use tiling::equal_spacing;
