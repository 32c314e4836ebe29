//! The families of equation that the paper treats, and the one rule that sorts a problem into them.

use serde::{Deserialize, Serialize};

/// A kind of problem. The first four are the paper's, and have all their conditions at one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// `u' + c u = f`.
    FirstOrder,
    /// One equation of higher order, with constant coefficients.
    HigherOrder,
    /// `u' + A u = f`, with a constant matrix.
    System,
    /// `u' + p(t) u = f`.
    Varying,
    /// Any other linear problem.
    Linear,
    /// Any problem that is not linear.
    Nonlinear,
}

/// What decides a problem's family.
#[derive(Clone, Copy)]
pub struct Structure {
    /// In the unknowns and their derivatives.
    pub is_linear: bool,
    /// All conditions stand at one point.
    pub has_initial_values: bool,
    /// Only the forcing may vary.
    pub has_constant_coefficients: bool,
    /// There is one unknown.
    pub is_scalar: bool,
    /// No second derivative appears.
    pub is_first_order: bool,
}

impl Structure {
    /// The narrowest family that has this structure.
    pub fn family(self) -> Family {
        match self {
            Self { is_linear: false, .. } => Family::Nonlinear,
            Self { has_initial_values: false, .. } => Family::Linear,
            Self { has_constant_coefficients: true, is_scalar: true, is_first_order: true, .. } => Family::FirstOrder,
            Self { has_constant_coefficients: true, is_scalar: true, .. } => Family::HigherOrder,
            Self { has_constant_coefficients: true, is_first_order: true, .. } => Family::System,
            Self { is_scalar: true, is_first_order: true, .. } => Family::Varying,
            _ => Family::Linear,
        }
    }
}
