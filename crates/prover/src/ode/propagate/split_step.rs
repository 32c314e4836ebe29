//! A step that is far longer than the fastest mode's time, written as one more link `w₊ = R w + η` of Lohner's chain.
//!
//! Lemma 22. The frame's coordinates are `v(-1) = T w` and `v(1) = S⁻¹ w₊`. Lemma 21 bounds three small things by `q`: how far
//! a slow one moves, what is left of a decaying one at the end, and what a growing one was at the start. The first two
//! give `w₊` from `w`. The third is a condition on `w`, which is written as a growth by a huge factor.

use nalgebra::DMatrix;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, UpperBound};

use super::split_frame::EnclosedFrame;
use crate::basis::LohnerBasis;
use crate::guess::bases;
use crate::guess::splitting::Mode;

/// Stands in for the true growth, which may be beyond the floats, and its inverse for the decay. Any number is sound.
const HUGE: f64 = 1e30;

/// The most that `η` may be for coordinates of size one that last: from initial values, and in shooting, where the
/// contraction must absorb it. There it is also limited for those that decay. Only tightness depends on these.
const LOSS: f64 = 1e-4;
const LOSS_IN_SHOOTING: f64 = 1e-6;
const DECAYING_LOSS: f64 = 1e-3;

pub(super) struct SplitStep {
    frame: EnclosedFrame,
    /// `R`.
    pub transition: DMatrix<f64>,
    /// `J |T|` in the slow and decaying rows, and `J |S⁻¹|` in the growing ones.
    from_start: BoundMatrix,
    from_end: BoundMatrix,
    /// The factors of `|w|`, `|w₊|` and `q` in the bound on `η`.
    per_start: BoundMatrix,
    per_end: BoundMatrix,
    per_remnant: BoundMatrix,
}

/// What the next basis and the transition must be like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub max_skew: f64,
    /// Then `R` is upper triangular, and modes may grow. Otherwise `η` does not depend on `w₊`.
    pub is_for_shooting: bool,
}

impl SplitStep {
    /// The step from `basis`, and the next step's basis. `None` if it is too inexact to use.
    pub fn new(frame: EnclosedFrame, basis: &LohnerBasis, shape: Shape) -> Option<(Self, LohnerBasis)> {
        let (size, modes) = (frame.modes.len(), frame.modes.clone());
        let grows = |k: usize| modes[k] == Mode::Growing;
        if !shape.is_for_shooting && modes.contains(&Mode::Growing) {
            return None;
        }
        let t = frame.start.inverse()?.times(&BallMatrix::exact(basis.columns.clone()));
        let next = bases::factor(&(&frame.end.mid * part(&t.mid, &modes, Mode::Slow)), shape.max_skew)?.basis;
        let next_columns = BallMatrix::exact(next.columns.clone());
        let s = next_columns.inverse()?.times(&frame.end);
        let s_inverse = frame.end.inverse()?.times(&next_columns).bounds();

        let growth = part(&t.mid, &modes, Mode::Growing).lu().try_inverse()? * HUGE;
        let n = BallMatrix::from_fn(size, size, |i, j| match (grows(i), modes[j]) {
            (true, Mode::Growing) => Ball::exact(growth[(i, j)]),
            (false, Mode::Slow) => s.get(i, j),
            _ => Ball::ZERO,
        });
        let exact_transition = n.times(&t);
        let transition = rounded_transition(&exact_transition.mid, &modes, shape);

        let only = |is_kept: bool, bound: UpperBound| if is_kept { bound } else { UpperBound::ZERO };
        let matrix = |entry: &dyn Fn(usize, usize) -> UpperBound| BoundMatrix::from_fn(size, size, entry);
        let leaked = matrix(&|i, j| only(grows(j), s.get(i, j).bound())).times(&s_inverse);
        let step = Self {
            from_start: frame.block_sums.times(&matrix(&|i, j| only(!grows(i), t.get(i, j).bound()))),
            from_end: frame.block_sums.times(&matrix(&|i, j| only(grows(i), s_inverse.get(i, j)))),
            per_start: exact_transition.minus(&BallMatrix::exact(transition.clone())).bounds(),
            per_end: matrix(&|i, j| if grows(i) { only(i == j, UpperBound::ONE) } else { leaked.get(i, j) }),
            per_remnant: matrix(&|i, j| {
                if grows(i) { n.get(i, j).bound() } else { only(!grows(j), s.get(i, j).bound()) }
            }),
            frame,
            transition,
        };
        step.is_tight(shape).then_some((step, next))
    }

    /// `f` of Lemma 21. The scaled residual is given by its integral, and by its maximum times half the step's length.
    pub fn forcing(&self, integral: &BoundVector, maximum: &BoundVector, jumps: &BoundVector) -> BoundVector {
        let EnclosedFrame { inverse_sizes, gains, .. } = &self.frame;
        let by_maximum = inverse_sizes.apply(maximum);
        let mut f = inverse_sizes.apply(integral);
        for ((f, &maximum), &gain) in f.iter_mut().zip(by_maximum.iter()).zip(gains.iter()) {
            *f = f.min((gain * maximum).up());
        }
        f.plus(&inverse_sizes.apply(jumps))
    }

    /// Lemma 21. The scaled error is at most `|Y| (a + (E + E² + …) a)` throughout the step.
    pub fn highest(&self, f: &BoundVector, start: &BoundVector, end: &BoundVector) -> BoundVector {
        let a = self.known(f, start, end);
        self.frame.sizes.apply(&self.frame.coupling.apply(&a).plus(&a))
    }

    /// Lemma 22. At least `|w₊ - R w|`, for `|w| ≤ start` and `|w₊| ≤ end`.
    pub fn departure(&self, f: &BoundVector, start: &BoundVector, end: &BoundVector) -> BoundVector {
        let a = self.known(f, start, end);
        let decayed: BoundVector =
            a.iter().zip(self.frame.decays.iter()).map(|(&a, &decay)| (a * decay).up()).collect();
        let q = self.frame.coupling.apply(&a).plus(f).plus(&decayed);
        self.per_remnant.apply(&q).plus(&self.per_start.apply(start)).plus(&self.per_end.apply(end))
    }

    /// `a`: each coordinate at the end where it is known, with what the sources add.
    fn known(&self, f: &BoundVector, start: &BoundVector, end: &BoundVector) -> BoundVector {
        self.from_start.apply(start).plus(&self.from_end.apply(end)).plus(f)
    }

    fn is_tight(&self, shape: Shape) -> bool {
        let modes = &self.frame.modes;
        let is_within = |coordinates: BoundVector, loss: f64| {
            let departure = self.departure(&BoundVector::zeros(modes.len()), &coordinates, &coordinates);
            let allowed = |mode: Mode| if mode == Mode::Growing { loss * HUGE } else { loss };
            departure.iter().zip(modes).all(|(own, &mode)| own.get() <= allowed(mode))
        };
        let lasting = modes.iter().map(|&mode| UpperBound::of(f64::from(mode != Mode::Decaying)));
        if !shape.is_for_shooting {
            return is_within(lasting.collect(), LOSS);
        }
        let all = BoundVector::filled(modes.len(), UpperBound::ONE);
        is_within(lasting.collect(), LOSS_IN_SHOOTING) && is_within(all, DECAYING_LOSS)
    }
}

/// The identity, with the block for one mode taken from `matrix`. It only steers guesses.
fn part(matrix: &DMatrix<f64>, modes: &[Mode], mode: Mode) -> DMatrix<f64> {
    let entry =
        |i: usize, j: usize| if modes[i] == mode && modes[j] == mode { matrix[(i, j)] } else { f64::from(i == j) };
    DMatrix::from_fn(modes.len(), modes.len(), entry)
}

/// For shooting, it is upper triangular, and a decaying row's diagonal shows the anchors which way to go.
fn rounded_transition(exact: &DMatrix<f64>, modes: &[Mode], shape: Shape) -> DMatrix<f64> {
    if !shape.is_for_shooting {
        return exact.clone();
    }
    let mut transition = exact.upper_triangle();
    (0..modes.len()).filter(|&k| modes[k] == Mode::Decaying).for_each(|k| transition[(k, k)] = 1.0 / HUGE);
    transition
}
