//! The engine in a web worker. `assets/site/worker.js` drives it with the websocket's messages.
//!
//! This is a part of the static site, and not a public interface.

mod host;
mod run;
#[cfg(test)]
mod tests;

use pinnbound_engine::responder::verify_or_refuse;
use pinnbound_engine::{ImportOptions, Snapshot};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::{Kind, Refusal};
use wasm_bindgen::prelude::wasm_bindgen;

use host::Host;

/// One connection's end.
#[wasm_bindgen]
pub struct Engine {
    host: Host,
    /// The files of the next proof.
    files: Vec<Vec<u8>>,
}

#[wasm_bindgen]
impl Engine {
    /// With no runs yet.
    pub fn open() -> Self {
        Self { host: Host::new(), files: Vec::new() }
    }

    /// Takes one request.
    pub fn receive(&mut self, text: &str) {
        self.host.receive(text);
    }

    /// Does one short piece of work. False if there was none to do.
    pub fn step(&mut self) -> bool {
        self.host.step()
    }

    /// The next reply to send.
    pub fn next_reply(&mut self) -> Option<String> {
        self.host.next_reply()
    }

    /// Adds a file for [`Self::certify`].
    pub fn add_file(&mut self, file: Vec<u8>) {
        self.files.push(file);
    }

    /// Proves a run file, to be opened as `key`. The answer is that of the server's `api/verify`.
    pub fn verify(&mut self, key: String, file: &[u8]) -> String {
        self.hold(key, verify_or_refuse(file))
    }

    /// Proves the files that were added, to be opened as `key`. The answer is that of the server's `api/certify`.
    pub fn certify(&mut self, key: String, experiment: &str, ansatz: Option<String>, input: Option<String>) -> String {
        let files = std::mem::take(&mut self.files);
        let mut options = ImportOptions::default();
        (options.ansatz, options.input) = (ansatz, input);
        self.hold(key, certify(experiment, &files, &options))
    }
}

impl Engine {
    fn hold(&mut self, key: String, proven: Result<Snapshot, Refusal>) -> String {
        let answer = match &proven {
            Ok(_) => serde_json::json!({ "key": key }),
            Err(refusal) => serde_json::json!({ "error": refusal }),
        };
        self.host.hold(key, proven);
        answer.to_string()
    }
}

fn certify(experiment: &str, files: &[Vec<u8>], options: &ImportOptions) -> Result<Snapshot, Refusal> {
    let unreadable = |error| Refusal::new(Kind::Syntax, format!("The experiment cannot be read: {error}."));
    let experiment: Experiment = serde_json::from_str(experiment).map_err(unreadable)?;
    experiment.settings.check()?;
    pinnbound_engine::certify(&experiment, &files.iter().map(Vec::as_slice).collect::<Vec<_>>(), options)
}
