//! The conditions of a nonlinear problem without initial values, as a function `G` of the states at float times.
//!
//! Lemma 18. `G` carries each state along the equation to the condition's exact time, and evaluates the conditions there.
//! Near the classical solution it differs from a linear map `C` by a function with a small Lipschitz constant.

use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Interval, Jet, Switching, UpperBound};

use super::float_time::FloatTime;
use super::remainder::lines;
use super::sliver::Sliver;
use crate::model::{ConditionMap, Model, Place};
use crate::stop::Stop;
use crate::tiling::sorted;

/// What the state at one time adds to the left side of each condition.
pub(super) struct ConditionPoint {
    pub time: f64,
    pub matrix: BallMatrix,
}

/// `C`, and the states about which it was taken.
pub(super) struct LinearisedConditions {
    pub points: Vec<ConditionPoint>,
    /// For each of the map's entries. These floats define `C`.
    slopes: Vec<f64>,
    /// For each of the map's places, the whole state at its float time.
    about: Vec<Vec<Ball>>,
}

/// Encloses `G` for a function with these states. It is unknown where they cannot be carried.
pub(super) fn mismatch(model: &Model, state_at: &dyn Fn(f64) -> Vec<Ball>) -> Vec<Ball> {
    let enclose = |map: &ConditionMap| {
        let carried = at_exact_times(model, map, &states(model, map, state_at)).ok()?;
        map.values.ranges(&inputs(map, &carried)).ok()
    };
    match model.condition_map.as_ref().and_then(enclose) {
        Some(values) => values.into_iter().map(Ball::from).collect(),
        None => vec![Ball::UNKNOWN; model.states],
    }
}

impl LinearisedConditions {
    pub fn new(model: &Model, map: &ConditionMap, state_at: &dyn Fn(f64) -> Vec<Ball>) -> Result<Self, Stop> {
        let about = states(model, map, state_at);
        let slopes = map.slopes.ranges(&inputs(map, &about)).map_err(|_| Stop::NotLipschitz)?;
        let slopes: Vec<f64> = slopes.into_iter().map(Interval::mid).collect();
        let float = |place: &Place| FloatTime::near(model, place.time).time;
        let zero = BallMatrix::from_fn(model.states, model.states, |_, _| Ball::ZERO);
        let times = sorted(map.places.iter().map(float));
        let mut points: Vec<_> = times.iter().map(|&time| ConditionPoint { time, matrix: zero.clone() }).collect();
        for (&(row, place), &slope) in map.entries.iter().zip(&slopes) {
            let place = &map.places[place];
            let matrix = &mut points[times.partition_point(|&time| time < float(place))].matrix;
            matrix.set(row, place.state, matrix.get(row, place.state) + Ball::exact(slope));
        }
        Ok(Self { points, slopes, about })
    }

    /// At least `|G(a) - G(b) - C (a - b)|`, if `a` and `b` lie within `radius` of the classical solution and of each other.
    /// For a multiple of that distance between them, it is that multiple of this.
    pub fn departure(&self, model: &Model, map: &ConditionMap, radius: &BoundVector) -> Result<BoundVector, Stop> {
        let widened = |state: &Vec<Ball>| state.iter().zip(radius.iter()).map(|(x, &by)| x.widened_by(by)).collect();
        let boxes = at_exact_times(model, map, &self.about.iter().map(widened).collect::<Vec<_>>())?;
        let values = map.places.iter().zip(&boxes).map(|(place, state)| state[place.state]);
        let (centres, reaches): (Vec<Ball>, Vec<UpperBound>) =
            values.map(|x| (Ball::exact(x.mid), UpperBound::of(x.rad))).unzip();
        let along_lines = map.values.jets(&lines(Interval::ZERO, &centres, &reaches)?, Switching::Exact)?;
        if along_lines.iter().map(Jet::order).any(|order| order == 0) {
            return Err(Stop::NotLipschitz);
        }
        let slopes = map.slopes.ranges(&inputs(map, &boxes))?;
        let mut departure = BoundVector::zeros(model.states);
        for ((&(row, index), slope), &linear) in map.entries.iter().zip(slopes).zip(&self.slopes) {
            let place = &map.places[index];
            let spread = UpperBound::dot(spreading(model, place, &boxes[index])?.row(place.state), radius);
            let change = (slope - Interval::point(linear)).bound();
            departure[row] = (departure[row] + change * radius[place.state] + slope.bound() * spread).up();
        }
        Ok(departure)
    }
}

/// The whole state at each place's float time.
fn states(model: &Model, map: &ConditionMap, state_at: &dyn Fn(f64) -> Vec<Ball>) -> Vec<Vec<Ball>> {
    let time = |place: &Place| FloatTime::near(model, place.time).time;
    let times = sorted(map.places.iter().map(time));
    let states: Vec<Vec<Ball>> = times.iter().map(|&t| state_at(t)).collect();
    map.places.iter().map(|place| states[times.partition_point(|&t| t < time(place))].clone()).collect()
}

/// For each place, a box that holds every solution from its state for as far as its exact time.
fn at_exact_times(model: &Model, map: &ConditionMap, states: &[Vec<Ball>]) -> Result<Vec<Vec<Ball>>, Stop> {
    map.places
        .iter()
        .zip(states)
        .map(|(place, state)| FloatTime::near(model, place.time).within_reach(model, state))
        .collect()
}

fn inputs(map: &ConditionMap, states: &[Vec<Ball>]) -> Vec<Interval> {
    let values = map.places.iter().zip(states).map(|(place, state)| state[place.state].into());
    [Interval::ZERO].into_iter().chain(values).collect()
}

/// Lemma 3. On the way to the exact time, the difference of two solutions in the box changes by at most this times its size.
fn spreading(model: &Model, place: &Place, inside: &[Ball]) -> Result<BoundMatrix, Stop> {
    let FloatTime { stretch, width, singular_end, .. } = FloatTime::near(model, place.time);
    if let Some(end) = singular_end {
        return Sliver::new(model, end, inside)?.spreading();
    } else if width == UpperBound::ZERO {
        return Ok(BoundMatrix::from_fn(model.states, model.states, |_, _| UpperBound::ZERO));
    }
    let inputs: Vec<Interval> = [stretch].into_iter().chain(inside.iter().map(|&value| value.into())).collect();
    let slopes = model.rhs_and_jacobian.ranges(&inputs)?.split_off(model.orders.len());
    model
        .jacobian(slopes.into_iter().map(Ball::from))
        .bounds()
        .scaled(width)
        .geometric_tail()
        .ok_or(Stop::ConditionTime)
}
