//! Refusals that need the whole problem in view: to name its kind, or to offer what it lacks.

use crate::Rules;
use crate::evaluate::{Evaluator, Floats};
use crate::forms::{has_unknown, terms};
use crate::names::key;
use crate::print;
use crate::problem::{Expr, Node, Problem};
use crate::refusal::{Kind, Refusal, Span};
use crate::survey::Survey;
use crate::token::{Tok, Token, group_at};

pub(crate) const ALGEBRAIC: &str = "Each unknown needs a differential equation: an algebraic one is not supported.";

/// Offers an interval that holds every condition. `end` is the end of the text.
pub(crate) fn missing_interval(problem: &Problem, end: Span) -> Refusal {
    let Some([from, to]) = around_conditions(problem) else {
        return Refusal::new(Kind::Interval, "The interval is missing. Add one that holds the conditions' points.");
    };
    let example = format!("{} in [{}, {}]", problem.variable, print(&from, problem), print(&to, problem));
    let refusal = Refusal::new(Kind::Interval, format!("The interval is missing. Add one such as `{example}`."));
    refusal.offer(format!("Add {example}"), end, format!("\n{example}"))
}

fn around_conditions(problem: &Problem) -> Option<[Expr; 2]> {
    let mut evaluator = Evaluator::new(problem, Floats).ok()?;
    let mut points = Vec::new();
    for part in problem.conditions.iter().flat_map(|condition| condition.left.walk().chain(condition.right.walk())) {
        if let Node::At { time, .. } = &part.node {
            points.push((evaluator.real(time).ok()?.filter(|value| value.is_finite())?, &**time));
        }
    }
    let in_order = |a: &&(f64, &Expr), b: &&(f64, &Expr)| a.0.total_cmp(&b.0);
    let extremes = points.iter().min_by(in_order).zip(points.iter().max_by(in_order));
    let Some((&(least, first), &(most, last))) = extremes else {
        return Some([0.0.into(), 1.0.into()]);
    };
    // Far from zero, an interval of length 1 would be lost in rounding.
    let beyond = (least + (least.abs() / 1e3).max(1.0)).ceil();
    Some([first.clone(), if most > least { last.clone() } else { beyond.into() }])
}

/// An undefined name may be an unknown constant. That is likely if the problem has a condition to spare, or would have
/// only the solution zero, as one for an eigenvalue has.
pub(crate) fn offering_guess(refusal: Refusal, text: &str) -> Refusal {
    let Some(fix) = refusal.fixes.iter().find(|fix| fix.label.ends_with("as a parameter")) else { return refusal };
    let name = fix.text.split(' ').next().unwrap_or_default();
    let guess = format!("\nguess {name} = 1");
    let (addition, lack) = match crate::read(&format!("{text}{guess}"), Rules::Present) {
        Ok(_) => (guess, ""),
        Err(Refusal { kind: Kind::Conditions, fixes, .. })
            if fixes.len() == 1
                && crate::read(&format!("{text}\n{name} = 1"), Rules::Present)
                    .is_ok_and(|own| is_homogeneous(&own)) =>
        {
            (guess + &fixes[0].text, ", and one more condition to rule out the solution zero")
        }
        _ => return refusal,
    };
    let shown = addition.trim().replace('\n', "; ");
    let message = format!("`{name}` is not defined. If it is to be found, give a guess for it{lack}: `{shown}`.");
    let end = text.chars().count();
    let mut offered = Refusal::new(Kind::UnknownName, message).at(refusal.span);
    offered = offered.offer(format!("Find {name}"), Span(end, end), addition);
    offered.fixes.extend(refusal.fixes);
    offered
}

/// Whether every term has an unknown, with conditions at more than one point.
fn is_homogeneous(problem: &Problem) -> bool {
    let sides = || problem.equations.iter().chain(&problem.conditions).flat_map(|own| [&own.left, &own.right]);
    let mut points =
        sides().flat_map(Expr::walk).filter(|part| matches!(part.node, Node::At { .. })).map(Expr::children);
    let first = points.next();
    points.any(|other| Some(other) != first)
        && sides().flat_map(terms).all(|term| has_unknown(&term) || term.integer() == Some(0))
}

/// An undefined name in an equation with no derivative is an algebraic unknown, and not a forgotten parameter.
pub(crate) fn naming_algebraic(refusal: Refusal, survey: &Survey) -> Refusal {
    let typed: String = survey.names.text.chars().take(refusal.span.1).skip(refusal.span.0).collect();
    let is_algebraic = |tokens: &Vec<Token>| {
        let derives = |token: &Token| {
            matches!(token.tok, Tok::Prime(_) | Tok::Derive(_)) || token.is_word(&["diff", "D", "Derivative"])
        };
        let is_unknown = |token: &Token| survey.names.is_unknown(token);
        let is_at_point = |index: usize| {
            is_unknown(&tokens[index])
                && group_at(tokens, index + 1)
                    .is_some_and(|(inner, _)| !inner.iter().any(|own| survey.names.is_variable(own)))
        };
        tokens.iter().any(|token| token.name().map(key) == Some(key(&typed)))
            && !tokens.iter().any(derives)
            && !(0..tokens.len()).any(is_at_point)
    };
    let mut relations = survey.relations.iter().filter(|relation| relation.at.is_none());
    let found = relations.find(|relation| is_algebraic(&[&relation.left[..], &relation.right].concat()));
    match found.filter(|_| refusal.kind == Kind::UnknownName) {
        Some(relation) => {
            let message = format!("This equation holds `{typed}`, and no derivative. {ALGEBRAIC}");
            Refusal::new(Kind::Unsupported, message).at(relation.span)
        }
        None => refusal,
    }
}
