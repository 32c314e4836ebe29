//! Refining: covers the interval with small networks whose output layers come from least squares, round after round,
//! until the proof reaches the digits asked for. Only the proof decides that; the fits' own errors merely steer.

mod chain;
mod collocation;
mod features;
mod least_squares;
mod limits;
mod link;
mod march;
mod sizes;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use pinnbound_shared::frame::Outcome;

use self::features::{Fitted, Goal};
pub(crate) use self::limits::is_unresolved;
use self::link::Linking;
use self::march::March;
use crate::advice::Advice;
use crate::model::Model;
use crate::network::Candidate;
use crate::snapshot::Snapshot;

/// The floor on sizes in each round. Later rounds follow small values, in case these matter later on.
const FLOORS: [f64; 4] = [1e-3, 1e-9, 1e-30, 1e-100];

/// The most rounds at the full tolerance.
const MOST_ROUNDS: usize = 6;

/// The most weights in all, and the most pieces.
const MOST_WEIGHTS: usize = 2_000_000;
const MOST_PIECES: usize = 10_000;

fn most_pieces(model: &Model, goal: &Goal) -> usize {
    MOST_PIECES.min(MOST_WEIGHTS / (model.orders.len() * (2 * goal.pairs + 1)))
}

/// Pieces from end to end of the interval.
#[derive(Default)]
struct Cover {
    pieces: Vec<Fitted>,
    limit: Option<Limit>,
}

/// Why a cover is poor from some time on.
#[derive(Clone, Copy, Debug)]
enum Limit {
    /// No piece was short enough.
    Singular(f64),
    Pieces(f64),
}

/// The first tolerance is chosen for `aim`, and refining is done once `enough` are proven.
#[derive(Clone, Copy)]
pub(crate) struct Digits {
    pub aim: u32,
    pub enough: u32,
}

/// What follows from a round's proof.
pub(crate) enum Judgement {
    /// Refining goes on, perhaps with something to show.
    Continue(Option<Snapshot>),
    Reached(Snapshot),
    /// The best round, and what kept it from the digits.
    Short(Snapshot, Advice),
}

pub(crate) struct Refiner {
    model: Arc<Model>,
    digits: Digits,
    /// Rounds up to this one have looser tolerances, to show the bound falling. They never steer the result.
    previews: u32,
    round: u32,
    goal: Goal,
    /// Times at which a proof found a residual that the fit had not seen.
    marks: Vec<f64>,
    solver: Solver,
    /// The last round's cover, while it is being proven.
    cover: Cover,
    /// The best of the full rounds, held back until it is known whether it is the last.
    best: Option<(Snapshot, Option<Limit>)>,
    shown: Standing,
    every_frame: bool,
}

enum Solver {
    /// To the left and to the right of the initial point.
    Marching(Box<[March; 2]>),
    Linking(Box<Linking>),
}

pub(crate) enum Step {
    /// Part of a round, at this cost in multiply-adds.
    Worked(usize),
    /// A round's networks and its number, to be proven and passed to [`Refiner::judge`].
    Fitted(Candidate, u32),
}

/// How good a proof is: first by the share of the interval that it covers, then by its digits there.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Standing {
    covered: f64,
    digits: f64,
}

impl Standing {
    pub const NONE: Self = Self { covered: 0.0, digits: f64::NEG_INFINITY };

    pub fn of(snapshot: &Snapshot) -> Self {
        let (verdict, model) = (snapshot.verdict(), snapshot.model());
        let covered = match verdict.outcome {
            Outcome::Proven | Outcome::Sampled => 1.0,
            Outcome::Partial { from, until, .. } => ((until - from) / model.length()).min(1.0 - f64::EPSILON),
            Outcome::NotProven { .. } => 0.0,
        };
        // Against the size, a poor network that happens to be huge would look good.
        Self { covered, digits: verdict.largest_bound.map_or(f64::NEG_INFINITY, |bound| -bound.log10()) }
    }

    fn is_well_above(self, other: Self) -> bool {
        self.covered > other.covered + 0.02 || self.covered >= other.covered && self.digits > other.digits + 0.5
    }
}

impl Refiner {
    /// Only rounds that stand above `shown` are shown on the way.
    pub fn new(model: &Arc<Model>, digits: Digits, every_frame: bool, shown: Standing) -> Self {
        let previews = digits.aim.clamp(1, 13).div_ceil(2) - 1;
        let round = if every_frame { 1 } else { previews + 1 };
        let goal = first_goal(model, if round > previews { digits.aim } else { 1 });
        Self {
            solver: Solver::new(model, goal, &[]),
            model: Arc::clone(model),
            digits,
            previews,
            round,
            goal,
            marks: Vec::new(),
            cover: Cover::default(),
            best: None,
            shown,
            every_frame,
        }
    }

    /// The share of the interval that this round has covered.
    pub fn share(&self) -> f64 {
        match &self.solver {
            Solver::Marching(marches) => 1.0 - marches.iter().map(March::remaining).sum::<f64>() / self.model.length(),
            Solver::Linking(_) => 0.5,
        }
    }

    pub fn step(&mut self) -> Step {
        self.cover = match &mut self.solver {
            Solver::Marching(marches) => {
                if let Some(march) = marches.iter_mut().find(|march| !march.is_done()) {
                    return Step::Worked(march.step(&self.model));
                }
                let [left, right] = marches.each_mut().map(|march| std::mem::take(&mut march.cover));
                let pieces = left.pieces.into_iter().rev().chain(right.pieces).collect();
                Cover { pieces, limit: right.limit.or(left.limit) }
            }
            Solver::Linking(linking) => match linking.cover.take() {
                Some(cover) => cover,
                None => return Step::Worked(linking.step(&self.model)),
            },
        };
        let pieces = &self.cover.pieces;
        let joints = pieces[1..].iter().map(|fitted| fitted.span.start).collect();
        Step::Fitted(Candidate { ansatz: None, joints, pieces: pieces.iter().map(Fitted::piece).collect() }, self.round)
    }

    /// Takes a round's proof.
    pub fn judge(&mut self, snapshot: Snapshot) -> Judgement {
        if self.round <= self.previews {
            // A preview that hit a limit has nothing more to show than the full round will.
            self.round = if self.cover.limit.is_some() { self.previews } else { self.round } + 1;
            let digits = if self.round > self.previews { self.digits.aim } else { 2 * self.round - 1 };
            self.start(first_goal(&self.model, digits));
            return Judgement::Continue(self.show_if_better(snapshot));
        }
        if snapshot.digits().is_some_and(|proven| proven >= f64::from(self.digits.enough)) {
            return Judgement::Reached(snapshot);
        }

        let (standing, limit) = (Standing::of(&snapshot), self.cover.limit);
        let before = self.best.as_ref().map(|(best, _)| Standing::of(best));
        let marked = self.mark_hidden_peaks(&snapshot);
        let next = self.next_goal(&snapshot, before.is_none_or(|before| standing.is_well_above(before)), marked);

        let mut superseded = None;
        if before.is_none_or(|before| standing > before) {
            superseded = self.best.replace((snapshot, limit));
        }
        if let Some((best, limit)) = self.best.take_if(|_| next.is_none()) {
            let advice = limits::explain(&best, self.digits.enough, limit);
            return Judgement::Short(best, advice);
        }
        self.round += 1;
        self.start(next.unwrap_or(self.goal));
        Judgement::Continue(superseded.and_then(|(snapshot, _)| self.show_if_better(snapshot)))
    }

    /// What to try after a round that fell short, unless nothing is likely to help.
    fn next_goal(&self, snapshot: &Snapshot, improved: bool, marked: bool) -> Option<Goal> {
        let (rounds, verdict) = ((self.round - self.previews) as usize, snapshot.verdict());
        let unprovable = matches!(verdict.outcome, Outcome::Sampled | Outcome::NotProven { .. });
        if unprovable || self.cover.limit.is_some() || rounds >= MOST_ROUNDS {
            return None;
        } else if marked && rounds == 1 {
            return Some(self.goal);
        }
        let proven = snapshot.digits().unwrap_or(f64::NEG_INFINITY);
        let lacking = f64::from(self.digits.aim) - proven;
        let can_tighten = self.goal.tolerance > finest_tolerance(&self.model);
        // Many digits short, the cause is rather a small value that matters later than the tolerance.
        let can_deepen = rounds < FLOORS.len() && lacking > 3.0 && proven < 8.0;
        let promising = if limits::is_unresolved(&verdict) {
            rounds == 1 && can_tighten
        } else {
            improved || can_tighten || can_deepen
        };
        let floor = FLOORS[rounds.min(FLOORS.len() - 1)];
        (marked || promising).then(|| goal(&self.model, self.goal.tolerance / 10f64.powf(lacking + 1.0), floor))
    }

    fn start(&mut self, goal: Goal) {
        self.goal = goal;
        self.solver = Solver::new(&self.model, goal, &self.marks);
    }

    fn show_if_better(&mut self, snapshot: Snapshot) -> Option<Snapshot> {
        let standing = Standing::of(&snapshot);
        (self.every_frame && standing > self.shown).then(|| {
            self.shown = standing;
            snapshot
        })
    }

    /// A narrow peak can fall between a fit's points, but not past the proof. With a joint on it, both neighbours see it.
    fn mark_hidden_peaks(&mut self, snapshot: &Snapshot) -> bool {
        let known = self.marks.len();
        for (fitted, (time, residual)) in self.cover.pieces.iter().zip(snapshot.residual_by_piece()) {
            let (span, margin) = (fitted.span, collocation::shortest(&self.model, fitted.span));
            if residual > 1e3 * fitted.allowed_residual && span.start + margin < time && time < span.end - margin {
                self.marks.push(time);
            }
        }
        self.marks.len() > known
    }
}

/// A piece's error cannot be told from rounding below this.
fn finest_tolerance(model: &Model) -> f64 {
    1e-14 * collocation::cancellation(model)
}

fn first_goal(model: &Model, digits: u32) -> Goal {
    goal(model, 10f64.powf(-f64::from(digits) - 1.0), FLOORS[0])
}

fn goal(model: &Model, tolerance: f64, floor: f64) -> Goal {
    let tolerance = tolerance.max(finest_tolerance(model));
    // A piece costs the cube of its units times the components, so large systems take fewer units and more pieces.
    let most = if model.orders.len() > 16 { 7.0 } else { 12.0 };
    let pairs = (3.5 - 0.6 * tolerance.log10()).min(most).round();
    Goal { tolerance, floor, pairs: pairs as usize }
}

impl Solver {
    fn new(model: &Model, goal: Goal, marks: &[f64]) -> Self {
        let conditions = model.conditions.iter().flat_map(|condition| &condition.terms).map(|term| term.time.mid);
        let inside = model.breaks.iter().chain(marks).copied().chain(conditions);
        let mut stops: Vec<f64> = inside.filter(|time| (model.start..model.end).contains(time)).collect();
        stops.extend([model.start, model.end]);
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        let Some(initial) = &model.initial else { return Self::Linking(Box::new(Linking::new(model, goal, &stops))) };
        let origin = initial.time.mid.clamp(model.start, model.end);
        let left = stops.iter().copied().filter(|&stop| stop < origin).collect();
        let right = stops.iter().rev().copied().filter(|&stop| stop > origin).collect();
        let state = || initial.state.iter().map(|value| value.mid).collect();
        Self::Marching(Box::new([left, right].map(|stops| March::new(model, goal, origin, state(), stops))))
    }
}
