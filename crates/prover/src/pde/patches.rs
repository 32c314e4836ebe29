//! Small networks of sines on overlapping patches, blended so that their sum is smooth in space.
//!
//! Each node of a slab has a network for the two elements beside it: a sum of products of sines and cosines of each
//! variable. Across an element, `3σ² - 2σ³` hands over from one node's network to the next, with no slope at either end.

use pinnbound_enclose::{Ball, Bivariate, Interval, Series};
use serde::{Deserialize, Serialize};

use super::rectangle::{Rectangle, is_tiling};
use super::surface::{Slab, Tile, times};
use super::{SPACE, TIME};
use crate::number::Number;

const MOST_MODES: usize = 64;

/// A network for each node of each slab. All places are in the unit square.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Patches {
    /// Along each axis the features are 1, then the sine and cosine of each of so many multiples of an angle.
    pub modes: [usize; 2],
    /// That angle runs from minus this to this across a patch.
    pub angles: [f64; 2],
    /// From the start of time to its end.
    pub slabs: Vec<PatchSlab>,
}

/// The networks for one stretch of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PatchSlab {
    /// Its ends.
    pub time: [f64; 2],
    /// From 0 to 1.
    pub nodes: Vec<f64>,
    /// For each node, a row for each feature of time, with a weight for each feature of space.
    pub weights: Vec<Vec<f64>>,
}

impl Patches {
    /// Along one axis.
    pub fn count_features(&self, axis: usize) -> usize {
        2 * self.modes[axis] + 1
    }

    /// Their slabs, or what is wrong with them.
    pub(super) fn checked_slabs(&self) -> Result<Vec<Slab>, &'static str> {
        let slabs: Vec<Slab> = self.slabs.iter().map(|own| Slab { time: own.time, nodes: own.nodes.clone() }).collect();
        let are_joined = slabs.windows(2).all(|pair| pair[0].time[1] == pair[1].time[0]);
        if !(are_joined && is_tiling(&times(&slabs)) && slabs.iter().all(|slab| is_tiling(&slab.nodes))) {
            return Err("its patches do not come from halving the rectangle");
        } else if self.modes.iter().any(|modes| *modes > MOST_MODES) {
            return Err("its patches have too many features");
        }
        let length = self.count_features(SPACE) * self.count_features(TIME);
        let fits = |own: &PatchSlab| {
            own.weights.len() == own.nodes.len() && own.weights.iter().all(|node| node.len() == length)
        };
        if !self.slabs.iter().all(fits) {
            return Err("the shapes of its weights do not fit its patches");
        }
        let mut numbers = self.slabs.iter().flat_map(|own| own.weights.iter().flatten()).chain(&self.angles);
        if numbers.all(|number| number.is_finite()) { Ok(slabs) } else { Err("a weight is not a finite number") }
    }

    /// Those of a patch with these ends, at `place`.
    pub fn features<N: Number>(&self, axis: usize, [from, to]: [f64; 2], place: &N) -> Vec<N> {
        let per_unit = self.angle_per_unit(axis, to - from);
        let offset = place.minus(&N::exact((from + to) / 2.0));
        let pair = |k: usize| offset.times(&N::constant(per_unit * Interval::point(k as f64))).sin_cos();
        [N::exact(1.0)].into_iter().chain((1..=self.modes[axis]).flat_map(pair)).collect()
    }

    fn angle_per_unit(&self, axis: usize, width: f64) -> Interval {
        Interval::point(2.0 * self.angles[axis]).divided_by(Interval::point(width)).unwrap_or(Interval::WHOLE)
    }

    /// The same features, across an area.
    fn series(&self, axis: usize, [from, to]: [f64; 2], area: Rectangle) -> Vec<Series> {
        let per_unit = self.angle_per_unit(axis, to - from);
        let [offset, radius] = across(area, axis, (from + to) / 2.0).map(|own| own * per_unit);
        let pair = |k: usize| Series::sin_cos(offset * Interval::point(k as f64), radius * Interval::point(k as f64));
        [Series::polynomial(&[Ball::ONE])].into_iter().chain((1..=self.modes[axis]).flat_map(pair)).collect()
    }

    /// A tile's formula on an area. It is that of [`Self::evaluate`], enclosed with all its cancellations.
    pub(super) fn enclose(&self, tile: Tile, area: Rectangle) -> Bivariate {
        let PatchSlab { time, nodes, weights } = &self.slabs[tile.slab];
        let per_unit = Interval::point(1.0 / tile.area.width(SPACE));
        let along = Series::polynomial(&across(area, SPACE, nodes[tile.element]).map(|own| (own * per_unit).into()));
        let square = along.times(&along);
        let powers = [Series::polynomial(&[Ball::ONE]), square.times(&along), square];
        let shares = [[1.0, 2.0, -3.0], [0.0, -2.0, 3.0]].map(|factors| Series::combination(&factors, &powers));
        let sides = [0, 1].map(|side| self.series(SPACE, Self::support(nodes, tile.element + side), area));
        let length = self.count_features(SPACE);
        let pair = |(row, of_time): (usize, Series)| {
            let blended = [0, 1].map(|side| {
                Series::combination(&weights[tile.element + side][row * length..][..length], &sides[side])
                    .times(&shares[side])
            });
            [Series::combination(&[1.0; 2], &blended), of_time]
        };
        Bivariate::sum_of_products(
            &self.series(TIME, *time, area).into_iter().enumerate().map(pair).collect::<Vec<_>>(),
        )
    }

    /// The ends of a node's patch in space.
    pub fn support(nodes: &[f64], node: usize) -> [f64; 2] {
        [nodes[node.saturating_sub(1)], nodes[(node + 1).min(nodes.len() - 1)]]
    }

    /// The shares of the left and the right node on an element.
    pub fn shares<N: Number>([from, to]: [f64; 2], place: &N) -> [N; 2] {
        let along = place.minus(&N::exact(from)).times(&N::exact(1.0 / (to - from)));
        let right = along.times(&along).times(&N::exact(3.0).minus(&along.times(&N::exact(2.0))));
        [N::exact(1.0).minus(&right), right]
    }

    /// A tile's formula.
    pub(super) fn evaluate<N: Number>(&self, tile: Tile, [x, t]: &[N; 2]) -> N {
        let PatchSlab { time, nodes, weights } = &self.slabs[tile.slab];
        let of_time = self.features(TIME, *time, t);
        let network = |node: usize| {
            let of_space = self.features(SPACE, Self::support(nodes, node), x);
            let sums = N::layer(&weights[node], 0.0, &of_space.iter().collect::<Vec<_>>());
            sums.iter().zip(&of_time).fold(N::exact(0.0), |total, (sum, feature)| total.plus(&sum.times(feature)))
        };
        let [left, right] = Self::shares(tile.area.0[SPACE], x);
        left.times(&network(tile.element)).plus(&right.times(&network(tile.element + 1)))
    }
}

/// An area's centre, counted from `origin`, and its half-width.
fn across(area: Rectangle, axis: usize, origin: f64) -> [Interval; 2] {
    let ([from, to], half) = (area.0[axis].map(Interval::point), Interval::point(0.5));
    [(from + to) * half - Interval::point(origin), (to - from) * half]
}
