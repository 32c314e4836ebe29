//! Graphs are written as text: `y = Gemm x f2x1:1,2 transB=1` is one node, whose literals become stored tensors.
//!
//! The input is `x`, of the shape `[points, 1]`, and the last node's first result is the output.

mod operators;
mod refusals;

use pinnbound_language::choices::Activation;
use pinnbound_language::refusal::Refusal;
use pinnbound_prover::Approximation;
use pinnbound_prover::model::Model;

use super::chain::port;
use super::file::{Node, OnnxFile};
use super::schema::{AttributeProto, TensorProto};
use crate::import::{ImportOptions, Imported, read};

const INT64: i32 = 7;
const BOOL: i32 = 9;

fn graph(text: &str) -> OnnxFile {
    let mut file = OnnxFile { ir_version: 9, opset: 20, inputs: vec![port("x", 1)], ..OnnxFile::default() };
    for line in text.split(';') {
        let (results, call) = line.split_once(" = ").unwrap();
        let mut words = call.split_whitespace();
        let mut node = Node { operator: words.next().unwrap().into(), ..Node::default() };
        node.outputs = results.split_whitespace().map(String::from).collect();
        for word in words {
            match (word.split_once('='), word.split_once(':')) {
                (Some((name, value)), _) => node.attributes.push(attribute(name, value)),
                (_, Some((kind, values))) => node.inputs.push(literal(&mut file, kind, values)),
                _ => node.inputs.push(word.replace('_', "")),
            }
        }
        file.outputs = vec![port(&node.outputs[0], 1)];
        file.nodes.push(node);
    }
    file
}

fn list<T: std::str::FromStr>(text: &str, separator: char) -> Vec<T> {
    text.split_terminator(separator).map(|number| number.parse().ok().unwrap()).collect()
}

fn attribute(name: &str, value: &str) -> AttributeProto {
    let named = AttributeProto { name: name.into(), ..AttributeProto::default() };
    match (value.parse(), value.parse()) {
        (Ok(whole), _) => AttributeProto { kind: AttributeProto::INT, i: Some(whole), ..named },
        (_, Ok(real)) => AttributeProto { kind: AttributeProto::FLOAT, f: Some(real), ..named },
        _ if value.ends_with(',') => AttributeProto { kind: AttributeProto::INTS, ints: list(value, ','), ..named },
        _ => AttributeProto { kind: AttributeProto::STRING, s: Some(value.to_owned().into()), ..named },
    }
}

/// `kind` is `f`, `i` or `b`, and then the shape.
fn literal(file: &mut OnnxFile, kind: &str, values: &str) -> String {
    let name = file.store(&list(&kind[1..], 'x'), &list(values, ','));
    let stored = file.initializers.last_mut().unwrap();
    let bare = TensorProto { double_data: Vec::new(), ..stored.clone() };
    match &kind[..1] {
        "i" => *stored = TensorProto { data_type: INT64, int64_data: list(values, ','), ..bare },
        "b" => *stored = TensorProto { data_type: BOOL, int32_data: list(values, ','), ..bare },
        _ => {}
    }
    name
}

/// What the prover takes the files to give at `t`, or nothing if it cannot enclose that.
fn outputs(files: &[&[u8]], input: &str, t: f64) -> Result<Vec<f64>, Refusal> {
    let model = Model::new(pinnbound_language::parse("u' = 0; u(0) = 0; t in [0, 1]").unwrap()).unwrap();
    let options = ImportOptions { ansatz: Some("u = N1".into()), input: Some(input.into()), max_weights: None };
    match read(&model, files, Activation::Tanh, &options)? {
        Imported::Graph(own, _) => Ok(Approximation::of_graph(&model, own)?.outputs_at(t).unwrap_or_default()),
        Imported::Chains(_) => panic!("a graph was read as a chain"),
    }
}

#[track_caller]
fn assert_gives(file: &OnnxFile, t: f64, expected: &[f64], what: &str) {
    let found = outputs(&[&file.write()], "t", t).unwrap_or_else(|refusal| panic!("{what}: {refusal}"));
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-13 * (1.0 + expected.abs());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{what} at {t}: {found:?}");
}
