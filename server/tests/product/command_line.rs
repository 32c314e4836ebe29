//! `run`, `certify` and `presets`: their settings, JSON, refusals and exit statuses.

use std::process::{Command, Stdio};

use pinnbound_shared::link::Link;
use serde_json::{Value, json};

use crate::support::{DECAY, TANH, json, pinnbound, small, weights};

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

#[test]
fn json_bounds_hold_the_error_at_each_point() {
    let (status, out) = json(&["run", DECAY, "--epochs", "30", "--points", "5", "--subintervals", "3,7"]);
    assert_eq!((status, &out["format"], &out["ending"]["status"]), (0, &json!(1), &json!("finished")));
    assert_eq!(numbers(&out["t"]), [0.0, 0.5, 1.0, 1.5, 2.0]);
    assert!(out["seconds"]["train"].is_f64() && out["seconds"]["prove"].is_f64());
    let bounds = out["bounds"].as_array().unwrap();
    assert_eq!(bounds.iter().filter_map(|bound| bound["count"].as_u64()).collect::<Vec<_>>(), [3, 7]);
    let error = (numbers(&out["solution"]["u"]["re"])[4] - (-2.0_f64).exp()).abs();
    assert!(error > 1e-6);
    for bound in bounds {
        assert_eq!(bound["proven"], true);
        assert!(error <= numbers(&bound["upper"])[4], "{bound}");
    }
}

#[test]
fn the_default_optimizer_is_auto_unless_something_is_about_adam() {
    let uses_gauss_newton = |arguments: &[&str]| json(&[&["run"], arguments].concat()).1["gauss_newton_steps"].is_u64();
    for flags in [&[][..], &["--hidden", "8"], &["--steps", "3"], &["--optimizer", "auto", "--digits", "7"]] {
        assert!(uses_gauss_newton(&[&[DECAY], flags].concat()), "{flags:?}");
    }
    for flag in ["--epochs=5", "--learning-rate=0.01", "--batch=8", "--train-interval=0,3", "--digits=7"] {
        assert!(!uses_gauss_newton(&[DECAY, flag]), "{flag}");
    }
    assert!(uses_gauss_newton(&["--preset", "logistic"]) && !uses_gauss_newton(&["--preset", "first-order-cosine"]));
    assert!(!uses_gauss_newton(&["--link", &format!("?{}", Link::from(small(0)).query())]));

    // As released, this preset goes on to eight digits after Adam.
    assert!(json(&["run", "--preset", "pendulum", "--epochs", "5"]).1["digits"].as_f64() >= Some(8.0));
    let advice = json(&["run", DECAY, "--epochs", "5"]).1["advice"].take();
    assert!(advice.as_str().unwrap().contains("--optimizer auto"), "{advice}");
}

#[test]
fn each_setting_changes_the_result_and_the_thread_count_does_not() {
    let problem = "x' = y; y' = -x + t^2; x(0) = 1; y(0) = 0; t in [0, 2]";
    let result = |flags: &str| {
        let base = ["run", problem, "--epochs", "10", "--hidden", "6", "--batch", "16", "--threads", "2"];
        let (status, out) = json(&[&base[..], &flags.split_whitespace().collect::<Vec<_>>()].concat());
        assert_eq!(status, 0, "{flags}: {out}");
        (out["solution"].clone(), out["bounds"].clone())
    };
    let plain = result("");
    assert_eq!(result("--threads 1"), plain);
    let settings = "--epochs 0; --hidden 6,6; --batch 17; --learning-rate 1e-2; --seed 1; --activation sin; \
                    --train-interval -1,3; --norm inf; --spacing adaptive; --sampled; --digits 6";
    for flags in settings.split(';') {
        assert_ne!(result(flags), plain, "{flags}");
    }
}

#[test]
fn a_problem_may_begin_with_a_minus_sign() {
    let negative = "-u' = u; u(0) = 1; t in [0, 2]";
    let (_, plain) = json(&["run", DECAY, "--epochs", "0"]);
    for arguments in [&["run", negative, "--epochs", "0"][..], &["run", "--epochs=0", "--json", negative]] {
        assert_eq!(json(arguments).1["solution"], plain["solution"]);
    }
}

#[test]
fn refusals_are_json_with_status_two() {
    let cases: [(&[&str], &str, &str); 12] = [
        (&[DECAY], "syntax", "pinnbound run"),
        (&["run", DECAY, "--seed", "-5"], "syntax", "--seed"),
        (&["run", "u' = sni(t); u(0) = 1; t in [0, 1]"], "unknown-name", "sni"),
        (&["run", "u' = 1/(t - 1); u(0) = 1; t in [0, 2]"], "singular", "t = 1"),
        (&["run", DECAY, "--epoch", "5"], "syntax", "--epochs"),
        (&["run", DECAY, "--hidden", "wide"], "syntax", "--hidden"),
        (&["run", DECAY, "--points", "1"], "syntax", "--points"),
        (&["run", DECAY, "--subintervals", "0"], "limit", "subinterval"),
        (&["run", DECAY, "--preset", "airy"], "syntax", "--preset"),
        (&["run"], "syntax", "PROBLEM"),
        (&["run", "--preset", "airyy"], "unknown-name", "mean airy?"),
        (&["run", "--file", "no-such-file"], "file", "no-such-file"),
    ];
    for (arguments, kind, words) in cases {
        let (status, out) = json(arguments);
        let error = &out["error"];
        assert_eq!((status, error["kind"].as_str()), (2, Some(kind)), "{arguments:?}: {out}");
        assert!(error["message"].as_str().unwrap().contains(words), "{out}");
        assert_eq!(error["span"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn a_refusal_underlines_its_place() {
    let output = pinnbound(&["run", "u(0) = 1\nu' = sni(t)\nt in [0, 1]"]);
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
    let text = String::from_utf8(output.stderr).unwrap();
    assert!(text.contains("  2 | u' = sni(t)\n           ^^^\n"), "{text}");
}

#[test]
fn falling_short_is_status_three_with_the_result() {
    let blowing_up = "u' = u^2; u(0) = 1; t in [0, 2]";
    for (arguments, expected) in [
        (&["run", DECAY, "--digits", "8"][..], 0),
        (&["run", "u' = -u; u(0) = 1; t in [0, 1]", "--digits", "16"], 3),
        (&["run", blowing_up, "--epochs", "0"], 3),
        (&["run", DECAY, "--epochs", "0", "--sampled"], 0),
    ] {
        let (status, out) = json(arguments);
        assert_eq!((status, out["t"].as_array().map(Vec::len)), (expected, Some(101)), "{arguments:?}");
    }
}

#[test]
fn a_link_gives_its_experiment_at_its_epoch() {
    let mut link = Link::from(small(4));
    let solution =
        |link: &Link| json(&["run", "--link", &format!("http://127.0.0.1/?{}", link.query())]).1["solution"].take();
    let flags = ["run", DECAY, "--hidden", "8", "--batch", "32", "--seed", "4", "--epochs"];
    assert_eq!(solution(&link), json(&[&flags[..], &["20"]].concat()).1["solution"]);
    link.view.epoch = Some(0);
    assert_eq!(solution(&link), json(&[&flags[..], &["0"]].concat()).1["solution"]);
}

#[test]
fn presets_are_listed_and_run_by_name() {
    let (_, list) = json(&["presets"]);
    let name = list[0]["name"].as_str().unwrap();
    assert!(pinnbound(&["presets"]).stdout.starts_with(name.as_bytes()));
    let report = String::from_utf8(pinnbound(&["run", "--preset", name, "--epochs", "5"]).stdout).unwrap();
    assert!(report.contains("within the bound") && report.contains("100 subintervals"), "{report}");
}

#[test]
fn certify_takes_an_ansatz_and_an_input_scaling() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, weights()).unwrap();
    let peak = |problem, flags: &[&str]| {
        let (status, out) = json(&[&["certify", problem, "--weights", file.path().to_str().unwrap()], flags].concat());
        assert_eq!(status, 0, "{out}");
        numbers(&out["bounds"][0]["upper"]).into_iter().fold(0.0, f64::max)
    };
    assert!(peak(TANH, &[]) < 1e-10);
    assert!(peak(TANH, &["--activation", "sin"]) > 1e-2);
    assert!(peak("u' = tanh(t)^2 - 1; u(0) = 3; t in [0, 2]", &["--input", "-2*t", "--ansatz", "u = 3 + N"]) < 1e-10);
}

#[test]
fn certify_takes_a_graph_and_shows_what_it_computes() {
    let graph = concat!(env!("CARGO_MANIFEST_DIR"), "/../engine/samples/gated.onnx");
    let command = ["certify", "u'' + 4u = 0; u(0) = 1; u'(0) = 0; t in [0, 2]", "--weights", graph];
    let (status, out) = json(&[&command[..], &["--input", "t, 0.5", "--probes", "3"]].concat());
    assert_eq!(status, 0, "{out}");
    let peak = [&out["error_at_least"], &out["error_at_most"]].map(|limit| limit.as_f64().unwrap());
    assert!(0.0092 < peak[0] && peak[0] <= peak[1] && peak[1] < 0.0093, "{peak:?}");
    assert_eq!(out["probes"]["precision"], "float64");
    assert_eq!(out["probes"]["inputs"][2][1], 0.5);
    let (status, out) = json(&command);
    assert!(status == 2 && out["error"]["message"].as_str().unwrap().contains("--input"), "{out}");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pinnbound"));
    command.args(["run", DECAY, "--epochs", "0", "--points", "5000", "--json"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
