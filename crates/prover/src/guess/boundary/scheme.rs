//! Gauss collocation of one degree: its points, and the polynomials that belong to them.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::guess::collocation::{DEGREE, integrated};
use crate::model::evaluate;

/// For the search, and for the solution that is proven. Both degrees are even, so that no real rate meets a pole.
pub(super) static COARSE: LazyLock<Scheme> = LazyLock::new(|| Scheme::new(6));
pub(super) static FINE: LazyLock<Scheme> = LazyLock::new(|| Scheme::new(DEGREE));

pub(super) struct Scheme {
    pub nodes: Vec<f64>,
    /// For each node, the polynomial that is zero at -1, with slope one at that node and zero at the others.
    pub basis: Vec<Vec<f64>>,
    /// Each of those at each node and then at 1, as `[place][polynomial]`.
    pub values: Vec<Vec<f64>>,
    /// Chebyshev points, one more than the nodes, with their Lagrange polynomials.
    samples: Vec<(f64, Vec<f64>)>,
}

impl Scheme {
    fn new(degree: usize) -> Self {
        let chebyshev = |count: usize| (0..count).map(move |k| -(PI * (k as f64 + 0.5) / count as f64).cos());
        let nodes: Vec<f64> = chebyshev(degree).map(|near| legendre_root(degree, near)).collect();
        let basis: Vec<Vec<f64>> = (0..degree).map(|k| integrated(&lagrange(&nodes, k))).collect();
        let values = nodes.iter().chain([&1.0]).map(|&s| basis.iter().map(|own| evaluate(own, s)).collect()).collect();
        let points: Vec<f64> = chebyshev(degree + 1).collect();
        let samples = points.iter().enumerate().map(|(k, &s)| (s, lagrange(&points, k))).collect();
        Self { nodes, basis, values, samples }
    }

    /// For each entry of a vector function on `[-1, 1]`, a polynomial of this degree that is close to it.
    pub fn interpolate(&self, mut function: impl FnMut(f64) -> Vec<f64>) -> Vec<Vec<f64>> {
        // What is the same everywhere then stays exactly so.
        let centre = function(0.0);
        let constant = |&value: &f64| [vec![value], vec![0.0; self.nodes.len()]].concat();
        let mut rows: Vec<Vec<f64>> = centre.iter().map(constant).collect();
        for (s, lagrange) in &self.samples {
            for ((row, value), centre) in rows.iter_mut().zip(function(*s)).zip(&centre) {
                row.iter_mut().zip(lagrange).for_each(|(sum, term)| *sum += (value - centre) * term);
            }
        }
        rows
    }
}

fn legendre_root(degree: usize, mut s: f64) -> f64 {
    for _ in 0..20 {
        let (mut previous, mut current) = (0.0, 1.0);
        for n in (0..degree).map(|n| n as f64) {
            (previous, current) = (current, ((2.0 * n + 1.0) * s * current - n * previous) / (n + 1.0));
        }
        s -= current * (s * s - 1.0) / (degree as f64 * (s * current - previous));
    }
    s
}

/// One at point `k`, and zero at the others.
fn lagrange(points: &[f64], k: usize) -> Vec<f64> {
    let mut product = vec![1.0];
    for &root in points.iter().filter(|&&root| root != points[k]) {
        let raised = [0.0].into_iter().chain(product.iter().copied());
        let terms = raised.zip(product.iter().chain([&0.0]));
        product = terms.map(|(higher, same)| (higher - root * same) / (points[k] - root)).collect();
    }
    product
}
