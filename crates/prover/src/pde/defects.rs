//! Bounds on all that a function leaves over: its residual, its mismatch in each condition, and its jumps between slabs.

use std::sync::Arc;

use pinnbound_enclose::{Bivariate, Interval, UpperBound};

use super::cover::{Goal, Piece, cover};
use super::model::{Condition, Model};
use super::rectangle::{Rectangle, overlapping};
use super::surface::{Surface, Tile};
use super::table::Table;
use super::{SPACE, TIME, derivative};

/// The models of an [`interior`] piece: the residual, the function, its slope, and the residual's partial derivatives by
/// `u`, `u_x` and `u_xx`.
pub(super) const RESIDUAL: usize = 0;
pub(super) const VALUE: usize = 1;
const SLOPE: usize = 2;
const PARTIALS: usize = 3;

pub(super) struct Defects {
    pub residual: Table,
    /// One for each row of the residual's table.
    pub steps: Vec<Step>,
    /// Of Poisson's equation: the mismatch on the last edge.
    pub finish: UpperBound,
}

/// What belongs to one row.
#[derive(Clone, Default)]
pub(super) struct Step {
    /// For each column, the mismatch or jump in the value and in its rate as the row begins. Empty where there is none.
    pub start: [Vec<UpperBound>; 2],
    /// The mismatch at each end. For periodic ends, the gap in the value and that in the slope.
    pub ends: [UpperBound; 2],
    /// For each column, the ranges of the residual's partial derivatives by `u`, `u_x` and `u_xx`.
    pub partials: Vec<Option<[Interval; 3]>>,
    /// Of a nonlinear equation: the ranges of the function and its slope over the whole row.
    pub state: Option<[Interval; 2]>,
}

/// Pieces that cover one slab.
pub(super) fn interior(model: &Model, surface: &dyn Surface, slab: usize, goal: Goal) -> Vec<Piece<Tile>> {
    let evaluate = |tile: Tile, area: Rectangle| {
        let own = surface.derivatives(model, tile, area);
        let mut outputs = model.on(&model.linearised, area, &own);
        // The theorems need every derivative, even one whose coefficient vanishes on this cell.
        if !own.iter().chain(&outputs).all(Bivariate::is_finite) {
            outputs[0] = outputs[0].plus(&Bivariate::unknown());
        }
        let [value, slope, ..] = own;
        let mut models = vec![outputs.remove(0), value, slope];
        models.extend(outputs.into_iter().take(3));
        models
    };
    cover(surface.tiles(slab).into_iter().map(|tile| (tile, tile.area)), goal, evaluate)
}

/// `weights[0] u + weights[1] ∂u` on a part of an edge.
pub(super) fn trace(
    model: &Model,
    surface: &dyn Surface,
    tile: Tile,
    edge: Rectangle,
    axis: usize,
    weights: [Interval; 2],
) -> Bivariate {
    if weights == [Interval::ONE, Interval::ZERO] {
        return surface.value(model, tile, edge);
    }
    let own = surface.derivatives(model, tile, edge);
    own[0]
        .times(&Bivariate::constant(weights[0]))
        .plus(&own[derivative(axis, 1)].times(&Bivariate::constant(weights[1])))
}

/// The weights of the value alone, or of the slope.
pub(super) fn of_order(order: usize) -> [Interval; 2] {
    if order == 0 { [Interval::ONE, Interval::ZERO] } else { [Interval::ZERO, Interval::ONE] }
}

/// Each pair of tiles that meet where a slab begins, the earlier one first, and the edge between them.
pub(super) fn seams(surface: &dyn Surface, slab: usize) -> Vec<([Tile; 2], Rectangle)> {
    let earlier = surface.tiles(slab - 1);
    let pairs = |later: Tile| {
        let meeting = &earlier[overlapping(&surface.slabs()[slab - 1].nodes, later.area.0[SPACE])];
        meeting
            .iter()
            .filter_map(move |own| Some(([*own, later], own.area.edge(TIME, 1).overlap(later.area.edge(TIME, 0))?)))
    };
    surface.tiles(slab).into_iter().flat_map(pairs).collect()
}

/// Gathers the defects of a function, slab by slab, on a grid whose rows do not cross its slabs.
pub(super) struct Collector<'a> {
    model: &'a Model,
    surface: &'a dyn Surface,
    defects: Defects,
}

impl<'a> Collector<'a> {
    pub fn new(
        model: &'a Model,
        surface: &'a dyn Surface,
        times: Vec<f64>,
        nodes: impl Fn(usize) -> Arc<[f64]>,
    ) -> Self {
        let residual = Table::zero(times, nodes);
        let steps = residual
            .rows
            .iter()
            .map(|row| Step { partials: vec![None; row.bounds.len()], ..Step::default() })
            .collect();
        Self { model, surface, defects: Defects { residual, steps, finish: UpperBound::ZERO } }
    }

    /// Every slab must have been added.
    pub fn finish(self) -> Defects {
        self.defects
    }

    /// `pieces` are the slab's [`interior`]. The goals are for the edges' values, and for their slopes along each axis.
    pub fn add(&mut self, slab: usize, pieces: &[Piece<Tile>], goal: impl Fn(Option<usize>) -> Goal) {
        pieces.iter().for_each(|piece| self.add_interior(piece));
        let (model, surface) = (self.model, self.surface);
        let goal = |axis: usize, is_on_value: bool| goal((!is_on_value).then_some(axis));
        for condition in &model.conditions {
            let pieces = self.mismatch(slab, condition, goal(condition.axis, condition.is_on_value()));
            match (condition.axis, condition.side) {
                (SPACE, side) => self.add_end(side, &pieces),
                (_, 0) => self.add_start(usize::from(!condition.is_on_value()), &pieces),
                _ => {
                    self.defects.finish =
                        UpperBound::largest(pieces.iter().map(|piece| piece.models[0].bound())).max(self.defects.finish)
                }
            }
        }
        for order in (0..2).filter(|_| model.is_periodic && !surface.is_periodic()) {
            self.add_end(order, &gaps(model, surface, slab, order, goal(SPACE, order == 0)));
        }
        for order in (0..model.time_order().max(1)).filter(|_| slab > 0 && !surface.is_smooth_in_time()) {
            let jump = |tiles: [Tile; 2], edge: Rectangle| {
                let [before, after] = tiles.map(|tile| trace(model, surface, tile, edge, TIME, of_order(order)));
                vec![after.minus(&before)]
            };
            self.add_start(order, &cover(seams(surface, slab), goal(TIME, order == 0), jump));
        }
    }

    fn mismatch(&self, slab: usize, condition: &Condition, goal: Goal) -> Vec<Piece<Tile>> {
        let Self { model, surface, .. } = *self;
        let edges =
            surface.tiles(slab).into_iter().filter_map(|tile| Some((tile, tile.area.overlap(condition.edge())?)));
        let evaluate = |tile: Tile, edge: Rectangle| {
            let own = trace(model, surface, tile, edge, condition.axis, condition.weights);
            vec![own.minus(&model.on(&condition.data, edge, &[])[0])]
        };
        cover(edges, goal, evaluate)
    }

    fn add_interior(&mut self, Piece { area, models, .. }: &Piece<Tile>) {
        let Defects { residual, steps, .. } = &mut self.defects;
        for ([row, column], common) in residual.overlaps(*area) {
            let range = |index: usize| models[index].restricted(area.part(common)).range();
            let bound = &mut residual.rows[row].bounds[column];
            *bound = bound.max(range(RESIDUAL).bound());
            widen(&mut steps[row].partials[column], [0, 1, 2].map(|k| range(PARTIALS + k)));
            if self.model.curvature.is_some() {
                widen(&mut steps[row].state, [range(VALUE), range(SLOPE)]);
            }
        }
    }

    fn add_end<Tag>(&mut self, index: usize, pieces: &[Piece<Tag>]) {
        for (row, bound) in along_time(&self.defects.residual.times, pieces) {
            let end = &mut self.defects.steps[row].ends[index];
            *end = end.max(bound);
        }
    }

    fn add_start<Tag>(&mut self, order: usize, pieces: &[Piece<Tag>]) {
        let Defects { residual, steps, .. } = &mut self.defects;
        for Piece { area, models, .. } in pieces {
            let row = residual.times.partition_point(|time| *time < area.0[TIME][0]);
            let start = &mut steps[row].start[order];
            start.resize(residual.rows[row].bounds.len(), UpperBound::ZERO);
            for ([_, column], common) in residual.overlaps(*area).into_iter().filter(|([own, _], _)| *own == row) {
                start[column] = start[column].max(models[0].restricted(area.part(common)).bound());
            }
        }
    }
}

/// The value or the slope at the upper end of space, minus that at the lower, over one slab.
pub(super) fn gaps(model: &Model, surface: &dyn Surface, slab: usize, order: usize, goal: Goal) -> Vec<Piece<()>> {
    let tiles = [0, 1].map(|side| surface.at_end(slab, side));
    let gap = |(), edge: Rectangle| {
        let [lower, upper] = [0, 1]
            .map(|side| trace(model, surface, tiles[side], edge.with(SPACE, [side as f64; 2]), SPACE, of_order(order)));
        vec![upper.minus(&lower)]
    };
    cover([((), tiles[0].area.edge(SPACE, 0))], goal, gap)
}

/// For pieces of an end of space: each row that one of them overlaps, with its bound there.
pub(super) fn along_time<Tag>(times: &[f64], pieces: &[Piece<Tag>]) -> Vec<(usize, UpperBound)> {
    let of_piece = |Piece { area, models, .. }: &Piece<Tag>| {
        let on_row = |row: usize| {
            let common = area.overlap(area.with(TIME, [times[row], times[row + 1]]))?;
            Some((row, models[0].restricted(area.part(common)).bound()))
        };
        overlapping(times, area.0[TIME]).filter_map(on_row).collect::<Vec<_>>()
    };
    pieces.iter().flat_map(of_piece).collect()
}

fn widen<const COUNT: usize>(ranges: &mut Option<[Interval; COUNT]>, more: [Interval; COUNT]) {
    *ranges = Some(ranges.map_or(more, |own| std::array::from_fn(|k| own[k].hull(more[k]))));
}
