//! Follows a comparison system `b' = C b + ε(t)` outward from the initial values, through a staircase and its jumps.

use super::{Load, Response};
use crate::arithmetic::Ball;
use crate::arithmetic::rounding::{higher, up};
use crate::prover::march::{sorted, stretch_at};

/// A system whose solution bounds the error's coordinates, entry by entry.
pub(super) trait Comparison {
    fn unknowns(&self) -> usize;

    /// The sizes of a jump of the state in this system's own coordinates.
    fn impulse(&self, jump: &[Ball]) -> Vec<f64>;

    /// Moves `b` from one time to another, in either direction, and raises `highest` to the most it reaches on the way.
    fn advance(&self, b: &mut Vec<f64>, forcing: &[f64], from: f64, to: f64, highest: Option<&mut [f64]>);

    /// A row of a [`Response`].
    fn read(&self, b: &[f64]) -> Vec<f64>;
}

/// `forcings` has one entry for each step of the load's staircase. Without `fill_between`, only the times get bounds.
pub(super) fn respond(
    system: &impl Comparison,
    origin: f64,
    load: &Load,
    forcings: &[Vec<f64>],
    times: &[f64],
    fill_between: bool,
) -> Response {
    let mut response = Response { span: load.span, ..Response::unbounded(system.unknowns(), times, origin, None) };
    let events = times.iter().chain(&load.edges).copied().chain(load.jumps.iter().map(|jump| jump.0));
    let stops = sorted(events.chain([origin]).filter(|&t| load.span.contains(t)));
    let (before, after) = stops.split_at(stops.partition_point(|&t| t < origin));
    let start = system.impulse(&load.mismatch);
    let mut highest = vec![vec![0.0; start.len()]; if fill_between { times.len() - 1 } else { 0 }];
    for stops in [after.to_vec(), [origin].into_iter().chain(before.iter().rev().copied()).collect()] {
        let (mut b, mut previous) = (start.clone(), origin);
        for t in stops {
            if t != previous {
                let left = t.min(previous);
                let gap = (times[0] <= left && left < times[times.len() - 1]).then(|| stretch_at(times, left));
                let highest = gap.and_then(|gap| highest.get_mut(gap)).map(Vec::as_mut_slice);
                system.advance(&mut b, &forcings[stretch_at(&load.edges, left)], previous, t, highest);
            }
            let later = &load.jumps[load.jumps.partition_point(|jump| jump.0 < t)..];
            for (_, jump) in later.iter().take_while(|jump| jump.0 == t) {
                b.iter_mut().zip(system.impulse(jump)).for_each(|(b, size)| *b = up(*b + size));
            }
            let first = times.partition_point(|&time| time < t);
            for (row, _) in response.at[first..].iter_mut().zip(&times[first..]).take_while(|(_, time)| **time == t) {
                *row = system.read(&b);
            }
            previous = t;
        }
    }
    for ((row, highest), pair) in response.between.iter_mut().zip(&highest).zip(times.windows(2)) {
        if load.span.contains(pair[0]) && load.span.contains(pair[1]) {
            *row = system.read(highest);
        }
    }
    response
}

pub(super) fn raise(highest: &mut [f64], values: &[f64]) {
    highest.iter_mut().zip(values).for_each(|(highest, &value)| *highest = higher(*highest, value));
}
