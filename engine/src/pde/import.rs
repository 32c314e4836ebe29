//! Proves bounds for a network of two variables that was made elsewhere.

use pinnbound_prover::pde::Network;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::Refusal;
use pinnbound_solvers::import::{ImportOptions, read_for_pde};

use super::hints::hint;
use super::idle_network::idle_network;
use super::snapshot::{Origin, Recipe};
use super::{Snapshot, Subject};
use crate::advice::Advice;
use crate::import::untrained;
use crate::snapshot::network::{PYTORCHS_THRESHOLD, SOFTPLUS_NOTE, has_plain_softplus};

pub(crate) fn certify(experiment: &Experiment, files: &[&[u8]], options: &ImportOptions) -> Result<Snapshot, Refusal> {
    let subject = Subject::new(&experiment.problem, &experiment.settings)?;
    let (candidate, graphs) = read_for_pde(&subject.problem, files, experiment.settings.activation, options)?;
    let origin = Origin::Imported { is_wiring_assumed: graphs.is_wiring_assumed, graphs: graphs.into() };
    let network = Network::of_graph(subject.model(), candidate)?;
    let mut snapshot = Recipe::new(&subject, &untrained(&experiment.settings), network, origin).prove();
    let notes: Vec<String> =
        [softplus_note(&snapshot), idle_network(&snapshot), hint(&snapshot, files)].into_iter().flatten().collect();
    snapshot.set_advice((!notes.is_empty()).then(|| Advice::plain(notes.join(" "))));
    Ok(snapshot)
}

pub(super) fn softplus_note(snapshot: &Snapshot) -> Option<String> {
    let is_imported = snapshot.recipe.epoch == 0 && has_plain_softplus(&snapshot.network().graph()?.graph);
    (is_imported && !snapshot.network().softplus_stays_below(snapshot.model(), PYTORCHS_THRESHOLD))
        .then(|| SOFTPLUS_NOTE.into())
}
