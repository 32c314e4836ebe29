//! One client's view of one run: the stream of its frames, and the answers to questions about them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pinnbound_engine::Snapshot;
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::{Ending, Format, Reply, Request};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::cores::{Account, Urgency};
use super::frames::Kept;
use super::options::MB;
use super::run::{SharedRun, without_a_frame};
use super::runs::Hold;
use super::source::Start;
use super::{App, INTERNAL_ERROR};

/// A client that has waited this long for a core is told so, and then again each second.
const NOTICEABLE: Duration = Duration::from_millis(300);
const MAX_UNANSWERED: usize = 256;
/// Reported to the client as the reason for one failed request.
type Failure = String;

#[derive(Clone)]
pub struct Client {
    pub app: Arc<App>,
    pub outbox: mpsc::Sender<String>,
    pub account: Arc<Account>,
}

pub struct Following {
    follower: Follower,
    /// The client has this many frames from an earlier connection, and may ask about them before they are remade.
    from: usize,
    stream: JoinSet<()>,
    answerers: JoinSet<()>,
    questions: mpsc::Sender<(usize, Request)>,
    /// Apart from the questions, so that a slow database does not hold up the slider.
    saves: mpsc::Sender<(usize, Request)>,
    _hold: Hold,
}

#[derive(Clone)]
struct Follower {
    client: Client,
    /// The client's number for the run.
    run: u32,
    shared: Arc<SharedRun>,
}

impl Following {
    pub fn new(client: Client, run: u32, hold: Hold, from: usize) -> Self {
        let follower = Follower { client, run, shared: Arc::clone(&hold) };
        let (mut stream, mut answerers) = (JoinSet::new(), JoinSet::new());
        stream.spawn(follower.clone().stream(from));
        let [questions, saves] = [(); 2].map(|()| {
            let (sender, receiver) = mpsc::channel(MAX_UNANSWERED);
            answerers.spawn(follower.clone().answer_in_order(receiver));
            sender
        });
        Self { follower, from, stream, answerers, questions, saves, _hold: hold }
    }

    pub fn ask(&self, frame: usize, question: Request) -> Result<(), Failure> {
        // Frame 0 may be asked about at once, as a client does that opens a saved run again.
        if frame > 0 && frame >= self.from.max(self.follower.shared.frames_so_far()) {
            return Err(format!("The run has no frame {frame}."));
        }
        let queue = if matches!(question, Request::Save { .. }) { &self.saves } else { &self.questions };
        queue.try_send((frame, question)).map_err(|_| "Too many requests are waiting for an answer.".into())
    }

    pub async fn stop(&mut self) {
        self.stream.abort_all();
        // A stream that ran to its end has sent its own ending.
        if let Some(Err(_)) = self.stream.join_next().await {
            self.follower.client.send(&Reply::Ended { run: self.follower.run, ending: Ending::Stopped }).await;
        }
    }

    /// Nothing more of this run is sent after this returns, so its number can be used again.
    pub async fn close(mut self) {
        self.stream.shutdown().await;
        self.answerers.shutdown().await;
    }
}

impl Follower {
    async fn stream(self, from: usize) {
        let Self { client, run, shared } = &self;
        let (app, run, asked) = (&client.app, *run, Instant::now());
        match self.waiting(&shared.account, shared.start(app)).await {
            Ok(Start { experiment, analysis, network }) => {
                client.send(&Reply::Started { run, experiment, analysis, network }).await;
            }
            Err(refusal) => return client.refuse(run, refusal).await,
        }
        let mut index = from;
        let ending = loop {
            let frame = match self.waiting(&shared.account, shared.frame(app, index)).await {
                Ok(frame) => frame,
                Err(ending) => break ending,
            };
            let Some(frame) = self.text(frame, index == from).await else {
                break Ending::Short { reason: INTERNAL_ERROR.into() };
            };
            // This is `Reply::Frame`, around text that all followers share.
            client.send_text(format!(r#"{{"type":"frame","run":{run},"index":{index},{frame}}}"#)).await;
            app.metrics.frames.inc();
            if index == 0 {
                app.metrics.first_frame_seconds.observe(asked.elapsed().as_secs_f64());
            }
            index += 1;
        };
        client.send(&Reply::Ended { run, ending }).await;
    }

    async fn text(&self, frame: Kept, first: bool) -> Option<Arc<str>> {
        let Client { app, account, .. } = &self.client;
        if let Some(text) = app.frames.cached_text(&frame) {
            return Some(text);
        }
        let (for_job, urgency) = (app.clone(), if first { Urgency::FirstFrame } else { Urgency::Ordinary });
        self.waiting(account, app.cores.work(account, urgency, move || for_job.frames.text(&frame))).await.ok()
    }

    /// Tells the client while `work` waits for a core.
    async fn waiting<T>(&self, account: &Arc<Account>, work: impl Future<Output = T>) -> T {
        tokio::pin!(work);
        let mut patience = NOTICEABLE;
        loop {
            if let Ok(result) = tokio::time::timeout(patience, &mut work).await {
                return result;
            }
            if let Some(ahead) = self.client.app.cores.ahead_of(account) {
                // Never waits for a slow client: `work` may hold the run's turn, which others need.
                self.client.outbox.try_send(crate::json(&Reply::Waiting { run: self.run, ahead })).ok();
                patience = Duration::from_secs(1);
            }
        }
    }

    async fn answer_in_order(self, mut questions: mpsc::Receiver<(usize, Request)>) {
        while let Some((frame, question)) = questions.recv().await {
            match self.answer(frame, question).await {
                Ok(reply) => self.client.send_text(reply).await,
                Err(message) => self.client.fail(Some(self.run), message).await,
            }
        }
    }

    async fn answer(&self, frame: usize, question: Request) -> Result<String, Failure> {
        let run = self.run;
        if let Request::Save { .. } = question {
            return self.save(frame).await.map(|key| crate::json(&Reply::Saved { run, key }));
        }
        self.with_snapshot(frame, move |snapshot| {
            let reply = match question {
                Request::Bound { count, spacing, .. } => {
                    Reply::Bound { run, frame, bound: snapshot.bound(count, spacing)? }
                }
                Request::Shares { count, spacing, t, .. } => {
                    Reply::Shares { run, frame, shares: snapshot.shares(count, spacing, t)? }
                }
                Request::Export { format, .. } => {
                    Reply::Exported { run, frame, format, text: export(snapshot, format)? }
                }
                _ => unreachable!("the connection answers the other requests itself"),
            };
            Ok(crate::json(&reply))
        })
        .await
    }

    async fn save(&self, frame: usize) -> Result<String, Failure> {
        let app = &self.client.app;
        let file = self.with_snapshot(frame, |snapshot| Ok(snapshot.save())).await?;
        let saved = app.store.save(&file, i64::from(app.options.limits.max_stored_mb) * MB as i64).await;
        let key = saved.map_err(|error| format!("The run was not saved. {}", Refusal::from(error)))?;
        app.metrics.saves.inc();
        tracing::info!(run = self.shared.id, key, bytes = file.len(), "run saved");
        Ok(key)
    }

    async fn with_snapshot<T: Send + 'static>(
        &self,
        frame: usize,
        job: impl FnOnce(&Snapshot) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Failure> {
        let Client { app, account, .. } = &self.client;
        let frame = self.shared.frame(app, frame).await.map_err(|ending| without_a_frame(&ending).message)?;
        let for_job = app.clone();
        let result = app.cores.work(account, Urgency::Answer, move || job(&for_job.frames.snapshot(&frame))).await;
        result.map_err(|_| INTERNAL_ERROR)?.map_err(|refusal| refusal.message)
    }
}

fn export(snapshot: &Snapshot, format: Format) -> Result<String, Refusal> {
    const CSV_POINTS: usize = 1001;
    match format {
        Format::Run => Ok(snapshot.save()),
        Format::Csv => Ok(snapshot.report(CSV_POINTS)?.csv()),
        Format::Python => snapshot.python(),
    }
}

impl Client {
    pub async fn refuse(&self, run: u32, error: Refusal) {
        self.app.metrics.refusals.inc();
        self.send(&Reply::Refused { run, error }).await;
    }

    pub async fn fail(&self, run: Option<u32>, message: impl Into<Failure>) {
        self.app.metrics.refusals.inc();
        self.send(&Reply::Failed { run, message: message.into() }).await;
    }

    async fn send(&self, reply: &Reply) {
        self.send_text(crate::json(reply)).await;
    }

    async fn send_text(&self, text: String) {
        // This fails only when the connection is closing, which also ends the caller.
        self.outbox.send(text).await.ok();
    }
}
