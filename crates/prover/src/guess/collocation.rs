//! One step of the classical solution: Radau collocation by simplified Newton steps.

use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector, Dyn, LU};
use num_complex::Complex64 as Complex;
use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, Cell, Interval, Jet, LEADING, Precise, TaylorModel, highest};

use super::spectrum::SchurForm;
use crate::model::{Model, evaluate};
use crate::piece::{Polynomials, Rows};
use crate::stop::Stop;
use crate::tiling::Direction;

/// The polynomial's degree, and the number of collocation points.
pub(super) const DEGREE: usize = 16;

const MOST_ITERATIONS: usize = 30;

/// A nonlinear equation's coefficients get low parts once the misses are within this many times the rounding.
const NEARLY_DONE: f64 = 1e7;

/// The monic polynomial whose roots are the collocation points: `P_n - P_(n-1)`, in Legendre's polynomials.
static NODES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let (mut previous, mut current) = (vec![0.0; DEGREE + 1], vec![0.0; DEGREE + 1]);
    current[0] = 1.0;
    for n in (0..DEGREE).map(|n| n as f64) {
        let raised = |k: usize| k.checked_sub(1).map_or(0.0, |below| current[below]);
        let next = (0..=DEGREE).map(|k| ((2.0 * n + 1.0) * raised(k) - n * previous[k]) / (n + 1.0)).collect();
        previous = std::mem::replace(&mut current, next);
    }
    current.iter().zip(&previous).map(|(a, b)| (a - b) / current[DEGREE]).collect()
});

/// Integration followed by interpolation at the collocation points, in Schur form.
static INTEGRATION: LazyLock<Option<SchurForm>> = LazyLock::new(|| {
    let column = |j: usize| interpolated(integrated(&(0..DEGREE).map(|k| f64::from(k == j)).collect::<Vec<_>>()));
    SchurForm::of(&DMatrix::from_fn(DEGREE, DEGREE, |i, j| column(j)[i].into()), &[1.0; DEGREE])
});

/// The antiderivative that is zero at -1.
pub(super) fn integrated(coefficients: &[f64]) -> Vec<f64> {
    let mut integral: Vec<f64> =
        [0.0].into_iter().chain(coefficients.iter().zip(1..).map(|(c, k)| c / f64::from(k))).collect();
    integral[0] = -evaluate(&integral, -1.0);
    integral
}

/// The polynomial of degree below [`DEGREE`] that agrees with this one at the collocation points.
fn interpolated(mut coefficients: Vec<f64>) -> Vec<f64> {
    for top in (DEGREE..coefficients.len()).rev() {
        let factor = coefficients[top];
        coefficients[top - DEGREE..]
            .iter_mut()
            .zip(&*NODES)
            .for_each(|(coefficient, node)| *coefficient -= factor * node);
    }
    coefficients.resize(DEGREE, 0.0);
    coefficients
}

/// Replaces `s` by `-s` when going toward earlier times, so that every step starts at -1.
fn oriented(mut coefficients: Vec<f64>, direction: f64) -> Vec<f64> {
    coefficients.iter_mut().skip(1).step_by(2).for_each(|coefficient| *coefficient *= direction);
    coefficients
}

/// Solves across `cell` from the state `start` at the end where it is entered. Each of its rows is a sum of two
/// floats. Rows need no accuracy below `floor`.
pub(super) fn fit(
    model: &Model,
    cell: Cell,
    direction: Direction,
    start: &[[f64; 2]],
    floor: f64,
) -> Result<Polynomials, Stop> {
    let sign = direction.sign();
    let constant = |value: &[f64; 2]| [value[0]].into_iter().chain([0.0; DEGREE]).collect();
    let mut state = Rows::plain(&start.iter().map(constant).collect::<Vec<_>>());
    let mut newton = None;
    let mut previous = f64::INFINITY;
    for iteration in 0.. {
        let polynomials = Polynomials::new(model, cell, state)?;
        let at_nodes = |jet: &Jet| interpolated(oriented(jet.coefficients().iter().map(|c| c.mid).collect(), sign));
        let misses: Vec<Vec<f64>> = polynomials.residual().iter().map(at_nodes).collect();
        let sizes: Vec<f64> = misses.iter().map(|miss| miss.iter().map(|c| c.abs()).sum()).collect();
        let is_rounding = |(row, jet): (usize, &Jet)| {
            sizes[row] <= 0.25 * polynomials.noise(row) + floor + if jet.is_smooth() { 0.0 } else { jet.truncation() }
        };
        let size = highest(sizes.iter().copied());
        let has_stalled = iteration > 3 && size > 0.7 * previous;
        if polynomials.residual().iter().enumerate().all(is_rounding) || has_stalled || iteration == MOST_ITERATIONS {
            return Ok(polynomials);
        }
        previous = size;
        let is_near = (0..model.states).all(|row| sizes[row] <= NEARLY_DONE * polynomials.noise(row) + floor);
        state = polynomials.into_rows();
        if is_near && model.linear.is_none() && !model.is_plain && state.low.is_empty() {
            state.low = vec![[0.0; LEADING]; model.states];
        }
        if iteration == 0 || (iteration == 1 && model.linear.is_none()) {
            newton = Newton::new(model, cell, &state.high, sign * cell.radius);
        }
        let changes = newton.as_ref().and_then(|newton| newton.solve(&misses)).ok_or(Stop::OVERFLOW)?;
        for (row, change) in changes.iter().enumerate() {
            for (k, change) in oriented(integrated(change), sign).into_iter().enumerate() {
                add(&mut state, row, k, -sign * cell.radius * change);
            }
        }
        pass_through(&mut state, cell, direction.entry(cell), start);
    }
    Err(Stop::Budget)
}

/// Sets the constant coefficients so that the rows have these values at `t`.
fn pass_through(rows: &mut Rows, cell: Cell, t: f64, values: &[[f64; 2]]) {
    if rows.low.is_empty() {
        let s = cell.position(t).mid;
        for (TaylorModel { coefficients, .. }, value) in rows.high.iter_mut().zip(values) {
            coefficients[0] = value[0] - s * evaluate(&coefficients[1..], s);
        }
        return;
    }
    for (row, (reached, &wanted)) in rows.at(cell, t).into_iter().zip(values).enumerate() {
        add(rows, row, 0, (Precise::from(wanted) - reached).ball().mid);
    }
}

/// What rounding would drop is kept, where the coefficient has a low part.
fn add(rows: &mut Rows, row: usize, k: usize, change: f64) {
    let [high, low] = (rows.coefficient(row, k) + Precise::exact(change)).floats();
    rows.high[row].coefficients[k] = high;
    if let Some(part) = rows.low.get_mut(row).and_then(|parts| parts.get_mut(k)) {
        *part = low;
    }
}

/// Solves `(I - h W ⊗ J) k = miss` with the Jacobian frozen at the cell's centre, one row of `W`'s Schur form at a time.
struct Newton {
    jacobian: DMatrix<Complex>,
    factors: Vec<LU<Complex, Dyn, Dyn>>,
}

impl Newton {
    fn new(model: &Model, cell: Cell, state: &[TaylorModel], signed_radius: f64) -> Option<Self> {
        let centre: Vec<Interval> =
            [cell.centre].into_iter().chain(state.iter().map(|row| row.coefficients[0])).map(Interval::point).collect();
        let slopes = match &model.constants {
            Some(constants) => constants.clone(),
            // Without a Jacobian, this is Picard's iteration.
            None => model
                .rhs_and_jacobian
                .ranges(&centre)
                .unwrap_or_default()
                .into_iter()
                .skip(model.orders.len())
                .map(Ball::from)
                .collect(),
        };
        let jacobian = model.jacobian(slopes).mid.map(|entry| Complex::from(entry * signed_radius));
        // Picard's iteration converges on a step this short, and costs less than factoring a large matrix.
        if model.states > 12
            && jacobian.row_iter().all(|row| row.iter().map(|entry| entry.re.abs()).sum::<f64>() <= 1.0)
        {
            return Some(Self { jacobian, factors: Vec::new() });
        }
        let shifted = |value: &Complex| {
            checkpoint(model.states.pow(3));
            (DMatrix::identity(model.states, model.states) - &jacobian * *value).lu()
        };
        let factors = INTEGRATION.as_ref()?.values().iter().map(shifted).collect();
        Some(Self { jacobian, factors })
    }

    fn solve(&self, misses: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
        if self.factors.is_empty() {
            return Some(misses.to_vec());
        }
        let SchurForm { vectors, triangle } = INTEGRATION.as_ref()?;
        let turned = |row: usize, k: usize| {
            misses[row].iter().zip(vectors.column(k).iter()).map(|(miss, entry)| entry.conj() * miss).sum()
        };
        let mut columns = DMatrix::<Complex>::from_fn(misses.len(), DEGREE, turned);
        for k in (0..DEGREE).rev() {
            self.factors[k].solve_mut(&mut columns.column_mut(k)).then_some(())?;
            let image: DVector<Complex> = &self.jacobian * columns.column(k);
            for earlier in 0..k {
                columns.column_mut(earlier).axpy(triangle[(earlier, k)], &image, Complex::from(1.0));
            }
        }
        let coefficient = |row: usize, i: usize| (0..DEGREE).map(|k| (vectors[(i, k)] * columns[(row, k)]).re).sum();
        Some((0..misses.len()).map(|row| (0..DEGREE).map(|i| coefficient(row, i)).collect()).collect())
    }
}
