//! Tokens, and ways to find one's way among their brackets.

use crate::problem::{Comparison, Function, Node};
use crate::refusal::{Kind, Refusal, Span};
use crate::{MAX_NESTING, too_deep};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Token {
    pub tok: Tok,
    pub span: Span,
    /// Whether white space comes before it.
    pub spaced: bool,
    /// Whether the prime after this word belongs to all its factors, as in `d mv/dt` and unlike in `mv'`.
    pub is_derived_whole: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Tok {
    Number(String),
    Name(String),
    /// A built-in function or constant, written so that no name of the user's can hide it.
    Function(Function),
    Constant(Node),
    Infinity,
    Plus,
    Minus,
    Times,
    /// MATLAB's `.*`.
    TimesEach,
    Divide,
    Caret,
    /// Differentiates what stands before it.
    Prime(usize),
    /// Differentiates what follows, as `d/dt` does.
    Derive(usize),
    /// Follows `Prime` or `Derive` where the notation names the variable.
    By(String),
    Equals,
    DoubleEquals,
    Assign,
    NotEqual,
    Compare(Comparison),
    And,
    Or,
    In,
    Dots,
    Dot,
    Colon,
    Question,
    Arrow,
    AtSign,
    Bar,
    /// The `|_` of "evaluated at".
    Evaluated,
    Fraction,
    Root,
    Comma,
    Semicolon,
    Newline,
    /// LaTeX's `\\`.
    Row,
    /// LaTeX's `&`.
    Align,
    /// A wide space, which may or may not end a statement.
    Gap,
    Open(Bracket),
    Close(Bracket),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bracket {
    Round,
    Square,
    Curly,
}

impl Token {
    pub fn new(tok: Tok, span: Span, spaced: bool) -> Self {
        Self { tok, span, spaced, is_derived_whole: false }
    }

    /// Another token in the same place.
    pub fn with(&self, tok: Tok) -> Self {
        Self::new(tok, self.span, self.spaced)
    }

    pub fn name(&self) -> Option<&str> {
        if let Tok::Name(name) = &self.tok { Some(name) } else { None }
    }

    pub fn is_word(&self, words: &[&str]) -> bool {
        self.name().is_some_and(|name| words.contains(&name))
    }

    pub fn integer(&self) -> Option<usize> {
        if let Tok::Number(digits) = &self.tok { digits.parse().ok() } else { None }
    }

    pub fn opens(&self) -> bool {
        matches!(self.tok, Tok::Open(_))
    }

    pub fn closes(&self) -> bool {
        matches!(self.tok, Tok::Close(_))
    }

    pub fn is_equals(&self) -> bool {
        matches!(self.tok, Tok::Equals | Tok::DoubleEquals | Tok::Assign)
    }

    pub fn is_operator(&self) -> bool {
        matches!(self.tok, Tok::Plus | Tok::Minus | Tok::Times | Tok::TimesEach | Tok::Divide | Tok::Caret)
    }
}

pub(crate) fn span_of(tokens: &[Token]) -> Span {
    tokens.iter().map(|token| token.span).reduce(Span::to).unwrap_or_default()
}

pub(crate) fn tok_at(tokens: &[Token], index: usize) -> Option<&Tok> {
    tokens.get(index).map(|token| &token.tok)
}

/// The contents of the bracket that opens at `index`, and the index after its end.
pub(crate) fn group_at(tokens: &[Token], index: usize) -> Option<(&[Token], usize)> {
    tokens.get(index).filter(|token| token.opens())?;
    let mut depth = 0;
    let length = tokens[index..].iter().position(|token| {
        depth += i32::from(token.opens()) - i32::from(token.closes());
        depth == 0
    })?;
    Some((&tokens[index + 1..index + length], index + length + 1))
}

/// The contents, if all of `tokens` is one bracket.
pub(crate) fn unwrapped(tokens: &[Token]) -> Option<&[Token]> {
    group_at(tokens, 0).filter(|(_, end)| *end == tokens.len()).map(|(inner, _)| inner)
}

/// The tokens outside any bracket, with their indices. Opening brackets are among them.
pub(crate) fn outer(tokens: &[Token]) -> impl Iterator<Item = (usize, &Token)> {
    let mut depth = 0;
    tokens.iter().enumerate().filter(move |(_, token)| {
        let outside = depth == 0;
        depth += i32::from(token.opens()) - i32::from(token.closes());
        outside
    })
}

pub(crate) fn find_outer(tokens: &[Token], wanted: &dyn Fn(&Token) -> bool) -> Option<usize> {
    outer(tokens).find(|(_, token)| wanted(token)).map(|(index, _)| index)
}

pub(crate) fn split_outer<'a>(tokens: &'a [Token], separates: &dyn Fn(&Token) -> bool) -> Vec<&'a [Token]> {
    let mut parts = Vec::new();
    let mut start = 0;
    for (index, _) in outer(tokens).filter(|(_, token)| separates(token)) {
        parts.push(&tokens[start..index]);
        start = index + 1;
    }
    parts.push(&tokens[start..]);
    parts
}

pub(crate) fn split_items(tokens: &[Token]) -> Vec<&[Token]> {
    split_outer(tokens, &|token| matches!(token.tok, Tok::Comma | Tok::Semicolon))
}

/// Checks that brackets pair up and are not nested too deeply. An interval may mix its brackets, as in `[0, 1)`.
pub(crate) fn check_brackets(tokens: &[Token]) -> Result<(), Refusal> {
    let mut open: Vec<(usize, Bracket)> = Vec::new();
    let unclosed = |index: usize| Refusal::new(Kind::Syntax, "This bracket is never closed.").at(tokens[index].span);
    for (index, token) in tokens.iter().enumerate() {
        match token.tok {
            Tok::Open(_) if open.len() == MAX_NESTING => return Err(too_deep(token.span)),
            Tok::Open(bracket) => open.push((index, bracket)),
            Tok::Close(bracket) => {
                let Some((start, opened)) = open.pop() else {
                    return Err(Refusal::new(Kind::Syntax, "This bracket closes nothing.").at(token.span));
                };
                if opened != bracket && !introduces_interval(&tokens[..start]) {
                    let message = "This bracket is closed by one of another kind.";
                    return Err(Refusal::new(Kind::Syntax, message).at(tokens[start].span.to(token.span)));
                }
            }
            _ => {}
        }
    }
    open.pop().map_or(Ok(()), |(index, _)| Err(unclosed(index)))
}

/// Whether an interval can follow these tokens. The second one of `[0, 1] × (0, 2]` follows the first.
fn introduces_interval(tokens: &[Token]) -> bool {
    let is_word = |token: &Token| token.tok == Tok::In || token.is_word(&["on", "over"]);
    match tokens {
        [before @ .., close, times] if close.closes() && (times.tok == Tok::Times || times.is_word(&["x"])) => {
            let mut depth = 1;
            let open = before.iter().rposition(|token| {
                depth += i32::from(token.closes()) - i32::from(token.opens());
                depth == 0
            });
            open.and_then(|open| before[..open].last()).is_some_and(|token| token.tok == Tok::In)
        }
        _ => tokens.last().is_some_and(is_word),
    }
}
