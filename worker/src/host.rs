//! Does a [`Responder`]'s tasks on one thread, a short piece at a time, so that requests can be read in between.

use std::cell::RefCell;
use std::rc::Rc;

use pinnbound_engine::Snapshot;
use pinnbound_engine::responder::{FrameChoice, Need, Responder, Source, Target, Task};
use pinnbound_shared::refusal::{Kind, Refusal};

use crate::run::Run;

const MOST_RUNS: usize = 8;
const NO_SERVER: &str = "This link opens a run that was saved on a server, and this site has none. \
                         Ask for the run file, and drop it on this page.";

type Handle = Rc<RefCell<Run>>;

pub struct Host {
    responder: Responder<Handle>,
    tasks: Vec<Task<Handle>>,
    /// A dropped file's proof under its key, until it is opened.
    held: Option<(String, Result<Snapshot, Refusal>)>,
}

impl Host {
    pub fn new() -> Self {
        Self { responder: Responder::new(MOST_RUNS), tasks: Vec::new(), held: None }
    }

    pub fn hold(&mut self, key: String, proven: Result<Snapshot, Refusal>) {
        self.held = Some((key, proven));
    }

    pub fn receive(&mut self, text: &str) {
        let Some(opening) = self.responder.receive(text, |_| Ok(())) else { return };
        let source = match opening.target.clone() {
            Target::Experiment(experiment) => Ok(Source::training(experiment, FrameChoice::Every)),
            Target::Stored(key) => match self.held.take_if(|held| held.0 == key) {
                Some((_, proven)) => Ok(Source::single(move || proven)),
                None => Err(Refusal::new(Kind::Unsupported, NO_SERVER)),
            },
        };
        self.responder.follow(opening, source.map(|source| Rc::new(RefCell::new(Run::new(source)))));
    }

    /// False if there was nothing to do. The replies so far must have been taken.
    pub fn step(&mut self) -> bool {
        self.tasks.retain(|task| self.responder.wants(task.ticket));
        self.tasks.extend(std::iter::from_fn(|| self.responder.next_task()));
        // Someone waits for each answer, so those go before the training.
        self.tasks.sort_by_key(|task| !matches!(task.need, Need::Answer(_)));
        let ready =
            self.tasks.iter().find_map(|task| Some((task.ticket, task.handle.borrow_mut().supply(&task.need)?)));
        match (ready, self.tasks.first()) {
            (Some((ticket, done)), _) => self.responder.complete(ticket, done),
            (None, Some(task)) => task.handle.borrow_mut().advance(),
            (None, None) => return false,
        }
        true
    }

    pub fn next_reply(&mut self) -> Option<String> {
        self.responder.next_reply().map(|message| message.text)
    }
}
