//! The short ways in which textbooks give one value on several edges.

use super::is_time;
use crate::interval::Interval;
use crate::lexer;
use crate::names::key;
use crate::refusal::{Kind, Refusal};
use crate::statement::Relation;
use crate::token::{Tok, Token, group_at, span_of, split_items};

/// Stands for the place of a condition on the whole boundary, until the intervals are known.
const BOUNDARY: &str = "∂";

/// Writes `on the boundary` and `on ∂Ω` as a condition's place, where they end a statement.
pub(super) fn with_boundary_as_place(tokens: &[Token]) -> Vec<Token> {
    let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
    let mut index = 0;
    while let Some(token) = tokens.get(index) {
        let Some(length) = boundary(&tokens[index..]) else {
            out.push(token.clone());
            index += 1;
            continue;
        };
        while out.last().is_some_and(|last| matches!(last.tok, Tok::Gap | Tok::Align | Tok::Comma)) {
            out.pop();
        }
        let place = Tok::Name(BOUNDARY.into());
        out.extend([Tok::Name("at".into()), place.clone(), Tok::Equals, place].map(|tok| token.with(tok)));
        index += length;
    }
    out
}

/// The refusal of a problem in one variable, with its true cause if the text uses these words.
pub(crate) fn naming_boundary(refusal: Refusal, text: &str) -> Refusal {
    let tokens = lexer::tokenize(text).unwrap_or_default();
    let words = (0..tokens.len()).find_map(|start| Some(&tokens[start..][..boundary(&tokens[start..])?]));
    let message = "With one variable, give each end its own condition, as in `y(0) = 0; y(1) = 0`.";
    match words.filter(|_| refusal.kind != Kind::Interval) {
        Some(words) => Refusal::new(Kind::Conditions, message).at(span_of(words)),
        None => refusal,
    }
}

/// The length of the words for the whole boundary at the start of `tokens`.
fn boundary(tokens: &[Token]) -> Option<usize> {
    let length = match tokens {
        [on, ..] if !on.is_word(&["on", "at"]) => return None,
        [_, word, ..] if word.is_word(&["boundary"]) => 2,
        [_, the, word, ..] if the.is_word(&["the"]) && word.is_word(&["boundary"]) => 3,
        [_, sign, domain, ..] if sign.is_word(&["∂"]) && key(domain.name()?) == "Omega" => 3,
        _ => return None,
    };
    let ends = |next: &Token| {
        matches!(next.tok, Tok::Newline | Tok::Semicolon | Tok::Comma | Tok::Row | Tok::Gap | Tok::Dot)
            || next.is_word(&["for", "and"])
    };
    tokens.get(length).is_none_or(ends).then_some(length)
}

/// Repeats each condition on the whole boundary for both ends of each variable but the time.
pub(super) fn on_each_edge(relations: Vec<Relation>, intervals: &[Interval; 2]) -> Vec<Relation> {
    let mut out = Vec::new();
    for relation in relations {
        let Some(sign) = relation.at.iter().flatten().nth(1).filter(|_| is_on_boundary(&relation)) else {
            out.push(relation);
            continue;
        };
        if names_its_edge(&relation, intervals) {
            out.push(Relation { at: None, ..relation });
            continue;
        }
        let is_space = |own: &Token| !own.name().is_some_and(is_time);
        let has_space = intervals.iter().flat_map(|own| &own.variable).any(is_space);
        for Interval { variable, ends, .. } in intervals {
            let Some(variable) = variable.as_ref().filter(|own| is_space(own) || !has_space) else { continue };
            for end in ends {
                let at = [&[variable.clone(), sign.clone()], &end[..]].concat();
                out.push(Relation { at: Some(at), ..relation.clone() });
            }
        }
    }
    out
}

/// Whether it begins as `u(0, t)` does, and not as `u` or `u(x, t)`.
fn names_its_edge(relation: &Relation, intervals: &[Interval; 2]) -> bool {
    let is_variable = |item: &&[Token]| matches!(item, [only] if intervals.iter().flat_map(|own| &own.variable).any(|own| own.tok == only.tok));
    let signs = relation.left.iter().skip(1).take_while(|token| matches!(token.tok, Tok::Prime(_) | Tok::By(_)));
    let items = group_at(&relation.left, 1 + signs.count()).map(|(inner, _)| split_items(inner));
    items.is_some_and(|items| items.len() == 2 && !items.iter().all(is_variable))
}

fn is_on_boundary(relation: &Relation) -> bool {
    matches!(relation.at.as_deref(), Some([first, _, last]) if first.is_word(&[BOUNDARY]) && last.is_word(&[BOUNDARY]))
}

/// In `u(0, t) = 0 = u(1, t)`, each end gets the value. Paired with the last side, they would seem to be periodic.
pub(super) fn pair_chains_with_their_values(relations: &mut [Relation], has_unknown: &dyn Fn(&[Token]) -> bool) {
    for chain in relations.chunk_by_mut(|a, b| a.span == b.span) {
        let value = chain.iter().position(|own| !has_unknown(&own.left) && has_unknown(&own.right));
        let Some(value) = value.filter(|_| chain.len() > 1) else { continue };
        let given = chain[value].left.clone();
        chain[value].left = chain[value].right.clone();
        chain.iter_mut().for_each(|own| own.right.clone_from(&given));
    }
}
