//! Single steps of the lemmas, on defects that are given by hand. In a whole proof, other terms would hide their loss.

use std::f64::consts::PI;
use std::sync::Arc;

use pinnbound_enclose::{Bivariate, Interval, UpperBound};
use pinnbound_language::parse_any;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::barrier::{self, Profile};
use super::comparison::{self, Weighted, WeightedCell};
use super::defects::{Defects, Step};
use super::peak::{Leaf, peak};
use super::rectangle::{Rectangle, equal_parts};
use super::{Certificate, Model, Network, PatchSlab, Patches, PreparedProblem, Table, poisson};

const ON_THE_SQUARE: &str = "u(x,0) = 0; u(0,t) = 0; u(1,t) = 0; x in [0, 1]; t in [0, 1]";

fn model(equation: &str) -> Model {
    Model::new(parse_any(&format!("{equation}; {ON_THE_SQUARE}")).unwrap()).unwrap()
}

/// Those of the function zero.
fn no_defects(rows: usize, columns: usize) -> Defects {
    Defects {
        residual: Table::zero(equal_parts(rows), |_| equal_parts(columns).into()),
        steps: vec![Step { state: Some([Interval::ZERO; 2]), ..Step::default() }; rows],
        finish: UpperBound::ZERO,
    }
}

/// The bound on each row, with the weight 1. Each row gives its `carried`, `added` and `floor`.
fn compare(equation: &str, supply: f64, rows: &[[f64; 3]]) -> Vec<f64> {
    let defects = no_defects(rows.len(), 1);
    let weigh = |row: usize| {
        let [carried, added, floor] = rows[row].map(UpperBound::of);
        let cell = WeightedCell { column: 0, weight: Interval::ONE, slope: UpperBound::ZERO, supply };
        Weighted { cells: vec![cell], carried, added, floor }
    };
    let table = comparison::bound(&model(equation), &defects, &defects.residual, weigh);
    table.rows.iter().map(|row| row.largest().get()).collect()
}

#[test]
fn a_weight_that_falls_between_rows_raises_the_bound() {
    let bounds = compare("u_t = u_xx", 0.0, &[[1.0, 1.0, 0.0], [3.0, 0.0, 0.0]]);
    assert!((3.0..3.01).contains(&bounds[1]), "{bounds:?}");
}

#[test]
fn a_mismatch_at_an_end_holds_the_bound_up_until_its_row_ends() {
    let bounds = compare("u_t = u_xx - 5u", 5.0, &[[1.0, 0.0, 1.0], [1.0, 0.0, 0.0]]);
    assert!((1.0..1.01).contains(&bounds[1]), "{bounds:?}");
}

/// `β' = β²` takes 1/10 to 1/9, and its tangent only to 0.11.
#[test]
fn a_line_is_checked_at_its_end() {
    let bounds = compare("u_t = u_xx + u^2", 0.0, &[[1.0, 0.1, 0.0]]);
    assert!((1.0 / 9.0..0.12).contains(&bounds[0]), "{bounds:?}");
}

/// `β' = 3β + β⁹` blows up before the time 1 from 0.06, though the first tube sees next to nothing of the power.
#[test]
fn a_bound_that_leaves_its_tube_is_none() {
    let from = |start: f64| compare("u_t = u_xx + 3u + u^9", -3.0, &[[1.0, start, 0.0]])[0];
    assert!(from(0.01).is_finite() && !from(0.06).is_finite());
}

/// One row of four columns on `[0, 2] × [0, 3]`, with these ends and these coefficients of `φ`, `φ_x` and `φ_xx`.
fn one_row(ends: &str, partials: [Interval; 3]) -> (Model, Defects) {
    let text = format!("u_t = u_xx; u(x,0) = 0; {ends}; x in [0, 2]; t in [0, 3]");
    let mut defects = no_defects(1, 4);
    defects.steps[0].partials = vec![Some(partials); 4];
    (Model::new(parse_any(&text).unwrap()).unwrap(), defects)
}

/// A barrier's weight at `x`, as a sum of B-splines. Each end's value is the mean of two coefficients.
fn by_b_splines(values: [f64; 6], x: f64) -> f64 {
    let mut coefficients = values;
    [coefficients[0], coefficients[5]] = [2.0 * values[0] - values[1], 2.0 * values[5] - values[4]];
    let spline = |s: f64| if s < 0.5 { 0.75 - s * s } else { (1.5 - s).max(0.0).powi(2) / 2.0 };
    (0..6).map(|k| coefficients[k] * spline((2.0 * x + 0.5 - k as f64).abs())).sum()
}

#[test]
fn a_barriers_cells_enclose_its_weight_and_what_the_equation_makes_of_it() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..200 {
        let partials = [0; 3].map(|_| Interval::spanning(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)));
        let values = [0; 2].map(|_| [0; 6].map(|_| rng.random_range(1.0..3.0)));
        let (model, defects) = one_row("u(0,t) = 0; u(2,t) = 0", partials);
        let weighted = barrier::weigh(&model, &defects, &values.map(|own| Profile::new(&model, &own)), 0);
        assert_eq!(weighted.cells.len(), 4);
        for (cell, place, time) in (0..24).map(|k| (&weighted.cells[k % 4], [0.02, 0.5, 0.98][k / 8], k / 4 % 2)) {
            // Differences within one column are exact for a parabola.
            let (x, step) = ((cell.column as f64 + place) / 2.0, 0.005);
            let [left, value, right] = [x - step, x, x + step].map(|x| by_b_splines(values[time], x));
            let own = [value, (right - left) / (2.0 * step), (left - 2.0 * value + right) / (step * step)];
            let rate = (by_b_splines(values[1], x) - by_b_splines(values[0], x)) / 3.0;
            let least: f64 = partials.iter().zip(own).map(|(by, own)| (by.lo * own).min(by.hi * own)).sum();
            assert!(cell.weight.contains(value) && own[1].abs() <= cell.slope.get() && cell.supply <= rate + least);
        }
    }
}

#[test]
fn a_barrier_is_raised_over_the_mismatch_at_the_start_and_at_each_end() {
    // The outward slopes are 4 and 8 at first, and 2 and 12 in the end.
    let values = [[3.0, 2.0, 1.0, 1.0, 3.0, 5.0], [2.5, 2.0, 0.5, 0.5, 3.0, 6.0]];
    let weighted = |ends: &str, mismatch: [f64; 2]| {
        let (model, mut defects) = one_row(ends, [Interval::ZERO; 3]);
        defects.steps[0].ends = mismatch.map(UpperBound::of);
        defects.steps[0].start[0] = [0.0, 7.0, 0.0, 0.0].map(UpperBound::of).into();
        barrier::weigh(&model, &defects, &values.map(|own| Profile::new(&model, &own)), 0)
    };
    let is_near = |bound: UpperBound, exact: f64| (exact..exact + 1e-9).contains(&bound.get());
    assert!(is_near(weighted("u(0,t) = 0; u(2,t) = 0", [0.0; 2]).added, 7.0));
    for (ends, mismatch, floor) in [
        ("u(0,t) = 0; u(2,t) = 0", [10.0, 0.0], 4.0),
        ("u(0,t) = 0; u(2,t) = 0", [0.0, 10.0], 2.0),
        ("u_x(0,t) = 0; u_x(2,t) = 0", [10.0, 0.0], 5.0),
        ("u(0,t) = 0; u_x(2,t) = u(2,t)", [0.0, 12.0], 4.0),
        // Here both ends have the first value, so the upper end's slopes are 0 and -2.
        ("u(0,t) = u(2,t); u_x(0,t) = u_x(2,t)", [0.0, 1.0], f64::INFINITY),
    ] {
        let found = weighted(ends, mismatch).floor;
        assert!(is_near(found, floor) || found.get() == floor, "{ends}: {found:?}");
    }
}

#[test]
fn greens_constant_is_above_its_series() {
    let mut defects = no_defects(8, 8);
    defects.residual.rows[4].bounds[4] = UpperBound::ONE;
    let model = model("u_xx + u_tt = 0; u(x,1) = 0");
    let bound = poisson::bound(&model, [Interval::ONE; 2], &defects, &defects.residual);
    // The residual's root mean square is 1/8.
    let constant = 8.0 * bound.rows[4].bounds[4].get();
    let terms = (1..1000).flat_map(|m| (1..1000).map(move |n| (PI * PI * f64::from(m * m + n * n)).powi(-2)));
    let series = 2.0 * terms.sum::<f64>().sqrt();
    assert!((series..1.02 * series).contains(&constant), "{constant} for {series}");
}

#[test]
fn a_peak_allows_for_the_distance_on_both_sides() {
    let model = Bivariate::variable(0, Interval::ZERO, Interval::ONE);
    let found = peak(vec![Leaf { area: Rectangle::WHOLE, model, distance: UpperBound::of(0.25) }]);
    assert!((0.74..=0.75).contains(&found.lower) && (1.25..1.26).contains(&found.upper.get()), "{found:?}");
}

#[test]
fn a_bound_at_a_point_counts_the_rounding_of_the_value() {
    let problem = Arc::new(PreparedProblem::new(parse_any(&format!("u_t = u_xx; {ON_THE_SQUARE}")).unwrap()).unwrap());
    let slab = PatchSlab { time: [0.0, 1.0], nodes: vec![0.0, 1.0], weights: vec![vec![0.0, 1.0, 0.0]; 2] };
    let patches = Patches { modes: [0, 1], angles: [1.0; 2], slabs: vec![slab] };
    let own = Certificate::new(&problem, &Arc::new(Network::of_patches(patches).unwrap())).at([0.5, 1.0]);
    let truth = pinnbound_oracle::real(1.0).sin();
    assert!(truth.is_within(own.value, own.upper(&no_defects(1, 1).residual)));
}
