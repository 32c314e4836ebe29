//! What the dialects have in common: finding statements, and building others in their place.

use crate::interval::{self, Interval};
use crate::layout::{pieces, tidy};
use crate::token::{Bracket, Tok, Token, outer, split_outer, unwrapped};

pub(super) fn ends_line(token: &Token) -> bool {
    matches!(token.tok, Tok::Newline | Tok::Semicolon)
}

/// The statements of a program.
pub(super) fn lines(tokens: &[Token]) -> Vec<&[Token]> {
    split_outer(tokens, &ends_line)
}

/// Replaces each stretch between separators for which `change` has a replacement. The separators stay.
pub(super) fn replace_between(
    tokens: &[Token],
    separates: fn(&Token) -> bool,
    mut change: impl FnMut(&[Token]) -> Option<Vec<Token>>,
) -> Vec<Token> {
    let mut out = Vec::with_capacity(tokens.len());
    let mut start = 0;
    let separators = outer(tokens).filter(|(_, token)| separates(token)).map(|(index, _)| index);
    for end in separators.chain([tokens.len()]) {
        let stretch = &tokens[start..end];
        out.extend(change(stretch).unwrap_or_else(|| stretch.to_vec()));
        out.extend(tokens.get(end).cloned());
        start = end + 1;
    }
    out
}

/// Replaces the tokens from each place on for which `change` gives a length and a replacement.
pub(super) fn replace_runs(
    tokens: &[Token],
    mut change: impl FnMut(&[Token]) -> Option<(usize, Vec<Token>)>,
) -> Vec<Token> {
    let mut out = Vec::with_capacity(tokens.len());
    let mut rest = tokens;
    while let Some(first) = rest.first() {
        let (length, replacement) = change(rest).unwrap_or_else(|| (1, vec![first.clone()]));
        out.extend(replacement);
        rest = &rest[length..];
    }
    out
}

/// The name and the value of `name = value`.
pub(super) fn assignment(tokens: &[Token]) -> Option<(&str, &[Token])> {
    let [name, equals, value @ ..] = tokens else { return None };
    matches!(equals.tok, Tok::Equals | Tok::Assign).then_some((name.name()?, value))
}

/// The arguments, if all of `tokens` is a call of one of these functions.
pub(super) fn call_of<'a>(tokens: &'a [Token], functions: &[&str]) -> Option<&'a [Token]> {
    let (name, rest) = tokens.split_first()?;
    unwrapped(rest).filter(|_| name.is_word(functions))
}

/// The names of `a, b, c = value`, and the value.
pub(super) fn unpacking(tokens: &[Token]) -> Option<(Vec<&Token>, &[Token])> {
    let (names, value) = tokens.split_at(tokens.iter().position(|token| token.tok == Tok::Equals)?);
    let names = unwrapped(names).unwrap_or(names);
    let is_list = names.iter().all(|token| token.name().is_some() || token.tok == Tok::Comma);
    is_list.then(|| (names.iter().filter(|token| token.name().is_some()).collect(), &value[1..]))
}

/// The first interval among the statements.
pub(super) fn find_interval(tokens: &[Token]) -> Option<Interval> {
    pieces(tokens).ok()?.iter().find_map(|piece| interval::recognise(&tidy(piece)))
}

/// The variable's name, if an interval gives it.
pub(super) fn find_variable(tokens: &[Token]) -> Option<String> {
    find_interval(tokens)?.variable?.name().map(String::from)
}

/// `inner` in brackets that stand at `place`.
pub(super) fn bracketed(bracket: Bracket, inner: &[Token], place: &Token) -> Vec<Token> {
    let open = Token { spaced: false, ..place.with(Tok::Open(bracket)) };
    [&[open], inner, &[place.with(Tok::Close(bracket))]].concat()
}

/// Each statement, followed by a separator that nothing runs on across.
pub(super) fn joined(statements: impl IntoIterator<Item = Vec<Token>>) -> Vec<Token> {
    let closed = |mut statement: Vec<Token>| {
        statement.extend(statement.last().map(|last| last.with(Tok::Semicolon)));
        statement
    };
    statements.into_iter().flat_map(closed).collect()
}
