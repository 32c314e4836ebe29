//! Steps in a frame that moves with the solutions (Lohner's method). Each is about as long as the fastest mode's time.
//!
//! The error is divided by the scales `D`, and a step from `t₀` of signed length `h` has the variable `s = (t - t₀) / h`.
//! So the matrix that [`StepEnclosure`] sees is `h D⁻¹ A D`.

use pinnbound_enclose::{Ball, BoundMatrix, BoundVector, TaylorModel, UpperBound, higher};

use super::coefficients::{self, Coefficients, Entry, StepSpan};
use super::step::StepEnclosure;
use super::stepper::{Carried, Stepper};
use crate::basis::LohnerBasis;
use crate::guess::bases::MAX_SKEW;
use crate::model::Model;
use crate::ode::sources::StepSources;
use crate::stop::Stop;
use crate::tiling::Direction;

/// The bound is constant on each step, so even a slow problem gets this many.
const MIN_STEPS: usize = 256;

/// The budget: in steps, and in floats that they hold.
const MAX_STEPS: usize = 100_000;
const MAX_FLOATS: usize = 12_000_000;

/// Terms of the scaled matrix that add up to less than this go into its remainder.
const NEGLIGIBLE: f64 = 1e-17;

pub(super) struct LohnerSteps {
    /// The diagonal of `D`.
    pub scales: Vec<f64>,
    pub steps: Vec<LohnerStep>,
    /// For shooting only: at each step's start, and at the last one's end.
    pub bases: Vec<LohnerBasis>,
    pub stop: Option<Stop>,
}

pub(super) struct LohnerStep {
    pub span: StepSpan,
    pub enclosure: StepEnclosure,
    /// About the logarithm of the most that a solution can grow. It only steers guesses.
    pub growth: f64,
}

/// How the steps are made.
struct Plan {
    direction: Direction,
    first_basis: LohnerBasis,
    max_skew: f64,
    keeps_bases: bool,
    most_steps: usize,
}

impl LohnerSteps {
    /// From initial values, so with the identity as the first basis. `cells` are in the order of travel.
    pub fn from_initial_values(model: &Model, cells: &[&Coefficients], direction: Direction) -> Self {
        let first_basis = LohnerBasis::identity(model.states);
        let most_steps = most_steps(model, 3);
        Self::new(model, cells, Plan { direction, first_basis, max_skew: MAX_SKEW, keeps_bases: false, most_steps })
    }

    /// Forward across the cells, with every basis kept.
    pub fn for_shooting(model: &Model, cells: &[&Coefficients], first_basis: LohnerBasis, max_skew: f64) -> Self {
        let most_steps = most_steps(model, 6);
        Self::new(
            model,
            cells,
            Plan { direction: Direction::Forward, first_basis, max_skew, keeps_bases: true, most_steps },
        )
    }

    /// About how far the budget goes across these cells from initial values, if that is not all the way.
    pub fn reach_if_short(model: &Model, cells: &[&Coefficients]) -> Option<f64> {
        let scales = coefficients::scales(model, cells);
        let mut steps_left = 0.9 * most_steps(model, 3) as f64;
        let mut reach = 0.0;
        for cell in cells {
            let speed = speed(model, cell, &scales);
            let steps = cell.cell.width() * speed;
            if steps > steps_left {
                return Some(reach + steps_left / speed);
            }
            steps_left -= steps.ceil();
            reach += cell.cell.width();
        }
        None
    }

    fn new(model: &Model, cells: &[&Coefficients], plan: Plan) -> Self {
        let scales = coefficients::scales(model, cells);
        let mut steps = Self { scales, steps: Vec::new(), bases: vec![plan.first_basis.clone()], stop: None };
        steps.stop = cells.iter().try_for_each(|cell| steps.cross(model, cell, &plan)).err();
        steps
    }

    /// Crosses one cell in steps of about equal length.
    fn cross(&mut self, model: &Model, coefficients: &Coefficients, plan: &Plan) -> Result<(), Stop> {
        let cell = coefficients.cell;
        let speed = speed(model, coefficients, &self.scales);
        let count = (cell.width() * higher(speed, MIN_STEPS.min(plan.most_steps / 4) as f64 / model.length())).ceil();
        let entry = plan.direction.entry(cell);
        let exit = plan.direction.exit(cell);
        let mut from = entry;
        let mut done = 0.0;
        while from != exit {
            done += 1.0;
            let to = if done >= count {
                exit
            } else {
                (entry + (exit - entry) * (done / count)).clamp(cell.start, cell.end)
            };
            if to == from || self.steps.len() >= plan.most_steps {
                return Err(Stop::Budget);
            }
            let entries = self.scaled_entries(model, coefficients, from, to);
            let basis = &self.bases[self.bases.len() - 1];
            let (enclosure, next) = StepEnclosure::new(&entries, basis, plan.max_skew).ok_or(Stop::InexactStep)?;
            self.steps.push(LohnerStep {
                span: coefficients.step_span(from, to),
                enclosure,
                growth: speed * (to - from).abs(),
            });
            if !plan.keeps_bases {
                self.bases.clear();
            }
            self.bases.push(next);
            from = to;
        }
        Ok(())
    }

    /// The entries of `h D⁻¹ A D` in the step's variable.
    fn scaled_entries(&self, model: &Model, coefficients: &Coefficients, from: f64, to: f64) -> Vec<Entry> {
        let cell = coefficients.cell;
        let h = Ball::exact(to) - Ball::exact(from);
        let mut entries = coefficients.entries(model, cell.position(from), h / cell.radius);
        for Entry { row, column, function } in &mut entries {
            let factor = h * (self.scales[*column] / self.scales[*row]);
            *function = TaylorModel::combination([(factor, &*function)].into_iter()).trimmed(NEGLIGIBLE);
        }
        entries
    }

    /// `f` of Lemma 9 for one step.
    pub fn forcing(&self, step: &LohnerStep, sources: &StepSources) -> BoundVector {
        step.enclosure.forcing(&self.scaled(&sources.residual_integral.plus(&sources.jumps)))
    }

    /// The most that each row of the error reaches on a step, from `a` of Lemma 9.
    pub fn highest(&self, step: &LohnerStep, a: &BoundVector) -> BoundVector {
        let scaled = step.enclosure.highest(a);
        scaled.iter().zip(&self.scales).map(|(&size, &scale)| (size * UpperBound::of(scale)).up()).collect()
    }

    /// `D⁻¹ sizes`.
    fn scaled(&self, sizes: &BoundVector) -> BoundVector {
        sizes.iter().zip(&self.scales).map(|(size, &scale)| size.over(scale).up()).collect()
    }
}

/// For steps from initial values.
impl Stepper for LohnerSteps {
    fn span(&self, step: usize) -> Option<&StepSpan> {
        self.steps.get(step).map(|step| &step.span)
    }

    fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn start(&self, error: &BoundVector) -> BoundVector {
        self.scaled(error)
    }

    fn carry(&self, step: usize, b: &BoundVector, sources: &StepSources) -> Carried {
        let step = &self.steps[step];
        let a = b.plus(&self.forcing(step, sources));
        Carried { highest: self.highest(step, &a), next: step.enclosure.carried(&a) }
    }
}

/// The budget, if each step holds so many square matrices.
fn most_steps(model: &Model, matrices: usize) -> usize {
    (MAX_FLOATS / (matrices * model.states.pow(2) + 40)).min(MAX_STEPS)
}

/// About the norm of `D⁻¹ A D` on a cell. It only sets the steps' length.
fn speed(model: &Model, cell: &Coefficients, scales: &[f64]) -> f64 {
    let sizes = cell.sizes(model);
    let entry = |i: usize, j: usize| UpperBound::of(sizes[(i, j)] * (scales[j] / scales[i]));
    BoundMatrix::from_fn(model.states, model.states, entry).norm().get()
}
