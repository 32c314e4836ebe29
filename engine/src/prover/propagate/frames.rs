//! The bound for any linear problem: the error is carried in a frame that moves with the solutions (Lohner's method).

use nalgebra::DMatrix;

use super::comparison::raise;
use super::spectrum::balance;
use super::step::{Entry, Frame, Passage};
use super::tube::{self, Slack};
use super::{Load, Response};
use crate::arithmetic::rounding::{higher, highest, length_up, up};
use crate::arithmetic::{Ball, Cell, Enclosure, Interval, Jet, Magnitudes, Switching};
use crate::model::Model;
use crate::prover::march::{Cover, Marcher, Stop, Trial, stretch_at};

/// The order of the coefficients' Taylor polynomials.
const ORDER: usize = 14;

/// The bound is constant on each step, so even a slow problem gets this many.
const MIN_STEPS: usize = 256;

/// The budget: in steps, and in floats that they hold.
const MAX_STEPS: usize = 100_000;
const MAX_FLOATS: usize = 12_000_000;

/// The Jacobian on one cell.
#[derive(Clone, Debug)]
pub(in crate::prover) struct Coefficients {
    pub cell: Cell,
    /// One for each coupling.
    pub slopes: Vec<Enclosure>,
    /// For a nonlinear problem, the state about which it is linearised.
    pub about: Vec<Enclosure>,
}

impl Coefficients {
    /// For a linear problem, on cells that end at `edges` too.
    pub fn cover(model: &Model, origin: f64, edges: &[f64]) -> Cover<Self> {
        let cost = model.coefficients.as_ref().map_or(1, |tape| tape.cost() + model.couplings.len() + 1);
        let mut marcher = Marcher::new(model, edges.iter().copied(), (4_000_000 / cost).clamp(100, 40_000));
        let attempt = |cell: Cell, forced: bool| {
            let slopes = model
                .coefficients
                .as_ref()
                .ok_or(Stop::Tube)?
                .jets(&[Jet::time(cell, ORDER)], Switching::AlmostEverywhere)?;
            let allowed = |jet: &Jet| highest([1e-14 * jet.range().magnitude(), jet.rounding(), 1e-17 / cell.width()]);
            let excess = highest(slopes.iter().map(|jet| jet.truncation() / allowed(jet)));
            let power = slopes.iter().map(Jet::order).fold(ORDER, usize::min);
            Ok(Trial::judged(excess, power, forced, || Self {
                cell,
                slopes: slopes.iter().map(Jet::enclosure).collect(),
                about: Vec::new(),
            }))
        };
        Cover::outward(Interval::new(model.start, model.end), |end| marcher.march(origin, end, attempt))
    }
}

pub(super) struct Step {
    pub from: f64,
    pub to: f64,
    pub passage: Passage,
    /// Its length times the norm of the scaled Jacobian: about the logarithm of the most that a solution can grow.
    pub stiffness: f64,
    /// For a nonlinear problem, the range of the state about which it is linearised.
    pub about: Vec<Ball>,
}

/// Steps in one direction. The state is divided by `scales` before anything else is done with it.
pub(super) struct Chain {
    pub scales: Vec<f64>,
    pub steps: Vec<Step>,
    /// At each step's start and at the last one's end, if they were asked for.
    pub frames: Vec<Frame>,
    pub stop: Option<Stop>,
}

impl Chain {
    /// `cells` are in the order of travel.
    pub fn new(model: &Model, cells: &[&Coefficients], forward: bool, mut frame: Frame, keep_frames: bool) -> Self {
        let size = model.states;
        let sizes =
            |cell: &Coefficients| model.jacobian(cell.slopes.iter().map(|slope| Ball::exact(slope.magnitude()))).mid;
        let mut mean = cells
            .iter()
            .fold(DMatrix::zeros(size, size), |sum, cell| sum + sizes(cell) * (cell.cell.width() / model.length()));
        // A derivative is about as large as the rate at which it is damped, or else as the interval suggests.
        for (row, next) in model.shifts() {
            mean[(next, row)] = mean[(next, row)].max(mean[(next, next)].max(1.0 / model.length()).powi(2));
        }
        let scales = balance(&mean, 1.0 / model.length());
        let budget = (MAX_FLOATS / ((if keep_frames { 6 } else { 3 }) * size * size + 40)).min(MAX_STEPS);
        let mut chain = Self { scales, steps: Vec::new(), frames: Vec::new(), stop: None };
        'cells: for &coefficients in cells {
            let (cell, sizes) = (coefficients.cell, sizes(coefficients));
            let speed =
                Magnitudes::from_fn(size, size, |i, j| sizes[(i, j)] * (chain.scales[j] / chain.scales[i])).norm();
            let count =
                (cell.width() * higher(speed, MIN_STEPS.min(budget / 4) as f64 / model.length())).ceil().max(1.0);
            let (mut from, end) = if forward { (cell.start, cell.end) } else { (cell.end, cell.start) };
            let (origin, mut done) = (from, 0.0);
            while from != end {
                done += 1.0;
                let to = if done >= count {
                    end
                } else {
                    (origin + (end - origin) * (done / count)).clamp(cell.start, cell.end)
                };
                let passed = (to != from && chain.steps.len() < budget)
                    .then(|| frame.pass(&chain.entries(model, coefficients, from, to)));
                let Some(Some((passage, next))) = passed else {
                    chain.stop = Some(if passed.is_none() { Stop::Budget } else { Stop::Tube });
                    break 'cells;
                };
                let about = coefficients
                    .about
                    .iter()
                    .map(|row| row.restricted(cell, Cell::between(from, to)).range())
                    .collect();
                chain.steps.push(Step { from, to, passage, stiffness: speed * (to - from).abs(), about });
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
        let one = Enclosure { coefficients: vec![1.0], radius: 0.0 };
        let coupled = model
            .couplings
            .iter()
            .map(|&(component, state)| (model.last_row(component), state))
            .zip(&coefficients.slopes);
        let entry = |((row, column), function): ((usize, usize), &Enclosure)| {
            let local = function.substituted(cell.position(from), length / cell.radius);
            let function =
                Enclosure::combination([(length * (self.scales[column] / self.scales[row]), &local)].into_iter());
            Entry { row, column, function: function.trimmed(1e-17) }
        };
        coupled.chain(model.shifts().map(|place| (place, &one))).map(entry).collect()
    }

    /// The sizes of a total of forcing and jumps in a step's coordinates.
    pub fn coordinates(&self, step: &Step, total: &[f64]) -> Vec<f64> {
        step.passage
            .inverse_sizes
            .apply(&total.iter().zip(&self.scales).map(|(total, scale)| up(total / scale)).collect::<Vec<_>>())
    }

    /// The most that each row of the error reaches on a step, from its coordinates at the start and what drives it.
    pub fn highest_on(&self, step: &Step, start: &[f64], driven: &[f64]) -> Vec<f64> {
        let reach = sum(start, driven);
        let leaked = up(step.passage.leak * highest(reach.iter().copied()));
        let scaled = step.passage.sizes.apply(&reach.iter().map(|reach| up(reach + leaked)).collect::<Vec<_>>());
        scaled.into_iter().zip(&self.scales).map(|(size, scale)| up(size * scale)).collect()
    }
}

pub(super) fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| up(a + b)).collect()
}

/// For initial values: one chain toward each end, both starting from the identity.
pub(in crate::prover) struct Frames {
    origin: f64,
    chains: [Chain; 2],
    stop: Option<Stop>,
}

impl Frames {
    pub fn new(model: &Model, coefficients: &Cover<Coefficients>, origin: f64) -> Self {
        let (before, after) =
            coefficients.items.split_at(coefficients.items.partition_point(|item| item.cell.end <= origin));
        let chain = |cells: Vec<&Coefficients>, forward| {
            Chain::new(model, &cells, forward, Frame::orthonormal(DMatrix::identity(model.states, model.states)), false)
        };
        Self {
            origin,
            chains: [chain(after.iter().collect(), true), chain(before.iter().rev().collect(), false)],
            stop: coefficients.stop,
        }
    }

    /// A nonlinear problem is linearised about the reference solution. `known` is what bounding that solution's own
    /// error left behind, and is absent while that is being done. The second result is this call's own such record.
    pub fn respond(
        &self,
        model: &Model,
        load: &Load,
        times: &[f64],
        known: Option<&[Vec<Slack>; 2]>,
    ) -> (Response, [Vec<Slack>; 2]) {
        let (mut slack, mut stop) = ([Vec::new(), Vec::new()], None);
        let mut bounds: [Vec<(Interval, Vec<f64>)>; 2] = [Vec::new(), Vec::new()];
        for (side, chain) in self.chains.iter().enumerate() {
            let mut b: Vec<f64> =
                load.mismatch.iter().zip(&chain.scales).map(|(miss, scale)| up(miss.magnitude() / scale)).collect();
            let walked = chain.steps.iter().enumerate().try_for_each(|(index, step)| {
                let to = step.to.clamp(load.span.lo, load.span.hi);
                if to == step.from || !load.span.contains(step.from) {
                    return Err(None);
                }
                let mut total = load.total(step.from, to);
                if model.linear.is_none() {
                    let known = known.map(|known| known[side].get(index).ok_or(Stop::Tube)).transpose()?;
                    let bound = |total: &[f64]| chain.highest_on(step, &b, &chain.coordinates(step, total));
                    slack[side].push(tube::contain(model, step, &mut total, known, bound)?);
                }
                let driven = chain.coordinates(step, &total);
                bounds[side].push((Interval::spanning(step.from, to), chain.highest_on(step, &b, &driven)));
                let reach = sum(&b, &driven);
                let slipped = up(step.passage.slip * highest(reach.iter().copied()));
                b = Magnitudes::of(&step.passage.transition)
                    .apply(&reach)
                    .into_iter()
                    .map(|next| up(next + slipped))
                    .collect();
                Ok(())
            });
            stop = stop.or(walked.err().unwrap_or(chain.stop.or(self.stop)));
        }
        let [after, before] = bounds;
        let steps: Vec<_> = before.into_iter().rev().chain(after).collect();
        (read_steps(model, &steps, times, self.origin, stop), slack)
    }
}

/// From a bound on each row of the state over each of a run of closed steps, in increasing order.
pub(super) fn read_steps(
    model: &Model,
    steps: &[(Interval, Vec<f64>)],
    times: &[f64],
    origin: f64,
    stop: Option<Stop>,
) -> Response {
    let mut response = Response::unbounded(model.problem.unknowns.len(), times, origin, stop);
    let Some((last, _)) = steps.last() else { return response };
    let edges: Vec<f64> = steps.iter().map(|(range, _)| range.lo).chain([last.hi]).collect();
    response.span = Interval::new(edges[0], last.hi);
    // Every step that touches the stretch counts, so that both sides of a jump at its end are covered.
    let over = |from: f64, to: f64| {
        let mut rows = vec![0.0; model.states];
        let first = stretch_at(&edges, from.next_down());
        steps[first..].iter().take_while(|(range, _)| range.lo <= to).for_each(|(_, bound)| raise(&mut rows, bound));
        let unknown = |offsets: &[usize]| length_up(&offsets.iter().map(|&offset| rows[offset]).collect::<Vec<_>>());
        model.offsets.chunks(model.parts()).map(unknown).chain([f64::INFINITY]).collect()
    };
    let points = response.at.iter_mut().zip(times.iter().map(|&t| [t, t]));
    for (row, [from, to]) in
        points.chain(response.between.iter_mut().zip(times.windows(2).map(|pair| [pair[0], pair[1]])))
    {
        if response.span.contains(from) && response.span.contains(to) {
            *row = over(from, to);
        }
    }
    response
}
