//! Checks that a problem has the conditions that it needs, and offers those that it lacks.

use crate::print;
use crate::problem::{Equation, Expr, Implied, Node, Problem, Unknown};
use crate::reader::Read;
use crate::refusal::{Kind, Refusal, Span};

pub(crate) fn parts(equation: &Equation) -> impl Iterator<Item = &Expr> {
    equation.left.walk().chain(equation.right.walk())
}

/// Each use of an unknown: its index, its order and the node.
pub(crate) fn uses(equation: &Equation) -> impl Iterator<Item = (usize, usize, &Expr)> {
    parts(equation).filter_map(|part| match part.node {
        Node::Unknown { index, order } | Node::At { index, order, .. } => Some((index, order, part)),
        _ => None,
    })
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn is_in_flux(problem: &Problem, index: usize, order: usize) -> bool {
    let mut parts = (0..problem.unknowns.len()).filter_map(|unknown| problem.flux(unknown)).flat_map(Expr::walk);
    parts.any(|part| part.node == Node::Unknown { index, order })
}

pub(crate) fn check_conditions(problem: &Problem, end: Span) -> Read<()> {
    let refuse = |message: String, span| Refusal::new(Kind::Conditions, message).at(span);
    for (k, condition) in problem.conditions.iter().enumerate() {
        for (index, order, part) in uses(condition) {
            let Unknown { name, order: highest, .. } = &problem.unknowns[index];
            // The equations give the derivative that a flux stands for.
            if order > *highest || order == *highest && !is_in_flux(problem, index, order) {
                let message = format!(
                    "The equations have order {highest} in `{name}`, so a condition can use only its derivatives below that."
                );
                return Err(refuse(message, part.span));
            }
        }
        let gives_value =
            |condition: &Equation| uses(condition).count() == 1 && matches!(condition.left.node, Node::At { .. });
        if gives_value(condition)
            && problem.conditions[..k].iter().any(|other| other.left == condition.left && gives_value(other))
        {
            return Err(refuse(format!("`{}` is given twice.", print(&condition.left, problem)), condition.span()));
        }
    }
    let needed: usize = problem.unknowns.iter().map(|unknown| unknown.order).sum();
    let count = format!("This problem needs {} and has {}.", counted(needed, "condition"), problem.conditions.len());
    if let Some(extra) = problem.conditions.get(needed) {
        return Err(refuse(format!("{count} Remove {}.", problem.conditions.len() - needed), extra.span()));
    } else if problem.conditions.len() == needed {
        return Ok(());
    }
    let given: Vec<_> = problem.conditions.iter().flat_map(uses).collect();
    let time = given.first().and_then(|found| found.2.children().pop()).unwrap_or(&problem.interval[0]);
    let states = problem
        .unknowns
        .iter()
        .enumerate()
        .flat_map(|(index, unknown)| (0..unknown.order).map(move |order| (index, order)));
    let (free, taken): (Vec<_>, Vec<_>) = states
        .filter(|state| problem.implied_kind(state.0) != Some(Implied::Constant))
        .partition(|&state| given.iter().all(|found| (found.0, found.1) != state));
    let has_constant = problem.implied.contains(&Implied::Constant);
    // With an unknown constant, the extra condition must rule out the solution zero.
    let (usual, why) = if has_constant { ("1", " Each unknown constant takes one.") } else { ("0", "") };
    let line = |(index, order): (usize, usize)| {
        // A parameter such as `y0` was most likely meant as the initial value.
        let meant = format!("{}0", problem.unknowns[index].name);
        let value = if order == 0 && problem.parameters.iter().any(|parameter| parameter.name == meant) {
            &meant
        } else {
            usual
        };
        format!("{} = {value}", print(&Node::At { index, order, time: Box::new(time.clone()) }.into(), problem))
    };
    let lines: Vec<_> =
        free.into_iter().chain(taken.into_iter().rev()).take(needed - problem.conditions.len()).map(line).collect();
    let shown = lines[..lines.len().min(3)].join(", ") + if lines.len() > 3 { ", ..." } else { "" };
    Err(refuse(format!("{count}{why} Add, for example, `{shown}`."), Span::default()).offer(
        format!("Add {shown}"),
        end,
        format!("\n{}", lines.join("\n")),
    ))
}
