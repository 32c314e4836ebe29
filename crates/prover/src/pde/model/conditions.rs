//! Reads the conditions, and checks that they are just those which the equation needs.

use pinnbound_enclose::{Bivariate, Interval};
use pinnbound_language::evaluate::Arithmetic;
use pinnbound_language::pde::Term;
use pinnbound_language::print;
use pinnbound_language::problem::{Equation, Expr, Node};
use pinnbound_language::refusal::{self, Refusal, Span};

use super::{Kind, Model, VARIABLES, difference, gradient, unsupported};
use crate::model::compile::Compiler;
use crate::pde::rectangle::Rectangle;
use crate::pde::{SPACE, TIME};
use crate::tape::{Builder, Degree, Id, Tape};

/// `weights[0] u + weights[1] ∂u = data` on one edge, with the derivative along the edge's axis.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The axis that is held fixed.
    pub axis: usize,
    /// 0 for its lower end, and 1 for its upper.
    pub side: usize,
    /// `[1, 0]` for a value. With a slope in space, that is the outward one. With one in time they are `[0, 1]`.
    pub weights: [Interval; 2],
    /// A function of the variables.
    pub data: Tape,
    span: Span,
}

/// Two edges whose values disagree where they meet.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    /// Along each axis.
    pub sides: [usize; 2],
    /// The value on the end of space, minus that on the other edge.
    pub jump: f64,
}

enum Read {
    Edge(Condition),
    /// The derivative of this order is the same at both ends of space.
    Periodic(usize, Span),
}

impl Condition {
    /// Whether it gives the value itself.
    pub fn is_on_value(&self) -> bool {
        self.weights[1] == Interval::ZERO
    }

    /// Its edge of the unit square.
    pub(in crate::pde) fn edge(&self) -> Rectangle {
        Rectangle::WHOLE.edge(self.axis, self.side)
    }
}

impl Model {
    /// Those at which the values are proven to disagree. Periodic ends take each other's initial value.
    pub fn corners(&self) -> Vec<Corner> {
        let corner = |sides: [usize; 2]| {
            let value = |axis: usize, end: usize| {
                let condition = self.condition(axis, sides[axis]).filter(|own| own.is_on_value())?;
                Some(self.at(&condition.data, [self.ends[SPACE][end], self.ends[TIME][sides[TIME]]]))
            };
            let across = if self.is_periodic { value(TIME, 1 - sides[SPACE]) } else { value(SPACE, sides[SPACE]) };
            let jump = across? - value(TIME, sides[SPACE])?;
            (!jump.contains(0.0)).then(|| Corner { sides, jump: jump.mid() })
        };
        [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter_map(corner).collect()
    }

    /// A derivative on an edge, as in `u_x(0, t)`.
    fn written(&self, axis: usize, side: usize, order: usize) -> String {
        let name = Term { axis: self.typed[axis], order, line: None }.name(&self.problem);
        let argument =
            |own: usize| if own == axis { print(self.end(axis, side), &self.problem) } else { self.name(own).into() };
        format!("{name}({})", self.reordered([SPACE, TIME].map(argument)).join(", "))
    }

    fn end(&self, axis: usize, side: usize) -> &Expr {
        self.problem.variables().map_or(&self.problem.interval[side], |variables| &variables[self.typed[axis]].1[side])
    }
}

fn misplaced(message: impl Into<String>) -> Refusal {
    Refusal::new(refusal::Kind::Conditions, message)
}

/// The conditions on single edges, those on values first, and whether space is periodic.
pub(super) fn read(model: &Model, compiler: &mut Compiler, drift: &Tape) -> Result<(Vec<Condition>, bool), Refusal> {
    let (mut edges, mut periodic) = (Vec::new(), Vec::new());
    for condition in &model.problem.conditions {
        match read_one(model, compiler, condition).map_err(|refusal| placed(refusal, condition.span()))? {
            Read::Edge(own) => edges.push(own),
            Read::Periodic(order, span) => periodic.push((order, span)),
        }
    }
    edges.sort_by_key(|own| !own.is_on_value());
    let mut left = edges.clone();
    take_time(model, &mut left)?;
    if periodic.is_empty() {
        take_ends(model, &mut left, drift)?;
    } else {
        check_periodic(model, &periodic, drift)?;
    }
    if let Some(extra) = left.first() {
        let message = match extra.axis {
            TIME if model.time_order() > 0 && extra.side == 1 => {
                "The equation decides the values at the end of time, so they cannot be given."
            }
            _ => "This is one condition too many: the others already decide the solution.",
        };
        return Err(misplaced(message).at(extra.span));
    }
    for own in &edges {
        let undefined =
            |place| Refusal::new(refusal::Kind::Singular, format!("This condition may be undefined{place}."));
        model.scan(&own.data, own.edge(), Bivariate::is_finite).map_err(|place| undefined(place).at(own.span))?;
    }
    Ok((edges, !periodic.is_empty()))
}

fn placed(refusal: Refusal, span: Span) -> Refusal {
    if refusal.span == Span::default() { refusal.at(span) } else { refusal }
}

fn read_one(model: &Model, compiler: &mut Compiler, condition: &Equation) -> Result<Read, Refusal> {
    let mut places: Vec<(&Node, [usize; 3])> = Vec::new();
    for part in condition.left.walk().chain(condition.right.walk()) {
        if let Some(term) = Term::of(&part.node, &model.problem) {
            places.push((&part.node, locate(model, compiler, term).map_err(|refusal| refusal.at(part.span))?));
        }
    }
    let [axis, side, _] = places[0].1;
    if places.iter().any(|(_, place)| place[0] != axis) {
        return Err(misplaced("A condition holds on one edge, or joins two opposite ones."));
    }
    let input =
        |node: &Node| places.iter().find(|own| own.0 == node).map(|(_, [_, side, order])| VARIABLES + 2 * side + order);
    let whole = difference(compiler, [&condition.left, &condition.right], &input)?;
    let graph = &mut compiler.reals;
    let inputs = VARIABLES..VARIABLES + 4;
    let slopes: [Id; 4] = gradient(graph, whole);
    let weights: Option<Vec<Interval>> = slopes.iter().map(|&id| graph.value(id)).collect();
    let weights = weights.filter(|_| graph.degrees(&inputs)[whole] == Degree::Affine);
    let weights =
        weights.ok_or_else(|| unsupported("A condition must be linear in the unknown, with constant coefficients."))?;
    let offset = graph.with_zero_for(&[whole], &inputs)[0];

    if places.iter().any(|(_, place)| place[1] != side) {
        let joins = |order: usize| {
            let is_alone = weights[1 - order] == Interval::ZERO && weights[3 - order] == Interval::ZERO;
            is_alone
                && weights[order].is_point()
                && weights[order] != Interval::ZERO
                && weights[order] == -weights[2 + order]
        };
        let order = (0..2).find(|&order| joins(order) && axis == SPACE && offset == Builder::ZERO);
        let example = format!("{} = {}", model.written(SPACE, 0, 0), model.written(SPACE, 1, 0));
        let refusal =
            || unsupported(format!("Two edges can only be joined as periodic ends of space, as in `{example}`."));
        return order.map(|order| Read::Periodic(order, condition.span())).ok_or_else(refusal);
    }
    let [value, slope] = [weights[2 * side], weights[2 * side + 1]];
    let outward = if axis == SPACE && side == 0 { -Interval::ONE } else { Interval::ONE };
    let divisor = if slope == Interval::ZERO { value } else { slope * outward };
    let ratio = value
        .divided_by(divisor)
        .ok_or_else(|| misplaced("The unknown's coefficient in this condition may be zero."))?;
    let weights = if slope == Interval::ZERO { [Interval::ONE, Interval::ZERO] } else { [ratio, outward] };
    let divisor = graph.constant(-divisor);
    let data = graph.divide(offset, divisor);
    Ok(Read::Edge(Condition { axis, side, weights, data: graph.tape(&[data]), span: condition.span() }))
}

/// The axis and side of a term's edge, and the order of its derivative.
fn locate(model: &Model, compiler: &mut Compiler, term: Term) -> Result<[usize; 3], Refusal> {
    let (fixed, point) = term.line.ok_or_else(|| misplaced("A condition names its edge."))?;
    let axis = model.typed[fixed];
    if term.order > 1 || term.order == 1 && term.axis != fixed {
        return Err(unsupported("A condition can hold the unknown, and its first derivative across the edge."));
    }
    let value = compiler.real(point)?.and_then(|id| compiler.reals.value(id));
    let is_at = |side: &usize| {
        let end = model.ends[axis][*side];
        end.is_point() && value == Some(end) || model.problem.are_written_alike(point, model.end(axis, *side))
    };
    let side = (0..2).find(is_at).ok_or_else(|| {
        let [from, to] = [0, 1].map(|side| print(model.end(axis, side), &model.problem));
        misplaced(format!(
            "A condition must stand on an edge: at {} = {from} or {to}, written as in the interval.",
            model.name(axis)
        ))
    })?;
    Ok([axis, side, term.order])
}

fn take(left: &mut Vec<Condition>, axis: usize, side: usize, fits: impl Fn(&Condition) -> bool) -> Option<Condition> {
    left.iter().position(|own| (own.axis, own.side) == (axis, side) && fits(own)).map(|index| left.remove(index))
}

fn missing(model: &Model, [axis, side, order]: [usize; 3], what: &str) -> Refusal {
    misplaced(format!("{what} is missing. Add one such as `{} = 0`.", model.written(axis, side, order)))
}

fn take_time(model: &Model, left: &mut Vec<Condition>) -> Result<(), Refusal> {
    if matches!(model.kind, Kind::Poisson(_)) {
        return (0..2).try_for_each(|side| take_poisson_edge(model, left, TIME, side));
    }
    take(left, TIME, 0, Condition::is_on_value).ok_or_else(|| missing(model, [TIME, 0, 0], "The initial condition"))?;
    if model.time_order() == 2 {
        let is_rate = |own: &Condition| own.weights[0] == Interval::ZERO;
        take(left, TIME, 0, is_rate).ok_or_else(|| missing(model, [TIME, 0, 1], "The initial velocity"))?;
    }
    Ok(())
}

fn take_poisson_edge(model: &Model, left: &mut Vec<Condition>, axis: usize, side: usize) -> Result<(), Refusal> {
    if let Some(slope) = left.iter().find(|own| !own.is_on_value()) {
        let cause = if left.iter().all(|own| own.weights[0] == Interval::ZERO) {
            " With slopes alone, any constant could be added to a solution."
        } else {
            ""
        };
        return Err(unsupported(format!(
            "Poisson's equation is supported with the value given on all four edges.{cause}"
        ))
        .at(slope.span));
    }
    take(left, axis, side, |_| true).map(drop).ok_or_else(|| missing(model, [axis, side, 0], "A condition on one edge"))
}

fn take_ends(model: &Model, left: &mut Vec<Condition>, drift: &Tape) -> Result<(), Refusal> {
    for side in 0..2 {
        match model.kind {
            Kind::Poisson(_) => take_poisson_edge(model, left, SPACE, side)?,
            Kind::Transport if is_inflow(model, drift, side)? => {
                let what = "The value at the end where the flow enters";
                take(left, SPACE, side, Condition::is_on_value)
                    .ok_or_else(|| missing(model, [SPACE, side, 0], what))?;
            }
            Kind::Transport => {
                if let Some(own) = take(left, SPACE, side, |_| true) {
                    let message = "The flow does not enter at this end, so the equation decides the value there. Remove this condition.";
                    return Err(misplaced(message).at(own.span));
                }
            }
            Kind::Parabolic | Kind::Wave(_) => {
                let own = take(left, SPACE, side, |_| true)
                    .ok_or_else(|| missing(model, [SPACE, side, 0], "A condition at one end"))?;
                if model.time_order() == 2 && !own.weights.contains(&Interval::ZERO) {
                    return Err(unsupported(
                        "An end of the wave equation gives the value or the slope, not a sum of both.",
                    )
                    .at(own.span));
                }
            }
        }
    }
    Ok(())
}

/// Whether the flow enters at this end at all times. It must, or else never.
fn is_inflow(model: &Model, drift: &Tape, side: usize) -> Result<bool, Refusal> {
    let inward = |speed: &Bivariate| if side == 0 { speed.range() } else { -speed.range() };
    let edge = Rectangle::WHOLE.edge(SPACE, side);
    if model.scan(drift, edge, |speed| inward(speed).lo > 0.0).is_ok() {
        return Ok(true);
    }
    let Err(enters) = model.scan(drift, edge, |speed| inward(speed).hi <= 0.0) else { return Ok(false) };
    let is_decided = |speed: &Bivariate| inward(speed).lo > 0.0 || inward(speed).hi <= 0.0;
    let place = model.scan(drift, edge, is_decided).err().unwrap_or(enters);
    Err(unsupported(format!("At each end the flow must enter at all times or never, and it may turn{place}.")))
}

fn check_periodic(model: &Model, given: &[(usize, Span)], drift: &Tape) -> Result<(), Refusal> {
    let needed = match model.kind {
        Kind::Poisson(_) => {
            return Err(
                unsupported("Poisson's equation is supported with the value given on all four edges.").at(given[0].1)
            );
        }
        Kind::Transport if is_inflow(model, drift, 0)? == is_inflow(model, drift, 1)? => {
            return Err(
                misplaced("With periodic ends, the flow must leave at one and enter at the other.").at(given[0].1)
            );
        }
        Kind::Transport => 1,
        Kind::Parabolic | Kind::Wave(_) => 2,
    };
    if let Some(order) = (0..needed).find(|order| !given.iter().any(|own| own.0 == *order)) {
        let example = format!("{} = {}", model.written(SPACE, 0, order), model.written(SPACE, 1, order));
        return Err(misplaced(format!("Periodic ends need one more condition: `{example}`.")).at(given[0].1));
    }
    let extra = given.iter().find(|own| own.0 >= needed).or(given.get(needed));
    extra.map_or(Ok(()), |own| {
        Err(misplaced("This is one condition too many: the others already decide the solution.").at(own.1))
    })
}
