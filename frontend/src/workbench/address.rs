//! The address bar: it always holds a link to what is on screen, and opening one puts that back.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::field::USUAL_SLICE;
use pinnbound_shared::link::{Link, Target, View};
use pinnbound_shared::wire::Ending;
use pinnbound_shared::{headline, presets};
use wasm_bindgen::JsValue;

use super::bench::{Bench, DEFAULT_COUNT};
use super::edits::Cause;
use super::goal::{Goal, Moment};
use crate::browser::Timer;
use crate::record::Phase;
use crate::run::{Run, Source};
use crate::transport;
use crate::widgets::effect;

/// What the page opens with.
const EXAMPLE: &str = "first-order-cosine";
/// Browsers refuse a stream of new addresses, as from a dragged slider. After a burst, they are this many
/// milliseconds apart.
const SPACING: f64 = 450.0;
const BURST: f64 = 12.0;
/// A pinned run's own query follows this in the address.
const PIN: &str = "#pin?";

/// Opens the address, now and on going back or forward, and keeps it up to date.
pub fn follow(bench: Bench) {
    open(bench);
    let (timer, paid_until) = (Timer::new(), StoredValue::new(0.0_f64));
    window_event_listener(leptos::ev::popstate, move |_| {
        timer.cancel();
        bench.remember(Cause::Choice);
        bench.edits.settle(true);
        open(bench);
    });
    window_event_listener(leptos::ev::beforeunload, move |_| keep_draft(bench));
    let title = Memo::new(move |_| bench.with_opening(|opening| headline::title(&opening.experiment.problem)));
    effect(move || {
        if let Some(title) = title.get() {
            document().set_title(&format!("{title} · pinnbound"));
        }
    });
    let address = Memo::new(move |_| address(bench));
    effect(move || {
        let Some(address) = address.get() else { return timer.cancel() };
        let now = js_sys::Date::now();
        let wait = paid_until.get_value() - now;
        let write = move || {
            paid_until.update_value(|until| *until = until.max(now - BURST * SPACING) + SPACING);
            replace(&address);
        };
        if wait > 0.0 {
            timer.after(wait as u32, write);
        } else {
            timer.cancel();
            write();
        }
    });
}

/// Leaves what is on screen behind as an entry in the history.
pub fn new_entry(bench: Bench) {
    if let Some(address) = address(bench) {
        replace(&address);
    }
    let _ = window().history().and_then(|history| history.push_state(&JsValue::NULL, ""));
}

/// Keeps text that was typed but not yet run with this entry in the history, so that going back or reloading restores it.
pub fn keep_draft(bench: Bench) {
    let has_run = untrack(|| bench.with_opening(|opening| bench.holds(&opening.experiment.problem))) == Some(true);
    let draft = if has_run { JsValue::NULL } else { JsValue::from_str(&bench.text.get_untracked()) };
    let _ = window().history().and_then(|history| history.replace_state(&draft, ""));
}

fn replace(address: &str) {
    let _ = window().history().and_then(|history| history.replace_state_with_url(&history.state()?, "", Some(address)));
}

fn address(bench: Bench) -> Option<String> {
    let link = link(bench)?;
    Some(relative(bench, &link))
}

/// `link` and the pinned run as an address on this page.
pub fn relative(bench: Bench, link: &Link) -> String {
    let pinned = bench.pinned.get().and_then(|(run, moment)| {
        let mut view = View::default();
        point_at(&mut view, moment);
        let target = Some(target(&run.source)).filter(|target| *target != Target::None)?;
        Some(format!("{PIN}{}", Link { target, view }.short_query()))
    });
    format!("{}?{}{}", transport::home(), link.short_query(), pinned.unwrap_or_default()).trim_end_matches('?').into()
}

/// The same experiment with the whole workbench around it.
pub fn unembedded(bench: Bench) -> String {
    let Some(mut link) = link(bench) else { return transport::home() };
    (link.view.embed, link.view.hide, link.view.charts, link.view.show) = Default::default();
    relative(bench, &link)
}

/// The link to what is on screen. It has no target for a file that is not yet saved.
pub fn link(bench: Bench) -> Option<Link> {
    let run = bench.latest()?;
    let mut view = View::default();
    view.count = Some(bench.count.get()).filter(|&count| count != DEFAULT_COUNT);
    (view.charts, view.show, view.large) = (bench.charts.get(), bench.show.get(), bench.large.get());
    view.unknown = bench.unknown.get();
    view.slice = Some(bench.slice.get()).filter(|&slice| slice != USUAL_SLICE && bench.is_partial.get());
    view.hide = bench.hidden.get();
    view.embed = bench.embed.get();
    if let Some((_, key)) = bench.saved.get().filter(|(frame, _)| *frame == bench.shown.get()) {
        return Some(Link { target: Target::Saved(key), view });
    }
    let record = run.record.read();
    let at_the_end = bench.shown.get() + 1 == record.frames.len()
        && matches!(record.phase, Phase::Ended(Ending::Finished | Ending::Short { .. }));
    match (bench.goal.get(), record.frames.get(bench.shown.get()), &run.source) {
        (_, _, Source::Saved(_) | Source::Upload(_)) => {}
        (Goal::Reach(moment), ..) => point_at(&mut view, moment),
        (Goal::Rest, Some(frame), _) if !at_the_end => point_at(&mut view, Moment::of(frame)),
        _ => {}
    }
    Some(Link { target: target(&run.source), view })
}

pub fn point_at(view: &mut View, moment: Moment) {
    (view.epoch, view.round) = if moment.round > 0 { (None, Some(moment.round)) } else { (Some(moment.epoch), None) };
}

fn target(source: &Source) -> Target {
    match source {
        Source::Experiment(experiment) => Target::Experiment(experiment.clone()),
        Source::Saved(key) => Target::Saved(key.clone()),
        Source::Upload(_) => Target::None,
    }
}

fn source(link: &Link) -> Source {
    match link.target.clone() {
        Target::Experiment(experiment) => Source::Experiment(experiment),
        Target::Saved(key) => Source::Saved(key),
        Target::None => Source::Experiment(example().clone()),
    }
}

fn example() -> &'static Experiment {
    &presets::find(EXAMPLE).unwrap_or(&presets::all()[0]).experiment
}

fn moment(view: &View) -> Option<Moment> {
    let moment = Moment { round: view.round.unwrap_or(0), epoch: view.epoch.unwrap_or(0) };
    (view.epoch.is_some() || view.round.is_some()).then_some(moment)
}

fn open(bench: Bench) {
    let location = window().location();
    let (query, fragment) = (location.search().unwrap_or_default(), location.hash().unwrap_or_default());
    let pinned = fragment.strip_prefix(PIN).map(Link::parse).transpose();
    let (link, pinned) = match (Link::parse(&query), pinned) {
        (Ok(link), Ok(pinned)) => (link, pinned),
        (Err(refusal), _) | (_, Err(refusal)) => {
            bench.fill(example());
            bench.pending.set(None);
            bench.run.set(None);
            return bench.complain("Damaged link", refusal.message);
        }
    };
    bench.count.set(link.view.count.unwrap_or(DEFAULT_COUNT));
    bench.unknown.set(link.view.unknown);
    bench.slice.set(link.view.slice.unwrap_or(USUAL_SLICE));
    bench.embed.set(link.view.embed);
    bench.charts.set(link.view.charts.clone());
    bench.show.set(link.view.show.clone());
    bench.large.set(link.view.large);
    if bench.hidden.get_untracked() != link.view.hide {
        bench.hidden.set(link.view.hide.clone());
    }
    let last = Moment { round: u32::MAX, epoch: u32::MAX };
    bench.pinned.set(pinned.map(|pinned| (Run::start(source(&pinned)), moment(&pinned.view).unwrap_or(last))));
    let source = source(&link);
    bench.fill(if let Source::Experiment(experiment) = &source { experiment } else { example() });
    if let Some(draft) = window().history().and_then(|history| history.state()).ok().and_then(|state| state.as_string())
    {
        bench.text.set(draft);
    }
    // A text that picks its quantities speaks of the result, unless it shows the training's progress.
    let is_about_result = !link.view.show.is_empty() && !link.view.charts.contains(&Kind::History);
    let usual = if is_about_result { Goal::End } else { Goal::play() };
    bench.start(source, moment(&link.view).map_or(usual, Goal::Reach));
}
