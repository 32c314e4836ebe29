//! Arithmetic that encloses its own rounding errors. It rests on IEEE 754 `+ - * / sqrt` and fused multiply-add,
//! rounded to nearest, and on nothing else.

mod ball;
mod elementary;
mod function;
mod interval;
mod jet;
mod matrix;
mod polynomial;
pub(crate) mod rounding;
mod series;
#[cfg(test)]
mod tests;

pub(crate) use ball::Ball;
pub(crate) use function::{Fault, Unary};
pub(crate) use interval::Interval;
pub(crate) use jet::{Jet, Switching};
pub(crate) use matrix::{BallMatrix, Magnitudes};
pub(crate) use polynomial::{Cell, Enclosure};
