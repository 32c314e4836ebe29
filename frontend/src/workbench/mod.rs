//! The workbench: a panel in which a problem is written, beside a stage on which its run is played.

mod address;
mod banner;
mod bench;
mod charts;
mod choices;
mod count;
mod editor;
mod edits;
mod export;
mod fields;
mod files;
mod goal;
mod launch;
mod playback;
mod settings;
mod settings_view;
mod share;
mod slice;
mod sliders;
mod verdict;
mod why;

use leptos::prelude::*;
use pinnbound_shared::link::Control;

use crate::browser;
use crate::widgets::{button, group, line, live};
use bench::Bench;
use charts::Charts;
use files::Files;

pub fn view() -> AnyView {
    let bench = Bench::new();
    let files = Files::new(bench);
    playback::drive(bench);
    address::follow(bench);
    edits::follow_keys(bench);
    let charts = Charts::new(bench);

    let folded = RwSignal::new(false);
    let in_panel = [Control::Examples, Control::Problem, Control::Family, Control::Settings, Control::Files];
    let bare = Memo::new(move |_| folded.get() || !in_panel.into_iter().any(|control| bench.shows(control)));
    // Without the panel beside it, the stage takes over the buttons and the sliders.
    let on_stage = Memo::new(move |_| bare.get() || bench.embed.get());
    let placed = move |stage: bool, control, part: fn(Bench) -> AnyView| {
        live(move || (on_stage.get() == stage && bench.shows(control)).then(|| untrack(|| part(bench))))
    };
    let unless_hidden =
        move |control, part: fn(Bench) -> AnyView| live(move || bench.shows(control).then(|| untrack(|| part(bench))));

    let panel = vec![
        unless_hidden(Control::Family, choices::families),
        live(move || (!bench.is_partial.get()).then(|| untrack(|| unless_hidden(Control::Family, choices::forcings)))),
        placed(false, Control::Subintervals, count::view),
        placed(false, Control::Parameters, sliders::view),
        unless_hidden(Control::Problem, editor::editor),
        group(
            "lists",
            vec![
                unless_hidden(Control::Examples, editor::examples),
                live(move || {
                    bench.shows(Control::Train).then(|| placed(false, Control::Settings, settings_view::method))
                }),
            ],
        ),
        placed(false, Control::Train, actions),
        group(
            "folds",
            vec![
                unless_hidden(Control::Family, fields::view),
                unless_hidden(Control::Settings, settings_view::view),
                live(move || bench.shows(Control::Files).then(|| untrack(|| files.view()))),
            ],
        ),
    ];
    let edit = move || {
        folded.set(false);
        request_animation_frame(|| browser::focus(editor::ID));
    };
    let marquee = vec![
        editor::headline(bench),
        live(move || bench.shows(Control::Problem).then(|| button("Edit", "icon edit", edit).view())),
        placed(true, Control::Train, actions),
        live(move || bench.embed.get().then(|| way_back(bench))),
    ];
    let screen = vec![
        group("marquee", marquee),
        verdict::lead(bench),
        verdict::view(bench),
        verdict::pinned(bench),
        group(
            "sliders",
            vec![placed(true, Control::Subintervals, count::view), placed(true, Control::Parameters, sliders::view)],
        ),
        group(
            "controls",
            vec![
                unless_hidden(Control::Playback, playback::view),
                live(move || bench.shows(Control::Tools).then(|| untrack(|| tools(bench, folded)))),
            ],
        ),
        charts.tabs(),
        charts.first_screen(),
        slice::view(bench),
    ];
    let class = move || {
        let flag = |on: bool, class| if on { class } else { "" };
        format!("workbench {} {}", flag(bare.get(), "bare"), flag(files.hovering.get(), "dropping"))
    };
    view! {
        <main class=class aria-label="Workbench">
            <h1 class="unseen">"Workbench"</h1>
            <div class="panel">{panel}</div>
            <div class="stage" id=bench::STAGE>{group("screen", screen)}{charts.rest()}</div>
            {unless_hidden(Control::Why, why::view)}
            <div class="notice" aria-live="polite">{line("", Box::new(move || bench.notice.get()))}</div>
        </main>
    }
    .into_any()
}

fn way_back(bench: Bench) -> AnyView {
    view! { <a class="way-back" target="_blank" href=move || address::unembedded(bench)>"Open in pinnbound"</a> }
        .into_any()
}

fn actions(bench: Bench) -> AnyView {
    let working = Memo::new(move |_| bench.latest().is_some_and(|run| !run.record.read().is_over()));
    let buttons = [
        button("Train", "primary", move || bench.train()),
        button("Refine", "", move || bench.refine()),
        button("Stop", "", move || bench.stop()).enabled(move || working.get()),
    ];
    let note = Memo::new(move |_| settings::standing(&bench.settings.read()));
    let note = live(move || note.get().map(|note| view! { <p class="standing">{note}</p> }.into_any()));
    group("actions", buttons.map(|button| button.view()).into_iter().chain([note]).collect())
}

fn tools(bench: Bench, folded: RwSignal<bool>) -> AnyView {
    let ready = Memo::new(move |_| bench.run.read().is_some());
    let (sharing, exporting) = (RwSignal::new(false), RwSignal::new(false));
    let open = move |dialog: RwSignal<bool>| {
        bench.pause();
        dialog.set(true);
    };
    let buttons = [
        button("Pin", "plain with-icon pin", move || bench.pin()),
        button("Save", "plain with-icon save", move || bench.save(move || sharing.set(true))),
        // Pausing here would make every shared link point at an epoch.
        button("Share", "plain with-icon share", move || sharing.set(true)),
        button("Export", "plain with-icon export", move || open(exporting)),
    ];
    let fold = button("Hide the panel", "icon sidebar", move || folded.set(!folded.get_untracked()));
    let mut parts = Vec::from(buttons.map(|button| button.enabled(move || ready.get()).view()));
    parts.push(fold.pressed(move || folded.get()).view());
    parts.extend([share::dialog(bench, sharing), export::dialog(bench, exporting)]);
    group("tools", parts)
}
