//! Covers the interval with small networks whose output layers come from least squares, each within a tolerance.

mod collocation;
mod cover;
mod features;
mod first_spans;
mod global_fit;
mod joints;
mod march;
mod sizes;

use std::sync::Arc;

use pinnbound_prover::ResidualPeak;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;

use self::cover::Cover;
pub use self::cover::{Limit, finest_tolerance};
use self::features::Fitted;
pub use self::features::Goal;
use self::global_fit::GlobalFit;
use self::march::March;

/// One fit of the whole interval, as a sequence of short pieces of work.
pub struct PiecewiseFit {
    model: Arc<Model>,
    method: Method,
}

enum Method {
    /// To the left and to the right of the initial point.
    Marching(Box<[March; 2]>),
    Global(Box<GlobalFit>),
}

/// What one piece of work brought.
pub enum FitEvent {
    /// Part of the fit, at this cost in multiply-adds.
    Worked(usize),
    /// The whole of it.
    Done(Pieces),
}

/// The result of a fit.
pub struct Pieces(Cover);

impl Goal {
    /// `tolerance` is raised to what rounding allows. No size counts as less than `floor` times the largest.
    pub fn new(model: &Model, tolerance: f64, floor: f64) -> Self {
        let tolerance = tolerance.max(finest_tolerance(model));
        // A piece costs the cube of its units times the components, so large systems take fewer units and more pieces.
        let most = if model.orders.len() > 16 { 7.0 } else { 12.0 };
        let pairs = (3.5 - 0.6 * tolerance.log10()).min(most).round();
        Self { tolerance, floor, pairs: pairs as usize }
    }
}

impl PiecewiseFit {
    /// Joints stand on the `marks`, on the equation's jumps and kinks, and on the conditions' points.
    pub fn new(model: &Arc<Model>, goal: Goal, marks: &[f64]) -> Self {
        let conditions = model.conditions.iter().flat_map(|condition| &condition.terms).map(|term| term.time.mid);
        let inside = model.breaks.iter().chain(marks).copied().chain(conditions);
        let mut stops: Vec<f64> = inside.filter(|time| (model.start..model.end).contains(time)).collect();
        stops.extend([model.start, model.end]);
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        let method = match &model.initial {
            None => Method::Global(Box::new(GlobalFit::new(model, goal, &stops))),
            Some(initial) => {
                let origin = initial.time.mid.clamp(model.start, model.end);
                let left = stops.iter().copied().filter(|&stop| stop < origin).collect();
                let right = stops.iter().rev().copied().filter(|&stop| stop > origin).collect();
                let state = || initial.state.iter().map(|value| value.mid).collect();
                Method::Marching(Box::new([left, right].map(|stops| March::new(model, goal, origin, state(), stops))))
            }
        };
        Self { model: Arc::clone(model), method }
    }

    /// How far it has come, from 0 to 1.
    pub fn share(&self) -> f64 {
        match &self.method {
            Method::Marching(marches) => 1.0 - marches.iter().map(March::remaining).sum::<f64>() / self.model.length(),
            Method::Global(fit) => fit.share(),
        }
    }

    /// Does a little more. It must not be called again once it is done.
    pub fn step(&mut self) -> FitEvent {
        FitEvent::Done(Pieces(match &mut self.method {
            Method::Marching(marches) => {
                if let Some(march) = marches.iter_mut().find(|march| !march.is_done()) {
                    return FitEvent::Worked(march.step(&self.model));
                }
                let [left, right] = marches.each_mut().map(|march| std::mem::take(&mut march.cover));
                let pieces = left.pieces.into_iter().rev().chain(right.pieces).collect();
                Cover { pieces, limit: right.limit.or(left.limit) }
            }
            Method::Global(fit) => match fit.cover.take() {
                Some(cover) => cover,
                None => return FitEvent::Worked(fit.step(&self.model)),
            },
        }))
    }
}

impl Pieces {
    /// The networks, for the prover.
    pub fn candidate(&self) -> Candidate {
        let pieces = &self.0.pieces;
        let joints = pieces[1..].iter().map(|fitted| fitted.span.start).collect();
        Candidate { ansatz: None, joints, pieces: pieces.iter().map(Fitted::piece).collect() }
    }

    /// Why they are poor from some time on, if they are.
    pub fn limit(&self) -> Option<Limit> {
        self.0.limit
    }

    /// A narrow peak can fall between a fit's points, but not past the proof. These are the times of such peaks. With
    /// a joint on one, both neighbours see it.
    pub fn hidden_peaks(&self, model: &Model, proven: &[ResidualPeak]) -> Vec<f64> {
        let is_hidden = |(fitted, peak): &(&Fitted, &ResidualPeak)| {
            let margin = collocation::shortest(model, fitted.span);
            let is_inside = fitted.span.start + margin < peak.time && peak.time < fitted.span.end - margin;
            peak.size > 1e3 * fitted.allowed_residual && is_inside
        };
        self.0.pieces.iter().zip(proven).filter(is_hidden).map(|(_, peak)| peak.time).collect()
    }
}
