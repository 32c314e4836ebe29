//! Finds the variable, the unknowns and the definitions from the shapes of the statements.

use std::cell::Cell;
use std::collections::HashSet;

use crate::interval::{self, Interval};
use crate::names::{Definition, Meaning, Names, key};
use crate::notation::Notation;
use crate::refusal::{Kind, Refusal, Span};
use crate::statement::{Relation, Statements};
use crate::token::{Bracket, Tok, Token, group_at, split_items, tok_at, unwrapped};
use crate::unicode::greek_letter;
use crate::{MAX_WORK, builtin};

/// The statements with their names known and their derivatives in one notation.
pub(crate) struct Survey {
    pub names: Names,
    /// Equations and conditions.
    pub relations: Vec<Relation>,
    pub exact: Vec<Relation>,
    pub interval: Option<Interval>,
}

type Keys = HashSet<String>;

/// With `raised_orders`, `y^(2)` is a derivative; the place of the first one comes back too.
pub(crate) fn survey(mut statements: Statements, raised_orders: bool) -> (Result<Survey, Refusal>, Option<Span>) {
    let raised = Cell::new(None);
    let survey = take_interval(&mut statements).and_then(|interval| {
        let variable = interval.as_ref().and_then(|interval| interval.variable.as_ref()?.name()).map(String::from);
        unify_derivatives(&mut statements, variable.as_deref(), raised_orders.then_some(&raised))?;
        let variable = variable.unwrap_or_else(|| guess_variable(&statements.relations));
        classify(statements, variable, interval)
    });
    (survey, raised.get())
}

fn sides(relations: &[Relation]) -> impl Iterator<Item = &[Token]> {
    relations.iter().flat_map(|relation| [&relation.left[..], &relation.right])
}

fn sides_mut(statements: &mut Statements) -> impl Iterator<Item = &mut Vec<Token>> {
    statements
        .relations
        .iter_mut()
        .chain(&mut statements.exact)
        .flat_map(|relation| [&mut relation.left, &mut relation.right])
}

/// The name in `name = ...`.
fn assigned_name(relation: &Relation) -> Option<&str> {
    if let ([name], None) = (&relation.left[..], &relation.at) { name.name() } else { None }
}

fn assigned(relations: &[Relation]) -> Keys {
    relations.iter().filter_map(assigned_name).map(key).collect()
}

fn take_interval(statements: &mut Statements) -> Result<Option<Interval>, Refusal> {
    let Statements { relations, intervals, .. } = statements;
    // `u'' = f in (0, 1)`
    intervals.extend(relations.iter_mut().filter(|relation| relation.left.len() > 1).filter_map(|r| r.range.take()));
    if intervals.is_empty() {
        let is_interval = |r: &Relation, name| assigned_name(r) == Some(name) && interval::ends(&r.right).is_some();
        if let Some(index) = ["t", "x"].iter().find_map(|name| relations.iter().position(|r| is_interval(r, name))) {
            let Relation { mut left, right, span, .. } = relations.remove(index);
            intervals.extend(interval::ends(&right).map(|ends| Interval { variable: left.pop(), span, ..ends }));
        }
    }
    let mut intervals = intervals.drain(..);
    let Some(mut first) = intervals.next() else { return Ok(None) };
    for other in intervals {
        let name = |interval: &Interval| interval.variable.as_ref().and_then(Token::name).map(key);
        let overlap = first.ends.iter().zip(&other.ends).any(|(a, b)| !a.is_empty() && !b.is_empty());
        if overlap || name(&first) != name(&other) {
            let message = "This is a second interval. A problem has one; give a parameter a range as in \
                           `k = 2 in [0, 10]`, and write cases as in `if(t < 1, a, b)`.";
            return Err(Refusal::new(Kind::Interval, message).at(other.span));
        }
        first.ends.iter_mut().zip(other.ends).for_each(|(end, given)| end.extend(given));
    }
    Ok(Some(first))
}

fn is_letter(name: &str) -> bool {
    name.chars().count() == 1 || greek_letter(name).is_some()
}

fn unify_derivatives(
    statements: &mut Statements,
    variable: Option<&str>,
    raised: Option<&Cell<Option<Span>>>,
) -> Result<(), Refusal> {
    let assigned = assigned(&statements.relations);
    let pairs = sides(&statements.relations).flat_map(|side| side.windows(2));
    let primed: Keys =
        pairs.filter(|pair| matches!(pair[1].tok, Tok::Prime(_))).filter_map(|pair| pair[0].name().map(key)).collect();
    let notation = Notation {
        is_variable: &|name| {
            let differential = key(&format!("d{name}"));
            (is_letter(name) || variable == Some(name))
                && !assigned.contains(&differential)
                && !primed.contains(&differential)
        },
        raised_is_order: &|name, braced, span| {
            let (name, variable) = (key(name), key(variable.unwrap_or("t")));
            let is_other = name == variable || assigned.contains(&name) || name == "e" || name == "pi";
            let can_be = !is_other && builtin::function(&name).is_none();
            let plain = raised.filter(|_| can_be && !braced && !name.ends_with(&variable));
            plain.inspect(|first| first.set(first.get().or(Some(span)))).is_some() || can_be && braced
        },
    };
    for side in sides_mut(statements) {
        *side = notation.rewrite(side)?;
    }
    Ok(())
}

/// The variable of a problem whose interval does not name it.
fn guess_variable(relations: &[Relation]) -> String {
    let assigned = assigned(relations);
    let differentiated: Keys = sides(relations).flat_map(differentiated).filter_map(Token::name).map(key).collect();
    let is_free = |name: &&str| !assigned.contains(&key(name)) && !differentiated.contains(&key(name));
    let tokens = || sides(relations).flatten();
    let named = tokens().find_map(|token| if let Tok::By(name) = &token.tok { Some(&**name) } else { None });
    let argument = || {
        let calls = sides(relations).flat_map(|side| side.windows(4));
        let mut calls = calls.filter(|call| matches!(call[0].tok, Tok::Prime(_)) && unwrapped(&call[1..]).is_some());
        calls.find_map(|call| call[2].name().filter(is_free))
    };
    let mut usual = ["t", "x", "s"].into_iter().filter(is_free);
    let used = usual.clone().take(2).find(|name| tokens().any(|token| token.name() == Some(name)));
    let glued = || {
        usual
            .clone()
            .take(2)
            .find(|name| tokens().filter_map(Token::name).any(|word| word.len() == 2 && word.contains(name)))
    };
    named.or_else(argument).or(used).or_else(glued).or_else(|| usual.next()).unwrap_or("t").into()
}

/// The names that stand alone in a list such as `[x(t); y(t)]`.
fn entries<'a>(tokens: &'a [Token]) -> Vec<&'a Token> {
    let entry = |item: &'a [Token]| match item {
        [name, rest @ ..] if name.name().is_some() && (rest.is_empty() || unwrapped(rest).is_some()) => vec![name],
        _ => unwrapped(item).map(entries).unwrap_or_default(),
    };
    split_items(tokens).into_iter().flat_map(entry).collect()
}

/// The names that a derivative is taken of directly.
fn differentiated(tokens: &[Token]) -> Vec<&Token> {
    let derives_at = |index: usize| match tok_at(tokens, index) {
        Some(Tok::Dot) => tokens.get(index + 1).is_some_and(|next| next.is_word(&["diff"])),
        other => matches!(other, Some(Tok::Prime(_))),
    };
    let mut found = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let group = group_at(tokens, index + 1);
        match (&token.tok, group) {
            (Tok::Name(name), Some((inner, _)))
                if builtin::form(name) == Some(builtin::Form::Derivative) && name != "D" =>
            {
                found.extend(entries(split_items(inner)[0]));
            }
            (Tok::Name(_), Some((_, end))) if derives_at(end) && tokens[end].tok == Tok::Dot => found.push(token),
            (Tok::Name(_), _) if derives_at(index + 1) => found.push(token),
            (Tok::Open(_), _) => {
                let list = group_at(tokens, index).filter(|(_, end)| derives_at(*end));
                found.extend(list.map(|(inner, _)| entries(inner)).unwrap_or_default());
            }
            (Tok::By(_), _) if index > 0 && matches!(tokens[index - 1].tok, Tok::Derive(_)) => match group {
                Some((inner, _)) => found.extend(entries(inner)),
                None => found.extend(tokens.get(index + 1).filter(|next| next.name().is_some())),
            },
            _ => {}
        }
    }
    found
}

/// The name and what is in its brackets, in a left side such as `y'(0)` or `f(a, b)`.
pub(crate) fn applied(left: &[Token]) -> Option<(&str, &[Token])> {
    let (name, rest) = left.split_first()?;
    let primes = rest.iter().take_while(|token| matches!(token.tok, Tok::Prime(_) | Tok::By(_))).count();
    Some((name.name()?, unwrapped(&rest[primes..])?))
}

/// The name that a condition such as `y'(0) = 1` is about.
fn conditioned<'a>(relation: &'a Relation, variable: &str, assigned: &Keys) -> Option<&'a Token> {
    let name = relation.left.first().filter(|token| token.name().is_some_and(|name| builtin::form(name).is_none()))?;
    if relation.at.is_some() {
        return (relation.left.len() == 1).then_some(name);
    }
    let point = applied(&relation.left)?.1;
    let is_argument = |token: &Token| match token.name().map(key) {
        Some(name) if name == "pi" || assigned.contains(&name) => {
            relation.right.iter().any(|used| used.tok == token.tok)
        }
        Some(_) => true,
        None => token.tok == Tok::Comma,
    };
    let varies = point.iter().any(|token| token.name() == Some(variable)) && !point.iter().any(Token::is_equals);
    (!point.iter().all(is_argument) && !varies).then_some(name)
}

/// Rewrites `D2y`, `D^2 y` and `u_xx`, which are derivatives only of a name that has a condition.
fn unify_operators(statements: &mut Statements, variable: &str) {
    let assigned = assigned(&statements.relations);
    let unknowns = statements.relations.iter().filter_map(|relation| conditioned(relation, variable, &assigned));
    let unknowns: Keys = unknowns.filter_map(Token::name).map(key).collect();
    let primed: Keys = sides(&statements.relations).flat_map(differentiated).filter_map(Token::name).map(key).collect();
    let derivative = |word: &str| {
        let operated = word.strip_prefix('D').map(|rest| {
            let name = rest.trim_start_matches(|c: char| c.is_ascii_digit());
            (name, rest[..rest.len() - name.len()].parse().unwrap_or(1))
        });
        let subscripted = word.rsplit_once('_').filter(|(_, subscript)| subscript.replace(variable, "").is_empty());
        let found = operated.filter(|_| !assigned.contains("D"));
        let (name, order) = found.or(subscripted.map(|(name, subscript)| (name, subscript.len() / variable.len())))?;
        let is_own = primed.contains(&key(word)) || assigned.contains(&key(word)) && !primed.is_empty();
        (unknowns.contains(&key(name)) && !is_own).then(|| [Tok::Name(name.into()), Tok::Prime(order)])
    };
    for side in sides_mut(statements) {
        let mut out = Vec::with_capacity(side.len());
        let mut index = 0;
        while let Some(token) = side.get(index) {
            index += 1;
            let (order, length) = super::notation::exponent(&side[index..]).unwrap_or((1, 0));
            let has_operand = side.get(index + length).is_some_and(|next| next.name().is_some());
            // In `D y''`, the `D` is a coefficient that was never given a value.
            let is_primed = matches!(tok_at(side, index + length + 1), Some(Tok::Prime(_)));
            if token.is_word(&["D"]) && !assigned.contains("D") && !unknowns.contains("D") && has_operand && !is_primed
            {
                out.extend([token.with(Tok::Derive(order)), token.with(Tok::By(variable.into()))]);
                index += length;
            } else if let Some(toks) = token.name().and_then(derivative) {
                out.extend(toks.map(|tok| token.with(tok)));
            } else {
                out.push(token.clone());
            }
        }
        *side = out;
    }
}

fn classify(mut statements: Statements, variable: String, mut interval: Option<Interval>) -> Result<Survey, Refusal> {
    unify_operators(&mut statements, &variable);
    let Statements { relations, mut exact, mentions, .. } = statements;
    let assigned = assigned(&relations);
    let with_conditions: Vec<Token> =
        relations.iter().filter_map(|r| conditioned(r, &variable, &assigned)).cloned().collect();
    let mut derived: Vec<Token> = sides(&relations).flat_map(differentiated).cloned().collect();
    let keys = |tokens: &[Token]| tokens.iter().filter_map(Token::name).map(key).collect::<Keys>();
    let (has_condition, is_derived) = (keys(&with_conditions), keys(&derived));

    let from_algebra_system = sides(&relations).any(shows_algebra_system);
    let idle_amplitude =
        assigned.contains("a") && sides(&relations).flatten().filter(|token| token.is_word(&["a"])).count() == 1;
    let mut names = Names { from_algebra_system, idle_amplitude, ..Names::default() };
    names.meanings.insert(key(&variable), Meaning::Variable);
    names.variable = variable;
    let mut rest = Vec::new();
    for relation in relations {
        let Some(definition) = definition(&relation, &names.variable, &assigned, &has_condition, &is_derived) else {
            if let Some(range) = &relation.range {
                return Err(Refusal::new(Kind::Syntax, "Only a parameter can have a range.").at(range.span));
            }
            rest.push(relation);
            continue;
        };
        if is_derived.contains(&key(&definition.name)) && unwrapped(&definition.body).is_some() {
            derived.extend(entries(&definition.body).into_iter().cloned());
        }
        let message = match names.meanings.insert(key(&definition.name), Meaning::Definition(names.definitions.len())) {
            None => {
                names.definitions.push(definition);
                continue;
            }
            Some(Meaning::Variable) => "is the variable, so it cannot be given a value",
            Some(_) => "is defined twice",
        };
        return Err(Refusal::new(Kind::Syntax, format!("`{}` {message}.", definition.name)).at(relation.span));
    }
    add_unknowns(&mut names, &with_conditions, derived, &has_condition, &is_derived)?;
    if let Some(stray) = mentions.iter().find(|token| token.name().is_some_and(|name| names.meaning(name).is_none())) {
        return Err(names.undefined(stray.name().unwrap_or_default(), stray.span, false));
    }

    let mut budget = MAX_WORK;
    let mut definitions = names.definitions.clone();
    for Definition { body, arguments, range, .. } in &mut definitions {
        for tokens in range.iter_mut().flat_map(|range| &mut range.ends).chain([body]) {
            *tokens = names.separate(tokens, arguments, &mut budget)?;
        }
    }
    let relations =
        rest.iter_mut().chain(&mut exact).flat_map(|r| [&mut r.left, &mut r.right].into_iter().chain(&mut r.at));
    for tokens in relations.chain(interval.iter_mut().flat_map(|interval| &mut interval.ends)) {
        *tokens = names.separate(tokens, &[], &mut budget)?;
    }
    Ok(Survey { names: Names { definitions, ..names }, relations: rest, exact, interval })
}

fn add_unknowns(
    names: &mut Names,
    with_conditions: &[Token],
    mut derived: Vec<Token>,
    has_condition: &Keys,
    is_derived: &Keys,
) -> Result<(), Refusal> {
    // Shorter names first: `xy'` is `x y'` once `y` is known to be an unknown.
    derived.sort_by_key(|token| token.name().map(str::len));
    let (sure, unsure): (Vec<_>, Vec<_>) =
        derived.iter().partition(|token| token.name().is_some_and(|name| has_condition.contains(&key(name))));
    let only_conditioned =
        with_conditions.iter().filter(|token| token.name().is_some_and(|name| !is_derived.contains(&key(name))));
    let mut seen = Keys::new();
    for token in sure.into_iter().chain(only_conditioned).chain(unsure) {
        let Some(name) = token.name().filter(|name| seen.insert(key(name))) else { continue };
        let is_sure = has_condition.contains(&key(name)) && is_derived.contains(&key(name));
        let is_product = || {
            let ends_in_unknown = |reading: &Vec<Tok>| matches!(reading.last(), Some(Tok::Name(last)) if matches!(names.meaning(last), Some(Meaning::Unknown(_))));
            names.readings(name, &[], false).iter().any(ends_in_unknown)
        };
        if is_sure || builtin::function(name).is_none() && !is_product() {
            names.add_unknown(name, token.span);
        }
        if names.unknowns.len() > crate::MAX_UNKNOWNS || seen.len() > crate::MAX_STATEMENTS {
            return Err(too_many_unknowns(token.span));
        }
    }
    Ok(())
}

pub(crate) fn too_many_unknowns(span: Span) -> Refusal {
    Refusal::new(Kind::Limit, format!("A system can have at most {} unknowns.", crate::MAX_UNKNOWNS)).at(span)
}

fn shows_algebra_system(tokens: &[Token]) -> bool {
    let applies = |pair: &[Token]| {
        matches!(pair[0].tok, Tok::Name(_) | Tok::Prime(_))
            && pair[1].tok == Tok::Open(Bracket::Square)
            && !pair[1].spaced
    };
    tokens.windows(2).any(applies) || tokens.iter().any(|token| token.is_word(&["diff", "Derivative"]))
}

fn definition(
    relation: &Relation,
    variable: &str,
    assigned: &Keys,
    has_condition: &Keys,
    is_derived: &Keys,
) -> Option<Definition> {
    let (name, arguments) = match assigned_name(relation) {
        Some(name) => (name, Vec::new()),
        None if relation.left.get(1)?.opens()
            && relation.at.is_none()
            && conditioned(relation, variable, assigned).is_none() =>
        {
            let (name, inner) = applied(&relation.left).filter(|(name, _)| builtin::form(name).is_none())?;
            let argument = |item: &[Token]| if let [only] = item { only.name().map(key) } else { None };
            (name, split_items(inner).into_iter().map(argument).collect::<Option<Vec<_>>>()?)
        }
        None => return None,
    };
    let right = &relation.right;
    let is_function = !arguments.is_empty();
    let of_variable = arguments == [key(variable)];
    let is_list = unwrapped(right).is_some_and(|inner| entries(inner).len() > 1);
    // In `y(L) = L^2`, the `L` is a point.
    let uses = |argument: &String| {
        let is_constant = assigned.contains(argument) || argument == "pi" || argument == "e";
        !is_constant && right.iter().filter_map(Token::name).any(|name| key(name).contains(argument))
    };
    let is_unknown = is_derived.contains(&key(name))
        && !is_list
        && (has_condition.contains(&key(name))
            || !differentiated(right).is_empty()
            || is_function && !of_variable && !arguments.iter().any(uses));
    // `sin(y) = y'` is an equation.
    let is_call = is_function && builtin::function(name).is_some() && !differentiated(right).is_empty();
    (!is_unknown && !is_call).then(|| Definition {
        name: name.into(),
        arguments: if of_variable { Vec::new() } else { arguments },
        is_function,
        body: right.clone(),
        range: relation.range.clone(),
        span: relation.span,
    })
}
