//! Impulses, taken out of the equation by a change of unknowns.
//!
//! Lemma 20. An impulse at `a` makes a component's last row jump by some `J`. For a component of order `n`, the function
//! `S = J (t - a)ⁿ⁻¹ / (n - 1)!` after `a`, and zero before, has that jump. So `z = x - S` has none, and solves the
//! equation without the impulse at the state `z + S`. The model is that of `z`, and `S` is added to whatever is shown.

use std::ops::Range;

use pinnbound_enclose::{Ball, Cell, Interval, Jet, Switching};
use pinnbound_language::evaluate::Arithmetic;
use pinnbound_language::problem::{Problem, Special};
use pinnbound_language::refusal::{Kind, Refusal, Span};

use super::compile::{Compiler, constant};
use super::{Layout, Model};
use crate::tape::{Builder, Degree, Id};

/// What one impulse does.
#[derive(Clone, Debug)]
pub struct Impulse {
    /// Contains the exact time.
    pub time: Interval,
    /// For each component, contains the jump of its last row.
    pub jumps: Vec<Interval>,
    span: Span,
}

/// Reads the impulses off a right side in which they are the `inputs`.
pub(super) fn find(
    problem: &Problem,
    compiler: &mut Compiler,
    rhs: &[Id],
    inputs: &Range<usize>,
) -> Result<Vec<Impulse>, Refusal> {
    let mut impulses = Vec::new();
    for (index, special) in &problem.specials {
        let Special::Impulse(time) = special else { continue };
        let span = problem.parameters[*index].value.span;
        let refuse = |message: &str| Refusal::new(Kind::Unsupported, message).at(span);
        let time = constant(compiler, time)?.ok_or_else(|| refuse("An impulse must stand at a real number."))?;
        let graph = &mut compiler.reals;
        let degrees = graph.degrees(inputs);
        let not_a_term = || refuse("An impulse must be a term of the forcing, with a factor that has no unknown.");
        if rhs.iter().any(|&rate| degrees[rate] == Degree::Nonlinear) {
            return Err(not_a_term());
        }
        let input = inputs.start + impulses.len();
        let gradients = graph.gradients(rhs, &(input..input + 1));
        let factors: Vec<Id> = gradients.iter().map(|own| own.get(&input).copied().unwrap_or(Builder::ZERO)).collect();
        let degrees = graph.degrees(&(1..usize::MAX));
        if factors.iter().any(|&factor| degrees[factor] != Degree::Independent) {
            return Err(not_a_term());
        }
        // A jet of order 1 or more has no jump on its cell.
        let around = Jet::time(Cell::between(beyond(time).lo, beyond(time).hi), 2);
        let jets = graph.tape(&factors).jets(&[around], Switching::Exact).ok();
        let jets = jets.filter(|jets| jets.iter().all(|jet| jet.order() > 0));
        let jets = jets.ok_or_else(|| refuse("The factor of this impulse jumps or is undefined at its time."))?;
        impulses.push(Impulse { time, jumps: jets.iter().map(Jet::range).collect(), span });
    }
    Ok(impulses)
}

/// Reaches a little past a time on both sides.
pub(super) fn beyond(time: Interval) -> Interval {
    Interval::new(time.lo.next_down().min(time.lo - 1e-300), time.hi.next_up().max(time.hi + 1e-300))
}

/// Each row of `S` at the time `t`. At an impulse's own time, it has its value from after the jump.
pub(super) fn response(impulses: &[Impulse], layout: &Layout, graph: &mut Builder, t: Id) -> Vec<Id> {
    let mut rows = vec![Builder::ZERO; layout.states];
    for Impulse { time, jumps, .. } in impulses {
        let time = graph.constant(*time);
        let elapsed = graph.subtract(t, time);
        let ramp = graph.max(elapsed, Builder::ZERO);
        for ((&jump, &offset), &order) in jumps.iter().zip(&layout.offsets).zip(&layout.orders) {
            let mut term = graph.constant(jump);
            for power in 0..order {
                let row = &mut rows[offset + order - 1 - power];
                if power == 0 {
                    let step = graph.select(elapsed, Builder::ZERO, term);
                    *row = graph.add(*row, step);
                    continue;
                }
                let (raised, divisor) = (graph.multiply(term, ramp), graph.number(power as f64));
                term = if term == Builder::ZERO { term } else { graph.divide(raised, divisor) };
                *row = graph.add(*row, term);
            }
        }
    }
    rows
}

impl Model {
    /// Encloses each row of what the impulses add to the model's state. Empty without any.
    pub fn impulse_response(&self, t: f64) -> Vec<Ball> {
        let Some(tape) = &self.response else { return Vec::new() };
        match tape.ranges(&[Interval::point(t)]) {
            Ok(rows) => rows.into_iter().map(Ball::from).collect(),
            Err(_) => vec![Ball::UNKNOWN; self.states],
        }
    }

    /// Whether an impulse may stand at this time, where it is a convention which value the solution has.
    pub fn is_at_impulse(&self, t: f64) -> bool {
        self.impulses.iter().any(|impulse| impulse.time.contains(t))
    }

    /// The solution's components, from the model's.
    pub(crate) fn with_impulses(&self, mut components: Vec<Ball>, t: f64) -> Vec<Ball> {
        let response = self.impulse_response(t);
        for (component, &row) in components.iter_mut().zip(&self.offsets).filter(|_| !response.is_empty()) {
            *component = *component + response[row];
        }
        components
    }

    /// Refuses a condition on a row at the time at which it jumps.
    pub(super) fn check_clear_of_impulses(&self, row: usize, time: Interval) -> Result<(), Refusal> {
        let jumps = |impulse: &&Impulse| {
            let is_hit =
                |component: usize| self.last_row(component) == row && impulse.jumps[component] != Interval::ZERO;
            impulse.time.lo <= time.hi && time.lo <= impulse.time.hi && (0..self.orders.len()).any(is_hit)
        };
        let message = "A condition stands at this impulse, so it could hold before the jump or after it. Move the \
                       impulse, or leave it out and give the value after the jump.";
        self.impulses.iter().find(jumps).map_or(Ok(()), |own| Err(Refusal::new(Kind::Ambiguous, message).at(own.span)))
    }
}
