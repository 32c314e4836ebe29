//! Whether an ansatz gives the solution on a rectangle by itself, so that a good bound says nothing about the weights.

use pinnbound_enclose::highest;
use pinnbound_prover::GraphCandidate;
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::Network;
use pinnbound_shared::experiment::Activation;
use pinnbound_solvers::import::Graphs;

use super::{Snapshot, floats, scattered};
use crate::diagnosis::idle_network_note;

const SAMPLES: usize = 64;

/// Says so if the solution stays as it is when the network's outputs are held constant.
pub(super) fn idle_network(snapshot: &Snapshot) -> Option<String> {
    let model = snapshot.model();
    let given = snapshot.network().graph().filter(|given| given.ansatz.is_some())?;
    let corner = floats(model, [0.0; 2]);
    let outputs = snapshot.network().probe(model, corner)?.outputs;
    let constant = Layer { weights: vec![0.0; outputs.len() * given.inputs.len()], biases: outputs };
    let graph = Graphs::of_chain(&[constant], Activation::Tanh).ok()?.graph;
    let held = Network::of_graph(model, GraphCandidate { graph, ..given.clone() }).ok()?;

    let first = snapshot.network().at(model, corner).mid();
    let (mut changes, mut ranges) = (Vec::new(), Vec::new());
    for point in scattered(SAMPLES).map(|unit| floats(model, unit)) {
        let value = snapshot.network().at(model, point);
        let change = Some(value - held.at(model, point)).filter(|change| change.is_finite())?;
        changes.push(change.abs().lo);
        ranges.push((value.mid() - first).abs());
    }
    idle_network_note(highest(changes), highest(ranges))
}
