//! Runs many experiments a few at a time, for the pages that show them side by side.

use std::rc::Rc;

use leptos::prelude::*;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::wire::Ending;

use crate::record::{Phase, Record};
use crate::run::{Run, Source};
use crate::widgets::effect;

const AT_ONCE: usize = 3;

#[derive(Clone, Copy)]
pub struct Queue(RwSignal<Vec<Rc<Run>>, LocalStorage>);

impl Queue {
    pub fn new(experiments: Vec<Experiment>) -> Self {
        let runs = RwSignal::new_local(Vec::<Rc<Run>>::new());
        effect(move || {
            let (started, over) = runs.with(|runs| {
                let over = runs.iter().filter(|run| run.record.with(Record::is_over));
                (runs.len(), over.inspect(|run| run.rest()).count())
            });
            if let Some(next) = experiments.get(started).filter(|_| started - over < AT_ONCE) {
                // An effect is not run again for a change that it makes itself.
                let run = Run::start(Source::Experiment(next.clone()));
                queue_microtask(move || runs.update(|runs| runs.push(run)));
            }
        });
        Self(runs)
    }

    /// What to show in place of run `index`; `None` once it has ended with something to draw.
    pub fn excuse(self, index: usize) -> Memo<Option<String>> {
        Memo::new(move |_| {
            let Some(run) = self.0.with(|runs| runs.get(index).cloned()) else { return Some("Waiting…".into()) };
            run.record.with(|record| match &record.phase {
                Phase::Ended(_) if !record.frames.is_empty() => None,
                Phase::Ended(Ending::Short { reason }) => Some(reason.clone()),
                Phase::Refused(refusal) => Some(refusal.message.clone()),
                _ if record.offline => Some("Reconnecting…".into()),
                Phase::Working => Some("Computing…".into()),
                _ => Some("Waiting…".into()),
            })
        })
    }

    /// Reads a run without following its changes.
    pub fn read<T>(self, index: usize, read: impl FnOnce(&Record) -> Option<T>) -> Option<T> {
        self.0.with_untracked(|runs| runs.get(index)?.record.with_untracked(read))
    }
}
