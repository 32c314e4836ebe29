//! What the prover finds out about a problem once, whatever the network.

use std::sync::OnceLock;

use pinnbound_shared::refusal::{Kind, Refusal};

use super::envelope::Patch;
use super::march::Stop;
use super::pins::Pins;
use super::propagate::{Bases, Basis, Coefficients, Complex, Frames, Linking, LinkingFailure, Load, Response, Varying};
use super::reference::Reference;
use crate::model::Model;

#[derive(Default)]
pub(crate) struct Groundwork {
    setting: OnceLock<Result<Setting, LinkingFailure>>,
    reference: OnceLock<Reference>,
}

/// The conditions, and the way the error is bounded from them.
pub(super) struct Setting {
    pub pins: Pins,
    pub method: Method,
}

pub(super) enum Method {
    /// Constant coefficients. Frames are built only if the bases leave the reference solution's error large.
    Constant(Box<Bases>),
    Varying(Varying),
    Moving(Frames),
    Linked(Vec<Linking>),
    /// The frames follow the reference solution.
    Nonlinear,
}

impl Groundwork {
    pub fn check_uniqueness(&self, model: &Model) -> Result<(), Refusal> {
        if model.initial.is_some() || !matches!(self.settle(model), Err(LinkingFailure::NotUnique)) {
            return Ok(());
        }
        let message = "This problem does not have exactly one solution, or is too close to such a problem to tell at working \
                       precision. Without its forcing, the equation has a solution other than zero that the conditions do not \
                       see (as at a resonance), so there is either no solution or infinitely many. Change a condition, a \
                       coefficient or the interval.";
        let span = model.problem.conditions.last().map(|condition| condition.span()).unwrap_or_default();
        Err(Refusal::new(Kind::NotUnique, message).at(span))
    }

    fn settle(&self, model: &Model) -> &Result<Setting, LinkingFailure> {
        self.setting.get_or_init(|| Setting::new(model))
    }

    pub(super) fn setting(&self, model: &Model) -> Result<&Setting, Stop> {
        self.settle(model)
            .as_ref()
            .map_err(|failure| if let LinkingFailure::Stopped(stop) = failure { *stop } else { Stop::Tube })
    }

    pub(super) fn reference(&self, model: &Model) -> Result<&Reference, Stop> {
        let setting = self.setting(model)?;
        Ok(self.reference.get_or_init(|| Reference::new(model, setting)))
    }

    /// How often the solution turns: a measure of how many points a drawing needs.
    pub fn turns(&self, model: &Model) -> usize {
        self.reference(model).map_or(0, Reference::turns)
    }

    /// For constant coefficients and initial values: the approximate roots, and cond(M) of a system's tightest basis.
    pub fn spectrum(&self, model: &Model) -> Option<(&[Complex], Option<f64>)> {
        let Method::Constant(bases) = &self.setting(model).ok()?.method else { return None };
        Some((&bases.roots, bases.others.first().filter(|_| bases.chain.is_none()).map(|basis| basis.condition_number)))
    }
}

impl Setting {
    fn new(model: &Model) -> Result<Self, LinkingFailure> {
        let pins = Pins::new(model).map_err(LinkingFailure::Stopped)?;
        let origin = pins.origin(model);
        let bases = model
            .constants
            .as_ref()
            .filter(|_| model.initial.is_some())
            .map(|constants| Basis::all(model, constants, origin));
        let method = match (&pins, bases) {
            (Pins::Spread { points, .. }, _) => Method::Linked(Linking::all(model, points)?),
            (_, Some(bases)) if bases.chain.is_some() || !bases.others.is_empty() => Method::Constant(Box::new(bases)),
            _ if model.linear.is_none() => Method::Nonlinear,
            _ if model.is_single_first_order() => {
                Method::Varying(Varying::new(model, &Coefficients::cover(model, origin, &[]), origin))
            }
            _ => Method::Moving(moving_frames(model, origin)),
        };
        Ok(Self { pins, method })
    }

    /// The subinterval bound, which on the paper's families is the paper's. `patches` enclose the residual behind the load.
    pub fn respond(
        &self,
        model: &Model,
        load: &Load,
        patches: Option<&[Patch]>,
        times: &[f64],
        fill_between: bool,
    ) -> Response {
        let unbounded = |stop| Response::unbounded(model.problem.unknowns.len(), times, self.pins.origin(model), stop);
        match &self.method {
            Method::Constant(bases) => {
                let papers = bases.chain.as_ref().map(|chain| chain.respond(model, load, None, times, fill_between));
                if let Some(response) = papers.clone().filter(|response| response.is_finite(times)) {
                    return response;
                }
                let others = bases.others.iter().map(|basis| basis.respond(model, load, patches, times, fill_between));
                others.chain(papers).reduce(Response::tighter).unwrap_or_else(|| unbounded(None))
            }
            Method::Varying(varying) => varying.respond(load, times, fill_between),
            Method::Moving(frames) => frames.respond(model, load, times, None).0,
            Method::Linked(linkings) => linkings
                .iter()
                .map(|linking| linking.respond(model, load, times))
                .reduce(Response::tighter)
                .unwrap_or_else(|| unbounded(None)),
            Method::Nonlinear => match model.groundwork.reference(model) {
                Ok(Reference { linearisation: Some((frames, slack)), .. }) => {
                    frames.respond(model, load, times, Some(slack)).0
                }
                Ok(reference) => unbounded(reference.stop),
                Err(stop) => unbounded(Some(stop)),
            },
        }
    }

    /// The tightest bound there is between the load's own edges, with more work spent while it is above `enough`.
    pub fn respond_tightly(&self, model: &Model, load: &Load, enough: f64) -> Response {
        let times = &load.edges;
        let Method::Constant(bases) = &self.method else { return self.respond(model, load, None, times, true) };
        let origin = self.pins.origin(model);
        let mut response = Response::unbounded(model.problem.unknowns.len(), times, origin, None);
        let is_below = |response: &Response, limit: f64| {
            response.between.iter().all(|row| row[..row.len() - 1].iter().all(|delta| *delta <= limit))
        };
        for basis in bases.others.iter().chain(&bases.chain) {
            response = response.tighter(basis.respond(model, load, None, times, true));
            if is_below(&response, enough) {
                return response;
            }
        }
        if is_below(&response, 30.0 * enough) {
            response
        } else {
            response.tighter(moving_frames(model, origin).respond(model, load, times, None).0)
        }
    }
}

fn moving_frames(model: &Model, origin: f64) -> Frames {
    Frames::new(model, &Coefficients::cover(model, origin, &[]), origin)
}
