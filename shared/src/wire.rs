//! The websocket's messages, as JSON text. `run` is a number that the client picks for each run it follows.

use serde::{Deserialize, Serialize};

use crate::experiment::{Experiment, Spacing};
use crate::frame::{Analysis, Bound, Frame, Shares, Training};
use crate::refusal::Refusal;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Request {
    /// Starts or joins a run. A client that reconnects skips the `from` frames it already has.
    Start {
        run: u32,
        experiment: Experiment,
        #[serde(default)]
        from: usize,
    },
    /// Shows a saved run, or a file just uploaded, as a run of one frame.
    Open {
        run: u32,
        key: String,
    },
    /// Ends the work. The frames so far can still be asked about.
    Stop {
        run: u32,
    },
    /// Ends the work and lets go of the run.
    Close {
        run: u32,
    },
    Bound {
        run: u32,
        frame: usize,
        count: usize,
        spacing: Spacing,
    },
    Shares {
        run: u32,
        frame: usize,
        count: usize,
        spacing: Spacing,
        t: f64,
    },
    Export {
        run: u32,
        frame: usize,
        format: Format,
    },
    Save {
        run: u32,
        frame: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Reply {
    /// The run waits for a core, behind `ahead` others.
    Waiting {
        run: u32,
        ahead: usize,
    },
    /// Comes before the frames. `network` describes the architecture in words.
    Started {
        run: u32,
        experiment: Experiment,
        analysis: Analysis,
        network: String,
    },
    Frame {
        run: u32,
        index: usize,
        frame: Box<Frame>,
    },
    Ended {
        run: u32,
        ending: Ending,
    },
    /// The run could not start.
    Refused {
        run: u32,
        error: Refusal,
    },
    Bound {
        run: u32,
        frame: usize,
        bound: Bound,
    },
    Shares {
        run: u32,
        frame: usize,
        shares: Shares,
    },
    Exported {
        run: u32,
        frame: usize,
        format: Format,
        text: String,
    },
    /// The run is stored, and opens at `?saved=KEY`.
    Saved {
        run: u32,
        key: String,
    },
    /// One request failed; the run, if any, goes on.
    Failed {
        run: Option<u32>,
        message: String,
    },
}

/// The fields that a reply's JSON may have beside those of [`Reply`]. Read the same text again to get them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Additions {
    /// With a frame of a Gauss-Newton run.
    #[serde(rename = "gauss_newton", default, skip_serializing_if = "Option::is_none")]
    pub training: Option<Training>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub enum Ending {
    Finished,
    Stopped,
    /// Training diverged, the digits were out of reach, or a limit was met. The frames so far stand.
    Short {
        reason: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// The file that `pinnbound verify` reads.
    Run,
    Csv,
    Python,
}

/// The answer to an upload at `api/verify` or `api/certify`: a key to [`Request::Open`] it by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Uploaded {
    pub key: String,
}
