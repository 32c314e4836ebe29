//! Trains networks on differential equations and proves bounds on their error.
//!
//! The engine does no I/O. The caller drives a [`Run`] in short slices, and gets a proven [`Snapshot`] now and then:
//!
//! ```
//! use pinnbound_engine::{Progress, Run, verify};
//! use pinnbound_shared::experiment::{Experiment, Settings};
//!
//! let mut settings = Settings::default();
//! (settings.epochs, settings.digits) = (0, Some(10));
//! let mut run = Run::new(&Experiment { problem: "u' + 3u = cos(t); u(0) = 2; t in [0, 3]".into(), settings })?;
//! let mut last = None;
//! loop {
//!     match run.advance() {
//!         Progress::Frame(snapshot) => last = Some(snapshot),
//!         Progress::Working => {}
//!         Progress::Ended(_) => break,
//!     }
//! }
//! let snapshot = last.ok_or("no frame")?;
//! assert!(snapshot.digits() >= Some(10.0));
//!
//! // A saved run can be proven again without training.
//! assert_eq!(verify(snapshot.save().as_bytes())?.verdict().largest_bound, snapshot.verdict().largest_bound);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod analysis;
mod arithmetic;
mod gauss_newton;
mod import;
mod model;
pub mod network;
#[cfg(test)]
mod oracle;
mod prover;
mod python;
mod refine;
mod run;
mod scales;
mod snapshot;
mod tape;
mod train;
mod traits;
mod words;

pub use import::{ImportOptions, certify};
pub use run::{Progress, Run, Seconds};
pub use snapshot::{Recipe, Report, Snapshot, VerifyError, verify};
