//! A fully connected network of two inputs, with its derivatives by them, and their gradients by its weights.
//!
//! A batch is a matrix with a row for each unit, and five columns for each point: `u`, `u_x`, `u_xx`, `u_t` and `u_tt`.

use faer::{Mat, MatMut, MatRef};
use pinnbound_checkpoint::checkpoint;
use pinnbound_language::choices::Activation;
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::{Model, SPACE, TIME, guess};
use rand::Rng;

use super::activation::derivatives;

pub(super) const PARTS: usize = 5;

/// The first layer's weights and biases start within these, for inputs between -1 and 1.
const FIRST_WEIGHTS: f64 = 1.5;
const FIRST_BIASES: f64 = 1.0;

#[derive(Clone)]
pub(super) struct Perceptron {
    widths: Vec<usize>,
    activation: Activation,
    /// The output is multiplied by the solution's size.
    size: f64,
    /// For each layer, its matrix column after column, and then its biases.
    pub weights: Vec<f64>,
}

/// What a forward pass leaves for the backward one.
pub(super) struct Pass {
    /// What each layer is given.
    inputs: Vec<Mat<f64>>,
    /// Each hidden layer's sums, and the activation's derivatives at them.
    sums: Vec<(Mat<f64>, Vec<[f64; 4]>)>,
    /// At each point.
    pub states: Vec<[f64; PARTS]>,
}

impl Perceptron {
    pub fn new(model: &Model, hidden: &[usize], activation: Activation, rng: &mut impl Rng) -> Self {
        let widths = [&[2], hidden, &[1]].concat();
        let mut weights = Vec::new();
        for (index, pair) in widths.windows(2).enumerate() {
            let glorot = (6.0 / (pair[0] + pair[1]) as f64).sqrt();
            let [reach, bias] = match index {
                0 => [FIRST_WEIGHTS, FIRST_BIASES],
                _ if index == hidden.len() => [0.3 * glorot, 0.0],
                _ => [glorot, 0.1],
            };
            weights.extend((0..pair[0] * pair[1]).map(|_| reach * rng.random_range(-1.0..1.0)));
            weights.extend((0..pair[1]).map(|_| bias * rng.random_range(-1.0..1.0)));
        }
        Self { widths, activation, size: guess::size(model), weights }
    }

    pub fn count_units(&self) -> usize {
        self.widths.iter().sum()
    }

    /// Each layer's place among the weights, its rows and its columns.
    fn shapes(&self) -> Vec<[usize; 3]> {
        let shape = |start: &mut usize, pair: &[usize]| {
            let own = [*start, pair[1], pair[0]];
            *start += pair[1] * (pair[0] + 1);
            Some(own)
        };
        self.widths.windows(2).scan(0, shape).collect()
    }

    fn matrix(&self, [start, rows, columns]: [usize; 3]) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.weights[start..start + rows * columns], rows, columns)
    }

    /// At points of the unit square.
    pub fn forward(&self, model: &Model, points: &[[f64; 2]]) -> Pass {
        let entry = |axis: usize, column: usize| match column % PARTS {
            0 => 2.0 * points[column / PARTS][axis] - 1.0,
            part if part == 1 + 2 * axis => 2.0 / model.lengths[axis].mid(),
            _ => 0.0,
        };
        let mut pass =
            Pass { inputs: vec![Mat::from_fn(2, PARTS * points.len(), entry)], sums: Vec::new(), states: Vec::new() };
        for (index, shape @ [start, rows, columns]) in self.shapes().into_iter().enumerate() {
            checkpoint(PARTS * points.len() * rows * (columns + 20));
            let mut sums = self.matrix(shape) * &pass.inputs[index];
            let biases = &self.weights[start + rows * columns..][..rows];
            for point in 0..points.len() {
                sums.col_as_slice_mut(PARTS * point).iter_mut().zip(biases).for_each(|(sum, bias)| *sum += bias);
            }
            if index + 2 == self.widths.len() {
                pass.states = (0..points.len())
                    .map(|point| std::array::from_fn(|part| self.size * sums[(0, PARTS * point + part)]))
                    .collect();
                break;
            }
            let values = (0..points.len()).flat_map(|point| sums.col_as_slice(PARTS * point));
            let slopes: Vec<[f64; 4]> = values.map(|&sum| derivatives(self.activation, sum)).collect();
            pass.inputs.push(each_unit(&sums, &sums, &slopes, |[y, y1, y2, _], z, _| {
                [y, y1 * z[1], y1 * z[2] + y2 * z[1] * z[1], y1 * z[3], y1 * z[4] + y2 * z[3] * z[3]]
            }));
            pass.sums.push((sums, slopes));
        }
        pass
    }

    /// For each layer, the derivatives of `seeds[k] · state` at each point `k` by that layer's sums.
    fn adjoints(&self, pass: &Pass, seeds: &[[f64; PARTS]]) -> Vec<Mat<f64>> {
        let mut adjoints =
            vec![Mat::from_fn(1, PARTS * seeds.len(), |_, column| self.size * seeds[column / PARTS][column % PARTS])];
        for (shape, (sums, slopes)) in self.shapes().into_iter().rev().zip(pass.sums.iter().rev()) {
            checkpoint(PARTS * seeds.len() * shape[1] * shape[2]);
            let of_units = self.matrix(shape).transpose() * &adjoints[adjoints.len() - 1];
            adjoints.push(each_unit(sums, &of_units, slopes, |[_, y1, y2, y3], z, a| {
                let along = |k: usize| a[k] * y2 * z[k] + a[k + 1] * (y2 * z[k + 1] + y3 * z[k] * z[k]);
                let first = |k: usize| a[k] * y1 + 2.0 * a[k + 1] * y2 * z[k];
                [a[0] * y1 + along(1) + along(3), first(1), a[2] * y1, first(3), a[4] * y1]
            }));
        }
        adjoints.reverse();
        adjoints
    }

    /// Adds the gradient of `seeds[k] · state` at each point `k` to the column `columns[k]`.
    pub fn add_gradients(&self, pass: &Pass, seeds: &[[f64; PARTS]], columns: &[usize], gradients: &mut Mat<f64>) {
        for (([start, rows, width], adjoint), input) in
            self.shapes().into_iter().zip(self.adjoints(pass, seeds)).zip(&pass.inputs)
        {
            for (point, &column) in columns.iter().enumerate() {
                checkpoint(PARTS * rows * width);
                let parts: [&[f64]; PARTS] = std::array::from_fn(|part| adjoint.col_as_slice(PARTS * point + part));
                let (matrix, biases) = gradients.col_as_slice_mut(column)[start..].split_at_mut(rows * width);
                for (unit, own) in matrix.chunks_exact_mut(rows).enumerate() {
                    let given: [f64; PARTS] = std::array::from_fn(|part| input[(unit, PARTS * point + part)]);
                    let parts = parts.map(|part| &part[..rows]);
                    (0..rows)
                        .for_each(|row| own[row] += (0..PARTS).map(|part| parts[part][row] * given[part]).sum::<f64>());
                }
                biases.iter_mut().zip(parts[0]).for_each(|(bias, own)| *bias += own);
            }
        }
    }

    /// The gradient of the sum of `seeds[k] · state` over the points.
    pub fn gradient(&self, pass: &Pass, seeds: &[[f64; PARTS]]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.weights.len()];
        for (([start, rows, width], adjoint), input) in
            self.shapes().into_iter().zip(self.adjoints(pass, seeds)).zip(&pass.inputs)
        {
            let (matrix, biases) = gradient[start..].split_at_mut(rows * width);
            MatMut::from_column_major_slice_mut(matrix, rows, width).copy_from(&adjoint * input.transpose());
            for point in 0..seeds.len() {
                biases.iter_mut().zip(adjoint.col_as_slice(PARTS * point)).for_each(|(bias, own)| *bias += own);
            }
        }
        gradient
    }

    /// With the scaling of the inputs and the output taken into the weights.
    pub fn layers(&self, model: &Model) -> Vec<Layer> {
        let plain = |shape @ [start, rows, columns]: [usize; 3]| Layer {
            weights: self.matrix(shape).row_iter().flat_map(|row| row.iter().copied()).collect(),
            biases: self.weights[start + rows * columns..][..rows].to_vec(),
        };
        let mut layers: Vec<Layer> = self.shapes().into_iter().map(plain).collect();
        let Layer { weights, biases } = &mut layers[0];
        for (row, bias) in weights.chunks_exact_mut(2).zip(biases) {
            let scaled = [SPACE, TIME].map(|axis| row[axis] * 2.0 / model.lengths[axis].mid());
            *bias -= scaled[SPACE] * model.float(SPACE, 0.5) + scaled[TIME] * model.float(TIME, 0.5);
            row.copy_from_slice(&model.reordered(scaled));
        }
        let last = layers.len() - 1;
        let Layer { weights, biases } = &mut layers[last];
        weights.iter_mut().chain(biases).for_each(|weight| *weight *= self.size);
        layers
    }
}

/// Applies a rule to each unit at each point, given the activation's derivatives and the unit's parts in two batches.
fn each_unit(
    sums: &Mat<f64>,
    other: &Mat<f64>,
    slopes: &[[f64; 4]],
    rule: impl Fn([f64; 4], [f64; PARTS], [f64; PARTS]) -> [f64; PARTS],
) -> Mat<f64> {
    let mut result = Mat::zeros(sums.nrows(), sums.ncols());
    for (point, slopes) in slopes.chunks_exact(sums.nrows()).enumerate() {
        let [own, other] = [sums, other]
            .map(|batch| std::array::from_fn::<_, PARTS, _>(|part| batch.col_as_slice(PARTS * point + part)));
        for (unit, slopes) in slopes.iter().enumerate() {
            let parts = rule(*slopes, own.map(|part| part[unit]), other.map(|part| part[unit]));
            (0..PARTS).for_each(|part| result[(unit, PARTS * point + part)] = parts[part]);
        }
    }
    result
}
