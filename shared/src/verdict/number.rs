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
/// So many tell any two floats apart.
const FLOAT_DIGITS: usize = 17;

/// `value` to three digits, such as `0.0513` or `2.4×10⁻⁹`; a dash where it is not finite.
pub fn number(value: f64, rounding: Rounding) -> String {
    to_digits(value, 3, rounding)
}

/// A point of `interval`, with enough digits to tell it from points a thousandth of the interval away.
pub fn place(value: f64, interval: [f64; 2], rounding: Rounding) -> String {
    Place::new(value, interval, rounding, 0).text
}

/// `[lower, upper]`, rounded outward, with two digits past those on which they agree.
#[doc(hidden)]
pub fn enclosure(lower: f64, upper: f64) -> String {
    let shared = (lower.abs().max(upper.abs()) / (upper - lower)).log10().clamp(1.0, 14.0) as usize;
    let outward = |value: f64, is_upper: bool| {
        to_digits(value, shared + 2, if (value > 0.0) == is_upper { Rounding::Up } else { Rounding::Down })
    };
    format!("[{}, {}]", outward(lower, false), outward(upper, true))
}

/// A point as it is printed.
pub(super) struct Place {
    pub text: String,
    /// The float nearest to the text.
    pub value: f64,
}

impl Place {
    fn new(value: f64, interval: [f64; 2], rounding: Rounding, more_digits: usize) -> Self {
        let extra = (value.abs() / (interval[1] - interval[0]).abs()).log10().ceil().clamp(0.0, 14.0) as usize;
        // One more far from zero, where whole numbers are then written out.
        let extra = if extra > 1 { extra + 1 } else { extra };
        let count = (3 + extra + more_digits).min(FLOAT_DIGITS);
        // An end that was typed as 0.3 or 0.9996 reads so.
        let typed = (count..=(count + 6).min(FLOAT_DIGITS))
            .find(|&count| interval.contains(&value) && rounded(value, count, Rounding::Nearest) == value);
        let (count, rounding) = typed.map_or((count, rounding), |count| (count, Rounding::Nearest));
        Self { text: to_digits(value, count, rounding), value: rounded(value, count, rounding) }
    }

    /// The ends of a stretch of `interval`, rounded inward, with enough digits that they do not meet.
    pub fn inward([from, until]: [f64; 2], interval: [f64; 2]) -> [Self; 2] {
        let rising = if from < 0.0 { Rounding::Down } else { Rounding::Up };
        let falling = if until < 0.0 { Rounding::Up } else { Rounding::Down };
        let ends = |more| [Self::new(from, interval, rising, more), Self::new(until, interval, falling, more)];
        (0..FLOAT_DIGITS).map(ends).find(|[from, until]| from.value < until.value).unwrap_or_else(|| ends(FLOAT_DIGITS))
    }
}

/// The float nearest to what [`to_digits`] prints.
fn rounded(value: f64, count: usize, rounding: Rounding) -> f64 {
    if value == 0.0 || !value.is_finite() {
        return value;
    }
    let (digits, exponent) = leading_digits(value.abs(), count, rounding);
    format!("0.{digits}e{}", exponent + 1).parse().unwrap_or(value).copysign(value)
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

    #[test]
    fn a_printed_stretch_lies_inside_the_real_one() {
        let pi = std::f64::consts::PI;
        for (stretch, interval, printed) in [
            ([0.0, 0.9996], [0.0, 0.9996], ["0", "0.9996"]),
            ([-0.12345, 0.3], [-0.12345, 0.3], ["−0.12345", "0.3"]),
            ([-pi / 2.0, pi / 2.0], [-pi / 2.0, pi / 2.0], ["−1.57", "1.57"]),
            ([1.0 / 3.0, 2.0 / 3.0], [1.0 / 3.0, 2.0 / 3.0], ["0.334", "0.6666"]),
            ([0.0, 0.999_999_999_999], [0.0, 0.999_999_999_999], ["0", "0.999"]),
            ([0.500_11, 0.500_29], [0.0, 1.0], ["0.50012", "0.50029"]),
        ] {
            let [from, until] = Place::inward(stretch, interval);
            assert!(stretch[0] <= from.value && from.value < until.value && until.value <= stretch[1]);
            assert_eq!([from.text, until.text], printed);
        }
    }
}
