//! Which frame is shown: playing at a pace that a class can follow, seeking, and the controls for both.

use leptos::prelude::*;
use pinnbound_shared::experiment::{Activation, Optimizer, Settings};

use super::bench::Bench;
use super::edits::Cause;
use super::goal::{Goal, Moment, reduced_motion};
use crate::browser::Timer;
use crate::record::Record;
use crate::run::Source;
use crate::widgets::{button, choice, effect, options};

/// Milliseconds for each frame at normal speed. Gauss-Newton has more frames than Adam. Rounds of refining are few,
/// and each changes much.
const STEP_PACE: f64 = 100.0;
const EPOCH_PACE: f64 = 150.0;
const ROUND_PACE: f64 = 550.0;

pub fn drive(bench: Bench) {
    let timer = Timer::new();
    // The frame that has been shown for long enough, and the one that is being timed.
    let (seen, timed) = (RwSignal::new(None), StoredValue::new(None));
    effect(move || {
        take_stage(bench);
        let has_nothing_to_play = bench.pending.get().is_some_and(|run| run.record.read().is_over());
        if has_nothing_to_play && bench.goal.get() != Goal::Rest {
            bench.pause();
        }
        let (Some(run), count) = (bench.run.get(), bench.count.get()) else { return };
        let (goal, shown, seen_frame) = (bench.goal.get(), bench.shown.get(), seen.get());
        if bench.pending.read().is_some() {
            return timed.set_value(None);
        }
        let (next, goal_then, pace) = run.record.with(|record| {
            let ready = seen_frame == Some(shown) && record.knows(shown + 1, count);
            let (next, goal) = step(record, goal, shown, ready);
            (next, goal, pace(record, next))
        });
        if next != shown {
            bench.shown.set(next);
        }
        if goal_then != goal {
            bench.goal.set(goal_then);
        }
        if goal_then == Goal::Play && timed.get_value() != Some(next) {
            timed.set_value(Some(next));
            timer.after((pace / bench.speed.get_untracked()) as u32, move || seen.set(Some(next)));
        }
        if matches!(goal_then, Goal::Rest | Goal::Play) {
            run.fetch_bound(next, count);
        }
        if goal_then == Goal::Play {
            run.fetch_bound(next + 1, count);
        }
        if let Some((pinned, moment)) = bench.pinned.get()
            && let Some(index) = pinned.record.with(|record| moment.find(&record.frames))
        {
            pinned.fetch_bound(index, count);
        }
    });
}

fn pace(record: &Record, index: usize) -> f64 {
    match record.training(index) {
        _ if record.frames[index].round > 0 => ROUND_PACE,
        Some(_) => STEP_PACE,
        None => EPOCH_PACE,
    }
}

/// Puts the pending run on the stage once it has a frame.
fn take_stage(bench: Bench) {
    let Some(run) = bench.pending.get().filter(|run| !run.record.read().frames.is_empty()) else { return };
    let record = run.record.read();
    if let (Source::Saved(_) | Source::Upload(_), Some(opening)) = (&run.source, &record.opening) {
        let mut experiment = opening.experiment.clone();
        // The form trains, which an imported network's settings do not.
        let settings = &mut experiment.settings;
        if settings.epochs == 0 && settings.digits.is_none() {
            (settings.optimizer, settings.epochs) = (Optimizer::Auto, Settings::default().epochs);
        }
        if settings.activation == Activation::Relu {
            settings.activation = Activation::Tanh;
        }
        // Weights are certified against the box, which may have been typed in since.
        if bench.edits.is_certifying.get_value() {
            experiment.problem = bench.text.get_untracked();
        } else if !untrack(|| bench.holds(&experiment.problem)) && bench.run.read_untracked().is_some() {
            bench.remember(Cause::Choice);
        }
        bench.fill(&experiment);
    }
    let unknowns = record.frames[0].solution.len();
    bench.unknown.update(|unknown| *unknown = unknown.filter(|&index| index < unknowns && unknowns > 1));
    bench.shown.set(0);
    bench.run.set(Some(run.clone()));
    bench.pending.set(None);
}

/// The frame to show next, and what to do from there.
fn step(record: &Record, goal: Goal, shown: usize, ready: bool) -> (usize, Goal) {
    let (frames, over) = (&record.frames, record.is_over());
    let last = frames.len() - 1;
    let newest = match over {
        true => (last, Goal::Rest),
        false if reduced_motion() => (shown, goal),
        false => (last, goal),
    };
    match goal {
        Goal::Play if shown < last => (shown + usize::from(ready), goal),
        Goal::Play if over => (last, Goal::Rest),
        Goal::Rest | Goal::Play => (shown.min(last), goal),
        Goal::End => newest,
        Goal::Reach(moment) if Moment::of(&frames[last]) >= moment => (moment.find(frames).unwrap_or(last), Goal::Rest),
        Goal::Refining if frames[last].round > 0 => {
            (frames.iter().rposition(|frame| frame.round == 0).unwrap_or(0), Goal::play())
        }
        Goal::Reach(_) | Goal::Refining => newest,
    }
}

pub fn view(bench: Bench) -> AnyView {
    let last = Memo::new(move |_| bench.run.get().map_or(0, |run| run.record.read().frames.len() - 1));
    let playing = move || bench.goal.get() != Goal::Rest;
    let show = move |index: usize| {
        bench.pause();
        bench.shown.set(index.min(last.get_untracked()));
    };
    let toggle = move || {
        if untrack(playing) {
            return bench.pause();
        }
        let over = bench.run.get_untracked().is_some_and(|run| run.record.read_untracked().is_over());
        if over && bench.shown.get_untracked() == last.get_untracked() {
            bench.shown.set(0);
        }
        bench.goal.set(Goal::Play);
    };
    let either = move |during: &str, at_rest: &str| if playing() { during } else { at_rest }.to_owned();
    let play = button("", "", toggle)
        .changing(Box::new(move || either("Pause", "Play")), Box::new(move || either("icon pause", "icon play")));
    let back = button("Step back", "icon back", move || show(bench.shown.get_untracked().saturating_sub(1)));
    let forward = button("Step forward", "icon forward", move || show(bench.shown.get_untracked() + 1));
    let speeds = [("0.25", "¼×"), ("0.5", "½×"), ("1", "1×"), ("2", "2×"), ("4", "4×")];
    let speed = choice(
        "Speed",
        options(speeds.map(|(value, name)| (value.into(), name.into())).into()),
        Box::new(move || bench.speed.get().to_string()),
        Box::new(move |speed| bench.speed.set(speed.parse().unwrap_or(1.0))),
    );
    let moment = move || bench.moment();
    let gloss = move || match bench.moment().split(' ').next() {
        Some("epoch") => "passes of learning",
        Some("step") => "least-squares fits",
        Some("round") => "of fitting in pieces",
        _ => "",
    };
    let is_still = move || bench.run.get().is_some_and(|run| !matches!(run.source, Source::Experiment(_)));
    let timeline = NodeRef::<leptos::html::Input>::new();
    // The value is set after the maximum, or the browser would cut it short.
    effect(move || {
        if let Some(timeline) = timeline.get() {
            timeline.set_max(&last.get().to_string());
            timeline.set_value(&bench.shown.get().to_string());
        }
    });
    view! {
        <div class="transport" class:still=is_still>
            {[back, play, forward].map(|button| button.view()).into_iter().collect_view()}
            <div class="slider" style=move || format!("--at:{}", bench.shown.get() as f64 / last.get().max(1) as f64)>
                <input
                    type="range"
                    node_ref=timeline
                    aria-label="Timeline"
                    aria-valuetext=moment
                    on:input=move |event| show(event_target_value(&event).parse().unwrap_or(0))
                />
            </div>
            <span class="clock"><span class="moment">{moment}</span><small>{gloss}</small></span>
            {speed}
        </div>
    }
    .into_any()
}
