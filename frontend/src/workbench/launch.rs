//! The actions that start a run as a new entry in the browser's history.

use leptos::prelude::*;

use super::bench::Bench;
use super::edits::Cause;
use super::goal::Goal;
use super::{address, settings};
use crate::run::Source;

const DEFAULT_DIGITS: u32 = 10;
/// Each digit costs far more in two variables.
const PARTIAL_DIGITS: u32 = 6;

impl Bench {
    pub fn train(self) {
        if let Some(experiment) = self.experiment() {
            self.launch(Source::Experiment(experiment), Goal::play());
            self.reveal_stage();
        }
    }

    pub fn digits(self) -> u32 {
        let usual = if self.is_partial.get() { PARTIAL_DIGITS } else { DEFAULT_DIGITS };
        settings::read(&self.settings.read()).ok().and_then(|settings| settings.digits).unwrap_or(usual)
    }

    pub fn refine(self) {
        if let Some(mut experiment) = self.experiment() {
            experiment.settings.digits = Some(untrack(|| self.digits()));
            self.launch(Source::Experiment(experiment), Goal::Refining);
            self.reveal_stage();
        }
    }

    /// With the method that goes on until it has six digits.
    pub fn train_automatically(self) {
        let mut typed = self.settings.get_untracked();
        settings::set_method(&mut typed, "auto");
        self.change_settings(typed, Cause::Choice);
        self.train();
    }

    pub fn launch(self, source: Source, goal: Goal) {
        untrack(|| {
            let repeated = self.latest().is_some_and(|run| run.source == source);
            if !repeated {
                address::new_entry(self);
            }
            self.start(source, goal);
        });
    }
}
