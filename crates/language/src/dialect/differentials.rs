//! An equation between differentials, as in `y dx + x dy = 0`. It is divided by the variable's differential.

use std::collections::HashSet;

use super::statements::{find_variable, replace_between, replace_runs};
use crate::layout::is_connective;
use crate::notation::DIFFERENTIALS;
use crate::token::{Tok, Token, find_outer, outer, split_outer};

pub(super) fn rewrite(tokens: &[Token]) -> Vec<Token> {
    if !tokens.iter().filter_map(Token::name).any(|name| name.contains(DIFFERENTIALS)) {
        return tokens.to_vec();
    }
    let Some(variable) = find_variable(tokens) else { return tokens.to_vec() };
    let applied = tokens.windows(2).filter(|pair| pair[1].opens()).filter_map(|pair| pair[0].name());
    let names = Names { functions: applied.collect(), variable };
    if is_defined(tokens, "d") || is_defined(tokens, &format!("d{}", names.variable)) {
        return tokens.to_vec();
    }
    replace_between(tokens, separates, |statement| names.divided(statement))
}

fn separates(token: &Token) -> bool {
    matches!(token.tok, Tok::Newline | Tok::Semicolon | Tok::Comma | Tok::Gap | Tok::Row) || is_connective(token)
}

/// Whether the name is given a value that holds no differential.
fn is_defined(tokens: &[Token], name: &str) -> bool {
    let has_no_d = |value: &[Token]| value.iter().filter_map(Token::name).all(|name| !name.contains(DIFFERENTIALS));
    let defines = |statement: &&[Token]| matches!(statement, [own, equals, value @ ..] if own.is_word(&[name]) && equals.is_equals() && has_no_d(value));
    split_outer(tokens, &separates).iter().any(defines)
}

struct Names<'a> {
    variable: String,
    /// Those with a bracket after them somewhere, as an unknown has in its condition.
    functions: HashSet<&'a str>,
}

impl Names<'_> {
    /// `None` unless each term holds exactly one differential, and some term the variable's.
    fn divided(&self, statement: &[Token]) -> Option<Vec<Token>> {
        find_outer(statement, &Token::is_equals)?;
        let mut tokens = replace_runs(statement, |rest| self.separated(rest));
        let mut places = Vec::new();
        let mut start = 0;
        let ends_term = |&(index, token): &(usize, &Token)| {
            let is_sign = index == 0 || tokens[index - 1].is_operator();
            token.is_equals() || matches!(token.tok, Tok::Plus | Tok::Minus) && !is_sign
        };
        for end in outer(&tokens).filter(ends_term).map(|(index, _)| index).chain([tokens.len()]) {
            let term = &tokens[start..end];
            if !term.iter().all(|token| token.integer() == Some(0)) {
                places.push(start + only_differential(term)?);
            }
            start = end + 1;
        }
        let is_variable = |place: usize| tokens[place + 1].is_word(&[&self.variable]);
        let of_variable: Vec<bool> = places.iter().map(|&place| is_variable(place)).collect();
        if !of_variable.contains(&true) || !of_variable.contains(&false) || places.len() > crate::MAX_DEPTH {
            return None;
        }
        for (place, is_variable) in places.into_iter().zip(of_variable).rev() {
            let name = tokens[place + 1].clone();
            let follows_factor = place > 0
                && !(tokens[place - 1].is_operator() || tokens[place - 1].is_equals() || tokens[place - 1].opens());
            let has_bracket_next = tokens.get(place + 2).is_some_and(Token::opens);
            let quotient =
                if is_variable { vec![Tok::Number("1".into())] } else { vec![name.tok.clone(), Tok::Prime(1)] };
            let toks = follows_factor
                .then_some(Tok::Times)
                .into_iter()
                .chain(quotient)
                .chain(has_bracket_next.then_some(Tok::Times));
            tokens.splice(place..place + 2, toks.map(|tok| Token { spaced: true, ..name.with(tok) }));
        }
        Some(tokens)
    }

    /// Writes `dy`, `d y` and the end of `xdy` as the operator `Derive` and a name.
    fn separated(&self, tokens: &[Token]) -> Option<(usize, Vec<Token>)> {
        let (factor, glued) = tokens[0].name()?.rsplit_once(DIFFERENTIALS)?;
        let (name, length) = if glued.is_empty() { (tokens.get(1)?.name()?, 2) } else { (glued, 1) };
        if name != self.variable && !self.functions.contains(name) {
            return None;
        }
        let factor = (!factor.is_empty()).then(|| Tok::Name(factor.into()));
        let toks = factor.into_iter().chain([Tok::Derive(1), Tok::Name(name.into())]);
        Some((length, toks.map(|tok| tokens[0].with(tok)).collect()))
    }
}

/// The place of a term's one differential, if that is a factor of the term or all that stands above a fraction's bar.
fn only_differential(term: &[Token]) -> Option<usize> {
    let mut places = (0..term.len()).filter(|&place| term[place].tok == Tok::Derive(1));
    let place = places.next().filter(|_| places.next().is_none())?;
    let is_top = place > 1 && term[place - 2].tok == Tok::Fraction && term.get(place + 2).is_some_and(Token::closes);
    let factor = if is_top { place - 2 } else { place };
    let is_bound = factor > 0 && matches!(term[factor - 1].tok, Tok::Divide | Tok::Caret)
        || term.get(place + 2).is_some_and(|next| matches!(next.tok, Tok::Caret | Tok::Prime(_)));
    (!is_bound && outer(term).any(|(index, _)| index == factor)).then_some(place)
}
