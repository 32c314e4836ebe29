//! One candidate with its proof, and everything that can be read from the two.

mod curves;
mod exact;
mod report;
mod saved;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use pinnbound_shared::experiment::{Experiment, Maxima, Settings, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Frame, Outcome, Shares, Training, Verdict};
use pinnbound_shared::refusal::{Kind, Refusal};
pub use report::Report;
pub use saved::{VerifyError, verify};

use crate::advice::{Advice, Reader};
use crate::arithmetic::Fault;
use crate::model::Model;
use crate::network::Candidate;
use crate::prover::{Approximation, Proof, Stop, spacing};
use crate::words::place;

const MAX_SUBINTERVALS: usize = 10_000;

/// The most stretches that [`Snapshot::shares`] tells apart.
const MAX_SHARES: usize = 50;

/// A network at one moment of a run, with the proof of its bounds.
pub struct Snapshot {
    recipe: Recipe,
    proof: Proof,
    frame: Frame,
}

/// A snapshot without its proof: small to keep, and proven again to the same numbers.
#[derive(Clone)]
pub struct Recipe {
    model: Arc<Model>,
    approximation: Arc<Approximation>,
    settings: Settings,
    epoch: u32,
    round: u32,
    advice: Option<Advice>,
    training: Option<Training>,
}

impl Recipe {
    pub fn prove(&self) -> Snapshot {
        let times = curves::times(&self.model);
        let proof = self.proof(&times);
        Snapshot { frame: curves::frame(self, &proof, times), recipe: self.clone(), proof }
    }

    /// About how much memory this holds, apart from the problem, which a run's snapshots share.
    pub fn bytes(&self) -> usize {
        let networks = self.approximation.candidate.pieces.iter().flat_map(|piece| &piece.networks);
        let layers = networks.flat_map(|network| &network.layers);
        1024 + layers.map(|layer| 128 + 8 * (layer.weights.len() + layer.biases.len())).sum::<usize>()
    }

    /// Where the maxima are sampled, the `shown` times are among the samples.
    fn proof(&self, shown: &[f64]) -> Proof {
        let samples = (self.settings.maxima == Maxima::Sampled).then(|| {
            let grid = spacing::equal(self.model.start, self.model.end, 2 * (curves::times(&self.model).len() - 1));
            spacing::merged(grid, shown)
        });
        Proof::new(&self.model, &self.approximation, self.settings.norm, samples.as_deref())
    }
}

impl Snapshot {
    pub(crate) fn new(
        model: &Arc<Model>,
        settings: &Settings,
        candidate: Candidate,
        epoch: u32,
        round: u32,
    ) -> Result<Self, Refusal> {
        let approximation = Arc::new(Approximation::new(model, candidate)?);
        let (model, settings) = (Arc::clone(model), settings.clone());
        Ok(Recipe { model, approximation, settings, epoch, round, advice: None, training: None }.prove())
    }

    /// The curves and the verdict, thinned for the screen.
    pub fn frame(&self) -> Frame {
        self.frame.clone()
    }

    pub fn verdict(&self) -> Verdict {
        self.frame.verdict.clone()
    }

    pub fn analysis(&self) -> Analysis {
        self.recipe.model.analysis(self.recipe.settings.norm)
    }

    pub fn experiment(&self) -> Experiment {
        Experiment { problem: self.recipe.model.text.clone(), settings: self.recipe.settings.clone() }
    }

    pub fn recipe(&self) -> Recipe {
        self.recipe.clone()
    }

    /// The architecture in words.
    pub fn describe_network(&self) -> String {
        let pieces = &self.candidate().pieces;
        let shape = |network: &crate::network::Network| {
            let widths: Vec<String> = network.layers.iter().map(|layer| layer.biases.len().to_string()).collect();
            format!("1 → {}, {}", widths.join(" → "), network.activation)
        };
        let shapes = pieces[0].networks.iter().map(shape).collect::<Vec<_>>().join("; ");
        let layers = pieces.iter().flat_map(|piece| &piece.networks).flat_map(|network| &network.layers);
        let weights: usize = layers.map(|layer| layer.weights.len() + layer.biases.len()).sum();
        match pieces.len() {
            1 => format!("{shapes} ({weights} weights)"),
            count => format!("{count} pieces, the first {shapes} ({weights} weights in all)"),
        }
    }

    /// About how much memory this holds, apart from the problem, which a run's snapshots share.
    pub fn bytes(&self) -> usize {
        let Frame { t, solution, bounds, .. } = &self.frame;
        let curves = 5
            + 2 * self.recipe.model.parts() * solution.len()
            + bounds.iter().map(|bound| 2 + bound.each.len()).sum::<usize>();
        self.recipe.bytes()
            + self.proof.bytes()
            + 8 * (curves * t.len() + bounds.iter().map(|bound| 2 * bound.edges.len()).sum::<usize>())
    }

    /// The subinterval bound for another count, at the frame's points.
    pub fn bound(&self, count: usize, spacing: Spacing) -> Result<Bound, Refusal> {
        let staircase = self.proof.staircase(self.edges(count, spacing)?, &self.frame.t, true);
        Ok(curves::bound(&self.recipe.model, &staircase, spacing, &self.frame.t))
    }

    /// How much each subinterval adds to the bound at `t`.
    pub fn shares(&self, count: usize, spacing: Spacing, t: f64) -> Result<Shares, Refusal> {
        let model = &self.recipe.model;
        if !(model.start..=model.end).contains(&t) {
            return Err(Refusal::new(Kind::Interval, "That point lies outside the interval."));
        }
        let staircase = self.proof.staircase(self.edges(count, spacing)?, &[t], false);
        let edges = curves::coarsened(&staircase.edges, count.div_ceil(MAX_SHARES));
        let mut parts = self.proof.contributions(&edges, t);
        // Norms and merged stretches do not add up exactly, so the parts are scaled to the bound itself.
        let scale = staircase.limits.norm.at[0] / parts.iter().sum::<f64>();
        parts.iter_mut().for_each(|part| *part *= scale);
        let other = parts.pop().filter(|other| other.is_finite()).unwrap_or(0.0);
        Ok(Shares { t, edges, shares: parts.into_iter().collect(), other })
    }

    fn edges(&self, count: usize, spacing: Spacing) -> Result<Vec<f64>, Refusal> {
        if !(1..=MAX_SUBINTERVALS).contains(&count) {
            return Err(Refusal::new(
                Kind::Limit,
                format!("The number of subintervals must be from 1 to {MAX_SUBINTERVALS}."),
            ));
        }
        Ok(self.proof.edges(count, spacing))
    }

    /// The digits that are proven over the whole interval, relative to the largest magnitude of any unknown.
    /// A solution that cannot be told from zero has no digits, and its error is taken as it is.
    pub fn digits(&self) -> Option<f64> {
        let Verdict { outcome: Outcome::Proven, largest_bound: Some(bound), size, .. } = self.frame.verdict else {
            return None;
        };
        Some(-(bound / size.filter(|size| *size > 0.0).unwrap_or(1.0)).log10())
    }

    /// How Gauss-Newton stood, in a run that used it.
    pub fn training(&self) -> Option<Training> {
        self.recipe.training
    }

    /// The verdict's advice, naming flags where that names the page's controls.
    pub fn command_line_advice(&self) -> Option<String> {
        self.recipe.advice.as_ref().map(|advice| advice.words(Reader::CommandLine))
    }

    pub(crate) fn set_training(&mut self, training: Option<Training>) {
        self.recipe.training = training;
    }

    pub(crate) fn set_advice(&mut self, advice: Advice) {
        self.frame.verdict.advice = Some(advice.words(Reader::Page));
        self.recipe.advice = Some(advice);
    }

    pub(crate) fn candidate(&self) -> &Candidate {
        &self.recipe.approximation.candidate
    }

    pub(crate) fn model(&self) -> &Arc<Model> {
        &self.recipe.model
    }

    /// For each piece: where its residual is largest, and how large at most. Zero where the proof did not get.
    pub(crate) fn residual_by_piece(&self) -> Vec<(f64, f64)> {
        let joints = &self.candidate().joints;
        let mut worst = vec![(f64::NAN, 0.0); joints.len() + 1];
        for (cell, size) in self.proof.cells() {
            let piece = &mut worst[joints.partition_point(|&joint| joint <= cell.start)];
            if size >= piece.1 {
                *piece = (cell.centre, size);
            }
        }
        worst
    }

    /// Refuses a candidate that jumps, or whose derivatives do, where the equation needs them.
    pub(crate) fn check_smoothness(&self) -> Result<(), Refusal> {
        let (reach, model) = (self.proof.reach(), &self.recipe.model);
        if reach.stop != Some(Stop::Undefined(Fault::Rough)) {
            return Ok(());
        }
        let t = if reach.span.hi < model.end { reach.span.hi } else { reach.span.lo };
        let message = format!(
            "The approximate solution is not smooth enough at {} = {}: it jumps there, or has a kink or an infinite slope in a \
             derivative that the equation needs. Its residual says nothing about such a place.",
            model.problem.variable,
            place(t)
        );
        Err(Refusal::new(Kind::Unsupported, message))
    }
}
