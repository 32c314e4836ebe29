//! Decides what separators and white space mean: where a statement ends, and where a matrix's cell does.

use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, find_outer, group_at, outer, split_items, unwrapped};
use crate::{MAX_STATEMENTS, interval};

/// Words that join statements in a sentence.
const CONNECTIVES: &str = "and with where for on over given subject such that solve Solve let Let all the initial \
    Initial boundary Boundary condition conditions Conditions interval domain";

pub(crate) fn is_connective(token: &Token) -> bool {
    CONNECTIVES.split(' ').any(|word| token.name() == Some(word))
}

fn relates(token: &Token) -> bool {
    token.is_equals() || matches!(token.tok, Tok::Compare(_) | Tok::In)
}

pub(crate) fn holds_statements(tokens: &[Token]) -> bool {
    find_outer(tokens, &relates).is_some() || unwrapped(tokens).is_some_and(holds_statements)
}

pub(crate) fn is_statement(tokens: &[Token]) -> bool {
    holds_statements(tokens) || interval::recognise(tokens).is_some()
}

/// Cuts at separators, and joins again what only runs over several lines.
pub(crate) fn pieces(tokens: &[Token]) -> Result<Vec<Vec<Token>>, Refusal> {
    let mut cuts = Vec::new();
    let (mut start, mut in_test) = (0, false);
    for (index, token) in outer(tokens) {
        let before = tokens[start..index].last();
        let next = tokens.get(index + 1);
        let is_call = group_at(tokens, index + 1).is_some_and(|(inner, _)| split_items(inner).len() > 2);
        in_test =
            token.is_word(&["between"]) || token.is_word(&["if"]) && !is_call || in_test && !token.is_word(&["else"]);
        // A connective that is used as a name has an operator or a prime beside it.
        let as_name = is_call
            || before.is_some_and(|before| before.is_operator() || before.is_equals())
            || next.is_none_or(|next| next.is_equals() || matches!(next.tok, Tok::Prime(_) | Tok::Times | Tok::Caret));
        let connects = is_connective(token) && !as_name || token.tok == Tok::And;
        let after_connective = index == start && index > 0 && is_connective(&tokens[index - 1]);
        if matches!(token.tok, Tok::Comma | Tok::Semicolon | Tok::Newline | Tok::Row | Tok::Gap | Tok::Align)
            || connects && !in_test
            || after_connective && (token.is_word(&["to"]) || token.tok == Tok::Colon)
        {
            cuts.push((start, index));
            (start, in_test) = (index + 1, in_test && token.tok == Tok::Gap);
        } else if token.is_word(&["from"]) && index > start + 1 {
            cuts.push((start, index));
            start = index;
        }
    }
    cuts.push((start, tokens.len()));

    let mut pieces: Vec<Vec<Token>> = Vec::new();
    let (mut previous_end, mut previous_whole) = (0, false);
    for (start, end) in cuts.into_iter().filter(|(start, end)| start < end) {
        let (piece, between) = (&tokens[start..end], &tokens[previous_end..start]);
        let whole = is_statement(piece);
        previous_end = end;
        if let Some(previous) = pieces.last_mut().filter(|_| !(whole && previous_whole)) {
            if let Some(refusal) = decimal_comma(previous, between, piece) {
                return Err(refusal);
            }
            if continues(previous, between, piece) {
                previous.extend_from_slice(piece);
                previous_whole |= whole;
                continue;
            }
        }
        previous_whole = whole;
        pieces.push(piece.to_vec());
        if pieces.len() > MAX_STATEMENTS {
            return Err(too_many_statements());
        }
    }
    Ok(pieces)
}

fn continues(previous: &[Token], between: &[Token], piece: &[Token]) -> bool {
    let only = |allowed: &[Tok]| !between.is_empty() && between.iter().all(|token| allowed.contains(&token.tok));
    let dangles = |token: &Token| token.is_operator() || token.is_equals();
    only(&[Tok::Gap, Tok::Align])
        || only(&[Tok::Gap, Tok::Align, Tok::Newline, Tok::Row])
            && (previous.last().is_some_and(dangles) || dangles(&piece[0]))
}

fn decimal_comma(previous: &[Token], between: &[Token], piece: &[Token]) -> Option<Refusal> {
    let (before, [comma], after) = (previous.last()?, between, piece.first()?) else { return None };
    let (Tok::Number(whole), Tok::Comma, Tok::Number(part)) = (&before.tok, &comma.tok, &after.tok) else {
        return None;
    };
    if comma.spaced || after.spaced {
        return None;
    }
    let message =
        format!("A comma separates statements. Write {whole},{part} with a decimal point, as {whole}.{part}.");
    let refusal = Refusal::new(Kind::Ambiguous, message).at(before.span.to(after.span));
    let refusal = refusal.offer(format!("{whole}.{part}"), comma.span, ".");
    Some(if part.len() == 3 { refusal.offer(format!("{whole}{part}"), comma.span, "") } else { refusal })
}

/// Leaves `,` and `;` as the only separators inside brackets, and drops a sentence's full stop.
pub(crate) fn tidy(tokens: &[Token]) -> Vec<Token> {
    let mut kept: Vec<Token> = Vec::with_capacity(tokens.len());
    // For each open bracket: whether a new line starts a row, and whether a space starts a cell.
    let mut layouts: Vec<(bool, bool)> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let (lines_are_rows, spaces_separate) = layouts.last().copied().unwrap_or_default();
        let after_cell = kept.last().is_some_and(ends_cell);
        let next = tokens.get(index + 1);
        if spaces_separate && after_cell && token.spaced && starts_cell(token, next) {
            kept.push(token.with(Tok::Comma));
        }
        match token.tok {
            Tok::Open(bracket) => {
                layouts.push(group_at(tokens, index).map_or((false, false), |(inner, _)| layout(bracket, inner)))
            }
            Tok::Close(_) => drop(layouts.pop()),
            _ => {}
        }
        match token.tok {
            Tok::Dot if next.is_none_or(|next| matches!(next.tok, Tok::Close(_) | Tok::Row | Tok::Newline)) => {}
            Tok::Newline if lines_are_rows && after_cell => kept.push(token.with(Tok::Semicolon)),
            Tok::Align if after_cell => kept.push(token.with(Tok::Comma)),
            Tok::Newline | Tok::Gap | Tok::Align => {}
            Tok::Row => kept.push(token.with(Tok::Semicolon)),
            _ => kept.push(token.clone()),
        }
    }
    kept
}

fn ends_cell(token: &Token) -> bool {
    matches!(token.tok, Tok::Number(_) | Tok::Name(_) | Tok::Constant(_) | Tok::Close(_) | Tok::Prime(_) | Tok::By(_))
}

/// MATLAB's rule: `[1 -2]` has two cells and `[1 - 2]` has one.
fn starts_cell(token: &Token, next: Option<&Token>) -> bool {
    let is_sign = matches!(token.tok, Tok::Minus | Tok::Plus) && next.is_some_and(|next| !next.spaced);
    is_sign || matches!(token.tok, Tok::Number(_) | Tok::Name(_) | Tok::Open(_))
}

fn layout(bracket: Bracket, inner: &[Token]) -> (bool, bool) {
    let has = |wanted: &dyn Fn(&Tok) -> bool| find_outer(inner, &|token| wanted(&token.tok)).is_some();
    let is_latex = has(&|tok| matches!(tok, Tok::Row | Tok::Align));
    let is_square = bracket == Bracket::Square && !is_latex;
    let is_cases = bracket == Bracket::Curly && !is_latex && has(&|tok| matches!(tok, Tok::Compare(_)));
    let has_rows = has(&|tok| matches!(tok, Tok::Semicolon | Tok::Newline));
    let is_numeric = !has(&|tok| !matches!(tok, Tok::Number(_) | Tok::Minus | Tok::Plus));
    let from_zero = matches!(inner, [zero, next, ..] if zero.integer() == Some(0) && next.spaced);
    (is_square || is_cases, is_square && !has(&|tok| *tok == Tok::Comma) && (has_rows || is_numeric || from_zero))
}

/// Refuses what a lost line break or a pasted equation number would silently turn into a product.
pub(crate) fn check_run_together(tokens: &[Token]) -> Result<(), Refusal> {
    let side_by_side = |index: usize| {
        let is_word = |token: &Token| token.is_word(&["at", "when"]);
        index > 0
            && ends_cell(&tokens[index - 1])
            && tokens[index].spaced
            && !tokens[index - 1..=index].iter().any(is_word)
    };
    let gap = |index: usize| Span(tokens[index - 1].span.1.min(tokens[index].span.0), tokens[index].span.0);
    // `y(0) = 1 y'(0) = 0`, and `y' = y t in [0, 1]`.
    let (mut after_equals, mut seam) = (false, None::<usize>);
    for (index, token) in outer(tokens) {
        let is_range = token.tok == Tok::In && seam.is_some_and(|seam| seam + 1 == index) && !tokens[1].is_equals();
        if let Some(seam) = seam.filter(|_| token.is_equals() || is_range) {
            let message = "This could be a product, which is written with *, or the start of another statement.";
            let refusal = Refusal::new(Kind::Ambiguous, message).at(tokens[seam].span);
            return Err(refusal.offer("Another statement", gap(seam), "; ").offer("A product", gap(seam), "*"));
        } else if token.is_word(&["at", "when"]) {
            seam = None;
        } else if after_equals && side_by_side(index) && (token.name().is_some() || token.tok == Tok::Fraction) {
            seam = Some(index);
        }
        after_equals |= token.is_equals();
    }
    if let [.., open, Token { tok: Tok::Number(_), .. }, close] = tokens
        && open.tok == Tok::Open(Bracket::Round)
        && side_by_side(tokens.len() - 3)
        && let Span(from, to) = gap(tokens.len() - 3)
        && (to - from > 1 || !takes_argument(&tokens[tokens.len() - 4]))
    {
        let refusal = Refusal::new(Kind::Ambiguous, "This could be a factor or the equation's number.");
        let refusal = refusal.at(open.span.to(close.span)).offer("Remove the number", Span(from, close.span.1), "");
        return Err(refusal.offer("A factor", Span(from, to), "*"));
    }
    Ok(())
}

/// Whether a number in brackets can be the argument of this, as in `sin (2)`.
fn takes_argument(token: &Token) -> bool {
    matches!(token.tok, Tok::Name(_) | Tok::Prime(_) | Tok::By(_)) && !token.is_word(&["t", "x"])
}

pub(crate) fn too_many_statements() -> Refusal {
    Refusal::new(Kind::Limit, format!("A problem can have at most {MAX_STATEMENTS} statements."))
}
