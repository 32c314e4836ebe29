//! Rewrites the many notations for a derivative into two: primes after a name, and an operator before a bracket.

use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, span_of, tok_at, unwrapped};
use crate::unicode::greek_letter;
use crate::{Rules, builtin};

/// The signs of a differential. Only the first can also be a name, or a part of one.
pub(crate) const DIFFERENTIALS: [char; 2] = ['d', '∂'];

/// What the rewriting must know of the problem's names.
pub(crate) struct Notation<'a> {
    /// Whether `dt` can be the differential of a variable, given the `t`.
    pub is_variable: &'a dyn Fn(&str) -> bool,
    /// Whether `y^(4)` is a derivative, given the `y`, whether braces surround the `(4)`, and its place.
    pub raised_is_order: &'a dyn Fn(&str, bool, Span) -> bool,
    /// Whether the problem gives this word a meaning of its own.
    pub is_name: &'a dyn Fn(&str) -> bool,
    /// Whether this is an unknown or a defined function.
    pub is_function: &'a dyn Fn(&str) -> bool,
    pub rules: Rules,
}

/// The top of a Leibniz fraction, such as `m d^2 y(t)`.
struct Top {
    /// The word that holds the `d`.
    word: String,
    /// Letters typed against the `d`.
    factor: Option<Token>,
    order: usize,
    operand: Vec<Token>,
}

impl Notation<'_> {
    pub fn rewrite(&self, tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
        let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            let rest = &tokens[index..];
            if let Some((length, replacement)) = self.leibniz(rest)?.or_else(|| functional(rest)) {
                let span = span_of(&rest[..length]);
                let replacement = replacement.into_iter().enumerate();
                out.extend(replacement.map(|(k, new)| Token { span, spaced: k == 0 && token.spaced, ..new }));
                index += length;
            } else if let Some((length, order)) = self.raised(out.last(), rest) {
                out.push(Token { span: span_of(&rest[..length]), ..token.with(Tok::Prime(order)) });
                index += length;
            } else {
                self.check_fraction(&out, rest)?;
                out.push(token.clone());
                index += 1;
            }
        }
        Ok(out)
    }

    /// `^\prime`, `^{(4)}` or `^(4)`, as its length and order.
    fn raised(&self, base: Option<&Token>, tokens: &[Token]) -> Option<(usize, usize)> {
        if tokens[0].tok != Tok::Caret {
            return None;
        } else if let Some(&Tok::Prime(order)) = tok_at(tokens, 1) {
            return Some((2, order));
        }
        let (inner, end) = group_at(tokens, 1)?;
        let braced = tokens[1].tok == Tok::Open(Bracket::Curly);
        let [order] = (if braced { unwrapped(inner)? } else { inner }) else { return None };
        let roman = ["iii", "iv", "v", "vi"].iter().position(|&numeral| braced && order.is_word(&[numeral]));
        let order = order.integer().or(roman.map(|index| index + 3))?;
        (self.raised_is_order)(base?.name()?, braced, span_of(&tokens[..end])).then_some((end, order))
    }

    /// A Leibniz fraction at the start of `tokens`, as its length and what it stands for.
    fn leibniz(&self, tokens: &[Token]) -> Result<Option<(usize, Vec<Token>)>, Refusal> {
        let Some((top, variable, order, length)) = self.fraction(tokens) else { return Ok(None) };
        if self.is_quotient(&top, &variable) && (top.word != "d" || !is_operator(&top, tokens, length)) {
            return self.check_quotient(&top, &variable, tokens, length).map(|()| None);
        }
        if order < top.order && self.bottom(&tokens[length..]).is_some_and(|next| next.0 != variable) {
            return Err(crate::pde::mixed(span_of(&tokens[..=length])));
        } else if order != top.order {
            let message =
                format!("The top of this derivative has order {}, and the bottom has order {order}.", top.order);
            return Err(Refusal::new(Kind::Syntax, message).at(span_of(&tokens[..length])));
        }
        let token = |tok| tokens[0].with(tok);
        // Braces are never taken for the argument of what stands before them.
        let bracket = if self.rules == Rules::Present { Bracket::Curly } else { Bracket::Round };
        let enclosed = |inner: &[Token]| [&[token(Tok::Open(bracket))], inner, &[token(Tok::Close(bracket))]].concat();
        let has_chain = |name: &Token, point: &[Token]| match point {
            [only] if self.rules == Rules::Present => only.name().is_some_and(|argument| {
                argument != variable && (!name.name().is_some_and(self.is_function) || (self.is_function)(argument))
            }),
            _ => may_vary(point),
        };
        let (derive, by) = (token(Tok::Derive(order)), token(Tok::By(variable.clone())));
        let mut out = Vec::from_iter(top.factor);
        match &self.rewrite(&top.operand)?[..] {
            [] => out.extend([derive, by]),
            // `df(2t)/dt` calls for the chain rule, unless the point turns out to be fixed.
            operand @ [name, point @ ..]
                if name.name().is_some() && unwrapped(point).is_some_and(|point| has_chain(name, point)) =>
            {
                out.extend(enclosed(&[&[derive, by], operand].concat()));
            }
            [name, argument @ ..]
                if name.name().is_some() && (argument.is_empty() || unwrapped(argument).is_some()) =>
            {
                out.extend([Token { is_derived_whole: true, ..name.clone() }, token(Tok::Prime(order)), by]);
                out.extend_from_slice(argument);
            }
            operand => {
                let [open, close] = [Tok::Open(Bracket::Round), Tok::Close(Bracket::Round)].map(token);
                out.extend(enclosed(&[&[derive, by, open], operand, &[close]].concat()));
            }
        }
        Ok(Some((length, out)))
    }

    /// Whether a word is a name as it stands.
    pub fn is_whole(&self, word: &str) -> bool {
        (self.is_name)(word) || is_built_in(word)
    }

    /// `speed/dt` and `delta/dt` are quotients, and so is `dx/dt` where both are names. A value for `dt` alone changes nothing.
    fn is_quotient(&self, top: &Top, variable: &str) -> bool {
        let is_word = top.factor.is_some() || is_built_in(&top.word) || (self.is_name)(&format!("d{variable}"));
        is_word && self.is_whole(&top.word)
    }

    /// Refuses a quotient of names that is also the derivative of something that varies. It takes `length` tokens.
    fn check_quotient(&self, top: &Top, variable: &str, tokens: &[Token], length: usize) -> Result<(), Refusal> {
        let step = format!("d{variable}");
        let Some(bottom) = tokens[..length].iter().rfind(|token| token.is_word(&[&step])) else { return Ok(()) };
        let is_derivative = if top.word == "d" {
            let is_followed = matches!(tok_at(tokens, length), Some(Tok::Number(_)));
            (!top.operand.is_empty() || is_followed) && !(self.is_function)("d")
        } else {
            top.factor.is_none() && top.operand.first().and_then(Token::name).is_some_and(self.is_function)
        };
        if !is_derivative || !(self.is_name)(&step) {
            return Ok(());
        }
        let message = format!(
            "This could be a derivative, or a quotient with your `{step}`. For the derivative, give `{step}` another name."
        );
        let refusal = Refusal::new(Kind::Ambiguous, message).at(span_of(&tokens[..length]));
        Err(refusal.offer("No derivative", bottom.span, format!("(1*{step})")))
    }

    fn fraction(&self, tokens: &[Token]) -> Option<(Top, String, usize, usize)> {
        let whole_bottom = |index| {
            let (inner, end) = group_at(tokens, index)?;
            self.bottom(inner).filter(|found| found.2 == inner.len()).map(|(variable, order, _)| (variable, order, end))
        };
        if tokens[0].tok == Tok::Fraction {
            let (inner, end) = group_at(tokens, 1)?;
            let (variable, order, length) = whole_bottom(end)?;
            return Some((top(inner, true)?.0, variable, order, length));
        }
        let (top, end) = match group_at(tokens, 0) {
            // `(d/dt) y`
            Some((inner, end))
                if inner.iter().any(|token| matches!(token.tok, Tok::Divide | Tok::Fraction))
                    && inner.len() < 20
                    && !inner[0].opens() =>
            {
                let (top, variable, order, length) = self.fraction(inner)?;
                return (length == inner.len() && top.operand.is_empty() && top.factor.is_none())
                    .then_some((top, variable, order, end));
            }
            Some((inner, end)) => (top(inner, false).filter(|found| found.1 == inner.len())?.0, end),
            None => top(tokens, false)?,
        };
        tok_at(tokens, end).filter(|tok| **tok == Tok::Divide)?;
        let bare =
            || self.bottom(&tokens[end + 1..]).map(|(variable, order, length)| (variable, order, end + 1 + length));
        let (variable, order, length) = whole_bottom(end + 1).or_else(bare)?;
        Some((top, variable, order, length))
    }

    /// `dt`, `d t^2` or `dt2`, as the variable, the order and the length.
    fn bottom(&self, tokens: &[Token]) -> Option<(String, usize, usize)> {
        let glued = tokens.first()?.name()?.strip_prefix(DIFFERENTIALS)?;
        let (name, length) = if glued.is_empty() { (tokens.get(1)?.name()?, 2) } else { (glued, 1) };
        if (self.is_variable)(name) {
            let (order, more) = exponent(&tokens[length..]).unwrap_or((1, 0));
            return Some((name.into(), order, length + more));
        }
        let variable = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let order = name[variable.len()..].parse().ok()?;
        (self.is_variable)(variable).then(|| (variable.into(), order, length))
    }
}

/// The index after the prime at `start`, and after the variable and the point that belong to it.
pub(crate) fn end_of_derivative(tokens: &[Token], start: usize) -> usize {
    let signs = tokens[start..].iter().take_while(|token| matches!(token.tok, Tok::Prime(_) | Tok::By(_)));
    let end = start + signs.count();
    let is_above_the_bar = tokens.get(end).is_some_and(|open| open.span == tokens[end - 1].span);
    group_at(tokens, end).filter(|_| is_above_the_bar).map_or(end, |(_, end)| end)
}

/// The derivative that `signs` take of all the `parts` into which `word` has come apart.
pub(crate) fn derived_whole(parts: &[Token], signs: &[Token], word: &Token) -> Vec<Token> {
    let [open, close] = [Tok::Open(Bracket::Curly), Tok::Close(Bracket::Curly)].map(|tok| [word.with(tok)]);
    [&open[..], &open, parts, &close, signs, &close].concat()
}

/// Whether the fraction that takes `length` tokens shows by its form that its lone `d` acts on something.
fn is_operator(top: &Top, tokens: &[Token], length: usize) -> bool {
    let is_operand = |token: &Token| {
        let begins = matches!(token.tok, Tok::Name(_) | Tok::Open(_) | Tok::Function(_) | Tok::Fraction | Tok::Root);
        begins && !token.is_word(&["and", "or", "if", "then", "else", "for", "when", "otherwise", "mod"])
    };
    top.operand.first().is_some_and(|first| first.name().is_some()) || tokens.get(length).is_some_and(is_operand)
}

fn is_built_in(word: &str) -> bool {
    greek_letter(word).is_some() || builtin::function(word).is_some() || builtin::form(word).is_some()
}

fn may_vary(point: &[Token]) -> bool {
    point.len() > 1 && point.iter().any(|token| token.name().is_some()) && !point.iter().any(Token::is_equals)
}

/// `^2` or `^{2}`, as the number and the length.
pub(crate) fn exponent(tokens: &[Token]) -> Option<(usize, usize)> {
    tok_at(tokens, 0).filter(|tok| **tok == Tok::Caret)?;
    match group_at(tokens, 1) {
        Some(([order], end)) => Some((order.integer()?, end)),
        _ => Some((tokens.get(1)?.integer()?, 2)),
    }
}

/// The top of a Leibniz fraction and its length. With `braced`, the operand is all that follows.
fn top(tokens: &[Token], braced: bool) -> Option<(Top, usize)> {
    let first = tokens.first()?;
    let (factor, rest) = first.name()?.split_once(DIFFERENTIALS)?;
    let name = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let word = |text: &str| (!text.is_empty()).then(|| first.with(Tok::Name(text.into())));
    let (order, start) = match exponent(&tokens[1..]).filter(|_| rest.is_empty()) {
        Some((order, length)) => (order, 1 + length),
        None => (rest[..rest.len() - name.len()].parse().unwrap_or(1), 1),
    };
    let mut end = start + usize::from(name.is_empty() && tokens.get(start).is_some_and(|token| token.name().is_some()));
    end += usize::from(matches!(tok_at(tokens, end), Some(Tok::Prime(_))));
    end = if braced { tokens.len() } else { group_at(tokens, end).map_or(end, |(_, end)| end) };
    let operand = word(name).into_iter().chain(tokens[start..end].iter().cloned()).collect();
    Some((Top { word: first.name()?.into(), factor: word(factor), order, operand }, end))
}

/// Wolfram's `Derivative[2][y]` and Maple's `(D@@2)(y)`, as their length and `y''`.
fn functional(tokens: &[Token]) -> Option<(usize, Vec<Token>)> {
    let (order, end) = match group_at(tokens, usize::from(tokens[0].is_word(&["Derivative"])))? {
        ([order], end) if !tokens[0].opens() => (order, end),
        ([d, at, _, order], end) if d.is_word(&["D"]) && at.tok == Tok::AtSign => (order, end),
        _ => return None,
    };
    let ([name], end) = group_at(tokens, end)? else { return None };
    Some((end, vec![Token { is_derived_whole: true, ..name.clone() }, name.with(Tok::Prime(order.integer()?))]))
}
