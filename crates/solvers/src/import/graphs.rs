//! The files of one solution as one graph, whatever their format.

use std::sync::Arc;

use pinnbound_language::choices::Activation;
use pinnbound_language::refusal::{Kind, Refusal};
use pinnbound_prover::graph::Graph;
use pinnbound_prover::network::Layer;

use super::onnx::{OnnxFile, PointFunction, Precision, from_chain, is_onnx, point_function};
use super::{Room, in_file, layers};

/// The most values in one evaluation, each of which is held with its Taylor coefficients.
const MAX_VALUES: usize = 200_000;
const MAX_FILES: usize = 128;

/// Networks side by side on the same inputs, with their outputs numbered through.
#[derive(Clone, Debug)]
pub struct Graphs {
    /// What they compute.
    pub graph: Arc<Graph>,
    /// An ONNX file for each, which holds nothing but that.
    pub files: Vec<Vec<u8>>,
    /// The coarsest format in which they compute.
    pub precision: Precision,
    /// The numbers that they store.
    pub weights: usize,
    /// Of the first one's inputs.
    pub input_names: Vec<String>,
    /// Of all outputs. One name may stand for several numbers.
    pub output_names: Vec<String>,
    /// Whether any came from a safetensors file, and was taken to be a plain chain.
    pub is_wiring_assumed: bool,
}

impl Graphs {
    /// For networks that are fed so many numbers. The activation is for safetensors files, which do not record it.
    pub fn read(files: &[&[u8]], inputs: usize, activation: Activation, limit: usize) -> Result<Self, Refusal> {
        let mut room = Room::for_files(files, limit)?;
        let mut read = Vec::new();
        let mut is_wiring_assumed = false;
        let mut rest = files.iter().copied().enumerate();
        while let Some((index, bytes)) = rest.next() {
            let place = |refusal| in_file(index, files.len(), refusal);
            if is_onnx(bytes) {
                let file = OnnxFile::read(bytes, || rest.next().map(|(_, next)| next)).map_err(place)?;
                file.count_weights(&mut room)?;
                read.push((index, file));
            } else {
                let chains = layers::read(bytes, inputs, &mut room).map_err(place)?;
                read.extend(chains.iter().map(|layers| (index, from_chain(layers, activation))));
                is_wiring_assumed = true;
            }
            if read.len() > MAX_FILES {
                return Err(Refusal::new(Kind::Limit, format!("There can be at most {MAX_FILES} networks.")));
            }
        }
        let weights = limit - room.left;
        let mut whole: Option<PointFunction> = None;
        for (index, file) in &read {
            let mut own = point_function(file, inputs, weights).map_err(|why| in_file(*index, files.len(), why))?;
            if let Some(earlier) = whole {
                own = PointFunction {
                    graph: earlier.graph.beside(own.graph),
                    precision: earlier.precision.min(own.precision),
                };
            }
            check_size(&own.graph, limit)?;
            whole = Some(own);
        }
        let PointFunction { graph, precision } = whole.ok_or_else(super::no_file)?;
        Ok(Self {
            graph: Arc::new(graph),
            files: read.iter().map(|(_, file)| file.write()).collect(),
            precision,
            weights,
            input_names: read[0].1.inputs.iter().map(|input| input.name.clone()).collect(),
            output_names: read.iter().flat_map(|(_, file)| &file.outputs).map(|output| output.name.clone()).collect(),
            is_wiring_assumed,
        })
    }

    /// Of a plain chain of layers that is known to be one.
    pub fn of_chain(layers: &[Layer], activation: Activation) -> Result<Self, Refusal> {
        let weights = layers.iter().map(|layer| layer.weights.len() + layer.biases.len()).sum();
        Self::read(
            &[&from_chain(layers, activation).write()],
            layers[0].weights.len() / layers[0].biases.len(),
            activation,
            weights,
        )
    }

    /// About how much memory this holds.
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.files.iter().map(Vec::len).sum::<usize>()
    }
}

/// A few weights can be used many times, so their number does not bound the work. Sums count as layers too.
fn check_size(graph: &Graph, most_weights: usize) -> Result<(), Refusal> {
    let most_products = most_weights.saturating_add(MAX_VALUES);
    if graph.values() <= MAX_VALUES && graph.layer_products() <= most_products {
        return Ok(());
    }
    let limits = format!("{MAX_VALUES} values, and {most_products} products in its layers");
    Err(Refusal::new(Kind::Limit, format!("The graph is too large. For one point it may compute {limits}.")))
}
