//! Tells the kinds of statement apart, before any name is known.

use crate::interval::{self, Interval};
use crate::layout::{check_run_together, holds_statements, is_statement, pieces, tidy, too_many_statements};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, find_outer, group_at, outer, span_of, split_outer, unwrapped};
use crate::{MAX_NESTING, MAX_STATEMENTS, too_deep};

/// `left = right`: an equation, a condition or a definition.
#[derive(Clone, Default)]
pub(crate) struct Relation {
    pub left: Vec<Token>,
    pub right: Vec<Token>,
    /// The ends of a closing `in [a, b]`.
    pub range: Option<Interval>,
    /// The `t = 0` of a closing `at t = 0`.
    pub at: Option<Vec<Token>>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub(crate) struct Statements {
    pub relations: Vec<Relation>,
    pub exact: Vec<Relation>,
    pub guesses: Vec<Relation>,
    pub intervals: Vec<Interval>,
    /// The names after `syms`.
    pub declared: Vec<Token>,
}

pub(crate) fn statements(tokens: &[Token]) -> Result<Statements, Refusal> {
    let mut found = Statements::default();
    found.read_all(tokens, 0)?;
    Ok(found)
}

impl Statements {
    fn read_all(&mut self, tokens: &[Token], depth: usize) -> Result<(), Refusal> {
        if depth > MAX_NESTING {
            return Err(too_deep(span_of(tokens)));
        }
        for piece in pieces(tokens)? {
            self.read(&piece, depth)?;
        }
        Ok(())
    }

    fn read(&mut self, tokens: &[Token], depth: usize) -> Result<(), Refusal> {
        let tokens = unlabelled(tokens);
        match tokens {
            [] => return Ok(()),
            [syms, rest @ ..] if syms.is_word(&["syms"]) && !is_statement(rest) => {
                self.declared.extend_from_slice(rest);
                return Ok(());
            }
            _ => {}
        }
        if let Some(inner) = unwrapped(tokens).filter(|inner| holds_statements(inner)) {
            return self.read_all(inner, depth + 1);
        }
        let tokens = tidy(tokens);
        if let Some(interval) = interval::recognise(&tokens) {
            self.intervals.push(interval);
        } else if let [exact, rest @ ..] = &tokens[..]
            && exact.is_word(&["exact", "Exact"])
            && !rest.first().is_some_and(Token::is_equals)
        {
            let filler = rest.iter().take_while(|token| token.tok == Tok::Colon || token.is_word(&["solution"]));
            self.exact.extend(relations(&rest[filler.count()..], exact.span)?);
        } else if let [guess, rest @ ..] = &tokens[..]
            && guess.is_word(&["guess", "Guess"])
            && rest.first().is_some_and(|next| next.name().is_some() || next.tok == Tok::Colon)
        {
            self.guesses.extend(relations(&rest[usize::from(rest[0].tok == Tok::Colon)..], guess.span)?);
        } else if !tokens.is_empty() {
            self.relations.extend(relations(&tokens, span_of(&tokens))?);
        }
        if self.relations.len() + self.exact.len() + self.guesses.len() + self.intervals.len() > MAX_STATEMENTS {
            return Err(too_many_statements());
        }
        Ok(())
    }
}

/// Drops the `ode =` of `ode = diff(y, t) == y`, and its like in Maple.
fn unlabelled(tokens: &[Token]) -> &[Token] {
    let [label, assign, rest @ ..] = tokens else { return tokens };
    if label.name().is_none() || !matches!(assign.tok, Tok::Equals | Tok::Assign) {
        return tokens;
    }
    let inner = unwrapped(rest).filter(|_| rest[0].tok != Tok::Open(Bracket::Round)).unwrap_or(rest);
    let relates = |token: &Token| token.tok == Tok::DoubleEquals || token.is_equals() && assign.tok == Tok::Assign;
    let tests = find_outer(inner, &|token| token.is_word(&["if", "otherwise"]) || token.tok == Tok::Question).is_some();
    if !tests && find_outer(inner, &relates).is_some() { rest } else { tokens }
}

/// The relations in `a = b = c`, each with the last side on its right.
fn relations(mut tokens: &[Token], span: Span) -> Result<Vec<Relation>, Refusal> {
    let span = if tokens.is_empty() { span } else { span_of(tokens) };
    let mut shared = Relation { span, ..Relation::default() };
    check_run_together(tokens)?;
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
    if lefts.len() * tokens.len() > crate::MAX_CHARACTERS {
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
