//! The run file: a problem, a network and claimed bounds, which anyone can prove again without training.

use std::fmt;

use pinnbound_prover::{PreparedProblem, equal_spacing};
use pinnbound_shared::experiment::{Experiment, MAX_SUBINTERVALS, Optimizer, Settings};
use pinnbound_shared::frame::Training;
use pinnbound_shared::language;
use pinnbound_shared::refusal::{Kind, Refusal};
use serde::{Deserialize, Serialize};

use super::Snapshot;
use super::claim::{Claim, Room, subintervals};
use super::earlier_reading::{as_read_earlier, with_earlier_derivatives, with_step_renamed};
use super::stored_network::StoredNetwork;
use super::unknown_fields::{UnknownFields, known_settings};
use crate::advice::Advice;
use crate::diagnosis::idle_network;
use crate::subject::{Prepare, Subject};

/// A file is written in the lowest format that holds its network, so that older releases can read it if they can.
const WITH_CHAINS: u32 = 1;
const WITH_GRAPHS: u32 = 2;

/// The stretches between the points at which claims are written.
const STRETCHES: usize = 64;

/// Beside those that every format has.
const OWN_FIELDS: &str = "t joints pieces";

pub const MAX_CLAIMS: usize = 32;

const REREAD: &str = "The file's problem can be read in two ways. Its claims hold for the one shown: check that this is \
                      the one that was meant.";

/// Each claim is weaker than what was proven by this share of itself, and by the rounding that the proof carried.
/// Another processor or release may choose other cells and bases, and must still arrive at the claim.
pub const RELATIVE_ROOM: f64 = 0.02;
pub const ROUNDING_ROOM: f64 = 4.0;

#[derive(Serialize, Deserialize)]
struct RunFile {
    format: u32,
    problem: String,
    #[serde(default, deserialize_with = "known_settings")]
    settings: Settings,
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
    #[serde(flatten)]
    network: StoredNetwork,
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
        let (model, settings) = (self.model(), &self.recipe.settings);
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
        let Experiment { problem, settings: mut written } = self.experiment();
        (written.optimizer, written.steps) = (Optimizer::Adam, None);
        let file = RunFile {
            format: if self.provenance().graphs.is_some() { WITH_GRAPHS } else { WITH_CHAINS },
            problem,
            settings: written,
            optimizer: Some(settings.optimizer).filter(|optimizer| *optimizer != Optimizer::Adam),
            steps: settings.steps,
            gauss_newton: self.training(),
            epoch: self.recipe.epoch,
            round: self.recipe.round,

            room,
            t,
            bounds,
            ansatz: self.ansatz(),
            network: StoredNetwork::of(self),
        };
        serde_json::to_string(&file).unwrap_or_default() + "\n"
    }
}

/// Proves a run file's claims again, from its problem and weights alone.
pub fn verify(bytes: &[u8]) -> Result<Snapshot, VerifyError> {
    // Each method is a proof. A claim that the plain one made can be tighter than the usual one's at some point.
    let as_read = |reading: Reading| {
        let by = |prepare: Prepare| verify_by(bytes, prepare, reading);
        by(PreparedProblem::new).or_else(|error| by(PreparedProblem::plain).map_err(|_| error))
    };
    as_read(as_read_earlier).or_else(|error| {
        let Ok((file, _)) = read(bytes) else { return Err(error) };
        let readings: [Reading; 2] = [with_step_renamed, with_earlier_derivatives];
        let mut others = readings.into_iter().filter(|reading| reading(&file.problem).is_some());
        others.find_map(|reading| as_read(reading).ok()).ok_or(error)
    })
}

/// Gives a text as an earlier release read it, where this one reads it differently or not at all.
type Reading = fn(&str) -> Option<String>;

fn verify_by(bytes: &[u8], prepare: Prepare, reading: Reading) -> Result<Snapshot, VerifyError> {
    let (mut file, unknown) = read(bytes)?;
    let refute = |cause: &str| VerifyError::Unsupported(format!("The file's claims do not follow: {cause}."));
    if let Some(name) = unknown.claim() {
        return Err(refute(&format!("`{name}` is no field of a run file, so what it claims cannot be checked")));
    }
    let settings = &mut file.settings;
    settings.optimizer = file.optimizer.unwrap_or(settings.optimizer);
    settings.steps = file.steps.or(settings.steps);
    settings.check()?;
    let claims = file.bounds.iter().filter(|claim| claim.says_anything()).count();
    // Only claims that hold can show which reading was meant.
    let reread = Some(&file.problem).filter(|_| claims > 0).and_then(|text| reading(text));
    let subject = Subject::prepared_by(reread.as_ref().unwrap_or(&file.problem), prepare)?;
    let model = subject.model();
    let (approximation, provenance) = file.network.open(model, file.ansatz.as_deref(), file.format == WITH_GRAPHS)?;
    let mut snapshot = Snapshot::of(&subject, &file.settings, approximation, provenance, [file.epoch, file.round]);
    snapshot.set_training(file.gauss_newton);

    let spans_interval = |points: &[f64]| {
        points.len() <= MAX_SUBINTERVALS + 1
            && points.is_sorted_by(|a, b| a < b)
            && (points.first(), points.last()) == (Some(&model.start), Some(&model.end))
    };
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
    snapshot.recipe.claims_checked = Some(claims);
    let notes = [snapshot.softplus_note(), idle_network(&snapshot), reread.map(|_| REREAD.to_owned()), unknown.note()];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    if !notes.is_empty() {
        snapshot.set_advice(Advice::plain(notes.join(" ")));
    }
    Ok(snapshot)
}

pub fn unreadable(error: serde_json::Error) -> Refusal {
    Refusal::new(Kind::File, format!("This is not a whole run file, as --save writes it: {error}."))
}

/// The number of a run file's format.
pub fn format_of(bytes: &[u8]) -> Result<u32, Refusal> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    Ok(serde_json::from_str::<Version>(&language::decode(bytes)?).map_err(unreadable)?.format)
}

fn read(bytes: &[u8]) -> Result<(RunFile, UnknownFields), Refusal> {
    let text = language::decode(bytes)?;
    match format_of(bytes)? {
        WITH_CHAINS | WITH_GRAPHS => {
            let known = |is_sharp| if is_sharp { "method lower upper" } else { "method edges upper" };
            let read = |file| Ok((file, UnknownFields::of(&text, OWN_FIELDS, known)?));
            serde_json::from_str(&text).and_then(read).map_err(unreadable)
        }
        other => Err(Refusal::new(
            Kind::File,
            format!(
                "This run file has format {other}, and this release reads up to format {}. Use a newer release.",
                crate::pde::FORMAT
            ),
        )),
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
