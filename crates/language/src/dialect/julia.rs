//! Julia's ModelingToolkit: `Dt(y(t)) ~ -y(t)`, with its declarations. Its arrays are in `indexed`.

use std::collections::HashMap;

use super::statements::{
    assignment, bracketed, call_of, ends_line, find_variable, lines, replace_between, replace_runs,
};
use crate::notation::exponent;
use crate::token::{Bracket, Tok, Token, group_at, split_items, unwrapped};

/// The variable and the order of a derivative.
type Operator = (String, usize);

/// Whether `~` is an equals sign. In LaTeX it is a space.
pub(crate) fn has_equation_tildes(text: &str) -> bool {
    !text.contains(['\\', '$'])
}

/// Whether `!` can end a name, as in `function f!(du, u, p, t)`.
pub(crate) fn has_mutating_names(text: &str) -> bool {
    text.contains("!(d")
}

pub(super) fn rewrite(tokens: &[Token]) -> Vec<Token> {
    let declared: HashMap<&str, Operator> = lines(tokens).into_iter().filter_map(differential).collect();
    let plain = replace_between(tokens, ends_line, declaration);
    let is_operator = |pair: &[Token]| pair[1].opens() && pair[0].name().is_some_and(|name| name.starts_with('D'));
    if declared.is_empty() && !plain.windows(2).any(is_operator) {
        return plain;
    }
    let is_own = |name: &str| plain.windows(2).any(|pair| pair[0].is_word(&[name]) && is_use_as_a_name(&pair[1]));
    let mut operators: HashMap<String, Operator> = HashMap::new();
    if let Some(variable) = find_variable(&plain) {
        let usual = (1..=4).map(|order| (format!("D{}", variable.repeat(order)), (variable.clone(), order)));
        operators.extend(usual.filter(|(name, _)| !is_own(name)));
    }
    operators.extend(declared.into_iter().map(|(name, operator)| (name.to_owned(), operator)));
    with_fractions(&plain, &operators)
}

fn is_use_as_a_name(next: &Token) -> bool {
    next.is_equals() || matches!(next.tok, Tok::Prime(_))
}

/// `Dtt = Differential(t)^2`.
fn differential(line: &[Token]) -> Option<(&str, Operator)> {
    let (name, value) = assignment(line)?;
    let [variable] = call_of(value.get(..4)?, &["Differential"])? else { return None };
    let (order, length) = exponent(&value[4..]).unwrap_or((1, 0));
    (value.len() == 4 + length).then_some((name, (variable.name()?.into(), order)))
}

/// What is left of a line that declares something.
fn declaration(line: &[Token]) -> Option<Vec<Token>> {
    let has_equals = line.iter().any(Token::is_equals);
    match line {
        [using, package, ..] if using.is_word(&["using"]) && package.name().is_some() && !has_equals => {
            Some(Vec::new())
        }
        [at, word, names @ ..]
            if at.tok == Tok::AtSign && word.is_word(&["variables", "parameters"]) && !has_equals =>
        {
            let names = names.iter().filter(|token| token.name().is_some()).cloned();
            Some([word.with(Tok::Name("syms".into()))].into_iter().chain(names).collect())
        }
        _ if differential(line).is_some() => Some(Vec::new()),
        _ => domain(line),
    }
}

/// `t in (0, 1)` for `domains = [t ∈ Interval(0, 1)]`.
fn domain(line: &[Token]) -> Option<Vec<Token>> {
    let statement = assignment(line).and_then(|(_, value)| unwrapped(value)).unwrap_or(line);
    let [_, within, range @ ..] = statement else { return None };
    call_of(range, &["Interval", "IntervalDomain"]).filter(|_| within.tok == Tok::In)?;
    Some([&statement[..2], &range[1..]].concat())
}

/// Writes each `Dt(y)` as Leibniz would.
fn with_fractions(tokens: &[Token], operators: &HashMap<String, Operator>) -> Vec<Token> {
    replace_runs(tokens, |rest| {
        let (variable, order) = operators.get(rest[0].name()?)?;
        let (inner, end) = group_at(rest, 1).filter(|(inner, _)| split_items(inner).len() == 1)?;
        let token = |tok: Tok| rest[0].with(tok);
        let d = || token(Tok::Name("d".into()));
        let raised = [token(Tok::Caret), token(Tok::Number(order.to_string()))];
        let operand = match inner {
            [name, point @ ..] if name.name().is_some() && (point.is_empty() || unwrapped(point).is_some()) => {
                with_fractions(inner, operators)
            }
            _ => bracketed(Bracket::Round, &with_fractions(inner, operators), &rest[1]),
        };
        let top = bracketed(Bracket::Curly, &[&[d()], &raised[..], &operand].concat(), &rest[0]);
        let bottom = [&[d(), token(Tok::Name(variable.clone()))], &raised[..]].concat();
        Some((end, [vec![token(Tok::Fraction)], top, bracketed(Bracket::Curly, &bottom, &rest[end - 1])].concat()))
    })
}
