//! All that the bounds need to know of one candidate, and the two bounds that follow from it.

use std::sync::Arc;

use pinnbound_enclose::{Ball, BoundVector, Interval, TaylorModel, UpperBound};
use pinnbound_language::choices::{Norm, Spacing};

use crate::guess::{polynomial_slope, spacing};
use crate::model::{Model, SingularEnd};
use crate::ode::{
    Approximation, BoundCurve, ClassicalSolution, ErrorSources, Jump, Margins, NormBounds, PreparedProblem, ProvenSpan,
    Query, ResidualCell, SystemNorm, cover, difference, enclose_residual, maxima, sample_residual,
};
use crate::stop::Stop;
use crate::tiling::{Tiling, equal_spacing, sorted};

pub(super) struct Evidence {
    pub problem: Arc<PreparedProblem>,
    pub approximation: Arc<Approximation>,
    pub norm: SystemNorm,
    /// The cells hold samples rather than enclosures, so that nothing that follows from them is proven.
    pub is_sampled: bool,
    cells: Tiling<ResidualCell>,
    jumps: Vec<Jump>,
    mismatch: Vec<Ball>,
    /// Where there may be several solutions: at least how far each row lies from the classical one.
    distance: Option<BoundVector>,
    /// For each singular end, at least any unknown's error on its margin.
    margin_errors: BoundVector,
}

/// The residual's maxima between edges, and the bound that follows from them.
pub(super) struct SubintervalBound {
    pub edges: Vec<f64>,
    /// No bound where the residual is not enclosed from edge to edge.
    pub residual_max: BoundVector,
    pub bounds: NormBounds,
}

/// Limits on the error's norm from both sides.
pub(super) struct SharpBound {
    /// NaN where there is none.
    pub lower: Vec<f64>,
    pub upper: BoundCurve,
    pub proven: ProvenSpan,
}

/// The candidate at one time.
pub struct Reading {
    /// Encloses each component of the solution.
    pub values: Vec<Ball>,
    /// Each component's residual, to rounding.
    pub residual: Vec<Ball>,
}

/// Where one piece's residual is largest, and at least how large any component's gets.
#[derive(Clone, Copy)]
pub struct ResidualPeak {
    /// NaN where the proof did not get.
    pub time: f64,
    /// Zero there.
    pub size: f64,
}

/// How much a proof took, in units that do not depend on the machine's speed.
#[derive(Clone, Copy, Debug)]
pub struct WorkCounts {
    /// On which the residual is enclosed.
    pub residual_cells: usize,
    /// On which the classical solution is.
    pub classical_cells: usize,
}

impl Evidence {
    pub fn enclosed(problem: &Arc<PreparedProblem>, approximation: &Arc<Approximation>, norm: Norm) -> Self {
        let model = problem.model();
        let origin = problem.origin();
        let cells = match problem.classical() {
            Err(stop) => Tiling::empty(origin, Some(stop)),
            Ok(classical) if !model.singular_ends.is_empty() && classical.margins.is_none() => {
                Tiling::empty(origin, classical.stop.or(Some(Stop::SingularEnd)))
            }
            // Past the classical solution, a nonlinear problem has no bound of either kind.
            Ok(classical) if model.linear.is_none() => {
                let cells = enclose_residual(model, approximation, origin, classical.span);
                Tiling { stop: cells.stop.or(classical.stop), ..cells }
            }
            Ok(_) => enclose_residual(model, approximation, origin, Interval::new(model.start, model.end)),
        };
        Self::new(problem, approximation, norm, cells)
    }

    /// The residual is only read off at these increasing times, which run from end to end.
    pub fn sampled(
        problem: &Arc<PreparedProblem>,
        approximation: &Arc<Approximation>,
        norm: Norm,
        times: &[f64],
    ) -> Self {
        let cells = sample_residual(problem.model(), approximation, times);
        Self { is_sampled: true, ..Self::new(problem, approximation, norm, cells) }
    }

    fn new(
        problem: &Arc<PreparedProblem>,
        approximation: &Arc<Approximation>,
        norm: Norm,
        cells: Tiling<ResidualCell>,
    ) -> Self {
        let model = problem.model();
        let joints = &approximation.candidate().joints;
        let state_at = |piece: usize, t: f64| approximation.state_at(model, piece, t);
        let jump = |(piece, &time): (usize, &f64)| Jump {
            time,
            size: difference(&state_at(piece + 1, time), &state_at(piece, time)),
        };
        let left_limit = |t: f64| state_at(joints.partition_point(|&joint| joint < t), t);
        let jumps = joints.iter().enumerate().filter(|(_, time)| cells.span.contains(**time)).map(jump).collect();
        let (jumps, mismatch) = match margins(problem) {
            Some(own) => {
                (own.jumps(model, jumps, left_limit), problem.mismatch(|t| own.state_at(model, t, left_limit)))
            }
            None => (jumps, problem.mismatch(left_limit)),
        };
        let on_margin = |end: &SingularEnd| {
            let classical = problem.classical().ok().filter(|own| own.margins.is_some())?;
            let norm = SystemNorm { norm: Norm::Max, parts: model.parts() };
            let is_covered = cells.span.hull(end.margin) == cells.span;
            is_covered.then(|| classical.error_maxima(&cells.items, norm, &[end.margin.lo, end.margin.hi])[0])
        };
        Self {
            margin_errors: model.singular_ends.iter().map(|end| on_margin(end).unwrap_or(UpperBound::NONE)).collect(),
            problem: Arc::clone(problem),
            approximation: Arc::clone(approximation),
            norm: SystemNorm { norm, parts: model.parts() },
            is_sampled: false,
            jumps,
            mismatch,
            distance: model.is_local().then(|| Some(problem.classical().ok()?.distance(model, &cells.items))).flatten(),
            cells,
        }
    }

    pub fn model(&self) -> &Model {
        self.problem.model()
    }

    /// Where the residual is enclosed, and why that ends short of the interval.
    pub fn span(&self) -> ProvenSpan {
        ProvenSpan { span: self.cells.span, stop: self.cells.stop }
    }

    /// The residual's maximum between each two edges, over as much of that stretch as is enclosed.
    pub fn residual_maxima(&self, edges: &[f64]) -> BoundVector {
        maxima(self.cells.items.iter().map(|own| (own.cell, &own.residual[..])), self.norm, edges)
    }

    pub fn edges(&self, count: usize, spacing: Spacing) -> Vec<f64> {
        let Model { start, end, .. } = *self.model();
        if spacing == Spacing::Equal {
            return equal_spacing(start, end, count);
        }
        let cell_edges = self.cells.items.iter().map(|own| own.cell.start);
        let fine = sorted(equal_spacing(start, end, (2 * count).max(512)).into_iter().chain(cell_edges));
        let heights: Vec<f64> = self.residual_maxima(&fine).iter().map(|maximum| maximum.get()).collect();
        let inner = spacing::adaptive(&fine, &heights, count).into_iter().filter(|&edge| start < edge && edge < end);
        sorted(inner.chain([start, end]))
    }

    /// The edges increase, and run from end to end of the interval.
    pub fn subinterval_bound(&self, edges: Vec<f64>, query: Query) -> SubintervalBound {
        let mut residual_max = self.residual_maxima(&edges);
        let cells = (self.model().unknowns() > 1).then_some(&self.cells.items[..]);
        let bounds = self.bound_error(&self.sources(&edges, &residual_max), cells, query);
        for (maximum, ends) in residual_max.iter_mut().zip(edges.windows(2)) {
            if !ends.iter().all(|&edge| self.cells.span.contains(edge)) {
                *maximum = UpperBound::NONE;
            }
        }
        SubintervalBound { edges, residual_max, bounds }
    }

    /// Lemma 17. The subinterval bound on the error of the derivative, for one real unknown of higher order.
    pub fn slope_bound(&self, edges: &[f64], query: Query) -> Option<BoundCurve> {
        if let Some(distance) = self.distance.as_ref().filter(|_| self.margin_errors.is_empty()) {
            let sources = self.sources(edges, &self.residual_maxima(edges));
            let profile =
                self.problem.bound_error_nearby(&sources, distance, query, usize::from(self.model().states > 1));
            let is_reducible = matches!(self.model().orders[..], [order] if order > 1);
            return NormBounds::new(&profile, self.norm, query, self.problem.origin())
                .per_unknown
                .pop()
                .filter(|_| is_reducible);
        }
        let system = self.problem.as_first_order_system()?;
        let joints = &self.approximation.candidate().joints;
        let state_at = |t| self.approximation.state_at(self.model(), joints.partition_point(|&joint| joint < t), t);
        let sources =
            ErrorSources { mismatch: system.mismatch(state_at), ..self.sources(edges, &self.residual_maxima(edges)) };
        let profile = system.bound_error(&sources, None, query);
        NormBounds::new(&profile, self.norm, query, system.origin()).per_unknown.into_iter().nth(1)
    }

    /// The first component's derivative, for drawing.
    pub fn slope_at(&self, t: f64) -> f64 {
        let from_cell = self.cell_at(t).and_then(|own| polynomial_slope(&own.values[0], own.cell, t));
        let of_impulses = self.model().impulse_response(t).get(1).map_or(0.0, |row| row.mid);
        of_impulses
            + from_cell.unwrap_or_else(|| {
                let state = self.approximation.state_at(self.model(), self.approximation.piece_at(t), t);
                state.get(1).filter(|slope| slope.is_finite()).map_or(f64::NAN, |slope| slope.mid)
            })
    }

    /// The bound at `t` from each subinterval alone, and last from the jumps and the conditions alone.
    pub fn contributions(&self, edges: &[f64], t: f64) -> BoundVector {
        let states = self.model().states;
        let whole = self.sources(edges, &self.residual_maxima(edges));
        let no_residual =
            ErrorSources { residuals: vec![BoundVector::zeros(states); edges.len() - 1], ..whole.clone() };
        let from_one = |k: usize| {
            let mut sources =
                ErrorSources { jumps: Vec::new(), mismatch: vec![Ball::ZERO; states], ..no_residual.clone() };
            sources.residuals[k].clone_from(&whole.residuals[k]);
            sources
        };
        let each = (0..edges.len() - 1).map(from_one).chain([no_residual.clone()]);
        each.map(|sources| self.bound_error(&sources, None, Query::points(&[t])).norm.at[0]).collect()
    }

    /// `norms` are the maxima of the whole residual, which serve for a single unknown.
    fn sources(&self, edges: &[f64], norms: &BoundVector) -> ErrorSources {
        let model = self.model();
        let mut residuals = vec![BoundVector::zeros(model.states); norms.len()];
        for unknown in 0..model.unknowns() {
            let components = unknown * model.parts()..(unknown + 1) * model.parts();
            let own = self.cells.items.iter().map(|own| (own.cell, &own.residual[components.clone()]));
            let moduli = if model.unknowns() == 1 { norms.clone() } else { maxima(own, SystemNorm::MODULUS, edges) };
            for (rows, &modulus) in residuals.iter_mut().zip(moduli.iter()) {
                components.clone().for_each(|component| rows[model.last_row(component)] = modulus);
            }
        }
        let Self { jumps, mismatch, .. } = self;
        ErrorSources {
            span: self.cells.span,
            edges: edges.to_vec(),
            residuals,
            jumps: jumps.clone(),
            mismatch: mismatch.clone(),
        }
    }

    fn bound_error(&self, sources: &ErrorSources, cells: Option<&[ResidualCell]>, query: Query) -> NormBounds {
        let joined = margins(&self.problem).map(|margins| margins.joined(self.model(), sources));
        let (sources, cells) = joined.as_ref().map_or((sources, cells), |joined| (joined, None));
        let mut profile = match &self.distance {
            Some(distance) => self.problem.bound_error_nearby(sources, distance, query, 0),
            None => self.problem.bound_error(sources, cells, query),
        };
        cover(self.model(), &mut profile, query, &self.margin_errors);
        let mut profile = profile.of_first(self.model().problem.functions().len());
        profile.stop = profile.stop.or(self.cells.stop);
        NormBounds::new(&profile, self.norm, query, self.problem.origin())
    }

    fn classical(&self) -> Option<&ClassicalSolution> {
        self.problem.classical().ok().filter(|classical| !self.is_sampled && !classical.span.is_point())
    }

    /// Lemma 16, for the distance from each of `values`, one for each time, to the true solution.
    pub fn sharp_bound<'a>(&self, query: Query, values: impl Iterator<Item = &'a [Ball]>) -> Option<SharpBound> {
        let classical = self.classical()?;
        let times = query.times;
        let known = ProvenSpan { span: classical.span.meet(self.cells.span), stop: self.cells.stop.or(classical.stop) };
        let mut lower = vec![f64::NAN; times.len()];
        let mut upper = BoundCurve { at: vec![UpperBound::NONE; times.len()], between: Vec::new() };
        for (k, values) in values.enumerate().filter(|(k, _)| known.covers(times[*k])) {
            let Some(truth) = classical.at(times[k]) else { continue };
            let error = difference(values, &truth);
            lower[k] = self.norm.lower(&error);
            upper.at[k] = self.norm.upper(&BoundVector::of(&error));
        }
        if query.has_gaps {
            upper.between = classical.error_maxima(&self.cells.items, self.norm, times).to_vec();
        }
        let proven = upper.finite_within(known, times, self.problem.origin());
        lower.iter_mut().zip(times).filter(|(_, t)| !proven.covers(**t)).for_each(|(lower, _)| *lower = f64::NAN);
        Some(SharpBound { lower, upper: upper.kept_to(proven, times), proven })
    }

    /// At most the largest magnitude of any unknown of the true solution.
    pub fn true_size(&self, times: &[f64]) -> Option<f64> {
        Some(self.classical()?.least_size(self.model(), self.norm, times))
    }

    /// Quickly from a cell, and otherwise from the networks. What impulses add is left out.
    pub fn read(&self, t: f64) -> Reading {
        let Some(own) = self.cell_at(t) else { return self.read_networks(t) };
        let at =
            |functions: &[TaylorModel]| functions.iter().map(|function| function.at(own.cell.position(t))).collect();
        self.reading(t, at(&own.values), at(&own.residual))
    }

    fn cell_at(&self, t: f64) -> Option<&ResidualCell> {
        let cells = &self.cells.items;
        let begun = &cells[..cells.partition_point(|own| own.cell.start <= t)];
        begun.last().filter(|own| t < own.cell.end && !self.is_sampled)
    }

    pub fn read_networks(&self, t: f64) -> Reading {
        let residual = self.approximation.residual_at(self.model(), t).into_iter().map(Ball::exact).collect();
        self.reading(t, self.approximation.values_at(self.model(), t), residual)
    }

    /// Where the residual is not counted, it is not shown either.
    pub fn reading(&self, t: f64, values: Vec<Ball>, mut residual: Vec<Ball>) -> Reading {
        if self.model().is_in_margin(t) {
            residual.fill(Ball::exact(f64::NAN));
        }
        Reading { values, residual }
    }

    pub fn residual_by_piece(&self) -> Vec<ResidualPeak> {
        let joints = &self.approximation.candidate().joints;
        let mut peaks = vec![ResidualPeak { time: f64::NAN, size: 0.0 }; joints.len() + 1];
        for own in &self.cells.items {
            let size = UpperBound::largest(own.residual.iter().map(TaylorModel::tight_bound)).get();
            let peak = &mut peaks[joints.partition_point(|&joint| joint <= own.cell.start)];
            if size >= peak.size {
                *peak = ResidualPeak { time: own.cell.centre, size };
            }
        }
        peaks
    }

    pub fn work(&self) -> WorkCounts {
        let classical_cells = self.classical().map_or(0, ClassicalSolution::cell_count);
        WorkCounts { residual_cells: self.cells.items.len(), classical_cells }
    }

    pub fn bytes(&self) -> usize {
        self.cells.items.iter().map(ResidualCell::bytes).sum::<usize>()
            + self.jumps.len() * (32 + 16 * self.model().states)
    }
}

fn margins(problem: &PreparedProblem) -> Option<&Margins> {
    Some(problem).filter(|own| !own.model().singular_ends.is_empty())?.classical().ok()?.margins.as_ref()
}
