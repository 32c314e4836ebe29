//! Why a run has probably left a poor bound, and what may help. These are guesses, and no part of a proof.

mod adam;
mod gauss_newton;

pub(crate) use self::adam::{after_adam, divergence};
pub(crate) use self::gauss_newton::{after_gauss_newton, too_large};
use crate::model::Model;
use crate::scales::Rates;
use crate::traits::Traits;
use crate::words::rounded;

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

/// The traits from which on a method is likely to fail.
struct Thresholds {
    periods: f64,
    stiffness: f64,
    growth: f64,
    range: f64,
}

/// The first trait that passes its threshold, in words.
fn obstacle(model: &Model, thresholds: &Thresholds) -> Option<String> {
    let traits = true_traits(model);
    Some(if traits.periods >= thresholds.periods {
        format!("The interval holds about {:.0} periods, which is many for one network.", traits.periods)
    } else if traits.stiffness >= thresholds.stiffness {
        format!(
            "The equation is stiff: its fastest change is about {} times shorter than the interval.",
            rounded(traits.stiffness, 1)
        )
    } else if traits.growth >= thresholds.growth {
        format!(
            "The equation is unstable: a small early residual can grow about {} times.",
            rounded(traits.growth.min(700.0).exp(), 1)
        )
    } else if traits.range >= thresholds.range {
        format!(
            "The forcing varies in scale by a factor of about {}, and the loss sees mostly its largest part.",
            rounded(traits.range, 1)
        )
    } else if traits.breaks > 0 {
        "The equation jumps or kinks, which a smooth network cannot follow.".to_owned()
    } else {
        return None;
    })
}

/// A nonlinear equation's rates at its initial values say nothing of later times: a pendulum that starts near the top
/// is not unstable. So its periods are counted on the proven solution, and only its first decay is believed.
fn true_traits(model: &Model) -> Traits {
    let (None, Some(initial)) = (&model.linear, &model.initial) else { return Traits::of(model) };
    let onward = if initial.time.mid < model.end { 1.0 } else { -1.0 };
    let decay = Rates::default().at(model, initial.time.mid).iter().map(|rate| -onward * rate.re).fold(0.0, f64::max);
    Traits {
        periods: model.groundwork.turns(model) as f64 / 2.0,
        stiffness: decay * model.length(),
        breaks: model.breaks.len(),
        ..Traits::default()
    }
}

/// "4.7 digits", rounded down, or "no digit".
fn proven_digits(digits: Option<f64>) -> String {
    match digits {
        Some(digits) if digits >= 1.0 => format!("{:.1} digits", (10.0 * digits).floor() / 10.0),
        _ => "no digit".to_owned(),
    }
}
