//! A run as the page follows it: the connection that fills its record.
//!
//! A dropped connection is opened again and carries on after the last frame. Dropping the run ends the work.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use leptos::prelude::*;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::wire::{Additions, Ending, Reply, Request};

use crate::record::{Opening, Phase, Record};
use crate::transport::{self, Connection, Signal};

/// Each run has a connection to itself, so one number serves them all.
pub const RUN: u32 = 1;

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
    connection: RefCell<Option<Connection>>,
    failures: Cell<u32>,
    questions: RefCell<Vec<Question>>,
    last_id: Cell<u64>,
}

/// The reply to a question, or why it failed.
pub type Answer = Result<(Reply, Additions), String>;

struct Question {
    id: u64,
    request: Request,
    answer: Box<dyn FnOnce(Answer)>,
}

impl Run {
    pub fn start(source: Source) -> Rc<Self> {
        let record = ArcRwSignal::default();
        let run = Rc::new(Self {
            source,
            record,
            connection: None.into(),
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
        self.connection.take();
    }

    /// Asks about the run, again after each reconnection until there is an answer.
    pub fn ask(self: &Rc<Self>, request: Request, answer: Box<dyn FnOnce(Answer)>) {
        self.last_id.update(|id| id + 1);
        let question = Question { id: self.last_id.get(), request, answer };
        self.send_with_id(&question.request, question.id);
        self.questions.borrow_mut().push(question);
        if self.connection.borrow().is_none() {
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
            let found = if let Ok((Reply::Bound { bound, .. }, Additions { slope_bound, field_bound, .. })) = answer {
                Some((bound, slope_bound.or(field_bound)))
            } else {
                None
            };
            record.update(|record| record.add_bound(frame, count, found));
        };
        self.ask(Request::Bound { run: RUN, frame, count, spacing }, Box::new(keep));
    }

    fn connect(self: &Rc<Self>) {
        let route = match &self.source {
            Source::Experiment(experiment) => transport::route(&serde_json::to_string(experiment).unwrap_or_default()),
            Source::Saved(key) | Source::Upload(key) => transport::route(key),
        };
        let weak = Rc::downgrade(self);
        let connection = Connection::open(&route, move |signal| match (weak.upgrade(), signal) {
            (Some(run), Signal::Opened) => run.opened(),
            (Some(run), Signal::Received(reply, additions)) => run.receive(*reply, *additions),
            (Some(run), Signal::Closed) => run.closed(),
            (None, _) => {}
        });
        if connection.is_none() {
            self.closed();
        }
        self.connection.replace(connection);
    }

    /// For a request that is no question.
    fn send(&self, request: &Request) {
        self.send_with_id(request, 0);
    }

    fn send_with_id(&self, request: &Request, id: u64) {
        if let Some(connection) = &*self.connection.borrow() {
            connection.send(request, id);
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
            if let Some(run) = weak.upgrade().filter(|run| run.connection.borrow().is_none()) {
                run.connect();
            }
        };
        set_timeout(retry, Duration::from_millis(wait as u64));
    }

    fn receive(&self, reply: Reply, additions: Additions) {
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
                let mut news = Some((*frame, additions));
                change(&mut |record| {
                    if let Some((frame, additions)) = news.take() {
                        record.add_frame(index, frame, additions);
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
            answer => self.answer(answer, additions),
        }
    }

    fn fail_questions(&self, message: &str) {
        self.questions.take().into_iter().for_each(|question| (question.answer)(Err(message.into())));
    }

    fn answer(&self, reply: Reply, additions: Additions) {
        let Some(index) = self.questions.borrow().iter().position(|question| Some(question.id) == additions.id) else {
            return;
        };
        let question = self.questions.borrow_mut().remove(index);
        (question.answer)(if let Reply::Failed { message, .. } = reply {
            Err(message)
        } else {
            Ok((reply, additions))
        });
    }
}
