//! Writes a plain chain of layers as an ONNX graph, the form in which run files hold networks of several inputs.

use pinnbound_language::choices::Activation;
use pinnbound_prover::network::Layer;

use super::element::ElementType;
use super::file::{Node, OnnxFile};
use super::schema::{Dimension, TensorProto, TensorShapeProto, TensorTypeProto, TypeProto, ValueInfoProto, encoded};

/// The first with `Gelu`, and the version of the format that goes with it.
const OPSET: i64 = 20;
const IR_VERSION: i64 = 9;

/// With the activation after each layer but the last. There must be a layer, and their shapes must fit.
pub fn from_chain(layers: &[Layer], activation: Activation) -> OnnxFile {
    let mut file = OnnxFile { ir_version: IR_VERSION, opset: OPSET, ..OnnxFile::default() };
    let mut units = "input".to_owned();
    file.inputs.push(port(&units, layers[0].weights.len() / layers[0].biases.len()));
    for (index, Layer { weights, biases }) in layers.iter().enumerate() {
        if index > 0 {
            units = file.activate(activation, &units);
        }
        let matrix = file.store(&[biases.len(), weights.len() / biases.len()], weights);
        let matrix = file.add("Transpose", &[&matrix]);
        let products = file.add("MatMul", &[&units, &matrix]);
        let biases = file.store(&[biases.len()], biases);
        units = file.add("Add", &[&products, &biases]);
    }
    file.outputs.push(port(&units, layers[layers.len() - 1].biases.len()));
    file
}

impl OnnxFile {
    fn activate(&mut self, activation: Activation, units: &str) -> String {
        let operator = match activation {
            Activation::Tanh => "Tanh",
            Activation::Sin => "Sin",
            Activation::Sigmoid | Activation::Swish => "Sigmoid",
            Activation::Softplus => "Softplus",
            Activation::Gelu => "Gelu",
            Activation::Relu => "Relu",
        };
        let activated = self.add(operator, &[units]);
        if activation == Activation::Swish { self.add("Mul", &[units, &activated]) } else { activated }
    }

    /// Returns the name of the result.
    pub(super) fn add(&mut self, operator: &str, inputs: &[&str]) -> String {
        let name = format!("value{}", self.nodes.len());
        let inputs = inputs.iter().map(|&input| input.into()).collect();
        self.nodes.push(Node {
            operator: operator.into(),
            inputs,
            outputs: vec![name.clone()],
            attributes: Vec::new(),
        });
        name
    }

    pub(super) fn store(&mut self, shape: &[usize], values: &[f64]) -> String {
        let name = format!("weights{}", self.initializers.len());
        self.initializers.push(TensorProto {
            name: name.clone(),
            dims: shape.iter().map(|&length| length as i64).collect(),
            data_type: ElementType::DOUBLE,
            double_data: values.to_vec(),
            ..TensorProto::default()
        });
        name
    }
}

/// For any number of points.
pub(super) fn port(name: &str, width: usize) -> ValueInfoProto {
    let dim = encoded(&[None, Some(width as i64)].map(|dim_value| Dimension { dim_value }));
    let tensor_type = TensorTypeProto { elem_type: ElementType::DOUBLE, shape: Some(TensorShapeProto { dim }) };
    ValueInfoProto { name: name.into(), kind: Some(TypeProto { tensor_type: Some(tensor_type) }) }
}
