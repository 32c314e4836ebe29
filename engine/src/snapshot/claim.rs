//! A bound as a run file claims it.

use pinnbound_language::numbers::{place, rounded};
use pinnbound_prover::{Certificate, DrawnSharpBound};
use pinnbound_shared::frame::Curve;
use serde::{Deserialize, Serialize};

/// How much weaker than the proof the claims were written.
#[derive(Serialize, Deserialize)]
pub(super) struct Room {
    pub relative: f64,
    pub absolute: f64,
}

/// `lower` holds at the points, and `upper` along the straight lines between them. `null` claims nothing.
#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "lowercase")]
pub(super) enum Claim {
    Subintervals { edges: Vec<f64>, upper: Curve },
    Sharp { lower: Curve, upper: Curve },
}

pub(super) fn subintervals(certificate: &Certificate, edges: Vec<f64>, t: &[f64]) -> Option<Claim> {
    Some(Claim::Subintervals { upper: Curve(certificate.bound_along(edges.clone(), t)?.upper), edges })
}

impl From<DrawnSharpBound> for Claim {
    fn from(sharp: DrawnSharpBound) -> Self {
        Self::Sharp { lower: Curve(sharp.lower), upper: Curve(sharp.upper) }
    }
}

impl Claim {
    fn sides(&self) -> (Option<&Curve>, &Curve) {
        match self {
            Self::Subintervals { upper, .. } => (None, upper),
            Self::Sharp { lower, upper } => (Some(lower), upper),
        }
    }

    /// Where a bound ends short of the interval, its last point is given up too, as a later proof may end a little sooner.
    pub fn weaken(&mut self, room: &Room) {
        let (Self::Subintervals { upper, .. } | Self::Sharp { upper, .. }) = self;
        let is_inner =
            |k: usize| upper[k.saturating_sub(1)..(k + 2).min(upper.len())].iter().all(|value| value.is_finite());
        *upper = (0..upper.len())
            .map(|k| if is_inner(k) { upper[k] * (1.0 + room.relative) + room.absolute } else { f64::NAN })
            .collect();
        if let Self::Sharp { lower, upper } = self {
            let weakened = |(lower, upper): (&f64, &f64)| {
                if upper.is_finite() { (lower * (1.0 - room.relative) - room.absolute).max(0.0) } else { f64::NAN }
            };
            *lower = lower.iter().zip(upper.iter()).map(weakened).collect();
        }
    }

    /// Whether it says more than holds of any error.
    pub fn says_anything(&self) -> bool {
        let (lower, upper) = self.sides();
        upper.iter().any(|value| value.is_finite()) || lower.is_some_and(|lower| lower.iter().any(|&value| value > 0.0))
    }

    pub fn follows_from(&self, proven: &Self, t: &[f64]) -> Result<(), String> {
        let ((lower, upper), (proven_lower, proven_upper)) = (self.sides(), proven.sides());
        let sides = [(Some(upper), Some(proven_upper), 1.0, "at most"), (lower, proven_lower, -1.0, "at least")];
        for (claimed, proven, sign, words) in sides {
            let (Some(claimed), Some(proven)) = (claimed, proven) else { continue };
            if claimed.len() != t.len() {
                return Err("does not have one value for each point".into());
            }
            let holds = |k: usize| claimed[k].is_nan() || sign * proven[k] <= sign * claimed[k];
            if let Some(k) = (0..t.len()).find(|&k| !holds(k)) {
                let found =
                    if proven[k].is_finite() { format!("{words} {}", rounded(proven[k], 4)) } else { "nothing".into() };
                return Err(format!(
                    "claims an error of {words} {} at {}, where the proof gives {found}",
                    rounded(claimed[k], 4),
                    place(t[k])
                ));
            }
        }
        Ok(())
    }
}
