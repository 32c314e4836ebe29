//! The conditions as real equations in the state at fixed times.

use pinnbound_language::problem::{Equation, Expr, Node};
use pinnbound_language::refusal::{Kind, Refusal};

use super::compile::{Compiler, Value, constant, new_compiler};
use super::{Layout, Model, impulses, scan};
use crate::tape::{Builder, Degree, Id, Tape};
use pinnbound_enclose::{Ball, BallMatrix, Cell, Fault, Interval, Jet, Switching};
use pinnbound_language::evaluate::Arithmetic;
use pinnbound_language::numbers::place;

/// `Σ coefficient · state(time) = value`.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The summands of the left side.
    pub terms: Vec<Term>,
    /// The right side.
    pub value: Ball,
}

/// One row of the state at one time, with its factor.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// Contains the exact time.
    pub time: Ball,
    /// The row.
    pub state: usize,
    /// Contains the exact factor.
    pub coefficient: Ball,
}

/// The whole state at one time.
#[derive(Clone, Debug)]
pub struct Initial {
    /// Contains the exact time.
    pub time: Ball,
    /// Contains the exact value of each row.
    pub state: Vec<Ball>,
}

/// Whether any condition has an imaginary part while the unknowns are real.
pub(super) fn are_complex(equations: &[Equation], compiler: &mut Compiler) -> Result<bool, Refusal> {
    for equation in equations {
        for side in [&equation.left, &equation.right] {
            if compiler.value(side, &mut |_, graph| Some(Value::real(graph.input(1))))?.as_real().is_none() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// The conditions as a function of the state at some places, which must vanish.
pub(crate) struct ConditionMap {
    pub places: Vec<Place>,
    pub count: usize,
    /// The pairs (condition, place) whose derivative is not zero.
    pub entries: Vec<(usize, usize)>,
    /// From an unused input and the state at each place, to each condition's mismatch.
    pub values: Tape,
    /// From the same, to the derivative for each entry.
    pub slopes: Tape,
}

/// One row of the state at one time.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// Contains the exact time.
    pub time: Ball,
    pub state: usize,
}

pub(super) struct Compiled {
    pub map: ConditionMap,
    /// Present if they all are.
    pub linear: Option<Vec<Condition>>,
    pub at_one_time: bool,
}

pub(super) fn compile(model: &Model, layout: &Layout) -> Result<Compiled, Refusal> {
    let mut compiler = new_compiler(&model.problem)?;
    let times = times(model, &mut compiler)?;
    // Input `1 + k * states + row` is that row at time `k`, until the inputs in use are numbered afresh.
    let mut parts = Vec::new();
    for equation in &model.problem.conditions {
        let mut leaves = |node: &Node, graph: &mut Builder| {
            let Node::At { index, order, time } = node else { return None };
            let k = times.iter().position(|known| known.0 == **time)?;
            let t = graph.constant(times[k].1);
            layout.value(*index, |component| Some(derivative_at(model, layout, graph, (k, t), component, *order)))
        };
        let left = compiler.value(&equation.left, &mut leaves)?;
        let right = compiler.value(&equation.right, &mut leaves)?;
        let difference = left.minus(right, &mut compiler.reals);
        let in_time = compiler.reals.degrees(&(0..1));
        if in_time[difference.re].max(in_time[difference.im]) != Degree::Independent {
            let message = format!("A condition cannot depend on {}.", model.problem.variable);
            return Err(Refusal::new(Kind::Conditions, message).at(equation.span()));
        }
        parts.extend(&[difference.re, difference.im][..layout.parts]);
    }

    let graph = &mut compiler.reals;
    let tape = graph.tape(&parts);
    let (mut inputs, mut places, mut used_times) =
        (vec![Builder::ZERO; 1 + times.len() * layout.states], Vec::new(), Vec::new());
    for input in tape.inputs() {
        let (k, state) = ((input - 1) / layout.states, (input - 1) % layout.states);
        model.check_clear_of_impulses(state, times[k].1)?;
        places.push(Place { time: times[k].1.into(), state });
        used_times.push(k);
        inputs[input] = graph.input(places.len());
    }
    let parts = graph.replay(&tape, &inputs);
    let all = 1..usize::MAX;
    let degrees = graph.degrees(&all);
    let is_linear = parts.iter().all(|&part| degrees[part] <= Degree::Affine);
    let (gradients, offsets) = (graph.gradients(&parts, &all), graph.with_zero_for(&parts, &all));
    if let Some(part) = gradients.iter().position(|gradient| gradient.is_empty() && !is_linear) {
        let message = "This condition does not change smoothly with any unknown, so it cannot pick out a solution.";
        return Err(Refusal::new(Kind::Unsupported, message).at(model.problem.conditions[part / layout.parts].span()));
    }
    let slopes: Vec<Id> = gradients.iter().flat_map(|gradient| gradient.values().copied()).collect();
    super::rhs::check_size(graph, &[])?;
    let entries = gradients.iter().enumerate().flat_map(|(row, own)| own.keys().map(move |input| (row, input - 1)));
    let map = ConditionMap {
        count: parts.len(),
        entries: entries.collect(),
        values: graph.tape(&parts),
        slopes: graph.tape(&slopes),
        places,
    };
    let constants = |tape: &Tape| tape.ranges(&[]).map_err(|undefined| scan::singular(undefined, ""));
    let linear =
        if is_linear { Some(map.linear(&constants(&map.slopes)?, &constants(&graph.tape(&offsets))?)) } else { None };
    let same =
        |pair: &[usize]| pair[0] == pair[1] || (times[pair[0]].1 == times[pair[1]].1 && times[pair[0]].1.is_point());
    Ok(Compiled { map, linear, at_one_time: used_times.windows(2).all(same) })
}

/// Each different expression for a time, with its value.
fn times(model: &Model, compiler: &mut Compiler) -> Result<Vec<(Expr, Interval)>, Refusal> {
    let mut times: Vec<(Expr, Interval)> = Vec::new();
    for part in model.problem.conditions.iter().flat_map(|own| own.left.walk().chain(own.right.walk())) {
        let Node::At { index, order, time } = &part.node else { continue };
        if *order > model.problem.unknowns[*index].order {
            let message = "A condition can only fix derivatives below the equation's order.";
            return Err(Refusal::new(Kind::Conditions, message).at(part.span));
        }
        let range = time_of(time, model, compiler)?;
        if *order == model.problem.unknowns[*index].order && !is_continuous(model, index * model.parts(), range) {
            let inputs: Vec<Interval> = [range].into_iter().chain(vec![Interval::ONE; model.states]).collect();
            if model.rhs.ranges(&inputs).is_err_and(|undefined| undefined.fault == Fault::Pole) {
                let message = "The flux's coefficient vanishes here, so this condition does not give the flux. Make that an \
                               unknown of its own, as in `u' = q/(r*k); q' = r*f; q(0) = 0`.";
                return Err(Refusal::new(Kind::Singular, message).at(part.span));
            }
            let message = "The coefficient jumps at this point, so this derivative has a value on either side. Move the \
                           point, or write the coefficient so that it has no jump there.";
            return Err(Refusal::new(Kind::Ambiguous, message).at(part.span));
        } else if times.iter().all(|known| known.0 != **time) {
            times.push(((**time).clone(), range));
        }
    }
    Ok(times)
}

/// Whether the right side of the unknown with this first component has no jump at this time, inside the interval.
fn is_continuous(model: &Model, first: usize, time: Interval) -> bool {
    let around = impulses::beyond(time).meet(model.hull);
    let state = std::iter::repeat_n(Jet::constant(Interval::new(0.9, 1.1)), model.states);
    let inputs = [Ok(Jet::time(Cell::between(around.lo, around.hi), 2))].into_iter().chain(state);
    let rhs =
        inputs.collect::<Result<Vec<_>, _>>().ok().and_then(|inputs| model.rhs.jets(&inputs, Switching::Exact).ok());
    rhs.is_some_and(|rhs| rhs[first..first + model.parts()].iter().all(|jet| jet.order() > 0))
}

/// A derivative of the solution at time number `k`, which is `t`. The equation gives the highest.
fn derivative_at(
    model: &Model,
    layout: &Layout,
    graph: &mut Builder,
    (k, t): (usize, Id),
    component: usize,
    order: usize,
) -> Id {
    let first = 1 + k * layout.states;
    if order == layout.orders[component] {
        let inputs: Vec<Id> = [t].into_iter().chain((0..layout.states).map(|row| graph.input(first + row))).collect();
        return graph.replay(&model.rhs, &inputs)[component];
    }
    let row = layout.offsets[component] + order;
    let (own, response) = (graph.input(first + row), impulses::response(&model.impulses, layout, graph, t));
    graph.add(own, response[row])
}

impl ConditionMap {
    /// With these derivatives, and these mismatches where the state is zero.
    pub fn linear(&self, slopes: &[Interval], offsets: &[Interval]) -> Vec<Condition> {
        let without_terms = |&offset: &Interval| Condition { terms: Vec::new(), value: (-offset).into() };
        let mut conditions: Vec<Condition> = offsets.iter().map(without_terms).collect();
        for (&(row, place), &slope) in self.entries.iter().zip(slopes) {
            let Place { time, state } = self.places[place];
            conditions[row].terms.push(Term { time, state, coefficient: slope.into() });
        }
        conditions
    }
}

fn time_of(time: &Expr, model: &Model, compiler: &mut Compiler) -> Result<Interval, Refusal> {
    let refuse = |message: String| Refusal::new(Kind::Conditions, message).at(time.span);
    let range = constant(compiler, time)?.ok_or_else(|| refuse("A condition must stand at a real number.".into()))?;
    if range.hi < model.hull.lo || range.lo > model.hull.hi {
        let (variable, [t, start, end]) = (&model.problem.variable, [range.mid(), model.start, model.end].map(place));
        return Err(refuse(format!(
            "This condition stands at {variable} = {t}, outside the interval [{start}, {end}]."
        )));
    }
    Ok(range)
}

/// Solves conditions that all stand at one time for the state there.
pub(super) fn initial(conditions: &[Condition], states: usize) -> Option<Initial> {
    let time = conditions.first()?.terms.first()?.time;
    let mut state = vec![None; states];
    for condition in conditions {
        if let [term] = condition.terms[..] {
            state[term.state] = Interval::from(condition.value).divided_by(term.coefficient.into()).map(Ball::from);
        }
    }
    let state = state.into_iter().collect::<Option<_>>().or_else(|| {
        let entry = |i: usize, j: usize| {
            let terms = conditions[i].terms.iter().filter(|term| term.state == j);
            terms.map(|term| term.coefficient).reduce(|a, b| a + b).unwrap_or(Ball::ZERO)
        };
        let values: Vec<Ball> = conditions.iter().map(|condition| condition.value).collect();
        Some(BallMatrix::from_fn(states, states, entry).inverse()?.apply(&values))
    })?;
    Some(Initial { time, state })
}
