//! Covers the interval when the conditions stand at several points: one least-squares problem over all the pieces.
//!
//! Given the states at its two ends, each piece has a best output layer, and an error left over that is linear in those
//! states. [`joints`] finds the states at all joints that make these errors least. Pieces that still err are halved.
//! Since both ends are held, a fast mode that has died out need not be resolved.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::collocation::{self, End, Grid, System};
use super::cover::{Cover, Limit, most_pieces};
use super::features::{Fitted, Goal, Span};
use super::first_spans::first_spans;
use super::joints;
use super::sizes::{self, Sizes};
use crate::scales::{self, Field};
use pinnbound_prover::compress;
use pinnbound_prover::model::Model;

/// Halving from the whole interval reaches the shortest piece well within this many passes.
const MOST_PASSES: usize = 100;

/// The floats that all the links together may hold.
const MOST_FLOATS: usize = 16_000_000;

pub(super) struct GlobalFit {
    goal: Goal,
    links: Vec<Link>,
    /// The link to fit or to measure next.
    cursor: usize,
    /// The states at each joint, once all the links are fitted.
    joints: Option<Vec<DVector<f64>>>,
    /// Each state's largest magnitude at the joints.
    largest: Vec<f64>,
    passes: usize,
    /// Passes in a row that only weighed pieces anew.
    reweighings: usize,
    /// The worst error when it last fell by half, and the number of links then.
    last_gain: (f64, usize),
    system: Option<Arc<System>>,
    field: Field,
    pub cover: Option<Cover>,
}

struct Link {
    span: Span,
    /// Each state's magnitude here.
    seen: Vec<f64>,
    local: Option<LocalSystem>,
    outcome: Option<(Fitted, f64)>,
}

/// A piece's problem, and what it leaves over, with columns for its left states, its right states and 1.
struct LocalSystem {
    system: Arc<System>,
    leftover: DMatrix<f64>,
}

impl GlobalFit {
    /// `stops` are the joints that must be hit, in order, with both ends of the interval.
    pub fn new(model: &Model, goal: Goal, stops: &[f64]) -> Self {
        // Until something is solved, a derivative is taken to be as large as a piece can resolve.
        let mut seen = sizes::guess(model);
        let values = model.conditions.iter().filter(|condition| condition.terms.len() == 1);
        for (term, value) in values.map(|condition| (&condition.terms[0], condition.value.mid)) {
            seen[term.state] = seen[term.state].max((value / term.coefficient.mid).abs());
        }

        (0..model.states).filter(|&state| scales::owner(model, state).1 > 0).for_each(|state| seen[state] = f64::MAX);
        let link = |span| Link { span, seen: seen.clone(), local: None, outcome: None };
        Self {
            links: first_spans(model, stops, goal.bandwidth(), most_links(model, &goal) / 2)
                .into_iter()
                .map(link)
                .collect(),
            goal,
            cursor: 0,
            joints: None,
            largest: Vec::new(),
            passes: 0,
            reweighings: 0,
            last_gain: (f64::INFINITY, 0),
            system: None,
            field: Field::default(),
            cover: None,
        }
    }

    /// How far it has come, from 0 to 1. Each pass fits and then measures the links, and takes half of what is left.
    pub fn share(&self) -> f64 {
        let phase = if self.joints.is_some() { 1.0 } else { 0.0 };
        let within_pass = (phase + self.cursor as f64 / self.links.len().max(1) as f64) / 2.0;
        1.0 - 0.5_f64.powi(self.passes as i32) * (1.0 - within_pass / 2.0)
    }

    /// Does a little more, and returns the multiply-adds spent.
    pub fn step(&mut self, model: &Model) -> usize {
        let joint_work = 30_000 + 100 * model.states.pow(3);
        match (self.cursor < self.links.len(), self.joints.is_some()) {
            (true, false) => self.fit(model),
            (false, false) => {
                let pieces = self.links.iter().filter_map(|link| {
                    let LocalSystem { system, leftover } = link.local.as_ref()?;
                    Some((link.span, leftover, &system.sizes.states[..]))
                });
                self.joints = Some(joints::solve(model, pieces));
                self.cursor = 0;
                self.links.len() * joint_work
            }
            (true, true) => {
                self.measure(model);
                self.cursor += 1;
                joint_work
            }
            (false, true) => {
                self.divide(model);
                self.links.len() * 1000
            }
        }
    }

    fn fit(&mut self, model: &Model) -> usize {
        let unshared = self.system.as_mut().and_then(Arc::get_mut);
        if let Some(system) = unshared.filter(|system| !system.least_squares.is_factored()) {
            return 2 * system.least_squares.factor_panel();
        }
        let link = &mut self.links[self.cursor];
        if link.local.is_some() {
            self.cursor += 1;
            return 10;
        }
        let grid = Grid::new(model, &self.goal, link.span);
        let forced = forced_residuals(model, &grid, &mut self.field);
        let sizes = Sizes::new(model, &self.goal, link.span, &link.seen, &self.field);
        let serves = |system: &&Arc<System>| {
            system.sizes.is_near(&sizes) && system.serves(model, &self.goal, &grid, &self.field, &sizes)
        };
        let Some(system) = self.system.as_ref().filter(serves) else {
            let system = System::new(model, &self.goal, &grid, &[End::Left, End::Right], &self.field, sizes);
            return self.system.insert(Arc::new(system)).sweep_work(model);
        };

        let (free, causes) = (vec![0.0; forced.len()], 2 * model.states + 1);
        let mut leftover = Vec::new();
        for cause in 0..causes {
            let off = |end: End, state: usize| if cause == end as usize * model.states + state { -1.0 } else { 0.0 };
            let mut deficit =
                system.deficit(model, &system.sizes, off, if cause + 1 == causes { &forced } else { &free });
            system.least_squares.improve(&mut vec![0.0; system.unknowns(model)], &mut deficit);
            leftover.append(&mut deficit);
        }
        let leftover = compress(DMatrix::from_vec(leftover.len() / causes, causes, leftover));
        link.local = Some(LocalSystem { system: Arc::clone(system), leftover });
        self.cursor += 1;
        causes * system.sweep_work(model)
    }

    /// Fits a piece to the states at its ends, and finds its error.
    fn measure(&mut self, model: &Model) {
        let link = &mut self.links[self.cursor];
        let (Some(joints), Some(LocalSystem { system, .. })) = (&self.joints, &link.local) else { return };
        let (ends, grid) = (&joints[self.cursor..], Grid::new(model, &self.goal, link.span));
        let forced = forced_residuals(model, &grid, &mut self.field);
        let mut deficit = system.deficit(model, &system.sizes, |end, state| -ends[end as usize][state], &forced);
        let mut weights = vec![0.0; system.unknowns(model)];
        system.least_squares.improve(&mut weights, &mut deficit);
        weights.iter_mut().filter(|weight| !weight.is_finite()).for_each(|weight| *weight = 0.0);
        let mut values = system.evaluate(model, &weights);
        self.field.evaluate(model, &grid.times, &values.states);
        values.subtract_field(&self.field);
        if self.cursor == 0 {
            let largest = |state: usize| joints.iter().fold(0.0, |largest: f64, joint| largest.max(joint[state].abs()));
            self.largest = (0..model.states).map(largest).collect();
        }
        let floors = self.largest.iter().enumerate().map(|(state, largest)| match scales::owner(model, state).1 {
            0 => self.goal.floor * largest,
            _ => 0.0,
        });
        link.seen = values.magnitudes().zip(floors).map(|(own, floor)| own.max(floor)).collect();
        let sizes = Sizes::new(model, &self.goal, link.span, &link.seen, &self.field);
        let off = |end: End, state: usize| values.ends[end as usize][state] - ends[end as usize][state];
        let error = collocation::largest(&system.deficit(model, &sizes, off, &values.residuals));
        link.outcome = Some((system.fitted(&self.goal, link.span, weights, &sizes), error));
        if !system.sizes.is_near(&sizes) {
            link.local = None;
        }
    }

    /// Halves the pieces that err most, or ends.
    fn divide(&mut self, model: &Model) {
        let error = |link: &Link| link.outcome.as_ref().map_or(0.0, |(_, error)| *error);
        let divisible = |link: &Link| 2.0 * link.span.radius() > collocation::shortest(model, link.span);
        let worst = self.links.iter().map(error).fold(0.0, f64::max);
        // A bad piece spreads some of its error to its neighbours, which it would not help to halve.
        let threshold = self.goal.tolerance.max(0.01 * worst.min(1.0));
        let stale = self.links.iter().any(|link| link.local.is_none());
        let reweigh = stale && self.reweighings < 1 && (self.passes == 0 || worst < 1e-3);
        let splits = |link: &Link| !reweigh && error(link) > threshold && divisible(link);
        let count = self.links.iter().filter(|link| splits(link)).count();
        self.passes += 1;
        self.reweighings = if reweigh { self.reweighings + 1 } else { 0 };
        let crowded = self.links.len() + count > most_links(model, &self.goal);
        if worst > 1e-6 || worst < 0.5 * self.last_gain.0 {
            self.last_gain = (worst, self.links.len());
        }
        let at_rounding = self.links.len() + count > 3 * self.last_gain.1 + 4;
        if count == 0 && !reweigh || crowded || at_rounding || self.passes >= MOST_PASSES {
            let limit = crowded.then_some(Limit::Pieces(model.end));
            let pieces = self.links.drain(..).flat_map(|link| link.outcome).map(|(fitted, _)| fitted).collect();
            self.cover = Some(Cover { pieces, limit });
            return;
        }
        for link in std::mem::take(&mut self.links) {
            if splits(&link) {
                let half = |span| Link { span, seen: link.seen.clone(), local: None, outcome: None };
                self.links.extend(link.span.halves().map(half));
            } else {
                self.links.push(link);
            }
        }
        (self.cursor, self.joints) = (0, None);
    }
}

/// The residuals of the function zero. A nonlinear equation is linearised about the classical solution, which picks the
/// one that is meant. The field is left as it is there.
fn forced_residuals(model: &Model, grid: &Grid, field: &mut Field) -> Vec<f64> {
    let (about, points) =
        (scales::states_along(model, model.path.as_ref().or(model.guess.as_ref()), &grid.times), grid.times.len());
    field.evaluate(model, &grid.times, &about);
    let mut residuals: Vec<f64> =
        (0..model.orders.len()).flat_map(|component| field.value(component)).map(|value| -value).collect();
    for (coupling, &(component, state)) in model.couplings.iter().enumerate().filter(|_| model.is_local()) {
        let terms = field.slope(coupling).iter().zip(&about[state * points..]);
        residuals[component * points..]
            .iter_mut()
            .zip(terms)
            .for_each(|(residual, (slope, about))| *residual += slope * about);
    }
    residuals.into_iter().map(|residual| if residual.is_finite() { residual } else { 0.0 }).collect()
}

/// Every link keeps its factored system, so large systems get fewer links.
fn most_links(model: &Model, goal: &Goal) -> usize {
    let columns = model.orders.len() * (2 * goal.pairs + 1);
    (MOST_FLOATS / (2 * columns * (columns + 2 * model.states) + 2000)).max(32).min(most_pieces(model, goal))
}
