//! Polynomials that are meant to solve the equation on one cell, with what they leave over enclosed.
//!
//! Any polynomials will do. The fields are private, so that the residual always belongs to them, whoever guessed them.
//! Where an equation magnifies errors, rounding is what limits the proof. So the leading coefficients may be sums of two
//! floats, and the residual's are then enclosed at that precision.

use pinnbound_enclose::{
    Ball, BoundVector, Cell, Jet, LEADING, LeadingTerms, Precise, Switching, TaylorModel, UpperBound,
};

use crate::model::Model;
use crate::stop::Stop;

/// The order of the jets that enclose the residual.
const ORDER: usize = 20;

/// What is added to a row's leading coefficients.
pub(crate) type LowParts = [f64; LEADING];

/// A polynomial for each row of the state.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    /// Their remainders are not read.
    pub high: Vec<TaylorModel>,
    /// For each row, or for none.
    pub low: Vec<LowParts>,
}

/// Polynomials `y`, and the jets of `y' - f(t, y)`.
pub(crate) struct Polynomials {
    cell: Cell,
    rows: Rows,
    residual: Vec<Jet>,
    /// For each row, the residual's rounding without the added precision.
    plain_rounding: Vec<f64>,
}

/// What the proof keeps of [`Polynomials`].
#[derive(Clone, Debug)]
pub(crate) struct ClassicalPiece {
    cell: Cell,
    /// With remainders that cover the low parts.
    rows: Rows,
    residual: BoundVector,
    slopes: Option<Vec<TaylorModel>>,
}

impl Rows {
    pub fn plain(coefficients: &[Vec<f64>]) -> Self {
        Self { high: coefficients.iter().cloned().map(TaylorModel::exact).collect(), low: Vec::new() }
    }

    pub fn coefficient(&self, row: usize, k: usize) -> Precise {
        let high = self.high[row].coefficients.get(k).copied();
        // A low part counts only beside a high one.
        let low = high.and(self.low.get(row)).and_then(|low| low.get(k).copied());
        [high, low].map(|part| part.unwrap_or(0.0)).into()
    }

    /// Encloses each row at a time in this cell.
    pub fn at(&self, cell: Cell, t: f64) -> Vec<Precise> {
        let s = (Precise::exact(t) - Precise::exact(cell.centre)) / Precise::exact(cell.radius);
        let of_row = |(row, high): (usize, &TaylorModel)| {
            let later = Ball::polynomial(high.coefficients.get(LEADING..).unwrap_or_default(), s.ball());
            (0..LEADING).rev().fold(later.into(), |sum, k| sum * s + self.coefficient(row, k))
        };
        self.high.iter().enumerate().map(of_row).collect()
    }

    /// The inputs of the model's tapes along these polynomials.
    fn jets(&self, cell: Cell) -> Result<Vec<Jet>, Stop> {
        let of_row = |(row, high): (usize, &TaylorModel)| {
            let ball = |k: usize| Ball { mid: high.coefficients[k], rad: self.coefficient(row, k).low.mid.abs() };
            Jet::polynomial((0..high.coefficients.len()).map(ball).collect(), ORDER + 1)
        };
        let rows = self.high.iter().enumerate().map(of_row);
        Ok([Ok(Jet::time(cell, ORDER))].into_iter().chain(rows).collect::<Result<_, _>>()?)
    }
}

impl Polynomials {
    pub fn new(model: &Model, cell: Cell, rows: Rows) -> Result<Self, Stop> {
        let inputs = rows.jets(cell)?;
        let (rhs, terms): (Vec<Jet>, Vec<_>) = match rows.low.is_empty() {
            true => (model.rhs.jets(&inputs, Switching::AlmostEverywhere)?, Vec::new()),
            false => precise_velocity(model, &rows, &inputs)?,
        };
        let velocity = model.velocity(&inputs[1..], &rhs);
        let residual = inputs[1..].iter().zip(&velocity).map(|(y, f)| y.derivative(cell.radius)?.minus(f));
        let mut residual: Vec<Jet> = residual.collect::<Result<_, _>>()?;
        let plain_rounding = residual.iter().map(Jet::rounding).collect();
        for (row, terms) in terms.into_iter().enumerate() {
            let Some(LeadingTerms(f)) = terms else { continue };
            let slope =
                |k: usize| rows.coefficient(row, k + 1) * Precise::exact((k + 1) as f64) / Precise::exact(cell.radius);
            residual[row] = residual[row].clone().narrowed((0..LEADING).map(|k| (slope(k) - f[k]).ball()));
        }
        Ok(Self { cell, rows, residual, plain_rounding })
    }

    pub fn residual(&self) -> &[Jet] {
        &self.residual
    }

    /// The size below which a row's residual is not worth lowering. It only steers guesses.
    pub fn noise(&self, row: usize) -> f64 {
        const MOST_GAIN: f64 = 200.0;
        self.residual[row].rounding().max(self.plain_rounding[row] / MOST_GAIN)
    }

    pub fn into_rows(self) -> Rows {
        self.rows
    }

    pub fn piece(&self) -> ClassicalPiece {
        let residual = self.residual.iter().map(|jet| jet.taylor_model().tight_bound()).collect();
        let mut rows = self.rows.clone();
        for (row, high) in rows.high.iter_mut().enumerate() {
            let sizes = |low: &LowParts| UpperBound::sum(low.iter().copied().map(UpperBound::of)).get();
            high.remainder = self.rows.low.get(row).map_or(0.0, sizes);
        }
        ClassicalPiece { cell: self.cell, rows, residual, slopes: None }
    }
}

/// The right side's jets, and the leading terms of each row of `f`.
fn precise_velocity(model: &Model, rows: &Rows, inputs: &[Jet]) -> Result<(Vec<Jet>, Vec<Option<LeadingTerms>>), Stop> {
    let state = (0..model.states).map(|row| LeadingTerms(std::array::from_fn(|k| rows.coefficient(row, k))));
    let time = LeadingTerms::of(&inputs[0]).ok_or(Stop::OVERFLOW)?;
    let input_terms: Vec<LeadingTerms> = [time].into_iter().chain(state).collect();
    let (jets, terms): (Vec<_>, Vec<_>) =
        model.rhs.jets_and_terms(inputs, &input_terms, Switching::AlmostEverywhere)?.into_iter().unzip();
    let state: Vec<_> = input_terms[1..].iter().copied().map(Some).collect();
    Ok((jets, model.velocity(&state, &terms)))
}

impl ClassicalPiece {
    /// Encloses the Jacobian along the piece, as a nonlinear problem needs. Returns its jets, to judge the cell by.
    pub fn linearise(&mut self, model: &Model) -> Result<Vec<Jet>, Stop> {
        let outputs = model.rhs_and_jacobian.jets(&self.rows.jets(self.cell)?, Switching::AlmostEverywhere);
        let slopes = outputs.map_err(|_| Stop::NotLipschitz)?.split_off(model.orders.len());
        self.slopes = Some(slopes.iter().map(Jet::taylor_model).collect());
        Ok(slopes)
    }

    pub fn cell(&self) -> Cell {
        self.cell
    }

    /// Encloses each row.
    pub fn state(&self) -> &[TaylorModel] {
        &self.rows.high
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
        self.precisely_at(t).into_iter().map(Precise::ball).collect()
    }

    /// About each row, as precisely as the coefficients are given.
    pub fn floats_at(&self, t: f64) -> Vec<[f64; 2]> {
        match self.rows.low.is_empty() {
            true => self.rows.high.iter().map(|row| [row.at(self.cell.position(t)).mid, 0.0]).collect(),
            false => self.precisely_at(t).into_iter().map(Precise::floats).collect(),
        }
    }

    pub fn precisely_at(&self, t: f64) -> Vec<Precise> {
        self.rows.at(self.cell, t)
    }
}
