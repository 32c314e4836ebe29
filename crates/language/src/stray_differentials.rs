//! Refuses a fraction of differentials that was not read as a derivative.
//!
//! Where `d` is a parameter, `\frac{2 dy}{dt}` would otherwise pass as arithmetic. Nobody means that, as the `d` cancels.

use crate::notation::{Notation, exponent};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Tok, Token, group_at, outer, span_of, tok_at};

/// The last is that of a material derivative.
const SIGNS: [&str; 3] = ["d", "∂", "D"];

/// No top of a derivative has more tokens.
const LONGEST_TOP: usize = 32;

const ADVICE: &str = "This is not a derivative that can be read. Write one as in `∂u/∂x` or `d²u/dx²`, with any factor or sign \
    in front of the fraction. Mixed derivatives are not supported.";

impl Notation<'_> {
    /// `rest` begins with the token that follows `before`.
    pub fn check_fraction(&self, before: &[Token], rest: &[Token]) -> Result<(), Refusal> {
        let Some((top, bottom, is_bracketed)) = sides(before, rest) else { return Ok(()) };
        let Some(sign) = SIGNS.into_iter().find(|sign| self.cancels(top, bottom, sign)) else { return Ok(()) };
        let seam = Span(bottom[0].span.0, bottom[0].span.0);
        let has_value = (self.is_name)(&sign.replace('∂', "d"));
        Err(refusal(span_of(top).to(span_of(bottom)), (has_value && is_bracketed).then_some((seam, "1*"))))
    }

    /// Whether the sign is a factor above and below. In `d(1)/d(t)` it is a function instead.
    fn cancels(&self, top: &[Token], bottom: &[Token], sign: &str) -> bool {
        let in_top = |tokens: &[Token]| self.holds_sign(&tokens[0], sign);
        let in_bottom = |tokens: &[Token]| self.begins_bottom(tokens, sign);
        let is_call = |tokens: &[Token]| tokens.get(1).is_some_and(Token::opens);
        has_factor(bottom, &in_bottom) && has_factor(top, &|tokens| in_top(tokens) && !is_call(tokens))
            || has_factor(bottom, &|tokens| in_bottom(tokens) && !is_call(tokens)) && has_factor(top, &in_top)
    }

    /// Whether this is the sign, or a word such as `dy` that means nothing as a whole.
    fn holds_sign(&self, token: &Token, sign: &str) -> bool {
        token.name().is_some_and(|word| word == sign || word.contains(sign) && !self.is_whole(word))
    }

    /// Whether `dt`, `rdr`, `dxdt`, `d t`, `d^2 t`, `d(2t)` or the like comes first.
    fn begins_bottom(&self, tokens: &[Token], sign: &str) -> bool {
        let Some(word) = tokens[0].name().filter(|_| self.holds_sign(&tokens[0], sign)) else { return false };
        // No material derivative is taken by a parameter, so `D L` is a product.
        let may_vary = |name: &str| sign != "D" || !(self.is_name)(name);
        if word == sign {
            let next = 1 + exponent(&tokens[1..]).map_or(0, |(_, length)| length);
            return match tok_at(tokens, next) {
                Some(Tok::Name(name)) => may_vary(name),
                other => matches!(other, Some(Tok::Function(_) | Tok::Open(_))),
            };
        }
        let mut names = word.split(sign).skip(1).map(|name| name.trim_matches(|c: char| c.is_ascii_digit()));
        names.all(|name| (self.is_variable)(name) && may_vary(name))
    }
}

/// `arithmetic` is the edit that would make it that, if it could be meant.
pub(crate) fn refusal(span: Span, arithmetic: Option<(Span, &str)>) -> Refusal {
    match arithmetic {
        Some((place, text)) => Refusal::new(Kind::Ambiguous, ADVICE).at(span).offer("No derivative", place, text),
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

/// The factors with which `tokens` end, as far back as nothing but `^` stands between them.
fn last_product(tokens: &[Token]) -> &[Token] {
    let mut depth = 0;
    let belongs = |token: &&Token| {
        depth += i32::from(token.closes()) - i32::from(token.opens());
        let separates = token.is_operator() || matches!(token.tok, Tok::Compare(_) | Tok::Comma | Tok::Semicolon);
        depth > 0 || depth == 0 && (token.tok == Tok::Caret || !separates)
    };
    &tokens[tokens.len() - tokens.iter().rev().take(LONGEST_TOP).take_while(belongs).count()..]
}

/// Whether `tokens` are a product, with a factor at which `begins` holds. An exponent or an argument is no factor.
fn has_factor(tokens: &[Token], begins: &dyn Fn(&[Token]) -> bool) -> bool {
    let is_sum = outer(tokens).skip(1).any(|(_, token)| matches!(token.tok, Tok::Plus | Tok::Minus));
    // A leading `1*` says that arithmetic is meant.
    if is_sum || matches!(tokens, [one, times, ..] if one.integer() == Some(1) && times.tok == Tok::Times) {
        return false;
    }
    outer(tokens).any(|(index, _)| {
        let before = tokens[..index].last().map(|token| &token.tok);
        match group_at(tokens, index) {
            _ if matches!(before, Some(Tok::Caret | Tok::Root | Tok::Function(_))) => false,
            Some((inner, _)) => !matches!(before, Some(Tok::Name(_))) && has_factor(inner, begins),
            None => begins(&tokens[index..]),
        }
    })
}
