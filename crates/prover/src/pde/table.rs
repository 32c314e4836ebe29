//! An upper bound that is constant on each cell of a grid, whose columns may change from row to row.

use std::sync::Arc;

use pinnbound_enclose::{Bivariate, Interval, UpperBound};

use super::rectangle::{Rectangle, overlapping, touching};

/// Each bound holds on its cell with the cell's border.
#[derive(Clone, Debug)]
pub struct Table {
    /// One more than the rows.
    pub(super) times: Vec<f64>,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub nodes: Arc<[f64]>,
    pub bounds: Vec<UpperBound>,
}

impl Row {
    pub fn largest(&self) -> UpperBound {
        UpperBound::largest(self.bounds.iter().copied())
    }

    /// Each cell's width, and its bound.
    pub fn cells(&self) -> impl Iterator<Item = (f64, UpperBound)> {
        self.nodes.windows(2).map(|ends| ends[1] - ends[0]).zip(self.bounds.iter().copied())
    }
}

impl Table {
    /// Zero everywhere.
    pub(super) fn zero(times: Vec<f64>, nodes: impl Fn(usize) -> Arc<[f64]>) -> Self {
        let row = |nodes: Arc<[f64]>| Row { bounds: vec![UpperBound::ZERO; nodes.len() - 1], nodes };
        Self { rows: (0..times.len() - 1).map(nodes).map(row).collect(), times }
    }

    pub(super) fn area(&self, row: usize, column: usize) -> Rectangle {
        let nodes = &self.rows[row].nodes;
        Rectangle([[nodes[column], nodes[column + 1]], [self.times[row], self.times[row + 1]]])
    }

    /// The row and column of each cell that overlaps `area`, and what they have in common.
    pub(super) fn overlaps(&self, area: Rectangle) -> Vec<([usize; 2], Rectangle)> {
        let columns = |row: usize| overlapping(&self.rows[row].nodes, area.0[0]).map(move |column| [row, column]);
        let common = |[row, column]: [usize; 2]| Some(([row, column], self.area(row, column).overlap(area)?));
        overlapping(&self.times, area.0[1]).flat_map(columns).filter_map(common).collect()
    }

    /// Raises the bounds to those of a model on `area`, plus `extra`.
    pub(super) fn cover(&mut self, area: Rectangle, model: &Bivariate, extra: UpperBound) {
        for ([row, column], common) in self.overlaps(area) {
            let bound = &mut self.rows[row].bounds[column];
            *bound = bound.max((model.restricted(area.part(common)).bound() + extra).up());
        }
    }

    /// With each bound changed, given its row and column.
    pub(super) fn map(&self, mut change: impl FnMut([usize; 2], UpperBound) -> UpperBound) -> Self {
        let mut changed = self.clone();
        for (row, own) in changed.rows.iter_mut().enumerate() {
            own.bounds.iter_mut().enumerate().for_each(|(column, bound)| *bound = change([row, column], *bound));
        }
        changed
    }

    /// The better of two bounds on the same grid.
    pub(super) fn min(&self, other: &Self) -> Self {
        self.map(|[row, column], bound| bound.min(other.rows[row].bounds[column]))
    }

    /// Holds for these places and times in the unit square.
    pub fn over(&self, [x, t]: [Interval; 2]) -> UpperBound {
        let of_row = |row: &Row| UpperBound::largest(row.bounds[touching(&row.nodes, [x.lo, x.hi])].iter().copied());
        UpperBound::largest(self.rows[touching(&self.times, [t.lo, t.hi])].iter().map(of_row))
    }

    /// Holds everywhere.
    pub fn peak(&self) -> UpperBound {
        UpperBound::largest(self.rows.iter().map(Row::largest))
    }

    /// The place in the unit interval at which the bound is largest at this time.
    pub fn place_of_peak(&self, t: f64) -> f64 {
        let row = touching(&self.times, [t, t]).start;
        let bounds = &self.rows[row].bounds;
        let column = (0..bounds.len()).max_by(|&a, &b| bounds[a].get().total_cmp(&bounds[b].get())).unwrap_or(0);
        self.area(row, column).centre(0)
    }

    /// The start of the first row that has no finite bound.
    pub(super) fn first_gap(&self) -> Option<f64> {
        self.rows.iter().position(|row| !row.largest().is_finite()).map(|row| self.times[row])
    }

    /// Each column's largest bound over each of so many equal stretches of time. All rows must have the same columns.
    pub(super) fn by_slabs(&self, count: usize) -> Self {
        let mut coarse = self.clone();
        for slab in 0..count {
            let rows = overlapping(&self.times, [slab, slab + 1].map(|end| end as f64 / count as f64));
            for column in 0..self.rows[0].bounds.len() {
                let largest = UpperBound::largest(self.rows[rows.clone()].iter().map(|row| row.bounds[column]));
                coarse.rows[rows.clone()]
                    .iter_mut()
                    .for_each(|row| row.bounds[column] = row.bounds[column].max(largest));
            }
        }
        coarse
    }
}
