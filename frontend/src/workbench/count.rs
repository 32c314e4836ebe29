//! The slider for the count of subintervals, which redraws the bound without training again.

use leptos::prelude::*;
use pinnbound_shared::experiment::MAX_SUBINTERVALS;
use web_sys::{HtmlInputElement, KeyboardEvent, PointerEvent};

use super::bench::Bench;
use crate::browser::Timer;

/// The input's value is the count itself, for screen readers and scripts, while pointer and keys move it by ratios.
pub fn view(bench: Bench) -> AnyView {
    let set = move |count: usize| {
        let count = count.clamp(1, MAX_SUBINTERVALS);
        if count != bench.count.get_untracked() {
            bench.count.set(count);
        }
    };
    let decades = (MAX_SUBINTERVALS as f64).log10();
    let (dragging, released) = (StoredValue::new(false), Timer::new());
    // Firefox reports the pointer's place on the input's own linear scale once more, just after the release.
    let release = move |_| released.after(0, move || _ = dragging.try_set_value(false));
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
        released.cancel();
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
            <span class="label"><label for="count">"Subintervals"</label><small>"more of them, a tighter bound"</small></span>
            <div class="slider" style=move || format!("--at:{}", (bench.count.get() as f64).log10() / decades)>
                <input
                    id="count"
                    type="range"
                    min="1"
                    max=MAX_SUBINTERVALS.to_string()
                    prop:value=value
                    on:pointerdown=grab
                    on:pointermove=drag
                    on:lostpointercapture=release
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
