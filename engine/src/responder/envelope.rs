//! What a reply repeats of its request, so that the client can tell which one it answers.

use std::fmt::Display;

use serde::Deserialize;
use serde_json::Value;

/// The longest `type` that is repeated.
const LONGEST_TYPE: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Envelope {
    kind: Option<String>,
    id: Option<u64>,
}

impl Envelope {
    /// Takes what it can, also from a request that cannot be read.
    pub fn read(text: &str) -> Self {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Fields {
            r#type: Value,
            id: Value,
        }
        let Fields { r#type, id } = serde_json::from_str(text).unwrap_or_default();
        Self { kind: r#type.as_str().filter(|kind| kind.len() <= LONGEST_TYPE).map(String::from), id: id.as_u64() }
    }

    pub fn is_ping(&self) -> bool {
        self.kind.as_deref() == Some("ping")
    }

    /// Adds the request's `id` to a reply's JSON.
    pub fn tag(&self, reply: String) -> String {
        with_field(reply, "id", self.id.map(Value::from))
    }

    /// Also adds the request's type, which a failure does not show by its own.
    pub fn tag_failure(&self, reply: String) -> String {
        self.tag(with_field(reply, "request", self.kind.clone().map(Value::from)))
    }
}

/// Adds a field to a JSON object, if there is a value. That prints as JSON.
pub(super) fn with_field(mut object: String, name: &str, value: Option<impl Display>) -> String {
    if let Some(value) = value.filter(|_| object.ends_with('}')) {
        object.insert_str(object.len() - 1, &format!(r#","{name}":{value}"#));
    }
    object
}
