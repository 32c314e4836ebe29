//! The damped normal equations `(J M Jᵀ + λ I) z = r`, formed and factored a panel of columns at a time, so that no
//! slice of a run is long. The factorisation is the left-looking block Cholesky, from faer's kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::Reborrow;
use faer::{Accum, Mat, Par};

use super::jacobian::Jacobian;

const PANEL: usize = 32;

/// Each diagonal entry is raised by this share of itself, which is about what rounding leaves of the Gram matrix.
const ROUNDING: f64 = 4e-15;

pub(super) struct NormalEquations {
    rows: usize,
    /// Only the lower triangles are used.
    gram: Mat<f64>,
    factor: Mat<f64>,
    /// The columns of each that are done.
    formed: usize,
    factored: usize,
}

/// Rounding has left the damped matrix without a Cholesky factor.
pub(super) struct NotPositive;

impl NormalEquations {
    pub fn new() -> Self {
        Self { rows: 0, gram: Mat::new(), factor: Mat::new(), formed: 0, factored: 0 }
    }

    pub fn begin(&mut self, rows: usize, parts: usize) {
        if self.gram.nrows() != parts || self.rows != rows {
            self.gram = Mat::zeros(parts, parts);
            self.factor = Mat::zeros(rows, rows);
        }
        self.rows = rows;
        self.formed = 0;
        self.factored = 0;
    }

    pub fn is_formed(&self) -> bool {
        self.formed == self.gram.nrows()
    }

    pub fn is_factored(&self) -> bool {
        self.factored == self.rows
    }

    /// For another damping.
    pub fn discard_factor(&mut self) {
        self.factored = 0;
    }

    /// Forms the next panel, and returns the multiply-adds that it took.
    pub fn form(&mut self, jacobian: &mut Jacobian) -> usize {
        let (first, height) = (self.formed, self.gram.nrows() - self.formed);
        let width = PANEL.min(height);
        jacobian.gram_panel(first, self.gram.submatrix_mut(first, first, height, width));
        self.formed += width;
        if self.is_formed() {
            self.add_up_parts(jacobian.owners());
        }
        height * width * jacobian.entry_work()
    }

    /// Factors the next panel, and returns the multiply-adds that it took.
    pub fn factor(&mut self, damping: f64) -> Result<usize, NotPositive> {
        let (first, height) = (self.factored, self.rows - self.factored);
        let width = PANEL.min(height);
        let (done, rest) = self.factor.as_mut().subrows_mut(first, height).split_at_col_mut(first);
        let mut panel = rest.subcols_mut(0, width);
        panel.copy_from(self.gram.submatrix(first, first, height, width));
        for column in 0..width {
            panel[(column, column)] += damping + ROUNDING * panel[(column, column)];
        }
        matmul(panel.as_mut(), Accum::Add, done.rb(), done.rb().subrows(0, width).transpose(), -1.0, Par::Seq);
        let (mut diagonal, below) = panel.split_at_row_mut(width);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, <_>::default()));
        cholesky_in_place(diagonal.as_mut(), <_>::default(), Par::Seq, MemStack::new(&mut scratch), <_>::default())
            .map_err(|_| NotPositive)?;
        solve_lower_triangular_in_place(diagonal.rb(), below.transpose_mut(), Par::Seq);
        self.factored += width;
        Ok(height * width * (first + 3 * width))
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        // faer aligns its own matrices, so the order of its sums cannot depend on where `right` happens to lie.
        let mut column = Mat::from_fn(self.rows, 1, |row, _| right[row]);
        solve_lower_triangular_in_place(self.factor.as_ref(), column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.factor.transpose(), column.as_mut(), Par::Seq);
        column.col_as_slice(0).to_vec()
    }

    /// Adds each part past the rows to its own row and column, the last first.
    fn add_up_parts(&mut self, owners: &[usize]) {
        for (part, &row) in owners.iter().enumerate().skip(self.rows).rev() {
            for other in 0..part {
                let addend = self.gram[(part, other)];
                self.gram[(row.max(other), row.min(other))] += if other == row { 2.0 * addend } else { addend };
            }
            self.gram[(row, row)] += self.gram[(part, part)];
        }
    }
}
