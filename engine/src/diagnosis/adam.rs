//! What to say after Adam.

use pinnbound_shared::experiment::Settings;
use pinnbound_shared::frame::Outcome;

use super::{Thresholds, obstacle, proven_digits};
use crate::advice::{Advice, Remedy};
use crate::snapshot::Snapshot;

/// A bound above this share of the solution's size is poor.
const POOR: f64 = 0.01;

const HARD: Thresholds = Thresholds { periods: 2.5, stiffness: 50.0, growth: 4.0, range: 300.0 };

/// Nothing where the bound is good.
pub(crate) fn after_adam(result: &Snapshot, settings: &Settings) -> Option<Advice> {
    let verdict = result.verdict();
    let is_covered = matches!(verdict.outcome, Outcome::Proven | Outcome::Sampled);
    if is_covered && verdict.largest_bound.zip(verdict.size).is_some_and(|(bound, size)| bound <= POOR * size) {
        return None;
    } else if settings.epochs == 0 {
        return Some(Advice { account: "The network is untrained.".to_owned(), remedy: Some(Remedy::Train) });
    }
    let account = obstacle(result.subject(), &HARD).unwrap_or_else(|| shortfall(result, settings));
    Some(Advice { account, remedy: Some(Remedy::AnotherMethod) })
}

pub(crate) fn divergence(epoch: u32, settings: &Settings) -> Advice {
    let account = format!(
        "Training diverged by epoch {epoch}; the best network before that is kept. Try a learning rate below {:e}.",
        settings.learning_rate
    );
    Advice { account, remedy: Some(Remedy::LearningRate) }
}

fn shortfall(result: &Snapshot, Settings { epochs, learning_rate, .. }: &Settings) -> String {
    let usual = Settings::default();
    if *epochs < usual.epochs {
        return format!("Training was short: Adam usually needs {} epochs or more, and had {epochs}.", usual.epochs);
    } else if !(usual.learning_rate / 10.0..=usual.learning_rate * 30.0).contains(learning_rate) {
        return format!("The learning rate of {learning_rate:e} is far from the usual {:e}.", usual.learning_rate);
    }
    match result.verdict().outcome {
        Outcome::Proven => format!("Adam is slow: its {epochs} epochs proved {}.", proven_digits(result.digits())),
        Outcome::Sampled => format!("Adam is slow: its {epochs} epochs left a large residual."),
        Outcome::Partial { .. } | Outcome::NotProven { .. } => {
            "The proof does not cover the whole interval for the network that Adam has found.".to_owned()
        }
    }
}
