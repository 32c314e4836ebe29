//! A candidate made ready for enclosing: its value, derivatives and residual on a cell or at a point.

use std::f64::consts::FRAC_1_SQRT_2;

use pinnbound_language::choices::Activation;
use pinnbound_language::refusal::{Kind, Refusal};

use crate::model::Model;
use crate::network::{Candidate, Network};
use crate::tape::{Tape, Undefined};
use crate::tiling::{Attempt, Marcher, Trial};
use pinnbound_enclose::{Ball, Cell, Fault, Interval, Jet, Switching, Unary};

/// A candidate that has been checked against a model.
pub struct Approximation {
    candidate: Candidate,
    ansatz: Option<Tape>,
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
        let malformed = |cause: &str| Refusal::new(Kind::File, format!("The network is malformed: {cause}."));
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
        let ansatz = candidate.ansatz.as_ref().map(|ansatz| model.compile_ansatz(ansatz, count)).transpose()?;
        if ansatz.is_none() && count != model.orders.len() {
            return Err(malformed(&format!("it has {count} outputs where the problem needs {}", model.orders.len())));
        }
        Ok(Self { candidate, ansatz })
    }

    /// The networks and the ansatz.
    pub fn candidate(&self) -> &Candidate {
        &self.candidate
    }

    /// Whether what every activation is given is proven to stay at or below `limit`, throughout the interval.
    pub fn units_stay_below(&self, model: &Model, limit: f64) -> bool {
        const ORDER: usize = 4;
        let stays_below = |network: &Network, cell: Cell| {
            let mut highest = f64::NEG_INFINITY;
            let outputs = evaluate(network, &Jet::time(cell, ORDER), |unit| highest = highest.max(unit.range().hi));
            outputs.is_ok() && highest <= limit
        };
        let mut marcher = Marcher::new(model, self.candidate.joints.iter().copied(), 500);
        let march = marcher.march(model.start, model.end, |Attempt { cell, .. }| {
            let networks = &self.candidate.pieces[self.piece_at(cell.start)].networks;
            let kept = networks.iter().all(|network| stays_below(network, cell)).then_some(());
            Ok(Trial { kept, factor: if kept.is_some() { 1.5 } else { 0.25 } })
        });
        march.stop.is_none()
    }

    /// A measure of the work on one cell, in operations of a tape.
    pub(crate) fn cost(&self) -> usize {
        let layers = self.candidate.pieces[0].networks.iter().flat_map(|network| &network.layers);
        let networks: usize = layers.map(|layer| 6 * layer.biases.len() + layer.weights.len() / 24).sum();
        networks + self.ansatz.as_ref().map_or(0, Tape::cost)
    }

    /// The piece that a point belongs to. At a joint it is the later one.
    pub(crate) fn piece_at(&self, t: f64) -> usize {
        self.candidate.joints.partition_point(|&joint| joint <= t)
    }

    /// Switches are exact here, so that a piece that is enclosed on every cell has no jump between cells either.
    fn components(&self, piece: usize, time: &Jet) -> Result<Vec<Jet>, Undefined> {
        let mut inputs = vec![time.clone()];
        for network in &self.candidate.pieces[piece].networks {
            inputs.extend(evaluate(network, time, |_| {})?);
        }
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

/// At high orders the cell's radius is raised, so that its powers do not underflow.
fn point(model: &Model, t: f64) -> Cell {
    let halvings = (240 / model.highest_order()).min(56);
    Cell::point(t, model.length() / (1_u64 << halvings) as f64)
}

fn at_centre(jet: &Jet) -> Ball {
    jet.coefficients()[0]
}

fn outputs(network: &Network) -> Result<usize, &'static str> {
    let mut width = 1;
    for layer in &network.layers {
        if layer.biases.is_empty() || layer.weights.len() != width * layer.biases.len() {
            return Err("the shapes of its layers do not fit together");
        }
        width = layer.biases.len();
    }
    let weights = network.layers.iter().flat_map(|layer| layer.weights.iter().chain(&layer.biases));
    if weights.chain([&network.shift, &network.scale]).all(|weight| weight.is_finite()) {
        Ok(width)
    } else {
        Err("a weight is not a finite number")
    }
}

/// `watch` sees what each activation is given.
fn evaluate(network: &Network, time: &Jet, mut watch: impl FnMut(&Jet)) -> Result<Vec<Jet>, Fault> {
    let mut units = vec![time.minus(&number(network.shift)?)?.times(&number(network.scale)?)?];
    for (index, layer) in network.layers.iter().enumerate() {
        if index > 0 {
            units.iter().for_each(&mut watch);
            units = units.iter().map(|unit| activate(network.activation, unit)).collect::<Result<_, _>>()?;
        }
        units = Jet::affine(&layer.weights, &layer.biases, &units)?;
    }
    Ok(units)
}

fn number(value: f64) -> Result<Jet, Fault> {
    Jet::constant(Interval::point(value))
}

fn activate(activation: Activation, x: &Jet) -> Result<Jet, Fault> {
    // (1 + function(factor x)) / 2, which rises from 0 to 1.
    let gate = |function: Unary, factor: Interval| {
        x.times(&Jet::constant(factor)?)?.apply(function)?.plus(&number(1.0)?)?.times(&number(0.5)?)
    };
    match activation {
        Activation::Tanh => x.apply(Unary::Tanh),
        Activation::Sin => x.apply(Unary::Sin),
        Activation::Sigmoid => gate(Unary::Tanh, Interval::point(0.5)),
        Activation::Swish => gate(Unary::Tanh, Interval::point(0.5))?.times(x),
        Activation::Softplus => x.apply(Unary::Softplus),
        Activation::Gelu => gate(Unary::Erf, Ball::nearest(FRAC_1_SQRT_2).into())?.times(x),
        Activation::Relu => x.max(&number(0.0)?, Switching::Exact),
    }
}
