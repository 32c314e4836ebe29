//! Why an input was not accepted: a kind, a message and a place, rendered by whoever shows it.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An input that pinnbound does not accept, with the cause.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refusal {
    /// The cause, for programs.
    pub kind: Kind,
    /// The cause in whole sentences, for people.
    pub message: String,
    /// The place in the problem's text; empty where no single place is to blame.
    pub span: Span,
    /// Edits that would each answer the message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fixes: Vec<Fix>,
}

/// The causes of a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// The text cannot be read.
    Syntax,
    /// The text can be read in more than one way.
    Ambiguous,
    /// A name is not defined.
    UnknownName,
    /// The conditions are missing, too many or misplaced.
    Conditions,
    /// The interval is missing or unusable.
    Interval,
    /// The equation is undefined somewhere, or cannot be solved for its highest derivatives.
    Singular,
    /// The conditions could not be shown to pick out exactly one solution.
    NotUnique,
    /// The problem is of a kind that is not supported.
    Unsupported,
    /// Something is too large or too small.
    Limit,
    /// A file cannot be used.
    File,
}

/// Start and end in the text as typed, counted in Unicode characters from 0, the end excluded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Span(pub usize, pub usize);

/// Replaces `span` of the problem's text with `text`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    /// What a button for it says.
    pub label: String,
    /// What is replaced; empty for an insertion.
    pub span: Span,
    /// What is put there.
    pub text: String,
}

impl Refusal {
    /// With no place and no fixes.
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), span: Span::default(), fixes: Vec::new() }
    }

    /// With this place in the text.
    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// Adds an edit that would answer the message.
    pub(crate) fn offer(mut self, label: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        self.fixes.push(Fix { label: label.into(), span, text: text.into() });
        self
    }
}

impl Span {
    /// The shortest span that covers both. The default span is no place, and covers nothing.
    pub fn to(self, other: Self) -> Self {
        match (self == Self::default(), other == Self::default()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self(self.0.min(other.0), self.1.max(other.1)),
        }
    }
}

impl Fix {
    /// `text` after this edit.
    pub fn apply(&self, text: &str) -> String {
        text.chars().take(self.span.0).chain(self.text.chars()).chain(text.chars().skip(self.span.1)).collect()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}
