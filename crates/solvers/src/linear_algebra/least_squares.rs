//! Least squares with a ridge, by Householder reflections: minimises `|A w - b|² + ridge² Σ |A_j|² w_j²`.
//!
//! The ridge's rows stand on top and fill up to the triangular factor, so they cost nothing extra. Reflections skip
//! the rows that a column does not reach, which makes a chain of unknowns as cheap as it is sparse.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use crate::linear_algebra::dense::magnitude;
use crate::linear_algebra::lanes::{Aligned, WIDEST};
use crate::linear_algebra::product::dot;

/// The reflections that are applied to a column together, while it is in the cache.
const PANEL: usize = 16;

pub(crate) struct LeastSquares {
    /// Column after column, padded: first the matrix, then the reflections' lower parts.
    columns: Aligned,
    stride: usize,
    /// The rows outside of which each column is zero.
    reach: Vec<Range<usize>>,
    /// What each column was divided by to give it length 1.
    lengths: Vec<f64>,
    ridge: f64,
    /// Each reflection's entry in the ridge's rows. With it, the reflection's vector has a squared length of 2.
    heads: Vec<f64>,
    /// The triangular factor, column after column, each down to the diagonal.
    triangle: Vec<f64>,
}

impl LeastSquares {
    /// `fill(j, column)` writes column `j` over zeros. The result cannot solve until it [`Self::is_factored`].
    pub fn new(rows: usize, columns: usize, ridge: f64, mut fill: impl FnMut(usize, &mut [f64])) -> Self {
        let stride = rows.next_multiple_of(WIDEST);
        let mut matrix = Aligned::zeros(stride * columns);
        let (mut reach, mut lengths) = (Vec::new(), Vec::new());
        for (index, column) in matrix.chunks_exact_mut(stride).enumerate() {
            fill(index, &mut column[..rows]);
            let first = column.iter().position(|&entry| entry != 0.0).unwrap_or(0) / WIDEST * WIDEST;
            let end =
                column.iter().rposition(|&entry| entry != 0.0).map_or(0, |last| (last + 1).next_multiple_of(WIDEST));
            let column = &mut column[first..end];
            let unit = magnitude(column).max(f64::MIN_POSITIVE).recip();
            let length = column.iter().map(|entry| (entry * unit).powi(2)).sum::<f64>().sqrt().max(1.0) / unit;
            let inverse = length.recip();
            column.iter_mut().for_each(|entry| *entry *= inverse);
            reach.push(first..end);
            lengths.push(length);
        }
        let triangle = vec![0.0; columns * (columns + 1) / 2];
        Self { columns: matrix, stride, reach, lengths, ridge, heads: Vec::new(), triangle }
    }

    pub fn is_factored(&self) -> bool {
        self.heads.len() == self.lengths.len()
    }

    /// Carries the factorisation a few columns further, and returns the multiply-adds spent.
    pub fn factor_panel(&mut self) -> usize {
        Arch::new().dispatch(Panel(self))
    }

    /// Moves `weights` to the minimum, given `deficit = b - A weights`. Afterwards `deficit` has the length of what is
    /// left over, ridge included, and depends linearly on what it was.
    pub fn improve(&self, weights: &mut [f64], deficit: &mut Vec<f64>) {
        deficit.resize(self.stride, 0.0);
        Arch::new().dispatch(Solve { system: self, weights, deficit });
    }

    /// The multiply-adds of one [`Self::improve`].
    pub fn solving_work(&self) -> usize {
        self.triangle.len() + 2 * self.reach.iter().map(Range::len).sum::<usize>()
    }
}

/// Where column `index` of a packed triangle starts.
fn packed(index: usize) -> usize {
    index * (index + 1) / 2
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, target: &mut [f64], factor: f64, source: &[f64]) {
    let ((target, target_rest), (source, source_rest)) = (S::as_mut_simd_f64s(target), S::as_simd_f64s(source));
    for (target, &source) in target.iter_mut().zip(source) {
        *target = simd.mul_add_e_f64s(simd.splat_f64s(-factor), source, *target);
    }
    for (target, source) in target_rest.iter_mut().zip(source_rest) {
        *target -= factor * source;
    }
}

struct Panel<'a>(&'a mut LeastSquares);

impl WithSimd for Panel<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let LeastSquares { columns, stride, reach, lengths, ridge, heads, triangle } = self.0;
        let (stride, first, mut work) = (*stride, heads.len(), 0);
        for index in first..lengths.len() {
            let (earlier, column) = columns.split_at_mut(index * stride);
            for (pivot, head) in heads.iter().enumerate().skip(first) {
                let rows = reach[pivot].clone();
                if rows.start >= reach[index].end || reach[index].start >= rows.end {
                    continue;
                }
                let reflection = &earlier[pivot * stride..][rows.clone()];
                let along = dot(simd, reflection, &column[rows.clone()]);
                subtract(simd, &mut column[rows.clone()], along, reflection);
                triangle[packed(index) + pivot] = -along * head;
                reach[index] = rows.start.min(reach[index].start)..rows.end.max(reach[index].end);
                work += 2 * rows.len() + 100;
            }
            if index < first + PANEL {
                let column = &mut column[reach[index].clone()];
                let length = (dot(simd, column, column) + *ridge * *ridge).sqrt();
                let factor = (length * (length + *ridge)).sqrt().recip();
                for entry in column {
                    *entry *= factor;
                }
                heads.push((length + *ridge) * factor);
                triangle[packed(index) + index] = -length;
            }
        }
        work
    }
}

struct Solve<'a> {
    system: &'a LeastSquares,
    weights: &'a mut [f64],
    deficit: &'a mut [f64],
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { system, weights, deficit } = self;
        let mut top = Vec::with_capacity(weights.len());
        for (index, column) in system.columns.chunks_exact(system.stride).enumerate() {
            let (rows, head) = (system.reach[index].clone(), system.heads[index]);
            let pull = -system.ridge * system.lengths[index] * weights[index];
            let along = head * pull + dot(simd, &column[rows.clone()], &deficit[rows.clone()]);
            subtract(simd, &mut deficit[rows.clone()], along, &column[rows]);
            top.push(pull - along * head);
        }
        for index in (0..weights.len()).rev() {
            let column = &system.triangle[packed(index)..][..=index];
            let step = top[index] / column[index];
            subtract(simd, &mut top[..index], step, &column[..index]);
            weights[index] += step / system.lengths[index];
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_the_normal_equations_on_a_banded_matrix() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (rows, columns, ridge) = (91, 40, 0.1);
        let entry = |i: usize, j: usize| if i.abs_diff(2 * j) < 12 { random.random_range(-9.0..9.0) } else { 0.0 };
        let matrix = DMatrix::from_fn(rows, columns, entry);
        let target = DVector::from_fn(rows, |i, _| (i as f64).sin());
        let mut system =
            LeastSquares::new(rows, columns, ridge, |j, column| column.copy_from_slice(matrix.column(j).as_slice()));
        while !system.is_factored() {
            system.factor_panel();
        }
        let mut weights = DVector::from_element(columns, 0.5);
        let mut deficit = (&target - &matrix * &weights).as_slice().to_vec();
        system.improve(weights.as_mut_slice(), &mut deficit);

        let gram = matrix.tr_mul(&matrix);
        let penalty = DMatrix::from_diagonal(&gram.diagonal()) * ridge * ridge;
        let expected = (&gram + &penalty).lu().solve(&matrix.tr_mul(&target)).unwrap();
        assert!((&weights - &expected).amax() < 1e-13);
        let minimum = (&matrix * &expected - target).norm_squared() + expected.dot(&(penalty * &expected));
        assert!((DVector::from_vec(deficit).norm_squared() - minimum).abs() < 1e-11);
    }
}
