//! The sliders that rewrite the problem: its parameters that have a range, and its coefficients that are plain numbers.

use leptos::prelude::*;
use pinnbound_language::controls;
use pinnbound_shared::forms::{self, Fields};
use pinnbound_shared::link::Control;
use pinnbound_shared::verdict::{Rounding, place};

use super::bench::Bench;
use super::edits::Cause;
use crate::widgets::{group, live};

/// All of a slider but its value, so that it is not rebuilt under the pointer.
#[derive(Clone, PartialEq)]
struct Track {
    name: String,
    range: [f64; 2],
    step: f64,
    /// A coefficient's row and column.
    place: Option<[usize; 2]>,
}

pub fn view(bench: Bench) -> AnyView {
    // While the text is broken, the sliders stay as they were.
    let sliders = Memo::new(move |last: Option<&Vec<(Track, f64)>>| {
        let last = last.map_or(&[][..], |last| last);
        let Ok(problem) = &*bench.parsed.read() else { return last.to_vec() };
        let parameters = forms::sliders(problem).into_iter().map(|slider| {
            (Track { name: slider.name, range: [slider.min, slider.max], step: slider.step, place: None }, slider.value)
        });
        let fields = Fields::read(&bench.text.read()).filter(|_| bench.shows(Control::Family));
        let coefficients = fields.map(|fields| controls::coefficients(&fields));
        parameters
            .chain(coefficients.into_iter().flatten().map(|coefficient| of_coefficient(coefficient, last)))
            .collect()
    });
    let tracks = Memo::new(move |_| sliders.read().iter().map(|(track, _)| track.clone()).collect::<Vec<_>>());
    let slider = move |(index, track): (usize, Track)| {
        slider(bench, track, Signal::derive(move || sliders.read().get(index).map_or(0.0, |slider| slider.1)))
    };
    live(move || Some(group("stack parameters", tracks.get().into_iter().enumerate().map(slider).collect())))
}

/// Its range is a round one that holds the value, and stays for as long as it does.
fn of_coefficient(coefficient: controls::Coefficient, last: &[(Track, f64)]) -> (Track, f64) {
    let controls::Coefficient { name, value, place } = coefficient;
    let name = format!("coefficient of {name}");
    let still_fits = |track: &&Track| track.name == name && (track.range[0]..=track.range[1]).contains(&value);
    let kept = last.iter().map(|(track, _)| track).find(still_fits).cloned();
    let top = 10_f64.powf(value.abs().max(10.0).log10().ceil());
    let range = [if value < -top / 2.0 { -top } else { -top / 2.0 }, top];
    (kept.unwrap_or(Track { name, range, step: top / 100.0, place: Some(place) }), value)
}

fn slider(bench: Bench, track: Track, value: Signal<f64>) -> AnyView {
    let Track { name, range, step, place: coefficient } = track;
    let along = move || ((value.get() - range[0]) / (range[1] - range[0])).clamp(0.0, 1.0);
    let label = name.clone();
    let slide = move |event| {
        let (text, value) = (bench.text.get_untracked(), event_target_value(&event));
        let (text, cause) = match coefficient {
            Some(place) => (controls::with_coefficient(&text, place, &value), Cause::Coefficient),
            None => {
                (value.parse().ok().and_then(|value| forms::set_parameter(&text, &name, value).ok()), Cause::Parameter)
            }
        };
        if let Some(text) = text {
            bench.adjust(text, cause);
        }
    };
    view! {
        <label class="parameter">
            <span>{label.clone()}" = "{move || place(value.get(), range, Rounding::Nearest)}</span>
            <span class="slider" style=move || format!("--at:{}", along())>
                <input
                    type="range"
                    aria-label=label
                    min=range[0].to_string()
                    max=range[1].to_string()
                    step=step.to_string()
                    prop:value=move || value.get().to_string()
                    on:input=slide
                />
            </span>
        </label>
    }
    .into_any()
}
