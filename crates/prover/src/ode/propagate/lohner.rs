//! A chain of steps in a frame that moves with the solutions (Lohner's method).
//!
//! The error is divided by the scales `D`, and a step from `t₀` of signed length `h` has the variable `s = (t - t₀) / h`.
//! So the matrix that [`StepEnclosure`] sees is `h D⁻¹ A D`. Such a step is about as long as the fastest mode's time. Where
//! that would take too many, a [`SplitStep`] is tried first, whose `t₀` is its centre and whose `h` is half its length.

use std::sync::Arc;

use nalgebra::DMatrix;
use pinnbound_enclose::{Ball, BoundVector, Cell, higher};

use super::coefficients::{Coefficients, Entry, StepSpan};
use super::link::{Enclosure, Link};
use super::scales::{self, ScaledBasis};
use super::split_frame::EnclosedFrame;
use super::split_step::{Shape, SplitStep};
use super::step::StepEnclosure;
use super::stepper::{Carried, Stepper};
use crate::basis::LohnerBasis;
use crate::guess::bases::MAX_SKEW;
use crate::guess::splitting::{SplitFrame, Unsplit};
use crate::model::Model;
use crate::ode::sources::StepSources;
use crate::stop::Stop;
use crate::tiling::Direction;

/// The bound is constant on each step, so even a slow problem gets this many, or half as many split ones.
const MIN_STEPS: usize = 256;

/// The budget: in steps, and in floats that they hold.
const MAX_STEPS: usize = 100_000;
const MAX_FLOATS: usize = 12_000_000;

/// Split steps are tried on a problem that would need so many short ones, and has at most so many rows.
const STIFF: f64 = 3000.0;
const MOST_SPLIT_STATES: usize = 24;

/// From initial values, a larger problem tries frozen bases first, as they cost less.
const MOST_STATES_BEFORE_FROZEN: usize = 12;

/// A trial of one counts as so many short steps.
const SPLIT_COST: usize = 8;
const MOST_TRIALS: usize = 10;

/// Short steps before the next trial: after a first failure, and at most.
const FIRST_RUN: f64 = 16.0;
const LONGEST_RUN: f64 = 256.0;

pub(super) struct LohnerSteps {
    pub links: Vec<Link>,
    /// Those in which the first basis was given.
    first_scales: Arc<[f64]>,
    /// For shooting only: at each step's start, and at the last one's end.
    pub bases: Vec<ScaledBasis>,
    pub stop: Option<Stop>,
}

/// The steps so far, and how the next are made.
struct Builder<'a> {
    model: &'a Model,
    direction: Direction,
    shape: Shape,
    most_steps: usize,
    spent: usize,
    basis: ScaledBasis,
    steps: LohnerSteps,
}

impl LohnerSteps {
    /// From initial values, so with the identity as the first basis. `cells` are in the order of travel.
    pub fn from_initial_values(model: &Model, cells: &[&Coefficients], direction: Direction) -> Self {
        let shape = Shape { max_skew: MAX_SKEW, is_for_shooting: false };
        Self::new(model, cells, direction, LohnerBasis::identity(model.states), shape)
    }

    /// Forward across the cells, with every basis kept.
    pub fn for_shooting(model: &Model, cells: &[&Coefficients], first_basis: LohnerBasis, max_skew: f64) -> Self {
        Self::new(model, cells, Direction::Forward, first_basis, Shape { max_skew, is_for_shooting: true })
    }

    /// About how far the budget goes across these cells from initial values, if it is known not to be all the way.
    pub fn reach_if_short(model: &Model, cells: &[&Coefficients]) -> Option<f64> {
        if model.states <= MOST_STATES_BEFORE_FROZEN && !model.is_plain {
            return None;
        }
        let scales = scales::over(model, cells);
        let mut steps_left = 0.9 * most_steps(model, false) as f64;
        let mut reach = 0.0;
        for cell in cells {
            let speed = scales::speed(model, cell, &scales);
            let steps = cell.cell.width() * speed;
            if steps > steps_left {
                return Some(reach + steps_left / speed);
            }
            steps_left -= steps.ceil();
            reach += cell.cell.width();
        }
        None
    }

    pub fn reach(&self) -> f64 {
        self.links.iter().map(|link| (link.span.to - link.span.from).abs()).sum()
    }

    pub fn has_split_steps(&self) -> bool {
        self.links.iter().any(|link| matches!(link.enclosure, Enclosure::Split(_)))
    }

    /// Whether every step is a short one, and all have the same scales.
    pub fn is_plain(&self) -> bool {
        !self.has_split_steps() && self.links.iter().all(|link| link.scales == self.links[0].scales)
    }

    fn new(model: &Model, cells: &[&Coefficients], direction: Direction, first: LohnerBasis, shape: Shape) -> Self {
        let scales = scales::over(model, cells);
        let needed: f64 = cells.iter().map(|own| own.cell.width() * scales::speed(model, own, &scales)).sum();
        let is_stiff = needed > STIFF && model.states <= MOST_SPLIT_STATES && !model.is_plain;
        let first_scales: Arc<[f64]> = scales::first(model, cells, scales).into();
        let mut builder = Builder {
            model,
            direction,
            shape,
            most_steps: most_steps(model, shape.is_for_shooting),
            spent: 0,
            basis: ScaledBasis { scales: Arc::clone(&first_scales), basis: first },
            steps: Self { links: Vec::new(), first_scales, bases: Vec::new(), stop: None },
        };
        let cross = |cell: &&Coefficients| if is_stiff { builder.cross_stiff(cell) } else { builder.cross(cell) };
        builder.steps.stop = cells.iter().try_for_each(cross).err();
        builder.steps.bases.push(builder.basis);
        builder.steps
    }
}

impl Builder<'_> {
    /// Crosses one cell in short steps of about equal length.
    fn cross(&mut self, coefficients: &Coefficients) -> Result<(), Stop> {
        let cell = coefficients.cell;
        self.basis.suit(self.model, coefficients);
        let speed = scales::speed(self.model, coefficients, &self.basis.scales);
        let count = (cell.width() * higher(speed, self.least_speed())).ceil();
        let entry = self.direction.entry(cell);
        let exit = self.direction.exit(cell);
        let mut from = entry;
        let mut done = 0.0;
        while from != exit {
            done += 1.0;
            let to = if done >= count {
                exit
            } else {
                (entry + (exit - entry) * (done / count)).clamp(cell.start, cell.end)
            };
            self.spend(1, from, to)?;
            let h = Ball::exact(to) - Ball::exact(from);
            let entries = coefficients.scaled_entries(self.model, &self.basis.scales, cell.position(from), h);
            let (step, next) =
                StepEnclosure::new(&entries, &self.basis.basis, self.shape.max_skew).ok_or(Stop::InexactStep)?;
            self.push(coefficients.step_span(from, to), Enclosure::Short(step), speed, next);
            from = to;
        }
        Ok(())
    }

    /// Crosses one cell in split steps, with a run of short ones wherever none is found.
    fn cross_stiff(&mut self, coefficients: &Coefficients) -> Result<(), Stop> {
        let exit = self.direction.exit(coefficients.cell);
        let mut from = self.direction.entry(coefficients.cell);
        let mut run = FIRST_RUN;
        while from != exit {
            if let Some(to) = self.split(coefficients, from, exit)? {
                from = to;
                run = FIRST_RUN;
                continue;
            }
            let mut to = exit;
            let part = loop {
                let part = coefficients.restricted(Cell::between(from, to));
                let steps = scales::fewest_steps(self.model, &part);
                let nearer = from + (to - from) * (run / steps).max(0.25);
                if steps <= 1.5 * run || !steps.is_finite() || nearer == from || nearer == to {
                    break part;
                }
                to = nearer;
            };
            self.cross(&part)?;
            from = to;
            run = (2.0 * run).min(LONGEST_RUN);
        }
        Ok(())
    }

    /// Takes the longest split step toward `exit` that is found, and says where it ends.
    fn split(&mut self, coefficients: &Coefficients, from: f64, exit: f64) -> Result<Option<f64>, Stop> {
        let cell = coefficients.cell;
        let mut length = 2.0 / self.least_speed();
        for _ in 0..MOST_TRIALS {
            let count = ((exit - from).abs() / length).ceil();
            let to = if count > 1.0 { (from + (exit - from) / count).clamp(cell.start, cell.end) } else { exit };
            if to == from {
                break;
            }
            let part = coefficients.restricted(Cell::between(from, to));
            if scales::fewest_steps(self.model, &part) < FIRST_RUN {
                break;
            }
            self.spend(SPLIT_COST, from, to)?;
            let mut basis = self.basis.clone();
            basis.suit(self.model, &part);
            let h = (Ball::exact(to) - Ball::exact(from)) * 0.5;
            let entries =
                coefficients.scaled_entries(self.model, &basis.scales, cell.position(from) + h / cell.radius, h);
            let share = match SplitFrame::new(&midpoints(&entries, self.model.states), self.shape.is_for_shooting) {
                Ok(guess) => {
                    let frame = EnclosedFrame::new(&entries, &guess);
                    if let Some((step, next)) = frame.and_then(|frame| SplitStep::new(frame, &basis.basis, self.shape))
                    {
                        let speed = scales::speed(self.model, &part, &basis.scales);
                        self.basis = basis;
                        self.push(coefficients.step_span(from, to), Enclosure::Split(Box::new(step)), speed, next);
                        return Ok(Some(to));
                    }
                    0.4
                }
                Err(Unsplit::TooLong(share)) => share,
                Err(Unsplit::NoFastModes) => break,
            };
            length = share * (to - from).abs();
        }
        Ok(None)
    }

    fn least_speed(&self) -> f64 {
        MIN_STEPS.min(self.most_steps / 4) as f64 / self.model.length()
    }

    fn spend(&mut self, steps: usize, from: f64, to: f64) -> Result<(), Stop> {
        self.spent += steps;
        if to == from || self.spent > self.most_steps { Err(Stop::Budget) } else { Ok(()) }
    }

    fn push(&mut self, span: StepSpan, enclosure: Enclosure, speed: f64, next: LohnerBasis) {
        let scales = Arc::clone(&self.basis.scales);
        let growth = speed * (span.to - span.from).abs();
        self.steps.links.push(Link { span, scales: Arc::clone(&scales), enclosure, growth });
        let before = std::mem::replace(&mut self.basis, ScaledBasis { scales, basis: next });
        if self.shape.is_for_shooting {
            self.steps.bases.push(before);
        }
    }
}

/// For steps from initial values.
impl Stepper for LohnerSteps {
    fn span(&self, step: usize) -> Option<&StepSpan> {
        self.links.get(step).map(|link| &link.span)
    }

    fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn start(&self, error: &BoundVector) -> BoundVector {
        error.iter().zip(self.first_scales.iter()).map(|(size, &scale)| size.over(scale).up()).collect()
    }

    fn carry(&self, step: usize, b: &BoundVector, sources: &StepSources) -> Carried {
        let link = &self.links[step];
        let f = link.forcing(sources);
        let next = link.carried(&f, b);
        Carried { highest: link.highest(&f, b, &next), next }
    }
}

/// The budget. Each step holds some square matrices, and twice as many for shooting.
fn most_steps(model: &Model, is_for_shooting: bool) -> usize {
    let matrices = if is_for_shooting { 6 } else { 3 };
    (MAX_FLOATS / (matrices * model.states.pow(2) + 40)).min(MAX_STEPS)
}

/// The coefficients of a matrix's polynomial.
fn midpoints(entries: &[Entry], size: usize) -> Vec<DMatrix<f64>> {
    let count = entries.iter().map(|entry| entry.function.coefficients.len()).fold(1, usize::max);
    let mut terms = vec![DMatrix::zeros(size, size); count];
    for Entry { row, column, function } in entries {
        terms.iter_mut().zip(&function.coefficients).for_each(|(term, &value)| term[(*row, *column)] = value);
    }
    terms
}
