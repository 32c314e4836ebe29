//! Fills a frame from a certificate. Its curves run along time, and its bounds hold for all of space.

use pinnbound_enclose::Interval;
use pinnbound_prover::pde::{Cause, Certificate, Model, ResidualBound, SPACE, TIME, Table};
use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::field::Field;
use pinnbound_shared::frame::{Bound, Curve, Frame, Outcome, Sharp, Trace, Verdict};
use pinnbound_shared::truth::Truth;

use super::analysis::{reason, remark};
use super::snapshot::Recipe;
use super::{floats, units};
use crate::advice::Reader;

/// The field's points along each axis, and the curves' along time. All their places come from halving.
const FIELD_POINTS: [usize; 2] = [65, 33];
const CURVE_POINTS: usize = 129;
/// The most steps in a drawn staircase.
const MOST_STAIRS: usize = 256;
const ALL_SPACE: Interval = Interval::new(0.0, 1.0);

/// The network and the true solution on the field's grid.
struct Samples {
    points: Vec<[f64; 2]>,
    values: Vec<f64>,
    residuals: Vec<f64>,
    /// Empty if the solution is not known.
    errors: Vec<f64>,
}

fn field_points() -> Vec<[f64; 2]> {
    units(FIELD_POINTS[SPACE])
        .into_iter()
        .flat_map(|x| units(FIELD_POINTS[TIME]).into_iter().map(move |t| [x, t]))
        .collect()
}

/// The index of the largest magnitude that is finite.
fn place_of_largest(values: impl Iterator<Item = f64>) -> Option<usize> {
    values
        .enumerate()
        .filter(|(_, value)| value.is_finite())
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        .map(|own| own.0)
}

pub(super) fn frame(
    recipe: &Recipe,
    certificate: &Certificate,
    bounds: &[Result<ResidualBound, Cause>],
) -> (Frame, Truth) {
    let model = recipe.subject.model();
    let samples = samples(recipe, certificate);
    let verdict = verdict(recipe, certificate, bounds, &samples);
    let counts = recipe.settings.subintervals.iter();
    let (drawn, on_field) =
        counts.zip(bounds).map(|(&count, bound)| drawn_bound(model, certificate, count, bound)).unzip();
    let times = units(CURVE_POINTS);
    let middle: Vec<f64> = times.iter().map(|&t| recipe.network.sample(model, [0.5, t])[0]).collect();
    let true_middle: Option<Curve> =
        times.iter().map(|&t| Some(certificate.solution(floats(model, [0.5, t]))?.mid())).collect();

    let mut truth = Truth::default();
    truth.error.extend(
        true_middle.iter().map(|own| middle.iter().zip(own.iter()).map(|(value, own)| value - own).collect::<Curve>()),
    );
    truth.solution.extend(true_middle);
    truth.size_at_most = verdict.largest_bound.and_then(|bound| certificate.size_at_most(bound));
    truth.remark = remark(model);
    truth.assumed_wiring = recipe.assumed_wiring();
    truth.field = Some(field(model, &samples, on_field));
    let name = model.problem.unknowns[0].name.clone();
    let frame = Frame {
        epoch: recipe.epoch,
        round: recipe.round,
        loss: Some(samples.residuals.iter().map(|own| own * own).sum::<f64>() / samples.points.len() as f64)
            .filter(|loss| loss.is_finite()),
        t: times.iter().map(|&t| model.float(TIME, t)).collect(),
        solution: vec![Trace { name, re: Curve(middle), im: None, exact_re: None, exact_im: None }],
        residual: times
            .iter()
            .map(|&t| {
                certificate.residual().map_or(f64::NAN, |table| table.over([ALL_SPACE, Interval::point(t)]).get())
            })
            .collect(),
        error: None,
        bounds: drawn,
        sharp: certificate
            .sharp_bound()
            .ok()
            .map(|upper| Sharp { lower: lower_curve(model, certificate, &samples), upper: upper_curve(upper) }),
        joints: Vec::new(),
        verdict,
    };
    (frame, truth)
}

fn samples(recipe: &Recipe, certificate: &Certificate) -> Samples {
    let (model, points) = (recipe.subject.model(), field_points());
    let states: Vec<[f64; 5]> = points.iter().map(|&point| recipe.network.sample(model, point)).collect();
    let values: Vec<f64> = states.iter().map(|state| state[0]).collect();
    let classical: Option<Vec<f64>> =
        points.iter().map(|&point| Some(certificate.solution(floats(model, point))?.mid())).collect();
    let errors = classical.iter().flatten().zip(&values).map(|(solution, value)| value - solution).collect();
    Samples { residuals: model.sample(&model.residual, &points, &states).output(0).to_vec(), points, values, errors }
}

fn verdict(
    recipe: &Recipe,
    certificate: &Certificate,
    bounds: &[Result<ResidualBound, Cause>],
    samples: &Samples,
) -> Verdict {
    let model = recipe.subject.model();
    let tables = bounds.iter().flatten().map(|bound| &bound.upper).chain(certificate.sharp_bound().ok());
    let best = tables.min_by(|a, b| a.peak().get().total_cmp(&b.peak().get()));
    let outcome = match (best, certificate.sharp_bound()) {
        (None, Err(cause)) => {
            let of_network = bounds
                .iter()
                .find_map(|bound| bound.as_ref().err())
                .filter(|own| matches!((cause, own), (Cause::Undefined(_), Cause::Rough(_))));
            Outcome::NotProven { reason: reason(model, of_network.copied().unwrap_or(cause)) }
        }
        _ => Outcome::Proven,
    };
    let error_at_least = certificate.sharp_peak().map(|[lower, _]| lower);
    let by_exact = best.and_then(|bound| compare_exact(recipe, certificate, bound, samples));
    Verdict {
        outcome,
        largest_residual: certificate.largest_residual(),
        largest_bound: best.map(|bound| bound.peak().get()),
        // The proof may be too coarse to show a slip in the exact solution, so no number is taken from that.
        largest_error: by_exact.and_then(Result::ok).map(|()| error_at_least.unwrap_or(0.0)),
        error_at_least,
        exceeded_at: by_exact.and_then(Result::err),
        size: best.map(|bound| certificate.size(bound)),
        advice: recipe.advice.as_ref().map(|advice| advice.words(Reader::Page)),
    }
}

/// `None` unless the problem has an exact solution. The error is a time at which that is proven not to be the true one.
fn compare_exact(
    recipe: &Recipe,
    certificate: &Certificate,
    bound: &Table,
    samples: &Samples,
) -> Option<Result<(), f64>> {
    let (model, tape) = (recipe.subject.model(), recipe.subject.exact.as_ref()?);
    let exact = model.sample(tape, &samples.points, &[]);
    let errors: Vec<f64> = samples.values.iter().zip(exact.output(0)).map(|(value, exact)| value - exact).collect();
    // Where the data jump, an exact solution may take either value. The inside shows a wrong one just as well.
    let is_inside = |k: usize| samples.points[k].iter().all(|unit| 0.0 < *unit && *unit < 1.0);
    let enclosed = |k: usize| {
        let point = floats(model, samples.points[k]);
        (point, model.at(tape, point.map(Interval::point)))
    };
    let off_classical = errors.iter().zip(&samples.errors).map(|(by_exact, by_classical)| by_exact - by_classical);
    let has_corners = !model.corners().is_empty();
    let suspect = place_of_largest(
        off_classical.enumerate().map(|(k, own)| if !has_corners || is_inside(k) { own } else { 0.0 }),
    );
    if let Some((point, exact)) = suspect.map(enclosed)
        && certificate.solution(point).is_some_and(|solution| !(solution - exact).contains(0.0))
    {
        return Some(Err(point[TIME]));
    }
    let (point, exact) = enclosed(place_of_largest(errors.iter().copied())?);
    let error = (recipe.network.at(model, point) - exact).abs().lo;
    Some(if error > bound.over([SPACE, TIME].map(|axis| model.unit(axis, point[axis]))).get() {
        Err(point[TIME])
    } else {
        Ok(())
    })
}

/// Each point takes the bound up to both its neighbours, so that straight lines between them never pass below it.
fn upper_curve(table: &Table) -> Curve {
    // A little more, as a drawn time is only near its place in the unit interval.
    let reach = 1.25 / (CURVE_POINTS - 1) as f64;
    units(CURVE_POINTS)
        .into_iter()
        .map(|t| table.over([ALL_SPACE, Interval::new(t - reach, t + reach)]).get())
        .collect()
}

/// At each time, from the place at which the error is largest on the field's nearest row.
fn lower_curve(model: &Model, certificate: &Certificate, samples: &Samples) -> Curve {
    let at = |t: f64| {
        let row = (t * (FIELD_POINTS[TIME] - 1) as f64).round() as usize;
        let place = place_of_largest(samples.errors.iter().skip(row).step_by(FIELD_POINTS[TIME]).copied()).unwrap_or(0);
        certificate.least_error(floats(model, [samples.points[place * FIELD_POINTS[TIME]][SPACE], t]))
    };
    units(CURVE_POINTS).into_iter().map(at).collect()
}

/// A bound against time, and on the field's grid.
pub(super) fn drawn_bound(
    model: &Model,
    certificate: &Certificate,
    count: usize,
    bound: &Result<ResidualBound, Cause>,
) -> (Bound, Curve) {
    let ends = units(count.min(MOST_STAIRS) + 1);
    let stair = |ends: &[f64]| {
        certificate.residual().map_or(f64::NAN, |table| table.over([ALL_SPACE, Interval::new(ends[0], ends[1])]).get())
    };
    let on_field = |table: &Table| {
        let at = |point: [f64; 2]| {
            table.over([SPACE, TIME].map(|axis| model.unit(axis, model.float(axis, point[axis])))).get()
        };
        field_points().into_iter().map(|point| to_digits(at(point), 3, true)).collect()
    };
    let drawn = Bound {
        count,
        spacing: Spacing::Equal,
        edges: ends.iter().map(|&end| model.float(TIME, end)).collect(),
        residual_max: ends.windows(2).map(stair).collect(),
        upper: bound.as_ref().map_or_else(|_| Curve(vec![f64::NAN; CURVE_POINTS]), |own| upper_curve(&own.upper)),
        each: Vec::new(),
        relative: None,
    };
    (drawn, bound.as_ref().map(|own| on_field(&own.upper)).unwrap_or_default())
}

fn field(model: &Model, samples: &Samples, bounds: Vec<Curve>) -> Field {
    let short = |values: &[f64], digits: i32| values.iter().map(|&value| to_digits(value, digits, false)).collect();
    let mut field = Field::default();
    field.variable = model.name(SPACE).into();
    [field.x, field.t] =
        [SPACE, TIME].map(|axis| units(FIELD_POINTS[axis]).into_iter().map(|unit| model.float(axis, unit)).collect());
    field.solution = short(&samples.values, 7);
    field.residual = short(&samples.residuals, 3);
    field.error = short(&samples.errors, 3);
    field.bounds = bounds;
    field
}

/// A float that is short in decimals, which keeps a frame small. With `is_bound` it is never below `value`.
fn to_digits(value: f64, digits: i32, is_bound: bool) -> f64 {
    let exponent = digits - 1 - value.abs().log10().floor().clamp(-400.0, 400.0) as i32;
    if !value.is_normal() || !(0..=22).contains(&exponent) {
        return value;
    }
    let scale = 10_f64.powi(exponent);
    if is_bound { ((value * scale).ceil() / scale).max(value) } else { (value * scale).round() / scale }
}
