//! Thins a proof to a frame without ever drawing a bound too low or dropping a peak of the residual.

use std::ops::Range;

use pinnbound_shared::experiment::{Norm, Spacing};
use pinnbound_shared::frame::{Bound, Curve, Frame, Outcome, Sharp, Trace, Verdict};

use super::Recipe;
use super::exact::Exact;
use crate::advice::Reader;
use crate::arithmetic::rounding::{highest, length_down, up};
use crate::arithmetic::{Ball, Interval, Unary};
use crate::model::Model;
use crate::prover::{Measure, Proof, Reach, Staircase, Stop, Upper, spacing};

/// Stretches between a frame's points: the usual number, and the most that a fast solution gets.
const STRETCHES: usize = 240;
const MAX_STRETCHES: usize = 1440;

/// The most steps of a staircase that a chart can show.
const MAX_STEPS: usize = 500;

pub(super) fn times(model: &Model) -> Vec<f64> {
    let wanted = (6 * model.groundwork.turns(model)).next_multiple_of(STRETCHES);
    spacing::equal(model.start, model.end, wanted.min(MAX_STRETCHES / model.orders.len().div_ceil(8)).max(STRETCHES))
}

pub(super) fn frame(recipe: &Recipe, proof: &Proof, t: Vec<f64>) -> Frame {
    let (model, settings) = (&recipe.model, &recipe.settings);
    let (values, residual): (Vec<_>, Vec<_>) = t.iter().map(|&t| <(_, _)>::from(proof.read(t))).unzip();
    let norm = |components: &[Ball]| mid_norm(proof.measure, components);
    let residual: Vec<f64> = residual.iter().map(|components| norm(components)).collect();
    let staircase = |&count: &usize| proof.staircase(proof.edges(count, settings.spacing), &t, true);
    let staircases: Vec<Staircase> = settings.subintervals.iter().map(staircase).collect();
    let bracket = proof.bracket(&t, &values, true);
    let exact = Exact::new(model, &t);
    let errors = exact.errors(&values);

    let uppers: Vec<&Upper> = staircases
        .iter()
        .map(|staircase| &staircase.limits.norm)
        .chain(bracket.as_ref().map(|bracket| &bracket.upper))
        .collect();
    let reaches =
        staircases.iter().map(|staircase| staircase.limits.reach).chain(bracket.as_ref().map(|bracket| bracket.reach));
    let tightest: Vec<f64> =
        (0..t.len() - 1).map(|k| uppers.iter().map(|upper| upper.over(k)).fold(f64::INFINITY, f64::min)).collect();
    let covered = finite_run(&tightest, &t, proof.origin);
    let reach =
        Reach { span: Interval::new(t[covered.start], t[covered.end]), ..widest(reaches).unwrap_or(proof.reach()) };
    let largest_bound = peak(tightest[covered.clone()].iter().copied());
    let is_exceeded = |error: &[Ball], k: usize| {
        let least = proof.measure.down(&error.iter().map(|part| part.least()).collect::<Vec<_>>());
        uppers.iter().any(|upper| least > upper.at[k])
    };
    let is_surely_exceeded =
        |&k: &usize| exact.enclosed_error(t[k], &values[k]).is_some_and(|error| is_exceeded(&error, k));
    let error: Option<Curve> = errors.as_ref().map(|errors| errors.iter().map(|error| norm(error)).collect());
    // The network's own size says something of the solution's only as far as the bound allows.
    let own_size = peak(values.iter().map(|values| mid_norm(Measure { norm: Norm::Max, ..proof.measure }, values)));
    let least_size =
        own_size.map(|size| if proof.is_sampled() { size } else { (size - largest_bound.unwrap_or(0.0)).max(0.0) });
    let verdict = Verdict {
        largest_residual: peak(proof.residual_peaks(&[model.start, model.end]))
            .filter(|_| !proof.reach().span.is_point()),
        largest_bound,
        largest_error: error.as_ref().and_then(|error| {
            peak(if covered.is_empty() { error } else { &error[covered.start..=covered.end] }.iter().copied())
        }),
        error_at_least: bracket.as_ref().and_then(|bracket| peak(bracket.lower.iter().copied())),
        exceeded_at: errors
            .as_ref()
            .and_then(|errors| (0..t.len()).filter(|&k| is_exceeded(&errors[k], k)).find(is_surely_exceeded))
            .map(|k| t[k]),
        size: proof.true_size(&t).or(least_size),
        advice: recipe.advice.as_ref().map(|advice| advice.words(Reader::Page)),
        outcome: if proof.is_sampled() { Outcome::Sampled } else { outcome(model, reach) },
    };
    // Exactly on a jump, the residual belongs to neither side.
    let is_smooth_at = |t: f64| !model.rough.iter().any(|range| range.contains(t));
    let squares = residual.iter().zip(&t).filter(|(_, t)| is_smooth_at(**t)).map(|(residual, _)| residual * residual);
    let loss = squares.sum::<f64>() / t.len() as f64;
    Frame {
        epoch: recipe.epoch,
        round: recipe.round,
        loss: loss.is_finite().then_some(loss),
        solution: (0..model.problem.unknowns.len()).map(|unknown| trace(model, unknown, &values, &exact)).collect(),
        residual: with_peaks(proof, &t, residual),
        error,
        bounds: staircases.iter().map(|staircase| bound(model, staircase, settings.spacing, &t)).collect(),
        sharp: bracket.map(|bracket| Sharp { upper: Curve(bracket.upper.drawn()), lower: Curve(bracket.lower) }),
        joints: recipe.approximation.candidate.joints.clone(),
        verdict,
        t,
    }
}

/// The unbroken run of stretches between the points, around `origin`, that have a bound. The verdict's figures are
/// taken over these, so they are all that it calls proven.
fn finite_run(bounds: &[f64], t: &[f64], origin: f64) -> Range<usize> {
    let middle = t.partition_point(|&t| t < origin);
    let first = middle - bounds[..middle].iter().rev().take_while(|bound| bound.is_finite()).count();
    let is_cut_off = first == middle && t[middle] != origin;
    first..middle + bounds[middle..].iter().take_while(|bound| bound.is_finite() && !is_cut_off).count()
}

/// Every reach holds the point of the conditions, so together they cover their hull.
pub(super) fn widest(reaches: impl Iterator<Item = Reach>) -> Option<Reach> {
    reaches.reduce(|a, b| Reach {
        span: a.span.hull(b.span),
        stop: if b.span == a.span.hull(b.span) { b.stop.or(a.stop) } else { a.stop },
    })
}

pub(super) fn outcome(model: &Model, Reach { span, stop }: Reach) -> Outcome {
    let reason = stop.unwrap_or(Stop::OVERFLOW).reason().to_owned();
    if span == Interval::new(model.start, model.end) {
        Outcome::Proven
    } else if span.is_point() {
        Outcome::NotProven { reason }
    } else {
        Outcome::Partial { from: span.lo, until: span.hi, reason }
    }
}

/// The largest finite value.
fn peak(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().filter(|value| value.is_finite()).reduce(f64::max)
}

/// To rounding; not finite where a component is unknown.
pub(super) fn mid_norm(measure: Measure, components: &[Ball]) -> f64 {
    measure.up(&components.iter().map(|&component| shown(component).abs()).collect::<Vec<_>>())
}

pub(super) fn shown(value: Ball) -> f64 {
    if value.is_finite() { value.mid } else { f64::NAN }
}

/// Raises a point to the residual's proven maximum around it wherever that is a peak between the points.
fn with_peaks(proof: &Proof, t: &[f64], residual: Vec<f64>) -> Curve {
    let halfway = t.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let edges: Vec<f64> = [t[0]].into_iter().chain(halfway).chain([t[t.len() - 1]]).collect();
    let drawn = |(k, peak): (usize, f64)| {
        let neighbours = highest(residual[k.saturating_sub(1)..(k + 2).min(t.len())].iter().copied());
        if peak > 1.005 * neighbours { peak } else { residual[k] }
    };
    proof.residual_peaks(&edges).into_iter().enumerate().map(drawn).collect()
}

fn trace(model: &Model, unknown: usize, values: &[Vec<Ball>], exact: &Exact) -> Trace {
    let part = |part: usize| values.iter().map(|values| shown(values[unknown * model.parts() + part])).collect();
    let exact_part = |part: usize| Some(Curve(exact.part(unknown, part)?.to_vec()));
    Trace {
        name: model.problem.unknowns[unknown].name.clone(),
        re: part(0),
        im: model.complex.then(|| part(1)),
        exact_re: exact_part(0),
        exact_im: if model.complex { exact_part(1) } else { None },
    }
}

pub(super) fn bound(
    model: &Model,
    Staircase { edges, residual_max, limits }: &Staircase,
    spacing: Spacing,
    t: &[f64],
) -> Bound {
    let group = residual_max.len().div_ceil(MAX_STEPS);
    Bound {
        count: residual_max.len(),
        spacing,
        edges: coarsened(edges, group),
        residual_max: residual_max.chunks(group).map(|steps| highest(steps.iter().copied())).collect(),
        upper: Curve(limits.norm.drawn()),
        each: limits.each.iter().filter(|_| limits.each.len() > 1).map(|upper| Curve(upper.drawn())).collect(),
        relative: relative(model, &limits.norm, t).map(|upper| Curve(upper.drawn())),
    }
}

/// Every `group`-th edge, and the last.
pub(super) fn coarsened(edges: &[f64], group: usize) -> Vec<f64> {
    let (inner, last) = edges.split_at(edges.len() - 1);
    inner.iter().step_by(group).chain(last).copied().collect()
}

/// For `u' = a u + f` with `Re a > 0`: the bound over the natural response `|u₀| exp(Re a (t - t₀))`, which only grows.
pub(super) fn relative(model: &Model, upper: &Upper, t: &[f64]) -> Option<Upper> {
    let (initial, own) = (model.initial.as_ref()?, model.couplings.iter().position(|&coupling| coupling == (0, 0))?);
    let rate = model.constants.as_ref()?[own];
    let start = length_down(&initial.state.iter().map(|part| part.least()).collect::<Vec<_>>());
    if !model.is_single_first_order() || Interval::from(rate).lo <= 0.0 || start == 0.0 {
        return None;
    }
    let over_response = |(bound, &t): (&f64, &f64)| {
        let decay =
            Unary::Exp.range((rate * (initial.time - Ball::exact(t))).into()).map_or(f64::NAN, |decay| decay.hi);
        up(up(bound * decay) / start)
    };
    Some(Upper {
        at: upper.at.iter().zip(t).map(over_response).collect(),
        between: upper.between.iter().zip(t).map(over_response).collect(),
    })
}
