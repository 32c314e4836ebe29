//! The files that the command line reads and writes, and `verify`.

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{DECAY, json, pinnbound};

fn path(folder: &TempDir, name: &str) -> String {
    folder.path().join(name).to_str().unwrap().into()
}

#[test]
fn writes_every_file_and_verifies_the_saved_one() {
    let folder = TempDir::new().unwrap();
    let [csv, plot, python, run] = ["a.csv", "a.svg", "a.py", "a.json"].map(|name| path(&folder, name));
    let outputs = ["--csv", &csv, "--plot", &plot, "--python", &python, "--save", &run];
    let (status, trained) = json(&[&["run", DECAY, "--epochs", "5", "--points", "7"][..], &outputs].concat());
    assert_eq!(status, 0);
    assert_eq!(fs::read_to_string(csv).unwrap().lines().count(), 8);
    assert!(fs::read_to_string(plot).unwrap().contains("<svg"));
    assert!(fs::read_to_string(python).unwrap().contains("def "));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4, "no draft is left");

    let (status, verified) = json(&["verify", &run, "--points", "7"]);
    assert_eq!((status, &verified["solution"]), (0, &trained["solution"]));
}

#[test]
fn verify_fails_unless_the_file_holds_a_proof() {
    let folder = TempDir::new().unwrap();
    let run = path(&folder, "run.json");
    json(&["run", DECAY, "--digits", "6", "--save", &run]);
    let text = fs::read_to_string(&run).unwrap();
    let failure = |changed: &str| {
        assert_ne!(changed, text);
        fs::write(&run, changed).unwrap();
        let (status, out) = json(&["verify", &run]);
        (status, out["error"]["kind"].clone())
    };
    assert_eq!(failure(&text.replace("u(0) = 1", "u(0) = 2")), (1, "file".into()));
    assert_eq!(failure(&text[..text.len() / 2]), (2, "file".into()));

    json(&["run", DECAY, "--epochs", "0", "--sampled", "--save", &run]);
    assert_eq!(json(&["verify", &run]).0, 3);
}

#[test]
fn an_output_that_would_lose_something_is_refused_before_training() {
    let folder = TempDir::new().unwrap();
    let [problem, missing, twice] = ["problem.txt", "missing/run.json", "twice"].map(|name| path(&folder, name));
    fs::write(&problem, DECAY).unwrap();
    let inside = path(&folder, "");
    for outputs in
        [&["--csv", &problem][..], &["--save", &missing], &["--plot", &inside], &["--csv", &twice, "--save", &twice]]
    {
        let (status, out) = json(&[&["run", "--file", &problem, "--epochs", "100000"], outputs].concat());
        assert_eq!((status, &out["error"]["kind"]), (2, &Value::from("file")), "{outputs:?}");
    }
    assert_eq!(fs::read_to_string(problem).unwrap(), DECAY);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_costs_neither_the_result_nor_the_other_files() {
    let folder = TempDir::new().unwrap();
    let csv = path(&folder, "a.csv");
    let output = pinnbound(&["run", DECAY, "--epochs", "0", "--json", "--save", "/dev/full", "--csv", &csv]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("/dev/full: no space left"));
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["format"], 1);
    assert!(fs::exists(csv).unwrap());
}

#[test]
fn a_problem_file_from_windows_reads_the_same() {
    let folder = TempDir::new().unwrap();
    let file = path(&folder, "problem.txt");
    let text = format!("\u{feff}{}\r\n", DECAY.replace("; ", "\r\n"));
    fs::write(&file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let csv = |source: &[&str]| pinnbound(&[&["run", "--epochs", "0", "--csv", "-"], source].concat()).stdout;
    assert!(csv(&[DECAY]).starts_with(b"t,"));
    assert_eq!(csv(&["--file", &file]), csv(&[DECAY]));
}

#[test]
fn no_heading_of_a_table_is_doubled() {
    let problem = "error'(residual) = -error; error(0) = 1; residual in [0, 1]; exact error = exp(-residual)";
    let table = String::from_utf8(pinnbound(&["run", problem, "--epochs", "0", "--csv", "-"]).stdout).unwrap();
    assert!(table.starts_with("variable residual,solution error,residual,error,"), "{table}");
}
