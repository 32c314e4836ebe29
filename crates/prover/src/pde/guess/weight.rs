//! Weights for the comparison principle. A good one has the shape that the error will take.

use super::fit::{Basis, Fit};
use super::hermite::Hermite;
use super::layers::Layers;
use super::march::March;
use super::slab_fit::{Edge, SlabProblem};
use crate::pde::model::{Kind, Model};
use crate::pde::{SPACE, TIME, derivative};

/// The outward slope of `ln φ` by `s` that each end needs at least. An end that gives the value needs none.
fn needed_slopes(model: &Model) -> [f64; 2] {
    [0, 1].map(|side| match model.condition(SPACE, side) {
        _ if model.kind == Kind::Transport => f64::NEG_INFINITY,
        Some(own) if own.is_on_value() => f64::NEG_INFINITY,
        own => own.map_or(0.0, |own| -own.weights[0].lo * model.lengths[SPACE].mid() / 2.0),
    })
}

/// The coefficients of a positive polynomial with these outward slopes of its logarithm, or with larger ones.
fn with_slopes([left, right]: [f64; 2]) -> Vec<f64> {
    let steepest = left.max(right);
    if [left, right] == [0.0; 2] {
        return vec![1.0];
    } else if left + right > 0.0 || steepest > 0.7 {
        // cosh(k s), with k tanh k at least the slope.
        let k = (steepest * (steepest + 1.0)).sqrt();
        let terms = (1..=2 * (k as usize).min(40) + 12).scan(1.0, |term, n| {
            *term *= k / n as f64;
            Some(if n % 2 == 0 { *term } else { 0.0 })
        });
        return [1.0].into_iter().chain(terms).collect();
    }
    // 1 + p s + q s², with p + 2q = right (1 + p + q) and 2q - p = left (1 - p + q).
    let determinant = (1.0 - right) * (2.0 - left) + (1.0 - left) * (2.0 - right);
    vec![
        1.0,
        (right * (2.0 - left) - left * (2.0 - right)) / determinant,
        (left * (1.0 - right) + right * (1.0 - left)) / determinant,
    ]
}

/// The outward slope of the flattest weight that every end accepts.
fn simplest_slope(model: &Model) -> f64 {
    let [left, right] = needed_slopes(model);
    (left.max(right) + spare_slope(model)).max(0.0)
}

/// What a slope gets beyond its need. It bends the weight, and the bound then grows by about `exp(4 slope a T / L²)`.
fn spare_slope(model: &Model) -> f64 {
    const USUAL: f64 = 0.05;
    let places = [0.0, 0.5, 1.0];
    let points: Vec<[f64; 2]> = places.iter().flat_map(|&x| places.map(|t| [x, t])).collect();
    let at_zero = model.sample(&model.linearised, &points, &[]);
    let diffusion = at_zero.output(1 + derivative(SPACE, 2)).iter().map(|own| own.abs()).fold(0.0, f64::max);
    let [length, duration] = model.lengths.map(|length| length.mid());
    USUAL.min(length * length / (4.0 * diffusion * duration))
}

pub(in crate::pde) fn simplest_weight(model: &Model) -> Vec<f64> {
    with_slopes([simplest_slope(model); 2])
}

/// Polynomials in space, from flat ones to those that let an error decay through the ends.
pub(in crate::pde) fn stationary_weights(model: &Model) -> Vec<Vec<f64>> {
    let needed = needed_slopes(model);
    let mut weights = vec![simplest_weight(model)];
    if model.kind == Kind::Parabolic {
        let shapes = [(-0.8, 0.6), (-2.0, 0.3), (-5.0, 0.1), (-12.0, 0.03)];
        weights.extend(shapes.map(|(wanted, room)| {
            with_slopes(needed.map(|needed| (needed + room * (1.0 - needed.clamp(-4.0, 0.0))).max(wanted)))
        }));
    }
    weights
}

/// Solves `Lφ = floor / T` on a classical solution's own mesh, from `floor` plus a bump at each layer.
pub(in crate::pde) fn computed_weight(model: &Model, solution: &March, layers: &Layers, floor: f64) -> March {
    let shape = simplest_weight(model);
    let initial =
        |x: &f64| floor * shape.iter().rev().fold(0.0, |sum, own| sum * (2.0 * x - 1.0) + own) + layers.bump(*x);
    let at = |s: f64| shape.iter().rev().fold([0.0; 2], |[value, slope], own| [value * s + own, slope * s + value]);
    let slope = at(1.0)[1] / at(1.0)[0] * 2.0 / model.lengths[SPACE].mid();
    let forcing = floor / model.lengths[TIME].mid();
    let mut fits: Vec<Fit<Hermite>> = Vec::new();
    for about in &solution.0 {
        let equation = |points: &[[f64; 2]], states: &[[f64; 5]]| {
            let count = Hermite.points()[TIME];
            let places: Vec<f64> = points.iter().step_by(count).map(|point| point[SPACE]).collect();
            let times: Vec<f64> = points[..count].iter().map(|point| point[TIME]).collect();
            let columns = model.sample(&model.linearised, points, &about.continued(model, &places, &times));
            let row = |(k, state): (usize, &[f64; 5])| {
                let partials: [f64; 5] = std::array::from_fn(|j| columns.output(j + 1)[k]);
                (partials.iter().zip(state).map(|(partial, part)| partial * part).sum::<f64>() - forcing, partials)
            };
            states.iter().enumerate().map(row).collect()
        };
        let end = |side: usize| Edge {
            axis: SPACE,
            side,
            weights: [-slope, 2.0 * side as f64 - 1.0],
            data: Box::new(|places| vec![0.0; places.len()]),
        };
        let mut edges: Vec<Edge> = (0..2).filter(|_| !model.is_periodic).map(end).collect();
        edges.push(Edge {
            axis: TIME,
            side: 0,
            weights: [1.0, 0.0],
            data: Box::new(|places| places.iter().map(initial).collect()),
        });
        let problem = SlabProblem { model, equation: Box::new(equation), is_linear: true, edges }.after(fits.last());
        let fit = problem.fit(Hermite, about.slab.clone(), f64::INFINITY, None);
        drop(problem);
        fits.push(fit);
    }
    March(fits)
}
