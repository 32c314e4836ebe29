//! Guesses whether a poor bound on a rectangle comes from a wrong activation, or from what the network is fed.
//!
//! The guesses rest on a few samples. They only ever become advice: the bound is for the network as it was described.

use pinnbound_language::parse_expression;
use pinnbound_prover::GraphCandidate;
use pinnbound_prover::pde::{Model, Network, SPACE, TIME, guess};
use pinnbound_shared::experiment::Activation;
use pinnbound_solvers::import::{BetterFit, EXPORT_AS_ONNX, Graphs, NOT_A_CHAIN, scaled_variable};

use super::{Snapshot, floats, scattered};

/// Few networks are trained to less than the first, and hardly any to less than the second.
const DOUBTFUL_DIGITS: f64 = 1.5;
const USELESS_DIGITS: f64 = 0.7;
/// A jump in the data of this share of the solution's size explains a poor bound.
const TELLING_JUMP: f64 = 0.05;
const SAMPLES: usize = 24;
/// The weights and operations that all guesses together may evaluate at each sample.
const BUDGET: usize = 1_000_000;

/// A description of the weights, and the words for how it differs from the given one.
struct Guess {
    candidate: GraphCandidate,
    changes: Vec<String>,
}

/// What to check, if the bound is poor. `files` are those that the network was read from.
pub(super) fn hint(snapshot: &Snapshot, files: &[&[u8]]) -> Option<String> {
    let digits = snapshot.digits().unwrap_or(f64::NEG_INFINITY);
    if digits > DOUBTFUL_DIGITS {
        return None;
    } else if let Some(fit) = better_fit(snapshot, files) {
        return Some(fit.advice());
    } else if guess::relative_jump(snapshot.model()) > TELLING_JUMP {
        return None;
    }
    let check = "If the network was trained well, check what it is fed and in which order, and its ansatz.";
    match (snapshot.assumed_wiring().is_some(), digits < USELESS_DIGITS) {
        (true, true) => Some(format!(
            "{check} A safetensors file does not record its activation or its wiring either. {EXPORT_AS_ONNX}"
        )),
        (true, false) => Some(format!("{NOT_A_CHAIN} {EXPORT_AS_ONNX}")),
        (false, true) => Some(check.into()),
        (false, false) => None,
    }
}

/// The usual description that lies nearest to the solution, if that is clearly nearer than the given one.
fn better_fit(snapshot: &Snapshot, files: &[&[u8]]) -> Option<BetterFit> {
    let model = snapshot.model();
    let solution = |unit: [f64; 2]| Some((unit, snapshot.certificate.solution(floats(model, unit))?.mid()));
    let samples: Vec<([f64; 2], f64)> = scattered(SAMPLES).map(solution).collect::<Option<_>>()?;
    let misfit = |network: &Network| -> f64 {
        samples.iter().map(|&(unit, solution)| (network.sample(model, unit)[0] - solution).abs()).sum()
    };
    let fit = |guess: Guess| {
        let network = Network::of_graph(model, guess.candidate).ok()?;
        Some((misfit(&network), guess.changes.join(" and ")))
    };
    BetterFit::among(misfit(snapshot.network()), guesses(snapshot, files)?.filter_map(fit))
}

/// Each usual input with each activation, as far as the budget goes. Those with the given activation come first.
fn guesses<'a>(snapshot: &'a Snapshot, files: &'a [&[u8]]) -> Option<impl Iterator<Item = Guess> + 'a> {
    let given = snapshot.network().graph()?;
    let weights = snapshot.recipe.origin.graphs()?.weights;
    let is_open = |other: &&Activation| {
        snapshot.recipe.origin.is_wiring_assumed() && **other != snapshot.recipe.settings.activation
    };
    let with_activation = move |&activation: &Activation| {
        let graph = Graphs::read(files, given.inputs.len(), activation, weights).ok()?.graph;
        let changes = vec![format!("the activation {activation}")];
        Some(Guess { candidate: GraphCandidate { graph, ..given.clone() }, changes })
    };
    let unchanged = Guess { candidate: given.clone(), changes: Vec::new() };
    let activations = [unchanged].into_iter().chain(Activation::ALL.iter().filter(is_open).filter_map(with_activation));
    let all = activations.flat_map(|guess| with_usual_inputs(snapshot, guess));
    Some(all.take(2 + BUDGET / (given.graph.values() + given.graph.layer_products())))
}

/// The guess itself, and then the same with each other input.
fn with_usual_inputs(snapshot: &Snapshot, guess: Guess) -> Vec<Guess> {
    let fed = |texts: [String; 2]| {
        let parse = |text: &String| parse_expression(text, &snapshot.recipe.subject.problem).ok();
        let inputs = texts.iter().map(parse).collect::<Option<_>>()?;
        let change = format!("the input “{}”", texts.join(", "));
        let changes = guess.changes.iter().cloned().chain([change]).collect();
        Some(Guess { candidate: GraphCandidate { inputs, ..guess.candidate.clone() }, changes })
    };
    let others: Vec<Guess> = usual_inputs(snapshot.model()).filter_map(fed).collect();
    [guess].into_iter().chain(others).collect()
}

/// The variables as they are, scaled to [-1, 1], and scaled to [0, 1]. Each comes in both orders.
fn usual_inputs(model: &Model) -> impl Iterator<Item = [String; 2]> {
    let ways = |axis: usize| {
        let [start, length] = [model.ends[axis][0].mid(), model.lengths[axis].mid()];
        let scalings = [(0.0, 1.0), (start + length / 2.0, length / 2.0), (start, length)];
        scalings.map(|(shift, width)| scaled_variable(model.name(axis), shift, width))
    };
    let [first, second] = model.reordered([SPACE, TIME].map(ways));
    first.into_iter().zip(second).flat_map(|(first, second)| [[second.clone(), first.clone()], [first, second]])
}
