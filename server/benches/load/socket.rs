//! A client that looks only at the start of each message, to leave the cores to the server.

use std::net::TcpStream;
use std::time::{Duration, Instant};

use pinnbound_shared::experiment::{Experiment, Settings, Spacing};
use pinnbound_shared::presets;
use pinnbound_shared::wire::Request;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{Message, Utf8Bytes, WebSocket};

use crate::server::connect;

pub const GIVE_UP: Duration = Duration::from_secs(600);

pub struct Socket(WebSocket<TcpStream>);

impl Socket {
    /// Starts the experiment as run 0.
    pub fn open(port: u16, experiment: &Experiment) -> Self {
        let config = WebSocketConfig::default().read_buffer_size(32 << 10);
        let url = format!("ws://127.0.0.1:{port}/ws");
        let mut socket = Self(tungstenite::client::client_with_config(url, connect(port), Some(config)).unwrap().0);
        socket.start(0, experiment);
        socket
    }

    pub fn start(&mut self, run: u32, experiment: &Experiment) {
        self.send(&Request::Start { run, experiment: experiment.clone(), from: 0 });
    }

    pub fn send(&mut self, request: &Request) {
        self.0.send(serde_json::to_string(request).unwrap().into()).unwrap();
    }

    /// The next message, with its type. `None` if the connection has closed, or there is none by the deadline.
    pub fn next(&mut self, deadline: Instant) -> Option<(String, Utf8Bytes)> {
        loop {
            let patience = deadline.checked_duration_since(Instant::now())?.max(Duration::from_millis(1));
            self.0.get_ref().set_read_timeout(Some(patience)).ok()?;
            if let Message::Text(text) = self.0.read().ok()? {
                return Some((text.split('"').nth(3)?.into(), text));
            }
        }
    }

    /// The next message of this type, unless the run ends or fails first.
    pub fn until(&mut self, wanted: &str) -> Option<Utf8Bytes> {
        let deadline = Instant::now() + GIVE_UP;
        loop {
            match self.next(deadline)? {
                (kind, text) if kind == wanted => return Some(text),
                (kind, _) if ["refused", "failed", "ended"].contains(&&*kind) => return None,
                _ => {}
            }
        }
    }

    /// Moves the slider of a run that has ended, to a place that differs with each `probe`.
    pub fn slide(&mut self, probe: usize) {
        self.send(&Request::Bound { run: 0, frame: probe % 40, count: 1 + probe * 37 % 1000, spacing: Spacing::Equal });
        assert!(self.until("bound").is_some(), "the slider is answered");
    }

    pub fn stream(&self) -> TcpStream {
        self.0.get_ref().try_clone().unwrap()
    }
}

/// The first preset's problem as if it had been typed, so with the automatic method.
pub fn default_run(seed: u32) -> Experiment {
    let mut experiment =
        Experiment { problem: presets::all()[0].experiment.problem.clone(), settings: Settings::automatic() };
    experiment.settings.seed = seed.into();
    experiment
}

/// A client whose run has ended, and who only moves the slider.
pub fn watcher(port: u16) -> Socket {
    let mut watcher = Socket::open(port, &default_run(0));
    assert!(watcher.until("ended").is_some(), "the watcher's run ends");
    watcher
}
