//! Encloses the largest magnitude of a function by branch and bound on its Taylor models.

use std::collections::BinaryHeap;

use pinnbound_enclose::{Ball, Bivariate, UpperBound, down, highest};

use super::cover::Ranked;
use super::rectangle::Rectangle;

/// The search ends once the limits are within this share of each other, apart from the models' own errors.
const WANTED_SHARE: f64 = 0.001;
const MOST_CUTS: usize = 5000;

/// A function that lies within `distance` of a model on one cell.
pub(super) struct Leaf {
    pub area: Rectangle,
    pub model: Bivariate,
    pub distance: UpperBound,
}

/// Limits of a function's supremum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    pub lower: f64,
    pub upper: UpperBound,
}

pub(super) fn peak(leaves: Vec<Leaf>) -> Peak {
    let mut lower = leaves.iter().map(|leaf| at_landmarks(&leaf.model, leaf.distance)[0]).fold(0.0, f64::max);
    let mut unavoidable = 0.0_f64;
    let rank = |leaf: Leaf| Ranked((leaf.model.bound() + leaf.distance).up().get(), leaf.area.measure(), leaf);
    let mut waiting: BinaryHeap<_> = leaves.into_iter().map(rank).collect();
    for cuts in 0.. {
        let Some(Ranked(upper, _, Leaf { area, model, distance })) = waiting.pop() else { break };
        let [least, most] = at_landmarks(&model, distance);
        (lower, unavoidable) = (lower.max(least), unavoidable.max(most));
        let [s, t] = Some(model.leaning(2)).filter(|[s, t]| s + t > 0.0).unwrap_or_else(|| model.leaning(1));
        let is_worth_it = cuts < MOST_CUTS && upper > (1.0 + WANTED_SHARE) * unavoidable;
        let Some(halves) = area.halves(usize::from(t > s)).filter(|_| is_worth_it) else {
            // No other leaf's bound is higher.
            return Peak { lower, upper: UpperBound::of(upper) };
        };
        waiting
            .extend(halves.map(|half| rank(Leaf { area: half, model: model.restricted(area.part(half)), distance })));
    }
    Peak { lower, upper: UpperBound::NONE }
}

/// At most the function's largest magnitude at the centre and the corners, and what its upper bound comes to there.
fn at_landmarks(model: &Bivariate, distance: UpperBound) -> [f64; 2] {
    let values =
        [[0.0, 0.0], [-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].map(|point| model.at(point.map(Ball::exact)));
    let least = values.iter().map(|value| value.least()).fold(0.0, f64::max);
    [down(least - distance.get()), highest(values.map(Ball::magnitude)) + distance.get()]
}
