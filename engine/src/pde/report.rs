//! The numbers on a grid, with the rounding of each printed value counted in its bounds.

use pinnbound_prover::pde::{Cause, PointBounds, ResidualBound};
use pinnbound_shared::frame::Curve;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::verdict::sentence;

use super::analysis::reason;
use super::{Snapshot, units};
use crate::snapshot::report::{Method, Peak, Report, ReportedBound, Values};

/// Along each variable.
const MAX_POINTS: usize = 501;

impl Snapshot {
    pub fn report(&self, points: usize) -> Result<Report, Refusal> {
        if !(2..=MAX_POINTS).contains(&points) {
            return Err(Refusal::new(
                Kind::Limit,
                format!("With two variables, the number of points must be from 2 to {MAX_POINTS}."),
            ));
        }
        let (model, along) = (self.model(), units(points));
        let places: Vec<[f64; 2]> =
            along.iter().flat_map(|&first| along.iter().map(move |&second| model.reordered([first, second]))).collect();
        let found: Vec<PointBounds> =
            places.iter().map(|place| self.certificate.at([0, 1].map(|axis| model.float(axis, place[axis])))).collect();
        let states: Vec<[f64; 5]> = places.iter().map(|&place| self.network().sample(model, place)).collect();
        let variable =
            |axis: usize| (model.name(axis).to_owned(), along.iter().map(|&unit| model.float(axis, unit)).collect());
        let (analysis, frame) = (self.analysis(), self.frame());
        let exact = self.recipe.subject.exact.as_ref().filter(|_| frame.verdict.largest_error.is_some());
        let error = |tape| {
            model
                .sample(tape, &places, &[])
                .output(0)
                .iter()
                .zip(&found)
                .map(|(exact, own)| (own.value - exact).abs())
                .collect()
        };
        let values = Values { re: found.iter().map(|own| own.value).collect(), im: None };
        Ok(Report {
            format: 1,
            verdict: sentence(&analysis, &frame),
            problem: analysis.problem,
            variable: analysis.variable,
            summary: analysis.summary,
            outcome: frame.verdict.outcome,
            digits: self.digits(),
            error_at_most: frame.verdict.largest_bound,
            error_at_least: frame.verdict.error_at_least,
            remark: self.remark(),
            uniqueness: None,
            radius: None,
            constants: Vec::new(),
            residual_interval: None,
            norm: self.recipe.settings.norm,
            network: self.describe_network(),
            assumed_wiring: self.assumed_wiring(),
            ansatz: self.ansatz(),
            claims_checked: self.claims_checked(),
            gauss_newton_steps: self.training().map(|_| self.recipe.epoch),
            advice: self.command_line_advice(),
            t: Vec::new(),
            grid: model.reordered([0, 1].map(variable)).into(),
            solution: vec![(model.problem.unknowns[0].name.clone(), values)],
            residual: model
                .sample(&model.residual, &places, &states)
                .output(0)
                .iter()
                .map(|residual| residual.abs())
                .collect(),
            residual_max: Some(frame.verdict.largest_residual),
            error: exact.map(error),
            bounds: self.by_residual(&found).into_iter().chain([self.sharp(&found)]).collect(),
        })
    }

    /// For the largest count, with the others inside it.
    fn by_residual(&self, found: &[PointBounds]) -> Option<ReportedBound> {
        let mut counted: Vec<_> = self.recipe.settings.subintervals.iter().copied().zip(&*self.bounds).collect();
        counted.sort_by_key(|own| own.0);
        let report = |(count, bound): (usize, &Result<ResidualBound, Cause>), coarser| {
            let upper = |own: &PointBounds| bound.as_ref().map_or(f64::NAN, |bound| own.upper(&bound.upper));
            let peak = bound.as_ref().map(|bound| Peak { lower: None, upper: bound.upper.peak().get() });
            self.reported(
                Method::Residual { count, coarser },
                found.iter().map(upper).collect(),
                peak.map_err(|cause| *cause),
            )
        };
        let finest = counted.pop()?;
        Some(report(finest, counted.into_iter().map(|own| report(own, Vec::new())).collect()))
    }

    fn sharp(&self, found: &[PointBounds]) -> ReportedBound {
        let [lower, upper] =
            [0, 1].map(|side| found.iter().map(|own| own.sharp.map_or(f64::NAN, |limits| limits[side])).collect());
        let peak = self
            .certificate
            .sharp_bound()
            .map(|table| Peak { lower: self.verdict().error_at_least, upper: table.peak().get() });
        self.reported(Method::Sharp { lower }, upper, peak)
    }

    fn reported(&self, method: Method, upper: Curve, peak: Result<Peak, Cause>) -> ReportedBound {
        let reason = peak.err().map(|cause| reason(self.model(), cause));
        ReportedBound {
            method,
            proven: peak.is_ok(),
            sampled: false,
            proven_from: None,
            proven_until: None,
            reason,
            upper,
            peak: peak.ok(),
        }
    }
}
