//! Where a run's frames come from: a training, or one network that is already there.

use std::sync::Arc;

use pinnbound_engine::{Progress, Run, Seconds, Snapshot, VerifyError};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::frame::Analysis;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;

/// Does one short step of work each time it is called, on the given number of threads.
pub type Source = Box<dyn FnMut(usize) -> Result<Step, Refusal> + Send>;

pub enum Step {
    Started(Box<Start>),
    Working,
    Frame(Arc<Snapshot>),
    Ended(Ending, Seconds),
}

/// What is known of a run before its first frame.
#[derive(Clone)]
pub struct Start {
    pub experiment: Experiment,
    pub analysis: Analysis,
    pub network: String,
}

pub fn training(experiment: Experiment, every_frame: bool) -> Source {
    let mut begun: Option<Run> = None;
    Box::new(move |threads| {
        let Some(run) = &mut begun else {
            let run = begun.insert(Run::new(&experiment)?);
            run.every_frame(every_frame);
            let (analysis, network) = (run.analysis(), run.describe_network());
            return Ok(Step::Started(Box::new(Start { experiment: experiment.clone(), analysis, network })));
        };
        run.threads(threads);
        Ok(match run.advance() {
            Progress::Working => Step::Working,
            Progress::Frame(snapshot) => Step::Frame(snapshot),
            Progress::Ended(ending) => Step::Ended(ending, run.seconds()),
        })
    })
}

/// A run of the one frame that `prove` makes.
pub fn single(prove: impl FnOnce() -> Result<Snapshot, Refusal> + Send + 'static) -> Source {
    let (mut prove, mut proven) = (Some(prove), None);
    Box::new(move |_| {
        let Some(prove) = prove.take() else {
            return Ok(proven.take().map_or_else(|| Step::Ended(Ending::Finished, Seconds::default()), Step::Frame));
        };
        let snapshot = proven.insert(Arc::new(prove()?));
        let (experiment, analysis) = (snapshot.experiment(), snapshot.analysis());
        Ok(Step::Started(Box::new(Start { experiment, analysis, network: snapshot.describe_network() })))
    })
}

/// Proves a run file again. Here a claim that does not follow is a refusal like any other.
pub fn verify(file: &[u8]) -> Result<Snapshot, Refusal> {
    pinnbound_engine::verify(file).map_err(|error| match error {
        VerifyError::Unreadable(refusal) => refusal,
        other => Refusal::new(Kind::File, other.to_string()),
    })
}
