//! Single steps of the lemmas, on defects that are given by hand. In a whole proof, other terms would hide their loss.

use std::f64::consts::PI;
use std::sync::Arc;

use pinnbound_enclose::{Bivariate, Interval, UpperBound};
use pinnbound_language::parse_any;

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
