//! Small dense problems, by nalgebra.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// The largest magnitude among the finite values.
pub(crate) fn magnitude(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |largest, value| largest.max(value.abs()))
}

/// The matrix that gives the least-squares coefficients of these columns, if there are any and they are independent.
pub(crate) fn pseudoinverse(columns: &[DVector<f64>]) -> Option<DMatrix<f64>> {
    columns.first()?;
    let (orthogonal, triangle) = DMatrix::from_columns(columns).qr().unpack();
    triangle.solve_upper_triangular(&orthogonal.transpose())
}

/// Those that are finite, to about nine digits. `None` if the iteration does not converge.
pub(crate) fn eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<Complex64>> {
    let size = matrix.nrows();
    // The iteration stalls on matrices as regular as a cyclic shift, so a slight uneven diagonal is added.
    let nudge = 1e-9 * matrix.amax().min(matrix.amax().powf(1.0 / size as f64));
    for row in 0..size {
        matrix[(row, row)] += nudge * (row + 1) as f64;
    }
    let schur = matrix.try_schur(1e-12, 100 * size)?;
    Some(schur.complex_eigenvalues().iter().copied().filter(|value| value.is_finite()).collect())
}
