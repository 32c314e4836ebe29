//! Reads a survey's statements and checks that together they make a problem.

use crate::MAX_UNKNOWNS;
use crate::calculus::varies;
use crate::conditions::{check_conditions, counted, parts, uses};
use crate::constants::make_unknown;
use crate::interval::Interval;
use crate::names::{Definition, Meaning, Names, key};
use crate::offers::{ALGEBRAIC, missing_interval, naming_algebraic};
use crate::problem::{Equation, Expr, Implied, Node, Problem, Unknown};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::shapes::applied;
use crate::statement::Relation;
use crate::survey::{Survey, too_many_unknowns};
use crate::token::{Bracket, Tok, Token, span_of};
use crate::value::Value;

pub(crate) fn assemble(mut survey: Survey, text: &str) -> Read<Problem> {
    survey.names.text = text.into();
    expand_vectors(&mut survey)?;
    read_problem(&survey).map_err(|refusal| naming_algebraic(refusal, &survey))
}

fn read_problem(survey: &Survey) -> Read<Problem> {
    let Survey { names, relations, exact, guesses, constants, interval } = survey;
    let end = Span(names.text.chars().count(), names.text.chars().count());
    let mut reader = Reader::new(names);
    for (index, definition) in
        names.definitions.iter().enumerate().filter(|(_, definition)| definition.arguments.is_empty())
    {
        reader.defined(index, definition.span)?;
    }
    let (mut equations, mut conditions) = (Vec::new(), Vec::new());
    for relation in relations {
        for equation in scalar_equations(&mut reader, relation)? {
            if is_condition(&equation, &reader)? { &mut conditions } else { &mut equations }.push(equation);
        }
    }
    let fluxes = std::mem::take(&mut reader.fluxes);
    let implied = vec![Implied::Flux; fluxes.len()];
    let mut unknowns: Vec<_> =
        names.unknowns.iter().map(|(name, _)| Unknown { name: name.clone(), order: 0, exact: None }).collect();
    let mut free_names = (1..).map(|k| format!("flux{k}")).filter(|name| names.meaning(name).is_none());
    for flux in fluxes {
        let right = Expr { node: Node::Unknown { index: unknowns.len(), order: 0 }, span: flux.span };
        unknowns.push(Unknown { name: free_names.next().unwrap_or_default(), order: 0, exact: None });
        equations.push(Equation { left: flux, right });
    }
    let mut ranking = rank_unknowns(names, &equations, implied.len())?;
    ranking.extend(names.unknowns.len()..unknowns.len());
    for (index, order, _) in equations.iter().flat_map(uses) {
        unknowns[index].order = unknowns[index].order.max(order);
    }
    if let Some(index) = unknowns.iter().position(|unknown| unknown.order == 0) {
        let message = "This can jump, and no equation takes its derivative, so a condition cannot either.";
        return Err(Refusal::new(Kind::Unsupported, message).at(equations[index].span()));
    }
    for (index, solution) in read_functions(&mut reader, exact, "known solution", "exact")? {
        unknowns[index].exact = Some(solution);
    }
    let mut guesses = read_functions(&mut reader, guesses, "guess", "guess")?;
    guesses.iter_mut().for_each(|guess| guess.0 = ranking.iter().position(|&old| old == guess.0).unwrap_or(0));
    let ends = interval.as_ref().map(|interval| read_interval(&mut reader, interval)).transpose()?;
    if ends.is_some() {
        check_all_used(&mut reader)?;
    }

    for equation in equations.iter_mut().chain(&mut conditions) {
        renumber(&mut equation.left, &ranking);
        renumber(&mut equation.right, &ranking);
    }
    let unknowns = ranking.iter().map(|&index| unknowns[index].clone()).collect();
    let mut problem = Problem {
        variable: names.variable.clone(),
        interval: ends.unwrap_or([0.0.into(), 1.0.into()]),
        parameters: reader.parameters,
        unknowns,
        equations,
        conditions,
        guesses,
        implied,
        specials: reader.specials,
    };
    if !constants.is_empty() {
        make_unknown(&mut problem, constants)?;
    }
    if problem.unknowns.len() > MAX_UNKNOWNS {
        return Err(too_many_unknowns(end));
    }
    if interval.is_none() {
        return Err(missing_interval(&problem, end));
    }
    check_conditions(&problem, end)?;
    Ok(problem)
}

/// Makes an unknown `y` whose condition is a vector stand for `[y1, y2, ...]`.
fn expand_vectors(survey: &mut Survey) -> Read<()> {
    let names = &survey.names;
    let is_unknown = |name: &str| matches!(names.meaning(name), Some(Meaning::Unknown(_)));
    let mut sizes = vec![0; names.unknowns.len()];
    let mut reader = Reader::new(names);
    for relation in &survey.relations {
        let at_point = applied(&relation.left).filter(|(_, point)| !matches!(point, [only] if names.is_variable(only)));
        if let Some(Meaning::Unknown(index)) = at_point.and_then(|(name, _)| names.meaning(name)) {
            let size = reader.whole(&relation.right, relation.span).map_or(1, |value| value.flattened().len());
            sizes[index] = sizes[index].max(size);
        }
    }
    for (size, (name, _)) in sizes.iter_mut().zip(&names.unknowns).filter(|(size, _)| **size == 0) {
        // Conditions on `y1` and `y2` alone, with the equation in `y`.
        let derives = |pair: &[Token]| {
            pair[0].name().is_some_and(|other| key(other) == key(name) + "1") && matches!(pair[1].tok, Tok::Prime(_))
        };
        let has_equation = survey
            .relations
            .iter()
            .any(|relation| relation.left.windows(2).any(derives) && applied(&relation.left).is_none());
        *size = (1..).take_while(|k| !has_equation && is_unknown(&format!("{name}{k}"))).count();
    }
    let names = &mut survey.names;
    let unknowns = std::mem::take(&mut names.unknowns);
    names.meanings.retain(|_, meaning| !matches!(meaning, Meaning::Unknown(_)));
    for ((name, span), size) in unknowns.into_iter().zip(sizes) {
        if size < 2 {
            names.add_unknown(&name, span);
            continue;
        }
        let mut body = vec![Tok::Open(Bracket::Square)];
        for component in (1..=size.min(MAX_UNKNOWNS + 1)).map(|k| format!("{name}{k}")) {
            if matches!(names.meaning(&component), Some(Meaning::Definition(_) | Meaning::Variable)) {
                let message =
                    format!("`{component}` is an entry of the vector `{name}`, so it cannot name anything else.");
                return Err(Refusal::new(Kind::Syntax, message).at(span));
            }
            names.add_unknown(&component, span);
            body.extend([Tok::Name(component), Tok::Comma]);
        }
        let body =
            body.into_iter().chain([Tok::Close(Bracket::Square)]).map(|tok| Token::new(tok, span, false)).collect();
        names.meanings.insert(key(&name), Meaning::Definition(names.definitions.len()));
        names.definitions.push(Definition { name, arguments: Vec::new(), is_function: false, body, range: None, span });
    }
    names.unknowns.get(MAX_UNKNOWNS).map_or(Ok(()), |(_, span)| Err(too_many_unknowns(*span)))
}

/// One equation, or one for each entry of a vector.
pub(crate) fn scalar_equations<'a>(reader: &mut Reader<'a>, relation: &'a Relation) -> Read<Vec<Equation>> {
    let span = relation.span;
    let (mut left, mut right) = (reader.whole(&relation.left, span)?, reader.whole(&relation.right, span)?);
    if let Some(tokens) = relation.at.as_ref().filter(|_| reader.names.is_partial) {
        let mut on_edge =
            |side: Value| if mentions_unknown(&side) { reader.restricted(side, tokens, span) } else { Ok(side) };
        (left, right) = (on_edge(left)?, on_edge(right)?);
    } else if let Some(tokens) = &relation.at {
        let point = reader.point(tokens, span_of(tokens))?;
        (left, right) = (reader.evaluate_at(left, &point, span)?, reader.evaluate_at(right, &point, span)?);
    }
    if let (Value::List(items), Value::Scalar(zero)) = (&left, &right)
        && zero.integer() == Some(0)
    {
        right = Value::List(vec![right; items.len()]);
    }
    if left.shape() != right.shape() {
        return Err(left.mismatch(&right, span));
    }
    let side = |value: Value, tokens: &[Token]| Ok(value.scalar(span)?.placed(span_of(tokens)));
    let pairs = left.flattened().into_iter().zip(right.flattened());
    pairs
        .map(|(left, right)| Ok(Equation { left: side(left, &relation.left)?, right: side(right, &relation.right)? }))
        .collect()
}

fn is_condition(equation: &Equation, reader: &Reader) -> Read<bool> {
    let point =
        parts(equation).find_map(|part| if let Node::At { time, .. } = &part.node { Some((part, time)) } else { None });
    let has_unknown = parts(equation).any(|part| matches!(part.node, Node::Unknown { .. }));
    let variable = &reader.names.variable;
    match point {
        None if has_unknown => Ok(false),
        None => {
            let message = "No unknown appears in this statement. An unknown is a name with a derivative, such as `u'`.";
            Err(Refusal::new(Kind::Syntax, message).at(equation.span()))
        }
        Some((part, time)) if has_unknown => {
            let message = "This could be a product, which is written with *, or a value at a fixed point, \
                           which only a condition can use, with a point for each unknown in it.";
            let refusal = Refusal::new(Kind::Ambiguous, message).at(part.span);
            // Nobody multiplies by zero or one, and `y|_{t=2}` has no bracket to be a factor.
            let before = reader.names.text.chars().nth(time.span.0.saturating_sub(1));
            let is_factor = !matches!(time.integer(), Some(0 | 1)) && before != Some('_');
            Err(if is_factor { refusal.offer("A product", Span(time.span.0, time.span.0), "*") } else { refusal })
        }
        Some(_) if varies(&equation.left, &reader.varying) || varies(&equation.right, &reader.varying) => {
            let message = format!("A condition holds at fixed points, so it cannot depend on {variable}.");
            Err(Refusal::new(Kind::Conditions, message).at(equation.span()))
        }
        Some(_) => Ok(true),
    }
}

/// The named unknowns in the order in which their derivatives first appear, after checking that each has an equation.
/// The last equations define the `fluxes`.
fn rank_unknowns(names: &Names, equations: &[Equation], fluxes: usize) -> Read<Vec<usize>> {
    let mut ranking = Vec::new();
    for (index, ..) in equations.iter().flat_map(uses).filter(|(_, order, _)| *order > 0) {
        if !ranking.contains(&index) && index < names.unknowns.len() {
            ranking.push(index);
        }
    }
    if ranking.is_empty() {
        let refusal = Refusal::new(Kind::Syntax, "There is no differential equation. Write one such as `u' + u = 0`.");
        return Err(refusal.at(equations.first().map(Equation::span).unwrap_or_default()));
    }
    if let Some((index, (name, span))) = names.unknowns.iter().enumerate().find(|(index, _)| !ranking.contains(index)) {
        let refusal = if equations.iter().flat_map(uses).any(|found| found.0 == index) {
            Refusal::new(Kind::Unsupported, format!("No equation holds a derivative of `{name}`. {ALGEBRAIC}"))
        } else {
            let refusal =
                Refusal::new(Kind::UnknownName, format!("`{name}` has a condition, but it is in no equation."));
            let meant = &names.unknowns[ranking[0]].0;
            if ranking.len() == 1 { refusal.offer(format!("Write {meant}"), *span, meant) } else { refusal }
        };
        return Err(refusal.at(*span));
    }
    if let Some(algebraic) = equations.iter().find(|equation| uses(equation).all(|(_, order, _)| order == 0)) {
        let message = format!(
            "This equation has no derivative. {ALGEBRAIC} A condition names its point, as in `u(0) = 1`, and a known \
             solution starts with `exact`."
        );
        return Err(Refusal::new(Kind::Unsupported, message).at(algebraic.span()));
    }
    let equations = &equations[..equations.len() - fluxes];
    // In `cy'`, the `c` was never given a value.
    let hides_factor = |name: &str| {
        name.char_indices()
            .nth(1)
            .is_some_and(|(second, _)| matches!(names.meaning(&name[second..]), Some(Meaning::Unknown(_))))
    };
    if let Some((name, span)) =
        names.unknowns.iter().find(|unknown| equations.len() < ranking.len() && hides_factor(&unknown.0))
    {
        return Err(names.undefined(name, *span, None));
    }
    if equations.len() != ranking.len() {
        let listed: Vec<_> = ranking.iter().map(|&index| &*names.unknowns[index].0).collect();
        let (unknowns, found) = (counted(listed.len(), "unknown"), counted(equations.len(), "equation"));
        let message = format!(
            "There must be one equation for each unknown, but this has {found} for {unknowns} ({}).",
            listed.join(", ")
        );
        let place =
            equations.get(ranking.len()).map_or_else(|| names.unknowns[ranking[ranking.len() - 1]].1, Equation::span);
        return Err(Refusal::new(Kind::Unsupported, message).at(place));
    }
    Ok(ranking)
}

fn renumber(expr: &mut Expr, ranking: &[usize]) {
    if let Node::Unknown { index, .. } | Node::At { index, .. } = &mut expr.node {
        *index = ranking.iter().position(|old| old == index).unwrap_or(*index);
    }
    expr.children_mut().into_iter().for_each(|child| renumber(child, ranking));
}

/// Reads statements such as `exact u = ...`, as the unknown's index and the right side.
pub(crate) fn read_functions<'a>(
    reader: &mut Reader<'a>,
    relations: &'a [Relation],
    noun: &str,
    keyword: &str,
) -> Read<Vec<(usize, Expr)>> {
    let mut found: Vec<(usize, Expr)> = Vec::new();
    for relation in relations {
        let refuse = |message: String| Err(Refusal::new(Kind::Syntax, message).at(relation.span));
        for Equation { left, right } in scalar_equations(reader, relation)? {
            let (Node::Unknown { index, order: 0 }, None) = (left.node, &relation.range) else {
                return refuse(format!("A {noun} is written as `{keyword} u = ...`, with an unknown on the left."));
            };
            if mentions_unknown(&Value::Scalar(right.clone())) {
                return refuse(format!("A {noun} cannot use an unknown."));
            } else if found.iter().any(|known| known.0 == index) {
                return refuse(format!("This unknown already has a {noun}."));
            }
            found.push((index, right));
        }
    }
    Ok(found)
}

pub(crate) fn read_interval<'a>(
    reader: &mut Reader<'a>,
    Interval { variable, ends, span }: &'a Interval,
) -> Read<[Expr; 2]> {
    let example = format!("{} in [0, 1]", variable.as_ref().and_then(Token::name).unwrap_or(&reader.names.variable));
    let mut read = |tokens: &'a Vec<Token>| {
        if tokens.is_empty() {
            let refusal = Refusal::new(Kind::Interval, format!("The interval needs two ends, as in `{example}`."));
            return Err(refusal.at(*span));
        }
        let end = Value::Scalar(reader.whole_scalar(tokens, *span)?);
        if reader.varies(&end) || mentions_unknown(&end) {
            return Err(Refusal::new(Kind::Interval, "The ends of the interval must be constants.").at(span_of(tokens)));
        }
        end.scalar(*span)
    };
    Ok([read(&ends[0])?, read(&ends[1])?])
}

/// A definition that is not a parameter lives on only where it is used, so an unused one would vanish without a word.
pub(crate) fn check_all_used(reader: &mut Reader) -> Read<()> {
    for (index, definition) in reader.names.definitions.iter().enumerate() {
        let is_harmless = |value: Value| {
            matches!(value, Value::Scalar(Expr { node: Node::Parameter(_) | Node::Unknown { order: 1.., .. }, .. }))
        };
        if !(reader.used[index]
            || definition.arguments.is_empty() && is_harmless(reader.defined(index, definition.span)?))
        {
            let message =
                format!("`{}` is defined here, but nothing uses it. Remove it, or start it with #.", definition.name);
            return Err(Refusal::new(Kind::Unsupported, message).at(definition.span));
        }
    }
    Ok(())
}
