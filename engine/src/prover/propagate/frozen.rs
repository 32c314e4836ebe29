//! Steps for a problem that is too stiff for moving frames. On each, the basis is held fixed near the eigenvectors,
//! and the comparison system of [`super::Basis`] is used with `B(t) = M⁻¹ A(t) M` enclosed over the step. A step's length
//! is then set by how fast `A` changes, not by how large it is.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::basis::{blocks, moduli};
use super::coefficients::{self, Coefficients, Leg};
use super::flow::Flow;
use super::frames::Route;
use super::spectrum::{Complex, Spectrum};
use super::{Drive, sum};
use crate::arithmetic::rounding::up;
use crate::arithmetic::{Ball, BallMatrix, Cell, Enclosure, Interval, Magnitudes};
use crate::model::Model;
use crate::prover::march::{Marched, Marcher, Stop, Trial};

/// How much faster than the true modes the comparison system may grow, as a logarithm: over the whole interval, and
/// on each step besides.
const LOSS: f64 = 2.0;
const LOSS_PER_STEP: f64 = 1e-4;

/// The budget, in trials of a step and in operations over all of them.
const MAX_TRIALS: usize = 30_000;
const MAX_OPERATIONS: usize = 30_000_000;

pub(super) struct Frozen {
    steps: Vec<Step>,
    stop: Option<Stop>,
}

struct Step {
    leg: Leg,
    basis: Arc<Fixed>,
    /// From the coordinates of the step before, or from the state, unless the basis stays.
    handover: Option<Magnitudes>,
    /// Over the whole step `b` becomes at most `carry b + gain f`, and on the way at most `peak b + gain f`.
    carry: Magnitudes,
    gain: Magnitudes,
    peak: Magnitudes,
}

/// `M` and `M⁻¹` in blocks, and the moduli of their entries.
struct Fixed {
    matrix: BallMatrix,
    inverse: BallMatrix,
    sizes: Magnitudes,
    inverse_sizes: Magnitudes,
}

impl Fixed {
    fn new(basis: &DMatrix<Complex>) -> Option<Self> {
        let matrix = blocks(basis.nrows(), basis.nrows(), |i, j| [basis[(i, j)].re, basis[(i, j)].im].map(Ball::exact));
        let inverse = matrix.inverse()?;
        Some(Self { sizes: moduli(&matrix), inverse_sizes: moduli(&inverse), matrix, inverse })
    }

    /// Upper bounds on the comparison matrix: its diagonal, and its sizes. The terms of `A` are transformed one by
    /// one, so that what cancels in `B` also cancels in its enclosure.
    fn comparison(&self, terms: &[BallMatrix], sign: f64) -> (Vec<f64>, Magnitudes) {
        let transformed: Vec<BallMatrix> =
            terms.iter().map(|term| self.inverse.times(&term.times(&self.matrix))).collect();
        let size = self.matrix.mid.nrows();
        let over_step = |i, j| {
            transformed[1..].iter().fold(transformed[0].get(i, j), |sum, term| sum.widened(term.get(i, j).magnitude()))
        };
        let whole = BallMatrix::from_fn(size, size, over_step);
        ((0..size).step_by(2).map(|i| Interval::from(whole.get(i, i) * sign).hi).collect(), moduli(&whole))
    }
}

impl Frozen {
    /// `cells` are in the order of travel.
    pub fn new(model: &Model, cells: &[&Coefficients], forward: bool) -> Self {
        let (scales, sign) = (coefficients::scales(model, cells), if forward { 1.0 } else { -1.0 });
        let trials = (MAX_OPERATIONS / model.states.pow(3)).clamp(60, MAX_TRIALS);
        let mut marcher = Marcher::new(
            model,
            cells.iter().map(|cell| cell.cell.start).chain(cells.iter().map(|cell| cell.cell.end)),
            trials,
        );
        let (mut current, mut previous) = (0, None::<Arc<Fixed>>);
        let (Some(first), Some(last)) = (cells.first(), cells.last()) else {
            return Self { steps: Vec::new(), stop: None };
        };
        let Marched { items, stop, .. } =
            marcher.march(first.ends(forward)[0], last.ends(forward)[1], |cell, forced| {
                while !cells[current].cell.range().contains(cell.start)
                    || !cells[current].cell.range().contains(cell.end)
                {
                    current += 1;
                }
                let terms = terms(model, cells[current], cell);
                let middle =
                    DMatrix::from_fn(model.states, model.states, |i, j| Complex::from(terms[0].mid[(2 * i, 2 * j)]));
                let spectrum = Spectrum::of(&middle, &scales).ok_or(Stop::OVERFLOW)?;
                let fastest = spectrum.values().iter().map(|value| sign * value.re).fold(-1.0 / cell.width(), f64::max);
                let allowed = fastest + LOSS / model.length() + LOSS_PER_STEP / cell.width();
                let fresh = || Fixed::new(&spectrum.decoupled(1e4)).map(Arc::new);
                let tried = previous
                    .clone()
                    .into_iter()
                    .chain(std::iter::once_with(fresh).flatten())
                    .map(|basis| (basis.comparison(&terms, sign), basis));
                let Some(((diagonal, sizes), basis)) =
                    tried.into_iter().find(|((diagonal, sizes), _)| forced || grows_slower(diagonal, sizes, allowed))
                else {
                    return Ok(Trial { kept: None, factor: 0.6 });
                };
                let [from, to] = if forward { [cell.start, cell.end] } else { [cell.end, cell.start] };
                let length = Interval::point(cell.end) - Interval::point(cell.start);
                let [carry, gain, peak] =
                    Flow::new(&diagonal, &sizes, length.hi).ok_or(Stop::OVERFLOW)?.matrices(length);
                let handover = match previous.replace(Arc::clone(&basis)) {
                    Some(previous) => {
                        (!Arc::ptr_eq(&previous, &basis)).then(|| moduli(&basis.inverse.times(&previous.matrix)))
                    }
                    None => Some(basis.inverse_sizes.clone()),
                };
                Ok(Trial {
                    kept: Some(Step { leg: cells[current].leg(from, to), basis, handover, carry, gain, peak }),
                    factor: 1.2,
                })
            });
        Self { steps: items, stop }
    }

    pub fn reach(&self) -> f64 {
        self.steps.iter().map(|step| (step.leg.to - step.leg.from).abs()).sum()
    }
}

/// The Taylor terms of `A` on a part of a cell, in blocks, with the remainder in the first.
fn terms(model: &Model, coefficients: &Coefficients, part: Cell) -> Vec<BallMatrix> {
    let (size, cell) = (model.states, coefficients.cell);
    let mut functions = vec![Enclosure { coefficients: vec![0.0], radius: 0.0 }; size * size];
    for (row, column, function) in
        coefficients.entries(model, cell.position(part.centre), Ball::exact(part.radius) / cell.radius)
    {
        let negligible = 1e-14 * function.magnitude();
        functions[row * size + column] = function.trimmed(negligible);
    }
    let entry = |function: &Enclosure, k: usize| Ball {
        mid: function.coefficients.get(k).copied().unwrap_or(0.0),
        rad: if k == 0 { function.radius } else { 0.0 },
    };
    let count = functions.iter().map(|function| function.coefficients.len()).max().unwrap_or(1);
    (0..count).map(|k| blocks(size, size, |i, j| [entry(&functions[i * size + j], k), Ball::ZERO])).collect()
}

/// Whether the comparison system grows more slowly than `rate`, as it does when `rate I - C` has positive pivots.
/// This only chooses the step.
fn grows_slower(diagonal: &[f64], sizes: &Magnitudes, rate: f64) -> bool {
    let size = diagonal.len();
    let mut matrix = DMatrix::from_fn(size, size, |i, j| if i == j { rate - diagonal[i] } else { -sizes.get(i, j) });
    (0..size).all(|pivot| {
        for i in pivot + 1..size {
            let factor = matrix[(i, pivot)] / matrix[(pivot, pivot)];
            (pivot + 1..size).for_each(|j| matrix[(i, j)] -= factor * matrix[(pivot, j)]);
        }
        matrix[(pivot, pivot)] > 0.0
    })
}

impl Route for Frozen {
    fn leg(&self, index: usize) -> Option<&Leg> {
        self.steps.get(index).map(|step| &step.leg)
    }

    fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn enter(&self, sizes: &[f64]) -> Vec<f64> {
        sizes.iter().copied().map(up).collect()
    }

    /// A jump may come at any time of the step, so it is carried by `peak`.
    fn carry(&self, index: usize, b: &[f64], drive: &Drive) -> [Vec<f64>; 2] {
        let Step { basis, handover, carry, gain, peak, .. } = &self.steps[index];
        let b = handover.as_ref().map_or_else(|| b.to_vec(), |handover| handover.apply(b));
        let driven = sum(
            &gain.apply(&basis.inverse_sizes.apply(&drive.level)),
            &peak.apply(&basis.inverse_sizes.apply(&drive.jumps)),
        );
        [basis.sizes.apply(&sum(&peak.apply(&b), &driven)), sum(&carry.apply(&b), &driven)]
    }
}
