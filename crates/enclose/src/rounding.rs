//! Upper bounds for quantities that were computed in floats from non-negative terms.
//!
//! One operation multiplies its exact result by a factor within `1 ± UNIT`, and a product or quotient that underflows
//! loses at most 2⁻¹⁰⁷⁵ besides. A value must be padded before it is multiplied again, so that no such loss is magnified.

/// The unit roundoff, 2⁻⁵³.
pub(crate) const UNIT: f64 = f64::EPSILON / 2.0;

/// More than any sum of underflows can lose.
pub(crate) const TINY: f64 = 1e-300;

/// At least the exact value of a sum of non-negative products, none of which went through more than `roundings`.
///
/// The factor `1 + 2(n + 2)u` exceeds `(1 - u)^-(n + 2)`, which also covers the two roundings made here.
#[inline]
pub(crate) fn up_after(value: f64, roundings: usize) -> f64 {
    value * (1.0 + (roundings + 2) as f64 * f64::EPSILON) + TINY
}

/// The roundings for which a short formula is padded.
pub(crate) const SHORT_FORMULA: usize = 6;

/// [`up_after`] for a short formula.
#[inline]
pub(crate) fn up(value: f64) -> f64 {
    up_after(value, SHORT_FORMULA)
}

/// At most the exact value of one operation whose result is `value`, and not negative.
#[inline]
pub fn down(value: f64) -> f64 {
    if value > 0.0 { value.next_down() } else { 0.0 }
}

/// The larger of two floats. Unlike `f64::max`, it takes a NaN for infinity.
#[inline]
pub fn higher(a: f64, b: f64) -> f64 {
    if a >= b {
        a
    } else if b >= a {
        b
    } else {
        f64::INFINITY
    }
}

/// The largest of some floats and zero, by [`higher`].
pub fn highest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, higher)
}

pub(crate) fn sum_up(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    up_after(sum, count + 1)
}

/// At most the Euclidean length of finite, non-negative values.
pub fn length_down(values: &[f64]) -> f64 {
    let largest = highest(values.iter().copied());
    if values.len() == 1 || largest < TINY {
        return largest;
    }
    let squares: f64 = values.iter().map(|value| (value / largest) * (value / largest)).sum();
    (squares.sqrt() * (1.0 - (values.len() + 7) as f64 * f64::EPSILON) * largest).clamp(largest, f64::MAX)
}
