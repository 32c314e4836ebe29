//! The matrix `A(t)` of the error's equation, enclosed cell by cell.

use nalgebra::DMatrix;
use pinnbound_enclose::{Ball, Cell, Interval, Jet, Switching, TaylorModel, highest};

use crate::model::Model;
use crate::piece::ClassicalPiece;
use crate::stop::Stop;
use crate::tiling::{Attempt, Marcher, Tiling};

/// The order of the coefficients' Taylor models.
const ORDER: usize = 14;

/// Terms of the scaled matrix that add up to less than this go into its remainder.
const NEGLIGIBLE: f64 = 1e-17;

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

    /// The entries of `h D⁻¹ A D` in a variable that is zero at the cell's position `origin`, and takes a time `h` to reach 1.
    pub(super) fn scaled_entries(&self, model: &Model, scales: &[f64], origin: Ball, h: Ball) -> Vec<Entry> {
        let mut entries = self.entries(model, origin, h / self.cell.radius);
        for Entry { row, column, function } in &mut entries {
            let factor = h * (scales[*column] / scales[*row]);
            *function = TaylorModel::combination([(factor, &*function)].into_iter()).trimmed(NEGLIGIBLE);
        }
        entries
    }

    /// The same on a part of its cell.
    pub(super) fn restricted(&self, part: Cell) -> Self {
        let restricted =
            |functions: &[TaylorModel]| functions.iter().map(|own| own.restricted(self.cell, part)).collect();
        Self { cell: part, slopes: restricted(&self.slopes), about: restricted(&self.about) }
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
