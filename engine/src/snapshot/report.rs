//! The numbers at equally spaced points, with the rounding of each printed value counted in its bounds.

use pinnbound_enclose::Ball;
use pinnbound_prover::{Coverage, PointBound};
use pinnbound_shared::experiment::{Norm, Spacing};
use pinnbound_shared::frame::{Curve, Outcome};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::verdict::sentence;
use serde::{Serialize, Serializer};

use super::exact::Exact;
use super::outcome::outcome;
use super::{Constant, Snapshot};

/// The most points, and the most numbers of the solution, in one report.
const MAX_POINTS: usize = 100_001;
const MAX_VALUES: usize = 1_000_000;

/// A snapshot in full, as `--json` prints it. docs/command-line.md describes each field.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub(crate) format: u32,
    pub(crate) problem: String,
    #[serde(skip)]
    pub(crate) variable: String,
    /// How much of the interval is proven.
    pub outcome: Outcome,
    /// Proven over the whole interval, relative to the largest magnitude of any unknown.
    pub digits: Option<f64>,
    pub(crate) error_at_most: Option<f64>,
    pub(crate) error_at_least: Option<f64>,
    pub(crate) verdict: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) remark: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) uniqueness: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) radius: Option<f64>,
    #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
    pub(crate) constants: Vec<(String, Constant)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) residual_interval: Option<[f64; 2]>,
    pub(crate) summary: String,
    pub(crate) norm: Norm,
    pub(crate) network: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) assumed_wiring: Option<String>,
    pub(crate) ansatz: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) claims_checked: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gauss_newton_steps: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) advice: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) t: Vec<f64>,
    /// In place of `t`, for two variables.
    #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
    pub(crate) grid: Vec<(String, Vec<f64>)>,
    /// For two variables only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) residual_max: Option<Option<f64>>,
    #[serde(serialize_with = "by_name")]
    pub(crate) solution: Vec<(String, Values)>,
    pub(crate) residual: Curve,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<Curve>,
    pub(crate) bounds: Vec<ReportedBound>,
}

/// One unknown at a report's points.
#[derive(Clone, Debug, Serialize)]
pub struct Values {
    pub(crate) re: Curve,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) im: Option<Curve>,
}

/// One bound at a report's points. NaN stands where it has no value.
#[derive(Clone, Debug, Serialize)]
pub struct ReportedBound {
    #[serde(flatten)]
    pub(crate) method: Method,
    pub(crate) proven: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sampled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) proven_from: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) proven_until: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
    pub(crate) upper: Curve,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) peak: Option<Peak>,
}

/// Limits of the error's supremum over a rectangle.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Peak {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    pub upper: f64,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "method", rename_all = "lowercase")]
pub(crate) enum Method {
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
    Residual {
        count: usize,
        /// The same bound for the settings' smaller counts.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        coarser: Vec<ReportedBound>,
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
        let model = self.model();
        let most = MAX_POINTS.min(MAX_VALUES / model.orders.len());
        if !(2..=most).contains(&points) {
            return Err(Refusal::new(Kind::Limit, format!("The number of points must be from 2 to {most}.")));
        }
        let (t, found) = self.assessment().at_points(points, self.recipe.wanted());
        let counted = self.recipe.settings.subintervals.iter().zip(found.subintervals);
        let mut bounds: Vec<ReportedBound> = counted.map(|(&count, bound)| self.reported(count, bound)).collect();
        if let Some(sharp) = found.sharp {
            bounds.push(self.with_coverage(Method::Sharp { lower: Curve(sharp.lower) }, sharp.upper, sharp.coverage));
        }
        let of_unknown =
            |parts: &[Vec<f64>]| Values { re: Curve(parts[0].clone()), im: parts.get(1).cloned().map(Curve) };
        let exact = Exact::new(self.subject(), &t);
        let error_at = |k: usize| {
            let printed: Vec<Ball> = found.values.iter().map(|component| Ball::exact(component[k])).collect();
            Some(self.assessment().norm().of_midpoints(&exact.error(k, &printed)?))
        };
        let (analysis, verdict) = (self.analysis(), &self.frame.verdict);
        Ok(Report {
            format: 1,
            grid: Vec::new(),
            residual_max: None,
            error_at_most: verdict.largest_bound.filter(|_| verdict.outcome == Outcome::Proven),
            error_at_least: verdict.error_at_least,
            verdict: sentence(&analysis, &self.frame),
            remark: self.remark(),
            problem: analysis.problem,
            variable: analysis.variable,
            // Bounds at these few points do not make a proof of the whole interval. The frame's are over all of it.
            outcome: match (self.proof.certificate(), found.coverage) {
                (Some(_), part @ Coverage::Part { .. }) => outcome(part),
                _ => self.proof.outcome(),
            },
            digits: self.digits(),
            uniqueness: self.radius().map(|_| "local"),
            radius: self.radius(),
            constants: self.constants(),
            residual_interval: (!model.singular_ends.is_empty()).then(|| model.residual_interval()),
            summary: analysis.summary,
            norm: self.recipe.settings.norm,
            network: self.describe_network(),
            assumed_wiring: self.assumed_wiring(),
            ansatz: self.ansatz(),
            claims_checked: self.claims_checked(),
            gauss_newton_steps: self.training().map(|_| self.recipe.epoch),
            advice: self.command_line_advice(),
            solution: self.names().zip(found.values.chunks(model.parts()).map(of_unknown)).collect(),
            residual: Curve(found.residual),
            error: self.frame.error.as_ref().and_then(|_| (0..t.len()).map(error_at).collect()),
            bounds,
            t,
        })
    }

    fn names(&self) -> impl Iterator<Item = String> {
        self.subject().problem.functions().iter().map(|unknown| unknown.name.clone())
    }

    fn reported(&self, count: usize, bound: PointBound) -> ReportedBound {
        let method = Method::Subintervals {
            count,
            spacing: self.recipe.settings.spacing,
            edges: bound.staircase.edges,
            residual_max: Curve(bound.staircase.maxima),
            each: self.names().zip(bound.per_unknown.into_iter().map(Curve)).collect(),
            relative: bound.relative.map(Curve),
        };
        self.with_coverage(method, bound.upper, bound.coverage)
    }

    fn with_coverage(&self, method: Method, upper: Vec<f64>, coverage: Coverage) -> ReportedBound {
        let proven = self.proof.certificate().is_some();
        let mut bound = ReportedBound {
            method,
            proven,
            sampled: !proven,
            proven_from: None,
            proven_until: None,
            reason: None,
            upper: Curve(upper),
            peak: None,
        };
        match outcome(coverage) {
            Outcome::Partial { from, until, reason } if proven => {
                bound.proven_from = (from > self.model().start).then_some(from);
                bound.proven_until = Some(until);
                bound.reason = Some(reason);
            }
            Outcome::Partial { reason, .. } | Outcome::NotProven { reason } => {
                bound.proven = false;
                bound.reason = Some(reason);
            }
            Outcome::Proven | Outcome::Sampled => {}
        }
        bound
    }
}

impl Values {
    /// The real part.
    pub fn re(&self) -> &[f64] {
        &self.re
    }

    /// The imaginary part, in a complex problem.
    pub fn im(&self) -> Option<&[f64]> {
        self.im.as_deref()
    }
}

impl ReportedBound {
    /// The number of subintervals; `None` for the sharp bound.
    pub fn count(&self) -> Option<usize> {
        if let Method::Subintervals { count, .. } | Method::Residual { count, .. } = self.method {
            Some(count)
        } else {
            None
        }
    }

    /// Whether its values are proven. It may still have none past some point.
    pub fn is_proven(&self) -> bool {
        self.proven
    }

    /// At least the norm of the printed solution's error.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// At most that norm. Only the sharp bound has this.
    pub fn lower(&self) -> Option<&[f64]> {
        if let Method::Sharp { lower } = &self.method { Some(lower) } else { None }
    }

    /// At least the residual's norm on each subinterval. The sharp bound has none.
    pub fn residual_max(&self) -> Option<&[f64]> {
        if let Method::Subintervals { residual_max, .. } = &self.method { Some(residual_max) } else { None }
    }
}

impl Report {
    /// The points.
    pub fn t(&self) -> &[f64] {
        &self.t
    }

    /// The unknown of this name.
    pub fn solution(&self, name: &str) -> Option<&Values> {
        self.solution.iter().find(|(own, _)| own == name).map(|(_, values)| values)
    }

    /// The residual's norm, to rounding.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// The error's norm, to rounding, if the problem gives an exact solution and that is not refuted.
    pub fn error(&self) -> Option<&[f64]> {
        self.error.as_deref()
    }

    /// One for each subinterval count, and then the sharp bound if there is one.
    pub fn bounds(&self) -> &[ReportedBound] {
        &self.bounds
    }

    /// One row for each point. A cell is empty where there is no finite value.
    pub fn csv(&self) -> String {
        // Names have no spaces, so with a word before it a name differs from every other heading.
        let apart = |name: &str, role: &str| match name {
            "error" if self.error.is_none() => name.to_owned(),
            "residual" | "error" => format!("{role} {name}"),
            _ => name.to_owned(),
        };
        let places: Vec<(&String, Vec<f64>)> = match &self.grid[..] {
            [(first, slow), (second, fast)] => {
                let repeated = slow.iter().flat_map(|value| std::iter::repeat_n(*value, fast.len()));
                vec![(first, repeated.collect()), (second, fast.repeat(slow.len()))]
            }
            _ => vec![(&self.variable, self.t.clone())],
        };
        let mut columns: Vec<(String, &[f64])> =
            places.iter().map(|(name, values)| (apart(name, "variable"), &values[..])).collect();
        for (name, values) in &self.solution {
            match &values.im {
                Some(im) => columns.extend([(format!("re {name}"), &values.re[..]), (format!("im {name}"), im)]),
                None => columns.push((apart(name, "solution"), &values.re)),
            }
        }
        columns.push(("residual".into(), &self.residual));
        columns.extend(self.error.as_ref().map(|error| ("error".into(), &error[..])));
        for entry in &self.bounds {
            let status = if entry.sampled { "sampled" } else { "proven" };
            match &entry.method {
                Method::Subintervals { count, .. } | Method::Residual { count, .. } => {
                    columns.push((format!("{status} bound {count}"), &entry.upper))
                }
                Method::Sharp { lower } => {
                    columns.extend([("sharp lower".into(), &lower[..]), ("sharp upper".into(), &entry.upper)])
                }
            }
        }
        // A comment line would trip up the programs that read such tables.
        let ones = vec![1.0; self.residual.len()];
        columns.extend(self.assumed_wiring.iter().map(|wiring| (format!("network assumed to be {wiring}"), &ones[..])));
        // Names are identifiers, which cannot start a formula; quoting keeps one with unusual characters whole.
        let heading = |name: &str| {
            if name.contains([',', '"', '\n']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.to_owned() }
        };
        let cell = |value: f64| if value.is_finite() { format!("{value:?}") } else { String::new() };
        let header = columns.iter().map(|(name, _)| heading(name)).collect::<Vec<_>>();
        let rows = (0..self.residual.len()).map(|k| columns.iter().map(|(_, values)| cell(values[k])).collect());
        [header].into_iter().chain(rows).map(|row| row.join(",") + "\r\n").collect()
    }
}
