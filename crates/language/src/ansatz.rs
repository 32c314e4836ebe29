//! Reads expressions that belong to a problem already read: an ansatz, or the scaling of a network's input.

use crate::lexer::tokenize;
use crate::names::{Meaning, Names, key};
use crate::problem::{Ansatz, Expr, Node, Problem};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal};
use crate::statement::{Statements, statements};
use crate::token::{Token, check_brackets, span_of};
use crate::{MAX_WORK, value::Value};

/// Reads `u = 2 + t*N; v = N2`: each unknown in terms of the variable, the parameters and a network's outputs,
/// which are `N1`, `N2`, ..., or `N` if there is only one.
pub fn parse_ansatz(text: &str, problem: &Problem, outputs: usize) -> Result<Ansatz, Refusal> {
    let names = names_of(problem, text, outputs);
    let tokens = tokens(text, &names)?;
    let mut reader = reader_of(&names, problem);
    if problem.unknowns.len() == 1 && !tokens.iter().any(Token::is_equals) {
        return Ok(Ansatz(vec![read(&mut reader, &tokens)?]));
    }
    let Statements { relations, exact, guesses, intervals, declared } = statements(&tokens)?;
    let malformed = || {
        let name = &problem.unknowns[0].name;
        Refusal::new(
            Kind::Syntax,
            format!("An ansatz gives each unknown once, as in `{name} = 1 + {}*N1`.", problem.variable),
        )
    };
    if !(exact.is_empty() && guesses.is_empty() && intervals.is_empty() && declared.is_empty()) {
        return Err(malformed());
    }
    let mut reader = reader_of(&names, problem);
    let mut found = vec![None; problem.unknowns.len()];
    for relation in &relations {
        let index = match &relation.left[..] {
            [name] | [name, _, _, _] | [name, _, _, _, _, _] if relation.at.is_none() && relation.range.is_none() => {
                problem.unknowns.iter().position(|unknown| Some(key(&unknown.name)) == name.name().map(key))
            }
            _ => None,
        };
        let left = reader.whole_scalar(&relation.left, relation.span).map(|left| left.node);
        match (index.filter(|&index| found[index].is_none()), left) {
            (Some(index), Ok(Node::Unknown { order: 0, .. } | Node::Output(_))) => {
                found[index] = Some(read(&mut reader, &relation.right)?)
            }
            _ => return Err(malformed().at(span_of(&relation.left))),
        }
    }
    let given = found.into_iter().zip(&problem.unknowns).map(|(expr, unknown)| {
        expr.ok_or_else(|| Refusal::new(Kind::Syntax, format!("The ansatz does not give `{}`.", unknown.name)))
    });
    given.collect::<Result<_, _>>().map(Ansatz)
}

/// Reads an expression in the problem's variable and parameters.
pub fn parse_expression(text: &str, problem: &Problem) -> Result<Expr, Refusal> {
    let names = names_of(problem, text, 0);
    let tokens = tokens(text, &names)?;
    read(&mut reader_of(&names, problem), &tokens)
}

fn names_of(problem: &Problem, text: &str, outputs: usize) -> Names {
    let mut names = Names { variable: problem.variable.clone(), text: text.into(), outputs, ..Names::default() };
    names.is_partial = problem.is_partial();
    problem.unknowns.iter().for_each(|unknown| names.add_unknown(&unknown.name, Default::default()));
    names.meanings.extend((0..outputs).map(|index| (format!("N{}", index + 1), Meaning::Output(index))));
    names.meanings.extend((outputs == 1).then(|| ("N".into(), Meaning::Output(0))));
    let parameters = problem.parameters.iter().enumerate();
    names.meanings.extend(parameters.map(|(index, parameter)| (key(&parameter.name), Meaning::Parameter(index))));
    names.meanings.insert(key(&problem.variable), Meaning::Variable);
    names
}

fn tokens(text: &str, names: &Names) -> Read<Vec<Token>> {
    let tokens = tokenize(text.trim_end())?;
    check_brackets(&tokens)?;
    names.separate(&tokens, &[], &mut { MAX_WORK })
}

fn reader_of<'a>(names: &'a Names, problem: &Problem) -> Reader<'a> {
    let mut reader = Reader::new(names);
    for parameter in &problem.parameters {
        reader.add_parameter(parameter.clone());
    }
    reader
}

fn read<'a>(reader: &mut Reader<'a>, tokens: &'a [Token]) -> Read<Expr> {
    let outputs = reader.names.outputs;
    let expr = reader.whole_scalar(tokens, Default::default()).map_err(|mut refusal| {
        let typed: String = reader.names.text.chars().take(refusal.span.1).skip(refusal.span.0).collect();
        if refusal.kind == Kind::UnknownName && outputs > 0 {
            let known =
                if outputs == 1 { "one output, N".into() } else { format!("{outputs} outputs, N1 to N{outputs}") };
            refusal.message = format!("`{typed}` is not defined. The network has {known}.");
            refusal.fixes.clear();
        }
        refusal
    })?;
    if mentions_unknown(&Value::Scalar(expr.clone())) {
        return Err(Refusal::new(Kind::Syntax, "An unknown cannot be used here.").at(expr.span));
    }
    if !reader.specials.is_empty() {
        return Err(Refusal::new(Kind::Unsupported, "An impulse or a table cannot be used here.").at(expr.span));
    }
    Ok(expr)
}
