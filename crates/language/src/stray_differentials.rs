//! Refuses a fraction of differentials that was not read as a derivative.
//!
//! Where `d` is a parameter, `\frac{2 dy}{dt}` would otherwise pass as arithmetic, and the `d` would cancel.

use crate::notation::{DIFFERENTIALS, exponent};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Tok, Token, group_at, span_of};
use crate::unicode::greek_letter;

/// No top of a derivative has more tokens.
const LONGEST_TOP: usize = 32;

const ADVICE: &str = "This is not a derivative that can be read. Write one as in `∂u/∂x` or `d²u/dx²`, with any factor or sign \
    in front of the fraction. Mixed derivatives are not supported.";

/// `rest` begins with the token that follows `before`. `has_parameter_d` says whether arithmetic could be meant.
pub(crate) fn check_fraction(
    [before, rest]: [&[Token]; 2],
    is_variable: &dyn Fn(&str) -> bool,
    has_parameter_d: bool,
) -> Result<(), Refusal> {
    let Some((top, bottom, is_bracketed)) = sides(before, rest) else { return Ok(()) };
    let has_sign = |name: &str| name.contains(DIFFERENTIALS) && greek_letter(name).is_none();
    if !top.iter().filter_map(Token::name).any(has_sign) || !is_differential(bottom, is_variable) {
        return Ok(());
    }
    let seam = Span(bottom[0].span.0, bottom[0].span.0);
    let arithmetic = (has_parameter_d && is_bracketed).then_some((seam, "1*"));
    Err(refusal(span_of(top).to(span_of(bottom)), arithmetic))
}

/// For a `∂` that is left over. `arithmetic` is the edit that would make it a product, if one could be meant.
pub(crate) fn refusal(span: Span, arithmetic: Option<(Span, &str)>) -> Refusal {
    match arithmetic {
        Some((place, text)) => Refusal::new(Kind::Ambiguous, ADVICE).at(span).offer("A product", place, text),
        None => Refusal::new(Kind::Syntax, ADVICE).at(span),
    }
}

/// The top and the bottom of a fraction whose sign comes first in `rest`, and whether the bottom is in brackets.
fn sides<'a>(before: &'a [Token], rest: &'a [Token]) -> Option<(&'a [Token], &'a [Token], bool)> {
    match rest[0].tok {
        Tok::Fraction => {
            let (top, end) = group_at(rest, 1)?;
            Some((top, group_at(rest, end)?.0, true))
        }
        Tok::Divide => {
            let bracketed = group_at(rest, 1).map(|(inner, _)| inner);
            Some((last_product(before), bracketed.unwrap_or(&rest[1..rest.len().min(2)]), bracketed.is_some()))
        }
        _ => None,
    }
}

/// The factors with which `tokens` end, as far back as no operator but `^` stands between them.
fn last_product(tokens: &[Token]) -> &[Token] {
    let mut depth = 0;
    let belongs = |token: &&Token| {
        depth += i32::from(token.closes()) - i32::from(token.opens());
        depth > 0 || depth == 0 && (token.tok == Tok::Caret || !token.is_operator())
    };
    &tokens[tokens.len() - tokens.iter().rev().take(LONGEST_TOP).take_while(belongs).count()..]
}

/// Whether this is `dt`, `d t`, `d^2 t`, `dx dt` or the like, with no sum or written product in it.
fn is_differential(tokens: &[Token], is_variable: &dyn Fn(&str) -> bool) -> bool {
    let Some(glued) = tokens.first().and_then(Token::name).and_then(|name| name.strip_prefix(DIFFERENTIALS)) else {
        return false;
    };
    let is_counted_variable = |name: &str| is_variable(name.trim_matches(|c: char| c.is_ascii_digit()));
    let names_variable = if glued.is_empty() {
        let next = 1 + exponent(&tokens[1..]).map_or(0, |(_, length)| length);
        tokens.get(next).and_then(Token::name).is_some_and(is_counted_variable)
    } else {
        glued.split('d').all(is_counted_variable)
    };
    names_variable && tokens.iter().all(|token| token.tok == Tok::Caret || !token.is_operator())
}
