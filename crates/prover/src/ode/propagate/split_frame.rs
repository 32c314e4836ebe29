//! A frame with its fast modes set apart, enclosed over one long step.
//!
//! Lemma 21. The step's variable `s` runs from -1 to 1. With the scaled error `Y v`, the coordinates obey
//! `v' = U v + Y⁻¹ Δ v + Y⁻¹ r`, where `Δ = A Y - Y' - Y U`. Each fast block of `U` shrinks the length of its part of `v`
//! at a rate `μ`, forward if it decays and backward if it grows. So each part is bounded from the end where it is known.

use nalgebra::DMatrix;
use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Interval, Unary, UpperBound};

use super::coefficients::Entry;
use crate::guess::splitting::{Mode, SplitFrame};

pub(super) struct EnclosedFrame {
    /// For each column.
    pub modes: Vec<Mode>,
    /// Enclose `Y(-1)` and `Y(1)`.
    pub start: BallMatrix,
    pub end: BallMatrix,
    /// At least `|Y|` and `J |Y⁻¹|` throughout the step.
    pub sizes: BoundMatrix,
    pub inverse_sizes: BoundMatrix,
    /// `J`, which sums over each fast block. That bounds the length of its part, and so each entry.
    pub block_sums: BoundMatrix,
    /// `Γ`: what a source of size one adds to a coordinate. It is `1/μ`, or the step's length for a slow one.
    pub gains: BoundVector,
    /// `exp(-2μ)`, and zero for a slow coordinate.
    pub decays: BoundVector,
    /// `E + E² + …` for `E = Γ J |Y⁻¹| |Δ|`.
    pub coupling: BoundMatrix,
}

/// A guess, read so that `U` is zero outside the fast blocks.
struct Polynomials<'a> {
    guess: &'a SplitFrame,
    /// For each column.
    blocks: Vec<usize>,
}

impl EnclosedFrame {
    /// `None` if the guess is too poor to use.
    pub fn new(entries: &[Entry], guess: &SplitFrame) -> Option<Self> {
        let blocks = guess.blocks.iter().enumerate().flat_map(|(index, block)| vec![index; block.size]).collect();
        let own = Polynomials { guess, blocks };
        let size = own.blocks.len();
        let in_sum = |i, j| if i == j || own.share_fast_block(i, j) { UpperBound::ONE } else { UpperBound::ZERO };
        let block_sums = BoundMatrix::from_fn(size, size, in_sum);
        let sizes = own.sizes();
        let inverse_sizes = block_sums.times(&own.inverse_sizes()?);
        let (gains, decays): (Vec<_>, Vec<_>) = (0..size).map(|i| own.gain_and_decay(i)).collect::<Option<_>>()?;
        let driven = inverse_sizes.times(&own.defect(entries, &sizes));
        let coupling = BoundMatrix::from_fn(size, size, |i, j| (gains[i] * driven.get(i, j)).up()).geometric_tail()?;
        Some(Self {
            modes: (0..size).map(|i| own.mode(i)).collect(),
            start: own.at(-1.0),
            end: own.at(1.0),
            gains: gains.into(),
            decays: decays.into(),
            sizes,
            inverse_sizes,
            block_sums,
            coupling,
        })
    }
}

impl Polynomials<'_> {
    fn mode(&self, column: usize) -> Mode {
        self.guess.blocks[self.blocks[column]].mode
    }

    fn share_fast_block(&self, i: usize, j: usize) -> bool {
        self.blocks[i] == self.blocks[j] && self.mode(i) != Mode::Slow
    }

    fn at(&self, s: f64) -> BallMatrix {
        let terms = self.guess.frame.iter().rev();
        let entry = |i, j| terms.clone().fold(Ball::ZERO, |sum, term| sum * s + Ball::exact(term[(i, j)]));
        BallMatrix::from_fn(self.blocks.len(), self.blocks.len(), entry)
    }

    fn sizes(&self) -> BoundMatrix {
        let entry = |i, j| UpperBound::sum(self.guess.frame.iter().map(|term| UpperBound::of(term[(i, j)])));
        BoundMatrix::from_fn(self.blocks.len(), self.blocks.len(), entry)
    }

    /// For any `P` and `K ≥ |I - P Y|`, `|Y⁻¹| ≤ (I + K + K² + …) |P|`.
    fn inverse_sizes(&self) -> Option<BoundMatrix> {
        let (first, later) = self.guess.frame.split_first()?;
        let p = BallMatrix::exact(first.clone().lu().try_inverse()?);
        let times = |term: &DMatrix<f64>| p.times(&BallMatrix::exact(term.clone()));
        let at_centre = times(first).minus(&BallMatrix::identity(first.nrows())).bounds();
        let k = later.iter().fold(at_centre, |sum, term| sum.plus(&times(term).bounds()));
        Some(k.geometric_tail()?.times(&p.bounds()).plus(&p.bounds()))
    }

    /// Of the block that holds this column.
    fn gain_and_decay(&self, column: usize) -> Option<(UpperBound, UpperBound)> {
        let sign = match self.mode(column) {
            Mode::Slow => return Some((UpperBound::of(2.0), UpperBound::ZERO)),
            Mode::Decaying => 1.0,
            Mode::Growing => -1.0,
        };
        let members: Vec<usize> = (0..self.blocks.len()).filter(|&j| self.share_fast_block(column, j)).collect();
        let mut mu = f64::INFINITY;
        for &i in &members {
            mu = mu.min(Some(-self.gershgorin(i, &members, sign).hi).filter(|&own| own > 0.0)?);
        }
        let decay = Unary::Exp.range(Interval::point(-2.0 * mu.min(300.0))).ok()?;
        Some((UpperBound::ONE.over(mu).up(), decay.bound()))
    }

    /// Row `i`'s disc for the symmetric part of `sign U`, over the whole step. A length grows no faster than the largest
    /// eigenvalue of that part.
    fn gershgorin(&self, i: usize, members: &[usize], sign: f64) -> Interval {
        let mut disc = Ball::ZERO;
        for (power, term) in self.guess.rates.iter().enumerate() {
            for &j in members {
                let entry = (Ball::exact(term[(i, j)]) + Ball::exact(term[(j, i)])) * (0.5 * sign);
                disc = if power == 0 && i == j { disc + entry } else { disc.widened_by(entry.bound()) };
            }
        }
        disc.into()
    }

    /// At least `|A Y - Y' - Y U|`: the sum of its coefficients' sizes, and the remainder of `A` times `|Y|`.
    fn defect(&self, entries: &[Entry], sizes: &BoundMatrix) -> BoundMatrix {
        let SplitFrame { frame, rates, .. } = self.guess;
        let size = self.blocks.len();
        let longest = entries.iter().map(|entry| entry.function.coefficients.len()).fold(rates.len(), usize::max);
        let entry = |i: usize, j: usize| {
            checkpoint(size * longest * frame.len());
            let in_row = || entries.iter().filter(move |entry| entry.row == i);
            let mut products = vec![Vec::new(); frame.len() + longest];
            for (k, y) in frame.iter().enumerate() {
                for Entry { column, function, .. } in in_row() {
                    let terms = products[k..].iter_mut().zip(&function.coefficients);
                    terms.for_each(|(own, &a)| own.push((a, y[(*column, j)])));
                }
                for l in (0..size).filter(|&l| self.share_fast_block(l, j)) {
                    products[k..].iter_mut().zip(rates).for_each(|(own, u)| own.push((-y[(i, l)], u[(l, j)])));
                }
                if k > 0 {
                    products[k - 1].push((-(k as f64), y[(i, j)]));
                }
            }
            let sum = |own: &Vec<(f64, f64)>| Ball::dot(own.iter().map(|&(a, b)| (Ball::exact(a), Ball::exact(b))));
            let remainder =
                |entry: &Entry| (UpperBound::of(entry.function.remainder) * sizes.get(entry.column, j)).up();
            UpperBound::sum(products.iter().map(|own| sum(own).bound()).chain(in_row().map(remainder)))
        };
        BoundMatrix::from_fn(size, size, entry)
    }
}
