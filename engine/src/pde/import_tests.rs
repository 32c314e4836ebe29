//! What is said of a network of two variables that was made elsewhere.

use pinnbound_shared::experiment::{Experiment, Settings};

use crate::import::tests::file;
use crate::{ImportOptions, Snapshot, certify, verify};

/// One unit with these weights and this bias, for the wave `shape(x - t - 1)`.
fn certified(shape: &str, [by_first, by_second, bias]: [f64; 3], ansatz: &str, input: &str) -> Snapshot {
    let conditions = format!("u(x,0) = {shape}(x - 1); u(0,t) = {shape}(-t - 1)");
    let problem = format!("u_t + u_x = 0; {conditions}; x in [0, 4]; t in [0, 2]");
    let weights = file(&[
        ("0.weight", &[1, 2], &[by_first, by_second]),
        ("0.bias", &[1], &[bias]),
        ("2.weight", &[1, 1], &[1.0]),
    ]);
    let mut options = ImportOptions::default();
    options.ansatz = Some(ansatz.into());
    options.input = Some(input.into());
    certify(&Experiment { problem, settings: Settings::default() }, &[&weights], &options).unwrap()
}

fn advice(snapshot: &Snapshot) -> String {
    snapshot.verdict().advice.unwrap_or_default()
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn the_input_that_the_weights_were_trained_on_is_named_and_can_be_pasted() {
    for (weights, input) in
        [([-1.0, 1.0, -1.0], "t, x"), ([2.0, -1.0, 0.0], "(x - 2)/2, (t - 1)"), ([-2.0, 4.0, -1.0], "t/2, x/4")]
    {
        let said = advice(&certified("tanh", weights, "", ""));
        assert!(said.contains(&format!("better with the input “{input}”.")), "{said}");
        let mended = certified("tanh", weights, "", input);
        assert!(mended.digits() > Some(8.0) && advice(&mended).is_empty(), "{input}");
    }
}

#[test]
fn the_activation_that_the_weights_were_trained_with_is_named() {
    let said = advice(&certified("sin", [1.0, -1.0, -1.0], "", ""));
    assert!(said.contains("better with the activation sin."), "{said}");
    let said = advice(&certified("sin", [-1.0, 1.0, -1.0], "", ""));
    assert!(said.contains("better with the activation sin and the input “t, x”."), "{said}");
}

#[test]
fn onnx_is_advised_where_no_usual_description_fits() {
    for bias in [-0.9, 2.0] {
        let said = advice(&certified("tanh", [1.0, -1.0, bias], "", ""));
        assert!(said.contains("Export the network as ONNX"), "{bias}: {said}");
    }
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn an_ansatz_that_holds_the_answer_is_told_of_also_in_a_run_file() {
    for (ansatz, wanted) in [
        ("u = tanh(x - t - 1) + 0*N", "does not depend on the network"),
        ("u = tanh(x - t - 1) + 1e-6*N", "hardly depends on the network"),
    ] {
        let snapshot = certified("tanh", [0.3, 0.2, 0.1], ansatz, "");
        assert!(advice(&snapshot).contains(wanted), "{ansatz}: {}", advice(&snapshot));
        assert!(advice(&verify(snapshot.save().as_bytes()).unwrap()).contains(wanted), "{ansatz}");
    }
    assert_eq!(advice(&certified("tanh", [1.0, -1.0, -1.0], "u = 1*N", "")), "");
}
