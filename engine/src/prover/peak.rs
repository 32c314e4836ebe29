//! Proven maxima of the norm of enclosed functions.
//!
//! On a stretch of length `h`, a polynomial lies within `h² max|P''| / 8` of its chord, and a norm of chords is largest
//! at an end. So the larger end value plus that slack bounds the stretch, which is halved until the slack is small.

use pinnbound_shared::experiment::Norm;

use crate::arithmetic::rounding::{down, higher, highest, length_down, length_up, sum_up, up};
use crate::arithmetic::{Ball, Cell, Enclosure, Interval};

/// Halving stops once a maximum is within this factor of a value that is nearly attained.
const CLOSE_ENOUGH: f64 = 1.002;

const MAX_HALVINGS: u32 = 22;

/// A norm over the unknowns, each of which is `parts` real components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub norm: Norm,
    pub parts: usize,
}

impl Measure {
    /// The modulus of one real or complex number.
    pub const MODULUS: Self = Self { norm: Norm::Two, parts: 1 };

    /// At least the norm, from upper bounds on the components' sizes.
    pub fn up(self, sizes: &[f64]) -> f64 {
        let moduli = sizes.chunks(self.parts).map(length_up);
        match self.norm {
            _ if sizes.len() <= self.parts => length_up(sizes),
            Norm::One => sum_up(moduli),
            Norm::Two => length_up(sizes),
            Norm::Max => highest(moduli),
        }
    }

    /// At most the norm, from lower bounds on the components' sizes.
    pub fn down(self, sizes: &[f64]) -> f64 {
        let moduli = sizes.chunks(self.parts).map(length_down);
        match self.norm {
            Norm::One => moduli.fold(0.0, |sum, modulus| down(sum + modulus)),
            Norm::Two => length_down(sizes),
            Norm::Max => highest(moduli),
        }
    }

    /// The same norm, of values that are already moduli.
    pub fn of_moduli(self) -> Self {
        Self { parts: 1, ..self }
    }
}

/// The maximum between each two `edges`, over as much of that stretch as the cells cover. Both are in increasing order.
pub(super) fn peaks<'a>(
    cells: impl Iterator<Item = (Cell, &'a [Enclosure])>,
    measure: Measure,
    edges: &[f64],
) -> Vec<f64> {
    let mut peaks = vec![0.0; edges.len() - 1];
    for (cell, functions) in cells {
        let mut search = Search::new(functions, measure, 0.0);
        let first = edges.partition_point(|&edge| edge <= cell.start).saturating_sub(1);
        for (peak, pair) in peaks[first..].iter_mut().zip(edges[first..].windows(2)) {
            if pair[0] >= cell.end {
                break;
            }
            let ends = [pair[0].max(cell.start), pair[1].min(cell.end)].map(|t| Interval::from(cell.position(t)));
            let [from, to] = [ends[0].lo.max(-1.0), ends[1].hi.min(1.0)].map(|s| (s, search.norm_at(s)));
            search.best = highest([*peak / CLOSE_ENOUGH, from.1, to.1]);
            *peak = higher(*peak, search.between(from, to, 0));
        }
    }
    peaks
}

struct Search<'a> {
    functions: &'a [Enclosure],
    measure: Measure,
    curvature: f64,
    sizes: Vec<f64>,
    best: f64,
}

impl<'a> Search<'a> {
    fn new(functions: &'a [Enclosure], measure: Measure, best: f64) -> Self {
        let curvatures: Vec<f64> = functions.iter().map(Enclosure::curvature).collect();
        Self { functions, measure, curvature: measure.up(&curvatures), sizes: curvatures, best }
    }

    /// Expands about the stretch, whose own curvature is far below the cell's near a zero of high order.
    fn afresh(&mut self, from: f64, to: f64, halvings: u32) -> f64 {
        let Ball { mid, rad } = Interval::new(from, to).into();
        let local: Vec<Enclosure> =
            self.functions.iter().map(|function| function.substituted(Ball::exact(mid), Ball::exact(rad))).collect();
        let mut search = Search::new(&local, self.measure, self.best);
        let [from, to] = [-1.0, 1.0].map(|s| (s, search.norm_at(s)));
        search.best = highest([search.best, from.1, to.1]);
        let bound = search.between(from, to, halvings + 1);
        self.best = search.best;
        bound
    }
    fn norm_at(&mut self, s: f64) -> f64 {
        for (size, function) in self.sizes.iter_mut().zip(self.functions) {
            *size = function.at(Ball::exact(s)).magnitude();
        }
        self.measure.up(&self.sizes)
    }

    /// Each end is a position with the norm there.
    fn between(&mut self, from: (f64, f64), to: (f64, f64), halvings: u32) -> f64 {
        let length = up(to.0 - from.0);
        let bound = up(higher(from.1, to.1) + self.curvature * up(length * length / 8.0));
        if bound <= CLOSE_ENOUGH * self.best + 1e-290 || halvings == MAX_HALVINGS || !bound.is_finite() {
            return higher(bound, 0.0);
        } else if halvings % 6 == 5 {
            return self.afresh(from.0, to.0, halvings);
        }
        let s = from.0.midpoint(to.0);
        let middle = (s, self.norm_at(s));
        self.best = higher(self.best, middle.1);
        let (first, second) =
            if from.1 >= to.1 { ((from, middle), (middle, to)) } else { ((middle, to), (from, middle)) };
        let first = self.between(first.0, first.1, halvings + 1);
        higher(first, self.between(second.0, second.1, halvings + 1))
    }
}
