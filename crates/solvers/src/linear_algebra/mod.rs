//! All the solvers' linear algebra, in plain floats.

pub(crate) mod cholesky;
pub(crate) mod dense;
pub(crate) mod lanes;
pub(crate) mod least_squares;
pub(crate) mod product;
