//! Removable singularities, such as `sin(t)/t` at 0.
//!
//! Lemma 23. A function of `t` alone is written as a quotient whose parts share a zero at the point. Their jets around
//! it, without that zero, give the function's own series, which takes the formula's place nearby.

use std::collections::HashMap;

use pinnbound_enclose::{Cell, Interval, Jet, Switching, Unary};
use pinnbound_language::evaluate::Arithmetic;

use crate::tape::{Branches, Builder, Degree, Id, Op, SERIES_DEGREE};

/// The series' remainder over the function's size. Only tightness depends on it.
const TOLERANCE: f64 = 1e-17;
const MOST_HALVINGS: usize = 40;

/// Bounds the recursion, and the work on a large problem.
const MOST_DEPTH: usize = 200;
const MOST_VISITS: usize = 2000;

struct Removal<'a> {
    graph: &'a mut Builder,
    point: f64,
    length: f64,
    is_at_end: bool,
    /// Of the nodes that were there at first, in the unknowns.
    degrees: Vec<Degree>,
    done: HashMap<Id, Id>,
    visits: usize,
}

/// The same functions, with as many of their singularities at this point removed as can be.
pub(super) fn removed(graph: &mut Builder, outputs: &[Id], point: f64, interval: Interval) -> Vec<Id> {
    let degrees = graph.degrees(&(1..usize::MAX));
    let (length, is_at_end) = (interval.hi - interval.lo, point == interval.lo || point == interval.hi);
    let mut removal = Removal { graph, point, length, is_at_end, degrees, done: HashMap::new(), visits: 0 };
    outputs.iter().map(|&output| removal.rewritten(output, 0)).collect()
}

/// The same functions of the distance from the point, with the other inputs as they are.
pub(super) fn shifted(graph: &mut Builder, outputs: &[Id], point: f64) -> Vec<Id> {
    let tape = graph.tape(outputs);
    let mut inputs: Vec<Id> = (0..=tape.inputs().max().unwrap_or(0)).map(|index| graph.input(index)).collect();
    let point = graph.number(point);
    inputs[0] = graph.add(point, inputs[0]);
    graph.replay(&tape, &inputs)
}

pub(super) fn has_pole_at(graph: &Builder, outputs: &[Id], point: f64, branches: Branches) -> bool {
    let mut graph = graph.clone();
    let outputs = shifted(&mut graph, outputs, point);
    graph.has_pole(&outputs, branches)
}

impl Removal<'_> {
    /// The largest parts that have a series get it, as their terms may cancel.
    fn rewritten(&mut self, id: Id, depth: usize) -> Id {
        if let Some(&done) = self.done.get(&id) {
            return done;
        } else if !self.may_go_on(depth) || !has_pole_at(self.graph, &[id], self.point, Branches::Nearby) {
            return id;
        }
        let rewritten = self.times(id, Builder::ONE, depth).unwrap_or_else(|| self.by_operands(id, depth));
        self.done.insert(id, rewritten);
        rewritten
    }

    fn by_operands(&mut self, id: Id, depth: usize) -> Id {
        let op = self.graph.op(id).map(|operand| self.rewritten(operand, depth + 1));
        self.graph.origin = self.graph.origin_of(id);
        self.graph.push(op)
    }

    fn may_go_on(&mut self, depth: usize) -> bool {
        self.visits += 1 + self.graph.size() / 1000;
        depth < MOST_DEPTH && self.visits < MOST_VISITS
    }

    /// A node times a function of `t` alone, with no pole left. The factor moves inward, and gathers every other one of its
    /// kind on the way, so that `u*sin(t)/t` has a series too.
    fn times(&mut self, id: Id, factor: Id, depth: usize) -> Option<Id> {
        self.may_go_on(depth).then_some(())?;
        let is_known = |operand: Id| self.degrees[operand] == Degree::Independent;
        let depth = depth + 1;
        self.graph.origin = self.graph.origin_of(id);
        match self.graph.op(id) {
            _ if is_known(id) => {
                let product = self.graph.multiply(factor, id);
                self.continued(product)
            }
            Op::Negate(a) => self.times(a, factor, depth).map(|own| self.graph.negate(own)),
            op @ (Op::Add(a, b) | Op::Subtract(a, b)) => {
                let terms = [self.times(a, factor, depth)?, self.times(b, factor, depth)?];
                Some(self.graph.push(op.map(|operand| terms[usize::from(operand == b)])))
            }
            Op::Multiply(known, rest) | Op::Multiply(rest, known) if is_known(known) => {
                let factor = self.graph.multiply(factor, known);
                self.times(rest, factor, depth)
            }
            Op::Divide(rest, known) if is_known(known) => {
                let factor = self.graph.divide(factor, known);
                self.times(rest, factor, depth)
            }
            op @ (Op::Multiply(a, b) | Op::Divide(a, b)) if a != b => {
                let parts = [self.times(a, factor, depth)?, self.times(b, Builder::ONE, depth)?];
                let whole = self.graph.push(op.map(|operand| parts[usize::from(operand == b)]));
                self.without_pole(whole)
            }
            _ => {
                let (factor, rest) = (self.continued(factor)?, self.by_operands(id, depth));
                let whole = self.graph.multiply(factor, rest);
                self.without_pole(whole)
            }
        }
    }

    fn without_pole(&self, id: Id) -> Option<Id> {
        (!has_pole_at(self.graph, &[id], self.point, Branches::Nearby)).then_some(id)
    }

    /// For a function of `t` alone.
    fn continued(&mut self, formula: Id) -> Option<Id> {
        if let Some(regular) = self.without_pole(formula) {
            return Some(regular);
        }
        let (series, radius) = self.series(formula)?;
        let graph = &mut *self.graph;
        let (t, point, radius) = (graph.input(0), graph.number(self.point), graph.number(radius));
        let distance = graph.subtract(t, point);
        let s = graph.divide(distance, radius);
        let mut sum = graph.constant(series.top().into());
        for power in (0..SERIES_DEGREE).rev() {
            let coefficient = series.coefficients().get(power).map_or(Interval::ZERO, |&own| own.into());
            let (raised, coefficient) = (graph.multiply(sum, s), graph.constant(coefficient));
            sum = graph.add(raised, coefficient);
        }
        let square = graph.unary(Unary::Square, s);
        let test = graph.subtract(square, Builder::ONE);
        Some(graph.push(Op::Continued(test, sum, formula)))
    }

    /// Its jet around the point, on as wide a cell as is accurate, and that cell's radius.
    fn series(&self, formula: Id) -> Option<(Jet, f64)> {
        let mut graph = self.graph.clone();
        let formula = shifted(&mut graph, &[formula], self.point)[0];
        // A derivative keeps its function as a guard. That of `atan(1/t)` has a series, but the function jumps.
        let guards = graph.guards(formula);
        if !self.is_at_end && graph.has_pole(&guards, Branches::Nearby) {
            return None;
        }
        let quotient = graph.quotient(formula)?;
        let parts = graph.tape(&[quotient.numerator, quotient.denominator]);
        let within = |radius: f64| {
            let time = Jet::time(Cell::around(0.0, radius), SERIES_DEGREE + quotient.order);
            let parts = parts.jets(&[time], Switching::Exact).ok()?;
            let [top, bottom] = [0, 1].map(|part| parts[part].without_zero(quotient.order).ok());
            let series = top?.divided_by(&bottom?).ok()?;
            let is_accurate = series.top().magnitude() <= TOLERANCE * series.range().magnitude();
            (is_accurate && (series.order() == SERIES_DEGREE || series.is_constant())).then_some((series, radius))
        };
        let widest = self.length.log2().floor().exp2();
        std::iter::successors(Some(widest), |radius| Some(radius / 2.0)).take(MOST_HALVINGS).find_map(within)
    }
}
