//! One run, shared by everyone who follows it.
//!
//! A run has no task of its own. Whichever follower wants a frame that is not there yet takes the run's next turn
//! on a core, and the others read what it adds to the log. So the work pauses when nobody wants more, and a slow
//! follower neither holds up the others nor has frames piling up for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pinnbound_engine::responder::{Event, Source, Start};
use pinnbound_engine::{Seconds, Snapshot};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;
use tokio::sync::{Mutex, watch};

use super::frames::{Frames, StoredFrame};
use super::scheduler::{Account, TURN, Urgency};
use super::{App, INTERNAL_ERROR};

pub struct SharedRun {
    pub id: u64,
    pub account: Arc<Account>,
    /// `None` once the run has ended.
    source: Arc<Mutex<Option<Source>>>,
    log: watch::Sender<Log>,
    memory: Reservation,
    frames: Arc<Frames>,
}

#[derive(Default)]
struct Log {
    start: Option<Box<Start>>,
    frames: Vec<StoredFrame>,
    end: Option<Result<Ending, Refusal>>,
    seconds: Seconds,
    on_core: Duration,
    until_first_frame: Duration,
    /// The server ended the run, so it is not what the same experiment would give another time.
    cut_short: bool,
}

/// A run's part of the memory that all runs hold together.
pub struct Reservation {
    pub bytes: AtomicUsize,
    pub total: Arc<AtomicUsize>,
}

impl SharedRun {
    pub fn new(id: u64, source: Source, account: Arc<Account>, memory: Reservation, frames: Arc<Frames>) -> Self {
        Self { id, account, source: Arc::new(Mutex::new(Some(source))), log: watch::Sender::default(), memory, frames }
    }

    pub async fn start(self: &Arc<Self>, app: &Arc<App>) -> Result<Start, Refusal> {
        let look = |log: &Log| match (&log.start, &log.end) {
            (Some(start), _) => Some(Ok(Start::clone(start))),
            (None, Some(Err(refusal))) => Some(Err(refusal.clone())),
            (None, Some(Ok(ending))) => Some(Err(without_a_frame(ending))),
            (None, None) => None,
        };
        self.work_until(app, look).await
    }

    /// The frame of this number, or how the run ended before it.
    pub async fn frame(self: &Arc<Self>, app: &Arc<App>, index: usize) -> Result<StoredFrame, Ending> {
        let look = |log: &Log| {
            let ending = || log.end.clone().map(|end| Err(end.unwrap_or_else(|refusal| short(refusal.message))));
            log.frames.get(index).cloned().map(Ok).or_else(ending)
        };
        self.work_until(app, look).await
    }

    pub fn frames_so_far(&self) -> usize {
        self.log.borrow().frames.len()
    }

    /// Known once the run has ended.
    pub fn seconds(&self) -> Seconds {
        self.log.borrow().seconds
    }

    pub fn is_cut_short(&self) -> bool {
        self.log.borrow().cut_short
    }

    pub fn bytes(&self) -> usize {
        self.memory.bytes.load(Relaxed)
    }

    async fn work_until<T>(self: &Arc<Self>, app: &Arc<App>, look: impl Fn(&Log) -> Option<T>) -> T {
        let mut log = self.log.subscribe();
        loop {
            if let Some(found) = look(&log.borrow_and_update()) {
                return found;
            }
            let mut source = tokio::select! {
                biased;
                _ = log.changed() => continue,
                source = self.source.clone().lock_owned() => source,
            };
            if log.has_changed().unwrap_or(false) {
                continue;
            }
            let urgency = if self.frames_so_far() == 0 { Urgency::FirstFrame } else { Urgency::Ordinary };
            let (run, for_turn) = (self.clone(), app.clone());
            // The turn catches its own panic, to end the run even if this follower has left by then.
            app.scheduler.work(&self.account, urgency, move || run.take_turn(&for_turn, &mut source)).await.ok();
        }
    }

    fn take_turn(&self, app: &App, source: &mut Option<Source>) {
        let Some(work) = source else { return };
        let begun = Instant::now();
        let end = catch_unwind(AssertUnwindSafe(|| self.advance(app, work, begun)));
        let spent = begun.elapsed();
        app.metrics.run_seconds.inc_by(spent.as_secs_f64());
        self.log.send_if_modified(|log| {
            log.on_core += spent;
            false
        });
        let (end, cut_short) = match end {
            Ok(Some(end)) => (end, false),
            Ok(None) => match self.limit_passed(app) {
                Some(reason) => (Ok(short(reason)), true),
                None => return,
            },
            Err(_) => (Ok(short(INTERNAL_ERROR.into())), true),
        };
        *source = None;
        self.memory.resize(self.bytes_held());
        self.record_end(app, end, cut_short);
    }

    /// Works until there is a new frame, the run ends or the turn is over.
    fn advance(&self, app: &App, work: &mut Source, begun: Instant) -> Option<Result<Ending, Refusal>> {
        while begun.elapsed() < TURN {
            match work.advance(app.scheduler.spare_threads()) {
                Ok(Event::Started(start)) => self.log.send_modify(|log| log.start = Some(start)),
                Ok(Event::Frame(snapshot)) => {
                    self.add_frame(snapshot, begun.elapsed());
                    break;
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

    fn add_frame(&self, snapshot: Arc<Snapshot>, took: Duration) {
        let kept = self.frames.keep((self.id, self.frames_so_far()), snapshot, took);
        self.log.send_modify(|log| {
            if log.frames.is_empty() {
                log.until_first_frame = log.on_core + took;
            }
            log.frames.push(kept);
        });
    }

    fn limit_passed(&self, app: &App) -> Option<String> {
        let seconds = app.options.limits.max_run_seconds;
        if self.log.borrow().on_core.as_secs_f64() > f64::from(seconds) {
            return Some(format!(
                "The run has used the {seconds} seconds of processor time that this server allows. \
                 `pinnbound run` on your own machine has no such limit."
            ));
        }
        let held = self.bytes_held();
        let full = held > self.bytes() && self.memory.resize(held) > app.runs.max_bytes;
        full.then(|| "The server has no memory left for more of this run. Try again in a moment.".into())
    }

    fn bytes_held(&self) -> usize {
        /// The run's own parts, and its entry among the runs.
        const OVERHEAD: usize = 16 << 10;
        /// The engine does not know the size of a compiled problem. It grows with the time taken to prepare it.
        const PROBLEM_BYTES_PER_MILLISECOND: usize = 16 << 10;
        let log = self.log.borrow();
        let text = log.start.as_ref().map_or(0, |start| start.experiment.problem.len() + start.analysis.problem.len());
        let problem = log.until_first_frame.as_millis() as usize * PROBLEM_BYTES_PER_MILLISECOND;
        OVERHEAD + text + problem + log.frames.iter().map(StoredFrame::bytes).sum::<usize>()
    }

    fn record_end(&self, app: &App, end: Result<Ending, Refusal>, cut_short: bool) {
        let (status, reason) = match &end {
            Ok(Ending::Short { reason }) => ("short", Some(reason.as_str())),
            Ok(_) => ("finished", None),
            Err(refusal) => ("refused", Some(refusal.message.as_str())),
        };
        app.metrics.endings.get_or_create(&[("status", status)]).inc();
        let (frames, seconds) = (self.frames_so_far(), self.log.borrow().on_core.as_secs_f64());
        tracing::info!(run = self.id, status, reason, frames, seconds, "run ended");
        self.log.send_modify(|log| (log.end, log.cut_short) = (Some(end), cut_short));
    }
}

impl Drop for SharedRun {
    fn drop(&mut self) {
        self.log.borrow().frames.iter().for_each(|frame| self.frames.forget(frame));
    }
}

fn short(reason: String) -> Ending {
    Ending::Short { reason }
}

/// Why a run that ended so has nothing to show.
pub fn without_a_frame(ending: &Ending) -> Refusal {
    match ending {
        Ending::Short { reason } => Refusal::new(Kind::Limit, reason),
        _ => Refusal::new(Kind::Limit, "The run ended before this frame."),
    }
}

impl Reservation {
    /// Returns the new total.
    pub fn resize(&self, bytes: usize) -> usize {
        self.total.fetch_add(bytes, Relaxed);
        let before = self.bytes.swap(bytes, Relaxed);
        self.total.fetch_sub(before, Relaxed) - before
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resize(0);
    }
}
