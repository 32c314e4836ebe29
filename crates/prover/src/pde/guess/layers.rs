//! Smooths the jumps in a parabolic problem's initial values over thin layers, which polynomials on a graded mesh can follow.

use pinnbound_enclose::Unary;

use super::halved;
use crate::pde::TIME;
use crate::pde::model::{Kind, Model};

const SAMPLES: usize = 1000;
const MOST_JUMPS: usize = 16;

pub(in crate::pde) struct Layers {
    /// In the unit interval.
    pub width: f64,
    /// Each jump's place, and what is added just left and just right of it.
    jumps: Vec<(f64, [f64; 2])>,
}

impl Layers {
    /// The more is asked of a solution, relative to its size, the thinner they are.
    pub fn new(model: &Model, tolerance: f64) -> Self {
        let width = 2_f64.powf((0.8 * (tolerance / super::size(model)).log2()).round().clamp(-19.0, -6.0));
        let Some(initial) = model.condition(TIME, 0).filter(|_| model.kind == Kind::Parabolic) else {
            return Self { width, jumps: Vec::new() };
        };
        let share = if model.is_periodic { 0.5 } else { 1.0 };
        // A Gaussian's tail at a cold end is lost in what the solver leaves over anyway.
        let is_negligible = |jump: f64| jump.abs() <= tolerance.min(1e-6 * super::size(model));
        let corners = model.corners().into_iter().filter(|corner| !is_negligible(corner.jump));
        let mut jumps: Vec<_> = corners.map(|corner| (corner.sides[0] as f64, [share * corner.jump; 2])).collect();
        let values = |places: &[f64]| {
            model.sample(&initial.data, &places.iter().map(|&x| [x, 0.0]).collect::<Vec<_>>(), &[]).output(0).to_vec()
        };
        if initial.data.can_jump() {
            // Each stretch is narrowed toward its larger change. Only a jump leaves one.
            let mut ends =
                [0, 1].map(|side| (0..SAMPLES).map(|k| (k + side) as f64 / SAMPLES as f64).collect::<Vec<f64>>());
            for _ in 0..36 {
                let middles: Vec<f64> = ends[0].iter().zip(&ends[1]).map(|(from, to)| from.midpoint(*to)).collect();
                let [left, middle, right] = [&ends[0], &middles, &ends[1]].map(|places| values(places));
                (0..SAMPLES).for_each(|k| {
                    ends[usize::from((middle[k] - left[k]).abs() > (right[k] - middle[k]).abs())][k] = middles[k]
                });
            }
            let [left, right] = [&ends[0], &ends[1]].map(|places| values(places));
            let inner = (0..SAMPLES).map(|k| (ends[1][k], right[k] - left[k])).filter(|own| !is_negligible(own.1));
            jumps.extend(inner.map(|(place, jump)| (place, [jump / 2.0, -jump / 2.0])).take(MOST_JUMPS));
        }
        Self { width, jumps }
    }

    pub fn is_empty(&self) -> bool {
        self.jumps.is_empty()
    }

    /// About the size of the largest.
    pub fn largest_jump(&self) -> f64 {
        self.jumps.iter().map(|(_, [left, right])| left.abs().max((left - right).abs())).fold(0.0, f64::max)
    }

    /// What is added to the initial value.
    pub fn correction(&self, x: f64) -> f64 {
        let of_jump = |(place, sizes): &(f64, [f64; 2])| {
            sizes[usize::from(x >= *place)] * (1.0 - Unary::Erf.float((x - place).abs() / self.width))
        };
        self.jumps.iter().filter(|own| (x - own.0).abs() < 7.0 * self.width).map(of_jump).sum()
    }

    /// A smooth function that is at least as large as the correction.
    pub fn bump(&self, x: f64) -> f64 {
        self.jumps
            .iter()
            .map(|(place, sizes)| sizes[0].abs() * (-((x - place) / (2.0 * self.width)).powi(2)).exp())
            .sum()
    }

    /// A mesh that is graded toward each layer.
    pub fn nodes(&self) -> Vec<f64> {
        let mut nodes: Vec<f64> = vec![0.0, 1.0];
        loop {
            let is_near = |element: usize| {
                let [from, to] = [nodes[element], nodes[element + 1]];
                let reach = (0.25 * (to - from)).max(6.0 * self.width);
                to - from > 2.0 * self.width && self.jumps.iter().any(|own| (from - reach..to + reach).contains(&own.0))
            };
            let finer = halved(&nodes, is_near);
            if finer.len() == nodes.len() {
                return nodes;
            }
            nodes = finer;
        }
    }
}
