//! `samples/gated.py` wrote the graph, and printed the values that PyTorch itself gives.

use pinnbound_shared::experiment::{Experiment, Settings};
use pinnbound_shared::frame::Outcome;
use serde_json::{Value, json};

use super::{ImportOptions, certify};
use crate::python::tests::assert_python_agrees;
use crate::snapshot::{Snapshot, VerifyError, verify};

const GATED: &[u8] = include_bytes!("../../samples/gated.onnx");
const PROBLEM: &str = "u'' + 4u = 0; u(0) = 1; u'(0) = 0; t in [0, 2]";

/// At 0, 0.5, 1, 1.5 and 2.
const BY_PYTORCH: [f64; 5] =
    [1.0092661818567497, 0.5400505236124112, -0.4174809427767861, -0.989837111164333, -0.6597829901453773];

fn gated() -> Snapshot {
    let mut options = ImportOptions::default();
    options.input = Some("t, 0.5".into());
    certify(&Experiment { problem: PROBLEM.into(), settings: Settings::default() }, &[GATED], &options).unwrap()
}

#[test]
fn a_graph_is_proven_as_its_framework_computes_it() {
    let report = serde_json::to_value(gated().report(5).unwrap()).unwrap();
    let sharp = report["bounds"].as_array().unwrap().last().unwrap();
    for (k, value) in BY_PYTORCH.into_iter().enumerate() {
        let at = |curve: &Value| curve[k].as_f64().unwrap();
        let error = (value - (2.0 * at(&report["t"])).cos()).abs();
        assert!((at(&report["solution"]["u"]["re"]) - value).abs() < 1e-14);
        assert!(at(&sharp["lower"]) <= error && error <= at(&sharp["upper"]), "{k}: {error} {sharp}");
        assert!(at(&sharp["upper"]) - at(&sharp["lower"]) < 1e-6);
    }
    assert!(report["assumed_wiring"].is_null());
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "needs Python")]
fn a_graph_is_exported_to_python() {
    assert_python_agrees(&gated());
}

#[test]
fn a_saved_graph_verifies_and_its_claims_are_about_that_graph() {
    let snapshot = gated();
    let file: Value = serde_json::from_str(&snapshot.save()).unwrap();
    assert_eq!(file["format"], 2);
    assert_eq!(verify(file.to_string().as_bytes()).unwrap().verdict().largest_bound, snapshot.verdict().largest_bound);
    let changed = |field: &str, value: Value| {
        let mut file = file.clone();
        file[field] = value;
        verify(file.to_string().as_bytes()).err().unwrap()
    };
    assert!(matches!(changed("input", json!("t, 0.6")), VerifyError::Unsupported(_)));
    for (field, value) in [("format", json!(1)), ("onnx", json!(["CAk="])), ("onnx", json!([])), ("pieces", json!([]))]
    {
        assert!(matches!(changed(field, value), VerifyError::Unreadable(_)), "{field}");
    }
}

/// Files that users have stored must verify in every later release. Never regenerate this one.
#[test]
fn the_sample_of_format_2_verifies() {
    assert_eq!(verify(include_bytes!("../../samples/run-2-graph.json")).unwrap().verdict().outcome, Outcome::Proven);
}
