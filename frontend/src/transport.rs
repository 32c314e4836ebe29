//! The way to the engine, which is on a server or in a web worker. Both take the wire's messages.
//!
//! The script that starts the page supplies it: `assets/transport.js`, or `assets/site/transport.js`.

use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Additions, Reply, Request};
use wasm_bindgen::JsValue;
use wasm_bindgen::closure::Closure;
use wasm_bindgen::prelude::wasm_bindgen;
use wasm_bindgen_futures::JsFuture;

use crate::replies::{self, Object};

#[wasm_bindgen]
extern "C" {
    /// Only a server can store a run.
    #[wasm_bindgen(js_namespace = transport, js_name = hasServer)]
    pub fn has_server() -> bool;

    /// The workbench's address, from any page beside it.
    #[wasm_bindgen(js_namespace = transport)]
    pub fn home() -> String;

    #[wasm_bindgen(js_namespace = transport, catch)]
    fn connect(route: &str, listen: &Closure<dyn Fn(String)>) -> Result<Channel, JsValue>;

    #[wasm_bindgen(js_namespace = transport, js_name = upload)]
    fn post(path: &str, body: &JsValue) -> js_sys::Promise;

    type Channel;

    #[wasm_bindgen(method)]
    fn send(this: &Channel, text: &str);

    #[wasm_bindgen(method)]
    fn close(this: &Channel);
}

pub enum Signal {
    Opened,
    Received(Box<Reply>, Box<Additions>),
    Closed,
}

/// Dropping it closes it.
pub struct Connection {
    channel: Channel,
    _listener: Closure<dyn Fn(String)>,
}

impl Connection {
    /// Connections with the same `route` reach the same replica of a server.
    pub fn open(route: &str, listen: impl Fn(Signal) + 'static) -> Option<Self> {
        let listener = Closure::<dyn Fn(String)>::new(move |text: String| {
            if let Some(signal) = signal(&text) {
                listen(signal);
            }
        });
        Some(Self { channel: connect(route, &listener).ok()?, _listener: listener })
    }

    /// The reply repeats the `id`. Does nothing unless the connection is open.
    pub fn send(&self, request: &Request, id: u64) {
        let fields = serde_json::to_string(request).unwrap_or_default();
        self.channel.send(&format!(r#"{},"id":{id}}}"#, fields.strip_suffix('}').unwrap_or_default()));
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.channel.close();
    }
}

fn signal(text: &str) -> Option<Signal> {
    match text {
        "open" => Some(Signal::Opened),
        "close" => Some(Signal::Closed),
        _ => replies::read(text).map(|(reply, additions)| Signal::Received(Box::new(reply), Box::new(additions))),
    }
}

/// A short name for `text` that is the same in every browser (FNV-1a).
pub fn route(text: &str) -> String {
    let hash = text.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("{hash:08x}")
}

/// Has a file or a form proven as by the server's route at `path`, and gives the key by which the result is opened.
pub async fn upload(path: &str, body: &JsValue) -> Result<String, Refusal> {
    let answer = Object(JsFuture::from(post(path, body)).await.unwrap_or_default());
    let unsent = || Refusal::new(Kind::File, "The file could not be sent.");
    answer.get("key").ok_or_else(|| answer.get("error").unwrap_or_else(unsent))
}
