//! One websocket: reads its requests within the limits, and writes its replies as fast as the client takes them.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Reply, Request};
use tokio::sync::mpsc;
use tokio::time::{interval_at, sleep, timeout};

use super::App;
use super::bucket::Bucket;
use super::cores::Account;
use super::follow::{Client, Following};
use super::runs::Hold;

const PING_EVERY: Duration = Duration::from_secs(20);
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
    let connection = Connection {
        client: Client { app: app.clone(), outbox, account: Account::new(false) },
        following: HashMap::new(),
        allowance: Bucket::full((5.0 * rate).max(COSTLY), rate),
    };
    let farewell = tokio::select! {
        farewell = connection.read(&mut stream) => farewell,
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
    client: Client,
    following: HashMap<u32, Following>,
    allowance: Bucket,
}

impl Connection {
    /// Returns what to tell the client in closing, if anything.
    async fn read(mut self, stream: &mut SplitStream<WebSocket>) -> Option<CloseFrame> {
        loop {
            match timeout(PATIENCE, stream.next()).await.ok()?? {
                Ok(Message::Text(text)) => self.receive(&text).await,
                Ok(Message::Binary(_)) => self.client.fail(None, "Messages must be JSON text, not binary.").await,
                Ok(Message::Close(_)) => return None,
                Ok(Message::Ping(_) | Message::Pong(_)) => {}
                Err(error) => {
                    let too_large = matches!(error.into_inner().downcast_ref(), Some(tungstenite::Error::Capacity(_)));
                    let limit = self.client.app.options.limits.max_message_kb;
                    let reason = format!("The message is larger than the {limit} KB that this server accepts.").into();
                    return too_large.then_some(CloseFrame { code: close_code::SIZE, reason });
                }
            }
        }
    }

    async fn receive(&mut self, text: &str) {
        let request = match serde_json::from_str(text) {
            Ok(request) => request,
            Err(error) => return self.client.fail(None, format!("The message cannot be read: {error}.")).await,
        };
        match request {
            Request::Start { run, experiment, from } => {
                let hold = self.make_room(run).await.and_then(|()| self.client.app.train(experiment, true));
                self.follow(run, hold, from).await;
            }
            Request::Open { run, key } => {
                let hold = match self.make_room(run).await {
                    Ok(()) => self.client.app.open(&key).await,
                    Err(refusal) => Err(refusal),
                };
                self.follow(run, hold, 0).await;
            }
            Request::Stop { run } => {
                if let Some(following) = self.following.get_mut(&run) {
                    following.stop().await;
                }
            }
            Request::Close { run } => self.close(run).await,
            Request::Bound { run, frame, .. }
            | Request::Shares { run, frame, .. }
            | Request::Export { run, frame, .. } => {
                self.ask(run, frame, request, 1.0).await;
            }
            Request::Save { run, frame } => self.ask(run, frame, request, COSTLY).await,
        }
    }

    /// Lets go of any run of this number, and checks that the client may follow one more.
    async fn make_room(&mut self, run: u32) -> Result<(), Refusal> {
        self.close(run).await;
        let limit = self.client.app.options.limits.max_runs;
        if self.following.len() >= limit {
            let message = format!("One connection may follow at most {limit} runs. Close one first.");
            return Err(Refusal::new(Kind::Limit, message));
        }
        self.spend(COSTLY)
    }

    async fn follow(&mut self, run: u32, hold: Result<Hold, Refusal>, from: usize) {
        match hold {
            Ok(hold) => {
                self.following.insert(run, Following::new(self.client.clone(), run, hold, from));
            }
            Err(error) => self.client.refuse(run, error).await,
        }
    }

    async fn close(&mut self, run: u32) {
        if let Some(following) = self.following.remove(&run) {
            following.close().await;
        }
    }

    async fn ask(&mut self, run: u32, frame: usize, question: Request, cost: f64) {
        let asked = self.spend(cost).map_err(|refusal| refusal.message).and_then(|()| {
            let following = self.following.get(&run).ok_or(format!("Run {run} is not open on this connection."))?;
            following.ask(frame, question)
        });
        if let Err(message) = asked {
            self.client.fail(Some(run), message).await;
        }
    }

    fn spend(&mut self, requests: f64) -> Result<(), Refusal> {
        if self.allowance.take(requests, Instant::now()) {
            return Ok(());
        }
        Err(Refusal::new(Kind::Limit, "Requests are coming faster than this server allows. Wait a moment."))
    }
}
