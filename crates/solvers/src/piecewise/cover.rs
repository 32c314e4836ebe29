//! Pieces from end to end of the interval, and the limits on them.

use pinnbound_prover::model::Model;

use super::collocation;
use super::features::{Fitted, Goal};

/// The most weights in all, and the most pieces.
const MOST_WEIGHTS: usize = 2_000_000;
const MOST_PIECES: usize = 10_000;

#[derive(Default)]
pub(super) struct Cover {
    pub pieces: Vec<Fitted>,
    pub limit: Option<Limit>,
}

/// Why the pieces are poor from some time on.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// No piece was short enough.
    Singular(f64),
    /// No more are allowed.
    Pieces(f64),
}

pub(super) fn most_pieces(model: &Model, goal: &Goal) -> usize {
    MOST_PIECES.min(MOST_WEIGHTS / (model.orders.len() * (2 * goal.pairs + 1)))
}

/// A piece's error cannot be told from rounding below this.
pub fn finest_tolerance(model: &Model) -> f64 {
    1e-14 * collocation::cancellation(model)
}
