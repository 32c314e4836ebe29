//! What a snapshot is made from, and the proof that is made of it.

use std::sync::Arc;

use pinnbound_prover::{Approximation, Assessment, Certificate, Wanted};
use pinnbound_shared::experiment::{Maxima, Settings};
use pinnbound_shared::frame::{Outcome, Training};

use super::Provenance;
use super::outcome::outcome;
use crate::advice::Advice;
use crate::subject::Subject;

/// A snapshot without its proof: small to keep, and proven again to the same numbers.
#[derive(Clone)]
pub struct Recipe {
    pub(super) subject: Arc<Subject>,
    pub(super) approximation: Arc<Approximation>,
    pub(super) provenance: Provenance,
    pub(super) settings: Settings,
    pub(super) epoch: u32,
    pub(super) round: u32,
    pub(super) advice: Option<Advice>,
    pub(super) training: Option<Training>,
    pub(super) claims_checked: Option<usize>,
}

/// Nothing may be called proven without the certificate.
pub(super) enum Proof {
    Proven(Certificate),
    Sampled(Assessment),
}

impl Recipe {
    /// About how much memory this holds, apart from the problem, which a run's snapshots share.
    pub fn bytes(&self) -> usize {
        let networks = self.approximation.candidate().pieces.iter().flat_map(|piece| &piece.networks);
        let layers = networks.flat_map(|network| &network.layers);
        let graphs = self.provenance.graphs.as_ref().map_or(0, |graphs| graphs.bytes());
        1024 + graphs + layers.map(|layer| 128 + 8 * (layer.weights.len() + layer.biases.len())).sum::<usize>()
    }

    pub(super) fn wanted(&self) -> Wanted<'_> {
        Wanted { norm: self.settings.norm, counts: &self.settings.subintervals, spacing: self.settings.spacing }
    }

    pub(super) fn proof(&self) -> Proof {
        let problem = &self.subject.prepared;
        match self.settings.maxima {
            Maxima::Proven => Proof::Proven(Certificate::new(problem, &self.approximation, self.wanted())),
            Maxima::Sampled => Proof::Sampled(Assessment::sampled(problem, &self.approximation, self.wanted())),
        }
    }
}

impl Proof {
    pub fn certificate(&self) -> Option<&Certificate> {
        if let Self::Proven(certificate) = self { Some(certificate) } else { None }
    }

    pub fn assessment(&self) -> &Assessment {
        match self {
            Self::Proven(certificate) => certificate,
            Self::Sampled(assessment) => assessment,
        }
    }

    pub fn outcome(&self) -> Outcome {
        self.certificate().map_or(Outcome::Sampled, |certificate| outcome(certificate.coverage()))
    }
}
