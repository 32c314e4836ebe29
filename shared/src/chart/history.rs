//! The chart of a whole run: loss, largest error and largest bound against the epoch or step, then the rounds of refining.

use super::Chart;
use super::axis::{Axis, round_step};
use super::scene::{Kind, Scene};
use super::series::{Ink, Pen, Series, Shape};
use crate::frame::{Frame, Outcome};
use crate::link::Quantity;
use crate::verdict::Rounding;

/// Places epochs and rounds on one axis, on which the rounds take the last two fifths.
struct Timeline {
    /// What the optimizer's steps are called.
    unit: &'static str,
    epochs: f64,
    rounds: f64,
}

impl Scene<'_> {
    pub(super) fn history(&self, decades: [f64; 2]) -> Chart {
        let all = || self.frames.iter().chain(self.pinned.iter().flat_map(|pinned| pinned.frames));
        let timeline = Timeline {
            unit: if self.training.is_some() { "step" } else { "epoch" },
            epochs: f64::from(all().map(|frame| frame.epoch).fold(self.epochs, u32::max)),
            rounds: f64::from(all().map(|frame| frame.round).fold(0, u32::max)),
        };
        let mut chart = Chart::new(Kind::History.title(), timeline.axis(), Axis::log("value", decades));
        let line = |name: &str, pen, frames: &[Frame], value: &dyn Fn(&Frame) -> Option<f64>| {
            let x: Vec<_> = frames.iter().map(|frame| timeline.place(frame)).collect();
            let y: Vec<_> = frames.iter().map(|frame| value(frame).unwrap_or(f64::NAN)).collect();
            Series::new(name, Shape::Trail, pen, &x, &y)
        };
        // Only the counts that every frame carries have a history.
        let counts = || self.frame().bounds.iter().map(|bound| bound.count);
        let count = counts().find(|&count| self.chosen.is_some_and(|bound| bound.count == count)).or(counts().max());
        if let Some(pinned) = self.pinned {
            let (name, pen) = (format!("pinned {}", pinned.word("bound")), Ink::PINNED.pen(4.5).faint(0.45));
            let peak = |frame: &Frame| {
                if self.shows(Quantity::Bound) { whole_peak(frame, count?) } else { whole_bound(frame) }
            };
            chart.series.push(line(&name, pen, &pinned.frames[..=pinned.index], &peak).rounded(Rounding::Up));
        }

        let mut add = |quantity, name: &str, pen: Pen, rounding, value: &dyn Fn(&Frame) -> Option<f64>| {
            if self.shows(quantity) && self.frames.iter().any(|frame| value(frame).is_some()) {
                let whole = line(name, pen.faint(0.22), self.frames, value).rounded(rounding).keyed("");
                chart.series.extend([whole, line("", pen, &self.frames[..=self.index], value).keyed(name)]);
            }
        };
        add(Quantity::Loss, "loss", Ink::RESIDUAL.pen(2.0).dashed(Pen::DASHES[0]), Rounding::Nearest, &|frame| {
            frame.loss
        });
        if let Some(count) = count {
            let name = format!("largest {}, n = {count}", self.word("bound"));
            add(Quantity::Bound, &name, self.pen(self.ink(), 3.0), Rounding::Up, &|frame| whole_peak(frame, count));
        }
        add(
            Quantity::Sharp,
            "bound where proven",
            Ink::BOUND.pen(2.0).dashed(Pen::DASHES[1]),
            Rounding::Up,
            &|frame| frame.verdict.largest_bound.filter(|_| matches!(frame.verdict.outcome, Outcome::Partial { .. })),
        );
        let (error, dots) = (Ink::ERROR.pen(1.8), Ink::TEXT.pen(1.6).dashed(Pen::DOTS));
        let sharp = |frame: &Frame| whole_bound(frame).filter(|_| frame.sharp.is_some());
        if self.frame().error.is_some() {
            add(Quantity::Error, "largest error", error, Rounding::Nearest, &|frame| frame.verdict.largest_error);
            add(Quantity::Sharp, &self.word("sharp bound"), dots, Rounding::Up, &sharp);
        } else {
            add(Quantity::Sharp, "error at most", error, Rounding::Up, &sharp);
            add(Quantity::Error, "at least", dots, Rounding::Down, &|frame| frame.verdict.error_at_least);
        }

        let name = |frame: &Frame| match frame.round {
            0 => frame.epoch.to_string(),
            round => format!("round {round}"),
        };
        chart.stops = self.frames.iter().map(|frame| (timeline.place(frame), Some(name(frame)))).collect();
        chart.marker = Some(timeline.place(self.frame()));
        chart
    }
}

/// A bound on part of the interval would pass for one on all of it, so it has a line of its own.
fn whole_bound(frame: &Frame) -> Option<f64> {
    frame.verdict.largest_bound.filter(|_| matches!(frame.verdict.outcome, Outcome::Proven | Outcome::Sampled))
}

fn whole_peak(frame: &Frame, count: usize) -> Option<f64> {
    whole_bound(frame).and(frame.bounds.iter().find(|bound| bound.count == count)?.peak())
}

impl Timeline {
    fn round_width(&self) -> f64 {
        if self.epochs > 0.0 && self.rounds > 0.0 { self.epochs / self.rounds * 2.0 / 3.0 } else { 1.0 }
    }

    fn place(&self, frame: &Frame) -> f64 {
        match frame.round {
            0 => f64::from(frame.epoch),
            round => self.epochs + f64::from(round) * self.round_width(),
        }
    }

    fn axis(&self) -> Axis {
        let label = match (self.epochs > 0.0, self.rounds > 0.0) {
            (_, false) => self.unit.to_owned(),
            (false, true) => "round".to_owned(),
            (true, true) => format!("{}, then round", self.unit),
        };
        let whole = |end: f64, most: f64| {
            let step = round_step((end / most).max(1.0));
            (0..=(end / step) as u32).map(move |k| f64::from(k) * step)
        };
        let most = if self.epochs > 0.0 && self.rounds > 0.0 { 2.0 } else { 5.0 };
        let prefix = if self.epochs > 0.0 { "+" } else { "" };
        let epochs = whole(self.epochs, most).map(|epoch| (epoch, (epoch as u32).to_string()));
        let rounds = whole(self.rounds, most).skip(1);
        let rounds =
            rounds.map(|round| (self.epochs + round * self.round_width(), format!("{prefix}{}", round as u32)));
        let end = (self.epochs + self.rounds * self.round_width()).max(1.0);
        Axis { marks: Some(epochs.chain(rounds).collect()), ..Axis::linear(&label, [0.0, end]) }
    }
}
