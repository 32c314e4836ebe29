//! The `pinnbound` binary: the command line, and the server with the page inside.

mod answer;
mod cli;
mod failure;
mod files;
mod interrupt;
mod lessons;
mod serve;
mod site;
mod store;

use std::process::ExitCode;

fn main() -> ExitCode {
    cli::main()
}

/// As many as were asked for, or else one for each core.
fn threads(asked: Option<u16>) -> usize {
    asked.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("every map that we write has text keys")
}
