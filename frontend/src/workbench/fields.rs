//! Every field of a problem of the paper's four families. They follow the text, and write it when they are edited.

use leptos::prelude::*;
use pinnbound_language::controls;
use pinnbound_shared::forms::Fields;
use pinnbound_shared::frame::Family;

use super::bench::Bench;
use super::edits::Cause;
use crate::widgets::{choice, effect, field, fold, group, line, live, note, options};

/// A larger matrix is easier to edit as text.
const LARGEST: usize = 12;

#[derive(Clone, Copy)]
struct Form {
    bench: Bench,
    fields: RwSignal<Option<Fields>>,
    /// The text that the fields last wrote or were read from.
    source: StoredValue<String>,
    mistake: RwSignal<String>,
}

#[derive(Clone, Copy)]
enum Entry {
    Coefficient(usize, usize),
    Forcing(usize),
    Initial(usize),
    End(usize),
    Solution(usize),
}

impl Entry {
    fn of(self, fields: &mut Fields) -> Option<&mut String> {
        match self {
            Self::Coefficient(row, column) => fields.coefficients.get_mut(row)?.get_mut(column),
            Self::Forcing(row) => fields.forcing.get_mut(row),
            Self::Initial(column) => fields.initial.get_mut(column),
            Self::End(which) => fields.interval.get_mut(which),
            Self::Solution(row) => fields.solution.get_mut(row),
        }
    }
}

pub fn view(bench: Bench) -> AnyView {
    let form =
        Form { bench, fields: RwSignal::new(None), source: StoredValue::default(), mistake: RwSignal::default() };
    effect(move || {
        let text = bench.text.get();
        if text != form.source.get_value() {
            form.fields.set(Fields::read(&text));
            form.mistake.set(String::new());
            form.source.set_value(text);
        }
    });
    let shape = Memo::new(move |_| {
        form.fields.read().as_ref().map(|fields| (fields.family, fields.labels(), fields.variable().to_owned()))
    });
    let entries = move || {
        Some(match shape.get() {
            Some((family, labels, variable)) if labels.len() <= LARGEST => {
                untrack(|| form.entries(family, &labels, &variable))
            }
            Some(_) => note("A system of this size is edited as text."),
            None => note("Only the first four families have fields. Edit this one as text."),
        })
    };
    let mistake = line("mistake", Box::new(move || form.mistake.get()));
    fold("fields", "Edit field by field", vec![live(entries), mistake])
}

impl Form {
    fn entries(self, family: Family, labels: &[String], variable: &str) -> AnyView {
        let (size, is_system) = (labels.len(), family == Family::System);
        let rows = if is_system { size } else { 1 };
        let of = |row: usize| if is_system { format!(" for {}", labels[row]) } else { String::new() };
        let mut parts = Vec::new();
        if is_system || family == Family::HigherOrder {
            parts.push(choice(
                if is_system { "Unknowns" } else { "Order" },
                options((2..=LARGEST).map(|size| (size.to_string(), size.to_string())).collect()),
                Box::new(move || size.to_string()),
                Box::new(move |size| self.edit(&|fields| fields.resize(size.parse().unwrap_or(2)))),
            ));
        }
        if is_system {
            let cell = |row, column| {
                self.entry(&format!("Row {}, column {}", row + 1, column + 1), Entry::Coefficient(row, column))
            };
            let row = |row| group("matrix-row", (0..size).map(|column| cell(row, column)).collect());
            parts.push(view! { <p class="label">"Matrix A"</p> }.into_any());
            parts.push(group("matrix", (0..size).map(row).collect()));
        } else {
            let coefficient =
                |column: usize| self.entry(&format!("Factor of {}", labels[column]), Entry::Coefficient(0, column));
            parts.push(group("pairs", (0..size).rev().map(coefficient).collect()));
        }
        parts.extend((0..rows).map(|row| self.entry(&format!("Right side{}", of(row)), Entry::Forcing(row))));
        let initial =
            (0..size).map(|column| self.entry(&format!("{} at the start", labels[column]), Entry::Initial(column)));
        parts.push(group("pairs", initial.collect()));
        let ends = [
            self.entry(&format!("{variable} from"), Entry::End(0)),
            self.entry(&format!("{variable} to"), Entry::End(1)),
        ];
        parts.push(group("pairs", ends.into()));
        parts.extend((0..rows).map(|row| self.entry(&format!("Exact solution{}", of(row)), Entry::Solution(row))));
        parts.push(note("Type a solution, and the forcing and the initial values are derived from it."));
        group("stack", parts)
    }

    fn entry(self, label: &str, entry: Entry) -> AnyView {
        field(
            label,
            "",
            Box::new(move || self.value(entry)),
            Box::new(|| false),
            Box::new(move |text| self.set(entry, &text)),
        )
    }

    fn value(self, entry: Entry) -> String {
        self.fields.track();
        self.fields.write_untracked().as_mut().and_then(|fields| entry.of(fields).cloned()).unwrap_or_default()
    }

    fn set(self, entry: Entry, text: &str) {
        self.edit(&|fields| {
            if !matches!(entry, Entry::Solution(_)) {
                fields.solution.iter_mut().for_each(String::clear);
            }
            if let Some(place) = entry.of(fields) {
                *place = text.into();
            }
        });
    }

    fn edit(self, change: &dyn Fn(&mut Fields)) {
        let Some(mut fields) = self.fields.get_untracked() else { return };
        change(&mut fields);
        match fields.write() {
            Ok(text) => {
                let is_derived = fields.solution.iter().any(|solution| !solution.trim().is_empty());
                if let Some(derived) = Fields::read(&text).filter(|_| is_derived) {
                    (fields.forcing, fields.initial) = (derived.forcing, derived.initial);
                }
                let text = controls::with_comments(&self.source.get_value(), &text);
                self.source.set_value(text.clone());
                self.bench.edit(text, Cause::Typing);
                self.mistake.set(String::new());
            }
            Err(refusal) => self.mistake.set(refusal.message),
        }
        self.fields.set(Some(fields));
    }
}
