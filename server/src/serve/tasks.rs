//! Does the work that a connection's responder asks for, on runs that all connections share.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pinnbound_engine::responder::{Done, Need, Question, Task, Ticket};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;
use tokio::sync::mpsc;

use super::App;
use super::options::MB;
use super::run::{short, without_a_frame};
use super::runs::RunHandle;
use super::scheduler::{Account, Job, Urgency};
use super::supervise::{Meter, Terms};

/// A client that has waited this long for a core is told so, and then again each second.
const NOTICEABLE: Duration = Duration::from_millis(300);
/// Questions may have this part of a run's limit even if the run has used all of it, so that its frames are not lost.
const PART_FOR_QUESTIONS: u32 = 10;

/// A run as one client follows it.
pub struct Followed {
    run: RunHandle,
    since: Instant,
    /// This client's questions. They do not count against others who follow the run.
    meter: Arc<Meter>,
}

/// That a task waits for a core behind so many others.
pub struct Wait {
    pub ticket: Ticket,
    pub ahead: usize,
}

#[derive(Clone)]
pub struct Client {
    pub app: Arc<App>,
    pub account: Arc<Account>,
    pub waits: mpsc::Sender<Wait>,
}

impl Followed {
    pub fn new(run: RunHandle, since: Instant) -> Self {
        Self { meter: Arc::new(Meter::within(&run.meter)), run, since }
    }

    /// For work on a frame that is there already. It may have what the run has left of its limit.
    pub fn terms(&self, app: &App, account: &Arc<Account>, urgency: Urgency) -> Terms {
        let limit = app.options.limits.run_time();
        Terms {
            job: Job { account: account.clone(), urgency, run: self.run.id, spent: Duration::ZERO },
            meter: self.meter.clone(),
            allowance: limit.saturating_sub(self.run.meter.time()).max(limit / PART_FOR_QUESTIONS),
            held_before: self.run.bytes(),
        }
    }
}

impl Client {
    pub async fn perform(self, task: Task<Arc<Followed>>) -> (Ticket, Done) {
        let Task { ticket, handle: followed, need, .. } = task;
        let Self { app, account, .. } = &self;
        let run = &followed.run;
        let done = match need {
            Need::Start => Done::Start(self.waiting(ticket, run.id, run.start(app, account)).await.map(Box::new)),
            Need::Frame { index, is_first } => {
                let urgency = if is_first { Urgency::FirstFrame } else { Urgency::Ordinary };
                let fields = self.waiting(ticket, run.id, self.frame(&followed, index, urgency)).await;
                if fields.is_ok() {
                    app.metrics.frames.inc();
                }
                if fields.is_ok() && index == 0 {
                    app.metrics.first_frame_seconds.observe(followed.since.elapsed().as_secs_f64());
                }
                Done::Frame(fields)
            }
            Need::Answer(question) => Done::Answer(self.answer(&followed, question).await),
        };
        (ticket, done)
    }

    async fn frame(&self, followed: &Followed, index: usize, urgency: Urgency) -> Result<Arc<str>, Ending> {
        let Self { app, account, .. } = self;
        let frame = followed.run.frame(app, account, index).await?;
        if let Some(text) = app.frames.cached_text(&frame) {
            return Ok(text);
        }
        let frames = app.frames.clone();
        let text = app.compute(followed.terms(app, account, urgency), move || frames.text(&frame)).await;
        text.map_err(|halt| short(halt.into()))
    }

    /// Tells the client while `work` waits for a core.
    async fn waiting<T>(&self, ticket: Ticket, run: u64, work: impl Future<Output = T>) -> T {
        tokio::pin!(work);
        let mut patience = NOTICEABLE;
        loop {
            if let Ok(result) = tokio::time::timeout(patience, &mut work).await {
                return result;
            }
            if let Some(ahead) = self.app.scheduler.ahead_of(run) {
                // Never waits for a slow client: `work` may hold the run's turn, which others need.
                self.waits.try_send(Wait { ticket, ahead }).ok();
                patience = Duration::from_secs(1);
            }
        }
    }

    async fn answer(&self, followed: &Followed, question: Question) -> Result<String, String> {
        let Self { app, account, .. } = self;
        let index = question.frame();
        if !question.may_wait() && index >= followed.run.frames_so_far() {
            return Err(format!("The run has no frame {index}."));
        }
        let frame = followed.run.frame(app, account, index).await.map_err(|ending| without_a_frame(&ending).message)?;
        let frames = app.frames.clone();
        let snapshot = move || frames.snapshot(&frame);
        let terms = followed.terms(app, account, Urgency::Answer);
        if !question.is_save() {
            return self.compute(terms, move || question.answer(&snapshot())).await?;
        }
        // A save takes no longer than its frame's proof did, and is never refused for want of time.
        let file = self.compute(Terms { allowance: Duration::MAX, ..terms }, move || snapshot().save()).await?;
        let saved = app.store.save(&file, i64::from(app.options.limits.max_stored_mb) * MB as i64).await;
        let key = saved.map_err(|error| format!("The run was not saved. {}", Refusal::from(error)))?;
        app.metrics.saves.inc();
        tracing::info!(run = followed.run.id, key, bytes = file.len(), "run saved");
        Ok(question.saved(key))
    }

    async fn compute<T: Send + 'static>(
        &self,
        terms: Terms,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, String> {
        self.app.compute(terms, work).await.map_err(|halt| Refusal::from(halt).message)
    }
}
