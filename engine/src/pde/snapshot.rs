//! One network on a rectangle with its proof, and what can be read from the two.

use std::sync::Arc;

use pinnbound_language::numbers::digits;
use pinnbound_prover::pde::{Cause, Certificate, Model, Network, ResidualBound};
use pinnbound_shared::experiment::{Experiment, Settings, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Curve, Frame, Outcome, Training, Verdict};
use pinnbound_shared::language::{print, print_ansatz};
use pinnbound_shared::refusal::Refusal;
use pinnbound_shared::truth::Truth;
use pinnbound_solvers::import::Graphs;

use super::{Subject, analysis, floats, frame, scattered};
use crate::advice::{Advice, Reader};
use crate::snapshot::network::{assumed_wiring, describe_graphs};
use crate::snapshot::{Probes, check_count};

#[derive(Clone)]
pub(crate) struct Recipe {
    pub(super) subject: Arc<Subject>,
    pub(super) network: Arc<Network>,
    pub(super) origin: Origin,
    pub(super) settings: Settings,
    pub(super) epoch: u32,
    pub(super) round: u32,
    pub(super) training: Option<Training>,
    pub(super) advice: Option<Advice>,
    pub(super) claims_checked: Option<usize>,
}

#[derive(Clone)]
pub(super) enum Origin {
    Trained(Arc<Graphs>),
    Imported { graphs: Arc<Graphs>, is_wiring_assumed: bool },
    Patches,
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(super) recipe: Recipe,
    pub(super) certificate: Arc<Certificate>,
    /// One for each of the settings' counts.
    pub(super) bounds: Arc<[Result<ResidualBound, Cause>]>,
    frame: Frame,
    truth: Truth,
}

impl Origin {
    pub fn graphs(&self) -> Option<&Graphs> {
        if let Self::Trained(graphs) | Self::Imported { graphs, .. } = self { Some(graphs) } else { None }
    }

    pub fn is_wiring_assumed(&self) -> bool {
        matches!(self, Self::Imported { is_wiring_assumed: true, .. })
    }
}

impl Recipe {
    pub(super) fn assumed_wiring(&self) -> Option<String> {
        self.origin.is_wiring_assumed().then(|| assumed_wiring(self.settings.activation))
    }

    /// Of an untrained network, with nothing said of it.
    pub(super) fn new(subject: &Arc<Subject>, settings: &Settings, network: Network, origin: Origin) -> Self {
        let (subject, network, settings) = (subject.clone(), network.into(), settings.clone());
        Self {
            subject,
            network,
            origin,
            settings,
            epoch: 0,
            round: 0,
            training: None,
            advice: None,
            claims_checked: None,
        }
    }

    pub fn prove(&self) -> Snapshot {
        let certificate = Certificate::new(&self.subject.prepared, &self.network);
        let bounds: Vec<_> =
            self.settings.subintervals.iter().map(|&count| certificate.residual_bound(count)).collect();
        let (frame, truth) = frame::frame(self, &certificate, &bounds);
        Snapshot { recipe: self.clone(), certificate: certificate.into(), bounds: bounds.into(), frame, truth }
    }

    pub fn bytes(&self) -> usize {
        1024 + self.origin.graphs().map_or(8 * self.count_patch_weights(), Graphs::bytes)
    }

    fn count_patch_weights(&self) -> usize {
        self.network
            .patches()
            .iter()
            .flat_map(|patches| &patches.slabs)
            .flat_map(|slab| &slab.weights)
            .map(Vec::len)
            .sum()
    }
}

impl Snapshot {
    pub fn model(&self) -> &Model {
        self.recipe.subject.model()
    }

    pub fn network(&self) -> &Network {
        &self.recipe.network
    }

    pub fn recipe(&self) -> Recipe {
        self.recipe.clone()
    }

    pub fn frame(&self) -> Frame {
        self.frame.clone()
    }

    pub fn truth(&self) -> Truth {
        self.truth.clone()
    }

    pub fn verdict(&self) -> Verdict {
        self.frame.verdict.clone()
    }

    pub fn analysis(&self) -> Analysis {
        analysis::analysis(&self.recipe.subject)
    }

    pub fn remark(&self) -> Option<String> {
        self.truth.remark.clone()
    }

    pub fn experiment(&self) -> Experiment {
        Experiment { problem: self.recipe.subject.text.clone(), settings: self.recipe.settings.clone() }
    }

    pub fn describe_network(&self) -> String {
        let words = match &self.recipe.origin {
            Origin::Trained(graphs) => {
                format!("{} ({} weights)", describe_layers(&self.recipe.settings), graphs.weights)
            }
            Origin::Imported { graphs, is_wiring_assumed } => {
                describe_graphs(graphs, &self.inputs().unwrap_or_default(), *is_wiring_assumed)
            }
            Origin::Patches => {
                let count: usize =
                    self.network().patches().iter().flat_map(|own| &own.slabs).map(|slab| slab.nodes.len()).sum();
                format!(
                    "{count} small sine networks on overlapping patches ({} weights in all)",
                    self.recipe.count_patch_weights()
                )
            }
        };
        words + &self.assumed_wiring().map(|wiring| format!(", assumed to be {wiring}")).unwrap_or_default()
    }

    pub fn assumed_wiring(&self) -> Option<String> {
        self.recipe.assumed_wiring()
    }

    /// What a graph is fed, as `--input` takes it.
    pub(super) fn inputs(&self) -> Option<String> {
        Some(
            self.network()
                .graph()?
                .inputs
                .iter()
                .map(|input| print(input, &self.model().problem))
                .collect::<Vec<_>>()
                .join(", "),
        )
    }

    pub fn ansatz(&self) -> Option<String> {
        Some(print_ansatz(self.network().graph()?.ansatz.as_ref()?, &self.model().problem))
    }

    pub fn claims_checked(&self) -> Option<usize> {
        self.recipe.claims_checked
    }

    pub fn training(&self) -> Option<Training> {
        self.recipe.training
    }

    pub fn bytes(&self) -> usize {
        self.recipe.bytes() + self.certificate.bytes() * (3 + self.bounds.len()) / 3
    }

    pub fn bound(&self, count: usize, _: Spacing) -> Result<Bound, Refusal> {
        self.bound_with_field(count).map(|(bound, _)| bound)
    }

    /// With the same bound on the grid of the frame's field.
    pub fn bound_with_field(&self, count: usize) -> Result<(Bound, Curve), Refusal> {
        check_count(count)?;
        Ok(frame::drawn_bound(self.model(), &self.certificate, count, &self.certificate.residual_bound(count)))
    }

    pub fn digits(&self) -> Option<f64> {
        let Verdict { outcome, largest_bound, size, .. } = &self.frame.verdict;
        Some(digits((*largest_bound)?, size.filter(|size| *size > 0.0)?)).filter(|_| *outcome == Outcome::Proven)
    }

    pub fn command_line_advice(&self) -> Option<String> {
        self.recipe.advice.as_ref().map(|advice| advice.words(Reader::CommandLine))
    }

    pub(super) fn set_round(&mut self, round: u32) {
        self.recipe.round = round;
        self.frame.round = round;
    }

    pub(super) fn set_advice(&mut self, advice: Option<Advice>) {
        self.frame.verdict.advice = advice.as_ref().map(|advice| advice.words(Reader::Page));
        self.recipe.advice = advice;
    }

    /// At the corners, and then all over the rectangle.
    pub fn probes(&self, count: usize) -> Option<Probes> {
        let probe = |unit: [f64; 2]| self.network().probe(self.model(), floats(self.model(), unit));
        Some(Probes::new(self.recipe.origin.graphs()?.precision, scattered(count).filter_map(probe)))
    }
}

pub(super) fn describe_layers(settings: &Settings) -> String {
    let widths: Vec<String> = settings.hidden.iter().map(usize::to_string).collect();
    format!("2 → {} → 1, {}", widths.join(" → "), settings.activation)
}
