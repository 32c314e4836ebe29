//! A snapshot of either kind.

use std::sync::Arc;

use pinnbound_prover::network::Candidate;
use pinnbound_shared::experiment::{Experiment, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Curve, Frame, Shares, Training, Verdict};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::truth::Truth;

use super::{Either, either};
use crate::pde;
use crate::snapshot::{self, Constant, Probes, Report};

/// A network at one moment of a run, with the proof of its bounds.
pub struct Snapshot(Either<Arc<snapshot::Snapshot>, Arc<pde::Snapshot>>);

/// A snapshot without its proof: small to keep, and proven again to the same numbers.
#[derive(Clone)]
pub struct Recipe(Arc<Either<snapshot::Recipe, pde::Recipe>>);

impl Recipe {
    /// The snapshot that this came from.
    pub fn prove(&self) -> Snapshot {
        match &*self.0 {
            Either::Ode(own) => Snapshot::of_ode(own.prove()),
            Either::Pde(own) => Snapshot::of_pde(own.prove()),
        }
    }

    /// About how much memory this holds, apart from the problem, which a run's snapshots share.
    pub fn bytes(&self) -> usize {
        either!(&*self.0, own => own.bytes())
    }
}

/// Declares methods that both paths have.
macro_rules! forward {
    ($($(#[$note:meta])* fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        $(#[$note])*
        pub fn $name(&self, $($argument: $kind),*) -> $result {
            either!(&self.0, own => own.$name($($argument),*))
        }
    )*};
}

impl Snapshot {
    pub(super) fn of_ode(own: impl Into<Arc<snapshot::Snapshot>>) -> Self {
        Self(Either::Ode(own.into()))
    }

    pub(super) fn of_pde(own: impl Into<Arc<pde::Snapshot>>) -> Self {
        Self(Either::Pde(own.into()))
    }

    fn ode(&self) -> Option<&snapshot::Snapshot> {
        if let Either::Ode(own) = &self.0 { Some(own) } else { None }
    }

    forward! {
        /// The curves and the verdict, thinned for the screen.
        fn frame() -> Frame;
        /// The true solution beside the frame.
        fn truth() -> Truth;
        /// The numbers that the verdict is worded from.
        fn verdict() -> Verdict;
        /// What is known of the problem whatever the network.
        fn analysis() -> Analysis;
        /// The problem as typed, with its settings.
        fn experiment() -> Experiment;
        /// The architecture in words.
        fn describe_network() -> String;
        /// For a network whose file does not record its wiring: what that was taken to be.
        fn assumed_wiring() -> Option<String>;
        /// The solution in terms of the networks' outputs, unless it is those outputs themselves.
        fn ansatz() -> Option<String>;
        /// For a run file that was verified: how many of its bounds claimed anything.
        fn claims_checked() -> Option<usize>;
        /// About how much memory this holds, apart from the problem, which a run's snapshots share.
        fn bytes() -> usize;
        /// The subinterval bound for another count, at the frame's points.
        fn bound(count: usize, spacing: Spacing) -> Result<Bound, Refusal>;
        /// The digits that are proven everywhere, relative to the largest magnitude of any unknown.
        /// A solution that cannot be told from zero has none.
        fn digits() -> Option<f64>;
        /// How Gauss-Newton stood, in a run that used it.
        fn training() -> Option<Training>;
        /// The verdict's advice, naming flags where that names the page's controls.
        fn command_line_advice() -> Option<String>;
        /// What else is proven of the solution, or qualifies the verdict, in whole sentences.
        fn remark() -> Option<String>;
        /// The solution and every bound at `points` equally spaced values of each variable, both ends included.
        fn report(points: usize) -> Result<Report, Refusal>;
        /// A graph's own values at so many points. `None` unless the network is a graph.
        fn probes(count: usize) -> Option<Probes>;
        /// The text of a run file, for [`verify`](crate::verify). A run that only sampled its residual claims nothing.
        fn save() -> String;
        /// A Python module whose `solution` evaluates this network.
        fn python() -> Result<String, Refusal>;
    }

    /// Whether its problem has two variables.
    pub fn is_partial(&self) -> bool {
        self.ode().is_none()
    }

    /// How the network was made.
    pub fn recipe(&self) -> Recipe {
        Recipe(Arc::new(match &self.0 {
            Either::Ode(own) => Either::Ode(own.recipe()),
            Either::Pde(own) => Either::Pde(own.recipe()),
        }))
    }

    /// The networks that the bounds are about. There are none for an ONNX graph, or for an equation in two variables.
    pub fn candidate(&self) -> &Candidate {
        static NONE: Candidate = Candidate { ansatz: None, joints: Vec::new(), pieces: Vec::new() };
        self.ode().map_or(&NONE, |own| own.candidate())
    }

    /// How much each subinterval adds to the bound at `t`.
    pub fn shares(&self, count: usize, spacing: Spacing, t: f64) -> Result<Shares, Refusal> {
        let none = || Refusal::new(Kind::Unsupported, "The bound of an equation in two variables is not taken apart.");
        self.ode().ok_or_else(none)?.shares(count, spacing, t)
    }

    /// The limits of each unknown constant, by name.
    pub fn constants(&self) -> Vec<(String, Constant)> {
        self.ode().map(|own| own.constants()).unwrap_or_default()
    }

    /// Where the problem may have other solutions: the distance within which there is none.
    pub fn radius(&self) -> Option<f64> {
        self.ode()?.radius()
    }

    /// With the same bound for the frame's slope or field, under its name on the wire.
    pub(crate) fn bound_with_twin(
        &self,
        count: usize,
        spacing: Spacing,
    ) -> Result<(Bound, (&'static str, Option<Curve>)), Refusal> {
        Ok(match &self.0 {
            Either::Ode(own) => (own.bound(count, spacing)?, ("slope_bound", own.slope_bound(count, spacing))),
            Either::Pde(own) => {
                own.bound_with_field(count).map(|(bound, field)| (bound, ("field_bound", Some(field))))?
            }
        })
    }
}
