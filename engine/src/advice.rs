//! What is said beside a verdict: what happened, and what may help.

#[derive(Clone)]
pub(crate) struct Advice {
    /// What happened and why, in whole sentences.
    pub account: String,
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy)]
pub(crate) enum Remedy {
    Train,
    AnotherMethod,
    Pieces,
    MoreSteps,
    LearningRate,
    FewerDigits,
    ProvenMaxima,
}

#[derive(Clone, Copy)]
pub(crate) enum Reader {
    Page,
    CommandLine,
}

impl Advice {
    pub fn plain(account: impl Into<String>) -> Self {
        Self { account: account.into(), remedy: None }
    }

    /// With other sentences before it.
    pub fn after(self, earlier: &str) -> Self {
        Self { account: format!("{earlier} {}", self.account), ..self }
    }

    pub fn words(&self, reader: Reader) -> String {
        match self.remedy.and_then(|remedy| remedy.words(reader)) {
            Some(remedy) => format!("{} {remedy}", self.account),
            None => self.account.clone(),
        }
    }
}

impl Remedy {
    /// Nothing where the account says all that this reader needs.
    fn words(self, reader: Reader) -> Option<&'static str> {
        use Reader::{CommandLine, Page};
        Some(match (self, reader) {
            (Self::Train, Page) => "Refining, or training with Epochs above 0, usually does far better.",
            (Self::Train, CommandLine) => {
                "Refining with --digits 8, or leaving out --epochs 0, usually does far better."
            }
            (Self::AnotherMethod, Page) => "Refining, or the automatic method, usually does far better.",
            (Self::AnotherMethod, CommandLine) => {
                "Refining with --digits 8, or --optimizer auto, usually does far better."
            }
            (Self::Pieces, Page) => "Refining, or the automatic method, goes on in pieces.",
            (Self::Pieces, CommandLine) => "With --optimizer auto, training goes on in pieces.",
            (Self::MoreSteps, Page) => {
                "Allow more Gauss-Newton steps under Advanced settings, or choose the automatic method."
            }
            (Self::MoreSteps, CommandLine) => "Allow more with --steps, or go on in pieces with --optimizer auto.",
            (Self::LearningRate, CommandLine) => "The flag is --learning-rate.",
            (Self::FewerDigits, CommandLine) => "The flag is --digits.",
            (Self::ProvenMaxima, CommandLine) => "The flag is --maxima proven.",
            (Self::LearningRate | Self::FewerDigits | Self::ProvenMaxima, Page) => return None,
        })
    }
}
