//! A run on the server as the page follows it: what has arrived, and the connection that brings the rest.
//!
//! A dropped connection is opened again and carries on after the last frame. Dropping the run ends the work.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use leptos::prelude::*;
use pinnbound_shared::chart::{Scales, Scene};
use pinnbound_shared::experiment::{Experiment, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Frame, Training};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::{Additions, Ending, Reply, Request};

use crate::socket::{self, Signal, Socket};

/// Each run has a socket to itself, so one number serves them all.
pub const RUN: u32 = 1;
/// Bounds that were asked for are kept for about two passes through a run.
const KEPT_BOUNDS: usize = 128;

#[derive(Clone, PartialEq)]
pub enum Source {
    Experiment(Experiment),
    Saved(String),
    /// Kept only for a while, so it has no link until it is saved.
    Upload(String),
}

pub struct Run {
    pub source: Source,
    pub record: ArcRwSignal<Record>,
    socket: RefCell<Option<Socket>>,
    failures: Cell<u32>,
    questions: RefCell<Vec<Question>>,
    last_id: Cell<u64>,
}

#[derive(Default)]
pub struct Record {
    pub phase: Phase,
    pub offline: bool,
    pub opening: Option<Opening>,
    pub frames: Vec<Frame>,
    /// One for each frame.
    trainings: Vec<Option<Training>>,
    scales: Scales,
    /// A frame's index, a count, and the bound unless the server had none to give.
    bounds: Vec<(usize, usize, Option<Bound>)>,
}

pub struct Opening {
    pub experiment: Experiment,
    pub analysis: Analysis,
    pub network: String,
}

#[derive(Clone, Default, PartialEq)]
pub enum Phase {
    #[default]
    Connecting,
    /// Behind this many others.
    Waiting(usize),
    Working,
    Ended(Ending),
    Refused(Refusal),
}

struct Question {
    id: u64,
    request: Request,
    answer: Box<dyn FnOnce(Result<Reply, String>)>,
}

impl Run {
    pub fn start(source: Source) -> Rc<Self> {
        let record = ArcRwSignal::default();
        let run = Rc::new(Self {
            source,
            record,
            socket: None.into(),
            failures: 0.into(),
            questions: vec![].into(),
            last_id: 0.into(),
        });
        run.connect();
        run
    }

    pub fn stop(&self) {
        self.send(&Request::Stop { run: RUN });
        self.record.update(|record| {
            record.offline = false;
            record.enter(Phase::Ended(Ending::Stopped));
        });
    }

    /// Lets go of the connection until the next question.
    pub fn rest(&self) {
        self.socket.take();
    }

    /// Asks about the run, again after each reconnection until there is an answer.
    pub fn ask(self: &Rc<Self>, request: Request, answer: Box<dyn FnOnce(Result<Reply, String>)>) {
        self.last_id.update(|id| id + 1);
        let question = Question { id: self.last_id.get(), request, answer };
        self.send_with_id(&question.request, question.id);
        self.questions.borrow_mut().push(question);
        if self.socket.borrow().is_none() {
            self.connect();
        }
    }

    /// Asks for a frame's bound on `count` subintervals, unless it is here or another is on its way.
    pub fn fetch_bound(self: &Rc<Self>, frame: usize, count: usize) {
        let busy = self.questions.borrow().iter().any(|question| matches!(question.request, Request::Bound { .. }));
        let (known, spacing) = self.record.with_untracked(|record| (record.knows(frame, count), record.spacing()));
        if busy || known {
            return;
        }
        let record = self.record.clone();
        let keep = move |answer| {
            let bound = if let Ok(Reply::Bound { bound, .. }) = answer { Some(bound) } else { None };
            record.update(|record| {
                if record.bounds.len() == KEPT_BOUNDS {
                    record.bounds.remove(0);
                }
                record.bounds.push((frame, count, bound));
            });
        };
        self.ask(Request::Bound { run: RUN, frame, count, spacing }, Box::new(keep));
    }

    fn connect(self: &Rc<Self>) {
        let route = match &self.source {
            Source::Experiment(experiment) => socket::route(&serde_json::to_string(experiment).unwrap_or_default()),
            Source::Saved(key) | Source::Upload(key) => socket::route(key),
        };
        let weak = Rc::downgrade(self);
        let socket = Socket::open(&route, move |signal| match (weak.upgrade(), signal) {
            (Some(run), Signal::Opened) => run.opened(),
            (Some(run), Signal::Received(reply, additions)) => run.receive(*reply, &additions),
            (Some(run), Signal::Closed) => run.closed(),
            (None, _) => {}
        });
        if socket.is_none() {
            self.closed();
        }
        self.socket.replace(socket);
    }

    /// For a request that is no question.
    fn send(&self, request: &Request) {
        self.send_with_id(request, 0);
    }

    fn send_with_id(&self, request: &Request, id: u64) {
        if let Some(socket) = &*self.socket.borrow() {
            socket.send(request, id);
        }
    }

    fn opened(&self) {
        let from = self.record.with_untracked(|record| record.frames.len());
        self.send(&match self.source.clone() {
            Source::Experiment(experiment) => Request::Start { run: RUN, experiment, from },
            Source::Saved(key) | Source::Upload(key) => Request::Open { run: RUN, key },
        });
        self.questions.borrow().iter().for_each(|question| self.send_with_id(&question.request, question.id));
    }

    fn closed(self: &Rc<Self>) {
        self.rest();
        if self.record.with_untracked(Record::is_over) && self.questions.borrow().is_empty() {
            return;
        }
        self.record.update(|record| record.offline = true);
        let failures = self.failures.replace(self.failures.get() + 1);
        // Spread out, so that a whole class does not come back in the same instant.
        let wait = f64::from(200 << failures.min(4)) * (1.0 + js_sys::Math::random());
        let weak = Rc::downgrade(self);
        let retry = move || {
            if let Some(run) = weak.upgrade().filter(|run| run.socket.borrow().is_none()) {
                run.connect();
            }
        };
        set_timeout(retry, Duration::from_millis(wait as u64));
    }

    fn receive(&self, reply: Reply, additions: &Additions) {
        self.failures.set(0);
        let change = |change: &mut dyn FnMut(&mut Record)| {
            self.record.update(|record| {
                record.offline = false;
                change(record);
            });
        };
        match reply {
            Reply::Waiting { ahead, .. } => change(&mut |record| record.enter(Phase::Waiting(ahead))),
            Reply::Started { experiment, analysis, network, .. } => {
                let mut opening = Some(Opening { experiment, analysis, network });
                change(&mut |record| record.opening = opening.take());
            }
            // A stopped run was started again to answer a question, and has now passed the frames that are here.
            Reply::Frame { .. } if self.record.with_untracked(Record::is_over) => {
                self.send(&Request::Stop { run: RUN })
            }
            Reply::Frame { index, frame, .. } => {
                let mut frame = Some(*frame);
                change(&mut |record| {
                    if let Some(frame) = frame.take().filter(|_| index == record.frames.len()) {
                        record.enter(Phase::Working);
                        record.scales.follow(&frame);
                        record.frames.push(frame);
                        record.trainings.push(additions.training);
                    }
                });
            }
            Reply::Ended { ending, .. } => change(&mut |record| record.enter(Phase::Ended(ending.clone()))),
            Reply::Refused { error, .. } => {
                change(&mut |record| record.enter(Phase::Refused(error.clone())));
                self.rest();
                self.fail_questions(&error.message);
            }
            Reply::Failed { message, .. } if additions.id.unwrap_or(0) == 0 => {
                change(&mut |record| record.enter(Phase::Ended(Ending::Short { reason: message.clone() })));
                self.fail_questions(&message);
            }
            answer => self.answer(answer, additions.id),
        }
    }

    fn fail_questions(&self, message: &str) {
        self.questions.take().into_iter().for_each(|question| (question.answer)(Err(message.into())));
    }

    fn answer(&self, reply: Reply, id: Option<u64>) {
        let Some(index) = self.questions.borrow().iter().position(|question| Some(question.id) == id) else { return };
        let question = self.questions.borrow_mut().remove(index);
        (question.answer)(if let Reply::Failed { message, .. } = reply { Err(message) } else { Ok(reply) });
    }
}

impl Record {
    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Ended(_) | Phase::Refused(_))
    }

    pub fn spacing(&self) -> Spacing {
        self.opening.as_ref().map_or(Spacing::Equal, |opening| opening.experiment.settings.spacing)
    }

    /// Whether there is nothing left to ask about this frame and count.
    pub fn knows(&self, frame: usize, count: usize) -> bool {
        let own = self.frames.get(frame).map_or(&[][..], |frame| &frame.bounds);
        own.is_empty()
            || own.iter().any(|bound| bound.count == count)
            || self.bounds.iter().any(|kept| (kept.0, kept.1) == (frame, count))
    }

    /// A frame with its bound on `count` subintervals. Until that arrives, the nearest count stands in, under its own name.
    pub fn scene(&self, index: usize, count: usize) -> Option<Scene<'_>> {
        let opening = self.opening.as_ref()?;
        let mut scene = Scene::new(&opening.analysis, &self.frames, index, &self.scales)?;
        let asked = self.bounds.iter().filter(|kept| kept.0 == index).filter_map(|kept| kept.2.as_ref());
        let ratio = |bound: &&Bound| 10_000 * bound.count.max(count) / bound.count.min(count).max(1);
        scene.chosen = self.frames[index].bounds.iter().chain(asked).min_by_key(ratio);
        scene.training = self.training(index);
        // How many steps Gauss-Newton will take is not known beforehand.
        scene.epochs = if scene.training.is_some() { 0 } else { opening.experiment.settings.epochs };
        scene.settled = self.is_over() && index + 1 == self.frames.len();
        Some(scene)
    }

    /// Present in a run of Gauss-Newton.
    pub fn training(&self, index: usize) -> Option<Training> {
        *self.trainings.get(index)?
    }

    /// A frame's name: "epoch 100" of Adam, "step 40" of Gauss-Newton, or "round 3" of refining.
    pub fn moment(&self, index: usize) -> String {
        match self.frames.get(index) {
            None => String::new(),
            Some(frame) if frame.round > 0 => format!("round {}", frame.round),
            Some(frame) if self.training(index).is_some() => format!("step {}", frame.epoch),
            Some(frame) => format!("epoch {}", frame.epoch),
        }
    }

    /// The end of a run is final, whatever a later connection reports.
    fn enter(&mut self, phase: Phase) {
        if !self.is_over() {
            self.phase = phase;
        }
    }
}
