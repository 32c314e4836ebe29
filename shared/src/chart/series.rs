//! A series: its numbers, the shape they take, and the pen that tells it from the others with or without colour.

use crate::verdict::{Rounding, number, to_digits};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Series {
    /// Its column in readings; empty to leave it out.
    pub name: String,
    /// Its entry in the legend; empty to leave it out.
    pub key: String,
    /// Written at its right end.
    pub tag: String,
    pub shape: Shape,
    pub pen: Pen,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub rounding: Rounding,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    Line,
    /// Separate results, joined only to guide the eye.
    Trail,
    /// A line with a tint down to the axis.
    Area,
    /// A tint from these values up to the series' own.
    Band(Vec<f64>),
    /// One value between each two of `x`.
    Stairs,
    Bars,
    /// Shades every other piece of the network.
    Pieces,
    /// A smooth path through the plane, whose colour follows the time.
    Orbit,
    /// The same in its pen's one colour.
    PlainOrbit,
    /// A tint around such a path, with these half-widths along both axes.
    Tube([Vec<f64>; 2]),
    /// Read, but not drawn.
    Hidden,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pen {
    pub ink: Ink,
    pub width: f64,
    /// Lengths of dashes and gaps, in tenths of a pixel.
    pub dashes: &'static str,
    pub opacity: f64,
}

/// A class for stylesheets, and the colour on white.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ink(pub &'static str, pub [u8; 3]);

impl Ink {
    pub const TEXT: Self = Self("text", [0x1c, 0x24, 0x33]);
    pub const MUTED: Self = Self("muted", [0x58, 0x62, 0x74]);
    pub const GRID: Self = Self("grid", [0xe4, 0xe7, 0xec]);
    pub const BOUND: Self = Self("bound", [0x0b, 0x7a, 0x6e]);
    pub const SAMPLED: Self = Self("sampled", [0x9a, 0x67, 0x00]);
    pub const ERROR: Self = Self("error", [0xcf, 0x45, 0x20]);
    pub const RESIDUAL: Self = Self("residual", [0x70, 0x4c, 0xc4]);
    pub const PINNED: Self = Self("pinned", [0x7c, 0x85, 0x96]);
    pub const UNKNOWNS: [Self; 6] = [
        Self("first", [0x24, 0x5b, 0xd1]),
        Self("second", [0xb8, 0x32, 0x80]),
        Self("third", [0x4a, 0x7c, 0x12]),
        Self("fourth", [0xb4, 0x5a, 0x09]),
        Self("fifth", [0x0a, 0x77, 0x9b]),
        Self::RESIDUAL,
    ];

    pub fn pen(self, width: f64) -> Pen {
        Pen { ink: self, width, dashes: "", opacity: 1.0 }
    }
}

impl Pen {
    pub const DOTS: &'static str = "1 50";
    pub const DASHES: [&'static str; 4] = ["130 70", "90 45 5 45", "40 45", "130 45 5 45 5 45"];

    pub fn dashed(self, dashes: &'static str) -> Self {
        Self { dashes, ..self }
    }

    pub fn faint(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }
}

impl Series {
    pub fn new(name: impl Into<String>, shape: Shape, pen: Pen, x: &[f64], y: &[f64]) -> Self {
        let name = name.into();
        let (key, tag) = (name.clone(), String::new());
        Self { name, key, tag, shape, pen, x: x.to_vec(), y: y.to_vec(), rounding: Rounding::Nearest }
    }

    pub fn keyed(self, key: impl Into<String>) -> Self {
        Self { key: key.into(), ..self }
    }

    /// Named at its right end, and not in the legend.
    pub fn tagged(self, tag: impl Into<String>) -> Self {
        Self { tag: tag.into(), key: String::new(), ..self }
    }

    pub fn rounded(self, rounding: Rounding) -> Self {
        Self { rounding, ..self }
    }

    /// The value at `x` as text; a dash where there is none.
    pub fn read(&self, x: f64) -> String {
        let value = self.value(x).unwrap_or(f64::NAN);
        if self.rounding == Rounding::Nearest {
            to_digits(value, 4, self.rounding)
        } else {
            number(value, self.rounding)
        }
    }

    fn value(&self, x: f64) -> Option<f64> {
        let next = self.x.partition_point(|&point| point < x);
        let on_point = *self.x.get(next)? == x;
        let before = next.checked_sub(1);
        if matches!(self.shape, Shape::Stairs | Shape::Bars) {
            return self.y.get(before.or(on_point.then_some(0))?).copied();
        }
        if on_point {
            return self.y.get(next).copied();
        }
        let before = before?;
        let share = (x - self.x[before]) / (self.x[next] - self.x[before]);
        Some(self.y.get(before)? * (1.0 - share) + self.y.get(next)? * share)
    }
}
