//! The workbench's state, and the actions that change it.

use std::rc::Rc;

use leptos::prelude::*;
use pinnbound_shared::chart::{Kind, Scene};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::field::USUAL_SLICE;
use pinnbound_shared::frame::Frame;
use pinnbound_shared::link::{Control, Quantity};
use pinnbound_shared::presets;
use pinnbound_shared::problem::Problem;
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::{Format, Reply, Request};

use super::edits::Edits;
use super::goal::{Goal, Moment};
use super::settings;
use crate::browser::{self, Timer};
use crate::plot::Pointer;
use crate::record::{Opening, Phase};
use crate::run::{RUN, Run, Source};
use crate::transport;

pub const STAGE: &str = "stage";
/// Few enough that each step of the staircase can be seen from the back of a room.
pub const DEFAULT_COUNT: usize = 10;

#[derive(Clone, Copy)]
pub struct Bench {
    /// The problem and each setting as typed, whether or not they can be run.
    pub text: RwSignal<String>,
    pub settings: RwSignal<Vec<String>>,
    /// Whether the person has picked a method since the form was filled. If not, editing the problem picks it.
    pub has_chosen_method: StoredValue<bool>,
    pub parsed: Memo<Result<Problem, Refusal>>,
    /// Whether the problem in the box has two variables. While the text is broken, it stays as it was.
    pub is_partial: Memo<bool>,
    /// Why the last thing asked for never reached the server, or was turned down as a file.
    pub complaint: RwSignal<Option<Complaint>>,
    /// The run on the stage. It has at least one frame.
    pub run: RwSignal<Option<Rc<Run>>, LocalStorage>,
    /// The run that takes the stage with its first frame. Until then the last one stays, so a refusal loses nothing.
    pub pending: RwSignal<Option<Rc<Run>>, LocalStorage>,
    pub uploading: RwSignal<bool>,
    pub pinned: RwSignal<Option<(Rc<Run>, Moment)>, LocalStorage>,
    /// The frame of the run that was saved, and its key.
    pub saved: RwSignal<Option<(usize, String)>>,
    pub shown: RwSignal<usize>,
    pub goal: RwSignal<Goal>,
    pub speed: RwSignal<f64>,
    pub count: RwSignal<usize>,
    pub unknown: RwSignal<Option<usize>>,
    /// As in a link's view.
    pub slice: RwSignal<usize>,
    pub pointer: Pointer,
    /// As in a link's view.
    pub charts: RwSignal<Vec<Kind>>,
    pub large: RwSignal<Option<Kind>>,
    pub show: RwSignal<Vec<Quantity>>,
    pub edits: Edits,
    pub hidden: RwSignal<Vec<Control>>,
    pub embed: RwSignal<bool>,
    pub notice: RwSignal<String>,
    notice_timer: Timer,
}

#[derive(Clone, PartialEq)]
pub struct Complaint {
    pub title: &'static str,
    pub message: String,
}

impl Bench {
    pub fn new() -> Self {
        let text = RwSignal::<String>::default();
        // Equal problems may lie at different places in the text, so every reading counts as new.
        let parsed = Memo::new_with_compare(move |_| pinnbound_language::parse_any(&text.read()), |_, _| true);
        Self {
            text,
            parsed,
            is_partial: Memo::new(move |last| parsed.read().as_ref().map_or(last == Some(&true), Problem::is_partial)),
            settings: RwSignal::default(),
            has_chosen_method: StoredValue::new(false),
            complaint: RwSignal::new(None),
            run: RwSignal::new_local(None),
            pending: RwSignal::new_local(None),
            uploading: RwSignal::new(false),
            pinned: RwSignal::new_local(None),
            saved: RwSignal::new(None),
            shown: RwSignal::new(0),
            goal: RwSignal::new(Goal::Rest),
            speed: RwSignal::new(1.0),
            count: RwSignal::new(DEFAULT_COUNT),
            unknown: RwSignal::new(None),
            slice: RwSignal::new(USUAL_SLICE),
            pointer: RwSignal::new(None),
            charts: RwSignal::default(),
            large: RwSignal::new(None),
            show: RwSignal::default(),
            edits: Edits::new(),
            hidden: RwSignal::default(),
            embed: RwSignal::new(false),
            notice: RwSignal::default(),
            notice_timer: Timer::new(),
        }
    }

    pub fn shows(self, control: Control) -> bool {
        !self.hidden.read().contains(&control)
    }

    pub fn draws(self, quantity: Quantity) -> bool {
        self.show.with(|show| show.is_empty() || show.contains(&quantity))
    }

    /// The text, with a preset's known solution for as long as it is that preset. The box never holds those lines,
    /// so that no edit can leave them behind.
    pub fn problem(self) -> String {
        let text = self.text.get();
        let solution = presets::behind(&text).map_or("", |preset| preset.split().1);
        if text.ends_with(solution) { text } else { text + solution }
    }

    /// Whether this is the problem in the box.
    pub fn holds(self, problem: &str) -> bool {
        *self.text.read() == problem || self.problem() == problem
    }

    /// The run that was asked for last.
    pub fn latest(self) -> Option<Rc<Run>> {
        self.pending.get().or_else(|| self.run.get())
    }

    pub fn with_opening<T>(self, read: impl FnOnce(&Opening) -> T) -> Option<T> {
        self.run.get()?.record.read().opening.as_ref().map(read)
    }

    pub fn with_frame<T>(self, read: impl FnOnce(&Frame) -> T) -> Option<T> {
        self.run.get()?.record.read().frames.get(self.shown.get()).map(read)
    }

    /// The shown frame's name.
    pub fn moment(self) -> String {
        self.run.get().map(|run| run.record.read().moment(self.shown.get())).unwrap_or_default()
    }

    /// The shown frame, with the pinned run behind it.
    pub fn with_scene<T>(self, draw: impl FnOnce(&Scene) -> T) -> Option<T> {
        let (record, count) = (self.run.get()?.record.read(), self.count.get());
        let pinned = self.pinned.get().map(|(run, moment)| (run.record.read(), moment));
        let mut pinned = pinned.as_ref().and_then(|(record, moment)| record.scene(moment.find(&record.frames)?, count));
        let show = self.show.read();
        let mut scene = record.scene(self.shown.get(), count)?;
        scene.slice = self.slice.get();
        pinned.iter_mut().for_each(|pinned| pinned.slice = scene.slice);
        (scene.pinned, scene.unknown) = (pinned.as_ref(), self.unknown.get());
        scene.show = &show;
        Some(draw(&scene))
    }

    /// The server's refusal of the text now in the box.
    pub fn refusal(self) -> Option<Refusal> {
        let run = self.pending.get()?;
        match (&run.record.read().phase, &run.source) {
            (Phase::Refused(refusal), Source::Experiment(asked)) if self.holds(&asked.problem) => Some(refusal.clone()),
            _ => None,
        }
    }

    pub fn fill(self, experiment: &Experiment) {
        let problem = &experiment.problem;
        let solution = presets::behind(problem).map_or("", |preset| preset.split().1);
        self.text.set(problem.strip_suffix(solution).unwrap_or(problem).into());
        self.settings.set(settings::write(&experiment.settings));
        self.has_chosen_method.set_value(false);
    }

    /// What the form holds, or a complaint about it.
    pub fn experiment(self) -> Option<Experiment> {
        let problem = untrack(|| self.problem());
        let settings = match &*self.parsed.read_untracked() {
            Ok(_) => settings::read(&self.settings.read_untracked()).inspect_err(|_| settings::unfold()),
            Err(refusal) => Err(refusal.message.clone()),
        };
        settings.map(|settings| Experiment { problem, settings }).map_err(|why| self.complain("Refused", why)).ok()
    }

    pub fn complain(self, title: &'static str, message: String) {
        self.pause();
        self.complaint.set(Some(Complaint { title, message }));
    }

    pub fn start(self, source: Source, goal: Goal) {
        self.edits.settle(matches!(source, Source::Experiment(_)));
        if let Some(run) = self.run.get_untracked().filter(|run| !run.record.read_untracked().is_over()) {
            run.stop();
        }
        self.complaint.set(None);
        self.saved.set(None);
        self.goal.set(goal);
        self.pending.set(Some(Run::start(source)));
    }

    pub fn stop(self) {
        if let Some(run) = untrack(|| self.latest()) {
            run.stop();
        }
        self.goal.set(Goal::End);
    }

    pub fn pause(self) {
        self.goal.set(Goal::Rest);
    }

    pub fn pin(self) {
        let pinned = untrack(|| self.run.get().zip(self.with_frame(Moment::of)));
        self.pinned.set(pinned);
        self.tell("Pinned in grey. Change something, or move along the timeline, to compare.");
    }

    pub fn save(self, then: impl FnOnce() + 'static) {
        let (Some(run), frame) = (self.run.get_untracked(), self.shown.get_untracked()) else { return };
        self.pause();
        self.tell("Saving…");
        let source = run.source.clone();
        let done = move |answer| match answer {
            Ok((Reply::Saved { key, .. }, _)) if untrack(|| self.latest()).is_some_and(|run| run.source == source) => {
                self.saved.set(Some((frame, key)));
                self.tell("Saved. The link now opens exactly this network.");
                then();
            }
            Ok((Reply::Saved { key, .. }, _)) => {
                self.tell(&format!("Saved at {}", browser::absolute(&format!("?saved={key}"))))
            }
            Ok((Reply::Exported { text, .. }, _)) => match browser::download("run.json", "application/json", &text) {
                Ok(()) => self.tell(
                    "This site has no server to keep a run, so you get it as the file run.json. \
                     Drop that on the page to open it again.",
                ),
                Err(_) => self.tell("The browser would not save the file."),
            },
            Ok(_) => {}
            Err(message) => self.tell(&format!("Not saved. {message}")),
        };
        let export = Request::Export { run: RUN, frame, format: Format::Run };
        run.ask(if transport::has_server() { Request::Save { run: RUN, frame } } else { export }, Box::new(done));
    }

    /// Shows a passing message for as long as it takes to read.
    pub fn tell(self, message: &str) {
        self.notice.set(message.into());
        self.notice_timer.after(2500 + 50 * message.len() as u32, move || self.notice.set(String::new()));
    }

    /// The stage may have been scrolled out of sight. On a phone its picture stays in view by itself.
    pub fn reveal_stage(self) {
        let top =
            browser::element::<web_sys::Element>(STAGE).map_or(0.0, |stage| stage.get_bounding_client_rect().top());
        window().scroll_by_with_x_and_y(0.0, top.min(0.0));
    }
}
