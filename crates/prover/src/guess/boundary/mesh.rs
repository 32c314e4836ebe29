//! The cells of a path: where they must end, and how they follow the solution.

use pinnbound_enclose::Cell;

use super::scheme::Scheme;
use crate::model::{Model, Path};
use crate::tiling::sorted;

/// The ends of the interval and the conditions' times.
pub(super) fn anchors(model: &Model) -> Vec<f64> {
    let places = model.condition_map.iter().flat_map(|map| &map.places);
    sorted(places.map(|place| place.time.mid.clamp(model.start, model.end)).chain([model.start, model.end]))
}

/// The anchors, and the ends of the stretches around the equation's jumps.
fn fixed_edges(model: &Model) -> Vec<f64> {
    let around_jumps = model.nonsmooth_intervals.iter().flat_map(|range| [range.lo, range.hi]);
    sorted(around_jumps.filter(|&t| model.start < t && t < model.end).chain(anchors(model)))
}

/// About so many cells of one width.
pub(super) fn uniform(model: &Model, count: usize) -> Vec<Cell> {
    let cells: Vec<Cell> = fixed_edges(model).windows(2).map(|ends| Cell::between(ends[0], ends[1])).collect();
    let shares: Vec<f64> = cells.iter().map(|cell| count as f64 * cell.width() / model.length()).collect();
    redivided(model, &cells, &shares)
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
    around.is_some_and(|range| range.lo <= cell.start)
        || cell.width() < (1e3 * f64::EPSILON * cell.centre.abs()).max(1e-14 * model.length())
}

/// A path on these cells that is close to a function.
pub(super) fn sampled(cells: Vec<Cell>, scheme: &Scheme, state_at: impl Fn(f64) -> Vec<f64>) -> Path {
    let rows = cells.iter().map(|cell| scheme.interpolate(|s| state_at(cell.centre + cell.radius * s))).collect();
    Path { cells, rows }
}
