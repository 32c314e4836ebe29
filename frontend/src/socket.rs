//! One websocket, speaking the wire's messages. Dropping it closes it.

use pinnbound_shared::wire::{Additions, Reply, Request};
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Event, MessageEvent, WebSocket};

use crate::browser;

pub enum Signal {
    Opened,
    Received(Box<Reply>, Additions),
    Closed,
}

pub struct Socket {
    socket: WebSocket,
    _listener: Closure<dyn Fn(Event)>,
}

impl Socket {
    /// Sockets with the same `route` reach the same replica.
    pub fn open(route: &str, listen: impl Fn(Signal) + 'static) -> Option<Self> {
        let socket = WebSocket::new(&browser::absolute(&format!("ws?route={route}")).replacen("http", "ws", 1)).ok()?;
        let listener = Closure::<dyn Fn(Event)>::new(move |event: Event| match event.type_().as_str() {
            "open" => listen(Signal::Opened),
            "close" => listen(Signal::Closed),
            _ => {
                let text = event.unchecked_into::<MessageEvent>().data().as_string().unwrap_or_default();
                // A newer server may send kinds of message that this page has no use for.
                if let Ok(reply) = serde_json::from_str(&text) {
                    listen(Signal::Received(reply, serde_json::from_str(&text).unwrap_or_default()));
                }
            }
        });
        let function = Some(listener.as_ref().unchecked_ref());
        socket.set_onopen(function);
        socket.set_onmessage(function);
        socket.set_onclose(function);
        Some(Self { socket, _listener: listener })
    }

    /// Does nothing unless the socket is open.
    pub fn send(&self, request: &Request) {
        if let (WebSocket::OPEN, Ok(text)) = (self.socket.ready_state(), serde_json::to_string(request)) {
            let _ = self.socket.send_with_str(&text);
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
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
