//! A websocket client that speaks the wire messages.

use std::net::TcpStream;

use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::frame::Frame;
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::wire::{Ending, Reply, Request};
use tungstenite::{Message, WebSocket};

use super::server::{Server, connect};

pub struct Client(pub WebSocket<TcpStream>);

impl Client {
    pub fn to(server: &Server) -> Self {
        Self::at(server.port, "/ws")
    }

    pub fn at(port: u16, path: &str) -> Self {
        Self(tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), connect(port)).unwrap().0)
    }

    pub fn send(&mut self, request: &Request) {
        self.0.send(serde_json::to_string(request).unwrap().into()).unwrap();
    }

    pub fn start(&mut self, run: u32, experiment: &Experiment) {
        self.send(&Request::Start { run, experiment: experiment.clone(), from: 0 });
    }

    /// The next reply that `pick` takes.
    pub fn until<T>(&mut self, mut pick: impl FnMut(Reply) -> Option<T>) -> T {
        loop {
            if let Message::Text(text) = self.0.read().unwrap()
                && let Some(picked) = pick(serde_json::from_str(&text).unwrap())
            {
                return picked;
            }
        }
    }

    /// The next reply that is not part of a run's stream.
    pub fn answer(&mut self) -> Reply {
        self.until(|reply| match reply {
            Reply::Waiting { .. } | Reply::Started { .. } | Reply::Frame { .. } | Reply::Ended { .. } => None,
            answer => Some(answer),
        })
    }

    pub fn ask(&mut self, request: &Request) -> Reply {
        self.send(request);
        self.answer()
    }

    pub fn frame(&mut self) -> Frame {
        self.until(|reply| match reply {
            Reply::Frame { frame, .. } => Some(*frame),
            Reply::Waiting { .. } | Reply::Started { .. } => None,
            other => panic!("expected a frame: {other:?}"),
        })
    }

    /// The rest of a run's frames, and its ending.
    pub fn rest(&mut self, wanted: u32) -> (Vec<Frame>, Ending) {
        let mut frames = Vec::new();
        let ending = self.until(|reply| match reply {
            Reply::Frame { run, frame, .. } if run == wanted => {
                frames.push(*frame);
                None
            }
            Reply::Ended { run, ending } if run == wanted => Some(ending),
            Reply::Refused { .. } | Reply::Failed { .. } => panic!("{reply:?}"),
            _ => None,
        });
        (frames, ending)
    }

    /// All frames of an experiment, as run 0.
    pub fn train(&mut self, experiment: &Experiment) -> Vec<Frame> {
        self.start(0, experiment);
        let (frames, ending) = self.rest(0);
        assert_eq!(ending, Ending::Finished);
        frames
    }

    /// The one frame of a saved or uploaded run, as run 0.
    pub fn open(&mut self, key: &str) -> Frame {
        self.send(&Request::Open { run: 0, key: key.into() });
        let (mut frames, ending) = self.rest(0);
        assert_eq!((frames.len(), ending), (1, Ending::Finished));
        frames.remove(0)
    }

    /// The key of a frame of run 0, or why it was not saved.
    pub fn save(&mut self, frame: usize) -> Result<String, String> {
        match self.ask(&Request::Save { run: 0, frame }) {
            Reply::Saved { key, .. } => Ok(key),
            Reply::Failed { message, .. } => Err(message),
            other => panic!("{other:?}"),
        }
    }

    pub fn refusal(&mut self) -> Refusal {
        match self.answer() {
            Reply::Refused { error, .. } => error,
            other => panic!("expected a refusal: {other:?}"),
        }
    }

    pub fn failure(&mut self) -> String {
        match self.answer() {
            Reply::Failed { message, .. } => message,
            other => panic!("expected a failure: {other:?}"),
        }
    }
}
