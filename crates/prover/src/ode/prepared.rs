//! What the prover finds out about a problem once, whatever the network.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use pinnbound_enclose::{Ball, BoundVector, Interval};
use pinnbound_language::problem::{Implied, Problem};
use pinnbound_language::refusal::{Kind, Refusal};

use super::classical::ClassicalSolution;
use super::error_bounds::{ErrorProfile, Query};
use super::reduction::first_order_system;
use super::residual::ResidualCell;
use super::sources::ErrorSources;
use super::strategy::{BoundStrategy, Method};
use crate::guess::boundary::find_path;
use crate::model::{Model, SLIVERS};
use crate::stop::Stop;

/// A model, with the way its errors are bounded and its classical solution. Both are found when first needed.
pub struct PreparedProblem {
    model: Arc<Model>,
    strategy: OnceLock<Result<BoundStrategy, Stop>>,
    classical: OnceLock<ClassicalSolution>,
    as_system: OnceLock<Option<Box<Self>>>,
}

/// For explaining a bound with constant coefficients. These numbers are approximate, and prove nothing.
#[derive(Clone, Copy, Default)]
pub struct Spectrum<'a> {
    /// The characteristic roots, or the matrix's eigenvalues.
    pub roots: &'a [Complex64],
    /// For a system: cond(M) of its tightest basis.
    pub condition_number: Option<f64>,
}

impl PreparedProblem {
    /// Refuses what [`Model::new`] does, and conditions at several points that may not pick out one solution.
    pub fn new(problem: Problem) -> Result<Self, Refusal> {
        Self::of(Model::new(problem)?).with_best_slivers().unless_ambiguous()
    }

    /// The same with the plain method, by which the claims of older run files were made. Its bounds are as a rule
    /// looser, but it chooses other steps, and so they are not looser everywhere.
    pub fn plain(problem: Problem) -> Result<Self, Refusal> {
        let mut model = Model::new(problem)?;
        model.is_plain = true;
        Self::of(model).unless_ambiguous()
    }

    fn unless_ambiguous(self) -> Result<Self, Refusal> {
        if self.model.initial.is_some() || self.strategy().err() != Some(Stop::NoContraction) {
            return Ok(self);
        }
        let message = "This problem could not be shown to have exactly one solution. Without its forcing, the equation \
                       has a solution other than zero that meets the conditions, or so nearly meets them that working \
                       precision cannot tell. So the problem has no solution, or many, as at a resonance, or else one \
                       that is extremely sensitive to its data. Change a condition, a coefficient or the interval.";
        Err(Refusal::new(Kind::NotUnique, message).at(self.model.last_condition()))
    }

    fn of(mut model: Model) -> Self {
        find_path(&mut model);
        let model = Arc::new(model);
        Self { model, strategy: OnceLock::new(), classical: OnceLock::new(), as_system: OnceLock::new() }
    }

    /// Tries wider slivers at the singular ends, for as long as rounding seems to spoil the proof.
    fn with_best_slivers(mut self) -> Self {
        const GOOD_ENOUGH: f64 = 1e-11;
        for &share in &SLIVERS[1..] {
            if self.model.singular_ends.is_empty() || self.relative_uncertainty().is_none_or(|own| own < GOOD_ENOUGH) {
                break;
            }
            let Ok(wider) = Model::with_slivers(self.model.problem.clone(), share).map(Self::of) else { break };
            if wider.relative_uncertainty().is_some_and(|wider| Some(wider) < self.relative_uncertainty()) {
                self = wider;
            }
        }
        self
    }

    /// Infinite where no contraction was found, and `None` where the proof stops for any other cause.
    fn relative_uncertainty(&self) -> Option<f64> {
        match self.classical().map_or_else(Some, |classical| classical.stop) {
            None => Some(self.uncertainty()? / self.size_at_most()?),
            Some(stop) => (stop == Stop::NoContraction).then_some(f64::INFINITY),
        }
    }

    /// The equations and conditions.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// About how often the solution turns, as far as it is proven.
    pub fn turns(&self) -> usize {
        self.classical().map_or(0, ClassicalSolution::turns)
    }

    /// How widely the true solution is enclosed at worst. No bound over the proven stretch lies far below this.
    pub fn uncertainty(&self) -> Option<f64> {
        self.classical().ok().map(ClassicalSolution::uncertainty)
    }

    /// Encloses the true solution's components, where that is proven.
    pub fn solution_at(&self, t: f64) -> Option<Vec<Ball>> {
        Some(self.model.with_impulses(self.classical().ok()?.at(t)?, t))
    }

    /// The unknown constants, by their places among the unknowns, each with an enclosure of its one or two components.
    pub fn constants(&self) -> Vec<(usize, Vec<Interval>)> {
        let model = &*self.model;
        let enclosure = |component: usize| self.classical().ok()?.implied(model, component).map(Interval::from);
        let parts = |unknown: usize| {
            (unknown * model.parts()..(unknown + 1) * model.parts()).map(enclosure).collect::<Option<_>>()
        };
        let constants =
            (0..model.unknowns()).filter(|&unknown| model.problem.implied_kind(unknown) == Some(Implied::Constant));
        constants.filter_map(|unknown| Some((unknown, parts(unknown)?))).collect()
    }

    /// For a problem that may have several solutions, once one is proven: no other keeps every unknown, and each of its
    /// derivatives below the order, within this of that one's.
    pub fn radius(&self) -> Option<f64> {
        self.model.is_local().then(|| Some(self.classical().ok()?.neighbourhood.as_ref()?.0.radius))?
    }

    /// At least the largest magnitude of any unknown, as far as the true solution is enclosed.
    pub fn size_at_most(&self) -> Option<f64> {
        self.classical().ok()?.most_size(&self.model)
    }

    /// The first unknown's derivative in the classical solution. This is for drawing, and proves nothing.
    pub fn slope_at(&self, t: f64) -> Option<f64> {
        Some(self.classical().ok()?.slope_at(t)? + self.model.impulse_response(t).get(1).map_or(0.0, |row| row.mid))
    }

    /// Times at which the true solution is enclosed, closer together where it changes faster.
    pub fn landmarks(&self) -> impl Iterator<Item = f64> {
        self.classical().into_iter().flat_map(ClassicalSolution::landmarks)
    }

    /// Empty unless the coefficients are constant and the conditions are initial values.
    pub fn spectrum(&self) -> Spectrum<'_> {
        let Ok(BoundStrategy { method: Method::Constant(constant), .. }) = self.strategy() else {
            return Spectrum::default();
        };
        Spectrum { roots: &constant.roots, condition_number: constant.condition_number() }
    }

    /// The time of the initial values, or the interval's start.
    pub fn origin(&self) -> f64 {
        self.strategy().map_or(self.model.start, |strategy| strategy.conditions.origin(&self.model))
    }

    /// By how much a function misses the conditions. `state_at` gives its limit from the left, where there is one.
    pub(crate) fn mismatch(&self, state_at: impl Fn(f64) -> Vec<Ball>) -> Vec<Ball> {
        self.strategy().map(|strategy| strategy.conditions.mismatch(&self.model, state_at)).unwrap_or_default()
    }

    pub(crate) fn classical(&self) -> Result<&ClassicalSolution, Stop> {
        let strategy = self.strategy()?;
        Ok(self.classical.get_or_init(|| ClassicalSolution::new(&self.model, strategy)))
    }

    /// Lemma 17, for one real unknown of higher order.
    pub(crate) fn as_first_order_system(&self) -> Option<&Self> {
        let reduce = || {
            let system = Self::new(first_order_system(&self.model.problem)).ok()?;
            let has_same_state = !system.model.complex && system.origin() == self.origin();
            has_same_state.then(|| Box::new(system))
        };
        let is_reducible = matches!(self.model.orders[..], [order] if order > 1);
        // The system's search could find another solution, and it takes another function out for an impulse.
        let is_reducible = is_reducible && !self.model.is_local() && self.model.impulses.is_empty();
        // Margins have no bound on the derivative.
        let is_reducible = is_reducible && self.model.singular_ends.is_empty();
        self.as_system.get_or_init(|| is_reducible.then(reduce)?).as_deref()
    }

    /// The subinterval bound. `cells` enclose the residual behind the sources.
    pub(crate) fn bound_error(
        &self,
        sources: &ErrorSources,
        cells: Option<&[ResidualCell]>,
        query: Query,
    ) -> ErrorProfile {
        let model = &self.model;
        let unbounded = |stop| ErrorProfile::unbounded(model.unknowns(), query.times, self.origin(), stop);
        if model.linear.is_some() {
            let bound = |strategy: &BoundStrategy| strategy.bound_error(model, sources, cells, query);
            return self.strategy().map_or_else(|stop| unbounded(Some(stop)), bound);
        }
        match self.classical() {
            Ok(ClassicalSolution { linearisation: Some(about), .. }) => about.bound_error(model, sources, query.times),
            Ok(classical) => unbounded(classical.stop),
            Err(stop) => unbounded(Some(stop)),
        }
    }

    /// The subinterval bound where there may be several solutions, for a candidate at this distance from the classical one.
    /// The bound on the first unknown is that of `row`.
    pub(crate) fn bound_error_nearby(
        &self,
        sources: &ErrorSources,
        distance: &BoundVector,
        query: Query,
        row: usize,
    ) -> ErrorProfile {
        match self.classical() {
            Ok(ClassicalSolution { neighbourhood: Some((found, _)), .. }) => {
                found.bound_error(&self.model, sources, distance, query.times, row)
            }
            _ => self.bound_error(sources, None, query),
        }
    }

    fn strategy(&self) -> Result<&BoundStrategy, Stop> {
        self.strategy.get_or_init(|| BoundStrategy::new(&self.model)).as_ref().map_err(|stop| *stop)
    }
}
