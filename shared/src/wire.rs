//! The websocket's messages, as JSON text. `run` is a number that the client picks for each run it follows.

use serde::{Deserialize, Serialize};

use crate::experiment::{Experiment, Spacing};
use crate::frame::{Analysis, Bound, Curve, Frame, Shares, Training};
use crate::refusal::Refusal;
use crate::truth::Truth;

/// From the page to the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Request {
    /// Starts or joins a run. A client that reconnects skips the `from` frames it already has.
    Start {
        /// The run's number.
        run: u32,
        /// What to run.
        experiment: Experiment,
        /// How many frames to skip.
        #[serde(default)]
        from: usize,
    },
    /// Shows a saved run, or a file just uploaded, as a run of one frame.
    Open {
        /// The run's number.
        run: u32,
        /// As given by a save or an upload.
        key: String,
    },
    /// Ends the work. The frames so far can still be asked about.
    Stop {
        /// The run's number.
        run: u32,
    },
    /// Ends the work and lets go of the run.
    Close {
        /// The run's number.
        run: u32,
    },
    /// Asks for a frame's bound with other subintervals.
    Bound {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The number of subintervals.
        count: usize,
        /// Of the subintervals.
        spacing: Spacing,
    },
    /// Asks how much each subinterval adds to a frame's bound.
    Shares {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The number of subintervals.
        count: usize,
        /// Of the subintervals.
        spacing: Spacing,
        /// The time at which the bound is taken apart.
        t: f64,
    },
    /// Asks for a frame as a file.
    Export {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The kind of file.
        format: Format,
    },
    /// Stores a frame on the server.
    Save {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
    },
}

/// From the server to the page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Reply {
    /// The run waits for a core, behind `ahead` others.
    Waiting {
        /// The run's number.
        run: u32,
        /// How many runs come first.
        ahead: usize,
    },
    /// Comes before the frames. `network` describes the architecture in words.
    Started {
        /// The run's number.
        run: u32,
        /// What is being run.
        experiment: Experiment,
        /// What is known of its problem.
        analysis: Analysis,
        /// The architecture in words.
        network: String,
    },
    /// One moment of the run.
    Frame {
        /// The run's number.
        run: u32,
        /// Counted from 0.
        index: usize,
        /// Its curves and verdict.
        frame: Box<Frame>,
    },
    /// No more frames will come.
    Ended {
        /// The run's number.
        run: u32,
        /// How it ended.
        ending: Ending,
    },
    /// The run could not start.
    Refused {
        /// The run's number.
        run: u32,
        /// Why not.
        error: Refusal,
    },
    /// Answers [`Request::Bound`].
    Bound {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The bound that was asked for.
        bound: Bound,
    },
    /// Answers [`Request::Shares`].
    Shares {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The shares that were asked for.
        shares: Shares,
    },
    /// Answers [`Request::Export`].
    Exported {
        /// The run's number.
        run: u32,
        /// The frame's index.
        frame: usize,
        /// The kind of file.
        format: Format,
        /// The file's content.
        text: String,
    },
    /// The run is stored, and opens at `?saved=KEY`.
    Saved {
        /// The run's number.
        run: u32,
        /// The stored run's name.
        key: String,
    },
    /// One request failed; the run, if any, goes on.
    Failed {
        /// The run's number, unless the request could not be read.
        run: Option<u32>,
        /// The cause, in whole sentences.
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
    /// With a frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub truth: Option<Truth>,
    /// With a bound, if the frame has a slope: the same bound for the error of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slope_bound: Option<Curve>,
    /// With a bound, if the frame has a field: the same bound on that grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field_bound: Option<Curve>,
    /// With the answer to a request that had an `id` beside the fields of [`Request`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<u64>,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub enum Ending {
    /// It did all that was asked.
    Finished,
    /// It was told to stop.
    Stopped,
    /// Training diverged, the digits were out of reach, or a limit was met. The frames so far stand.
    Short {
        /// The cause, in whole sentences.
        reason: String,
    },
}

/// The kinds of file that a frame can be exported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// The file that `pinnbound verify` reads.
    Run,
    /// The curves as a table.
    Csv,
    /// A script that evaluates the network.
    Python,
}

/// The answer to an upload at `api/verify` or `api/certify`: a key to [`Request::Open`] it by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Uploaded {
    /// The upload's name.
    pub key: String,
}
