//! The protocol of one connection: requests in, replies out, with no I/O, clock or async code.
//!
//! A [`Responder`] decides what is sent and in which order. The work itself goes to its host as [`Task`]s, so a server
//! can share runs among clients and do them on its own threads. A host that has only one client can do them on the spot:
//!
//! ```
//! use pinnbound_engine::responder::{Done, Event, FrameChoice, Need, Responder, Source, Target, frame_fields};
//!
//! let mut responder = Responder::new(1);
//! let start = r#"{"type": "start", "run": 7, "experiment": {"problem": "u' = -u; u(0) = 1; t in [0, 1]"}}"#;
//! let opening = responder.receive(start, |_| Ok(())).ok_or("nothing to open")?;
//! let Target::Experiment(experiment) = opening.target.clone() else { unreachable!() };
//! let mut source = Source::training(experiment, FrameChoice::Last);
//! responder.follow(opening, Ok(()));
//!
//! let (mut snapshots, mut replies) = (Vec::new(), Vec::new());
//! while let Some(task) = responder.next_task() {
//!     let done = loop {
//!         if let Need::Answer(question) = &task.need {
//!             break Done::Answer(question.answer(&snapshots[question.frame()]));
//!         }
//!         match source.advance(1)? {
//!             Event::Started(start) => break Done::Start(Ok(start)),
//!             Event::Frame(snapshot) => {
//!                 snapshots.push(snapshot.recipe().prove());
//!                 break Done::Frame(Ok(frame_fields(&snapshot)));
//!             }
//!             Event::Ended(ending, _) => break Done::Frame(Err(ending)),
//!             _ => {}
//!         }
//!     };
//!     responder.complete(task.ticket, done);
//!     replies.extend(std::iter::from_fn(|| responder.next_reply()));
//! }
//! let kinds: Vec<_> = replies.iter().filter_map(|reply| reply.text.split('"').nth(3)).collect();
//! assert_eq!(kinds, ["started", "frame", "ended"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod envelope;
mod source;
mod task;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Ending, Reply, Request};

use self::envelope::Envelope;
pub use self::source::{Event, FrameChoice, Source, Start, verify_or_refuse};
use self::task::json;
pub use self::task::{Done, Need, Question, Task, Ticket, frame_fields};

/// In each of a run's two queues.
const MOST_UNANSWERED: usize = 256;

/// One connection's runs. The host knows each by a handle of type `H`, which is dropped when the run is closed.
pub struct Responder<H> {
    runs: BTreeMap<u32, Followed<H>>,
    most_runs: usize,
    replies: VecDeque<Message>,
    tickets: u64,
}

/// A run that the host is to find or begin, and pass to [`Responder::follow`] before the next request.
#[non_exhaustive]
pub struct Opening {
    /// What was asked for.
    pub target: Target,
    run: u32,
    from: usize,
}

/// What a client asks to follow.
#[derive(Clone)]
pub enum Target {
    /// A training.
    Experiment(Experiment),
    /// The key of a saved or uploaded run.
    Stored(String),
}

/// A reply as it is sent.
#[non_exhaustive]
pub struct Message {
    /// JSON.
    pub text: String,
    /// Whether it refuses a run or says that a request failed.
    pub is_refusal: bool,
}

struct Followed<H> {
    handle: H,
    /// The client has this many frames from an earlier connection, and may ask about them before they are remade.
    from: usize,
    stream: Stream,
    /// The task that the stream waits for.
    streaming: Option<Ticket>,
    /// Saves have the second to themselves, so that a slow database does not hold up the slider.
    queues: [Queue; 2],
}

/// What a run sends next.
#[derive(Clone, Copy, PartialEq)]
enum Stream {
    Start,
    Frame(usize),
    Ended,
}

/// Questions that are answered in order, one at a time.
#[derive(Default)]
struct Queue {
    waiting: VecDeque<(Question, Envelope)>,
    answering: Option<(Ticket, Envelope)>,
}

impl<H: Clone> Responder<H> {
    /// For a client that may follow so many runs at once.
    pub fn new(most_runs: usize) -> Self {
        Self { runs: BTreeMap::new(), most_runs, replies: VecDeque::new(), tickets: 0 }
    }

    /// Takes one message. `admit` is asked about each request that would cost work, and may turn it down.
    pub fn receive(&mut self, text: &str, admit: impl FnOnce(&Request) -> Result<(), Refusal>) -> Option<Opening> {
        let envelope = Envelope::read(text);
        let request = match serde_json::from_str(text) {
            Ok(request) => request,
            Err(_) if envelope.is_ping() => {
                self.send_text(envelope.tag(r#"{"type":"pong"}"#.into()));
                return None;
            }
            Err(error) => {
                self.fail_request(None, format!("The message cannot be read: {error}."), &envelope);
                return None;
            }
        };
        match request {
            Request::Start { run, .. } | Request::Open { run, .. } => return self.open(run, request, admit),
            Request::Stop { run } => self.stop(run),
            Request::Close { run } => drop(self.runs.remove(&run)),
            Request::Bound { run, frame, .. }
            | Request::Shares { run, frame, .. }
            | Request::Export { run, frame, .. }
            | Request::Save { run, frame } => {
                let admitted = admit(&request).map_err(|refusal| refusal.message);
                if let Err(message) = admitted.and_then(|()| self.ask(run, frame, request, envelope.clone())) {
                    self.fail_request(Some(run), message, &envelope);
                }
            }
        }
        None
    }

    /// Takes the run that the host has found for an opening, or why there is none.
    pub fn follow(&mut self, Opening { run, from, .. }: Opening, handle: Result<H, Refusal>) {
        match handle {
            Ok(handle) => {
                let queues = Default::default();
                self.runs.insert(run, Followed { handle, from, stream: Stream::Start, streaming: None, queues });
            }
            Err(error) => self.send(&Reply::Refused { run, error }),
        }
    }

    /// Says that one request failed. The host uses this for a message that is not text.
    pub fn fail(&mut self, run: Option<u32>, message: impl Into<String>) {
        self.send(&Reply::Failed { run, message: message.into() });
    }

    /// More work, if there is any. There is none while replies wait, so that nothing piles up for a slow client.
    pub fn next_task(&mut self) -> Option<Task<H>> {
        if self.has_reply() {
            return None;
        }
        let ticket = Ticket(self.tickets);
        let task = self
            .runs
            .values_mut()
            .find_map(|run| Some(Task { need: run.next_need(ticket)?, ticket, handle: run.handle.clone() }))?;
        self.tickets += 1;
        Some(task)
    }

    /// Whether a task's result is still wanted. If not, the host should give the work up.
    pub fn wants(&self, ticket: Ticket) -> bool {
        self.runs.values().any(|run| run.waits_for(ticket))
    }

    /// Tells the client that a task waits for its turn behind so many others, unless there is other news.
    pub fn report_wait(&mut self, ticket: Ticket, ahead: usize) {
        let waiting = self.runs.iter().find(|(_, followed)| followed.streaming == Some(ticket));
        if let Some((&run, _)) = waiting.filter(|_| !self.has_reply()) {
            self.send(&Reply::Waiting { run, ahead });
        }
    }

    /// Takes a task's result. One that is no longer wanted is dropped.
    pub fn complete(&mut self, ticket: Ticket, done: Done) {
        let Some((&run, followed)) = self.runs.iter_mut().find(|(_, followed)| followed.waits_for(ticket)) else {
            return;
        };
        followed.streaming.take_if(|own| *own == ticket);
        let answered = followed.queues.iter_mut().find_map(|queue| queue.answering.take_if(|own| own.0 == ticket));
        let envelope = answered.map(|(_, envelope)| envelope).unwrap_or_default();
        match (done, followed.stream) {
            (Done::Start(Ok(start)), _) => {
                followed.stream = Stream::Frame(followed.from);
                let Start { experiment, analysis, network } = *start;
                self.send(&Reply::Started { run, experiment, analysis, network });
            }
            (Done::Start(Err(error)), _) => {
                followed.stream = Stream::Ended;
                self.send(&Reply::Refused { run, error });
            }
            (Done::Frame(Ok(fields)), Stream::Frame(index)) => {
                followed.stream = Stream::Frame(index + 1);
                // This is `Reply::Frame`, around text that all clients share.
                self.send_text(format!(r#"{{"type":"frame","run":{run},"index":{index},{fields}}}"#));
            }
            (Done::Frame(Ok(_)), _) => {}
            (Done::Frame(Err(ending)), _) => {
                followed.stream = Stream::Ended;
                self.send(&Reply::Ended { run, ending });
            }
            (Done::Answer(Ok(text)), _) => self.send_text(envelope.tag(text)),
            (Done::Answer(Err(message)), _) => self.fail_request(Some(run), message, &envelope),
        }
    }

    /// Whether a reply waits to be sent.
    pub fn has_reply(&self) -> bool {
        !self.replies.is_empty()
    }

    /// The next reply to send.
    pub fn next_reply(&mut self) -> Option<Message> {
        self.replies.pop_front()
    }

    /// Lets go of any run of this number, and checks that the client may follow one more.
    fn open(
        &mut self,
        run: u32,
        request: Request,
        admit: impl FnOnce(&Request) -> Result<(), Refusal>,
    ) -> Option<Opening> {
        self.runs.remove(&run);
        let too_many = || {
            Refusal::new(
                Kind::Limit,
                format!("One connection may follow at most {} runs. Close one first.", self.most_runs),
            )
        };
        let admitted = if self.runs.len() < self.most_runs { admit(&request) } else { Err(too_many()) };
        match (admitted, request) {
            (Err(error), _) => {
                self.send(&Reply::Refused { run, error });
                None
            }
            (_, Request::Start { experiment, from, .. }) => {
                Some(Opening { target: Target::Experiment(experiment), run, from })
            }
            (_, Request::Open { key, .. }) => Some(Opening { target: Target::Stored(key), run, from: 0 }),
            _ => None,
        }
    }

    fn stop(&mut self, run: u32) {
        if let Some(followed) = self.runs.get_mut(&run).filter(|followed| followed.stream != Stream::Ended) {
            followed.stream = Stream::Ended;
            followed.streaming = None;
            self.send(&Reply::Ended { run, ending: Ending::Stopped });
        }
    }

    fn ask(&mut self, run: u32, frame: usize, request: Request, envelope: Envelope) -> Result<(), String> {
        let followed = self.runs.get_mut(&run).ok_or(format!("Run {run} is not open on this connection."))?;
        // Frame 0 may be asked about at once, as a client does that opens a saved run again.
        let question = Question { run, frame, request, may_wait: frame < followed.from.max(1) };
        let queue = &mut followed.queues[usize::from(question.is_save())];
        if queue.waiting.len() >= MOST_UNANSWERED {
            return Err("Too many requests are waiting for an answer.".into());
        }
        queue.waiting.push_back((question, envelope));
        Ok(())
    }

    fn fail_request(&mut self, run: Option<u32>, message: String, envelope: &Envelope) {
        let text = envelope.tag_failure(json(&Reply::Failed { run, message }));
        self.replies.push_back(Message { text, is_refusal: true });
    }

    fn send(&mut self, reply: &Reply) {
        let is_refusal = matches!(reply, Reply::Refused { .. } | Reply::Failed { .. });
        self.replies.push_back(Message { text: json(reply), is_refusal });
    }

    fn send_text(&mut self, text: String) {
        self.replies.push_back(Message { text, is_refusal: false });
    }
}

impl<H> Followed<H> {
    fn waits_for(&self, ticket: Ticket) -> bool {
        self.streaming == Some(ticket)
            || self.queues.iter().flat_map(|queue| &queue.answering).any(|own| own.0 == ticket)
    }

    /// What it is not yet waiting for, if anything. From now on it waits for that under this ticket.
    fn next_need(&mut self, ticket: Ticket) -> Option<Need> {
        for queue in self.queues.iter_mut().filter(|queue| queue.answering.is_none()) {
            if let Some((question, envelope)) = queue.waiting.pop_front() {
                queue.answering = Some((ticket, envelope));
                return Some(Need::Answer(question));
            }
        }
        let need = match self.stream {
            _ if self.streaming.is_some() => return None,
            Stream::Ended => return None,
            Stream::Start => Need::Start,
            Stream::Frame(index) => Need::Frame { index, is_first: index == self.from },
        };
        self.streaming = Some(ticket);
        Some(need)
    }
}
