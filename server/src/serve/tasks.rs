//! Does the work that a connection's responder asks for, on runs that all connections share.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pinnbound_engine::Snapshot;
use pinnbound_engine::responder::{Done, Need, Question, Task, Ticket};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::Ending;
use tokio::sync::mpsc;

use super::options::MB;
use super::run::{SharedRun, without_a_frame};
use super::runs::RunHandle;
use super::scheduler::{Account, Urgency};
use super::{App, INTERNAL_ERROR};

/// A client that has waited this long for a core is told so, and then again each second.
const NOTICEABLE: Duration = Duration::from_millis(300);

/// A run as one client follows it.
pub struct Followed {
    pub run: RunHandle,
    pub since: Instant,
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

impl Client {
    pub async fn perform(self, task: Task<Arc<Followed>>) -> (Ticket, Done) {
        let Task { ticket, handle, need, .. } = task;
        let run = &handle.run;
        let done = match need {
            Need::Start => Done::Start(self.waiting(ticket, &run.account, run.start(&self.app)).await.map(Box::new)),
            Need::Frame { index, is_first } => {
                let urgency = if is_first { Urgency::FirstFrame } else { Urgency::Ordinary };
                let fields = self.frame(ticket, run, index, urgency).await;
                if fields.is_ok() {
                    self.app.metrics.frames.inc();
                }
                if fields.is_ok() && index == 0 {
                    self.app.metrics.first_frame_seconds.observe(handle.since.elapsed().as_secs_f64());
                }
                Done::Frame(fields)
            }
            Need::Answer(question) => Done::Answer(self.answer(run, question).await),
        };
        (ticket, done)
    }

    async fn frame(
        &self,
        ticket: Ticket,
        run: &Arc<SharedRun>,
        index: usize,
        urgency: Urgency,
    ) -> Result<Arc<str>, Ending> {
        let Self { app, account, .. } = self;
        let frame = self.waiting(ticket, &run.account, run.frame(app, index)).await?;
        if let Some(text) = app.frames.cached_text(&frame) {
            return Ok(text);
        }
        let for_job = app.clone();
        let text =
            self.waiting(ticket, account, app.scheduler.work(account, urgency, move || for_job.frames.text(&frame)));
        text.await.map_err(|_| Ending::Short { reason: INTERNAL_ERROR.into() })
    }

    /// Tells the client while `work` waits for a core.
    async fn waiting<T>(&self, ticket: Ticket, account: &Arc<Account>, work: impl Future<Output = T>) -> T {
        tokio::pin!(work);
        let mut patience = NOTICEABLE;
        loop {
            if let Ok(result) = tokio::time::timeout(patience, &mut work).await {
                return result;
            }
            if let Some(ahead) = self.app.scheduler.ahead_of(account) {
                // Never waits for a slow client: `work` may hold the run's turn, which others need.
                self.waits.try_send(Wait { ticket, ahead }).ok();
                patience = Duration::from_secs(1);
            }
        }
    }

    async fn answer(&self, run: &Arc<SharedRun>, question: Question) -> Result<String, String> {
        let frame = question.frame();
        if !question.may_wait() && frame >= run.frames_so_far() {
            return Err(format!("The run has no frame {frame}."));
        } else if !question.is_save() {
            return self.with_snapshot(run, frame, move |snapshot| question.answer(snapshot)).await?;
        }
        let app = &self.app;
        let file = self.with_snapshot(run, frame, Snapshot::save).await?;
        let saved = app.store.save(&file, i64::from(app.options.limits.max_stored_mb) * MB as i64).await;
        let key = saved.map_err(|error| format!("The run was not saved. {}", Refusal::from(error)))?;
        app.metrics.saves.inc();
        tracing::info!(run = run.id, key, bytes = file.len(), "run saved");
        Ok(question.saved(key))
    }

    async fn with_snapshot<T: Send + 'static>(
        &self,
        run: &Arc<SharedRun>,
        frame: usize,
        job: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> Result<T, String> {
        let Self { app, account, .. } = self;
        let frame = run.frame(app, frame).await.map_err(|ending| without_a_frame(&ending).message)?;
        let for_job = app.clone();
        let result = app.scheduler.work(account, Urgency::Answer, move || job(&for_job.frames.snapshot(&frame))).await;
        result.map_err(|_| INTERNAL_ERROR.into())
    }
}
