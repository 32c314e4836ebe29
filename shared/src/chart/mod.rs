//! The charts as SVG text, for the page, its exports and the command line alike.
//!
//! A [`Scene`] chooses the series of each [`Chart`]. Every point then passes the guard, which alone hands
//! coordinates to plotters. The SVG carries its light colours as attributes and a class for each ink, so it stands
//! alone, and a stylesheet can still recolour it.

mod axis;
mod draw;
mod field;
mod guard;
mod history;
mod legend;
mod map;
mod orbit;
mod phase;
#[cfg(test)]
pub(crate) mod samples;
mod scales;
mod scene;
mod series;
mod solution;
#[cfg(test)]
mod tests;

pub use draw::Drawing;
pub use scales::Scales;
pub use scene::{Kind, Scene};

use crate::frame::{Analysis, Frame, Training};
use crate::truth::Truth;
use crate::verdict::{self, Rounding};
use axis::Axis;
use map::Map;
use series::{Series, Shape};

/// What one chart shows, ready to be drawn at any size, read at a point, or listed as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Chart {
    title: String,
    /// The problem, for a file.
    caption: String,
    /// What it is read along, where that is not the x axis.
    time: Option<Axis>,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// Drawn under the series.
    map: Option<Map>,
    /// The places at which it can be read, each with its name where that is not just the number.
    stops: Vec<(f64, Option<String>)>,
    /// Stretches of the x axis that no proof covers.
    unproven: Vec<[f64; 2]>,
    /// Where the network's pieces meet.
    joints: Vec<f64>,
    /// The stretch that is being trained on, unless that is all of it.
    window: Option<[f64; 2]>,
    marker: Option<f64>,
}

/// The values of a chart's series at one place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The place on the x axis.
    pub x: f64,
    /// How far along the x axis it lies, from 0 to 1.
    pub along: f64,
    /// That place in words.
    pub place: String,
    /// One for each of [`Chart::columns`] after the first. Bounds are rounded outward.
    pub values: Vec<String>,
}

impl Chart {
    fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let title = title.into();
        Self {
            title,
            caption: String::new(),
            time: None,
            x,
            y,
            series: vec![],
            map: None,
            stops: vec![],
            unproven: vec![],
            joints: vec![],
            window: None,
            marker: None,
        }
    }

    /// The chart's heading.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The name of the x axis, and of each series that can be read.
    pub fn columns(&self) -> Vec<&str> {
        [self.along().label.as_str()].into_iter().chain(self.readable().map(|series| series.name.as_str())).collect()
    }

    /// The reading nearest to the place that lies `along` the x axis, from 0 to 1.
    pub fn read(&self, along: f64) -> Option<Reading> {
        let distance = |x: f64| (self.along().unit(x) - along).abs();
        let (x, name) = self.stops.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))?;
        Some(Reading {
            x: *x,
            along: self.along().unit(*x),
            place: name.clone().unwrap_or_else(|| verdict::place(*x, self.along().range, Rounding::Nearest)),
            values: self.readable().map(|series| series.read(*x)).collect(),
        })
    }

    /// At most `rows` readings, evenly spread.
    pub fn table(&self, rows: usize) -> Vec<Reading> {
        let last = rows.saturating_sub(1).max(1) as f64;
        let mut table: Vec<_> = if self.stops.len() <= rows {
            self.stops.iter().filter_map(|stop| self.read(self.along().unit(stop.0))).collect()
        } else {
            (0..rows).filter_map(|row| self.read(row as f64 / last)).collect()
        };
        table.dedup_by_key(|reading| reading.x);
        table
    }

    /// In a phase portrait, where the network is at a reading's time, in the plot's unit square.
    pub fn point(&self, reading: &Reading) -> Option<[f64; 2]> {
        let index = self.stops.iter().position(|stop| stop.0 == reading.x)?;
        let orbit = self.series.iter().find(|series| series.shape == Shape::Orbit)?;
        Some([self.x.unit(*orbit.x.get(index)?), self.y.unit(*orbit.y.get(index)?)].map(|along| along.clamp(0.0, 1.0)))
    }

    fn along(&self) -> &Axis {
        self.time.as_ref().unwrap_or(&self.x)
    }

    fn readable(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.name.is_empty())
    }
}

/// One SVG file: the problem, the verdict and the four charts of the last frame, with the earlier ones as history.
pub fn figure(analysis: &Analysis, frames: &[Frame]) -> String {
    figure_of_training(analysis, frames, None)
}

/// The same, for a run whose last frame may have come with [`Training`].
pub fn figure_of_training(analysis: &Analysis, frames: &[Frame], training: Option<Training>) -> String {
    figure_with_truth(analysis, frames, training, None)
}

/// The same, with what came with the last frame of the true solution. A field adds its heat maps and a slice.
pub fn figure_with_truth(
    analysis: &Analysis,
    frames: &[Frame],
    training: Option<Training>,
    truth: Option<&Truth>,
) -> String {
    let scales = Scales::of(frames);
    let Some(mut scene) = Scene::new(analysis, frames, frames.len().saturating_sub(1), &scales) else {
        return draw::sheet(&analysis.problem, "There is nothing to draw yet.", &[]);
    };
    scene.settled = true;
    scene.training = training;
    scene.truth = truth;
    let of_field = [Kind::SolutionMap, Kind::Slice, Kind::ResidualMap, Kind::ErrorMap, Kind::Error, Kind::History];
    let kinds = if scene.field().is_some() { &of_field[..] } else { &Kind::ALL };
    let charts: Vec<Chart> = kinds.iter().map(|&kind| scene.chart(kind)).collect();
    draw::sheet(&(scene.assumption() + &analysis.problem), &verdict::sentence(analysis, scene.frame()), &charts)
}
