//! Finds the run that a request means, so that equal experiments share one, and keeps runs that nobody follows.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use pinnbound_engine::Snapshot;
use pinnbound_engine::responder::{FrameChoice, Source, verify_or_refuse};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::{Kind, Refusal};
use sha2::{Digest, Sha256};

use super::cache::Cache;
use super::options::{MB, weights};
use super::run::{Reservation, SharedRun};
use super::scheduler::Account;
use super::{App, lock};

/// A network with more weights takes several turns' time to prove.
const LARGE: usize = 20_000;
/// Copies of its weights that a training is expected to hold: one for each frame, and the optimiser's.
const COPIES: usize = 80;
/// Bytes for each weight in a run file.
const WRITTEN_WEIGHT: usize = 20;

pub struct Runs {
    pub max_bytes: usize,
    by_name: Mutex<HashMap<Name, Weak<SharedRun>>>,
    /// Keeps runs alive after their followers have left, finished or not.
    left: Cache<u64, Arc<SharedRun>>,
    bytes: Arc<AtomicUsize>,
    next_id: AtomicU64,
}

#[derive(PartialEq, Eq, Hash)]
enum Name {
    Training { digest: [u8; 32], frames: FrameChoice },
    Stored(String),
}

/// A follower's hold on a run. Letting go leaves the run in the cache.
pub struct RunHandle {
    app: Arc<App>,
    run: Arc<SharedRun>,
}

impl Runs {
    pub fn new(max_bytes: usize, cache_bytes: usize) -> Self {
        // Runs that nobody follows must leave room for new ones.
        let left = Cache::new(cache_bytes.min(max_bytes / 4));
        Self { max_bytes, by_name: Mutex::default(), left, bytes: Arc::default(), next_id: AtomicU64::new(1) }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn cached_bytes(&self) -> usize {
        self.left.bytes()
    }
}

impl App {
    /// Joins the run of this experiment, or begins it.
    pub fn train(self: &Arc<Self>, experiment: Experiment, frames: FrameChoice) -> Result<RunHandle, Refusal> {
        self.options.limits.check(&experiment.settings)?;
        let name = Name::Training { digest: Sha256::digest(crate::json(&experiment)).into(), frames };
        let weights = weights(&experiment.settings);
        self.join(name, weights, MB + weights * size_of::<f64>() * COPIES, || {
            self.metrics.trainings.inc();
            Source::training(experiment, frames)
        })
    }

    /// The saved or uploaded run with this key.
    pub async fn open(self: &Arc<Self>, key: &str) -> Result<RunHandle, Refusal> {
        if let Some(handle) = self.find(&lock(&self.runs.by_name), &Name::Stored(key.into())) {
            return Ok(handle);
        }
        let file = self.store.load(key).await?;
        self.show(key, file.len(), move || verify_or_refuse(file.as_bytes()))
    }

    /// Makes a run of one frame, whose file has so many bytes, known by its key.
    pub fn show(
        self: &Arc<Self>,
        key: &str,
        bytes: usize,
        prove: impl FnOnce() -> Result<Snapshot, Refusal> + Send + 'static,
    ) -> Result<RunHandle, Refusal> {
        self.join(Name::Stored(key.into()), bytes / WRITTEN_WEIGHT, MB + 2 * bytes, || Source::single(prove))
    }

    fn join(
        self: &Arc<Self>,
        name: Name,
        weights: usize,
        bytes: usize,
        source: impl FnOnce() -> Source,
    ) -> Result<RunHandle, Refusal> {
        let runs = &self.runs;
        let mut by_name = lock(&runs.by_name);
        if let Some(handle) = self.find(&by_name, &name) {
            return Ok(handle);
        }
        let memory = Reservation { bytes: AtomicUsize::new(0), total: runs.bytes.clone() };
        if memory.resize(bytes) > runs.max_bytes {
            let message = "The server has no memory free for this run. Try again in a moment, or a smaller network.";
            return Err(Refusal::new(Kind::Limit, message));
        }
        let id = runs.next_id.fetch_add(1, Relaxed);
        tracing::info!(run = id, weights, stored = matches!(name, Name::Stored(_)), "run begun");
        let run = Arc::new(SharedRun::new(id, source(), Account::new(weights > LARGE), memory, self.frames.clone()));
        by_name.retain(|_, run| run.strong_count() > 0);
        by_name.insert(name, Arc::downgrade(&run));
        Ok(RunHandle { app: self.clone(), run })
    }

    fn find(self: &Arc<Self>, by_name: &HashMap<Name, Weak<SharedRun>>, name: &Name) -> Option<RunHandle> {
        let run = by_name.get(name)?.upgrade().filter(|run| !run.is_cut_short())?;
        self.metrics.joins.inc();
        Some(RunHandle { app: self.clone(), run })
    }
}

impl Deref for RunHandle {
    type Target = Arc<SharedRun>;

    fn deref(&self) -> &Arc<SharedRun> {
        &self.run
    }
}

impl Drop for RunHandle {
    fn drop(&mut self) {
        self.app.runs.left.insert(self.run.id, self.run.clone(), self.run.bytes());
    }
}

#[cfg(test)]
mod tests {
    use pinnbound_engine::responder::Event;
    use pinnbound_shared::wire::Ending;

    use super::*;
    use crate::serve::INTERNAL_ERROR;

    #[tokio::test]
    async fn a_panic_ends_its_own_run_alone() {
        let app = App::for_tests();
        let mut experiment = Experiment { problem: "u' = -u; u(0) = 1; t in [0, 1]".into(), settings: <_>::default() };
        experiment.settings.epochs = 0;
        let faulty = || {
            let mut steps = Source::training(experiment.clone(), FrameChoice::Every);
            Source::new(move |threads| match steps.advance(threads) {
                Ok(Event::Ended(..)) => panic!("a fault in the engine"),
                step => step,
            })
        };
        let broken = app.join(Name::Stored("faulty".into()), 0, 0, faulty).unwrap();
        assert_eq!(broken.frame(&app, 1).await.err(), Some(Ending::Short { reason: INTERNAL_ERROR.into() }));
        assert!(broken.frame(&app, 0).await.is_ok(), "the frames so far stand");

        let again = app.join(Name::Stored("faulty".into()), 0, 0, faulty).unwrap();
        assert_ne!(again.id, broken.id, "the broken run is not shared");
        let sound = app.train(experiment, FrameChoice::Every).unwrap();
        assert_eq!(sound.frame(&app, 1).await.err(), Some(Ending::Finished));
    }
}
