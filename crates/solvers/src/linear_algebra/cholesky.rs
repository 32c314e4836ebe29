//! The Cholesky factor of a damped Gram matrix, found a panel of columns at a time so that no slice of a run is long.
//! It is the left-looking block method, from faer's kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::Reborrow;
use faer::{Accum, Mat, MatRef, Par};
use pinnbound_checkpoint::checkpoint;

pub(crate) const PANEL: usize = 32;

/// Each diagonal entry is raised by this share of itself, which is about what rounding leaves of a Gram matrix.
const ROUNDING: f64 = 4e-15;

pub(crate) struct Cholesky {
    /// Only the lower triangle is used.
    factor: Mat<f64>,
    /// The columns that are done.
    done: usize,
}

/// Rounding has left the damped matrix without a factor.
pub(crate) struct NotPositive;

impl Cholesky {
    pub fn new(size: usize) -> Self {
        Self { factor: Mat::zeros(size, size), done: 0 }
    }

    pub fn size(&self) -> usize {
        self.factor.nrows()
    }

    pub fn is_done(&self) -> bool {
        self.done == self.size()
    }

    /// For another matrix or damping.
    pub fn restart(&mut self) {
        self.done = 0;
    }

    /// Factors the next panel of `matrix + damping I`, and returns the multiply-adds that it took.
    pub fn advance(&mut self, matrix: MatRef<f64>, damping: f64) -> Result<usize, NotPositive> {
        let (first, height) = (self.done, self.size() - self.done);
        let width = PANEL.min(height);
        checkpoint(height * width * first);
        let (done, rest) = self.factor.as_mut().subrows_mut(first, height).split_at_col_mut(first);
        let mut panel = rest.subcols_mut(0, width);
        panel.copy_from(matrix.submatrix(first, first, height, width));
        for column in 0..width {
            panel[(column, column)] += damping + ROUNDING * panel[(column, column)];
        }
        matmul(panel.as_mut(), Accum::Add, done.rb(), done.rb().subrows(0, width).transpose(), -1.0, Par::Seq);
        let (mut diagonal, below) = panel.split_at_row_mut(width);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, <_>::default()));
        cholesky_in_place(diagonal.as_mut(), <_>::default(), Par::Seq, MemStack::new(&mut scratch), <_>::default())
            .map_err(|_| NotPositive)?;
        solve_lower_triangular_in_place(diagonal.rb(), below.transpose_mut(), Par::Seq);
        self.done += width;
        Ok(height * width * (first + 3 * width))
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        // faer aligns its own matrices, so the order of its sums cannot depend on where `right` happens to lie.
        let mut column = Mat::from_fn(self.size(), 1, |row, _| right[row]);
        solve_lower_triangular_in_place(self.factor.as_ref(), column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.factor.transpose(), column.as_mut(), Par::Seq);
        column.col_as_slice(0).to_vec()
    }
}
