//! Reads the engine's replies with the browser's own JSON parser, which spares the page a second one.

use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::wire::{Additions, Reply};
use serde::de::DeserializeOwned;
use wasm_bindgen::JsValue;

pub struct Object(pub JsValue);

impl Object {
    fn parse(text: &str) -> Option<Self> {
        js_sys::JSON::parse(text).ok().map(Self)
    }

    pub fn get<T: DeserializeOwned>(&self, field: &str) -> Option<T> {
        serde_wasm_bindgen::from_value(js_sys::Reflect::get(&self.0, &field.into()).ok()?).ok()
    }
}

/// `None` for a pong, and for the kinds of message that a newer server may send.
pub fn read(text: &str) -> Option<(Reply, Additions)> {
    let (text, seed) = without_seed(text);
    let object = Object::parse(&text)?;
    let (run, frame) = (object.get("run"), || object.get("frame"));
    let reply = match &*object.get::<String>("type")? {
        "waiting" => Reply::Waiting { run: run?, ahead: object.get("ahead")? },
        "started" => {
            let mut experiment: Experiment = object.get("experiment")?;
            experiment.settings.seed = seed;
            Reply::Started { run: run?, experiment, analysis: object.get("analysis")?, network: object.get("network")? }
        }
        "frame" => Reply::Frame { run: run?, index: object.get("index")?, frame: object.get("frame")? },
        "ended" => Reply::Ended { run: run?, ending: object.get("ending")? },
        "refused" => Reply::Refused { run: run?, error: object.get("error")? },
        "bound" => Reply::Bound { run: run?, frame: frame()?, bound: object.get("bound")? },
        "shares" => Reply::Shares { run: run?, frame: frame()?, shares: object.get("shares")? },
        "exported" => {
            Reply::Exported { run: run?, frame: frame()?, format: object.get("format")?, text: object.get("text")? }
        }
        "saved" => Reply::Saved { run: run?, key: object.get("key")? },
        "failed" => Reply::Failed { run, message: object.get("message")? },
        _ => return None,
    };
    Some((reply, serde_wasm_bindgen::from_value(object.0).unwrap_or_default()))
}

/// A seed has 64 bits, and a number in JavaScript only 53. Inside a string the quotes would be escaped.
fn without_seed(text: &str) -> (String, u64) {
    const FIELD: &str = "\"seed\":";
    let Some((before, rest)) = text.split_once(FIELD) else { return (text.into(), 0) };
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    (format!("{before}{FIELD}0{after}"), rest[..rest.len() - after.len()].parse().unwrap_or(0))
}
