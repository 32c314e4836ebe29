//! Reads a text's statements as one equation with its conditions. The prover decides whether they are of a kind that it knows.

use std::cell::Cell;

use super::notation::{Subscripts, check_glued, spelt_out};
use super::{Term, edges, is_time, variables, which_variable};
use crate::assemble::{check_all_used, read_functions, read_interval, scalar_equations};
use crate::interval::Interval;
use crate::names::{Definition, Meaning, Names, key};
use crate::notation::Notation;
use crate::operators::{check_operator_or_factor, may_glue_d};
use crate::problem::{Equation, Node, Parameter, Problem, Special, Unknown};
use crate::reader::{Read, Reader};
use crate::refusal::{Kind, Refusal, Span};
use crate::shapes::{Keys, functions, own_names, sides, sides_mut};
use crate::statement::{Relation, Statements, statements};
use crate::survey::is_letter;
use crate::token::{Token, check_brackets};
use crate::{MAX_WORK, Rules, lexer};

/// Finding the names compares each statement with the others.
const MOST_STATEMENTS: usize = 200;
const MOST_TOKENS: usize = 5000;

/// `None` if the text is not meant as a partial differential equation.
pub(crate) fn parse(text: &str) -> Option<Read<Problem>> {
    let tokens = lexer::tokenize(text).ok().filter(|tokens| check_brackets(tokens).is_ok())?;
    let mut statements = statements(&variables::with_single_intervals(&edges::with_boundary_as_place(&tokens))).ok()?;
    let named: Keys = statements.intervals.iter().filter_map(|own| Some(key(own.variable.as_ref()?.name()?))).collect();
    // Two variables with intervals show what is meant, even where nothing more can be read.
    let refused = |refusal: Refusal| (named.len() > 1).then_some(Err(refusal));
    if tokens.len() > MOST_TOKENS || statements.relations.len() > MOST_STATEMENTS {
        let limits = format!("{MOST_TOKENS} names, numbers and signs, in {MOST_STATEMENTS} statements");
        return refused(Refusal::new(Kind::Limit, format!("A problem in two variables can have at most {limits}.")));
    }
    let own_names = own_names(&statements.relations);
    let functions = functions(&statements.relations);
    let raised = Cell::new(None);
    let leibniz = Notation {
        is_variable: &|name| {
            named.contains(&key(name)) || ["x", "y", "z", "t"].contains(&name) || is_letter(name) && named.len() > 1
        },
        raised_is_order: &|name, braced, span| {
            raised.set(raised.get().or((braced && functions.contains(&key(name))).then_some(span)));
            false
        },
        is_name: &|word| own_names.contains(&key(word)),
        is_function: &|name| functions.contains(&key(name)),
        rules: Rules::Present,
    };
    for side in sides_mut(&mut statements) {
        match leibniz.rewrite(side) {
            Ok(rewritten) => *side = rewritten,
            Err(refusal) => return refused(refusal),
        }
    }
    let names = variables::candidates(&statements)?;
    Some(raised.get().map_or_else(|| read(statements, &names, text), |span| Err(which_variable(span))))
}

fn read(mut statements: Statements, variables: &[String], text: &str) -> Read<Problem> {
    let end = Span(text.chars().count(), text.chars().count());
    let (unknown, place) = variables::unknown(&statements.relations, variables)?;
    let intervals = variables::intervals(&statements, variables, &unknown, end)?;
    if let Some(guess) = statements.guesses.first() {
        return Err(Refusal::new(Kind::Unsupported, "A partial differential equation takes no guess.").at(guess.span));
    }
    let stem = |name: &str| variables::subscripted(name, variables).map_or(name, |own| own.0).to_owned();
    let is_own = |name: &str| stem(name) == unknown || name.strip_prefix('Δ') == Some(&unknown);
    let has_value = own_names(&statements.relations);
    let holds_unknown = |name: &str| is_own(name) || stem(name).ends_with(&unknown) && !has_value.contains(&key(name));
    let has_unknown = |tokens: &[Token]| tokens.iter().filter_map(Token::name).any(holds_unknown);
    edges::pair_chains_with_their_values(&mut statements.relations, &has_unknown);
    statements.relations = edges::on_each_edge(statements.relations, &intervals);
    let relations = &statements.relations;
    let defined =
        relations.iter().filter_map(|relation| variables::defined(relation, relations)).filter(|own| !is_own(own.0));
    // `ku_t = u_xx` is an equation, unless `k` means nothing.
    let defined: Vec<String> = defined.map(|own| own.0.to_owned()).collect();
    let is_product = |name: &str| {
        let factor = variables::subscripted(name, variables).and_then(|own| own.0.strip_suffix(&unknown));
        factor.is_some_and(|factor| defined.iter().chain(variables).any(|own| own == factor) || factor == unknown)
    };
    // `dudt = ...` is the equation, unless another statement uses that name.
    let uses = |name: &str| sides(relations).flatten().filter(|token| token.is_word(&[name])).count();
    let is_equation = |name: &str| spelt_out(name, &unknown, variables).is_some() && uses(name) == 1;
    let defined: Keys =
        defined.iter().filter(|own| !is_product(own) && !is_equation(own)).map(|own| key(own)).collect();
    let is_defined = |name: &str| defined.contains(&key(name));
    let may_glue_d = may_glue_d(relations);
    let subscripts = Subscripts { unknown: &unknown, variables, is_defined: &is_defined, may_glue_d };
    for side in sides_mut(&mut statements) {
        *side = subscripts.rewrite(side)?;
    }

    let [first, second] =
        intervals.each_ref().map(|own| own.variable.as_ref().and_then(Token::name).unwrap_or_default());
    let mut names = Names { variable: first.into(), is_partial: true, text: text.into(), ..Names::default() };
    names.meanings.extend([(key(first), Meaning::Variable), (key(second), Meaning::Parameter(0))]);
    names.add_unknown(&unknown, place);
    if names.unknowns.is_empty() {
        return Err(Refusal::new(Kind::Syntax, "The unknown cannot have the name of a variable.").at(place));
    }
    let second = Parameter { name: second.into(), value: Node::Variable.into(), range: None };
    let mut relations = take_definitions(&statements.relations, &mut names)?;
    let mut intervals = intervals;
    separate_names(&mut names, relations.iter_mut().chain(&mut statements.exact), &mut intervals)?;
    relations.iter().try_for_each(|relation| check_operator_or_factor(relation, &names))?;
    let problem = assemble(&names, second, &relations, &statements.exact, &intervals)?;
    check_laplacian(&problem, text).map(|()| problem)
}

/// Moves the definitions into `names`, and returns the other relations.
fn take_definitions(relations: &[Relation], names: &mut Names) -> Read<Vec<Relation>> {
    let mut rest = Vec::new();
    for relation in relations {
        let is_call = |name: &str| relation.left.len() > 1 && crate::builtin::function(name).is_some();
        let defined = variables::defined(relation, relations)
            .filter(|own| !names.is_unknown(&relation.left[0]) && !is_call(own.0));
        let Some((name, arguments)) = defined else {
            if let Some(range) = &relation.range {
                return Err(Refusal::new(Kind::Syntax, "Only a parameter can have a range.").at(range.span));
            }
            rest.push(relation.clone());
            continue;
        };
        if let Some(earlier) = names.meanings.insert(key(name), Meaning::Definition(names.definitions.len())) {
            let cause = if matches!(earlier, Meaning::Definition(_)) {
                "is defined twice"
            } else {
                "is a variable, so it cannot be given a value"
            };
            return Err(Refusal::new(Kind::Syntax, format!("`{name}` {cause}.")).at(relation.span));
        }
        names.definitions.push(Definition {
            name: name.into(),
            is_function: !arguments.is_empty(),
            arguments: arguments.into_iter().map(key).collect(),
            body: relation.right.clone(),
            range: relation.range.clone(),
            span: relation.span,
        });
    }
    Ok(rest)
}

fn separate_names<'a>(
    names: &mut Names,
    relations: impl Iterator<Item = &'a mut Relation>,
    intervals: &'a mut [Interval; 2],
) -> Read<()> {
    let mut budget = MAX_WORK;
    let mut separate = |tokens: &mut Vec<Token>, local: &[String]| {
        *tokens = names.separate(tokens, local, &mut budget)?;
        check_glued(tokens, names)
    };
    let mut definitions = names.definitions.clone();
    for Definition { body, arguments, range, .. } in &mut definitions {
        range
            .iter_mut()
            .flat_map(|range| &mut range.ends)
            .chain([body])
            .try_for_each(|tokens| separate(tokens, arguments))?;
    }
    let sides = relations.flat_map(|own| [&mut own.left, &mut own.right].into_iter().chain(&mut own.at));
    sides.chain(intervals.iter_mut().flat_map(|own| &mut own.ends)).try_for_each(|tokens| separate(tokens, &[]))?;
    names.definitions = definitions;
    Ok(())
}

fn assemble(
    names: &Names,
    second: Parameter,
    relations: &[Relation],
    exact: &[Relation],
    intervals: &[Interval; 2],
) -> Read<Problem> {
    let mut reader = Reader::new(names);
    reader.add_parameter(second);
    for (index, definition) in names.definitions.iter().enumerate().filter(|(_, own)| own.arguments.is_empty()) {
        reader.defined(index, definition.span)?;
    }
    let (mut equations, mut conditions) = (Vec::new(), Vec::new());
    for relation in relations {
        for equation in scalar_equations(&mut reader, relation)? {
            if is_condition(&equation)? { &mut conditions } else { &mut equations }.push(equation);
        }
    }
    let exact = read_functions(&mut reader, exact, "known solution", "exact")?.pop().map(|own| own.1);
    let [interval, second] = [read_interval(&mut reader, &intervals[0])?, read_interval(&mut reader, &intervals[1])?];
    check_all_used(&mut reader)?;
    if let Some((index, _)) = reader.specials.first() {
        let message = "Impulses and tables are not supported in a partial differential equation. Write straight pieces with min, abs or if.";
        return Err(Refusal::new(Kind::Unsupported, message).at(reader.parameters[*index].value.span));
    }
    let [equation] = &equations[..] else {
        let (kind, message) = match equations.len() {
            0 => (Kind::Syntax, "There is no differential equation. Write one such as `u_t = u_xx`."),
            _ => (
                Kind::Unsupported,
                "This is a second equation, and systems of partial differential equations are not supported. A condition names its edge, as in `u(0, t) = 0`.",
            ),
        };
        return Err(Refusal::new(kind, message).at(equations.get(1).map(Equation::span).unwrap_or_default()));
    };
    let order = terms(equation).map(|term| term.order).max().unwrap_or(0);
    Ok(Problem {
        variable: names.variable.clone(),
        interval,
        parameters: reader.parameters,
        unknowns: vec![Unknown { name: names.unknowns[0].0.clone(), order, exact }],
        equations,
        conditions,
        guesses: Vec::new(),
        implied: Vec::new(),
        specials: vec![(0, Special::SecondVariable(second))],
    })
}

fn terms(equation: &Equation) -> impl Iterator<Item = Term<'_>> {
    equation.left.walk().chain(equation.right.walk()).filter_map(|part| Term::read(&part.node))
}

fn is_condition(equation: &Equation) -> Read<bool> {
    let on_lines = terms(equation).filter(|term| term.line.is_some()).count();
    let refusal = match (on_lines, terms(equation).count() - on_lines) {
        (0, 0) => Refusal::new(Kind::Syntax, "The unknown does not appear in this statement."),
        (0, _) | (_, 0) => return Ok(on_lines > 0),
        _ => Refusal::new(
            Kind::Conditions,
            "In a condition the unknown stands on an edge each time, as in `u_x(1, t) + u(1, t) = 0`.",
        ),
    };
    Err(refusal.at(equation.span()))
}

/// The Laplacian leaves out the time, which is known by its name. With another name, `u_s = Δu` would be misread.
/// So would one in polar coordinates.
fn check_laplacian(problem: &Problem, text: &str) -> Read<()> {
    let has_laplacian = lexer::tokenize(text)?.iter().filter_map(Token::name).any(|name| {
        let is_parameter = problem.parameters.iter().any(|own| key(&own.name) == key(name));
        !is_parameter && (name == "nabla" || key(name).contains("Delta"))
    });
    let has_time = (0..2).any(|axis| is_time(problem.variable_name(axis)));
    let equation = &problem.equations[0];
    if has_laplacian && !has_time && terms(equation).filter(|term| term.order > 0).count() > 2 {
        let message = "The Laplacian could be in one variable here or in both. Write it out, or call the time t.";
        return Err(Refusal::new(Kind::Ambiguous, message).at(equation.span()));
    }
    let is_polar = |axis: usize| ["r", "R", "rho", "theta", "phi"].contains(&&*key(problem.variable_name(axis)));
    if has_laplacian && (0..2).any(is_polar) {
        let message = "The Laplacian could be meant in Cartesian, polar or spherical coordinates here. Write it out.";
        return Err(Refusal::new(Kind::Ambiguous, message).at(equation.span()));
    }
    Ok(())
}
