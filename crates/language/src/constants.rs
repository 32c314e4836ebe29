//! Turns the names that were guessed, and read as parameters, into unknowns whose derivative is zero.

use crate::calculus::{varies, varying};
use crate::names::key;
use crate::problem::{Equation, Expr, Implied, Node, Problem, Special, Unknown};
use crate::reader::Read;
use crate::refusal::{Kind, Refusal};
use crate::token::Token;
use crate::{MAX_WORK, spend};

/// Writes out the parameters that depend on an unknown constant.
struct Inliner {
    /// For each parameter that does, what takes its place.
    replacements: Vec<Option<Expr>>,
    budget: usize,
}

pub(crate) fn make_unknown(problem: &mut Problem, names: &[Token]) -> Read<()> {
    let varying = varying(&problem.parameters);
    let mut unknown = Inliner { replacements: Vec::new(), budget: MAX_WORK };
    let mut guessed = Inliner { replacements: Vec::new(), budget: MAX_WORK };
    let mut found = 0;
    for parameter in &mut problem.parameters {
        let is_constant = names.iter().any(|name| name.name().map(key) == Some(key(&parameter.name)));
        let (mut value, mut guess) = (parameter.value.clone(), parameter.value.clone());
        let depends = unknown.inline(&mut value)?;
        guessed.inline(&mut guess)?;
        if is_constant && (varies(&parameter.value, &varying) || parameter.range.is_some()) {
            let message = format!("`{}` has no derivative, so its guess must be one constant.", parameter.name);
            return Err(Refusal::new(Kind::Syntax, message).at(parameter.value.span));
        } else if is_constant {
            let index = problem.unknowns.len();
            let derivative = |order| Expr { node: Node::Unknown { index, order }, span: guess.span };
            problem.unknowns.push(Unknown { name: parameter.name.clone(), order: 1, exact: None });
            problem.equations.push(Equation { left: derivative(1), right: 0.0.into() });
            problem.implied.push(Implied::Constant);
            problem.guesses.push((index, guess.clone()));
            value = derivative(0);
            found += 1;
        }
        let is_replaced = is_constant || depends;
        if is_replaced {
            parameter.name.clear();
        }
        unknown.replacements.push(is_replaced.then_some(value));
        guessed.replacements.push(is_replaced.then_some(guess));
    }
    if found < names.len() {
        let message = "A guess is for a function that has a derivative in the equations, or for one constant.";
        return Err(Refusal::new(Kind::Syntax, message).at(names[0].span));
    }
    problem.guesses.iter_mut().try_for_each(|guess| guessed.inline(&mut guess.1).map(drop))?;
    check_fixed(problem, &unknown)?;
    for Equation { left, right } in problem.equations.iter_mut().chain(&mut problem.conditions) {
        unknown.inline(left)?;
        unknown.inline(right)?;
    }
    problem.conditions.iter_mut().for_each(take_at_its_point);
    check_used(problem)
}

impl Inliner {
    fn replacement(&self, expr: &Expr) -> Option<&Expr> {
        if let Node::Parameter(index) = expr.node { self.replacements[index].as_ref() } else { None }
    }

    /// Whether anything was replaced.
    fn inline(&mut self, expr: &mut Expr) -> Read<bool> {
        if let Some(replacement) = self.replacement(expr).cloned() {
            spend(&mut self.budget, replacement.walk().count(), expr.span)?;
            *expr = replacement.placed(expr.span);
            return Ok(true);
        }
        expr.children_mut().into_iter().try_fold(false, |any, child| Ok(self.inline(child)? | any))
    }
}

/// Refuses an unknown constant where a known one is needed.
fn check_fixed(problem: &Problem, unknown: &Inliner) -> Read<()> {
    let mut fixed: Vec<&Expr> = problem.interval.iter().collect();
    fixed.extend(problem.unknowns.iter().flat_map(|unknown| &unknown.exact));
    fixed.extend(problem.parameters.iter().flat_map(|parameter| &parameter.range).flatten());
    let sides = problem.conditions.iter().flat_map(|condition| condition.left.walk().chain(condition.right.walk()));
    fixed.extend(sides.filter(|part| matches!(part.node, Node::At { .. })));
    for (index, special) in &problem.specials {
        fixed.push(if let Special::Impulse(time) = special { time } else { &problem.parameters[*index].value });
    }
    match fixed.into_iter().flat_map(Expr::walk).find(|part| unknown.replacement(part).is_some()) {
        Some(part) => Err(Refusal::new(Kind::Unsupported, "An unknown constant cannot stand here.").at(part.span)),
        None => Ok(()),
    }
}

/// A constant is the same everywhere, so in a condition it is taken at that condition's first point.
fn take_at_its_point(Equation { left, right }: &mut Equation) {
    fn take(expr: &mut Expr, time: &Expr) {
        match expr.node {
            Node::Unknown { index, order } => expr.node = Node::At { index, order, time: Box::new(time.clone()) },
            _ => expr.children_mut().into_iter().for_each(|child| take(child, time)),
        }
    }
    let time = |part: &Expr| if let Node::At { time, .. } = &part.node { Some(time.clone()) } else { None };
    let first = left.walk().chain(right.walk()).find_map(time);
    if let Some(time) = first {
        take(left, &time);
        take(right, &time);
    }
}

fn check_used(problem: &Problem) -> Read<()> {
    let statements = || problem.equations.iter().chain(&problem.conditions);
    for (constant, guess) in problem.guesses.iter().filter(|guess| problem.implied_kind(guess.0).is_some()) {
        let is_use = |part: &Expr| matches!(part.node, Node::Unknown { index, order: 0 } | Node::At { index, .. } if index == *constant);
        if !statements().any(|own| own.left.walk().chain(own.right.walk()).any(is_use)) {
            let message = format!("`{}` has a guess, but nothing uses it.", problem.unknowns[*constant].name);
            return Err(Refusal::new(Kind::UnknownName, message).at(guess.span));
        }
    }
    Ok(())
}
