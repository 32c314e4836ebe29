//! The work that a [`Responder`](super::Responder) hands to its host, and the text that comes of it.

use std::sync::Arc;

use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::{Ending, Format, Reply, Request};

use super::envelope::with_field;
use super::source::Start;
use crate::Snapshot;

/// For one variable, and along each of two.
const CSV_POINTS: [usize; 2] = [1001, 101];

/// Names one task. No two are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket(pub(super) u64);

/// Work on the run that the host knows by `handle`.
#[non_exhaustive]
pub struct Task<H> {
    /// To hand back with the result.
    pub ticket: Ticket,
    /// As the host gave it.
    pub handle: H,
    /// What is wanted.
    pub need: Need,
}

/// What a task asks for. Each kind has its [`Done`].
pub enum Need {
    /// What is known before the first frame.
    Start,
    /// A frame, or the ending if there is no such frame.
    Frame {
        /// Counted from 0.
        index: usize,
        /// The client has had none yet on this connection.
        is_first: bool,
    },
    /// A question about a frame.
    Answer(Question),
}

/// The result of a task.
pub enum Done {
    /// Or why the run cannot start.
    Start(Result<Box<Start>, Refusal>),
    /// From [`frame_fields`].
    Frame(Result<Arc<str>, Ending>),
    /// From [`Question::answer`] or [`Question::saved`], or why the request failed.
    Answer(Result<String, String>),
}

/// A request for a bound, shares, an export or a save.
pub struct Question {
    pub(super) run: u32,
    pub(super) frame: usize,
    pub(super) request: Request,
    pub(super) may_wait: bool,
}

impl Question {
    /// The frame that it is about.
    pub fn frame(&self) -> usize {
        self.frame
    }

    /// Whether the frame should be waited for if it is not there yet: the client has it from an earlier connection.
    pub fn may_wait(&self) -> bool {
        self.may_wait
    }

    /// Whether the host is to store the frame's run file, and answer with [`Self::saved`].
    pub fn is_save(&self) -> bool {
        matches!(self.request, Request::Save { .. })
    }

    /// The reply's text, from the frame's snapshot. This may take as long as a proof.
    pub fn answer(&self, snapshot: &Snapshot) -> Result<String, String> {
        let Self { run, frame, .. } = *self;
        let reply = match self.request {
            Request::Bound { count, spacing, .. } => {
                let (bound, (name, twin)) =
                    snapshot.bound_with_twin(count, spacing).map_err(|refusal| refusal.message)?;
                return Ok(with_field(json(&Reply::Bound { run, frame, bound }), name, twin.map(|curve| json(&curve))));
            }
            Request::Shares { count, spacing, t, .. } => {
                snapshot.shares(count, spacing, t).map(|shares| Reply::Shares { run, frame, shares })
            }
            Request::Export { format, .. } => {
                export(snapshot, format).map(|text| Reply::Exported { run, frame, format, text })
            }
            _ => return Err("Runs cannot be stored here. Export the run file instead.".into()),
        };
        reply.map(|reply| json(&reply)).map_err(|refusal| refusal.message)
    }

    /// The reply's text, once the run file is stored under `key`.
    pub fn saved(&self, key: String) -> String {
        json(&Reply::Saved { run: self.run, key })
    }
}

/// The fields of a reply that hold a frame, as JSON. They are the same for every client.
pub fn frame_fields(snapshot: &Snapshot) -> Arc<str> {
    let mut text = format!(r#""frame":{},"truth":{}"#, json(&snapshot.frame()), json(&snapshot.truth()));
    if let Some(training) = snapshot.training() {
        text += &format!(r#","gauss_newton":{}"#, json(&training));
    }
    text.into()
}

fn export(snapshot: &Snapshot, format: Format) -> Result<String, Refusal> {
    match format {
        Format::Run => Ok(snapshot.save()),
        Format::Csv => Ok(snapshot.report(CSV_POINTS[usize::from(snapshot.is_partial())])?.csv()),
        Format::Python => snapshot.python(),
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("the wire's types have only text as keys")
}
