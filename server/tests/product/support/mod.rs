//! Starts the binary and the services around it, and talks to them on loopback.

pub mod client;
pub mod server;
pub mod services;
pub mod slow;

use std::process::{Child, Command, Output};
use std::time::{Duration, Instant};

use pinnbound_shared::experiment::Experiment;
use serde_json::Value;

/// Solved by `exp(-t)`.
pub const DECAY: &str = "u' = -u; u(0) = 1; t in [0, 2]";

/// A run small enough to take a moment.
pub fn small(seed: u64) -> Experiment {
    let mut experiment = Experiment { problem: DECAY.into(), settings: <_>::default() };
    let settings = &mut experiment.settings;
    (settings.hidden, settings.batch, settings.epochs, settings.seed) = (vec![8], 32, 20, seed);
    experiment
}

/// A run that does not end while a test lasts.
pub fn endless(seed: u64) -> Experiment {
    let mut experiment = small(seed);
    let settings = &mut experiment.settings;
    (settings.hidden, settings.batch, settings.epochs) = (vec![64, 64], 4096, 200_000);
    experiment
}

pub fn pinnbound(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_pinnbound")).args(arguments).output().unwrap()
}

/// The exit status and the JSON of a command, which leaves standard error empty.
pub fn json(arguments: &[&str]) -> (i32, Value) {
    let output = pinnbound(&[arguments, &["--json"]].concat());
    assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments:?}");
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).unwrap())
}

/// Waits for something that must happen. The deadline only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + server::DEADLINE;
    while !holds() {
        assert!(Instant::now() < deadline, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// A safetensors file of the network `tanh(t / 2)`.
pub fn weights() -> Vec<u8> {
    let header = r#"{"0.weight":{"dtype":"F64","shape":[1,1],"data_offsets":[0,8]},
                     "2.weight":{"dtype":"F64","shape":[1,1],"data_offsets":[8,16]}}"#;
    [&(header.len() as u64).to_le_bytes(), header.as_bytes(), &0.5_f64.to_le_bytes(), &1_f64.to_le_bytes()].concat()
}

/// The problem that `weights` solves exactly.
pub const TANH: &str = "u' = (1 - tanh(t/2)^2)/2; u(0) = 0; t in [0, 2]";

/// Sends a signal by its name, such as `TERM`.
pub fn signal(process: &Child, name: &str) {
    Command::new("sh").arg("-c").arg(format!("kill -{name} {}", process.id())).status().unwrap();
}
