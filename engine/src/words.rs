//! Numbers as they appear in the engine's sentences.

/// A number to `digits` significant digits, with an exponent only where it would otherwise be long.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

/// A point of the interval.
pub(crate) fn place(t: f64) -> String {
    rounded(t, if t.abs() < 1e3 { 6 } else { 11 })
}
