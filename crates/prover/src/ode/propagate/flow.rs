//! Upper bounds on the solution of `b' = C b + f` with constant `C` and `f ≥ 0`, where `C` is not negative off its diagonal.
//!
//! With `C = P - μ I` and `P ≥ 0`, the flow is `exp(-μh)` times a series of non-negative terms, so nothing cancels, at
//! repeated or nearly zero roots either. Long steps are put together from a ladder of doublings.

use pinnbound_enclose::{BoundMatrix, BoundVector, Interval, Unary, UpperBound, down, highest};

/// Keeps every entry clear of the padding for underflow, which the series could otherwise not fall below.
const FLOOR: UpperBound = UpperBound::of(1e-270);

/// The `θ` at which the series ends: for the ladder, whose errors are doubled many times, and for a last short step.
const LADDER_THETA: f64 = 1e-18;
const REST_THETA: f64 = 1e-9;

const MOST_TERMS: u32 = 400;

pub(super) struct Flow {
    /// `P` and `μ`.
    positive: BoundMatrix,
    shift: f64,
    /// By increasing length, each twice the one before.
    ladder: Vec<Rung>,
}

/// Over `length`, `b` becomes at most `carry b + gain f`.
struct Rung {
    length: f64,
    carry: BoundMatrix,
    gain: BoundMatrix,
}

/// Over one step, `b` becomes at most `carry b + gain f`, and on the way at most `peak b + gain f`.
pub(super) struct FlowMatrices {
    pub carry: BoundMatrix,
    pub gain: BoundMatrix,
    pub peak: BoundMatrix,
}

impl Flow {
    /// `diagonal` bounds `C` there from above, and `sizes` does so elsewhere. No step will exceed `longest`.
    pub fn new(diagonal: &[f64], sizes: &BoundMatrix, longest: f64) -> Option<Self> {
        let size = diagonal.len();
        let shift = highest(diagonal.iter().map(|rate| -rate));
        let entry =
            |i: usize, j: usize| if i == j { UpperBound::difference(diagonal[i], -shift) } else { sizes.get(i, j) };
        let positive = BoundMatrix::from_fn(size, size, entry);
        let speed = positive.norm().get() + shift;
        if !(speed * longest).is_finite() || speed * longest > 1e40 {
            return None;
        }
        let mut flow = Self { positive, shift, ladder: Vec::new() };
        // A power of two, so that taking rungs off a length is exact.
        let length = f64::from_bits((0.125 / speed).min(2.0 * longest).to_bits() & !((1 << 52) - 1));
        if length == 0.0 {
            return None;
        }
        let nothing = BoundVector::zeros(size);
        let mut rung = Rung {
            length,
            carry: by_columns(size, |unit| flow.series(unit, &nothing, Interval::point(length), LADDER_THETA)),
            gain: by_columns(size, |unit| flow.series(&nothing, unit, Interval::point(length), LADDER_THETA)),
        };
        while rung.length <= longest {
            let Rung { length, carry, gain } = &rung;
            let doubled = Rung { length: 2.0 * length, carry: carry.times(carry), gain: carry.times(gain).plus(gain) };
            flow.ladder.push(std::mem::replace(&mut rung, doubled));
        }
        Some(flow)
    }

    /// `b` after any time in `length`.
    pub fn advance(&self, b: &[UpperBound], forcing: &[UpperBound], mut length: Interval) -> BoundVector {
        let mut b = BoundVector::from(b.to_vec());
        for rung in self.ladder.iter().rev() {
            if rung.length <= length.lo {
                b = rung.carry.apply(&b).plus(&rung.gain.apply(forcing));
                length = length - Interval::point(rung.length);
            }
        }
        if length.hi > 0.0 { self.series(&b, forcing, length, REST_THETA) } else { b }
    }

    pub fn matrices(&self, length: Interval) -> FlowMatrices {
        let size = self.positive.rows().len();
        let nothing = BoundVector::zeros(size);
        let carry = by_columns(size, |unit| self.advance(unit, &nothing, length));
        let gain = by_columns(size, |unit| self.advance(&nothing, unit, Interval::point(length.hi)));
        let rise = by_columns(size, |unit| self.rise(unit, &nothing));
        FlowMatrices { peak: gain.times(&rise).plus(&BoundMatrix::identity(size)), carry, gain }
    }

    /// The most that `b` reaches within `length`. As `b(s) = b + G(s) (C b + f)` with a gain `G ≥ 0` that only grows,
    /// that is at most `b + G(length) max(C b + f, 0)`.
    pub fn highest_within(&self, b: &[UpperBound], forcing: &[UpperBound], length: f64) -> BoundVector {
        self.advance(&BoundVector::zeros(b.len()), &self.rise(b, forcing), Interval::point(length)).plus(b)
    }

    /// At least `max(C b + f, 0)`, where the system starts from exactly `b`.
    fn rise(&self, b: &[UpperBound], forcing: &[UpperBound]) -> BoundVector {
        let gains = self.positive.apply(b).plus(forcing);
        gains.iter().zip(b).map(|(gain, b)| gain.minus(down(self.shift * b.get()))).collect()
    }

    /// Lemma 5. Sums `T_k = (Qh)^k x / k!` for `x = (b, f)` and `Q = [P I; 0 μI]`, until `T_m ≤ θ S` for the sum `S`
    /// before it. Then `Qh S = Σ_(k≤m) k T_k ≤ (m - 1 + mθ) S`, so the remaining terms add up to at most `θ (m + 1) S`.
    fn series(&self, b: &[UpperBound], forcing: &[UpperBound], length: Interval, theta: f64) -> BoundVector {
        let unbounded = || BoundVector::filled(b.len(), UpperBound::NONE);
        if !b.iter().chain(forcing).all(|bound| bound.is_finite()) {
            return unbounded();
        }
        let floored = |bounds: &[UpperBound]| bounds.iter().map(|bound| bound.max(FLOOR)).collect::<BoundVector>();
        let forcing = floored(forcing);
        let mut term = floored(b);
        let mut sum = term.clone();
        // The part of the term, and of the sum, that belongs to `f` is this multiple of it.
        let mut forcing_term = UpperBound::ONE;
        let mut forcing_sum = UpperBound::ONE;
        let is_small = |term: &UpperBound, sum: &UpperBound| term.get() <= theta * sum.get();
        for count in 1..MOST_TERMS {
            let factor = UpperBound::of(length.hi).over(f64::from(count)).up();
            term = self.positive.apply(&term);
            for (term, &f) in term.iter_mut().zip(forcing.iter()) {
                *term = ((*term + forcing_term * f).up() * factor).up();
            }
            forcing_term = (forcing_term * (UpperBound::of(self.shift) * factor).up()).up();
            if is_small(&forcing_term, &forcing_sum) && term.iter().zip(sum.iter()).all(|(t, s)| is_small(t, s)) {
                let decay = Unary::Exp.range(-(Interval::point(self.shift) * length)).map_or(1.0, |decay| decay.hi);
                // One more θ covers the rounding of the comparisons above.
                let rest = UpperBound::of(theta) * UpperBound::of(f64::from(count + 2));
                let scale = UpperBound::of(decay).times_one_plus(rest).up();
                return sum.iter().map(|&sum| (sum * scale).up()).collect();
            }
            sum.iter_mut().zip(term.iter()).for_each(|(sum, &term)| *sum = sum.plus_tightly(term));
            forcing_sum = forcing_sum.plus_tightly(forcing_term);
        }
        unbounded()
    }
}

/// The matrix of a map that is linear, from upper bounds on what it makes of each unit vector.
fn by_columns(size: usize, map: impl Fn(&[UpperBound]) -> BoundVector) -> BoundMatrix {
    let columns: Vec<BoundVector> = BoundMatrix::identity(size).rows().map(map).collect();
    BoundMatrix::from_fn(size, size, |i, j| columns[j][i])
}
