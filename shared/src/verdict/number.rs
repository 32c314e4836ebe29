//! Numbers as people read them: three digits, rounded in the direction that keeps a claim true.

/// Which way the digits that are not printed go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// Away from zero, for upper bounds.
    Up,
    /// Toward zero, for lower bounds.
    Down,
    /// For what is no bound.
    Nearest,
}

pub(super) const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
/// No float has more significant decimal digits than this.
const ALL_DIGITS: usize = 767;

/// `value` to three digits, such as `0.0513` or `2.4×10⁻⁹`; a dash where it is not finite.
pub fn number(value: f64, rounding: Rounding) -> String {
    to_digits(value, 3, rounding)
}

/// A point of `interval`, with enough digits to tell it from points a thousandth of the interval away.
pub fn place(value: f64, interval: [f64; 2], rounding: Rounding) -> String {
    let extra = (value.abs() / (interval[1] - interval[0]).abs()).log10().ceil().clamp(0.0, 14.0) as usize;
    // One more far from zero, where whole numbers are then written out.
    let extra = if extra > 1 { (extra + 1).min(14) } else { extra };
    // The end of an interval typed as 0.3 should read 0.3, not 0.2999.
    to_digits(value, 3 + extra, if interval.contains(&value) { Rounding::Nearest } else { rounding })
}

pub(crate) fn to_digits(value: f64, count: usize, rounding: Rounding) -> String {
    if !value.is_finite() {
        return "–".into();
    }
    if value == 0.0 {
        return "0".into();
    }
    let (digits, exponent) = leading_digits(value.abs(), count, rounding);
    let digits = digits.trim_end_matches('0');
    let sign = if value < 0.0 { "−" } else { "" };
    let with_point = |whole: usize| match digits.split_at_checked(whole) {
        Some((whole, rest)) if !rest.is_empty() => format!("{whole}.{rest}"),
        _ => format!("{digits:0<whole$}"),
    };
    match exponent {
        -3..0 => format!("{sign}0.{}{digits}", "0".repeat((-1 - exponent) as usize)),
        0.. if (exponent as usize) < count.max(5) => format!("{sign}{}", with_point(exponent as usize + 1)),
        _ => format!("{sign}{}×10{}", with_point(1), superscript(exponent)),
    }
}

/// The first `count` digits of a positive number, and the power of ten of the first.
fn leading_digits(value: f64, count: usize, rounding: Rounding) -> (String, i32) {
    let precision = if rounding == Rounding::Nearest { count - 1 } else { ALL_DIGITS };
    let text = format!("{value:.precision$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let mut digits = mantissa.bytes().filter(u8::is_ascii_digit).map(|digit| u64::from(digit - b'0'));
    let kept = digits.by_ref().take(count).fold(0, |sum, digit| 10 * sum + digit);
    let rounded = (kept + u64::from(rounding == Rounding::Up && digits.any(|digit| digit > 0))).to_string();
    let carried = (rounded.len() - count) as i32;
    (rounded, exponent.parse().unwrap_or(0) + carried)
}

pub(crate) fn superscript(exponent: i32) -> String {
    exponent.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::Rounding::{Down, Nearest, Up};
    use super::*;

    #[test]
    fn each_direction_keeps_its_side() {
        for (value, up, down, nearest) in [
            (0.051_21, "0.0513", "0.0512", "0.0512"),
            (0.5, "0.5", "0.5", "0.5"),
            // The float nearest to a tenth lies above it, and the one nearest to 0.3 below.
            (0.1, "0.101", "0.1", "0.1"),
            (0.3, "0.3", "0.299", "0.3"),
            (999.9, "1000", "999", "1000"),
            (12_345.0, "12400", "12300", "12300"),
            (9.999e-10, "1×10⁻⁹", "9.99×10⁻¹⁰", "1×10⁻⁹"),
            (f64::MAX, "1.8×10³⁰⁸", "1.79×10³⁰⁸", "1.8×10³⁰⁸"),
            (5e-324, "4.95×10⁻³²⁴", "4.94×10⁻³²⁴", "4.94×10⁻³²⁴"),
            (0.0, "0", "0", "0"),
            (f64::NAN, "–", "–", "–"),
        ] {
            assert_eq!([Up, Down, Nearest].map(|rounding| number(value, rounding)), [up, down, nearest]);
        }
    }

    #[test]
    fn places_far_from_zero_keep_their_digits() {
        assert_eq!(place(1_000_000.25, [1e6, 1e6 + 1.0], Nearest), "1000000.25");
        assert_eq!(place(0.3, [0.0, 0.3], Down), "0.3");
        assert_eq!(place(-1.2345, [-2.0, 2.0], Nearest), "−1.23");
    }
}
