//! Finds an equation's kind from its form, and checks its coefficients.

use pinnbound_enclose::{Bivariate, Interval, Unary};
use pinnbound_language::evaluate::Arithmetic;
use pinnbound_language::pde::{Term, is_time};
use pinnbound_language::problem::{Node, Problem};
use pinnbound_language::refusal::{self, Refusal, Span};

use super::{Kind, Model, VARIABLES, difference, gradient, unsupported};
use crate::model::compile::Compiler;
use crate::pde::rectangle::Rectangle;
use crate::pde::{SPACE, TIME, derivative};
use crate::tape::{Builder, Degree, Id, Op, Tape};

const U: usize = 0;
const X: usize = derivative(SPACE, 1);
const XX: usize = derivative(SPACE, 2);
const T: usize = derivative(TIME, 1);
const TT: usize = derivative(TIME, 2);

/// An equation as nodes of a graph.
pub(super) struct Equation {
    pub kind: Kind,
    span: Span,
    /// The coefficient of the highest derivative in time, by which it was divided.
    leading: Id,
    residual: Id,
    /// The residual's partial derivatives.
    slopes: [Id; 5],
    curvature: Option<[Id; 2]>,
}

/// Left side minus right side, with the axes as `typed` says.
fn compile(problem: &Problem, compiler: &mut Compiler, typed: [usize; 2]) -> Result<Id, Refusal> {
    let equation = &problem.equations[0];
    let too_high = |node: &Node| Term::of(node, problem).is_some_and(|term| term.order > 2);
    if let Some(part) = equation.left.walk().chain(equation.right.walk()).find(|part| too_high(&part.node)) {
        return Err(unsupported("Partial derivatives of third or higher order are not supported.").at(part.span));
    }
    let input = |node: &Node| Term::of(node, problem).map(|term| VARIABLES + derivative(typed[term.axis], term.order));
    difference(compiler, [&equation.left, &equation.right], &input)
}

/// Which typed variable is the time. In Poisson's equation it is the second.
pub(super) fn time_axis(
    problem: &Problem,
    compiler: &mut Compiler,
    ends: &[[Interval; 2]; 2],
) -> Result<usize, Refusal> {
    let whole = compile(problem, compiler, [0, 1])?;
    let slopes: [Id; 5] = gradient(&mut compiler.reals, whole);
    let order =
        |axis: usize| (1..=2).rev().find(|&order| slopes[derivative(axis, order)] != Builder::ZERO).unwrap_or(0);
    if let Some(axis) = (0..2).find(|&axis| order(axis) == 0) {
        let message = format!(
            "The equation has no derivative in {}, so it is an ordinary differential equation. Write it in one variable.",
            problem.variable_name(axis)
        );
        return Err(unsupported(message).at(problem.equations[0].span()));
    } else if order(0) != order(1) {
        return Ok(usize::from(order(1) < order(0)));
    }
    let terms = problem.conditions.iter().flat_map(|own| own.left.walk().chain(own.right.walk()));
    let lines: Vec<_> = terms.filter_map(|part| Term::of(&part.node, problem)?.line).collect();
    let mut has_last_edge = |axis: usize| {
        let mut values = lines.iter().filter(|line| line.0 == axis);
        values.any(|line| {
            compiler.real(line.1).ok().flatten().and_then(|id| compiler.reals.value(id)) == Some(ends[axis][1])
        })
    };
    let is_first = !has_last_edge(0) && has_last_edge(1);
    Ok((0..2).find(|&axis| is_time(problem.variable_name(axis))).unwrap_or(usize::from(!is_first)))
}

impl Equation {
    pub fn new(problem: &Problem, compiler: &mut Compiler, typed: [usize; 2]) -> Result<Self, Refusal> {
        let span = problem.equations[0].span();
        let whole = compile(problem, compiler, typed)?;
        let graph = &mut compiler.reals;
        let slopes: [Id; 5] = gradient(graph, whole);
        let kind = kind(problem, graph, whole, slopes).map_err(|refusal| refusal.at(span))?;
        let leading = match kind {
            Kind::Parabolic | Kind::Transport => slopes[T],
            Kind::Wave(_) => slopes[TT],
            Kind::Poisson(_) => Builder::ONE,
        };
        let [residual, slopes @ ..] = [whole, slopes[0], slopes[1], slopes[2], slopes[3], slopes[4]]
            .map(|id| if id == Builder::ZERO { id } else { graph.divide(id, leading) });
        let is_linear = graph.degrees(&(VARIABLES..VARIABLES + 5))[whole] != Degree::Nonlinear;
        let curvature = (!is_linear).then(|| gradient(graph, slopes[U]));
        Ok(Self { kind, span, leading, residual, slopes, curvature })
    }

    pub fn residual(&self, graph: &Builder) -> Tape {
        graph.tape(&[self.residual])
    }

    pub fn linearised(&self, graph: &Builder) -> Tape {
        graph.tape(&[&[self.residual][..], &self.slopes].concat())
    }

    pub fn curvature(&self, graph: &Builder) -> Option<Tape> {
        self.curvature.map(|[by_value, by_both]| graph.tape(&[by_value, by_both, self.residual]))
    }

    /// The speed of transport toward the upper end.
    pub fn drift(&self, graph: &Builder) -> Tape {
        graph.tape(&[self.slopes[X]])
    }

    pub fn check_coefficients(&self, model: &Model, graph: &mut Builder) -> Result<(), Refusal> {
        let scan = |tape: Tape, holds: fn(&Bivariate) -> bool| model.scan(&tape, Rectangle::WHOLE, holds);
        let singular = |message: String| Refusal::new(refusal::Kind::Singular, message).at(self.span);
        let time = model.name(TIME);
        scan(graph.tape(&[self.leading]), |own| own.is_finite() && !own.range().contains(0.0))
            .map_err(|place| singular(format!("The equation cannot be solved for its derivative in {time}{place}.")))?;
        let fixed = graph.free_of(&[self.residual], &(VARIABLES..VARIABLES + 5));
        scan(graph.tape(&fixed), Bivariate::is_finite)
            .map_err(|place| singular(format!("The equation may be undefined{place}.")))?;

        let diffusion = graph.tape(&[self.slopes[XX]]);
        if self.kind == Kind::Parabolic && diffusion.can_jump() {
            return Err(unsupported("A diffusion coefficient that can jump is not supported.").at(self.span));
        } else if self.kind == Kind::Parabolic {
            let backward = format!(
                "The diffusion is negative, so this is the heat equation run backward, whose solution does not depend \
                 continuously on its data. If the values are known at the end, count {time} backward from there."
            );
            if scan(diffusion.clone(), |own| own.range().lo > 0.0).is_ok() {
                return Err(unsupported(backward).at(self.span));
            }
            let not_positive =
                |place| unsupported(format!("The diffusion must be positive everywhere, and may not be{place}."));
            scan(diffusion, |own| own.range().hi < 0.0).map_err(|place| not_positive(place).at(self.span))?;
        }
        // A root may have an infinite slope, at which characteristics would merge.
        let has_root = |op: Op| matches!(op, Op::Apply(Unary::Sqrt | Unary::Cbrt | Unary::Power(_), _));
        let drift = self.drift(graph);
        let rough = |place: String| {
            unsupported(format!("The speed of transport must be smooth, and may not be{place}.")).at(self.span)
        };
        if self.kind == Kind::Transport && drift.can_jump() {
            return Err(rough(String::new()));
        } else if self.kind == Kind::Transport && drift.has(has_root) {
            scan(drift, |own| own.is_finite() && !own.is_coarse()).map_err(rough)?;
        }
        Ok(())
    }
}

fn kind(problem: &Problem, graph: &mut Builder, whole: Id, slopes: [Id; 5]) -> Result<Kind, Refusal> {
    let degree = |graph: &Builder, id: Id, inputs: std::ops::Range<usize>| {
        graph.degrees(&(VARIABLES + inputs.start..VARIABLES + inputs.end))[id]
    };
    let is_free = |graph: &Builder, id: Id| degree(graph, id, 0..5) == Degree::Independent;
    let unknown = &problem.unknowns[0].name;
    if degree(graph, whole, X..5) == Degree::Nonlinear || ![XX, T, TT].iter().all(|&k| is_free(graph, slopes[k])) {
        return Err(unsupported(format!(
            "The equation must be linear in the derivatives of {unknown}, and only the first one in space may be multiplied by \
             {unknown}. Nonlinear diffusion, and powers of a derivative, are not supported."
        )));
    } else if has_switch_in_unknown(graph, whole) {
        return Err(unsupported(format!(
            "The equation must be smooth in {unknown}: abs, min, max and if cannot be taken of it."
        )));
    }
    if slopes[TT] == Builder::ZERO {
        return match slopes[XX] {
            Builder::ZERO if !is_free(graph, slopes[X]) => Err(unsupported(format!(
                "A speed of transport that depends on {unknown} can form shocks, and is not supported. Add a viscous term."
            ))),
            Builder::ZERO => Ok(Kind::Transport),
            _ => Ok(Kind::Parabolic),
        };
    }
    let constant = |k: usize| graph.value(slopes[k]).filter(|value| value.is_finite() && !value.contains(0.0));
    let varying =
        || unsupported("The wave equation and Poisson's equation are supported with constant coefficients only.");
    let (a, b) = constant(XX).zip(constant(TT)).ok_or_else(varying)?;
    let is_wave = (a.lo > 0.0) != (b.lo > 0.0);
    if [U, X, T].iter().any(|&k| slopes[k] != Builder::ZERO) {
        let kind = if is_wave { "wave equation, as damping adds" } else { "Poisson equation, as Helmholtz's has" };
        return Err(unsupported(format!("A term in {unknown} or its first derivatives is not supported in a {kind}.")));
    }
    Ok(if is_wave {
        Kind::Wave(a.abs().divided_by(b.abs()).ok_or_else(varying)?.sqrt())
    } else {
        Kind::Poisson([a.abs(), b.abs()])
    })
}

fn has_switch_in_unknown(graph: &Builder, whole: Id) -> bool {
    let degrees = graph.degrees(&(VARIABLES..VARIABLES + 5));
    let depends = |id: Id| degrees[id] != Degree::Independent;
    let last_uses = graph.last_uses(&[whole]);
    (0..graph.size()).filter(|&id| last_uses[id].is_some()).any(|id| match graph.op(id) {
        Op::Abs(a) | Op::Floor(a) | Op::Select(a, ..) => depends(a),
        Op::Max(a, b) => depends(a) || depends(b),
        _ => false,
    })
}
