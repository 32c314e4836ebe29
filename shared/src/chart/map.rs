//! A heat map, drawn as filled contours: each level adds a tint to those below it, so it suits a page of any colour.

use std::fmt::Write;

use super::draw::{Canvas, fine};
use super::guard::Point;
use super::scales::Extent;
use super::series::Ink;
use crate::verdict::{Rounding, to_digits};

/// Tints on each side of the middle.
const LEVELS: u32 = 10;
/// The opacity of all of them together.
const DEEPEST: f64 = 0.92;

/// Values on equally spaced points that fill the plot.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Map {
    /// Column by column, from the bottom left. The middle of `range` is 0, and its ends are −1 and 1.
    shades: Vec<f64>,
    rows: usize,
    range: [f64; 2],
    /// For what lies above the middle.
    ink: Ink,
    /// The levels lie at this power of equal steps. Above 1, small values show beside a narrow peak.
    pub power: i32,
}

impl Map {
    /// The middle is zero, unless the values lie further from it than from each other.
    pub fn new(values: Vec<f64>, rows: usize, ink: Ink) -> Self {
        let Extent(low, high) = Extent::of(values.iter().copied());
        let is_far_from_zero = low < high && low.max(-high) > high - low;
        let middle = if is_far_from_zero { low / 2.0 + high / 2.0 } else { 0.0 };
        let reach = (high - middle).max(middle - low);
        let reach = if reach > 0.0 { reach } else { 1.0 };
        let shades = values.iter().map(|value| (value - middle) / reach).collect();
        Self { shades, rows, range: [middle - reach, middle + reach], ink, power: 1 }
    }

    /// Enough to tell the ends of the range apart.
    fn digits(&self) -> usize {
        let [low, high] = self.range;
        ((high.abs() / (high - low)).log10().ceil() as usize).min(15) + 2
    }
}

impl Canvas {
    pub(super) fn map(&mut self, map: &Map) {
        for (sign, ink) in [(1.0, map.ink), (-1.0, Ink::UNKNOWNS[0])] {
            for level in 0..LEVELS {
                let [before, threshold] = [0.0, 0.5].map(|part| (f64::from(level) + part) / f64::from(LEVELS));
                // Over the tints below it, this makes the opacity grow in equal steps.
                let opacity = DEEPEST / f64::from(LEVELS) / (1.0 - DEEPEST * before);
                self.region(map, &|shade| sign * shade - threshold.powi(map.power), ink, opacity);
            }
        }
        // Without this, a place that has no value would pass for one in the middle of the range.
        self.region(map, &|shade| if shade.is_finite() { -1.0 } else { 1.0 }, Ink::MUTED, 0.6);
    }

    /// The colours' scale, with the value at each end. `y` is the middle of its line.
    pub(super) fn colour_bar(&mut self, map: &Map, y: f64) {
        let (em, centre) = (self.em, self.width / 2.0 + 1.6 * self.em);
        self.plot = [centre - 4.0 * em, y - 0.35 * em, centre + 4.0 * em, y + 0.35 * em];
        self.map(&Map { shades: vec![-1.0, -1.0, 1.0, 1.0], rows: 2, ..*map });
        let [low, high] = map.range.map(|end| to_digits(end, map.digits(), Rounding::Nearest));
        self.text(&low, (centre - 4.4 * em, y), "end", Ink::TEXT, "");
        self.text(&high, (centre + 4.4 * em, y), "start", Ink::TEXT, "");
    }

    /// Tints the part of the plot on which `height` of the shade is positive. It is one path, so that it has no seams.
    fn region(&mut self, map: &Map, height: &dyn Fn(f64) -> f64, Ink(class, [r, g, b]): Ink, opacity: f64) {
        let [left, top, right, bottom] = self.plot;
        let heights: Vec<f64> = map.shades.iter().map(|&shade| height(shade)).collect();
        let (rows, columns) = (map.rows.max(1), heights.len() / map.rows.max(1));
        let mut path = String::new();
        for column in 1..columns {
            let sides = [&heights[(column - 1) * rows..][..rows], &heights[column * rows..][..rows]];
            for outline in outlines(sides) {
                for (index, (across, row)) in outline.into_iter().enumerate() {
                    let x = left + (right - left) * ((column - 1) as f64 + across) / (columns - 1) as f64;
                    let y = bottom - (bottom - top) * row / (rows - 1) as f64;
                    let _ = write!(path, "{}{} {}", if index == 0 { 'M' } else { ' ' }, fine(x), fine(y));
                }
            }
        }
        if !path.is_empty() {
            let _ = write!(
                self.body,
                r##"<path class="tint ink-{class}" fill="#{r:02x}{g:02x}{b:02x}" fill-opacity="{opacity:.3}" d="{path}"/>"##
            );
        }
    }
}

/// Where the heights are positive in the strip between two columns, by marching squares. A point is its way across the
/// strip, and its row. Cells that lie wholly inside are joined.
fn outlines(sides: [&[f64]; 2]) -> Vec<Vec<Point>> {
    let is_inside = |row: usize| sides.iter().all(|side| side.get(row).is_some_and(|height| *height > 0.0));
    let mut outlines = Vec::new();
    let mut row = 0;
    while row + 1 < sides[0].len() {
        let mut end = row + 1;
        while is_inside(row) && is_inside(end) && is_inside(end + 1) {
            end += 1;
        }
        let corners = [(0, row), (1, row), (1, end), (0, end)];
        let corners = corners.map(|(side, row)| (side as f64, row as f64, sides[side][row]));
        let mut outline = Vec::new();
        for (index, &(x, y, height)) in corners.iter().enumerate() {
            let (next_x, next_y, next_height) = corners[(index + 1) % corners.len()];
            if height > 0.0 {
                outline.push((x, y));
            }
            let share = height / (height - next_height);
            if (height > 0.0) != (next_height > 0.0) && share.is_finite() {
                outline.push((x + share * (next_x - x), y + share * (next_y - y)));
            }
        }
        if !outline.is_empty() {
            outlines.push(outline);
        }
        row = end;
    }
    outlines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_region_ends_where_the_heights_cross_zero() {
        let side = [1.0, 1.0, 1.0, -3.0, -1.0];
        let whole = vec![(0.0, 0.0), (1.0, 0.0), (1.0, 2.0), (0.0, 2.0)];
        let cut = vec![(0.0, 2.0), (1.0, 2.0), (1.0, 2.25), (0.0, 2.25)];
        assert_eq!(outlines([&side, &side]), [whole, cut]);
    }

    #[test]
    fn the_scale_is_centred_on_zero_unless_the_values_lie_far_from_it() {
        let range = |values: &[f64]| Map::new(values.to_vec(), 1, Ink::ERROR).range;
        assert_eq!(range(&[0.5, 2.0, f64::NAN]), [-2.0, 2.0]);
        assert_eq!(range(&[-302.0, -300.0]), [-302.0, -300.0]);
        assert_eq!([range(&[0.0]), range(&[f64::NAN])], [[-1.0, 1.0]; 2]);
    }
}
