//! The coefficients of a polynomial in two variables, degree by degree, in plain floats.

use std::ops::RangeInclusive;

use crate::rounding::up_after;

pub(super) const DEGREE: usize = 10;

/// The most products in one coefficient of a product: `(i + 1)(j + 1)` with `i + j ≤ 10`. Soundness depends on it.
pub(super) const MOST_PRODUCTS: usize = 36;

/// Padded with zeros to whole blocks of eight.
#[derive(Clone, Debug)]
pub(super) struct Terms(pub [f64; count(DEGREE).next_multiple_of(8)]);

/// The terms of one degree, by their power of `t`. Or one number for each degree.
pub(super) type Row = [f64; DEGREE + 1];

/// The number of terms up to this degree.
pub(super) const fn count(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// Where the term of this degree with `tʲ` stands.
pub(super) const fn place(degree: usize, j: usize) -> usize {
    degree * (degree + 1) / 2 + j
}

/// The powers of `s` and `t` of each term up to this degree, in their order.
pub(super) fn exponents(degree: usize) -> impl Iterator<Item = [usize; 2]> {
    static ALL: [[usize; 2]; count(DEGREE)] = {
        let mut all = [[0; 2]; count(DEGREE)];
        let mut index = 1;
        while index < count(DEGREE) {
            let [i, j] = all[index - 1];
            all[index] = if i == 0 { [j + 1, 0] } else { [i - 1, j + 1] };
            index += 1;
        }
        all
    };
    ALL[..count(degree)].iter().copied()
}

impl Terms {
    pub const ZERO: Self = Self([0.0; _]);

    /// Of `sⁱ tʲ`.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        if i + j <= DEGREE { self.0[place(i + j, j)] } else { 0.0 }
    }

    fn of_degree(&self, degree: usize) -> &[f64] {
        &self.0[place(degree, 0)..count(degree)]
    }

    pub fn set(&mut self, degree: usize, row: Row) {
        self.0[place(degree, 0)..count(degree)].copy_from_slice(&row[..=degree]);
    }

    /// At least the norm of each degree's terms, for a polynomial of at most this degree.
    pub fn sizes(&self, degree: usize) -> Row {
        let mut sizes = [0.0; DEGREE + 1];
        for (k, size) in sizes.iter_mut().enumerate().take(degree + 1) {
            *size = self.of_degree(k).iter().map(|term| term.abs()).sum::<f64>() * (1.0 + 12.0 * f64::EPSILON);
        }
        sizes
    }

    /// The terms of degree `total` in the product, from these degrees of the first factor.
    pub fn convolved(&self, other: &Self, degrees: RangeInclusive<usize>, total: usize) -> Row {
        let mut row = [0.0; DEGREE + 1];
        for k in degrees {
            let (a, b) = (self.of_degree(k), other.of_degree(total - k));
            let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
            // With its length known, the inner loop is unrolled.
            macro_rules! by_length {
                ($($length:literal)*) => {
                    match long.len() {
                        $($length => add_products::<$length>(&mut row, short, long),)*
                        _ => add_products::<{ DEGREE + 1 }>(&mut row, short, long),
                    }
                };
            }
            by_length!(1 2 3 4 5 6 7 8 9 10);
        }
        row
    }

    /// Each term times its degree: Euler's operator `E = s ∂s + t ∂t`.
    pub fn rates(&self, degree: usize) -> Self {
        let mut rates = Self::ZERO;
        for ((rate, term), [i, j]) in rates.0.iter_mut().zip(&self.0).zip(exponents(degree)) {
            *rate = term * (i + j) as f64;
        }
        rates
    }
}

#[inline(always)]
fn add_products<const LENGTH: usize>(row: &mut Row, short: &[f64], long: &[f64]) {
    let long = &long[..LENGTH];
    for (shift, factor) in short.iter().enumerate() {
        let sums = &mut row[shift..shift + LENGTH];
        (0..LENGTH).for_each(|j| sums[j] += factor * long[j]);
    }
}

/// At least the norm of a product's terms above [`DEGREE`], given the factors' sizes by degree.
pub(super) fn dropped(a: &Row, b: &Row) -> f64 {
    let (mut sum, mut later) = (0.0, 0.0);
    for k in 1..=DEGREE {
        later += b[DEGREE + 1 - k];
        sum += a[k] * later;
    }
    up_after(sum, 2 * DEGREE + 1)
}
