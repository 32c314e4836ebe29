//! What the loss is made of: the network's residual at points, and its mismatch in the conditions.
//!
//! The network's outputs are the unknowns themselves, each in a unit of its own, and its input runs from -1 to 1.

use std::sync::Arc;

use pulp::Arch;

use crate::kernel::Kernel;
use crate::kernel::{Differentiator, Shape, factorial};
use crate::scales::Field;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::{Candidate, Network, Piece};

/// `Σ coefficient · state(anchor) = value`.
pub(super) struct Condition {
    pub terms: Vec<Term>,
    pub value: f64,
}

pub(super) struct Term {
    pub anchor: usize,
    pub state: usize,
    pub coefficient: f64,
}

pub(super) struct Residuals {
    pub model: Arc<Model>,
    pub shape: Shape,
    /// The unit of each output.
    pub units: Vec<f64>,
    pub conditions: Vec<Condition>,
    /// The times at which the conditions stand.
    pub anchors: Vec<f64>,
    kernel: Kernel,
    field: Field,
    /// The last points, followed by the anchors, and the states there as `[state][point]`.
    times: Vec<f64>,
    states: Vec<f64>,
    outputs: Vec<f64>,
}

impl Residuals {
    pub fn new(model: &Arc<Model>, shape: Shape, units: Vec<f64>) -> Self {
        let mut anchors = Vec::new();
        let conditions = conditions(model, &mut anchors);
        Self {
            model: Arc::clone(model),
            kernel: Kernel::new(&shape, Arch::new()),
            shape,
            units,
            conditions,
            anchors,
            field: Field::default(),
            times: Vec::new(),
            states: Vec::new(),
            outputs: Vec::new(),
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.kernel.set_threads(threads);
    }

    /// Gives back the working space, and forgets the last evaluation.
    pub fn rest(&mut self) {
        self.kernel.rest();
        self.field = Field::default();
    }

    pub fn input(&self, time: f64) -> f64 {
        input(&self.model, time)
    }

    /// What turns an output's Taylor coefficient into that derivative of its component.
    pub fn derivative_unit(&self, component: usize, derivative: usize) -> f64 {
        self.units[component] * factorial(derivative) * input_scale(&self.model).powi(derivative as i32)
    }

    /// The residuals as `[component][point]`, followed by each condition's mismatch.
    pub fn evaluate(&mut self, weights: &[f64], times: &[f64]) -> Vec<f64> {
        self.times = [times, &self.anchors].concat();
        let inputs: Vec<f64> = self.times.iter().map(|&time| self.input(time)).collect();
        self.kernel.load(weights);
        self.kernel.forward(&inputs, &mut self.outputs);

        let model = &*self.model;
        let mut states = std::mem::take(&mut self.states);
        states.clear();
        for (component, &order) in model.orders.iter().enumerate() {
            (0..order).for_each(|derivative| states.extend(self.derivative(component, derivative)));
        }
        self.states = states;
        self.field.evaluate(model, &self.times, &self.states);

        let mut residuals = Vec::with_capacity(model.orders.len() * times.len() + self.conditions.len());
        for (component, &order) in model.orders.iter().enumerate() {
            let sides = self.derivative(component, order).zip(self.field.value(component));
            residuals.extend(sides.take(times.len()).map(|(highest, field)| highest - field));
        }
        residuals.extend(self.conditions.iter().map(|condition| self.mismatch(condition)));
        residuals
    }

    /// A state at the last points and the anchors.
    pub fn state(&self, state: usize) -> &[f64] {
        &self.states[state * self.times.len()..][..self.times.len()]
    }

    /// The derivative of the equation's right side that goes with an entry of the model's couplings, at those points.
    pub fn slopes(&self, coupling: usize) -> &[f64] {
        self.field.slope(coupling)
    }

    /// One of those, or zero where the equation has none.
    pub fn slope(&self, coupling: usize, point: usize) -> f64 {
        Some(self.slopes(coupling)[point]).filter(|slope| slope.is_finite()).unwrap_or(0.0)
    }

    /// The multiply-adds of evaluating at so many points, roughly.
    pub fn work(&self, points: usize) -> usize {
        let network = self.shape.products_per_point() / 3 + self.shape.activations_per_point();
        let equation = 40 * self.model.rhs_and_jacobian.cost() + 40 * self.model.states;
        (points + self.anchors.len()) * (network + equation) + 10 * self.shape.parameters()
    }

    /// Changes an output's unit, and its weights so that the solution stays as it is.
    pub fn change_unit(&mut self, weights: &mut [f64], component: usize, unit: f64) {
        scale_output(&self.shape, weights, component, self.units[component] / unit);
        self.units[component] = unit;
    }

    /// The network with the units multiplied in, written out for the prover.
    pub fn candidate(&self, weights: &[f64], units: &[f64]) -> Candidate {
        let mut weights = weights.to_vec();
        for (component, &unit) in units.iter().enumerate() {
            scale_output(&self.shape, &mut weights, component, unit);
        }
        let network = Network {
            shift: centre(&self.model),
            scale: input_scale(&self.model),
            activation: self.shape.activation,
            layers: self.shape.unpack(&weights),
        };
        Candidate { ansatz: None, joints: Vec::new(), pieces: vec![Piece { networks: vec![network] }] }
    }

    fn derivative(&self, component: usize, derivative: usize) -> impl Iterator<Item = f64> {
        let points = self.times.len();
        let unit = self.derivative_unit(component, derivative);
        let coefficients = &self.outputs[(component * self.shape.terms + derivative) * points..][..points];
        coefficients.iter().map(move |coefficient| unit * coefficient)
    }

    fn mismatch(&self, condition: &Condition) -> f64 {
        let first_anchor = self.times.len() - self.anchors.len();
        let parts =
            condition.terms.iter().map(|term| term.coefficient * self.state(term.state)[first_anchor + term.anchor]);
        parts.sum::<f64>() - condition.value
    }
}

fn centre(model: &Model) -> f64 {
    model.start.midpoint(model.end)
}

pub(super) fn input_scale(model: &Model) -> f64 {
    2.0 / model.length()
}

pub(super) fn input(model: &Model, time: f64) -> f64 {
    (time - centre(model)) * input_scale(model)
}

fn scale_output(shape: &Shape, weights: &mut [f64], component: usize, factor: f64) {
    let last = &shape.layers[shape.layers.len() - 1];
    let row = &mut weights[last.weights.start + component * last.inputs..][..last.inputs];
    row.iter_mut().for_each(|weight| *weight *= factor);
    weights[last.biases.start + component] *= factor;
}

/// Adds the conditions' times to `anchors`. Initial values are taken as solved for, so that each has its own scale.
fn conditions(model: &Model, anchors: &mut Vec<f64>) -> Vec<Condition> {
    if let Some(initial) = &model.initial {
        anchors.push(initial.time.mid);
        let alone = |state| vec![Term { anchor: 0, state, coefficient: 1.0 }];
        let values = initial.state.iter().enumerate();
        return values.map(|(state, value)| Condition { terms: alone(state), value: value.mid }).collect();
    }
    let mut conditions = Vec::new();
    for condition in &model.conditions {
        let mut terms = Vec::new();
        for term in &condition.terms {
            let anchor = anchors.iter().position(|&known| known == term.time.mid).unwrap_or(anchors.len());
            if anchor == anchors.len() {
                anchors.push(term.time.mid);
            }
            terms.push(Term { anchor, state: term.state, coefficient: term.coefficient.mid });
        }
        conditions.push(Condition { terms, value: condition.value.mid });
    }
    conditions
}
