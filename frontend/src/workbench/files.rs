//! Files brought to the page: weights to certify against the problem in the box, and run files to verify.

use leptos::prelude::*;
use leptos::task::spawn_local;
use pinnbound_shared::experiment::{Activation, Experiment, Settings};
use pinnbound_shared::language;
use pinnbound_shared::link::Control;
use pinnbound_shared::refusal::Kind;
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::JsFuture;
use web_sys::{DragEvent, File, FileList, FormData, HtmlInputElement};

use super::bench::Bench;
use super::edits::Cause;
use super::goal::Goal;
use super::settings;
use crate::browser::{self, Timer};
use crate::run::Source;
use crate::transport;
use crate::widgets::{button, choice, effect, field, fold, group, line, note, options};

const ID: &str = "files";
const VERIFY: &str = "api/verify";
const CERTIFY: &str = "api/certify";
const ACTIVATIONS: [&str; 7] = ["tanh", "sin", "sigmoid", "swish", "softplus", "gelu", "relu"];

#[derive(Clone, Copy)]
pub struct Files {
    bench: Bench,
    pub hovering: RwSignal<bool>,
    /// Kept, so that another activation or ansatz can be tried on them.
    weights: RwSignal<Vec<File>, LocalStorage>,
    activation: RwSignal<String>,
    ansatz: RwSignal<String>,
    input: RwSignal<String>,
}

impl Files {
    /// Takes files that are dropped anywhere on the page.
    pub fn new(bench: Bench) -> Self {
        let files = Self {
            bench,
            hovering: RwSignal::new(false),
            weights: RwSignal::new_local(Vec::new()),
            activation: RwSignal::new(ACTIVATIONS[0].into()),
            ansatz: RwSignal::default(),
            input: RwSignal::default(),
        };
        let carried = move |event: &DragEvent| {
            let data = event.data_transfer().filter(|data| data.types().includes(&"Files".into(), 0))?;
            event.prevent_default();
            untrack(|| bench.shows(Control::Files)).then_some(data)
        };
        effect(move || {
            bench.edits.certify.track();
            if bench.edits.is_certifying.get_value() {
                untrack(|| files.certify());
            }
        });
        let left = Timer::new();
        window_event_listener(leptos::ev::dragover, move |event| {
            files.hovering.set(carried(&event).is_some());
            left.after(400, move || files.hovering.set(false));
        });
        window_event_listener(leptos::ev::drop, move |event| {
            files.hovering.set(false);
            files.take(carried(&event).and_then(|data| data.files()));
        });
        files
    }

    pub fn view(self) -> AnyView {
        let pick = move |event| {
            let input = event_target::<HtmlInputElement>(&event);
            self.take(input.files());
            // Picking the same file again must count as a change.
            input.set_value("");
        };
        let typed = |label, hint, text: RwSignal<String>| {
            field(label, hint, Box::new(move || text.get()), Box::new(|| false), Box::new(move |typed| text.set(typed)))
        };
        let activation = choice(
            "Its activation, for safetensors",
            options(ACTIVATIONS.map(|name| (name.into(), name.into())).into()),
            Box::new(move || self.activation.get()),
            Box::new(move |name| self.activation.set(name)),
        );
        let names = move || self.weights.read().iter().map(File::name).collect::<Vec<_>>().join(", ");
        let certify = button("Certify", "", move || self.certify()).enabled(move || !self.weights.read().is_empty());
        let parts = vec![
            note(
                "Drop an ONNX or safetensors file anywhere on the page to certify it against the equation above: one file, \
                 or one for each unknown in the order of their names. Drop a run file to verify it, or a CSV file of two \
                 columns to use it as a function.",
            ),
            view! { <label class="button">"Choose files…"<input class="unseen" type="file" multiple on:change=pick /></label> }
                .into_any(),
            line("quiet", Box::new(names)),
            group("pairs", vec![activation, typed("Input scaling, or inputs", "(t - 1)/2, 0.5", self.input)]),
            typed("Ansatz, if the output is not the solution", "u = 2 + t*N", self.ansatz),
            certify.view(),
        ];
        fold(ID, "Bring your own network", parts)
    }

    fn take(self, list: Option<FileList>) {
        // The shorter name first puts u10 after u2. They are placed one by one, as a sort would add kilobytes to the page.
        let order = |file: &File| (file.name().len(), file.name());
        let mut files = Vec::new();
        for file in list.iter().flat_map(|list| (0..list.length()).filter_map(|index| list.get(index))) {
            files.insert(files.partition_point(|other| order(other) < order(&file)), file);
        }
        spawn_local(async move {
            match &files[..] {
                [] => {}
                [file] if is_data(file) => self.add_data(file).await,
                [file] if is_run_file(file).await => self.send(VERIFY, file.into(), "Not verified"),
                _ => {
                    self.weights.set(files);
                    browser::unfold(ID);
                    self.certify();
                }
            }
        });
    }

    /// It defines the function that the text lacks, or else the one that has data already, or else `f`.
    async fn add_data(self, file: &File) {
        let bench = self.bench;
        let Ok(buffer) = JsFuture::from(file.array_buffer()).await else { return };
        let text = bench.text.get_untracked();
        let lacking = bench.parsed.get_untracked().err().filter(|refusal| refusal.kind == Kind::UnknownName);
        let lacking = lacking.map(|refusal| text.chars().take(refusal.span.1).skip(refusal.span.0).collect());
        let present = text.lines().find_map(|line| Some(line.split_once("(s) = interp(s, [")?.0.to_owned()));
        let name = lacking.or(present).unwrap_or("f".into());
        let decoded = language::decode(&js_sys::Uint8Array::new(&buffer).to_vec());
        match decoded.and_then(|data| language::with_table(&text, &name, &data)) {
            Ok(text) => {
                bench.edit(text, Cause::Choice);
                bench.tell(&format!("The data is now the function {name}, in the problem’s last line."));
            }
            Err(refusal) => bench.complain("Refused", refusal.message),
        }
    }

    fn certify(self) {
        let problem = untrack(|| self.bench.problem());
        if let Err(refusal) = self.bench.parsed.get_untracked() {
            return self.bench.complain("Refused", refusal.message);
        }
        let typed = settings::read(&self.bench.settings.read_untracked()).unwrap_or_default();
        let mut settings = Settings::default();
        (settings.norm, settings.spacing, settings.maxima) = (typed.norm, typed.spacing, typed.maxima);
        settings.subintervals = typed.subintervals;
        settings.activation = self.activation.get_untracked().parse().unwrap_or(Activation::Tanh);
        let experiment = serde_json::to_string(&Experiment { problem, settings }).unwrap_or_default();
        let Ok(form) = FormData::new() else { return };
        let texts = [
            ("experiment", experiment),
            ("ansatz", self.ansatz.get_untracked()),
            ("input", self.input.get_untracked()),
        ];
        // Appending fails only for arguments of the wrong type.
        for (name, text) in texts.iter().filter(|(_, text)| !text.trim().is_empty()) {
            let _ = form.append_with_str(name, text);
        }
        for file in self.weights.read_untracked().iter() {
            let _ = form.append_with_blob("weights", file);
        }
        self.send(CERTIFY, form.into(), "Refused");
    }

    fn send(self, path: &'static str, body: JsValue, failure: &'static str) {
        let bench = self.bench;
        bench.edits.settle(true);
        bench.edits.is_certifying.set_value(path == CERTIFY);
        bench.pause();
        bench.complaint.set(None);
        bench.uploading.set(true);
        bench.reveal_stage();
        spawn_local(async move {
            let answer = transport::upload(path, &body).await;
            bench.uploading.set(false);
            match answer {
                Ok(key) => bench.launch(Source::Upload(key), Goal::End),
                Err(refusal) => bench.complain(failure, refusal.message),
            }
        });
    }
}

fn is_data(file: &File) -> bool {
    [".csv", ".tsv", ".txt", ".dat"].iter().any(|ending| file.name().to_ascii_lowercase().ends_with(ending))
}

/// A run file is JSON. A safetensors file may also start with a brace, but as part of a length that holds zero bytes.
async fn is_run_file(file: &File) -> bool {
    let start = async { JsFuture::from(file.slice_with_i32_and_i32(0, 16).ok()?.text()).await.ok()?.as_string() };
    let looks_like_json = |start: String| start.trim_start().starts_with('{') && !start.contains('\0');
    file.name().ends_with(".json") || start.await.is_some_and(looks_like_json)
}
