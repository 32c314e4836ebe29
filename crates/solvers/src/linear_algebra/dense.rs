//! Small dense problems, by nalgebra.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// The largest magnitude among the finite values.
pub(crate) fn magnitude(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |largest, value| largest.max(value.abs()))
}

/// As few rows as give every combination of the columns the same length: the triangular factor, made square.
pub(crate) fn compress(mut rows: DMatrix<f64>) -> DMatrix<f64> {
    // Columns of any scale, without overflow in their squares.
    let mut units = Vec::new();
    for mut column in rows.column_iter_mut() {
        let unit = magnitude(column.as_slice()).max(f64::MIN_POSITIVE);
        column /= unit;
        units.push(unit);
    }
    let mut triangle = rows.qr().unpack_r().resize_vertically(units.len(), 0.0);
    triangle.column_iter_mut().zip(units).for_each(|(mut column, unit)| column *= unit);
    triangle
}

/// The first `count` unknowns that make the first `count` triangular rows vanish, given the rest; zeros if none do.
pub(crate) fn substitute(rows: &DMatrix<f64>, count: usize, known: &DVector<f64>) -> DVector<f64> {
    let right = -(rows.view((0, count), (count, known.len())) * known);
    let solution = rows.view((0, 0), (count, count)).solve_upper_triangular(&right);
    solution.filter(|values| values.iter().all(|value| value.is_finite())).unwrap_or_else(|| DVector::zeros(count))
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
