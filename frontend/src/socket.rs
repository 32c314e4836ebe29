//! One websocket, speaking the wire's messages. Dropping it closes it.
//!
//! A browser does not notice a server that has frozen. So a quiet server is pinged, and a silent one counts as closed.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use leptos::prelude::{IntervalHandle, set_interval_with_handle};
use pinnbound_shared::wire::{Additions, Reply, Request};
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Event, MessageEvent, WebSocket};

use crate::{browser, replies};

const BEAT: Duration = Duration::from_secs(3);
/// Longer than a proxy takes to pass a new socket on from a frozen replica.
const MOST_SILENT_BEATS: u32 = 4;

pub enum Signal {
    Opened,
    Received(Box<Reply>, Box<Additions>),
    Closed,
}

pub struct Socket {
    socket: WebSocket,
    _listener: Closure<dyn Fn(Event)>,
    watch: Option<IntervalHandle>,
}

impl Socket {
    /// Sockets with the same `route` reach the same replica.
    pub fn open(route: &str, listen: impl Fn(Signal) + 'static) -> Option<Self> {
        let socket = WebSocket::new(&browser::absolute(&format!("ws?route={route}")).replacen("http", "ws", 1)).ok()?;
        let (listen, silent_beats) = (Rc::new(listen), Rc::new(Cell::new(0)));
        let beat = {
            let (socket, listen, silent_beats) = (socket.clone(), listen.clone(), silent_beats.clone());
            move || match silent_beats.replace(silent_beats.get() + 1) {
                0 => {}
                1 => send_text(&socket, r#"{"type":"ping"}"#),
                beats if beats < MOST_SILENT_BEATS => {}
                _ => listen(Signal::Closed),
            }
        };
        let listener = Closure::<dyn Fn(Event)>::new(move |event: Event| {
            silent_beats.set(0);
            if let Some(signal) = signal(event) {
                listen(signal);
            }
        });
        let function = Some(listener.as_ref().unchecked_ref());
        socket.set_onopen(function);
        socket.set_onmessage(function);
        socket.set_onclose(function);
        Some(Self { socket, _listener: listener, watch: set_interval_with_handle(beat, BEAT).ok() })
    }

    /// The reply repeats the `id`. Does nothing unless the socket is open.
    pub fn send(&self, request: &Request, id: u64) {
        let fields = serde_json::to_string(request).unwrap_or_default();
        send_text(&self.socket, &format!(r#"{},"id":{id}}}"#, fields.strip_suffix('}').unwrap_or_default()));
    }
}

fn signal(event: Event) -> Option<Signal> {
    Some(match event.type_().as_str() {
        "open" => Signal::Opened,
        "close" => Signal::Closed,
        _ => {
            let text = event.unchecked_into::<MessageEvent>().data().as_string()?;
            let (reply, additions) = replies::read(&text)?;
            Signal::Received(Box::new(reply), Box::new(additions))
        }
    })
}

fn send_text(socket: &WebSocket, text: &str) {
    if socket.ready_state() == WebSocket::OPEN {
        let _ = socket.send_with_str(text);
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.watch.inspect(IntervalHandle::clear);
        self.socket.set_onmessage(None);
        self.socket.set_onclose(None);
        if self.socket.ready_state() == WebSocket::CONNECTING {
            // Browsers log an error for a socket that is closed before it opens.
            let socket = self.socket.clone();
            self.socket.set_onopen(Some(Closure::once_into_js(move || drop(socket.close())).unchecked_ref()));
        } else {
            self.socket.set_onopen(None);
            let _ = self.socket.close();
        }
    }
}

/// A short name for `text` that is the same in every browser (FNV-1a).
pub fn route(text: &str) -> String {
    let hash = text.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("{hash:08x}")
}
