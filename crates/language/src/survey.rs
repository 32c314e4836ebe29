//! Finds the variable, the unknowns and the definitions from the shapes of the statements.

use std::cell::Cell;

use crate::dialect::derivative_names;
use crate::interval::{self, Interval};
use crate::names::{Definition, Meaning, Names, key};
use crate::notation::Notation;
use crate::operators::{check_operator_or_factor, unify_operators};
use crate::refusal::{Kind, Refusal, Span};
use crate::shapes::{
    Keys, applied, assigned, assigned_name, conditioned, differentiated, entries, functions, own_names, sides,
    sides_mut,
};
use crate::statement::{Relation, Statements};
use crate::token::{Bracket, Tok, Token, split_items, unwrapped};
use crate::unicode::greek_letter;
use crate::{MAX_WORK, Rules, builtin};

/// The statements with their names known and their derivatives in one notation.
pub(crate) struct Survey {
    pub names: Names,
    /// Equations and conditions.
    pub relations: Vec<Relation>,
    pub exact: Vec<Relation>,
    /// Those of functions.
    pub guesses: Vec<Relation>,
    /// The unknown constants. They are read as definitions, with their guesses as their values.
    pub constants: Vec<Token>,
    pub interval: Option<Interval>,
}

/// With `raised_orders`, `y^(2)` is a derivative; the place of the first one comes back too.
pub(crate) fn survey(
    mut statements: Statements,
    raised_orders: bool,
    rules: Rules,
) -> (Result<Survey, Refusal>, Option<Span>) {
    let raised = Cell::new(None);
    let survey = take_interval(&mut statements).and_then(|interval| {
        let variable = interval.as_ref().and_then(|interval| interval.variable.as_ref()?.name()).map(String::from);
        unify_derivatives(&mut statements, variable.as_deref(), raised_orders.then_some(&raised), rules)?;
        let variable = variable.unwrap_or_else(|| guess_variable(&statements.relations));
        classify(statements, variable, interval, rules)
    });
    (survey, raised.get())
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
            let message = "This is a second interval. An ordinary equation has one; give a parameter a range as in \
                           `k = 2 in [0, 10]`, and write cases as in `if(t < 1, a, b)`. With two variables, write \
                           each derivative as `u_t` or `u_xx`, and never with a prime.";
            return Err(Refusal::new(Kind::Interval, message).at(other.span));
        }
        first.ends.iter_mut().zip(other.ends).for_each(|(end, given)| end.extend(given));
    }
    Ok(Some(first))
}

pub(crate) fn is_letter(name: &str) -> bool {
    name.chars().count() == 1 || greek_letter(name).is_some()
}

fn unify_derivatives(
    statements: &mut Statements,
    variable: Option<&str>,
    raised: Option<&Cell<Option<Span>>>,
    rules: Rules,
) -> Result<(), Refusal> {
    let assigned = assigned(&statements.relations);
    let own_names = own_names(&statements.relations);
    let functions = functions(&statements.relations);
    let notation = Notation {
        is_variable: &|name| is_letter(name) || variable == Some(name),
        raised_is_order: &|name, braced, span| {
            let (name, variable) = (key(name), key(variable.unwrap_or("t")));
            let is_other = name == variable || assigned.contains(&name) || name == "e" || name == "pi";
            let can_be = !is_other && builtin::function(&name).is_none();
            let plain = raised.filter(|_| can_be && !braced && !name.ends_with(&variable));
            plain.inspect(|first| first.set(first.get().or(Some(span)))).is_some() || can_be && braced
        },
        is_name: &|word| own_names.contains(&key(word)),
        is_function: &|name| functions.contains(&key(name)),
        rules,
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
    let spelt =
        tokens().filter_map(Token::name).find_map(derivative_names::variable).filter(|_| differentiated.is_empty());
    named.or_else(argument).or(spelt).or(used).or_else(glued).or_else(|| usual.next()).unwrap_or("t").into()
}

fn classify(
    mut statements: Statements,
    variable: String,
    mut interval: Option<Interval>,
    rules: Rules,
) -> Result<Survey, Refusal> {
    unify_operators(&mut statements, &variable)?;
    let Statements { mut relations, mut exact, mut guesses, declared, .. } = statements;
    let constants = define_constants(&mut guesses, &mut relations)?;
    let assigned = assigned(&relations);
    let with_conditions: Vec<Token> =
        relations.iter().filter_map(|r| conditioned(r, &variable, &assigned)).cloned().collect();
    let mut derived: Vec<Token> = sides(&relations).flat_map(differentiated).cloned().collect();
    let keys = |tokens: &[Token]| tokens.iter().filter_map(Token::name).map(key).collect::<Keys>();
    let (has_condition, is_derived) = (keys(&with_conditions), keys(&derived));

    let from_algebra_system = sides(&relations).any(shows_algebra_system);
    let idle_amplitude =
        assigned.contains("a") && sides(&relations).flatten().filter(|token| token.is_word(&["a"])).count() == 1;
    let mut names = Names { from_algebra_system, idle_amplitude, declared: keys(&declared), rules, ..Names::default() };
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
    add_unknowns(&mut names, &with_conditions, &derived, &has_condition, &is_derived)?;

    let mut budget = MAX_WORK;
    let mut definitions = names.definitions.clone();
    for Definition { body, arguments, range, .. } in &mut definitions {
        for tokens in range.iter_mut().flat_map(|range| &mut range.ends).chain([body]) {
            *tokens = names.separate(tokens, arguments, &mut budget)?;
        }
    }
    let relations = rest
        .iter_mut()
        .chain(&mut exact)
        .chain(&mut guesses)
        .flat_map(|r| [&mut r.left, &mut r.right].into_iter().chain(&mut r.at));
    for tokens in relations.chain(interval.iter_mut().flat_map(|interval| &mut interval.ends)) {
        *tokens = names.separate(tokens, &[], &mut budget)?;
    }
    rest.iter().try_for_each(|relation| check_operator_or_factor(relation, &names))?;
    Ok(Survey { names: Names { definitions, ..names }, relations: rest, exact, guesses, constants, interval })
}

/// Moves each guess for a name that has no derivative to the relations, and returns those names.
fn define_constants(guesses: &mut Vec<Relation>, relations: &mut Vec<Relation>) -> Result<Vec<Token>, Refusal> {
    let derived: Keys = sides(relations).flat_map(differentiated).filter_map(Token::name).map(key).collect();
    let at_point: Keys =
        relations.iter().filter_map(|relation| applied(&relation.left)).map(|own| key(own.0)).collect();
    let assigned = assigned(relations);
    let mut constants = Vec::new();
    for guess in std::mem::take(guesses) {
        match assigned_name(&guess).filter(|name| !derived.contains(&key(name)) && !at_point.contains(&key(name))) {
            Some(name) if assigned.contains(&key(name)) => {
                let message = format!("`{name}` has a value and a guess. Remove one of them.");
                return Err(Refusal::new(Kind::Syntax, message).at(guess.span));
            }
            Some(_) => {
                constants.push(guess.left[0].clone());
                relations.push(guess);
            }
            None => guesses.push(guess),
        }
    }
    Ok(constants)
}

fn add_unknowns(
    names: &mut Names,
    with_conditions: &[Token],
    derived: &[Token],
    has_condition: &Keys,
    is_derived: &Keys,
) -> Result<(), Refusal> {
    // Shorter names first: `xy'` is `x y'` once `y` is known to be an unknown.
    let length = |token: &Token| token.name().map_or(0, str::len);
    let mut by_length = vec![Vec::new(); derived.iter().map(length).max().unwrap_or(0) + 1];
    derived.iter().for_each(|token| by_length[length(token)].push(token));
    let (sure, unsure): (Vec<&Token>, Vec<_>) = by_length
        .into_iter()
        .flatten()
        .partition(|token| token.name().is_some_and(|name| has_condition.contains(&key(name))));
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
        // `(if(t < 1, t, 1))'` is the derivative of a call. `D` may be an unknown.
        let is_call = builtin::function(name).is_some() || name.len() > 1 && builtin::form(name).is_some();
        if is_sure || !is_call && !is_product() {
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
