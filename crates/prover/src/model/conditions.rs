//! The conditions as real linear equations in the state at fixed times.

use pinnbound_language::problem::{Equation, Expr, Node};
use pinnbound_language::refusal::{Kind, Refusal};

use super::compile::{Compiler, Value, constant, new_compiler};
use super::{Layout, Model, scan};
use crate::tape::Degree;
use pinnbound_enclose::{Ball, BallMatrix, Interval};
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

/// The conditions, and whether they all stand at one and the same time.
pub(super) fn compile(model: &Model, layout: &Layout) -> Result<(Vec<Condition>, bool), Refusal> {
    let mut compiler = new_compiler(&model.problem)?;
    // Input `1 + k` is state `places[k].0` at time `places[k].1`.
    let mut places: Vec<(usize, Expr)> = Vec::new();
    let (mut conditions, mut times) = (Vec::new(), Vec::<(Expr, Interval)>::new());
    for equation in &model.problem.conditions {
        let refuse = |kind, message: &str| Refusal::new(kind, message).at(equation.span());
        let mut leaves = |node: &Node, graph: &mut crate::tape::Builder| {
            let Node::At { index, order, time } = node else { return None };
            layout.value(*index, |component| {
                let place = (layout.offsets[component] + order, (**time).clone());
                let known = places.iter().position(|other| *other == place);
                (*order < layout.orders[component]).then(|| {
                    graph.input(
                        1 + known.unwrap_or_else(|| {
                            places.push(place);
                            places.len() - 1
                        }),
                    )
                })
            })
        };
        check_orders(equation, model)?;
        let left = compiler.value(&equation.left, &mut leaves)?;
        let right = compiler.value(&equation.right, &mut leaves)?;
        let difference = left.minus(right, &mut compiler.reals);
        let parts = &[difference.re, difference.im][..layout.parts];
        let (graph, inputs) = (&mut compiler.reals, 1..usize::MAX);
        let (degrees, in_time) = (graph.degrees(&inputs), graph.degrees(&(0..1)));
        if parts.iter().any(|&part| degrees[part] == Degree::Nonlinear) {
            return Err(refuse(
                Kind::Unsupported,
                "Conditions must be linear in the unknowns, such as u(0) + 2*u'(0) = 1.",
            ));
        } else if parts.iter().any(|&part| in_time[part] != Degree::Independent) {
            return Err(refuse(Kind::Conditions, &format!("A condition cannot depend on {}.", model.problem.variable)));
        }
        let (gradients, offsets) = (graph.gradients(parts, &inputs), graph.with_zero_for(parts, &inputs));
        super::check_size(graph, &[])?;
        for (gradient, offset) in gradients.into_iter().zip(offsets) {
            let outputs: Vec<_> = gradient.values().copied().chain([offset]).collect();
            let values =
                compiler.reals.tape(&outputs).ranges(&[]).map_err(|undefined| scan::singular(undefined, ""))?;
            let mut terms = Vec::new();
            for (input, &coefficient) in gradient.keys().zip(&values) {
                let (state, time) = &places[input - 1];
                let range = time_of(time, model, &mut compiler)?;
                times.push((time.clone(), range));
                terms.push(Term { time: range.into(), state: *state, coefficient: coefficient.into() });
            }
            conditions.push(Condition { terms, value: (-values[gradient.len()]).into() });
        }
    }
    let same = |pair: &[(Expr, Interval)]| pair[0].0 == pair[1].0 || (pair[0].1 == pair[1].1 && pair[0].1.is_point());
    Ok((conditions, times.windows(2).all(same)))
}

fn check_orders(condition: &Equation, model: &Model) -> Result<(), Refusal> {
    let is_too_high = |expr: &&Expr| matches!(expr.node, Node::At { index, order, .. } if order >= model.problem.unknowns[index].order);
    let refuse = |expr: &Expr| {
        Refusal::new(Kind::Conditions, "A condition can only fix derivatives below the equation's order.").at(expr.span)
    };
    condition.left.walk().chain(condition.right.walk()).find(is_too_high).map(refuse).map_or(Ok(()), Err)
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
