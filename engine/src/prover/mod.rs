//! The prover: from a problem and any candidate to bounds on its error. docs/guarantees.md gives the whole argument.
//!
//! It knows nothing of training and never sees an exact solution.

mod approximation;
mod envelope;
mod groundwork;
mod limits;
mod march;
mod peak;
mod pins;
mod propagate;
mod reference;
pub(crate) mod spacing;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

pub(crate) use approximation::Approximation;
use envelope::Patch;
pub(crate) use groundwork::Groundwork;
pub(crate) use limits::{Limits, Reach, Upper};
pub(crate) use march::Stop;
use march::{Cover, sorted};
pub(crate) use peak::Measure;
use peak::peaks;
use pinnbound_shared::experiment::{Norm, Spacing};
pub(crate) use propagate::Complex;
use propagate::{Load, Response};
use reference::Reference;

use crate::arithmetic::rounding::highest;
use crate::arithmetic::{Ball, Cell, Enclosure, Interval};
use crate::model::Model;

/// All that the bounds need to know of one candidate.
pub(crate) struct Proof {
    pub model: Arc<Model>,
    pub approximation: Arc<Approximation>,
    pub measure: Measure,
    /// The patches hold samples rather than enclosures, so that nothing that follows from them is proven.
    is_sampled: bool,
    patches: Cover<Patch>,
    /// The time of the initial values, or the interval's start.
    pub origin: f64,
    jumps: Vec<(f64, Vec<Ball>)>,
    mismatch: Vec<Ball>,
}

/// The residual's maxima between edges, and the bound that follows from them.
pub(crate) struct Staircase {
    pub edges: Vec<f64>,
    /// NaN where the residual is not enclosed from edge to edge.
    pub residual_max: Vec<f64>,
    pub limits: Limits,
}

/// Limits on the error's norm from both sides.
pub(crate) struct Bracket {
    pub lower: Vec<f64>,
    pub upper: Upper,
    pub reach: Reach,
}

impl Proof {
    /// With `samples`, the residual is only read off at those increasing times, which run from end to end.
    pub fn new(model: &Arc<Model>, approximation: &Arc<Approximation>, norm: Norm, samples: Option<&[f64]>) -> Self {
        let setting = model.groundwork.setting(model);
        let origin = setting.map_or(model.start, |setting| setting.pins.origin(model));
        let state_at = |piece: usize, t: f64| approximation.state_at(model, piece, t);
        let joints = &approximation.candidate.joints;
        let patches = match (samples, model.groundwork.reference(model)) {
            (Some(times), _) => envelope::sample(model, approximation, times),
            (None, Err(stop)) => Cover { items: Vec::new(), span: Interval::point(origin), stop: Some(stop) },
            // Past the reference solution, a nonlinear problem has no bound of either kind.
            (None, Ok(reference)) if model.linear.is_none() => {
                let patches = envelope::enclose(model, approximation, origin, reference.span);
                Cover { stop: patches.stop.or(reference.stop), ..patches }
            }
            (None, Ok(_)) => envelope::enclose(model, approximation, origin, Interval::new(model.start, model.end)),
        };
        let jump = |(piece, &t): (usize, &f64)| (t, pins::difference(&state_at(piece + 1, t), &state_at(piece, t)));
        let from_left = |t: f64| state_at(joints.partition_point(|&joint| joint < t), t);
        Self {
            model: Arc::clone(model),
            approximation: Arc::clone(approximation),
            measure: Measure { norm, parts: model.parts() },
            is_sampled: samples.is_some(),
            jumps: joints.iter().enumerate().filter(|(_, t)| patches.span.contains(**t)).map(jump).collect(),
            mismatch: setting.map(|setting| setting.pins.mismatch(from_left)).unwrap_or_default(),
            patches,
            origin,
        }
    }

    pub fn is_sampled(&self) -> bool {
        self.is_sampled
    }

    /// The residual's maximum between each two edges, over as much of that stretch as is enclosed.
    pub fn residual_peaks(&self, edges: &[f64]) -> Vec<f64> {
        peaks(self.patches.items.iter().map(|patch| (patch.cell, &patch.residual[..])), self.measure, edges)
    }

    pub fn edges(&self, count: usize, spacing: Spacing) -> Vec<f64> {
        let (start, end) = (self.model.start, self.model.end);
        if spacing == Spacing::Equal {
            return spacing::equal(start, end, count);
        }
        let cells = self.patches.items.iter().map(|patch| patch.cell.start);
        let fine = sorted(spacing::equal(start, end, (2 * count).max(512)).into_iter().chain(cells));
        spacing::adaptive(&fine, &self.residual_peaks(&fine), count)
    }

    /// The subinterval bound. Both lists increase, and the edges run from end to end of the interval.
    pub fn staircase(&self, edges: Vec<f64>, times: &[f64], fill_between: bool) -> Staircase {
        let norms = self.residual_peaks(&edges);
        let patches = (self.model.problem.unknowns.len() > 1).then_some(&self.patches.items[..]);
        let limits = self.respond(&self.load(&edges, &norms), patches, times, fill_between);
        let is_enclosed = |pair: &[f64]| pair.iter().all(|&edge| self.patches.span.contains(edge));
        let residual_max = norms
            .iter()
            .zip(edges.windows(2))
            .map(|(&norm, pair)| if is_enclosed(pair) { norm } else { f64::NAN })
            .collect();
        Staircase { edges, residual_max, limits }
    }

    /// The bound at `t` from each subinterval alone, and last from the jumps and the conditions alone.
    pub fn contributions(&self, edges: &[f64], t: f64) -> Vec<f64> {
        let whole = self.load(edges, &self.residual_peaks(edges));
        let quiet = Load { rows: vec![vec![0.0; self.model.states]; edges.len() - 1], ..whole.clone() };
        let from_one = |k: usize| {
            let mut load = Load { jumps: Vec::new(), mismatch: vec![Ball::ZERO; self.model.states], ..quiet.clone() };
            load.rows[k].clone_from(&whole.rows[k]);
            load
        };
        let loads = (0..edges.len() - 1).map(from_one).chain([quiet.clone()]);
        loads.map(|load| self.respond(&load, None, &[t], false).norm.at[0]).collect()
    }

    fn load(&self, edges: &[f64], norms: &[f64]) -> Load {
        let (model, parts) = (&self.model, self.model.parts());
        let mut rows = vec![vec![0.0; model.states]; norms.len()];
        for first in (0..model.orders.len()).step_by(parts) {
            let own = self.patches.items.iter().map(|patch| (patch.cell, &patch.residual[first..first + parts]));
            let moduli = if model.orders.len() == parts { norms.to_vec() } else { peaks(own, Measure::MODULUS, edges) };
            for (rows, modulus) in rows.iter_mut().zip(moduli) {
                (first..first + parts).for_each(|component| rows[model.last_row(component)] = modulus);
            }
        }
        Load {
            span: self.patches.span,
            edges: edges.to_vec(),
            rows,
            jumps: self.jumps.clone(),
            mismatch: self.mismatch.clone(),
        }
    }

    fn respond(&self, load: &Load, patches: Option<&[Patch]>, times: &[f64], fill_between: bool) -> Limits {
        let response = match self.model.groundwork.setting(&self.model) {
            Ok(setting) => setting.respond(&self.model, load, patches, times, fill_between),
            Err(stop) => Response::unbounded(self.model.problem.unknowns.len(), times, self.origin, Some(stop)),
        };
        Limits::new(&response, self.measure, times, fill_between, self.origin, self.patches.stop)
    }

    fn reference(&self) -> Option<&Reference> {
        self.model
            .groundwork
            .reference(&self.model)
            .ok()
            .filter(|reference| !self.is_sampled && !reference.span.is_point())
    }

    /// The sharp bound on the distance from each of `values`, one for each time, to the true solution.
    pub fn bracket(&self, times: &[f64], values: &[Vec<Ball>], fill_between: bool) -> Option<Bracket> {
        let reference = self.reference()?;
        let reach = Reach { span: reference.span.meet(self.patches.span), stop: self.patches.stop.or(reference.stop) };
        let limits = |(&t, values): (&f64, &Vec<Ball>)| {
            let Some(truth) = reference.at(t).filter(|_| reach.covers(t)) else { return (f64::NAN, f64::NAN) };
            let error = pins::difference(values, &truth);
            let sizes = |size: fn(Ball) -> f64| error.iter().copied().map(size).collect::<Vec<_>>();
            (self.measure.down(&sizes(Ball::least)), self.measure.up(&sizes(Ball::magnitude)))
        };
        let (lower, at): (Vec<f64>, _) = times.iter().zip(values).map(limits).unzip();
        let between = if fill_between { reference.peaks(&self.patches.items, self.measure, times) } else { Vec::new() };
        let upper = Upper { at, between };
        let reach = upper.finite_within(reach, times, self.origin);
        let lower =
            lower.into_iter().zip(times).map(|(lower, &t)| if reach.covers(t) { lower } else { f64::NAN }).collect();
        Some(Bracket { lower, upper: upper.kept_to(reach, times), reach })
    }

    /// At most the largest magnitude of any unknown of the true solution.
    pub fn true_size(&self, times: &[f64]) -> Option<f64> {
        let (reference, largest) = (self.reference()?, Measure { norm: Norm::Max, ..self.measure });
        let size = |truth: Vec<Ball>| largest.down(&truth.into_iter().map(Ball::least).collect::<Vec<_>>());
        Some(highest(times.iter().filter_map(|&t| reference.at(t)).map(size)))
    }

    /// Encloses the components and the residual at `t`: quickly from a patch, and otherwise from the networks.
    pub fn read(&self, t: f64) -> [Vec<Ball>; 2] {
        let patches = &self.patches.items;
        let later = patches.partition_point(|patch| patch.cell.start <= t);
        match patches[..later].last().filter(|patch| t < patch.cell.end && !self.is_sampled) {
            Some(patch) => [&patch.values, &patch.residual]
                .map(|all| all.iter().map(|function| function.at(patch.cell.position(t))).collect()),
            None => {
                let residual = self.approximation.residual_at(&self.model, t).into_iter().map(Ball::exact).collect();
                [self.approximation.values_at(&self.model, t), residual]
            }
        }
    }

    /// Each cell, with at least the largest residual of any component on it.
    pub fn cells(&self) -> impl Iterator<Item = (Cell, f64)> {
        self.patches
            .items
            .iter()
            .map(|patch| (patch.cell, highest(patch.residual.iter().map(Enclosure::tight_magnitude))))
    }

    /// Where the residual's enclosure ends short of the interval, and why.
    pub fn reach(&self) -> Reach {
        Reach { span: self.patches.span, stop: self.patches.stop }
    }

    pub fn bytes(&self) -> usize {
        self.patches.items.iter().map(Patch::bytes).sum::<usize>() + self.jumps.len() * (32 + 16 * self.model.states)
    }
}
