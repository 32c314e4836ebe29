//! One moment of a run, thinned for the screen: what the charts and the verdict are drawn from.

pub use pinnbound_language::family::Family;
use serde::{Deserialize, Deserializer, Serialize};

use crate::experiment::Spacing;

/// The kept network at one epoch, or after one round of refining.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The optimizer's steps so far: Adam's epochs, or Gauss-Newton steps.
    pub epoch: u32,
    /// Rounds of refining after those steps; 0 while one network is trained.
    pub round: u32,
    /// The mean squared residual at `t`.
    pub loss: Option<f64>,
    /// Increasing, from end to end of the interval. Every curve has one value for each.
    pub t: Vec<f64>,
    /// One for each unknown.
    pub solution: Vec<Trace>,
    /// The residual's norm. A peak between two points is moved to the nearer one, never dropped.
    pub residual: Curve,
    /// The error's norm, where the problem gives an exact solution for every unknown that is not refuted.
    pub error: Option<Curve>,
    /// One for each of the settings' subinterval counts.
    pub bounds: Vec<Bound>,
    /// Present where a classical solution could be enclosed.
    pub sharp: Option<Sharp>,
    /// Where one small network ends and the next begins; empty for a single network.
    pub joints: Vec<f64>,
    /// The frame in numbers.
    pub verdict: Verdict,
}

/// How Gauss-Newton stood at one frame. Frames of Adam have none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Training {
    /// The stretch that the network is being trained on, unless that is the whole interval.
    pub window: Option<[f64; 2]>,
}

/// One unknown. `im` is present only in complex problems.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// As typed.
    pub name: String,
    /// The network's real part.
    pub re: Curve,
    /// The network's imaginary part.
    pub im: Option<Curve>,
    /// The real part of the exact solution, where one is given.
    pub exact_re: Option<Curve>,
    /// Its imaginary part.
    pub exact_im: Option<Curve>,
}

/// The paper's bound for one division of the interval.
///
/// Straight lines between the points of its curves never pass below the real bound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    /// The number of subintervals.
    pub count: usize,
    /// Of the subintervals.
    pub spacing: Spacing,
    /// The staircase's edges: `count + 1` of them, or fewer where steps too narrow to see were merged upward.
    pub edges: Vec<f64>,
    /// The residual's maximum between each two edges.
    pub residual_max: Curve,
    /// The bound on the error's norm.
    pub upper: Curve,
    /// The bound on each unknown's own error; empty for a single unknown, whose bound is `upper`.
    pub each: Vec<Curve>,
    /// For a growing first-order solution, the bound on the error over the natural response.
    pub relative: Option<Curve>,
}

impl Bound {
    /// The largest value of `upper`, if it has one everywhere.
    pub fn peak(&self) -> Option<f64> {
        self.upper.iter().try_fold(0.0, |peak, value| value.is_finite().then(|| value.max(peak)))
    }
}

/// Proven limits on the error's norm from both sides.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sharp {
    /// Holds at the points themselves.
    pub lower: Curve,
    /// Straight lines between its points never pass below the real limit.
    pub upper: Curve,
}

/// The numbers that a frame's verdict is worded from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// How much of the interval the figures are proven on.
    pub outcome: Outcome,
    /// The largest residual, as proven or sampled.
    pub largest_residual: Option<f64>,
    /// The peak of the tightest bound, over as much of the interval as is covered.
    pub largest_bound: Option<f64>,
    /// The true error reaches this, where an exact solution is given and not refuted.
    pub largest_error: Option<f64>,
    /// The error is proven to reach at least this somewhere.
    pub error_at_least: Option<f64>,
    /// A point at which the error from the exact solution lies above a bound, or that solution is otherwise refuted.
    pub exceeded_at: Option<f64>,
    /// At most the largest magnitude of any unknown.
    pub size: Option<f64>,
    /// Why the bound is likely poor, or what limits the digits, in whole sentences.
    pub advice: Option<String>,
}

/// How far a proof reaches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub enum Outcome {
    /// On the whole interval.
    Proven,
    /// Proven on `[from, until]` only, which holds the point of the conditions.
    Partial {
        /// The stretch's start.
        from: f64,
        /// The stretch's end.
        until: f64,
        /// Why the proof goes no further, as a clause.
        reason: String,
    },
    /// Nowhere.
    NotProven {
        /// Why not, as a clause.
        reason: String,
    },
    /// The maxima were sampled, and no proof was attempted.
    Sampled,
}

/// What is known of a problem before any training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// The problem as it was understood.
    pub problem: String,
    /// The independent variable's name.
    pub variable: String,
    /// Its ends, to rounding.
    pub interval: [f64; 2],
    /// The kind of equation.
    pub family: Family,
    /// The bound in one line, such as "error ≤ ε/3 throughout the interval".
    pub summary: String,
    /// Approximate roots of the characteristic polynomial, or eigenvalues of `u' = A u`, as real and imaginary part.
    pub roots: Vec<[f64; 2]>,
    /// cond(M) of the basis in which a constant system is bounded.
    pub condition_number: Option<f64>,
    /// Why the bound holds, with this equation's own numbers.
    pub derivation: Vec<Step>,
}

/// A step of a derivation: a sentence, and the line of mathematics it leads to, both in plain Unicode text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// The sentence.
    pub text: String,
    /// The mathematics.
    pub formula: String,
}

/// How much each subinterval adds to a bound at one time. For explanation: these are not rounded outward.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shares {
    /// The time at which the bound is taken apart.
    pub t: f64,
    /// Neighbouring subintervals are taken together where there are too many to show.
    pub edges: Vec<f64>,
    /// One for each stretch between two edges.
    pub shares: Curve,
    /// What the mismatch in the conditions and the jumps between pieces add.
    pub other: f64,
}

/// Values along a grid. Where there is no finite one, it holds NaN or infinity here and `null` in JSON.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Curve(pub Vec<f64>);

impl<'de> Deserialize<'de> for Curve {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = Vec::<Option<f64>>::deserialize(deserializer)?;
        Ok(values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
    }
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || !(a.is_finite() || b.is_finite());
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(same)
    }
}

impl FromIterator<f64> for Curve {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl std::ops::Deref for Curve {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}
