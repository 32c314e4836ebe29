//! The bound for any problem with initial values: the error is carried from step to step toward each end.

use nalgebra::DMatrix;

use super::chain::Chain;
use super::coefficients::{Coefficients, Leg};
use super::comparison::raise;
use super::frozen::Frozen;
use super::step::{Frame, MAX_SKEW};
use super::tube::{self, Slack};
use super::{Drive, Load, Response};
use crate::arithmetic::Interval;
use crate::arithmetic::rounding::length_up;
use crate::model::Model;
use crate::prover::march::{Cover, Stop, stretch_at};

/// Steps in one direction, each with coordinates of its own.
pub(super) trait Route: Send + Sync {
    fn leg(&self, index: usize) -> Option<&Leg>;

    /// Why there are no more legs, if the cells went on.
    fn stop(&self) -> Option<Stop>;

    /// What the first step takes, from the sizes of the error's rows.
    fn enter(&self, sizes: &[f64]) -> Vec<f64>;

    /// The most that each row of the error reaches on a step, and what the next step takes.
    fn carry(&self, index: usize, b: &[f64], drive: &Drive) -> [Vec<f64>; 2];
}

pub(in crate::prover) struct Frames {
    origin: f64,
    /// Toward later and toward earlier times.
    routes: [Box<dyn Route>; 2],
    stop: Option<Stop>,
}

impl Frames {
    pub fn new(model: &Model, coefficients: &Cover<Coefficients>, origin: f64) -> Self {
        let (before, after) =
            coefficients.items.split_at(coefficients.items.partition_point(|item| item.cell.end <= origin));
        let route = |cells: Vec<&Coefficients>, forward: bool| -> Box<dyn Route> {
            if let Some(reach) = Chain::reach_if_short(model, &cells) {
                let frozen = Frozen::new(model, &cells, forward);
                if frozen.reach() > reach {
                    return Box::new(frozen);
                }
            }
            Box::new(Chain::new(
                model,
                &cells,
                forward,
                Frame::orthonormal(DMatrix::identity(model.states, model.states)),
                MAX_SKEW,
                false,
            ))
        };
        Self {
            origin,
            routes: [route(after.iter().collect(), true), route(before.iter().rev().collect(), false)],
            stop: coefficients.stop,
        }
    }

    /// A nonlinear problem is linearised about the reference solution. `known` is what bounding that solution's own
    /// error left behind, and is absent while that is being done. The second result is this call's own such record.
    pub fn respond(
        &self,
        model: &Model,
        load: &Load,
        times: &[f64],
        known: Option<&[Vec<Slack>; 2]>,
    ) -> (Response, [Vec<Slack>; 2]) {
        let (mut slack, mut stop) = ([Vec::new(), Vec::new()], None);
        let mut bounds: [Vec<(Interval, Vec<f64>)>; 2] = [Vec::new(), Vec::new()];
        for (side, route) in self.routes.iter().enumerate() {
            let mut b = route.enter(&load.mismatch.iter().map(|miss| miss.magnitude()).collect::<Vec<_>>());
            let walked = (0..).try_for_each(|index| {
                let leg = route.leg(index).ok_or(route.stop().or(self.stop))?;
                let to = leg.to.clamp(load.span.lo, load.span.hi);
                if to == leg.from || !load.span.contains(leg.from) {
                    return Err(None);
                }
                let mut drive = load.drive(leg.from, to);
                if model.linear.is_none() {
                    let known = known.map(|known| known[side].get(index).ok_or(Stop::Tube)).transpose()?;
                    let bound = |drive: &Drive| route.carry(index, &b, drive)[0].clone();
                    slack[side].push(tube::contain(model, leg, &mut drive, known, bound)?);
                }
                let [highest, next] = route.carry(index, &b, &drive);
                bounds[side].push((Interval::spanning(leg.from, to), highest));
                b = next;
                Ok(())
            });
            stop = stop.or(walked.err().flatten());
        }
        let [after, before] = bounds;
        let steps: Vec<_> = before.into_iter().rev().chain(after).collect();
        (read_steps(model, &steps, times, self.origin, stop), slack)
    }
}

/// From a bound on each row of the state over each of a run of closed steps, in increasing order.
pub(super) fn read_steps(
    model: &Model,
    steps: &[(Interval, Vec<f64>)],
    times: &[f64],
    origin: f64,
    stop: Option<Stop>,
) -> Response {
    let mut response = Response::unbounded(model.problem.unknowns.len(), times, origin, stop);
    let Some((last, _)) = steps.last() else { return response };
    let edges: Vec<f64> = steps.iter().map(|(range, _)| range.lo).chain([last.hi]).collect();
    response.span = Interval::new(edges[0], last.hi);
    // Every step that touches the stretch counts, so that both sides of a jump at its end are covered.
    let over = |from: f64, to: f64| {
        let mut rows = vec![0.0; model.states];
        let first = stretch_at(&edges, from.next_down());
        steps[first..].iter().take_while(|(range, _)| range.lo <= to).for_each(|(_, bound)| raise(&mut rows, bound));
        let unknown = |offsets: &[usize]| length_up(&offsets.iter().map(|&offset| rows[offset]).collect::<Vec<_>>());
        model.offsets.chunks(model.parts()).map(unknown).chain([f64::INFINITY]).collect()
    };
    let points = response.at.iter_mut().zip(times.iter().map(|&t| [t, t]));
    for (row, [from, to]) in
        points.chain(response.between.iter_mut().zip(times.windows(2).map(|pair| [pair[0], pair[1]])))
    {
        if response.span.contains(from) && response.span.contains(to) {
            *row = over(from, to);
        }
    }
    response
}
