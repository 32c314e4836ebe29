//! A shortcut through the kernel: run the network at a few Chebyshev nodes, and interpolate it to the whole batch.
//!
//! The network is an analytic function of one input, so about a hundred nodes carry it, and its derivative by every
//! weight, to rounding level. The batch's adjoints return to the nodes through the transposed interpolation. The loss
//! still sees the equation at every point of the batch, and the gradient is the same to about twelve digits.

use std::f64::consts::PI;

use pulp::{Arch, Simd, WithSimd};

use crate::kernel::Kernel;
use crate::kernel::{Differentiator, Shape};
use crate::linear_algebra::lanes::{Aligned, Lanes, WIDEST};
use crate::linear_algebra::product::{Dots, Product, Strided};

/// The node counts that are tried in turn.
const NODE_COUNTS: [usize; 12] = [40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 256, 320];

/// The largest share of a function that its last two Chebyshev coefficients may have.
const TAIL: f64 = 1e-12;

/// All the nodes go through the network at once, so their work, in multiply-adds, has to fit in a slice.
const MOST_WORK: usize = 600_000_000;

/// The vectors that go through a recurrence side by side, to hide its latency.
const ABREAST: usize = 8;

pub(super) struct Interpolant {
    kernel: Kernel,
    arch: Arch,
    centre: f64,
    radius: f64,
    /// One for each output and term.
    series: usize,
    /// The counts still to try, the next one last. It ends where going point by point is cheaper.
    counts: Vec<usize>,
    nodes: Vec<f64>,
    /// From values at the nodes to coefficients: a row for each degree.
    transform: Aligned,
    values: Vec<f64>,
    coefficients: Vec<f64>,
    /// For each series and degree, a vector of partial sums of the coefficient's adjoint.
    moments: Aligned,
    /// Twice the last inputs, mapped to `[-1, 1]` and padded.
    doubled: Aligned,
    points: usize,
    row: Aligned,
}

impl Interpolant {
    /// For inputs within `range`. Nothing, where a batch is too small or a network too large to gain from it.
    pub fn new(shape: &Shape, arch: Arch, range: [f64; 2], batch: usize) -> Option<Self> {
        let series = shape.outputs() * shape.terms;
        let work = |count: usize| count.saturating_mul(shape.work_per_point() + 3 * batch * series);
        let pays = |&count: &usize| work(count) <= MOST_WORK.min(shape.work_per_point().saturating_mul(3 * batch) / 4);
        let mut interpolant = Self {
            kernel: Kernel::new(shape, arch),
            arch,
            centre: 0.5 * (range[0] + range[1]),
            radius: 0.5 * (range[1] - range[0]),
            series,
            counts: NODE_COUNTS.into_iter().rev().filter(pays).collect(),
            nodes: Vec::new(),
            transform: Aligned::default(),
            values: Vec::new(),
            coefficients: Vec::new(),
            moments: Aligned::default(),
            doubled: Aligned::default(),
            points: 0,
            row: Aligned::default(),
        };
        interpolant.add_nodes().then_some(interpolant)
    }

    pub fn nodes(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the nodes carry the network that was last loaded. If not, nothing else here may be used.
    pub fn is_faithful(&self) -> bool {
        !self.nodes.is_empty()
    }

    fn add_nodes(&mut self) -> bool {
        let Some(count) = self.counts.pop() else {
            self.nodes.clear();
            return false;
        };
        let cosines: Vec<f64> = (0..4 * count).map(|k| (PI * k as f64 / (2 * count) as f64).cos()).collect();
        self.nodes = (0..count).map(|node| self.centre + self.radius * cosines[2 * node + 1]).collect();
        self.transform.reshape(count * count);
        for (degree, row) in self.transform.chunks_exact_mut(count).enumerate() {
            let weight = if degree == 0 { 1.0 } else { 2.0 } / count as f64;
            for (node, entry) in row.iter_mut().enumerate() {
                *entry = weight * cosines[degree * (2 * node + 1) % (4 * count)];
            }
        }
        self.coefficients.resize(self.series * count, 0.0);
        self.moments = Aligned::zeros(self.series * count * WIDEST);
        true
    }

    fn tail_is_negligible(&mut self) -> bool {
        let count = self.nodes.len();
        let (right, columns) = self.kernel.roughest();
        self.row.reshape(2 * columns);
        let left = Strided::rows(&self.transform[(count - 2) * count..], count);
        Product { result: &mut self.row, accumulate: false, left, right, columns }.run(self.arch, 1);
        let tail = self.row.iter().fold(0.0, |tail: f64, value| tail.max(value.abs()));
        right.iter().any(|value| tail <= TAIL * value.abs())
    }
}

impl Differentiator for Interpolant {
    fn load(&mut self, weights: &[f64]) {
        self.kernel.load(weights);
        loop {
            self.kernel.forward(&self.nodes, &mut self.values);
            if self.tail_is_negligible() {
                break;
            }
            if !self.add_nodes() {
                return;
            }
        }
        let length = self.nodes.len();
        self.arch.dispatch(Dots { result: &mut self.coefficients, left: &self.values, right: &self.transform, length });
    }

    fn forward(&mut self, inputs: &[f64], outputs: &mut Vec<f64>) {
        self.points = inputs.len();
        self.doubled.reshape(self.points.next_multiple_of(ABREAST * WIDEST));
        self.doubled.fill(0.0);
        let factor = 2.0 / self.radius;
        for (doubled, input) in self.doubled.iter_mut().zip(inputs) {
            *doubled = (input - self.centre) * factor;
        }
        self.row.reshape(self.doubled.len());
        outputs.clear();
        for coefficients in self.coefficients.chunks_exact(self.nodes.len()) {
            self.arch.dispatch(Clenshaw { coefficients, doubled: &self.doubled, values: &mut self.row });
            outputs.extend(&self.row[..self.points]);
        }
    }

    fn backward(&mut self, adjoints: &[f64]) {
        self.row[self.points..].fill(0.0);
        let moments = self.moments.chunks_exact_mut(self.nodes.len() * WIDEST);
        for (moments, adjoints) in moments.zip(adjoints.chunks_exact(self.points)) {
            self.row[..self.points].copy_from_slice(adjoints);
            self.arch.dispatch(Moments { moments, doubled: &self.doubled, adjoints: &self.row });
        }
    }

    fn take_gradient(&mut self, gradient: &mut [f64]) {
        let columns = self.nodes.len();
        let adjoints: Vec<f64> = self.moments.chunks_exact(WIDEST).map(|sums| sums.iter().sum()).collect();
        self.moments.fill(0.0);
        let left = Strided::rows(&adjoints, columns);
        Product { result: &mut self.values, accumulate: false, left, right: &self.transform, columns }
            .run(self.arch, 1);
        self.kernel.backward(&self.values);
        self.kernel.take_gradient(gradient);
    }

    fn set_threads(&mut self, threads: usize) {
        self.kernel.set_threads(threads);
    }
}

/// Sums a Chebyshev series at many points.
struct Clenshaw<'a> {
    coefficients: &'a [f64],
    doubled: &'a [f64],
    values: &'a mut [f64],
}

impl WithSimd for Clenshaw<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let doubled = S::as_simd_f64s(self.doubled).0.as_chunks::<ABREAST>().0;
        let values = S::as_mut_simd_f64s(self.values).0.as_chunks_mut::<ABREAST>().0;
        let zero = Lanes::zero(simd);
        for (doubled, values) in doubled.iter().zip(values) {
            let (mut even, mut odd) = ([zero; ABREAST], [zero; ABREAST]);
            for pair in self.coefficients.as_chunks::<2>().0.iter().rev() {
                for j in 0..ABREAST {
                    odd[j] = even[j].mul_add(Lanes(simd, doubled[j]), zero.splat(pair[1]) - odd[j]);
                    even[j] = odd[j].mul_add(Lanes(simd, doubled[j]), zero.splat(pair[0]) - even[j]);
                }
            }
            for j in 0..ABREAST {
                values[j] = (odd[j] * -0.5).mul_add(Lanes(simd, doubled[j]), even[j]).1;
            }
        }
    }
}

/// The transpose of [`Clenshaw`]: adds up the adjoints times each Chebyshev polynomial.
struct Moments<'a> {
    moments: &'a mut [f64],
    doubled: &'a [f64],
    adjoints: &'a [f64],
}

impl WithSimd for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let doubled = S::as_simd_f64s(self.doubled).0.as_chunks::<ABREAST>().0;
        let adjoints = S::as_simd_f64s(self.adjoints).0.as_chunks::<ABREAST>().0;
        let step = WIDEST / S::F64_LANES;
        for (doubled, adjoints) in doubled.iter().zip(adjoints) {
            let (mut even, mut odd) = ([Lanes::zero(simd); ABREAST], [Lanes::zero(simd); ABREAST]);
            for j in 0..ABREAST {
                even[j].1 = adjoints[j];
                odd[j] = even[j] * Lanes(simd, doubled[j]) * 0.5;
            }
            for pair in S::as_mut_simd_f64s(self.moments).0.chunks_exact_mut(2 * step) {
                let mut sums = [Lanes(simd, pair[0]), Lanes(simd, pair[step])];
                for j in 0..ABREAST {
                    sums = [sums[0] + even[j], sums[1] + odd[j]];
                    even[j] = odd[j].mul_add(Lanes(simd, doubled[j]), -even[j]);
                    odd[j] = even[j].mul_add(Lanes(simd, doubled[j]), -odd[j]);
                }
                (pair[0], pair[step]) = (sums[0].1, sums[1].1);
            }
        }
    }
}
