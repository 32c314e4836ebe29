//! Tests of the proofs on a rectangle. They stand here, as they need networks that are trained, fitted and read.

mod attained;
mod manufactured;
mod refusals;
mod soundness;

use std::sync::Arc;

use pinnbound_enclose::Interval;
use pinnbound_language::choices::Activation;
use pinnbound_language::parse_any;
use pinnbound_oracle::{Real, real};
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::{Certificate, Model, Network, PreparedProblem};

use crate::import::{Graphs, ImportOptions, read_for_pde};

fn prepare(text: &str) -> Arc<PreparedProblem> {
    let prepared = parse_any(text).and_then(PreparedProblem::new);
    Arc::new(prepared.unwrap_or_else(|refusal| panic!("{}\n{text}", refusal.message)))
}

fn network(model: &Model, layers: &[Layer], activation: Activation, ansatz: Option<String>) -> Arc<Network> {
    let file = Graphs::of_chain(layers, activation).unwrap().files.remove(0);
    let options = ImportOptions { ansatz, ..ImportOptions::default() };
    let (candidate, _) = read_for_pde(&model.problem, &[&file], activation, &options).unwrap();
    Arc::new(Network::of_graph(model, candidate).unwrap())
}

/// Compares every claim at these points of the unit square with the truth, and counts the comparisons.
fn check(
    model: &Model,
    network: &Network,
    certificate: &Certificate,
    truth: &dyn Fn([f64; 2]) -> Real,
    units: &[[f64; 2]],
    name: &str,
) -> usize {
    let bounds: Vec<_> = [1, 7, 100].into_iter().filter_map(|count| certificate.residual_bound(count).ok()).collect();
    let tables: Vec<_> = bounds.iter().map(|own| &own.upper).chain(certificate.sharp_bound().ok()).collect();
    let mut comparisons = 0;
    for &unit in units {
        let point = [0, 1].map(|axis| model.float(axis, unit[axis]));
        let (own, truth) = (certificate.at(point), truth(point));
        let error = (real(own.value) - truth.clone()).abs();
        for (index, table) in tables.iter().enumerate() {
            let upper = own.upper(table);
            assert!(error.is_between(0.0, upper), "{name}: bound {index} is {upper} at {point:?}");
        }
        if let Some([lower, upper]) = own.sharp {
            assert!(error.is_between(lower, upper), "{name}: the sharp bound fails at {point:?}");
        }
        if let Some(range) = certificate.solution(point) {
            assert!(truth.is_between(range.lo, range.hi), "{name}: the solution is missed at {point:?}");
        }
        if let Some([_, upper]) = certificate.sharp_peak() {
            assert!(certificate.least_error(point) <= upper, "{name}: the peak is too low at {point:?}");
        }
        let on_cell = certificate.residual().map(|table| table.over(unit.map(Interval::point)).get());
        for largest in certificate.largest_residual().into_iter().chain(on_cell) {
            let residual = model.sample(&model.residual, &[unit], &[network.sample(model, unit)]).output(0)[0];
            assert!(residual.abs() <= largest, "{name}: the residual is {residual} at {point:?}, above {largest}");
        }
        comparisons += tables.len();
    }
    comparisons
}

/// With the edges and corners.
fn grid(count: usize) -> Vec<[f64; 2]> {
    (0..count * count).map(|k| [k % count, k / count].map(|index| index as f64 / (count - 1) as f64)).collect()
}
