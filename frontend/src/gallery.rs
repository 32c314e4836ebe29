//! The gallery: every example with a small picture of its solution, computed when the page opens.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::presets::{self, Preset};

use crate::queue::Queue;
use crate::transport;
use crate::widgets::live;

/// As many digits as a small picture can show.
const DIGITS: u32 = 3;
const PICTURE: [f64; 2] = [260.0, 100.0];
const PORTRAIT: [f64; 2] = [340.0, 250.0];
/// These come first, as phase portraits.
const PORTRAITS: [&str; 6] = ["butterfly", "van-der-pol", "duffing", "spring", "resonance", "predator-prey"];

pub fn view() -> AnyView {
    document().set_title("Gallery · pinnbound");
    let mut sections = vec![("Phase portraits", PORTRAITS.into_iter().filter_map(presets::find).collect::<Vec<_>>())];
    let others =
        |members: &'static [Preset]| members.iter().filter(|preset| !PORTRAITS.contains(&preset.name)).collect();
    // The paper's own examples look much alike, and have their own page.
    sections.extend(groups().skip(1).chain(groups().take(1)).map(|members| (members[0].group, others(members))));
    let queue = Queue::new(sections.iter().flat_map(|(_, members)| members).map(|preset| quick(preset)).collect());
    let mut places = 0..;
    let sections = sections.into_iter().map(|(title, members)| {
        let class = if PORTRAITS.contains(&members[0].name) { "cards portraits" } else { "cards" };
        let cards =
            members.into_iter().zip(&mut places).map(|(preset, index)| card(preset, queue, index)).collect_view();
        view! { <h2>{title}</h2><ul class=class>{cards}</ul> }
    });
    view! {
        <main class="wide">
            <h1>"Gallery"</h1>
            <p>"Each picture is a network’s solution, computed just now. Open one to watch it learn, and then change it."</p>
            {sections.collect_view()}
        </main>
    }
    .into_any()
}

/// The examples, a group at a time.
pub fn groups() -> impl Iterator<Item = &'static [Preset]> {
    presets::all().chunk_by(|a, b| a.group == b.group)
}

/// Where an example opens in the workbench.
pub fn address(preset: &Preset) -> String {
    let view = if PORTRAITS.contains(&preset.name) { "&large=phase" } else { "" };
    format!("{}?preset={}{view}", transport::home(), preset.name)
}

fn quick(preset: &Preset) -> Experiment {
    let mut experiment = Experiment { problem: preset.experiment.problem.clone(), settings: Default::default() };
    (experiment.settings.epochs, experiment.settings.digits) = (0, Some(DIGITS));
    experiment.settings.subintervals = vec![1];
    experiment
}

fn card(preset: &Preset, queue: Queue, index: usize) -> AnyView {
    let excuse = queue.excuse(index);
    let (kind, [width, height]) =
        if PORTRAITS.contains(&preset.name) { (Kind::Phase, PORTRAIT) } else { (Kind::Solution, PICTURE) };
    let picture = move || {
        if let Some(excuse) = excuse.get() {
            return Some(excuse.into_any());
        }
        let chart = queue.read(index, |record| {
            let scene = record.scene(record.frames.len() - 1, 1)?;
            Some(scene.chart(if scene.field().is_some() { Kind::SolutionMap } else { kind }))
        })?;
        Some(view! { <div inner_html=chart.sketch(width, height)></div> }.into_any())
    };
    view! {
        <li>
            <a href=address(preset)>
                <div class="sketch" aria-hidden="true">{live(picture)}</div>
                <h3>{preset.title.to_string()}</h3>
                <p>{preset.description.to_string()}</p>
            </a>
        </li>
    }
    .into_any()
}
