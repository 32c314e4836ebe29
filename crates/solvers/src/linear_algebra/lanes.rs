//! A vector of floats with ordinary operators, and the elementary functions that activations are made of.
//!
//! These are good to a few units in the last place. They serve training only: no proof rests on them.

use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI, TAU};
use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use pulp::{Simd, bytemuck};

/// The most floats in any vector. Rows are padded to a multiple of it.
pub(crate) const WIDEST: usize = 8;

/// Adding this rounds a small float to an integer, which then stands in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1/k!`.
const INVERSE_FACTORIALS: [f64; 24] = {
    let mut table = [1.0; 24];
    let mut k = 1;
    while k < table.len() {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

/// Without its last twenty bits.
const fn shortened(value: f64) -> f64 {
    f64::from_bits(value.to_bits() >> 20 << 20)
}

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(pub S, pub S::f64s);

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $trait<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(simd, simd.splat_f64s(0.0))
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, addend.1))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// `below` in the lanes where `self` is less than `limit`, and `otherwise` in the rest, NaN included.
    #[inline(always)]
    fn if_less(self, limit: f64, below: Self, otherwise: Self) -> Self {
        let mask = self.0.less_than_f64s(self.1, self.0.splat_f64s(limit));
        Self(self.0, self.0.select_f64s(mask, below.1, otherwise.1))
    }

    #[inline(always)]
    fn shift_bits_left(mut self, places: u32) -> Self {
        for lane in bytemuck::cast_slice_mut::<S::f64s, u64>(std::slice::from_mut(&mut self.1)) {
            *lane <<= places;
        }
        self
    }

    /// The sum of `self^j / (first + 2j)!` over `j < count`.
    #[inline(always)]
    fn every_other_term(self, first: usize, count: usize) -> Self {
        let mut sum = self.splat(INVERSE_FACTORIALS[first + 2 * (count - 1)]);
        for j in (0..count - 1).rev() {
            sum = sum.mul_add(self, self.splat(INVERSE_FACTORIALS[first + 2 * j]));
        }
        sum
    }

    /// `exp(-|self|)`, which cannot overflow.
    #[inline(always)]
    pub fn decay(self) -> Self {
        // ln 2 in two parts, the first short enough for its multiples to be exact.
        const SPLIT: [f64; 2] = [shortened(LN_2), 7.440_617_110_012_397e-11];
        const EXPONENT_BIAS: f64 = 1023.0;
        let x = -self.abs();
        // Far enough down to be negligible, and not so far that products become subnormal and slow.
        let x = x.if_less(-200.0, x.splat(-200.0), x);
        let rounded = x.mul_add(x.splat(LOG2_E), x.splat(ROUNDER + EXPONENT_BIAS));
        let power = rounded - (ROUNDER + EXPONENT_BIAS);
        let rest = power.mul_add(x.splat(-SPLIT[1]), power.mul_add(x.splat(-SPLIT[0]), x));
        let square = rest * rest;
        square.every_other_term(1, 7).mul_add(rest, square.every_other_term(0, 7)) * rounded.shift_bits_left(52)
    }

    #[inline(always)]
    pub fn sigmoid(self) -> Self {
        let decay = self.decay();
        self.if_less(0.0, decay, self.splat(1.0)) / (decay + 1.0)
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let decay = (self + self).decay();
        let magnitude = (self.splat(1.0) - decay) / (decay + 1.0);
        self.if_less(0.0, -magnitude, magnitude)
    }

    #[inline(always)]
    pub fn softplus(self) -> Self {
        // ln(1 + d) = 2 atanh(d / (2 + d)), whose argument is at most 1/3.
        let decay = self.decay();
        let ratio = decay / (decay + 2.0);
        let square = ratio * ratio;
        let mut sum = self.splat(0.0);
        for j in (0..17).rev() {
            sum = sum.mul_add(square, self.splat(2.0 / f64::from(2 * j + 1)));
        }
        sum.mul_add(ratio, self.if_less(0.0, self.splat(0.0), self))
    }

    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        // Pi in two parts, the first short enough for its multiples to be exact.
        const SPLIT: [f64; 2] = [shortened(PI), 1.215_420_101_301_238_4e-10];
        let rounded = self.mul_add(self.splat(FRAC_1_PI), self.splat(ROUNDER));
        let half_turns = rounded - ROUNDER;
        let rest = half_turns.mul_add(self.splat(-SPLIT[1]), half_turns.mul_add(self.splat(-SPLIT[0]), self));
        let sign = Self(self.0, self.0.xor_f64s(rounded.shift_bits_left(63).1, self.0.splat_f64s(1.0)));
        let square = -(rest * rest);
        (square.every_other_term(1, 11) * rest * sign, square.every_other_term(0, 12) * sign)
    }

    /// The standard normal distribution function and its density.
    #[inline(always)]
    pub fn normal(self, tail: &NormalTail) -> (Self, Self) {
        let gaussian = (self * self * 0.5).decay();
        let twice_mapped = (self.abs() - NormalTail::PIVOT) / (self.abs() + NormalTail::PIVOT) * 2.0;
        let (mut sum, mut previous) = (self.splat(0.0), self.splat(0.0));
        for &coefficient in tail.0[1..].iter().rev() {
            (sum, previous) = (sum.mul_add(twice_mapped, -previous + coefficient), sum);
        }
        let beyond = sum.mul_add(twice_mapped * 0.5, -previous + tail.0[0]) * gaussian;
        (self.if_less(0.0, beyond, -beyond + 1.0), gaussian * TAU.sqrt().recip())
    }
}

/// Chebyshev coefficients of `exp(x²/2)` times the normal tail beyond `x`, in `(x - PIVOT)/(x + PIVOT)`.
pub(crate) struct NormalTail([f64; Self::TERMS]);

impl NormalTail {
    const PIVOT: f64 = 5.0;
    const TERMS: usize = 24;

    pub fn get() -> &'static Self {
        static TAIL: LazyLock<NormalTail> = LazyLock::new(|| {
            const N: usize = NormalTail::TERMS;
            let cosine =
                |degree: usize, node: usize| (PI * (degree * (2 * node + 1) % (4 * N)) as f64 / (2 * N) as f64).cos();
            let values: [f64; N] = std::array::from_fn(|node| {
                NormalTail::scaled(NormalTail::PIVOT * (1.0 + cosine(1, node)) / (1.0 - cosine(1, node)))
            });
            NormalTail(std::array::from_fn(|degree| {
                let terms = values.iter().enumerate().map(|(node, value)| value * cosine(degree, node));
                terms.sum::<f64>() * if degree == 0 { 1.0 } else { 2.0 } / N as f64
            }))
        });
        &TAIL
    }

    /// The function itself: by its power series near zero, and by Laplace's continued fraction beyond.
    fn scaled(x: f64) -> f64 {
        if x < 1.0 {
            let series = (1..30).rev().fold(1.0, |sum, k| 1.0 + sum * x * x / f64::from(2 * k + 1));
            0.5 * (0.5 * x * x).exp() - x * series / TAU.sqrt()
        } else {
            (1..1000).rev().fold(x, |rest, k| x + f64::from(k) / rest).recip() / TAU.sqrt()
        }
    }
}

/// Floats that start on a cache line, so that no vector load straddles two.
#[derive(Default)]
pub(crate) struct Aligned {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let storage = vec![0.0; len + WIDEST];
        Self { start: storage.as_ptr().align_offset(WIDEST * size_of::<f64>()).min(WIDEST), storage, len }
    }

    /// Changes the length, and leaves the contents arbitrary.
    pub fn reshape(&mut self, len: usize) {
        if self.start + len > self.storage.len() {
            *self = Self::zeros(len);
        }
        self.len = len;
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}
