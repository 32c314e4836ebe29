//! Refusals that need the whole problem in view: to name its kind, or to offer what it lacks.

use crate::evaluate::{Evaluator, Floats};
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
