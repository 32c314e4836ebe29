//! Taylor models in two variables, whose remainder also bounds derivatives (Lemma P1).
//!
//! A function on the square `|s|, |t| ≤ 1` is a polynomial `P` of total degree at most 10, plus a rest `h`. Write `‖f‖` for
//! the sum of the sizes of `f`'s Taylor coefficients, which is at least its largest value. An analytic model says
//! `‖h‖ ≤ remainder`, and any other says `|h| ≤ remainder`. Both norms obey `‖fg‖ ≤ ‖f‖ ‖g‖`, so one set of formulas
//! serves both.
//!
//! No operation fails. What is undefined, or cannot be enclosed on so large a square, has an infinite remainder.

mod functions;
mod polynomial;
mod series;
mod switches;
mod terms;
#[cfg(test)]
mod tests;

use pinnbound_checkpoint::checkpoint;

pub use self::polynomial::{Part, Polynomial};
pub use self::series::Series;
use self::terms::{DEGREE, MOST_PRODUCTS, Terms, count, exponents, place};
use crate::ball::Ball;
use crate::interval::Interval;
use crate::rounding::{UNIT, up, up_after};
use crate::upper_bound::UpperBound;

/// At least the largest value over `k` of `θᵏ`, `k θᵏ` and `k (k - 1) θᵏ`, with `θ = 1 / REACH`. Soundness depends on these.
const CAUCHY_FACTORS: [f64; 3] = [1.0, 1.64, 9.67];

/// A function of two variables on a square.
#[derive(Clone, Debug)]
pub struct Bivariate {
    terms: Terms,
    /// The terms above it are zero.
    degree: usize,
    /// NaN counts as infinite.
    remainder: f64,
    form: Form,
    /// Contains the values too. It is exact where interval arithmetic is, which `sqrt(x)` needs at `x = 0`.
    limits: Interval,
}

/// What is known of the rest. A result has the last form of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Constant,
    Analytic,
    Bounded,
    /// Bounded, and some step knew no more than a range.
    Coarse,
}

impl Bivariate {
    /// A model whose derivatives are wanted on a cell must be made on one that is this much larger.
    pub const REACH: f64 = 1.25;

    /// Some one number in the range.
    pub fn constant(range: Interval) -> Self {
        Self::flat(range, Form::Constant)
    }

    /// What no operation makes finite again.
    pub fn unknown() -> Self {
        Self::flat(Interval::WHOLE, Form::Coarse)
    }

    /// The variable along an axis, which runs from `from` to `to` across the square.
    pub fn variable(axis: usize, from: Interval, to: Interval) -> Self {
        let centre = (Ball::from(from) + Ball::from(to)) * 0.5;
        let radius = (Ball::from(to) - Ball::from(from)) * 0.5;
        let mut terms = Terms::ZERO;
        terms.0[0] = centre.mid;
        terms.0[place(1, axis)] = radius.mid;
        Self { terms, degree: 1, remainder: up(centre.rad + radius.rad), form: Form::Analytic, limits: from.hull(to) }
    }

    fn flat(range: Interval, form: Form) -> Self {
        let Ball { mid, rad } = range.into();
        let mut terms = Terms::ZERO;
        terms.0[0] = mid;
        Self { terms, degree: 0, remainder: rad, form, limits: range }
    }

    fn new(terms: Terms, degree: usize, remainder: f64, form: Form) -> Self {
        Self { terms, degree, remainder, form, limits: Interval::WHOLE }
    }

    /// At least the distance between the function and the polynomial.
    pub fn remainder(&self) -> UpperBound {
        UpperBound::rounded(self.remainder)
    }

    /// Whether the function is defined and bounded on the square.
    pub fn is_finite(&self) -> bool {
        self.norm().is_finite()
    }

    /// Whether it is one number throughout the square.
    pub fn is_constant(&self) -> bool {
        self.form == Form::Constant
    }

    /// Whether part of the remainder comes from a jump, a kink or a square that was too large for a series.
    pub fn is_coarse(&self) -> bool {
        self.form == Form::Coarse
    }

    /// At least `‖P‖`.
    fn size(&self) -> f64 {
        up_after(self.terms.sizes(self.degree).iter().sum(), DEGREE + 1)
    }

    /// At least `‖P + h‖`.
    fn norm(&self) -> f64 {
        up(self.size() + self.remainder)
    }

    /// Contains the function's values. A term with two even exponents keeps its sign.
    pub fn range(&self) -> Interval {
        if self.is_constant() && self.limits.is_finite() {
            return self.limits;
        }
        let (mut below, mut above) = (self.remainder, self.remainder);
        for (&term, [i, j]) in self.terms.0.iter().zip(exponents(self.degree)).skip(1) {
            let is_square = i % 2 == 0 && j % 2 == 0;
            below += if is_square && term > 0.0 { 0.0 } else { term.abs() };
            above += if is_square && term < 0.0 { 0.0 } else { term.abs() };
        }
        if !(below + above + self.terms.0[0]).is_finite() {
            return Interval::WHOLE;
        }
        let [below, above] = [below, above].map(|sum| up_after(sum, count(self.degree)));
        (Interval::point(self.terms.0[0]) + Interval::new(-below, above)).meet(self.limits)
    }

    /// At least the largest magnitude.
    pub fn bound(&self) -> UpperBound {
        self.range().bound()
    }

    /// Contains the value at a point of the square.
    pub fn at(&self, [s, t]: [Ball; 2]) -> Ball {
        let mut sum = Ball::ZERO;
        for j in (0..=self.degree).rev() {
            let row: [f64; DEGREE + 1] = std::array::from_fn(|i| self.terms.get(i, j));
            sum = sum * t + Ball::polynomial(&row[..=self.degree - j], s);
        }
        sum.widened(self.remainder)
    }

    /// How much each variable has to do with the terms from this degree on, as a guide to where a cell should be cut.
    pub fn leaning(&self, from_degree: usize) -> [f64; 2] {
        let terms = self.terms.0.iter().zip(exponents(self.degree)).filter(|(_, [i, j])| i + j >= from_degree);
        terms.fold([0.0; 2], |[s, t], (term, [i, j])| [s + term.abs() * i as f64, t + term.abs() * j as f64])
    }

    /// A derivative of order 0, 1 or 2 on the square that is [`Self::REACH`] times smaller, in that square's variable.
    pub fn derivative(&self, axis: usize, order: usize) -> Self {
        if self.is_constant() && self.is_finite() {
            return if order == 0 { self.clone() } else { Self::constant(Interval::ZERO) };
        }
        let is_known = order == 0 || self.form == Form::Analytic;
        let mut shrink = [1.0; DEGREE + 1];
        for k in 1..=DEGREE {
            shrink[k] = shrink[k - 1] / Self::REACH;
        }
        let mut terms = Terms::ZERO;
        for (&term, mut powers) in self.terms.0.iter().zip(exponents(self.degree)) {
            if powers[axis] >= order {
                let falling: usize = (0..order).map(|k| powers[axis] - k).product();
                let scaled = term * shrink[powers[0] + powers[1]] * falling as f64;
                powers[axis] -= order;
                terms.0[place(powers[0] + powers[1], powers[1])] = scaled;
            }
        }
        let mut result = Self::new(terms, self.degree.saturating_sub(order), 0.0, self.form.max(Form::Bounded));
        let rest = if is_known && self.is_finite() { self.remainder * CAUCHY_FACTORS[order] } else { f64::INFINITY };
        result.remainder = up(rest + (DEGREE + 3) as f64 * UNIT * result.size());
        result
    }

    /// `-f`.
    pub fn negated(&self) -> Self {
        let mut result = self.clone();
        result.terms.0[..count(self.degree)].iter_mut().for_each(|term| *term = -*term);
        result.limits = -self.limits;
        result
    }

    /// `f + g`. Only the terms that both have are rounded.
    pub fn plus(&self, other: &Self) -> Self {
        let limits = both(self, other, |a, b| a + b);
        if self.is_constant() && other.is_constant() {
            return Self::constant(limits);
        }
        let (long, short) = if self.degree >= other.degree { (self, other) } else { (other, self) };
        let mut sum = long.clone();
        let mut sizes = 0.0;
        for (term, addend) in sum.terms.0.iter_mut().zip(&short.terms.0[..count(short.degree)]) {
            *term += addend;
            sizes += term.abs();
        }
        sum.remainder = up_after(self.remainder + other.remainder + UNIT * sizes, count(short.degree) + 3);
        sum.form = self.form.max(other.form);
        sum.limits = limits;
        sum
    }

    /// `f - g`.
    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    /// `f g`.
    pub fn times(&self, other: &Self) -> Self {
        let limits = both(self, other, |a, b| a * b);
        if self.is_constant() && other.is_constant() {
            return Self::constant(limits);
        }
        checkpoint(count(self.degree) * count(other.degree) / 4);
        let degree = (self.degree + other.degree).min(DEGREE);
        let mut terms = Terms::ZERO;
        for total in 0..=degree {
            let first = total.saturating_sub(other.degree);
            terms.set(total, self.terms.convolved(&other.terms, first..=total.min(self.degree), total));
        }
        let [a, b] = [self, other].map(|factor| factor.terms.sizes(factor.degree));
        let [size_a, size_b] = [a, b].map(|sizes| up_after(sizes.iter().sum(), DEGREE + 1));
        let products = count(self.degree.min(other.degree)).min(MOST_PRODUCTS);
        let rounding = up(size_a * size_b) * ((products + 1) as f64 * UNIT);
        let of_rests = self.remainder * (size_b + other.remainder) + other.remainder * size_a;
        let remainder = up(terms::dropped(&a, &b) + rounding + of_rests);
        Self { terms, degree, remainder, form: self.form.max(other.form), limits }
    }

    /// `weights · inputs`, with one row for each output. Each true weight lies within the share `relative_error` of its own.
    pub fn layer(weights: &[f64], relative_error: f64, inputs: &[&Self]) -> Vec<Self> {
        const BLOCK: usize = 8;
        let degree = inputs.iter().map(|input| input.degree).max().unwrap_or(0);
        let form = inputs.iter().map(|input| input.form).max().unwrap_or(Form::Constant);
        let slack = up((inputs.len() + 1) as f64 * UNIT + relative_error);
        let charged: Vec<f64> = inputs.iter().map(|input| up(input.remainder + slack * input.norm())).collect();
        let output = |row: &[f64]| {
            checkpoint(row.len() * count(degree));
            let mut terms = Terms::ZERO;
            for block in 0..count(degree).div_ceil(BLOCK) {
                let mut sums = [0.0; BLOCK];
                for (weight, input) in row.iter().zip(inputs) {
                    let own = &input.terms.0.as_chunks::<BLOCK>().0[block];
                    (0..BLOCK).for_each(|k| sums[k] += weight * own[k]);
                }
                terms.0.as_chunks_mut().0[block] = sums;
            }
            let remainder = row.iter().zip(&charged).map(|(weight, charged)| weight.abs() * charged).sum();
            let result = Self::new(terms, degree, up_after(remainder, row.len() + 1), form);
            if result.is_constant() { Self::constant(result.range()) } else { result }
        };
        weights.chunks_exact(inputs.len().max(1)).map(output).collect()
    }
}

/// Limits for a result, where both operands have some.
fn both(a: &Bivariate, b: &Bivariate, operation: impl Fn(Interval, Interval) -> Interval) -> Interval {
    if a.limits.is_finite() && b.limits.is_finite() { operation(a.limits, b.limits) } else { Interval::WHOLE }
}
