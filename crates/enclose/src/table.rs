//! Straight lines through a table of points, found by bisection, so that a long table costs no more than a short one.

use crate::function::Fault;
use crate::interval::Interval;
use crate::jet::{Jet, Switching};

/// Across more kinks than this, only the range is kept.
const MOST_KINKS: usize = 2;

/// A function that is a line between each two points, and keeps its last value beyond them.
#[derive(Debug)]
pub struct Table {
    points: Vec<Interval>,
    values: Vec<Interval>,
    /// Before each point, and after the last.
    slopes: Vec<Interval>,
}

impl Table {
    /// From enclosures of each point and its value. `None` unless there are points, and they are known to increase.
    pub fn new(rows: &[[Interval; 2]]) -> Option<Self> {
        rows.first()?;
        let mut slopes = vec![Interval::ZERO];
        for pair in rows.windows(2) {
            let ([from, first], [to, second]) = (pair[0], pair[1]);
            slopes.push((second - first).divided_by(to - from).filter(|_| from.hi < to.lo)?);
        }
        slopes.push(Interval::ZERO);
        Some(Self {
            points: rows.iter().map(|row| row[0]).collect(),
            values: rows.iter().map(|row| row[1]).collect(),
            slopes,
        })
    }

    /// The composition with `x`. It fails where `x` may reach past the enclosures of the outermost points.
    ///
    /// It is the line that leads to the first point in reach, plus a ramp `Δslope · max(x - point, 0)` for each of those.
    pub fn apply(&self, x: &Jet, switching: Switching) -> Result<Jet, Fault> {
        let range = x.range();
        let first = self.points.partition_point(|point| point.hi < range.lo);
        let end = self.points.partition_point(|point| point.lo <= range.hi);
        let whole = self.points[0].hull(self.points[self.points.len() - 1]);
        if range.lo < whole.lo || range.hi > whole.hi {
            return Err(Fault::OutsideTable);
        } else if end - first > MOST_KINKS {
            let around = &self.values[first.saturating_sub(1)..(end + 1).min(self.values.len())];
            let hull = around.iter().fold(around[0], |hull, &value| hull.hull(value));
            return if x.is_constant() { Jet::constant(hull) } else { Jet::rough(hull) };
        }
        // Past the last point, that one's ramp levels the last line off.
        let first = first.min(self.points.len() - 1);
        let past = |k: usize| x.minus(&Jet::constant(self.points[k])?);
        let mut sum =
            past(first)?.times(&Jet::constant(self.slopes[first])?)?.plus(&Jet::constant(self.values[first])?)?;
        for k in first..end {
            let ramp = past(k)?.max(&Jet::constant(Interval::ZERO)?, switching)?;
            sum = sum.plus(&ramp.times(&Jet::constant(self.slopes[k + 1] - self.slopes[k])?)?)?;
        }
        Ok(sum)
    }

    /// For training and drawing; no proof uses this.
    pub fn float(&self, x: f64) -> f64 {
        let next = self.points.partition_point(|point| point.mid() < x);
        let near = next.min(self.points.len() - 1);
        self.values[near].mid() + self.slopes[next].mid() * (x - self.points[near].mid())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taylor_model::Cell;

    #[test]
    fn holds_the_lines_on_cells_with_any_number_of_kinks() {
        // Everything here is exact in floats.
        let rows = [[0.0, 1.0], [1.0, 3.0], [2.0, -1.0], [4.0, 0.0], [5.0, 8.0]];
        let table = Table::new(&rows.map(|row| row.map(Interval::point))).unwrap();
        let value = |t: f64| {
            let [[a, u], [b, v]] = *rows.array_windows().find(|[_, next]| t <= next[0]).unwrap();
            u + (v - u) * (t - a) / (b - a)
        };
        let quarters = |k: i32| f64::from(k) / 4.0;
        for (from, to) in (0..20).flat_map(|from| (from + 1..=20).map(move |to| (from, to))) {
            let cell = Cell::between(quarters(from), quarters(to));
            let jet = table.apply(&Jet::time(cell, 4), Switching::Exact).unwrap();
            let holds_kink = rows.iter().any(|row| cell.start < row[0] && row[0] < cell.end);
            assert!(!(holds_kink && jet.is_smooth()));
            for t in (from..=to).map(quarters) {
                assert!(Interval::from(jet.taylor_model().at(cell.position(t))).contains(value(t)));
                assert_eq!(table.float(t), value(t));
            }
        }
        assert_eq!(
            table.apply(&Jet::time(Cell::between(5.0, 6.0), 4), Switching::Exact).err(),
            Some(Fault::OutsideTable)
        );
        assert!(Table::new(&[[Interval::ONE; 2]; 2]).is_none());
    }
}
