//! Poisson's bound, from the maximum principle and the size of Green's function (Lemma P7).
//!
//! The error is at most the largest mismatch on the edges, plus the solution `w` of `-a w_xx - b w_yy = |r|` that vanishes
//! there. `w` lies below each parabola `max|r| (x - x₀)(x₁ - x) / 2a`, and below `C ‖r‖₂`.

use pinnbound_enclose::{Ball, Interval, UpperBound};

use super::defects::Defects;
use super::model::Model;
use super::table::Table;

/// The eigenvalues that are summed one by one, along each axis.
const MODES: usize = 64;

pub(super) fn bound(model: &Model, coefficients: [Interval; 2], defects: &Defects, residual: &Table) -> Table {
    let on_edges = defects.steps.iter().flat_map(|step| step.start[0].iter().chain(&step.ends)).copied();
    let mismatch = UpperBound::largest(on_edges).max(defects.finish);
    // The coefficients on the unit square.
    let scaled =
        [0, 1].map(|axis| coefficients[axis].divided_by(model.lengths[axis].square()).map_or(0.0, |own| own.lo));
    let by_mean = (green(scaled) * root_mean_square(residual)).up();
    let largest = residual.peak();
    residual.map(|[row, column], _| {
        let parabola = |axis: usize| {
            let [from, to] = residual.area(row, column).0[axis];
            let highest = 0.5_f64.clamp(from, to);
            (largest * (UpperBound::of(highest) * UpperBound::of(1.0 - highest)).up())
                .up()
                .over(scaled[axis])
                .up()
                .over(2.0)
                .up()
        };
        (mismatch + by_mean.min(parabola(0)).min(parabola(1))).up()
    })
}

fn root_mean_square(table: &Table) -> UpperBound {
    let rows = table.rows.iter().zip(table.times.windows(2));
    let cells = rows.flat_map(|(row, times)| {
        row.cells().map(move |(width, bound)| (UpperBound::of(width * (times[1] - times[0])).sqrt() * bound).up())
    });
    UpperBound::length(&cells.collect::<Vec<_>>())
}

/// At least `C`, with `C² = 4 Σ λ⁻²` over the eigenvalues `λ = π² (a m² + b n²)` on the unit square.
///
/// As `(a m² + b n²)² ≥ 4 a b m² n²`, the terms with `m` or `n` above `M` add at most `2 (π²/6) / (4 a b M)`.
fn green(coefficients: [f64; 2]) -> UpperBound {
    // Scaled so that the larger is about 1, which keeps the squares in range.
    let scale = coefficients[0].max(coefficients[1]);
    let [a, b] = coefficients.map(|own| Ball::exact(own) / scale);
    let pi_squared = Ball::from(Interval::PI.square());
    let term = |m: usize, n: usize| {
        let eigenvalue = a * (m * m) as f64 + b * (n * n) as f64;
        (Ball::ONE / (eigenvalue * eigenvalue)).bound()
    };
    let first = UpperBound::sum((1..=MODES).flat_map(|m| (1..=MODES).map(move |n| term(m, n))));
    let rest = (pi_squared / (a * b * (12 * MODES) as f64)).bound();
    ((first + rest).up().sqrt() * (Ball::exact(2.0) / (pi_squared * scale)).bound()).up()
}
