//! The first two controls: the family of the equation, and its forcing. Both rewrite the problem's text.

use leptos::prelude::*;
use pinnbound_language::controls;
use pinnbound_shared::forms::{FORCINGS, Fields};
use pinnbound_shared::frame::Family;
use pinnbound_shared::presets;

use super::bench::Bench;
use super::edits::Cause;
use crate::widgets::{Radio, effect, radios};

/// Equations in two variables have no [`Family`] of their own.
const FAMILIES: [(Option<Family>, &str, &str); 7] = [
    (Some(Family::FirstOrder), "First order", "u′ + cu = f"),
    (Some(Family::HigherOrder), "Higher order", "u″ + bu′ + cu = f"),
    (Some(Family::System), "System", "u′ + Au = f"),
    (Some(Family::Varying), "Varying rate", "u′ + p(t)u = f"),
    (Some(Family::Linear), "Other linear", "u″ − ku = f"),
    (Some(Family::Nonlinear), "Nonlinear", "u″ + u′ + ku³ = f"),
    (None, "Heat and waves", "in two variables"),
];

fn example(family: Option<Family>) -> &'static str {
    family.map_or_else(|| presets::find("heat").map_or("", |preset| preset.split().0), controls::example)
}

pub fn families(bench: Bench) -> AnyView {
    // Only the server can tell "Other linear" from "Nonlinear". Until it has, and while the text is broken, the choice stands.
    let current = RwSignal::new(None);
    let typed = Memo::new(move |_| Fields::read(&bench.text.read()).map(|fields| fields.family));
    let analysed = Memo::new(move |_| {
        bench.with_opening(|opening| bench.holds(&opening.experiment.problem).then_some(opening.analysis.family))?
    });
    effect(move || {
        let family = if bench.is_partial.get() { Some(None) } else { analysed.get().or(typed.get()).map(Some) };
        if let Some(family) = family {
            current.set(FAMILIES.iter().position(|entry| entry.0 == family));
        }
    });
    // What each family last held, so that going back to one loses nothing.
    let kept = StoredValue::new(FAMILIES.map(|entry| example(entry.0).to_owned()));
    let pick = move |index: usize| {
        let parsed = bench.parsed.get_untracked().ok();
        if let Some(left) = current.get_untracked().filter(|_| parsed.is_some()) {
            kept.update_value(|kept| kept[left] = bench.text.get_untracked());
        }
        let text = kept.read_value()[index].clone();
        // Only an example takes over the forcing; a problem that was left comes back as it was.
        let forcing = parsed.filter(|problem| !problem.is_partial() && text == example(FAMILIES[index].0));
        let forcing = forcing.as_ref().and_then(controls::forcing);
        current.set(Some(index));
        bench.edits.settle(true);
        bench.edit(forcing.and_then(|forcing| controls::with_forcing(&text, forcing)).unwrap_or(text), Cause::Choice);
    };
    let options = FAMILIES.iter().map(|&(_, name, form)| Radio { name, detail: form });
    radios(
        "Family",
        "the kind of equation",
        options.collect(),
        current.into(),
        Signal::stored(true),
        Callback::new(pick),
    )
}

pub fn forcings(bench: Bench) -> AnyView {
    let current = Memo::new(move |_| {
        bench.parsed.read().as_ref().ok().filter(|problem| !problem.is_partial()).and_then(controls::forcing)
    });
    let pick = move |index: usize| {
        if let Some(text) = controls::with_forcing(&bench.text.get_untracked(), index) {
            bench.edits.settle(true);
            bench.adjust(text, Cause::Choice);
        }
    };
    let is_valid = Signal::derive(move || bench.parsed.read().is_ok());
    let options = FORCINGS.iter().map(|&(name, _)| Radio { name, detail: "" });
    radios("Forcing", "the push f from outside", options.collect(), current.into(), is_valid, Callback::new(pick))
}
