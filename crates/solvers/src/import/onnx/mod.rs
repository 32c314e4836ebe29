//! Reads an ONNX graph as the real function that it computes, with each operator's meaning from the specification.
//!
//! The nodes are done on tensors whose entries are symbols. Shapes and indices are then plain numbers, and what remains is
//! a straight line of real operations. Nothing is rounded on the way, so this is part of what a proof rests on.

mod batch;
mod call;
mod chain;
mod element;
mod file;
mod operators;
mod order;
mod schema;
mod tensor;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use pinnbound_language::refusal::{Kind, Refusal};

pub(super) use self::batch::{PointFunction, point_function};
use self::call::Call;
pub(super) use self::chain::from_chain;
use self::element::ElementType;
pub use self::element::Precision;
pub(super) use self::file::{OnnxFile, is_onnx};
use self::tensor::{Tensor, Workspace};
use super::{quoted, within};

fn invalid(message: impl Into<String>) -> Refusal {
    Refusal::new(Kind::File, message)
}

fn unsupported(message: impl Into<String>) -> Refusal {
    Refusal::new(Kind::Unsupported, message)
}

/// The outputs for these inputs, and the coarsest format in which anything that depends on them is held.
fn run(file: &OnnxFile, space: &mut Workspace, inputs: Vec<Tensor>) -> Result<(Vec<Tensor>, Precision), Refusal> {
    let mut precision = inputs.iter().filter_map(varying_precision).fold(Precision::Float64, Ord::min);
    let mut known: HashMap<&str, Tensor> = file.inputs.iter().map(|input| &*input.name).zip(inputs).collect();
    for tensor in &file.initializers {
        known.insert(&tensor.name, space.stored(tensor)?);
    }
    let read = |known: &HashMap<&str, Tensor>, name: &str| {
        let lacking = || unsupported(format!("The graph reads {}, an output that is not supported.", quoted(name)));
        known.get(name).cloned().ok_or_else(lacking)
    };
    for node in &file.nodes {
        space.charge(node.inputs.len())?;
        let inputs = node.inputs.iter().map(|name| (!name.is_empty()).then(|| read(&known, name)).transpose());
        let mut call = Call::new(space, file.opset, node, inputs.collect::<Result<_, _>>()?);
        let place = |refusal| within(&format!("the graph's operator {}", quoted(&node.operator)), refusal);
        let outputs = operators::apply(&mut call).map_err(place)?;
        call.finish().map_err(place)?;
        space.charge(outputs.iter().map(|output| output.entries.len() / 16).sum())?;
        precision = outputs.iter().filter_map(varying_precision).fold(precision, Ord::min);
        known.extend(node.outputs.iter().map(String::as_str).zip(outputs));
    }
    let outputs = file.outputs.iter().map(|output| read(&known, &output.name));
    Ok((outputs.collect::<Result<_, _>>()?, precision))
}

fn varying_precision(tensor: &Tensor) -> Option<Precision> {
    let ElementType::Float(precision) = tensor.kind else { return None };
    let varies = |entry| matches!(entry, &pinnbound_prover::graph::Operand::Value(_));
    tensor.entries.iter().any(varies).then_some(precision)
}
