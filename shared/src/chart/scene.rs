//! What each chart shows of a frame. No bound is handed on for any place that its proof does not cover.

use super::Chart;
use super::axis::Axis;
use super::scales::{Extent, Scales};
use super::series::{Ink, Pen, Series, Shape};
use crate::frame::{Analysis, Bound, Curve, Frame, Outcome, Shares, Training};
use crate::verdict::Rounding;

/// More curves than this are drawn thin, without bands or names, until one unknown is picked.
const MOST_NAMED: usize = 8;

/// The charts of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The network's solution, inside its band.
    Solution,
    /// The residual and its maxima.
    Residual,
    /// The error and its bounds.
    Error,
    /// The peaks from frame to frame.
    History,
}

impl Kind {
    /// In the order in which the page shows them.
    pub const ALL: [Self; 4] = [Self::Solution, Self::Residual, Self::Error, Self::History];

    /// The chart's heading.
    pub fn title(self) -> &'static str {
        match self {
            Self::Solution => "Solution",
            Self::Residual => "Residual",
            Self::Error => "Error and bounds",
            Self::History => "Progress",
        }
    }
}

/// One frame of a run, and the choices that decide how it is drawn.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Scene<'a> {
    pub(super) analysis: &'a Analysis,
    pub(super) frames: &'a [Frame],
    pub(super) index: usize,
    scales: &'a Scales,
    /// The bound to stress; otherwise the frame's finest.
    pub chosen: Option<&'a Bound>,
    /// The one unknown to show; otherwise all.
    pub unknown: Option<usize>,
    /// The epochs that the run is to reach, so that the axis need not grow.
    pub epochs: u32,
    /// Whether this is the run's result, on which the axes may close in.
    pub settled: bool,
    /// What came with this frame, in a run of Gauss-Newton.
    pub training: Option<Training>,
    /// Another run, drawn in grey behind this one.
    pub pinned: Option<&'a Scene<'a>>,
}

impl<'a> Scene<'a> {
    /// `None` if there is no frame `index`.
    pub fn new(analysis: &'a Analysis, frames: &'a [Frame], index: usize, scales: &'a Scales) -> Option<Self> {
        let scene = Self {
            analysis,
            frames,
            index,
            scales,
            chosen: None,
            unknown: None,
            epochs: 0,
            settled: false,
            training: None,
            pinned: None,
        };
        (index < frames.len()).then_some(scene)
    }

    /// One of this scene's charts.
    pub fn chart(&self, kind: Kind) -> Chart {
        // Refining and Gauss-Newton fall through so many decades that a result would be a sliver on the run's axes.
        let falls_far = self.frame().round > 0 || self.training.is_some();
        let close_up = self.settled && falls_far && kind != Kind::History;
        let scales = if close_up { Scales::of(&self.frames[self.index..=self.index]) } else { self.scales.clone() };
        let scales = self.pinned.map(|pinned| scales.with(pinned.scales)).unwrap_or(scales);
        let (y, series) = match kind {
            Kind::Solution => (Axis::linear(self.solution_label(), scales.solution(self.unknown)), self.solution()),
            Kind::Residual => (Axis::log("|residual|", scales.residual()), self.residual()),
            Kind::Error => (Axis::log("|error|", scales.error()), self.error()),
            Kind::History => return self.history(scales.history()),
        };
        let mut chart = self.over_time(kind.title(), y);
        chart.series = self.pinned.map_or(vec![], |pinned| pinned.ghost(kind));
        chart.series.extend(series);
        chart.window = self.window();
        chart.joints.clone_from(&self.frame().joints);
        if kind == Kind::Solution && !chart.joints.is_empty() {
            let key = format!("{} pieces", chart.joints.len() + 1);
            chart.series.push(Series::new("", Shape::Pieces, Ink::MUTED.pen(1.0), &[], &[]).keyed(key));
        }
        chart.stops = self.frame().t.iter().map(|&t| (t, None)).collect();
        chart
    }

    /// What each subinterval adds to the bound at one time.
    pub fn shares(&self, shares: &Shares) -> Chart {
        let tallest = Extent::of(shares.shares.iter().copied()).1;
        let top = if tallest > 0.0 { tallest * 1.1 } else { 1.0 };
        let mut chart = self.over_time("Shares of the bound", Axis::linear("share", [0.0, top]));
        let name = format!("added to the {} at the marked {}", self.word("bound"), self.analysis.variable);
        chart.series = vec![Series::new(name, Shape::Bars, self.ink().pen(1.0), &shares.edges, &shares.shares)];
        chart.stops = shares.edges.windows(2).map(|edges| (edges[0] / 2.0 + edges[1] / 2.0, None)).collect();
        chart.marker = Some(shares.t);
        chart
    }

    pub(super) fn frame(&self) -> &'a Frame {
        &self.frames[self.index]
    }

    fn window(&self) -> Option<[f64; 2]> {
        self.training?.window
    }

    fn over_time(&self, title: &str, y: Axis) -> Chart {
        let [start, end] = self.analysis.interval;
        let other = self.pinned.map_or([start, end], |pinned| pinned.analysis.interval);
        let x = Axis::linear(&self.analysis.variable, [start.min(other[0]), end.max(other[1])]);
        let mut chart = Chart::new(title, x, y);
        chart.unproven = match self.frame().verdict.outcome {
            Outcome::Proven | Outcome::Sampled => vec![],
            Outcome::Partial { from, until, .. } => vec![[start, from], [until, end]],
            Outcome::NotProven { .. } => vec![[start, end]],
        };
        chart.unproven.retain(|stretch| stretch[0] < stretch[1]);
        chart
    }

    fn solution_label(&self) -> &str {
        match (&self.frame().solution[..], self.unknown) {
            ([only], _) => &only.name,
            (all, Some(index)) if index < all.len() => &all[index].name,
            _ => "unknowns",
        }
    }

    fn solution(&self) -> Vec<Series> {
        let frame = self.frame();
        let mut parts = Vec::new();
        for (index, trace) in frame.solution.iter().enumerate() {
            match &trace.im {
                _ if self.unknown.is_some_and(|only| only != index) => {}
                Some(im) => parts.extend([
                    (index, format!("Re {}", trace.name), &trace.re, &trace.exact_re),
                    (index, format!("Im {}", trace.name), im, &trace.exact_im),
                ]),
                None => parts.push((index, trace.name.clone(), &trace.re, &trace.exact_re)),
            }
        }
        let (count, mut lines, mut bands) = (parts.len(), Vec::new(), Vec::new());
        for (place, (index, name, values, exact)) in parts.into_iter().enumerate() {
            let ink = Ink::UNKNOWNS[place % Ink::UNKNOWNS.len()];
            let once = |key: &str| if place == 0 { key.to_owned() } else { String::new() };
            if count > MOST_NAMED {
                let line = Series::new(name, Shape::Line, ink.pen(1.0), &frame.t, values);
                lines.push(line.keyed(once(&format!("network, {count} curves"))));
                continue;
            }
            let tag = if count > 1 { name.clone() } else { String::new() };
            let line = Series::new(&name, Shape::Line, ink.pen(2.6), &frame.t, values);
            lines.push(Series { tag, ..line.keyed(once("network")) });
            if let Some(exact) = exact {
                let pen = Ink::TEXT.pen(1.5).dashed(Pen::DASHES[2]);
                lines
                    .push(Series::new(format!("exact {name}"), Shape::Line, pen, &frame.t, exact).keyed(once("exact")));
            }
            let Some((label, radius)) = self.band(index) else { continue };
            let moved = |sign: f64| values.iter().zip(&radius).map(|(value, by)| value + sign * by).collect::<Vec<_>>();
            let pen = self.pen(if count > 1 && !self.sampled() { ink } else { self.ink() }, 1.0);
            bands.push(Series::new("", Shape::Band(moved(-1.0)), pen, &frame.t, &moved(1.0)).keyed(once(&label)));
            lines.push(Series::new(format!("{name} ±"), Shape::Hidden, pen, &frame.t, &radius).rounded(Rounding::Up));
        }
        bands.extend(lines);
        bands
    }

    /// The name and half-width of the band around one unknown: the stressed bound, unless that would flood the chart.
    fn band(&self, unknown: usize) -> Option<(String, Vec<f64>)> {
        let frame = self.frame();
        let plain = self.stressed().map(|bound| {
            (format!("± {}", self.bound_name(bound)), self.covered(bound.each.get(unknown).unwrap_or(&bound.upper)))
        });
        let sharp =
            frame.sharp.as_ref().map(|sharp| (format!("± {}", self.word("sharp bound")), self.covered(&sharp.upper)));
        // Ahead of the window every band floods the chart.
        let [from, until] = self.window().unwrap_or([f64::MIN, f64::MAX]);
        let widest = |radius: &[f64]| {
            let trained = frame.t.iter().zip(radius).filter(|(t, r)| (from..=until).contains(*t) && r.is_finite());
            trained.fold(-1.0, |widest, (_, &r)| r.max(widest))
        };
        match (plain, sharp) {
            (Some(plain), Some(sharp)) => {
                let limit = 100.0 * widest(&sharp.1).max(frame.verdict.size.unwrap_or(0.0) / 100.0);
                Some(if (0.0..=limit).contains(&widest(&plain.1)) { plain } else { sharp })
            }
            (plain, sharp) => plain.or(sharp),
        }
    }

    fn residual(&self) -> Vec<Series> {
        let frame = self.frame();
        let mut series = vec![Series::new("residual", Shape::Area, Ink::RESIDUAL.pen(1.8), &frame.t, &frame.residual)];
        if let Some(bound) = self.stressed() {
            let kind = if self.sampled() { "sampled" } else { "proven" };
            let name = match bound.count {
                1 => format!("{kind} maximum"),
                count => format!("{kind} maxima on {count} subintervals"),
            };
            let [from, until] = self.reach();
            let edges: Vec<_> = bound.edges.iter().map(|edge| edge.min(until).max(from)).collect();
            let steps = edges.windows(2).zip(bound.residual_max.iter());
            let maxima: Vec<_> = steps.map(|(ends, &most)| if ends[0] < ends[1] { most } else { f64::NAN }).collect();
            let stairs = Series::new(name, Shape::Stairs, self.pen(self.ink(), 2.4), &edges, &maxima);
            series.push(stairs.rounded(Rounding::Up));
        }
        series
    }

    fn error(&self) -> Vec<Series> {
        let frame = self.frame();
        let limit = |name: String, shape, pen, curve: &Curve| {
            Series::new(name, shape, pen, &frame.t, &self.covered(curve)).rounded(Rounding::Up)
        };
        let mut series = Vec::new();
        if let Some(error) = &frame.error {
            series.push(Series::new("true error", Shape::Area, Ink::ERROR.pen(2.2), &frame.t, error));
        }
        if let Some(sharp) = &frame.sharp {
            let (name, pen) = (self.word("sharp bound"), Ink::TEXT.pen(1.6).dashed(Pen::DOTS));
            if frame.error.is_some() {
                series.push(limit(name, Shape::Line, pen, &sharp.upper));
            } else {
                let upper = limit("error at most".into(), Shape::Area, Ink::ERROR.pen(2.2), &sharp.upper);
                let lower = limit("error at least".into(), Shape::Line, pen, &sharp.lower);
                series.extend([upper, lower.rounded(Rounding::Down).keyed("at least")]);
            }
        }
        let stressed = self.stressed();
        let mut bounds: Vec<_> = frame.bounds.iter().zip(Pen::DASHES.into_iter().cycle().map(Some)).collect();
        bounds.retain(|(bound, _)| stressed.is_none_or(|stressed| stressed.count != bound.count));
        let place = bounds.partition_point(|(bound, _)| stressed.is_some_and(|stressed| bound.count < stressed.count));
        bounds.splice(place..place, stressed.map(|bound| (bound, None)));
        for (place, (bound, dashes)) in bounds.into_iter().enumerate() {
            let pen = dashes.map_or(self.pen(self.ink(), 3.0), |dashes| self.ink().pen(1.5).dashed(dashes).faint(0.85));
            let key = if place == 0 { self.bound_name(bound) } else { bound.count.to_string() };
            series.push(limit(self.bound_name(bound), Shape::Line, pen, &bound.upper).keyed(key));
        }
        let Some(bound) = stressed else { return series };
        let own = self.unknown.and_then(|index| Some((&frame.solution.get(index)?.name, bound.each.get(index)?)));
        let aside = Ink::UNKNOWNS[0].pen(1.5).dashed(Pen::DASHES[3]);
        if let Some((name, own)) = own {
            series.push(limit(format!("{} on {name} alone", self.word("bound")), Shape::Line, aside, own));
        }
        if let Some(relative) = &bound.relative {
            series.push(limit(self.word("relative bound"), Shape::Line, aside, relative));
        }
        series
    }

    /// This run as it appears behind another.
    fn ghost(&self, kind: Kind) -> Vec<Series> {
        let frame = self.frame();
        let thick = Ink::PINNED.pen(4.5).faint(0.45);
        let line = |name: &str, pen, values: &[f64]| Series::new(name, Shape::Line, pen, &frame.t, values);
        match kind {
            Kind::Solution => {
                let traces = frame.solution.iter().take(MOST_NAMED);
                let curves = traces.flat_map(|trace| [Some(&trace.re), trace.im.as_ref()]).flatten().enumerate();
                curves.map(|(place, curve)| line(if place == 0 { "pinned" } else { "" }, thick, curve)).collect()
            }
            Kind::Residual => vec![line("pinned", thick, &frame.residual)],
            Kind::Error | Kind::History => {
                let error = frame.error.as_ref().map(|error| line("pinned error", thick, error));
                let upper =
                    self.stressed().map(|bound| &bound.upper).or(frame.sharp.as_ref().map(|sharp| &sharp.upper));
                let name = format!("pinned {}", self.word("bound"));
                let pen = self.pen(Ink::PINNED, 1.5);
                let bound = upper.map(|upper| line(&name, pen, &self.covered(upper)).rounded(Rounding::Up));
                error.into_iter().chain(bound).collect()
            }
        }
    }

    fn stressed(&self) -> Option<&'a Bound> {
        self.chosen.or(self.frame().bounds.iter().max_by_key(|bound| bound.count))
    }

    /// The stretch that the bounds hold on; empty if there is none.
    fn reach(&self) -> [f64; 2] {
        match self.frame().verdict.outcome {
            Outcome::Proven | Outcome::Sampled => [f64::MIN, f64::MAX],
            Outcome::Partial { from, until, .. } => [from, until],
            Outcome::NotProven { .. } => [f64::MAX, f64::MIN],
        }
    }

    /// A bound along the frame's points, with no value where the proof does not reach.
    fn covered(&self, bound: &Curve) -> Vec<f64> {
        let [from, until] = self.reach();
        let points = self.frame().t.iter().zip(bound.iter());
        points.map(|(&t, &value)| if (from..=until).contains(&t) { value } else { f64::NAN }).collect()
    }

    fn sampled(&self) -> bool {
        self.frame().verdict.outcome == Outcome::Sampled
    }

    pub(super) fn word(&self, bound: &str) -> String {
        if self.sampled() { format!("sampled {bound}") } else { bound.into() }
    }

    fn bound_name(&self, bound: &Bound) -> String {
        format!("{}, n = {}", self.word("bound"), bound.count)
    }

    pub(super) fn ink(&self) -> Ink {
        if self.sampled() { Ink::SAMPLED } else { Ink::BOUND }
    }

    /// A solid line for what is proven, and dots for what is only sampled.
    pub(super) fn pen(&self, ink: Ink, width: f64) -> Pen {
        ink.pen(width).dashed(if self.sampled() { Pen::DOTS } else { "" })
    }
}
