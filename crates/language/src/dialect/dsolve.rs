//! The `dsolve(equations, conditions, options)` of SymPy, MATLAB and Maple.

use super::solver::{Argument, unwrap_call};
use super::statements::{assignment, bracketed};
use crate::refusal::Refusal;
use crate::token::{Bracket, Tok, Token};

const OPTIONS: [&str; 14] = [
    "hint",
    "simplify",
    "func",
    "type",
    "method",
    "output",
    "abserr",
    "relerr",
    "maxfun",
    "stiff",
    "Implicit",
    "IgnoreAnalyticConstraints",
    "MaxDegree",
    "numeric",
];

pub(super) fn rewrite(tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
    unwrap_call(tokens, &["dsolve", "desolve"], classify)
}

fn classify(place: usize, argument: &[Token]) -> Argument<'_> {
    // MATLAB used to take each argument in quotes.
    let argument = match argument {
        [Token { tok: Tok::Prime(_), .. }, quoted @ .., Token { tok: Tok::Prime(_), .. }] => quoted,
        _ => argument,
    };
    match assignment(argument) {
        Some((name, _)) if OPTIONS.contains(&name) => Argument::Option,
        Some(("eq", value)) => Argument::Equations(value),
        Some(("ics", value)) => Argument::Others(value),
        Some(("range", value)) => {
            let interval = [argument[0].with(Tok::Name("interval".into())), argument[1].clone()];
            Argument::Statement([&interval[..], &bracketed(Bracket::Square, value, &argument[1])].concat())
        }
        _ if place == 0 => Argument::Equations(argument),
        _ => Argument::Others(argument),
    }
}
