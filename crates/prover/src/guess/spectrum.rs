//! Approximate roots and bases for a constant matrix, in plain floats. Any invertible basis gives a valid bound.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64 as Complex;
use pinnbound_checkpoint::checkpoint;

use super::qr_iteration;

/// nalgebra's Schur form cannot be interrupted, and takes up to a second on the largest matrices.
const LARGEST_FOR_LIBRARY: usize = 64;

const ZERO: Complex = Complex::new(0.0, 0.0);
const ONE: Complex = Complex::new(1.0, 0.0);

/// `matrix ≈ vectors · triangle · vectors⁻¹`.
pub(crate) struct SchurForm {
    pub vectors: DMatrix<Complex>,
    pub triangle: DMatrix<Complex>,
}

impl SchurForm {
    /// A Schur form, of the matrix as it is or after scaling its rows and columns by `scales`.
    pub fn of(matrix: &DMatrix<Complex>, scales: &[f64]) -> Option<Self> {
        let size = matrix.nrows();
        let scaled = DMatrix::from_fn(size, size, |i, j| matrix[(i, j)] * (scales[j] / scales[i]));
        if !scaled.iter().all(|entry| entry.norm_sqr().is_finite()) {
            return None;
        }
        let (unitary, triangle) = schur(scaled)?;
        Some(Self { vectors: DMatrix::from_fn(size, size, |i, j| unitary[(i, j)] * scales[i]), triangle })
    }

    pub fn values(&self) -> Vec<Complex> {
        self.triangle.diagonal().iter().copied().collect()
    }

    /// Moves toward eigenvectors: removes each coupling in the triangle whose removal needs an entry of at most `limit`.
    /// The couplings within a cluster of eigenvalues stay, as they do in a Jordan block.
    pub fn decoupled(&self, limit: f64) -> DMatrix<Complex> {
        let (triangle, size) = (&self.triangle, self.triangle.nrows());
        let (mut change, mut kept) = (DMatrix::<Complex>::identity(size, size), DMatrix::<Complex>::zeros(size, size));
        for j in 0..size {
            checkpoint(4 * j * j);
            for i in (0..j).rev() {
                let between: Complex =
                    (i + 1..j).map(|k| triangle[(i, k)] * change[(k, j)] - change[(i, k)] * kept[(k, j)]).sum();
                let (coupling, gap) = (triangle[(i, j)] + between, triangle[(j, j)] - triangle[(i, i)]);
                if coupling.norm() < limit * gap.norm() {
                    change[(i, j)] = coupling / gap;
                } else {
                    kept[(i, j)] = coupling;
                }
            }
        }
        &self.vectors * change
    }
}

/// The QR iteration can stall on a matrix with much symmetry, so it is tried again in other orthonormal bases.
fn schur(matrix: DMatrix<Complex>) -> Option<(DMatrix<Complex>, DMatrix<Complex>)> {
    let size = matrix.nrows();
    if (0..size).all(|j| (j + 1..size).all(|i| matrix[(i, j)] == ZERO)) {
        return Some((DMatrix::identity(size, size), matrix));
    } else if size > LARGEST_FOR_LIBRARY {
        return qr_iteration::schur(matrix);
    }
    (0..4).find_map(|attempt| {
        let turn =
            if attempt == 0 { DMatrix::identity(size, size) } else { scrambled(size, attempt).map(Complex::from) };
        let turned = turn.transpose() * &matrix * &turn;
        let (unitary, triangle) =
            Schur::try_new(turned, f64::EPSILON * 4_f64.powi(attempt as i32), 60 * size)?.unpack();
        let is_triangular = (1..size).all(|i| triangle[(i, i - 1)].norm() <= 1e-13 * matrix.camax());
        (is_triangular && unitary.iter().all(|entry| entry.is_finite())).then(|| (turn * unitary, triangle))
    })
}

/// A fixed orthogonal matrix with no pattern that a problem is likely to share.
pub(crate) fn scrambled(size: usize, seed: usize) -> DMatrix<f64> {
    let entry = |i: usize, j: usize| ((i * size + j + 7 * seed).pow(2) as f64 * 0.754_877_666_246_692_7).fract() - 0.5;
    DMatrix::from_fn(size, size, entry).qr().q()
}

/// Powers of two that give each row and column of these sizes about the same weight. A coupling that runs one way only
/// is weighed against `slowest`, the rate of something that changes once over the interval.
pub(crate) fn balance(sizes: &DMatrix<f64>, slowest: f64) -> Vec<f64> {
    let size = sizes.nrows();
    let weight = |i: usize, j: usize| match (sizes[(i, j)], sizes[(j, i)]) {
        _ if i == j => 0.0,
        (own, opposite) if opposite > own.max(1e-200) => own.max((slowest * slowest / opposite).min(opposite)),
        (own, _) => own,
    };
    let (weights, mut scales) = (DMatrix::from_fn(size, size, weight), vec![1.0_f64; size]);
    for _ in 0..100 {
        let mut settled = true;
        for i in 0..size {
            let row: f64 = (0..size).map(|j| weights[(i, j)] * (scales[j] / scales[i])).sum();
            let column: f64 = (0..size).map(|j| weights[(j, i)] * (scales[i] / scales[j])).sum();
            let wanted = (row / column).sqrt();
            if row.min(column) > 1e-200 && wanted.is_finite() && !(0.66..1.5).contains(&wanted) {
                scales[i] = power_of_two_near(scales[i] * wanted);
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    scales
}

/// Within 2^±200, so that ratios of these and of their products are exact.
pub(crate) fn power_of_two_near(value: f64) -> f64 {
    let value = (value * std::f64::consts::SQRT_2).clamp(0.5_f64.powi(200), 2_f64.powi(200));
    f64::from_bits(value.to_bits() & !((1 << 52) - 1))
}

/// Rounding scatters a repeated root into a ring. This gathers the widest rings that leave the polynomial unchanged.
pub(crate) fn gathered(roots: &[Complex]) -> Vec<Complex> {
    let expand = |roots: &[Complex]| {
        roots.iter().fold(vec![ONE], |product, root| {
            (0..=product.len())
                .map(|k| product.get(k).unwrap_or(&ZERO) - root * k.checked_sub(1).map_or(ZERO, |k| product[k]))
                .collect()
        })
    };
    let sizes = expand(&roots.iter().map(|root| Complex::from(-root.norm())).collect::<Vec<_>>());
    let is_same = |other: &Vec<Complex>| {
        expand(roots)
            .iter()
            .zip(expand(other))
            .zip(&sizes)
            .all(|((own, other), size)| (own - other).norm() <= 1e-13 * size.re)
    };
    let gather = |reach: f64| {
        let mean = |root: &Complex| {
            let ring: Vec<Complex> =
                roots.iter().copied().filter(|other| (other - root).norm() <= reach * root.norm()).collect();
            let mean = ring.iter().sum::<Complex>() / ring.len() as f64;
            let clean = |part: f64| if part.abs() < 1e-14 * mean.norm() { 0.0 } else { part };
            Complex::new(clean(mean.re), clean(mean.im))
        };
        roots.iter().map(mean).collect::<Vec<_>>()
    };
    let mut roots =
        [0.5, 0.05, 1e-3, 1e-6, 0.0].into_iter().map(gather).find(is_same).unwrap_or_else(|| roots.to_vec());
    roots.sort_by(|a, b| a.norm().total_cmp(&b.norm()).then(b.im.total_cmp(&a.im)));
    roots
}

/// The basis whose coordinate `k` is `(D - z_(k-1)) ⋯ (D - z_0) e / (ω_(k-1) ⋯ ω_0)`. In it, the companion matrix of a
/// polynomial with these roots has them on its diagonal and the `ω` above it. Each `ω` is about its root's size, and at
/// least `slowest`, so that rounding weighs the same in any unit of time.
pub(crate) fn newton_basis(roots: &[Complex], slowest: f64) -> DMatrix<Complex> {
    let mut basis = DMatrix::<Complex>::identity(roots.len(), roots.len());
    for j in 1..roots.len() {
        for k in 0..j {
            basis[(j, k)] = roots[k] * basis[(j - 1, k)] + if k > 0 { basis[(j - 1, k - 1)] } else { ZERO };
        }
    }
    let mut scale = 1.0;
    for (mut column, root) in basis.column_iter_mut().zip(roots) {
        column *= Complex::from(scale);
        scale *= power_of_two_near(root.norm().max(slowest));
    }
    basis
}
