//! The phase portrait: the true orbit, the network's, and the tube around that in which the true one is proven to lie.

use super::Chart;
use super::axis::Axis;
use super::scales::Extent;
use super::scene::{Kind, Scene};
use super::series::{Ink, Pen, Series, Shape};
use super::solution::Component;
use crate::link::Quantity;
use crate::verdict::{Rounding, number};

/// What lies along one axis.
struct Coordinate<'a> {
    name: String,
    network: &'a [f64],
    truth: &'a [f64],
    /// Of the tube; empty if there is none.
    radius: Vec<f64>,
}

impl<'a> Scene<'a> {
    /// Whether the problem has a plane to draw: two components, or a derivative.
    pub fn has_phase_portrait(&self) -> bool {
        let solution = &self.frame().solution;
        solution.len() > 1
            || solution.iter().any(|trace| trace.im.is_some())
            || self.truth.is_some_and(|truth| truth.slope.is_some())
    }

    pub(super) fn phase_portrait(&self) -> Chart {
        let Some([x, y]) = self.plane() else {
            return Chart::new(Kind::Phase.title(), Axis::linear("", [0.0, 1.0]), Axis::linear("", [0.0, 1.0]));
        };
        let mut chart = Chart::new(Kind::Phase.title(), x.axis(self.settled), y.axis(self.settled));
        let t = &self.frame().t;
        chart.time = Some(Axis::linear(&self.analysis.variable, self.analysis.interval));
        chart.stops = t.iter().map(|&t| (t, None)).collect();
        let path = |shape, pen, key: &str, [x, y]: [&[f64]; 2]| Series::new("", shape, pen, x, y).keyed(key);
        let widths = || x.radius.iter().zip(&y.radius).filter(|(x, y)| (*x + *y).is_finite()).map(|(x, y)| x.max(*y));
        if let Some(widest) = widths().reduce(f64::max) {
            let kind = if self.sampled() { "sampled" } else { "proven" };
            let part = if widths().count() < t.len() { ", in part" } else { "" };
            let key = format!("{kind} tube, ± {}{part}", number(widest, Rounding::Up));
            let tube = Shape::Tube([x.radius.clone(), y.radius.clone()]);
            chart.series.push(path(tube, self.ink().pen(1.0), &key, [x.network, y.network]));
        }
        chart.series.extend([
            path(Shape::PlainOrbit, Ink::TEXT.pen(1.4).dashed(Pen::DASHES[2]), "true orbit", [x.truth, y.truth]),
            path(Shape::Orbit, Ink::UNKNOWNS[0].pen(2.2), "network", [x.network, y.network]),
        ]);
        for Coordinate { name, network, truth, radius } in [x, y] {
            let column = |name: String, values: &[f64]| Series::new(name, Shape::Hidden, Ink::TEXT.pen(0.0), t, values);
            let tube = column(format!("{name} ±"), &radius).rounded(Rounding::Up);
            chart.series.extend([column(name.clone(), network), column(format!("true {name}"), truth), tube]);
        }
        chart
    }

    fn plane(&self) -> Option<[Coordinate<'a>; 2]> {
        let components = self.components();
        let first = components.first()?;
        if let Some(slope) = self.truth.and_then(|truth| truth.slope.as_ref()) {
            // The sharp bound says nothing of the derivative.
            let bounds = self.stressed().zip(self.slope_bound).filter(|_| self.shows(Quantity::Bound));
            let [own, radius] =
                bounds.map(|(bound, slope)| [&bound.upper, slope].map(|curve| self.covered(curve))).unwrap_or_default();
            let name = format!("{}′", first.name);
            return Some([
                first.coordinate(own),
                Coordinate { name, network: &slope.network, truth: &slope.solution, radius },
            ]);
        }
        let chosen = components.iter().position(|component| Some(component.unknown) == self.unknown);
        let pair = match chosen {
            _ if self.frame().solution[0].im.is_some() => [chosen.unwrap_or(0), chosen.unwrap_or(0) + 1],
            Some(chosen @ 1..) => [0, chosen],
            _ => [
                0,
                (1..components.len())
                    .min_by(|&a, &b| likeness(first, &components[a]).total_cmp(&likeness(first, &components[b])))?,
            ],
        };
        let radius =
            |component: &Component| self.band_around(component.unknown).map(|band| band.radius).unwrap_or_default();
        Some(pair.map(|index| components[index].coordinate(radius(&components[index]))))
    }
}

impl<'a> Component<'a> {
    fn coordinate(&self, radius: Vec<f64>) -> Coordinate<'a> {
        Coordinate {
            name: self.name.clone(),
            network: self.network,
            truth: self.truth.map_or(&[], |truth| truth),
            radius,
        }
    }
}

impl Coordinate<'_> {
    /// Around the true orbit, which is the same in every frame. A result that strays from it gets some more room.
    fn axis(&self, is_result: bool) -> Axis {
        let values = if self.truth.iter().any(|value| value.is_finite()) { self.truth } else { self.network };
        let own = Extent::of(values.iter().copied());
        let Extent(lowest, highest) = own.widened(if is_result { 1.0 } else { 0.0 });
        let near = self.network.iter().copied().filter(|value| (lowest..=highest).contains(value));
        let Extent(low, high) = own.with(Extent::of(near)).widened(0.07);
        Axis::linear(&self.name, [low, high])
    }
}

/// The square of the correlation of two true components. The plane of the least alike shows the most.
fn likeness(a: &Component, b: &Component) -> f64 {
    let Some((a, b)) = a.truth.zip(b.truth) else { return 0.0 };
    let pairs = || a.iter().zip(b.iter()).filter(|(a, b)| (*a + *b).is_finite());
    let mean =
        |value: &dyn Fn(f64, f64) -> f64| pairs().map(|(a, b)| value(*a, *b)).sum::<f64>() / pairs().count() as f64;
    let (mean_a, mean_b) = (mean(&|a, _| a), mean(&|_, b| b));
    let covariance = mean(&|a, b| (a - mean_a) * (b - mean_b));
    (covariance.powi(2) / mean(&|a, _| (a - mean_a).powi(2)) / mean(&|_, b| (b - mean_b).powi(2))).min(1.0)
}
