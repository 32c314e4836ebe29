//! The sentence that says what the page is, the verdict with its numbers, and the line about a pinned run.

use leptos::prelude::*;
use pinnbound_language::controls;
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::headline::{self, Figure};
use pinnbound_shared::link::{Control, Quantity};
use pinnbound_shared::verdict;

use super::banner::{NextStep, banner, before_frames};
use super::bench::Bench;
use super::edits::Cause;
use super::goal::Goal;
use super::why;
use crate::run::Source;
use crate::widgets::{button, group, line, live};

pub fn lead(bench: Bench) -> AnyView {
    let text = Memo::new(move |_| {
        let is_brought = bench.run.get().is_some_and(|run| !matches!(run.source, Source::Experiment(_)));
        let has_band = bench.draws(Quantity::Bound) || bench.draws(Quantity::Sharp);
        let claim = bench.with_frame(|frame| match frame.verdict.outcome {
            _ if !has_band => None,
            Outcome::Proven if bench.with_opening(|opening| verdict::is_local(&opening.analysis)) == Some(true) => {
                Some("The solution near this guess is proven to lie in the band.")
            }
            Outcome::Proven => Some("The true solution is proven to lie in the band."),
            Outcome::Partial { .. } => Some("Where there is a band, the true solution is proven to lie in it."),
            Outcome::Sampled => Some("This band is only sampled, and may miss the true solution."),
            Outcome::NotProven { .. } => Some("Here no band around it could be proven."),
        });
        let is_coming = bench.run.get().is_some_and(|run| !run.record.read().is_over());
        let claim = claim.unwrap_or(is_coming.then_some("The true solution is proven to lie in the band."));
        (if is_brought { "has learned" } else { "is learning" }, claim.unwrap_or_default())
    });
    view! {
        <p class="purpose">"A neural network "{move || text.get().0}" this differential equation. "<b>{move || text.get().1}</b></p>
    }
    .into_any()
}

pub fn view(bench: Bench) -> AnyView {
    let banner = Memo::new(move |_| banner(bench));
    let next = Memo::new(move |_| banner.read().next.filter(|_| bench.shows(Control::Train)));
    let has_figures = Memo::new(move |_| !banner.read().figures.is_empty());
    let figures = move || Some(banner.read().figures.iter().map(figure).collect::<Vec<_>>().into_any());
    view! {
        <div class=move || format!("verdict {}", banner.read().tone)>
            <div class="badge" aria-hidden="true">
                <b>{move || banner.read().badge.clone()}</b>
                <small>{move || banner.read().detail.clone()}</small>
            </div>
            // A screen reader waits for the playing to end, instead of reading out every frame.
            <div role="status" aria-busy=move || (bench.goal.get() != Goal::Rest && banner.read().tone != "failed").to_string()>
                <div class=move || format!("proof {}", banner.read().proof)>
                    {line("sentence", Box::new(move || banner.read().sentence.clone()))}
                </div>
                <dl class="figures">{live(figures)}</dl>
                {line("advice", Box::new(move || banner.read().advice.clone()))}
            </div>
            <div class="next">
                {live(move || next.get().map(|step| offer(bench, step)))}
                {live(move || (has_figures.get() && bench.shows(Control::Why)).then(why::link))}
            </div>
        </div>
    }
    .into_any()
}

fn figure(Figure { quantity, label, text, gloss, .. }: &Figure) -> AnyView {
    view! {
        <div data-of=quantity.to_string()><dt>{label.clone()}</dt><dd><b>{text.clone()}</b>" "<small>{gloss.clone()}</small></dd></div>
    }
    .into_any()
}

fn offer(bench: Bench, step: NextStep) -> AnyView {
    let remove_exact = move || {
        if let Ok(problem) = bench.parsed.get_untracked() {
            bench.edit(controls::without_solution(&bench.text.get_untracked(), problem), Cause::Choice);
        }
    };
    match step {
        NextStep::SkipToEnd => button("Skip to the end", "", move || bench.goal.set(Goal::End)),
        NextStep::AutomaticMethod => button("Try a stronger method", "", move || bench.train_automatically()),
        NextStep::Refine => button(format!("Refine to {} digits", bench.digits()), "", move || bench.refine()),
        NextStep::RemoveExact => button("Remove the exact line", "", remove_exact),
    }
    .view()
}

/// What the grey curves are, and a way to be rid of them.
pub fn pinned(bench: Bench) -> AnyView {
    let describe = move || {
        let (run, moment) = bench.pinned.get()?;
        let record = run.record.read();
        let (Some(opening), Some(index)) = (&record.opening, moment.find(&record.frames)) else {
            return Some(format!("Pinned run: {}", before_frames(&record).sentence));
        };
        let frame = &record.frames[index];
        let changes = bench.with_opening(|shown| super::settings::changes(&opening.experiment, &shown.experiment));
        let changes = changes.filter(|changes| !changes.is_empty()).map(|changes| format!(", with {changes}"));
        let sentence = verdict::sentence(&opening.analysis, frame);
        let chosen = record.scene(index, bench.count.get()).and_then(|scene| scene.chosen);
        let bound = headline::figure(Quantity::Bound, &opening.analysis, frame, chosen);
        let bound =
            bound.filter(|bound| bound.value.is_some()).map(|bound| format!(" {}: {}.", bound.label, bound.statement));
        let (moment, changes, bound) = (record.moment(index), changes.unwrap_or_default(), bound.unwrap_or_default());
        Some(format!("Pinned at {moment}{changes}. {sentence}{bound}"))
    };
    let present = Memo::new(move |_| bench.pinned.read().is_some());
    live(move || {
        let unpin = button("Unpin", "icon close", move || bench.pinned.set(None));
        present
            .get()
            .then(|| group("pinned", vec![line("", Box::new(move || describe().unwrap_or_default())), unpin.view()]))
    })
}
