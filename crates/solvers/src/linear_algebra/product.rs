//! Matrix products: a register-blocked loop for narrow layers, and nalgebra's tuned one on threads for wide layers.
//!
//! Each entry of a result is summed by one thread in one fixed order, so the thread count never shows in it.

use nalgebra::{DMatrixView, DMatrixViewMut, Dyn};
use pinnbound_checkpoint::checkpoint;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::lanes::WIDEST;

/// The shortest side from which packing the factors, as the library does, pays for itself.
const WIDE: usize = 96;

/// `result = left * right`, or `result += left * right`. `result` and `right` are stored row after row.
pub(crate) struct Product<'a> {
    pub result: &'a mut [f64],
    pub accumulate: bool,
    pub left: Strided<'a>,
    pub right: &'a [f64],
    /// Of `result` and `right`: a multiple of the widest vector.
    pub columns: usize,
}

/// A matrix whose entry `(i, k)` is `values[i * row_step + k * column_step]`.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'a> {
    values: &'a [f64],
    row_step: usize,
    column_step: usize,
}

impl<'a> Strided<'a> {
    /// A matrix stored row after row.
    pub fn rows(values: &'a [f64], length: usize) -> Self {
        Self { values, row_step: length, column_step: 1 }
    }

    /// A matrix stored column after column.
    pub fn columns(values: &'a [f64], length: usize) -> Self {
        Self { values, row_step: 1, column_step: length }
    }
}

impl Product<'_> {
    pub fn run(self, arch: Arch, threads: usize) {
        let (rows, depth) = (self.result.len() / self.columns, self.right.len() / self.columns);
        checkpoint(rows * depth * self.columns / 4);
        if self.columns < WIDE || rows.max(depth) < WIDE || rows.min(depth) < 4 * WIDEST {
            return arch.dispatch(self);
        }
        let Self { result, accumulate, left, right, columns } = self;
        // nalgebra stores by columns, so it is given the transposed product.
        let share = |first_row: usize, result: &mut [f64]| {
            let rows = result.len() / columns;
            let left = DMatrixView::from_slice_with_strides_generic(
                &left.values[first_row * left.row_step..],
                Dyn(depth),
                Dyn(rows),
                Dyn(left.column_step),
                Dyn(left.row_step),
            );
            let right = DMatrixView::from_slice(right, columns, depth);
            DMatrixViewMut::from_slice(result, columns, rows).gemm(1.0, &right, &left, f64::from(u8::from(accumulate)));
        };
        // The last share takes the remainder: a sliver of its own would be summed by another routine.
        let shares = threads.min(rows / (2 * WIDEST)).max(1);
        let rows_each = rows / shares / WIDEST * WIDEST;
        let (equal, last) = result.split_at_mut((shares - 1) * rows_each * columns);
        if shares == 1 {
            return share(0, last);
        }
        let parts = equal.par_chunks_mut(rows_each * columns).chain([last]);
        parts.enumerate().for_each(|(index, part)| share(index * rows_each, part));
    }

    #[inline(always)]
    fn rows<S: Simd, const ROWS: usize>(&mut self, simd: S, row: usize) {
        let vectors = self.columns / S::F64_LANES;
        let mut vector = 0;
        while S::REGISTER_COUNT >= 32 && vector + 4 <= vectors {
            self.block::<S, ROWS, 4>(simd, row, vector);
            vector += 4;
        }
        while vector + 2 <= vectors {
            self.block::<S, ROWS, 2>(simd, row, vector);
            vector += 2;
        }
        if vector < vectors {
            self.block::<S, ROWS, 1>(simd, row, vector);
        }
    }

    #[inline(always)]
    fn block<S: Simd, const ROWS: usize, const VECTORS: usize>(&mut self, simd: S, row: usize, vector: usize) {
        let vectors = self.columns / S::F64_LANES;
        let result = &mut S::as_mut_simd_f64s(self.result).0[row * vectors + vector..];
        let Strided { values, row_step, column_step } = self.left;
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; ROWS];
        if self.accumulate {
            for (i, sums) in sums.iter_mut().enumerate() {
                sums.copy_from_slice(&result[i * vectors..][..VECTORS]);
            }
        }
        // Rows of one length, so that one check of the index serves them all.
        let reach = values.len() - (row + ROWS - 1) * row_step;
        let left: [&[f64]; ROWS] = std::array::from_fn(|i| &values[(row + i) * row_step..][..reach]);
        for (k, right) in S::as_simd_f64s(self.right).0.chunks_exact(vectors).enumerate() {
            let right = &right[vector..][..VECTORS];
            for (sums, left) in sums.iter_mut().zip(left) {
                let factor = simd.splat_f64s(left[k * column_step]);
                for (sum, &right) in sums.iter_mut().zip(right) {
                    *sum = simd.mul_add_e_f64s(factor, right, *sum);
                }
            }
        }
        for (i, sums) in sums.iter().enumerate() {
            result[i * vectors..][..VECTORS].copy_from_slice(sums);
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let rows = self.result.len() / self.columns;
        for row in (0..rows / 4 * 4).step_by(4) {
            self.rows::<S, 4>(simd, row);
        }
        for row in rows / 4 * 4..rows {
            self.rows::<S, 1>(simd, row);
        }
    }
}

/// The dot product of two slices of one length.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let ((a, a_odd), (b, b_odd)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let mut sums = [simd.splat_f64s(0.0); 2];
    for (a, b) in a.iter().zip(b) {
        sums = [simd.mul_add_e_f64s(a[0], b[0], sums[0]), simd.mul_add_e_f64s(a[1], b[1], sums[1])];
    }
    for (&a, &b) in a_odd.iter().zip(b_odd) {
        sums[0] = simd.mul_add_e_f64s(a, b, sums[0]);
    }
    a_rest.iter().zip(b_rest).fold(simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1])), |sum, (a, b)| sum + a * b)
}

/// The dot product of every row of `left` with every row of `right`, for a `left` of few rows.
pub(crate) struct Dots<'a> {
    pub result: &'a mut [f64],
    pub left: &'a [f64],
    pub right: &'a [f64],
    pub length: usize,
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let results = self.result.chunks_exact_mut(self.right.len() / self.length);
        for (result, left) in results.zip(self.left.chunks_exact(self.length)) {
            for (result, right) in result.iter_mut().zip(self.right.chunks_exact(self.length)) {
                *result = dot(simd, left, right);
            }
        }
    }
}
