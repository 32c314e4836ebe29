//! Finds the fully connected layers in a safetensors file, and their order.
//!
//! A state dict records neither the order of its layers nor how they are wired. The order comes from the numbers in
//! their names and from their shapes. A tensor that is not part of such a chain is refused, never passed over.

use std::collections::BTreeMap;

use half::{bf16, f16};
use pinnbound_language::refusal::{Kind, Refusal};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use pinnbound_prover::network::Layer;

use super::formats::unreadable;
use super::{EXPORT_AS_ONNX, Room, quoted};

const MAX_LAYERS: usize = 128;
/// The most differently named runs of layers whose orders are tried.
const MAX_RUNS: usize = 6;

struct Named {
    name: String,
    inputs: usize,
    layer: Layer,
}

/// The networks in `file`, which each take so many inputs; mostly one.
pub(super) fn read(file: &[u8], inputs: usize, room: &mut Room) -> Result<Vec<Vec<Layer>>, Refusal> {
    let tensors = SafeTensors::deserialize(file).map_err(|error| refuse(unreadable(file, &error)))?;
    let layers = linear_layers(&tensors, room)?;
    let layers: Vec<&Named> = layers.iter().collect();
    let parent = |layer: &Named| layer.name.rsplit_once('.').map(|parts| parts.0.to_owned());
    let modules: Vec<&[&Named]> = layers.chunk_by(|a, b| parent(a) == parent(b)).collect();
    let is_network = |module: &&[&Named]| {
        module.len() > 1 && misfit(module, inputs).is_none() && module[module.len() - 1].layer.biases.len() == 1
    };
    let networks = if modules.len() > 1 && modules.iter().all(is_network) {
        modules.into_iter().map(<[_]>::to_vec).collect()
    } else {
        vec![ordered(&layers, inputs)?]
    };
    Ok(networks.into_iter().map(|network| network.into_iter().map(|named| named.layer.clone()).collect()).collect())
}

fn refuse(message: impl Into<String>) -> Refusal {
    Refusal::new(Kind::File, message)
}

/// The file's layers, sorted by name with numbers in numeric order.
fn linear_layers(tensors: &SafeTensors, room: &mut Room) -> Result<Vec<Named>, Refusal> {
    if tensors.len() > 2 * MAX_LAYERS {
        return Err(Refusal::new(Kind::Limit, format!("A network can have at most {MAX_LAYERS} layers.")));
    }
    let sorted: BTreeMap<_, _> = tensors.iter().map(|(name, tensor)| ((natural(name), name), tensor)).collect();
    let mut layers = Vec::new();
    for ((_, name), tensor) in &sorted {
        let stem_of =
            |suffix| name.strip_suffix(suffix).filter(|stem: &&str| stem.is_empty() || stem.ends_with(['.', '_', '/']));
        match (stem_of("weight"), stem_of("bias"), tensor.shape()) {
            (Some(stem), _, &[outputs @ (1..), inputs @ (1..)]) => {
                let weights = values(name, tensor, room)?;
                let bias_name = format!("{stem}bias");
                let biases = match tensors.tensor(&bias_name) {
                    Err(_) => vec![0.0; outputs],
                    Ok(bias) if bias.shape() == [outputs] => values(&bias_name, &bias, room)?,
                    Ok(bias) => {
                        let (name, shape) = (quoted(&bias_name), bias.shape());
                        return Err(refuse(format!(
                            "{name} has the shape {shape:?}, but its layer has {outputs} outputs."
                        )));
                    }
                };
                layers.push(Named {
                    name: stem.trim_end_matches('.').into(),
                    inputs,
                    layer: Layer { weights, biases },
                });
            }
            (_, Some(stem), _) if tensors.tensor(&format!("{stem}weight")).is_ok() => {}
            (_, _, shape) => {
                return Err(refuse(format!(
                    "{}, of shape {shape:?}, is not the weight or bias of a linear layer. Only a plain chain of \
                     those can be read from a safetensors file. {EXPORT_AS_ONNX}",
                    quoted(name)
                )));
            }
        }
    }
    if layers.is_empty() { Err(refuse("The weights file holds no tensors.")) } else { Ok(layers) }
}

/// A key that sorts `layer10` after `layer2`.
fn natural(name: &str) -> Vec<(usize, &[u8])> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run)).collect()
}

/// Every value of each of these types is exactly a float64.
fn values(name: &str, tensor: &TensorView, room: &mut Room) -> Result<Vec<f64>, Refusal> {
    fn each<const N: usize>(data: &[u8], value: fn([u8; N]) -> f64) -> Vec<f64> {
        data.as_chunks().0.iter().copied().map(value).collect()
    }
    room.take(tensor.shape().iter().product())?;
    let values = match tensor.dtype() {
        Dtype::F64 => each(tensor.data(), f64::from_le_bytes),
        Dtype::F32 => each(tensor.data(), |bytes| f32::from_le_bytes(bytes).into()),
        Dtype::F16 => each(tensor.data(), |bytes| f16::from_le_bytes(bytes).into()),
        Dtype::BF16 => each(tensor.data(), |bytes| bf16::from_le_bytes(bytes).into()),
        other => {
            return Err(refuse(format!(
                "{} has the type {other}. Weights must be F64, F32, F16 or BF16.",
                quoted(name)
            )));
        }
    };
    if values.iter().all(|value| value.is_finite()) {
        return Ok(values);
    }
    Err(refuse(format!("{} holds NaN or infinite values. The training probably diverged.", quoted(name))))
}

/// The first layer that does not take what the one before it gives, and how many values that is.
fn misfit<'a>(layers: &[&'a Named], inputs: usize) -> Option<(&'a Named, usize)> {
    let widths = [inputs].into_iter().chain(layers.iter().map(|named| named.layer.biases.len()));
    layers.iter().copied().zip(widths).find(|(named, width)| named.inputs != *width)
}

/// Layers whose names differ only in their numbers keep that order. Such runs are put in the one order that fits.
fn ordered<'a>(layers: &[&'a Named], inputs: usize) -> Result<Vec<&'a Named>, Refusal> {
    let stem = |named: &Named| named.name.replace(|c: char| c.is_ascii_digit(), "").to_lowercase();
    let mut runs: Vec<Vec<&Named>> = Vec::new();
    for &layer in layers {
        match runs.iter_mut().find(|run| stem(run[0]) == stem(layer)) {
            Some(run) => run.push(layer),
            None => runs.push(vec![layer]),
        }
    }
    let mut orders = Vec::new();
    if runs.len() > MAX_RUNS {
        return Err(unclear_order());
    }
    arrange(Vec::new(), &runs, inputs, &mut orders);
    if orders.is_empty() && misfit(layers, inputs).is_none() {
        // Blocks such as `0.a`, `0.b`, `1.a`, `1.b`.
        orders.push(layers.to_vec());
    }
    match (orders.len(), misfit(layers, inputs)) {
        (1, _) => Ok(orders.remove(0)),
        (0, Some((named, width))) => {
            let source = if std::ptr::eq(named, layers[0]) {
                format!("it is fed {width}. Give one expression for each input, as in --input \"t, 0.5\"")
            } else {
                format!("the layer before it gives {width}. {EXPORT_AS_ONNX}")
            };
            Err(refuse(format!(
                "The shapes do not fit: layer {} takes {} inputs, but {source}.",
                quoted(&named.name),
                named.inputs
            )))
        }
        _ => Err(unclear_order()),
    }
}

fn unclear_order() -> Refusal {
    refuse(format!("The order of the layers cannot be told from their names and shapes. {EXPORT_AS_ONNX}"))
}

/// Adds every way to continue `chain` with all of `runs` in which the shapes fit.
fn arrange<'a>(chain: Vec<&'a Named>, runs: &[Vec<&'a Named>], inputs: usize, orders: &mut Vec<Vec<&'a Named>>) {
    if misfit(&chain, inputs).is_some() {
        return;
    } else if runs.is_empty() {
        return orders.push(chain);
    }
    for (index, run) in runs.iter().enumerate() {
        arrange([&chain[..], run].concat(), &[&runs[..index], &runs[index + 1..]].concat(), inputs, orders);
    }
}
