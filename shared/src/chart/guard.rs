//! The guard in front of plotters: whatever the numbers, it yields finite points inside the unit square.
//!
//! Left alone, plotters draws NaN at the start of the axis, where a failure would pass for a tiny error, and bends a
//! line that leaves the range. Here a line breaks where it has no value, and is cut where it crosses an edge.

use super::axis::Axis;

pub(super) type Point = (f64, f64);

/// A line is cut where it is this many heights away, so that the crossing can be computed.
const FAR: f64 = 1e6;
/// The largest ratio across one stroke of a bound on a logarithmic axis. The chord then sags by 0.0005 decades.
const STROKE_RATIO: f64 = 1.1;

pub(super) struct Guard<'a> {
    pub x: &'a Axis,
    pub y: &'a Axis,
    /// Points are thinned to the first, last, lowest and highest in each of this many columns.
    pub columns: f64,
}

impl Guard<'_> {
    /// The visible stretches of a line. What lies under a logarithmic axis runs along its floor.
    pub fn lines(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let outside = |y: f64| y > 1.0 || (y < 0.0 && !self.y.log);
        let mut lines = Vec::new();
        for run in self.runs(points) {
            let inside = run.split(|point| outside(point.1)).filter(|line| !line.is_empty());
            lines.extend(inside.map(clamped));
        }
        lines
    }

    /// The outlines of the region between two lines, wherever both have values.
    pub fn regions(&self, lower: &[Point], upper: &[Point]) -> Vec<Vec<Point>> {
        let pairs: Vec<_> = lower.iter().zip(upper).collect();
        let outline = |stretch: &[(&Point, &Point)]| {
            let (lower, upper): (Vec<_>, Vec<_>) = stretch.iter().map(|(lower, upper)| (**lower, **upper)).unzip();
            let mut outline = self.runs(&upper).concat();
            outline.extend(self.runs(&lower).concat().iter().rev());
            clamped(&outline)
        };
        let stretches = pairs.split(|(lower, upper)| !(lower.1.is_finite() && upper.1.is_finite()));
        stretches.filter(|stretch| stretch.len() > 1).map(outline).collect()
    }

    /// Adds points to a bound, which is straight between its points and so bulges upward on a logarithmic axis.
    pub fn bulged(&self, points: &[Point]) -> Vec<Point> {
        if !self.y.log {
            return points.to_vec();
        }
        let [floor, top] = self.y.range.map(|power| 10_f64.powf(power));
        let mut bulged = points[..points.len().min(1)].to_vec();
        for pair in points.windows(2) {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            if y0.is_finite() && y1.is_finite() {
                let (from, to) = (y0.max(floor).min(top).ln(), y1.max(floor).min(top).ln());
                // A stroke narrower than a column cannot be seen to sag.
                let width = (self.x.unit(x1) - self.x.unit(x0)) * self.columns;
                let strokes = if width < 0.5 { 0 } else { ((to - from).abs() / STROKE_RATIO.ln()).min(64.0) as u32 };
                for stroke in (0..=strokes).filter(|_| strokes > 0) {
                    let y = (from + (to - from) * f64::from(stroke) / f64::from(strokes)).exp();
                    bulged.push((x0 + (x1 - x0) * ((y - y0) / (y1 - y0)).clamp(0.0, 1.0), y));
                }
            }
            bulged.push(pair[1]);
        }
        bulged
    }

    /// The unbroken stretches in unit coordinates, thinned, with a point wherever they cross the top or bottom.
    fn runs(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let unit = |&(x, y): &Point| {
            let y = if y.is_finite() { self.y.unit(y).clamp(-FAR, FAR) } else { f64::NAN };
            (self.x.unit(x).clamp(0.0, 1.0), y)
        };
        let points: Vec<_> = points.iter().map(unit).collect();
        let runs = points.split(|(x, y)| x.is_nan() || y.is_nan()).filter(|run| !run.is_empty());
        runs.map(|run| with_crossings(&self.thinned(run))).collect()
    }

    fn thinned(&self, run: &[Point]) -> Vec<Point> {
        let column = |point: &Point| (point.0 * self.columns) as u32;
        let mut kept = Vec::new();
        for points in run.chunk_by(|a, b| column(a) == column(b)) {
            let (mut lowest, mut highest) = (0, 0);
            for (index, point) in points.iter().enumerate() {
                lowest = if point.1 < points[lowest].1 { index } else { lowest };
                highest = if point.1 > points[highest].1 { index } else { highest };
            }
            kept.extend([0, lowest.min(highest), lowest.max(highest), points.len() - 1].map(|index| points[index]));
        }
        kept.dedup();
        kept
    }
}

fn with_crossings(run: &[Point]) -> Vec<Point> {
    let mut crossed = vec![run[0]];
    for pair in run.windows(2) {
        let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
        for edge in if y0 < y1 { [0.0, 1.0] } else { [1.0, 0.0] } {
            if y0.min(y1) < edge && edge < y0.max(y1) {
                crossed.push((x0 + (x1 - x0) * (edge - y0) / (y1 - y0), edge));
            }
        }
        crossed.push(pair[1]);
    }
    crossed
}

fn clamped(points: &[Point]) -> Vec<Point> {
    points.iter().map(|&(x, y)| (x, y.clamp(0.0, 1.0))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guarded<T>(y: Axis, apply: impl FnOnce(Guard) -> T) -> T {
        apply(Guard { x: &Axis::linear("", [0.0, 1.0]), y: &y, columns: 100.0 })
    }

    #[test]
    fn a_line_breaks_where_it_has_no_value() {
        let points = [(0.0, 0.5), (0.25, 0.5), (0.5, f64::NAN), (0.75, f64::INFINITY), (1.0, 0.5)];
        let lines = guarded(Axis::linear("", [0.0, 1.0]), |guard| guard.lines(&points));
        assert_eq!(lines, [vec![(0.0, 0.5), (0.25, 0.5)], vec![(1.0, 0.5)]]);
    }

    #[test]
    fn a_line_is_cut_at_the_edge_and_not_bent() {
        let lines = guarded(Axis::linear("", [0.0, 1.0]), |guard| guard.lines(&[(0.0, 0.0), (0.5, 2.0), (1.0, 0.0)]));
        assert_eq!(lines, [[(0.0, 0.0), (0.25, 1.0)], [(0.75, 1.0), (1.0, 0.0)]]);
    }

    #[test]
    fn thinning_keeps_a_lone_peak() {
        let points: Vec<_> = (0..100_000).map(|k| (f64::from(k) / 1e5, if k == 31_415 { 0.9 } else { 0.1 })).collect();
        let lines = guarded(Axis::linear("", [0.0, 1.0]), |guard| guard.lines(&points));
        assert!(lines[0].len() <= 400 && lines[0].contains(&(0.31415, 0.9)));
    }

    #[test]
    fn a_bound_does_not_sag_on_a_logarithmic_axis() {
        let axis = Axis::log("", [-2.0, 1.0]);
        let guard = Guard { x: &Axis::linear("", [0.0, 1.0]), y: &axis, columns: 2000.0 };
        let lines = guard.lines(&guard.bulged(&[(0.0, 0.0), (1.0, 1.0)]));
        for pair in lines[0].windows(2) {
            let (x, y) = ((pair[0].0 + pair[1].0) / 2.0, (pair[0].1 + pair[1].1) / 2.0);
            assert!(y > axis.unit(x) - 2e-4, "the line passes {y} at {x}");
        }
    }
}
