//! Decides whose work runs next, and runs it off the async threads.
//!
//! Answers to a person's questions go first, then first frames, then whoever has had the least time lately.
//! A proof cannot be interrupted, so a job that overruns its turn stops counting against the cores: the next one
//! starts beside it, and the operating system shares the processor between them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::bucket::Bucket;
use super::lock;

/// How long a job should work before it gives way.
pub const TURN: Duration = Duration::from_millis(15);
const OVERRUN: Duration = Duration::from_millis(40);
/// After a job this long, the account's next one is taken to be heavy too.
const HEAVY: Duration = Duration::from_millis(250);
/// Overrunning jobs included.
const THREADS_PER_CORE: usize = 4;

pub struct Scheduler {
    count: usize,
    queue: Mutex<Queue>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    Answer,
    FirstFrame,
    Ordinary,
}

/// What one run or one client has had of the cores.
pub struct Account {
    /// Every job is taken to be heavy.
    large: bool,
    usage: Mutex<Usage>,
}

struct Usage {
    /// When, on the queue's clock, its next ordinary turn is due.
    due: Duration,
    last_job: Duration,
    /// Seconds of work for which it may still go ahead of others.
    credit: Bucket,
}

/// The job panicked. The panic has been logged, and harmed nothing else.
#[derive(Debug, PartialEq)]
pub struct Panicked;

#[derive(Default)]
struct Queue {
    /// By urgency, then by when they are due, then by arrival.
    waiting: BTreeMap<(Urgency, Duration, u64), Ticket>,
    arrivals: u64,
    /// When the latest ordinary turn was due. Newcomers start from here.
    clock: Duration,
    running: usize,
    overrunning: usize,
    heavy: usize,
}

struct Ticket {
    account: Arc<Account>,
    heavy: bool,
    call: oneshot::Sender<Turn>,
}

/// The right to run one job.
struct Turn {
    scheduler: Arc<Scheduler>,
    heavy: bool,
    overrunning: bool,
}

impl Scheduler {
    pub fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { count, queue: Mutex::default() })
    }

    /// Waits for a turn, and runs `job` in it. A job that has begun runs to its end even if this future is dropped.
    pub async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        account: &Arc<Account>,
        urgency: Urgency,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let mut turn = self.enqueue(account, urgency).await.map_err(|_| Panicked)?;
        let account = account.clone();
        let watcher = tokio::spawn(async move {
            let begun = Instant::now();
            let mut job = tokio::task::spawn_blocking(job);
            let result = match tokio::time::timeout(OVERRUN, &mut job).await {
                Ok(result) => result,
                Err(_) => {
                    turn.overrun();
                    job.await
                }
            };
            account.charge(begun.elapsed());
            result
        });
        watcher.await.and_then(|result| result).map_err(|_| Panicked)
    }

    /// How many jobs come before this account's, if it is waiting.
    pub fn ahead_of(&self, account: &Arc<Account>) -> Option<usize> {
        let queue = lock(&self.queue);
        let place = queue.waiting.values().position(|ticket| Arc::ptr_eq(&ticket.account, account))?;
        Some(place + queue.running)
    }

    pub fn waiting(&self) -> usize {
        lock(&self.queue).waiting.len()
    }

    /// How many threads a running job may use: all the cores while it is alone.
    pub fn spare_threads(&self) -> usize {
        let queue = lock(&self.queue);
        if queue.running + queue.waiting.len() <= 1 { self.count } else { 1 }
    }

    fn enqueue(self: &Arc<Self>, account: &Arc<Account>, urgency: Urgency) -> oneshot::Receiver<Turn> {
        let (call, called) = oneshot::channel();
        self.change(|queue| {
            let mut usage = lock(&account.usage);
            let urgency = if usage.credit.level(Instant::now()) > 0.0 { urgency } else { Urgency::Ordinary };
            usage.due = usage.due.max(queue.clock);
            let due = if urgency == Urgency::Ordinary { usage.due } else { Duration::ZERO };
            let heavy = urgency != Urgency::Answer && (account.large || usage.last_job > HEAVY);
            queue.arrivals += 1;
            queue.waiting.insert((urgency, due, queue.arrivals), Ticket { account: account.clone(), heavy, call });
        });
        called
    }

    /// Changes the queue, then calls everyone for whom there is now room.
    fn change(self: &Arc<Self>, change: impl FnOnce(&mut Queue)) {
        let called: Vec<_> = {
            let mut queue = lock(&self.queue);
            change(&mut queue);
            std::iter::from_fn(|| queue.admit(self.count)).collect()
        };
        for Ticket { heavy, call, .. } in called {
            // If the caller has just left, dropping its turn passes it on.
            drop(call.send(Turn { scheduler: self.clone(), heavy, overrunning: false }));
        }
    }
}

impl Queue {
    fn admit(&mut self, cores: usize) -> Option<Ticket> {
        while self.running - self.overrunning < cores && self.running < cores * THREADS_PER_CORE {
            // Heavy jobs never fill all the threads, so light ones always find room soon.
            let (&place, _) = self.waiting.iter().find(|(_, ticket)| !ticket.heavy || self.heavy < cores)?;
            if let Some(ticket) = self.waiting.remove(&place).filter(|ticket| !ticket.call.is_closed()) {
                self.clock = self.clock.max(place.1);
                self.running += 1;
                self.heavy += usize::from(ticket.heavy);
                return Some(ticket);
            }
        }
        None
    }
}

impl Turn {
    fn overrun(&mut self) {
        self.overrunning = true;
        self.scheduler.change(|queue| queue.overrunning += 1);
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.scheduler.change(|queue| {
            queue.running -= 1;
            queue.overrunning -= usize::from(self.overrunning);
            queue.heavy -= usize::from(self.heavy);
        });
    }
}

impl Account {
    pub fn new(large: bool) -> Arc<Self> {
        // A quarter of a core is enough to drag a slider without pause.
        let usage = Usage { due: Duration::ZERO, last_job: Duration::ZERO, credit: Bucket::full(1.0, 0.25) };
        Arc::new(Self { large, usage: Mutex::new(usage) })
    }

    fn charge(&self, time: Duration) {
        let mut usage = lock(&self.usage);
        usage.due += time;
        usage.last_job = time;
        usage.credit.spend(time.as_secs_f64(), Instant::now());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn account_after(millis: u64) -> Arc<Account> {
        let account = Account::new(false);
        account.charge(Duration::from_millis(millis));
        account
    }

    #[test]
    fn answers_go_first_then_first_frames_then_the_least_served() {
        let scheduler = Scheduler::new(1);
        let mut turn = scheduler.enqueue(&account_after(0), Urgency::Ordinary).try_recv().unwrap();
        let greedy = account_after(5000);
        let mut waiting = vec![
            ("an answer for one who has used up their credit", scheduler.enqueue(&greedy, Urgency::Answer)),
            ("much served", scheduler.enqueue(&account_after(200), Urgency::Ordinary)),
            ("little served", scheduler.enqueue(&account_after(10), Urgency::Ordinary)),
            ("first frame", scheduler.enqueue(&account_after(0), Urgency::FirstFrame)),
            ("answer", scheduler.enqueue(&account_after(100), Urgency::Answer)),
        ];
        drop(scheduler.enqueue(&account_after(0), Urgency::Ordinary));
        assert_eq!(scheduler.ahead_of(&greedy), Some(6));
        while let Some((name, mut called)) = waiting.pop() {
            assert!(called.try_recv().is_err(), "{name} was called early");
            drop(turn);
            turn = called.try_recv().expect(name);
        }
    }

    #[test]
    fn light_jobs_pass_heavy_ones_that_overrun() {
        let scheduler = Scheduler::new(1);
        let mut first = scheduler.enqueue(&Account::new(true), Urgency::FirstFrame).try_recv().unwrap();
        let mut second = scheduler.enqueue(&Account::new(true), Urgency::FirstFrame);
        let mut light = scheduler.enqueue(&Account::new(false), Urgency::Ordinary);
        first.overrun();
        assert!(light.try_recv().is_ok());
        assert!(second.try_recv().is_err());
        drop(first);
        assert!(second.try_recv().is_ok());
    }

    #[tokio::test]
    async fn a_job_that_does_not_give_way_holds_nobody_up() {
        let (scheduler, account) = (Scheduler::new(1), Account::new(false));
        let (release, released) = std::sync::mpsc::channel();
        let stuck = scheduler.work(&account, Urgency::Ordinary, move || released.recv().unwrap());
        let next = scheduler.work(&account, Urgency::Ordinary, move || release.send(7).unwrap());
        assert_eq!(tokio::join!(stuck, next), (Ok(7), Ok(())));
    }
}
