//! A problem in two variables, compiled, with the hypotheses of its theorems checked.

mod conditions;
mod equation;
mod scan;

use pinnbound_enclose::{Bivariate, Interval};
use pinnbound_language::evaluate::{Arithmetic, Evaluator, Value};
use pinnbound_language::problem::{Expr, Node, Problem};
use pinnbound_language::refusal::{self, Refusal};

pub use self::conditions::{Condition, Corner};
use self::equation::Equation;
use super::rectangle::Rectangle;
use super::{SPACE, TIME};
use crate::model::compile::Compiler;
use crate::model::interval::interval;
use crate::number::Number;
use crate::tape::{Builder, Columns, Id, Tape};

/// Every tape's first inputs are the two variables, as they were typed.
const VARIABLES: usize = 2;

/// The kinds of equation that have a proof.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `u_t = a u_xx + g(u) u_x + f(u)`, with `a > 0`. All three may depend on the variables.
    Parabolic,
    /// `u_t = b u_x + f(u)`.
    Transport,
    /// `u_tt = c² u_xx + f`, with this constant `c`.
    Wave(Interval),
    /// `a u_xx + b u_yy = f`, with constants of one sign and these sizes.
    Poisson([Interval; 2]),
}

/// A problem that is well posed, and of a known kind.
pub struct Model {
    /// As it was read.
    pub problem: Problem,
    /// Of its equation.
    pub kind: Kind,
    /// Which of the typed variables each axis is.
    pub typed: [usize; 2],
    /// Along each axis.
    pub ends: [[Interval; 2]; 2],
    /// Along each axis.
    pub lengths: [Interval; 2],
    /// On single edges.
    pub conditions: Vec<Condition>,
    /// Whether the ends of space are joined instead.
    pub is_periodic: bool,
    /// From the variables and the five derivatives to the residual.
    pub residual: Tape,
    /// The same, followed by the residual's partial derivative by each of the five.
    pub linearised: Tape,
    /// Of a nonlinear equation: the residual's second partial derivatives by `u` twice, and by `u` and `u_x`. Then the residual.
    pub curvature: Option<Tape>,
}

impl Model {
    /// Refuses a problem that is not well posed, or for which there is no proof.
    pub fn new(problem: Problem) -> Result<Self, Refusal> {
        let variables = problem.variables().ok_or_else(|| unsupported("This problem has only one variable."))?;
        let mut compiler = Evaluator::new(&problem, Builder::new())?;
        let ends = [interval(variables[0].1, &mut compiler)?, interval(variables[1].1, &mut compiler)?];
        let time = equation::time_axis(&problem, &mut compiler, &ends)?;
        let typed = [1 - time, time];
        let equation = Equation::new(&problem, &mut compiler, typed)?;
        let ends = typed.map(|axis| ends[axis]);
        let mut model = Self {
            kind: equation.kind,
            typed,
            ends,
            lengths: ends.map(|[from, to]| to - from),
            conditions: Vec::new(),
            is_periodic: false,
            residual: equation.residual(&compiler.reals),
            linearised: equation.linearised(&compiler.reals),
            curvature: equation.curvature(&compiler.reals),
            problem,
        };
        equation.check_coefficients(&model, &mut compiler.reals)?;
        let drift = equation.drift(&compiler.reals);
        (model.conditions, model.is_periodic) = conditions::read(&model, &mut compiler, &drift)?;
        if compiler.reals.is_full() {
            return Err(Refusal::new(refusal::Kind::Limit, "The problem is too large."));
        }
        Ok(model)
    }

    /// Of the variable along an axis.
    pub fn name(&self, axis: usize) -> &str {
        self.problem.variable_name(self.typed[axis])
    }

    /// The order of the highest derivative in time, which is the number of initial conditions. Poisson's has none.
    pub fn time_order(&self) -> usize {
        match self.kind {
            Kind::Parabolic | Kind::Transport => 1,
            Kind::Wave(_) => 2,
            Kind::Poisson(_) => 0,
        }
    }

    /// The condition on one edge, or there the one on the value.
    pub fn condition(&self, axis: usize, side: usize) -> Option<&Condition> {
        self.conditions.iter().find(|own| (own.axis, own.side) == (axis, side))
    }

    /// One for each axis as one for each typed variable, or the other way round.
    pub fn reordered<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.typed[SPACE] == 0 { [first, second] } else { [second, first] }
    }

    /// The variable's value at a place in the unit interval.
    pub fn place(&self, axis: usize, unit: f64) -> Interval {
        if unit == 1.0 { self.ends[axis][1] } else { self.ends[axis][0] + self.lengths[axis] * Interval::point(unit) }
    }

    /// A float near that, which lies inside the true interval.
    pub fn float(&self, axis: usize, unit: f64) -> f64 {
        let [from, to] = self.ends[axis];
        (from.mid() * (1.0 - unit) + to.mid() * unit).clamp(from.hi, to.lo)
    }

    /// Where such a float lies in the unit interval.
    pub fn unit(&self, axis: usize, value: f64) -> Interval {
        let ratio = (Interval::point(value) - self.ends[axis][0]).divided_by(self.lengths[axis]);
        ratio.unwrap_or(Interval::WHOLE).meet(Interval::new(0.0, 1.0))
    }

    /// The typed variables on a rectangle.
    pub(super) fn variables(&self, area: Rectangle) -> [Bivariate; 2] {
        self.reordered([SPACE, TIME].map(|axis| {
            let [from, to] = area.0[axis].map(|unit| self.place(axis, unit));
            if area.width(axis) == 0.0 { Bivariate::constant(from) } else { Bivariate::variable(axis, from, to) }
        }))
    }

    /// A tape of the variables and of `others`, on a rectangle.
    pub(super) fn on(&self, tape: &Tape, area: Rectangle, others: &[Bivariate]) -> Vec<Bivariate> {
        tape.evaluate(&[&self.variables(area), others].concat())
    }

    /// A tape's outputs in plain floats, at points of the unit square. `others` has the further inputs at each, or is empty.
    pub fn sample(&self, tape: &Tape, points: &[[f64; 2]], others: &[[f64; 5]]) -> Columns {
        let along = |axis: usize| points.iter().map(|point| self.float(axis, point[axis])).collect::<Vec<f64>>();
        let mut inputs = Vec::from(self.reordered([along(SPACE), along(TIME)]));
        inputs.extend(
            (0..5).map(|k| (0..points.len()).map(|point| others.get(point).map_or(0.0, |own| own[k])).collect()),
        );
        let mut columns = Columns::default();
        tape.columns(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut columns);
        columns
    }

    /// A tape from the variables and a network's outputs to these real expressions.
    pub fn compile(&self, expressions: &[Expr]) -> Result<Tape, Refusal> {
        let mut compiler = Evaluator::new(&self.problem, Builder::new())?;
        let output = |node: &Node| if let Node::Output(index) = node { Some(VARIABLES + index) } else { None };
        let outputs: Vec<Id> =
            expressions.iter().map(|expr| real(&mut compiler, expr, &output)).collect::<Result<_, _>>()?;
        Ok(compiler.reals.tape(&outputs))
    }

    /// Encloses a tape of the variables alone at a point, whose coordinates are given axis by axis.
    pub fn at(&self, tape: &Tape, point: [Interval; 2]) -> Interval {
        tape.evaluate(&self.reordered(point).map(<Bivariate as Number>::constant))[0].range()
    }
}

/// `input` gives the number of the input that a leaf stands for.
fn real(compiler: &mut Compiler, expr: &Expr, input: &dyn Fn(&Node) -> Option<usize>) -> Result<Id, Refusal> {
    let value = compiler.value(expr, &mut |node, graph| Some(Value::real(graph.input(input(node)?))))?;
    value.as_real().ok_or_else(|| {
        unsupported("A partial differential equation must be real. Complex ones are not supported.").at(expr.span)
    })
}

/// The left side minus the right.
fn difference(
    compiler: &mut Compiler,
    [left, right]: [&Expr; 2],
    input: &dyn Fn(&Node) -> Option<usize>,
) -> Result<Id, Refusal> {
    let [left, right] = [real(compiler, left, input)?, real(compiler, right, input)?];
    Ok(compiler.reals.subtract(left, right))
}

/// The derivative by each of so many inputs after the variables.
fn gradient<const COUNT: usize>(graph: &mut Builder, of: Id) -> [Id; COUNT] {
    let found = graph.gradients(&[of], &(VARIABLES..VARIABLES + COUNT)).remove(0);
    std::array::from_fn(|k| found.get(&(VARIABLES + k)).copied().unwrap_or(Builder::ZERO))
}

fn unsupported(message: impl Into<String>) -> Refusal {
    Refusal::new(refusal::Kind::Unsupported, message)
}
