//! Networks as plain data, and the approximate solution that is built from them.

use pinnbound_shared::experiment::Activation;
use pinnbound_shared::problem::Ansatz;
use serde::{Deserialize, Serialize};

/// An approximate solution: all that the prover is told besides the problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    /// Without one, the outputs are the unknowns in order, each as real then imaginary part in a complex problem.
    pub ansatz: Option<Ansatz>,
    /// Increasing points inside the interval at which the next piece takes over; one fewer than the pieces.
    pub joints: Vec<f64>,
    pub pieces: Vec<Piece>,
}

/// The networks in charge between two joints. Their outputs are numbered through, in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    pub networks: Vec<Network>,
}

/// A fully connected network of one input, `(t - shift) * scale`, with the activation after each layer but the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub shift: f64,
    pub scale: f64,
    pub activation: Activation,
    pub layers: Vec<Layer>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// One row for each output, row after row, as in PyTorch.
    pub weights: Vec<f64>,
    /// One for each output.
    pub biases: Vec<f64>,
}
