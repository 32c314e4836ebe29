//! The problem as text: picked from the examples or typed, typeset back, with mistakes marked in place.

use leptos::prelude::*;
use pinnbound_shared::refusal::{Fix, Refusal, Span};
use pinnbound_shared::{language, presets};

use super::address;
use super::bench::Bench;
use super::edits::Cause;
use super::goal::Goal;
use crate::browser;
use crate::gallery;
use crate::run::Source;
use crate::widgets::{button, choice, group, live, options, quoted};

pub const ID: &str = "problem";

pub fn examples(bench: Bench) -> AnyView {
    let groups = gallery::groups().map(|members| {
        let pairs = members.iter().map(|preset| (preset.name.to_string(), preset.title.to_string())).collect();
        view! { <optgroup label=members[0].group.to_string()>{options(pairs)}</optgroup> }
    });
    let list = view! { <option value="" disabled>"Your own"</option>{groups.collect_view()} }.into_any();
    let current = move || {
        let preset = presets::behind(&bench.text.read());
        preset.map(|preset| preset.name.to_string()).unwrap_or_default()
    };
    let pick = move |name: String| {
        if let Some(preset) = presets::find(&name) {
            address::keep_draft(bench);
            bench.remember(Cause::Choice);
            bench.fill(&preset.experiment);
            bench.launch(Source::Experiment(preset.experiment.clone()), Goal::play());
            bench.reveal_stage();
        }
    };
    choice("Example", list, Box::new(current), Box::new(pick))
}

pub fn editor(bench: Bench) -> AnyView {
    let mistake = Memo::new(move |_| bench.parsed.read().as_ref().err().cloned().or_else(|| bench.refusal()));
    let marked = move || {
        let span = mistake.read().as_ref().map(|mistake| mistake.span).unwrap_or_default();
        let [before, wrong, after] = split(&bench.text.read(), span);
        // A last empty line takes up room only with something after it.
        Some(view! { {before}<mark>{wrong}</mark>{after + "\n"} }.into_any())
    };
    let preview = move || {
        // While the text stays valid, `mistake` takes in the new reading without changing, which would not run this again.
        bench.text.track();
        Some(match (mistake.get(), &*bench.parsed.read()) {
            (None, Ok(problem)) => {
                view! { <div class="maths" inner_html=pinnbound_language::breakable_mathml(problem)></div> }.into_any()
            }
            (mistake, _) => explanation(bench, mistake?),
        })
    };
    let press = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Enter" && (event.ctrl_key() || event.meta_key()) {
            event.prevent_default();
            bench.train();
        }
    };
    view! {
        <div class="field writing">
            <div class="heading">
                <span class="label"><label for=ID>"Problem"</label><small>"or type your own"</small></span>
                {button("Undo", "icon undo", move || bench.undo()).enabled(move || !bench.edits.past.read().is_empty()).view()}
                {button("Redo", "icon redo", move || bench.redo()).enabled(move || !bench.edits.future.read().is_empty()).view()}
            </div>
            <div class="editor">
                <div>
                    <pre aria-hidden="true">{live(marked)}</pre>
                    <textarea
                        id=ID
                        spellcheck="false"
                        autocapitalize="off"
                        autocomplete="off"
                        placeholder="u' + 3u = cos(t)\nu(0) = 1\nt in [0, 3]"
                        aria-describedby="understood"
                        aria-invalid=move || mistake.read().is_some().to_string()
                        prop:value=move || bench.text.get()
                        on:input=move |event| bench.edit(event_target_value(&event), Cause::Typing)
                        on:keydown=press
                    ></textarea>
                </div>
            </div>
        </div>
        <div id="understood" class="typeset" tabindex="0" role="group" aria-label="As it was understood">{live(preview)}</div>
    }
    .into_any()
}

/// The equations of the run on the stage, for when the editor is out of sight.
pub fn headline(bench: Bench) -> AnyView {
    let problem =
        Memo::new(move |_| bench.with_opening(|opening| opening.analysis.problem.clone()).unwrap_or_default());
    let maths = move || {
        pinnbound_language::parse_any(&problem.read())
            .map(|problem| language::mathml_line(&problem))
            .unwrap_or_default()
    };
    view! { <div class="maths" tabindex="0" role="group" aria-label="The equation" inner_html=maths></div> }.into_any()
}

fn explanation(bench: Bench, mistake: Refusal) -> AnyView {
    let offer = |fix: Fix| {
        let label = quoted(&fix.label);
        let apply = move || {
            bench.edit(fix.apply(&bench.text.get_untracked()), Cause::Choice);
            browser::focus(ID);
        };
        button(label, "", apply).view()
    };
    let fixes = group("row", mistake.fixes.into_iter().map(offer).collect());
    view! { <p class="mistake" role="alert">{quoted(&mistake.message)}</p>{fixes} }.into_any()
}

/// The text before a span, in it, and after it.
fn split(text: &str, Span(start, end): Span) -> [String; 3] {
    let mut characters = text.chars();
    [start, end.saturating_sub(start), usize::MAX].map(|count| characters.by_ref().take(count).collect())
}
