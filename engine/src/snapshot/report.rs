//! The numbers at equally spaced points, with the rounding of each printed value counted in its bounds.

use pinnbound_shared::experiment::{Norm, Spacing};
use pinnbound_shared::frame::{Curve, Outcome};
use pinnbound_shared::refusal::{Kind, Refusal};
use serde::{Serialize, Serializer};

use super::Snapshot;
use super::curves;
use super::exact::Exact;
use crate::arithmetic::Ball;
use crate::arithmetic::rounding::{length_up, up};
use crate::prover::{Proof, Reach, Upper, spacing};

/// The most points, and the most numbers of the solution, in one report.
const MAX_POINTS: usize = 100_001;
const MAX_VALUES: usize = 1_000_000;

/// A snapshot in full, as `--json` prints it. docs/command-line.md describes each field.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    format: u32,
    problem: String,
    #[serde(skip)]
    variable: String,
    pub outcome: Outcome,
    /// Proven over the whole interval, relative to the largest magnitude of any unknown.
    pub digits: Option<f64>,
    summary: String,
    norm: Norm,
    network: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    gauss_newton_steps: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    advice: Option<String>,
    t: Vec<f64>,
    #[serde(serialize_with = "by_name")]
    solution: Vec<(String, Values)>,
    residual: Curve,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Curve>,
    bounds: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize)]
struct Values {
    re: Curve,
    #[serde(skip_serializing_if = "Option::is_none")]
    im: Option<Curve>,
}

#[derive(Clone, Debug, Serialize)]
struct Entry {
    #[serde(flatten)]
    method: Method,
    proven: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sampled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    proven_from: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proven_until: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    upper: Curve,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "method", rename_all = "lowercase")]
enum Method {
    Subintervals {
        count: usize,
        spacing: Spacing,
        edges: Vec<f64>,
        residual_max: Curve,
        #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
        each: Vec<(String, Curve)>,
        #[serde(skip_serializing_if = "Option::is_none")]
        relative: Option<Curve>,
    },
    Sharp {
        lower: Curve,
    },
}

fn by_name<S: Serializer, T: Serialize>(entries: &[(String, T)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(name, value)| (name, value)))
}

impl Snapshot {
    /// The solution and every bound at `points` equally spaced points, both ends included.
    pub fn report(&self, points: usize) -> Result<Report, Refusal> {
        let (model, settings) = (&self.recipe.model, &self.recipe.settings);
        let most = MAX_POINTS.min(MAX_VALUES / model.orders.len());
        if !(2..=most).contains(&points) {
            return Err(Refusal::new(Kind::Limit, format!("The number of points must be from 2 to {most}.")));
        }
        let t = spacing::equal(model.start, model.end, points - 1);
        let resampled = self.proof.is_sampled().then(|| self.recipe.proof(&t));
        let proof = resampled.as_ref().unwrap_or(&self.proof);
        let values: Vec<Vec<Ball>> = t.iter().map(|&t| proof.approximation.values_at(model, t)).collect();
        let printed: Vec<Vec<Ball>> =
            values.iter().map(|row| row.iter().map(|&value| Ball::exact(curves::shown(value))).collect()).collect();
        let names = || model.problem.unknowns.iter().map(|unknown| unknown.name.clone());

        let mut reaches = Vec::new();
        let mut entry = |method: Method, upper: Vec<f64>, reach: Reach| {
            reaches.push(reach);
            Entry::new(proof, method, upper, reach)
        };
        let mut bounds = Vec::new();
        for &count in &settings.subintervals {
            let staircase = proof.staircase(proof.edges(count, settings.spacing), &t, false);
            let with_rounding = |upper: &Upper, rounding: &dyn Fn(&[f64]) -> f64| {
                let radii = values.iter().map(|row| row.iter().map(|value| value.rad).collect::<Vec<_>>());
                upper.at.iter().zip(radii).map(|(bound, radii)| up(bound + rounding(&radii))).collect::<Vec<_>>()
            };
            let own = |(unknown, upper)| {
                Curve(with_rounding(upper, &|radii| length_up(&radii[unknown * model.parts()..][..model.parts()])))
            };
            let each =
                names().zip(staircase.limits.each.iter().enumerate().map(own)).filter(|_| names().len() > 1).collect();
            let upper = Upper {
                at: with_rounding(&staircase.limits.norm, &|radii| proof.measure.up(radii)),
                between: Vec::new(),
            };
            let relative = curves::relative(model, &upper, &t).map(|relative| Curve(relative.at));
            let (edges, residual_max) = (staircase.edges, Curve(staircase.residual_max));
            let method = Method::Subintervals { count, spacing: settings.spacing, edges, residual_max, each, relative };
            bounds.push(entry(method, upper.at, staircase.limits.reach));
        }
        if let Some(bracket) = proof.bracket(&t, &printed, false) {
            bounds.push(entry(Method::Sharp { lower: Curve(bracket.lower) }, bracket.upper.at, bracket.reach));
        }

        let part = |component: usize| printed.iter().map(|row| row[component].mid).collect();
        let of_unknown = |unknown: usize| Values {
            re: part(unknown * model.parts()),
            im: model.complex.then(|| part(2 * unknown + 1)),
        };
        let residual_at = |&t: &f64| {
            proof.measure.up(&proof
                .approximation
                .residual_at(model, t)
                .iter()
                .map(|part| part.abs())
                .collect::<Vec<_>>())
        };
        let errors = Exact::new(model, &t).errors(&printed);
        let analysis = self.analysis();
        let reach = curves::widest(reaches.into_iter()).unwrap_or(proof.reach());
        Ok(Report {
            format: 1,
            problem: analysis.problem,
            variable: analysis.variable,
            // Bounds at these few points do not make a proof of the whole interval. The frame's are over all of it.
            outcome: match curves::outcome(model, reach) {
                partial @ Outcome::Partial { .. } if !proof.is_sampled() => partial,
                _ => self.frame.verdict.outcome.clone(),
            },
            digits: self.digits(),
            summary: analysis.summary,
            norm: settings.norm,
            network: self.describe_network(),
            gauss_newton_steps: self.training().map(|_| self.recipe.epoch),
            advice: self.command_line_advice(),
            solution: names().zip((0..).map(of_unknown)).collect(),
            residual: t.iter().map(residual_at).collect(),
            error: errors.map(|errors| errors.iter().map(|error| curves::mid_norm(proof.measure, error)).collect()),
            bounds,
            t,
        })
    }
}

impl Entry {
    fn new(proof: &Proof, method: Method, upper: Vec<f64>, reach: Reach) -> Self {
        let sampled = proof.is_sampled();
        let mut entry = Self {
            method,
            proven: !sampled,
            sampled,
            proven_from: None,
            proven_until: None,
            reason: None,
            upper: Curve(upper),
        };
        match curves::outcome(&proof.model, reach) {
            Outcome::Partial { from, until, reason } if !sampled => {
                entry.proven_from = (from > proof.model.start).then_some(from);
                (entry.proven_until, entry.reason) = (Some(until), Some(reason));
            }
            Outcome::Partial { reason, .. } | Outcome::NotProven { reason } => {
                (entry.proven, entry.reason) = (false, Some(reason))
            }
            _ => {}
        }
        entry
    }
}

impl Report {
    /// One row for each point. A cell is empty where there is no finite value.
    pub fn csv(&self) -> String {
        let mut columns: Vec<(String, &[f64])> = vec![(self.variable.clone(), &self.t)];
        for (name, values) in &self.solution {
            match &values.im {
                Some(im) => columns.extend([(format!("re {name}"), &values.re[..]), (format!("im {name}"), im)]),
                None => columns.push((name.clone(), &values.re)),
            }
        }
        columns.push(("residual".into(), &self.residual));
        columns.extend(self.error.as_ref().map(|error| ("error".into(), &error[..])));
        for entry in &self.bounds {
            let status = if entry.sampled { "sampled" } else { "proven" };
            match &entry.method {
                Method::Subintervals { count, .. } => columns.push((format!("{status} bound {count}"), &entry.upper)),
                Method::Sharp { lower } => {
                    columns.extend([("sharp lower".into(), &lower[..]), ("sharp upper".into(), &entry.upper)])
                }
            }
        }
        // Names are identifiers, which cannot start a formula; quoting keeps one with unusual characters whole.
        let heading = |name: &str| {
            if name.contains([',', '"', '\n']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.to_owned() }
        };
        let cell = |value: f64| if value.is_finite() { format!("{value:?}") } else { String::new() };
        let header = columns.iter().map(|(name, _)| heading(name)).collect::<Vec<_>>();
        let rows = (0..self.t.len()).map(|k| columns.iter().map(|(_, values)| cell(values[k])).collect());
        [header].into_iter().chain(rows).map(|row| row.join(",") + "\r\n").collect()
    }
}
