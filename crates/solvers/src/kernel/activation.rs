//! Activations of truncated Taylor series, forward and backward.
//!
//! For a series `z`, the forward pass finds the series of the value `y = σ(z)` and of the slope `s = σ'(z)`.
//! Since `dy = s dz` as series, the backward pass needs the slope alone, whatever the activation and the order.
//! A buffer holds one plane for each term.

use pinnbound_language::choices::Activation;
use pulp::{Simd, WithSimd};

use crate::linear_algebra::lanes::{Lanes, NormalTail};

/// One more than the highest order of an equation.
pub(crate) const MOST_TERMS: usize = 13;

/// Replaces `values` by their activations, and writes the slopes.
pub(super) struct Activate<'a> {
    pub activation: Activation,
    pub terms: usize,
    pub values: &'a mut [f64],
    pub slopes: &'a mut [f64],
}

impl WithSimd for Activate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The common orders get loops of a known length, which stay in registers.
        match self.terms {
            2 => self.run::<S, 2>(simd, 2),
            3 => self.run::<S, 3>(simd, 3),
            terms => self.run::<S, MOST_TERMS>(simd, terms),
        }
    }
}

impl Activate<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(self, simd: S, terms: usize) {
        let (values, slopes) = (S::as_mut_simd_f64s(self.values).0, S::as_mut_simd_f64s(self.slopes).0);
        let plane = values.len() / terms;
        let mut z = [Lanes::zero(simd); N];
        for place in 0..plane {
            for k in 0..terms {
                z[k].1 = values[k * plane + place];
            }
            let (value, slope) = expand(self.activation, &z, terms);
            for k in 0..terms {
                values[k * plane + place] = value[k].1;
                slopes[k * plane + place] = slope[k].1;
            }
        }
    }
}

/// Replaces the adjoints of a layer's activations by those of its sums.
pub(super) struct PullBack<'a> {
    pub terms: usize,
    pub slopes: &'a [f64],
    pub adjoints: &'a mut [f64],
}

impl WithSimd for PullBack<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.terms {
            2 => self.run(simd, 2),
            3 => self.run(simd, 3),
            terms => self.run(simd, terms),
        }
    }
}

impl PullBack<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, terms: usize) {
        let (slopes, adjoints) = (S::as_simd_f64s(self.slopes).0, S::as_mut_simd_f64s(self.adjoints).0);
        let plane = slopes.len() / terms;
        for place in 0..plane {
            for j in 0..terms {
                let mut sum = simd.mul_f64s(adjoints[j * plane + place], slopes[place]);
                for k in j + 1..terms {
                    sum = simd.mul_add_e_f64s(adjoints[k * plane + place], slopes[(k - j) * plane + place], sum);
                }
                adjoints[j * plane + place] = sum;
            }
        }
    }
}

type Series<S, const N: usize> = [Lanes<S>; N];

/// The series of `σ(z)` and `σ'(z)`.
#[inline(always)]
fn expand<S: Simd, const N: usize>(
    activation: Activation,
    z: &Series<S, N>,
    terms: usize,
) -> (Series<S, N>, Series<S, N>) {
    let (mut value, mut slope) = (*z, *z);
    match activation {
        Activation::Tanh => {
            value[0] = z[0].tanh();
            slope[0] = (-value[0]).mul_add(value[0], z[0].splat(1.0));
            for k in 1..terms {
                value[k] = chain(z, &slope, k);
                slope[k] = -product(&value, &value, k);
            }
        }
        Activation::Sin => {
            (value[0], slope[0]) = z[0].sin_cos();
            for k in 1..terms {
                (value[k], slope[k]) = (chain(z, &slope, k), -chain(z, &value, k));
            }
        }
        Activation::Sigmoid => (value, slope) = sigmoid(z, terms),
        Activation::Softplus => {
            slope = sigmoid(z, terms).0;
            value[0] = z[0].softplus();
            for (k, value) in value.iter_mut().enumerate().take(terms).skip(1) {
                *value = chain(z, &slope, k);
            }
        }
        Activation::Swish | Activation::Gelu => {
            let (gate, gate_slope) = if activation == Activation::Swish { sigmoid(z, terms) } else { normal(z, terms) };
            for k in 0..terms {
                (value[k], slope[k]) = (product(z, &gate, k), gate[k] + product(z, &gate_slope, k));
            }
        }
        Activation::Relu => unreachable!("the settings' check refuses to train ReLU"),
    }
    (value, slope)
}

#[inline(always)]
fn sigmoid<S: Simd, const N: usize>(z: &Series<S, N>, terms: usize) -> (Series<S, N>, Series<S, N>) {
    let (mut value, mut slope) = (*z, *z);
    for k in 0..terms {
        value[k] = if k == 0 { z[0].sigmoid() } else { chain(z, &slope, k) };
        slope[k] = value[k] - product(&value, &value, k);
    }
    (value, slope)
}

/// The series of the normal distribution function and of its density.
#[inline(always)]
fn normal<S: Simd, const N: usize>(z: &Series<S, N>, terms: usize) -> (Series<S, N>, Series<S, N>) {
    let (mut value, mut density, mut falling) = (*z, *z, *z);
    (value[0], density[0]) = z[0].normal(NormalTail::get());
    for k in 1..terms {
        falling[k - 1] = product(z, &density, k - 1);
        (value[k], density[k]) = (chain(z, &density, k), -chain(z, &falling, k));
    }
    (value, density)
}

/// Term `k` of the product of two series.
#[inline(always)]
fn product<S: Simd, const N: usize>(a: &Series<S, N>, b: &Series<S, N>, k: usize) -> Lanes<S> {
    let mut sum = a[0] * b[k];
    for j in 1..=k {
        sum = a[j].mul_add(b[k - j], sum);
    }
    sum
}

/// Term `k > 0` of `f(z)`, from the terms of `f'(z)` below `k`.
#[inline(always)]
fn chain<S: Simd, const N: usize>(z: &Series<S, N>, slope: &Series<S, N>, k: usize) -> Lanes<S> {
    let mut sum = z[k] * slope[0];
    for j in 1..k {
        sum = (z[j] * (j as f64 / k as f64)).mul_add(slope[k - j], sum);
    }
    sum
}
