//! The network in a run file: pieces of plain chains in format 1, and ONNX graphs in format 2.

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::{Candidate, Piece};
use pinnbound_prover::{Approximation, GraphCandidate};
use pinnbound_shared::experiment::Activation;
use pinnbound_shared::language::{parse_ansatz, parse_expression};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_solvers::import::{Graphs, MAX_WEIGHTS, input};
use serde::{Deserialize, Serialize};

use super::{Provenance, Snapshot};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct StoredNetwork {
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_wiring_assumed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    joints: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pieces: Option<Vec<Piece>>,
    /// What the graphs are fed.
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<String>,
    /// Each graph's file, in base64.
    #[serde(skip_serializing_if = "Option::is_none")]
    onnx: Option<Vec<String>>,
}

impl StoredNetwork {
    pub fn of(snapshot: &Snapshot) -> Self {
        let Provenance { graphs, is_wiring_assumed } = snapshot.provenance();
        let Candidate { joints, pieces, .. } = snapshot.candidate();
        let bare = Self { is_wiring_assumed: *is_wiring_assumed, ..Self::default() };
        match graphs {
            Some(graphs) => Self { input: snapshot.graph_inputs(), onnx: Some(encoded(graphs)), ..bare },
            None => Self { joints: Some(joints.clone()), pieces: Some(pieces.clone()), ..bare },
        }
    }

    /// A file that holds both kinds of network is refused, as it would not be clear which its claims are about.
    pub fn open(
        self,
        model: &Model,
        ansatz: Option<&str>,
        has_graphs: bool,
    ) -> Result<(Approximation, Provenance), Refusal> {
        let ansatz = |outputs: usize| ansatz.map(|text| parse_ansatz(text, &model.problem, outputs)).transpose();
        let is_wiring_assumed = self.is_wiring_assumed;
        match self {
            Self { joints: Some(joints), pieces: Some(pieces), input: None, onnx: None, .. } if !has_graphs => {
                let networks = pieces.iter().take(1).flat_map(|piece| &piece.networks);
                let outputs = networks.map(|network| network.layers.last().map_or(1, |last| last.biases.len())).sum();
                let candidate = Candidate { ansatz: ansatz(outputs)?, joints, pieces };
                Ok((Approximation::new(model, candidate)?, Provenance { graphs: None, is_wiring_assumed }))
            }
            Self { joints: None, pieces: None, input: Some(input), onnx: Some(onnx), .. } if has_graphs => {
                let parse = |input: input::Input| parse_expression(input.text, &model.problem);
                let inputs: Vec<_> = input::inputs(&input).into_iter().map(parse).collect::<Result<_, _>>()?;
                let graphs = decoded(&onnx, inputs.len())?;
                let own = GraphCandidate {
                    ansatz: ansatz(graphs.graph.outputs().len())?,
                    inputs,
                    graph: graphs.graph.clone(),
                };
                Ok((
                    Approximation::of_graph(model, own)?,
                    Provenance { graphs: Some(Arc::new(graphs)), is_wiring_assumed },
                ))
            }
            _ if has_graphs => Err(not_whole("its network must be `onnx` and `input` alone")),
            _ => Err(not_whole("its network must be `joints` and `pieces` alone")),
        }
    }
}

pub(crate) fn encoded(graphs: &Graphs) -> Vec<String> {
    graphs.files.iter().map(|file| BASE64_STANDARD.encode(file)).collect()
}

/// A server with a higher limit may have written the file, so it may hold as many weights as it has room for.
pub(crate) fn decoded(onnx: &[String], inputs: usize) -> Result<Graphs, Refusal> {
    let files: Result<Vec<Vec<u8>>, _> = onnx.iter().map(|text| BASE64_STANDARD.decode(text)).collect();
    let files = files.map_err(|_| not_whole("`onnx` is not in base64"))?;
    let files: Vec<&[u8]> = files.iter().map(Vec::as_slice).collect();
    let limit = MAX_WEIGHTS.max(files.iter().map(|file| file.len() / 2).sum());
    let graphs = Graphs::read(&files, inputs, Activation::Tanh, limit)?;
    if graphs.is_wiring_assumed { Err(not_whole("`onnx` holds another format")) } else { Ok(graphs) }
}

pub(crate) fn not_whole(cause: &str) -> Refusal {
    Refusal::new(Kind::File, format!("This is not a whole run file, as --save writes it: {cause}."))
}
