//! Exporting the shown frame: its charts, its curves, its run file, LaTeX and Python.

use leptos::prelude::*;
use leptos::task::spawn_local;
use pinnbound_shared::chart::Kind;
use pinnbound_shared::wire::{Format, Reply, Request};
use pinnbound_shared::{language, verdict};
use wasm_bindgen::JsValue;

use super::bench::Bench;
use crate::browser;
use crate::run::RUN;
use crate::widgets::{self, button, group, line, note};

const CHART_SIZE: [f64; 2] = [800.0, 500.0];

#[derive(Clone, Copy)]
struct Exporter {
    bench: Bench,
    trouble: RwSignal<String>,
}

pub fn dialog(bench: Bench, open: RwSignal<bool>) -> AnyView {
    widgets::dialog(
        "export",
        "Export",
        open,
        Box::new(move || content(Exporter { bench, trouble: RwSignal::default() })),
    )
}

fn content(exporter: Exporter) -> AnyView {
    let offer = |name: &str, buttons: Vec<AnyView>| {
        view! { <div class="offer" role="group" aria-label=name.to_owned()><p>{name.to_owned()}</p>{buttons}</div> }
            .into_any()
    };
    let from_engine = |label: &str, format, name, media_type| {
        vec![button(label, "", move || exporter.fetch(format, name, media_type)).view()]
    };
    let moment = exporter.bench.moment();
    let mut parts = vec![note(format!("Everything is taken from the network on screen, at {moment}."))];
    let kinds = untrack(|| super::charts::available(exporter.bench));
    parts.extend(kinds.into_iter().map(|kind| {
        let format = |label, as_png| button(label, "", move || exporter.chart(kind, as_png)).view();
        offer(&format!("Chart: {}", kind.title()), vec![format("SVG", false), format("PNG", true)])
    }));
    parts.extend([
        offer("The curves as numbers", from_engine("CSV", Format::Csv, "curves.csv", "text/csv")),
        offer("The run, to verify anywhere", from_engine("JSON", Format::Run, "run.json", "application/json")),
        offer("The equation and its verdict", vec![button("LaTeX", "", move || exporter.latex()).view()]),
        offer("The network as a function", from_engine("Python", Format::Python, "network.py", "text/x-python")),
        view! { <div aria-live="polite">{line("mistake", Box::new(move || exporter.trouble.get()))}</div> }.into_any(),
    ]);
    group("stack", parts)
}

impl Exporter {
    fn chart(self, kind: Kind, as_png: bool) {
        let Some(svg) = untrack(|| self.bench.with_scene(|scene| scene.chart(kind).file(CHART_SIZE[0], CHART_SIZE[1])))
        else {
            return;
        };
        let name = kind.title().to_ascii_lowercase().replace(' ', "-");
        if as_png {
            spawn_local(async move { self.report(browser::download_png(&format!("{name}.png"), &svg).await) });
        } else {
            self.report(browser::download(&format!("{name}.svg"), "image/svg+xml", &svg));
        }
    }

    fn fetch(self, format: Format, name: &'static str, media_type: &'static str) {
        let Some(run) = self.bench.run.get_untracked() else { return };
        let done = move |answer| match answer {
            Ok((Reply::Exported { text, .. }, _)) => self.report(browser::download(name, media_type, &text)),
            Ok(_) => {}
            Err(message) => drop(self.trouble.try_set(message)),
        };
        run.ask(Request::Export { run: RUN, frame: self.bench.shown.get_untracked(), format }, Box::new(done));
    }

    fn latex(self) {
        let Some(analysis) = untrack(|| self.bench.with_opening(|opening| opening.analysis.clone())) else { return };
        let sentence = untrack(|| self.bench.with_frame(|frame| verdict::latex(&analysis, frame))).unwrap_or_default();
        let assumption = untrack(|| self.bench.with_scene(|scene| scene.truth?.assumption())).flatten();
        let sentence = sentence + &assumption.map(|words| format!("\n{words}")).unwrap_or_default();
        match pinnbound_language::parse_any(&analysis.problem) {
            Ok(problem) => {
                let text = format!("% Needs amsmath.\n\\[\n{}\n\\]\n{sentence}\n", language::latex(&problem));
                self.report(browser::download("verdict.tex", "application/x-tex", &text));
            }
            Err(refusal) => self.trouble.set(refusal.message),
        }
    }

    fn report(self, result: Result<(), JsValue>) {
        self.trouble.try_set(if result.is_ok() { "" } else { "The browser would not save the file." }.into());
    }
}
