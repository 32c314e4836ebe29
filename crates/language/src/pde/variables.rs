//! Finds whether a text is a partial differential equation, and what its variables and its unknown are.

use super::notation::called;
use crate::dialect::derivative_names::{Spelling, readings};
use crate::interval::Interval;
use crate::names::key;
use crate::pde::is_time;
use crate::refusal::{Kind, Refusal, Span};
use crate::statement::{Relation, Statements};
use crate::token::{Bracket, Tok, Token, group_at, split_items, tok_at};
use crate::{builtin, notation};

/// A subscript of these letters is taken for a derivative even where their intervals are missing.
const USUAL: [&str; 4] = ["x", "y", "z", "t"];

/// Writes `x, y in [0, 1]`, `(x, y) in [0, 1]^2` and `(x, t) in [0, 1] × [0, 2]` as two statements.
pub(super) fn with_single_intervals(tokens: &[Token]) -> Vec<Token> {
    let mut out = Vec::with_capacity(tokens.len());
    let mut index = 0;
    while index < tokens.len() {
        let begins = out.last().is_none_or(|last: &Token| !last.is_equals() && !last.is_operator());
        let (written, end) =
            shared_interval(tokens, index).filter(|_| begins).unwrap_or((vec![tokens[index].clone()], index + 1));
        out.extend(written);
        index = end;
    }
    out
}

fn shared_interval(tokens: &[Token], start: usize) -> Option<(Vec<Token>, usize)> {
    let is_bracketed = tok_at(tokens, start) == Some(&Tok::Open(Bracket::Round));
    let names = start + usize::from(is_bracketed);
    let [first, comma, second] = tokens.get(names..names + 3)? else { return None };
    let word = names + 3 + usize::from(is_bracketed);
    let follows_value = !is_bracketed
        && start > 0
        && !matches!(tokens[start - 1].tok, Tok::Newline | Tok::Semicolon | Tok::Comma | Tok::Gap | Tok::Row);
    if first.name().and(second.name()).is_none()
        || comma.tok != Tok::Comma
        || tok_at(tokens, word) != Some(&Tok::In)
        || follows_value
    {
        return None;
    }
    let middle = group_at(tokens, word + 1)?.1;
    let own = &tokens[word..middle];
    let is_product = tokens.get(middle).is_some_and(|sign| sign.tok == Tok::Times || sign.is_word(&["x"]));
    let (other, end) =
        match (group_at(tokens, middle + 1).filter(|_| is_product), notation::exponent(&tokens[middle..])) {
            (Some((_, end)), _) => ([&tokens[word..=word], &tokens[middle + 1..end]].concat(), end),
            (_, Some((2, length))) => (own.to_vec(), middle + length),
            _ => (own.to_vec(), middle),
        };
    Some(([std::slice::from_ref(first), own, &[comma.with(Tok::Semicolon), second.clone()], &other].concat(), end))
}

/// The name before a subscript that is made of these variables, and each variable in the subscript.
pub(super) fn subscripted<'a>(name: &'a str, variables: &'a [String]) -> Option<(&'a str, Vec<&'a str>)> {
    let (stem, subscript) = name.rsplit_once('_')?;
    let (found, rest) = leading_variables(subscript, variables);
    (rest.is_empty() && !found.is_empty()).then_some((stem, found))
}

/// The variables with which a word begins, and the rest of it.
pub(super) fn leading_variables<'a>(mut word: &'a str, variables: &'a [String]) -> (Vec<&'a str>, &'a str) {
    let mut found = Vec::new();
    while let Some((variable, rest)) = variables.iter().find_map(|own| Some((own, word.strip_prefix(&**own)?))) {
        found.push(&**variable);
        word = rest;
    }
    (found, word)
}

/// Whether a subscript makes this an operator, as in `∂_x`.
fn is_operator(stem: &str) -> bool {
    stem.strip_prefix(notation::DIFFERENTIALS) == Some("")
}

fn tokens(relations: &[Relation]) -> impl Iterator<Item = &Token> {
    relations.iter().flat_map(|relation| relation.left.iter().chain(&relation.right))
}

/// The names that have an interval or a derivative, if the text is meant as a partial differential equation.
pub(super) fn candidates(Statements { relations, intervals, .. }: &Statements) -> Option<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    let mut add =
        |name: &str| names.extend(Some(name.to_owned()).filter(|_| !names.iter().any(|own| key(own) == key(name))));
    let with_interval: Vec<String> =
        intervals.iter().filter_map(|own| Some(own.variable.as_ref()?.name()?.to_owned())).collect();
    with_interval.iter().for_each(|name| add(name));
    let known: Vec<String> = with_interval.iter().cloned().chain(USUAL.map(String::from)).collect();
    let has_stem = |stem: &str| {
        let others = tokens(relations).filter_map(Token::name).filter(|name| name.split('_').next() == Some(stem));
        is_operator(stem) || others.take(200).any(|name| name == stem)
    };
    let is_spelt_out = |name: &str| {
        let mut readings = with_interval.iter().flat_map(|variable| readings(name, variable));
        readings.any(|own| own.spelling == Spelling::Leibniz) || called(name, &with_interval).is_some()
    };
    let mut has_derivative = false;
    for token in tokens(relations).take(2000) {
        let found = match &token.tok {
            Tok::By(name) => vec![&**name],
            Tok::Name(name) => subscripted(name, &known)
                .filter(|own| own.1.len() > 1 || has_stem(own.0))
                .map(|own| own.1)
                .unwrap_or_default(),
            _ => Vec::new(),
        };
        has_derivative |= !found.is_empty()
            || token.is_word(&["nabla", "Delta"])
            || token.name().is_some_and(|name| name.starts_with('Δ') || is_spelt_out(name));
        found.into_iter().for_each(&mut add);
    }
    let sides = relations.iter().flat_map(|relation| [&relation.left, &relation.right]);
    let is_plain_prime = |side: &[Token], k: usize| {
        matches!(side[k].tok, Tok::Prime(_)) && !matches!(tok_at(side, k + 1), Some(Tok::By(_)))
    };
    let has_prime = sides.clone().any(|side| (0..side.len()).any(|k| is_plain_prime(side, k)));
    // `dy/dx` with an interval for `t` is a slip in an ordinary equation.
    let has_pair = sides.clone().any(|side| (0..side.len()).any(|k| pair_after(side, k).is_some()));
    let has_subscript = tokens(relations).filter_map(Token::name).any(|name| subscripted(name, &known).is_some());
    (names.len() > 1 && has_derivative && !has_prime && (has_pair || has_subscript || with_interval.len() > 1))
        .then_some(names)
}

/// The items in the bracket after a name that is no built-in function, if there are several.
fn pair_after(tokens: &[Token], index: usize) -> Option<Vec<&[Token]>> {
    let is_own = |name: &&str| builtin::function(name).is_none() && builtin::form(name).is_none();
    tokens[index].name().filter(is_own)?;
    Some(split_items(group_at(tokens, index + 1)?.0)).filter(|items| items.len() > 1)
}

/// One interval for each of two variables, in the order of the unknown's brackets. `end` is the end of the text.
pub(super) fn intervals(
    statements: &Statements,
    names: &[String],
    unknown: &str,
    end: Span,
) -> Result<[Interval; 2], Refusal> {
    let name = |interval: &Interval| interval.variable.as_ref().and_then(Token::name).map(key);
    if let Some(nameless) = statements.intervals.iter().find(|interval| name(interval).is_none()) {
        return Err(Refusal::new(Kind::Interval, "Say whose interval this is, as in `x in [0, 1]`.").at(nameless.span));
    }
    let merged = |variable: &String| {
        let mut own = statements.intervals.iter().filter(|interval| name(interval) == Some(key(variable)));
        let example = format!("{variable} in [0, 1]");
        let missing =
            Refusal::new(Kind::Interval, format!("`{variable}` has no interval. Add one such as `{example}`."));
        let first = own.next().ok_or_else(|| missing.offer(format!("Add {example}"), end, format!("\n{example}")))?;
        own.try_fold(first.clone(), with_ends_of)
    };
    let has_no_interval = |own: &str| !statements.intervals.iter().any(|interval| name(interval) == Some(key(own)));
    let is_normal = |token: &&Token| matches!(&token.tok, Tok::By(own) if own == "n" && has_no_interval(own));
    if let Some(normal) = tokens(&statements.relations).find(is_normal) {
        let message =
            "Write the outward slope with its variable: `u_x` at the upper end of x, and `-u_x` at the lower.";
        return Err(Refusal::new(Kind::Unsupported, message).at(normal.span));
    }
    let [first, second] = names else {
        let message =
            format!("This has {} variables ({}). Equations in two are supported.", names.len(), names.join(", "));
        let place = statements.intervals.get(2).map(|third| third.span).unwrap_or_default();
        return Err(Refusal::new(Kind::Unsupported, message).at(place));
    };
    let mut found = [merged(first)?, merged(second)?];
    let place_of_first = |items: Vec<&[Token]>| {
        let is = |item: &[Token], name: &str| matches!(item, [only] if only.name().map(key) == Some(key(name)));
        let place = |name: &str| items.iter().position(|item| is(item, name));
        place(first).or(place(second).map(|other| usize::from(other == 0)))
    };
    let sides = statements.relations.iter().flat_map(|relation| [&relation.left, &relation.right]);
    let is_unknown = |token: &Token| token.name().is_some_and(|name| name.split('_').next() == Some(unknown));
    let mut brackets =
        sides.flat_map(|side| (0..side.len()).filter(|&k| is_unknown(&side[k])).filter_map(|k| pair_after(side, k)));
    let is_usually_second = (is_time(first), first) > (is_time(second), second);
    if brackets.find_map(place_of_first).map_or(is_usually_second, |place| place > 0) {
        found.reverse();
    }
    Ok(found)
}

/// Textbooks repeat an interval, or half of it, beside each condition.
fn with_ends_of(mut interval: Interval, other: &Interval) -> Result<Interval, Refusal> {
    for (end, given) in interval.ends.iter_mut().zip(&other.ends).filter(|(_, given)| !given.is_empty()) {
        if !end.is_empty() && !end.iter().map(|token| &token.tok).eq(given.iter().map(|token| &token.tok)) {
            let message = "This is a second, different interval for this variable. A condition holds on a whole edge: write \
                           cases as in `if(x < 1, a, b)`.";
            return Err(Refusal::new(Kind::Interval, message).at(other.span));
        }
        end.clone_from(given);
    }
    Ok(interval)
}

/// The name of a definition such as `k = 2` or `f(x, t) = ...`, and the names of its arguments.
pub(super) fn defined<'a>(relation: &'a Relation, relations: &[Relation]) -> Option<(&'a str, Vec<&'a str>)> {
    let name = relation.left.first()?.name().filter(|_| relation.at.is_none())?;
    if relation.left.len() == 1 {
        return Some((name, Vec::new()));
    }
    let (inner, _) = group_at(&relation.left, 1).filter(|(_, end)| *end == relation.left.len())?;
    let has_value = |name: &str| {
        ["pi", "e"].contains(&&*key(name))
            || relations
                .iter()
                .any(|other| matches!(&other.left[..], [only] if only.name().map(key) == Some(key(name))))
    };
    let argument = |item: &'a [Token]| item.first()?.name().filter(|name| item.len() == 1 && !has_value(name));
    Some((name, split_items(inner).into_iter().map(argument).collect::<Option<_>>()?))
}

/// The name that has conditions, or else the shortest one that has a derivative.
pub(super) fn unknown(relations: &[Relation], variables: &[String]) -> Result<(String, Span), Refusal> {
    let stem = |name: &str| subscripted(name, variables).map_or(name, |own| own.0).to_owned();
    let mut derived: Vec<(String, Span)> = Vec::new();
    let mut conditioned: Vec<(String, Span)> = Vec::new();
    let definitions: Vec<_> = relations.iter().filter_map(|relation| defined(relation, relations)).collect();
    for (relation, side) in
        relations.iter().flat_map(|relation| [(relation, &relation.left), (relation, &relation.right)])
    {
        for (k, token) in side.iter().enumerate() {
            let Some(name) = token.name() else { continue };
            let is_derived = stem(name) != name || matches!(tok_at(side, k + 1), Some(Tok::Prime(_)));
            derived.extend(is_derived.then(|| (stem(name), token.span)).filter(|own| !is_operator(&own.0)));
            let is_on_line = pair_after(side, k).is_some_and(|items| {
                items.iter().any(|item| !matches!(item, [only] if variables.iter().any(|own| only.is_word(&[own]))))
            });
            let is_alone = relation.at.is_some() && relation.left.len() == 1 && std::ptr::eq(side, &relation.left);
            let is_function = definitions.iter().any(|(own, arguments)| *own == name && !arguments.is_empty());
            if (is_on_line && !is_function || is_alone) && !conditioned.iter().any(|own| own.0 == stem(name)) {
                conditioned.push((stem(name), token.span));
            }
        }
    }
    // The shortest name counts, as in `2ku(1, t)` the `k` is a factor.
    let length = |own: &&(String, Span)| own.0.len();
    let none = || Refusal::new(Kind::Syntax, "No unknown could be found. Give it conditions, as in `u(0, t) = 0`.");
    let has_derivative = |name: &&(String, Span)| derived.iter().any(|own| own.0.ends_with(&name.0));
    let first = (conditioned.iter().filter(has_derivative).min_by_key(length))
        .or(conditioned.iter().min_by_key(length))
        .or(derived.iter().min_by_key(length))
        .ok_or_else(none)?;
    let is_used = |name: &str| tokens(relations).any(|token| token.is_word(&[name]));
    let is_defined = |name: &str| definitions.iter().any(|own| own.0 == name);
    let is_other = |(name, _): &&(String, Span)| !name.ends_with(&first.0) && is_used(name) && !is_defined(name);
    match derived.iter().find(is_other) {
        Some((other, span)) => {
            let message = format!(
                "This has two unknowns, {} and {other}. Systems of partial differential equations are not supported.",
                first.0
            );
            Err(Refusal::new(Kind::Unsupported, message).at(*span))
        }
        None => Ok(first.clone()),
    }
}
