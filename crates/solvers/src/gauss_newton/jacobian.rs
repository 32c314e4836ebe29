//! The Jacobian `J` of the weighted residuals by the weights, kept in factors, and its Gram matrix `J M Jᵀ`.
//!
//! A row's derivative by a layer's matrix is `Σ δ_k a_kᵀ` over the Taylor terms `k`, where `a` is the layer's input
//! and `δ` the row's derivative by its output. Two rows' inner product is thus `Σ (δ_j · δ'_k) (a_j · a'_k)`, which
//! costs the layer's width and not its square. `M` weighs the parameters against each other; see [`Metric`].

use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Scale};
use pulp::Arch;

use super::metric::Metric;
use super::residuals::{Condition, Residuals};
use crate::kernel::Kernel;
use crate::kernel::{Differentiator, LayerShape, Shape};
use crate::scales;

/// The Jacobian is found in parts that each belong to one point. The first parts are the rows, in order. A condition
/// at several points has its other parts after those.
pub(super) struct Jacobian {
    shape: Shape,
    arch: Arch,
    kernel: Kernel,
    metric: Metric,
    /// The row of each part.
    owners: Vec<usize>,
    /// The parts' derivatives by the outputs' Taylor coefficients, as `[output][term][part]`.
    adjoints: Vec<f64>,
    /// A column for each part: its derivatives by the layers that are too narrow to gain from factors.
    dense: Mat<f64>,
    factored: Vec<Factors>,
    products: [Mat<f64>; 2],
}

/// One layer's `δ` and `a`, with a column for each term and, within it, each part.
struct Factors {
    adjoints: Mat<f64>,
    inputs: Mat<f64>,
}

impl Jacobian {
    pub fn new(shape: &Shape) -> Self {
        let arch = Arch::new();
        Self {
            shape: shape.clone(),
            arch,
            kernel: Kernel::new(shape, arch),
            metric: Metric::default(),
            owners: Vec::new(),
            adjoints: Vec::new(),
            dense: Mat::new(),
            factored: Vec::new(),
            products: [Mat::new(), Mat::new()],
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.kernel.set_threads(threads);
    }

    /// Gives back all that the last linearisation holds.
    pub fn rest(&mut self) {
        self.kernel.rest();
        self.dense = Mat::new();
        self.factored.clear();
        self.products = [Mat::new(), Mat::new()];
    }

    /// The row of each part.
    pub fn owners(&self) -> &[usize] {
        &self.owners
    }

    /// At `weights` and `times`, where `residuals` was last evaluated.
    pub fn linearise(&mut self, residuals: &Residuals, weights: &[f64], times: &[f64], row_weights: &[f64]) {
        let part_times = self.find_adjoints(residuals, times, row_weights);
        let inputs: Vec<f64> = part_times.iter().map(|&time| residuals.input(time)).collect();
        self.metric = Metric::new(&self.shape, weights);
        self.kernel.load(weights);
        self.kernel.forward(&inputs, &mut Vec::new());

        let Self { shape, kernel, metric, adjoints, dense, factored, arch, .. } = self;
        let (terms, parts) = (shape.terms, inputs.len());
        let is_dense = |layer: &&LayerShape| !gains_from_factors(layer, terms);
        let lengths = shape.layers.iter().filter(is_dense).map(|layer| layer.weights.len() + layer.outputs);
        *dense = Mat::zeros(lengths.sum(), parts);
        factored.clear();
        let mut filled = 0;
        kernel.sensitivities(adjoints, |index, layer_adjoints, layer_inputs| {
            let layer = &shape.layers[index];
            let factors =
                Factors { adjoints: Scale(metric.scale(index)) * layer_adjoints, inputs: layer_inputs.to_owned() };
            if gains_from_factors(layer, terms) {
                return factored.push(factors);
            }
            let entries = filled..filled + layer.weights.len() + layer.outputs;
            filled = entries.end;
            arch.dispatch(
                #[inline(always)]
                || {
                    for part in 0..parts {
                        let derivatives = &mut dense.col_as_slice_mut(part)[entries.clone()];
                        factors.multiply_out(part, parts, derivatives);
                        if index == 0 {
                            metric.to_local(derivatives);
                        }
                    }
                },
            );
        });
    }

    /// Writes the parts' Gram matrix from row and column `first` on, for as many columns as `panel` has.
    pub fn gram_panel(&mut self, first: usize, mut panel: MatMut<f64>) {
        let (rows, columns) = panel.shape();
        let (terms, parts) = (self.shape.terms, self.owners.len());
        inner_products(panel.as_mut(), self.dense.as_ref(), first, first);
        if self.products[0].nrows() < rows || self.products[0].ncols() < columns {
            self.products = [Mat::zeros(rows, columns), Mat::zeros(rows, columns)];
        }
        let [of_adjoints, of_inputs] = &mut self.products;
        for layer in &self.factored {
            for pair in 0..terms * terms {
                let left = first + pair / terms * parts;
                let right = first + pair % terms * parts;
                inner_products(of_adjoints.submatrix_mut(0, 0, rows, columns), layer.adjoints.as_ref(), left, right);
                inner_products(of_inputs.submatrix_mut(0, 0, rows, columns), layer.inputs.as_ref(), left, right);
                // A bias is a weight whose input is 1 in term 0.
                let bias = if pair == 0 { 1.0 } else { 0.0 };
                self.arch.dispatch(
                    #[inline(always)]
                    || add_entrywise_product(panel.as_mut(), of_adjoints, of_inputs, bias),
                );
            }
        }
    }

    /// `M Jᵀ z`.
    pub fn pull_back(&mut self, z: &[f64]) -> Vec<f64> {
        let factors: Vec<f64> = self.owners.iter().map(|&row| z[row]).collect();
        let mut adjoints = self.adjoints.clone();
        for adjoints in adjoints.chunks_exact_mut(factors.len()) {
            adjoints.iter_mut().zip(&factors).for_each(|(adjoint, factor)| *adjoint *= factor);
        }
        let mut step = vec![0.0; self.shape.parameters()];
        self.kernel.backward(&adjoints);
        self.kernel.take_gradient(&mut step);
        self.metric.apply(&self.shape, &mut step);
        step
    }

    /// The multiply-adds of one pass through the network, roughly.
    pub fn pass_work(&self) -> usize {
        self.owners.len() * self.shape.work_per_point() + 10 * self.shape.parameters()
    }

    /// The multiply-adds of one entry of the Gram matrix.
    pub fn entry_work(&self) -> usize {
        let factored = self.factored.iter().map(|layer| layer.adjoints.nrows() + layer.inputs.nrows() + 16);
        self.dense.nrows() + self.shape.terms.pow(2) * factored.sum::<usize>()
    }

    /// Sets the parts' owners and adjoints, and returns their times.
    fn find_adjoints(&mut self, residuals: &Residuals, times: &[f64], row_weights: &[f64]) -> Vec<f64> {
        let model = &*residuals.model;
        let parts = Parts::new(residuals, times);
        let (terms, count) = (self.shape.terms, parts.owners.len());
        self.adjoints = vec![0.0; model.orders.len() * terms * count];
        // Adds the derivative of a part by one derivative of one component.
        let mut add = |part: usize, (component, derivative): (usize, usize), factor: f64| {
            let weighted = row_weights[parts.owners[part]] * factor * residuals.derivative_unit(component, derivative);
            self.adjoints[(component * terms + derivative) * count + part] += weighted;
        };
        for (component, &order) in model.orders.iter().enumerate() {
            (0..times.len()).for_each(|point| add(component * times.len() + point, (component, order), 1.0));
        }
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let source = scales::owner(model, state);
            for point in 0..times.len() {
                add(component * times.len() + point, source, -residuals.slope(coupling, point));
            }
        }
        let condition_terms = residuals.conditions.iter().flat_map(|condition| &condition.terms);
        for (term, &part) in condition_terms.zip(&parts.of_terms) {
            add(part, scales::owner(model, term.state), term.coefficient);
        }
        self.owners = parts.owners;
        parts.times
    }
}

/// How the rows are divided into parts.
struct Parts {
    owners: Vec<usize>,
    times: Vec<f64>,
    /// The part of each term of each condition.
    of_terms: Vec<usize>,
}

impl Parts {
    fn new(residuals: &Residuals, points: &[f64]) -> Self {
        let mut times = points.repeat(residuals.model.orders.len());
        let first_condition = times.len();
        let first_anchor = |condition: &Condition| condition.terms.first().map_or(0, |term| term.anchor);
        times.extend(residuals.conditions.iter().map(|condition| residuals.anchors[first_anchor(condition)]));
        let mut owners: Vec<usize> = (0..times.len()).collect();
        let mut of_terms = Vec::new();
        for (row, condition) in (first_condition..).zip(&residuals.conditions) {
            let mut part_at = BTreeMap::from([(first_anchor(condition), row)]);
            for term in &condition.terms {
                of_terms.push(*part_at.entry(term.anchor).or_insert_with(|| {
                    owners.push(row);
                    times.push(residuals.anchors[term.anchor]);
                    owners.len() - 1
                }));
            }
        }
        Self { owners, times, of_terms }
    }
}

fn gains_from_factors(layer: &LayerShape, terms: usize) -> bool {
    layer.weights.len() > terms * terms * (layer.inputs + layer.outputs)
}

impl Factors {
    /// Adds one part's derivatives by the layer's matrix, and sets those by its biases, which follow.
    #[inline(always)]
    fn multiply_out(&self, part: usize, parts: usize, derivatives: &mut [f64]) {
        let (matrix, biases) = derivatives.split_at_mut(self.adjoints.nrows() * self.inputs.nrows());
        biases.copy_from_slice(self.adjoints.col_as_slice(part));
        // The order of the entries is of no account in an inner product, so the longer factor goes innermost.
        let is_widening = self.adjoints.nrows() > self.inputs.nrows();
        let (short, long) = if is_widening { (&self.inputs, &self.adjoints) } else { (&self.adjoints, &self.inputs) };
        for column in (part..long.ncols()).step_by(parts) {
            for (entries, outer) in matrix.chunks_exact_mut(long.nrows()).zip(short.col_as_slice(column)) {
                for (entry, inner) in entries.iter_mut().zip(long.col_as_slice(column)) {
                    *entry += outer * inner;
                }
            }
        }
    }
}

/// `sums += left ∘ (right + shift)`, over the corner of the factors that is as large as `sums`.
#[inline(always)]
fn add_entrywise_product(sums: MatMut<f64>, left: &Mat<f64>, right: &Mat<f64>, shift: f64) {
    for (column, sums) in sums.col_iter_mut().enumerate() {
        let sums = sums.try_as_col_major_mut().expect("a panel is stored by columns").as_slice_mut();
        for ((sum, left), right) in sums.iter_mut().zip(left.col_as_slice(column)).zip(right.col_as_slice(column)) {
            *sum += left * (right + shift);
        }
    }
}

/// The inner products of the columns of `vectors` from `left` on with those from `right` on.
fn inner_products(products: MatMut<f64>, vectors: MatRef<f64>, left: usize, right: usize) {
    let left = vectors.subcols(left, products.nrows()).transpose();
    let right = vectors.subcols(right, products.ncols());
    matmul(products, Accum::Replace, left, right, 1.0, Par::Seq);
}
