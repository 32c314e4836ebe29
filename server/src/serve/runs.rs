//! Finds the run that a request means, so that equal experiments share one, and keeps runs that nobody follows.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use hashlink::LinkedHashMap;
use pinnbound_engine::Snapshot;
use pinnbound_engine::responder::{FrameChoice, Source, verify_or_refuse};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::Refusal;
use sha2::{Digest, Sha256};

use super::memory::Memory;
use super::options::{MB, weights};
use super::run::SharedRun;
use super::supervise::{Halt, Meter};
use super::{App, lock};

/// Copies of its weights that a training holds from the start: its own, the optimiser's and the first frame's.
const COPIES: usize = 6;
/// A run is ordinary while it holds at most this part of the memory for all.
const ORDINARY_PART: usize = 64;

pub struct Runs {
    max_bytes: usize,
    max_left_bytes: usize,
    registry: Mutex<Registry>,
    next_id: AtomicU64,
}

#[derive(Default)]
struct Registry {
    by_name: HashMap<Name, Weak<SharedRun>>,
    /// Keeps runs alive that nobody follows, finished or not. The first was left longest ago.
    left: LinkedHashMap<u64, Arc<SharedRun>>,
    /// Of every run and upload that is alive.
    memories: Vec<Weak<Memory>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Name {
    Training { digest: [u8; 32], frames: FrameChoice },
    Stored(String),
}

/// A follower's hold on a run. When the last lets go, the run is left in the cache.
pub struct RunHandle {
    app: Arc<App>,
    run: Arc<SharedRun>,
}

impl Runs {
    pub fn new(max_bytes: usize, max_left_bytes: usize) -> Self {
        Self { max_bytes, max_left_bytes, registry: Mutex::default(), next_id: AtomicU64::new(1) }
    }

    pub fn bytes(&self) -> usize {
        lock(&self.registry).memories.iter().filter_map(Weak::upgrade).map(|memory| memory.bytes()).sum()
    }

    pub fn left_bytes(&self) -> usize {
        lock(&self.registry).left.values().map(|run| run.bytes()).sum()
    }

    /// Its memory counts toward the limit for as long as it lives.
    pub fn new_meter(&self) -> Arc<Meter> {
        let meter = Arc::<Meter>::default();
        let memories = &mut lock(&self.registry).memories;
        memories.retain(|memory| memory.strong_count() > 0);
        memories.push(Arc::downgrade(&meter.memory));
        meter
    }

    /// Lets go of the run that was left longest ago. False if there is none.
    fn evict(&self) -> bool {
        let oldest = lock(&self.registry).left.pop_front();
        oldest.is_some()
    }
}

impl App {
    /// Joins the run of this experiment, or begins it.
    pub fn train(self: &Arc<Self>, experiment: Experiment, frames: FrameChoice) -> Result<RunHandle, Refusal> {
        self.options.limits.check(&experiment.settings)?;
        let name = Name::Training { digest: Sha256::digest(crate::json(&experiment)).into(), frames };
        let bytes = MB + weights(&experiment.settings) * size_of::<f64>() * COPIES;
        self.join(name, bytes, None, move || Source::training(experiment.clone(), frames))
    }

    /// The saved or uploaded run with this key.
    pub async fn open(self: &Arc<Self>, key: &str) -> Result<RunHandle, Refusal> {
        if let Some(handle) = self.find(&mut lock(&self.runs.registry), &Name::Stored(key.into())) {
            return Ok(handle);
        }
        self.show(key, self.store.load(key).await?, None)
    }

    /// Makes a run of one frame from a run file, known by its key. An upload brings its proof, and what that took.
    pub fn show(
        self: &Arc<Self>,
        key: &str,
        file: String,
        upload: Option<(Snapshot, Arc<Meter>)>,
    ) -> Result<RunHandle, Refusal> {
        let (proven, meter) = upload.unzip();
        let proven = Mutex::new(proven);
        let bytes = MB + 2 * file.len();
        self.join(Name::Stored(key.into()), bytes, meter, move || {
            let (file, proven) = (file.clone(), lock(&proven).take());
            Source::single(move || proven.map_or_else(|| verify_or_refuse(file.as_bytes()), Ok))
        })
    }

    /// Whether a run that holds so much may have `more`, after freeing what can be made again.
    /// The last quarter of the memory is kept for ordinary runs.
    pub fn make_room(&self, held: usize, more: usize) -> bool {
        let runs = &self.runs;
        let limit = if held + more <= runs.max_bytes / ORDINARY_PART { runs.max_bytes } else { runs.max_bytes / 4 * 3 };
        while runs.bytes() + more > limit {
            if !(runs.evict() || self.frames.evict_proof()) {
                return false;
            }
        }
        true
    }

    /// A new run is begun only if it can have so many bytes. `meter` has any work that is done already.
    fn join(
        self: &Arc<Self>,
        name: Name,
        bytes: usize,
        meter: Option<Arc<Meter>>,
        begin: impl Fn() -> Source + Send + 'static,
    ) -> Result<RunHandle, Refusal> {
        if let Some(handle) = self.find(&mut lock(&self.runs.registry), &name) {
            return Ok(handle);
        } else if !self.make_room(0, bytes) {
            return Err(Halt::OutOfMemory.into());
        }
        let meter = meter.unwrap_or_else(|| self.runs.new_meter());
        let mut registry = lock(&self.runs.registry);
        // Another may have begun it in the meantime.
        if let Some(handle) = self.find(&mut registry, &name) {
            return Ok(handle);
        }
        let (id, stored) = (self.runs.next_id.fetch_add(1, Relaxed), matches!(name, Name::Stored(_)));
        tracing::info!(run = id, stored, "run begun");
        self.metrics.trainings.inc_by((!stored).into());
        let run = Arc::new(SharedRun::new(id, meter, begin, self.frames.clone()));
        registry.by_name.retain(|_, run| run.strong_count() > 0);
        registry.by_name.insert(name, Arc::downgrade(&run));
        Ok(self.follow(&mut registry, run))
    }

    fn find(self: &Arc<Self>, registry: &mut Registry, name: &Name) -> Option<RunHandle> {
        let run = registry.by_name.get(name)?.upgrade().filter(|run| run.halt().is_none())?;
        self.metrics.joins.inc();
        Some(self.follow(registry, run))
    }

    fn follow(self: &Arc<Self>, registry: &mut Registry, run: Arc<SharedRun>) -> RunHandle {
        run.followers.fetch_add(1, Relaxed);
        registry.left.remove(&run.id);
        RunHandle { app: self.clone(), run }
    }

    #[cfg(test)]
    pub fn follow_source(self: &Arc<Self>, name: &str, begin: impl Fn() -> Source + Send + 'static) -> RunHandle {
        self.join(Name::Stored(name.into()), 0, None, begin).unwrap()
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
        let runs = &self.app.runs;
        let mut registry = lock(&runs.registry);
        if self.run.followers.fetch_sub(1, Relaxed) > 1 {
            return;
        }
        self.run.forget_proofs();
        // A run larger than the whole cache would only push the others out.
        if self.run.halt().is_none() && self.run.bytes() < runs.max_left_bytes {
            registry.left.insert(self.run.id, self.run.clone());
        }
        drop(registry);
        while runs.left_bytes() > runs.max_left_bytes && runs.evict() {}
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use pinnbound_engine::responder::Event;
    use pinnbound_shared::wire::Ending;

    use super::*;
    use crate::serve::run::short;
    use crate::serve::scheduler::Account;

    fn training(epochs: u32) -> Source {
        let mut experiment = Experiment { problem: "u' = -u; u(0) = 1; t in [0, 1]".into(), settings: <_>::default() };
        experiment.settings.epochs = epochs;
        Source::training(experiment, FrameChoice::Every)
    }

    async fn texts(app: &Arc<App>, run: &RunHandle) -> Vec<Arc<str>> {
        let mut texts = Vec::new();
        while let Ok(frame) = run.frame(app, &Account::new(), texts.len()).await {
            texts.push(app.frames.text(&frame));
        }
        texts
    }

    #[tokio::test]
    async fn a_panic_ends_its_own_run_alone() {
        let (app, client) = (App::for_tests(), Account::new());
        let faulty = || {
            let mut steps = training(0);
            Source::new(move |threads| match steps.advance(threads) {
                Ok(Event::Ended(..)) => panic!("a fault in the engine"),
                step => step,
            })
        };
        let broken = app.follow_source("faulty", faulty);
        assert_eq!(broken.frame(&app, &client, 1).await.err(), Some(short(Halt::Fault.into())));
        assert!(broken.frame(&app, &client, 0).await.is_ok(), "the frames so far stand");

        assert_ne!(app.follow_source("faulty", faulty).id, broken.id, "the broken run is not shared");
        let sound = app.follow_source("sound", || training(0));
        assert_eq!(sound.frame(&app, &client, 1).await.err(), Some(Ending::Finished));
    }

    #[tokio::test]
    async fn a_run_whose_proof_was_ended_goes_on_with_the_same_frames() {
        let (app, client) = (App::for_tests(), Account::new());
        let (is_stuck, mut stuck) = tokio::sync::watch::channel(false);
        let is_first = AtomicBool::new(true);
        // The first source never gets past its third frame.
        let run = app.follow_source("stuck", move || {
            let (mut steps, mut frames, is_stuck) = (training(5), 0, is_stuck.clone());
            let gets_stuck = is_first.swap(false, Relaxed);
            Source::new(move |threads| {
                if gets_stuck && frames == 2 {
                    is_stuck.send_replace(true);
                    loop {
                        pinnbound_checkpoint::checkpoint(1000);
                    }
                }
                steps.advance(threads).inspect(|event| frames += usize::from(matches!(event, Event::Frame(_))))
            })
        });
        tokio::select! {
            _ = run.frame(&app, &client, 2) => panic!("the frame came"),
            _ = stuck.wait_for(|stuck| *stuck) => {}
        }
        while app.scheduler.running() > 0 {
            tokio::task::yield_now().await;
        }
        let undisturbed = texts(&app, &app.follow_source("undisturbed", || training(5))).await;
        assert!(undisturbed.len() > 3 && texts(&app, &run).await == undisturbed);
    }
}
