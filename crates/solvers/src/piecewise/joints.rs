//! The states at all joints that meet the conditions and leave the pieces the least error, in time linear in the pieces.
//!
//! Between two points with conditions, the joints are eliminated one after another by orthogonal steps, which is stable
//! however the solutions grow or decay. A small dense problem remains for the states at those points.

use nalgebra::{DMatrix, DVector};

use super::features::Span;
use crate::linear_algebra::dense::magnitude;
use crate::linear_algebra::dense::{compress, substitute};
use pinnbound_prover::model::Model;

/// Each piece's rows have columns for its left states, its right states and 1, and come with the sizes of
/// its states. The conditions' points must be joints.
pub(super) fn solve<'a>(
    model: &Model,
    pieces: impl Iterator<Item = (Span, &'a DMatrix<f64>, &'a [f64])>,
) -> Vec<DVector<f64>> {
    let n = model.states;
    let terms = || model.conditions.iter().flat_map(|condition| &condition.terms);
    let (mut anchors, mut sizes) = (vec![model.start], Vec::<f64>::new());
    // For each stretch between anchors: its rows, and for each joint inside it the rows that give that joint's states.
    let mut stretches: Vec<(DMatrix<f64>, Vec<DMatrix<f64>>)> = Vec::new();
    let mut open: Option<(DMatrix<f64>, Vec<DMatrix<f64>>)> = None;
    for (span, rows, own_sizes) in pieces {
        if sizes.is_empty() {
            sizes.extend(own_sizes);
        }
        let stretch = match open.take() {
            None => (rows.clone(), Vec::new()),
            Some((carried, mut eliminated)) => {
                // The columns: this joint, the anchor behind it, the next joint, 1.
                let mut stack = DMatrix::zeros(4 * n + 2, 3 * n + 1);
                for (first_row, source, places) in [(0, &carried, [n, 0]), (2 * n + 1, rows, [0, 2 * n])] {
                    for (from, to, width) in [(0, places[0], n), (n, places[1], n), (2 * n, 3 * n, 1)] {
                        stack.view_mut((first_row, to), (2 * n + 1, width)).copy_from(&source.columns(from, width));
                    }
                }
                let triangle = compress(stack);
                eliminated.push(triangle.rows(0, n).into_owned());
                (triangle.view((n, n), (2 * n + 1, 2 * n + 1)).into_owned(), eliminated)
            }
        };
        if span.end == model.end || terms().any(|term| term.time.mid == span.end) {
            anchors.push(span.end);
            sizes.extend(own_sizes);
            stretches.push(stretch);
        } else {
            open = Some(stretch);
        }
    }

    let unknowns = anchors.len() * n;
    let mut system = DMatrix::zeros(model.conditions.len() + stretches.len() * (2 * n + 1), unknowns + 1);
    for (index, (rows, _)) in stretches.iter().enumerate() {
        let first_row = model.conditions.len() + index * (2 * n + 1);
        system.view_mut((first_row, index * n), (2 * n + 1, 2 * n)).copy_from(&rows.columns(0, 2 * n));
        system.view_mut((first_row, unknowns), (2 * n + 1, 1)).copy_from(&rows.column(2 * n));
    }

    for (row, condition) in model.conditions.iter().enumerate() {
        for term in &condition.terms {
            let distance = |anchor: &usize| (anchors[*anchor] - term.time.mid).abs();
            let anchor = (0..anchors.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            system[(row, anchor * n + term.state)] += term.coefficient.mid;
        }
        system[(row, unknowns)] = -condition.value.mid;
        // As strong as the pieces' rows and no stronger, or its rounding would drown them.
        let shares: Vec<f64> = system.row(row).iter().zip(&sizes).map(|(factor, size)| factor * size).collect();
        system.row_mut(row).unscale_mut(magnitude(&shares).max(f64::MIN_POSITIVE));
    }
    let at_anchors = substitute(&compress(system), unknowns, &DVector::from_element(1, 1.0));

    let mut joints = vec![at_anchors.rows(unknowns - n, n).into_owned()];
    for (index, (_, eliminated)) in stretches.iter().enumerate().rev() {
        let anchor = at_anchors.rows(index * n, n).into_owned();
        for rows in eliminated.iter().rev() {
            let known = anchor.iter().chain(&joints[joints.len() - 1]).copied().chain([1.0]);
            joints.push(substitute(rows, n, &DVector::from_iterator(2 * n + 1, known)));
        }
        joints.push(anchor);
    }
    joints.reverse();
    joints
}
