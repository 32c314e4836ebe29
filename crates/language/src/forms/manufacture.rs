//! The method of manufactured solutions: choose the solution, and derive the forcing and the conditions from it.

use super::simplify::simplify;
use crate::calculus::{Calculus, product, sum, varying};
use crate::problem::{Equation, Expr, Node, Operator, Problem};
use crate::refusal::{Kind, Refusal, Span};
use crate::{MAX_DEPTH, parse, parse_expression};

/// Nodes that one call may copy; it runs on the page while a person types.
const BUDGET: usize = 200_000;

/// The problem in `text`, with the forcing and the conditions' values that make `solutions` solve it exactly.
///
/// There is one solution for each unknown. Every term without an unknown is taken as forcing, and replaced.
pub fn manufacture(text: &str, solutions: &[String]) -> Result<String, Refusal> {
    let mut problem = parse(text)?;
    if !problem.implied.is_empty() || !problem.specials.is_empty() {
        return Err(Refusal::new(Kind::Unsupported, "No forcing can be derived for this kind of problem."));
    } else if solutions.len() != problem.unknowns.len() {
        return Err(Refusal::new(Kind::Syntax, "Give one solution for each unknown."));
    }
    let (varying, mut budget) = (varying(&problem.parameters), BUDGET);
    let mut calculus =
        Calculus { parameters: &problem.parameters, varying: &varying, budget: &mut budget, span: Span::default() };
    let mut derivatives = Vec::new();
    for (unknown, solution) in problem.unknowns.iter().zip(solutions) {
        let explain =
            |refusal: Refusal| Refusal::new(refusal.kind, format!("In the solution for {}: {refusal}", unknown.name));
        let mut found = vec![parse_expression(solution, &problem).map_err(explain)?];
        for order in 0..unknown.order {
            found.push(simplify(shallow(calculus.derivative(&found[order]).map_err(explain)?)?));
        }
        derivatives.push(found);
    }
    let mut derived = Vec::new();
    for equation in problem.equations.iter().chain(&problem.conditions) {
        let (left, right) = (without_forcing(&equation.left), without_forcing(&equation.right));
        let mut forcing = left.clone() - right.clone();
        insert(&mut forcing, &derivatives, &mut calculus)?;
        let forcing = terms(&simplify(shallow(forcing)?)).into_iter().fold(right, sum);
        derived.push(Equation { left, right: forcing });
    }
    problem.conditions = derived.split_off(problem.equations.len());
    problem.equations = derived;
    for (unknown, mut found) in problem.unknowns.iter_mut().zip(derivatives) {
        unknown.exact = Some(found.swap_remove(0));
    }
    checked(&problem)
}

fn checked(problem: &Problem) -> Result<String, Refusal> {
    let text = problem.to_string();
    parse(&text)
        .map(|_| text)
        .map_err(|refusal| Refusal::new(refusal.kind, format!("In the derived problem: {refusal}")))
}

fn shallow(expr: Expr) -> Result<Expr, Refusal> {
    let mut level = vec![&expr];
    for _ in 0..MAX_DEPTH {
        level = level.into_iter().flat_map(Expr::children).collect();
    }
    if level.is_empty() { Ok(expr) } else { Err(Refusal::new(Kind::Limit, "The solution's derivatives are too long.")) }
}

pub(crate) fn has_unknown(expr: &Expr) -> bool {
    expr.walk().any(|part| matches!(part.node, Node::Unknown { .. } | Node::At { .. }))
}

/// The terms of a sum, each with its sign.
pub(crate) fn terms(expr: &Expr) -> Vec<Expr> {
    let (mut found, mut pending) = (Vec::new(), vec![(expr, 1.0)]);
    while let Some((expr, sign)) = pending.pop() {
        match &expr.node {
            Node::Binary(Operator::Add, left, right) => pending.extend([(&**right, sign), (left, sign)]),
            Node::Binary(Operator::Subtract, left, right) => pending.extend([(&**right, -sign), (left, sign)]),
            Node::Negate(inner) => pending.push((inner, -sign)),
            _ => found.push(product(sign.into(), expr.clone())),
        }
    }
    found
}

pub(crate) fn without_forcing(side: &Expr) -> Expr {
    let mut kept = terms(side);
    let count = kept.len();
    kept.retain(has_unknown);
    if kept.len() == count || kept.len() > MAX_DEPTH { side.clone() } else { kept.into_iter().fold(0.0.into(), sum) }
}

/// Puts each unknown's solution in its place.
fn insert(expr: &mut Expr, derivatives: &[Vec<Expr>], calculus: &mut Calculus) -> Result<(), Refusal> {
    match &expr.node {
        Node::Unknown { index, order } => *expr = calculus.copy(&derivatives[*index][*order])?,
        Node::At { index, order, time } => {
            let mut value = calculus.copy(&derivatives[*index][*order])?;
            calculus.substitute(&mut value, time)?;
            *expr = value;
        }
        _ => expr.children_mut().into_iter().try_for_each(|child| insert(child, derivatives, calculus))?,
    }
    Ok(())
}
