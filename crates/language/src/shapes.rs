//! What the shape of a statement says of its names, before any of them is known.

use std::collections::HashSet;

use crate::builtin;
use crate::names::key;
use crate::statement::{Relation, Statements};
use crate::token::{Tok, Token, group_at, split_items, tok_at, unwrapped};

pub(crate) type Keys = HashSet<String>;

pub(crate) fn sides(relations: &[Relation]) -> impl Iterator<Item = &[Token]> {
    relations.iter().flat_map(|relation| [&relation.left[..], &relation.right])
}

pub(crate) fn sides_mut(statements: &mut Statements) -> impl Iterator<Item = &mut Vec<Token>> {
    statements
        .relations
        .iter_mut()
        .chain(&mut statements.exact)
        .chain(&mut statements.guesses)
        .flat_map(|relation| [&mut relation.left, &mut relation.right])
}

/// The name in `name = ...`.
pub(crate) fn assigned_name(relation: &Relation) -> Option<&str> {
    if let ([name], None) = (&relation.left[..], &relation.at) { name.name() } else { None }
}

pub(crate) fn assigned(relations: &[Relation]) -> Keys {
    relations.iter().filter_map(assigned_name).map(key).collect()
}

/// The names that stand alone in a list such as `[x(t); y(t)]`.
pub(crate) fn entries<'a>(tokens: &'a [Token]) -> Vec<&'a Token> {
    let entry = |item: &'a [Token]| match item {
        [name, rest @ ..] if name.name().is_some() && (rest.is_empty() || unwrapped(rest).is_some()) => vec![name],
        _ => unwrapped(item).map(entries).unwrap_or_default(),
    };
    split_items(tokens).into_iter().flat_map(entry).collect()
}

/// The names that a derivative is taken of directly.
pub(crate) fn differentiated(tokens: &[Token]) -> Vec<&Token> {
    let derives_at = |index: usize| match tok_at(tokens, index) {
        Some(Tok::Dot) => tokens.get(index + 1).is_some_and(|next| next.is_word(&["diff"])),
        other => matches!(other, Some(Tok::Prime(_))),
    };
    let mut found = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let group = group_at(tokens, index + 1);
        match (&token.tok, group) {
            (Tok::Name(name), Some((inner, _)))
                if builtin::form(name) == Some(builtin::Form::Derivative) && name != "D" =>
            {
                found.extend(entries(split_items(inner)[0]));
            }
            (Tok::Name(_), Some((_, end))) if derives_at(end) && tokens[end].tok == Tok::Dot => found.push(token),
            (Tok::Name(_), _) if derives_at(index + 1) => found.push(token),
            (Tok::Open(_), _) => {
                let list = group_at(tokens, index).filter(|(_, end)| derives_at(*end));
                found.extend(list.map(|(inner, _)| entries(inner)).unwrap_or_default());
            }
            (Tok::By(_), _) if index > 0 && matches!(tokens[index - 1].tok, Tok::Derive(_)) => match group {
                Some((inner, _)) => found.extend(entries(inner)),
                None => found.extend(tokens.get(index + 1).filter(|next| next.name().is_some())),
            },
            _ => {}
        }
    }
    found
}

/// The name and what is in its brackets, in a left side such as `y'(0)` or `f(a, b)`.
pub(crate) fn applied(left: &[Token]) -> Option<(&str, &[Token])> {
    let (name, rest) = left.split_first()?;
    let primes = rest.iter().take_while(|token| matches!(token.tok, Tok::Prime(_) | Tok::By(_))).count();
    Some((name.name()?, unwrapped(&rest[primes..])?))
}

/// The name that a condition such as `y'(0) = 1` is about.
pub(crate) fn conditioned<'a>(relation: &'a Relation, variable: &str, assigned: &Keys) -> Option<&'a Token> {
    let name = relation.left.first().filter(|token| token.name().is_some_and(|name| builtin::form(name).is_none()))?;
    if relation.at.is_some() {
        return (relation.left.len() == 1).then_some(name);
    }
    let point = applied(&relation.left)?.1;
    let is_argument = |token: &Token| match token.name().map(key) {
        Some(name) if name == "pi" || assigned.contains(&name) => {
            relation.right.iter().any(|used| used.tok == token.tok)
        }
        Some(_) => true,
        None => token.tok == Tok::Comma,
    };
    let varies = point.iter().any(|token| token.name() == Some(variable)) && !point.iter().any(Token::is_equals);
    (!point.iter().all(is_argument) && !varies).then_some(name)
}

/// The names that are given a value, are defined as functions, or carry a prime.
pub(crate) fn own_names(relations: &[Relation]) -> Keys {
    let functions = relations.iter().filter_map(|relation| applied(&relation.left));
    let functions = functions.filter(|(_, inner)| inner.first().is_some_and(|first| first.name().is_some()));
    let pairs = sides(relations).flat_map(|side| side.windows(2));
    let primed = pairs.filter(|pair| matches!(pair[1].tok, Tok::Prime(_))).filter_map(|pair| pair[0].name());
    let mut names = assigned(relations);
    names.extend(functions.map(|(name, _)| name).chain(primed).map(key));
    names
}

/// The names that are defined as functions, have a condition, or carry a prime.
pub(crate) fn functions(relations: &[Relation]) -> Keys {
    let is_applied = |relation: &&Relation| relation.at.is_some() || applied(&relation.left).is_some();
    let first = relations.iter().filter(is_applied).filter_map(|relation| relation.left.first());
    first.chain(sides(relations).flat_map(differentiated)).filter_map(Token::name).map(key).collect()
}
