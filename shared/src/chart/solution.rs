//! The band around the network with the true solution inside it, and the same seen from the network: the signed error.

use super::axis::Axis;
use super::scales::{Extent, Scales};
use super::scene::{MOST_NAMED, Scene};
use super::series::{Ink, Pen, Series, Shape};
use crate::frame::Curve;
use crate::link::Quantity;
use crate::verdict::Rounding;

/// The sharp bound stands in for one that is this many times wider than it, and would flood the chart.
pub(super) const FLOOD: f64 = 100.0;
/// The same for the signed error, which shows how far the two lie apart.
pub(super) const FLAT: f64 = 1e4;
/// A band is hidden behind the network's line once its radius is below this share of the axis.
pub(super) const UNSEEN: f64 = 1e-3;

/// A real unknown, or the real or imaginary part of a complex one.
pub(super) struct Component<'a> {
    pub unknown: usize,
    pub name: String,
    pub network: &'a Curve,
    pub truth: Option<&'a Curve>,
    /// As typed, even if it is refuted.
    exact: Option<&'a Curve>,
    error: Option<&'a Curve>,
}

/// A bound on one unknown's error, or on all, as it is drawn.
pub(super) struct Band {
    pub name: String,
    pub radius: Vec<f64>,
}

/// An axis's end with room for `top`. It moves in steps, so that the ticks stay put while a bound changes little.
pub(super) fn stepped(top: f64) -> f64 {
    if top > 0.0 { 2_f64.powf((2.0 * (1.03 * top).log2()).ceil() / 2.0) } else { 1.0 }
}

impl<'a> Scene<'a> {
    pub(super) fn components(&self) -> Vec<Component<'a>> {
        let (frame, mut components) = (self.frame(), Vec::new());
        for (unknown, trace) in frame.solution.iter().enumerate() {
            let parts = match &trace.im {
                Some(im) => vec![("Re ", &trace.re, &trace.exact_re), ("Im ", im, &trace.exact_im)],
                None => vec![("", &trace.re, &trace.exact_re)],
            };
            for (prefix, network, exact) in parts {
                let (index, exact) = (components.len(), exact.as_ref());
                components.push(Component {
                    unknown,
                    name: format!("{prefix}{}", trace.name),
                    network,
                    truth: self.truth.map_or(exact, |truth| truth.component(frame, index)),
                    exact,
                    error: self.truth.and_then(|truth| truth.error.get(index)),
                });
            }
        }
        components
    }

    fn chosen_components(&self) -> Vec<Component<'a>> {
        let mut components = self.components();
        components.retain(|component| self.unknown.is_none_or(|only| only == component.unknown));
        components
    }

    pub(super) fn solution(&self, scales: &Scales) -> (Axis, Vec<Series>) {
        let (frame, components) = (self.frame(), self.chosen_components());
        let [low, high] = scales.solution(self.unknown);
        let (count, mut lines, mut bands) = (components.len(), Vec::new(), Vec::new());
        for (place, Component { unknown, name, network, truth, exact, .. }) in components.iter().enumerate() {
            let ink = Ink::UNKNOWNS[place % Ink::UNKNOWNS.len()];
            let once = |key: &str| if place == 0 { key.to_owned() } else { String::new() };
            let line = |name: String, pen, values: &Curve| Series::new(name, Shape::Line, pen, &frame.t, values);
            if count > MOST_NAMED {
                lines.push(line(name.clone(), ink.pen(1.0), network).keyed(once(&format!("network, {count} curves"))));
                continue;
            }
            let tag = if count > 1 { name.as_str() } else { "" };
            lines.push(line(name.clone(), ink.pen(2.4), network).tagged(tag).keyed(once("network")));
            let is_typed = truth.zip(*exact).is_some_and(|(truth, exact)| std::ptr::eq(truth, exact));
            let (dashes, kind) = (Ink::TEXT.pen(1.5).dashed(Pen::DASHES[2]), if is_typed { "exact" } else { "true" });
            lines.extend(truth.map(|truth| line(format!("{kind} {name}"), dashes, truth).keyed(once("true solution"))));
            if let Some(exact) = exact.filter(|_| !is_typed && frame.verdict.exceeded_at.is_some()) {
                lines.push(
                    line(format!("exact {name}"), Ink::ERROR.pen(1.6).dashed(Pen::DOTS), exact)
                        .keyed(once("your exact line")),
                );
            }
            let Some(Band { name: key, radius }) = self.band_around(*unknown) else { continue };
            let moved =
                |sign: f64| network.iter().zip(&radius).map(|(value, by)| value + sign * by).collect::<Vec<_>>();
            let pen = self.pen(if count > 1 && !self.sampled() { ink } else { self.ink() }, 1.0);
            let is_hidden = radius.iter().all(|&radius| radius < UNSEEN * (high - low));
            let key = once(&if is_hidden { "band: thinner than the line".into() } else { format!("band: ± {key}") });
            bands.push(Series::new("", Shape::Band(moved(-1.0)), pen, &frame.t, &moved(1.0)).keyed(key));
            lines.push(Series::new(format!("{name} ±"), Shape::Hidden, pen, &frame.t, &radius).rounded(Rounding::Up));
        }
        bands.extend(lines);
        let truths = components.iter().filter_map(|component| component.truth).flat_map(|truth| truth.iter().copied());
        let Extent(low, high) = Extent::of(truths).widened(0.06).with(Extent(low, high));
        let label = match &components[..] {
            [first, ..] if components.iter().all(|other| other.unknown == first.unknown) => {
                &frame.solution[first.unknown].name
            }
            _ => "unknowns",
        };
        (Axis::linear(label, [low, high]), bands)
    }

    /// Its axis follows the bound down.
    pub(super) fn signed_error(&self) -> (Axis, Vec<Series>) {
        let (frame, components) = (self.frame(), self.chosen_components());
        let mut series = Vec::new();
        let mut top = 0.0;
        if let Some(Band { name, radius }) = self.band(self.unknown, &|sharp| FLAT * sharp) {
            top = self.widest(&radius);
            let (pen, below) = (self.pen(self.ink(), 1.8), radius.iter().map(|radius| -radius).collect());
            series.push(
                Series::new(format!("± {name}"), Shape::Band(below), pen, &frame.t, &radius).rounded(Rounding::Up),
            );
        }
        for (place, Component { name, error, .. }) in components.iter().take(MOST_NAMED).enumerate() {
            let Some(error) = error else { continue };
            top = self.widest(&error.iter().map(|error| error.abs()).collect::<Vec<_>>()).max(top);
            let line =
                |ink: Ink, width| Series::new(format!("error of {name}"), Shape::Line, ink.pen(width), &frame.t, error);
            series.push(match components.len() {
                1 => line(Ink::ERROR, 2.2).keyed("true error"),
                _ => line(Ink::UNKNOWNS[place % Ink::UNKNOWNS.len()], 1.7).tagged(name),
            });
        }
        let top = stepped(top);
        (Axis::linear("error", [-top, top]), series)
    }

    /// The band around one unknown in a picture of the solution.
    pub(super) fn band_around(&self, unknown: usize) -> Option<Band> {
        let size = self.frame().verdict.size.unwrap_or(0.0);
        self.band(Some(unknown), &|sharp| (FLOOD * sharp).max(size))
    }

    /// The stressed bound, unless it is wider than `too_wide` of the sharp bound's width, or ends sooner.
    fn band(&self, unknown: Option<usize>, too_wide: &dyn Fn(f64) -> f64) -> Option<Band> {
        let plain = self.stressed().filter(|_| self.shows(Quantity::Bound)).map(|bound| {
            let own = unknown.and_then(|unknown| bound.each.get(unknown));
            Band { name: self.bound_name(bound), radius: self.covered(own.unwrap_or(&bound.upper)) }
        });
        let sharp = self.frame().sharp.as_ref().filter(|_| self.shows(Quantity::Sharp));
        let sharp = sharp.map(|sharp| Band { name: self.word("sharp bound"), radius: self.covered(&sharp.upper) });
        match (plain, sharp) {
            (Some(plain), Some(sharp)) => {
                let reaches = self.trained(&plain.radius).count() >= self.trained(&sharp.radius).count();
                let fits = self.widest(&plain.radius) <= too_wide(self.widest(&sharp.radius));
                Some(if reaches && fits { plain } else { sharp })
            }
            (plain, sharp) => plain.or(sharp),
        }
    }

    /// The finite values inside the training window. Ahead of it, every band floods the chart.
    fn trained(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        let [from, until] = self.window().unwrap_or([f64::MIN, f64::MAX]);
        let points = self.frame().t.iter().zip(values);
        points.filter(move |(t, value)| (from..=until).contains(*t) && value.is_finite()).map(|(_, value)| *value)
    }

    fn widest(&self, radius: &[f64]) -> f64 {
        self.trained(radius).fold(0.0, f64::max)
    }
}
