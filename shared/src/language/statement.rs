//! Cuts the tokens into statements and tells their kinds apart, before any name is known.

use super::interval::{self, Interval};
use super::token::{Bracket, Tok, Token, find_outer, group_at, outer, span_of, split_items, split_outer, unwrapped};
use super::{MAX_NESTING, MAX_STATEMENTS, too_deep};
use crate::refusal::{Kind, Refusal, Span};

/// Words that join statements in a sentence.
const CONNECTIVES: [&str; 21] = [
    "and",
    "with",
    "where",
    "for",
    "on",
    "over",
    "given",
    "subject",
    "such",
    "that",
    "solve",
    "Solve",
    "let",
    "Let",
    "all",
    "initial",
    "boundary",
    "condition",
    "conditions",
    "interval",
    "domain",
];
const SOLVERS: [&str; 6] = ["DSolve", "NDSolve", "DSolveValue", "NDSolveValue", "dsolve", "desolve"];

/// `left = right`: an equation, a condition or a definition.
#[derive(Clone, Default)]
pub(super) struct Relation {
    pub left: Vec<Token>,
    pub right: Vec<Token>,
    /// The ends of a closing `in [a, b]`.
    pub range: Option<Interval>,
    /// The `t = 0` of a closing `at t = 0`.
    pub at: Option<Vec<Token>>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub(super) struct Statements {
    pub relations: Vec<Relation>,
    pub exact: Vec<Relation>,
    pub intervals: Vec<Interval>,
    /// Names that a solver's call only lists, as the `y` in `NDSolve[..., y, ...]`.
    pub mentions: Vec<Token>,
}

pub(super) fn statements(tokens: &[Token]) -> Result<Statements, Refusal> {
    let mut found = Statements::default();
    found.read_all(tokens, 0, false)?;
    Ok(found)
}

impl Statements {
    fn read_all(&mut self, tokens: &[Token], depth: usize, in_solver: bool) -> Result<(), Refusal> {
        if depth > MAX_NESTING {
            return Err(too_deep(span_of(tokens)));
        }
        for piece in pieces(tokens)? {
            self.read(&piece, depth, in_solver)?;
        }
        Ok(())
    }

    fn read(&mut self, tokens: &[Token], depth: usize, in_solver: bool) -> Result<(), Refusal> {
        let tokens = unlabelled(tokens);
        match tokens {
            [] => return Ok(()),
            [solver, call @ ..] if solver.is_word(&SOLVERS) && unwrapped(call).is_some() => {
                return self.read_all(&call[1..call.len() - 1], depth + 1, true);
            }
            [syms, rest @ ..] if syms.is_word(&["syms"]) && !is_statement(rest) => return Ok(()),
            [name, equals, pairs @ ..] if name.is_word(&["ics"]) && equals.is_equals() => {
                return self.read_all(&replace(pairs, &Tok::Colon, &Tok::Equals), depth + 1, false);
            }
            [eq, call @ ..] if eq.is_word(&["Eq"]) && unwrapped(call).is_some() => {
                let mut sides = call[1..call.len() - 1].to_vec();
                if let Some(comma) = find_outer(&sides, &|token| token.tok == Tok::Comma) {
                    sides[comma].tok = Tok::Equals;
                }
                return self.read_all(&sides, depth + 1, false);
            }
            _ => {}
        }
        if let Some(inner) = unwrapped(tokens).filter(|inner| holds_statements(inner)) {
            return self.read_all(inner, depth + 1, in_solver);
        }
        let tokens = tidy(tokens);
        if let Some(interval) = interval::recognise(&tokens).filter(|found| !in_solver || found.variable.is_some()) {
            self.intervals.push(interval);
        } else if in_solver && !is_statement(&tokens) && tokens.iter().all(only_lists) {
            self.mentions
                .extend(tokens.into_iter().filter(|token| token.name().is_some() && !token.is_word(&["numeric"])));
        } else if let [exact, rest @ ..] = &tokens[..]
            && exact.is_word(&["exact", "Exact"])
            && !rest.first().is_some_and(Token::is_equals)
        {
            let filler = rest.iter().take_while(|token| token.tok == Tok::Colon || token.is_word(&["solution"]));
            self.exact.extend(relations(&rest[filler.count()..], exact.span)?);
        } else if !tokens.is_empty() {
            self.relations.extend(relations(&tokens, span_of(&tokens))?);
        }
        if self.relations.len() + self.exact.len() + self.intervals.len() > MAX_STATEMENTS {
            return Err(too_many_statements());
        }
        Ok(())
    }
}

fn too_many_statements() -> Refusal {
    Refusal::new(Kind::Limit, format!("A problem can have at most {MAX_STATEMENTS} statements."))
}

fn only_lists(token: &Token) -> bool {
    matches!(token.tok, Tok::Name(_) | Tok::Comma | Tok::Open(_) | Tok::Close(_))
}

fn replace(tokens: &[Token], old: &Tok, new: &Tok) -> Vec<Token> {
    tokens.iter().map(|token| if token.tok == *old { token.with(new.clone()) } else { token.clone() }).collect()
}

/// Drops the `ode =` of `ode = diff(y, t) == y`, and its like in Maple and SymPy.
fn unlabelled(tokens: &[Token]) -> &[Token] {
    let [label, assign, rest @ ..] = tokens else { return tokens };
    if label.name().is_none() || !matches!(assign.tok, Tok::Equals | Tok::Assign) {
        return tokens;
    }
    let inner = unwrapped(rest).filter(|_| rest[0].tok != Tok::Open(Bracket::Round)).unwrap_or(rest);
    let relates = |token: &Token| token.tok == Tok::DoubleEquals || token.is_equals() && assign.tok == Tok::Assign;
    let tests = find_outer(inner, &|token| token.is_word(&["if", "otherwise"]) || token.tok == Tok::Question).is_some();
    let calls = inner.first().is_some_and(|first| first.is_word(&SOLVERS) || first.is_word(&["Eq"]));
    if calls || !tests && find_outer(inner, &relates).is_some() { rest } else { tokens }
}

fn relates(token: &Token) -> bool {
    token.is_equals() || matches!(token.tok, Tok::Compare(_) | Tok::In) || token.is_word(&["Eq"])
}

fn holds_statements(tokens: &[Token]) -> bool {
    find_outer(tokens, &relates).is_some() || unwrapped(tokens).is_some_and(holds_statements)
}

fn is_statement(tokens: &[Token]) -> bool {
    holds_statements(tokens) || interval::recognise(tokens).is_some()
}

/// Cuts at separators, and joins again what only runs over several lines.
fn pieces(tokens: &[Token]) -> Result<Vec<Vec<Token>>, Refusal> {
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
        let connects = token.is_word(&CONNECTIVES) && !as_name || token.tok == Tok::And;
        let after_connective = index == start && index > 0 && tokens[index - 1].is_word(&CONNECTIVES);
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
fn tidy(tokens: &[Token]) -> Vec<Token> {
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

/// The relations in `a = b = c`, each with the last side on its right.
fn relations(mut tokens: &[Token], span: Span) -> Result<Vec<Relation>, Refusal> {
    let span = if tokens.is_empty() { span } else { span_of(tokens) };
    let mut shared = Relation { span, ..Relation::default() };
    if let Some(index) = find_outer(tokens, &|token| token.tok == Tok::In) {
        let message = "A range should follow, as in `t in [0, 1]` or `k = 2 in [0, 10]`.";
        let malformed = || Refusal::new(Kind::Interval, message).at(span_of(&tokens[index..]));
        shared.range = Some(interval::ends(&tokens[index + 1..]).ok_or_else(malformed)?);
        tokens = &tokens[..index];
    }
    let names_point = |&(index, token): &(usize, &Token)| {
        token.is_word(&["at", "when"]) && tokens.get(index + 2).is_some_and(Token::is_equals)
    };
    if let Some((index, _)) = outer(tokens).find(names_point) {
        shared.at = Some(tokens[index + 1..].to_vec());
        tokens = &tokens[..index];
    }
    let sides = split_outer(tokens, &Token::is_equals);
    let [lefts @ .., right] = &sides[..] else { return Ok(Vec::new()) };
    if lefts.is_empty() {
        let refusal = Refusal::new(Kind::Syntax, "This statement has no equals sign, and it is not an interval.");
        let is_equation = tokens.iter().any(|token| matches!(token.tok, Tok::Prime(_)) || token.is_word(&["diff"]));
        return Err(if is_equation { refusal.offer("Add = 0", Span(span.1, span.1), " = 0") } else { refusal }.at(span));
    }
    if sides.iter().any(|side| side.is_empty()) {
        return Err(Refusal::new(Kind::Syntax, "Something is missing on one side of the equals sign.").at(span));
    }
    if lefts.len() * tokens.len() > super::MAX_CHARACTERS {
        return Err(too_many_statements());
    }
    Ok(lefts.iter().map(|left| with_arguments_on_the_left(left, right, shared.clone())).collect())
}

/// Reads MATLAB's `f = @(t) ...` and Maple's `f := t -> ...` as `f(t) = ...`.
fn with_arguments_on_the_left(left: &[Token], right: &[Token], relation: Relation) -> Relation {
    let (arguments, body) = match (right, group_at(right, 1)) {
        ([at, ..], Some((arguments, end))) if at.tok == Tok::AtSign => (arguments, &right[end..]),
        ([_, arrow, body @ ..], _) if arrow.tok == Tok::Arrow => (&right[..1], body),
        _ => return Relation { left: left.to_vec(), right: right.to_vec(), ..relation },
    };
    let (open, close) = (right[0].with(Tok::Open(Bracket::Round)), right[0].with(Tok::Close(Bracket::Round)));
    Relation { left: [left, &[open], arguments, &[close]].concat(), right: body.to_vec(), ..relation }
}
