//! One candidate with its proof, and everything that can be read from the two.

mod claim;
mod curves;
mod earlier_reading;
mod exact;
pub(crate) mod network;
mod outcome;
mod probe;
mod recipe;
mod remark;
pub(crate) mod report;
pub(crate) mod saved;
pub(crate) mod stored_network;
#[cfg(test)]
mod tests;
mod truth;
pub(crate) mod unknown_fields;

use std::sync::Arc;

use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;
use pinnbound_prover::{Approximation, Assessment};
use pinnbound_shared::experiment::{Experiment, MAX_SUBINTERVALS, Settings, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Curve, Frame, Outcome, Shares, Training, Verdict};
use pinnbound_shared::language;
use pinnbound_shared::refusal::{Kind, Refusal};

pub(crate) use self::network::Provenance;
pub use self::probe::Probes;
use self::recipe::Proof;
pub use self::recipe::Recipe;
pub use self::remark::Constant;
pub use self::report::{Report, ReportedBound, Values};
pub use self::saved::{VerifyError, format_of, verify};
use crate::advice::{Advice, Reader};
use crate::analysis::analysis;
use crate::subject::Subject;

/// A network at one moment of a run, with the proof of its bounds.
pub struct Snapshot {
    recipe: Recipe,
    proof: Proof,
    frame: Frame,
}

impl Recipe {
    /// The snapshot that this came from.
    pub fn prove(&self) -> Snapshot {
        let proof = self.proof();
        Snapshot { frame: curves::frame(self, &proof), recipe: self.clone(), proof }
    }
}

impl Snapshot {
    pub(crate) fn new(
        subject: &Arc<Subject>,
        settings: &Settings,
        candidate: Candidate,
        epoch: u32,
        round: u32,
    ) -> Result<Self, Refusal> {
        let approximation = Approximation::new(subject.model(), candidate)?;
        Ok(Self::of(subject, settings, approximation, Provenance::default(), [epoch, round]))
    }

    pub(crate) fn of(
        subject: &Arc<Subject>,
        settings: &Settings,
        approximation: Approximation,
        provenance: Provenance,
        [epoch, round]: [u32; 2],
    ) -> Self {
        let recipe = Recipe {
            subject: Arc::clone(subject),
            approximation: Arc::new(approximation),
            provenance,
            settings: settings.clone(),
            epoch,
            round,
            advice: None,
            training: None,
            claims_checked: None,
        };
        recipe.prove()
    }

    /// The curves and the verdict, thinned for the screen.
    pub fn frame(&self) -> Frame {
        self.frame.clone()
    }

    /// The numbers that the verdict is worded from.
    pub fn verdict(&self) -> Verdict {
        self.frame.verdict.clone()
    }

    /// What is known of the problem whatever the network.
    pub fn analysis(&self) -> Analysis {
        analysis(self.subject(), self.recipe.settings.norm)
    }

    /// The problem as typed, with its settings.
    pub fn experiment(&self) -> Experiment {
        Experiment { problem: self.subject().text.clone(), settings: self.recipe.settings.clone() }
    }

    /// How the network was made.
    pub fn recipe(&self) -> Recipe {
        self.recipe.clone()
    }

    /// The solution in terms of the networks' outputs, unless it is those outputs themselves.
    pub fn ansatz(&self) -> Option<String> {
        self.candidate().ansatz.as_ref().map(|ansatz| language::print_ansatz(ansatz, &self.model().problem))
    }

    /// For a run file that was verified: how many of its bounds claimed anything.
    pub fn claims_checked(&self) -> Option<usize> {
        self.recipe.claims_checked
    }

    /// About how much memory this holds, apart from the problem, which a run's snapshots share.
    pub fn bytes(&self) -> usize {
        let Frame { t, solution, bounds, .. } = &self.frame;
        let curves = 5
            + 2 * self.model().parts() * solution.len()
            + bounds.iter().map(|bound| 2 + bound.each.len()).sum::<usize>();
        self.recipe.bytes()
            + self.assessment().bytes()
            + 8 * (curves * t.len() + bounds.iter().map(|bound| 2 * bound.edges.len()).sum::<usize>())
    }

    /// The subinterval bound for another count, at the frame's points.
    pub fn bound(&self, count: usize, spacing: Spacing) -> Result<Bound, Refusal> {
        check_count(count)?;
        let drawn = self.assessment().bound_along(self.assessment().edges(count, spacing), &self.frame.t);
        let drawn = drawn.ok_or_else(|| Refusal::new(Kind::Interval, "The interval cannot be divided so finely."))?;
        Ok(curves::bound(drawn, spacing))
    }

    /// How much each subinterval adds to the bound at `t`.
    pub fn shares(&self, count: usize, spacing: Spacing, t: f64) -> Result<Shares, Refusal> {
        if !(self.model().start..=self.model().end).contains(&t) {
            return Err(Refusal::new(Kind::Interval, "That point lies outside the interval."));
        }
        check_count(count)?;
        let parts = self.assessment().shares(count, spacing, t);
        Ok(Shares { t, edges: parts.edges, shares: Curve(parts.shares), other: parts.other })
    }

    /// The digits that are proven over the whole interval, relative to the largest magnitude of any unknown.
    /// A solution that cannot be told from zero has none.
    pub fn digits(&self) -> Option<f64> {
        self.proof.certificate()?.digits()
    }

    /// How Gauss-Newton stood, in a run that used it.
    pub fn training(&self) -> Option<Training> {
        self.recipe.training
    }

    /// The verdict's advice, naming flags where that names the page's controls.
    pub fn command_line_advice(&self) -> Option<String> {
        self.recipe.advice.as_ref().map(|advice| advice.words(Reader::CommandLine))
    }

    /// Whether the proof is whole, and even the classical solution cannot tell the solution from zero.
    pub(crate) fn has_zero_solution(&self) -> bool {
        let Frame { verdict, sharp, .. } = &self.frame;
        verdict.outcome == Outcome::Proven && sharp.is_some() && verdict.size == Some(0.0)
    }

    pub(crate) fn approximation(&self) -> &Approximation {
        &self.recipe.approximation
    }

    pub(crate) fn set_training(&mut self, training: Option<Training>) {
        self.recipe.training = training;
    }

    pub(crate) fn set_advice(&mut self, advice: Advice) {
        self.frame.verdict.advice = Some(advice.words(Reader::Page));
        self.recipe.advice = Some(advice);
    }

    /// The networks that the bounds are about. For an ONNX graph, which is no plain chain, the one piece has none.
    pub fn candidate(&self) -> &Candidate {
        self.recipe.approximation.candidate()
    }

    pub(crate) fn subject(&self) -> &Subject {
        &self.recipe.subject
    }

    pub(crate) fn model(&self) -> &Model {
        self.subject().model()
    }

    pub(crate) fn assessment(&self) -> &Assessment {
        self.proof.assessment()
    }
}

pub(crate) fn check_count(count: usize) -> Result<(), Refusal> {
    let refusal =
        || Refusal::new(Kind::Limit, format!("The number of subintervals must be from 1 to {MAX_SUBINTERVALS}."));
    (1..=MAX_SUBINTERVALS).contains(&count).then_some(()).ok_or_else(refusal)
}
