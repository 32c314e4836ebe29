//! Least squares for a chain of elements, each of which shares a node's unknowns with the next. One QR factorisation for each
//! element removes its own unknowns, and leaves a triangle of rows for the next.

use faer::{Mat, MatRef};
use pinnbound_checkpoint::checkpoint;

/// How the last node stands to the first.
pub(super) enum Closure {
    Open,
    /// They are one node.
    Shared,
    /// These rows join them, with columns for the last node, the first, and the right side.
    Joined(Mat<f64>),
}

pub(super) struct Chain {
    /// The unknowns of a node, and of an element's inside.
    node: usize,
    inside: usize,
    /// Those of the first node, if they are carried along to the end.
    carried: usize,
    /// Each unknown is drawn to zero with this share of its column's length.
    ridge: f64,
    /// For each element, the rows that give its removed unknowns.
    solved: Vec<Mat<f64>>,
    /// With columns for the next node, the carried one, and the right side.
    pending: Mat<f64>,
}

impl Chain {
    pub fn new(node: usize, inside: usize, is_ring: bool, ridge: f64) -> Self {
        let carried = if is_ring { node } else { 0 };
        Self { node, inside, carried, ridge, solved: Vec::new(), pending: Mat::zeros(0, node + carried + 1) }
    }

    /// `rows` has columns for the left node, the inside, the right node, and the right side.
    pub fn push(&mut self, rows: MatRef<f64>) {
        let Self { node, inside, carried, .. } = *self;
        let skipped = if self.solved.is_empty() { carried } else { 0 };
        let own = node + inside - skipped;
        let (width, earlier) = (own + node + carried + 1, self.pending.nrows());
        let ridge = if self.ridge > 0.0 { own } else { 0 };
        let mut matrix = Mat::<f64>::zeros((rows.nrows() + earlier + ridge).max(width), width);
        let mut place = |row: usize, column: usize, block: MatRef<f64>| {
            matrix.submatrix_mut(row, column, block.nrows(), block.ncols()).copy_from(block)
        };
        place(0, 0, rows.subcols(skipped, own + node));
        place(0, own + node, rows.subcols(0, skipped));
        place(0, width - 1, rows.subcols(rows.ncols() - 1, 1));
        if earlier > 0 {
            place(rows.nrows(), 0, self.pending.subcols(0, node));
            place(rows.nrows(), own + node, self.pending.subcols(node, carried + 1));
        }
        (0..ridge).for_each(|k| matrix[(rows.nrows() + earlier + k, k)] = self.ridge * matrix.col(k).norm_l2());
        let triangle = triangle(&matrix);
        self.pending = triangle.submatrix(own, own, node + carried, node + carried + 1).to_owned();
        self.solved.push(triangle.subrows(0, own).to_owned());
    }

    /// All unknowns, in order along the chain.
    pub fn solve(self, closure: Closure) -> Vec<f64> {
        let Self { node, carried, ridge, solved, pending, .. } = self;
        let last = match &closure {
            Closure::Open => pending,
            Closure::Shared => Mat::from_fn(2 * node, node + 1, |i, j| {
                pending[(i, node + j)] + if j < node { pending[(i, j)] } else { 0.0 }
            }),
            Closure::Joined(rows) => faer::concat![[pending], [rows]],
        };
        let count = last.ncols() - 1;
        let weight = |i: usize, j: usize| if i == j && i < count { ridge * last.col(j).norm_l2() } else { 0.0 };
        let drawn = Mat::from_fn(count + 1, count + 1, weight);
        let mut ends = back_substitute(triangle(&faer::concat![[last], [drawn]]).subrows(0, count), &[]);
        if matches!(closure, Closure::Shared) {
            ends.extend_from_within(..);
        }
        let (last, first) = ends.split_at(node);
        let mut blocks = vec![last.to_vec()];
        for rows in solved.iter().rev() {
            let known = [&blocks[blocks.len() - 1][..node], first].concat();
            let own = back_substitute(rows.as_ref(), &known);
            blocks.push(own);
        }
        blocks.push(first[..carried].to_vec());
        blocks.into_iter().rev().flatten().collect()
    }
}

fn triangle(matrix: &Mat<f64>) -> Mat<f64> {
    checkpoint(matrix.nrows() * matrix.ncols().pow(2));
    matrix.qr().thin_R().to_owned()
}

/// For a triangle with further columns for the `known` unknowns and the right side.
fn back_substitute(rows: MatRef<f64>, known: &[f64]) -> Vec<f64> {
    let count = rows.nrows();
    let mut values: Vec<f64> = rows.col(count + known.len()).iter().copied().collect();
    for column in (0..count + known.len()).rev() {
        let value = if column < count { values[column] / rows[(column, column)] } else { known[column - count] };
        values.iter_mut().zip(rows.col(column).iter()).take(column).for_each(|(own, entry)| *own -= entry * value);
        if column < count {
            values[column] = value;
        }
    }
    values
}
