//! Refining: covers the interval with small networks whose output layers come from least squares, round after round,
//! until the proof reaches the digits asked for. Only the proof decides that; the fits' own errors merely steer.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use pinnbound_prover::model::Model;
use pinnbound_shared::frame::Outcome;
use pinnbound_solvers::Traits;
use pinnbound_solvers::piecewise::{FitEvent, Goal, Limit, Pieces, PiecewiseFit, finest_tolerance};

use crate::advice::Advice;
use crate::diagnosis::{after_refining, is_unresolved};
use crate::snapshot::Snapshot;

/// The floor on sizes in each round. Later rounds follow small values, in case these matter later on.
const FLOORS: [f64; 4] = [1e-3, 1e-9, 1e-30, 1e-100];

/// The interval's length over the shortest time of decay.
const VERY_STIFF: f64 = 1e7;

/// The most rounds at the full tolerance.
const MOST_ROUNDS: usize = 6;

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
    fit: PiecewiseFit,
    /// The best of the full rounds, held back until it is known whether it is the last.
    best: Option<(Snapshot, Option<Limit>)>,
    shown: Option<Standing>,
}

/// What a round that fell short says of the next.
struct Signs {
    has_improved: bool,
    has_new_peaks: bool,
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
    /// Rounds that stand above `shown` are shown on the way. Without it, only the last is.
    pub fn new(model: &Arc<Model>, digits: Digits, shown: Option<Standing>) -> Self {
        let previews = digits.aim.clamp(1, 13).div_ceil(2) - 1;
        let round = if shown.is_some() { 1 } else { previews + 1 };
        let goal = first_goal(model, if round > previews { digits.aim } else { 1 });
        Self {
            fit: PiecewiseFit::new(model, goal, &[]),
            model: Arc::clone(model),
            digits,
            previews,
            round,
            goal,
            marks: Vec::new(),
            best: None,
            shown,
        }
    }

    /// How far this round has come, from 0 to 1.
    pub fn share(&self) -> f64 {
        self.fit.share()
    }

    pub fn round(&self) -> u32 {
        self.round
    }

    /// A round's pieces are to be proven, and passed to [`Self::judge`].
    pub fn step(&mut self) -> FitEvent {
        self.fit.step()
    }

    pub fn judge(&mut self, pieces: &Pieces, snapshot: Snapshot) -> Judgement {
        let limit = pieces.limit();
        if self.round <= self.previews {
            // A preview that hit a limit has nothing more to show than the full round will.
            self.round = if limit.is_some() { self.previews } else { self.round } + 1;
            let digits = if self.round > self.previews { self.digits.aim } else { 2 * self.round - 1 };
            self.start(first_goal(&self.model, digits));
            return Judgement::Continue(self.show_if_better(snapshot));
        }
        if snapshot.digits().is_some_and(|proven| proven >= f64::from(self.digits.enough)) {
            return Judgement::Reached(snapshot);
        }

        let standing = Standing::of(&snapshot);
        let before = self.best.as_ref().map(|(best, _)| Standing::of(best));
        let peaks = pieces.hidden_peaks(&self.model, &snapshot.assessment().residual_by_piece());
        let signs = Signs {
            has_improved: before.is_none_or(|before| standing.is_well_above(before)),
            has_new_peaks: !peaks.is_empty(),
        };
        self.marks.extend(peaks);
        let next = self.next_goal(&snapshot, signs).filter(|_| limit.is_none());

        let mut superseded = None;
        if before.is_none_or(|before| standing > before) {
            superseded = self.best.replace((snapshot, limit));
        }
        if let Some((best, limit)) = self.best.take_if(|_| next.is_none()) {
            let advice = after_refining(&best, self.digits.enough, limit);
            return Judgement::Short(best, advice);
        }
        self.round += 1;
        self.start(next.unwrap_or(self.goal));
        Judgement::Continue(superseded.and_then(|(snapshot, _)| self.show_if_better(snapshot)))
    }

    /// What to try after a round that fell short, unless nothing is likely to help.
    fn next_goal(&self, snapshot: &Snapshot, Signs { has_improved, has_new_peaks }: Signs) -> Option<Goal> {
        let (rounds, verdict) = ((self.round - self.previews) as usize, snapshot.verdict());
        let unprovable = matches!(verdict.outcome, Outcome::Sampled | Outcome::NotProven { .. });
        if unprovable || snapshot.has_zero_solution() || rounds >= MOST_ROUNDS {
            return None;
        } else if has_new_peaks && rounds == 1 {
            return Some(self.goal);
        }
        let proven = snapshot.digits().unwrap_or(f64::NEG_INFINITY);
        let lacking = f64::from(self.digits.aim) - proven;
        let can_tighten = self.goal.tolerance > finest_tolerance(&self.model);
        // Many digits short, the cause is rather a small value that matters later than the tolerance.
        let can_deepen = rounds < FLOORS.len() && lacking > 3.0 && proven < 8.0;
        let promising = if is_unresolved(snapshot) {
            rounds == 1 && can_tighten
        } else {
            has_improved || can_tighten || can_deepen
        };
        let floor = FLOORS[rounds.min(FLOORS.len() - 1)];
        (has_new_peaks || promising)
            .then(|| Goal::new(&self.model, self.goal.tolerance / 10f64.powf(lacking + 1.0), floor))
    }

    fn start(&mut self, goal: Goal) {
        self.goal = goal;
        self.fit = PiecewiseFit::new(&self.model, goal, &self.marks);
    }

    fn show_if_better(&mut self, snapshot: Snapshot) -> Option<Snapshot> {
        let standing = Standing::of(&snapshot);
        self.shown.is_some_and(|shown| standing > shown).then(|| {
            self.shown = Some(standing);
            snapshot
        })
    }
}

fn first_goal(model: &Model, digits: u32) -> Goal {
    // In stiff kinetics, a species that is all but used up still sets the pace.
    let is_kinetics = model.linear.is_none() && Traits::first_stiffness(model) > VERY_STIFF;
    Goal::new(model, 10f64.powf(-f64::from(digits) - 1.0), FLOORS[usize::from(is_kinetics)])
}
