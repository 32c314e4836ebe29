//! The four charts of the shown frame.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;

use super::bench::Bench;
use crate::plot;
use crate::widgets::{button, choice, group, live, options};

pub fn view(bench: Bench) -> AnyView {
    let class = move || {
        let stale = bench.pending.read().is_some() || bench.complaint.read().is_some() || bench.uploading.get();
        format!("charts {} {}", if bench.chart.get().1 { "enlarged" } else { "" }, if stale { "stale" } else { "" })
    };
    view! { <div class=class>{Vec::from(Kind::ALL.map(|kind| card(bench, kind)))}</div> }.into_any()
}

/// Shown only in a frame too small for all four.
pub fn tabs(bench: Bench) -> AnyView {
    let tab = |kind: Kind| {
        let choose = button(kind.title(), "plain", move || bench.chart.set((kind, false)));
        choose.pressed(move || bench.chart.get().0 == kind).view()
    };
    group("tabs", Kind::ALL.map(tab).into())
}

fn card(bench: Bench, kind: Kind) -> AnyView {
    let chart = Memo::new(move |_| bench.with_scene(|scene| scene.chart(kind)));
    let (gloss, pointer) = match kind {
        Kind::Solution => ("what the network says", bench.pointer),
        Kind::Residual => ("how far it misses the equation", bench.pointer),
        Kind::Error => ("how far it misses the solution", bench.pointer),
        _ => ("the run from start to end", RwSignal::new(None)),
    };
    let enlarged = move || bench.chart.get() == (kind, true);
    let enlarge = button(format!("Enlarge: {}", kind.title()), "icon enlarge", move || {
        bench.chart.set((kind, !untrack(enlarged)));
    });
    let mut tools = vec![enlarge.pressed(enlarged).view()];
    if kind == Kind::Solution {
        tools.insert(0, unknowns(bench));
    }
    let heading = view! { <h2>{kind.title()}<small>{gloss}</small></h2> }.into_any();
    view! {
        <div class=move || if bench.chart.get().0 == kind { "card chosen" } else { "card" }>
            {plot::card(heading, kind.title().into(), chart, pointer, tools)}
        </div>
    }
    .into_any()
}

/// Picks one unknown of a system, to see it with its own bound.
fn unknowns(bench: Bench) -> AnyView {
    let names = Memo::new(move |_| {
        bench.with_frame(|frame| frame.solution.iter().map(|trace| trace.name.clone()).collect::<Vec<_>>())
    });
    live(move || {
        let names = names.get().filter(|names| names.len() > 1)?;
        let each = names.into_iter().enumerate().map(|(index, name)| (index.to_string(), name));
        Some(choice(
            "Unknown shown",
            options([(String::new(), "all".into())].into_iter().chain(each).collect()),
            Box::new(move || bench.unknown.get().map(|index| index.to_string()).unwrap_or_default()),
            Box::new(move |index| bench.unknown.set(index.parse().ok())),
        ))
    })
}
