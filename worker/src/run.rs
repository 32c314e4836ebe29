//! One run: what its source has made so far. Frames are kept as recipes, and proven again when asked about.

use std::collections::VecDeque;
use std::sync::Arc;

use pinnbound_engine::responder::{Done, Event, Need, Source, Start, frame_fields};
use pinnbound_engine::{Recipe, Snapshot};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;

/// Enough for the newest frame and the one on screen.
const KEPT_PROOFS: usize = 3;

pub struct Run {
    source: Source,
    start: Option<Result<Box<Start>, Refusal>>,
    recipes: Vec<Recipe>,
    /// With their frames' indices, the one used last at the front.
    proofs: VecDeque<(usize, Arc<Snapshot>)>,
    ending: Option<Ending>,
}

impl Run {
    pub fn new(source: Source) -> Self {
        Self { source, start: None, recipes: Vec::new(), proofs: VecDeque::new(), ending: None }
    }

    /// Does one short piece of work. Call it only while [`Self::supply`] gives nothing.
    pub fn advance(&mut self) {
        match self.source.advance(1) {
            Ok(Event::Started(start)) => self.start = Some(Ok(start)),
            Ok(Event::Frame(snapshot)) => {
                self.recipes.push(snapshot.recipe());
                self.keep(self.recipes.len() - 1, snapshot);
            }
            Ok(Event::Ended(ending, _)) => self.ending = Some(ending),
            Ok(_) => {}
            Err(refusal) => {
                self.ending = Some(Ending::Short { reason: refusal.message.clone() });
                self.start.get_or_insert(Err(refusal));
            }
        }
    }

    /// `None` if the run must advance first.
    pub fn supply(&mut self, need: &Need) -> Option<Done> {
        Some(match need {
            Need::Start => Done::Start(self.start.clone()?),
            Need::Frame { index, .. } => Done::Frame(match self.snapshot(*index) {
                Some(snapshot) => Ok(frame_fields(&snapshot)),
                None => Err(self.ending.clone()?),
            }),
            Need::Answer(question) => Done::Answer(match self.snapshot(question.frame()) {
                Some(snapshot) => question.answer(&snapshot),
                None if question.may_wait() && self.ending.is_none() => return None,
                None => Err(format!("This run has no frame {}.", question.frame())),
            }),
        })
    }

    fn snapshot(&mut self, index: usize) -> Option<Arc<Snapshot>> {
        let recipe = self.recipes.get(index)?;
        let kept = self.proofs.iter().position(|proof| proof.0 == index).and_then(|place| self.proofs.remove(place));
        let snapshot = kept.map_or_else(|| Arc::new(recipe.prove()), |proof| proof.1);
        self.keep(index, snapshot.clone());
        Some(snapshot)
    }

    fn keep(&mut self, index: usize, snapshot: Arc<Snapshot>) {
        self.proofs.push_front((index, snapshot));
        self.proofs.truncate(KEPT_PROOFS);
    }
}
