//! The recursion `y_(k+1) = R_k y_k + ζ_k` with upper triangular `R_k`, where each row is given at a node of its own.
//!
//! That node is the row's anchor. Row `i` involves only the rows after it, so the rows are solved from the last to the
//! first, each outward from its anchor. Any anchors are valid. Good ones follow no mode in the direction in which it grows.

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::{BoundVector, Unrounded, UpperBound};

use crate::tiling::Direction;

pub(crate) struct AnchoredRecursion<'a> {
    /// `R_k`, which leads from node `k` to node `k + 1`.
    pub transitions: Vec<&'a DMatrix<f64>>,
    /// For each row.
    pub anchors: &'a [usize],
}

impl AnchoredRecursion<'_> {
    /// The solution at each node in floats, with these values at the anchors and `ζ = forcing`.
    pub fn solve(&self, at_anchors: &[f64], forcing: &[DVector<f64>]) -> Vec<DVector<f64>> {
        let size = self.anchors.len();
        let mut y = vec![DVector::zeros(size); self.transitions.len() + 1];
        for row in (0..size).rev() {
            y[self.anchors[row]][row] = at_anchors[row];
            for (k, direction) in self.steps_outward(row) {
                let transition = self.transitions[k];
                let coupled: f64 = (row + 1..size).map(|j| transition[(row, j)] * y[k][j]).sum();
                let others = forcing[k][row] + coupled;
                match direction {
                    Direction::Forward => y[k + 1][row] = transition[(row, row)] * y[k][row] + others,
                    Direction::Backward => y[k][row] = (y[k + 1][row] - others) / transition[(row, row)],
                }
            }
        }
        y
    }

    /// Lemma 12. If `y` is zero at the anchors and `|ζ_k| ≤ forcing[k]`, then `|y_k|` is at most entry `k` of this.
    pub fn bound(&self, forcing: &[BoundVector]) -> Vec<BoundVector> {
        let size = self.anchors.len();
        let mut y = vec![BoundVector::zeros(size); self.transitions.len() + 1];
        for row in (0..size).rev() {
            for (k, direction) in self.steps_outward(row) {
                let entry = |column: usize| UpperBound::of(self.transitions[k][(row, column)]);
                let coupled: Unrounded = (row + 1..size).map(|j| entry(j) * y[k][j]).sum();
                let others = (forcing[k][row] + coupled).up_after(size + 2);
                match direction {
                    Direction::Forward => y[k + 1][row] = (entry(row) * y[k][row] + others).up(),
                    Direction::Backward => y[k][row] = y[k + 1][row].plus_over(others, entry(row).get()).up(),
                }
            }
        }
        y
    }

    /// The steps from a row's anchor to the last node, and then those back to the first.
    fn steps_outward(&self, row: usize) -> impl Iterator<Item = (usize, Direction)> + use<> {
        let anchor = self.anchors[row];
        let forward = (anchor..self.transitions.len()).map(|k| (k, Direction::Forward));
        forward.chain((0..anchor).rev().map(|k| (k, Direction::Backward)))
    }
}
