//! Bounds as curves whose straight lines never pass below the real bound. NaN stands where there is none.

use pinnbound_enclose::{Ball, Interval, Unary, UpperBound, length_down};

use super::evidence::{SharpBound, SubintervalBound};
use crate::model::Model;
use crate::ode::BoundCurve;

/// The most steps of a staircase that a chart can show.
const MOST_STEPS: usize = 500;

/// The residual's maxima on subintervals.
#[derive(Clone)]
#[non_exhaustive]
pub struct Staircase {
    /// From end to end of the interval.
    pub edges: Vec<f64>,
    /// At least the residual's norm between each two edges.
    pub maxima: Vec<f64>,
}

/// The subinterval bound along a grid.
#[non_exhaustive]
pub struct DrawnBound {
    /// The number of subintervals.
    pub count: usize,
    /// Steps that are too narrow to see are merged upward.
    pub staircase: Staircase,
    /// On the error's norm.
    pub upper: Vec<f64>,
    /// On each unknown's own error; empty for a single unknown.
    pub per_unknown: Vec<Vec<f64>>,
    /// For a growing first-order solution, on the error over the natural response.
    pub relative: Option<Vec<f64>>,
}

/// The sharp bound along a grid.
#[non_exhaustive]
pub struct DrawnSharpBound {
    /// Holds at the points themselves.
    pub lower: Vec<f64>,
    /// Holds along the straight lines between them.
    pub upper: Vec<f64>,
    /// The widest gap between the two limits at a point: the rounding that the proof carried.
    pub width: f64,
}

/// How much each stretch adds to a bound at one time. The parts are scaled to add up to the bound, and not rounded outward.
#[non_exhaustive]
pub struct Shares {
    /// Neighbouring subintervals are taken together where there are too many to show.
    pub edges: Vec<f64>,
    /// One for each stretch.
    pub shares: Vec<f64>,
    /// What the mismatch in the conditions and the jumps between pieces add.
    pub other: f64,
}

impl Staircase {
    /// With every `group` steps merged into one.
    pub(super) fn new(bound: &SubintervalBound, group: usize) -> Self {
        let maxima = bound.residual_max.chunks(group).map(|steps| UpperBound::largest(steps.iter().copied()));
        Self { edges: coarsened(&bound.edges, group), maxima: floats(maxima) }
    }
}

impl DrawnBound {
    pub(super) fn new(model: &Model, bound: &SubintervalBound, times: &[f64]) -> Self {
        let count = bound.residual_max.len();
        let per_unknown = bound.bounds.per_unknown.iter().filter(|_| model.problem.functions().len() > 1);
        Self {
            count,
            staircase: Staircase::new(bound, count.div_ceil(MOST_STEPS)),
            upper: floats(bound.bounds.norm.drawn()),
            per_unknown: per_unknown.map(|curve| floats(curve.drawn())).collect(),
            relative: relative(model, &bound.bounds.norm, times).map(|curve| floats(curve.drawn())),
        }
    }
}

impl DrawnSharpBound {
    pub(super) fn new(bound: &SharpBound) -> Self {
        let widths = bound.upper.at.iter().zip(&bound.lower).map(|(upper, lower)| upper.get() - lower);
        let width = widths.filter(|width| width.is_finite()).fold(0.0, f64::max);
        Self { lower: bound.lower.clone(), upper: floats(bound.upper.drawn()), width }
    }
}

pub(super) fn floats(bounds: impl IntoIterator<Item = UpperBound>) -> Vec<f64> {
    bounds.into_iter().map(|bound| bound.finite().unwrap_or(f64::NAN)).collect()
}

/// Every `group`-th edge, and the last.
pub(super) fn coarsened(edges: &[f64], group: usize) -> Vec<f64> {
    let (inner, last) = edges.split_at(edges.len() - 1);
    inner.iter().step_by(group).chain(last).copied().collect()
}

/// For `u' = a u + f` with `Re a > 0`: the bound over the natural response `|u₀| exp(Re a (t - t₀))`. That only grows,
/// so over a gap it is least at the gap's start.
pub(super) fn relative(model: &Model, curve: &BoundCurve, times: &[f64]) -> Option<BoundCurve> {
    let initial = model.initial.as_ref().filter(|_| model.impulses.is_empty())?;
    let rate = model.constants.as_ref()?[model.couplings.iter().position(|&coupling| coupling == (0, 0))?];
    let start = length_down(&initial.state.iter().map(|part| part.least()).collect::<Vec<_>>());
    if !model.is_single_first_order() || Interval::from(rate).lo <= 0.0 || start == 0.0 {
        return None;
    }
    let over_response = |(&bound, &t): (&UpperBound, &f64)| {
        let decay = Unary::Exp.range((rate * (initial.time - Ball::exact(t))).into());
        (bound * decay.map_or(UpperBound::NONE, Interval::bound)).up().over(start).up()
    };
    Some(BoundCurve {
        at: curve.at.iter().zip(times).map(over_response).collect(),
        between: curve.between.iter().zip(times).map(over_response).collect(),
    })
}
