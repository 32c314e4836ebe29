//! The rows of the loss: the residual and each condition's mismatch at random points, all in units of the solution's size.

use pinnbound_prover::pde::{Kind, Model, SPACE, TIME, derivative, guess};
use rand::Rng;

use super::perceptron::PARTS;

/// The fractions by which a sequence of low discrepancy moves along each axis, from the plastic number.
const STRIDES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// A condition's mean square counts this many times the residual's.
const CONDITION_WEIGHT: f64 = 3.0;

pub(super) struct Loss {
    size: f64,
    /// The error that a residual of 1 makes, roughly.
    response: f64,
}

/// Points, each of which adds to one row.
pub(super) struct Batch {
    /// Those inside come first.
    pub points: Vec<[f64; 2]>,
    pub rows: Vec<usize>,
    inside: usize,
    residual_weight: f64,
    /// For each later point, its share of the row is `weights · state - target`.
    conditions: Vec<([f64; PARTS], f64)>,
}

impl Loss {
    pub fn new(model: &Model) -> Self {
        let lengths = model.lengths.map(|length| length.mid());
        let centre = model.sample(&model.linearised, &[[0.5; 2]], &[]);
        let stiffness = |axis: usize| 8.0 * centre.output(1 + derivative(axis, 2))[0].abs() / lengths[axis].powi(2);
        let response = match model.kind {
            Kind::Poisson(_) => 1.0 / (stiffness(SPACE) + stiffness(TIME)),
            Kind::Wave(_) => 1.0 / (stiffness(SPACE) + 2.0 / lengths[TIME].powi(2)),
            Kind::Parabolic | Kind::Transport => 1.0 / (stiffness(SPACE) + 1.0 / lengths[TIME]),
        };
        Self { size: guess::size(model), response }
    }

    /// With so many points inside. They crowd toward the edges, where a fit is weakest.
    pub fn batch(&self, model: &Model, inside: usize, rng: &mut impl Rng) -> Batch {
        let crowded = |share: f64| 0.5 * share + 0.25 * (1.0 - (std::f64::consts::PI * share).cos());
        let shift: [f64; 2] = rng.random();
        let points = (0..inside)
            .map(|k| [SPACE, TIME].map(|axis| crowded((shift[axis] + k as f64 * STRIDES[axis]).fract())))
            .collect();
        let residual_weight = self.response / (self.size * (inside as f64).sqrt());
        let mut batch = Batch { points, rows: (0..inside).collect(), inside, residual_weight, conditions: Vec::new() };

        let count = (2.0 * (inside as f64).sqrt()) as usize;
        let weight = (CONDITION_WEIGHT / count as f64).sqrt() / self.size;
        let mut places = || {
            let shift: f64 = rng.random();
            (0..count - 1)
                .map(move |k| crowded((k as f64 + shift) / (count - 1) as f64))
                .chain([0.0, 1.0])
                .collect::<Vec<f64>>()
        };
        for own in &model.conditions {
            let point =
                |along: f64| if own.axis == SPACE { [own.side as f64, along] } else { [along, own.side as f64] };
            let points: Vec<[f64; 2]> = places().into_iter().map(point).collect();
            let [value, slope] = own.weights.map(|weight| weight.mid());
            let scale = weight / (value.abs() + 3.0 * slope.abs() / model.lengths[own.axis].mid());
            let mut weights = [scale * value, 0.0, 0.0, 0.0, 0.0];
            weights[derivative(own.axis, 1)] = scale * slope;
            for (point, data) in points.iter().zip(model.sample(&own.data, &points, &[]).output(0)) {
                batch.add_row(&[(*point, weights, scale * data)]);
            }
        }
        let orders = if !model.is_periodic {
            0
        } else if model.kind == Kind::Transport {
            1
        } else {
            2
        };
        for order in 0..orders {
            let mut weights = [0.0; PARTS];
            weights[order] = weight * (model.lengths[SPACE].mid() / 3.0).powi(order as i32);
            places()
                .into_iter()
                .for_each(|t| batch.add_row(&[([1.0, t], weights, 0.0), ([0.0, t], weights.map(|own| -own), 0.0)]));
        }
        batch
    }
}

impl Batch {
    fn add_row(&mut self, terms: &[([f64; 2], [f64; PARTS], f64)]) {
        let row = self.count_rows();
        for &(point, weights, target) in terms {
            self.points.push(point);
            self.rows.push(row);
            self.conditions.push((weights, target));
        }
    }

    pub fn count_rows(&self) -> usize {
        self.rows.last().map_or(0, |last| last + 1)
    }

    /// Each row's value, and for each point the derivatives of its row by its state.
    pub fn linearised(&self, model: &Model, states: &[[f64; PARTS]]) -> (Vec<f64>, Vec<[f64; PARTS]>) {
        let inside = model.sample(&model.linearised, &self.points[..self.inside], states);
        let mut values: Vec<f64> = inside.output(0).iter().map(|residual| self.residual_weight * residual).collect();
        let mut seeds: Vec<_> = (0..self.inside)
            .map(|k| std::array::from_fn(|part| self.residual_weight * inside.output(1 + part)[k]))
            .collect();
        values.resize(self.count_rows(), 0.0);
        for (point, (weights, target)) in (self.inside..).zip(&self.conditions) {
            values[self.rows[point]] +=
                weights.iter().zip(states[point]).map(|(weight, part)| weight * part).sum::<f64>() - target;
            seeds.push(*weights);
        }
        (values, seeds)
    }
}
