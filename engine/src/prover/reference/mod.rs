//! The sharp bound, which uses the residual's sign as well as its size.
//!
//! The error of an approximation `u` obeys `L e = r`. A classical method gives piecewise polynomials `y` that nearly
//! solve the problem, so `d = u - y` nearly solves that error equation: what it leaves over is the residual of `y`,
//! with its jumps and its mismatch in the conditions. The ordinary bound turns that into `δ ≥ |e - d|`, and so
//! `|d| - δ ≤ |e| ≤ |d| + δ`. Neither `y` nor `δ` depends on the network, so both are found once for a problem.

mod collocation;
mod solver;

use solver::{Piece, Solver};

use super::envelope::Patch;
use super::groundwork::{Method, Setting};
use super::march::{Cover, Stop, stretch_at};
use super::peak::{Measure, peaks};
use super::pins::{Pins, difference};
use super::propagate::{Coefficients, Frames, Load, Response, Slack};
use crate::arithmetic::rounding::{highest, length_up, up};
use crate::arithmetic::{Ball, Cell, Enclosure, Interval};
use crate::model::Model;

pub(super) struct Reference {
    /// Only the pieces on which `δ` is finite.
    pieces: Vec<Proven>,
    pub span: Interval,
    pub stop: Option<Stop>,
    /// For a nonlinear problem: frames along this solution, and what its own proof left behind.
    pub linearisation: Option<(Frames, [Vec<Slack>; 2])>,
}

/// The true solution's components, enclosed on one cell.
struct Proven {
    cell: Cell,
    components: Vec<Enclosure>,
}

impl Reference {
    pub fn new(model: &Model, setting: &Setting) -> Self {
        let (origin, pins) = (setting.pins.origin(model), &setting.pins);
        let cover = match (pins, &setting.method) {
            (_, Method::Linked(linkings)) => Solver::new(model, &vec![0.0; model.states]).shoot(&linkings[0], pins),
            (Pins::Initial { state, .. }, _) => {
                let start: Vec<f64> = state.iter().map(|value| value.mid).collect();
                let mut solver = Solver::new(model, &start);
                Cover::outward(Interval::new(model.start, model.end), |end| solver.march(origin, end, &start))
            }
            _ => Cover { items: Vec::new(), span: Interval::point(origin), stop: Some(Stop::Budget) },
        };
        let mut reference =
            Self { pieces: Vec::new(), span: Interval::point(origin), stop: cover.stop, linearisation: None };
        if cover.items.is_empty() {
            return reference;
        }
        let load = load(model, pins, &cover);
        let response = if model.linear.is_some() {
            let size = highest(
                cover
                    .items
                    .iter()
                    .flat_map(|piece| model.offsets.iter().map(|&row| piece.state[row].coefficients[0].abs())),
            );
            setting.respond_tightly(model, &load, 1e-12 * size)
        } else {
            let coefficients = |piece: &Piece| Coefficients {
                cell: piece.cell,
                slopes: piece.slopes.clone(),
                about: piece.state.clone(),
            };
            let frames = Frames::new(
                model,
                &Cover { items: cover.items.iter().map(coefficients).collect(), span: cover.span, stop: cover.stop },
                origin,
            );
            let (response, slack) = frames.respond(model, &load, &load.edges, None);
            reference.linearisation = Some((frames, slack));
            response
        };
        reference.keep(model, cover, &response, origin);
        reference
    }

    /// Keeps the run of pieces around the origin on which the bound is finite.
    fn keep(&mut self, model: &Model, cover: Cover<Piece>, response: &Response, origin: f64) {
        let is_bounded = |row: &&Vec<f64>| row[..row.len() - 1].iter().all(|delta| delta.is_finite());
        let middle = cover.items.partition_point(|piece| piece.cell.end <= origin);
        let first = middle - response.between[..middle].iter().rev().take_while(is_bounded).count();
        let end = middle + response.between[middle..].iter().take_while(is_bounded).count();
        if end - first < cover.items.len() {
            self.stop = Some(response.stop.unwrap_or(Stop::OVERFLOW));
        }
        for (Piece { cell, state, .. }, delta) in cover.items.into_iter().zip(&response.between).take(end).skip(first) {
            let component = |(c, &row): (usize, &usize)| Enclosure {
                coefficients: state[row].coefficients.clone(),
                radius: delta[c / model.parts()].min(delta[delta.len() - 1]),
            };
            self.pieces.push(Proven { cell, components: model.offsets.iter().enumerate().map(component).collect() });
            self.span = self.span.hull(cell.range());
        }
    }

    /// Encloses the true solution's components.
    pub fn at(&self, t: f64) -> Option<Vec<Ball>> {
        let piece = self
            .pieces
            .get(self.pieces.partition_point(|piece| piece.cell.end < t))
            .filter(|piece| piece.cell.start <= t)?;
        Some(piece.components.iter().map(|component| component.at(piece.cell.position(t))).collect())
    }

    /// The error on the cells that patches and pieces share.
    pub fn errors(&self, patches: &[Patch]) -> Vec<(Cell, Vec<Enclosure>)> {
        let mut errors = Vec::new();
        for patch in patches {
            let later = &self.pieces[self.pieces.partition_point(|piece| piece.cell.end <= patch.cell.start)..];
            for piece in later.iter().take_while(|piece| piece.cell.start < patch.cell.end) {
                let cell = Cell::between(patch.cell.start.max(piece.cell.start), patch.cell.end.min(piece.cell.end));
                let error = |(value, truth): (&Enclosure, &Enclosure)| {
                    let (value, truth) = (value.restricted(patch.cell, cell), truth.restricted(piece.cell, cell));
                    Enclosure::combination([(Ball::ONE, &value), (-Ball::ONE, &truth)].into_iter())
                };
                errors.push((cell, patch.values.iter().zip(&piece.components).map(error).collect()));
            }
        }
        errors
    }

    /// The most that the error's norm reaches between each two times, where patches cover that.
    pub fn peaks(&self, patches: &[Patch], measure: Measure, times: &[f64]) -> Vec<f64> {
        peaks(self.errors(patches).iter().map(|(cell, error)| (*cell, &error[..])), measure, times)
    }

    /// How often the busiest component turns: a measure of how many points a drawing needs.
    pub fn turns(&self) -> usize {
        let turns = |component: usize| {
            let size = highest(self.pieces.iter().map(|piece| piece.components[component].coefficients[0].abs()));
            let rise = |piece: &Proven| piece.components[component].coefficients[1];
            let signs: Vec<bool> =
                self.pieces.iter().map(rise).filter(|rise| rise.abs() > 1e-3 * size).map(|rise| rise > 0.0).collect();
            signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        self.pieces.first().map_or(0, |piece| (0..piece.components.len()).map(turns).max().unwrap_or(0))
    }
}

fn load(model: &Model, pins: &Pins, cover: &Cover<Piece>) -> Load {
    let pieces = &cover.items;
    let edges: Vec<f64> = pieces.iter().map(|piece| piece.cell.start).chain([cover.span.hi]).collect();
    let rows = |piece: &Piece| {
        let mut rows = piece.residual.clone();
        for component in (0..model.orders.len()).step_by(2).filter(|_| model.complex) {
            for (re, im) in (model.offsets[component]..model.offsets[component + 1]).zip(model.offsets[component + 1]..)
            {
                rows[re] = up(length_up(&[rows[re], rows[im]]));
                rows[im] = rows[re];
            }
        }
        rows
    };
    let jump = |pair: &[Piece]| {
        (pair[0].cell.end, difference(&pair[1].state_at(pair[0].cell.end), &pair[0].state_at(pair[0].cell.end)))
    };
    let mismatch = pins.mismatch(|t| pieces[stretch_at(&edges, t.next_down())].state_at(t));
    Load {
        span: cover.span,
        rows: pieces.iter().map(rows).collect(),
        jumps: pieces.windows(2).map(jump).collect(),
        mismatch,
        edges,
    }
}
