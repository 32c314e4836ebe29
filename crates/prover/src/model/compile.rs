//! Evaluating an expression with a graph's nodes as the reals compiles it. Input 0 is always the independent variable.

use std::ops::Range;

use pinnbound_enclose::Interval;
use pinnbound_language::evaluate::{self, Evaluator};
use pinnbound_language::problem::{Expr, Function, Node, Problem};
use pinnbound_language::refusal::Refusal;

use crate::tape::{Builder, Degree};

pub(crate) type Compiler = Evaluator<Builder>;
pub(super) type Value = evaluate::Value<Builder>;

pub(super) fn new_compiler(problem: &Problem) -> Result<Compiler, Refusal> {
    Evaluator::new(problem, Builder::new())
}

/// With the impulses as inputs, from this one on.
pub(super) fn with_impulses_from(problem: &Problem, first: usize) -> Result<(Compiler, Range<usize>), Refusal> {
    let mut inputs = first..first;
    let compiler = Evaluator::with_impulses(problem, Builder::new(), &mut |graph| {
        inputs.end += 1;
        graph.input(inputs.end - 1)
    })?;
    Ok((compiler, inputs))
}

/// Whether no unknown went through `re`, `im`, `conj` or `abs`.
pub(super) fn is_holomorphic(compiler: &Compiler) -> bool {
    let degrees = compiler.reals.degrees(&(1..usize::MAX));
    compiler.taken_apart().iter().all(|value| degrees[value.re].max(degrees[value.im]) == Degree::Independent)
}

/// Whether `i` stands in an equation or a condition outside `re`, `im` and `abs`, whose results are real.
pub(super) fn shows_imaginary_unit(problem: &Problem) -> bool {
    fn shows(expr: &Expr, in_parameters: &[bool]) -> bool {
        match expr.node {
            Node::ImaginaryUnit => true,
            Node::Parameter(index) => in_parameters.get(index) == Some(&true),
            Node::Call(Function::Re | Function::Im | Function::Abs, _) => false,
            _ => expr.children().into_iter().any(|child| shows(child, in_parameters)),
        }
    }
    let mut in_parameters = Vec::new();
    for parameter in &problem.parameters {
        in_parameters.push(shows(&parameter.value, &in_parameters));
    }
    let mut sides = problem.equations.iter().chain(&problem.conditions).flat_map(|own| [&own.left, &own.right]);
    sides.any(|side| shows(side, &in_parameters))
}

/// A real constant, or `None` if the expression is anything else.
pub(super) fn constant(compiler: &mut Compiler, expr: &Expr) -> Result<Option<Interval>, Refusal> {
    Ok(compiler.real(expr)?.and_then(|id| compiler.reals.value(id)))
}
