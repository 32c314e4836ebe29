//! Finds the derivatives that are written as words, which takes knowing how the problem uses its names.

use crate::dialect::derivative_names::{self, Derivative, Spelling};
use crate::names::{Meaning, Names, key};
use crate::notation::exponent;
use crate::refusal::{Kind, Refusal, Span};
use crate::shapes::{Keys, assigned, assigned_name, conditioned, differentiated, own_names, sides, sides_mut};
use crate::statement::{Relation, Statements};
use crate::token::{Tok, Token, find_outer, group_at, tok_at};

/// What decides whether a word such as `Dy` or `dydt` is a derivative, or a name of its own.
struct Usage<'a> {
    variable: &'a str,
    assigned: Keys,
    conditioned: Keys,
    primed: Keys,
    /// Every name in the text.
    present: Keys,
    /// Whether `dy` can be a derivative. Beside any other notation for one, it is `d` times `y`.
    has_bare_derivatives: bool,
}

impl<'a> Usage<'a> {
    fn new(relations: &[Relation], variable: &'a str) -> Self {
        let assigned = assigned(relations);
        let words = || sides(relations).flatten().filter_map(Token::name);
        let with_conditions = relations.iter().filter_map(|relation| conditioned(relation, variable, &assigned));
        let mut usage = Self {
            variable,
            conditioned: with_conditions.filter_map(Token::name).map(key).collect(),
            primed: sides(relations).flat_map(differentiated).filter_map(Token::name).map(key).collect(),
            present: words().map(key).collect(),
            assigned,
            has_bare_derivatives: false,
        };
        let stands_on_both_sides = |relation: &Relation| {
            assigned_name(relation).is_some_and(|name| relation.right.iter().any(|token| token.is_word(&[name])))
        };
        usage.has_bare_derivatives = usage.primed.is_empty()
            && !usage.present.contains("d")
            && !usage.present.contains("D")
            && words().all(|word| usage.derivative(word).is_none())
            && !relations.iter().any(stands_on_both_sides);
        usage
    }

    fn derivative<'w>(&self, word: &'w str) -> Option<Derivative<'w>> {
        let fits = |Derivative { of, spelling, .. }: &Derivative| {
            let (own, of) = (key(word), key(of));
            let has_condition = self.conditioned.contains(&of);
            // Conditions on its derivatives alone leave a name without one.
            let may_be_unknown = self.primed.is_empty() && self.present.contains(&of) && !self.assigned.contains(&of);
            let is_own = self.primed.contains(&own) || self.assigned.contains(&own) && self.primed.contains(&of);
            !is_own
                && match spelling {
                    Spelling::Operator => has_condition && !self.assigned.contains("D"),
                    Spelling::Suffix => has_condition,
                    Spelling::Leibniz => has_condition || may_be_unknown,
                    Spelling::Bare => has_condition && self.has_bare_derivatives,
                }
        };
        derivative_names::readings(word, self.variable).into_iter().find(fits)
    }

    /// Refuses `dy_t` where it could be `d*y_t`.
    fn check_factor_d(&self, relations: &[Relation]) -> Result<(), Refusal> {
        if !may_glue_d(relations) {
            return Ok(());
        }
        let is_suffixed = |word: &str| self.derivative(word).is_some_and(|own| own.spelling == Spelling::Suffix);
        let is_doubtful =
            |word: &str| self.derivative(word).is_some() && word.strip_prefix('d').is_some_and(is_suffixed);
        let doubtful = sides(relations).flatten().find(|token| token.name().is_some_and(is_doubtful));
        doubtful.map_or(Ok(()), |word| Err(derivative_or_factor(word)))
    }
}

/// Whether `d` has a value, and could be typed against a derivative. Whoever writes `d*dy_xx` does not do that.
pub(crate) fn may_glue_d(relations: &[Relation]) -> bool {
    let is_prefixed = |word: &str| word.starts_with('d') && word.find('_').is_some_and(|place| place > 1);
    let is_apart = |tokens: &[Token]| {
        let next = tokens[1..].iter().take(2).find(|token| token.tok != Tok::Times);
        tokens[0].is_word(&["d"]) && next.and_then(Token::name).is_some_and(is_prefixed)
    };
    own_names(relations).contains("d") && !sides(relations).any(|side| (0..side.len()).any(|k| is_apart(&side[k..])))
}

/// The refusal of a word such as `dy_t`.
pub(crate) fn derivative_or_factor(word: &Token) -> Refusal {
    let letter = Span(word.span.0, word.span.0 + 1);
    let refusal = Refusal::new(Kind::Ambiguous, "This could be a derivative, or your `d` times a derivative.");
    refusal.at(word.span).offer("The derivative", letter, "").offer("d times it", letter, "d*")
}

/// Where `D` or `d` has a value, refuses the products with it that programs write for a derivative: `Dy(0)`,
/// `D[1](u)(0, t)` and their like in a condition that has no other derivative, and `d*dy`. The words must have been taken apart.
pub(crate) fn check_operator_or_factor(relation: &Relation, names: &Names) -> Result<(), Refusal> {
    let is_sign =
        |token: &Token| matches!(token.tok, Tok::Prime(_) | Tok::Derive(_)) || token.is_word(&["diff", "Derivative"]);
    let is_plain = !relation.left.iter().chain(&relation.right).any(is_sign);
    let has_value = |name: &str| matches!(names.meaning(name), Some(Meaning::Definition(_)));
    for side in [&relation.left, &relation.right] {
        for (index, letter) in side.iter().enumerate() {
            if !letter.is_word(&["d", "D"]) || !letter.name().is_some_and(has_value) {
                continue;
            }
            let is_repeated =
                side[..index].iter().rfind(|own| own.tok != Tok::Times).is_some_and(|own| own.tok == letter.tok);
            let rest = &side[index + 1..];
            let factors = &rest[..find_outer(rest, &Token::is_operator).unwrap_or(rest.len())];
            let is_arithmetic =
                group_at(rest, 0).is_some_and(|(inner, _)| find_outer(inner, &Token::is_operator).is_some());
            let is_glued = factors.first().is_some_and(|next| !next.spaced) && !is_arithmetic;
            let is_doubtful =
                |place: &usize| is_plain || is_repeated && *place == 0 && !factors.get(1).is_some_and(is_sign);
            let unknown = factors.iter().position(|token| names.is_unknown(token));
            if let Some(last) = unknown.filter(|place| is_glued && is_doubtful(place)).map(|place| &factors[place]) {
                let sign = letter.name().unwrap_or_default();
                let message = format!(
                    "This could be a derivative, or a product with your `{sign}`. Write a derivative as in `y'` or `u_x`."
                );
                let seam = Span(letter.span.1, letter.span.1);
                return Err(Refusal::new(Kind::Ambiguous, message).at(letter.span.to(last.span)).offer(
                    "A product",
                    seam,
                    "*",
                ));
            }
        }
    }
    Ok(())
}

/// Rewrites `D^2 y`, and the words that stand for a derivative.
pub(crate) fn unify_operators(statements: &mut Statements, variable: &str) -> Result<(), Refusal> {
    let usage = Usage::new(&statements.relations, variable);
    usage.check_factor_d(&statements.relations)?;
    let is_operator = !usage.assigned.contains("D") && !usage.conditioned.contains("D");
    for side in sides_mut(statements) {
        let mut out = Vec::with_capacity(side.len());
        let mut index = 0;
        while let Some(token) = side.get(index) {
            index += 1;
            let (order, length) = exponent(&side[index..]).unwrap_or((1, 0));
            let has_operand = side.get(index + length).is_some_and(|next| next.name().is_some());
            // In `D y''`, the `D` is a coefficient that was never given a value.
            let is_primed = matches!(tok_at(side, index + length + 1), Some(Tok::Prime(_)));
            if token.is_word(&["D"]) && is_operator && has_operand && !is_primed {
                out.extend([token.with(Tok::Derive(order)), token.with(Tok::By(variable.into()))]);
                index += length;
            } else if let Some(Derivative { of, order, .. }) = token.name().and_then(|word| usage.derivative(word)) {
                out.extend([token.with(Tok::Name(of.into())), token.with(Tok::Prime(order))]);
            } else {
                out.push(token.clone());
            }
        }
        *side = out;
    }
    Ok(())
}
