//! What is proven of the solution itself, whatever the network: its unknown constants, and that no other lies near it.

use pinnbound_enclose::Interval;
use pinnbound_shared::verdict::{Rounding, enclosure, number};
use serde::Serialize;

use super::Snapshot;

/// Proven limits on an unknown constant, or on its real part.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Constant {
    /// At most the constant.
    pub lower: f64,
    /// At least the constant.
    pub upper: f64,
    /// In a complex problem, the same two for its imaginary part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub im: Option<[f64; 2]>,
}

impl Snapshot {
    /// Each unknown constant by name, if the solution is proven to exist.
    pub fn constants(&self) -> Vec<(String, Constant)> {
        let named = |(unknown, parts): (usize, Vec<Interval>)| {
            let constant =
                Constant { lower: parts[0].lo, upper: parts[0].hi, im: parts.get(1).map(|im| [im.lo, im.hi]) };
            (self.subject().problem.unknowns[unknown].name.clone(), constant)
        };
        self.subject().prepared.constants().into_iter().map(named).collect()
    }

    /// For a problem that may have several solutions, if one is proven to exist: no other keeps every unknown, and each
    /// of its derivatives below the order, within this of that one's.
    pub fn radius(&self) -> Option<f64> {
        self.subject().prepared.radius()
    }

    /// Both of these in whole sentences.
    pub fn remark(&self) -> Option<String> {
        let of_constant = |(name, Constant { lower, upper, im }): (String, Constant)| match im {
            None => format!("{name} lies in {}.", enclosure(lower, upper)),
            Some([low, high]) => format!("{name} lies in {} + {} i.", enclosure(lower, upper), enclosure(low, high)),
        };
        let of_radius = |radius: f64| {
            let derivatives = if self.model().highest_order() > 1 { ", with its derivatives," } else { "" };
            let derivatives =
                if self.model().unknowns() > 1 { ", in every unknown and derivative," } else { derivatives };
            format!(
                "No other solution stays{derivatives} within {} of this one; further off, there may be more.",
                number(radius, Rounding::Down)
            )
        };
        let sentences: Vec<String> =
            self.constants().into_iter().map(of_constant).chain(self.radius().map(of_radius)).collect();
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}
