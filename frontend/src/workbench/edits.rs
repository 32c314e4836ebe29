//! Changes to the problem and the settings. Each is run as soon as it is valid, and each can be undone.

use leptos::prelude::*;
use pinnbound_shared::experiment::{Experiment, Optimizer};
use wasm_bindgen::JsCast;
use web_sys::{HtmlInputElement, HtmlTextAreaElement, KeyboardEvent};

use super::bench::Bench;
use super::goal::Goal;
use super::{address, editor, settings};
use crate::browser::{self, Timer};
use crate::run::Source;

/// Changes of one kind that follow each other within so many milliseconds are undone together.
const TOGETHER: f64 = 1000.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    Typing,
    Coefficient,
    /// A slider that the text itself provides.
    Parameter,
    /// One click.
    Choice,
}

#[derive(Clone, Copy)]
pub struct Edits {
    pub past: RwSignal<Vec<Form>>,
    pub future: RwSignal<Vec<Form>>,
    /// What made the last change, and when.
    last_change: StoredValue<Option<(Cause, f64)>>,
    /// What led to the latest run, if it began by itself.
    last_run: StoredValue<Option<Cause>>,
    waiting: Timer,
    /// While weights that were brought are on the stage, a change certifies them again and trains nothing.
    pub is_certifying: StoredValue<bool>,
    pub certify: Trigger,
}

#[derive(Clone)]
pub struct Form {
    text: String,
    settings: Vec<String>,
}

impl Cause {
    /// How long it must rest before it is run, in milliseconds.
    fn settling(self) -> u32 {
        match self {
            Self::Typing => 450,
            Self::Coefficient | Self::Parameter => 120,
            Self::Choice => 0,
        }
    }
}

impl Edits {
    pub fn new() -> Self {
        Self {
            past: RwSignal::default(),
            future: RwSignal::default(),
            last_change: StoredValue::new(None),
            last_run: StoredValue::new(None),
            waiting: Timer::new(),
            is_certifying: StoredValue::new(false),
            certify: Trigger::new(),
        }
    }

    /// Something else has been started, so no change waits to be run.
    pub fn settle(self, is_training: bool) {
        self.waiting.cancel();
        self.last_run.set_value(None);
        self.is_certifying.update_value(|is_certifying| *is_certifying &= !is_training);
    }
}

impl Bench {
    /// For another equation. A method that only suited the old one goes with it.
    pub fn edit(self, text: String, cause: Cause) {
        self.adjust(text, cause);
        if self.is_partial.get_untracked() {
            self.settings.update(|typed| settings::clear_ordinary(typed));
        }
        if !self.has_chosen_method.get_value() {
            let was_adam =
                settings::read(&self.settings.read_untracked()).is_ok_and(|old| old.optimizer == Optimizer::Adam);
            self.settings.update(|typed| settings::set_method(typed, "auto"));
            if was_adam {
                self.tell("Method is now Automatic, which is far more accurate than Adam.");
            }
        }
    }

    /// For the same equation with another forcing or number. The method stays, so that the runs can be compared.
    pub fn adjust(self, text: String, cause: Cause) {
        self.remember(cause);
        self.text.set(text);
        self.run_soon(cause);
    }

    pub fn change_settings(self, typed: Vec<String>, cause: Cause) {
        self.remember(cause);
        self.settings.set(typed);
        self.run_soon(cause);
    }

    /// Makes the form as it stands something to go back to.
    pub fn remember(self, cause: Cause) {
        let (edits, now) = (self.edits, js_sys::Date::now());
        let goes_on = edits.last_change.get_value().is_some_and(|(last, then)| last == cause && now - then < TOGETHER);
        if !goes_on || cause == Cause::Choice {
            edits.past.update(|past| past.push(self.form()));
        }
        edits.future.set(Vec::new());
        edits.last_change.set_value(Some((cause, now)));
    }

    pub fn undo(self) {
        self.restore(self.edits.past, self.edits.future);
    }

    pub fn redo(self) {
        self.restore(self.edits.future, self.edits.past);
    }

    fn form(self) -> Form {
        Form { text: self.text.get_untracked(), settings: self.settings.get_untracked() }
    }

    fn restore(self, from: RwSignal<Vec<Form>>, to: RwSignal<Vec<Form>>) {
        let Some(Form { text, settings }) = from.try_update(Vec::pop).flatten() else { return };
        let now = self.form();
        if let Some(field) = browser::element::<HtmlTextAreaElement>(editor::ID) {
            // The caret goes to the end of what has changed.
            let same_end = text.chars().rev().zip(now.text.chars().rev()).take_while(|(a, b)| a == b);
            let caret = (text.encode_utf16().count() - same_end.map(|(c, _)| c.len_utf16()).sum::<usize>()) as u32;
            field.set_value(&text);
            let _ = field.set_selection_range(caret, caret);
        }
        to.update(|to| to.push(now));
        self.text.set(text);
        self.settings.set(settings);
        self.edits.last_change.set_value(None);
        self.run_soon(Cause::Coefficient);
    }

    fn run_soon(self, cause: Cause) {
        self.complaint.set(None);
        self.edits.waiting.after(cause.settling(), move || untrack(|| self.run_if_valid(cause)));
    }

    fn run_if_valid(self, cause: Cause) {
        let (Ok(_), Ok(mut settings)) = (&*self.parsed.read(), settings::read(&self.settings.read())) else { return };
        if self.edits.is_certifying.get_value() {
            return self.edits.certify.notify();
        }
        let latest = self.latest().map(|run| run.source.clone());
        // A refined run stays refined under its own sliders.
        if let (Cause::Parameter, Some(Source::Experiment(last))) = (cause, &latest) {
            settings.digits = settings.digits.or(last.settings.digits);
        }
        let source = Source::Experiment(Experiment { problem: self.problem(), settings });
        if latest.as_ref() == Some(&source) {
            return;
        }
        // A sentence typed or a slider dragged is one entry in the browser's history.
        if cause == Cause::Choice || self.edits.last_run.get_value() != Some(cause) {
            address::new_entry(self);
        }
        self.start(source, if cause == Cause::Choice { Goal::play() } else { Goal::End });
        self.edits.last_run.set_value(Some(cause));
    }
}

/// The browser's own undo knows nothing of what the controls wrote, so this one takes its keys.
pub fn follow_keys(bench: Bench) {
    window_event_listener(leptos::ev::keydown, move |event: KeyboardEvent| {
        let field = event.target().and_then(|target| target.dyn_into::<HtmlInputElement>().ok());
        if !(event.ctrl_key() || event.meta_key())
            || field.is_some_and(|field| ["text", "number"].contains(&&*field.type_()))
        {
            return;
        }
        match (&*event.key(), event.shift_key()) {
            ("z" | "Z", false) => bench.undo(),
            ("z" | "Z", true) | ("y", false) => bench.redo(),
            _ => return,
        }
        event.prevent_default();
    });
}
