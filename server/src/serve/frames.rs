//! Keeps the frames of all runs in bounded memory.
//!
//! A frame's proof and its text are each several times the size of its network. So a run keeps only the network,
//! and both are made again, with the same numbers, if they are wanted after they have left the cache.

use std::sync::Arc;
use std::time::Duration;

use pinnbound_engine::responder::frame_fields;
use pinnbound_engine::{Recipe, Snapshot};
use prometheus_client::metrics::counter::Counter;

use super::cache::Cache;
use super::memory::Memory;

/// A proof that takes longer would make the slider lag if it had to be made again.
const QUICK_PROOF: Duration = Duration::from_millis(80);

/// A run's id, and the frame's number in it.
type Place = (u64, usize);

pub struct Frames {
    proofs: Cache<Place, Arc<Snapshot>>,
    texts: Cache<Place, Arc<str>>,
    /// Keeps the texts out of their runs' counts, as their cache has its own limit.
    text_memory: Memory,
    proofs_redone: Counter,
}

/// What a run holds of one frame.
#[derive(Clone)]
pub struct StoredFrame {
    place: Place,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Whole(Arc<Snapshot>),
    Recipe(Arc<Recipe>),
}

impl Frames {
    pub fn new(bytes: usize, proofs_redone: Counter) -> Self {
        Self {
            proofs: Cache::new(bytes / 2),
            texts: Cache::new(bytes / 2),
            text_memory: Memory::default(),
            proofs_redone,
        }
    }

    /// Takes in a new frame whose proof `took` about so long, and makes its text while the proof is at hand.
    pub fn keep(&self, place: Place, snapshot: Arc<Snapshot>, took: Duration) -> StoredFrame {
        self.write(place, &snapshot);
        if took > QUICK_PROOF {
            return StoredFrame { place, form: Form::Whole(snapshot) };
        }
        let form = Form::Recipe(Arc::new(snapshot.recipe()));
        let bytes = snapshot.bytes();
        self.proofs.insert(place, snapshot, bytes);
        StoredFrame { place, form }
    }

    /// May have to prove it, so call it on a core.
    pub fn snapshot(&self, frame: &StoredFrame) -> Arc<Snapshot> {
        match &frame.form {
            Form::Whole(snapshot) => snapshot.clone(),
            Form::Recipe(recipe) => self.proofs.get(&frame.place).unwrap_or_else(|| {
                self.proofs_redone.inc();
                let snapshot = Arc::new(recipe.prove());
                self.proofs.insert(frame.place, snapshot.clone(), snapshot.bytes());
                snapshot
            }),
        }
    }

    pub fn cached_text(&self, frame: &StoredFrame) -> Option<Arc<str>> {
        self.texts.get(&frame.place)
    }

    /// The fields of a reply that hold the frame, as JSON. May have to prove it, so call it on a core.
    pub fn text(&self, frame: &StoredFrame) -> Arc<str> {
        self.cached_text(frame).unwrap_or_else(|| self.write(frame.place, &self.snapshot(frame)))
    }

    pub fn forget_proof(&self, frame: &StoredFrame) {
        self.proofs.remove(&frame.place);
    }

    /// Frees the proof that was used longest ago. False if none is cached.
    pub fn evict_proof(&self) -> bool {
        self.proofs.evict()
    }

    /// For when its run is gone. A cached proof would keep the run's compiled problem alive, uncounted.
    pub fn forget(&self, frame: &StoredFrame) {
        self.forget_proof(frame);
        self.texts.remove(&frame.place);
    }

    pub fn bytes(&self) -> usize {
        self.proofs.bytes() + self.texts.bytes()
    }

    fn write(&self, place: Place, snapshot: &Snapshot) -> Arc<str> {
        let fields = frame_fields(snapshot);
        // Only the copy: making the fields may also add to what the run holds.
        let text: Arc<str> = self.text_memory.counting(|| Arc::from(&*fields));
        self.texts.insert(place, text.clone(), text.len());
        text
    }
}
