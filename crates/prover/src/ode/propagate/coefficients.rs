//! The matrix `A(t)` of the error's equation, enclosed cell by cell.

use nalgebra::DMatrix;
use pinnbound_enclose::{Ball, Cell, Interval, Jet, Switching, TaylorModel, highest};

use crate::guess::bases;
use crate::model::Model;
use crate::piece::ClassicalPiece;
use crate::stop::Stop;
use crate::tiling::{Attempt, Marcher, Tiling};

/// The order of the coefficients' Taylor models.
const ORDER: usize = 14;

/// The Jacobian on one cell.
#[derive(Clone, Debug)]
pub(in crate::ode) struct Coefficients {
    pub cell: Cell,
    /// One for each coupling.
    pub slopes: Vec<TaylorModel>,
    /// For a nonlinear problem, the state about which it is linearised.
    about: Vec<TaylorModel>,
}

/// An entry of a matrix function that is not zero.
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub function: TaylorModel,
}

/// A part of a cell that is crossed in one step.
pub(super) struct StepSpan {
    pub from: f64,
    pub to: f64,
    /// For a nonlinear problem, the range of the state about which it is linearised.
    pub about: Vec<Ball>,
}

impl Coefficients {
    /// For a linear problem, on cells that end at `edges` too.
    pub fn tile(model: &Model, origin: f64, edges: &[f64]) -> Tiling<Self> {
        let cost = model.coefficients.as_ref().map_or(1, |tape| tape.cost() + model.couplings.len() + 1);
        let mut marcher = Marcher::new(model, edges.iter().copied(), (4_000_000 / cost).clamp(100, 40_000));
        let try_cell = |attempt: Attempt| {
            let cell = attempt.cell;
            let tape = model.coefficients.as_ref().ok_or(Stop::NotLinear)?;
            let slopes = tape.jets(&[Jet::time(cell, ORDER)], Switching::AlmostEverywhere)?;
            let allowed = |jet: &Jet| highest([1e-14 * jet.range().magnitude(), jet.rounding(), 1e-17 / cell.width()]);
            let excess = highest(slopes.iter().map(|jet| jet.truncation() / allowed(jet)));
            let power = slopes.iter().map(Jet::order).fold(ORDER, usize::min);
            let keep = || Self { cell, slopes: slopes.iter().map(Jet::taylor_model).collect(), about: Vec::new() };
            Ok(attempt.judge(excess, power, keep))
        };
        Tiling::outward(Interval::new(model.start, model.end), |end| marcher.march(origin, end, try_cell))
    }

    /// For a nonlinear problem, as far as the pieces have been linearised.
    pub fn along(pieces: &Tiling<ClassicalPiece>) -> Tiling<Self> {
        let on = |piece: &ClassicalPiece| {
            Some(Self { cell: piece.cell(), slopes: piece.slopes()?.to_vec(), about: piece.state().to_vec() })
        };
        match pieces.items.iter().map(on).collect() {
            Some(items) => Tiling { items, span: pieces.span, stop: pieces.stop },
            None => Tiling::empty(pieces.span.lo, Some(Stop::NotLipschitz)),
        }
    }

    /// The first-order form's Jacobian in a variable `x`, where the cell's own variable is `offset + scale x`.
    pub(super) fn entries(&self, model: &Model, offset: Ball, scale: Ball) -> Vec<Entry> {
        let coupled = model.couplings.iter().zip(&self.slopes).map(|(&(component, column), slope)| Entry {
            row: model.last_row(component),
            column,
            function: slope.substituted(offset, scale),
        });
        let shifts = model.shifts().map(|(row, column)| Entry { row, column, function: TaylorModel::constant(1.0) });
        coupled.chain(shifts).collect()
    }

    /// The sizes of the Jacobian's entries, for choosing steps and scales.
    pub(super) fn sizes(&self, model: &Model) -> DMatrix<f64> {
        model.jacobian(self.slopes.iter().map(|slope| Ball::exact(slope.bound().get()))).mid
    }

    pub(super) fn step_span(&self, from: f64, to: f64) -> StepSpan {
        let about = self.about.iter().map(|row| row.restricted(self.cell, Cell::between(from, to)).range()).collect();
        StepSpan { from, to, about }
    }
}

/// The diagonal of `D`, by which the state's rows are divided so that they are of like size.
///
/// Soundness needs each to be a power of two within 2^±400, so that their ratios are exact.
pub(super) fn scales(model: &Model, cells: &[&Coefficients]) -> Vec<f64> {
    const MANTISSA: u64 = (1 << 52) - 1;
    let weighted = cells.iter().map(|cell| cell.sizes(model) * (cell.cell.width() / model.length()));
    let mean = weighted.fold(DMatrix::zeros(model.states, model.states), |sum, sizes| sum + sizes);
    let in_range = |guess: f64| if guess.is_nan() { 1.0 } else { guess.clamp(0.5_f64.powi(400), 2_f64.powi(400)) };
    let power_of_two = |guess: f64| f64::from_bits(in_range(guess).to_bits() & !MANTISSA);
    bases::row_scales(model, mean).into_iter().map(power_of_two).collect()
}
