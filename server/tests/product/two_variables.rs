//! Equations in two variables, from the command line.

use std::f64::consts::PI;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{json, pinnbound};

/// With the time first, and on sides of different lengths, so that a mix-up of the two shows.
const HEAT: &str = "u_t = u_xx/pi^2; u(0,x) = sin(pi*x); u(t,0) = 0; u(t,1) = 0; x in [0, 1]; t in [0, 2]";

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

#[test]
fn each_way_of_training_is_bounded_saved_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let [run, module] = ["run.json", "network.py"].map(|name| folder.path().join(name).display().to_string());
    for (flags, digits) in [("--steps=25", 3.0), ("--epochs=300", 0.5), ("--digits=6", 6.0)] {
        let (status, out) =
            json(&["run", HEAT, flags, "--hidden=12,12", "--points=5", "--save", &run, "--python", &module]);
        assert!(status == 0 && out["digits"].as_f64().unwrap() >= digits, "{flags}: {}", out["verdict"]);
        let (times, places) = (numbers(&out["grid"]["t"]), numbers(&out["grid"]["x"]));
        let values = numbers(&out["solution"]["u"]["re"]);
        for (k, value) in values.iter().enumerate() {
            let error = (value - (-times[k / 5]).exp() * (PI * places[k % 5]).sin()).abs();
            for bound in out["bounds"].as_array().unwrap() {
                assert!(error <= numbers(&bound["upper"])[k] && error <= bound["peak"]["upper"].as_f64().unwrap());
            }
        }
        let (status, verified) = json(&["verify", &run]);
        assert_eq!((status, &verified["error_at_most"]), (0, &out["error_at_most"]));

        let script = "import runpy, sys; print(runpy.run_path(sys.argv[1])['solution'](1.5, 0.25))";
        let printed = Command::new("python3").args(["-c", script, &module]).output().unwrap().stdout;
        let by_python: f64 = String::from_utf8(printed).unwrap().trim().parse().unwrap();
        assert!((by_python - values[16]).abs() < 1e-10, "{flags}: {by_python}");
    }
}

#[test]
fn the_residual_alone_bounds_the_heat_preset_within_30_times_its_error() {
    let (_, out) = json(&["run", "--preset=heat", "--points=2"]);
    let bound = out["bounds"][0]["peak"]["upper"].as_f64().unwrap();
    assert!(bound <= 30.0 * out["error_at_least"].as_f64().unwrap(), "{bound}");
}

#[test]
fn a_corner_that_disagrees_is_told_of() {
    let (status, out) = json(&["run", &HEAT.replace("sin(pi*x)", "x"), "--epochs=1", "--hidden=4"]);
    assert_eq!(status, 0);
    assert!(out["remark"].as_str().unwrap().contains("disagree by 1 at (0, 1)"), "{}", out["remark"]);
    assert!(out["error_at_most"].as_f64().unwrap() >= 0.5);
}

#[test]
fn a_small_jump_at_a_corner_costs_only_the_digits_that_it_must() {
    let with_gap = |gap: &str| json(&["run", &HEAT.replace("sin(pi*x)", &format!("sin(pi*x) + {gap}")), "--digits=6"]);
    let (status, out) = with_gap("1e-11");
    assert!(status == 0 && out["digits"].as_f64().unwrap() >= 6.0, "{}", out["verdict"]);
    let (status, out) = with_gap("5e-5");
    assert!(status == 3 && out["digits"].as_f64().unwrap() >= 3.0, "{}", out["verdict"]);
    assert!(out["advice"].as_str().unwrap().contains("small jump"), "{}", out["advice"]);
    let (status, out) = with_gap("0.01");
    assert!(status == 3 && out["error_at_most"].as_f64().unwrap() < 0.1, "{}", out["verdict"]);
    assert!(out["advice"].as_str().unwrap().contains("the data jump"), "{}", out["advice"]);
}

/// The solution is a travelling sawtooth, for which there is no sharp bound.
#[test]
fn an_exact_solution_that_cannot_be_checked_gives_no_true_error() {
    let problem = "u_t + u_x = 0; u(x,0) = x; u(0,t) = u(1,t); x in [0, 1]; t in [0, 1]; exact u = x + 0.2t";
    let (_, out) = json(&["run", problem, "--epochs=1", "--hidden=4"]);
    let verdict = out["verdict"].as_str().unwrap();
    assert!(verdict.starts_with("The true error stays within the bound"), "{verdict}");
}

#[test]
fn a_solution_that_blows_up_is_not_proven() {
    let problem = "u_t = u_xx + u^2; u(x,0) = 1; u_x(0,t) = 0; u_x(1,t) = 0; x in [0, 1]; t in [0, 1.01]";
    let (status, out) = json(&["run", problem, "--epochs=1", "--hidden=4"]);
    assert_eq!((status, &out["outcome"]["status"]), (3, &json!("not-proven")));
}

#[test]
fn read_gives_the_variables_in_the_order_of_the_brackets() {
    assert_eq!(json(&["read", HEAT]).1["variables"], json!(["t", "x"]));
    assert!(!pinnbound(&["read", "u_t = u_xx; x in [0, 1]"]).status.success());
}
