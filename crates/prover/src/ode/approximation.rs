//! A candidate made ready for enclosing: its value, derivatives and residual on a cell or at a point.

use std::sync::Arc;

use pinnbound_language::problem::{Ansatz, Expr};
use pinnbound_language::refusal::{Kind, Refusal};

use crate::chain::{evaluate, outputs};
use crate::graph::{Graph, Operator, Probe};
use crate::model::Model;
use crate::network::{Candidate, Piece};
use crate::tape::{Tape, Undefined};
use crate::tiling::{Attempt, Marcher, Trial};
use pinnbound_enclose::{Ball, Cell, Interval, Jet, Switching, Unary};

/// A candidate that has been checked against a model.
pub struct Approximation {
    candidate: Candidate,
    ansatz: Option<Tape>,
    /// It stands in place of the networks, with the tape from `t` to its inputs.
    graph: Option<(GraphCandidate, Tape)>,
}

/// An approximate solution that is made from one graph.
#[derive(Clone, Debug)]
pub struct GraphCandidate {
    /// As in a [`Candidate`].
    pub ansatz: Option<Ansatz>,
    /// What the graph is fed, as functions of the variable.
    pub inputs: Vec<Expr>,
    /// The network.
    pub graph: Arc<Graph>,
}

/// The approximate solution on one cell.
pub(crate) struct Local {
    pub state: Vec<Jet>,
    /// For each component.
    pub residual: Vec<Jet>,
}

impl Approximation {
    /// Refuses a candidate whose shapes do not fit together or do not fit the model.
    pub fn new(model: &Model, candidate: Candidate) -> Result<Self, Refusal> {
        let edges: Vec<f64> =
            [model.start].into_iter().chain(candidate.joints.iter().copied()).chain([model.end]).collect();
        if candidate.pieces.len() != edges.len() - 1 || !edges.is_sorted_by(|a, b| a < b) {
            return Err(malformed("its joints must increase inside the interval, and be one fewer than its pieces"));
        }
        let mut counts =
            candidate.pieces.iter().map(|piece| piece.networks.iter().map(outputs).sum::<Result<usize, _>>());
        let count = counts.next().unwrap_or(Ok(0)).map_err(malformed)?;
        for other in counts {
            if other.map_err(malformed)? != count {
                return Err(malformed("its pieces have different numbers of outputs"));
            }
        }
        Self::with_outputs(model, candidate, count)
    }

    /// Refuses a graph that does not fit its inputs or the model.
    pub fn of_graph(model: &Model, own: GraphCandidate) -> Result<Self, Refusal> {
        if own.inputs.len() != own.graph.inputs() {
            return Err(malformed("it is not given one expression for each input"));
        }
        let inputs = model.compile_inputs(&own.inputs)?;
        let pieces = vec![Piece { networks: Vec::new() }];
        let candidate = Candidate { ansatz: own.ansatz.clone(), joints: Vec::new(), pieces };
        let approximation = Self::with_outputs(model, candidate, own.graph.outputs().len())?;
        Ok(Self { graph: Some((own, inputs)), ..approximation })
    }

    fn with_outputs(model: &Model, candidate: Candidate, count: usize) -> Result<Self, Refusal> {
        let ansatz = candidate.ansatz.as_ref().map(|ansatz| model.compile_ansatz(ansatz, count)).transpose()?;
        if ansatz.is_none() && count != model.orders.len() {
            return Err(malformed(&format!("it has {count} outputs where the problem needs {}", model.orders.len())));
        }
        Ok(Self { candidate, ansatz, graph: None })
    }

    /// The networks and the ansatz. With a graph, its one piece has no networks.
    pub fn candidate(&self) -> &Candidate {
        &self.candidate
    }

    /// The graph, if that is what it was made from.
    pub fn graph(&self) -> Option<&GraphCandidate> {
        self.graph.as_ref().map(|(own, _)| own)
    }

    /// Whether what every softplus is given is proven to stay at or below `limit`, throughout the interval.
    pub fn softplus_stays_below(&self, model: &Model, limit: f64) -> bool {
        const ORDER: usize = 4;
        let stays_below = |cell: Cell| {
            let mut highest = f64::NEG_INFINITY;
            let watch = |unit: &Jet| highest = highest.max(unit.range().hi);
            self.outputs(self.piece_at(cell.start), &Jet::time(cell, ORDER), watch).is_ok() && highest <= limit
        };
        let mut marcher = Marcher::new(model, self.candidate.joints.iter().copied(), 500);
        let march = marcher.march(model.start, model.end, |Attempt { cell, .. }| {
            let kept = stays_below(cell).then_some(());
            Ok(Trial { kept, factor: if kept.is_some() { 1.5 } else { 0.25 } })
        });
        march.stop.is_none()
    }

    /// A measure of the work on one cell, in operations of a tape.
    pub(crate) fn cost(&self) -> usize {
        let layers = self.candidate.pieces[0].networks.iter().flat_map(|network| &network.layers);
        let networks: usize = layers.map(|layer| 6 * layer.biases.len() + layer.weights.len() / 24).sum();
        let graph = self.graph.as_ref().map_or(0, |(own, inputs)| own.graph.cost() + inputs.cost());
        networks + graph + self.ansatz.as_ref().map_or(0, Tape::cost)
    }

    /// The piece that a point belongs to. At a joint it is the later one.
    pub(crate) fn piece_at(&self, t: f64) -> usize {
        self.candidate.joints.partition_point(|&joint| joint <= t)
    }

    /// What the networks give, before any ansatz. `watch` sees what each softplus is given.
    fn outputs(&self, piece: usize, time: &Jet, mut watch: impl FnMut(&Jet)) -> Result<Vec<Jet>, Undefined> {
        if let Some((own, inputs)) = &self.graph {
            let inputs = inputs.jets(std::slice::from_ref(time), Switching::Exact)?;
            return Ok(own.graph.jets(&inputs, |operator, unit| {
                if *operator == Operator::Apply(Unary::Softplus) {
                    watch(unit);
                }
            })?);
        }
        let mut outputs = Vec::new();
        for network in &self.candidate.pieces[piece].networks {
            outputs.extend(evaluate(network, time, &mut watch)?);
        }
        Ok(outputs)
    }

    /// What the networks give at one point, to rounding.
    pub fn outputs_at(&self, t: f64) -> Option<Vec<f64>> {
        let outputs = self.outputs(self.piece_at(t), &Jet::constant(Interval::point(t)).ok()?, |_| {}).ok()?;
        Some(outputs.iter().map(|output| at_centre(output).mid).collect())
    }

    /// The graph at one point, if there is one and its inputs are defined there.
    pub fn probe(&self, t: f64) -> Option<Probe> {
        let (GraphCandidate { graph, .. }, inputs) = self.graph.as_ref()?;
        let inputs: Vec<f64> = inputs.ranges(&[Interval::point(t)]).ok()?.into_iter().map(Interval::mid).collect();
        let outputs = self.outputs_at(t).unwrap_or_else(|| vec![f64::NAN; graph.outputs().len()]);
        Some(Probe { roundings: graph.roundings(&inputs), inputs, outputs })
    }

    /// Switches are exact here, so that a piece that is enclosed on every cell has no jump between cells either.
    fn components(&self, piece: usize, time: &Jet) -> Result<Vec<Jet>, Undefined> {
        let mut inputs = vec![time.clone()];
        inputs.extend(self.outputs(piece, time, |_| {})?);
        match &self.ansatz {
            Some(ansatz) => ansatz.jets(&inputs, Switching::Exact),
            None => Ok(inputs.split_off(1)),
        }
    }

    /// The state, and each component's highest derivative. Each derivative uses up one of the jets' orders.
    fn derivatives(&self, model: &Model, piece: usize, time: &Jet, radius: f64) -> Result<[Vec<Jet>; 2], Undefined> {
        let (mut state, mut highest) = (Vec::with_capacity(model.states), Vec::new());
        for (mut derivative, &order) in self.components(piece, time)?.into_iter().zip(&model.orders) {
            for _ in 0..order {
                let next = derivative.derivative(radius)?;
                state.push(std::mem::replace(&mut derivative, next));
            }
            highest.push(derivative);
        }
        Ok([state, highest])
    }

    /// The residual's jets have `order` where it is smooth.
    pub(crate) fn on(&self, model: &Model, cell: Cell, order: usize) -> Result<Local, Undefined> {
        let time = Jet::time(cell, order + model.highest_order());
        let [mut state, highest] = self.derivatives(model, self.piece_at(cell.start), &time, cell.radius)?;
        state.insert(0, time);
        let rhs = model.rhs.jets(&state, Switching::AlmostEverywhere)?;
        let residual = highest.iter().zip(&rhs).map(|(own, rhs)| own.minus(rhs)).collect::<Result<_, _>>()?;
        Ok(Local { state: state.split_off(1), residual })
    }

    /// The components that are shown.
    pub(crate) fn values_on(&self, model: &Model, cell: Cell, order: usize) -> Result<Vec<Jet>, Undefined> {
        let mut components = self.components(self.piece_at(cell.start), &Jet::time(cell, order))?;
        components.truncate(model.shown());
        Ok(components)
    }

    /// Encloses the state that one piece gives at one point.
    pub fn state_at(&self, model: &Model, piece: usize, t: f64) -> Vec<Ball> {
        let cell = point(model, t);
        match self.derivatives(model, piece, &Jet::time(cell, model.highest_order()), cell.radius) {
            Ok([state, _]) => state.iter().map(at_centre).collect(),
            Err(_) => vec![Ball::UNKNOWN; model.states],
        }
    }

    /// The components that are shown at one point, without what impulses add.
    pub fn values_at(&self, model: &Model, t: f64) -> Vec<Ball> {
        let time = Jet::constant(Interval::point(t)).map_err(Undefined::from);
        match time.and_then(|time| self.components(self.piece_at(t), &time)) {
            Ok(components) => components[..model.shown()].iter().map(at_centre).collect(),
            Err(_) => vec![Ball::UNKNOWN; model.shown()],
        }
    }

    /// The residual's components at one point, to rounding; NaN where there is none.
    pub fn residual_at(&self, model: &Model, t: f64) -> Vec<f64> {
        match self.on(model, point(model, t), 1) {
            Ok(local) => local.residual.iter().map(|residual| at_centre(residual).mid).collect(),
            Err(_) => vec![f64::NAN; model.orders.len()],
        }
    }
}

fn malformed(cause: &str) -> Refusal {
    Refusal::new(Kind::File, format!("The network is malformed: {cause}."))
}

/// At high orders the cell's radius is raised, so that its powers do not underflow.
fn point(model: &Model, t: f64) -> Cell {
    let halvings = (240 / model.highest_order()).min(56);
    Cell::point(t, model.length() / (1_u64 << halvings) as f64)
}

fn at_centre(jet: &Jet) -> Ball {
    jet.coefficients()[0]
}
