//! What each chart shows of a frame. No bound is handed on for any place that its proof does not cover.

use super::Chart;
use super::axis::Axis;
use super::scales::{Extent, Scales};
use super::series::{Ink, Pen, Series, Shape};
use crate::field::USUAL_SLICE;
use crate::frame::{Analysis, Bound, Curve, Frame, Outcome, Shares, Training};
use crate::link::Quantity;
use crate::truth::Truth;
use crate::verdict::{self, Rounding};

/// More curves than this are drawn thin, without bands or names, until one unknown is picked.
pub(super) const MOST_NAMED: usize = 8;

/// More do not fit a caption.
const MOST_STATEMENTS: usize = 24;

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
    /// The error with its sign, between plus and minus the bound. It needs [`Scene::truth`].
    SignedError,
    /// One unknown against its derivative or against another unknown; see [`Scene::has_phase_portrait`].
    Phase,
    /// The network over space and time. This and those that follow need [`Scene::field`].
    SolutionMap,
    /// The residual over space and time, with its sign.
    ResidualMap,
    /// The error over space and time, with its sign.
    ErrorMap,
    /// The network along space at the time of [`Scene::slice`], inside its band.
    Slice,
    /// The error at that time, between plus and minus the bound.
    ErrorSlice,
}

pinnbound_language::named! {
    Kind "A chart" as EVERY {
        Solution "solution", SignedError "signed-error", Phase "phase", Residual "residual", Error "error", History "progress",
        SolutionMap "solution-map", ResidualMap "residual-map", ErrorMap "error-map", Slice "slice", ErrorSlice "error-slice"
    }
}

impl Kind {
    /// Those that need nothing but frames.
    pub const ALL: [Self; 4] = [Self::Solution, Self::Residual, Self::Error, Self::History];

    /// The chart's heading.
    pub fn title(self) -> &'static str {
        match self {
            Self::Solution => "Solution",
            Self::Residual => "Residual",
            Self::Error => "Error and bounds",
            Self::History => "Progress",
            Self::SignedError => "Signed error",
            Self::Phase => "Phase portrait",
            Self::SolutionMap => "Solution map",
            Self::ResidualMap => "Residual map",
            Self::ErrorMap => "Error map",
            Self::Slice => "Slice",
            Self::ErrorSlice => "Error slice",
        }
    }

    /// Whether it is a heat map.
    pub fn is_map(self) -> bool {
        matches!(self, Self::SolutionMap | Self::ResidualMap | Self::ErrorMap)
    }

    /// Whether it runs along space, at one time.
    pub fn is_slice(self) -> bool {
        matches!(self, Self::Slice | Self::ErrorSlice)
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
    /// What came with this frame of the true solution.
    pub truth: Option<&'a Truth>,
    /// The chosen bound's twin for the error of [`Truth::slope`].
    pub slope_bound: Option<&'a Curve>,
    /// The chosen bound on the grid of [`Truth::field`], if it is not one of the frame's own.
    pub field_bound: Option<&'a Curve>,
    /// The time at which that field is sliced, from 0 to [`LAST_SLICE`](crate::field::LAST_SLICE).
    pub slice: usize,
    /// The quantities to draw; all if this is empty.
    pub show: &'a [Quantity],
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
            truth: None,
            slope_bound: None,
            field_bound: None,
            slice: USUAL_SLICE,
            show: &[],
            pinned: None,
        };
        (index < frames.len()).then_some(scene)
    }

    /// One of this scene's charts.
    pub fn chart(&self, kind: Kind) -> Chart {
        let statements = self.analysis.problem.lines().filter(|line| !line.starts_with("exact "));
        let caption = self.assumption() + &statements.take(MOST_STATEMENTS).collect::<Vec<_>>().join(";  ");
        Chart { caption, ..self.uncaptioned(kind) }
    }

    /// It goes before the problem, whose end may be cut off.
    pub(super) fn assumption(&self) -> String {
        self.truth.and_then(Truth::assumption).map(|sentence| sentence + " ").unwrap_or_default()
    }

    fn uncaptioned(&self, kind: Kind) -> Chart {
        // Refining and Gauss-Newton fall through so many decades that a result would be a sliver on the run's axes.
        let falls_far = self.frame().round > 0 || self.training.is_some();
        let close_up = self.settled && falls_far && kind != Kind::History;
        let scales = if close_up { Scales::of(&self.frames[self.index..=self.index]) } else { self.scales.clone() };
        let scales = self.pinned.map(|pinned| scales.with(pinned.scales)).unwrap_or(scales);
        let (mut y, series) = match kind {
            Kind::Solution => self.solution(&scales),
            Kind::SignedError => self.signed_error(),
            Kind::Phase => return self.phase_portrait(),
            Kind::Residual => (Axis::log("|residual|", scales.residual()), self.residual()),
            Kind::Error => (Axis::log("|error|", scales.error()), self.error()),
            Kind::History => return self.history(scales.history()),
            Kind::SolutionMap | Kind::ResidualMap | Kind::ErrorMap | Kind::Slice | Kind::ErrorSlice => {
                let blank = Axis::linear("", [0.0, 1.0]);
                return self.of_field(kind).unwrap_or_else(|| Chart::new(kind.title(), blank.clone(), blank));
            }
        };
        if let Some(space) = self.space() {
            y.label = match kind {
                Kind::Solution | Kind::SignedError => format!("{} midway along {space}", y.label),
                _ => format!("max {} over {space}", y.label),
            };
        }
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

    /// In an equation in two variables, the name of the one that the frame's curves do not run along.
    fn space(&self) -> Option<&'a str> {
        verdict::other_interval(self.analysis)?.split(' ').next()
    }

    pub(super) fn window(&self) -> Option<[f64; 2]> {
        self.training?.window
    }

    pub(super) fn over_time(&self, title: &str, y: Axis) -> Chart {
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

    fn residual(&self) -> Vec<Series> {
        let frame = self.frame();
        let name = if self.space().is_some() { "residual at most" } else { "residual" };
        let rounding = if self.space().is_some() { Rounding::Up } else { Rounding::Nearest };
        let residual = Series::new(name, Shape::Area, Ink::RESIDUAL.pen(1.8), &frame.t, &frame.residual);
        let mut series = vec![residual.rounded(rounding)];
        if let Some(bound) = self.stressed().filter(|_| self.shows(Quantity::Bound)) {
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
        if let Some(error) = frame.error.as_ref().filter(|_| self.shows(Quantity::Error)) {
            series.push(Series::new("true error", Shape::Area, Ink::ERROR.pen(2.2), &frame.t, error).tagged("error"));
        }
        if let Some(sharp) = &frame.sharp {
            let (name, pen) = (self.word("sharp bound"), Ink::TEXT.pen(1.6).dashed(Pen::DOTS));
            if frame.error.is_none() {
                let upper = limit("error at most".into(), Shape::Area, Ink::ERROR.pen(2.2), &sharp.upper);
                let lower = limit("error at least".into(), Shape::Line, pen, &sharp.lower);
                series.extend([upper, lower.rounded(Rounding::Down).keyed("at least")]);
            } else if self.shows(Quantity::Sharp) {
                series.push(limit(name, Shape::Line, pen, &sharp.upper));
            }
        }
        if !self.shows(Quantity::Bound) {
            return series;
        }
        let stressed = self.stressed();
        let mut bounds: Vec<_> = frame.bounds.iter().zip(Pen::DASHES.into_iter().cycle().map(Some)).collect();
        bounds.retain(|(bound, _)| {
            self.shows(Quantity::Counts) && stressed.is_none_or(|stressed| stressed.count != bound.count)
        });
        let place = bounds.partition_point(|(bound, _)| stressed.is_some_and(|stressed| bound.count < stressed.count));
        bounds.splice(place..place, stressed.map(|bound| (bound, None)));
        for (bound, dashes) in bounds {
            let pen = dashes.map_or(self.pen(self.ink(), 3.0), |dashes| self.ink().pen(1.5).dashed(dashes).faint(0.85));
            let line =
                limit(self.bound_name(bound), Shape::Line, pen, &bound.upper).tagged(format!("n={}", bound.count));
            series.push(if dashes.is_none() { line.keyed(self.word("bound on n subintervals")) } else { line });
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
            _ => vec![],
        }
    }

    pub(super) fn stressed(&self) -> Option<&'a Bound> {
        self.chosen.or(self.frame().bounds.iter().max_by_key(|bound| bound.count))
    }

    pub(super) fn shows(&self, quantity: Quantity) -> bool {
        self.show.is_empty() || self.show.contains(&quantity)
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
    pub(super) fn covered(&self, bound: &Curve) -> Vec<f64> {
        let [from, until] = self.reach();
        let points = self.frame().t.iter().zip(bound.iter());
        points.map(|(&t, &value)| if (from..=until).contains(&t) { value } else { f64::NAN }).collect()
    }

    pub(super) fn sampled(&self) -> bool {
        self.frame().verdict.outcome == Outcome::Sampled
    }

    pub(super) fn word(&self, bound: &str) -> String {
        if self.sampled() { format!("sampled {bound}") } else { bound.into() }
    }

    pub(super) fn bound_name(&self, bound: &Bound) -> String {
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
