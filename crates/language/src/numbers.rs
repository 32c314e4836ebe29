//! Numbers as they appear in sentences.

/// A number to `digits` significant digits, with an exponent only where it would otherwise be long.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

/// A point of the interval.
pub fn place(t: f64) -> String {
    rounded(t, if t.abs() < 1e3 { 6 } else { 11 })
}

/// How many digits of a quantity of this `size` are right, if its error is at most `bound`. It is rounded down.
pub fn digits(bound: f64, size: f64) -> f64 {
    // Several units in the last place of the largest logarithm that a float has.
    const ROUNDING: f64 = 1e-12;
    -(bound / size).next_up().log10() - ROUNDING
}
