//! A piecewise polynomial that is smooth in space whatever its coefficients are.
//!
//! Along an axis, each node has a value and a slope, which Hermite's cubics take on, and each element has nine bubbles,
//! which vanish with their slopes at its ends. The coefficients are floats that are meant exactly.

use std::sync::LazyLock;

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, Bivariate, Interval, Polynomial};

use super::model::Model;
use super::rectangle::{Rectangle, is_tiling};
use super::surface::{Slab, Surface, Tile, times};
use super::{SPACE, TIME};

/// The functions on one element: value and slope of the left node, the bubbles, value and slope of the right node.
pub(super) const SHAPES: usize = 13;
/// The coefficients that each further element adds.
pub(super) const STRIDE: usize = SHAPES - 2;

/// Each function's coefficients in the element's own variable `s`, with `|s| ≤ 1`. All are exact.
pub(super) static POWERS: LazyLock<[[f64; SHAPES]; SHAPES]> = LazyLock::new(|| {
    let mut powers = [[0.0; SHAPES]; SHAPES];
    let cubics = [
        (0, [2.0, -3.0, 0.0, 1.0]),
        (1, [1.0, -1.0, -1.0, 1.0]),
        (STRIDE, [2.0, 3.0, 0.0, -1.0]),
        (STRIDE + 1, [-1.0, -1.0, 1.0, 1.0]),
    ];
    for (shape, cubic) in cubics {
        powers[shape][..4].copy_from_slice(&cubic.map(|coefficient| coefficient / 4.0));
    }
    // (1 - s²)² times Chebyshev's polynomials.
    powers[2][..5].copy_from_slice(&[1.0, 0.0, -2.0, 0.0, 1.0]);
    powers[3][1..6].copy_from_slice(&[1.0, 0.0, -2.0, 0.0, 1.0]);
    for shape in 4..STRIDE {
        powers[shape] =
            std::array::from_fn(|k| if k > 0 { 2.0 * powers[shape - 1][k - 1] } else { 0.0 } - powers[shape - 2][k]);
    }
    powers
});

/// A slope is per unit of the whole interval, so its function is multiplied by the element's half-width.
pub(super) fn shape_scale(shape: usize, half_width: f64) -> f64 {
    if shape % STRIDE == 1 { half_width } else { 1.0 }
}

pub(super) struct Spline {
    slabs: Vec<Slab>,
    /// For each tile of each slab, the function and its four derivatives.
    tiles: Vec<Vec<[Polynomial; 5]>>,
    is_periodic: bool,
    is_smooth_in_time: bool,
}

impl Spline {
    /// From each slab's coefficients: one row for each function of space, which holds a polynomial in the slab's own time.
    pub fn by_slabs(model: &Model, slabs: Vec<Slab>, rows: &[Vec<Vec<f64>>]) -> Option<Self> {
        let exact = |row: &Vec<f64>| row.iter().copied().map(Ball::exact).collect();
        let is_periodic = rows.iter().all(|own| own[..2] == own[own.len() - 2..]);
        Self::new(model, slabs, |slab| rows[slab].iter().map(exact).collect()).map(|own| Self { is_periodic, ..own })
    }

    /// From one row for each function of space, with one coefficient for each such function along the other axis.
    pub fn tensor(model: &Model, nodes: &[Vec<f64>; 2], rows: &[Vec<f64>]) -> Option<Self> {
        let slabs: Vec<Slab> =
            nodes[TIME].windows(2).map(|ends| Slab { time: [ends[0], ends[1]], nodes: nodes[SPACE].clone() }).collect();
        let of_slab = |slab: usize| {
            let half_width = (nodes[TIME][slab + 1] - nodes[TIME][slab]) / 2.0;
            rows.iter().map(|row| expanded(|shape| Ball::exact(row[STRIDE * slab + shape]), half_width)).collect()
        };
        Self::new(model, slabs, of_slab).map(|own| Self { is_smooth_in_time: true, ..own })
    }

    fn new(model: &Model, slabs: Vec<Slab>, rows_of: impl Fn(usize) -> Vec<Vec<Ball>>) -> Option<Self> {
        let is_whole = is_tiling(&times(&slabs)) && slabs.windows(2).all(|pair| pair[0].time[1] == pair[1].time[0]);
        let mut spline = Self { slabs, tiles: Vec::new(), is_periodic: false, is_smooth_in_time: false };
        for slab in 0..spline.slabs.len() {
            let rows = rows_of(slab);
            let nodes = &spline.slabs[slab].nodes;
            // Elements of different degrees in time would disagree at the node that they share.
            let is_ragged = rows.iter().any(|row| row.len() != rows[0].len());
            if !is_whole || is_ragged || !is_tiling(nodes) || rows.len() != STRIDE * (nodes.len() - 1) + 2 {
                return None;
            }
            let tiles = spline
                .tiles(slab)
                .into_iter()
                .map(|tile| polynomials(model, &rows[STRIDE * tile.element..], tile.area))
                .collect();
            spline.tiles.push(tiles);
        }
        Some(spline)
    }

    /// Contains the values of a tile's formula at those of these points that lie in it.
    pub fn at(&self, tile: Tile, point: [Interval; 2]) -> Ball {
        self.tiles[tile.slab][tile.element][0].at(tile.area.position(point))
    }
}

/// The coefficients of the powers, from those of the element's functions.
fn expanded(coefficient: impl Fn(usize) -> Ball, half_width: f64) -> Vec<Ball> {
    let term =
        |shape: usize, k: usize| (coefficient(shape), Ball::exact(POWERS[shape][k] * shape_scale(shape, half_width)));
    (0..SHAPES)
        .map(|k| Ball::dot((0..SHAPES).filter(|&shape| POWERS[shape][k] != 0.0).map(|shape| term(shape, k))))
        .collect()
}

fn polynomials(model: &Model, rows: &[Vec<Ball>], area: Rectangle) -> [Polynomial; 5] {
    checkpoint(20_000);
    let by_time: Vec<Vec<Ball>> =
        (0..rows[0].len()).map(|j| expanded(|shape| rows[shape][j], area.width(SPACE) / 2.0)).collect();
    let value: Vec<Vec<Ball>> = (0..SHAPES).map(|i| by_time.iter().map(|column| column[i]).collect()).collect();
    let [per_x, per_t] =
        [SPACE, TIME].map(|axis| Ball::exact(2.0 / area.width(axis)) / Ball::from(model.lengths[axis]));
    let in_space = |rows: &[Vec<Ball>]| -> Vec<Vec<Ball>> {
        (1..rows.len()).map(|i| rows[i].iter().map(|&own| own * i as f64 * per_x).collect()).collect()
    };
    let in_time = |rows: &[Vec<Ball>]| -> Vec<Vec<Ball>> {
        rows.iter().map(|row| (1..row.len()).map(|j| row[j] * j as f64 * per_t).collect()).collect()
    };
    let [x, t] = [in_space(&value), in_time(&value)];
    [&value, &x, &in_space(&x), &t, &in_time(&t)].map(|rows| Polynomial::new(rows))
}

impl Surface for Spline {
    fn slabs(&self) -> &[Slab] {
        &self.slabs
    }

    fn value(&self, _: &Model, tile: Tile, area: Rectangle) -> Bivariate {
        self.tiles[tile.slab][tile.element][0].restricted(tile.area.part(area))
    }

    fn derivatives(&self, _: &Model, tile: Tile, area: Rectangle) -> [Bivariate; 5] {
        self.tiles[tile.slab][tile.element].each_ref().map(|own| own.restricted(tile.area.part(area)))
    }

    fn is_periodic(&self) -> bool {
        self.is_periodic
    }

    fn is_smooth_in_time(&self) -> bool {
        self.is_smooth_in_time
    }

    fn cost(&self) -> usize {
        30_000
    }
}
