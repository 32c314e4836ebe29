//! What is said of the network itself: its shape, and what was assumed of it.

use std::sync::Arc;

use pinnbound_enclose::Unary;
use pinnbound_prover::graph::{Graph, Operator};
use pinnbound_prover::network::{Network, Piece};
use pinnbound_shared::experiment::Activation;
use pinnbound_shared::language::print;
use pinnbound_solvers::import::{Graphs, Precision};

use super::Snapshot;

pub const PYTORCHS_THRESHOLD: f64 = 20.0;
pub const SOFTPLUS_NOTE: &str = "The bound is for softplus as ln(1 + exp(x)). PyTorch's is x itself above 20, and this network's \
    units are not shown to stay below that. In PyTorch it may be a slightly different function, with a larger error.";

/// Where a network came from, if that was elsewhere.
#[derive(Clone, Default)]
pub(crate) struct Provenance {
    /// If the network is a graph.
    pub graphs: Option<Arc<Graphs>>,
    /// It was read from safetensors files, which do not say how the layers are wired.
    pub is_wiring_assumed: bool,
}

impl Snapshot {
    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        let mut words = match self.provenance().graphs.as_deref().zip(self.graph_inputs()) {
            Some((graphs, inputs)) => describe_graphs(graphs, &inputs, self.provenance().is_wiring_assumed),
            None => describe_pieces(&self.candidate().pieces),
        };
        words.extend(self.assumed_wiring().map(|wiring| format!(", assumed to be {wiring}")));
        if !self.model().impulses.is_empty() {
            words += ", with each impulse's known effect added after any ansatz";
        }
        words
    }

    /// For a network whose file does not record its wiring: what that was taken to be.
    pub fn assumed_wiring(&self) -> Option<String> {
        self.provenance().is_wiring_assumed.then(|| assumed_wiring(self.recipe.settings.activation))
    }

    pub(crate) fn provenance(&self) -> &Provenance {
        &self.recipe.provenance
    }

    /// What a graph is fed, as `--input` takes it.
    pub(crate) fn graph_inputs(&self) -> Option<String> {
        let inputs = self.approximation().graph()?.inputs.iter();
        Some(inputs.map(|input| print(input, &self.model().problem)).collect::<Vec<_>>().join(", "))
    }

    /// For a network that was made elsewhere, if PyTorch would compute another function from its weights.
    pub(crate) fn softplus_note(&self) -> Option<String> {
        let mut networks = self.candidate().pieces.iter().flat_map(|piece| &piece.networks);
        let has_softplus = match self.approximation().graph() {
            Some(own) => has_plain_softplus(&own.graph),
            None => self.recipe.epoch == 0 && networks.any(|network| network.activation == Activation::Softplus),
        };
        (has_softplus && !self.approximation().softplus_stays_below(self.model(), PYTORCHS_THRESHOLD))
            .then(|| SOFTPLUS_NOTE.into())
    }
}

pub fn assumed_wiring(activation: Activation) -> String {
    format!("a plain chain with {activation} after each layer but the last")
}

/// PyTorch's newer exporter writes the threshold into the graph, as a choice.
pub fn has_plain_softplus(graph: &Graph) -> bool {
    graph.has(|own| *own == Operator::Apply(Unary::Softplus)) && !graph.has(|own| *own == Operator::Select)
}

fn describe_pieces(pieces: &[Piece]) -> String {
    let shape = |network: &Network| {
        let widths: Vec<String> = network.layers.iter().map(|layer| layer.biases.len().to_string()).collect();
        format!("1 → {}, {}", widths.join(" → "), network.activation)
    };
    let shapes = pieces[0].networks.iter().map(shape).collect::<Vec<_>>().join("; ");
    let layers = pieces.iter().flat_map(|piece| &piece.networks).flat_map(|network| &network.layers);
    let weights: usize = layers.map(|layer| layer.weights.len() + layer.biases.len()).sum();
    match pieces.len() {
        1 => format!("{shapes} ({weights} weights)"),
        count => format!("{count} pieces, the first {shapes} ({weights} weights in all)"),
    }
}

pub(crate) fn describe_graphs(graphs: &Graphs, inputs: &str, is_wiring_assumed: bool) -> String {
    let Graphs { graph, weights, precision, .. } = graphs;
    let what = match graphs.files.len() {
        _ if is_wiring_assumed => "a network".into(),
        1 => "an ONNX graph".into(),
        count => format!("{count} ONNX graphs"),
    };
    let rounding = match precision {
        Precision::Float64 => String::new(),
        coarser => format!(", evaluated exactly and not in {}", coarser.name()),
    };
    format!("{what}, {} → {} ({weights} weights), fed {inputs}{rounding}", graph.inputs(), graph.outputs().len())
}
