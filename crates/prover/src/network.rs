//! Networks as plain data, and the approximate solution that is built from them.

use pinnbound_language::choices::Activation;
use pinnbound_language::problem::Ansatz;
use serde::{Deserialize, Serialize};

/// An approximate solution: all that the prover is told besides the problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    /// Without one, the outputs are the unknowns in order, each as real then imaginary part in a complex problem.
    pub ansatz: Option<Ansatz>,
    /// Increasing points inside the interval at which the next piece takes over; one fewer than the pieces.
    pub joints: Vec<f64>,
    /// From the interval's start to its end.
    pub pieces: Vec<Piece>,
}

/// The networks in charge between two joints. Their outputs are numbered through, in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// At least one.
    pub networks: Vec<Network>,
}

/// A fully connected network of one input, `(t - shift) * scale`, with the activation after each layer but the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// Is subtracted from `t`.
    pub shift: f64,
    /// Multiplies `t - shift`.
    pub scale: f64,
    /// Of the hidden layers.
    pub activation: Activation,
    /// From the input to the outputs.
    pub layers: Vec<Layer>,
}

/// An affine map.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// One row for each output, row after row, as in PyTorch.
    pub weights: Vec<f64>,
    /// One for each output.
    pub biases: Vec<f64>,
}
