//! Follows a comparison system `b' = C b + ε(t)` outward from the initial values, through a staircase and its jumps.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, BoundVector, Interval};

use crate::ode::error_bounds::{ErrorBounds, ErrorProfile, Query};
use crate::ode::sources::ErrorSources;
use crate::tiling::{sorted, stretch_at};

/// A system whose solution `b` bounds the error's coordinates, entry by entry.
pub(super) trait ComparisonSystem {
    fn unknowns(&self) -> usize;

    /// The sizes of a jump of the state in this system's own coordinates.
    fn impulse(&self, jump: &[Ball]) -> BoundVector;

    /// Moves `b` from one time to another, in either direction, and raises `highest` to the most it reaches on the way.
    fn advance(
        &self,
        b: &mut BoundVector,
        forcing: &BoundVector,
        from: f64,
        to: f64,
        highest: Option<&mut BoundVector>,
    );

    /// What `b` says of the unknowns.
    fn read(&self, b: &BoundVector) -> ErrorBounds;
}

/// `forcings` has the `ε` of each stretch between the sources' edges.
pub(super) fn bound_error(
    system: &impl ComparisonSystem,
    origin: f64,
    sources: &ErrorSources,
    forcings: &[BoundVector],
    Query { times, has_gaps }: Query,
) -> ErrorProfile {
    let mut profile =
        ErrorProfile { span: sources.span, ..ErrorProfile::unbounded(system.unknowns(), times, origin, None) };
    let events = times.iter().chain(&sources.edges).copied().chain(sources.jumps.iter().map(|jump| jump.time));
    let events = sorted(events.chain([origin]).filter(|&t| sources.span.contains(t)));
    let (before, after) = events.split_at(events.partition_point(|&t| t < origin));
    let backward: Vec<f64> = [origin].into_iter().chain(before.iter().rev().copied()).collect();

    let start = system.impulse(&sources.mismatch);
    let mut highest = vec![BoundVector::zeros(start.len()); if has_gaps { times.len() - 1 } else { 0 }];
    for events in [after, &backward] {
        let mut b = start.clone();
        let mut previous = origin;
        for &t in events {
            checkpoint(500);
            if t != previous {
                let left = t.min(previous);
                let gap = (times[0] <= left && left < times[times.len() - 1]).then(|| stretch_at(times, left));
                let forcing = &forcings[stretch_at(&sources.edges, left)];
                system.advance(&mut b, forcing, previous, t, gap.and_then(|gap| highest.get_mut(gap)));
            }
            for jump in sources.jumps_within(Interval::point(t)) {
                b = b.plus(&system.impulse(&jump.size));
            }
            let asked = times.partition_point(|&time| time < t)..times.partition_point(|&time| time <= t);
            profile.at[asked].fill_with(|| system.read(&b));
            previous = t;
        }
    }
    for ((bounds, highest), ends) in profile.between.iter_mut().zip(&highest).zip(times.windows(2)) {
        if sources.span.contains(ends[0]) && sources.span.contains(ends[1]) {
            *bounds = system.read(highest);
        }
    }
    profile
}
