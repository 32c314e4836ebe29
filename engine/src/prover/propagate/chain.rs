//! Steps in a frame that moves with the solutions (Lohner's method). Each is about as long as the fastest mode's time.

use super::coefficients::{self, Coefficients, Leg};
use super::frames::Route;
use super::step::{Entry, Frame, Passage};
use super::{Drive, sum};
use crate::arithmetic::rounding::{higher, highest, up};
use crate::arithmetic::{Ball, Enclosure, Magnitudes};
use crate::model::Model;
use crate::prover::march::Stop;

/// The bound is constant on each step, so even a slow problem gets this many.
const MIN_STEPS: usize = 256;

/// The budget: in steps, and in floats that they hold.
const MAX_STEPS: usize = 100_000;
const MAX_FLOATS: usize = 12_000_000;

pub(super) struct Step {
    pub leg: Leg,
    pub passage: Passage,
    /// Its length times the norm of the scaled Jacobian: about the logarithm of the most that a solution can grow.
    pub stiffness: f64,
}

/// The state is divided by `scales` before anything else is done with it.
pub(super) struct Chain {
    pub scales: Vec<f64>,
    pub steps: Vec<Step>,
    /// At each step's start and at the last one's end, if they were asked for.
    pub frames: Vec<Frame>,
    pub stop: Option<Stop>,
}

fn budget(model: &Model, keep_frames: bool) -> usize {
    (MAX_FLOATS / ((if keep_frames { 6 } else { 3 }) * model.states.pow(2) + 40)).min(MAX_STEPS)
}

fn speed(model: &Model, cell: &Coefficients, scales: &[f64]) -> f64 {
    let sizes = cell.sizes(model);
    Magnitudes::from_fn(model.states, model.states, |i, j| sizes[(i, j)] * (scales[j] / scales[i])).norm()
}

impl Chain {
    /// About how far the budget goes across these cells, if that is not all the way.
    pub fn reach_if_short(model: &Model, cells: &[&Coefficients]) -> Option<f64> {
        let (scales, mut left, mut reach) =
            (coefficients::scales(model, cells), 0.9 * budget(model, false) as f64, 0.0);
        for cell in cells {
            let (width, speed) = (cell.cell.width(), speed(model, cell, &scales));
            if width * speed > left {
                return Some(reach + left / speed);
            }
            (left, reach) = (left - (width * speed).ceil(), reach + width);
        }
        None
    }

    /// `cells` are in the order of travel.
    pub fn new(
        model: &Model,
        cells: &[&Coefficients],
        forward: bool,
        mut frame: Frame,
        max_skew: f64,
        keep_frames: bool,
    ) -> Self {
        let budget = budget(model, keep_frames);
        let mut chain =
            Self { scales: coefficients::scales(model, cells), steps: Vec::new(), frames: Vec::new(), stop: None };
        'cells: for &coefficients in cells {
            let (cell, speed) = (coefficients.cell, speed(model, coefficients, &chain.scales));
            let count = (cell.width() * higher(speed, MIN_STEPS.min(budget / 4) as f64 / model.length())).ceil();
            let [origin, end] = coefficients.ends(forward);
            let (mut from, mut done) = (origin, 0.0);
            while from != end {
                done += 1.0;
                let to = if done >= count {
                    end
                } else {
                    (origin + (end - origin) * (done / count)).clamp(cell.start, cell.end)
                };
                let passed = (to != from && chain.steps.len() < budget)
                    .then(|| frame.pass(&chain.entries(model, coefficients, from, to), max_skew));
                let Some(Some((passage, next))) = passed else {
                    chain.stop = Some(if passed.is_none() { Stop::Budget } else { Stop::Tube });
                    break 'cells;
                };
                chain.steps.push(Step {
                    leg: coefficients.leg(from, to),
                    passage,
                    stiffness: speed * (to - from).abs(),
                });
                let previous = std::mem::replace(&mut frame, next);
                chain.frames.extend(keep_frames.then_some(previous));
                from = to;
            }
        }
        chain.frames.extend(keep_frames.then_some(frame));
        chain
    }

    fn entries(&self, model: &Model, coefficients: &Coefficients, from: f64, to: f64) -> Vec<Entry> {
        let (cell, length) = (coefficients.cell, Ball::exact(to) - Ball::exact(from));
        let entry = |(row, column, function): (usize, usize, Enclosure)| {
            let function =
                Enclosure::combination([(length * (self.scales[column] / self.scales[row]), &function)].into_iter());
            Entry { row, column, function: function.trimmed(1e-17) }
        };
        coefficients.entries(model, cell.position(from), length / cell.radius).into_iter().map(entry).collect()
    }

    /// The sizes of all that drives a step, in its coordinates.
    pub fn coordinates(&self, step: &Step, drive: &Drive) -> Vec<f64> {
        step.passage.inverse_sizes.apply(&self.enter(&sum(&drive.integral, &drive.jumps)))
    }

    /// The most that each row of the error reaches on a step, from its coordinates at the start and what drives it.
    pub fn highest_on(&self, step: &Step, start: &[f64], driven: &[f64]) -> Vec<f64> {
        let reach = sum(start, driven);
        let leaked = up(step.passage.leak * highest(reach.iter().copied()));
        let scaled = step.passage.sizes.apply(&reach.iter().map(|reach| up(reach + leaked)).collect::<Vec<_>>());
        scaled.into_iter().zip(&self.scales).map(|(size, scale)| up(size * scale)).collect()
    }
}

impl Step {
    /// At least what coordinates of these sizes become in the next frame.
    pub fn passed(&self, sizes: &[f64]) -> Vec<f64> {
        let slipped = up(self.passage.slip * highest(sizes.iter().copied()));
        Magnitudes::of(&self.passage.transition).apply(sizes).into_iter().map(|next| up(next + slipped)).collect()
    }
}

/// For a chain whose first frame is the identity.
impl Route for Chain {
    fn leg(&self, index: usize) -> Option<&Leg> {
        self.steps.get(index).map(|step| &step.leg)
    }

    fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn enter(&self, sizes: &[f64]) -> Vec<f64> {
        sizes.iter().zip(&self.scales).map(|(size, scale)| up(size / scale)).collect()
    }

    fn carry(&self, index: usize, b: &[f64], drive: &Drive) -> [Vec<f64>; 2] {
        let step = &self.steps[index];
        let driven = self.coordinates(step, drive);
        [self.highest_on(step, b, &driven), step.passed(&sum(b, &driven))]
    }
}
