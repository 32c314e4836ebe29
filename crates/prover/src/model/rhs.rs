//! Solves the equations for their highest derivatives, and cuts the model's tapes from the result.

use pinnbound_enclose::{Ball, Interval};
use pinnbound_language::evaluate::Arithmetic;
use pinnbound_language::problem::Problem;
use pinnbound_language::refusal::{Kind, Refusal};

use super::compile::{Value, is_holomorphic, with_impulses_from};
use super::leading::{self, Row, Unsolvable};
use super::{Layout, Model, SLIVERS, impulses};
use crate::tape::{Builder, Degree, Id, Origin, Tape};

/// The most operations that one evaluation of the equations and their Jacobian may take.
const MAX_OPERATIONS: usize = 200_000;

impl Model {
    /// With the graph that holds the right side.
    pub(super) fn with_rhs(
        problem: Problem,
        layout: &Layout,
        [start, end]: [Interval; 2],
    ) -> Result<(Self, Builder, Vec<Id>), Refusal> {
        let (mut compiler, kicks) = with_impulses_from(&problem, layout.inputs())?;
        let equations = layout.equations(&problem, &mut compiler)?;
        let holomorphic = layout.parts == 2 && is_holomorphic(&compiler);
        let (graph, state) = (&mut compiler.reals, 1..1 + layout.states);
        let rhs = solve_for_highest(&problem, layout, &equations, start.mid().midpoint(end.mid()), graph);
        check_size(graph, rhs.as_deref().unwrap_or_default())?;
        let mut rhs = rhs?;
        let impulses = impulses::find(&problem, &mut compiler, &rhs, &kicks)?;
        let graph = &mut compiler.reals;
        let mut response = None;
        if !impulses.is_empty() {
            let mut inputs: Vec<Id> = (0..state.end).map(|index| graph.input(index)).collect();
            let rows = impulses::response(&impulses, layout, graph, inputs[0]);
            inputs[1..].iter_mut().zip(&rows).for_each(|(input, &row)| *input = graph.add(*input, row));
            inputs.resize(kicks.end, Builder::ZERO);
            rhs = graph.replay(&graph.tape(&rhs), &inputs);
            response = Some(graph.tape(&rows));
        }
        let mut model = Self {
            problem,
            start: start.mid(),
            end: end.mid(),
            hull: start.hull(end),
            complex: layout.parts == 2,
            holomorphic,
            orders: layout.orders.clone(),
            offsets: layout.offsets.clone(),
            states: layout.states,
            couplings: Vec::new(),
            rhs: Tape::default(),
            rhs_and_jacobian: Tape::default(),
            linear: None,
            coefficients: None,
            constants: None,
            conditions: Vec::new(),
            condition_map: None,
            guess: None,
            path: None,
            singular_ends: Vec::new(),
            sliver_share: SLIVERS[0],
            is_plain: false,
            impulses,
            response,
            initial: None,
            breaks: Vec::new(),
            nonsmooth_intervals: Vec::new(),
            domain_check: Tape::default(),
        };
        model.set_rhs(graph, &rhs)?;
        Ok((model, compiler.reals, rhs))
    }

    /// Cuts every tape that follows from the right side.
    pub(super) fn set_rhs(&mut self, graph: &mut Builder, rhs: &[Id]) -> Result<(), Refusal> {
        let state = 1..1 + self.states;
        let degrees = graph.degrees(&state);
        let is_linear = rhs.iter().all(|&rate| degrees[rate] <= Degree::Affine);
        let mut slopes = Vec::new();
        self.couplings.clear();
        for (component, gradient) in graph.gradients(rhs, &state).into_iter().enumerate() {
            self.couplings.extend(gradient.keys().map(|input| (component, input - 1)));
            slopes.extend(gradient.values());
        }
        let forcing = is_linear.then(|| graph.with_zero_for(rhs, &state));
        let (domain_check, rhs_and_jacobian) = (graph.free_of(rhs, &state), [rhs, &slopes].concat());
        check_size(graph, &rhs_and_jacobian)?;
        let constants: Option<Vec<Ball>> = slopes.iter().map(|&slope| graph.value(slope).map(Ball::from)).collect();
        self.rhs = graph.tape(rhs);
        self.rhs_and_jacobian = graph.tape(&rhs_and_jacobian);
        self.linear = forcing.map(|forcing| graph.tape(&[&forcing[..], &slopes].concat()));
        self.coefficients = is_linear.then(|| graph.tape(&slopes));
        self.constants = constants.filter(|_| is_linear);
        self.domain_check = graph.tape(&domain_check);
        Ok(())
    }
}

pub(super) fn check_size(graph: &Builder, outputs: &[Id]) -> Result<(), Refusal> {
    if graph.is_full() || graph.tape(outputs).cost() > MAX_OPERATIONS {
        let message = format!(
            "The problem is too large: with its derivatives, it may take at most {MAX_OPERATIONS} operations to evaluate."
        );
        return Err(Refusal::new(Kind::Limit, message));
    }
    Ok(())
}

fn solve_for_highest(
    problem: &Problem,
    layout: &Layout,
    equations: &[Value],
    middle: f64,
    graph: &mut Builder,
) -> Result<Vec<Id>, Refusal> {
    let highest = 1 + layout.states..1 + layout.states + layout.orders.len();
    let sides: Vec<Id> =
        equations.iter().flat_map(|value| [value.re, value.im].into_iter().take(layout.parts)).collect();
    let degrees = graph.degrees(&highest);
    if let Some(index) = sides.iter().position(|&side| degrees[side] == Degree::Nonlinear) {
        let message = "The highest derivatives must appear linearly, so that the equation can be solved for them.";
        return Err(Refusal::new(Kind::Unsupported, message).at(problem.equations[index / layout.parts].span()));
    }
    let (gradients, rests) = (graph.gradients(&sides, &highest), graph.with_zero_for(&sides, &highest));
    let row = |(gradient, rest): (std::collections::BTreeMap<usize, Id>, Id)| Row {
        entries: gradient.into_iter().map(|(input, entry)| (input - highest.start, entry)).collect(),
        rest,
    };
    let rows = gradients.into_iter().zip(rests).map(row).collect();
    let span =
        problem.equations.first().filter(|_| problem.equations.len() == 1).map(|only| only.span()).unwrap_or_default();
    graph.origin = Origin { span, leading: true };
    let sample: Vec<f64> = [middle].into_iter().chain(vec![1.0; layout.states]).collect();
    leading::solve(rows, &sample, graph).map_err(|unsolvable| match unsolvable {
        Unsolvable::Singular => {
            let message = "The equations cannot be solved for their highest derivatives: the leading coefficient or matrix \
                           is singular, or cannot be told apart from that at working precision.";
            Refusal::new(Kind::Singular, message).at(span)
        }
        Unsolvable::TooLarge => {
            Refusal::new(Kind::Limit, format!("A leading matrix that varies may couple at most {} real unknowns.", leading::MAX_VARYING))
        }
    })
}
