//! Lays the classical solution's pieces across a stretch of the interval, from a known state.

use pinnbound_enclose::{Interval, Jet, higher, highest};

use super::collocation::{self, DEGREE};
use crate::model::Model;
use crate::piece::ClassicalPiece;
use crate::stop::Stop;
use crate::tiling::{Attempt, Direction, March, Marcher};

/// The budget, in trials of a step and in operations over all of them.
const MAX_TRIALS: usize = 40_000;
const MAX_OPERATIONS: usize = 12_000_000;

/// A solution that needs the shortest cells this often, apart from the equation's jumps, has blown up or chatters.
const MOST_SHORTEST_CELLS: usize = 100;

pub(crate) struct Solver<'a> {
    model: &'a Model,
    pub(super) marcher: Marcher<'a>,
    /// About the size of the state, for knowing what is negligible.
    scale: f64,
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model, start: &[f64]) -> Self {
        let cost = model.rhs.cost() + 20 * model.states + model.states.pow(3) / 30;
        let speed_at = |k: u32| {
            let t = model.start + model.length() * f64::from(k) / 7.0;
            let inputs: Vec<Interval> = [t].iter().chain(start).copied().map(Interval::point).collect();
            highest(model.rhs.ranges(&inputs).unwrap_or_default().into_iter().map(Interval::magnitude))
        };
        // Only a floor for a solution that starts from nothing: the forcing may be far larger than the solution.
        let pushed = 1e-6 * model.length() * highest((0..=7).map(speed_at));
        let scale = highest(start.iter().map(|value| value.abs()).chain([pushed, 1e-200]));
        Self { model, marcher: Marcher::new(model, [], (MAX_OPERATIONS / cost).clamp(60, MAX_TRIALS)), scale }
    }

    pub fn march(&mut self, from: f64, to: f64, start: &[f64]) -> March<ClassicalPiece> {
        let Self { model, marcher, scale } = self;
        let direction = Direction::of(from, to);
        let mut start: Vec<[f64; 2]> = start.iter().map(|&value| [value, 0.0]).collect();
        let mut streak = 0;
        let mut shortest_cells = 0;
        marcher.march(from, to, |attempt| {
            let accepted_before = std::mem::take(&mut streak);
            let Fit { piece, excess, power } = Fit::new(model, attempt, direction, &start, *scale)?;
            shortest_cells += usize::from(attempt.is_forced && excess > 1.0);
            if shortest_cells > MOST_SHORTEST_CELLS + 2 * model.nonsmooth_intervals.len() {
                return Err(Stop::ShortestCells);
            }
            let mut trial = attempt.judge(excess, power, || piece);
            if let Some(piece) = &trial.kept {
                start = piece.floats_at(direction.exit(attempt.cell));
                *scale = start.iter().map(|value| value[0].abs()).fold(*scale, higher);
                // A residual that is all rounding says nothing of how much longer a step could be, so that is tried.
                streak = accepted_before + 1;
                trial.factor = trial.factor.max(if streak > 3 { 1.6 } else { 1.0 });
            }
            Ok(trial)
        })
    }
}

/// A piece whose error, which falls as this power of its width, is `excess` times what is allowed.
struct Fit {
    piece: ClassicalPiece,
    excess: f64,
    power: usize,
}

impl Fit {
    fn new(
        model: &Model,
        attempt: Attempt,
        direction: Direction,
        start: &[[f64; 2]],
        scale: f64,
    ) -> Result<Self, Stop> {
        let width = attempt.cell.width();
        let negligible = 1e-22 * highest(start.iter().map(|value| value[0].abs())) + 1e-40 * scale;
        let floor = negligible * (1.0 / model.length() + 1e-4 / width);
        let polynomials = collocation::fit(model, attempt.cell, direction, start, floor)?;
        let (mut piece, jets) = (polynomials.piece(), polynomials.residual());

        // What a cell adds to the error is its residual times its width, so a very short one may have a larger one.
        let allowed = |row: usize| 3.0 * polynomials.noise(row) + floor + 1e-18 * start[row][0].abs() / width;
        let mut excess = highest(piece.residual().iter().enumerate().map(|(row, size)| size.get() / allowed(row)));
        if model.linear.is_none() && (excess <= 1.0 || attempt.is_forced) {
            excess = higher(excess, jacobian_excess(&piece.linearise(model)?, width));
        }
        Ok(Self { piece, excess, power: jets.iter().map(Jet::order).fold(DEGREE, usize::min) })
    }
}

/// How many times less exact than is needed the Jacobian's jets are, on a cell of this width.
pub(super) fn jacobian_excess(slopes: &[Jet], width: f64) -> f64 {
    highest(slopes.iter().map(|jet| jet.truncation() / (1e-6 * jet.range().magnitude() + 1e-6 / width)))
}
