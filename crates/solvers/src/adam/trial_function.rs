//! The trial function, which builds the conditions into the network: `u = polynomial + size * gate * N`.
//!
//! With all conditions at one point, the polynomial is their Taylor polynomial and the gate vanishes there with its
//! lower derivatives (Lagaris, Likas and Fotiadis 1998). Otherwise there is no gate, and the polynomial is a
//! [`Correction`]. Both are functions of `tau = (t - origin) * scale`, in which the interval has length 3.

use pinnbound_language::problem::{Ansatz, Expr, Function, Node, Operator};

use super::correction::{Correction, Polynomials, binomial};
use crate::kernel::{Shape, factorial};
use crate::scales::{self, Departure};
use pinnbound_prover::model::Model;
use pinnbound_prover::network::{Candidate, Network, Piece};

/// The interval's length in the network's input: that of the paper's problems, which thus keep the paper's gates.
const SCALED_LENGTH: f64 = 3.0;

/// An output's unit over the solution's likely departure. With it, Adam need not grow the last layer's weights first.
const HEADROOM: f64 = 4.0;

pub(super) struct TrialFunction {
    /// The network's input is `(t - centre) * scale`.
    centre: f64,
    scale: f64,
    origin: f64,
    gates: Vec<Gate>,
    /// The unit of each of the network's outputs.
    pub sizes: Vec<f64>,
    /// The residual's likely size before training.
    pub residual_size: f64,
    pub correction: Option<Correction>,
    pub polynomials: Polynomials,
    /// The Taylor coefficients of each gate at the last points, as `[term][point]`, and those points.
    gate_terms: Vec<(Gate, Vec<f64>)>,
    taus: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Gate {
    /// The paper's `1 - exp(-tau)`.
    Exponential,
    /// The paper's `1 - exp(-tau^2)`.
    Gaussian,
    /// `tau^n / n!`.
    Power(usize),
}

impl TrialFunction {
    /// `earliest` is where the training points begin.
    pub fn new(model: &Model, earliest: f64) -> Self {
        let (centre, scale) = (0.5 * model.start + 0.5 * model.end, SCALED_LENGTH / model.length());
        let origin = model.initial.as_ref().map_or(centre, |initial| initial.time.mid);
        let gate = |&order: &usize| match order {
            _ if model.initial.is_none() => Gate::Power(0),
            // Far to the left of the origin it would grow out of all proportion.
            1 if (origin - earliest) * scale <= 1.0 => Gate::Exponential,
            2 => Gate::Gaussian,
            _ => Gate::Power(order),
        };
        let gates: Vec<Gate> = model.orders.iter().map(gate).collect();
        let mut gate_terms: Vec<(Gate, Vec<f64>)> = Vec::new();
        for &gate in &gates {
            if !gate_terms.iter().any(|(known, _)| *known == gate) {
                gate_terms.push((gate, Vec::new()));
            }
        }
        let (correction, polynomials) = match &model.initial {
            Some(initial) => {
                let taylor = |(&offset, &order): (&usize, &usize)| {
                    (0..order).map(|k| initial.state[offset + k].mid / (factorial(k) * scale.powi(k as i32))).collect()
                };
                (None, model.offsets.iter().zip(&model.orders).map(taylor).collect())
            }
            None => {
                let correction = Correction::new(model, centre, scale);
                let polynomials = correction.polynomials(|_, _, _| 0.0);
                (Some(correction), polynomials)
            }
        };
        let (sizes, taus) = (vec![0.0; gates.len()], Vec::new());
        let mut function =
            Self { centre, scale, origin, gates, sizes, residual_size: 1.0, correction, polynomials, gate_terms, taus };

        let times = scales::probes(model);
        let terms = model.highest_order() + 1;
        let (mut states, mut highest) = (Vec::new(), Vec::new());
        function.apply(
            model,
            &times,
            &vec![0.0; function.gates.len() * terms * times.len()],
            &mut states,
            &mut highest,
        );
        let departure = Departure::estimate(model, &states, &highest, scale);
        function.sizes = departure.sizes.iter().map(|size| size * HEADROOM).collect();
        function.residual_size = departure.residual;
        function
    }

    pub fn input(&self, time: f64) -> f64 {
        (time - self.centre) * self.scale
    }

    /// The solution's states and highest derivatives at `times`, from the network's Taylor coefficients there.
    pub fn apply(
        &mut self,
        model: &Model,
        times: &[f64],
        outputs: &[f64],
        states: &mut Vec<f64>,
        highest: &mut Vec<f64>,
    ) {
        let points = times.len();
        self.taus.clear();
        self.taus.extend(times.iter().map(|time| (time - self.origin) * self.scale));
        for (gate, terms) in &mut self.gate_terms {
            gate.expand(&self.taus, terms);
        }
        states.clear();
        highest.clear();
        for (component, output) in outputs.chunks_exact(outputs.len() / self.gates.len()).enumerate() {
            let (order, size) = (model.orders[component], self.sizes[component]);
            for k in 0..=order {
                let target = if k == order { &mut *highest } else { &mut *states };
                let start = target.len();
                target.resize(start + points, 0.0);
                let (values, unit) = (&mut target[start..], self.unit(k));
                for (degree, coefficient) in self.polynomials[component].iter().enumerate().skip(k).rev() {
                    let coefficient = coefficient * binomial(degree, k) * unit;
                    values.iter_mut().zip(&self.taus).for_each(|(value, tau)| *value = *value * tau + coefficient);
                }
                for (j, gate) in self.gate(component).enumerate().take(k + 1) {
                    for ((value, gate), output) in values.iter_mut().zip(gate).zip(&output[(k - j) * points..]) {
                        *value += size * unit * gate * output;
                    }
                }
            }
        }
    }

    /// The transpose of the last [`Self::apply`]. It adds to the polynomials' adjoints, if there is a correction.
    pub fn pull_back(
        &self,
        model: &Model,
        [states, highest]: [&[f64]; 2],
        outputs: &mut [f64],
        polynomials: &mut Polynomials,
    ) {
        let points = self.taus.len();
        outputs.fill(0.0);
        for (component, output) in outputs.chunks_exact_mut(outputs.len() / self.gates.len()).enumerate() {
            let (order, size) = (model.orders[component], self.sizes[component]);
            for k in 0..=order {
                let (source, row) =
                    if k == order { (highest, component) } else { (states, model.offsets[component] + k) };
                let (adjoints, unit) = (&source[row * points..][..points], self.unit(k));
                for (j, gate) in self.gate(component).enumerate().take(k + 1) {
                    for ((output, gate), adjoint) in output[(k - j) * points..].iter_mut().zip(gate).zip(adjoints) {
                        *output += size * unit * gate * adjoint;
                    }
                }
                if self.correction.is_some() {
                    let mut powers = adjoints.to_vec();
                    for (degree, sum) in polynomials[component].iter_mut().enumerate().skip(k) {
                        *sum += binomial(degree, k) * unit * powers.iter().sum::<f64>();
                        powers.iter_mut().zip(&self.taus).for_each(|(power, tau)| *power *= tau);
                    }
                }
            }
        }
    }

    /// What turns Taylor coefficient `k` in `tau` into derivative `k` in `t`.
    fn unit(&self, k: usize) -> f64 {
        factorial(k) * self.scale.powi(k as i32)
    }

    fn gate(&self, component: usize) -> impl Iterator<Item = &[f64]> {
        let own = self.gate_terms.iter().filter(move |(gate, _)| *gate == self.gates[component]);
        own.flat_map(|(_, terms)| terms.chunks_exact(self.taus.len()))
    }

    /// The network with these weights and the polynomials that go with them, written out for the prover.
    pub fn candidate(&self, model: &Model, shape: &Shape, weights: &[f64], polynomials: &Polynomials) -> Candidate {
        let mut layers = shape.unpack(weights);
        if let Some(last) = layers.last_mut() {
            let rows = last.weights.len() / last.biases.len();
            for ((row, bias), size) in last.weights.chunks_exact_mut(rows).zip(&mut last.biases).zip(&self.sizes) {
                row.iter_mut().chain([bias]).for_each(|weight| *weight *= size);
            }
        }
        let mut parts =
            (0..self.gates.len()).map(|component| self.expression(model, component, &polynomials[component]));
        let unknowns = std::iter::from_fn(|| {
            let real = parts.next()?;
            Some(if model.complex { real + Expr::from(Node::ImaginaryUnit) * parts.next()? } else { real })
        });
        let network = Network { shift: self.centre, scale: self.scale, activation: shape.activation, layers };
        Candidate {
            ansatz: Some(Ansatz(unknowns.collect())),
            joints: Vec::new(),
            pieces: vec![Piece { networks: vec![network] }],
        }
    }

    fn expression(&self, model: &Model, component: usize, polynomial: &[f64]) -> Expr {
        let time = Expr::from(Node::Variable);
        let elapsed = if self.origin == 0.0 { time } else { time - Expr::from(self.origin) };
        let tau = if self.scale == 1.0 { elapsed.clone() } else { Expr::from(self.scale) * elapsed.clone() };
        let output = Expr::from(Node::Output(component));
        let rise = |exponent: Expr| Expr::from(1.0) - Expr::from(Node::Call(Function::Exp, vec![-exponent]));
        let gated = match self.gates[component] {
            Gate::Exponential => rise(tau.clone()) * output,
            Gate::Gaussian => rise(power(&tau, 2)) * output,
            Gate::Power(0) => output,
            Gate::Power(order) => taylor_term(&tau, order) * output,
        };
        // Initial values are written as they were given, so that they hold exactly.
        let term = |(degree, &coefficient): (usize, &f64)| {
            let (coefficient, monomial) = match &model.initial {
                Some(initial) => (initial.state[model.offsets[component] + degree].mid, taylor_term(&elapsed, degree)),
                None => (coefficient, power(&tau, degree)),
            };
            let factor = (coefficient != 0.0 && coefficient.is_finite()).then(|| Expr::from(coefficient))?;
            Some(if degree == 0 { factor } else { factor * monomial })
        };
        match polynomial.iter().enumerate().filter_map(term).reduce(|sum, term| sum + term) {
            Some(polynomial) => polynomial + gated,
            None => gated,
        }
    }
}

fn power(base: &Expr, degree: usize) -> Expr {
    match degree {
        1 => base.clone(),
        _ => Expr::binary(Operator::Power, base.clone(), Expr::from(degree as f64)),
    }
}

fn taylor_term(base: &Expr, degree: usize) -> Expr {
    if degree < 2 { power(base, degree) } else { power(base, degree) / Expr::from(factorial(degree)) }
}

impl Gate {
    /// As many Taylor coefficients as the equation's order needs, as `[term][point]`.
    fn expand(self, taus: &[f64], terms: &mut Vec<f64>) {
        let points = taus.len();
        let order = match self {
            Self::Exponential => 1,
            Self::Gaussian => 2,
            Self::Power(order) => order,
        };
        terms.resize(points * (order + 1), 0.0);
        match self {
            Self::Exponential => {
                for (point, tau) in taus.iter().enumerate() {
                    let decay = (-tau).exp();
                    (terms[point], terms[points + point]) = (1.0 - decay, decay);
                }
            }
            Self::Gaussian => {
                for (point, tau) in taus.iter().enumerate() {
                    let bell = (-tau * tau).exp();
                    (terms[point], terms[points + point]) = (1.0 - bell, 2.0 * tau * bell);
                    terms[2 * points + point] = (1.0 - 2.0 * tau * tau) * bell;
                }
            }
            Self::Power(_) => {
                for (k, term) in terms.chunks_exact_mut(points).enumerate() {
                    let factor = (factorial(k) * factorial(order - k)).recip();
                    term.iter_mut().zip(taus).for_each(|(term, tau)| *term = factor * tau.powi((order - k) as i32));
                }
            }
        }
    }
}
