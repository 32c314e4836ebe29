//! A candidate's true error and residual at high precision, by code that shares nothing with the prover.

use pinnbound_oracle::{Complex, Real, evaluate, evaluate_with, real, use_bits};
use pinnbound_shared::experiment::{Activation, Norm};
use pinnbound_shared::problem::Node;

use crate::network::Network;
use crate::snapshot::Snapshot;

/// Derivatives are differences over a step of two to the minus this. Each order costs so many bits.
const STEP_BITS: usize = 128;
const USUAL_BITS: usize = 192;

pub struct Truth<'a>(pub &'a Snapshot);

impl Truth<'_> {
    pub fn solution(&self, t: f64) -> Vec<Complex> {
        let problem = &self.0.subject().problem;
        problem.functions().iter().map(|unknown| evaluate(unknown.exact.as_ref().unwrap(), problem, &real(t))).collect()
    }

    /// For each unknown, how far the candidate lies from the solution.
    pub fn errors(&self, t: f64) -> Vec<Real> {
        self.distances(self.candidate(t, &real(t)), t)
    }

    /// How far the first unknown's derivative lies from the solution's.
    pub fn slope_error(&self, t: f64) -> Real {
        use_bits(USUAL_BITS + STEP_BITS);
        let (problem, step) = (&self.0.subject().problem, real(0.5_f64.powi(STEP_BITS as i32)));
        let exact = problem.unknowns[0].exact.as_ref().unwrap();
        let error = |at: Real| self.candidate(t, &at).remove(0).0 - evaluate(exact, problem, &at).0;
        let slope = (error(real(t) + step.clone()) - error(real(t))) / step;
        use_bits(USUAL_BITS);
        slope.abs()
    }

    pub fn distances(&self, values: Vec<Complex>, t: f64) -> Vec<Real> {
        values.into_iter().zip(self.solution(t)).map(|(value, solution)| (value - solution).abs()).collect()
    }

    pub fn norm(&self, moduli: &[Real]) -> Real {
        let moduli = moduli.iter().cloned();
        match self.0.experiment().settings.norm {
            Norm::One => moduli.reduce(|a, b| a + b).unwrap(),
            Norm::Two => moduli.fold(real(0.0), |sum, modulus| sum + modulus.clone() * modulus).sqrt(),
            Norm::Max => moduli.reduce(|a, b| if a > b { a } else { b }).unwrap(),
        }
    }

    /// The norm of the residual, once the equations are solved for their highest derivatives.
    pub fn residual(&self, t: f64) -> Real {
        let model = self.0.model();
        use_bits(USUAL_BITS + STEP_BITS * model.highest_order());
        let derivatives = self.derivatives(t, model.highest_order());
        use_bits(USUAL_BITS);

        // The equations are affine in the highest derivatives, so adding one to each gives a column of their matrix.
        let misses = self.misses(t, &derivatives);
        let column = |component: usize| {
            let (unknown, mut moved) = (component / model.parts(), derivatives.clone());
            let Complex(re, im) = &mut moved[model.orders[component]][unknown];
            let part = if component.is_multiple_of(model.parts()) { re } else { im };
            *part = part.clone() + real(1.0);
            self.misses(t, &moved).into_iter().zip(&misses).map(|(a, b)| a - b.clone()).collect()
        };
        let residual = solve((0..model.orders.len()).map(column).collect(), misses.clone());
        self.norm(&self.unknowns(residual).iter().map(Complex::abs).collect::<Vec<_>>())
    }

    /// For each order, each unknown's derivative.
    fn derivatives(&self, t: f64, highest: usize) -> Vec<Vec<Complex>> {
        let step = real(0.5_f64.powi(STEP_BITS as i32));
        let mut row: Vec<Vec<Complex>> =
            (0..=highest).map(|k| self.candidate(t, &(real(t) + step.clone() * real(k as f64)))).collect();
        let slope = |(a, b): (&Complex, &Complex)| {
            let Complex(re, im) = b.clone() - a.clone();
            Complex(re / step.clone(), im / step.clone())
        };
        let mut derivatives = Vec::new();
        while let Some(first) = row.first() {
            derivatives.push(first.clone());
            row = row.windows(2).map(|pair| pair[0].iter().zip(&pair[1]).map(slope).collect()).collect();
        }
        derivatives
    }

    /// Left minus right, for each real equation.
    fn misses(&self, t: f64, derivatives: &[Vec<Complex>]) -> Vec<Real> {
        let model = self.0.model();
        let leaf = |node: &Node| match *node {
            Node::Unknown { index, order } => derivatives[order][index].clone(),
            _ => unreachable!(),
        };
        let side = |expr| evaluate_with(expr, &model.problem, &real(t), &leaf);
        let misses = model.problem.equations.iter().map(|equation| side(&equation.left) - side(&equation.right));
        misses.flat_map(|Complex(re, im)| [re, im].into_iter().take(model.parts())).collect()
    }

    /// At `t`, by the piece that is in charge at `place`.
    fn candidate(&self, place: f64, t: &Real) -> Vec<Complex> {
        let candidate = self.0.candidate();
        let piece = &candidate.pieces[candidate.joints.partition_point(|&joint| joint <= place)];
        let outputs: Vec<Real> = piece.networks.iter().flat_map(|network| outputs(network, t)).collect();
        let Some(ansatz) = &candidate.ansatz else { return self.unknowns(outputs) };
        let leaf = |node: &Node| match *node {
            Node::Output(index) => outputs[index].clone().into(),
            _ => unreachable!(),
        };
        ansatz.0.iter().map(|expr| evaluate_with(expr, &self.0.model().problem, t, &leaf)).collect()
    }

    fn unknowns(&self, components: Vec<Real>) -> Vec<Complex> {
        let join = |parts: &[Real]| Complex(parts[0].clone(), parts.get(1).cloned().unwrap_or(real(0.0)));
        components.chunks(self.0.model().parts()).map(join).collect()
    }
}

fn outputs(network: &Network, t: &Real) -> Vec<Real> {
    let mut units = vec![(t.clone() - real(network.shift)) * real(network.scale)];
    for (index, layer) in network.layers.iter().enumerate() {
        if index > 0 {
            units = units.into_iter().map(|unit| activate(network.activation, unit)).collect();
        }
        let row = |(weights, &bias): (&[f64], &f64)| {
            weights.iter().zip(&units).fold(real(bias), |sum, (&weight, unit)| sum + real(weight) * unit.clone())
        };
        units = layer.weights.chunks(units.len()).zip(&layer.biases).map(row).collect();
    }
    units
}

fn activate(activation: Activation, x: Real) -> Real {
    let sigmoid = || real(1.0) / (real(1.0) + (-x.clone()).exp());
    match activation {
        Activation::Tanh => x.tanh(),
        Activation::Sin => x.sin(),
        Activation::Sigmoid => sigmoid(),
        Activation::Swish => sigmoid() * x,
        Activation::Softplus => (real(1.0) + x.exp()).ln(),
        Activation::Gelu => (real(1.0) + (x.clone() / real(2.0).sqrt()).erf()) * x / real(2.0),
        Activation::Relu => (x.abs() + x) / real(2.0),
    }
}

/// Gauss-Jordan elimination without pivoting: the manufactured leading matrices have heavy diagonals.
fn solve(mut columns: Vec<Vec<Real>>, right: Vec<Real>) -> Vec<Real> {
    let size = right.len();
    columns.push(right);
    for pivot in 0..size {
        let factors = columns[pivot].clone();
        for column in &mut columns {
            let scaled = column[pivot].clone() / factors[pivot].clone();
            for (row, entry) in column.iter_mut().enumerate() {
                *entry =
                    if row == pivot { scaled.clone() } else { entry.clone() - factors[row].clone() * scaled.clone() };
            }
        }
    }
    columns.remove(size)
}
