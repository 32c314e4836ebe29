//! The paper's figures, laid out afresh: each experiment's residual and error at 100 and 1000 epochs.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::presets::{self, Preset};
use pinnbound_shared::verdict;

use crate::queue::Queue;
use crate::widgets::{group, line};
use crate::{gallery, plot};

/// How the names of each figure's presets begin, and its title.
const FIGURES: [(&str, &str); 5] = [
    ("first-order-", "First order: u′ + 3u = f"),
    ("oscillator-", "The harmonic oscillator: u″ + u = f"),
    ("damped-", "A stable second-order equation: u″ + 4u′ + 3u = f"),
    ("varying-", "A rate that varies: u′ + p(t) u = f"),
    ("system", "A defective system: u′ + A u = f"),
];
const EPOCHS: [u32; 2] = [100, 1000];
/// The count whose staircase is drawn.
const COUNT: usize = 10;

pub fn view() -> AnyView {
    document().set_title("The paper’s figures · pinnbound");
    let members = |prefix| presets::all().iter().filter(move |preset| preset.name.starts_with(prefix));
    let all = FIGURES.into_iter().flat_map(|(prefix, _)| members(prefix));
    let queue = Queue::new(all.map(|preset| preset.experiment.clone()).collect());
    let mut places = 0..;
    let sections = FIGURES.into_iter().map(|(prefix, title)| {
        let rows = members(prefix).zip(&mut places).map(|(preset, index)| row(preset, queue, index)).collect_view();
        view! { <h2>{title}</h2>{rows} }
    });
    view! {
        <main class="wide paper">
            <h1>"The paper’s figures, afresh"</h1>
            <p>
                "The experiments of Liu, Huang and Protopapas, "
                <cite>"Evaluating Error Bound for Physics-Informed Neural Networks on Linear Dynamical Systems"</cite>
                ", run as this page opens. Each shows the residual, and the true error under the bounds for 1, 10 and 100 \
                 subintervals, after 100 and after 1000 epochs. Here the residual’s maxima are proven."
            </p>
            {sections.collect_view()}
        </main>
    }
    .into_any()
}

fn row(preset: &Preset, queue: Queue, index: usize) -> AnyView {
    let (excuse, pointer) = (queue.excuse(index), RwSignal::new(None));
    let panel = |epoch: u32, kind: Kind| {
        let chart = Memo::new(move |_| {
            excuse.read().is_none().then_some(())?;
            queue.read(index, |record| {
                Some(record.scene(record.frames.iter().position(|frame| frame.epoch == epoch)?, COUNT)?.chart(kind))
            })
        });
        let title = format!("{} at epoch {epoch}", kind.title());
        let name = format!("{}, {title}", preset.title);
        group("card", vec![plot::card(view! { <h4>{title}</h4> }.into_any(), name, chart, pointer, vec![])])
    };
    let sentence = move || {
        let last = || {
            queue.read(index, |record| {
                Some(verdict::sentence(&record.opening.as_ref()?.analysis, record.frames.last()?))
            })
        };
        excuse.get().or_else(|| Some(format!("At epoch 1000: {}", last()?))).unwrap_or_default()
    };
    let panels = EPOCHS.into_iter().flat_map(|epoch| [Kind::Residual, Kind::Error].map(|kind| panel(epoch, kind)));
    view! {
        <div class="experiment">
            <div class="heading">
                <h3><a href=gallery::address(preset)>{preset.title.to_string()}</a></h3>
                {line("quiet", Box::new(sentence))}
            </div>
            {group("panels", panels.collect())}
        </div>
    }
    .into_any()
}
