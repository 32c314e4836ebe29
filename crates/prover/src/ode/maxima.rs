//! Proven maxima of the norm of Taylor models.
//!
//! Lemma 1. On a stretch of length `h`, a polynomial `P` lies within `h² max|P''| / 8` of its chord, and a norm of
//! chords is largest at an end. So the larger end value plus that gap bounds the norm on the stretch.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, BoundVector, Cell, Interval, TaylorModel, UpperBound, down, highest, length_down};
use pinnbound_language::choices::Norm;

/// Halving stops once a maximum is within this factor of a value that is nearly attained. Only tightness depends on it.
const CLOSE_ENOUGH: f64 = 1.002;

const MAX_HALVINGS: u32 = 22;

/// After so many halvings, the polynomials are expanded about the stretch.
const HALVINGS_PER_EXPANSION: u32 = 6;

/// A norm over the unknowns, each of which is `parts` real components.
#[derive(Clone, Copy, Debug)]
pub struct SystemNorm {
    /// How the unknowns' moduli are combined.
    pub norm: Norm,
    /// 2 in a complex problem, and otherwise 1.
    pub parts: usize,
}

impl SystemNorm {
    /// The modulus of one real or complex number.
    pub(crate) const MODULUS: Self = Self { norm: Norm::Two, parts: 1 };

    /// At least the norm, from upper bounds on the components' sizes.
    pub fn upper(self, sizes: &[UpperBound]) -> UpperBound {
        let moduli = sizes.chunks(self.parts).map(UpperBound::length);
        match self.norm {
            _ if sizes.len() <= self.parts => UpperBound::length(sizes),
            Norm::One => UpperBound::sum(moduli),
            Norm::Two => UpperBound::length(sizes),
            Norm::Max => UpperBound::largest(moduli),
        }
    }

    /// At most the norm of any vector within these balls.
    pub fn lower(self, components: &[Ball]) -> f64 {
        let sizes: Vec<f64> = components.iter().map(|component| component.least()).collect();
        let moduli = sizes.chunks(self.parts).map(length_down);
        match self.norm {
            Norm::One => moduli.fold(0.0, |sum, modulus| down(sum + modulus)),
            Norm::Two => length_down(&sizes),
            Norm::Max => highest(moduli),
        }
    }

    /// The norm of the balls' midpoints, to rounding; infinite where one is unknown. This proves nothing.
    pub fn of_midpoints(self, components: &[Ball]) -> f64 {
        let size = |ball: &Ball| if ball.is_finite() { UpperBound::of(ball.mid) } else { UpperBound::NONE };
        self.upper(&components.iter().map(size).collect::<BoundVector>()).get()
    }

    /// The same norm, of values that are already moduli.
    pub(crate) fn of_moduli(self) -> Self {
        Self { parts: 1, ..self }
    }

    /// The largest modulus of any unknown.
    pub(crate) fn largest_modulus(self) -> Self {
        Self { norm: Norm::Max, ..self }
    }
}

/// The maximum between each two `edges`, over as much of that stretch as the cells cover. Both are in increasing order.
pub(crate) fn maxima<'a>(
    cells: impl Iterator<Item = (Cell, &'a [TaylorModel])>,
    norm: SystemNorm,
    edges: &[f64],
) -> BoundVector {
    let mut maxima = BoundVector::zeros(edges.len() - 1);
    for (cell, functions) in cells {
        let mut search = Search::new(functions, norm);
        let first = edges.partition_point(|&edge| edge <= cell.start).saturating_sub(1);
        let stretches = edges[first..].windows(2).take_while(|ends| ends[0] < cell.end);
        for (maximum, ends) in maxima[first..].iter_mut().zip(stretches) {
            let from = Interval::from(cell.position(ends[0].max(cell.start))).lo.max(-1.0);
            let to = Interval::from(cell.position(ends[1].min(cell.end))).hi.min(1.0);
            search.attained = maximum.get() / CLOSE_ENOUGH;
            *maximum = maximum.max(search.over(from, to, 0));
        }
    }
    maxima
}

struct Search<'a> {
    functions: &'a [TaylorModel],
    norm: SystemNorm,
    /// At least the norm of the polynomials' second derivatives.
    curvature: UpperBound,
    scratch: BoundVector,
    /// About the largest value seen. It only decides when to stop halving.
    attained: f64,
}

/// A position in the cell, and at least the norm there.
#[derive(Clone, Copy)]
struct Sample {
    position: f64,
    norm: UpperBound,
}

impl<'a> Search<'a> {
    fn new(functions: &'a [TaylorModel], norm: SystemNorm) -> Self {
        let curvatures: BoundVector = functions.iter().map(TaylorModel::curvature).collect();
        Self { functions, norm, curvature: norm.upper(&curvatures), scratch: curvatures, attained: 0.0 }
    }

    fn over(&mut self, from: f64, to: f64, halvings: u32) -> UpperBound {
        let from = self.sample(from);
        let to = self.sample(to);
        self.between(from, to, halvings)
    }

    fn sample(&mut self, position: f64) -> Sample {
        checkpoint(100 * self.functions.len());
        for (size, function) in self.scratch.iter_mut().zip(self.functions) {
            *size = function.at(Ball::exact(position)).bound();
        }
        let norm = self.norm.upper(&self.scratch);
        self.attained = highest([self.attained, norm.get()]);
        Sample { position, norm }
    }

    fn between(&mut self, from: Sample, to: Sample, halvings: u32) -> UpperBound {
        let length = UpperBound::difference(to.position, from.position);
        let bound = (from.norm.max(to.norm) + self.curvature * length.chord_gap()).up();
        if bound.get() <= CLOSE_ENOUGH * self.attained + 1e-290 || halvings == MAX_HALVINGS || !bound.is_finite() {
            return bound;
        } else if (halvings + 1).is_multiple_of(HALVINGS_PER_EXPANSION) {
            return self.expanded(from.position, to.position, halvings);
        }
        let middle = self.sample(from.position.midpoint(to.position));
        // The higher half goes first, so that the other can often stop at once.
        let halves = if from.norm >= to.norm { [[from, middle], [middle, to]] } else { [[middle, to], [from, middle]] };
        UpperBound::largest(halves.map(|[from, to]| self.between(from, to, halvings + 1)))
    }

    /// Expands about the stretch, whose own curvature is far below the cell's near a zero of high order.
    fn expanded(&mut self, from: f64, to: f64, halvings: u32) -> UpperBound {
        let Ball { mid, rad } = Interval::new(from, to).into();
        let expand = |function: &TaylorModel| function.substituted(Ball::exact(mid), Ball::exact(rad));
        let local: Vec<TaylorModel> = self.functions.iter().map(expand).collect();
        let mut search = Search { attained: self.attained, ..Search::new(&local, self.norm) };
        let bound = search.over(-1.0, 1.0, halvings + 1);
        self.attained = search.attained;
        bound
    }
}
