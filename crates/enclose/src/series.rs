//! Taylor coefficients of products and functions, by the recurrences that their differential equations give.
//!
//! A slice holds the coefficients from order 0 on; those past its end are exactly zero. The recurrences hold at every
//! expansion point, so coefficients that are enclosed over a whole cell give results enclosed over that cell.

use std::f64::consts::FRAC_2_SQRT_PI;

use crate::ball::Ball;
use crate::function::{Fault, Unary, finite, sin_cos, tanh_and_slope};
use crate::interval::Interval;

/// `Σ a_j b_(k-j)` over `j ≥ from`.
#[inline]
pub(crate) fn convolve(a: &[Ball], b: &[Ball], k: usize, from: usize) -> Ball {
    let (first, end) = (from.max((k + 1).saturating_sub(b.len())), a.len().min(k + 1));
    if first >= end {
        return Ball::ZERO;
    }
    Ball::dot(a[first..end].iter().copied().zip(b[k + 1 - end..=k - first].iter().rev().copied()))
}

pub(crate) fn product(a: &[Ball], b: &[Ball], terms: usize) -> Vec<Ball> {
    (0..terms.min((a.len() + b.len()).saturating_sub(1))).map(|k| convolve(a, b, k, 0)).collect()
}

/// Coefficient `k ≥ 1` of `y²`, from half the products.
#[inline]
fn squared(y: &[Ball], k: usize) -> Ball {
    let twice = convolve(&y[..k.div_ceil(2)], y, k, 0) * 2.0;
    if k.is_multiple_of(2) { twice + y[k / 2] * y[k / 2] } else { twice }
}

/// `k x_k`: the coefficients of `s x'(s)`.
fn rates(x: &[Ball]) -> Vec<Ball> {
    x.iter().enumerate().map(|(k, &coefficient)| coefficient * k as f64).collect()
}

/// Starts from `first` and appends what `next` makes of the coefficients so far.
fn recur(first: Interval, terms: usize, mut next: impl FnMut(&[Ball], usize) -> Ball) -> Vec<Ball> {
    let mut y = Vec::with_capacity(terms);
    y.push(first.into());
    for k in 1..terms {
        y.push(next(&y, k));
    }
    y
}

/// In this and the following, `start` encloses `x[0]`, perhaps more tightly.
pub(crate) fn reciprocal(start: Interval, x: &[Ball], terms: usize) -> Result<Vec<Ball>, Fault> {
    let first = Interval::ONE.divided_by(start).ok_or(Fault::Pole)?;
    Ok(recur(first, terms, |y, k| -convolve(x, y, k, 1) * y[0]))
}

/// The function's range on `start`, and its series. The function must be analytic on `start`.
pub(crate) fn apply(
    function: Unary,
    start: Interval,
    x: &[Ball],
    terms: usize,
) -> Result<(Interval, Vec<Ball>), Fault> {
    let start = finite(start)?;
    let rate = rates(x);
    // Coefficient k of y, where y' = slope · x'.
    let step = |slope: &[Ball], k: usize| convolve(&rate, slope, k, 1) / k as f64;
    let first = match function {
        Unary::Tanh => {
            let [first, slope] = tanh_and_slope(start);
            let mut slopes = Vec::with_capacity(terms);
            let series = recur(first, terms, |y, k| {
                slopes.push(if k == 1 { slope.into() } else { -squared(y, k - 1) });
                step(&slopes, k)
            });
            return Ok((first, series));
        }
        Unary::Sin | Unary::Cos => {
            let [sine, cosine] = sin_cos(start);
            let (first, slope) = if function == Unary::Sin { (sine, cosine) } else { (cosine, -sine) };
            let mut slopes = Vec::with_capacity(terms);
            let series = recur(first, terms, |y, k| {
                slopes.push(if k == 1 { slope.into() } else { -step(y, k - 1) });
                step(&slopes, k)
            });
            return Ok((first, series));
        }
        _ => function.range(start)?,
    };
    let square = || product(x, x, terms);
    let one_plus_square = start.square() + Interval::ONE;
    let slopes = match function {
        Unary::Square => return Ok((first, square())),
        Unary::Exp => return Ok((first, recur(first, terms, step))),
        Unary::Sqrt => return Ok((first, power(first, Ball::exact(0.5), start, x, terms)?)),
        Unary::Cbrt => return Ok((first, power(first, Ball::ONE / 3.0, start, x, terms)?)),
        Unary::Power(exponent) => return Ok((first, power(first, exponent.into(), start, x, terms)?)),
        Unary::Ln => reciprocal(start, x, terms)?,
        Unary::Atan => reciprocal(one_plus_square, &square(), terms)?,
        Unary::Asinh => {
            let slope = Interval::ONE.divided_by(one_plus_square.sqrt()).ok_or(Fault::Overflow)?;
            power(slope, Ball::exact(-0.5), one_plus_square, &square(), terms)?
        }
        Unary::Erf => {
            let exponent: Vec<Ball> = square().into_iter().map(|coefficient| -coefficient).collect();
            let (_, bell) = apply(Unary::Exp, -start.square(), &exponent, terms)?;
            bell.into_iter().map(|coefficient| coefficient * Ball::nearest(FRAC_2_SQRT_PI)).collect()
        }
        // Softplus, whose slope is (1 + tanh(x/2)) / 2.
        _ => {
            let half: Vec<Ball> = x.iter().map(|&coefficient| coefficient * 0.5).collect();
            let (_, mut slopes) = apply(Unary::Tanh, start * Interval::point(0.5), &half, terms)?;
            slopes[0] = slopes[0] + Ball::ONE;
            slopes.into_iter().map(|coefficient| coefficient * 0.5).collect()
        }
    };
    Ok((first, recur(first, terms, |_, k| step(&slopes, k))))
}

/// From `x y' = exponent · y x'`, which gives `k x_0 y_k = Σ_(j≥1) ((exponent + 1) j - k) x_j y_(k-j)`.
fn power(first: Interval, exponent: Ball, start: Interval, x: &[Ball], terms: usize) -> Result<Vec<Ball>, Fault> {
    let inverse = Ball::from(Interval::ONE.divided_by(start).ok_or(Fault::Pole)?);
    let raised = exponent + Ball::ONE;
    Ok(recur(first, terms, |y, k| {
        let weighted = |j: usize| (x[j] * (raised * j as f64 - Ball::exact(k as f64)), y[k - j]);
        Ball::dot((1..x.len().min(k + 1)).map(weighted)) * inverse / k as f64
    }))
}
