//! Rewrites subscripts, `∂_x` and the Laplacian as the tokens that Leibniz's notation gives.

use super::is_time;
use super::variables::{leading_variables, subscripted};
use crate::dialect::derivative_names::{Derivative, Spelling, readings};
use crate::names::Names;
use crate::notation::{DIFFERENTIALS, derived_whole, end_of_derivative, exponent};
use crate::operators::derivative_or_factor;
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, span_of, split_items};

pub(super) struct Subscripts<'a> {
    pub unknown: &'a str,
    pub variables: &'a [String],
    /// Whether the text gives this very name a value.
    pub is_defined: &'a dyn Fn(&str) -> bool,
    /// Whether the `d` of DeepXDE's `dy_t` could be a factor.
    pub may_glue_d: bool,
}

impl Subscripts<'_> {
    pub fn rewrite(&self, tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
        let mut out = Vec::with_capacity(tokens.len());
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            if let Some((length, call)) = self.call(&tokens[index..])? {
                out.extend(call);
                index += length;
                continue;
            }
            let Some((length, toks)) = self.derivative(&tokens[index..])? else {
                out.push(token.clone());
                index += 1;
                continue;
            };
            let span = span_of(&tokens[index..index + length]);
            let parts = toks.into_iter().enumerate().map(|(k, tok)| Token::new(tok, span, k == 0 && token.spaced));
            index += length;
            if token.is_derived_whole {
                let end = end_of_derivative(tokens, index);
                out.extend(derived_whole(&parts.collect::<Vec<_>>(), &self.rewrite(&tokens[index..end])?, token));
                index = end;
            } else {
                out.extend(parts);
            }
        }
        Ok(out)
    }

    /// The length of a derivative at the start of `tokens`, and what it stands for.
    fn derivative(&self, tokens: &[Token]) -> Result<Option<(usize, Vec<Tok>)>, Refusal> {
        let Some(name) = tokens[0].name().filter(|name| !(self.is_defined)(name)) else { return Ok(None) };
        let span = tokens[0].span;
        if let Some(subscript) = name.strip_prefix(DIFFERENTIALS).and_then(|rest| rest.strip_prefix('_'))
            && let (variables, operand) = leading_variables(subscript, self.variables)
            && let Some(first) = variables.first()
        {
            let (power, length) = exponent(&tokens[1..]).filter(|_| operand.is_empty()).unwrap_or((1, 0));
            let mut toks = vec![Tok::Derive(order(&variables, span)?.saturating_mul(power)), Tok::By((*first).into())];
            toks.extend((!operand.is_empty()).then(|| Tok::Name(operand.into())));
            return Ok(Some((1 + length, toks)));
        }
        if let Some((stem, variables)) = subscripted(name, self.variables).filter(|own| own.0.ends_with(self.unknown)) {
            let order = order(&variables, span)?;
            let is_prefixed = stem.strip_prefix('d') == Some(self.unknown);
            if is_prefixed && self.may_glue_d {
                return Err(derivative_or_factor(&tokens[0]));
            }
            self.check_inner_d(stem, span)?;
            let stem = if is_prefixed { self.unknown } else { stem };
            return Ok(Some((1, vec![Tok::Name(stem.into()), Tok::Prime(order), Tok::By(variables[0].into())])));
        }
        if let Some((variable, order)) = spelt_out(name, self.unknown, self.variables) {
            return Ok(Some((1, vec![Tok::Name(self.unknown.into()), Tok::Prime(order), Tok::By(variable.into())])));
        }
        Ok(self.laplacian(name, tokens))
    }

    /// Julia's `Dxx(u)` at the start of `tokens`, as its length and what it stands for. It ends with its bracket.
    fn call(&self, tokens: &[Token]) -> Result<Option<(usize, Vec<Token>)>, Refusal> {
        let word = &tokens[0];
        let variables =
            word.name().filter(|name| !(self.is_defined)(name)).and_then(|name| called(name, self.variables));
        let Some((variables, (inner, end))) = variables.and_then(|own| Some((own, group_at(tokens, 1)?))) else {
            return Ok(None);
        };
        if (self.is_defined)("D") {
            let refusal = Refusal::new(
                Kind::Ambiguous,
                "This could be a derivative, which is written as in `u_x`, or a product with your `D`.",
            );
            let letter = Span(word.span.0, word.span.0 + 1);
            return Err(refusal.at(word.span).offer("A product", letter, "D*"));
        }
        let signs = [Tok::Prime(order(&variables, word.span)?), Tok::By(variables[0].into())];
        let place = Token { span: span_of(&tokens[..end]), ..word.clone() };
        Ok(Some((end, derived_whole(&self.rewrite(inner)?, &signs.map(|tok| place.with(tok)), &place))))
    }

    /// Refuses `udu_x`, whose `d` could be a factor or DeepXDE's.
    fn check_inner_d(&self, stem: &str, span: Span) -> Result<(), Refusal> {
        let factors = stem.strip_suffix(self.unknown).unwrap_or_default();
        if factors.len() > 1 && factors.ends_with('d') && (self.is_defined)("d") && !(self.is_defined)(factors) {
            let message =
                "This could hold a derivative such as `du_x`, or your `d` as a factor. Write * between its factors.";
            return Err(Refusal::new(Kind::Ambiguous, message).at(span));
        }
        Ok(())
    }

    /// The sum of the second derivatives in every variable but the time.
    fn laplacian(&self, name: &str, tokens: &[Token]) -> Option<(usize, Vec<Tok>)> {
        let (factor, operator) =
            name.rsplit_once('Δ').map_or(("", name), |(factor, rest)| (factor, &name[name.len() - rest.len() - 2..]));
        let unknown_at =
            |index: usize| tokens.get(index).filter(|token| token.is_word(&[self.unknown])).map(|_| index + 1);
        let is_free = !(self.is_defined)("Delta") && !(self.is_defined)("Δ");
        let mut length = match operator {
            "nabla" => unknown_at(1 + exponent(&tokens[1..]).filter(|own| own.0 == 2)?.1)?,
            "Delta" | "Δ" if is_free => unknown_at(1)?,
            _ => operator.strip_prefix('Δ').filter(|rest| *rest == self.unknown && is_free).map(|_| 1)?,
        };
        let is_variable =
            |item: &&[Token]| matches!(item, [only] if self.variables.iter().any(|own| only.is_word(&[own])));
        if let Some((_, end)) = group_at(tokens, length)
            .filter(|(inner, _)| split_items(inner).into_iter().filter(is_variable).count() == 2)
        {
            length = end;
        }
        let mut toks = Vec::from_iter((!factor.is_empty()).then(|| Tok::Name(factor.into())));
        for (k, variable) in self.variables.iter().filter(|name| !is_time(name)).enumerate() {
            toks.push(if k == 0 { Tok::Open(Bracket::Round) } else { Tok::Plus });
            toks.extend([Tok::Name(self.unknown.into()), Tok::Prime(2), Tok::By(variable.clone())]);
        }
        toks.push(Tok::Close(Bracket::Round));
        Some((length, toks))
    }
}

/// The variables of a word such as `Dxx`.
pub(super) fn called<'a>(word: &'a str, variables: &'a [String]) -> Option<Vec<&'a str>> {
    let (found, rest) = leading_variables(word.strip_prefix('D')?, variables);
    (rest.is_empty() && !found.is_empty()).then_some(found)
}

/// The variable and the order of a word such as `dudx` or `d2u_dx2`.
pub(super) fn spelt_out<'a>(word: &str, unknown: &str, variables: &'a [String]) -> Option<(&'a str, usize)> {
    let is_of_unknown = |own: &Derivative| own.spelling == Spelling::Leibniz && own.of == unknown;
    let in_variable =
        |variable: &'a String| Some((&**variable, readings(word, variable).into_iter().find(is_of_unknown)?.order));
    variables.iter().find_map(in_variable)
}

fn order(variables: &[&str], span: Span) -> Result<usize, Refusal> {
    if variables.iter().all(|name| *name == variables[0]) { Ok(variables.len()) } else { Err(mixed(span)) }
}

pub(crate) fn mixed(span: Span) -> Refusal {
    Refusal::new(Kind::Unsupported, "Mixed derivatives, in both variables at once, are not supported.").at(span)
}

/// Refuses `ux`, which programs write for `u_x`.
pub(super) fn check_glued(tokens: &[Token], names: &Names) -> Result<(), Refusal> {
    let is_glued = |pair: &&[Token]| names.is_unknown(&pair[0]) && names.is_variable(&pair[1]) && !pair[1].spaced;
    let Some(pair) = tokens.windows(2).find(is_glued) else { return Ok(()) };
    let seam = Span(pair[1].span.0, pair[1].span.0);
    let refusal = Refusal::new(Kind::Ambiguous, "This could be a derivative or a product.").at(span_of(pair));
    Err(refusal.offer("A derivative", seam, "_").offer("A product", seam, "*"))
}
