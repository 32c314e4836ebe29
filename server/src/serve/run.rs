//! One run, shared by everyone who follows it.
//!
//! A run has no task of its own. Whichever follower wants a frame that is not there yet takes the run's next turn
//! on a core, and the others read what it adds to the log. So the work pauses when nobody wants more, and a slow
//! follower neither holds up the others nor has frames piling up for it.
//!
//! A long proof that nobody waits for is ended, and takes the training's state with it. An experiment decides its
//! run, so if more frames are wanted after all, the training begins again and passes over those that are there.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pinnbound_engine::Seconds;
use pinnbound_engine::responder::{Event, Source, Start};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;
use tokio::sync::{Mutex, watch};

use super::App;
use super::frames::{Frames, StoredFrame};
use super::scheduler::{Account, Job, Turn, Urgency};
use super::supervise::{Halt, Meter, Terms};

/// A job takes up no new piece of work after this long, so that most end within their turn.
const ENOUGH: Duration = Duration::from_millis(15);

pub struct SharedRun {
    pub id: u64,
    pub meter: Arc<Meter>,
    /// The handles on it.
    pub followers: AtomicUsize,
    /// Pays for the turns while several follow it, so that none of them can hold the others up.
    account: Arc<Account>,
    /// `None` once the run has ended.
    work: Arc<Mutex<Option<Work>>>,
    /// Whoever waits for more of the run holds a receiver.
    log: watch::Sender<Log>,
    frames: Arc<Frames>,
}

struct Work {
    begin: Box<dyn Fn() -> Source + Send>,
    source: Source,
    /// By this source.
    frames_made: usize,
}

#[derive(Default)]
struct Log {
    start: Option<Box<Start>>,
    frames: Vec<StoredFrame>,
    end: Option<Result<Ending, Refusal>>,
    seconds: Seconds,
    halt: Option<Halt>,
}

impl SharedRun {
    /// `begin` gives the same source each time.
    pub fn new(id: u64, meter: Arc<Meter>, begin: impl Fn() -> Source + Send + 'static, frames: Arc<Frames>) -> Self {
        let work = Work { source: meter.memory.counting(&begin), begin: Box::new(begin), frames_made: 0 };
        let work = Arc::new(Mutex::new(Some(work)));
        Self { id, meter, followers: 0.into(), account: Account::new(), work, log: <_>::default(), frames }
    }

    pub async fn start(self: &Arc<Self>, app: &Arc<App>, client: &Arc<Account>) -> Result<Start, Refusal> {
        let look = |log: &Log| match (&log.start, &log.end) {
            (Some(start), _) => Some(Ok(Start::clone(start))),
            (None, Some(Err(refusal))) => Some(Err(refusal.clone())),
            (None, Some(Ok(ending))) => Some(Err(without_a_frame(ending))),
            (None, None) => None,
        };
        self.work_until(app, client, look).await
    }

    /// The frame of this number, or how the run ended before it.
    pub async fn frame(
        self: &Arc<Self>,
        app: &Arc<App>,
        client: &Arc<Account>,
        index: usize,
    ) -> Result<StoredFrame, Ending> {
        let look = |log: &Log| {
            let ending = || log.end.clone().map(|end| Err(end.unwrap_or_else(short)));
            log.frames.get(index).cloned().map(Ok).or_else(ending)
        };
        self.work_until(app, client, look).await
    }

    pub fn frames_so_far(&self) -> usize {
        self.log.borrow().frames.len()
    }

    /// Known once the run has ended.
    pub fn seconds(&self) -> Seconds {
        self.log.borrow().seconds
    }

    /// Why the server ended the run. Such a run is not what the same experiment would give another time.
    pub fn halt(&self) -> Option<Halt> {
        self.log.borrow().halt
    }

    pub fn bytes(&self) -> usize {
        self.meter.memory.bytes()
    }

    /// Frees the cached proofs of its frames.
    pub fn forget_proofs(&self) {
        self.log.borrow().frames.iter().for_each(|frame| self.frames.forget_proof(frame));
    }

    async fn work_until<T>(
        self: &Arc<Self>,
        app: &Arc<App>,
        client: &Arc<Account>,
        look: impl Fn(&Log) -> Option<T>,
    ) -> T {
        let mut log = self.log.subscribe();
        loop {
            if let Some(found) = look(&log.borrow_and_update()) {
                return found;
            }
            let mut work = tokio::select! {
                biased;
                _ = log.changed() => continue,
                work = self.work.clone().lock_owned() => work,
            };
            if log.has_changed().unwrap_or(false) {
                continue;
            }
            let job = Job {
                account: if self.followers.load(Relaxed) > 1 { &self.account } else { client }.clone(),
                urgency: if self.frames_so_far() == 0 { Urgency::FirstFrame } else { Urgency::Ordinary },
                run: self.id,
                spent: self.meter.time(),
            };
            let terms = Terms {
                job: job.clone(),
                meter: self.meter.clone(),
                allowance: app.options.limits.run_time(),
                held_before: 0,
            };
            let (run, for_turn) = (self.clone(), app.clone());
            // The turn records its own outcome, as this follower may have left by then.
            app.scheduler.work(&job, move |turn| run.take_turn(&for_turn, turn, terms, &mut work)).await;
        }
    }

    fn take_turn(self: &Arc<Self>, app: &Arc<App>, turn: Turn, terms: Terms, place: &mut Option<Work>) {
        let Some(work) = place else { return };
        let run = self.clone();
        let is_wanted = move || run.log.receiver_count() > 0;
        match app.supervise(turn, terms, is_wanted, |threads| self.advance(work, threads)) {
            Ok(None) => {}
            Ok(Some(end)) => self.end(app, place, end, None),
            Err(Halt::Unwanted) => {
                work.source = self.meter.memory.counting(&work.begin);
                work.frames_made = 0;
                self.meter.reset_time();
            }
            Err(halt) => self.end(app, place, Ok(short(halt.into())), Some(halt)),
        }
    }

    /// Works until there is news, or the job has done enough.
    fn advance(&self, work: &mut Work, threads: usize) -> Option<Result<Ending, Refusal>> {
        let (begun, spent_before) = (Instant::now(), self.meter.time());
        while begun.elapsed() < ENOUGH {
            match work.source.advance(threads) {
                Ok(Event::Started(start)) => {
                    self.log.send_modify(|log| log.start = Some(start));
                    break;
                }
                Ok(Event::Frame(snapshot)) => {
                    let index = work.frames_made;
                    work.frames_made += 1;
                    if index == self.frames_so_far() {
                        let kept = self.frames.keep((self.id, index), snapshot, self.meter.time() - spent_before);
                        self.log.send_modify(|log| log.frames.push(kept));
                        break;
                    }
                }
                Ok(Event::Ended(ending, seconds)) => {
                    self.log.send_modify(|log| log.seconds = seconds);
                    return Some(Ok(ending));
                }
                Ok(_) => {}
                Err(refusal) => return Some(Err(refusal)),
            }
        }
        None
    }

    fn end(&self, app: &App, work: &mut Option<Work>, end: Result<Ending, Refusal>, halt: Option<Halt>) {
        *work = None;
        let (status, reason) = match &end {
            Ok(Ending::Short { reason }) => ("short", Some(reason.as_str())),
            Ok(_) => ("finished", None),
            Err(refusal) => ("refused", Some(refusal.message.as_str())),
        };
        app.metrics.endings.get_or_create(&[("status", status)]).inc();
        let (frames, seconds) = (self.frames_so_far(), self.meter.time().as_secs_f64());
        tracing::info!(run = self.id, status, reason, frames, seconds, "run ended");
        self.log.send_modify(|log| (log.end, log.halt) = (Some(end), halt));
    }
}

impl Drop for SharedRun {
    fn drop(&mut self) {
        self.log.borrow().frames.iter().for_each(|frame| self.frames.forget(frame));
    }
}

pub fn short(refusal: Refusal) -> Ending {
    Ending::Short { reason: refusal.message }
}

/// Why a run that ended so has nothing to show.
pub fn without_a_frame(ending: &Ending) -> Refusal {
    match ending {
        Ending::Short { reason } => Refusal::new(Kind::Limit, reason),
        _ => Refusal::new(Kind::Limit, "The run ended before this frame."),
    }
}
