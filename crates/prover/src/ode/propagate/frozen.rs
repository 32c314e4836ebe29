//! Steps for a problem that is too stiff for Lohner's method, and too large or too entangled for split steps.
//!
//! Lemma 11. On each step the basis `M` is held fixed near the eigenvectors, and Lemma 4 is used with
//! `B(t) = M⁻¹ A(t) M` enclosed over the step. A step's length is then set by how fast `A` changes, not by how large it is.

use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Cell, Interval, TaylorModel};

use super::coefficients::{Coefficients, Entry, StepSpan};
use super::complex::{blocks, exact_blocks, growth_rates, moduli};
use super::flow::{Flow, FlowMatrices};
use super::scales;
use super::stepper::{Carried, Stepper};
use crate::guess::bases::grows_slower;
use crate::guess::spectrum::SchurForm;
use crate::model::Model;
use crate::ode::sources::StepSources;
use crate::stop::Stop;
use crate::tiling::{Attempt, Direction, March, Marcher, Trial};

/// How much faster than the true modes the comparison system may grow, as a logarithm: over the whole interval, and
/// on each step besides. Only tightness depends on them.
const LOSS: f64 = 2.0;
const LOSS_PER_STEP: f64 = 1e-4;

/// The budget, in trials of a step and in operations over all of them.
const MAX_TRIALS: usize = 30_000;
const MAX_OPERATIONS: usize = 30_000_000;

pub(super) struct FrozenSteps {
    steps: Vec<FrozenStep>,
    stop: Option<Stop>,
}

struct FrozenStep {
    span: StepSpan,
    basis: Arc<FrozenBasis>,
    /// From the coordinates of the step before, or from the state, unless the basis stays.
    change_of_basis: Option<BoundMatrix>,
    flow: FlowMatrices,
}

/// `M` and `M⁻¹` in blocks, and the moduli of their entries.
struct FrozenBasis {
    matrix: BallMatrix,
    inverse: BallMatrix,
    moduli: BoundMatrix,
    inverse_moduli: BoundMatrix,
}

/// Upper bounds on the comparison matrix in one basis: on its diagonal, and on its entries' sizes.
struct Comparison {
    basis: Arc<FrozenBasis>,
    diagonal: Vec<f64>,
    sizes: BoundMatrix,
}

/// What is carried from one trial to the next.
struct Builder<'a> {
    model: &'a Model,
    direction: Direction,
    scales: Vec<f64>,
    previous: Option<Arc<FrozenBasis>>,
}

impl FrozenSteps {
    /// `cells` are in the order of travel.
    pub fn new(model: &Model, cells: &[&Coefficients], direction: Direction) -> Self {
        let (Some(first), Some(last)) = (cells.first(), cells.last()) else {
            return Self { steps: Vec::new(), stop: None };
        };
        let edges = cells.iter().flat_map(|own| [own.cell.start, own.cell.end]);
        let mut marcher = Marcher::new(model, edges, (MAX_OPERATIONS / model.states.pow(3)).clamp(60, MAX_TRIALS));
        let mut builder = Builder { model, direction, scales: scales::over(model, cells), previous: None };
        let mut current = 0;
        let try_step = |attempt: Attempt| {
            let holds = |own: Cell| own.start <= attempt.cell.start && attempt.cell.end <= own.end;
            while !holds(cells[current].cell) {
                current += 1;
            }
            builder.try_step(cells[current], attempt)
        };
        let March { items, stop, .. } = marcher.march(direction.entry(first.cell), direction.exit(last.cell), try_step);
        Self { steps: items, stop }
    }

    pub fn reach(&self) -> f64 {
        self.steps.iter().map(|step| (step.span.to - step.span.from).abs()).sum()
    }
}

impl Builder<'_> {
    fn try_step(&mut self, coefficients: &Coefficients, attempt: Attempt) -> Result<Trial<FrozenStep>, Stop> {
        let cell = attempt.cell;
        let Some(Comparison { basis, diagonal, sizes }) = self.choose_basis(coefficients, attempt)? else {
            return Ok(Trial { kept: None, factor: 0.6 });
        };
        let length = Interval::point(cell.end) - Interval::point(cell.start);
        let flow = Flow::new(&diagonal, &sizes, length.hi).ok_or(Stop::OVERFLOW)?.matrices(length);
        let change_of_basis = match self.previous.replace(Arc::clone(&basis)) {
            Some(previous) if Arc::ptr_eq(&previous, &basis) => None,
            Some(previous) => Some(moduli(&basis.inverse.times(&previous.matrix))),
            None => Some(basis.inverse_moduli.clone()),
        };
        let span = coefficients.step_span(self.direction.entry(cell), self.direction.exit(cell));
        Ok(Trial { kept: Some(FrozenStep { span, basis, change_of_basis, flow }), factor: 1.2 })
    }

    /// The last basis if it still serves, or else a fresh one, or none if the step is too long for either.
    fn choose_basis(&self, coefficients: &Coefficients, attempt: Attempt) -> Result<Option<Comparison>, Stop> {
        let Self { model, direction, .. } = *self;
        let width = attempt.cell.width();
        let terms = taylor_terms(model, coefficients, attempt.cell);
        let at_centre =
            DMatrix::from_fn(model.states, model.states, |i, j| Complex64::from(terms[0].mid[(2 * i, 2 * j)]));
        let form = SchurForm::of(&at_centre, &self.scales).ok_or(Stop::OVERFLOW)?;
        let fastest = form.values().iter().map(|value| direction.sign() * value.re).fold(-1.0 / width, f64::max);
        let allowed = fastest + LOSS / model.length() + LOSS_PER_STEP / width;
        let fresh = std::iter::once_with(|| FrozenBasis::new(&form.decoupled(1e4)).map(Arc::new)).flatten();
        let mut tried =
            self.previous.clone().into_iter().chain(fresh).map(|basis| Comparison::new(basis, &terms, direction));
        Ok(tried.find(|comparison| attempt.is_forced || grows_slower(&comparison.diagonal, &comparison.sizes, allowed)))
    }
}

impl FrozenBasis {
    fn new(basis: &DMatrix<Complex64>) -> Option<Self> {
        let matrix = exact_blocks(basis);
        let inverse = matrix.inverse()?;
        Some(Self { moduli: moduli(&matrix), inverse_moduli: moduli(&inverse), matrix, inverse })
    }
}

impl Comparison {
    /// The terms of `A` are transformed one by one, so that what cancels in `B` also cancels in its enclosure.
    fn new(basis: Arc<FrozenBasis>, terms: &[BallMatrix], direction: Direction) -> Self {
        let transformed: Vec<BallMatrix> =
            terms.iter().map(|term| basis.inverse.times(&term.times(&basis.matrix))).collect();
        let over_step = |i, j| {
            transformed[1..].iter().fold(transformed[0].get(i, j), |sum, term| sum.widened_by(term.get(i, j).bound()))
        };
        let size = basis.matrix.mid.nrows();
        let whole = BallMatrix::from_fn(size, size, over_step);
        Self { basis, diagonal: growth_rates(&whole, direction), sizes: moduli(&whole) }
    }
}

/// The Taylor terms of `A` on a part of a cell, in blocks, with the remainder in the first.
fn taylor_terms(model: &Model, coefficients: &Coefficients, part: Cell) -> Vec<BallMatrix> {
    let size = model.states;
    let cell = coefficients.cell;
    let mut functions = vec![TaylorModel::constant(0.0); size * size];
    let entries = coefficients.entries(model, cell.position(part.centre), Ball::exact(part.radius) / cell.radius);
    for Entry { row, column, function } in entries {
        let negligible = 1e-14 * function.bound().get();
        functions[row * size + column] = function.trimmed(negligible);
    }
    let term = |function: &TaylorModel, k: usize| Ball {
        mid: function.coefficients.get(k).copied().unwrap_or(0.0),
        rad: if k == 0 { function.remainder } else { 0.0 },
    };
    let count = functions.iter().map(|function| function.coefficients.len()).max().unwrap_or(1);
    (0..count).map(|k| blocks(size, size, |i, j| [term(&functions[i * size + j], k), Ball::ZERO])).collect()
}

impl Stepper for FrozenSteps {
    fn span(&self, step: usize) -> Option<&StepSpan> {
        self.steps.get(step).map(|step| &step.span)
    }

    fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn start(&self, error: &BoundVector) -> BoundVector {
        error.iter().map(|size| size.padded()).collect()
    }

    fn carry(&self, step: usize, b: &BoundVector, sources: &StepSources) -> Carried {
        let FrozenStep { basis, change_of_basis, flow, .. } = &self.steps[step];
        let b = change_of_basis.as_ref().map_or_else(|| b.clone(), |change| change.apply(b));
        let from_residual = flow.gain.apply(&basis.inverse_moduli.apply(&sources.residual_max));
        // A jump may come at any time of the step, so it is carried by `peak`.
        let from_jumps = flow.peak.apply(&basis.inverse_moduli.apply(&sources.jumps));
        let driven = from_residual.plus(&from_jumps);
        Carried {
            highest: basis.moduli.apply(&flow.peak.apply(&b).plus(&driven)),
            next: flow.carry.apply(&b).plus(&driven),
        }
    }
}
