//! One real equation of higher order, as a first-order system in the unknown and its derivatives.
//!
//! Lemma 17. The system has the same state, row for row, and the same right side. So a candidate has the same residual
//! and jumps in both, and the system's bound on its second unknown bounds the error of the candidate's derivative.

use pinnbound_language::problem::{Equation, Expr, Node, Problem, Unknown};

/// The problem must have a single unknown.
pub(super) fn first_order_system(problem: &Problem) -> Problem {
    let mut system = problem.clone();
    let Unknown { name, order, .. } = &problem.unknowns[0];
    for Equation { left, right } in system.equations.iter_mut().chain(&mut system.conditions) {
        [left, right].into_iter().for_each(|side| rename(side, *order));
    }
    let link = |index: usize| Equation {
        left: Node::Unknown { index, order: 1 }.into(),
        right: Node::Unknown { index: index + 1, order: 0 }.into(),
    };
    system.equations.splice(0..0, (0..order - 1).map(link));
    system.unknowns = (0..*order).map(|k| Unknown { name: format!("{name}_{k}"), order: 1, exact: None }).collect();
    system
}

/// Derivative `k` becomes unknown `k`, and the highest becomes the derivative of the last unknown.
fn rename(expr: &mut Expr, highest: usize) {
    if let Node::Unknown { index, order } | Node::At { index, order, .. } = &mut expr.node {
        *index = (*order).min(highest - 1);
        *order -= *index;
    }
    expr.children_mut().into_iter().for_each(|child| rename(child, highest));
}
