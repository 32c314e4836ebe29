//! Arithmetic that encloses its own rounding errors. It rests on IEEE 754 `+ - * / sqrt` and fused multiply-add,
//! rounded to nearest, and on nothing else.
//!
//! This is a part of `pinnbound-engine`, not a public interface: any release may change it.
//!
//! | Type | Holds |
//! |---|---|
//! | [`Ball`], [`Interval`], [`BallMatrix`] | A real number or matrix that is known to lie in a range |
//! | [`UpperBound`], [`BoundVector`], [`BoundMatrix`] | Upper bounds on magnitudes |
//! | [`Jet`] | A function and its derivatives on a [`Cell`] |
//! | [`TaylorModel`] | A function on a cell, as a polynomial and a remainder |
//! | [`Bivariate`], [`Polynomial`] | The same for a function of two variables |
#![warn(missing_docs)]

mod ball;
mod ball_matrix;
mod bivariate;
mod bound_matrix;
mod elementary;
mod function;
mod interval;
mod jet;
mod precise;
mod rounding;
mod series;
mod table;
mod taylor_model;
#[cfg(test)]
mod tests;
mod upper_bound;

pub use ball::Ball;
pub use ball_matrix::BallMatrix;
pub use bivariate::{Bivariate, Part, Polynomial, Series};
pub use bound_matrix::{BoundMatrix, BoundVector};
pub use function::{Fault, Unary};
pub use interval::Interval;
pub use jet::{Jet, Switching};
pub use precise::{LEADING, LeadingTerms, Precise};
pub use rounding::{down, higher, highest, length_down};
pub use table::Table;
pub use taylor_model::{Cell, TaylorModel};
pub use upper_bound::{Unrounded, UpperBound};
