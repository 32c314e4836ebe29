//! Lays the classical solution's pieces across the interval: outward from initial values, or by multiple shooting.

use super::collocation::{self, DEGREE, Fit};
use crate::arithmetic::rounding::{higher, highest};
use crate::arithmetic::{Ball, Cell, Enclosure, Interval, Jet, Switching};
use crate::model::Model;
use crate::prover::march::{Cover, Marched, Marcher, Stop, Trial};
use crate::prover::pins::Pins;
use crate::prover::propagate::Linking;

/// The budget, in trials of a step and in operations over all of them.
const MAX_TRIALS: usize = 40_000;
const MAX_OPERATIONS: usize = 12_000_000;

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub cell: Cell,
    /// Exact polynomials, one for each row.
    pub state: Vec<Enclosure>,
    /// At least the largest residual of each row.
    pub residual: Vec<f64>,
    /// For a nonlinear problem, the field's derivative for each coupling, along the piece.
    pub slopes: Vec<Enclosure>,
}

impl Piece {
    pub fn state_at(&self, t: f64) -> Vec<Ball> {
        self.state.iter().map(|row| row.at(self.cell.position(t))).collect()
    }
}

pub(super) struct Solver<'a> {
    model: &'a Model,
    marcher: Marcher<'a>,
    /// About the size of the state, for knowing what is negligible.
    scale: f64,
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model, start: &[f64]) -> Self {
        let cost = model.rates.cost() + 20 * model.states + model.states.pow(3) / 30;
        let speed_at = |k: u32| {
            let t = model.start + model.length() * f64::from(k) / 7.0;
            let inputs: Vec<Interval> = [t].iter().chain(start).copied().map(Interval::point).collect();
            highest(model.rates.ranges(&inputs).unwrap_or_default().into_iter().map(Interval::magnitude))
        };
        // Only a floor for a solution that starts from nothing: the forcing may be far larger than the solution.
        let pushed = 1e-6 * model.length() * highest((0..=7).map(speed_at));
        let scale = highest(start.iter().map(|value| value.abs()).chain([pushed, 1e-200]));
        Self { model, marcher: Marcher::new(model, [], (MAX_OPERATIONS / cost).clamp(60, MAX_TRIALS)), scale }
    }

    pub fn march(&mut self, mut from: f64, to: f64, start: &[f64]) -> Marched<Piece> {
        let (model, scale) = (self.model, &mut self.scale);
        let (mut start, mut streak, mut failures) = (start.to_vec(), 0, 0);
        self.marcher.march(from, to, |cell, forced| {
            let accepted_before = std::mem::take(&mut streak);
            let negligible = 1e-22 * highest(start.iter().map(|value| value.abs())) + 1e-40 * *scale;
            let floor = negligible * (1.0 / model.length() + 1e-4 / cell.width());
            let Fit { state, residual } = collocation::fit(model, cell, from, &start, floor)?;
            let sizes: Vec<f64> = residual.iter().map(|jet| jet.enclosure().tight_magnitude()).collect();
            // What a cell adds to the error is its residual times its width, so a very short one may have a larger one.
            let allowed = |row: usize| 3.0 * residual[row].rounding() + floor + 1e-18 * start[row].abs() / cell.width();
            let mut excess = highest(sizes.iter().enumerate().map(|(row, size)| size / allowed(row)));
            let mut slopes = Vec::new();
            if model.linear.is_none() && (excess <= 1.0 || forced) {
                slopes = model
                    .field
                    .jets(&collocation::jets(cell, &state)?, Switching::AlmostEverywhere)
                    .map_err(|_| Stop::NotLipschitz)?
                    .split_off(model.orders.len());
                let inexact = |jet: &Jet| jet.truncation() / (1e-6 * jet.range().magnitude() + 1e-6 / cell.width());
                excess = higher(excess, highest(slopes.iter().map(inexact)));
            }
            // A solution that keeps needing the shortest cells has blown up, or chatters on a jump.
            failures += usize::from(forced && excess > 1.0);
            if failures > 100 + 2 * model.rough.len() {
                return Err(Stop::Tube);
            }
            let power = residual.iter().map(Jet::order).fold(DEGREE, usize::min);
            let mut trial = Trial::judged(excess, power, forced, || Piece {
                cell,
                state: state.into_iter().map(|coefficients| Enclosure { coefficients, radius: 0.0 }).collect(),
                residual: sizes,
                slopes: slopes.iter().map(Jet::enclosure).collect(),
            });
            if let Some(piece) = &trial.kept {
                from = if from == cell.start { cell.end } else { cell.start };
                start = piece.state_at(from).iter().map(|value| value.mid).collect();
                *scale = start.iter().map(|value| value.abs()).fold(*scale, higher);
                // A residual that is all rounding says nothing of how much longer a step could be, so that is tried.
                streak = accepted_before + 1;
                trial.factor = trial.factor.max(if streak > 3 { 1.6 } else { 1.0 });
            }
            Ok(trial)
        })
    }

    /// Solves from node to node from guessed states, and corrects the guesses from the gaps that are left.
    pub fn shoot(&mut self, linking: &Linking, pins: &Pins) -> Cover<Piece> {
        let (model, nodes) = (self.model, linking.shooting_nodes());
        let mut states = vec![vec![0.0; model.states]; nodes[nodes.len() - 1].0 + 1];
        let mut pieces = Vec::new();
        for corrections_left in (0..if nodes.len() < 3000 { 3 } else { 2 }).rev() {
            self.marcher.grant(2 * nodes.len());
            pieces.clear();
            let mut gaps = vec![vec![0.0; model.states]; states.len() - 1];
            for (&(first, from), &(next, to)) in nodes.iter().zip(&nodes[1..]) {
                let Marched { items, stop, .. } = self.march(from, to, &states[first]);
                let Some(last) = items.last().filter(|_| stop.is_none()) else {
                    return Cover { items: Vec::new(), span: Interval::point(model.start), stop };
                };
                gaps[next - 1] =
                    last.state_at(to).iter().zip(&states[next]).map(|(end, guess)| end.mid - guess).collect();
                pieces.extend(items);
            }
            if corrections_left > 0 {
                let guess = |t: f64| {
                    states[nodes[nodes.partition_point(|node| node.1 < t)].0].iter().copied().map(Ball::exact).collect()
                };
                let mismatch: Vec<f64> = pins.mismatch(guess).iter().map(|miss| miss.mid).collect();
                for (state, change) in states.iter_mut().zip(linking.correction(&gaps, &mismatch)) {
                    state.iter_mut().zip(change).for_each(|(value, change)| *value += change);
                }
            }
        }
        Cover { items: pieces, span: Interval::new(model.start, model.end), stop: None }
    }
}
