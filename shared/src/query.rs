//! The fields of a URL's query, and the settings among them. Links and presets are both written this way.

use std::fmt::Display;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use crate::experiment::{Optimizer, Settings};
use crate::refusal::{Kind, Refusal};

const KEYS: &str = "v problem preset saved set optimizer steps epochs hidden activation batch learning-rate seed \
                    train-interval backend digits subintervals spacing norm maxima count epoch round unknown hide embed \
                    large charts show slice";
/// No longer word resembles one of these.
const LONGEST_KEY: usize = 20;

/// `settings` with the changes that a query such as `epochs=0&seed=2` makes.
pub(crate) fn changed(settings: Settings, query: &str) -> Result<Settings, Refusal> {
    let mut fields = Fields::read(query)?;
    let settings = fields.settings(settings, false)?;
    fields.finish().map(|()| settings)
}

pub(crate) fn shortened(text: &str) -> String {
    text.chars().take(40).collect()
}

pub(crate) fn damaged(cause: impl Display) -> Refusal {
    Refusal::new(
        Kind::Syntax,
        format!("This link is damaged: {cause}. It may have been cut short or changed on the way."),
    )
}

pub(crate) fn one<T: FromStr>(text: &str) -> Option<T> {
    text.trim().parse().ok()
}

fn one_or_none(text: &str) -> Option<Option<u32>> {
    if text == "none" { Some(None) } else { one(text).map(Some) }
}

pub(crate) fn list<T: FromStr>(text: &str) -> Option<Vec<T>> {
    text.split(',').map(one).collect()
}

/// Whether a field was added by someone else, as mail programs and social sites do to count clicks. One that looks
/// like a misspelt or cut field of ours, or like a piece of a problem after a stray `&`, was not.
fn is_foreign(key: &str) -> bool {
    let is_word = key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
    if key.len() > LONGEST_KEY {
        return is_word;
    }
    let key = key.to_ascii_lowercase();
    let letters: Vec<char> = key.chars().collect();
    let resembles = |own: &str| {
        own == key
            || key.len() >= 3
                && (own.starts_with(&key) || pinnbound_language::distance(&letters, own) <= own.len().div_ceil(6))
    };
    is_word && !KEYS.split(' ').any(resembles)
}

/// The fields of a query that have not been taken yet.
pub(crate) struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn read(query: &str) -> Result<Self, Refusal> {
        let mut fields = Vec::new();
        for field in query.split('&').filter(|field| !field.is_empty()) {
            // `amp;` is left by an address that was escaped for HTML once too often.
            let (key, value) =
                field.trim_start_matches("amp;").split_once('=').unwrap_or((field.trim_start_matches("amp;"), ""));
            let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
            let spaced = value.replace('+', " ");
            match percent_decode_str(&spaced).decode_utf8().ok().filter(|_| value.split('%').skip(1).all(is_escape)) {
                _ if is_foreign(key) => {}
                Some(value) => fields.push((key.into(), value.into_owned())),
                None => return Err(damaged(format!("“{}” holds a broken % code", shortened(key)))),
            }
        }
        Ok(Self(fields))
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|field| field.0 == key)
    }

    pub fn has_value_other_than(&self, key: &str, value: &str) -> bool {
        self.0.iter().any(|field| field.0 == key && field.1 != value)
    }

    pub fn take(&mut self, key: &str) -> Option<String> {
        self.0.iter().position(|field| field.0 == key).map(|index| self.0.remove(index).1)
    }

    pub fn set<T>(
        &mut self,
        key: &str,
        place: &mut T,
        required: bool,
        read: fn(&str) -> Option<T>,
    ) -> Result<(), Refusal> {
        match self.take(key) {
            Some(text) => {
                *place = read(&text).ok_or_else(|| damaged(format!("“{key}” cannot be “{}”", shortened(&text))))?
            }
            None if required => return Err(damaged(format!("“{key}” is missing"))),
            None => {}
        }
        Ok(())
    }

    pub fn settings(&mut self, mut settings: Settings, all: bool) -> Result<Settings, Refusal> {
        if self.has("steps") && settings.optimizer == Optimizer::Adam {
            settings.optimizer = Optimizer::Auto;
        }
        self.set("optimizer", &mut settings.optimizer, false, one)?;
        self.set("steps", &mut settings.steps, false, one_or_none)?;
        self.set("epochs", &mut settings.epochs, all, one)?;
        self.set("hidden", &mut settings.hidden, all, list)?;
        self.set("activation", &mut settings.activation, all, one)?;
        self.set("batch", &mut settings.batch, all, one)?;
        self.set("learning-rate", &mut settings.learning_rate, all, one)?;
        self.set("seed", &mut settings.seed, all, one)?;
        self.set("train-interval", &mut settings.train_interval, all, |text| {
            if text == "none" { Some(None) } else { list(text)?.try_into().ok().map(Some) }
        })?;
        self.set("backend", &mut settings.backend, all, one)?;
        self.set("digits", &mut settings.digits, all, one_or_none)?;
        self.set("subintervals", &mut settings.subintervals, all, list)?;
        self.set("spacing", &mut settings.spacing, all, one)?;
        self.set("norm", &mut settings.norm, all, one)?;
        self.set("maxima", &mut settings.maxima, all, one)?;
        let explained = |refusal: Refusal| Refusal::new(refusal.kind, format!("This link cannot be opened. {refusal}"));
        settings.check().map(|()| settings).map_err(explained)
    }

    pub fn finish(self) -> Result<(), Refusal> {
        let stray =
            |(key, _): &(String, String)| damaged(format!("“{}” is repeated, or has no meaning here", shortened(key)));
        self.0.first().map(stray).map_or(Ok(()), Err)
    }
}
