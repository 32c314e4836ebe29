//! The elementary functions at one finite float, enclosed by a reduced argument, a Taylor polynomial and its remainder.
//!
//! Mathematical libraries measure their accuracy but do not prove it, so none is used here.

use std::f64::consts::{FRAC_2_PI, FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, SQRT_2};

use crate::ball::Ball;
use crate::interval::Interval;

/// ln 2 as a head of 32 bits, whose product with any exponent is exact, and the nearest float to the rest.
const LN_2_PARTS: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];

/// π/2 as three heads of 24 bits, and the nearest float to the rest.
const HALF_PI_PARTS: [f64; 4] =
    [1.570796251296997, 7.549789415861596e-8, 5.390302529957765e-15, 3.2820035428735005e-22];

/// `sign^k / (stride k + offset)!`. Factorials up to 22! are floats, so each entry is rounded once.
const fn reciprocal_factorials<const N: usize>(stride: usize, offset: usize, sign: f64) -> [f64; N] {
    let (mut table, mut factorial, mut reached, mut numerator, mut k) = ([0.0; N], 1.0, 0, 1.0, 0);
    while k < N {
        while reached < stride * k + offset {
            reached += 1;
            factorial *= reached as f64;
        }
        table[k] = numerator / factorial;
        numerator *= sign;
        k += 1;
    }
    table
}

/// `sign^k / (2k + 1)`.
const fn reciprocal_odds(sign: f64) -> [f64; 13] {
    let (mut table, mut numerator, mut k) = ([0.0; 13], 1.0, 0);
    while k < 13 {
        table[k] = numerator / (2 * k + 1) as f64;
        numerator *= sign;
        k += 1;
    }
    table
}

/// A power series from its first terms. The rest is below 2e-19 wherever `|x| ≤ reach`, as each caller shows.
fn truncated(terms: &[f64], x: Ball, reach: f64) -> Ball {
    if x.magnitude() <= reach { Ball::polynomial(terms, x).widened(2e-19) } else { Ball::UNKNOWN }
}

/// For an exponent from -1022 to 1023.
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// A whole number near `x`, for `|x| < 2⁶³`.
fn whole_near(x: f64) -> i64 {
    (x + 0.5_f64.copysign(x)) as i64
}

pub(crate) fn exp(x: f64) -> Interval {
    const TERMS: [f64; 15] = reciprocal_factorials(1, 0, 1.0);
    if x == 0.0 {
        return Interval::ONE;
    } else if x < -660.0 {
        return Interval::new(0.0, 1e-286);
    } else if x > 709.0 {
        return Interval::new(1e307, f64::INFINITY);
    }
    let halvings = whole_near(x * LOG2_E);
    let k = halvings as f64;
    let rest = Ball::exact(x) - Ball::exact(k * LN_2_PARTS[0]) - Ball::nearest(LN_2_PARTS[1]) * k;
    // Remainder: 0.35^15 / 15! * e^0.35 < 1.6e-19.
    let Interval { lo, hi } = truncated(&TERMS, rest, 0.35).into();
    let value = Interval::new(lo * power_of_two(halvings), hi * power_of_two(halvings));
    if x > 0.0 { value.at_least(1.0) } else { value.at_most(1.0) }
}

/// For `x > 0`.
pub(crate) fn ln(x: f64) -> Interval {
    const TERMS: [f64; 13] = reciprocal_odds(1.0);
    if x == 1.0 {
        return Interval::ZERO;
    }
    let (normal, shift) = if x < f64::MIN_POSITIVE { (x * power_of_two(64), 64) } else { (x, 0) };
    let mut exponent = (normal.to_bits() >> 52) as i64 - 1023 - shift;
    let mut fraction = f64::from_bits(normal.to_bits() & ((1 << 52) - 1) | 1.0_f64.to_bits());
    if fraction > SQRT_2 {
        (fraction, exponent) = (fraction / 2.0, exponent + 1);
    }
    // ln f = 2 atanh z. Remainder: 0.03^13 / 27 / 0.97 < 1e-21.
    let z = (Ball::exact(fraction) - Ball::ONE) / (Ball::exact(fraction) + Ball::ONE);
    let k = exponent as f64;
    let small = z * truncated(&TERMS, z * z, 0.03) * 2.0 + Ball::nearest(LN_2_PARTS[1]) * k;
    (small + Ball::exact(k * LN_2_PARTS[0])).into()
}

pub(crate) fn sin_cos(x: f64) -> [Interval; 2] {
    const SINE: [f64; 10] = reciprocal_factorials(2, 1, -1.0);
    const COSINE: [f64; 10] = reciprocal_factorials(2, 0, -1.0);
    const ANY: Interval = Interval::new(-1.0, 1.0);
    if x == 0.0 {
        return [Interval::ZERO, Interval::ONE];
    } else if x.abs() > 1e15 {
        return [ANY; 2];
    }
    let quarters = whole_near(x * FRAC_2_PI);
    // Each half has at most 26 bits, so that its product with a head is exact.
    let low = quarters % (1 << 26);
    let mut rest = Interval::point(x);
    for head in &HALF_PI_PARTS[..3] {
        rest = rest - Interval::point((quarters - low) as f64 * head) - Interval::point(low as f64 * head);
    }
    let rest = Ball::from(rest) - Ball::nearest(HALF_PI_PARTS[3]) * quarters as f64;
    // Both series alternate. Remainder: 0.85^10 / 20! < 1e-19.
    let (sine, cosine) = (rest * truncated(&SINE, rest * rest, 0.85), truncated(&COSINE, rest * rest, 0.85));
    let turned = match quarters.rem_euclid(4) {
        0 => [sine, cosine],
        1 => [cosine, -sine],
        2 => [-sine, -cosine],
        _ => [-cosine, sine],
    };
    turned.map(|value| Interval::from(value).meet(ANY))
}

/// For `x ≥ 0`.
pub(crate) fn atan(x: f64) -> Interval {
    const TERMS: [f64; 13] = reciprocal_odds(-1.0);
    if x == 0.0 {
        return Interval::ZERO;
    }
    let halve_angle = |z: Ball| z / (Ball::ONE + (Ball::ONE + z * z).sqrt());
    let z = halve_angle(halve_angle(if x > 1.0 { Ball::ONE / Ball::exact(x) } else { Ball::exact(x) }));
    // The series alternates. Remainder: 0.04^13 / 27 < 3e-20.
    let angle = z * truncated(&TERMS, z * z, 0.04) * 4.0;
    Interval::from(if x > 1.0 { Ball::nearest(FRAC_PI_2) - angle } else { angle }).at_least(0.0)
}

/// For `x ≥ 0`, from `erf x = 2/√π exp(-x²) Σ x (2x²)^n / (1·3···(2n+1))`.
pub(crate) fn erf(x: f64) -> Interval {
    if x == 0.0 {
        return Interval::ZERO;
    } else if x >= 6.0 {
        // erfc 6 < 2.2e-17.
        return Interval::new(1.0_f64.next_down(), 1.0);
    }
    let square = Interval::point(x).square();
    let twice_square = Ball::from(square) * 2.0;
    let (mut term, mut sum, mut odd) = (Ball::exact(x), Ball::exact(x), 3.0);
    while odd < 2.0 * twice_square.magnitude() || term.mid > 1e-18 * sum.mid {
        term = term * twice_square / odd;
        sum = sum + term;
        odd += 2.0;
    }
    // From here each term is at most half the one before, so that together they are at most the last.
    let sum = sum.widened(term.magnitude());
    let decay = Interval::new(exp(-square.hi).lo, exp(-square.lo).hi);
    Interval::from(Ball::nearest(FRAC_2_SQRT_PI) * sum * Ball::from(decay)).meet(Interval::new(0.0, 1.0))
}

/// `tanh x` and `1 - tanh² x` for `x ≥ 0`. The second keeps its relative accuracy where the first saturates.
pub(crate) fn tanh_and_slope(x: f64) -> [Interval; 2] {
    if x == 0.0 {
        return [Interval::ZERO, Interval::ONE];
    }
    let decay = Ball::from(exp(-2.0 * x.min(400.0)));
    let reciprocal = Ball::ONE / (Ball::ONE + decay);
    [(Ball::ONE - decay) * reciprocal, decay * reciprocal * reciprocal * 4.0]
        .map(|value| Interval::from(value).meet(Interval::new(0.0, 1.0)))
}
