use pinnbound_shared::frame::Outcome;
use serde_json::{Value, json};

use super::verify;
use crate::snapshot::VerifyError;

const SAMPLES: [&[u8]; 2] =
    [include_bytes!("../../samples/run-3-trained.json"), include_bytes!("../../samples/run-3-patches.json")];

/// Files that users have stored must verify in every later release. Never regenerate these.
#[test]
fn the_samples_of_format_3_verify() {
    for sample in SAMPLES {
        let snapshot = crate::verify(sample).unwrap();
        assert_eq!((snapshot.verdict().outcome, snapshot.claims_checked()), (Outcome::Proven, Some(4)));
    }
}

#[test]
fn a_claim_that_does_not_follow_fails_the_file() {
    for sample in SAMPLES {
        let file: Value = serde_json::from_slice(sample).unwrap();
        let scaled = |place: &str, factor: f64| json!(file.pointer(place).unwrap().as_f64().unwrap() * factor);
        for (place, value) in [
            // This is true, but the residual does not show it.
            ("/bounds/0/upper", scaled("/bounds/3/upper", 1.0)),
            ("/bounds/3/upper", scaled("/bounds/3/upper", 0.5)),
            ("/bounds/3/lower", scaled("/bounds/3/upper", 1.0)),
            ("/problem", json!(file["problem"].as_str().unwrap().replace("u_xx", "2*u_xx"))),
        ] {
            let mut changed = file.clone();
            *changed.pointer_mut(place).unwrap() = value;
            assert!(matches!(verify(changed.to_string().as_bytes()), Err(VerifyError::Unsupported(_))), "{place}");
        }
    }
}

#[test]
fn a_peak_that_is_claimed_as_in_a_report_fails_the_file() {
    let mut file: Value = serde_json::from_slice(SAMPLES[0]).unwrap();
    file["bounds"][0]["peak"] = json!({"upper": 1e-30});
    assert!(matches!(verify(file.to_string().as_bytes()), Err(VerifyError::Unsupported(_))));
}

#[test]
fn an_unknown_field_among_the_patches_is_told_of() {
    let mut file: Value = serde_json::from_slice(SAMPLES[1]).unwrap();
    file["patches"]["colour"] = json!(1);
    assert!(verify(file.to_string().as_bytes()).unwrap().verdict().advice.unwrap().contains("`colour`"));
    file["patches"]["slabs"][0]["error"] = json!(0);
    assert!(matches!(verify(file.to_string().as_bytes()), Err(VerifyError::Unsupported(_))));
}

#[test]
fn patches_that_do_not_fit_together_are_refused() {
    let file: Value = serde_json::from_slice(SAMPLES[1]).unwrap();
    for (place, value) in [
        ("/patches/slabs", json!([])),
        ("/patches/slabs/0/nodes", json!([0.0, 0.3, 1.0])),
        ("/patches/slabs/0/nodes", json!([])),
        ("/patches/slabs/0/time", json!([0.25, 1.0])),
        ("/patches/slabs/0/weights/0", json!([1.0])),
        ("/patches/modes/0", json!(u64::MAX)),
    ] {
        let mut changed = file.clone();
        *changed.pointer_mut(place).unwrap() = value;
        assert!(verify(changed.to_string().as_bytes()).is_err(), "{place}");
    }
}
