//! The reference for the fused kernel: the same network on dfdx tensors, with dfdx's automatic gradient.
//!
//! dfdx has no higher derivatives, so Taylor coefficients go forward as ordinary tensors and are differentiated once.

use dfdx::prelude::*;
use pinnbound_language::choices::Activation;

use crate::kernel::{Differentiator, Shape as NetworkShape};
use pinnbound_enclose::Unary;

/// A row for each point and a column for each unit.
type Matrix = Tensor<(usize, usize), f64, Cpu>;
type Taped = Tensor<(usize, usize), f64, Cpu, OwnedTape<f64, Cpu>>;

pub(super) struct DfdxBackend {
    shape: NetworkShape,
    weights: Vec<f64>,
    inputs: Vec<f64>,
    gradient: Vec<f64>,
}

impl DfdxBackend {
    pub fn new(shape: &NetworkShape) -> Self {
        Self { shape: shape.clone(), weights: Vec::new(), inputs: Vec::new(), gradient: vec![0.0; shape.parameters()] }
    }

    /// The graph of the network at the last inputs, with its weight and bias tensors, and the outputs' terms.
    fn record(&self, taping: bool) -> (Graph, Vec<Matrix>, Vec<Matrix>) {
        let mut graph = Graph { device: Cpu::default(), tape: OwnedTape::default(), taping };
        let points = self.inputs.len();
        let ones = graph.matrix(vec![1.0; points], 1);
        let mut series = vec![graph.matrix(self.inputs.clone(), 1), ones.clone()];
        series.resize(self.shape.terms, graph.matrix(vec![0.0; points], 1));
        let mut parameters = Vec::new();
        for (depth, layer) in self.shape.layers.iter().enumerate() {
            if depth > 0 {
                series = graph.activate(self.shape.activation, &series);
            }
            let weights = graph.matrix(self.weights[layer.weights.clone()].to_vec(), layer.inputs);
            let biases = graph.matrix(self.weights[layer.biases.clone()].to_vec(), layer.outputs);
            let transposed = graph.apply(&weights, |w| w.permute::<_, Axes2<1, 0>>());
            series = series.iter().map(|term| graph.apply(term, |x| x.matmul(transposed.clone()))).collect();
            let shift = graph.apply(&ones, |x| x.matmul(biases.clone()));
            series[0] = graph.apply(&series[0], |x| x + shift);
            parameters.extend([weights, biases]);
        }
        (graph, parameters, series)
    }
}

impl Differentiator for DfdxBackend {
    fn load(&mut self, weights: &[f64]) {
        self.weights = weights.to_vec();
    }

    fn forward(&mut self, inputs: &[f64], outputs: &mut Vec<f64>) {
        self.inputs = inputs.to_vec();
        let terms: Vec<Vec<f64>> = self.record(false).2.iter().map(Matrix::as_vec).collect();
        let count = self.shape.outputs();
        outputs.clear();
        for output in 0..count {
            outputs.extend(terms.iter().flat_map(|term| term[output..].iter().step_by(count)));
        }
    }

    // A tape cannot move between threads, as a run does between slices, so the forward pass is made again here.
    fn backward(&mut self, adjoints: &[f64]) {
        let (mut graph, parameters, series) = self.record(true);
        let (points, count, terms) = (self.inputs.len(), self.shape.outputs(), self.shape.terms);
        let adjoint = |k| (0..points * count).map(|i| adjoints[(i % count * terms + k) * points + i / count]).collect();
        let adjoints: Vec<Matrix> = (0..terms).rev().map(|k| graph.matrix(adjoint(k), count)).collect();
        let weighted = graph.product(&series, &adjoints, terms - 1);
        let gradients = weighted.put_tape(graph.tape).sum::<Rank0, _>().backward();
        let flat = parameters.iter().flat_map(|tensor| gradients.get(tensor).as_vec());
        self.gradient.iter_mut().zip(flat).for_each(|(sum, part)| *sum += part);
    }

    fn take_gradient(&mut self, gradient: &mut [f64]) {
        gradient.copy_from_slice(&self.gradient);
        self.gradient.fill(0.0);
    }
}

/// Records operations on one tape, so that a tensor can be used many times.
struct Graph {
    device: Cpu,
    tape: OwnedTape<f64, Cpu>,
    taping: bool,
}

impl Graph {
    fn matrix(&self, values: Vec<f64>, columns: usize) -> Matrix {
        let rows = values.len() / columns;
        self.device.tensor_from_vec(values, (rows, columns))
    }

    fn apply(&mut self, tensor: &Matrix, operation: impl FnOnce(Taped) -> Taped) -> Matrix {
        let (result, tape) = operation(tensor.clone().put_tape(std::mem::take(&mut self.tape))).split_tape();
        if self.taping {
            self.tape = tape;
        }
        result
    }

    /// Term `k` of the product of two series.
    fn product(&mut self, a: &[Matrix], b: &[Matrix], k: usize) -> Matrix {
        // dfdx cannot differentiate a tensor times itself, except as a square.
        let term = |x: Taped, j: usize| if std::ptr::eq(&a[j], &b[k - j]) { x.square() } else { x * b[k - j].clone() };
        let first = self.apply(&a[0], |x| term(x, 0));
        (1..=k).fold(first, |sum, j| self.apply(&a[j], |x| term(x, j) + sum))
    }

    /// The series of `f(z)` from its value, where `slope(graph, terms, k)` gives term `k` of `f'(z)` from those of
    /// `f(z)` up to `k`.
    fn compose(
        &mut self,
        z: &[Matrix],
        value: Matrix,
        mut slope: impl FnMut(&mut Self, &[Matrix], usize) -> Matrix,
    ) -> Vec<Matrix> {
        let rate = self.derivative(z);
        let (mut terms, mut slopes) = (vec![value], Vec::new());
        for k in 0..rate.len() {
            slopes.push(slope(self, &terms, k));
            let term = self.product(&rate, &slopes, k);
            terms.push(if k == 0 { term } else { self.apply(&term, |x| x / (k + 1) as f64) });
        }
        terms
    }

    fn derivative(&mut self, z: &[Matrix]) -> Vec<Matrix> {
        (1..z.len()).map(|k| if k == 1 { z[1].clone() } else { self.apply(&z[k], |x| x * k as f64) }).collect()
    }

    fn activate(&mut self, activation: Activation, z: &[Matrix]) -> Vec<Matrix> {
        match activation {
            Activation::Tanh => {
                let value = self.apply(&z[0], |x| x.tanh());
                self.compose(z, value, |graph, y, k| {
                    let square = graph.product(y, y, k);
                    graph.apply(&square, |x| if k == 0 { x.negate() + 1.0 } else { x.negate() })
                })
            }
            Activation::Sigmoid => {
                let value = self.apply(&z[0], |x| x.sigmoid());
                self.compose(z, value, |graph, y, k| {
                    let square = graph.product(y, y, k);
                    graph.apply(&square, |x| x.negate() + y[k].clone())
                })
            }
            Activation::Sin => {
                let (value, rate) = (self.apply(&z[0], |x| x.sin()), self.derivative(z));
                self.compose(z, value, |graph, y, k| {
                    if k == 0 {
                        return graph.apply(&z[0], |x| x.cos());
                    }
                    let term = graph.product(&rate, y, k - 1);
                    graph.apply(&term, |x| x / -(k as f64))
                })
            }
            Activation::Softplus => {
                let tail = self.apply(&z[0], |x| (x.abs().negate().exp() + 1.0).ln());
                let size = self.apply(&z[0], |x| x.abs());
                let value = self.apply(&z[0], |x| (x + size) * 0.5 + tail);
                let slope = self.activate(Activation::Sigmoid, z);
                self.compose(z, value, |_, _, k| slope[k].clone())
            }
            Activation::Swish | Activation::Gelu => {
                let gate = if activation == Activation::Swish {
                    self.activate(Activation::Sigmoid, z)
                } else {
                    self.normal(z)
                };
                (0..z.len()).map(|k| self.product(z, &gate, k)).collect()
            }
            Activation::Relu => unreachable!("the settings' check refuses to train ReLU"),
        }
    }

    /// The series of the normal distribution function.
    fn normal(&mut self, z: &[Matrix]) -> Vec<Matrix> {
        let squares: Vec<Matrix> = (0..z.len()).map(|k| self.product(z, z, k)).collect();
        let exponent: Vec<Matrix> = squares.iter().map(|term| self.apply(term, |x| x * -0.5)).collect();
        let peak = self.apply(&exponent[0], |x| x.exp() / std::f64::consts::TAU.sqrt());
        let density = self.compose(&exponent, peak, |_, y, k| y[k].clone());
        // dfdx has no erf. The function's tangent at z has the same value and gradient there.
        let (at, columns) = (z[0].as_vec(), z[0].shape().1);
        let heights = at.iter().map(|z| 0.5 + 0.5 * Unary::Erf.float(z / std::f64::consts::SQRT_2)).collect();
        let [height, slope, at] = [heights, density[0].as_vec(), at].map(|values| self.matrix(values, columns));
        let value = self.apply(&z[0], |x| (x - at) * slope + height);
        self.compose(z, value, |_, _, k| density[k].clone())
    }
}
