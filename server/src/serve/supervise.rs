//! Runs the engine's work within the server's limits: it is charged for, gives way to others, and can be ended.
//!
//! All of that happens at the engine's checkpoints. Ended work is unwound, so nothing half made outlives it.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::{ProcessTime, ThreadTime};
use pinnbound_shared::refusal::{Kind, Refusal};

use super::App;
use super::memory::Memory;
use super::scheduler::{IsWanted, Job, TURN, Turn};

/// Why work gave no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    /// Nobody waits for it any longer.
    Unwanted,
    /// A limit of so many seconds is used up.
    OutOfTime(u32),
    OutOfMemory,
    /// It panicked. That has been logged, and harmed nothing else.
    Fault,
}

/// The processor time and memory that some work has used, over all of its jobs.
#[derive(Default)]
pub struct Meter {
    time: std::sync::Mutex<Duration>,
    pub memory: Arc<Memory>,
}

/// One job's terms.
#[derive(Clone)]
pub struct Terms {
    pub job: Job,
    pub meter: Arc<Meter>,
    /// The most that the meter's time may reach.
    pub allowance: Duration,
    /// The part of the meter's memory that is not this work's.
    pub held_before: usize,
}

struct Supervisor {
    app: Arc<App>,
    terms: Terms,
    is_wanted: IsWanted,
    turn: Turn,
    clock: Clock,
}

/// Since the turn began.
struct Clock {
    wall: Instant,
    thread: ThreadTime,
    /// Only for a job that is alone, as that may use other threads too.
    process: Option<ProcessTime>,
}

impl App {
    /// Does `work` in its turns on a core. Dropping this future ends the work.
    pub async fn compute<T: Send + 'static>(
        self: &Arc<Self>,
        terms: Terms,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Halt> {
        let waiter = Arc::new(());
        let waited_for = Arc::downgrade(&waiter);
        let (app, job) = (self.clone(), terms.job.clone());
        let supervised = move |turn| app.supervise(turn, terms, move || waited_for.strong_count() > 0, |_| work());
        self.scheduler.work(&job, supervised).await.unwrap_or(Err(Halt::Fault))
    }

    /// Does `work` on this thread, from a turn that has just begun. It is told how many threads it may use.
    pub fn supervise<T>(
        self: &Arc<Self>,
        turn: Turn,
        terms: Terms,
        is_wanted: impl Fn() -> bool + Send + Sync + 'static,
        work: impl FnOnce(usize) -> T,
    ) -> Result<T, Halt> {
        let (threads, memory) = (self.scheduler.spare_threads(), terms.meter.memory.clone());
        let is_wanted = Arc::new(is_wanted);
        let supervisor = Supervisor { app: self.clone(), terms, is_wanted, turn, clock: Clock::start(threads) };
        supervisor.check_limits()?;
        let supervisor = Rc::new(RefCell::new(supervisor));
        let at_checkpoints = Rc::clone(&supervisor);
        let watcher = move || {
            let verdict = at_checkpoints.borrow_mut().attend();
            // Unlike a panic, this logs nothing.
            verdict.unwrap_or_else(|halt| resume_unwind(Box::new(halt)));
        };
        let watched = || memory.counting(|| pinnbound_checkpoint::watched(watcher, || work(threads)));
        let result = catch_unwind(AssertUnwindSafe(watched));
        supervisor.borrow_mut().charge();
        result.map_err(|cause| cause.downcast().map_or(Halt::Fault, |halt| *halt))
    }
}

impl Supervisor {
    /// Once a turn is over, ends the work or waits for the next turn.
    fn attend(&mut self) -> Result<(), Halt> {
        if self.clock.wall.elapsed() < TURN {
            return Ok(());
        }
        self.charge();
        self.check_wanted()?;
        self.check_limits()?;
        if !self.turn.give_way(&self.terms.job, self.is_wanted.clone()) {
            return Err(Halt::Unwanted);
        }
        self.clock = Clock::start(self.app.scheduler.spare_threads());
        self.check_wanted()
    }

    fn charge(&mut self) {
        let time = std::mem::replace(&mut self.clock, Clock::start(1)).processor_time();
        self.turn.charge(&mut self.terms.job, time);
        *super::lock(&self.terms.meter.time) += time;
        self.app.metrics.run_seconds.inc_by(time.as_secs_f64());
    }

    fn check_wanted(&self) -> Result<(), Halt> {
        if (self.is_wanted)() { Ok(()) } else { Err(Halt::Unwanted) }
    }

    fn check_limits(&self) -> Result<(), Halt> {
        let Terms { meter, allowance, held_before, .. } = &self.terms;
        if meter.time() > *allowance {
            Err(Halt::OutOfTime(self.app.options.limits.max_run_seconds))
        } else if !self.app.make_room(meter.memory.bytes().saturating_sub(*held_before), 0) {
            Err(Halt::OutOfMemory)
        } else {
            Ok(())
        }
    }
}

impl Clock {
    fn start(threads: usize) -> Self {
        Self { wall: Instant::now(), thread: ThreadTime::now(), process: (threads > 1).then(ProcessTime::now) }
    }

    fn processor_time(&self) -> Duration {
        self.process.map_or_else(|| self.thread.elapsed(), |process| process.elapsed())
    }
}

impl Meter {
    /// With time of its own, and memory that counts together with another's.
    pub fn within(other: &Self) -> Self {
        Self { time: <_>::default(), memory: other.memory.clone() }
    }

    pub fn time(&self) -> Duration {
        *super::lock(&self.time)
    }

    pub fn reset_time(&self) {
        *super::lock(&self.time) = Duration::ZERO;
    }
}

impl From<Halt> for Refusal {
    fn from(halt: Halt) -> Self {
        let limit = |message: &str| Self::new(Kind::Limit, message);
        match halt {
            Halt::Unwanted => limit("The work was stopped."),
            Halt::OutOfTime(seconds) => limit(&format!(
                "The run has used the {seconds} seconds of processor time that this server allows. \
                 `pinnbound run` on your own machine has no such limit."
            )),
            Halt::OutOfMemory => {
                limit("The server has no memory free for this run. Try again in a moment, or a smaller network.")
            }
            Halt::Fault => Self::new(
                Kind::Unsupported,
                "This met a fault in pinnbound itself, which the server has logged. Other runs go on.",
            ),
        }
    }
}
