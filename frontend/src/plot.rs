//! A chart on the page: drawn to fit its box, read by pointer or arrow keys, or listed as a table.

use leptos::html::Div;
use leptos::prelude::*;
use pinnbound_shared::chart::{Chart, Drawing};
use web_sys::{KeyboardEvent, PointerEvent};

use crate::browser::Timer;
use crate::observe::observe;
use crate::widgets::{button, effect, live};

/// A chart that is scrolled out of view is drawn only once it has stayed the same for so many milliseconds.
const OUT_OF_VIEW_DELAY: u32 = 250;
const TABLE_ROWS: usize = 101;
/// A readout longer than this would cover the chart; the table has the rest.
const READOUT_ROWS: usize = 12;

/// Where along the x axis a chart is pointed at, from 0 to 1. Charts with the same axis share one.
pub type Pointer = RwSignal<Option<f64>>;

/// A chart under a heading, with a switch to its table. `tools` go beside the switch.
///
/// It is drawn `turn` animation frames after it has changed, so that several charts do not fall into one frame.
pub fn card(
    heading: AnyView,
    name: String,
    chart: Memo<Option<Chart>>,
    pointer: Pointer,
    tools: Vec<AnyView>,
    turn: usize,
) -> AnyView {
    let tabular = RwSignal::new(false);
    let switch = button(format!("Table: {name}"), "icon table", move || tabular.set(!tabular.get_untracked()));
    view! {
        <div class="heading">{heading} {tools} {switch.pressed(move || tabular.get()).view()}</div>
        {live(move || Some(if tabular.get() { table(&name, chart) } else { plot(&name, chart, pointer, turn) }))}
    }
    .into_any()
}

fn plot(name: &str, chart: Memo<Option<Chart>>, pointer: Pointer, turn: usize) -> AnyView {
    let node = NodeRef::<Div>::new();
    let (size, is_in_view) = observe(node);
    let (canvas, drawing) = (NodeRef::<Div>::new(), RwSignal::new(Drawing::default()));
    let paint = move || {
        let (canvas, [width, height]) = (canvas.try_get_untracked()??, size.get_untracked());
        let next = chart
            .read_untracked()
            .as_ref()
            .filter(|_| width > 0.0)
            .map(|chart| chart.draw(width, height))
            .unwrap_or_default();
        // Laying out text is most of a chart's cost, so the axes and the legend are left alone while they stay the same.
        let (axes, curves) = next.layers();
        match canvas.query_selector(".curves") {
            Ok(Some(group)) if drawing.read_untracked().layers().0 == axes => group.set_inner_html(curves),
            _ => canvas.set_inner_html(&next.svg),
        }
        drawing.set(next);
        Some(())
    };
    let (later, is_due) = (Timer::new(), StoredValue::new(false));
    effect(move || {
        chart.track();
        size.track();
        later.cancel();
        if !is_in_view.get() {
            later.after(OUT_OF_VIEW_DELAY, move || paint().unwrap_or_default());
        } else if !is_due.get_value() {
            is_due.set_value(true);
            let draw = move || {
                is_due.try_set_value(false);
                paint();
            };
            after_frames(turn, Box::new(draw));
        }
    });
    let pointed_here = RwSignal::new(None);
    let point = move |along: Option<f64>| {
        let along = along.map(|along| along.clamp(0.0, 1.0));
        // A chart that is being replaced still gets its last events.
        let Some(before) = pointed_here.try_get_untracked() else { return };
        // Scrolling moves charts under a resting mouse, which must not undo what the keys point at in another.
        if along.is_some() || before == pointer.get_untracked() {
            pointer.set(along);
        }
        pointed_here.set(along);
    };
    let follow = move |event: PointerEvent| {
        let Some([left, _, right, _]) = drawing.try_with_untracked(|drawing| drawing.plot) else { return };
        if let Some(node) = node.get_untracked().filter(|_| right > left) {
            point(Some((f64::from(event.client_x()) - node.get_bounding_client_rect().left() - left) / (right - left)));
        }
    };
    let press = move |event: KeyboardEvent| {
        let along = pointer.try_get_untracked().flatten().unwrap_or(0.5);
        point(match event.key().as_str() {
            "ArrowLeft" => Some(along - 0.02),
            "ArrowRight" => Some(along + 0.02),
            "Home" => Some(0.0),
            "End" => Some(1.0),
            "Escape" => None,
            _ => return,
        });
        event.prevent_default();
    };
    let readout = move || {
        let (chart, along) = (chart.read(), pointer.get()?);
        let (chart, [left, top, right, bottom]) = (chart.as_ref()?, drawing.read().plot);
        let (reading, columns) = (chart.read(along)?, chart.columns());
        let point = chart.point(&reading);
        let x = left + point.map_or(reading.along, |point| point[0]) * (right - left);
        let side = if x > size.get()[0] / 2.0 { "left" } else { "right" };
        let rows = columns[1..].iter().zip(reading.values).take(READOUT_ROWS).map(|(name, value)| {
            view! { <span>{name.to_string()}</span><b>{value}</b> }
        });
        let numbers = pointed_here.get().map(|_| {
            view! { <div class=format!("readout {side}")><span>{columns[0].to_owned()}</span><b>{reading.place}</b>{rows.collect_view()}</div> }
        });
        let height = (bottom - top) * point.map_or(1.0, |point| 1.0 - point[1]);
        let style = format!("left:{}px;top:{}px;height:{}px", x as i32, top as i32, height as i32);
        Some(view! { <div class=if point.is_some() { "crosshair dot" } else { "crosshair" } style=style>{numbers}</div> }.into_any())
    };
    view! {
        <div
            class="plot"
            node_ref=node
            tabindex="0"
            role="group"
            aria-label=format!("{name}: chart. The arrow keys read its values.")
            on:pointerdown=follow
            on:pointermove=follow
            // A finger leaves as soon as it lifts, before the numbers can be read.
            on:pointerleave=move |event| if event.pointer_type() != "touch" { point(None) }
            on:blur=move |_| point(None)
            on:keydown=press
        >
            <div class="drawing" aria-hidden="true" node_ref=canvas></div>
            <div aria-live="polite">{live(readout)}</div>
        </div>
    }
    .into_any()
}

fn after_frames(count: usize, action: Box<dyn FnOnce()>) {
    match count {
        0 => action(),
        _ => request_animation_frame(move || after_frames(count - 1, action)),
    }
}

fn table(name: &str, chart: Memo<Option<Chart>>) -> AnyView {
    let content = move || {
        let chart = chart.read();
        let chart = chart.as_ref()?;
        let head = chart.columns().into_iter().map(|name| view! { <th scope="col">{name.to_owned()}</th> });
        let rows = chart.table(TABLE_ROWS).into_iter().map(|reading| {
            let cells = reading.values.into_iter().map(|value| view! { <td>{value}</td> });
            view! { <tr><th scope="row">{reading.place}</th>{cells.collect_view()}</tr> }
        });
        let (head, rows) = (head.collect_view(), rows.collect_view());
        Some(view! { <table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table> }.into_any())
    };
    view! { <div class="plot"><div class="numbers" tabindex="0" role="group" aria-label=format!("{name}: table")>{live(content)}</div></div> }
        .into_any()
}
