//! The functions of a [`Spline`](crate::pde::spline::Spline) in plain floats, with powers in time.

use super::fit::Basis;
use crate::pde::spline::{POWERS, SHAPES, shape_scale};

/// The coefficients of each polynomial in time.
pub(super) const TIME_TERMS: usize = 8;

#[derive(Clone, Copy)]
pub(in crate::pde) struct Hermite;

/// A polynomial's value and two derivatives, where its variable is `s` and changes at this rate.
fn horner(coefficients: &[f64], s: f64, rate: f64) -> [f64; 3] {
    let step = |[value, slope, half]: [f64; 3], coefficient: &f64| {
        [value * s + coefficient, slope * s + value, half * s + slope]
    };
    let [value, slope, half] = coefficients.iter().rev().fold([0.0; 3], step);
    [value, slope * rate, 2.0 * half * rate * rate]
}

impl Basis for Hermite {
    fn widths(&self) -> [usize; 2] {
        [2, SHAPES - 4]
    }

    fn points(&self) -> [usize; 2] {
        [SHAPES + 3, TIME_TERMS + 2]
    }

    fn of_space(&self, nodes: &[f64], element: usize, x: f64) -> Vec<[f64; 3]> {
        let half = (nodes[element + 1] - nodes[element]) / 2.0;
        let s = (x - nodes[element]) / half - 1.0;
        (0..SHAPES)
            .map(|shape| horner(&POWERS[shape], s, 1.0 / half).map(|part| part * shape_scale(shape, half)))
            .collect()
    }

    fn of_time(&self, [from, to]: [f64; 2], t: f64) -> Vec<[f64; 3]> {
        let half = (to - from) / 2.0;
        let power = |k: usize| {
            horner(
                &std::array::from_fn::<_, TIME_TERMS, _>(|j| f64::from(j == k))[..=k],
                (t - from) / half - 1.0,
                1.0 / half,
            )
        };
        (0..TIME_TERMS).map(power).collect()
    }

    fn can_share_ends(&self) -> bool {
        true
    }
}
