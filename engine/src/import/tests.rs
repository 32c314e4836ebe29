use half::{bf16, f16};
use pinnbound_shared::experiment::{Activation, Experiment, Settings};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::{Kind, Refusal};
use rand::{Rng, SeedableRng};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use super::{ImportOptions, certify};
use crate::snapshot::{Snapshot, verify};

type Tensor<'a> = (&'a str, &'a [usize], &'a [f64]);

/// Its solution is `tanh(2t + 0.5) + 1`, which [`EXACT`] computes.
const TANH: &str = "u' = 2 sech(2t + 0.5)^2; u(0) = tanh(0.5) + 1; t in [0, 1]; exact u = tanh(2t + 0.5) + 1";
const EXACT: [Tensor; 4] =
    [("0.weight", &[1, 1], &[2.0]), ("0.bias", &[1], &[0.5]), ("2.weight", &[1, 1], &[1.0]), ("2.bias", &[1], &[1.0])];

fn typed_file(tensors: &[Tensor], dtype: Dtype) -> Vec<u8> {
    let bytes = |value: &f64| match dtype {
        Dtype::F64 | Dtype::I64 => value.to_le_bytes().to_vec(),
        Dtype::F32 => (*value as f32).to_le_bytes().to_vec(),
        Dtype::F16 => f16::from_f64(*value).to_le_bytes().to_vec(),
        _ => bf16::from_f64(*value).to_le_bytes().to_vec(),
    };
    let data: Vec<Vec<u8>> = tensors.iter().map(|tensor| tensor.2.iter().flat_map(bytes).collect()).collect();
    let views = tensors
        .iter()
        .zip(&data)
        .map(|(tensor, data)| (tensor.0, TensorView::new(dtype, tensor.1.to_vec(), data).unwrap()));
    safetensors::serialize(views, None).unwrap()
}

pub(crate) fn file(tensors: &[Tensor]) -> Vec<u8> {
    typed_file(tensors, Dtype::F64)
}

fn described(
    problem: &str,
    files: &[&[u8]],
    activation: Activation,
    ansatz: &str,
    input: &str,
) -> Result<Snapshot, Refusal> {
    let mut settings = Settings::default();
    settings.activation = activation;
    let mut options = ImportOptions::default();
    options.ansatz = Some(ansatz.into());
    options.input = Some(input.into());
    certify(&Experiment { problem: problem.into(), settings }, files, &options)
}

fn plain(problem: &str, file: &[u8]) -> Result<Snapshot, Refusal> {
    described(problem, &[file], Activation::Tanh, "", "")
}

fn assert_exact(snapshot: Result<Snapshot, Refusal>) {
    let verdict = snapshot.unwrap().verdict();
    assert!(
        verdict.outcome == Outcome::Proven && verdict.largest_bound.unwrap() < 1e-10 && verdict.advice.is_none(),
        "{verdict:?}"
    );
}

#[test]
fn each_float_type_is_read_exactly() {
    for dtype in [Dtype::F64, Dtype::F32, Dtype::F16, Dtype::BF16] {
        assert_exact(plain(TANH, &typed_file(&EXACT, dtype)));
    }
}

#[test]
fn layers_are_taken_in_numeric_order_and_may_lack_biases() {
    let problem = "f = 5 tanh(3 tanh(2t)); u' = f'; u(0) = 0; t in [0, 1]";
    let weights = file(&[
        ("model.fc2.weight", &[1, 1], &[2.0]),
        ("model.fc10.weight", &[1, 1], &[3.0]),
        ("model.fc11.weight", &[1, 1], &[5.0]),
    ]);
    assert_exact(plain(problem, &weights));
}

#[test]
fn named_layers_are_ordered_by_their_shapes() {
    let problem = "f = 3 tanh(2 tanh(t)); u' = f'; u(0) = 0; t in [0, 1]";
    let weights = file(&[
        ("input.weight", &[2, 1], &[1.0, 0.0]),
        ("hidden.0.weight", &[2, 2], &[0.0, 0.0, 2.0, 0.0]),
        ("head.weight", &[1, 2], &[0.0, 3.0]),
    ]);
    let snapshot = plain(problem, &weights);
    assert!(snapshot.as_ref().unwrap().describe_network().starts_with("1 → 2 → 2 → 1, tanh"));
    assert_exact(snapshot);
}

#[test]
fn a_system_comes_as_one_network_or_several() {
    let problem = "u' = v; v' = -u; u(0) = 0; v(0) = 1; t in [0, 3]";
    let quarter = [std::f64::consts::FRAC_PI_2];
    let sine: [Tensor; 2] = [("u.0.weight", &[1, 1], &[1.0]), ("u.2.weight", &[1, 1], &[1.0])];
    let cosine: [Tensor; 3] =
        [("v.0.weight", &[1, 1], &[1.0]), ("v.0.bias", &[1], &quarter), ("v.2.weight", &[1, 1], &[1.0])];
    let both = file(&[
        ("0.weight", &[2, 1], &[1.0, 1.0]),
        ("0.bias", &[2], &[0.0, quarter[0]]),
        ("2.weight", &[2, 2], &[1.0, 0.0, 0.0, 1.0]),
    ]);
    for files in [&[&file(&sine)[..], &file(&cosine)][..], &[&file(&[&sine[..], &cosine].concat())], &[&both]] {
        assert_exact(described(problem, files, Activation::Sin, "", ""));
    }
    assert_exact(described("z' = i z; z(0) = 1; t in [0, 3]", &[&both], Activation::Sin, "z = N2 + i N1", ""));
    assert!(plain(problem, &file(&sine)).err().unwrap().message.contains("1 output, and the problem needs 2"));
}

#[test]
fn the_input_can_be_scaled_and_the_output_wrapped() {
    let weights = file(&[("0.weight", &[1, 1], &[1.0]), ("2.weight", &[1, 1], &[1.0])]);
    for input in ["2t + 0.5", "x = (t + 1/4)/0.5", "1 - (0.5 - 2t)", "-(-4t - 1)/2"] {
        let snapshot = described(TANH, &[&weights], Activation::Tanh, "u = 1 + N", input);
        assert!(verify(snapshot.as_ref().unwrap().save().as_bytes()).is_ok());
        assert_exact(snapshot);
    }
    let squared = "u' = 2t sech(t^2)^2; u(0) = 0; t in [0, 1]";
    assert_exact(described(squared, &[&weights], Activation::Tanh, "", "t^2"));
    for (input, cause) in
        [("i t", "must be real"), ("s", "In the input"), ("u", "In the input"), ("t,", "In the input")]
    {
        let refusal = described(TANH, &[&weights], Activation::Tanh, "", input).err().unwrap();
        assert!(refusal.message.contains(cause), "{input}: {refusal}");
    }
}

#[test]
fn a_missed_condition_is_part_of_the_bound() {
    let verdict = described(TANH, &[&file(&EXACT)], Activation::Tanh, "u = N + 0.001", "").unwrap().verdict();
    assert!(verdict.largest_residual.unwrap() < 1e-10 && (0.001..0.00101).contains(&verdict.largest_bound.unwrap()));
}

#[test]
fn an_ansatz_that_jumps_is_refused() {
    for (problem, ansatz) in
        [("u' = 0; u(0) = 0", "step(t - 1) + 0 N"), ("u'' = 0; u(0) = u'(0) = 0", "max(t - 1, 0) + 0 N")]
    {
        let refusal = described(&format!("{problem}; t in [0, 2]"), &[&file(&EXACT)], Activation::Tanh, ansatz, "")
            .err()
            .unwrap();
        assert!(refusal.message.contains("not smooth enough"), "{refusal}");
    }
}

#[test]
fn relu_is_smooth_enough_for_first_order_only() {
    let ramp = file(&[("0.weight", &[1, 1], &[1.0]), ("0.bias", &[1], &[-0.7]), ("2.weight", &[1, 1], &[1.0])]);
    let verdict = described("u' = 0; u(0) = 0; t in [0, 2]", &[&ramp], Activation::Relu, "", "").unwrap().verdict();
    assert!(
        verdict.outcome == Outcome::Proven
            && verdict.largest_bound.unwrap() >= 1.3
            && verdict.advice.unwrap().contains("ReLU")
    );
    let refusal =
        described("u'' = 0; u(0) = u'(0) = 0; t in [0, 2]", &[&ramp], Activation::Relu, "", "").err().unwrap();
    assert!(refusal.message.contains("ReLU network is not smooth enough for an equation of order 2"));
}

#[test]
fn a_wrong_description_gets_a_hint() {
    let gated = "f = 2 + (1 - exp(-t))*(tanh(2t + 0.5) + 1); u' = f'; u(0) = 2; t in [0, 1]";
    let centred = "f = tanh(2*(t - 3)/2 + 0.5) + 1; u' = f'; u(1) = f(1); t in [1, 5]";
    for (problem, activation, ansatz, hint) in [
        (TANH, Activation::Sigmoid, "", "with the activation tanh."),
        (TANH, Activation::Tanh, "1 + t N", "with no ansatz."),
        (gated, Activation::Tanh, "", "with the ansatz “u = 2 + (1 - exp(-t))*N”."),
        (gated, Activation::Sin, "", "with the activation tanh and the ansatz"),
        (centred, Activation::Tanh, "", "with the input (t - 3)/2."),
        ("u' = 30 cos(9t); u(0) = 0; t in [0, 1]", Activation::Tanh, "", "Export the network as ONNX"),
    ] {
        let advice = described(problem, &[&file(&EXACT)], activation, ansatz, "").unwrap().verdict().advice.unwrap();
        assert!(advice.contains(hint), "{advice}");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_fault() {
    let good = file(&EXACT);
    let with = |tensor: Tensor| file(&[&EXACT[..3], &[tensor]].concat());
    for (bytes, kind, fault) in [
        (Vec::new(), Kind::File, "empty"),
        (good[..good.len() - 3].to_vec(), Kind::File, "truncated"),
        (good[..20].to_vec(), Kind::File, "truncated"),
        (b"PK\x03\x04\0\0\x08\x08\0\0archive/data.pkl".to_vec(), Kind::File, "model_state_dict"),
        (b"PK\x03\x04\0\0metadata.json..config.json".to_vec(), Kind::File, ".keras archive"),
        (b"PK\x03\x04\0\0arr_0.npy".to_vec(), Kind::File, ".npz archive"),
        (b"\x89HDF\r\n\x1a\n\0\0".to_vec(), Kind::File, "HDF5"),
        (b"\x80\x02\x8a\nl\xfc\x9cF\xf9 j".to_vec(), Kind::File, "pickle"),
        (b"weights, as text".to_vec(), Kind::File, "not a safetensors file"),
        (file(&[]), Kind::File, "no tensors"),
        (typed_file(&EXACT, Dtype::I64), Kind::File, "the type I64"),
        (with(("2.bias", &[1], &[f64::NAN])), Kind::File, "\"2.bias\" holds NaN"),
        (with(("2.bias", &[2], &[0.0; 2])), Kind::File, "has the shape [2]"),
        (with(("4.weight", &[1, 3], &[0.0; 3])), Kind::File, "layer \"4\" takes 3 inputs"),
        (with(("4.weight", &[0, 1], &[])), Kind::File, "not the weight or bias"),
        (with(("1.\u{1b}beta", &[], &[1.0])), Kind::File, "\"1.\\u{1b}beta\""),
        (with(("skip.weight", &[1, 1], &[1.0])), Kind::File, "order of the layers"),
        (file(&[("0.weight", &[1, 2], &[0.0; 2])]), Kind::File, "--input"),
        (typed_file(&[("0.weight", &[1_200_001, 1], &vec![0.0; 1_200_001])], Dtype::F16), Kind::Limit, "weights"),
        (vec![0; 26 << 20], Kind::Limit, "25 MB"),
    ] {
        let refusal = plain(TANH, &bytes).err().unwrap();
        assert!(refusal.kind == kind && refusal.message.contains(fault), "{fault}: {refusal}");
    }
}

#[test]
fn a_damaged_file_never_gives_a_bound_below_the_error() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut proven = 0;
    for _ in 0..300 {
        let mut bytes = file(&EXACT);
        let place = rng.random_range(0..bytes.len());
        bytes[place] ^= 1 << rng.random_range(0..8);
        if let Ok(snapshot) = plain(TANH, &bytes) {
            assert_eq!(snapshot.verdict().exceeded_at, None);
            proven += 1;
        }
    }
    assert!(proven > 10);
}

#[test]
fn the_assumed_wiring_is_stated() {
    let snapshot = plain(TANH, &file(&EXACT)).unwrap();
    assert!(snapshot.report(2).unwrap().csv().lines().next().unwrap().contains("assumed to be a plain chain"));
    let figure = pinnbound_shared::chart::figure_with_truth;
    assert!(figure(&snapshot.analysis(), &[snapshot.frame()], None, Some(&snapshot.truth())).contains("plain chain"));
    let report = serde_json::to_value(snapshot.report(2).unwrap()).unwrap();
    assert!(report["network"].as_str().unwrap().contains("assumed to be a plain chain"));
    assert!(report["assumed_wiring"].as_str().unwrap().contains("plain chain"));
}

#[test]
fn a_chain_of_two_inputs_takes_an_expression_for_each() {
    let weights = file(&[("0.weight", &[1, 2], &[2.0, 0.25]), EXACT[2], EXACT[3]]);
    let snapshot = described(TANH, &[&weights], Activation::Tanh, "", "t, 2");
    let reopened = verify(snapshot.as_ref().unwrap().save().as_bytes()).unwrap();
    assert!(reopened.describe_network().contains("assumed to be a plain chain"));
    assert_exact(snapshot);
}

#[test]
fn a_softplus_unit_that_may_pass_pytorchs_threshold_is_told_of() {
    for (slope, is_told) in [(19.4, false), (19.6, true)] {
        let weights = file(&[("0.weight", &[1, 1], &[slope]), EXACT[1], EXACT[2], EXACT[3]]);
        let snapshot = described(TANH, &[&weights], Activation::Softplus, "", "").unwrap();
        for snapshot in [&verify(snapshot.save().as_bytes()).unwrap(), &snapshot] {
            assert_eq!(snapshot.verdict().advice.is_some_and(|advice| advice.contains("above 20")), is_told);
        }
    }
}
