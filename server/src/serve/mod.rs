//! The web server: shares runs among its clients, and the cores among its runs.

mod api;
mod bucket;
mod cache;
mod frames;
mod listen;
mod memory;
mod metrics;
mod options;
pub mod page;
mod preview;
mod routes;
mod run;
mod runs;
mod scheduler;
mod socket;
mod supervise;
mod tasks;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use listen::serve;
use options::MB;
pub use options::Options;
use tokio::sync::{Semaphore, watch};

use crate::store::Store;

/// Uploads that are held in memory at once; more wait their turn.
const UPLOADS: usize = 8;
const UNREAD_BYTES: usize = 256 * MB;

/// Everything that the connections share.
struct App {
    options: Options,
    scheduler: Arc<scheduler::Scheduler>,
    runs: runs::Runs,
    frames: Arc<frames::Frames>,
    store: Store,
    metrics: metrics::Metrics,
    /// One for each websocket.
    seats: Arc<Semaphore>,
    uploads: Semaphore,
    /// One for each byte of the HTTP answers that clients have yet to read.
    unread: Arc<Semaphore>,
    stopping: watch::Sender<bool>,
}

impl App {
    fn new(options: Options) -> Result<Arc<Self>, String> {
        let metrics = metrics::Metrics::new();
        let limits = &options.limits;
        let third_of_cache = limits.cache_mb as usize * MB / 3;
        Ok(Arc::new(Self {
            scheduler: scheduler::Scheduler::new(crate::threads(options.threads)),
            runs: runs::Runs::new(limits.max_memory_mb as usize * MB, third_of_cache),
            frames: frames::Frames::new(2 * third_of_cache, metrics.proofs_redone.clone()).into(),
            store: Store::new(options.database.as_deref(), metrics.database_errors.clone())?,
            seats: Arc::new(Semaphore::new(limits.max_connections as usize)),
            uploads: Semaphore::new(UPLOADS),
            unread: Arc::new(Semaphore::new(UNREAD_BYTES)),
            stopping: watch::Sender::new(false),
            metrics,
            options,
        }))
    }

    #[cfg(test)]
    fn for_tests() -> Arc<Self> {
        use clap::{Args, FromArgMatches};
        let matches = Options::augment_args(clap::Command::new("serve")).get_matches_from(["serve"]);
        Self::new(Options::from_arg_matches(&matches).unwrap()).unwrap()
    }
}

/// No lock here is held across work that could panic halfway through a change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
