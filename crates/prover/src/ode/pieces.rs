//! The classical solution's pieces: where they come from, whether they tile their span, and what drives their error.

use pinnbound_enclose::{Ball, BoundVector, Cell, Interval, UpperBound, highest};

use super::conditions::EnclosedConditions;
use super::sources::{ErrorSources, Jump};
use super::strategy::{BoundStrategy, Method};
use crate::guess::boundary::solve_linear;
use crate::guess::classical::Solver;
use crate::model::{Model, Path};
use crate::piece::{ClassicalPiece, Polynomials, Rows};
use crate::stop::Stop;
use crate::tiling::Tiling;

/// The whole path, or nothing.
fn pieces_along(model: &Model, path: &Path) -> Result<Tiling<ClassicalPiece>, Stop> {
    let piece = |(&cell, rows): (&Cell, &Vec<Vec<f64>>)| {
        let mut piece = Polynomials::new(model, cell, Rows::plain(rows))?.piece();
        piece.linearise(model).map(|_| piece)
    };
    let items = path.cells.iter().zip(&path.rows).map(piece).collect::<Result<_, _>>()?;
    Ok(Tiling { items, span: Interval::new(model.start, model.end), stop: None })
}

/// At the start, the value there.
pub(super) fn left_limit(pieces: &[ClassicalPiece], t: f64) -> Vec<Ball> {
    pieces[pieces[1..].partition_point(|piece| piece.cell().start < t)].state_at(t)
}

pub(super) fn guess_pieces(model: &Model, strategy: &BoundStrategy) -> Tiling<ClassicalPiece> {
    let conditions = &strategy.conditions;
    let along = |path: Result<&Path, Stop>| {
        path.and_then(|path| pieces_along(model, path)).unwrap_or_else(|stop| Tiling::empty(model.start, Some(stop)))
    };
    match (conditions, &strategy.method) {
        (_, Method::Shooting(shootings)) => match shootings[0].in_floats() {
            Some(system) => system.solve(model, &|state| conditions.mismatch(model, state)),
            None => along(solve_linear(model, &shootings[0].time_scales()).as_ref().ok_or(Stop::Budget)),
        },
        (EnclosedConditions::Nonlinear, _) => along(model.path.as_ref().ok_or(Stop::NoSolution)),
        (EnclosedConditions::Initial { time, state }, _) => {
            let start: Vec<f64> = state.iter().map(|value| value.mid).collect();
            let mut solver = Solver::new(model, &start);
            Tiling::outward(Interval::new(model.start, model.end), |end| solver.march(*time, end, &start))
        }
        _ => Tiling::empty(model.start, Some(Stop::Budget)),
    }
}

/// Whether a nonlinear problem's guess is far larger at an end than in its middle. This only words a cause.
pub(super) fn seems_to_blow_up(model: &Model, Tiling { items, span, .. }: &Tiling<ClassicalPiece>) -> bool {
    const GROWTH: f64 = 1e6;
    let size = |piece: &ClassicalPiece| highest(piece.state().iter().map(|row| row.coefficients[0].abs()));
    let middle = items.iter().find(|piece| piece.cell().end >= span.mid()).filter(|_| model.linear.is_none());
    middle.is_some_and(|middle| {
        items.first().into_iter().chain(items.last()).any(|end| size(end) > GROWTH * size(middle))
    })
}

/// Whether the pieces follow each other from end to end of their span, and meet at the origin. They come from a guess.
pub(super) fn is_tiling(Tiling { items, span, .. }: &Tiling<ClassicalPiece>, origin: f64) -> bool {
    let cells: Vec<Cell> = items.iter().map(ClassicalPiece::cell).collect();
    let ends = cells.first().zip(cells.last()).map(|(first, last)| Interval::new(first.start, last.end));
    ends == Some(*span)
        && cells.iter().all(|&cell| cell.start < cell.end && cell == Cell::between(cell.start, cell.end))
        && cells.windows(2).all(|pair| pair[0].end == pair[1].start)
        && cells.iter().any(|cell| cell.start == origin || cell.end == origin)
}

pub(super) fn sources_of(
    model: &Model,
    conditions: &EnclosedConditions,
    tiling: &Tiling<ClassicalPiece>,
) -> ErrorSources {
    let pieces = &tiling.items;
    let edges: Vec<f64> = pieces.iter().map(|piece| piece.cell().start).chain([tiling.span.hi]).collect();
    let jump = |pair: &[ClassicalPiece]| {
        let time = pair[0].cell().end;
        let sides = pair[1].precisely_at(time).into_iter().zip(pair[0].precisely_at(time));
        Jump { time, size: sides.map(|(after, before)| (after - before).ball()).collect() }
    };
    ErrorSources {
        span: tiling.span,
        residuals: pieces.iter().map(|piece| with_moduli(model, piece.residual().clone())).collect(),
        jumps: pieces.windows(2).map(jump).collect(),
        mismatch: conditions.mismatch(model, |t| left_limit(pieces, t)),
        edges,
    }
}

/// In a complex problem, puts a bound on the modulus in the rows of both parts.
fn with_moduli(model: &Model, mut rows: BoundVector) -> BoundVector {
    for component in (0..model.orders.len()).step_by(2).filter(|_| model.complex) {
        for (re, im) in (model.offsets[component]..model.offsets[component + 1]).zip(model.offsets[component + 1]..) {
            rows[re] = UpperBound::length(&[rows[re], rows[im]]).padded();
            rows[im] = rows[re];
        }
    }
    rows
}
