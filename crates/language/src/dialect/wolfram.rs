//! Wolfram's `NDSolve[equations, unknowns, {t, 0, 1}, options]`, and its relatives.

use super::solver::{Argument, unwrap_call};
use super::statements::{call_of, ends_line, replace_between, replace_runs};
use crate::refusal::Refusal;
use crate::token::{Tok, Token, group_at};

const SOLVERS: [&str; 4] = ["DSolve", "NDSolve", "DSolveValue", "NDSolveValue"];

/// After `//`, these only reshape a result.
pub(crate) const POSTFIXES: [&str; 5] = ["First", "Flatten", "Simplify", "FullSimplify", "Quiet"];

pub(super) fn rewrite(tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
    let tokens = replace_between(tokens, ends_line, without_prompt);
    unwrap_call(&without_holds(&tokens), &SOLVERS, classify)
}

/// SymPy writes each derivative as `Hold[D[y[t], t]]`.
fn without_holds(tokens: &[Token]) -> Vec<Token> {
    replace_runs(tokens, |rest| {
        let (inner, end) = rest[0].is_word(&["Hold"]).then(|| group_at(rest, 1))??;
        call_of(inner, &["D"]).map(|_| (end, without_holds(inner)))
    })
}

/// Drops a notebook's `In[1]:=`.
fn without_prompt(line: &[Token]) -> Option<Vec<Token>> {
    let [word, _, number, _, assign, rest @ ..] = line else { return None };
    (word.is_word(&["In"]) && number.integer().is_some() && assign.tok == Tok::Assign).then(|| rest.to_vec())
}

fn classify(place: usize, argument: &[Token]) -> Argument<'_> {
    match argument {
        _ if place == 0 => Argument::Equations(argument),
        [name, Token { tok: Tok::Arrow | Tok::Colon, .. }, ..]
            if name.name().is_some_and(|name| name.starts_with(char::is_uppercase)) =>
        {
            Argument::Option
        }
        [_] => Argument::Others(argument),
        // What to solve for can be any expression in the unknowns.
        _ if place == 1 => Argument::Option,
        _ => Argument::Statement(argument.to_vec()),
    }
}
