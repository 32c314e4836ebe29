//! A weight for the comparison principle that changes with time: a quadratic spline in space, which moves in a straight
//! line over each row (Lemma P3). Any such weight is sound; one that follows the residual is tight.

use pinnbound_enclose::{Ball, Interval, UpperBound};

use super::comparison::{Weighted, WeightedCell};
use super::defects::Defects;
use super::model::{Condition, Model};
use super::rectangle::equal_parts;
use super::weights::{floor, ratio};
use super::{SPACE, TIME};

/// The weight at one time. For each column, the three Bernstein coefficients of each of `φ`, `φ_x` and `φ_xx`, indexed by
/// the coefficient first. At any place, those three functions are one and the same mean of their coefficients.
pub(super) struct Profile(Vec<[[Ball; 3]; 3]>);

impl Profile {
    /// `values` are `φ` at the lower end, the middle coefficient of each of some equal columns, and `φ` at the upper end.
    /// Between two columns `φ` is the mean of theirs, which makes its slope continuous. Periodic ends share the first value.
    pub fn new(model: &Model, values: &[f64]) -> Self {
        let columns = values.len() - 2;
        let per_width = Ball::exact(columns as f64) / Ball::from(model.lengths[SPACE]);
        let at_node = |node: usize| match node {
            0 => Ball::exact(values[0]),
            _ if node < columns => (Ball::exact(values[node]) + Ball::exact(values[node + 1])) * 0.5,
            _ => Ball::exact(values[if model.is_periodic { 0 } else { columns + 1 }]),
        };
        let column = |column: usize| {
            let [left, middle, right] = [at_node(column), Ball::exact(values[column + 1]), at_node(column + 1)];
            let [first, last] = [middle - left, right - middle].map(|rise| rise * per_width * 2.0);
            let curvature = (last - first) * per_width;
            [[left, first, curvature], [middle, (first + last) * 0.5, curvature], [right, last, curvature]]
        };
        Self((0..columns).map(column).collect())
    }

    /// The range of `φ` on a column, or of a derivative.
    pub fn range(&self, column: usize, order: usize) -> Interval {
        let [left, middle, right] = self.0[column].map(|own| Interval::from(own[order]));
        left.hull(middle).hull(right)
    }

    /// `φ` and `φ_x` at an end.
    fn at_end(&self, side: usize) -> [Ball; 2] {
        let [value, slope, _] = self.0[side * (self.0.len() - 1)][2 * side];
        [value, slope]
    }
}

/// At most `Lφ` on each column of a row, over which `φ` moves from one profile to the other.
///
/// With the equation's coefficients held at their values in one point, `Lφ` there is a mean of six numbers: one for each
/// Bernstein coefficient of each profile.
pub(super) fn supplies(model: &Model, defects: &Defects, row: usize, [before, after]: [&Profile; 2]) -> Vec<f64> {
    let times = &defects.residual.times;
    let duration = (Ball::exact(times[row + 1]) - Ball::exact(times[row])) * Ball::from(model.lengths[TIME]);
    let per_time = Ball::ONE / duration;
    let on_column = |(column, partials): (usize, &Option<[Interval; 3]>)| {
        let partials = partials.unwrap_or([Interval::WHOLE; 3]).map(Ball::from);
        let of_coefficient = |(first, last): ([Ball; 3], [Ball; 3])| {
            let rate = (last[0] - first[0]) * per_time;
            [first, last].map(|own| Interval::from(rate + Ball::dot(partials.into_iter().zip(own))).lo)
        };
        before.0[column].into_iter().zip(after.0[column]).flat_map(of_coefficient).fold(f64::INFINITY, f64::min)
    };
    defects.steps[row].partials.iter().enumerate().map(on_column).collect()
}

/// What a weight gives on a row. It has one profile for each time of the defects' grid, whose columns must be its own.
pub(super) fn weigh(model: &Model, defects: &Defects, profiles: &[Profile], row: usize) -> Weighted {
    let (step, both @ [before, after]) = (&defects.steps[row], [&profiles[row], &profiles[row + 1]]);
    debug_assert!(both.iter().all(|own| *defects.residual.rows[row].nodes == equal_parts(own.0.len())));
    let cell = |(column, supply): (usize, f64)| {
        let [weight, slope] = [0, 1].map(|order| before.range(column, order).hull(after.range(column, order)));
        WeightedCell { column, weight, slope: slope.bound(), supply }
    };
    let cells = supplies(model, defects, row, both).into_iter().enumerate().map(cell).collect();
    let added = step.start[0].iter().enumerate().map(|(column, mismatch)| ratio(*mismatch, before.range(column, 0).lo));
    let least = |of: &dyn Fn(&Profile) -> Ball| Interval::from(of(before)).hull(of(after).into()).lo;
    let on_end = |condition: &Condition| {
        least(&|own| Ball::dot(condition.weights.map(Ball::from).into_iter().zip(own.at_end(condition.side))))
    };
    let kink = least(&|own| own.at_end(1)[1] - own.at_end(0)[1]);
    // The weight is made to be a barrier as it stands. A smaller `β` would overshoot when it has to catch up.
    let floor = floor(model, step, on_end, Some(kink)).max(UpperBound::ONE);
    Weighted { cells, carried: UpperBound::ONE, added: UpperBound::largest(added), floor }
}
