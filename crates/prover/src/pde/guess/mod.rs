//! What is computed in plain floats, and then enclosed. The solvers fit their patches with the same least squares.

mod barrier;
mod chain;
mod elliptic;
mod fit;
mod hermite;
mod layers;
mod march;
mod slab_fit;
mod weight;

pub(super) use self::barrier::computed_barrier;
pub(super) use self::elliptic::solve_poisson;
pub use self::fit::{Basis, Fit};
pub(super) use self::layers::Layers;
pub(super) use self::march::march;
pub use self::slab_fit::{Edge, SlabProblem};
pub(super) use self::weight::{computed_weight, simplest_weight, stationary_weights};
use super::model::{Kind, Model};
use super::surface::Slab;
use super::{SPACE, TIME};

/// The largest jump that is seen in the data, at a corner or within the initial values, as a share of the solution's size.
pub fn relative_jump(model: &Model) -> f64 {
    let at_corners = model.corners().into_iter().map(|corner| corner.jump.abs());
    at_corners.fold(Layers::new(model, 1e-6 * size(model)).largest_jump(), f64::max) / size(model)
}

/// About how large the solution is, judged by its data and its forcing.
pub fn size(model: &Model) -> f64 {
    let largest =
        |values: &[f64]| values.iter().map(|value| value.abs()).filter(|value| value.is_finite()).fold(0.0, f64::max);
    let places: Vec<f64> = (0..=100).map(|k| f64::from(k) / 100.0).collect();
    let lengths = model.lengths.map(|length| length.mid());
    let of_data = model.conditions.iter().map(|own| {
        let point = |along: &f64| if own.axis == SPACE { [own.side as f64, *along] } else { [*along, own.side as f64] };
        let values = model.sample(&own.data, &places.iter().map(point).collect::<Vec<_>>(), &[]);
        largest(values.output(0)) / (own.weights[0].magnitude() + own.weights[1].magnitude() / lengths[own.axis])
    });
    let grid: Vec<[f64; 2]> =
        places.iter().step_by(4).flat_map(|&x| places.iter().step_by(4).map(move |&t| [x, t])).collect();
    let at_zero = model.sample(&model.linearised, &grid, &[]);
    let diffusion = 8.0 * largest(at_zero.output(3)) / lengths[SPACE].powi(2);
    let stiffness = match model.kind {
        Kind::Poisson(_) => diffusion + 8.0 * largest(at_zero.output(5)) / lengths[TIME].powi(2),
        _ => diffusion + lengths[TIME].powi(-(model.time_order() as i32)),
    };
    Some(of_data.fold(largest(at_zero.output(0)) / stiffness, f64::max)).filter(|size| size.is_normal()).unwrap_or(1.0)
}

/// Slabs on which polynomials solve an equation with a time to about this tolerance, if a budget of work finds them.
pub fn mesh(model: &Model, tolerance: f64) -> Option<Vec<Slab>> {
    Some(march(model, &Layers::new(model, tolerance), tolerance)?.slabs())
}

/// For how long an error in the rate goes on adding to the value's. In a wave that outlasts its slab.
pub(super) fn response_time(model: &Model, [from, to]: [f64; 2]) -> f64 {
    let crossing = if let Kind::Wave(speed) = model.kind { model.lengths[SPACE].mid() / speed.mid() } else { 0.0 };
    model.lengths[TIME].mid().min(crossing / 8.0).max((to - from) * model.lengths[TIME].mid())
}

/// Chebyshev's points of the first kind, between two ends.
fn chebyshev(count: usize, [from, to]: [f64; 2]) -> Vec<f64> {
    let point = |k: usize| -(std::f64::consts::PI * (k as f64 + 0.5) / count as f64).cos();
    (0..count).map(|k| (from + to) / 2.0 + point(k) * (to - from) / 2.0).collect()
}

/// The summed sizes of the Chebyshev coefficients from `first` on, for values at those points.
fn high_modes(values: &[f64], first: usize) -> f64 {
    let count = values.len();
    let cosine = |mode: usize, k: usize| (std::f64::consts::PI * mode as f64 * (k as f64 + 0.5) / count as f64).cos();
    let coefficient = |mode: usize| values.iter().enumerate().map(|(k, value)| value * cosine(mode, k)).sum::<f64>();
    (first..count).map(|mode| coefficient(mode).abs()).sum::<f64>() * 2.0 / count as f64
}

/// With the marked elements halved.
fn halved(nodes: &[f64], is_marked: impl Fn(usize) -> bool) -> Vec<f64> {
    let after = |(element, ends): (usize, &[f64])| {
        is_marked(element).then(|| ends[0].midpoint(ends[1])).into_iter().chain([ends[1]])
    };
    [0.0].into_iter().chain(nodes.windows(2).enumerate().flat_map(after)).collect()
}
