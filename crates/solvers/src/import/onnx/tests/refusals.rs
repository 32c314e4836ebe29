//! Graphs that must not be proven.

use pinnbound_language::refusal::Kind;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::super::schema::{StringStringEntryProto, encoded};
use super::{OnnxFile, graph, outputs};

const NETWORK: &str = "h = Gemm x f3x1:1,2,3 f3:0,1,2 transB=1; a = Tanh h; s = Shape a; r = Reshape a s; \
    p q = Split r i2:1,2 axis=1; c = Concat q p axis=1; g = Gather c i3:2,0,1 axis=1; l = Slice g i1:0 i1:9 i1:1; \
    e = Expand l i2:1,3; t = Tile e i2:1,2; d = Pad t i4:0,1,0,0; m = ReduceMean d i1:1; \
    n = Softmax d axis=1; o = Einsum n d equation=bi,bi->b; u = Unsqueeze o i1:1; w = Pow u i:2; y = Add m w";

#[track_caller]
fn assert_refused(file: &OnnxFile, kind: Kind, cause: &str) {
    let refusal = outputs(&[&file.write()], "t", 0.5).expect_err(cause);
    assert!(refusal.kind == kind && refusal.message.contains(cause), "{cause}: {refusal}");
}

#[test]
fn what_is_not_understood_is_named() {
    for (text, cause) in [
        ("y = Conv x f1:1", "\"Conv\""),
        ("y = Floor x", "\"Floor\""),
        ("y = com.example.Tanh x", "\"com.example.Tanh\""),
        ("y = Tanh x gain=2.0", "\"gain\""),
        ("y = Elu x alpha=2", "\"alpha\""),
        ("y = Pad x i4:0,1,0,0 mode=edge", "\"edge\""),
        ("y = Dropout x f:0.5 b:1", "training mode"),
        ("h = Cast x to=10; y = Cast h to=11", "rounds a computed number"),
    ] {
        assert_refused(&graph(text), Kind::Unsupported, cause);
    }
    assert_refused(&OnnxFile { opset: 6, ..graph("y = Tanh x") }, Kind::Unsupported, "opset 6");
}

#[test]
fn a_graph_that_is_no_function_of_one_point_is_refused() {
    for (text, cause) in [
        ("m = ReduceMean x; y = Sub x m", "mixes the points"),
        ("y = Softmax x axis=0", "mixes the points"),
        ("y = Slice x i1:-1 i1:-99 i1:0 i1:-1", "mixes the points"),
        ("n = Size x; c = Cast n to=11; y = Div x c", "how many points"),
    ] {
        assert_refused(&graph(text), Kind::Unsupported, cause);
    }
}

#[test]
fn a_malformed_graph_is_refused() {
    for (text, cause) in [
        ("a = Add x y; y = Tanh a", "cycle"),
        ("y = Tanh y", "cycle"),
        ("y = Tanh nothing", "\"nothing\""),
        ("y = Tanh x; y = Sin x", "\"y\""),
        ("y = Tanh x x", "more inputs"),
        ("y = MatMul x f2x2:1,2,3,4", "do not fit"),
        ("y = Add x f3:1,2", "holds 2 numbers"),
        ("y = Gather x i:1 axis=1", "out of range"),
        ("y = MatMul x f1x2:1,NaN", "diverged"),
        ("y = Add x f:inf", "diverged"),
    ] {
        assert_refused(&graph(text), Kind::File, cause);
    }
}

#[test]
fn a_small_file_cannot_ask_for_much_work() {
    for text in [
        "y = Expand x i3:4000000000,1,4000000000",
        "y = Tile x i2:1,1000000000",
        "r = Range f:0 f:1e15 f:1; y = Mul x r",
        "c = ConstantOfShape i3:0,4000000000,4000000000; y = Concat c c axis=0",
        "r = Range f:0 f:3000 f:1; c = Unsqueeze r i1:1; m = Mul r c; p = MatMul m m; y = Mul x p",
    ] {
        assert_refused(&graph(text), Kind::Limit, "too large");
    }
    let long: Vec<String> = (0..=20_000).map(|index| format!("y{index} = Tanh x")).collect();
    assert_refused(&graph(&long.join(";")), Kind::Limit, "more than 20000 nodes");
}

#[test]
fn weights_kept_apart_come_from_the_next_file_and_never_from_their_path() {
    let mut file = graph("y = Mul x f1:0");
    let entry = |key: &str, value: &str| StringStringEntryProto { key: key.into(), value: value.into() };
    let stored = &mut file.initializers[0];
    stored.external_data = encoded(&[entry("location", "Cargo.toml"), entry("offset", "8"), entry("length", "8")]);
    stored.data_location = 1;
    assert_refused(&file, Kind::File, "never followed");
    let data = [1.0_f64, 3.0].map(f64::to_le_bytes).concat();
    assert_eq!(outputs(&[&file.write(), &data], "t", 2.0).unwrap(), [6.0]);
    assert!(outputs(&[&file.write(), &data[..15]], "t", 2.0).unwrap_err().message.contains("too short"));
}

#[test]
fn every_truncation_is_refused() {
    let whole = graph(NETWORK).write();
    assert_eq!(outputs(&[&whole], "t", 0.5).unwrap().len(), 1);
    for length in 0..whole.len() {
        assert_eq!(outputs(&[&whole[..length]], "t", 0.5).unwrap_err().kind, Kind::File, "{length}");
    }
}

/// `PINNBOUND_CASES` asks for a longer run.
#[test]
fn damaged_graphs_are_read_or_refused() {
    const EXTREMES: [i64; 9] = [0, 1, -1, 2, 7, -13, 1 << 31, i64::MAX, i64::MIN];
    const OTHERS: &str = "Squeeze Flatten Transpose Range ConstantOfShape GatherND ScatterND ScatterElements MatMul \
        Where Clip Mod Div Equal Cast CastLike LayerNormalization BatchNormalization ReduceL2 ReduceLogSumExp Max";
    let cases = std::env::var("PINNBOUND_CASES").map_or(3000, |count| count.parse().unwrap());
    let whole = graph(NETWORK);
    let mut operators: Vec<&str> = whole.nodes.iter().map(|node| &*node.operator).collect();
    operators.extend(OTHERS.split_whitespace());
    let names: Vec<&String> = whole.nodes.iter().flat_map(|node| &node.inputs).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut read = 0;
    for _ in 0..cases {
        let mut file = whole.clone();
        for _ in 0..rng.random_range(0..3) {
            let extreme = EXTREMES[rng.random_range(0..EXTREMES.len())];
            let place = rng.random_range(0..file.nodes.len());
            let node = &mut file.nodes[place];
            let tensor = &mut file.initializers[rng.random_range(0..whole.initializers.len())];
            let index = rng.random_range(0..3);
            match rng.random_range(0..6) {
                0 => node.operator = operators[rng.random_range(0..operators.len())].into(),
                1 => node.inputs.insert(index.min(node.inputs.len()), names[rng.random_range(0..names.len())].clone()),
                2 => node.attributes.iter_mut().for_each(|attribute| attribute.i = Some(extreme)),
                3 => tensor.int64_data.iter_mut().skip(index).take(1).for_each(|entry| *entry = extreme),
                4 => tensor.dims.insert(0, extreme),
                _ => node.inputs.truncate(index),
            }
        }
        let mut bytes = file.write();
        if rng.random_bool(0.3) {
            let place = rng.random_range(1..bytes.len());
            bytes[place] = rng.random();
        }
        read += usize::from(outputs(&[&bytes], "t", 0.5).is_ok());
    }
    assert!(cases / 10 < read && read < cases, "{read}");
}
