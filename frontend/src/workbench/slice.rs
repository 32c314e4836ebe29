//! The time at which a solution in two variables is sliced: its slider, and playing it from start to end.

use leptos::prelude::*;
use pinnbound_shared::field::LAST_SLICE;

use super::bench::Bench;
use crate::browser::Timer;
use crate::widgets::{button, effect, live};

/// Milliseconds for each slice at normal speed.
const PACE: f64 = 120.0;

pub fn view(bench: Bench) -> AnyView {
    let has_field = Memo::new(move |_| bench.with_scene(|scene| scene.field().is_some()) == Some(true));
    live(move || has_field.get().then(|| untrack(|| controls(bench))))
}

fn controls(bench: Bench) -> AnyView {
    let (playing, timer) = (RwSignal::new(false), Timer::new());
    effect(move || {
        timer.cancel();
        if playing.get() {
            let next = (bench.slice.get() + 1).min(LAST_SLICE);
            timer.after((PACE / bench.speed.get()) as u32, move || {
                // The controls may have left the page since.
                if playing.try_set(next < LAST_SLICE).is_none() {
                    bench.slice.set(next);
                }
            });
        }
    });
    let toggle = move || {
        if bench.slice.get_untracked() == LAST_SLICE {
            bench.slice.set(0);
        }
        playing.set(!playing.get_untracked());
    };
    let either = move |during: &str, at_rest: &str| if playing.get() { during } else { at_rest }.to_owned();
    let play = button("", "", toggle).changing(
        Box::new(move || either("Pause the slice", "Play the slice")),
        Box::new(move || either("icon pause", "icon play")),
    );
    let slide = move |event| {
        playing.set(false);
        bench.slice.set(event_target_value(&event).parse().unwrap_or(0));
    };
    let name = move || bench.with_scene(|scene| scene.slice_name()).flatten().unwrap_or_default();
    view! {
        <div class="transport slicing">
            {play.view()}
            <div class="slider" style=move || format!("--at:{}", bench.slice.get() as f64 / LAST_SLICE as f64)>
                <input
                    type="range"
                    aria-label="Slice"
                    aria-valuetext=name
                    max=LAST_SLICE.to_string()
                    prop:value=move || bench.slice.get().to_string()
                    on:input=slide
                />
            </div>
            <span class="clock"><b>{name}</b><small>"where it is sliced"</small></span>
        </div>
    }
    .into_any()
}
