//! What the proofs need of an approximate solution, be it a network or a classical one.

use pinnbound_enclose::{Bivariate, Interval};

use super::model::Model;
use super::rectangle::{Rectangle, touching};

/// A stretch of time, cut into tiles.
#[derive(Clone, Debug, PartialEq)]
pub struct Slab {
    /// Its ends in the unit interval.
    pub time: [f64; 2],
    /// The ends of its tiles in space, from 0 to 1.
    pub nodes: Vec<f64>,
}

/// A rectangle on which one formula holds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tile {
    pub slab: usize,
    pub element: usize,
    pub area: Rectangle,
}

/// A function on the unit square. Within a slab, it and its slope in space are continuous. It may jump between slabs.
pub(super) trait Surface {
    fn slabs(&self) -> &[Slab];

    /// A tile's formula on a part of that tile.
    fn value(&self, model: &Model, tile: Tile, area: Rectangle) -> Bivariate;

    /// The same with its derivatives, in the order of [`derivative`](super::derivative). If they are finite, it is analytic there.
    fn derivatives(&self, model: &Model, tile: Tile, area: Rectangle) -> [Bivariate; 5];

    /// Whether it and its slope are the same at both ends of space, by its very construction.
    fn is_periodic(&self) -> bool {
        false
    }

    /// Whether it and its slope in time are continuous between slabs too, likewise.
    fn is_smooth_in_time(&self) -> bool {
        self.slabs().len() == 1
    }

    /// About how many multiply-adds one evaluation takes.
    fn cost(&self) -> usize;

    /// Of one slab.
    fn tiles(&self, slab: usize) -> Vec<Tile> {
        let Slab { time, nodes } = &self.slabs()[slab];
        let tile =
            |(element, ends): (usize, &[f64])| Tile { slab, element, area: Rectangle([[ends[0], ends[1]], *time]) };
        nodes.windows(2).enumerate().map(tile).collect()
    }

    /// Those that have a point in common with a rectangle, whose corners may be any floats.
    fn touching(&self, [x, t]: [Interval; 2]) -> Vec<Tile> {
        let slabs = self.slabs();
        let first = slabs.partition_point(|slab| slab.time[1] < t.lo);
        let mut tiles = Vec::new();
        for (slab, Slab { time, nodes }) in
            slabs.iter().enumerate().skip(first).take_while(|(_, slab)| slab.time[0] <= t.hi)
        {
            let tile =
                |element: usize| Tile { slab, element, area: Rectangle([[nodes[element], nodes[element + 1]], *time]) };
            tiles.extend(touching(nodes, [x.lo, x.hi]).map(tile));
        }
        tiles
    }

    /// The tile of a slab that lies at one end of space.
    fn at_end(&self, slab: usize, side: usize) -> Tile {
        let tiles = self.tiles(slab);
        tiles[side * (tiles.len() - 1)]
    }
}

/// The ends of the slabs.
pub(super) fn times(slabs: &[Slab]) -> Vec<f64> {
    slabs.iter().take(1).map(|slab| slab.time[0]).chain(slabs.iter().map(|slab| slab.time[1])).collect()
}
