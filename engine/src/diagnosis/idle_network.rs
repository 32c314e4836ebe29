//! Whether an ansatz gives the solution by itself, so that a good bound says nothing about the weights.

use pinnbound_enclose::highest;
use pinnbound_language::numbers::rounded;
use pinnbound_prover::Approximation;
use pinnbound_prover::network::{Candidate, Layer, Network, Piece};
use pinnbound_shared::experiment::Activation;

use crate::snapshot::Snapshot;

/// A network hardly matters if holding it still moves the solution by less than this share of the solution's range.
const HARDLY: f64 = 1e-3;

/// Says so if the solution stays as it is when the networks' outputs are held constant.
pub(crate) fn idle_network(snapshot: &Snapshot) -> Option<String> {
    let (model, candidate) = (snapshot.model(), snapshot.candidate());
    let networks = vec![constant(snapshot.approximation().outputs_at(model.start)?)];
    let held =
        Candidate { ansatz: Some(candidate.ansatz.clone()?), joints: Vec::new(), pieces: vec![Piece { networks }] };
    let held = Approximation::new(model, held).ok()?;

    let first = snapshot.approximation().values_at(model, model.start);
    let (mut changes, mut ranges) = (Vec::new(), Vec::new());
    for &t in snapshot.assessment().grid() {
        let values = snapshot.approximation().values_at(model, t);
        for ((value, held), first) in values.iter().zip(held.values_at(model, t)).zip(&first) {
            changes.push(Some(*value - held).filter(|change| change.is_finite())?.least());
            ranges.push((value.mid - first.mid).abs());
        }
    }
    idle_network_note(highest(changes), highest(ranges))
}

/// For a solution of this `range`, which moves by `change` when the network's outputs are held constant.
pub(crate) fn idle_network_note(change: f64, range: f64) -> Option<String> {
    if change == 0.0 {
        let cause = "the ansatz gives it even with the network's outputs held constant";
        return Some(format!("The solution does not depend on the network: {cause}."));
    }
    (change < HARDLY * range).then(|| {
        format!(
            "The solution hardly depends on the network: with the network's outputs held constant, the ansatz gives it \
             to within about {}.",
            rounded(change, 2)
        )
    })
}

/// A network whose outputs are these everywhere.
fn constant(outputs: Vec<f64>) -> Network {
    let layers = vec![Layer { weights: vec![0.0; outputs.len()], biases: outputs }];
    Network { shift: 0.0, scale: 0.0, activation: Activation::Tanh, layers }
}
