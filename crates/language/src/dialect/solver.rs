//! A whole call of a solver, as the statements that its arguments hold. `wolfram` and `dsolve` say what each argument is.

use std::collections::HashMap;

use super::statements::{assignment, call_of, ends_line};
use crate::refusal::{Kind, Refusal};
use crate::token::{Tok, Token, find_outer, group_at, outer, span_of, split_items, split_outer, unwrapped};
use crate::{MAX_NESTING, too_deep};

/// Around a call, these give its parameters other values.
const SCOPES: [&str; 7] = ["With", "Module", "Block", "Table", "Manipulate", "Do", "subs"];

/// Statements that only show a result, or tidy the workspace.
const CHORES: [&str; 20] = [
    "Plot",
    "ParametricPlot",
    "ParametricPlot3D",
    "LogPlot",
    "Show",
    "Print",
    "Clear",
    "ClearAll",
    "plot",
    "fplot",
    "ezplot",
    "odeplot",
    "print",
    "pprint",
    "disp",
    "pretty",
    "clc",
    "clear",
    "restart",
    "init_printing",
];

/// What an argument of a solver is.
pub(super) enum Argument<'a> {
    /// Equations, of which a bare expression is equal to zero.
    Equations(&'a [Token]),
    /// Conditions, or names that only say what to solve for.
    Others(&'a [Token]),
    /// A statement as it stands.
    Statement(Vec<Token>),
    /// It steers the solver, and is no part of the problem.
    Option,
}

struct Script<'a> {
    lines: Vec<Line<'a>>,
    /// The lines that give each name a value.
    labels: HashMap<&'a str, usize>,
    /// The statements of the call.
    found: Vec<Vec<Token>>,
}

struct Line<'a> {
    tokens: &'a [Token],
    separator: Option<&'a Token>,
    /// It is part of the call, or of no interest.
    is_taken: bool,
}

/// `classify` gets each argument with its place among them.
pub(super) fn unwrap_call(
    tokens: &[Token],
    solvers: &[&str],
    classify: for<'a> fn(usize, &'a [Token]) -> Argument<'a>,
) -> Result<Vec<Token>, Refusal> {
    let is_call = |pair: &[Token]| pair[0].is_word(solvers) && pair[1].opens();
    let mut script = Script::new(tokens);
    let mut calls = script.lines.iter().enumerate().flat_map(|(index, line)| {
        let places = line.tokens.windows(2).enumerate().filter(|(_, pair)| is_call(pair));
        places.map(move |(place, _)| (index, line.tokens, place))
    });
    let Some((index, line, place)) = calls.next() else { return Ok(tokens.to_vec()) };
    if let Some((_, other, place)) = calls.next() {
        let message = "This is a second call of a solver. Keep the one whose problem you want.";
        return Err(Refusal::new(Kind::Ambiguous, message).at(other[place].span));
    }
    let (arguments, end) = group_at(line, place + 1).unwrap_or((&[], line.len()));
    let wrapper_end = wrapper_end(line, end);
    check_wrapper(&[&line[..place], &line[end..wrapper_end]].concat())?;
    script.lines[index].is_taken = true;
    script.drop_chores(index, &results(&line[..place]));
    for (place, argument) in split_items(arguments).into_iter().map(trimmed).enumerate() {
        match classify(place, argument) {
            Argument::Equations(tokens) => script.gather(tokens, Expression::IsZero, 0)?,
            Argument::Others(tokens) => script.gather(tokens, Expression::IsName, 0)?,
            Argument::Statement(tokens) => script.found.push(tokens),
            Argument::Option => {}
        }
    }
    script.found.push(line[wrapper_end..].to_vec());
    Ok(script.written(index))
}

/// What an item without an equals sign means.
#[derive(Clone, Copy, PartialEq)]
enum Expression {
    IsZero,
    IsName,
}

impl<'a> Script<'a> {
    fn new(tokens: &'a [Token]) -> Self {
        let mut lines = Vec::new();
        let mut start = 0;
        for (index, token) in outer(tokens) {
            let line = &tokens[start..index];
            let dangles = line.last().is_some_and(|last| last.is_operator() || last.is_equals());
            // Maple names several conditions at once, without brackets.
            let is_sequence = line.get(1).is_some_and(|assign| assign.tok == Tok::Assign);
            if ends_line(token) && !dangles || token.tok == Tok::Comma && !is_sequence {
                lines.push(Line { tokens: line, separator: Some(token), is_taken: false });
                start = index + 1;
            }
        }
        lines.push(Line { tokens: &tokens[start..], separator: None, is_taken: false });
        let named = lines.iter().enumerate().filter_map(|(index, line)| Some((assignment(line.tokens)?.0, index)));
        Self { labels: named.collect(), lines, found: Vec::new() }
    }

    /// Takes out the chores, and the lines after the call that work on its result.
    fn drop_chores(&mut self, call: usize, results: &[&str]) {
        for (index, line) in self.lines.iter_mut().enumerate() {
            let is_chore = line.tokens.first().is_some_and(|first| first.is_word(&CHORES));
            let is_sequel = index > call && line.tokens.iter().any(|token| token.is_word(results));
            line.is_taken |= is_chore && assignment(line.tokens).is_none() || is_sequel;
        }
    }

    /// Adds the statements in a list, in lists within it, and in the lines that it names.
    fn gather(&mut self, tokens: &'a [Token], expression: Expression, depth: usize) -> Result<(), Refusal> {
        let tokens = trimmed(tokens);
        if depth > MAX_NESTING {
            return Err(too_deep(span_of(tokens)));
        }
        let joins = |token: &Token| matches!(token.tok, Tok::Comma | Tok::Semicolon | Tok::And);
        let is_label = |token: &Token| token.name().is_some_and(|name| self.labels.contains_key(name));
        let parts = match unwrapped(tokens).or_else(|| call_of(tokens, &["Join", "Flatten", "List"])) {
            Some(inner) => vec![inner],
            None if find_outer(tokens, &joins).is_some() => split_outer(tokens, &joins),
            // MATLAB's `[first second]`.
            None if tokens.len() > 1 && tokens.iter().all(is_label) => tokens.chunks(1).collect(),
            None => match self.take_label(tokens) {
                Some(value) => vec![value],
                None => {
                    self.add(tokens, expression);
                    return Ok(());
                }
            },
        };
        parts.into_iter().try_for_each(|part| self.gather(part, expression, depth + 1))
    }

    /// What a name stands for, if that is a list or a relation. Its own line is then no longer needed.
    fn take_label(&mut self, tokens: &[Token]) -> Option<&'a [Token]> {
        let [name] = tokens else { return None };
        let line = &mut self.lines[*self.labels.get(name.name()?)?];
        let value = assignment(line.tokens)?.1;
        let is_list = unwrapped(value).or_else(|| call_of(value, &["Join", "Flatten", "List"])).is_some();
        let joins = |token: &Token| token.is_equals() || matches!(token.tok, Tok::Comma | Tok::And);
        if !is_list && find_outer(value, &joins).is_none() {
            return None;
        }
        Some(if std::mem::replace(&mut line.is_taken, true) { &[] } else { value })
    }

    fn add(&mut self, tokens: &[Token], expression: Expression) {
        let only_names = tokens.iter().all(|token| token.name().is_some() || token.opens() || token.closes());
        match tokens.first() {
            Some(_) if find_outer(tokens, &Token::is_equals).is_some() => self.found.push(tokens.to_vec()),
            Some(first) if expression == Expression::IsZero => {
                let zero_is = [first.with(Tok::Number("0".into())), first.with(Tok::DoubleEquals)];
                let is_named = matches!(tokens, [name] if name.name().is_some());
                // A name on the left would be defined again.
                let sides =
                    if is_named { [&zero_is, tokens] } else { [tokens, &[zero_is[1].clone(), zero_is[0].clone()]] };
                self.found.push(sides.concat());
            }
            _ if only_names => {}
            _ => self.found.push(tokens.to_vec()),
        }
    }

    fn written(mut self, call: usize) -> Vec<Token> {
        let mut out = Vec::new();
        for (index, line) in self.lines.iter().enumerate() {
            if index == call {
                out.extend(super::statements::joined(self.found.drain(..)));
            } else if !line.is_taken {
                out.extend_from_slice(line.tokens);
            }
            out.extend(line.separator.cloned());
        }
        out
    }
}

/// Without the line breaks around it, and without Maple's closing colon.
pub(super) fn trimmed(mut tokens: &[Token]) -> &[Token] {
    while let [Token { tok: Tok::Newline, .. }, rest @ ..] | [rest @ .., Token { tok: Tok::Newline | Tok::Colon, .. }] =
        tokens
    {
        tokens = rest;
    }
    tokens
}

/// Where the brackets around a call end, with the `[[1]]` or `.rhs` that picks from its result.
fn wrapper_end(line: &[Token], call_end: usize) -> usize {
    let mut end = outer(line).map(|(index, _)| index).find(|&index| index >= call_end).unwrap_or(line.len());
    loop {
        end = match &line[end..] {
            [open, ..] if open.opens() && !open.spaced => group_at(line, end).map_or(line.len(), |(_, end)| end),
            [dot, name, ..] if dot.tok == Tok::Dot && name.is_word(&["rhs", "simplify", "expand"]) => end + 2,
            [colon] if colon.tok == Tok::Colon => end + 1,
            _ => return end,
        };
    }
}

/// Refuses what stands around a call and could change its problem.
fn check_wrapper(wrapper: &[Token]) -> Result<(), Refusal> {
    let is_rule = |pair: &&[Token]| {
        pair[1].tok == Tok::Arrow
            && !pair[0].name().is_some_and(|name| name.len() > 3 && name.starts_with(char::is_uppercase))
    };
    let scope = wrapper.iter().find(|token| token.is_word(&SCOPES));
    let second_assignment = wrapper.iter().filter(|token| token.is_equals()).nth(1);
    let Some(token) = scope.or(second_assignment).or(wrapper.windows(2).find(is_rule).map(|pair| &pair[1])) else {
        return Ok(());
    };
    let message = "What stands around the solver's call may change its problem. Paste the call alone, and give each \
                   parameter a line such as `k = 2`.";
    Err(Refusal::new(Kind::Unsupported, message).at(token.span))
}

/// The names that the call's result is given: the `sol` of `sol(t) =`, or those in `[a, b] =`.
fn results(before: &[Token]) -> Vec<&str> {
    let Some(equals) = before.iter().position(Token::is_equals) else { return Vec::new() };
    let names = unwrapped(&before[..equals]).unwrap_or(&before[..equals]);
    outer(names).filter_map(|(_, token)| token.name()).collect()
}
