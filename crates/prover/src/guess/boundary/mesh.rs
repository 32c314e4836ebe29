//! The cells of a path: where they must end, and how they follow the solution.

use pinnbound_enclose::Cell;

use super::scheme::Scheme;
use super::search::MOST_CELLS;
use crate::model::{Model, Path};
use crate::tiling::sorted;

/// The ends of the interval and the conditions' times.
pub(super) fn anchors(model: &Model) -> Vec<f64> {
    let places = model.condition_map.iter().flat_map(|map| &map.places);
    sorted(places.map(|place| place.time.mid.clamp(model.start, model.end)).chain([model.start, model.end]))
}

/// The anchors, and the ends of the stretches around the equation's jumps. Toward a singular end, cells halve.
fn fixed_edges(model: &Model) -> Vec<f64> {
    let around_jumps = model.nonsmooth_intervals.iter().flat_map(|range| [range.lo, range.hi]);
    let toward_poles = model.singular_ends.iter().flat_map(|end| {
        let distances = std::iter::successors(Some(end.inner(end.sliver) - end.time), |distance| Some(2.0 * distance));
        distances.map(|distance| end.time + distance).take_while(|&t| end.margin.contains(t))
    });
    sorted(around_jumps.chain(toward_poles).filter(|&t| model.start < t && t < model.end).chain(anchors(model)))
}

/// About so many cells of one width.
pub(super) fn uniform(model: &Model, count: usize) -> Vec<Cell> {
    let cells: Vec<Cell> = fixed_edges(model).windows(2).map(|ends| Cell::between(ends[0], ends[1])).collect();
    let shares: Vec<f64> = cells.iter().map(|cell| count as f64 * cell.width() / model.length()).collect();
    redivided(model, &cells, &shares)
}

/// Cells of a few steps each, which grow away from every place where a layer may stand. Each step is given by its start
/// and the fastest mode's time.
pub(super) fn graded(model: &Model, steps: &[[f64; 2]]) -> Vec<Cell> {
    const STEPS_PER_CELL: usize = 4;
    const GROWTH: f64 = 1.6;
    let fixed = fixed_edges(model);
    let stride = STEPS_PER_CELL.max(2 * steps.len() / MOST_CELLS);
    let mut edges: Vec<f64> = steps.iter().step_by(stride).map(|step| step[0]).chain(fixed.iter().copied()).collect();
    for ends in fixed.windows(2) {
        let inside =
            &steps[steps.partition_point(|step| step[0] < ends[0])..steps.partition_point(|step| step[0] < ends[1])];
        for (end, sign, step) in [(ends[0], 1.0, inside.first()), (ends[1], -1.0, inside.last())] {
            let thinnest = step.map_or(f64::INFINITY, |step| step[1].max(1e-14 * model.length()));
            let distances = std::iter::successors(Some(thinnest), |distance| Some(GROWTH * distance));
            let reach = (ends[1] - ends[0]).min(model.length() / 16.0) / 2.0;
            edges.extend(distances.take_while(|&distance| distance < reach).map(|distance| end + sign * distance));
        }
    }
    sorted(edges).windows(2).map(|ends| Cell::between(ends[0], ends[1])).collect()
}

/// New cells, about `shares[k]` of them in the place of cell `k`.
pub(super) fn redivided(model: &Model, cells: &[Cell], shares: &[f64]) -> Vec<Cell> {
    let fixed = fixed_edges(model);
    let mut edges = fixed.clone();
    for ends in fixed.windows(2) {
        let inside =
            cells.partition_point(|cell| cell.start < ends[0])..cells.partition_point(|cell| cell.start < ends[1]);
        let total: f64 = shares[inside.clone()].iter().sum();
        let count = (total - 1e-6).ceil().max(1.0);
        let (mut before, mut made) = (0.0, 1.0);
        for (cell, &share) in cells[inside.clone()].iter().zip(&shares[inside]) {
            while made < count && made * total / count <= before + share {
                let edge = cell.start + cell.width() * (made * total / count - before) / share;
                edges.push(edge.clamp(ends[0], ends[1]));
                made += 1.0;
            }
            before += share;
        }
    }
    sorted(edges).windows(2).map(|ends| Cell::between(ends[0], ends[1])).collect()
}

/// Whether shorter cells could do no better, as around a jump of the equation.
pub(super) fn is_shortest(model: &Model, cell: Cell) -> bool {
    let ranges = &model.nonsmooth_intervals;
    let around = ranges.get(ranges.partition_point(|range| range.hi < cell.end));
    let share = if model.is_in_margin(cell.centre) { 1e-17 } else { 1e-14 };
    around.is_some_and(|range| range.lo <= cell.start)
        || cell.width() < (1e3 * f64::EPSILON * cell.centre.abs()).max(share * model.length())
}

/// A path on these cells that is close to a function.
pub(super) fn sampled(cells: Vec<Cell>, scheme: &Scheme, state_at: impl Fn(f64) -> Vec<f64>) -> Path {
    let rows = cells.iter().map(|cell| scheme.interpolate(|s| state_at(cell.centre + cell.radius * s))).collect();
    Path { cells, rows }
}
