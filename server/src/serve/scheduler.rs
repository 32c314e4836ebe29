//! Decides whose work runs next, and runs it off the async threads.
//!
//! Short answers to a person's questions and first frames go first, then whoever has had the least time lately.
//! A long job gives way at the engine's checkpoints, and keeps its thread while it waits for its next turn.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::bucket::Bucket;
use super::lock;

/// A job gives way at its first checkpoint after this long.
pub const TURN: Duration = Duration::from_millis(40);
/// A job that meets no checkpoint for this long stops counting against the cores, and the next starts beside it.
const OVERRUN: Duration = Duration::from_millis(100);
/// A first frame falls one rank behind other urgent work with each turn's time that it has had, and at this rank is ordinary.
const LAST_RANK: u128 = 6;
/// An answer falls one rank in so many turns, and no further than this. In a full hall, the last ranks are never reached.
const ANSWER_TURNS_PER_RANK: u128 = 3;
const LAST_RANK_OF_ANSWER: u128 = 2;
/// However much is urgent, ordinary work gets a turn this often.
const LONGEST_NEGLECT: Duration = Duration::from_millis(250);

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

/// What decides when a piece of work gets a core.
#[derive(Clone)]
pub struct Job {
    pub account: Arc<Account>,
    pub urgency: Urgency,
    /// The run that it is about.
    pub run: u64,
    /// The processor time that this work has had so far.
    pub spent: Duration,
}

/// What one client, or one run that several follow, has had of the cores.
pub struct Account(Mutex<Usage>);

struct Usage {
    /// When, on the queue's clock, its next ordinary turn is due.
    due: Duration,
    /// Seconds of work for which it may still go ahead of others.
    credit: Bucket,
}

/// The right to run on a core.
pub struct Turn {
    scheduler: Arc<Scheduler>,
    number: u64,
    is_urgent: bool,
}

#[derive(Default)]
struct Queue {
    /// By arrival.
    waiting: Vec<Ticket>,
    /// When each turn began, by its number.
    running: BTreeMap<u64, Instant>,
    turns: u64,
    /// When the latest ordinary turn was due. Newcomers start from here.
    clock: Duration,
    /// When it began.
    last_ordinary: Option<Instant>,
}

/// Whether anybody still waits for some work's result.
pub type IsWanted = Arc<dyn Fn() -> bool + Send + Sync>;

struct Ticket {
    job: Job,
    /// For work that has begun.
    is_wanted: Option<IsWanted>,
    call: oneshot::Sender<Turn>,
}

/// The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Urgent { rank: u128, urgency: Urgency },
    Ordinary { due: Duration, urgency: Urgency },
}

impl Scheduler {
    pub fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { count, queue: Mutex::default() })
    }

    /// Waits for a turn, and gives it to `work` on a thread of its own. `None` if that panics.
    /// Work that has begun goes on even if this future is dropped.
    pub async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        job: &Job,
        work: impl FnOnce(Turn) -> T + Send + 'static,
    ) -> Option<T> {
        let turn = self.enqueue(job).await.ok()?;
        let scheduler = self.clone();
        let watcher = tokio::spawn(async move {
            let mut work = tokio::task::spawn_blocking(move || work(turn));
            loop {
                match tokio::time::timeout(OVERRUN, &mut work).await {
                    Ok(result) => return result.ok(),
                    // It may have overrun its turn.
                    Err(_) => scheduler.change(|_| {}),
                }
            }
        });
        watcher.await.ok()?
    }

    /// How many jobs come before the first that is about this run, if one is waiting.
    pub fn ahead_of(&self, run: u64) -> Option<usize> {
        let queue = lock(&self.queue);
        let own = queue.places().filter(|&(_, index)| queue.waiting[index].job.run == run).min()?;
        Some(queue.places().filter(|place| *place < own).count() + queue.running.len())
    }

    pub fn waiting(&self) -> usize {
        lock(&self.queue).waiting.len()
    }

    pub fn running(&self) -> usize {
        lock(&self.queue).running.len()
    }

    /// How many threads a running job may use: all the cores while it is alone.
    pub fn spare_threads(&self) -> usize {
        let queue = lock(&self.queue);
        if queue.running.len() + queue.waiting.len() <= 1 { self.count } else { 1 }
    }

    fn enqueue(self: &Arc<Self>, job: &Job) -> oneshot::Receiver<Turn> {
        let (call, called) = oneshot::channel();
        self.change(|queue| queue.add(Ticket { job: job.clone(), is_wanted: None, call }));
        called
    }

    /// Changes the queue, then calls everyone for whom there is now room.
    fn change(self: &Arc<Self>, change: impl FnOnce(&mut Queue)) {
        let called: Vec<_> = {
            let mut queue = lock(&self.queue);
            change(&mut queue);
            std::iter::from_fn(|| queue.admit(self)).collect()
        };
        for (call, turn) in called {
            // If the caller has just left, dropping its turn passes it on.
            drop(call.send(turn));
        }
    }
}

impl Queue {
    fn add(&mut self, ticket: Ticket) {
        let mut usage = lock(&ticket.job.account.0);
        usage.due = usage.due.max(self.clock);
        drop(usage);
        self.waiting.push(ticket);
    }

    /// Each waiting job's place and index. Places are found afresh, as one account may have many jobs waiting.
    fn places(&self) -> impl Iterator<Item = (Place, usize)> {
        let now = Instant::now();
        self.waiting.iter().map(move |ticket| ticket.job.place(now)).zip(0..)
    }

    fn admit(&mut self, scheduler: &Arc<Scheduler>) -> Option<(oneshot::Sender<Turn>, Turn)> {
        if self.running.values().filter(|begun| begun.elapsed() < OVERRUN).count() >= scheduler.count {
            return None;
        }
        self.waiting
            .retain(|ticket| !ticket.call.is_closed() && ticket.is_wanted.as_ref().is_none_or(|is_wanted| is_wanted()));
        let is_neglected = self.last_ordinary.is_some_and(|begun| begun.elapsed() > LONGEST_NEGLECT);
        let is_passed_over = |place: Place| is_neglected && matches!(place, Place::Urgent { .. });
        let (place, index) = self.places().min_by_key(|&(place, index)| (is_passed_over(place), place, index))?;
        if let Place::Ordinary { due, .. } = place {
            self.clock = self.clock.max(due);
            self.last_ordinary = Some(Instant::now());
        }
        self.turns += 1;
        self.running.insert(self.turns, Instant::now());
        let is_urgent = matches!(place, Place::Urgent { .. });
        Some((self.waiting.remove(index).call, Turn { scheduler: scheduler.clone(), number: self.turns, is_urgent }))
    }
}

impl Job {
    fn place(&self, now: Instant) -> Place {
        let mut usage = lock(&self.account.0);
        let turns_had = self.spent.as_millis() / TURN.as_millis();
        let rank = match self.urgency {
            Urgency::Answer => (turns_had / ANSWER_TURNS_PER_RANK).min(LAST_RANK_OF_ANSWER),
            Urgency::FirstFrame => turns_had,
            Urgency::Ordinary => LAST_RANK,
        };
        if rank < LAST_RANK && usage.credit.level(now) > 0.0 {
            Place::Urgent { rank, urgency: self.urgency }
        } else {
            Place::Ordinary { due: usage.due, urgency: self.urgency }
        }
    }
}

impl Turn {
    /// Notes processor time that `job` has used in this turn.
    pub fn charge(&self, job: &mut Job, time: Duration) {
        job.spent += time;
        let mut usage = lock(&job.account.0);
        // Not both: on a crowded server, a second of urgent work would put off the next ordinary turn for minutes.
        if self.is_urgent {
            usage.credit.spend(time.as_secs_f64(), Instant::now());
        } else {
            usage.due += time;
        }
    }

    /// Lets those go first who come before `job`, and blocks until its next turn. False if it has stopped being wanted
    /// before then: in a full hall, abandoned jobs that waited for a turn to end in would pile up with their memory.
    pub fn give_way(&mut self, job: &Job, is_wanted: IsWanted) -> bool {
        let (call, called) = oneshot::channel();
        self.scheduler.change(|queue| {
            queue.running.remove(&self.number);
            queue.add(Ticket { job: job.clone(), is_wanted: Some(is_wanted), call });
        });
        called.blocking_recv().map(|next| *self = next).is_ok()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.scheduler.change(|queue| {
            queue.running.remove(&self.number);
        });
    }
}

impl Account {
    pub fn new() -> Arc<Self> {
        // A quarter of a core is enough to drag a slider without pause.
        Arc::new(Self(Mutex::new(Usage { due: Duration::ZERO, credit: Bucket::full(1.0, 0.25) })))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of an account that has had so much time, all of it on this job.
    fn job(urgency: Urgency, millis: u64) -> Job {
        let mut job = Job { account: Account::new(), urgency, run: 0, spent: Duration::ZERO };
        let turn = Scheduler::new(1).enqueue(&job).try_recv().unwrap();
        turn.charge(&mut job, Duration::from_millis(millis));
        job
    }

    /// With one core, whose turn never overruns.
    fn call_in_order(mut jobs: Vec<(&str, Job)>, each: impl Fn(&Turn, &mut Job)) -> Vec<String> {
        let scheduler = Scheduler::new(0);
        let mut called: Vec<_> = jobs.iter().map(|(_, job)| scheduler.enqueue(job)).collect();
        let one_core = Scheduler::new(1);
        let mut order = Vec::new();
        while let Some((call, turn)) = { lock(&scheduler.queue).admit(&one_core) } {
            lock(&scheduler.queue).running.clear();
            drop(call.send(turn));
            let (index, turn) =
                called.iter_mut().enumerate().find_map(|(k, own)| Some((k, own.try_recv().ok()?))).unwrap();
            each(&turn, &mut jobs[index].1);
            order.push(jobs[index].0.into());
        }
        order
    }

    #[test]
    fn short_urgent_work_goes_first_and_then_the_least_served() {
        let jobs = vec![
            ("much served", job(Urgency::Ordinary, 200)),
            ("little served", job(Urgency::Ordinary, 10)),
            ("a slow answer", job(Urgency::Answer, 130)),
            ("a first frame", job(Urgency::FirstFrame, 0)),
            ("an answer", job(Urgency::Answer, 20)),
        ];
        let not_urgent = [job(Urgency::FirstFrame, 300), Job { spent: Duration::ZERO, ..job(Urgency::Answer, 5000) }];
        assert!(not_urgent.iter().all(|job| matches!(job.place(Instant::now()), Place::Ordinary { .. })));
        let expected: Vec<_> = jobs.iter().rev().map(|(name, _)| *name).collect();
        assert_eq!(call_in_order(jobs, |_, _| {}), expected);
    }

    #[test]
    fn a_long_answer_goes_before_slow_first_frames() {
        let jobs = vec![("a slow first frame", job(Urgency::FirstFrame, 90)), ("an export", job(Urgency::Answer, 900))];
        assert_eq!(call_in_order(jobs, |_, _| {}), ["an export", "a slow first frame"]);
    }

    #[test]
    fn neglected_ordinary_work_gets_a_turn() {
        let (scheduler, one_core) = (Scheduler::new(0), Scheduler::new(1));
        let _called = [Urgency::Answer, Urgency::Ordinary].map(|urgency| scheduler.enqueue(&job(urgency, 0)));
        let mut queue = lock(&scheduler.queue);
        queue.last_ordinary = Instant::now().checked_sub(2 * LONGEST_NEGLECT);
        assert!(!queue.admit(&one_core).unwrap().1.is_urgent);
    }

    #[test]
    fn abandoned_work_ends_without_waiting_for_a_turn() {
        let scheduler = Scheduler::new(1);
        let abandoned = job(Urgency::Ordinary, 200);
        let mut turn = scheduler.enqueue(&abandoned).try_recv().unwrap();
        let mut urgent = scheduler.enqueue(&job(Urgency::Answer, 0));
        assert!(!turn.give_way(&abandoned, Arc::new(|| false)));
        assert!(urgent.try_recv().is_ok() && scheduler.waiting() == 0);
    }

    #[test]
    fn many_jobs_of_one_client_get_one_share() {
        let greedy = ("greedy", job(Urgency::Ordinary, 0));
        let jobs = vec![greedy.clone(), greedy.clone(), greedy, ("modest", job(Urgency::Ordinary, 0))];
        assert_eq!(call_in_order(jobs, |turn, job| turn.charge(job, TURN)), ["greedy", "modest", "greedy", "greedy"]);
    }

    #[tokio::test]
    async fn a_job_that_does_not_give_way_holds_nobody_up() {
        let (scheduler, job) = (Scheduler::new(1), job(Urgency::Ordinary, 0));
        let (release, released) = std::sync::mpsc::channel();
        let stuck = scheduler.work(&job, move |_turn| released.recv().unwrap());
        let next = scheduler.work(&job, move |_turn| release.send(7).unwrap());
        assert_eq!(tokio::join!(stuck, next), (Some(7), Some(())));
    }
}
