//! The charts of the shown frame: one large, two beside it, and the rest below.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::field::LAST_SLICE;
use pinnbound_shared::frame::{Analysis, Family};
use pinnbound_shared::verdict;

use super::bench::Bench;
use crate::widgets::{button, choice, group, live, options};
use crate::{browser, plot};

/// With the large one.
const ON_FIRST_SCREEN: usize = 3;
/// The usual order for an equation in two variables.
const OF_FIELD: [Kind; 8] = [
    Kind::SolutionMap,
    Kind::Slice,
    Kind::ErrorSlice,
    Kind::ErrorMap,
    Kind::ResidualMap,
    Kind::Residual,
    Kind::Error,
    Kind::History,
];

#[derive(Clone, Copy)]
pub struct Charts {
    bench: Bench,
    /// The large one first.
    order: Memo<Vec<Kind>>,
    /// Whether the large one has the first screen to itself.
    is_alone: RwSignal<bool>,
}

/// The charts that the link allows and the problem has.
pub fn available(bench: Bench) -> Vec<Kind> {
    let (has_plane, has_field) = bench
        .with_scene(|scene| (scene.has_phase_portrait(), scene.field().is_some()))
        .unwrap_or_else(|| (false, bench.is_partial.get()));
    let mut kinds = bench.charts.get();
    kinds.retain(|kind| has_field || !(kind.is_map() || kind.is_slice()));
    if kinds.is_empty() {
        kinds = if has_field { OF_FIELD.into() } else { usual_order(bench) };
    }
    kinds.retain(|kind| has_plane || *kind != Kind::Phase);
    kinds
}

/// The residual keeps its place on the first screen, except to the orbit of a nonlinear motion.
fn usual_order(bench: Bench) -> Vec<Kind> {
    let is_motion = |analysis: &Analysis| analysis.family == Family::Nonlinear && !verdict::is_local(analysis);
    let [third, fourth] = match bench.with_opening(|opening| is_motion(&opening.analysis)) {
        Some(true) => [Kind::Phase, Kind::Residual],
        _ => [Kind::Residual, Kind::Phase],
    };
    vec![Kind::Solution, Kind::SignedError, third, fourth, Kind::Error, Kind::History]
}

impl Charts {
    pub fn new(bench: Bench) -> Self {
        let order = Memo::new(move |_| {
            let mut kinds = available(bench);
            if let Some(place) = kinds.iter().position(|kind| Some(*kind) == bench.large.get()) {
                kinds.swap(0, place);
            }
            kinds
        });
        Self { bench, order, is_alone: RwSignal::new(false) }
    }

    pub fn first_screen(self) -> AnyView {
        self.slots("first", 0..ON_FIRST_SCREEN)
    }

    pub fn rest(self) -> AnyView {
        self.slots("rest", ON_FIRST_SCREEN..Kind::EVERY.len())
    }

    /// Shown only in a frame too small for more than one chart.
    pub fn tabs(self) -> AnyView {
        let kinds = Memo::new(move |_| available(self.bench));
        let tab = move |kind: Kind| {
            let choose = button(kind.title(), "plain", move || self.bench.large.set(Some(kind)));
            choose.pressed(move || self.order.read().first() == Some(&kind)).view()
        };
        live(move || Some(group("tabs", kinds.get().into_iter().map(tab).collect())))
    }

    fn slots(self, name: &'static str, places: std::ops::Range<usize>) -> AnyView {
        let bench = self.bench;
        let class = move || {
            let stale = bench.pending.read().is_some() || bench.complaint.read().is_some() || bench.uploading.get();
            let flag = |on: bool, class| if on { class } else { "" };
            format!("charts {name} {} {}", flag(self.is_alone.get(), "alone"), flag(stale, "stale"))
        };
        let slot = |place: usize| {
            let kind = Memo::new(move |_| self.order.read().get(place).copied());
            live(move || kind.get().map(|kind| untrack(|| self.card(kind, place))))
        };
        view! { <div class=class>{places.map(slot).collect::<Vec<_>>()}</div> }.into_any()
    }

    fn card(self, kind: Kind, place: usize) -> AnyView {
        let (bench, is_large) = (self.bench, place == 0);
        let chart = Memo::new(move |_| bench.with_scene(|scene| scene.chart(kind)));
        let pointer = if kind == Kind::History || kind.is_slice() { RwSignal::new(None) } else { bench.pointer };
        let enlarge = move || {
            if is_large {
                return self.is_alone.set(!self.is_alone.get_untracked());
            }
            bench.large.set(Some(kind).filter(|kind| untrack(|| available(bench)).first() != Some(kind)));
            bench.reveal_stage();
            request_animation_frame(|| browser::focus_first(".large .enlarge"));
        };
        let switch = button(format!("Enlarge: {}", kind.title()), "icon enlarge", enlarge);
        let mut tools = vec![if is_large { switch.pressed(move || self.is_alone.get()) } else { switch }.view()];
        if is_large {
            tools.insert(0, unknowns(bench));
        }
        // A finger's tap reads the chart's values instead.
        let click = move |event: web_sys::MouseEvent| {
            let is_on_chart =
                event_target::<web_sys::Element>(&event).closest(".drawing").is_ok_and(|found| found.is_some());
            if !is_large && is_on_chart && !browser::matches("(pointer: coarse)") {
                enlarge();
            } else if let Some(along) = pointer.get_untracked().filter(|_| is_on_chart && kind.is_map()) {
                bench.slice.set((along * LAST_SLICE as f64).round() as usize);
            }
        };
        let heading = view! { <h2>{kind.title()}<small>{gloss(kind)}</small></h2> }.into_any();
        view! {
            <div class=if is_large { "card large" } else { "card small" } on:click=click>
                {plot::card(heading, kind.title().into(), chart, pointer, tools, place)}
            </div>
        }
        .into_any()
    }
}

fn gloss(kind: Kind) -> &'static str {
    match kind {
        Kind::Solution => "the network’s guess, and the truth",
        Kind::SignedError | Kind::ErrorMap => "network minus true solution",
        Kind::Phase => "the path, with time left out",
        Kind::Residual | Kind::ResidualMap => "how far the equation is off",
        Kind::Error => "their sizes, on a logarithmic scale",
        Kind::SolutionMap => "the guess; a line marks the slice",
        Kind::Slice => "the guess and the truth, along the line",
        Kind::ErrorSlice => "network minus true solution, along the line",
        _ => "the loss is the mean squared residual",
    }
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
