//! Evaluating an expression with a graph's nodes as the reals compiles it. Input 0 is always the independent variable.

use pinnbound_enclose::Interval;
use pinnbound_language::evaluate::{self, Evaluator};
use pinnbound_language::problem::{Expr, Problem};
use pinnbound_language::refusal::Refusal;

use crate::tape::{Builder, Degree};

pub(super) type Compiler = Evaluator<Builder>;
pub(super) type Value = evaluate::Value<Builder>;

pub(super) fn new_compiler(problem: &Problem) -> Result<Compiler, Refusal> {
    Evaluator::new(problem, Builder::new())
}

/// Whether no unknown went through `re`, `im`, `conj` or `abs`.
pub(super) fn is_holomorphic(compiler: &Compiler) -> bool {
    let degrees = compiler.reals.degrees(&(1..usize::MAX));
    compiler.taken_apart().iter().all(|value| degrees[value.re].max(degrees[value.im]) == Degree::Independent)
}

/// A real constant, or `None` if the expression is anything else.
pub(super) fn constant(compiler: &mut Compiler, expr: &Expr) -> Result<Option<Interval>, Refusal> {
    Ok(compiler.real(expr)?.and_then(|id| compiler.reals.value(id)))
}
