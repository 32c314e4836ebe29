//! The fused kernel: a network's derivatives and its weights' gradient, in one pass over a block of points.
//!
//! A layer's values are a matrix with a row for each term and point, and a column for each unit. The rows of all
//! terms go through a layer in one product. The vector instructions are chosen at run time.

mod activation;
mod shape;

use faer::MatRef;
use pulp::Arch;

use self::activation::{Activate, PullBack};
pub use self::shape::Architecture;
pub(crate) use self::shape::{Differentiator, LayerShape, Shape, factorial};
use crate::linear_algebra::lanes::{Aligned, WIDEST};
use crate::linear_algebra::product::{Dots, Product, Strided};

pub(crate) struct Kernel {
    shape: Shape,
    arch: Arch,
    threads: usize,
    /// Every layer after the first, whose single input makes it a special case.
    links: Vec<Link>,
    /// The first layer's weights and then its biases, and their gradient.
    first: Aligned,
    first_gradient: Aligned,
    /// The terms 0 and 1 of the input at each point, and then those of the constant 1 that the biases multiply.
    inputs: Vec<f64>,
    adjoints: [Aligned; 2],
}

/// A hidden layer's activations with the weights that lead on from them. Rows are padded with zero weights.
#[derive(Default)]
struct Link {
    width: usize,
    values: Aligned,
    slopes: Aligned,
    /// A row for each unit of the next layer.
    weights: Aligned,
    /// A row for each unit of this one; not needed for the output layer.
    transposed: Aligned,
    biases: Aligned,
    weight_gradient: Aligned,
    bias_gradient: Aligned,
}

impl Kernel {
    pub fn new(shape: &Shape, arch: Arch) -> Self {
        let mut links = Vec::new();
        for (index, layer) in shape.layers.iter().enumerate().skip(1) {
            let last = index + 1 == shape.layers.len();
            let width = layer.inputs.next_multiple_of(WIDEST);
            let next = if last { layer.outputs } else { layer.outputs.next_multiple_of(WIDEST) };
            links.push(Link {
                width,
                weights: Aligned::zeros(next * width),
                transposed: Aligned::zeros(if last { 0 } else { next * width }),
                biases: Aligned::zeros(next),
                weight_gradient: Aligned::zeros(next * width),
                bias_gradient: Aligned::zeros(next),
                ..Link::default()
            });
        }
        Self {
            shape: shape.clone(),
            arch,
            threads: 1,
            first: Aligned::zeros(2 * links[0].width),
            first_gradient: Aligned::zeros(2 * links[0].width),
            links,
            inputs: Vec::new(),
            adjoints: Default::default(),
        }
    }

    /// The highest term of the last hidden layer's slopes, a row for each point of the last `forward`, and the rows'
    /// length. No function of the input that enters the gradient is rougher than these.
    pub fn roughest(&self) -> (&[f64], usize) {
        let link = &self.links[self.links.len() - 1];
        (&link.slopes[link.slopes.len() / self.shape.terms * (self.shape.terms - 1)..], link.width)
    }

    /// Gives back the working space. The weights must be loaded again.
    pub fn rest(&mut self) {
        *self = Self { threads: self.threads, ..Self::new(&self.shape, self.arch) };
    }

    /// Carries adjoints back as `backward` does, but leaves the gradient in its factors. From the last layer to the
    /// first, `visit` gets the layer's index, the adjoints of its sums, and its inputs. Both have a row for each unit,
    /// and a column for each term and point.
    pub fn sensitivities(&mut self, output_adjoints: &[f64], mut visit: impl FnMut(usize, MatRef<f64>, MatRef<f64>)) {
        let Self { arch, threads, .. } = *self;
        let (terms, points) = (self.shape.terms, self.inputs.len() / 4);
        let rows = terms * points;
        let [own, from_next] = &mut self.adjoints;
        for (index, link) in self.links.iter().enumerate().rev() {
            let layer = &self.shape.layers[index + 1];
            let (adjoints, left) = if index + 1 == self.links.len() {
                (
                    MatRef::from_row_major_slice(output_adjoints, layer.outputs, rows),
                    Strided::columns(output_adjoints, rows),
                )
            } else {
                let next = link.biases.len();
                (MatRef::from_column_major_slice(from_next, next, rows), Strided::rows(from_next, next))
            };
            let inputs = MatRef::from_column_major_slice(&link.values, link.width, rows);
            visit(index + 1, adjoints.subrows(0, layer.outputs), inputs.subrows(0, layer.inputs));
            own.reshape(rows * link.width);
            Product { result: own, accumulate: false, left, right: &link.weights, columns: link.width }
                .run(arch, threads);
            arch.dispatch(PullBack { terms, slopes: &link.slopes, adjoints: own });
            std::mem::swap(own, from_next);
        }
        let mut inputs = self.inputs[..2 * points].to_vec();
        inputs.resize(rows, 0.0);
        let adjoints = MatRef::from_column_major_slice(from_next, self.links[0].width, rows);
        visit(0, adjoints.subrows(0, self.shape.layers[0].outputs), MatRef::from_row_major_slice(&inputs, 1, rows));
    }
}

impl Differentiator for Kernel {
    fn load(&mut self, weights: &[f64]) {
        let (first, width) = (&self.shape.layers[0], self.links[0].width);
        self.first[..first.outputs].copy_from_slice(&weights[first.weights.clone()]);
        self.first[width..][..first.outputs].copy_from_slice(&weights[first.biases.clone()]);
        for (link, layer) in self.links.iter_mut().zip(&self.shape.layers[1..]) {
            let rows = weights[layer.weights.clone()].chunks_exact(layer.inputs);
            for (padded, row) in link.weights.chunks_exact_mut(link.width).zip(rows) {
                padded[..layer.inputs].copy_from_slice(row);
            }
            link.biases[..layer.outputs].copy_from_slice(&weights[layer.biases.clone()]);
            if !link.transposed.is_empty() {
                transpose(&link.weights, link.width, &mut link.transposed);
            }
        }
    }

    fn forward(&mut self, inputs: &[f64], outputs: &mut Vec<f64>) {
        let Self { arch, threads, .. } = *self;
        let Shape { activation, terms, .. } = self.shape;
        let points = inputs.len();
        self.inputs.clear();
        self.inputs.extend(inputs);
        self.inputs.resize(3 * points, 1.0);
        self.inputs.resize(4 * points, 0.0);
        for link in &mut self.links {
            link.values.reshape(terms * points * link.width);
            link.slopes.reshape(terms * points * link.width);
        }

        let columns = self.links[0].width;
        let (result, higher_terms) = self.links[0].values.split_at_mut(2 * points * columns);
        let left = Strided::columns(&self.inputs, 2 * points);
        Product { result, accumulate: false, left, right: &self.first, columns }.run(arch, threads);
        higher_terms.fill(0.0);

        let mut links = self.links.as_mut_slice();
        while let Some((link, rest)) = links.split_first_mut() {
            arch.dispatch(Activate { activation, terms, values: &mut link.values, slopes: &mut link.slopes });
            if let Some(next) = rest.first_mut() {
                let (left, columns) = (Strided::rows(&link.values, link.width), next.width);
                Product { result: &mut next.values, accumulate: false, left, right: &link.transposed, columns }
                    .run(arch, threads);
                arch.dispatch(|| {
                    for row in next.values.chunks_exact_mut(columns).take(points) {
                        add(row, &link.biases);
                    }
                });
            } else {
                outputs.resize(link.biases.len() * terms * points, 0.0);
                arch.dispatch(Dots { result: outputs, left: &link.weights, right: &link.values, length: link.width });
                for (output, bias) in outputs.chunks_exact_mut(terms * points).zip(&*link.biases) {
                    output[..points].iter_mut().for_each(|value| *value += bias);
                }
            }
            links = rest;
        }
    }

    fn backward(&mut self, output_adjoints: &[f64]) {
        let Self { arch, threads, .. } = *self;
        let (terms, points) = (self.shape.terms, self.inputs.len() / 4);
        let rows = terms * points;
        let [own, from_next] = &mut self.adjoints;
        for (depth, link) in self.links.iter_mut().rev().enumerate() {
            let (by_unit, by_row) = if depth == 0 {
                for (sum, output) in link.bias_gradient.iter_mut().zip(output_adjoints.chunks_exact(rows)) {
                    *sum += output[..points].iter().sum::<f64>();
                }
                (Strided::rows(output_adjoints, rows), Strided::columns(output_adjoints, rows))
            } else {
                let next = link.biases.len();
                arch.dispatch(|| {
                    for row in from_next.chunks_exact(next).take(points) {
                        add(&mut link.bias_gradient, row);
                    }
                });
                (Strided::columns(from_next, next), Strided::rows(from_next, next))
            };
            let columns = link.width;
            Product {
                result: &mut link.weight_gradient,
                accumulate: true,
                left: by_unit,
                right: &link.values,
                columns,
            }
            .run(arch, threads);
            own.reshape(rows * columns);
            Product { result: own, accumulate: false, left: by_row, right: &link.weights, columns }.run(arch, threads);
            arch.dispatch(PullBack { terms, slopes: &link.slopes, adjoints: own });
            std::mem::swap(own, from_next);
        }
        let columns = self.links[0].width;
        let (left, right) = (Strided::rows(&self.inputs, 2 * points), &from_next[..2 * points * columns]);
        Product { result: &mut self.first_gradient, accumulate: true, left, right, columns }.run(arch, threads);
    }

    fn take_gradient(&mut self, gradient: &mut [f64]) {
        let (first, width) = (&self.shape.layers[0], self.links[0].width);
        gradient[first.weights.clone()].copy_from_slice(&self.first_gradient[..first.outputs]);
        gradient[first.biases.clone()].copy_from_slice(&self.first_gradient[width..][..first.outputs]);
        self.first_gradient.fill(0.0);
        for (link, layer) in self.links.iter_mut().zip(&self.shape.layers[1..]) {
            let rows = gradient[layer.weights.clone()].chunks_exact_mut(layer.inputs);
            for (row, padded) in rows.zip(link.weight_gradient.chunks_exact_mut(link.width)) {
                row.copy_from_slice(&padded[..layer.inputs]);
                padded.fill(0.0);
            }
            gradient[layer.biases.clone()].copy_from_slice(&link.bias_gradient[..layer.outputs]);
            link.bias_gradient.fill(0.0);
        }
    }

    fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
    }
}

#[inline(always)]
fn add(sums: &mut [f64], addends: &[f64]) {
    for (sum, addend) in sums.iter_mut().zip(addends) {
        *sum += addend;
    }
}

/// Goes by bands of rows, so that every cache line is filled at once.
fn transpose(matrix: &[f64], columns: usize, transposed: &mut [f64]) {
    let rows = matrix.len() / columns;
    for (band, source) in matrix.chunks_exact(WIDEST * columns).enumerate() {
        for (column, target) in transposed.chunks_exact_mut(rows).enumerate() {
            for (row, target) in target[band * WIDEST..][..WIDEST].iter_mut().enumerate() {
                *target = source[row * columns + column];
            }
        }
    }
}
