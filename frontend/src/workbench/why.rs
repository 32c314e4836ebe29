//! "Why this bound": the derivation with this equation's own numbers, and where the bound at one time comes from.

use leptos::prelude::*;
use pinnbound_shared::frame::{Analysis, Outcome, Shares};
use pinnbound_shared::link::Quantity;
use pinnbound_shared::verdict::{Rounding, number, other_interval, place};
use pinnbound_shared::wire::{Reply, Request};
use pinnbound_shared::{headline, mathml};

use super::bench::Bench;
use super::goal::Goal;
use crate::observe::observe;
use crate::run::RUN;
use crate::widgets::{group, line, live};
use crate::{browser, plot};

pub fn link() -> AnyView {
    // The address's fragment is taken by the pinned run.
    let go = |event: web_sys::MouseEvent| {
        event.prevent_default();
        browser::element::<web_sys::Element>("why").inspect(|heading| heading.scroll_into_view());
        browser::focus("why");
    };
    view! { <a href="#why" on:click=go>"Why this bound"</a> }.into_any()
}

pub fn view(bench: Bench) -> AnyView {
    let analysis = Memo::new(move |_| bench.with_opening(|opening| opening.analysis.clone()));
    // A bound in two variables is not a sum over subintervals.
    let has_shares = Memo::new(move |_| analysis.read().as_ref().and_then(other_interval).is_none());
    view! {
        <section class="why" aria-labelledby="why">
            <h2 id="why" tabindex="-1">"Why this bound"</h2>
            {group("stack", vec![live(move || analysis.read().as_ref().map(|analysis| group("stack", derivation(analysis)))), numbers(bench)])}
            {live(move || has_shares.get().then(|| untrack(|| shares(bench, analysis))))}
        </section>
    }
    .into_any()
}

fn derivation(analysis: &Analysis) -> Vec<AnyView> {
    let steps = analysis.derivation.iter().map(|step| {
        view! { <li><p>{step.text.clone()}</p><p class="formula" tabindex="0" inner_html=mathml::typeset(&step.formula)></p></li> }
    });
    vec![view! { <p class="lead">{analysis.summary.clone()}</p><ol>{steps.collect_view()}</ol> }.into_any()]
}

/// The derivation's quantities for the network on screen. They are set only while the run is at rest.
fn numbers(bench: Bench) -> AnyView {
    let formula = Memo::new(move |last: Option<&(String, String)>| {
        if bench.goal.get() != Goal::Rest
            && let Some(last) = last
        {
            return last.clone();
        }
        let formula = bench.with_scene(|scene| {
            let shown = |quantity| {
                bench.with_opening(|opening| {
                    bench.with_frame(|frame| headline::figure(quantity, &opening.analysis, frame, scene.chosen))
                })
            };
            let count = scene.chosen.map_or(0, |bound| bound.count);
            let distance = if scene.field().is_some() { "network − y" } else { "d" };
            let parts = [
                (Quantity::Residual, "|r| ≤ ε =".to_owned()),
                (Quantity::Bound, format!("n = {count} ⇒ |e| ≤")),
                (Quantity::Sharp, format!("|e| ≤ |{distance}| + δ ≤")),
            ];
            let part = |(quantity, left): (Quantity, String)| {
                let figure = shown(quantity)???;
                figure.value.map(|_| format!("{left} {}", figure.statement))
            };
            parts.into_iter().filter_map(part).collect::<Vec<_>>().join(",  ")
        });
        let is_sampled = bench.with_frame(|frame| frame.verdict.outcome == Outcome::Sampled) == Some(true);
        let kind = if is_sampled { ", from samples alone" } else { "" };
        (
            format!("For the network on screen, at {}{kind}:", bench.moment()),
            mathml::typeset(&formula.unwrap_or_default()),
        )
    });
    view! { <div class="numbers-now"><p>{move || formula.get().0}</p><p class="formula" tabindex="0" inner_html=move || formula.get().1></p></div> }.into_any()
}

/// The shares at the time last pointed at, in any chart. They are asked for only while the run is at rest and they are in
/// view, as they take the server fifty times as long as the slider's bound.
fn shares(bench: Bench, analysis: Memo<Option<Analysis>>) -> AnyView {
    let along = Memo::new(move |last: Option<&f64>| bench.pointer.get().or(last.copied()).unwrap_or(0.75));
    let node = NodeRef::new();
    let (_, is_in_view) = observe(node);
    let wanted = Memo::new(move |_| {
        let [start, end] = analysis.read().as_ref().filter(|own| other_interval(own).is_none())?.interval;
        let t = (start + along.get() * (end - start)).min(end);
        let at_rest = bench.goal.get() == Goal::Rest && bench.pending.read().is_none();
        (at_rest && is_in_view.get()).then(|| (bench.shown.get(), bench.count.get(), t))
    });
    let answer = RwSignal::new(None::<Result<Shares, String>>);
    let (asked, busy) = (StoredValue::new(None), RwSignal::new(false));
    Effect::new(move |last_run: Option<Option<usize>>| {
        let run = bench.run.get()?;
        let identity = std::rc::Rc::as_ptr(&run) as usize;
        // A run that has left the stage takes its unanswered question with it.
        let renewed = last_run != Some(Some(identity));
        let (wanted, waiting) = (wanted.get(), busy.get() && !renewed);
        if wanted.is_none() || renewed {
            asked.set_value(None);
            answer.set(None);
        }
        if let Some((frame, count, t)) = wanted.filter(|_| !waiting && asked.get_value() != wanted) {
            asked.set_value(wanted);
            busy.set(true);
            let spacing = run.record.read_untracked().spacing();
            let keep = move |reply| {
                busy.try_set(false);
                match reply {
                    _ if asked.try_get_value() == Some(None) => None,
                    Ok((Reply::Shares { shares, .. }, _)) => answer.try_set(Some(Ok(shares))),
                    Ok(_) => None,
                    Err(message) => answer.try_set(Some(Err(message))),
                };
            };
            run.ask(Request::Shares { run: RUN, frame, count, spacing, t }, Box::new(keep));
        } else if renewed {
            busy.set(false);
        }
        Some(identity)
    });

    let chart = Memo::new(move |_| {
        let answer = answer.read();
        let shares = answer.as_ref()?.as_ref().ok()?;
        bench.with_scene(|scene| scene.shares(shares))
    });
    let caption = move || match (&*answer.read(), &*analysis.read()) {
        (Some(Ok(shares)), Some(analysis)) => caption(shares, analysis),
        (Some(Err(message)), _) => message.clone(),
        _ => "Pause the run, and point at a time in any chart, to see where the bound there comes from.".into(),
    };
    let name = "Where the bound comes from";
    let card = plot::card(view! { <h3>{name}</h3> }.into_any(), name.into(), chart, bench.pointer, vec![], 0);
    group(
        "stack",
        vec![
            view! { <div class="card" node_ref=node>{card}</div> }.into_any(),
            line("quiet caption", Box::new(caption)),
        ],
    )
}

fn caption(shares: &Shares, analysis: &Analysis) -> String {
    let at = |t: f64| place(t, analysis.interval, Rounding::Nearest);
    let total = shares.shares.iter().sum::<f64>() + shares.other;
    let percent = |share: f64| (100.0 * share / total).round() as u32;
    let mut text = format!("At {} = {}", analysis.variable, at(shares.t));
    let largest = shares.edges.windows(2).zip(shares.shares.iter()).max_by(|a, b| a.1.total_cmp(b.1));
    match largest.filter(|_| total > 0.0 && total.is_finite()) {
        Some((ends, &share)) => {
            let (from, to, total) = (at(ends[0]), at(ends[1]), number(total, Rounding::Nearest));
            text +=
                &format!(" the shares add up to {total}. The largest, {}%, is from [{from}, {to}].", percent(share));
            if percent(shares.other) > 0 {
                text += &format!(" The conditions and the joints between pieces add {}%.", percent(shares.other));
            }
        }
        None if total == 0.0 => text += " nothing has added to the bound yet.",
        None => text += " there is no bound to share out.",
    }
    text + " Point at another time in any chart."
}
