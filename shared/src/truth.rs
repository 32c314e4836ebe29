//! The true solution beside a frame, from the exact solution if one is given, and otherwise from the classical one.

use serde::{Deserialize, Serialize};

use crate::field::Field;
use crate::frame::{Curve, Frame};

/// Its curves have one value for each of the frame's points. A component is a real unknown, or the real and then the
/// imaginary part of a complex one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Truth {
    /// The classical solution's components. Empty if the frame has an exact solution that is not refuted.
    pub solution: Vec<Curve>,
    /// For each component, the network minus the true solution, to six digits.
    pub error: Vec<Curve>,
    /// At least the largest magnitude of any unknown, as far as the proof reaches.
    pub size_at_most: Option<f64>,
    /// Present for one real unknown of higher order.
    pub slope: Option<Slope>,
    /// What else is proven of the solution, in whole sentences: its unknown constants, and how far off any other lies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remark: Option<String>,
    /// Present for an equation in two variables, whose frame shows the middle of space, and the bounds' maxima over it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<Field>,
    /// Present for a network whose file does not record its wiring: what that was taken to be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assumed_wiring: Option<String>,
}

/// The unknown's derivative.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slope {
    /// The network's.
    pub network: Curve,
    /// The classical solution's.
    pub solution: Curve,
    /// A bound on its error for each of the frame's bounds. One that could not be found is empty.
    pub bounds: Vec<Curve>,
}

impl Truth {
    /// The sentence that an export carries if the wiring was assumed.
    pub fn assumption(&self) -> Option<String> {
        self.assumed_wiring.as_ref().map(|wiring| format!("The network was assumed to be {wiring}."))
    }

    /// One component of the true solution.
    pub fn component<'a>(&'a self, frame: &'a Frame, component: usize) -> Option<&'a Curve> {
        let exact =
            || frame.solution.iter().flat_map(|trace| [&trace.exact_re, &trace.exact_im]).flatten().nth(component);
        self.solution.get(component).or_else(|| exact().filter(|_| frame.error.is_some()))
    }

    /// Whether the error is proven to exceed a tenth of the solution's size. A solution of zero has no size to judge by.
    pub fn is_missed_by(&self, frame: &Frame) -> bool {
        let (error, size) = (frame.verdict.error_at_least.unwrap_or(0.0), self.size_at_most.unwrap_or(f64::INFINITY));
        // Rounding keeps the order of two numbers, so the exact product is above the size too.
        10.0 * error > size && frame.verdict.size > Some(0.0)
    }
}
