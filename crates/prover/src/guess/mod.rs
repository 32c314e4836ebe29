//! Everything that is computed in plain floats and only then enclosed: bases, scales, anchors, subinterval edges and
//! the classical solution.
//!
//! Nothing here is trusted. Whatever these functions return, the bounds that are built on it are true, so a mistake
//! here may cost a proof but never makes one false. A reader who checks the proofs can skip this folder.

pub(crate) mod bases;
pub(crate) mod boundary;
pub(crate) mod classical;
mod collocation;
pub(crate) mod joints;
mod qr_iteration;
pub(crate) mod shooting;
pub(crate) mod spacing;
pub(crate) mod spectrum;
pub(crate) mod splitting;

use pinnbound_enclose::{Cell, TaylorModel};

/// The derivative of a Taylor model's polynomial at `t`, for drawing. A model that has given up its shape has none.
pub(crate) fn polynomial_slope(function: &TaylorModel, cell: Cell, t: f64) -> Option<f64> {
    (function.coefficients.len() > 1).then(|| slope(&function.coefficients, cell.position(t).mid) / cell.radius)
}

fn slope(coefficients: &[f64], s: f64) -> f64 {
    coefficients.iter().enumerate().skip(1).rev().fold(0.0, |sum, (k, coefficient)| sum * s + k as f64 * coefficient)
}
