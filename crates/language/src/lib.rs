//! The problem language: text as people type or paste it, read into a [`Problem`], and written back.
//!
//! This is a part of `pinnbound-shared`, which exports what is public of it. Any release may change the rest.
//!
//! ```
//! let problem = pinnbound_language::parse("y″ + 4y = sin 3t, y(0) = y'(0) = 0, 0 ≤ t ≤ 2π")?;
//! assert_eq!(problem.to_string(), "y'' + 4*y = sin(3*t)\ny(0) = 0\ny'(0) = 0\nt in [0, 2*pi]");
//! # Ok::<(), pinnbound_language::refusal::Refusal>(())
//! ```
//!
//! Reading goes in stages, because `k(t + 1)` or `xy'` cannot be read before the names are known:
//! `lexer` makes tokens, `dialect` rewrites what was pasted from other systems, `layout` and `statement` cut the tokens
//! into statements, `survey` finds what each name is, `expression` (which opens with the grammar) builds the
//! trees, and `assemble` checks that they make a problem.
#![warn(missing_docs)]

mod ansatz;
mod application;
mod assemble;
mod builtin;
mod calculus;
mod call;
pub mod choices;
mod conditions;
mod constants;
pub mod controls;
pub mod data;
mod decode;
mod derived;
mod dialect;
mod domain;
pub mod evaluate;
mod expression;
pub mod family;
pub mod forms;
mod interval;
mod latex_lines;
pub mod latex_text;
mod layout;
mod lexer;
mod names;
mod notation;
pub mod numbers;
mod offers;
mod operand;
mod operators;
pub mod pde;
mod print;
pub mod problem;
mod reader;
pub mod refusal;
mod scope;
mod shapes;
mod special;
mod statement;
mod stray_differentials;
mod survey;
mod tex;
mod token;
mod tree;
mod typeset;
mod unicode;
mod unsupported;
mod value;

pub use ansatz::{parse_ansatz, parse_expression};
pub use calculus::{varies, varying};
pub use decode::decode;
pub use names::distance;
pub use print::{print, print_ansatz};
pub use typeset::{breakable_mathml, latex, mathml, mathml_line};

use crate::problem::Problem;
use crate::refusal::{Kind, Refusal, Span};

/// The longest text that is read.
pub const MAX_CHARACTERS: usize = 500_000;
/// The highest order of an unknown.
pub const MAX_ORDER: usize = 12;
/// The most unknowns of a problem.
pub const MAX_UNKNOWNS: usize = 64;
/// No expression is deeper than this, counting through parameters, so recursion over one is safe on a small stack.
pub const MAX_DEPTH: usize = 400;
const MAX_NESTING: usize = 64;
const MAX_NAME: usize = 64;
const MAX_STATEMENTS: usize = 6000;
/// Tokens read and nodes copied. Definitions that use each other can multiply both.
const MAX_WORK: usize = 1_000_000;

/// Reads a problem. What takes numerics to refuse, such as an empty interval or a pole, is left to the engine.
pub fn parse(text: &str) -> Result<Problem, Refusal> {
    read(text, Rules::Present).map_err(|refusal| pde::naming_boundary(offers::offering_guess(refusal, text), text))
}

/// Reads a problem with the misreadings of earlier releases, so that their run files open. For nothing else.
pub fn parse_as_earlier(text: &str) -> Result<Problem, Refusal> {
    read(text, Rules::Earlier)
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Rules {
    #[default]
    Present,
    /// `d mv/dt` is `m v'`, `f d(2y)/dt` is a call of `f`, and `d/dt m*v` is `m' v`.
    Earlier,
}

/// Reads a problem in one variable or in two. See [`pde`] for how the second kind is held.
pub fn parse_any(text: &str) -> Result<Problem, Refusal> {
    parse(text).or_else(|refusal| pde::parse(text).unwrap_or(Err(refusal)))
}

/// Whether a text is meant as a partial differential equation, be it right or wrong.
pub fn is_partial(text: &str) -> bool {
    pde::parse(text).is_some() && parse(text).is_err()
}

fn read(text: &str, rules: Rules) -> Result<Problem, Refusal> {
    let tokens = dialect::to_plain(lexer::tokenize(text)?, text)?;
    let statements = statement::statements(&tokens)?;
    let (survey, raised) = survey::survey(statements.clone(), true, rules);
    let as_orders = survey.and_then(|survey| assemble::assemble(survey, text));
    let Some(span) = raised else { return as_orders };
    // `y^(2)` is a derivative in textbooks and a power in programs. Mostly only one reading makes a problem.
    let as_powers = survey::survey(statements, false, rules).0.and_then(|survey| assemble::assemble(survey, text));
    match (as_orders, as_powers) {
        (Ok(_), Ok(_)) => {
            let order: String = text.chars().take(span.1).skip(span.0).filter(char::is_ascii_digit).collect();
            let message = format!("This could be a derivative of order {order} or a power.");
            let refusal = Refusal::new(Kind::Ambiguous, message).at(span);
            Err(refusal.offer("A derivative", span, format!("^{{({order})}}")).offer(
                "A power",
                span,
                format!("^{order}"),
            ))
        }
        (Err(_), Ok(problem)) => Ok(problem),
        (as_orders, Err(_)) => as_orders,
    }
}

fn too_deep(span: Span) -> Refusal {
    Refusal::new(Kind::Limit, format!("Brackets, powers and definitions can be nested at most {MAX_NESTING} deep."))
        .at(span)
}

/// Takes `amount` from what is left of [`MAX_WORK`].
fn spend(budget: &mut usize, amount: usize, span: Span) -> Result<(), Refusal> {
    pinnbound_checkpoint::checkpoint(amount.saturating_mul(200));
    let message = "The problem is too large once its definitions, matrices and derivatives are written out.";
    *budget = budget.checked_sub(amount).ok_or_else(|| Refusal::new(Kind::Limit, message).at(span))?;
    Ok(())
}
