//! Where a run's frames come from: a training, or one network that is already there.

use std::sync::Arc;

use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::frame::Analysis;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;

use crate::{Progress, Run, Seconds, Snapshot, VerifyError, verify};

/// The work behind one run. Nothing is done until it is advanced.
pub struct Source(Box<dyn FnMut(usize) -> Result<Event, Refusal> + Send>);

/// What one short piece of a source's work brought.
#[non_exhaustive]
pub enum Event {
    /// This comes first.
    Started(Box<Start>),
    /// Nothing yet.
    Working,
    /// The next frame.
    Frame(Arc<Snapshot>),
    /// The last frame was the result.
    Ended(Ending, Seconds),
}

/// What is known of a run before its first frame.
#[derive(Clone)]
#[non_exhaustive]
pub struct Start {
    /// As it is run.
    pub experiment: Experiment,
    /// Of its problem.
    pub analysis: Analysis,
    /// The architecture in words.
    pub network: String,
}

/// Which of a training's frames are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FrameChoice {
    /// All along the way.
    Every,
    /// Only the result.
    Last,
}

impl Source {
    /// From a function that does one piece of work each time it is called, on the given number of threads.
    pub fn new(advance: impl FnMut(usize) -> Result<Event, Refusal> + Send + 'static) -> Self {
        Self(Box::new(advance))
    }

    /// Runs an experiment.
    pub fn training(experiment: Experiment, frames: FrameChoice) -> Self {
        let mut begun: Option<Run> = None;
        Self::new(move |threads| {
            let Some(run) = &mut begun else {
                let run = begun.insert(Run::new(&experiment)?);
                run.every_frame(frames == FrameChoice::Every);
                let start =
                    Start { experiment: experiment.clone(), analysis: run.analysis(), network: run.describe_network() };
                return Ok(Event::Started(Box::new(start)));
            };
            run.threads(threads);
            Ok(match run.advance() {
                Progress::Working => Event::Working,
                Progress::Frame(snapshot) => Event::Frame(snapshot),
                Progress::Ended(ending) => Event::Ended(ending, run.seconds()),
            })
        })
    }

    /// A run of the one frame that `prove` makes.
    pub fn single(prove: impl FnOnce() -> Result<Snapshot, Refusal> + Send + 'static) -> Self {
        let mut prove = Some(prove);
        let mut proven = None;
        Self::new(move |_| {
            let Some(prove) = prove.take() else {
                return Ok(proven
                    .take()
                    .map_or_else(|| Event::Ended(Ending::Finished, Seconds::default()), Event::Frame));
            };
            let snapshot = proven.insert(Arc::new(prove()?));
            let ansatz = snapshot.ansatz().map(|ansatz| format!(", in the ansatz {}", ansatz.replace('\n', "; ")));
            let network = snapshot.describe_network() + &ansatz.unwrap_or_default();
            let start = Start { experiment: snapshot.experiment(), analysis: snapshot.analysis(), network };
            Ok(Event::Started(Box::new(start)))
        })
    }

    /// Does one short piece of work, on so many threads.
    pub fn advance(&mut self, threads: usize) -> Result<Event, Refusal> {
        self.0(threads)
    }
}

/// Proves a run file again. Here a claim that does not follow is a refusal like any other.
pub fn verify_or_refuse(file: &[u8]) -> Result<Snapshot, Refusal> {
    verify(file).map_err(|error| match error {
        VerifyError::Unreadable(refusal) => refusal,
        other => Refusal::new(Kind::File, other.to_string()),
    })
}
