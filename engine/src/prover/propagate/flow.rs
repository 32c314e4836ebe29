//! Upper bounds on the solution of `b' = C b + f` with constant `C` and `f ≥ 0`, where `C` is not negative off its diagonal.
//!
//! With `C = P - μ I` and `P ≥ 0`, the flow is `exp(-μh)` times a series of non-negative terms, so nothing cancels, at
//! repeated or nearly zero roots either. Long steps are put together from a ladder of doublings.

use crate::arithmetic::rounding::{down, higher, highest, up};
use crate::arithmetic::{Interval, Magnitudes, Unary};

/// Keeps every entry clear of the padding for underflow, which the series could otherwise not fall below.
const FLOOR: f64 = 1e-270;

pub(super) struct Flow {
    positive: Magnitudes,
    shift: f64,
    /// By increasing length, each twice the one before.
    ladder: Vec<Rung>,
}

/// Over `length`, `b` becomes at most `carry b + gain f`.
struct Rung {
    length: f64,
    carry: Magnitudes,
    gain: Magnitudes,
}

impl Flow {
    /// `diagonal` bounds `C` there from above, and `sizes` does so elsewhere. No step will exceed `longest`.
    pub fn new(diagonal: &[f64], sizes: &Magnitudes, longest: f64) -> Option<Self> {
        let (size, shift) = (diagonal.len(), highest(diagonal.iter().map(|rate| -rate)));
        let positive =
            Magnitudes::from_fn(size, size, |i, j| if i == j { up(diagonal[i] + shift) } else { sizes.get(i, j) });
        let speed = positive.norm() + shift;
        if !(speed * longest).is_finite() || speed * longest > 1e40 {
            return None;
        }
        let mut flow = Self { positive, shift, ladder: Vec::new() };
        // A power of two, so that taking rungs off a length is exact.
        let length = f64::from_bits((0.125 / speed).min(2.0 * longest).to_bits() & !((1 << 52) - 1));
        let (nothing, first) = (vec![0.0; size], Interval::point(length));
        let carry = by_columns(size, |unit| flow.series(unit, &nothing, first, 1e-18));
        let mut rung = Rung { length, carry, gain: by_columns(size, |unit| flow.series(&nothing, unit, first, 1e-18)) };
        while rung.length <= longest {
            let Rung { length, carry, gain } = &rung;
            let doubled = Rung { length: 2.0 * length, carry: carry.times(carry), gain: carry.times(gain).plus(gain) };
            flow.ladder.push(std::mem::replace(&mut rung, doubled));
        }
        Some(flow)
    }

    /// `b` after any time in `length`.
    pub fn advance(&self, b: &[f64], forcing: &[f64], mut length: Interval) -> Vec<f64> {
        let mut b = b.to_vec();
        for rung in self.ladder.iter().rev() {
            if rung.length <= length.lo {
                b = rung.carry.apply(&b).into_iter().zip(rung.gain.apply(forcing)).map(|(a, b)| up(a + b)).collect();
                length = length - Interval::point(rung.length);
            }
        }
        if length.hi > 0.0 { self.series(&b, forcing, length, 1e-9) } else { b }
    }

    /// Matrices for one length: `b` becomes at most `carry b + gain f`, and on the way at most `peak b + gain f`.
    pub fn matrices(&self, length: Interval) -> [Magnitudes; 3] {
        let size = self.positive.rows().len();
        let nothing = vec![0.0; size];
        let carry = by_columns(size, |unit| self.advance(unit, &nothing, length));
        let gain = by_columns(size, |unit| self.advance(&nothing, unit, Interval::point(length.hi)));
        let rise = by_columns(size, |unit| self.rise(unit, &nothing));
        let peak = gain.times(&rise).plus(&Magnitudes::identity(size));
        [carry, gain, peak]
    }

    /// At least `max(C b + f, 0)`.
    fn rise(&self, b: &[f64], forcing: &[f64]) -> Vec<f64> {
        let gains = self.positive.apply(b).into_iter().zip(forcing).zip(b);
        gains.map(|((gain, f), b)| up(higher(up(gain + f) - down(self.shift * b), 0.0))).collect()
    }

    /// The most that `b` reaches within `length`. As `b(s) = b + G(s) (C b + f)` with a gain `G ≥ 0` that only grows,
    /// that is at most `b + G(length) max(C b + f, 0)`.
    pub fn highest_within(&self, b: &[f64], forcing: &[f64], length: f64) -> Vec<f64> {
        let added = self.advance(&vec![0.0; b.len()], &self.rise(b, forcing), Interval::point(length));
        added.into_iter().zip(b).map(|(added, b)| up(added + b)).collect()
    }

    /// Sums `T_k = (Qh)^k x / k!` for `x = (b, f)` and `Q = [P I; 0 μI]`, until `T_m ≤ θ S` for the sum `S` before it.
    ///
    /// Then `Qh S = Σ_(k≤m) k T_k ≤ (m - 1 + mθ) S`, so the remaining terms add up to at most `θ (m + 1) S`.
    fn series(&self, b: &[f64], forcing: &[f64], length: Interval, theta: f64) -> Vec<f64> {
        let floored = |values: &[f64]| values.iter().map(|&value| higher(value, FLOOR)).collect::<Vec<_>>();
        let (mut term, forcing) = (floored(b), floored(forcing));
        let mut sum = term.clone();
        // The part of the term, and of the sum, that belongs to `f` is this multiple of it.
        let (mut forcing_term, mut forcing_sum) = (1.0, 1.0);
        for count in (1..400).take_while(|_| b.iter().chain(&forcing).all(|value| value.is_finite())) {
            let factor = up(length.hi / f64::from(count));
            term = self.positive.apply(&term);
            term.iter_mut().zip(&forcing).for_each(|(term, f)| *term = up(up(*term + forcing_term * f) * factor));
            forcing_term = up(forcing_term * up(self.shift * factor));
            if forcing_term <= theta * forcing_sum && term.iter().zip(&sum).all(|(term, sum)| *term <= theta * sum) {
                let decay = Unary::Exp.range(-(Interval::point(self.shift) * length)).map_or(1.0, |decay| decay.hi);
                // One more θ covers the rounding of the comparisons above.
                let scale = up(decay * (1.0 + theta * f64::from(count + 2)));
                return sum.into_iter().map(|sum| up(sum * scale)).collect();
            }
            sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum = (*sum + term).next_up());
            forcing_sum = (forcing_sum + forcing_term).next_up();
        }
        vec![f64::INFINITY; b.len()]
    }
}

/// The matrix of a map that is linear, from upper bounds on what it makes of each unit vector.
fn by_columns(size: usize, map: impl Fn(&[f64]) -> Vec<f64>) -> Magnitudes {
    let columns: Vec<Vec<f64>> = Magnitudes::identity(size).rows().map(map).collect();
    Magnitudes::from_fn(size, size, |i, j| columns[j][i])
}
