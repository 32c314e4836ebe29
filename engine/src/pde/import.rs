//! Proves bounds for a network of two variables that was made elsewhere.

use pinnbound_language::numbers::rounded;
use pinnbound_prover::GraphCandidate;
use pinnbound_prover::pde::Network;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::Refusal;
use pinnbound_solvers::import::{EXPORT_AS_ONNX, ImportOptions, read_for_pde};

use super::snapshot::{Origin, Recipe};
use super::{Snapshot, Subject, units};
use crate::advice::Advice;
use crate::import::untrained;
use crate::snapshot::network::{PYTORCHS_THRESHOLD, SOFTPLUS_NOTE, has_plain_softplus};

/// Few networks are trained to fewer digits than this.
const DOUBTFUL_DIGITS: f64 = 0.7;
/// Another reading is worth telling of if its error is this many times smaller.
const CLEAR_GAIN: f64 = 5.0;

pub(crate) fn certify(experiment: &Experiment, files: &[&[u8]], options: &ImportOptions) -> Result<Snapshot, Refusal> {
    let subject = Subject::new(&experiment.problem, &experiment.settings)?;
    let (candidate, graphs) = read_for_pde(&subject.problem, files, experiment.settings.activation, options)?;
    let origin = Origin::Imported { is_wiring_assumed: graphs.is_wiring_assumed, graphs: graphs.into() };
    let network = Network::of_graph(subject.model(), candidate)?;
    let mut snapshot = Recipe::new(&subject, &untrained(&experiment.settings), network, origin).prove();
    let notes: Vec<String> = [softplus_note(&snapshot), hint(&snapshot)].into_iter().flatten().collect();
    snapshot.set_advice((!notes.is_empty()).then(|| Advice::plain(notes.join(" "))));
    Ok(snapshot)
}

pub(super) fn softplus_note(snapshot: &Snapshot) -> Option<String> {
    let is_imported = snapshot.recipe.epoch == 0 && has_plain_softplus(&snapshot.network().graph()?.graph);
    (is_imported && !snapshot.network().softplus_stays_below(snapshot.model(), PYTORCHS_THRESHOLD))
        .then(|| SOFTPLUS_NOTE.into())
}

/// Whether a poor bound may come from a wrong description of the network.
fn hint(snapshot: &Snapshot) -> Option<String> {
    if snapshot.digits() > Some(DOUBTFUL_DIGITS) {
        return None;
    }
    if let Some(gain) = gain_from_swapping(snapshot).filter(|gain| *gain > CLEAR_GAIN) {
        let gain = rounded(gain.min(1e15), 1);
        return Some(format!(
            "This network fits the problem about {gain} times better with its two inputs the other way round."
        ));
    }
    let check = "If the network was trained well, check what it is fed and in which order, and its ansatz.";
    let is_explained = !snapshot.model().corners().is_empty();
    (!is_explained).then(|| match snapshot.assumed_wiring() {
        Some(_) => {
            format!("{check} A safetensors file does not record its activation or its wiring either. {EXPORT_AS_ONNX}")
        }
        None => check.into(),
    })
}

fn gain_from_swapping(snapshot: &Snapshot) -> Option<f64> {
    let (model, own) = (snapshot.model(), snapshot.network().graph().filter(|own| own.inputs.len() == 2)?);
    let swapped =
        Network::of_graph(model, GraphCandidate { inputs: own.inputs.iter().rev().cloned().collect(), ..own.clone() })
            .ok()?;
    let error = |network: &Network| {
        let at = |unit: [f64; 2]| {
            Some(
                (network.sample(model, unit)[0]
                    - snapshot.certificate.solution([0, 1].map(|axis| model.float(axis, unit[axis])))?.mid())
                .abs(),
            )
        };
        units(9).into_iter().flat_map(|x| units(9).into_iter().map(move |t| [x, t])).map(at).sum::<Option<f64>>()
    };
    Some(error(snapshot.network())? / error(&swapped)?)
}
