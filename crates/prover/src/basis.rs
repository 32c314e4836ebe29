//! The bases of Lohner's method. Any will do, except that steps from initial values rely on [`LohnerBasis::identity`].

use nalgebra::DMatrix;

/// The basis `Q` at the start of a step of Lohner's method, with columns of unit length, and an approximate inverse `P`.
#[derive(Clone)]
pub(crate) struct LohnerBasis {
    pub columns: DMatrix<f64>,
    pub inverse: DMatrix<f64>,
}

impl LohnerBasis {
    pub fn orthonormal(columns: DMatrix<f64>) -> Self {
        Self { inverse: columns.transpose(), columns }
    }

    pub fn identity(size: usize) -> Self {
        Self::orthonormal(DMatrix::identity(size, size))
    }
}
