//! The matrix `A(t)` of the error's equation, enclosed cell by cell.

use nalgebra::DMatrix;

use super::spectrum::{balance, power_of_two_near};
use crate::arithmetic::rounding::highest;
use crate::arithmetic::{Ball, Cell, Enclosure, Interval, Jet, Switching};
use crate::model::Model;
use crate::prover::march::{Cover, Marcher, Stop, Trial};

/// The order of the coefficients' Taylor polynomials.
const ORDER: usize = 14;

/// The Jacobian on one cell.
#[derive(Clone, Debug)]
pub(in crate::prover) struct Coefficients {
    pub cell: Cell,
    /// One for each coupling.
    pub slopes: Vec<Enclosure>,
    /// For a nonlinear problem, the state about which it is linearised.
    pub about: Vec<Enclosure>,
}

impl Coefficients {
    /// For a linear problem, on cells that end at `edges` too.
    pub fn cover(model: &Model, origin: f64, edges: &[f64]) -> Cover<Self> {
        let cost = model.coefficients.as_ref().map_or(1, |tape| tape.cost() + model.couplings.len() + 1);
        let mut marcher = Marcher::new(model, edges.iter().copied(), (4_000_000 / cost).clamp(100, 40_000));
        let attempt = |cell: Cell, forced: bool| {
            let slopes = model
                .coefficients
                .as_ref()
                .ok_or(Stop::Tube)?
                .jets(&[Jet::time(cell, ORDER)], Switching::AlmostEverywhere)?;
            let allowed = |jet: &Jet| highest([1e-14 * jet.range().magnitude(), jet.rounding(), 1e-17 / cell.width()]);
            let excess = highest(slopes.iter().map(|jet| jet.truncation() / allowed(jet)));
            let power = slopes.iter().map(Jet::order).fold(ORDER, usize::min);
            Ok(Trial::judged(excess, power, forced, || Self {
                cell,
                slopes: slopes.iter().map(Jet::enclosure).collect(),
                about: Vec::new(),
            }))
        };
        Cover::outward(Interval::new(model.start, model.end), |end| marcher.march(origin, end, attempt))
    }

    /// The entries of the first-order form's Jacobian that are not zero, as (row, column, function), in a variable `x`
    /// with `s = offset + scale x`.
    pub(super) fn entries(&self, model: &Model, offset: Ball, scale: Ball) -> Vec<(usize, usize, Enclosure)> {
        let coupled = model.couplings.iter().zip(&self.slopes);
        let coupled = coupled
            .map(|(&(component, state), slope)| (model.last_row(component), state, slope.substituted(offset, scale)));
        coupled
            .chain(model.shifts().map(|(row, next)| (row, next, Enclosure { coefficients: vec![1.0], radius: 0.0 })))
            .collect()
    }

    pub(super) fn sizes(&self, model: &Model) -> DMatrix<f64> {
        model.jacobian(self.slopes.iter().map(|slope| Ball::exact(slope.magnitude()))).mid
    }

    /// The cell's ends in the order of travel.
    pub(super) fn ends(&self, forward: bool) -> [f64; 2] {
        if forward { [self.cell.start, self.cell.end] } else { [self.cell.end, self.cell.start] }
    }

    pub(super) fn leg(&self, from: f64, to: f64) -> Leg {
        Leg {
            from,
            to,
            about: self.about.iter().map(|row| row.restricted(self.cell, Cell::between(from, to)).range()).collect(),
        }
    }
}

/// A part of a cell, crossed in one step.
pub(super) struct Leg {
    pub from: f64,
    pub to: f64,
    /// For a nonlinear problem, the range of the state about which it is linearised.
    pub about: Vec<Ball>,
}

/// Powers of two by which to divide the state's rows, so that they are of like size.
pub(super) fn scales(model: &Model, cells: &[&Coefficients]) -> Vec<f64> {
    let weighted = cells.iter().map(|cell| cell.sizes(model) * (cell.cell.width() / model.length()));
    let mut mean = weighted.fold(DMatrix::zeros(model.states, model.states), |sum, sizes| sum + sizes);
    // A derivative is about as large as the rate at which it is damped, or else as the interval suggests.
    let slowest = model.highest_order() as f64 / model.length();
    // Balancing alone would stall along a long chain of derivatives, so it starts from those sizes.
    let mut first = vec![1.0; model.states];
    for (row, next) in model.shifts() {
        mean[(next, row)] = mean[(next, row)].max(mean[(next, next)].max(slowest).powi(2));
        first[next] = power_of_two_near(first[row] * slowest);
    }
    let scaled = DMatrix::from_fn(model.states, model.states, |i, j| mean[(i, j)] * (first[j] / first[i]));
    balance(&scaled, 1.0 / model.length()).into_iter().zip(first).map(|(scale, first)| scale * first).collect()
}
