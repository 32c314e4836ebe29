//! Holds every claim that is printed, drawn or saved against the truth, with no tolerance.

use std::cell::Cell;

use pinnbound_oracle::{Complex, Real, real};
use pinnbound_prover::SystemNorm;
use pinnbound_shared::experiment::Norm;
use pinnbound_shared::frame::{Frame, Outcome};
use pinnbound_shared::verdict;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::truth::Truth;
use crate::snapshot::Snapshot;

/// Of the report, and at random between all points.
const POINTS: usize = 17;
const RANDOM_POINTS: usize = 6;

struct Judge<'a> {
    snapshot: &'a Snapshot,
    truth: Truth<'a>,
    frame: Frame,
    context: &'a str,
    comparisons: Cell<usize>,
}

/// The candidate's true error at one time.
struct Sample {
    t: f64,
    each: Vec<Real>,
    norm: Real,
}

/// Returns how many limits it compared.
pub fn check(snapshot: &Snapshot, context: &str, rng: &mut ChaCha8Rng) -> usize {
    let judge = Judge { snapshot, truth: Truth(snapshot), frame: snapshot.frame(), context, comparisons: Cell::new(0) };
    let report = serde_json::to_value(snapshot.report(POINTS).unwrap()).unwrap();
    judge.printed_values(&report, 1);

    let model = snapshot.model();
    let random: Vec<f64> = (0..RANDOM_POINTS).map(|_| rng.random_range(model.start..model.end)).collect();
    // A spike stands at its network's shift.
    let spike = snapshot.candidate().pieces[0].networks[0].shift;
    let joints = snapshot.candidate().joints.iter().take(2).flat_map(|joint| [joint.next_down(), *joint]);
    let times = random.iter().copied().chain(joints).chain([spike]).filter(|t| (model.start..=model.end).contains(t));
    let samples: Vec<Sample> = times.map(|t| judge.sample(t)).collect();
    judge.residual_maxima(&report, random[0]);
    judge.drawn_curves(&samples);
    judge.run_file(&samples);
    judge.sentence(&samples);
    judge.digits(&samples);
    judge.comparisons.get()
}

/// Only the report's values, which needs no more of the candidate than what is printed.
pub fn check_report(snapshot: &Snapshot, context: &str) -> usize {
    let judge = Judge { snapshot, truth: Truth(snapshot), frame: snapshot.frame(), context, comparisons: Cell::new(0) };
    judge.printed_values(&serde_json::to_value(snapshot.report(41).unwrap()).unwrap(), 1);
    judge.comparisons.get()
}

/// So many points are read off Taylor models in groups. The stride meets every place in a group.
pub fn check_many_points(snapshot: &Snapshot, context: &str) -> usize {
    let judge = Judge { snapshot, truth: Truth(snapshot), frame: snapshot.frame(), context, comparisons: Cell::new(0) };
    judge.printed_values(&serde_json::to_value(snapshot.report(4001).unwrap()).unwrap(), 79);
    judge.comparisons.get()
}

/// The phase portrait's bound on the derivative, between its points, and the size that "wrong" is judged by.
pub fn check_beside_the_frame(snapshot: &Snapshot, context: &str, rng: &mut ChaCha8Rng) -> usize {
    let judge = Judge { snapshot, truth: Truth(snapshot), frame: snapshot.frame(), context, comparisons: Cell::new(0) };
    let (model, beside, grid) = (snapshot.model(), snapshot.truth(), &judge.frame.t);
    for _ in 0..RANDOM_POINTS {
        let t = rng.random_range(model.start..model.end);
        for value in judge.truth.solution(t).iter().filter(|_| snapshot.subject().prepared.solution_at(t).is_some()) {
            assert!(beside.size_at_most.is_none_or(|most| value.abs() <= real(most)), "{context}the size at {t}");
        }
        for bound in beside.slope.iter().flat_map(|slope| &slope.bounds).filter(|bound| !bound.is_empty()) {
            judge.at_most(&judge.truth.slope_error(t), on_line(grid, bound, t), &format!("the slope's bound at {t}"));
        }
    }
    judge.comparisons.get()
}

impl Judge<'_> {
    fn sample(&self, t: f64) -> Sample {
        let each = self.truth.errors(t);
        Sample { t, norm: self.truth.norm(&each), each }
    }

    fn in_order(&self, lower: Option<Real>, upper: Option<Real>, what: &str) {
        if let Some((lower, upper)) = lower.zip(upper) {
            assert!(lower <= upper, "{}{what}: {lower:?} lies above {upper:?}", self.context);
            self.comparisons.set(self.comparisons.get() + 1);
        }
    }

    fn at_most(&self, value: &Real, limit: Option<Real>, what: &str) {
        self.in_order(Some(value.clone()), limit, what);
    }

    fn at_least(&self, value: &Real, limit: Option<Real>, what: &str) {
        self.in_order(limit, Some(value.clone()), what);
    }

    /// The report's bounds are about the floats that it prints.
    fn printed_values(&self, report: &Value, stride: usize) {
        let unknowns = &self.snapshot.subject().problem.unknowns;
        for (k, t) in floats(&report["t"]).into_iter().enumerate().step_by(stride) {
            let part = |name: &str, part: &str| real(report["solution"][name][part][k].as_f64().unwrap_or(0.0));
            let values = unknowns.iter().map(|own| Complex(part(&own.name, "re"), part(&own.name, "im")));
            let each = self.truth.distances(values.collect(), t);
            let norm = self.truth.norm(&each);
            for bound in report["bounds"].as_array().unwrap() {
                let what = format!("the report's {} {} at {t}", bound["method"], bound["count"]);
                self.at_most(&norm, bound["upper"][k].as_f64().map(real), &what);
                self.at_least(&norm, bound["lower"][k].as_f64().map(real), &what);
                for (unknown, error) in unknowns.iter().zip(&each) {
                    self.at_most(error, bound["each"][&unknown.name][k].as_f64().map(real), &what);
                }
            }
        }
    }

    fn residual_maxima(&self, report: &Value, t: f64) {
        if report.get("residual_interval").map(floats).is_some_and(|ends| t < ends[0] || ends[1] < t) {
            return;
        }
        let residual = self.truth.residual(t);
        for bound in report["bounds"].as_array().unwrap().iter().filter(|bound| bound["edges"].is_array()) {
            let maximum = &bound["residual_max"][gap_at(&floats(&bound["edges"]), t)];
            self.at_most(&residual, maximum.as_f64().map(real), &format!("residual_max at {t}"));
        }
        if self.covers(t) {
            self.at_most(&residual, self.frame.verdict.largest_residual.map(real), "the largest residual");
        }
    }

    fn drawn_curves(&self, samples: &[Sample]) {
        let Frame { t: grid, bounds, sharp, .. } = &self.frame;
        for Sample { t, each, norm } in samples {
            let what = format!("a drawn curve at {t}");
            for upper in bounds.iter().map(|bound| &bound.upper).chain(sharp.iter().map(|sharp| &sharp.upper)) {
                self.at_most(norm, on_line(grid, upper, *t), &what);
            }
            for (error, upper) in bounds.iter().flat_map(|bound| each.iter().zip(&bound.each)) {
                self.at_most(error, on_line(grid, upper, *t), &what);
            }
        }
    }

    fn run_file(&self, samples: &[Sample]) {
        let file: Value = serde_json::from_str(&self.snapshot.save()).unwrap();
        let times = floats(&file["t"]);
        for claim in file["bounds"].as_array().unwrap() {
            let what = format!("the run file's {}", claim["method"]);
            for Sample { t, norm, .. } in samples {
                self.at_most(norm, on_line(&times, &floats(&claim["upper"]), *t), &what);
            }
            let k = gap_at(&times, samples[0].t);
            if let Some(lower) = claim["lower"][k].as_f64() {
                self.at_least(&self.sample(times[k]).norm, Some(real(lower)), &what);
            }
        }
    }

    /// The sentence as it reads without an exact solution, and as it reads with one.
    fn sentence(&self, samples: &[Sample]) {
        let Frame { t: grid, sharp, verdict, .. } = &self.frame;
        assert_eq!(verdict.exceeded_at, None, "{}a true solution is taken for refuted", self.context);
        self.in_order(verdict.largest_error.map(real), verdict.largest_bound.map(real), "the true error");
        let Some([start, end]) = self.stretch() else { return };
        let mut frame = self.frame.clone();
        frame.verdict.largest_error = None;
        let text = verdict::sentence(&self.snapshot.analysis(), &frame);
        let after = |words: &[&str]| words.iter().find_map(|words| number_after(&text, words));
        let from = after(&["in [", "from t = "]).map_or(start, |from| from.parse().unwrap());
        let until: f64 = after(&["up to t = ", " to ", ", "]).unwrap().parse().unwrap();
        assert!(start <= from && from < until && until <= end, "{}{text}", self.context);

        let most = after(&["at most "]).map(|most| Real::decimal(&most));
        for sample in samples.iter().filter(|sample| (from..=until).contains(&sample.t)) {
            self.at_most(&sample.norm, most.clone(), &text);
        }
        if let Some(least) = after(&["at least "]) {
            let lower = &sharp.as_ref().unwrap().lower;
            let inside = (0..grid.len()).filter(|&k| (from..=until).contains(&grid[k]) && lower[k].is_finite());
            let peak = self.sample(grid[inside.max_by(|&j, &k| lower[j].total_cmp(&lower[k])).unwrap()]);
            self.at_least(&peak.norm, Some(Real::decimal(&least)), &text);
            self.at_most(&peak.norm, most, &text);
        }
    }

    fn digits(&self, samples: &[Sample]) {
        let Some(digits) = self.snapshot.digits() else { return };
        // The classical solution only says where to look for the largest magnitude.
        let prepared = &self.snapshot.subject().prepared;
        let norm = SystemNorm { norm: Norm::Max, ..self.snapshot.assessment().norm() };
        let size_at = |t: f64| prepared.solution_at(t).map_or(0.0, |values| norm.lower(&values));
        let times = self.frame.t.iter().copied().chain(prepared.landmarks());
        let (t, _) = times.map(|t| (t, size_at(t))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let size = self.truth.solution(t).iter().map(Complex::abs).reduce(|a, b| if a > b { a } else { b }).unwrap();
        let allowed = size * real(10.0).power(&real(-digits));
        self.at_least(&allowed, self.frame.verdict.largest_bound.map(real), "the digits");
        samples.iter().for_each(|sample| self.at_most(&sample.norm, Some(allowed.clone()), "the digits"));
    }

    fn stretch(&self) -> Option<[f64; 2]> {
        match self.frame.verdict.outcome {
            Outcome::Proven => Some(self.snapshot.analysis().interval),
            Outcome::Partial { from, until, .. } => Some([from, until]),
            Outcome::NotProven { .. } | Outcome::Sampled => None,
        }
    }

    fn covers(&self, t: f64) -> bool {
        self.stretch().is_some_and(|[from, until]| (from..=until).contains(&t))
    }
}

fn floats(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

fn gap_at(edges: &[f64], t: f64) -> usize {
    edges.partition_point(|&edge| edge <= t).min(edges.len() - 1) - 1
}

/// The height at `t` of the straight line between two points of a curve, if it has both.
fn on_line(times: &[f64], values: &[f64], t: f64) -> Option<Real> {
    let k = gap_at(times, t);
    let share = (real(t) - real(times[k])) / (real(times[k + 1]) - real(times[k]));
    (values[k].is_finite() && values[k + 1].is_finite())
        .then(|| real(values[k]) + share * (real(values[k + 1]) - real(values[k])))
}

/// The number that follows these words, as a decimal with an exponent.
fn number_after(text: &str, words: &str) -> Option<String> {
    let plain = |c: char| match c {
        '−' | '⁻' => Some('-'),
        '0'..='9' | '.' | 'e' => Some(c),
        _ => char::from_digit("⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == c)? as u32, 10),
    };
    let number: String = text.split_once(words)?.1.replace("×10", "e").chars().map_while(plain).collect();
    Some(number.trim_end_matches('.').to_owned()).filter(|number| !number.is_empty())
}
