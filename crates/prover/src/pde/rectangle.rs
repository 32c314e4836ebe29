//! Rectangles in the unit square whose sides come from halving it, so that all arithmetic on their corners is exact.

use pinnbound_enclose::{Ball, Interval, Part};

/// No side is halved below this. Soundness depends on it: centres and enlarged ends must be floats.
pub(super) const SHORTEST: f64 = 1.0 / (1_u64 << 46) as f64;

/// Its ends along each axis. A side may have no length, which makes it an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle(pub [[f64; 2]; 2]);

impl Rectangle {
    /// The unit square.
    pub const WHOLE: Self = Self([[0.0, 1.0]; 2]);

    pub(super) fn width(self, axis: usize) -> f64 {
        self.0[axis][1] - self.0[axis][0]
    }

    pub(super) fn centre(self, axis: usize) -> f64 {
        (self.0[axis][0] + self.0[axis][1]) / 2.0
    }

    /// Its area, or an edge's length.
    pub(super) fn measure(self) -> f64 {
        (0..2).map(|axis| self.width(axis)).filter(|width| *width > 0.0).product()
    }

    /// With other ends along one axis.
    pub(super) fn with(mut self, axis: usize, ends: [f64; 2]) -> Self {
        self.0[axis] = ends;
        self
    }

    /// Its lower or upper edge across an axis.
    pub(super) fn edge(self, axis: usize, side: usize) -> Self {
        self.with(axis, [self.0[axis][side]; 2])
    }

    pub(super) fn halves(self, axis: usize) -> Option<[Self; 2]> {
        let ([from, to], centre) = (self.0[axis], self.centre(axis));
        (self.width(axis) > SHORTEST).then(|| [self.with(axis, [from, centre]), self.with(axis, [centre, to])])
    }

    /// What both cover, unless they only touch.
    pub(super) fn overlap(self, other: Self) -> Option<Self> {
        let common = |axis: usize| [self.0[axis][0].max(other.0[axis][0]), self.0[axis][1].min(other.0[axis][1])];
        let both = Self([common(0), common(1)]);
        let is_thin = |axis: usize| both.width(axis) == 0.0 && self.width(axis) > 0.0 && other.width(axis) > 0.0;
        (0..2).all(|axis| both.width(axis) >= 0.0 && !is_thin(axis)).then_some(both)
    }

    /// Where `inner` lies in this one's own square.
    pub(super) fn part(self, inner: Self) -> Part {
        let along = |axis: usize| match self.width(axis) {
            0.0 => [0.0, 1.0],
            width => [2.0 * (inner.centre(axis) - self.centre(axis)) / width, inner.width(axis) / width],
        };
        let [first, second] = [along(0), along(1)];
        Part { offset: [first[0], second[0]], scale: [first[1], second[1]] }
    }

    /// Those of these points that lie inside.
    pub(super) fn clip(self, point: [Interval; 2]) -> [Interval; 2] {
        [0, 1].map(|axis| point[axis].meet(Interval::new(self.0[axis][0], self.0[axis][1])))
    }

    /// Where they lie in this one's own square.
    pub(super) fn position(self, point: [Interval; 2]) -> [Ball; 2] {
        let inside = self.clip(point);
        [0, 1].map(|axis| {
            ((inside[axis] - Interval::point(self.centre(axis))) * Interval::point(2.0 / self.width(axis))).into()
        })
    }
}

/// Whether increasing ends cut the unit interval into stretches that come from halving it.
pub(super) fn is_tiling(ends: &[f64]) -> bool {
    let is_half = |pair: &[f64]| {
        let width = pair[1] - pair[0];
        let is_exact = pair.iter().all(|end| (end / SHORTEST).fract() == 0.0);
        is_exact
            && width >= SHORTEST
            && ((width / SHORTEST) as u64).is_power_of_two()
            && (pair[0] / width).fract() == 0.0
    };
    ends.first() == Some(&0.0) && ends.last() == Some(&1.0) && ends.windows(2).all(is_half)
}

/// The stretches between increasing ends that have a point in common with `[from, to]`.
pub(super) fn touching(ends: &[f64], [from, to]: [f64; 2]) -> std::ops::Range<usize> {
    ends.partition_point(|end| *end < from).saturating_sub(1)
        ..ends.partition_point(|end| *end <= to).min(ends.len() - 1)
}

/// Those that share more than an end with it, if it has a length.
pub(super) fn overlapping(ends: &[f64], [from, to]: [f64; 2]) -> std::ops::Range<usize> {
    if from == to {
        return touching(ends, [from, to]);
    }
    ends.partition_point(|end| *end <= from).saturating_sub(1)
        ..ends.partition_point(|end| *end < to).min(ends.len() - 1)
}

/// So many equal stretches, which must be a power of two.
pub(super) fn equal_parts(count: usize) -> Vec<f64> {
    (0..=count).map(|k| k as f64 / count as f64).collect()
}
