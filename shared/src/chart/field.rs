//! The charts of an equation in two variables: heat maps of its field, and slices through it at one time.

use super::Chart;
use super::axis::Axis;
use super::map::Map;
use super::scales::Extent;
use super::scene::{Kind, Scene};
use super::series::{Ink, Pen, Series, Shape};
use super::solution::{Band, FLAT, FLOOD, UNSEEN, stepped};
use crate::field::{Field, LAST_SLICE};
use crate::frame::{Curve, Outcome};
use crate::link::Quantity;
use crate::verdict::{Rounding, place};

/// A map is read at the ends of space, and at the places that divide it into so many parts.
const PARTS_READ: usize = 4;

impl<'a> Scene<'a> {
    /// Present for an equation in two variables.
    pub fn field(&self) -> Option<&'a Field> {
        self.truth?.field.as_ref()
    }

    /// The time of the slices, as in "t = 0.25".
    pub fn slice_name(&self) -> Option<String> {
        let time = self.slice_time()?;
        Some(format!("{} = {}", self.analysis.variable, place(time, self.analysis.interval, Rounding::Nearest)))
    }

    fn slice_index(&self, field: &Field) -> usize {
        self.slice.min(LAST_SLICE) * field.t.len().saturating_sub(1) / LAST_SLICE
    }

    fn slice_time(&self) -> Option<f64> {
        let field = self.field()?;
        field.t.get(self.slice_index(field)).copied()
    }

    fn sliced(&self, field: &Field, curve: &Curve) -> Vec<f64> {
        field.slice(curve, self.slice_index(field))
    }

    /// `None` without a field.
    pub(super) fn of_field(&self, kind: Kind) -> Option<Chart> {
        let field = self.field()?;
        let space = Axis::linear(&field.variable, [*field.x.first()?, *field.x.last()?]);
        let name = &self.frame().solution.first()?.name;
        let (y, series) = match kind {
            Kind::Slice => self.solution_slice(field, name),
            Kind::ErrorSlice => self.error_slice(field),
            Kind::ResidualMap => {
                return Some(self.map(kind, field, space, "residual", &field.residual, Ink::UNKNOWNS[1]));
            }
            Kind::ErrorMap => return Some(self.map(kind, field, space, "error", &field.error, Ink::ERROR)),
            _ => return Some(self.map(kind, field, space, name, &field.solution, Ink::UNKNOWNS[3])),
        };
        let mut chart = Chart::new(format!("{} at {}", kind.title(), self.slice_name()?), space, y);
        if self.frame().verdict.outcome != Outcome::Proven {
            chart.unproven = vec![chart.x.range];
        }
        chart.series = series;
        chart.stops = field.x.iter().map(|&x| (x, None)).collect();
        Some(chart)
    }

    /// Time runs to the right, as in the other charts, and space upward. A value that is not known is grey.
    fn map(&self, kind: Kind, field: &Field, space: Axis, name: &str, values: &Curve, ink: Ink) -> Chart {
        let (rows, columns) = (field.x.len(), field.t.len());
        let at = |row: usize, column: usize| values.get(row * columns + column).copied().unwrap_or(f64::NAN);
        let mut chart = Chart::new(kind.title(), Axis::linear(&self.analysis.variable, self.analysis.interval), space);
        for part in 0..=PARTS_READ {
            let row = part * (rows - 1) / PARTS_READ;
            let name =
                format!("{name} at {} = {}", field.variable, place(field.x[row], chart.y.range, Rounding::Nearest));
            let along: Vec<f64> = (0..columns).map(|column| at(row, column)).collect();
            chart.series.push(Series::new(name, Shape::Hidden, ink.pen(1.0), &field.t, &along));
        }
        let by_columns = (0..rows * columns).map(|index| at(index % rows, index / rows));
        let mut map = Map::new(by_columns.collect(), rows, ink);
        // A residual tends to peak in a corner.
        map.power = if kind == Kind::ResidualMap { 2 } else { 1 };
        chart.map = Some(map);
        chart.stops = field.t.iter().map(|&t| (t, None)).collect();
        chart.marker = self.slice_time();
        chart
    }

    /// Its axis has room for all times, so that it stands still while they are played.
    fn solution_slice(&self, field: &Field, name: &str) -> (Axis, Vec<Series>) {
        let truth: Curve = field.solution.iter().zip(field.error.iter()).map(|(value, error)| value - error).collect();
        let Extent(low, high) = Extent::of(field.solution.iter().chain(truth.iter()).copied()).widened(0.1);
        let network = self.sliced(field, &field.solution);
        let line = |name: &str, pen, values: &[f64]| Series::new(name, Shape::Line, pen, &field.x, values);
        let mut series = Vec::new();
        if let Some(pinned) = self.pinned.filter(|pinned| pinned.slice_time() == self.slice_time())
            && let Some(own) = pinned.field()
        {
            let pen = Ink::PINNED.pen(4.5).faint(0.45);
            series.push(Series::new("pinned", Shape::Line, pen, &own.x, &pinned.sliced(own, &own.solution)));
        }
        let size = self.frame().verdict.size.unwrap_or(0.0);
        let band = self.field_band(field, &|sharp| (FLOOD * sharp).max(size));
        let band = band.map(|Band { name, radius }| (name, self.sliced(field, &Curve(radius))));
        let pen = self.ink().pen(1.0);
        if let Some((key, radius)) = &band {
            let moved = |sign: f64| network.iter().zip(radius).map(|(value, by)| value + sign * by).collect::<Vec<_>>();
            let is_hidden = radius.iter().all(|&radius| radius < UNSEEN * (high - low));
            let key = if is_hidden { "band: thinner than the line".into() } else { format!("band: ± {key}") };
            series.push(Series::new("", Shape::Band(moved(-1.0)), pen, &field.x, &moved(1.0)).keyed(key));
        }
        series.push(line(name, Ink::UNKNOWNS[0].pen(2.4), &network).keyed("network"));
        if !truth.is_empty() {
            // It is known only as well as the error's three digits, so it is drawn but not read.
            let dashes = Ink::TEXT.pen(1.5).dashed(Pen::DASHES[2]);
            series.push(line("", dashes, &self.sliced(field, &truth)).keyed("true solution"));
        }
        if let Some((_, radius)) = &band {
            series.push(Series::new(format!("{name} ±"), Shape::Hidden, pen, &field.x, radius).rounded(Rounding::Up));
        }
        (Axis::linear(name, [low, high]), series)
    }

    fn error_slice(&self, field: &Field) -> (Axis, Vec<Series>) {
        let mut top = largest(&field.error);
        let mut series = Vec::new();
        if let Some(Band { name, radius }) = self.field_band(field, &|sharp| FLAT * sharp) {
            top = top.max(largest(&radius));
            let radius = self.sliced(field, &Curve(radius));
            let band = Shape::Band(radius.iter().map(|radius| -radius).collect());
            series.push(
                Series::new(format!("± {name}"), band, self.ink().pen(1.8), &field.x, &radius).rounded(Rounding::Up),
            );
        }
        if !field.error.is_empty() {
            let error = self.sliced(field, &field.error);
            series.push(Series::new("true error", Shape::Line, Ink::ERROR.pen(2.2), &field.x, &error));
        }
        let top = stepped(top);
        (Axis::linear("error", [-top, top]), series)
    }

    /// On the field's grid: the stressed bound, unless it is wider than `too_wide` of the sharp bound's width.
    fn field_band(&self, field: &Field, too_wide: &dyn Fn(f64) -> f64) -> Option<Band> {
        let frame = self.frame();
        if frame.verdict.outcome != Outcome::Proven {
            return None;
        }
        let plain = self.stressed().filter(|_| self.shows(Quantity::Bound)).and_then(|bound| {
            let own = frame.bounds.iter().position(|own| own == bound).and_then(|index| field.bounds.get(index));
            let radius = own.or(self.field_bound).filter(|radius| !radius.is_empty())?;
            // The lines that join its points are not proven.
            Some(Band { name: format!("{}, at grid points", self.bound_name(bound)), radius: radius.to_vec() })
        });
        let sharp = frame.sharp.as_ref().filter(|_| self.shows(Quantity::Sharp)).map(|sharp| {
            // At each of its times, it holds for all of space.
            let at = |time: &f64| sharp.upper.get(frame.t.iter().position(|own| own == time)?).copied();
            let along: Vec<f64> = field.t.iter().map(|time| at(time).unwrap_or(f64::NAN)).collect();
            Band { name: "sharp bound".into(), radius: along.repeat(field.x.len()) }
        });
        match (plain, sharp) {
            (Some(plain), Some(sharp)) if largest(&plain.radius) > too_wide(largest(&sharp.radius)) => Some(sharp),
            (plain, sharp) => plain.or(sharp),
        }
    }
}

/// The largest finite magnitude.
fn largest(values: &[f64]) -> f64 {
    Extent::of(values.iter().map(|value| value.abs())).1.max(0.0)
}
