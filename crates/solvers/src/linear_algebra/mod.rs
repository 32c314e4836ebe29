//! All the solvers' linear algebra, in plain floats.

pub(crate) mod cholesky;
pub(crate) mod dense;
pub(crate) mod lanes;
pub(crate) mod least_squares;
pub(crate) mod product;

/// Has faer set aside its working space for this thread, which it otherwise does within the first product.
/// That is twice the processor's largest cache, of which little is ever touched, and it lasts as long as the thread.
pub fn prepare_thread() {
    let factor = faer::Mat::<f64>::identity(64, 64);
    let mut product = factor.clone();
    faer::linalg::matmul::matmul(&mut product, faer::Accum::Replace, &factor, &factor, 1.0, faer::Par::Seq);
}
