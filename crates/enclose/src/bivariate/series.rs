//! Long power series in one variable, and sums of their products.
//!
//! A sum of sines with large weights may be far smoother than its terms. Here they cancel before any term is dropped.

use pinnbound_checkpoint::checkpoint;

use super::terms::{DEGREE, Terms, place};
use super::{Bivariate, Form};
use crate::ball::Ball;
use crate::function::sin_cos;
use crate::interval::Interval;
use crate::upper_bound::UpperBound;

/// A series ends at so many terms, or at one that is this small. Only tightness depends on these.
const MOST_TERMS: usize = 28;
const NEGLIGIBLE: f64 = 1e-18;

/// An analytic function on `|s| ≤ 1`.
#[derive(Clone, Debug)]
pub struct Series {
    terms: Vec<Ball>,
    /// At least the sum of the sizes of the coefficients of what the terms leave over.
    rest: UpperBound,
}

impl Series {
    /// With these coefficients, the constant first.
    pub fn polynomial(terms: &[Ball]) -> Self {
        Self { terms: terms.to_vec(), rest: UpperBound::ZERO }
    }

    /// The sine and the cosine of `phase + rate · s`.
    pub fn sin_cos(phase: Interval, rate: Interval) -> [Self; 2] {
        let ([sine, cosine], rate) = (sin_cos(phase).map(Ball::from), Ball::from(rate));
        let (mut powers, mut next) = (Vec::with_capacity(MOST_TERMS), Ball::ONE);
        while powers.len() < MOST_TERMS && next.magnitude() > NEGLIGIBLE {
            powers.push(next);
            next = next * rate / powers.len() as f64;
        }
        // The later powers fall at least as fast as a geometric series.
        let rest = next.bound().over_one_minus((rate / (powers.len() + 1) as f64).bound());
        let derivatives = [sine, cosine, -sine, -cosine];
        [0, 1].map(|first| {
            let terms = powers.iter().enumerate().map(|(k, power)| *power * derivatives[(first + k) % 4]);
            Self { terms: terms.collect(), rest }
        })
    }

    /// `Σ weights · functions`.
    pub fn combination(weights: &[f64], functions: &[Self]) -> Self {
        checkpoint(4 * MOST_TERMS * functions.len());
        let pairs = || weights.iter().zip(functions);
        let length = functions.iter().map(|own| own.terms.len()).max().unwrap_or(0);
        let term =
            |k: usize| Ball::dot(pairs().filter_map(|(&weight, own)| Some((Ball::exact(weight), *own.terms.get(k)?))));
        let rest = UpperBound::sum(pairs().map(|(weight, own)| (UpperBound::of(weight.abs()) * own.rest).up()));
        Self { terms: (0..length).map(term).collect(), rest }
    }

    /// `f g`.
    pub fn times(&self, other: &Self) -> Self {
        let term = |k: usize| {
            Ball::dot(
                other.terms.iter().enumerate().filter_map(|(j, own)| Some((*self.terms.get(k.checked_sub(j)?)?, *own))),
            )
        };
        let length = (self.terms.len() + other.terms.len()).saturating_sub(1);
        Self { terms: (0..length).map(term).collect(), rest: self.rest_of_product(other) }
    }

    fn norm(&self) -> UpperBound {
        (UpperBound::sum(self.terms.iter().map(|term| term.bound())) + self.rest).up()
    }

    fn rest_of_product(&self, other: &Self) -> UpperBound {
        (self.rest * other.norm() + other.rest * self.norm()).up()
    }
}

impl Bivariate {
    /// `Σ f(s) g(t)` over these pairs.
    pub fn sum_of_products(pairs: &[[Series; 2]]) -> Self {
        let lengths = [0, 1].map(|axis| pairs.iter().map(|pair| pair[axis].terms.len()).max().unwrap_or(0));
        checkpoint(4 * lengths[0] * lengths[1] * pairs.len());
        let mut terms = Terms::ZERO;
        let mut rests: Vec<UpperBound> = pairs.iter().map(|[f, g]| f.rest_of_product(g)).collect();
        for (i, j) in (0..lengths[0]).flat_map(|i| (0..lengths[1]).map(move |j| (i, j))) {
            let term = Ball::dot(pairs.iter().filter_map(|[f, g]| Some((*f.terms.get(i)?, *g.terms.get(j)?))));
            if i + j <= DEGREE && term.is_finite() {
                terms.0[place(i + j, j)] = term.mid;
                rests.push(UpperBound::of(term.rad));
            } else {
                rests.push(term.bound());
            }
        }
        Self::new(terms, DEGREE, UpperBound::sum(rests).get(), Form::Analytic)
    }
}
