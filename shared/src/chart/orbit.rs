//! Draws paths through the plane. plotters has neither curves nor clipping, which an orbit needs.

use std::fmt::Write;

use super::Chart;
use super::draw::{Canvas, TINT, fine};
use super::guard::Point;
use super::series::{Series, Shape};

/// Coordinates are held within so many plots of the visible one.
const FAR: f64 = 20.0;
/// From the start of the interval to its end. Each can be seen on white and on black.
const COLOURS: [[f64; 3]; 4] = [[47.0, 111.0, 237.0], [139.0, 92.0, 246.0], [226.0, 62.0, 150.0], [245.0, 140.0, 40.0]];
const SHADES: usize = 24;
/// A tube that is narrower than this many pixels is drawn this wide, so that it can be seen to be there.
const THINNEST_TUBE: f64 = 6.0;

impl Canvas {
    pub(super) fn orbit(&mut self, chart: &Chart, series: &Series) {
        let points: Vec<Point> = series.x.iter().zip(&series.y).map(|(&x, &y)| self.pixel(chart, x, y)).collect();
        let (pen, steps) = (series.pen, points.len().saturating_sub(1));
        let [r, g, b] = pen.ink.1;
        let (opacity, paths) = match &series.shape {
            Shape::Tube(radii) => (TINT, self.tube(chart, series, &points, radii)),
            Shape::Orbit => (pen.opacity, shaded(&points, self.weight(pen))),
            _ => (pen.opacity, format!(r#"<path d="{}"/>"#, curve(&points, 0..steps))),
        };
        let [left, top, right, bottom] = self.plot.map(fine);
        let (width, height) = (right - left, bottom - top);
        let dashes = if pen.dashes.is_empty() { "none" } else { pen.dashes };
        let _ = write!(
            self.body,
            r##"<svg x="{left}" y="{top}" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}"><g class="ink-{}" color="#{r:02x}{g:02x}{b:02x}" opacity="{opacity:.2}" fill="none" stroke="currentColor" stroke-width="{}" stroke-dasharray="{dashes}">{paths}</g></svg>"##,
            pen.ink.0,
            fine(self.weight(pen)),
        );
    }

    /// NaN stays NaN.
    fn pixel(&self, chart: &Chart, x: f64, y: f64) -> Point {
        let [left, top, right, bottom] = self.plot;
        let [x, y] = [chart.x.unit(x), chart.y.unit(y)].map(|along| along.clamp(-FAR, FAR));
        (left + x * (right - left), bottom - y * (bottom - top))
    }

    /// All that a box of the two bounds sweeps over, on its way along the orbit.
    fn tube(&self, chart: &Chart, series: &Series, points: &[Point], [across, up]: &[Vec<f64>; 2]) -> String {
        let corners = |k: usize| {
            let (x, y, across, up) = (series.x[k], series.y[k], *across.get(k)?, *up.get(k)?);
            let corners = [self.pixel(chart, x - across, y + up), self.pixel(chart, x + across, y - up)];
            (x + y + across + up).is_finite().then_some(corners)
        };
        let boxes: Vec<Option<[Point; 2]>> = (0..points.len()).map(corners).collect();
        let is_seen = |[low, high]: [Point; 2]| (high.0 - low.0).max(high.1 - low.1) > THINNEST_TUBE;
        let mut outline = String::new();
        for pair in boxes.windows(2) {
            if let [Some(from), Some(to)] = *pair
                && (is_seen(from) || is_seen(to))
            {
                swept(&mut outline, from, to);
            }
        }
        let bounded =
            |(point, corners): (&Point, &Option<[Point; 2]>)| corners.map_or((f64::NAN, f64::NAN), |_| *point);
        let core: Vec<Point> = points.iter().zip(&boxes).map(bounded).collect();
        let (core, width) = (curve(&core, 0..core.len().saturating_sub(1)), fine(THINNEST_TUBE * (self.em / 13.0)));
        format!(r#"<path stroke-width="{width}" d="{core}"/><path fill="currentColor" stroke="none" d="{outline}"/>"#)
    }
}

/// Adds the convex hull of two boxes, each given by its least and its greatest corner. All turn the same way, so that
/// overlaps do not cancel.
fn swept(outline: &mut String, from: [Point; 2], to: [Point; 2]) {
    let mut letter = 'M';
    // Each corner in turn, with whether the side that leads to it is upright.
    for (right, lower, is_upright) in
        [(false, false, true), (true, false, false), (true, true, true), (false, true, false)]
    {
        let corner = |own: [Point; 2]| (own[usize::from(right)].0, own[usize::from(lower)].1);
        let outward = |(x, y): Point| [if right { x } else { -x }, if lower { y } else { -y }];
        let (a, b) = (corner(from), corner(to));
        let [arriving, leaving] = if is_upright { [0, 1] } else { [1, 0] };
        for axis in [arriving, leaving] {
            let (x, y) = if outward(a)[axis] >= outward(b)[axis] { a } else { b };
            let _ = write!(outline, "{letter}{} {}", fine(x), fine(y));
            letter = ' ';
        }
    }
    outline.push('z');
}

/// In stretches whose colours follow the time, with a dot where it starts.
fn shaded(points: &[Point], weight: f64) -> String {
    let steps = points.len().saturating_sub(1);
    let stretch = |shade: usize| {
        let along = (COLOURS.len() - 1) as f64 * shade as f64 / SHADES as f64;
        let (from, to, share) = (COLOURS[along as usize], COLOURS[along as usize + 1], along.fract());
        let [r, g, b] = [0, 1, 2].map(|k| (from[k] + share * (to[k] - from[k])) as u8);
        let path = curve(points, steps * shade / SHADES..steps * (shade + 1) / SHADES);
        format!(r##"<path stroke="#{r:02x}{g:02x}{b:02x}" d="{path}"/>"##)
    };
    let start = points.first().filter(|(x, y)| (x + y).is_finite());
    let dot =
        start.map(|&(x, y)| format!(r#"<path stroke-width="{}" d="M{} {}h0"/>"#, fine(3.6 * weight), fine(x), fine(y)));
    (0..SHADES).map(stretch).chain(dot).collect()
}

/// Some steps of the Catmull-Rom curve through the points. It breaks where a point is missing.
fn curve(points: &[Point], steps: std::ops::Range<usize>) -> String {
    let at = |k: usize| points.get(k).copied().filter(|(x, y)| (x + y).is_finite());
    let (mut path, mut is_joined) = (String::new(), false);
    for k in steps {
        let Some((from, to)) = at(k).zip(at(k + 1)) else {
            is_joined = false;
            continue;
        };
        if !std::mem::replace(&mut is_joined, true) {
            let _ = write!(path, "M{} {}", fine(from.0), fine(from.1));
        }
        let (before, after) = (at(k.wrapping_sub(1)).unwrap_or(from), at(k + 2).unwrap_or(to));
        let toward =
            |own: Point, tail: Point, head: Point| (own.0 + (head.0 - tail.0) / 6.0, own.1 + (head.1 - tail.1) / 6.0);
        for (letter, (x, y)) in ['C', ' ', ' '].into_iter().zip([toward(from, before, to), toward(to, after, from), to])
        {
            let _ = write!(path, "{letter}{} {}", fine(x), fine(y));
        }
    }
    path
}
