//! An axis: where a value lies along it, and its ticks, for any magnitude and any distance from zero.

use crate::verdict::{Rounding, superscript, to_digits};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Axis {
    pub label: String,
    /// Finite and increasing. On a logarithmic axis, powers of ten.
    pub range: [f64; 2],
    pub log: bool,
    /// Ticks chosen by the chart.
    pub marks: Option<Vec<(f64, String)>>,
}

pub(super) struct Ticks {
    /// The axis label, with any offset and factor that the ticks leave out.
    pub label: String,
    /// How far along the axis each lies, and its text. On a logarithmic axis the text is the exponent.
    pub marks: Vec<(f64, String)>,
}

impl Axis {
    pub fn linear(label: impl Into<String>, range: [f64; 2]) -> Self {
        Self { label: label.into(), range: usable(range), log: false, marks: None }
    }

    pub fn log(label: impl Into<String>, decades: [f64; 2]) -> Self {
        Self { log: true, ..Self::linear(label, decades) }
    }

    /// 0 at the start of the axis and 1 at its end. NaN stays NaN.
    pub fn unit(&self, value: f64) -> f64 {
        let value = if self.log { value.log10() } else { value };
        // Halves cannot overflow when subtracted.
        (value / 2.0 - self.range[0] / 2.0) / (self.range[1] / 2.0 - self.range[0] / 2.0)
    }

    /// At most about `most` ticks.
    pub fn ticks(&self, most: usize) -> Ticks {
        let [low, high] = self.range;
        let label = self.label.clone();
        if let Some(marks) = &self.marks {
            let stride = marks.len().div_ceil(most.max(2) + 1).max(1);
            let marks = marks.iter().step_by(stride).map(|(x, text)| (self.unit(*x), text.clone())).collect();
            return Ticks { label, marks };
        }
        let step = round_step((high / 2.0 - low / 2.0) / most.max(2) as f64 * 2.0);
        if self.log {
            let mark = |power: f64| ((power - low) / (high - low), (power as i32).to_string().replace('-', "−"));
            return Ticks { label, marks: multiples(self.range, step.max(1.0)).map(mark).collect() };
        }

        let (mut label, mut offset) = (label, 0.0);
        if low.abs().max(high.abs()) / step > 1e3 {
            let coarse = 10_f64.powf((high - low).log10().ceil());
            offset = (high / coarse).floor() * coarse;
            let digits = ((offset.abs() / coarse).log10().ceil() as usize + 1).min(17);
            let sign = if offset < 0.0 { '+' } else { '−' };
            label = format!("{label} {sign} {}", to_digits(offset.abs(), digits, Rounding::Nearest));
        }
        let size = (low - offset).abs().max((high - offset).abs());
        let power = if (1e-2..1e5).contains(&size) { 0.0 } else { size.log10().floor() };
        if power != 0.0 {
            label = format!("{label}, in units of 10{}", superscript(power as i32));
        }
        let mark = |x: f64| (self.unit(x + offset), to_digits(x / 10_f64.powf(power), 6, Rounding::Nearest));
        Ticks { label, marks: multiples([low - offset, high - offset], step).map(mark).collect() }
    }
}

/// The nearest range that can be divided by.
fn usable([low, high]: [f64; 2]) -> [f64; 2] {
    if !(low.is_finite() && high.is_finite()) || low > high {
        return [0.0, 1.0];
    }
    let size = low.abs().max(high.abs());
    if high - low > (size * 1e-14).max(1e-305) {
        return [low, high];
    }
    let margin = if size < 1e-300 { 1.0 } else { size / 10.0 };
    [(low - margin).max(f64::MIN), (high + margin).min(f64::MAX)]
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|m| m * power).find(|&step| step >= least).unwrap_or(10.0 * power)
}

fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    // The slack keeps a tick at an end that division puts just outside.
    let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
    (0..64).map(move |k| first + f64::from(k)).take_while(move |&k| k <= last).map(move |k| k * step)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(range: [f64; 2]) -> (String, String) {
        let ticks = Axis::linear("t", range).ticks(5);
        (ticks.label, ticks.marks.into_iter().map(|mark| mark.1).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn ticks_stay_short_and_distinct() {
        for (range, label, marks) in [
            ([0.0, 3.0], "t", "0 1 2 3"),
            ([-0.3, 0.3], "t", "−0.2 0 0.2"),
            ([1e9, 1e9 + 2.0], "t − 1×10⁹", "0 0.5 1 1.5 2"),
            ([0.0, 2e-9], "t, in units of 10⁻⁹", "0 0.5 1 1.5 2"),
            ([-1.5e308, 1.5e308], "t, in units of 10³⁰⁸", "−1 0 1"),
            ([0.0, 0.0], "t", "−1 −0.5 0 0.5 1"),
            ([f64::NAN, f64::INFINITY], "t", "0 0.2 0.4 0.6 0.8 1"),
        ] {
            assert_eq!(ticks(range), (label.into(), marks.into()));
        }
    }
}
