//! The controls for the method and the advanced settings.

use leptos::prelude::*;
use pinnbound_shared::experiment::Settings;

use super::bench::Bench;
use super::edits::Cause;
use super::settings::{ALL, ID, Input, OF_ADAM, Setting, is_idle_in_two_variables, read, set_method, tidied, write};
use crate::widgets::{button, choice, field, fold, group, line, live, options};

pub fn method(bench: Bench) -> AnyView {
    control(bench, 0)
}

pub fn view(bench: Bench) -> AnyView {
    let mut controls: Vec<_> = (1..ALL.len()).map(|index| control_if_used(bench, index)).collect();
    let reset = button("Use the defaults", "", move || {
        bench.change_settings(write(&Settings::automatic()), Cause::Choice);
        bench.has_chosen_method.set_value(false);
    });
    controls.push(group("field", vec![reset.view()]));
    let mistake = line("mistake", Box::new(move || read(&bench.settings.read()).err().unwrap_or_default()));
    fold(ID, "Advanced settings", vec![group("pairs", controls), mistake])
}

/// A setting that a link has changed stays in view, so that it can be changed back.
fn control_if_used(bench: Bench, index: usize) -> AnyView {
    let is_idle = Memo::new(move |_| {
        bench.is_partial.get()
            && bench.settings.read().get(index).is_some_and(|text| is_idle_in_two_variables(&ALL[index], text))
    });
    live(move || (!is_idle.get()).then(|| untrack(|| control(bench, index))))
}

fn control(bench: Bench, index: usize) -> AnyView {
    let Setting { label, input, .. } = &ALL[index];
    let value = move || bench.settings.read().get(index).cloned().unwrap_or_default();
    let change = Box::new(move |text| change(bench, index, text));
    match input {
        Input::Typed(form) => {
            let invalid = move || {
                let mut alone = Settings::default();
                (ALL[index].read)(&mut alone, &tidied(&value())).is_none() || alone.check().is_err()
            };
            let hint = if form.starts_with("empty") { "none" } else { "" };
            field(label, hint, Box::new(value), Box::new(invalid), change)
        }
        Input::Chosen(pairs) => {
            let pairs = pairs.iter().map(|&(value, name)| (value.into(), name.into())).collect();
            choice(label, options(pairs), Box::new(value), change)
        }
    }
}

fn change(bench: Bench, index: usize, text: String) {
    let label = ALL[index].label;
    let mut typed = bench.settings.get_untracked();
    let method = match label {
        "Method" => Some(text.clone()),
        "Gauss-Newton steps" if typed[0] == "adam" => Some("gauss-newton".to_owned()),
        _ => OF_ADAM.contains(&label).then(|| "adam".to_owned()),
    };
    if let Some(method) = method {
        bench.has_chosen_method.set_value(true);
        if method != typed[0] {
            set_method(&mut typed, &method);
        }
    }
    typed[index] = text;
    bench.change_settings(
        typed,
        if matches!(ALL[index].input, Input::Typed(_)) { Cause::Typing } else { Cause::Choice },
    );
}
