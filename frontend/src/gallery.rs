//! The gallery: every example with a small picture of its solution, computed when the page opens.

use leptos::prelude::*;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::link::Link;
use pinnbound_shared::presets::{self, Preset};

use crate::queue::Queue;
use crate::widgets::live;

/// As many digits as a small picture can show.
const DIGITS: u32 = 3;
const PICTURE: [f64; 2] = [260.0, 100.0];

pub fn view() -> AnyView {
    document().set_title("Gallery · pinnbound");
    let quick = |preset: &Preset| {
        let mut experiment = Experiment { problem: preset.experiment.problem.clone(), settings: Default::default() };
        (experiment.settings.epochs, experiment.settings.digits) = (0, Some(DIGITS));
        experiment.settings.subintervals = vec![1];
        experiment
    };
    let queue = Queue::new(presets::all().iter().map(quick).collect());
    let mut places = 0..;
    let sections = groups().map(|members| {
        let cards = members.iter().zip(&mut places).map(|(preset, index)| card(preset, queue, index)).collect_view();
        view! { <h2>{members[0].group.to_string()}</h2><ul class="cards">{cards}</ul> }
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
    format!("./?{}", Link::from(preset.experiment.clone()).query())
}

fn card(preset: &Preset, queue: Queue, index: usize) -> AnyView {
    let excuse = queue.excuse(index);
    let picture = move || {
        if let Some(excuse) = excuse.get() {
            return Some(excuse.into_any());
        }
        let chart =
            queue.read(index, |record| Some(record.scene(record.frames.len() - 1, 1)?.chart(Kind::Solution)))?;
        Some(view! { <div inner_html=chart.sketch(PICTURE[0], PICTURE[1])></div> }.into_any())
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
