//! SymPy's imports and declarations, `Eq`, `Subs`, and its dictionary of conditions.

use std::collections::HashSet;

use super::statements::{assignment, bracketed, ends_line, replace_between, replace_runs, unpacking};
use crate::token::{Bracket, Tok, Token, group_at, outer, split_items, tok_at, unwrapped};

pub(super) fn rewrite(tokens: &[Token]) -> Vec<Token> {
    let tokens = without_calls(&replace_between(tokens, ends_line, declaration));
    let named = tokens.windows(3).filter_map(assignment).filter(|(name, _)| *name == "ics");
    let dictionaries: HashSet<&str> = named.filter_map(|(_, value)| value[0].name()).chain(["ics"]).collect();
    replace_runs(&tokens, |rest| {
        let (name, value) = assignment(rest)?;
        (dictionaries.contains(name) && tok_at(value, 0)? == &Tok::Open(Bracket::Curly)).then_some(())?;
        let (pairs, end) = group_at(rest, 2)?;
        let mut dictionary = rest[..end].to_vec();
        for (index, _) in outer(pairs).filter(|(_, token)| token.tok == Tok::Colon) {
            dictionary[3 + index].tok = Tok::DoubleEquals;
        }
        Some((end, dictionary))
    })
}

/// Nothing for an import, and `syms x y` for `x, y = symbols(...)`.
fn declaration(line: &[Token]) -> Option<Vec<Token>> {
    let first = line.first()?;
    let imports = first.is_word(&["import", "from"]) && line.iter().any(|token| token.is_word(&["import"]));
    if imports && !line.iter().any(|token| token.is_equals() || token.tok == Tok::In) {
        return Some(Vec::new());
    }
    let (names, value) = unpacking(line)?;
    let (_, end) = group_at(value, 1).filter(|_| value[0].is_word(&["symbols", "Symbol", "Function"]))?;
    // `Function('y')(t)` has a second bracket.
    let is_whole = end == value.len() || unwrapped(&value[end..]).is_some();
    is_whole.then(|| [first.with(Tok::Name("syms".into()))].into_iter().chain(names.into_iter().cloned()).collect())
}

/// Writes `Eq(a, b)` as `a == b`, and `Subs(a, t, 0)` as `(a).subs(t, 0)`.
fn without_calls(tokens: &[Token]) -> Vec<Token> {
    replace_runs(tokens, |rest| {
        let (inner, end) = rest[0].is_word(&["Eq", "Subs"]).then(|| group_at(rest, 1))??;
        let inner: Vec<Token> = inner.iter().filter(|token| token.tok != Tok::Newline).cloned().collect();
        let inner = without_calls(&inner);
        let token = |tok: Tok| vec![rest[0].with(tok)];
        let parts = match (rest[0].is_word(&["Eq"]), &split_items(&inner)[..]) {
            (true, [left, right]) => vec![left.to_vec(), token(Tok::DoubleEquals), right.to_vec()],
            (true, [left]) => vec![left.to_vec(), token(Tok::DoubleEquals), token(Tok::Number("0".into()))],
            (false, [value, _, _]) => vec![
                bracketed(Bracket::Round, value, &rest[0]),
                token(Tok::Dot),
                token(Tok::Name("subs".into())),
                bracketed(Bracket::Round, &inner[value.len() + 1..], &rest[end - 1]),
            ],
            _ => return Some((end, [&rest[..2], &inner, &rest[end - 1..end]].concat())),
        };
        Some((end, parts.concat()))
    })
}
