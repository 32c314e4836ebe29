//! A problem compiled for computing: real equations, solved for their highest derivatives.
//!
//! A complex unknown is two real components. The state lists each component with its derivatives below its order, so
//! that the problem reads `x' = f(t, x)`, where `f` shifts each derivative down and gives the last one by the right side.

pub(crate) mod compile;
mod conditions;
mod impulses;
pub(crate) mod interval;
mod leading;
mod path;
mod poles;
mod removable;
mod rhs;
mod scan;
mod singular;
#[cfg(test)]
mod tests;

use compile::{Compiler, Value, is_holomorphic, new_compiler, shows_imaginary_unit, with_impulses_from};
use conditions::Compiled;
pub use conditions::{Condition, Initial, Term};
pub(crate) use conditions::{ConditionMap, Place};
pub use impulses::Impulse;
use interval::interval;
pub use path::Path;
pub(crate) use path::evaluate;
use pinnbound_language::problem::{Ansatz, Expr, Node, Problem};
use pinnbound_language::refusal::{Kind, Refusal, Span};
pub use singular::SingularEnd;
pub(crate) use singular::{Rate, SLIVERS};

use crate::tape::{Builder, Id, Tape};
use pinnbound_enclose::{Ball, BallMatrix, BoundVector, Interval, UpperBound};

/// The most real numbers in the state: the prover's work grows with their cube.
const MAX_STATES: usize = 256;

/// A problem as the prover and the solvers compute with it.
pub struct Model {
    /// Without its exact solutions.
    pub problem: Problem,
    /// The interval's ends, to rounding. Every claim is about the points between them.
    pub start: f64,
    /// See [`Self::start`].
    pub end: f64,
    /// Contains the exact interval.
    hull: Interval,
    /// Whether each unknown is two components.
    pub complex: bool,
    /// A complex problem that never takes its unknowns apart, so that a linear one is linear over the complex numbers.
    pub holomorphic: bool,
    /// For each component, its order and the place of its value in the state.
    pub orders: Vec<usize>,
    /// See [`Self::orders`].
    pub offsets: Vec<usize>,
    /// The number of rows in the state.
    pub states: usize,
    /// The pairs (component, state) for which the right side's derivative is not zero.
    pub couplings: Vec<(usize, usize)>,
    /// From `t` and the state to each component's highest derivative.
    pub rhs: Tape,
    /// The same, followed by the derivative for each coupling.
    pub rhs_and_jacobian: Tape,
    /// For a linear right side `A x + g`: from `t` to `g`, followed by the entry of `A` for each coupling.
    pub linear: Option<Tape>,
    /// For a linear right side: from `t` to the entries of `A` alone.
    pub coefficients: Option<Tape>,
    /// The entries of `A`, if they are constant.
    pub constants: Option<Vec<Ball>>,
    /// As many as the state has rows. Nonlinear ones are linearised about the path, for the solvers alone.
    pub conditions: Vec<Condition>,
    /// The conditions as they are, for a problem that has no initial values.
    pub(crate) condition_map: Option<ConditionMap>,
    /// For such a problem that is nonlinear, where the search for a solution set out, and the solution if it found one.
    pub guess: Option<Path>,
    /// See [`Self::guess`].
    pub path: Option<Path>,
    /// Present when the conditions are linear, and all stand at one time.
    pub initial: Option<Initial>,
    /// The points inside the interval at which the equation jumps or has a kink.
    pub breaks: Vec<f64>,
    /// The short stretches around those points, and at the ends, outside which it is analytic in `t`.
    pub nonsmooth_intervals: Vec<Interval>,
    /// The right side is cut off on a sliver at each.
    pub singular_ends: Vec<SingularEnd>,
    sliver_share: f64,
    /// Keeps the proof to short steps in fixed scales, and the classical solution to single floats.
    pub(crate) is_plain: bool,
    /// The state of this model leaves out what these add to the solution.
    pub impulses: Vec<Impulse>,
    /// From `t` to each row of that.
    pub(crate) response: Option<Tape>,
    /// The parts of the right side that do not involve the state.
    domain_check: Tape,
}

/// Where each unknown lies in the state.
struct Layout {
    /// Components for each unknown.
    parts: usize,
    orders: Vec<usize>,
    offsets: Vec<usize>,
    states: usize,
}

impl Layout {
    fn new(problem: &Problem, complex: bool) -> Self {
        let parts = 1 + usize::from(complex);
        let orders: Vec<usize> = problem.unknowns.iter().flat_map(|unknown| vec![unknown.order; parts]).collect();
        let offsets = (0..orders.len()).map(|component| orders[..component].iter().sum()).collect();
        Self { parts, offsets, states: orders.iter().sum(), orders }
    }

    /// Of the equations: `t`, the state and the highest derivatives.
    fn inputs(&self) -> usize {
        1 + self.states + self.orders.len()
    }

    fn value(&self, unknown: usize, mut node: impl FnMut(usize) -> Option<Id>) -> Option<Value> {
        let re = node(unknown * self.parts)?;
        Some(Value { re, im: if self.parts == 2 { node(unknown * 2 + 1)? } else { Builder::ZERO } })
    }

    /// Left minus right, over the inputs `t`, the state, and the highest derivatives.
    fn equations(&self, problem: &Problem, compiler: &mut Compiler) -> Result<Vec<Value>, Refusal> {
        let mut leaves = |node: &Node, graph: &mut Builder| {
            let &Node::Unknown { index, order } = node else { return None };
            self.value(index, |component| {
                let in_state = order < *self.orders.get(component)?;
                Some(graph.input(1 + if in_state { self.offsets[component] + order } else { self.states + component }))
            })
        };
        let mut differences = Vec::new();
        for equation in &problem.equations {
            let left = compiler.value(&equation.left, &mut leaves)?;
            differences.push(left.minus(compiler.value(&equation.right, &mut leaves)?, &mut compiler.reals));
        }
        Ok(differences)
    }
}

impl Model {
    /// Refuses what takes numerics to see, such as a pole or conditions that contradict each other.
    pub fn new(problem: Problem) -> Result<Self, Refusal> {
        Self::with_slivers(problem, SLIVERS[0])
    }

    /// With slivers of this share of the interval at its singular ends.
    pub(crate) fn with_slivers(mut problem: Problem, share: f64) -> Result<Self, Refusal> {
        problem.unknowns.iter_mut().for_each(|unknown| unknown.exact = None);
        let ends = interval(&problem.interval, &mut new_compiler(&problem)?)?;
        let real = Layout::new(&problem, false);
        let (mut compiler, _) = with_impulses_from(&problem, real.inputs())?;
        let as_real = real.equations(&problem, &mut compiler)?;
        let complex = as_real.iter().any(|value| value.as_real().is_none())
            || conditions::are_complex(&problem.conditions, &mut compiler)?
            // `i*im(u)` vanishes for a real `u`, but is written for a complex one.
            || !is_holomorphic(&compiler) && shows_imaginary_unit(&problem);
        let layout = Layout::new(&problem, complex);
        if layout.states > MAX_STATES {
            let message = format!(
                "The orders add up to {}, counting complex unknowns twice; the limit is {MAX_STATES}.",
                layout.states
            );
            return Err(Refusal::new(Kind::Limit, message));
        }
        let (mut model, mut graph, rhs) = Self::with_rhs(problem, &layout, ends)?;
        model.sliver_share = share;
        model.settle_poles(&layout, ends, &mut graph, rhs)?;
        let inside = |range: &&Interval| model.start < range.lo && range.hi < model.end;
        model.breaks = model.nonsmooth_intervals.iter().filter(inside).map(|&range| scan::simplest(range)).collect();
        model.read_conditions(&layout)?;
        Ok(model)
    }

    fn read_conditions(&mut self, layout: &Layout) -> Result<(), Refusal> {
        let Compiled { map, linear, at_one_time } = conditions::compile(self, layout)?;
        let span = self.last_condition();
        if map.count != self.states {
            return Err(
                Refusal::new(Kind::Conditions, "The number of conditions must equal the sum of the orders.").at(span)
            );
        }
        let Some(conditions) = linear else {
            (self.linear, self.coefficients, self.constants) = (None, None, None);
            self.condition_map = Some(map);
            return Ok(());
        };
        if at_one_time {
            let message = "These conditions do not pick out exactly one solution: they repeat or contradict each other, \
                           or come too close to that to tell at working precision.";
            let initial =
                conditions::initial(&conditions, self.states).ok_or(Refusal::new(Kind::NotUnique, message).at(span))?;
            let inputs: Vec<Interval> =
                [&initial.time].into_iter().chain(&initial.state).map(|&ball| ball.into()).collect();
            if self.linear.is_none() {
                self.rhs.ranges(&inputs).map_err(|undefined| scan::singular(undefined, " at the initial values"))?;
            }
            self.initial = Some(initial);
        } else {
            self.condition_map = Some(map);
        }
        self.conditions = conditions;
        Ok(())
    }

    /// Where the conditions end in the text.
    pub(crate) fn last_condition(&self) -> Span {
        self.problem.conditions.last().map(|condition| condition.span()).unwrap_or_default()
    }

    /// How many there are, real or complex.
    pub fn unknowns(&self) -> usize {
        self.problem.unknowns.len()
    }

    /// How many of the first components make up the solution. The error is that of these alone.
    pub fn shown(&self) -> usize {
        self.problem.functions().len() * self.parts()
    }

    /// Whether the problem may have other solutions than the one that a proof is about.
    pub fn is_local(&self) -> bool {
        self.condition_map.is_some() && self.linear.is_none()
    }

    /// Whether this time lies in the margin of a singular end, where a network's residual is not counted.
    pub fn is_in_margin(&self, t: f64) -> bool {
        self.singular_ends.iter().any(|end| end.margin.contains(t) && t != end.inner(end.margin))
    }

    /// The interval without those margins.
    pub fn residual_interval(&self) -> [f64; 2] {
        let inner = |time: f64| self.singular_ends.iter().find(|end| end.time == time).map(|end| end.inner(end.margin));
        [self.start, self.end].map(|time| inner(time).unwrap_or(time))
    }

    /// The interval's length, to rounding.
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// One first-order equation, for a real unknown or a complex one that is never taken apart.
    pub fn is_single_first_order(&self) -> bool {
        self.states == 1 || (self.states == 2 && self.holomorphic)
    }

    /// Of any unknown.
    pub fn highest_order(&self) -> usize {
        self.orders.iter().copied().max().unwrap_or(1)
    }

    /// Components for each unknown.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The entries of the first-order form's Jacobian that are always one, as (row, column).
    pub fn shifts(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.orders.len()).flat_map(|c| self.offsets[c]..self.last_row(c)).map(|row| (row, row + 1))
    }

    /// The first-order form's Jacobian, from the right side's derivative for each coupling.
    pub fn jacobian(&self, slopes: impl IntoIterator<Item = Ball>) -> BallMatrix {
        let mut matrix = BallMatrix::from_fn(self.states, self.states, |_, _| Ball::ZERO);
        let coupled = self.couplings.iter().map(|&(component, state)| (self.last_row(component), state)).zip(slopes);
        for (place, entry) in coupled.chain(self.shifts().map(|place| (place, Ball::ONE))) {
            (matrix.mid[place], matrix.rad[place]) = (entry.mid, entry.rad);
        }
        matrix
    }

    /// The derivative of the whole state, given each component's highest one.
    pub fn velocity<T: Clone>(&self, state: &[T], rhs: &[T]) -> Vec<T> {
        let of = |c: usize| state[self.offsets[c] + 1..=self.last_row(c)].iter().chain([&rhs[c]]).cloned();
        (0..self.orders.len()).flat_map(of).collect()
    }

    /// One bound for each component in the row of its highest derivative, and zeros in the other rows.
    pub(crate) fn in_last_rows(&self, bounds: impl Iterator<Item = UpperBound>) -> BoundVector {
        let mut rows = BoundVector::zeros(self.states);
        (0..self.orders.len()).zip(bounds).for_each(|(component, bound)| rows[self.last_row(component)] = bound);
        rows
    }

    /// The row of the state whose derivative the right side gives for this component.
    pub fn last_row(&self, component: usize) -> usize {
        self.offsets[component] + self.orders[component] - 1
    }

    /// As much of a wider interval as keeps well clear of the places where the equation is undefined.
    pub fn defined_within(&self, [from, to]: [f64; 2]) -> [f64; 2] {
        [(self.start, from.min(self.start)), (self.end, to.max(self.end))].map(|(inner, outer)| {
            let mut reaches = (0..8).map(|halvings| inner + (outer - inner) / f64::from(1 << halvings));
            let is_defined = |&reach: &f64| {
                reach != inner
                    && self.singular_ends.iter().all(|end| end.time != inner)
                    && scan::nonsmooth_intervals(&self.domain_check, Interval::spanning(inner, reach)).is_ok()
            };
            reaches.find(is_defined).unwrap_or(inner)
        })
    }

    /// From `t` and the networks' outputs to the components.
    pub fn compile_ansatz(&self, ansatz: &Ansatz, outputs: usize) -> Result<Tape, Refusal> {
        let mut compiler = new_compiler(&self.problem)?;
        let mut leaves = |node: &Node, graph: &mut Builder| match *node {
            Node::Output(index) if index < outputs => Some(Value::real(graph.input(1 + index))),
            _ => None,
        };
        let mut components = Vec::new();
        for expr in &ansatz.0 {
            let value = compiler.value(expr, &mut leaves)?;
            if !self.complex && value.as_real().is_none() {
                return Err(Refusal::new(Kind::Unsupported, "The ansatz is complex, but the problem is real."));
            }
            components.extend(&[value.re, value.im][..self.parts()]);
        }
        if components.len() != self.orders.len() {
            return Err(Refusal::new(Kind::Unsupported, "The ansatz must give every unknown."));
        }
        Ok(compiler.reals.tape(&components))
    }

    /// From `t` to what a network is fed.
    pub(crate) fn compile_inputs(&self, inputs: &[Expr]) -> Result<Tape, Refusal> {
        let mut compiler = new_compiler(&self.problem)?;
        let complex = || Refusal::new(Kind::Unsupported, "What a network is fed must be real.");
        let real = |expr: &Expr| compiler.value(expr, &mut |_, _| None)?.as_real().ok_or_else(complex);
        let outputs: Vec<_> = inputs.iter().map(real).collect::<Result<_, _>>()?;
        Ok(compiler.reals.tape(&outputs))
    }

    /// For each of some expressions without unknowns that can be compiled: from `t` to its real and imaginary part.
    pub fn compile_functions<'a>(&self, functions: impl Iterator<Item = Option<&'a Expr>>) -> Vec<Option<Tape>> {
        let Ok(mut compiler) = new_compiler(&self.problem) else { return Vec::new() };
        let compile = |function: Option<&Expr>| {
            let value = compiler.value(function?, &mut |_, _| None).ok()?;
            Some(compiler.reals.tape(&[value.re, value.im]))
        };
        functions.map(compile).collect()
    }
}
