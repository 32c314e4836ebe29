//! The verdict, and the states that stand in its place: starting, waiting, refused and reconnecting.

use leptos::prelude::*;
use pinnbound_shared::experiment::{Optimizer, Settings};
use pinnbound_shared::frame::{Bound, Frame, Outcome};
use pinnbound_shared::link::Control;
use pinnbound_shared::verdict;
use pinnbound_shared::wire::Ending;

use super::bench::Bench;
use super::goal::Goal;
use crate::run::{Phase, Record, Source};
use crate::widgets::{button, group, line, live, quoted};

const OFFLINE: &str = "The connection was lost. Reconnecting…";

#[derive(Clone, PartialEq)]
struct Banner {
    /// The class that colours it.
    tone: &'static str,
    badge: String,
    sentence: String,
    advice: String,
    offers_refining: bool,
}

impl Banner {
    fn new(tone: &'static str, badge: &str, sentence: impl Into<String>) -> Self {
        Self { tone, badge: badge.into(), sentence: sentence.into(), advice: String::new(), offers_refining: false }
    }
}

pub fn view(bench: Bench, refine_is_near: Memo<bool>) -> AnyView {
    let banner = Memo::new(move |_| banner(bench));
    let offered =
        Memo::new(move |_| banner.read().offers_refining && !refine_is_near.get() && bench.shows(Control::Train));
    let offer = move || button(format!("Refine to {} digits", bench.digits()), "", move || bench.refine()).view();
    view! {
        <div class=move || format!("verdict {}", banner.read().tone)>
            <div class="badge" aria-hidden="true">{move || banner.read().badge.clone()}</div>
            // A screen reader waits for the playing to end, instead of reading out every frame.
            <div role="status" aria-busy=move || (bench.goal.get() != Goal::Rest && banner.read().tone != "failed").to_string()>
                {line("sentence", Box::new(move || banner.read().sentence.clone()))}
                // It is cut to a fixed height, so that the charts stay put, and opens when it has the focus.
                <p class="advice" tabindex="0" prop:textContent=move || quoted(&banner.read().advice)></p>
            </div>
            {live(move || offered.get().then(offer))}
        </div>
    }
    .into_any()
}

fn banner(bench: Bench) -> Banner {
    if let Some(complaint) = bench.complaint.get() {
        return Banner::new("failed", complaint.title, complaint.message);
    }
    if bench.uploading.get() {
        return Banner::new("busy", "Checking", "Sending the file, and proving its bound…");
    }
    let Some(run) = bench.latest() else { return Banner::new("", "Ready", "Pick an example, or type an equation.") };
    let (record, shown) = (run.record.read(), bench.shown.get());
    let (Some(opening), Some(frame)) = (&record.opening, record.frames.get(shown)) else {
        return before_frames(&record);
    };

    let verdict = &frame.verdict;
    let is_exact_wrong = verdict.exceeded_at.is_some() && verdict.largest_error.is_none();
    let (tone, badge) = match (&verdict.outcome, verdict::digits(verdict)) {
        _ if is_exact_wrong => ("failed", "Wrong exact line".into()),
        _ if verdict.exceeded_at.is_some() => ("failed", "Exceeded".into()),
        (Outcome::Proven, Some(digits @ 3..)) => ("proven", format!("{digits} digits proven")),
        (Outcome::Proven, _) => ("proven", "Proven".into()),
        (Outcome::Partial { .. }, _) => ("partial", "Partly proven".into()),
        (Outcome::NotProven { .. }, _) => ("failed", "Not proven".into()),
        (Outcome::Sampled, _) => ("sampled", "Sampled".into()),
    };
    let mut banner = Banner::new(tone, &badge, verdict::sentence(&opening.analysis, frame));
    let (is_last, trained) = (shown + 1 == record.frames.len(), matches!(run.source, Source::Experiment(_)));
    let mut notes = Vec::new();
    match &record.phase {
        _ if record.offline => notes.push(OFFLINE.into()),
        Phase::Waiting(ahead) if is_last => notes.push(waiting(*ahead)),
        Phase::Ended(Ending::Stopped) if is_last => notes.push(format!("Stopped at {}.", record.moment(shown))),
        Phase::Ended(Ending::Short { reason }) if is_last => notes.push(reason.clone()),
        Phase::Refused(refusal) => notes.push(refusal.message.clone()),
        _ => {}
    }
    if !is_last && record.training(shown).is_some_and(|training| training.window.is_some()) {
        notes.push("The network learns inside the training window, which grows from the initial values.".into());
    }
    // More training is no remedy for an exact solution that does not fit the problem.
    let advice = verdict.advice.clone().filter(|_| verdict.exceeded_at.is_none() || !trained);
    if is_exact_wrong {
        notes.push("If you changed the problem, correct or remove its “exact” line.".into());
    }
    notes.extend(advice.clone().filter(|advice| !notes.iter().any(|note| note.contains(advice))));
    if !trained {
        notes.push(format!("Checked afresh from the weights: {}.", opening.network.trim_end_matches('.')));
    }
    notes.extend(record.scene(shown, bench.count.get()).and_then(|scene| plain_bound(scene.chosen?, frame)));
    if opening.experiment.problem != *bench.text.read() && bench.goal.get() == Goal::Rest {
        notes = vec!["This is the verdict on the last run: the text has been edited since.".into()];
    }
    banner.advice = notes.join(" ");
    let Settings { optimizer, epochs, digits, .. } = opening.experiment.settings;
    let refines_itself = digits.is_some() || optimizer == Optimizer::Auto && epochs > 0;
    banner.offers_refining = trained && is_last && advice.is_some() && !refines_itself;
    banner
}

/// What the chosen subintervals give, where the verdict's own bound is a tighter one.
fn plain_bound(bound: &Bound, Frame { verdict, sharp, .. }: &Frame) -> Option<String> {
    let reach = |upper: &[f64]| upper.iter().filter(|value| value.is_finite()).count();
    if sharp.as_ref().is_some_and(|sharp| reach(&sharp.upper) > reach(&bound.upper)) {
        return Some("The bound from the residual’s size ends sooner; only the sharp bound reaches this far.".into());
    }
    let peak = bound.peak()?;
    let whole = matches!(verdict.outcome, Outcome::Proven | Outcome::Sampled) && verdict.exceeded_at.is_none();
    let (count, plural) = (bound.count, if bound.count == 1 { "" } else { "s" });
    (whole && peak > verdict.largest_bound?).then(|| {
        let peak = verdict::number(peak, verdict::Rounding::Up);
        let kind = if verdict.outcome == Outcome::Sampled { "sampled " } else { "" };
        format!("From the residual’s size alone, on {count} subinterval{plural}, the {kind}bound is {peak}.")
    })
}

fn before_frames(record: &Record) -> Banner {
    match &record.phase {
        Phase::Refused(refusal) => Banner::new("failed", "Refused", &refusal.message),
        Phase::Ended(Ending::Short { reason }) => Banner::new("failed", "Failed", reason),
        Phase::Ended(_) => Banner::new("", "Stopped", "Stopped before the first frame."),
        _ if record.offline => Banner::new("busy", "Offline", "The server cannot be reached. Trying again…"),
        Phase::Waiting(ahead) => Banner::new("busy", "Waiting", waiting(*ahead)),
        Phase::Connecting | Phase::Working => Banner::new("busy", "Starting", "Starting…"),
    }
}

fn waiting(ahead: usize) -> String {
    match ahead {
        0 => "Waiting for the server: this run is next.".into(),
        1 => "Waiting for the server: 1 run is ahead of this one.".into(),
        _ => format!("Waiting for the server: {ahead} runs are ahead of this one."),
    }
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
        Some(format!("Pinned at {}{}. {sentence}", record.moment(index), changes.unwrap_or_default()))
    };
    let present = Memo::new(move |_| bench.pinned.read().is_some());
    live(move || {
        let unpin = button("Unpin", "icon close", move || bench.pinned.set(None));
        present
            .get()
            .then(|| group("pinned", vec![line("", Box::new(move || describe().unwrap_or_default())), unpin.view()]))
    })
}
