//! The sliders: the count of subintervals, which redraws the bound, and the problem's parameters, which retrain.

use leptos::prelude::*;
use pinnbound_shared::experiment::MAX_SUBINTERVALS;
use pinnbound_shared::forms;
use pinnbound_shared::verdict::{Rounding, place};
use web_sys::{HtmlInputElement, KeyboardEvent, PointerEvent};

use super::bench::Bench;
use crate::browser::Timer;
use crate::widgets::{group, live};

/// How long a parameter must rest before it is trained for, in milliseconds.
const SETTLING: u32 = 160;

/// The input's value is the count itself, for screen readers and scripts, while pointer and keys move it by ratios.
pub fn count(bench: Bench) -> AnyView {
    let set = move |count: usize| {
        let count = count.clamp(1, MAX_SUBINTERVALS);
        if count != bench.count.get_untracked() {
            bench.count.set(count);
        }
    };
    let decades = (MAX_SUBINTERVALS as f64).log10();
    let dragging = StoredValue::new(false);
    let drag = move |event: PointerEvent| {
        if dragging.get_value() {
            let track = event_target::<HtmlInputElement>(&event).get_bounding_client_rect();
            let thumb = track.height() / 2.0;
            let along = (f64::from(event.client_x()) - track.left() - thumb / 2.0) / (track.width() - thumb);
            let count = 10_f64.powf(along.clamp(0.0, 1.0) * decades);
            let unit = stride(count as usize);
            set((count / unit as f64).round() as usize * unit);
        }
    };
    let grab = move |event: PointerEvent| {
        dragging.set_value(true);
        let _ = event_target::<HtmlInputElement>(&event).set_pointer_capture(event.pointer_id());
        drag(event);
    };
    let press = move |event: KeyboardEvent| {
        let count = bench.count.get_untracked();
        set(match event.key().as_str() {
            "ArrowRight" | "ArrowUp" => (count / stride(count) + 1) * stride(count),
            "ArrowLeft" | "ArrowDown" => (count - 1) / stride(count - 1) * stride(count - 1),
            "PageUp" => count * 10,
            "PageDown" => count / 10,
            _ => return,
        });
        event.prevent_default();
    };
    let typed = move |event: web_sys::Event| match event_target_value(&event).parse() {
        Ok(count) if !dragging.get_value() => set(count),
        _ => {}
    };
    let restore = move |event: &web_sys::Event| {
        event_target::<HtmlInputElement>(event).set_value(&bench.count.get_untracked().to_string());
    };
    let value = move || bench.count.get().to_string();
    view! {
        <div class="count">
            <label for="count">"Subintervals"</label>
            <div class="slider" style=move || format!("--at:{}", (bench.count.get() as f64).log10() / decades)>
                <input
                    id="count"
                    type="range"
                    min="1"
                    max=MAX_SUBINTERVALS.to_string()
                    prop:value=value
                    on:pointerdown=grab
                    on:pointermove=drag
                    on:lostpointercapture=move |_| dragging.set_value(false)
                    on:keydown=press
                    on:input=move |event| { typed(event.clone()); restore(&event) }
                />
            </div>
            <input
                type="number"
                aria-label="Count"
                min="1"
                max=MAX_SUBINTERVALS.to_string()
                prop:value=value
                on:input=typed
                on:change=move |event| restore(&event)
            />
        </div>
    }
    .into_any()
}

/// The step from a count to the next: 1 up to 20, 5 up to 100, 10 up to 200, 50 up to 1000, and so on.
fn stride(count: usize) -> usize {
    match count {
        0..20 => 1,
        20..100 => 5,
        _ => 10 * stride(count / 10),
    }
}

pub fn parameters(bench: Bench) -> AnyView {
    // While the text is broken, the sliders stay as they were.
    let sliders = Memo::new(move |last: Option<&Vec<forms::Slider>>| match &*bench.parsed.read() {
        Ok(problem) => forms::sliders(problem),
        Err(_) => last.cloned().unwrap_or_default(),
    });
    // Apart from their values, so that a slider is not rebuilt under the pointer.
    let ranges = Memo::new(move |_| {
        sliders
            .read()
            .iter()
            .map(|slider| (slider.name.clone(), [slider.min, slider.max], slider.step))
            .collect::<Vec<_>>()
    });
    let timer = Timer::new();
    let slider = move |(index, (name, range, step)): (usize, (String, [f64; 2], f64))| {
        let value = move || sliders.read().get(index).map_or(range[0], |slider| slider.value);
        let along = move || ((value() - range[0]) / (range[1] - range[0])).clamp(0.0, 1.0);
        let label = name.clone();
        let slide = move |event| {
            let Ok(value) = event_target_value(&event).parse() else { return };
            let text = forms::set_parameter(&bench.text.read_untracked(), &name, value);
            if let Ok(text) = text {
                bench.text.set(text);
                timer.after(SETTLING, move || bench.retrain());
            }
        };
        view! {
            <label class="parameter">
                <span><i>{label.clone()}</i>" = "{move || place(value(), range, Rounding::Nearest)}</span>
                <span class="slider" style=move || format!("--at:{}", along())>
                    <input
                        type="range"
                        aria-label=label
                        min=range[0].to_string()
                        max=range[1].to_string()
                        step=step.to_string()
                        prop:value=move || value().to_string()
                        on:input=slide
                    />
                </span>
            </label>
        }
        .into_any()
    };
    live(move || Some(group("stack parameters", ranges.get().into_iter().enumerate().map(slider).collect())))
}
