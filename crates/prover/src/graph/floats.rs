//! Estimates how far rounding moves a graph's outputs when a framework evaluates it. No proof uses this.
//!
//! Each operation's own error is carried to the output by reverse differentiation, and the errors are added as
//! independent ones.

use std::f64::consts::FRAC_2_SQRT_PI;

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::Unary;

use super::{Graph, Operand, Operator};

/// How many roundings a library's elementary function is off by.
const FUNCTION_ROUNDINGS: f64 = 4.0;

/// A graph at one point.
#[derive(Clone, Debug)]
pub struct Probe {
    /// What it is fed.
    pub inputs: Vec<f64>,
    /// What the prover takes it to give; NaN where that is nothing.
    pub outputs: Vec<f64>,
    /// For each output, its rounding error over the unit roundoff, as estimated.
    pub roundings: Vec<f64>,
}

impl Graph {
    /// For each output, its rounding error over the unit roundoff.
    pub(crate) fn roundings(&self, inputs: &[f64]) -> Vec<f64> {
        let mut values = inputs.to_vec();
        for step in &self.steps {
            let x = read(&values, &step.operands);
            values.extend(operate(&step.operator, &x));
        }
        self.outputs.iter().map(|&output| self.rounding(&values, output)).collect()
    }

    fn rounding(&self, values: &[f64], output: Operand) -> f64 {
        let Operand::Value(output) = output else { return read(values, &[output])[0].abs() };
        let mut adjoints = vec![0.0; values.len()];
        adjoints[output] = 1.0;
        let mut squares = 0.0;
        let mut end = values.len();
        for step in self.steps.iter().rev() {
            let x = read(values, &step.operands);
            let first = end - step.operator.width();
            for value in first..end {
                let adjoint: f64 = adjoints[value];
                if adjoint == 0.0 {
                    continue;
                }
                checkpoint(x.len());
                let slopes = slopes(&step.operator, &x, value - first, values[value]);
                squares += (adjoint * own_error(&step.operator, &x, &slopes, values[value])).powi(2);
                for ((operand, slope), x) in step.operands.iter().zip(slopes).zip(&x) {
                    match operand {
                        Operand::Value(number) => adjoints[*number] += adjoint * slope,
                        // The framework may have computed this constant itself.
                        Operand::Constant(_) if slope != 0.0 => squares += (adjoint * slope * x).powi(2),
                        Operand::Constant(_) => {}
                    }
                }
            }
            end = first;
        }
        let of_inputs: f64 = (0..self.inputs).map(|input| (adjoints[input] * values[input]).powi(2)).sum();
        (squares + of_inputs).sqrt()
    }
}

fn read(values: &[f64], operands: &[Operand]) -> Vec<f64> {
    let of_operand = |operand: &Operand| match *operand {
        Operand::Constant(range) => range.mid(),
        Operand::Value(number) => values[number],
    };
    operands.iter().map(of_operand).collect()
}

fn operate(operator: &Operator, x: &[f64]) -> Vec<f64> {
    vec![match operator {
        Operator::Add => x[0] + x[1],
        Operator::Subtract => x[0] - x[1],
        Operator::Multiply => x[0] * x[1],
        Operator::Divide => x[0] / x[1],
        Operator::Max => x[0].max(x[1]),
        Operator::Abs => x[0].abs(),
        Operator::Select => x[if x[0] < 0.0 { 1 } else { 2 }],
        Operator::Apply(function) => function.float(x[0]),
        Operator::Layer(matrix) => {
            let rows = matrix.weights.chunks(x.len());
            return rows.map(|row| row.iter().zip(x).map(|(weight, x)| weight * x).sum()).collect();
        }
    }]
}

/// The derivatives of the value `y`, which is the step's `row`-th, by each operand.
fn slopes(operator: &Operator, x: &[f64], row: usize, y: f64) -> Vec<f64> {
    match operator {
        Operator::Add => vec![1.0, 1.0],
        Operator::Subtract => vec![1.0, -1.0],
        Operator::Multiply => vec![x[1], x[0]],
        Operator::Divide => vec![1.0 / x[1], -y / x[1]],
        Operator::Max => vec![f64::from(x[0] >= x[1]), f64::from(x[0] < x[1])],
        Operator::Abs => vec![x[0].signum()],
        Operator::Select => vec![0.0, f64::from(x[0] < 0.0), f64::from(x[0] >= 0.0)],
        Operator::Apply(function) => vec![Some(slope(*function, x[0], y)).filter(|own| own.is_finite()).unwrap_or(0.0)],
        Operator::Layer(matrix) => matrix.weights[row * x.len()..][..x.len()].to_vec(),
    }
}

pub(crate) fn slope(function: Unary, x: f64, y: f64) -> f64 {
    match function {
        Unary::Square => 2.0 * x,
        Unary::Sqrt => 0.5 / y,
        Unary::Cbrt => y / (3.0 * x),
        Unary::Power(exponent) => exponent.mid() * y / x,
        Unary::Exp => y,
        Unary::Ln => 1.0 / x,
        Unary::Sin => x.cos(),
        Unary::Cos => -x.sin(),
        Unary::Tanh => 1.0 - y * y,
        Unary::Atan => 1.0 / (1.0 + x * x),
        Unary::Asinh => 1.0 / x.hypot(1.0),
        Unary::Erf => FRAC_2_SQRT_PI * (-x * x).exp(),
        Unary::Softplus => 1.0 / (1.0 + (-x).exp()),
    }
}

/// A sum of `n` terms is off by about `√n` roundings of the sum of their sizes, and its products by one more.
fn own_error(operator: &Operator, x: &[f64], slopes: &[f64], y: f64) -> f64 {
    match operator {
        Operator::Layer(_) => {
            let sizes: f64 = slopes.iter().zip(x).map(|(weight, x)| (weight * x).abs()).sum();
            (1.0 + (x.len() as f64).sqrt()) * sizes
        }
        Operator::Apply(_) => FUNCTION_ROUNDINGS * y.abs(),
        _ => y.abs(),
    }
}
