//! An ONNX file, within the limits and without what does not bear on its function, such as its author's source paths.

use std::collections::HashSet;

use pinnbound_checkpoint::checkpoint;
use pinnbound_language::refusal::{Kind, Refusal};
use prost::Message;
use prost::bytes::Bytes;

use super::order::needed_in_order;
use super::schema::{
    AttributeProto, Dimension, GraphProto, ModelProto, NodeProto, OperatorSetIdProto, StringStringEntryProto,
    TensorProto, ValueInfoProto, decoded, each, encoded,
};
use super::tensor::MAX_RANK;
use super::{invalid, unsupported};
use crate::import::{Room, quoted};

const MAX_NODES: usize = 20_000;
const MAX_PORTS: usize = 256;
const MAX_ATTRIBUTES: usize = 16;

/// The operator sets whose meanings are known. Before these, broadcasting had other rules.
const OPSETS: std::ops::RangeInclusive<i64> = 7..=29;

/// The first version of the format in which stored tensors need not be listed as inputs.
const LOWEST_IR_VERSION: i64 = 4;

const EXTERNAL: &str = "This graph keeps its weights in another file, and a path inside a file is never followed. Give that \
    file too, right after the graph, as in --weights model.onnx --weights model.onnx.data. Or export a single file: in \
    PyTorch, pass external_data=False.";

#[derive(Clone, Default)]
pub struct OnnxFile {
    pub ir_version: i64,
    pub opset: i64,
    /// Those that the outputs need, each after those that it reads.
    pub nodes: Vec<Node>,
    pub initializers: Vec<TensorProto>,
    /// Those that have no stored value.
    pub inputs: Vec<ValueInfoProto>,
    pub outputs: Vec<ValueInfoProto>,
}

#[derive(Clone, Default)]
pub struct Node {
    /// With its domain in front, unless that is ONNX's own.
    pub operator: String,
    /// An empty name stands for one that is left out.
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub attributes: Vec<AttributeProto>,
}

/// Every exporter begins with the format's version. A safetensors file may begin with that byte too, as part of a length.
pub fn is_onnx(file: &[u8]) -> bool {
    file.first() == Some(&0x08) && file.get(5..8) != Some(&[0, 0, 0])
}

impl OnnxFile {
    /// `next_file` is asked for the weights, if the graph keeps them apart.
    pub fn read<'a>(bytes: &[u8], next_file: impl FnOnce() -> Option<&'a [u8]>) -> Result<Self, Refusal> {
        let model: ModelProto = decoded(&Bytes::copy_from_slice(bytes))?;
        let sets: Vec<OperatorSetIdProto> = each(&model.opset_import, MAX_PORTS, "operator sets")?;
        let versions: HashSet<i64> = sets.iter().filter(|set| is_own(&set.domain)).map(|set| set.version).collect();
        let (Some(graph), &[opset]) = (model.graph, &Vec::from_iter(versions)[..]) else {
            return Err(invalid("This ONNX file has no graph, or not one operator set. It was probably truncated."));
        };
        if !OPSETS.contains(&opset) {
            let (first, last) = OPSETS.into_inner();
            return Err(unsupported(format!(
                "The graph has opset {opset}. Export it with one from {first} to {last}."
            )));
        }
        let nodes: Vec<NodeProto> = each(&graph.node, MAX_NODES, "nodes")?;
        let mut file = Self {
            ir_version: model.ir_version,
            opset,
            nodes: nodes.into_iter().map(Node::read).collect::<Result<_, _>>()?,
            initializers: each(&graph.initializer, MAX_NODES, "stored tensors")?,
            inputs: each(&graph.input, MAX_NODES, "inputs")?,
            outputs: each(&graph.output, MAX_PORTS, "outputs")?,
        };
        file.keep_what_is_needed()?;
        if !model.functions.is_empty() {
            return Err(unsupported("The graph defines functions of its own. Expand them with onnx.inliner."));
        }
        file.take_in_weights(next_file)?;
        Ok(file)
    }

    /// A file that any ONNX runtime can run.
    pub fn write(&self) -> Vec<u8> {
        let as_proto = |node: &Node| NodeProto {
            input: node.inputs.clone(),
            output: node.outputs.clone(),
            op_type: node.operator.clone(),
            attribute: encoded(&node.attributes),
            domain: String::new(),
        };
        let graph = GraphProto {
            node: encoded(&self.nodes.iter().map(as_proto).collect::<Vec<_>>()),
            name: "network".into(),
            initializer: encoded(&self.initializers),
            input: encoded(&self.inputs),
            output: encoded(&self.outputs),
        };
        let opset_import = encoded(&[OperatorSetIdProto { domain: String::new(), version: self.opset }]);
        let ir_version = self.ir_version.max(LOWEST_IR_VERSION);
        ModelProto { ir_version, graph: Some(graph), opset_import, functions: Vec::new() }.encode_to_vec()
    }

    /// Every stored tensor, those inside nodes too.
    pub fn tensors(&self) -> impl Iterator<Item = &TensorProto> {
        let attributes = self.nodes.iter().flat_map(|node| &node.attributes);
        self.initializers.iter().chain(attributes.filter_map(|attribute| attribute.t.as_ref()))
    }

    /// Takes its weights from `room`, by what the tensors' shapes say.
    pub fn count_weights(&self, room: &mut Room) -> Result<(), Refusal> {
        let length = |dim: &i64| usize::try_from(*dim).unwrap_or(usize::MAX);
        self.tensors().try_for_each(|tensor| room.take(tensor.dims.iter().map(length).fold(1, usize::saturating_mul)))
    }

    fn keep_what_is_needed(&mut self) -> Result<(), Refusal> {
        let stored: HashSet<&str> = self.initializers.iter().map(|tensor| &*tensor.name).collect();
        self.inputs.retain(|input| !stored.contains(&*input.name));
        if self.inputs.len() > MAX_PORTS {
            return Err(invalid("The graph has hundreds of inputs. Export it with its weights."));
        }
        let order = needed_in_order(self)?;
        self.nodes = order.into_iter().map(|index| std::mem::take(&mut self.nodes[index])).collect();
        let read = self.nodes.iter().flat_map(|node| &node.inputs);
        let read: HashSet<&String> = read.chain(self.outputs.iter().map(|output| &output.name)).collect();
        self.initializers.retain(|tensor| read.contains(&tensor.name));
        Ok(())
    }

    /// The place that a tensor names is only compared with the others'. Nothing is ever opened.
    fn take_in_weights<'a>(&mut self, next_file: impl FnOnce() -> Option<&'a [u8]>) -> Result<(), Refusal> {
        if self.tensors().all(|tensor| tensor.data_location == 0) {
            return Ok(());
        }
        let data = Bytes::copy_from_slice(next_file().ok_or_else(|| invalid(EXTERNAL))?);
        let mut places = HashSet::new();
        let attributes = self.nodes.iter_mut().flat_map(|node| &mut node.attributes);
        let tensors = self.initializers.iter_mut().chain(attributes.filter_map(|attribute| attribute.t.as_mut()));
        for tensor in tensors.filter(|tensor| tensor.data_location != 0) {
            let entries: Vec<StringStringEntryProto> = each(&tensor.external_data, MAX_ATTRIBUTES, "places")?;
            let entry = |key: &str| entries.iter().rfind(|entry| entry.key == key).map(|entry| entry.value.clone());
            places.insert(entry("location"));
            let stretch = stretch(entry("offset"), entry("length"), data.len()).ok_or_else(|| {
                invalid(format!("The file after the graph is too short to hold {}.", quoted(&tensor.name)))
            })?;
            tensor.raw_data = Some(data.slice(stretch));
            tensor.data_location = 0;
            tensor.external_data.clear();
        }
        if places.len() > 1 {
            return Err(invalid("This graph keeps its weights in several other files. Export it as a single file."));
        }
        Ok(())
    }
}

fn stretch(offset: Option<String>, length: Option<String>, total: usize) -> Option<std::ops::Range<usize>> {
    let start: usize = offset.map_or(Some(0), |text| text.parse().ok())?;
    let end = length.map_or(Some(total), |text| start.checked_add(text.parse().ok()?))?;
    (start <= end && end <= total).then_some(start..end)
}

fn is_own(domain: &str) -> bool {
    matches!(domain, "" | "ai.onnx")
}

impl Node {
    fn read(proto: NodeProto) -> Result<Self, Refusal> {
        checkpoint(1000);
        if proto.input.len().max(proto.output.len()) > MAX_NODES {
            return Err(Refusal::new(Kind::Limit, format!("A node has more than {MAX_NODES} inputs or outputs.")));
        }
        Ok(Self {
            operator: if is_own(&proto.domain) { proto.op_type } else { format!("{}.{}", proto.domain, proto.op_type) },
            inputs: proto.input,
            outputs: proto.output,
            attributes: each(&proto.attribute, MAX_ATTRIBUTES, "attributes on one node")?,
        })
    }
}

impl ValueInfoProto {
    /// Its element type, and each axis's length unless any will do.
    pub fn declared(&self) -> Result<(i32, Vec<Option<usize>>), Refusal> {
        let tensor = self.kind.as_ref().and_then(|kind| kind.tensor_type.as_ref());
        let (kind, shape) =
            tensor.and_then(|tensor| Some((tensor.elem_type, tensor.shape.as_ref()?))).ok_or_else(|| {
                invalid(format!("The graph does not give the shape of its input {}.", quoted(&self.name)))
            })?;
        let length = |axis: Dimension| usize::try_from(axis.dim_value?).ok().filter(|length| *length > 0);
        Ok((kind, each(&shape.dim, MAX_RANK, "axes in one tensor")?.into_iter().map(length).collect()))
    }
}
