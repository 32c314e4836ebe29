//! Proves bounds for a network that was made elsewhere: one held in memory, or one in weights files.

#[cfg(test)]
mod graph_tests;
#[cfg(test)]
pub(crate) mod tests;

use pinnbound_enclose::{Fault, Unary};
use pinnbound_language::numbers::place;
use pinnbound_prover::graph::{Graph, Operator};
use pinnbound_prover::network::Candidate;
use pinnbound_prover::{Approximation, Coverage, Stop};
use pinnbound_shared::experiment::{Activation, Experiment, Settings};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_solvers::import::{self, EXPORT_AS_ONNX, ImportOptions, Imported, NOT_A_CHAIN};

use crate::advice::Advice;
use crate::diagnosis::idle_network;
use crate::snapshot::{Provenance, Snapshot};
use crate::subject::Subject;

/// A bound of more digits than this needs no explaining.
const GOOD_DIGITS: f64 = 3.0;
/// Few networks are trained to less than the first, and none to less than the second.
const DOUBTFUL_DIGITS: f64 = 1.5;
const USELESS_DIGITS: f64 = 0.5;

pub fn prove(experiment: &Experiment, candidate: Candidate) -> Result<Snapshot, Refusal> {
    experiment.settings.check()?;
    Snapshot::new(&Subject::new(&experiment.problem)?, &untrained(&experiment.settings), candidate, 0, 0)
}

pub fn certify(experiment: &Experiment, files: &[&[u8]], options: &ImportOptions) -> Result<Snapshot, Refusal> {
    let settings = &experiment.settings;
    settings.check()?;
    let subject = Subject::new(&experiment.problem)?;
    let model = subject.model();
    let (approximation, provenance) = match import::read(model, files, settings.activation, options)? {
        Imported::Chains(chains) => {
            (Approximation::new(model, chains)?, Provenance { graphs: None, is_wiring_assumed: true })
        }
        Imported::Graph(own, graphs) => {
            let provenance = Provenance { is_wiring_assumed: graphs.is_wiring_assumed, graphs: Some(graphs.into()) };
            (Approximation::of_graph(model, own)?, provenance)
        }
    };
    let is_relu = provenance.is_wiring_assumed && settings.activation == Activation::Relu;
    let mut snapshot = Snapshot::of(&subject, &untrained(settings), approximation, provenance, [0, 0]);
    let order = model.highest_order();
    check_smoothness(&snapshot)
        .map_err(|refusal| if is_relu && order > 1 { relu_too_rough(order) } else { refusal })?;
    let relu_note = "A ReLU network is continuous and has a slope everywhere but at its kinks, which is all that a \
                     first-order equation asks for. Its residual jumps at each kink.";
    let notes = [
        snapshot.softplus_note(),
        idle_network(&snapshot),
        hint(&snapshot),
        (is_relu && order == 1).then(|| relu_note.into()),
    ];
    let advice: Vec<String> = notes.into_iter().flatten().collect();
    if !advice.is_empty() {
        snapshot.set_advice(Advice::plain(advice.join(" ")));
    }
    Ok(snapshot)
}

pub(crate) fn untrained(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.epochs = 0;
    settings.digits = None;
    settings
}

/// Whether a poor bound may come from a wrong description of the weights.
fn hint(snapshot: &Snapshot) -> Option<String> {
    let digits = snapshot.digits().unwrap_or(f64::NEG_INFINITY);
    if digits > GOOD_DIGITS {
        return None;
    }
    if let Some(fit) = import::better_fit(snapshot.model(), snapshot.approximation()) {
        return Some(fit.advice());
    }
    let large = "The bound is about as large as the solution, or larger. If the network was trained well, check";
    match (snapshot.provenance().is_wiring_assumed, digits < USELESS_DIGITS) {
        (true, true) => Some(format!(
            "{large} its activation, ansatz and input scaling, the order of its outputs, and that it has no skip \
             connections or input features: a safetensors file records none of them. {EXPORT_AS_ONNX}"
        )),
        (true, false) if digits < DOUBTFUL_DIGITS => Some(format!("{NOT_A_CHAIN} {EXPORT_AS_ONNX}")),
        (false, true) => Some(format!("{large} its ansatz, what it is fed, and the order of its outputs.")),
        _ => None,
    }
}

/// Refuses a candidate that jumps, or whose derivatives do, where the equation needs them.
pub(crate) fn check_smoothness(snapshot: &Snapshot) -> Result<(), Refusal> {
    const ROUGH: Stop = Stop::Undefined(Fault::Rough);
    let model = snapshot.model();
    let t = match snapshot.assessment().residual_coverage() {
        Coverage::Part { span, stop: ROUGH } if span.hi < model.end => span.hi,
        Coverage::Part { span, stop: ROUGH } => span.lo,
        Coverage::Nothing(ROUGH) => snapshot.subject().prepared.origin(),
        _ => return Ok(()),
    };
    let cause = snapshot.approximation().graph().and_then(|own| rough_operator(&own.graph));
    let (variable, t) = (&model.problem.variable, place(t));
    let message = match cause {
        Some(cause) => {
            format!("The approximate solution could not be shown to be smooth enough at {variable} = {t}. {cause}")
        }
        None => format!(
            "The approximate solution is not smooth enough at {variable} = {t}: it jumps there, or has a kink or an infinite \
             slope in a derivative that the equation needs. Its residual says nothing about such a place."
        ),
    };
    Err(Refusal::new(Kind::Unsupported, message))
}

/// The likely cause in a graph that is not smooth, with what to do about it.
fn rough_operator(graph: &Graph) -> Option<&'static str> {
    let is_root = |own: &Operator| matches!(own, Operator::Apply(Unary::Sqrt | Unary::Power(_)));
    let is_kink = |own: &Operator| matches!(own, Operator::Max | Operator::Abs);
    let has_choice = graph.has(|own| *own == Operator::Select);
    // One exporter writes a softplus as the logarithm that it is.
    if has_choice && graph.has(|own| matches!(own, Operator::Apply(Unary::Softplus | Unary::Ln))) {
        Some(
            "A Where may switch branches there. PyTorch's softplus does so at 20, where it jumps by 2e-9. Give it a higher \
             threshold, as in Softplus(threshold=500).",
        )
    } else if has_choice || graph.has(is_kink) {
        Some(
            "Operators that are made of pieces, such as Relu, Elu, Abs and Max, are proven for first-order equations only, and \
             Where only if it keeps to one branch. Train with a smooth activation, such as tanh.",
        )
    } else {
        graph.has(is_root).then_some(
            "A root or a norm may reach zero there, which is not proven even if it is squared again. Write a squared distance \
             as a sum of squares.",
        )
    }
}

fn relu_too_rough(order: usize) -> Refusal {
    let message = format!(
        "A ReLU network is not smooth enough for an equation of order {order}. Its slope jumps at each kink, so its \
         second derivative holds delta functions that no residual shows, and a small residual says nothing about the \
         error. Train with a smooth activation, such as tanh."
    );
    Refusal::new(Kind::Unsupported, message)
}
