//! The run file: a problem, a network and claimed bounds, which anyone can prove again without training.

use std::fmt;

use pinnbound_language::numbers::{place, rounded};
use pinnbound_prover::network::{Candidate, Piece};
use pinnbound_prover::{Certificate, DrawnSharpBound, equal_spacing};
use pinnbound_shared::experiment::{Experiment, MAX_SUBINTERVALS, Optimizer};
use pinnbound_shared::frame::{Curve, Training};
use pinnbound_shared::language;
use pinnbound_shared::refusal::{Kind, Refusal};
use serde::{Deserialize, Serialize};

use super::Snapshot;
use crate::subject::Subject;

const FORMAT: u32 = 1;

/// The stretches between the points at which claims are written.
const STRETCHES: usize = 64;

const MAX_CLAIMS: usize = 32;

/// Each claim is weaker than what was proven by this share of itself, and by the rounding that the proof carried.
/// Another processor or release may choose other cells and bases, and must still arrive at the claim.
const RELATIVE_ROOM: f64 = 0.02;
const ROUNDING_ROOM: f64 = 4.0;

#[derive(Serialize, Deserialize)]
struct RunFile {
    format: u32,
    #[serde(flatten)]
    experiment: Experiment,
    /// These stand apart from the settings, where a release that does not know them would refuse the file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    optimizer: Option<Optimizer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    steps: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gauss_newton: Option<Training>,
    epoch: u32,
    round: u32,

    /// Written for the reader. Verifying takes each claim as it stands.
    room: Room,
    t: Vec<f64>,
    bounds: Vec<Claim>,
    ansatz: Option<String>,
    joints: Vec<f64>,
    pieces: Vec<Piece>,
}

#[derive(Serialize, Deserialize)]
struct Room {
    relative: f64,
    absolute: f64,
}

/// `lower` holds at the points, and `upper` along the straight lines between them. `null` claims nothing.
#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "lowercase")]
enum Claim {
    Subintervals { edges: Vec<f64>, upper: Curve },
    Sharp { lower: Curve, upper: Curve },
}

/// Why a run file was not accepted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum VerifyError {
    /// It is not a whole run file, or its problem is refused.
    Unreadable(Refusal),
    /// A claim does not follow from the file's problem and weights.
    Unsupported(String),
}

impl Snapshot {
    /// The text of a run file, for [`verify`]. A run that only sampled its residual claims nothing.
    pub fn save(&self) -> String {
        let (model, settings, candidate) = (self.model(), &self.recipe.settings, self.candidate());
        let t = equal_spacing(model.start, model.end, STRETCHES);
        let mut bounds = Vec::new();
        let mut rounding = 0.0;
        if let Some(certificate) = self.proof.certificate() {
            let edges = settings.subintervals.iter().map(|&count| certificate.edges(count, settings.spacing));
            bounds.extend(edges.filter_map(|edges| subintervals(certificate, edges, &t)));
            let sharp = certificate.sharp_along(&t);
            rounding = sharp.as_ref().map_or(0.0, |sharp| sharp.width);
            bounds.extend(sharp.map(Claim::from));
        }
        let room = Room { relative: RELATIVE_ROOM, absolute: ROUNDING_ROOM * rounding };
        bounds.iter_mut().for_each(|claim| claim.weaken(&room));
        let mut experiment = self.experiment();
        (experiment.settings.optimizer, experiment.settings.steps) = (Optimizer::Adam, None);
        let file = RunFile {
            format: FORMAT,
            experiment,
            optimizer: Some(settings.optimizer).filter(|optimizer| *optimizer != Optimizer::Adam),
            steps: settings.steps,
            gauss_newton: self.training(),
            epoch: self.recipe.epoch,
            round: self.recipe.round,

            room,
            t,
            bounds,
            ansatz: candidate.ansatz.as_ref().map(|ansatz| language::print_ansatz(ansatz, &model.problem)),
            joints: candidate.joints.clone(),
            pieces: candidate.pieces.clone(),
        };
        serde_json::to_string(&file).unwrap_or_default() + "\n"
    }
}

/// Proves a run file's claims again, from its problem and weights alone.
pub fn verify(bytes: &[u8]) -> Result<Snapshot, VerifyError> {
    let mut file = read(bytes)?;
    let settings = &mut file.experiment.settings;
    settings.optimizer = file.optimizer.unwrap_or(settings.optimizer);
    settings.steps = file.steps.or(settings.steps);
    settings.check()?;
    let subject = Subject::new(&file.experiment.problem)?;
    let model = subject.model();
    let networks = file.pieces.iter().take(1).flat_map(|piece| &piece.networks);
    let outputs = networks.map(|network| network.layers.last().map_or(1, |layer| layer.biases.len())).sum();
    let ansatz = file.ansatz.map(|text| language::parse_ansatz(&text, &model.problem, outputs)).transpose()?;
    let candidate = Candidate { ansatz, joints: file.joints, pieces: file.pieces };
    let mut snapshot = Snapshot::new(&subject, &file.experiment.settings, candidate, file.epoch, file.round)?;
    snapshot.set_training(file.gauss_newton);

    let spans_interval = |points: &[f64]| {
        points.len() <= MAX_SUBINTERVALS + 1
            && points.is_sorted_by(|a, b| a < b)
            && (points.first(), points.last()) == (Some(&model.start), Some(&model.end))
    };
    let refute = |cause: &str| VerifyError::Unsupported(format!("The file's claims do not follow: {cause}."));
    if !spans_interval(&file.t) || file.bounds.len() > MAX_CLAIMS {
        return Err(refute("their points do not run across the problem's interval"));
    }
    for claim in &file.bounds {
        let certificate = snapshot.proof.certificate().ok_or_else(|| refute("the run only sampled its residual"))?;
        let (name, proven) = match claim {
            Claim::Subintervals { edges, .. } if !spans_interval(edges) => {
                return Err(refute("their subintervals do not divide the problem's interval"));
            }
            Claim::Subintervals { edges, .. } => (
                format!("bound from {} subintervals", edges.len() - 1),
                subintervals(certificate, edges.clone(), &file.t),
            ),
            Claim::Sharp { .. } => ("sharp bound".to_owned(), certificate.sharp_along(&file.t).map(Claim::from)),
        };
        let proven = proven.ok_or_else(|| refute("no sharp bound can be proven for this problem"))?;
        claim.follows_from(&proven, &file.t).map_err(|cause| refute(&format!("the {name} {cause}")))?;
    }
    Ok(snapshot)
}

fn read(bytes: &[u8]) -> Result<RunFile, Refusal> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let text = language::decode(bytes)?;
    let unreadable = |error: serde_json::Error| {
        Refusal::new(Kind::File, format!("This is not a whole run file, as --save writes it: {error}."))
    };
    match serde_json::from_str::<Version>(&text).map_err(unreadable)?.format {
        FORMAT => serde_json::from_str(&text).map_err(unreadable),
        other => Err(Refusal::new(
            Kind::File,
            format!("This run file has format {other}, and this release reads format {FORMAT}. Use a newer release."),
        )),
    }
}

fn subintervals(certificate: &Certificate, edges: Vec<f64>, t: &[f64]) -> Option<Claim> {
    Some(Claim::Subintervals { upper: Curve(certificate.bound_along(edges.clone(), t)?.upper), edges })
}

impl From<DrawnSharpBound> for Claim {
    fn from(sharp: DrawnSharpBound) -> Self {
        Self::Sharp { lower: Curve(sharp.lower), upper: Curve(sharp.upper) }
    }
}

impl Claim {
    fn sides(&self) -> (Option<&Curve>, &Curve) {
        match self {
            Self::Subintervals { upper, .. } => (None, upper),
            Self::Sharp { lower, upper } => (Some(lower), upper),
        }
    }

    /// Where a bound ends short of the interval, its last point is given up too, as a later proof may end a little sooner.
    fn weaken(&mut self, room: &Room) {
        let (Self::Subintervals { upper, .. } | Self::Sharp { upper, .. }) = self;
        let is_inner =
            |k: usize| upper[k.saturating_sub(1)..(k + 2).min(upper.len())].iter().all(|value| value.is_finite());
        *upper = (0..upper.len())
            .map(|k| if is_inner(k) { upper[k] * (1.0 + room.relative) + room.absolute } else { f64::NAN })
            .collect();
        if let Self::Sharp { lower, upper } = self {
            let weakened = |(lower, upper): (&f64, &f64)| {
                if upper.is_finite() { (lower * (1.0 - room.relative) - room.absolute).max(0.0) } else { f64::NAN }
            };
            *lower = lower.iter().zip(upper.iter()).map(weakened).collect();
        }
    }

    fn follows_from(&self, proven: &Self, t: &[f64]) -> Result<(), String> {
        let ((lower, upper), (proven_lower, proven_upper)) = (self.sides(), proven.sides());
        let sides = [(Some(upper), Some(proven_upper), 1.0, "at most"), (lower, proven_lower, -1.0, "at least")];
        for (claimed, proven, sign, words) in sides {
            let (Some(claimed), Some(proven)) = (claimed, proven) else { continue };
            if claimed.len() != t.len() {
                return Err("does not have one value for each point".into());
            }
            let holds = |k: usize| claimed[k].is_nan() || sign * proven[k] <= sign * claimed[k];
            if let Some(k) = (0..t.len()).find(|&k| !holds(k)) {
                let found =
                    if proven[k].is_finite() { format!("{words} {}", rounded(proven[k], 4)) } else { "nothing".into() };
                return Err(format!(
                    "claims an error of {words} {} at {}, where the proof gives {found}",
                    rounded(claimed[k], 4),
                    place(t[k])
                ));
            }
        }
        Ok(())
    }
}

impl From<Refusal> for VerifyError {
    fn from(refusal: Refusal) -> Self {
        Self::Unreadable(refusal)
    }
}

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(refusal) => refusal.fmt(f),
            Self::Unsupported(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for VerifyError {}
