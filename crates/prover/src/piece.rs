//! Polynomials that are meant to solve the equation on one cell, with what they leave over enclosed.
//!
//! Any polynomials will do. The fields are private, so that the residual always belongs to them, whoever guessed them.

use pinnbound_enclose::{Ball, BoundVector, Cell, Jet, Switching, TaylorModel};

use crate::model::Model;
use crate::stop::Stop;

/// The order of the jets that enclose the residual.
const ORDER: usize = 20;

/// A polynomial `y` for each row of the state, and the jets of `y' - f(t, y)`.
pub(crate) struct Polynomials {
    cell: Cell,
    state: Vec<TaylorModel>,
    residual: Vec<Jet>,
}

/// What the proof keeps of [`Polynomials`].
#[derive(Clone, Debug)]
pub(crate) struct ClassicalPiece {
    cell: Cell,
    state: Vec<TaylorModel>,
    residual: BoundVector,
    slopes: Option<Vec<TaylorModel>>,
}

impl Polynomials {
    /// The remainders of `state` are taken as zero.
    pub fn new(model: &Model, cell: Cell, mut state: Vec<TaylorModel>) -> Result<Self, Stop> {
        state.iter_mut().for_each(|row| row.remainder = 0.0);
        let inputs = inputs(cell, &state)?;
        let rows = &inputs[1..];
        let velocity = model.velocity(rows, &model.rhs.jets(&inputs, Switching::AlmostEverywhere)?);
        let residual = rows.iter().zip(&velocity).map(|(y, f)| y.derivative(cell.radius)?.minus(f));
        Ok(Self { cell, residual: residual.collect::<Result<_, _>>()?, state })
    }

    pub fn residual(&self) -> &[Jet] {
        &self.residual
    }

    pub fn into_state(self) -> Vec<TaylorModel> {
        self.state
    }

    pub fn piece(&self) -> ClassicalPiece {
        let residual = self.residual.iter().map(|jet| jet.taylor_model().tight_bound()).collect();
        ClassicalPiece { cell: self.cell, state: self.state.clone(), residual, slopes: None }
    }
}

impl ClassicalPiece {
    /// Encloses the Jacobian along the piece, as a nonlinear problem needs. Returns its jets, to judge the cell by.
    pub fn linearise(&mut self, model: &Model) -> Result<Vec<Jet>, Stop> {
        let outputs = model.rhs_and_jacobian.jets(&inputs(self.cell, &self.state)?, Switching::AlmostEverywhere);
        let slopes = outputs.map_err(|_| Stop::NotLipschitz)?.split_off(model.orders.len());
        self.slopes = Some(slopes.iter().map(Jet::taylor_model).collect());
        Ok(slopes)
    }

    pub fn cell(&self) -> Cell {
        self.cell
    }

    /// Exact polynomials, one for each row.
    pub fn state(&self) -> &[TaylorModel] {
        &self.state
    }

    /// At least the largest residual of each row.
    pub fn residual(&self) -> &BoundVector {
        &self.residual
    }

    /// Once linearised: the right side's derivative for each coupling.
    pub fn slopes(&self) -> Option<&[TaylorModel]> {
        self.slopes.as_deref()
    }

    pub fn state_at(&self, t: f64) -> Vec<Ball> {
        self.state.iter().map(|row| row.at(self.cell.position(t))).collect()
    }
}

/// The inputs of the model's tapes along these polynomials.
fn inputs(cell: Cell, state: &[TaylorModel]) -> Result<Vec<Jet>, Stop> {
    let exact = |row: &TaylorModel| row.coefficients.iter().copied().map(Ball::exact).collect();
    let rows = state.iter().map(|row| Jet::polynomial(exact(row), ORDER + 1));
    Ok([Ok(Jet::time(cell, ORDER))].into_iter().chain(rows).collect::<Result<_, _>>()?)
}
