//! The legend: a key for each series, set in rows above the plot.

use super::Chart;
use super::draw::{Canvas, TINT, block};
use super::series::{Ink, Series, Shape};

impl Canvas {
    /// Sets the keys from `top` down, and says where the plot may start.
    pub(super) fn legend(&mut self, chart: &Chart, top: f64) -> f64 {
        let em = self.em;
        // A chart with a title above its legend is a file, which may be shown in a wider font than the page's.
        let stretch = if top > 0.0 { 1.15 } else { 1.0 };
        let (mut x, mut y) = (0.5 * em, top + 0.75 * em);
        chart.map.iter().for_each(|map| self.colour_bar(map, y));
        for series in chart.series.iter().filter(|series| !series.key.is_empty() && series.shape != Shape::Hidden) {
            let width = em * (2.1 + stretch * text_width(&series.key));
            if x + width > self.width && x > em {
                (x, y) = (0.5 * em, y + 1.35 * em);
            }
            self.plot = [x, y - 0.4 * em, x + 1.7 * em, y + 0.4 * em];
            self.swatch(series);
            let leaves = chart.y.log && series.y.iter().any(|&y| y.is_finite() && y > 10_f64.powf(chart.y.range[1]));
            // The arrow goes in the gap, so that the keys stay put from frame to frame.
            let key = format!("{}{}", series.key, if leaves { "↑" } else { "" });
            self.text(&key, (x + 2.1 * em, y), "start", Ink::TEXT, "");
            x += width + em;
        }
        y + 1.5 * em
    }

    fn swatch(&mut self, Series { shape, pen, .. }: &Series) {
        let (tints, heights) = match shape {
            Shape::Tube(_) => (vec![block(0.0, 1.0, 0.9)], vec![]),
            Shape::Band(_) | Shape::Bars => (vec![block(0.0, 1.0, 0.9)], vec![0.0, 0.9]),
            Shape::Area => (vec![block(0.0, 1.0, 0.9)], vec![0.9]),
            Shape::Pieces => (vec![block(0.1, 0.4, 1.0), block(0.7, 1.0, 1.0)], vec![]),
            _ => (vec![], vec![0.5]),
        };
        self.marks(pen.faint(1.4 * TINT), &tints, true);
        self.marks(*pen, &heights.into_iter().map(|y| vec![(0.0, y), (1.0, y)]).collect::<Vec<_>>(), false);
    }
}

/// About how many ems the text takes in a sans-serif font.
fn text_width(text: &str) -> f64 {
    let width = |c| match c {
        ' ' | ',' | ':' | 'i' | 'l' | 'j' => 0.27,
        'f' | 'r' | 't' => 0.37,
        'm' | 'w' => 0.85,
        '0'..='9' | '=' | '±' => 0.65,
        _ => 0.58,
    };
    text.chars().map(width).sum()
}
