//! The paper's figures, laid out afresh: each experiment's residual and error at 100 and 1000 epochs.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::frame::{Frame, Outcome};
use pinnbound_shared::link::Quantity;
use pinnbound_shared::presets::{self, Preset};
use pinnbound_shared::verdict::{Rounding, number};
use pinnbound_shared::{language, mathml};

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
/// The sharp bound is not the paper's.
const PAPERS: [Quantity; 3] = [Quantity::Error, Quantity::Bound, Quantity::Counts];
const SYSTEM_FORCING: &str = "f = M g,  g₁ = cos(t) + 4 sin(t) + exp(t) − 1,  g₂ = 5 exp(t) − 4 + t²,  g₃ = 4t² + 2t,  \
    g₄ = 3t³ + 3t² + exp(2t) − 1,  g₅ = 5 exp(2t) − 3,  g₆ = 1/(t + 1) + 2 ln(t + 1)";
const DEPARTURES: [&str; 6] = [
    "The residual’s maximum on each subinterval is proven for every point, with rounding counted.",
    "The networks follow the paper’s recipe but are trained by pinnbound from its own random weights, so the curves differ in detail.",
    "The fourth first-order forcing has 1/(1 + t)². The paper prints 1/(1 − t)², which has a pole in the interval.",
    "The stable second-order equation is u″ + 4u′ + 3u, as in the paper’s text. Its table prints u″ + 3u′ + 4u.",
    "Two bounds for varying rates are corrected: the third is (t + 1 − cos t)/(1 + sin t), and the fourth is t/(t + 1).",
    "The system has its own random rotation, and is trained at width 64 on [0, 3]. The paper uses width 512 on [−1, 4], which touches a pole of the forcing.",
];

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
                 subintervals, after 100 and after 1000 epochs."
            </p>
            <h2>"Where this departs from the paper"</h2>
            <ul class="departures">{DEPARTURES.iter().map(|text| view! { <li>{*text}</li> }).collect_view()}</ul>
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
                let mut scene = record.scene(record.frames.iter().position(|frame| frame.epoch == epoch)?, COUNT)?;
                scene.show = &PAPERS;
                Some(scene.chart(kind))
            })
        });
        let title = format!("{} at epoch {epoch}", kind.title());
        let name = format!("{}, {title}", preset.title);
        group("card", vec![plot::card(view! { <h4>{title}</h4> }.into_any(), name, chart, pointer, vec![], 0)])
    };
    let sentence = move || {
        excuse.get().or_else(|| queue.read(index, |record| papers_bounds(record.frames.last()?))).unwrap_or_default()
    };
    let is_system = preset.name == "system";
    let kinds = [Kind::Solution, Kind::Residual, Kind::Error].into_iter().skip(usize::from(!is_system));
    let panels = EPOCHS.into_iter().flat_map(|epoch| kinds.clone().map(move |kind| (epoch, kind)));
    // The system's own text writes its forcing out through two matrices.
    let equation = match is_system {
        true => mathml::typeset(SYSTEM_FORCING),
        false => language::parse(&preset.experiment.problem)
            .map(|problem| language::mathml_line(&problem))
            .unwrap_or_default(),
    };
    view! {
        <div class="experiment">
            <div class="heading">
                <h3><a href=gallery::address(preset)>{preset.title.to_string()}</a></h3>
                <div class="formula" tabindex="0" inner_html=equation></div>
            </div>
            {line("quiet", Box::new(sentence))}
            {group(if is_system { "panels of-three" } else { "panels" }, panels.map(|(epoch, kind)| panel(epoch, kind)).collect())}
        </div>
    }
    .into_any()
}

fn papers_bounds(frame: &Frame) -> Option<String> {
    let verdict = &frame.verdict;
    let error =
        verdict.largest_error.filter(|_| verdict.outcome == Outcome::Proven && verdict.exceeded_at.is_none())?;
    let peaks =
        frame.bounds.iter().map(|bound| Some(format!("{} with {}", number(bound.peak()?, Rounding::Up), bound.count)));
    let peaks = peaks.collect::<Option<Vec<_>>>()?.join(", ");
    let error = number(error, Rounding::Down);
    Some(format!(
        "At epoch {}, the true error reaches {error} and stays within the bound, whose peak is {peaks} subintervals.",
        frame.epoch
    ))
}
