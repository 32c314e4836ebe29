//! The damped normal equations `(J M Jᵀ + λ I) z = r`, formed and factored a panel of columns at a time.

use faer::Mat;

use super::jacobian::Jacobian;
use crate::linear_algebra::cholesky::{Cholesky, NotPositive, PANEL};

pub(super) struct NormalEquations {
    /// Only the lower triangle is used.
    gram: Mat<f64>,
    /// Its columns that are done.
    formed: usize,
    pub cholesky: Cholesky,
}

impl NormalEquations {
    pub fn new() -> Self {
        Self { gram: Mat::new(), formed: 0, cholesky: Cholesky::new(0) }
    }

    pub fn begin(&mut self, rows: usize, parts: usize) {
        if self.gram.nrows() != parts || self.cholesky.size() != rows {
            self.gram = Mat::zeros(parts, parts);
            self.cholesky = Cholesky::new(rows);
        }
        self.formed = 0;
        self.cholesky.restart();
    }

    pub fn is_formed(&self) -> bool {
        self.formed == self.gram.nrows()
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
        self.cholesky.advance(self.gram.as_ref(), damping)
    }

    /// Adds each part past the rows to its own row and column, the last first.
    fn add_up_parts(&mut self, owners: &[usize]) {
        for (part, &row) in owners.iter().enumerate().skip(self.cholesky.size()).rev() {
            for other in 0..part {
                let addend = self.gram[(part, other)];
                self.gram[(row.max(other), row.min(other))] += if other == row { 2.0 * addend } else { addend };
            }
            self.gram[(row, row)] += self.gram[(part, part)];
        }
    }
}
