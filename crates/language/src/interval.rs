//! The usual ways to write an interval.

use crate::problem::Comparison;
use crate::refusal::Span;
use crate::token::{Tok, Token, find_outer, span_of, split_items, split_outer, unwrapped};

/// An interval as typed. An end is empty where only the other was given, as in `t > 0`.
#[derive(Clone, Default)]
pub(crate) struct Interval {
    pub variable: Option<Token>,
    pub ends: [Vec<Token>; 2],
    pub span: Span,
}

/// The interval that a whole statement gives, if it is one.
pub(crate) fn recognise(tokens: &[Token]) -> Option<Interval> {
    let named = |variable: &Token, interval: Interval| {
        variable.name().map(|_| Interval { variable: Some(variable.clone()), ..interval })
    };
    let found = match tokens {
        [from, rest @ ..] if from.is_word(&["from"]) => recognise_from(rest),
        [name, equals, rest @ ..]
            if equals.is_equals() && name.is_word(&["tspan", "t_span", "xspan", "interval", "domain"]) =>
        {
            ends(rest)
        }
        [variable, word, rest @ ..]
            if matches!(word.tok, Tok::In | Tok::Colon) || word.is_word(&["from", "between"]) =>
        {
            named(variable, ends(rest)?)
        }
        [variable, equals, rest @ ..] if equals.is_equals() => {
            named(variable, ranging(unwrapped(rest).unwrap_or(rest))?)
        }
        _ => match unwrapped(tokens).map(split_items).as_deref() {
            Some([[variable], from, to]) => named(variable, between(from, to)?),
            Some([from, to]) => between(from, to),
            _ => inequalities(tokens),
        },
    };
    found.map(|interval| Interval { span: span_of(tokens), ..interval })
}

/// What follows `from`: `0 to 3`, `t = 0 to 3` or `t = 0 to t = 3`.
fn recognise_from(tokens: &[Token]) -> Option<Interval> {
    match tokens {
        [variable, equals, rest @ ..] if equals.is_equals() && variable.name().is_some() => {
            let [from, to] = split_outer(rest, &|token| token.is_word(&["to"]))[..] else { return None };
            let repeats = to.len() > 2 && to[0].tok == variable.tok && to[1].is_equals();
            Some(Interval { variable: Some(variable.clone()), ..between(from, if repeats { &to[2..] } else { to })? })
        }
        _ => ranging(tokens),
    }
}

/// Two ends, in brackets or with a word or dots between them.
pub(crate) fn ends(tokens: &[Token]) -> Option<Interval> {
    let inner = unwrapped(tokens);
    let found = match inner.map(split_items).as_deref() {
        Some([from, to]) => between(from, to),
        _ => ranging(inner.unwrap_or(tokens)),
    };
    found.map(|interval| Interval { span: span_of(tokens), ..interval })
}

fn ranging(tokens: &[Token]) -> Option<Interval> {
    let separates = |token: &Token| matches!(token.tok, Tok::Dots | Tok::Colon) || token.is_word(&["to", "and"]);
    let [from, to] = split_outer(tokens, &separates)[..] else { return None };
    between(from, to)
}

fn between(from: &[Token], to: &[Token]) -> Option<Interval> {
    let relates = |token: &Token| token.is_equals() || matches!(token.tok, Tok::Compare(_) | Tok::Question | Tok::In);
    let is_end = |end: &[Token]| !end.is_empty() && find_outer(end, &relates).is_none();
    (is_end(from) && is_end(to)).then(|| Interval { ends: [from.to_vec(), to.to_vec()], ..Interval::default() })
}

/// `0 <= t <= 3`, `3 > t > 0`, or half of one.
fn inequalities(tokens: &[Token]) -> Option<Interval> {
    let rising = |token: &Token| matches!(token.tok, Tok::Compare(Comparison::Less | Comparison::LessOrEqual));
    let falling = |token: &Token| matches!(token.tok, Tok::Compare(_)) && !rising(token);
    let (mut parts, mut reversed) = (split_outer(tokens, &rising), split_outer(tokens, &falling));
    if find_outer(tokens, &Token::is_equals).is_some() || parts.len().min(reversed.len()) > 1 {
        return None;
    } else if parts.len() == 1 {
        reversed.reverse();
        parts = reversed;
    }
    let is_variable = |token: &Token| token.is_word(&["t", "x"]);
    let (from, variable, to): (&[Token], _, &[Token]) = match parts[..] {
        [from, [variable], to] => (from, variable, to),
        [from, [variable]] if variable.name().is_some() && !from.iter().any(is_variable) => (from, variable, &[]),
        [[variable], to] => (&[], variable, to),
        _ => return None,
    };
    variable.name()?;
    Some(Interval { variable: Some(variable.clone()), ends: [from.to_vec(), to.to_vec()], span: Span::default() })
}
