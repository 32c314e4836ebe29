//! Lays a chart out and writes its SVG: plotters draws the marks, and the text is set around them.

use std::fmt::Write;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::Chart;
use super::guard::{Guard, Point};
use super::series::{Ink, Pen, Series, Shape};
use crate::verdict::Rounding;

/// plotters rounds to whole units, so everything is drawn this much larger and scaled down.
const FINE: f64 = 10.0;
const FONT: &str = "Inter, 'Helvetica Neue', Arial, sans-serif";
const CURVES: &str = r#"<g class="curves">"#;
const HALO: &str = r##" font-weight="600" stroke="#fff" stroke-width="50" paint-order="stroke""##;
pub(super) const TINT: f64 = 0.15;

/// A chart at one size.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Drawing {
    /// The picture, as one SVG element.
    pub svg: String,
    /// The left, top, right and bottom of the plot, in pixels.
    pub plot: [f64; 4],
}

impl Drawing {
    /// The SVG up to its group of class `curves`, which mostly stays the same through a run, and that group's content.
    pub fn layers(&self) -> (&str, &str) {
        let (axes, rest) = self.svg.split_once(CURVES).unwrap_or_default();
        (axes, rest.strip_suffix("</g></g></svg>").unwrap_or(rest))
    }
}

impl Chart {
    /// The chart with its legend and axes, to go under a heading in a page.
    pub fn draw(&self, width: f64, height: f64) -> Drawing {
        let mut canvas = Canvas::new(width, height);
        canvas.chart(self, 0.0);
        Drawing { plot: canvas.plot, svg: canvas.finish(false) }
    }

    /// A file of its own: titled, with its problem, and on white.
    pub fn file(&self, width: f64, height: f64) -> String {
        let mut canvas = Canvas::new(width, height);
        canvas.titled(self, &self.caption);
        canvas.finish(true)
    }

    /// All of its marks and no text, on white, to stand beside a link.
    pub fn poster(&self, width: f64, height: f64) -> String {
        let mut canvas = Canvas::new(width, height);
        let margin = canvas.height / 20.0;
        canvas.plot = [margin, margin, canvas.width - margin, canvas.height - margin];
        canvas.em = canvas.height / 20.0;
        self.map.iter().for_each(|map| canvas.map(map));
        self.series.iter().for_each(|series| canvas.series(self, series));
        canvas.finish(true)
    }

    /// The curves alone, as a small picture.
    pub fn sketch(&self, width: f64, height: f64) -> String {
        let mut canvas = Canvas::new(width, height);
        self.map.iter().for_each(|map| canvas.map(map));
        let is_curve =
            |series: &&Series| matches!(series.shape, Shape::Line | Shape::Orbit) && series.pen.dashes.is_empty();
        for series in self.series.iter().filter(is_curve) {
            canvas.series(self, series);
        }
        canvas.finish(false)
    }
}

/// Charts in two columns under the problem and the verdict.
pub(super) fn sheet(problem: &str, verdict: &str, charts: &[Chart]) -> String {
    let (width, height, margin) = (640.0, 400.0, 24.0);
    let statements: Vec<_> = problem.lines().filter(|line| !line.starts_with("exact ")).collect();
    let lines = [(wrapped(&statements.join(";  "), 150, 3), Ink::MUTED), (wrapped(verdict, 150, 4), Ink::TEXT)];
    let top = margin + 22.0 * lines.iter().map(|(lines, _)| lines.len()).sum::<usize>() as f64;
    let mut sheet = Canvas::new(2.0 * (width + margin), top + margin + height * charts.len().div_ceil(2) as f64);
    sheet.em = 15.0;
    for (row, (line, ink)) in
        lines.iter().flat_map(|(lines, ink)| lines.iter().map(move |line| (line, ink))).enumerate()
    {
        sheet.text(line, (margin + 8.0, margin + 22.0 * row as f64), "start", *ink, "");
    }
    for (index, chart) in charts.iter().enumerate() {
        let mut canvas = Canvas::new(width, height);
        canvas.titled(chart, "");
        let (x, y) = (margin + width * (index % 2) as f64, top + height * (index / 2) as f64);
        let _ = write!(sheet.body, r#"<g transform="translate({} {})">{}</g>"#, fine(x), fine(y), canvas.group());
    }
    sheet.finish(true)
}

pub(super) struct Canvas {
    pub width: f64,
    height: f64,
    /// The size of the text, which grows with the chart so that a projected one can be read.
    pub em: f64,
    pub plot: [f64; 4],
    pub body: String,
}

impl Canvas {
    fn new(width: f64, height: f64) -> Self {
        let side = |length: f64| if length.is_finite() { length.clamp(100.0, 8000.0) } else { 100.0 };
        let (width, height) = (side(width), side(height));
        let em = (width / 39.0).min(height / 24.0).clamp(11.5, 20.0);
        Self { width, height, em, plot: [2.0, 2.0, width - 2.0, height - 2.0], body: String::new() }
    }

    fn group(&self) -> String {
        format!(r#"<g font-size="{}">{}</g>"#, fine(self.em), self.body)
    }

    fn finish(self, on_white: bool) -> String {
        let (width, height) = (self.width as u32, self.height as u32);
        let paper = if on_white { r##"<rect width="100%" height="100%" fill="#fff"/>"## } else { "" };
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" class="chart" width="{width}" height="{height}" viewBox="0 0 {} {}" font-family="{FONT}" stroke-linejoin="round" stroke-linecap="round">{paper}{}</svg>"#,
            fine(self.width),
            fine(self.height),
            self.group()
        )
    }

    fn titled(&mut self, chart: &Chart, caption: &str) {
        self.text(&chart.title, (0.5 * self.em, 1.3 * self.em), "start", Ink::TEXT, r#" font-weight="bold""#);
        let mut top = 2.2 * self.em;
        for line in wrapped(caption, (self.width / (0.45 * self.em)) as usize, 3).iter().filter(|line| !line.is_empty())
        {
            self.text(
                line,
                (0.5 * self.em, top + 0.3 * self.em),
                "start",
                Ink::MUTED,
                &format!(r#" font-size="{}""#, fine(0.8 * self.em)),
            );
            top += 1.1 * self.em;
        }
        self.chart(chart, top);
    }

    fn chart(&mut self, chart: &Chart, top: f64) {
        let em = self.em;
        let longest_tag = chart.series.iter().map(|series| series.tag.chars().count().min(8)).max().unwrap_or(0);
        let right = self.width - em * (0.62 * longest_tag as f64 + 0.5).max(1.4);
        let bottom = self.height - 2.9 * em;
        let top = self.legend(chart, top).min(bottom - 2.0 * em);
        self.plot = [4.7 * em, top, right.max(5.7 * em), bottom];
        self.axes(chart);
        self.body.push_str(CURVES);
        chart.map.iter().for_each(|map| self.map(map));
        let along = |x: f64| chart.x.unit(x).clamp(0.0, 1.0);
        let upright = |x: f64, height: f64| vec![(along(x), 0.0), (along(x), height)];
        let joints: Vec<_> = chart.joints.iter().map(|&x| upright(x, 0.4 * em / (bottom - top))).collect();
        self.marks(Ink::MUTED.pen(1.0).faint(0.7), &joints, false);
        if let Some(x) = chart.marker {
            let opacity = if chart.map.is_some() { 1.0 } else { 0.45 };
            self.marks(Ink::TEXT.pen(1.2).faint(opacity), &[upright(x, 1.0)], false);
        }
        chart.series.iter().for_each(|series| self.series(chart, series));
        if let Some(window) = chart.window {
            self.window(window.map(along));
        }
        chart.unproven.iter().for_each(|stretch| self.unproven(stretch.map(along)));
        self.tags(chart);
        self.body.push_str("</g>");
    }

    fn axes(&mut self, chart: &Chart) {
        let (em, [left, top, right, bottom]) = (self.em, self.plot);
        let x = chart.x.ticks(((right - left) / (4.2 * em)) as usize);
        let y = chart.y.ticks(((bottom - top) / ((if chart.y.log { 1.6 } else { 2.0 }) * em)) as usize);
        let mut grid: Vec<_> = x.marks.iter().map(|mark| vec![(mark.0, 0.0), (mark.0, 1.0)]).collect();
        grid.extend(y.marks.iter().map(|mark| vec![(0.0, mark.0), (1.0, mark.0)]));
        if chart.map.is_none() {
            self.marks(Ink::GRID.pen(1.0), &grid, false);
        }
        self.marks(Ink::MUTED.pen(1.0).faint(0.6), &[vec![(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)]], false);
        for (along, text) in &x.marks {
            self.text(text, (left + along * (right - left), bottom + em), "middle", Ink::MUTED, "");
        }
        for (along, text) in &y.marks {
            let text = match chart.y.log {
                true => format!(r#"10<tspan dy="-0.5em" font-size="78%">{text}</tspan>"#),
                false => text.clone(),
            };
            self.markup(&text, (left - 0.45 * em, bottom - along * (bottom - top)), "end", Ink::MUTED, "");
        }
        self.text(&x.label, ((left + right) / 2.0, bottom + 2.2 * em), "middle", Ink::MUTED, "");
        let is_too_long = 0.5 * em * y.label.chars().count() as f64 > bottom - top;
        let label = if is_too_long { y.label.replace(", in units of", " in") } else { y.label };
        self.text(&label, (-(top + bottom) / 2.0, 0.75 * em), "middle", Ink::MUTED, r#" transform="rotate(-90)""#);
    }

    /// Dims what lies outside the stretch that is being trained on, and marks that stretch along the x axis.
    fn window(&mut self, [from, to]: [f64; 2]) {
        let [left, _, right, bottom] = self.plot;
        let ink = Ink::UNKNOWNS[0];
        self.marks(Ink::MUTED.pen(1.0).faint(0.12), &[block(0.0, from, 1.0), block(to, 1.0, 1.0)], true);
        let edges = [from, to].into_iter().filter(|x| 0.0 < *x && *x < 1.0);
        self.marks(ink.pen(1.6), &edges.map(|x| vec![(x, 0.0), (x, 1.0)]).collect::<Vec<_>>(), false);
        self.marks(ink.pen(4.0), &[vec![(from, 0.0), (to, 0.0)]], false);
        let x = (left + (from + to) / 2.0 * (right - left)).min(right - 4.0 * self.em).max(left + 4.0 * self.em);
        self.text("training window", (x, bottom - 0.9 * self.em), "middle", ink, HALO);
    }

    /// Hatches a stretch of the x axis.
    fn unproven(&mut self, [from, to]: [f64; 2]) {
        let [left, top, right, bottom] = self.plot;
        let (slant, gap) = ((bottom - top) / (right - left), 12.0 / (right - left));
        let stroke = |k: u32| {
            let foot = from - slant + f64::from(k) * gap;
            [foot.max(from), (foot + slant).min(to)].map(|x| (x, (x - foot) / slant)).to_vec()
        };
        let strokes: Vec<_> = (0..((to - from + slant) / gap).ceil() as u32).map(stroke).collect();
        self.marks(Ink::MUTED.pen(1.0).faint(0.22), &strokes, false);
        self.marks(Ink::MUTED.pen(1.2), &[from, to].map(|x| vec![(x, 0.0), (x, 1.0)]), false);
        let x = (left + (from + to) / 2.0 * (right - left)).min(right - 2.5 * self.em).max(left + 2.5 * self.em);
        self.text("unproven", (x, top + self.em), "middle", Ink::TEXT, HALO);
    }

    fn series(&mut self, chart: &Chart, series: &Series) {
        let guard = Guard { x: &chart.x, y: &chart.y, columns: self.plot[2] - self.plot[0] };
        let along = |values: &[f64]| series.x.iter().copied().zip(values.iter().copied()).collect::<Vec<Point>>();
        let line = match series.shape {
            Shape::Hidden => return,
            Shape::Pieces => return self.pieces(chart, series.pen),
            Shape::Orbit | Shape::PlainOrbit | Shape::Tube(_) => return self.orbit(chart, series),
            Shape::Trail => along(&series.y),
            Shape::Stairs | Shape::Bars => {
                series.x.windows(2).zip(&series.y).flat_map(|(x, &y)| [(x[0], y), (x[1], y)]).collect()
            }
            _ if series.rounding == Rounding::Up => guard.bulged(&along(&series.y)),
            _ => along(&series.y),
        };
        match &series.shape {
            Shape::Band(lower) => {
                let lower = along(lower);
                self.marks(series.pen.faint(TINT), &guard.regions(&lower, &line), true);
                self.marks(series.pen.faint(0.7), &[guard.lines(&lower), guard.lines(&line)].concat(), false);
                return;
            }
            Shape::Area | Shape::Bars => {
                let floor: Vec<_> = line.iter().map(|point| (point.0, 0.0)).collect();
                let tint = if series.shape == Shape::Bars { 3.0 * TINT } else { 0.7 * TINT };
                self.marks(series.pen.faint(tint), &guard.regions(&floor, &line), true);
            }
            _ => {}
        }
        self.marks(series.pen, &guard.lines(&line), false);
    }

    fn pieces(&mut self, chart: &Chart, pen: Pen) {
        // Stripes of a pixel or two would only shimmer.
        if (chart.joints.len() as f64) < (self.plot[2] - self.plot[0]) / 5.0 {
            let edges: Vec<_> = chart.joints.iter().map(|&x| chart.x.unit(x).clamp(0.0, 1.0)).chain([1.0]).collect();
            let stripes: Vec<_> = edges.chunks_exact(2).map(|ends| block(ends[0], ends[1], 1.0)).collect();
            self.marks(pen.faint(0.09), &stripes, true);
        }
    }

    /// Names curves at their right ends, moved apart where they would collide.
    fn tags(&mut self, chart: &Chart) {
        let (em, [_, top, right, bottom]) = (self.em, self.plot);
        let end = |series: &Series| series.y.iter().rfind(|y| y.is_finite()).map_or(0.0, |&y| chart.y.unit(y));
        let tagged = chart.series.iter().filter(|series| !series.tag.is_empty());
        let mut tags: Vec<_> =
            tagged.map(|series| (bottom - end(series).clamp(0.0, 1.0) * (bottom - top), series)).collect();
        let mut previous = f64::MIN;
        while let Some(highest) = (0..tags.len()).min_by(|&a, &b| tags[a].0.total_cmp(&tags[b].0)) {
            let (y, series) = tags.swap_remove(highest);
            previous = y.min(bottom - em * tags.len() as f64).max(previous + em);
            self.text(&series.tag, (right + 0.35 * em, previous), "start", series.pen.ink, r#" font-weight="600""#);
        }
    }

    pub(super) fn weight(&self, pen: Pen) -> f64 {
        pen.width * (self.em / 13.0).max(1.0)
    }

    /// Has plotters draw lines or regions, given in the unit square, into the plot.
    pub(super) fn marks(&mut self, pen: Pen, shapes: &[Vec<Point>], filled: bool) {
        let [left, top, right, bottom] = self.plot.map(fine);
        let [red, green, blue] = pen.ink.1;
        let weight = self.weight(pen);
        let style = RGBColor(red, green, blue).stroke_width(fine(weight) as u32);
        let mut svg = String::new();
        {
            let size = (fine(self.width) as u32, fine(self.height) as u32);
            let coordinates =
                Cartesian2d::<RangedCoordf64, RangedCoordf64>::new(0.0..1.0, 0.0..1.0, (left..right, bottom..top));
            let area = SVGBackend::with_string(&mut svg, size).into_drawing_area().apply_coord_spec(coordinates);
            for shape in shapes {
                // Drawing into a string cannot fail.
                let _ = match shape[..] {
                    _ if filled => area.draw(&Polygon::new(shape.clone(), style.filled())),
                    [point] => area.draw(&Circle::new(point, fine(weight + 1.0), style.filled())),
                    _ => area.draw(&PathElement::new(shape.clone(), style)),
                };
            }
        }
        let marks = svg.split_once('\n').map_or("", |(_, rest)| rest.trim_end().trim_end_matches("</svg>"));
        if !marks.is_empty() {
            let dashes = if pen.dashes.is_empty() { "none" } else { pen.dashes };
            let (class, opacity) = (pen.ink.0, pen.opacity);
            let _ = write!(
                self.body,
                r#"<g class="ink-{class}" opacity="{opacity:.2}" stroke-dasharray="{dashes}">{marks}</g>"#
            );
        }
    }

    pub(super) fn text(&mut self, text: &str, at: Point, anchor: &str, ink: Ink, attributes: &str) {
        let printable: String =
            text.chars().filter(|&c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')).collect();
        let escaped = printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        self.markup(&escaped, at, anchor, ink, attributes);
    }

    /// `y` is the middle of the line.
    fn markup(&mut self, markup: &str, (x, y): Point, anchor: &str, Ink(class, [r, g, b]): Ink, attributes: &str) {
        let (x, y) = (fine(x), fine(y + 0.35 * self.em));
        let _ = write!(
            self.body,
            r##"<text class="ink-{class}" x="{x}" y="{y}" text-anchor="{anchor}" fill="#{r:02x}{g:02x}{b:02x}"{attributes}>{markup}</text>"##
        );
    }
}

pub(super) fn block(from: f64, to: f64, height: f64) -> Vec<Point> {
    vec![(from, 0.0), (from, height), (to, height), (to, 0.0)]
}

pub(super) fn fine(pixels: f64) -> i32 {
    (pixels * FINE).round() as i32
}

/// At most `most` lines of about `width` characters.
fn wrapped(text: &str, width: usize, most: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split_inclusive(' ') {
        let last = lines.len() - 1;
        if lines[last].chars().count() + word.chars().count() <= width {
            lines[last].push_str(word);
        } else if lines.len() < most {
            lines.push(word.chars().take(width).collect());
        } else {
            lines[last].push('…');
            break;
        }
    }
    lines
}
