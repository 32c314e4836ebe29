//! A graph as an arithmetic: each operation on its nodes is recorded as a new one.

use pinnbound_enclose::{Interval, Table, Unary};
use pinnbound_language::evaluate::{Arithmetic, Primitive};
use pinnbound_language::refusal::Span;

use super::{Builder, Id, Op, Origin};

/// How far down a node's operands are looked at to see that it is a whole number.
const WHOLE_DEPTH: usize = 8;

impl Arithmetic for Builder {
    type Real = Id;
    const ZERO: Id = Self::ZERO;
    const ONE: Id = Self::ONE;

    fn blame(&mut self, span: Span) {
        self.origin = Origin { span, leading: false };
    }

    fn number(&mut self, exact: f64) -> Id {
        self.constant(Interval::point(exact))
    }

    fn decimal(&mut self, digits: &str) -> Option<Id> {
        Interval::decimal(digits).filter(|range| range.is_finite()).map(|range| self.constant(range))
    }

    fn pi(&mut self) -> Id {
        self.constant(Interval::PI)
    }

    fn right_angle(&mut self) -> Id {
        self.constant(Interval::PI * Interval::point(0.5))
    }

    fn variable(&mut self) -> Id {
        self.input(0)
    }

    fn second_variable(&mut self) -> Id {
        self.input(1)
    }

    fn range(&self, a: Id) -> Option<[f64; 2]> {
        self.value(a).map(|range| [range.lo, range.hi])
    }

    fn is_whole(&self, a: Id) -> bool {
        is_whole(self, a, WHOLE_DEPTH)
    }

    fn negate(&mut self, a: Id) -> Id {
        if let Op::Negate(inner) = self.op(a) { inner } else { self.push(Op::Negate(a)) }
    }

    fn add(&mut self, a: Id, b: Id) -> Id {
        self.push(Op::Add(a, b))
    }

    fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.push(Op::Subtract(a, b))
    }

    fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.push(Op::Multiply(a, b))
    }

    fn divide(&mut self, a: Id, b: Id) -> Id {
        self.push(Op::Divide(a, b))
    }

    fn max(&mut self, a: Id, b: Id) -> Id {
        self.push(Op::Max(a, b))
    }

    fn given(&mut self, a: Id, b: Id) -> Id {
        let domain = self.domain(b);
        self.push(Op::Given(a, domain))
    }

    fn abs(&mut self, a: Id) -> Id {
        self.push(Op::Abs(a))
    }

    fn floor(&mut self, a: Id) -> Id {
        self.push(Op::Floor(a))
    }

    fn apply(&mut self, function: Primitive, a: Id) -> Id {
        let function = match function {
            Primitive::Square => Unary::Square,
            Primitive::Sqrt => Unary::Sqrt,
            Primitive::Cbrt => Unary::Cbrt,
            Primitive::Exp => Unary::Exp,
            Primitive::Ln => Unary::Ln,
            Primitive::Sin => Unary::Sin,
            Primitive::Cos => Unary::Cos,
            Primitive::Tanh => Unary::Tanh,
            Primitive::Atan => Unary::Atan,
            Primitive::Asinh => Unary::Asinh,
            Primitive::Erf => Unary::Erf,
        };
        self.unary(function, a)
    }

    fn power(&mut self, base: Id, [lo, hi]: [f64; 2]) -> Id {
        self.unary(Unary::Power(Interval::new(lo, hi)), base)
    }

    fn table(&mut self, at: Id, rows: &[[Id; 2]]) -> Option<Option<Id>> {
        let rows: Option<Vec<_>> =
            rows.iter().map(|&[point, value]| Some([self.value(point)?, self.value(value)?])).collect();
        Some(rows.and_then(|rows| Table::new(&rows)).map(|table| {
            self.tables.push(table.into());
            self.push(Op::Lookup(self.tables.len() - 1, at))
        }))
    }

    fn select(&mut self, test: Id, negative: Id, otherwise: Id) -> Id {
        self.push(Op::Select(test, negative, otherwise))
    }
}

/// Whether the form alone, down to `depth`, shows a whole number, as in `(-1)^floor(t)`.
fn is_whole(graph: &Builder, id: Id, depth: usize) -> bool {
    let inner = |id| depth > 0 && is_whole(graph, id, depth - 1);
    match graph.op(id) {
        Op::Floor(_) => true,
        Op::Constant(range) => range.is_point() && range.lo.fract() == 0.0,
        Op::Negate(a) => inner(a),
        Op::Add(a, b) | Op::Subtract(a, b) | Op::Multiply(a, b) => inner(a) && inner(b),
        _ => false,
    }
}
