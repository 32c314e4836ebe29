//! A guess at the state along the whole interval, in plain floats. It proves nothing.

use pinnbound_enclose::Cell;

/// A polynomial for each row of the state, on each of some cells that follow each other.
#[derive(Clone, Debug)]
pub struct Path {
    pub(crate) cells: Vec<Cell>,
    /// As `[cell][row][power]`, in the cell's variable.
    pub(crate) rows: Vec<Vec<Vec<f64>>>,
}

impl Path {
    /// Where two cells meet, the later one gives it.
    pub fn state_at(&self, t: f64) -> Vec<f64> {
        let index = self.cells[1..].partition_point(|cell| cell.start <= t);
        self.state_on(index, t)
    }

    /// The ends of its cells, which are shorter where it changes faster.
    pub fn edges(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().map(|cell| cell.start).chain(self.cells.last().map(|cell| cell.end))
    }

    /// About the largest magnitude of each row.
    pub fn magnitudes(&self) -> Vec<f64> {
        let on_cell = |row: &[f64]| [-1.0, 0.0, 1.0].map(|s| evaluate(row, s).abs());
        let of_row = |row: usize| self.rows.iter().flat_map(|rows| on_cell(&rows[row])).fold(0.0, f64::max);
        (0..self.rows[0].len()).map(of_row).collect()
    }

    pub(crate) fn state_on(&self, cell: usize, t: f64) -> Vec<f64> {
        let s = self.cells[cell].position(t).mid;
        self.rows[cell].iter().map(|row| evaluate(row, s)).collect()
    }
}

pub(crate) fn evaluate(coefficients: &[f64], s: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * s + coefficient)
}
