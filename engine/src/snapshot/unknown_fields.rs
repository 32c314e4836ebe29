//! The fields of a run file that this release does not know. A later one may add some, but none may pass as verified.

use std::collections::BTreeMap;

use pinnbound_shared::experiment::Settings;
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

const OF_FILE: &str =
    "format problem settings optimizer steps gauss_newton epoch round room bounds ansatz onnx input is_wiring_assumed";

/// A field with one of these in its name reads as a statement about the error.
const CLAIM_WORDS: [&str; 16] = [
    "bound", "claim", "digits", "each", "error", "lower", "outcome", "peak", "proven", "relative", "residual", "sharp",
    "status", "upper", "verdict", "verified",
];

/// So many names are listed, and so many characters of each.
const MOST_NAMES: usize = 8;
const MOST_CHARACTERS: usize = 40;

type Names = BTreeMap<String, IgnoredAny>;

pub struct UnknownFields {
    settings: Vec<String>,
    /// Of the file, its bounds and its patches.
    others: Vec<String>,
}

#[derive(Deserialize)]
struct Inner {
    #[serde(default)]
    settings: Names,
    bounds: Vec<Map<String, Value>>,
    #[serde(default)]
    patches: Value,
}

impl UnknownFields {
    /// `own` lists the format's own fields, and `of_bound` those of a sharp bound or another.
    pub fn of(text: &str, own: &str, of_bound: fn(bool) -> &'static str) -> serde_json::Result<Self> {
        let Inner { settings, bounds, patches } = serde_json::from_str(text)?;
        let is_among = |name: &str, known: &str| known.split(' ').any(|other| other == name);
        let mut others: Vec<String> = serde_json::from_str::<Names>(text)?.into_keys().collect();
        others.retain(|name| !is_among(name, OF_FILE) && !is_among(name, own));
        for bound in bounds {
            let is_sharp = bound.get("method").is_some_and(|method| method == "sharp");
            let known = of_bound(is_sharp);
            others.extend(bound.keys().filter(|name| !is_among(name, known)).cloned());
        }
        let slabs = patches["slabs"].as_array().into_iter().flatten().map(|slab| (slab, "time nodes weights"));
        for (part, known) in slabs.chain([(&patches, "modes angles slabs")]) {
            others.extend(
                part.as_object().into_iter().flat_map(Map::keys).filter(|name| !is_among(name, known)).cloned(),
            );
        }
        let known = setting_names();
        Ok(Self { settings: settings.into_keys().filter(|name| !known.contains(name)).collect(), others })
    }

    /// The first that seems to claim something.
    pub fn claim(&self) -> Option<String> {
        let claims = |name: &&String| CLAIM_WORDS.iter().any(|word| name.to_lowercase().contains(word));
        self.others.iter().find(claims).map(|name| shortened(name))
    }

    /// A sentence that lists them, if there are any.
    pub fn note(&self) -> Option<String> {
        let mut names: Vec<&String> = self.settings.iter().chain(&self.others).collect();
        names.sort();
        names.dedup();
        let listed: Vec<String> = names.iter().take(MOST_NAMES).map(|name| format!("`{}`", shortened(name))).collect();
        let more = if names.len() > MOST_NAMES { " and more" } else { "" };
        (!names.is_empty()).then(|| {
            format!("The file has fields that are not known, and were not checked: {}{more}.", listed.join(", "))
        })
    }
}

/// Reads settings without those that are not known. In a request these are refused, as a likely misspelling.
pub fn known_settings<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Settings, D::Error> {
    let mut fields = Map::deserialize(deserializer)?;
    let known = setting_names();
    fields.retain(|name, _| known.contains(name));
    serde_json::from_value(Value::Object(fields)).map_err(D::Error::custom)
}

fn setting_names() -> Vec<String> {
    // The two that are left out of JSON by default are given values.
    let mut settings = Settings::automatic();
    settings.steps = Some(1);
    let fields = serde_json::to_value(settings).unwrap_or_default();
    fields.as_object().into_iter().flat_map(Map::keys).cloned().collect()
}

fn shortened(name: &str) -> String {
    name.chars().take(MOST_CHARACTERS).collect()
}
