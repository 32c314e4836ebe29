//! A frame of an equation in two variables, on a grid for the screen.

use serde::{Deserialize, Serialize};

use crate::frame::Curve;

/// A slice's time is counted in this many equal steps, from the start to the end.
pub const LAST_SLICE: usize = 32;
/// The slice that is shown until another is chosen: early, while a solution that decays can still be seen.
pub const USUAL_SLICE: usize = 8;

/// Each curve has a value for each point, with the time changing fastest. In Poisson's equation, the second variable stands
/// for the time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Field {
    /// The name of the variable of space.
    pub variable: String,
    /// Equally spaced, from end to end.
    pub x: Vec<f64>,
    /// Likewise.
    pub t: Vec<f64>,
    /// The network, to about seven digits of its size.
    pub solution: Curve,
    /// With its sign, to three digits.
    pub residual: Curve,
    /// The network minus the true solution, to three digits. Empty if that is not known.
    pub error: Curve,
    /// For each of the frame's bounds, its value, rounded up. One that is not proven is empty.
    pub bounds: Vec<Curve>,
}

impl Field {
    /// A curve's values along space, at the time with this index.
    pub fn slice(&self, curve: &[f64], time: usize) -> Vec<f64> {
        curve.iter().skip(time).step_by(self.t.len().max(1)).copied().collect()
    }
}
