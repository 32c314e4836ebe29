//! The states at the joints of a chain of pieces that leave the least error, in time linear in the pieces.
//!
//! Between two anchors, the joints are eliminated one after another by orthogonal steps, which is stable however the
//! solutions grow or decay. A small dense problem remains for the states at the anchors, where the conditions stand.

use nalgebra::{DMatrix, DVector};
use pinnbound_checkpoint::checkpoint;

/// Some pieces in a row.
struct Stretch {
    /// With columns for the states at its left end, those at its right end, and 1.
    rows: DMatrix<f64>,
    /// For each joint inside it, the rows that give that joint's states.
    eliminated: Vec<DMatrix<f64>>,
}

/// Each piece's rows have columns for its `n` left states, its right states and 1, and come with whether it ends at an
/// anchor, as the last must. The `conditions` have columns for the states at each anchor, the start included, and 1.
pub fn solve_joints<'a>(
    n: usize,
    pieces: impl Iterator<Item = (&'a DMatrix<f64>, bool)>,
    conditions: &DMatrix<f64>,
) -> Vec<DVector<f64>> {
    let (mut stretches, mut open) = (Vec::new(), None::<Stretch>);
    for (rows, is_anchor) in pieces {
        checkpoint(30 * n.pow(3));
        open = Some(match open {
            None => Stretch { rows: rows.clone(), eliminated: Vec::new() },
            Some(stretch) => stretch.joined(rows, n),
        });
        stretches.extend(open.take_if(|_| is_anchor));
    }

    let unknowns = (stretches.len() + 1) * n;
    let mut first_row = conditions.nrows();
    let count = first_row + stretches.iter().map(|stretch| stretch.rows.nrows()).sum::<usize>();
    let mut system = conditions.clone().resize_vertically(count, 0.0);
    for (index, Stretch { rows, .. }) in stretches.iter().enumerate() {
        system.view_mut((first_row, index * n), (rows.nrows(), 2 * n)).copy_from(&rows.columns(0, 2 * n));
        system.view_mut((first_row, unknowns), (rows.nrows(), 1)).copy_from(&rows.column(2 * n));
        first_row += rows.nrows();
    }
    let at_anchors = substitute(&compress(system), unknowns, &DVector::from_element(1, 1.0));

    let mut joints = vec![at_anchors.rows(unknowns - n, n).into_owned()];
    for (index, stretch) in stretches.iter().enumerate().rev() {
        let anchor = at_anchors.rows(index * n, n).into_owned();
        for rows in stretch.eliminated.iter().rev() {
            let known = anchor.iter().chain(&joints[joints.len() - 1]).copied().chain([1.0]);
            joints.push(substitute(rows, n, &DVector::from_iterator(2 * n + 1, known)));
        }
        joints.push(anchor);
    }
    joints.reverse();
    joints
}

impl Stretch {
    fn joined(mut self, next: &DMatrix<f64>, n: usize) -> Self {
        // The columns: the joint between them, the anchor behind it, the next joint, 1.
        let count = self.rows.nrows() + next.nrows();
        let mut stack = DMatrix::zeros(count, 3 * n + 1);
        for (first_row, source, places) in [(0, &self.rows, [n, 0]), (self.rows.nrows(), next, [0, 2 * n])] {
            for (from, to, width) in [(0, places[0], n), (n, places[1], n), (2 * n, 3 * n, 1)] {
                stack.view_mut((first_row, to), (source.nrows(), width)).copy_from(&source.columns(from, width));
            }
        }
        let triangle = compress(stack);
        self.eliminated.push(triangle.rows(0, n).into_owned());
        self.rows = triangle.view((n, n), ((count - n).min(2 * n + 1), 2 * n + 1)).into_owned();
        self
    }
}

/// As few rows as give every combination of the columns the same length: the triangular factor, made square.
pub fn compress(mut rows: DMatrix<f64>) -> DMatrix<f64> {
    // Columns of any scale, without overflow in their squares.
    let mut units = Vec::new();
    for mut column in rows.column_iter_mut() {
        let finite = column.iter().filter(|value| value.is_finite());
        let unit = finite.fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        column /= unit;
        units.push(unit);
    }
    let mut triangle = rows.qr().unpack_r().resize_vertically(units.len(), 0.0);
    triangle.column_iter_mut().zip(units).for_each(|(mut column, unit)| column *= unit);
    triangle
}

/// The first `count` unknowns that make the first `count` triangular rows vanish, given the rest; zeros if none do.
fn substitute(rows: &DMatrix<f64>, count: usize, known: &DVector<f64>) -> DVector<f64> {
    let right = -(rows.view((0, count), (count, known.len())) * known);
    let solution = rows.view((0, 0), (count, count)).solve_upper_triangular(&right);
    solution.filter(|values| values.iter().all(|value| value.is_finite())).unwrap_or_else(|| DVector::zeros(count))
}
