//! The JSON that the command line and the HTTP routes both answer with.

use pinnbound_engine::{Probes, Report, Seconds, Snapshot};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;
use serde::Serialize;

/// Along each variable.
pub fn default_points(snapshot: &Snapshot) -> usize {
    if snapshot.is_partial() { 33 } else { 101 }
}

#[derive(Serialize)]
pub struct Answer<'a> {
    #[serde(flatten)]
    pub report: &'a Report,
    pub ending: &'a Ending,
    pub seconds: Seconds,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probes: Option<Probes>,
}

pub fn error_json(error: &Refusal) -> String {
    #[derive(Serialize)]
    struct Error<'a> {
        error: &'a Refusal,
    }
    crate::json(&Error { error })
}
