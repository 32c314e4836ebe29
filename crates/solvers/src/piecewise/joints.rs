//! The states at all joints that meet the conditions and leave the pieces the least error.

use nalgebra::{DMatrix, DVector};
use pinnbound_prover::model::Model;
use pinnbound_prover::solve_joints;

use super::features::Span;
use crate::linear_algebra::dense::magnitude;

/// Each piece's rows have columns for its left states, its right states and 1, and come with the sizes of
/// its states. The conditions' points must be joints.
pub(super) fn solve<'a>(
    model: &Model,
    pieces: impl Iterator<Item = (Span, &'a DMatrix<f64>, &'a [f64])>,
) -> Vec<DVector<f64>> {
    let n = model.states;
    let terms = || model.conditions.iter().flat_map(|condition| &condition.terms);
    let (mut anchors, mut sizes, mut chain) = (vec![model.start], Vec::<f64>::new(), Vec::new());
    for (span, rows, own_sizes) in pieces {
        if sizes.is_empty() {
            sizes.extend(own_sizes);
        }
        let is_anchor = span.end == model.end || terms().any(|term| term.time.mid == span.end);
        if is_anchor {
            anchors.push(span.end);
            sizes.extend(own_sizes);
        }
        chain.push((rows, is_anchor));
    }

    let unknowns = anchors.len() * n;
    let mut conditions = DMatrix::zeros(model.conditions.len(), unknowns + 1);
    for (row, condition) in model.conditions.iter().enumerate() {
        for term in &condition.terms {
            let distance = |anchor: &usize| (anchors[*anchor] - term.time.mid).abs();
            let anchor = (0..anchors.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            conditions[(row, anchor * n + term.state)] += term.coefficient.mid;
        }
        conditions[(row, unknowns)] = -condition.value.mid;
        // As strong as the pieces' rows and no stronger, or its rounding would drown them.
        let shares: Vec<f64> = conditions.row(row).iter().zip(&sizes).map(|(factor, size)| factor * size).collect();
        conditions.row_mut(row).unscale_mut(magnitude(&shares).max(f64::MIN_POSITIVE));
    }
    solve_joints(n, chain.into_iter(), &conditions)
}
