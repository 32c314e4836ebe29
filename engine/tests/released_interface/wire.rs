use pinnbound_shared::experiment::{Experiment, Settings, Spacing};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Ending, Format, Reply, Request, Uploaded};

use crate::frames::{analysis, bound, frame, shares};
use crate::{DECAY, choice, through_json};

fn experiment() -> Experiment {
    Experiment { problem: DECAY.into(), settings: Settings::default() }
}

#[test]
fn requests_are_built_and_matched() {
    use Request::*;
    let (run, frame, count, spacing) = (7u32, 0usize, 10usize, Spacing::Equal);
    for request in [
        Start { run, experiment: experiment(), from: 0usize },
        Open { run, key: String::new() },
        Stop { run },
        Close { run },
        Bound { run, frame, count, spacing },
        Shares { run, frame, count, spacing, t: 0.5f64 },
        Export { run, frame, format: Format::Csv },
        Save { run, frame },
    ] {
        through_json(&request);
        let (Start { run, .. }
        | Open { run, .. }
        | Stop { run }
        | Close { run }
        | Bound { run, .. }
        | Shares { run, .. }
        | Export { run, .. }
        | Save { run, .. }) = request;
        assert_eq!(run, 7);
    }
    through_json(&Uploaded { key: String::new() });
}

#[test]
fn replies_are_built_and_matched() {
    use Reply::*;
    let run = 7u32;
    for reply in [
        Waiting { run, ahead: 1usize },
        Started { run, experiment: experiment(), analysis: analysis(), network: String::new() },
        Frame { run, index: 0usize, frame: Box::new(frame()) },
        Ended { run, ending: Ending::Short { reason: String::new() } },
        Refused { run, error: Refusal::new(Kind::Limit, "No.") },
        Bound { run, frame: 0usize, bound: bound() },
        Shares { run, frame: 0usize, shares: shares() },
        Exported { run, frame: 0usize, format: Format::Run, text: String::new() },
        Saved { run, key: String::new() },
        Failed { run: Some(run), message: String::new() },
    ] {
        through_json(&reply);
        let run = match reply {
            Waiting { run, .. } | Started { run, .. } | Frame { run, .. } | Refused { run, .. } => Some(run),
            Bound { run, .. } | Shares { run, .. } | Saved { run, .. } => Some(run),
            Ended { run, ending: Ending::Finished | Ending::Stopped | Ending::Short { .. } } => Some(run),
            Exported { run, format: Format::Run | Format::Csv | Format::Python, .. } => Some(run),
            Failed { run, .. } => run,
        };
        assert_eq!(run, Some(7));
    }
    choice(Format::Python);
}
