//! Trains networks on differential equations and proves bounds on their error.
//!
//! The engine does no I/O, and has no async code. This page is a tour of it.
//!
//! # Train a network
//!
//! The caller drives a [`Run`] in short slices, and gets a proven [`Snapshot`] now and then.
//!
//! ```
//! use pinnbound_engine::{Progress, Run, verify};
//! use pinnbound_shared::experiment::{Experiment, Settings};
//!
//! let problem = "y'' + sin(y) = 0; y(0) = 1; y'(0) = 0; t in [0, 5]".to_owned();
//! let mut run = Run::new(&Experiment { problem, settings: Settings::automatic() })?;
//! run.every_frame(false);
//! let mut last = None;
//! loop {
//!     match run.advance() {
//!         Progress::Frame(snapshot) => last = Some(snapshot),
//!         Progress::Working => {}
//!         Progress::Ended(_) => break,
//!     }
//! }
//! let snapshot = last.ok_or("no frame")?;
//! assert!(snapshot.digits() >= Some(6.0));
//!
//! // A saved run can be proven again without training.
//! assert_eq!(verify(snapshot.save().as_bytes())?.verdict().largest_bound, snapshot.verdict().largest_bound);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Prove a network that you hold, and read the numbers
//!
//! [`prove`] takes the weights as plain data, and [`certify`] takes ONNX or safetensors files. This network is
//! `tanh(t)`, which is a fair guess at `sin(t)` near zero.
//!
//! ```
//! use pinnbound_engine::network::{Candidate, Layer, Network, Piece};
//! use pinnbound_shared::experiment::{Activation, Experiment, Settings};
//!
//! let identity = Layer { weights: vec![1.0], biases: vec![0.0] };
//! let network = Network { shift: 0.0, scale: 1.0, activation: Activation::Tanh, layers: vec![identity; 2] };
//! let candidate = Candidate { ansatz: None, joints: vec![], pieces: vec![Piece { networks: vec![network] }] };
//! let problem = "u' = cos(t); u(0) = 0; t in [0, 1]".to_owned();
//! let snapshot = pinnbound_engine::prove(&Experiment { problem, settings: Settings::default() }, candidate)?;
//!
//! let report = snapshot.report(11)?;
//! let error = 1.0_f64.sin() - report.solution("u").ok_or("no such unknown")?.re()[10];
//! for bound in report.bounds() {
//!     assert!(bound.is_proven() && error <= bound.upper()[10]);
//! }
//! let sharp = report.bounds().last().ok_or("no bounds")?;
//! assert!(sharp.lower().ok_or("not the sharp bound")?[10] > 0.999 * error);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Be told what is wrong
//!
//! A problem that is not accepted gives a refusal, with its kind and its place in the text.
//!
//! ```
//! use pinnbound_engine::Run;
//! use pinnbound_shared::experiment::{Experiment, Settings};
//! use pinnbound_shared::refusal::Kind;
//!
//! let problem = "u' = 1/(t - 1); u(0) = 0; t in [0, 2]".to_owned();
//! let refusal = Run::new(&Experiment { problem, settings: Settings::default() }).err().ok_or("accepted")?;
//! assert_eq!(refusal.kind, Kind::Singular);
//! assert!(refusal.message.contains("at t = 1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Serve the page
//!
//! A [`responder::Responder`] turns the page's requests into replies, over any transport.
#![warn(missing_docs)]

mod advice;
mod analysis;
mod any;
mod diagnosis;
mod import;
mod pde;
#[cfg(test)]
mod proof_tests;
mod python;
mod refine;
pub mod responder;
mod run;
mod snapshot;
mod subject;

pub use any::{Progress, Recipe, Run, Snapshot, certify, prove, verify};
pub use pinnbound_prover::network;
pub use pinnbound_solvers::import::ImportOptions;
pub use run::Seconds;
pub use snapshot::{Constant, Probes, Report, ReportedBound, Values, VerifyError};
