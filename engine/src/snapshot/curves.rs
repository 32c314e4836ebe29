//! Fills a frame from an assessment. Every bound is passed on as the prover made it.

use pinnbound_enclose::{Ball, highest};
use pinnbound_prover::{Assessment, DrawnBound, Reading, Summary};
use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::frame::{Bound, Curve, Frame, Outcome, Sharp, Trace, Verdict};

use super::exact::Exact;
use super::recipe::{Proof, Recipe};
use crate::advice::Reader;
use crate::subject::Subject;

pub(super) fn frame(recipe: &Recipe, proof: &Proof) -> Frame {
    let Recipe { subject, settings, .. } = recipe;
    let assessment = proof.assessment();
    let (t, readings) = (assessment.grid(), assessment.readings());
    let norm = |components: &[Ball]| assessment.norm().of_midpoints(components);
    let residual: Vec<f64> = readings.iter().map(|reading| norm(&reading.residual)).collect();
    let exact = Exact::new(subject, t);
    let errors: Option<Vec<_>> =
        readings.iter().enumerate().map(|(k, reading)| exact.error(k, &reading.values)).collect();
    let outcome = proof.outcome();
    let exceeded_at = errors.as_ref().and_then(|errors| exceeded_at(assessment, &exact, errors));
    // A sampled bound can be false, so an error that leaves it is still worth showing. A proven one cannot.
    let refuted_at = match (exceeded_at, &outcome) {
        (Some(_), Outcome::Sampled) => None,
        _ => exceeded_at.or_else(|| subject.refuted_at()),
    };
    let errors = errors.filter(|_| refuted_at.is_none());
    let error: Option<Curve> = errors.map(|errors| errors.iter().map(|error| norm(error)).collect());

    let Summary { largest_residual, largest_bound, error_at_least, size, .. } = assessment.summary();
    let verdict = Verdict {
        largest_residual,
        largest_bound,
        largest_error: error.as_ref().and_then(|error| largest_error(assessment, &exact, &outcome, error)),
        error_at_least,
        exceeded_at: exceeded_at.or(refuted_at),
        size,
        advice: recipe.advice.as_ref().map(|advice| advice.words(Reader::Page)),
        outcome,
    };
    Frame {
        epoch: recipe.epoch,
        round: recipe.round,
        loss: loss(subject, t, &residual),
        t: t.to_vec(),
        solution: (0..subject.problem.functions().len())
            .map(|unknown| trace(subject, unknown, readings, &exact))
            .collect(),
        residual: with_peaks(subject, assessment, &residual),
        error,
        bounds: assessment.bounds().map(|drawn| bound(drawn, settings.spacing)).collect(),
        sharp: assessment.sharp().map(|sharp| Sharp { upper: Curve(sharp.upper), lower: Curve(sharp.lower) }),
        joints: recipe.approximation.candidate().joints.clone(),
        verdict,
    }
}

pub(super) fn bound(drawn: DrawnBound, spacing: Spacing) -> Bound {
    Bound {
        count: drawn.count,
        spacing,
        edges: drawn.staircase.edges,
        residual_max: Curve(drawn.staircase.maxima),
        upper: Curve(drawn.upper),
        each: drawn.per_unknown.into_iter().map(Curve).collect(),
        relative: drawn.relative.map(Curve),
    }
}

/// What the error reaches on the stretch that is proven, or anywhere if none is. The rounding in an exact solution
/// does not count as error.
fn largest_error(assessment: &Assessment, exact: &Exact, outcome: &Outcome, error: &[f64]) -> Option<f64> {
    let t = assessment.grid();
    let stretch = if let Outcome::Partial { from, until, .. } = *outcome { from..=until } else { f64::MIN..=f64::MAX };
    let within = (0..t.len()).filter(|&k| stretch.contains(&t[k]) && error[k].is_finite());
    let k = within.max_by(|&j, &k| error[j].total_cmp(&error[k]))?;
    let enclosed = exact.enclosed_error(t[k], &assessment.readings()[k].values);
    let reached = enclosed.map(|error| assessment.norm().lower(&error));
    reached.into_iter().chain(assessment.summary().error_at_least).reduce(f64::max)
}

/// The first point at which the exact solution's error lies above a bound, even with its own rounding counted.
fn exceeded_at(assessment: &Assessment, exact: &Exact, errors: &[Vec<Ball>]) -> Option<f64> {
    let t = assessment.grid();
    let is_surely_exceeded = |&k: &usize| {
        let enclosed = exact.enclosed_error(t[k], &assessment.readings()[k].values);
        enclosed.is_some_and(|error| assessment.is_exceeded_by(&error, k))
    };
    (0..t.len()).filter(|&k| assessment.is_exceeded_by(&errors[k], k)).find(is_surely_exceeded).map(|k| t[k])
}

fn loss(subject: &Subject, t: &[f64], residual: &[f64]) -> Option<f64> {
    // Exactly on a jump, the residual belongs to neither side.
    let counts = |t: f64| !is_on_jump(subject, t) && !subject.model().is_in_margin(t);
    let squares = residual.iter().zip(t).filter(|(_, t)| counts(**t)).map(|(residual, _)| residual * residual);
    Some(squares.sum::<f64>() / t.len() as f64).filter(|loss| loss.is_finite())
}

/// Raises a point to the residual's maximum around it wherever that is a peak between the points.
fn with_peaks(subject: &Subject, assessment: &Assessment, residual: &[f64]) -> Curve {
    let t = assessment.grid();
    let halfway = t.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let edges: Vec<f64> = [t[0]].into_iter().chain(halfway).chain([t[t.len() - 1]]).collect();
    let peaks = assessment.residual_maxima(&edges);
    // Exactly on a jump, the equation and the network may stand on different sides. That point has no effect.
    let off_jumps =
        |k: usize| if is_on_jump(subject, t[k]) && peaks[k] > 0.0 { residual[k].min(peaks[k]) } else { residual[k] };
    let residual: Vec<f64> = (0..t.len()).map(off_jumps).collect();
    let drawn = |(k, peak): (usize, f64)| {
        let neighbours = highest(residual[k.saturating_sub(1)..(k + 2).min(t.len())].iter().copied());
        if peak > 1.005 * neighbours { peak } else { residual[k] }
    };
    peaks.iter().copied().enumerate().map(drawn).collect()
}

fn is_on_jump(subject: &Subject, t: f64) -> bool {
    subject.model().nonsmooth_intervals.iter().any(|range| range.contains(t))
}

fn trace(subject: &Subject, unknown: usize, readings: &[Reading], exact: &Exact) -> Trace {
    let model = subject.model();
    let shown = |value: Ball| if value.is_finite() { value.mid } else { f64::NAN };
    let part =
        |part: usize| readings.iter().map(|reading| shown(reading.values[unknown * model.parts() + part])).collect();
    let exact_part = |part: usize| Some(Curve(exact.part(unknown, part)?.to_vec()));
    Trace {
        name: subject.problem.unknowns[unknown].name.clone(),
        re: part(0),
        im: model.complex.then(|| part(1)),
        exact_re: exact_part(0),
        exact_im: if model.complex { exact_part(1) } else { None },
    }
}
