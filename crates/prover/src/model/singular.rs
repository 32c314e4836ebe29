//! An end of the interval at which the equation has a pole, for the solution that stays regular there.
//!
//! With `τ = t - a` and a component of order `n`, write row `j` as `T_j(τ) + τⁿ⁻ʲ⁺ᵖ z_j`, where `T` is the polynomial with the
//! end's state. If the conditions at the end cancel the pole, the right side is `τᵖ Φ` for a regular function `Φ` of `τ`, the state and
//! `z`. The model has no right side on a sliver at the end. Lemma 24 bounds what that changes, in `ode/sliver.rs`.

use pinnbound_enclose::{Cell, Interval};
use pinnbound_language::evaluate::Arithmetic;

use super::{ConditionMap, Model};
use crate::tape::{Branches, Builder, Degree, Id, Quotient, Tape};

/// The sliver's width over the interval's length: the usual one, and those that are tried after it. Any width is sound.
///
/// A wider one costs accuracy. But where free solutions leave the end like different powers, a thinner one magnifies rounding.
pub(crate) const SLIVERS: [f64; 3] = [power_of_half(50), power_of_half(24), power_of_half(17)];

/// Its least width over the end's distance from zero.
const SLIVER_AWAY_FROM_ZERO: f64 = power_of_half(40);

const fn power_of_half(exponent: u32) -> f64 {
    1.0 / (1_u64 << exponent) as f64
}

/// The margin's width over the interval's length. Any that holds the sliver is sound.
const MARGIN: f64 = 1.0 / 64.0;

const MOST_FLATNESS: usize = 3;

/// An end at which the equation has a pole that the conditions cancel.
pub struct SingularEnd {
    /// Exact.
    pub time: f64,
    /// From the end to where the model's right side begins.
    pub(crate) sliver: Interval,
    /// From the end to where a network's residual is counted. Closer in, it has no bound.
    pub(crate) margin: Interval,
    /// One for each component.
    pub(crate) rates: Vec<Rate>,
}

/// One component of `Φ`, as a quotient whose parts both vanish to this order at `τ = 0`.
pub(crate) struct Rate {
    /// `p`.
    pub flatness: usize,
    pub order: usize,
    /// From `τ`, the end's state and `z`, to the numerator and the denominator, and then to their derivatives.
    pub parts: Tape,
    /// For each pair of derivatives, its place in the state followed by `z`.
    pub inputs: Vec<usize>,
}

/// Why an end has no regular solution that can be bounded.
pub(super) enum Irregular {
    /// The conditions are not shown to cancel the pole.
    Pole,
    /// The limit of the highest derivatives obeys a nonlinear equation, which may have several roots.
    Nonlinear,
}

impl SingularEnd {
    /// For the model's right side as it was typed, which is in this graph.
    pub(super) fn new(model: &Model, mut graph: Builder, map: &ConditionMap, time: f64) -> Result<Self, Irregular> {
        let n = model.states;
        let state = allowed_state(&mut graph, map, n, time);
        let flatness = flatness(&mut graph, model, &state, time);
        let inputs = lifted(&mut graph, model, &state, &flatness, time);
        let rate = |graph: &mut Builder, node: Id, flatness: usize| {
            let tau = graph.input(0);
            let node = (0..flatness).fold(node, |node, _| graph.divide(node, tau));
            let Quotient { numerator, denominator, order, leading } = graph.quotient(node).ok_or(Irregular::Pole)?;
            if graph.has_pole(&[numerator, denominator], Branches::Taken) {
                return Err(Irregular::Pole);
            }
            let in_z = graph.degrees(&(1 + n..1 + 2 * n));
            if in_z[leading[0]] == Degree::Nonlinear || in_z[leading[1]] != Degree::Independent {
                return Err(Irregular::Nonlinear);
            }
            let gradients = graph.gradients(&[numerator, denominator], &(1..1 + 2 * n));
            let is_used = |input: &usize| gradients.iter().any(|own| own.contains_key(&(input + 1)));
            let inputs: Vec<usize> = (0..2 * n).filter(is_used).collect();
            let slopes =
                |input: &usize| [0, 1].map(|part| gradients[part].get(&(input + 1)).map_or(Builder::ZERO, |&id| id));
            let outputs: Vec<Id> = [numerator, denominator].into_iter().chain(inputs.iter().flat_map(slopes)).collect();
            Ok(Rate { flatness, order, parts: graph.tape(&outputs), inputs })
        };
        let rhs = graph.replay(&model.rhs, &inputs);
        let rates = rhs.into_iter().zip(flatness).map(|(node, own)| rate(&mut graph, node, own));
        let rates = rates.collect::<Result<_, _>>()?;
        if graph.is_full() {
            return Err(Irregular::Pole);
        }
        let inward = |width: f64| Interval::spanning(time, time + if time == model.start { width } else { -width });
        let sliver = inward((model.sliver_share * model.length()).max(SLIVER_AWAY_FROM_ZERO * time.abs()));
        Ok(Self { time, sliver, margin: inward(MARGIN * model.length()).hull(sliver), rates })
    }

    /// The end of a stretch that lies inside the interval.
    pub(crate) fn inner(&self, stretch: Interval) -> f64 {
        if stretch.lo == self.time { stretch.hi } else { stretch.lo }
    }

    /// The solvers keep this far from the end, as the model's equation is not the true one closer in.
    pub fn clearance(&self) -> f64 {
        2.0 * (self.sliver.hi - self.sliver.lo)
    }

    /// The sliver in `τ`, with series at the end itself.
    pub(crate) fn cell(&self) -> Cell {
        let range = self.sliver - Interval::point(self.time);
        Cell { start: range.lo, end: range.hi, centre: 0.0, radius: range.magnitude() }
    }

    /// A right side with nothing on the sliver. The time stops there too, so that both branches are defined.
    pub(super) fn cut_off(&self, graph: &mut Builder, rhs: &[Id], states: usize) -> Vec<Id> {
        let tape = graph.tape(rhs);
        let mut inputs: Vec<Id> = (0..=states).map(|index| graph.input(index)).collect();
        let is_start = self.sliver.lo == self.time;
        let inward = |graph: &mut Builder, id: Id| if is_start { id } else { graph.negate(id) };
        let edge = graph.number(self.inner(self.sliver));
        let (t, edge) = (inward(graph, inputs[0]), inward(graph, edge));
        let (beyond, stopped) = (graph.subtract(t, edge), graph.max(t, edge));
        inputs[0] = inward(graph, stopped);
        graph.replay(&tape, &inputs).into_iter().map(|rate| graph.select(beyond, Builder::ZERO, rate)).collect()
    }
}

/// The end's state, from inputs `1..=n`. Each linear condition that stands at the end alone is solved for one row.
fn allowed_state(graph: &mut Builder, map: &ConditionMap, n: usize, time: f64) -> Vec<Id> {
    // Each place elsewhere is an input of its own, from this one on.
    let elsewhere = 1 + n;
    let mut rows: Vec<Id> = (1..=n).map(|index| graph.input(index)).collect();
    for condition in 0..map.count {
        let is_here = |place: &super::Place| Interval::from(place.time) == Interval::point(time);
        let at_place = |(place, index)| if is_here(place) { rows[place.state] } else { graph.input(index) };
        let inputs: Vec<Id> =
            [Builder::ZERO].into_iter().chain(map.places.iter().zip(elsewhere..).map(at_place)).collect();
        let mismatch = graph.replay(&map.values, &inputs)[condition];
        let is_local = graph.degrees(&(elsewhere..usize::MAX))[mismatch] == Degree::Independent;
        let is_linear = graph.degrees(&(1..usize::MAX))[mismatch] == Degree::Affine;
        let gradient = graph.gradients(&[mismatch], &(1..usize::MAX)).swap_remove(0);
        let Some((&input, &slope)) = gradient.last_key_value().filter(|_| is_local && is_linear) else {
            continue;
        };
        if graph.value(slope).is_none_or(|slope| slope.contains(0.0)) {
            continue;
        }
        let rest = graph.with_zero_for(&[mismatch], &(input..input + 1))[0];
        let opposite = graph.negate(rest);
        let mut solved: Vec<Id> = (0..elsewhere).map(|index| graph.input(index)).collect();
        solved[input] = graph.divide(opposite, slope);
        rows = graph.replay(&graph.tape(&rows), &solved);
    }
    rows
}

/// `p` for each component: how often its right side vanishes at the end, if that has no pole. The mass within a radius
/// grows like its cube, and only so does it cancel the pole of `m/r²`.
fn flatness(graph: &mut Builder, model: &Model, state: &[Id], time: f64) -> Vec<usize> {
    let inputs = lifted(graph, model, state, &vec![0; model.orders.len()], time);
    let rhs = graph.replay(&model.rhs, &inputs);
    let of = |node: Id| if node == Builder::ZERO { 0 } else { graph.order_of_zero(node, MOST_FLATNESS) };
    rhs.into_iter().map(of).collect()
}

/// `t` and each row, from `τ` as input 0, the end's state, and `z` as the inputs after the state's.
fn lifted(graph: &mut Builder, model: &Model, state: &[Id], flatness: &[usize], time: f64) -> Vec<Id> {
    let (tau, time) = (graph.input(0), graph.number(time));
    let mut inputs = vec![graph.add(time, tau)];
    for (component, &flatness) in flatness.iter().enumerate() {
        let last = model.last_row(component);
        for row in model.offsets[component]..=last {
            let z = graph.input(1 + model.states + row);
            let mut sum = (0..flatness).fold(z, |product, _| graph.multiply(tau, product));
            for higher in (row..=last).rev() {
                let factorial = graph.number((1..=higher - row).map(|k| k as f64).product());
                let term =
                    if state[higher] == Builder::ZERO { Builder::ZERO } else { graph.divide(state[higher], factorial) };
                let raised = graph.multiply(tau, sum);
                sum = graph.add(term, raised);
            }
            inputs.push(sum);
        }
    }
    inputs
}
