//! Bounds at single points, on the error of the floats that are printed there. NaN stands where there is none.

use pinnbound_enclose::{Ball, BoundVector, UpperBound};
use pinnbound_language::choices::Spacing;

use super::coverage::Coverage;
use super::drawn::{Staircase, floats, relative};
use super::evidence::{Evidence, SubintervalBound};
use super::readings::readings;
use crate::ode::{BoundCurve, ProvenSpan, Query};

/// The candidate and its bounds at a list of times.
#[non_exhaustive]
pub struct PointReport {
    /// For each component, the floats that the bounds are about.
    pub values: Vec<Vec<f64>>,
    /// The residual's norm, to rounding.
    pub residual: Vec<f64>,
    /// One for each count.
    pub subintervals: Vec<PointBound>,
    /// Absent where there is no classical solution.
    pub sharp: Option<PointSharpBound>,
    /// The most that any of the bounds covers.
    pub coverage: Coverage,
}

/// The subinterval bound.
#[non_exhaustive]
pub struct PointBound {
    /// With every subinterval.
    pub staircase: Staircase,
    /// On the error's norm.
    pub upper: Vec<f64>,
    /// On each unknown's own error; empty for a single unknown.
    pub per_unknown: Vec<Vec<f64>>,
    /// For a growing first-order solution, on the error over the natural response.
    pub relative: Option<Vec<f64>>,
    /// Where it holds.
    pub coverage: Coverage,
}

/// The sharp bound.
#[non_exhaustive]
pub struct PointSharpBound {
    /// At most the error's norm.
    pub lower: Vec<f64>,
    /// At least that.
    pub upper: Vec<f64>,
    /// Where both hold.
    pub coverage: Coverage,
}

/// The floats that are printed at one time, and how far each may lie from the candidate's exact value.
struct Printed {
    values: Vec<Ball>,
    rounding: BoundVector,
}

impl PointReport {
    pub(super) fn new(evidence: &Evidence, times: &[f64], counts: &[usize], spacing: Spacing) -> Self {
        let model = evidence.model();
        let query = Query::points(times);
        let readings = readings(evidence, times);
        let printed: Vec<Printed> = readings
            .iter()
            .zip(times)
            .map(|(own, &t)| Printed::new(&model.with_impulses(own.values.clone(), t)))
            .collect();
        let bounds: Vec<SubintervalBound> =
            counts.iter().map(|&count| evidence.subinterval_bound(evidence.edges(count, spacing), query)).collect();
        let without_impulses = |(printed, &t): (&Printed, &f64)| {
            let opposite = model.with_impulses(printed.values.iter().map(|&value| -value).collect(), t);
            opposite.into_iter().map(|value| -value).collect()
        };
        let in_model: Vec<Vec<Ball>> = printed.iter().zip(times).map(without_impulses).collect();
        let sharp = evidence.sharp_bound(query, in_model.iter().map(Vec::as_slice));
        let spans = bounds.iter().map(|bound| bound.bounds.proven).chain(sharp.as_ref().map(|sharp| sharp.proven));
        let component = |index: usize| printed.iter().map(|printed| printed.values[index].mid).collect();
        Self {
            values: (0..model.shown()).map(component).collect(),
            residual: readings.iter().map(|reading| evidence.norm.of_midpoints(&reading.residual)).collect(),
            subintervals: bounds.iter().map(|bound| PointBound::new(evidence, bound, times, &printed)).collect(),
            coverage: Coverage::of(model, spans.reduce(ProvenSpan::joined).unwrap_or(evidence.span())),
            sharp: sharp.map(|sharp| PointSharpBound {
                coverage: Coverage::of(model, sharp.proven),
                lower: sharp.lower,
                upper: floats(sharp.upper.at),
            }),
        }
    }
}

impl Printed {
    fn new(enclosed: &[Ball]) -> Self {
        let float = |value: &Ball| Ball::exact(if value.is_finite() { value.mid } else { f64::NAN });
        Self {
            values: enclosed.iter().map(float).collect(),
            rounding: enclosed.iter().map(|value| UpperBound::of(value.rad)).collect(),
        }
    }
}

impl PointBound {
    fn new(evidence: &Evidence, bound: &SubintervalBound, times: &[f64], printed: &[Printed]) -> Self {
        let model = evidence.model();
        let with_rounding = |curve: &BoundCurve, size: &dyn Fn(&BoundVector) -> UpperBound| -> Vec<UpperBound> {
            curve.at.iter().zip(printed).map(|(&bound, printed)| (bound + size(&printed.rounding)).up()).collect()
        };
        let own = |(unknown, curve): (usize, &BoundCurve)| {
            floats(with_rounding(curve, &|rounding| {
                UpperBound::length(&rounding[unknown * model.parts()..][..model.parts()])
            }))
        };
        let in_norm = with_rounding(&bound.bounds.norm, &|rounding| evidence.norm.upper(rounding));
        let in_norm = BoundCurve { at: in_norm, between: Vec::new() };
        Self {
            staircase: Staircase::new(bound, 1),
            per_unknown: bound
                .bounds
                .per_unknown
                .iter()
                .enumerate()
                .filter(|_| model.problem.functions().len() > 1)
                .map(own)
                .collect(),
            relative: relative(model, &in_norm, times).map(|curve| floats(curve.at)),
            upper: floats(in_norm.at),
            coverage: Coverage::of(model, bound.bounds.proven),
        }
    }
}
