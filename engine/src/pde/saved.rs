//! The run file of an equation in two variables. It claims the peaks of the bounds.

use pinnbound_prover::GraphCandidate;
use pinnbound_prover::pde::{Network, Patches};
use pinnbound_shared::experiment::Settings;
use pinnbound_shared::frame::Training;
use pinnbound_shared::language::{decode, parse_ansatz, parse_expression};
use pinnbound_shared::refusal::Refusal;
use pinnbound_solvers::import::input;
use serde::{Deserialize, Serialize};

use super::idle_network::idle_network;
use super::import::softplus_note;
use super::snapshot::{Origin, Recipe};
use super::{Snapshot, Subject};
use crate::advice::Advice;
use crate::snapshot::saved::{MAX_CLAIMS, RELATIVE_ROOM, ROUNDING_ROOM, unreadable};
use crate::snapshot::stored_network::{decoded, encoded, not_whole};
use crate::snapshot::unknown_fields::{UnknownFields, known_settings};
use crate::snapshot::{VerifyError, check_count};

pub(crate) const FORMAT: u32 = 3;

#[derive(Serialize, Deserialize)]
struct RunFile {
    format: u32,
    problem: String,
    #[serde(default, deserialize_with = "known_settings")]
    settings: Settings,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gauss_newton: Option<Training>,
    epoch: u32,
    round: u32,
    bounds: Vec<Claim>,
    ansatz: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_wiring_assumed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    onnx: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patches: Option<Patches>,
}

/// Limits of the error's supremum over the rectangle.
#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "lowercase")]
enum Claim {
    Residual { count: usize, upper: f64 },
    Sharp { lower: f64, upper: f64 },
}

impl Snapshot {
    pub fn save(&self) -> String {
        let Recipe { subject, settings, origin, .. } = &self.recipe;
        let raised =
            |upper: f64, room: f64| Some(upper * (1.0 + RELATIVE_ROOM) + room).filter(|upper| upper.is_finite());
        let by_residual = settings.subintervals.iter().zip(&*self.bounds);
        let by_residual = by_residual.filter_map(|(&count, bound)| {
            Some(Claim::Residual { count, upper: raised(bound.as_ref().ok()?.upper.peak().get(), 0.0)? })
        });
        let sharp = self.certificate.sharp_peak().and_then(|[lower, upper]| {
            let room = ROUNDING_ROOM * (upper - lower);
            Some(Claim::Sharp { lower: (lower * (1.0 - RELATIVE_ROOM) - room).max(0.0), upper: raised(upper, room)? })
        });
        let file = RunFile {
            format: FORMAT,
            problem: subject.text.clone(),
            settings: settings.clone(),
            gauss_newton: self.training(),
            epoch: self.recipe.epoch,
            round: self.recipe.round,
            bounds: by_residual.chain(sharp).collect(),
            ansatz: self.ansatz(),
            is_wiring_assumed: origin.is_wiring_assumed(),
            input: self.inputs(),
            onnx: origin.graphs().map(encoded),
            patches: self.network().patches().cloned(),
        };
        serde_json::to_string(&file).unwrap_or_default() + "\n"
    }
}

pub(crate) fn verify(bytes: &[u8]) -> Result<Snapshot, VerifyError> {
    let refute = |cause: &str| VerifyError::Unsupported(format!("The file's claims do not follow: {cause}."));
    let text = decode(bytes)?;
    let file: RunFile = serde_json::from_str(&text).map_err(unreadable)?;
    let known = |is_sharp| if is_sharp { "method lower upper" } else { "method count upper" };
    let unknown = UnknownFields::of(&text, "patches", known).map_err(unreadable)?;
    if let Some(name) = unknown.claim() {
        return Err(refute(&format!("`{name}` is no field of a run file, so what it claims cannot be checked")));
    } else if file.bounds.len() > MAX_CLAIMS {
        return Err(refute("there are too many of them"));
    }
    let subject = Subject::new(&file.problem, &file.settings)?;
    let (network, origin) = network(&subject, &file)?;
    let plain = Recipe::new(&subject, &file.settings, network, origin);
    let claims_checked = Some(file.bounds.len());
    let mut snapshot =
        Recipe { epoch: file.epoch, round: file.round, training: file.gauss_newton, claims_checked, ..plain }.prove();
    for claim in &file.bounds {
        let (name, claimed, proven) = match *claim {
            Claim::Residual { count, upper } => {
                check_count(count)?;
                let proven =
                    snapshot.certificate.residual_bound(count).ok().map(|bound| [0.0, bound.upper.peak().get()]);
                (format!("bound from {count} subintervals"), [0.0, upper], proven)
            }
            Claim::Sharp { lower, upper } => ("sharp bound".into(), [lower, upper], snapshot.certificate.sharp_peak()),
        };
        let proven = proven.ok_or_else(|| refute(&format!("the {name} cannot be proven")))?;
        if claimed[0] > proven[0] || claimed[1] < proven[1] {
            let [[lower, upper], [least, most]] = [claimed, proven];
            return Err(refute(&format!(
                "the {name} puts the error's peak between {lower:e} and {upper:e}, and {least:e} to {most:e} is proven"
            )));
        }
    }
    let notes: Vec<String> =
        [softplus_note(&snapshot), idle_network(&snapshot), unknown.note()].into_iter().flatten().collect();
    snapshot.set_advice((!notes.is_empty()).then(|| Advice::plain(notes.join(" "))));
    Ok(snapshot)
}

/// A file that holds both kinds of network is refused, as it would not be clear which its claims are about.
fn network(subject: &Subject, file: &RunFile) -> Result<(Network, Origin), Refusal> {
    match file {
        RunFile { patches: Some(patches), ansatz: None, input: None, onnx: None, .. } => {
            Ok((Network::of_patches(patches.clone())?, Origin::Patches))
        }
        RunFile { patches: None, input: Some(input), onnx: Some(onnx), .. } => {
            let parse = |input: input::Input| parse_expression(input.text, &subject.problem);
            let inputs: Vec<_> = input::inputs(input).into_iter().map(parse).collect::<Result<_, _>>()?;
            let graphs = decoded(onnx, inputs.len())?;
            let ansatz = file
                .ansatz
                .as_ref()
                .map(|text| parse_ansatz(text, &subject.problem, graphs.graph.outputs().len()))
                .transpose()?;
            let network =
                Network::of_graph(subject.model(), GraphCandidate { ansatz, inputs, graph: graphs.graph.clone() })?;
            Ok((network, Origin::Imported { graphs: graphs.into(), is_wiring_assumed: file.is_wiring_assumed }))
        }
        _ => Err(not_whole("its network must be `patches` alone, or `onnx` with `input`")),
    }
}
