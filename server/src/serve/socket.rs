//! One websocket: reads its requests within the limits, and writes its replies as fast as the client takes them.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use pinnbound_engine::responder::{Done, FrameChoice, Responder, Target, Ticket};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Reply, Request};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{interval_at, sleep, timeout, timeout_at};

use super::App;
use super::bucket::Bucket;
use super::scheduler::Account;
use super::tasks::{Client, Followed, Wait};

/// deploy/nginx.conf takes twice this much silence for a frozen replica.
const PING_EVERY: Duration = Duration::from_secs(5);
/// A client that neither answers a ping nor takes a message for this long has vanished.
pub const PATIENCE: Duration = Duration::from_secs(90);
/// Time for a last message to be read. Closing with unread input resets the connection, which could lose it.
const LINGER: Duration = Duration::from_millis(500);
/// Beginning or saving a run counts as this many requests.
const COSTLY: f64 = 10.0;

pub async fn serve(app: Arc<App>, socket: WebSocket) {
    let mut stopping = app.stopping.subscribe();
    let (mut sink, mut stream) = socket.split();
    // With room for only one message, whoever has more for a slow client waits, and nothing piles up.
    let (outbox, outgoing) = mpsc::channel(1);
    let rate = f64::from(app.options.limits.max_rate);
    let (waits, waiting) = mpsc::channel(app.options.limits.max_runs.max(1));
    let connection = Connection {
        responder: Responder::new(app.options.limits.max_runs),
        client: Client { app: app.clone(), account: Account::new(), waits },
        tasks: JoinSet::new(),
        running: HashMap::new(),
        allowance: Bucket::full((5.0 * rate).max(COSTLY), rate),
    };
    let farewell = tokio::select! {
        farewell = connection.converse(&mut stream, outbox, waiting) => farewell,
        () = write(&mut sink, outgoing) => None,
        _ = stopping.wait_for(|stopping| *stopping) => {
            Some(CloseFrame { code: close_code::RESTART, reason: "The server is stopping.".into() })
        }
    };
    let last_words = async {
        let Some(farewell) = farewell else { return sink.close().await };
        let too_large = farewell.code == close_code::SIZE;
        if too_large {
            let failed = Reply::Failed { run: None, message: farewell.reason.to_string() };
            sink.send(crate::json(&failed).into()).await?;
        }
        sink.send(Message::Close(Some(farewell))).await?;
        if too_large {
            sleep(LINGER).await;
        }
        while let Some(Ok(_)) = stream.next().await {}
        Ok(())
    };
    timeout(2 * LINGER, last_words).await.ok();
}

async fn write(sink: &mut SplitSink<WebSocket, Message>, mut outgoing: mpsc::Receiver<String>) {
    let mut pings = interval_at((Instant::now() + PING_EVERY).into(), PING_EVERY);
    loop {
        let message = tokio::select! {
            Some(text) = outgoing.recv() => text.into(),
            _ = pings.tick() => Message::Ping(<_>::default()),
        };
        if !matches!(timeout(PATIENCE, sink.send(message)).await, Ok(Ok(()))) {
            return;
        }
    }
}

struct Connection {
    responder: Responder<Arc<Followed>>,
    client: Client,
    allowance: Bucket,
    tasks: JoinSet<(Ticket, Done)>,
    running: HashMap<Ticket, AbortHandle>,
}

impl Connection {
    /// Returns what to tell the client in closing, if anything.
    async fn converse(
        mut self,
        stream: &mut SplitStream<WebSocket>,
        outbox: mpsc::Sender<String>,
        mut waits: mpsc::Receiver<Wait>,
    ) -> Option<CloseFrame> {
        let mut heard = Instant::now();
        loop {
            // Nothing more is read or begun until the replies so far are on their way.
            while let Some(reply) = self.responder.next_reply() {
                self.client.app.metrics.refusals.inc_by(reply.is_refusal.into());
                outbox.send(reply.text).await.ok()?;
            }
            self.update_tasks();
            tokio::select! {
                message = timeout_at((heard + PATIENCE).into(), stream.next()) => {
                    heard = Instant::now();
                    match message.ok()?? {
                        Ok(Message::Text(text)) => self.receive(&text).await,
                        Ok(Message::Binary(_)) => self.responder.fail(None, "Messages must be JSON text, not binary."),
                        Ok(Message::Close(_)) => return None,
                        Ok(Message::Ping(_) | Message::Pong(_)) => {}
                        Err(error) => return self.farewell(error),
                    }
                }
                Some(ended) = self.tasks.join_next() => match ended {
                    Ok((ticket, done)) => self.responder.complete(ticket, done),
                    Err(error) if error.is_cancelled() => {}
                    Err(_) => return Some(CloseFrame { code: close_code::ERROR, reason: "A fault in pinnbound.".into() }),
                },
                Some(Wait { ticket, ahead }) = waits.recv() => self.responder.report_wait(ticket, ahead),
            }
        }
    }

    /// Gives up the work that is no longer wanted, and begins what is.
    fn update_tasks(&mut self) {
        self.running.extract_if(|ticket, _| !self.responder.wants(*ticket)).for_each(|(_, task)| task.abort());
        while let Some(task) = self.responder.next_task() {
            self.running.insert(task.ticket, self.tasks.spawn(self.client.clone().perform(task)));
        }
    }

    async fn receive(&mut self, text: &str) {
        let Some(opening) = self.responder.receive(text, |request| admit(&mut self.allowance, request)) else { return };
        let since = Instant::now();
        let run = match opening.target.clone() {
            Target::Experiment(experiment) => self.client.app.train(experiment, FrameChoice::Every),
            Target::Stored(key) => self.client.app.open(&key).await,
        };
        self.responder.follow(opening, run.map(|run| Arc::new(Followed::new(run, since))));
    }

    fn farewell(&self, error: axum::Error) -> Option<CloseFrame> {
        let too_large = matches!(error.into_inner().downcast_ref(), Some(tungstenite::Error::Capacity(_)));
        let limit = self.client.app.options.limits.max_message_kb;
        let reason = format!("The message is larger than the {limit} KB that this server accepts.").into();
        too_large.then_some(CloseFrame { code: close_code::SIZE, reason })
    }
}

fn admit(allowance: &mut Bucket, request: &Request) -> Result<(), Refusal> {
    let is_costly = matches!(request, Request::Start { .. } | Request::Open { .. } | Request::Save { .. });
    if allowance.take(if is_costly { COSTLY } else { 1.0 }, Instant::now()) {
        return Ok(());
    }
    Err(Refusal::new(Kind::Limit, "Requests are coming faster than this server allows. Wait a moment."))
}
