//! The interval's ends, enclosed and checked.

use pinnbound_enclose::Interval;
use pinnbound_language::problem::Expr;
use pinnbound_language::refusal::{Kind, Refusal, Span};

use super::compile::{Compiler, constant};

pub(crate) fn interval(ends: &[Expr; 2], compiler: &mut Compiler) -> Result<[Interval; 2], Refusal> {
    let mut end = |index: usize| {
        let expr = &ends[index];
        let unreal = Refusal::new(Kind::Interval, "The interval's ends must be finite real numbers.").at(expr.span);
        constant(compiler, expr)?.ok_or(unreal)
    };
    let (start, end) = (end(0)?, end(1)?);
    let (length, reach) = (end.lo - start.hi, start.hull(end).magnitude());
    let message = if (start.hi - start.lo).max(end.hi - end.lo) > 1e-13 * reach {
        "An end of the interval cannot be worked out at working precision. Write it as a plain number."
    } else if end.mid() <= start.mid() {
        "The interval must run from a smaller number to a larger one."
    } else if length < 1e-10 * reach {
        "The interval is too short for where it lies: floats cannot tell its points apart. Shift the variable."
    } else if length < 1e-100 || reach > 1e100 {
        "The interval must be longer than 1e-100 and lie within ±1e100."
    } else {
        return Ok([start, end]);
    };
    let span = Span(ends[0].span.0, ends[1].span.1);
    Err(Refusal::new(Kind::Interval, message).at(span))
}
