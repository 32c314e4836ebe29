//! Every number that is called proven of a network on a rectangle.

use std::sync::Arc;

use pinnbound_enclose::{Interval, UpperBound, down};

use super::classical::PreparedProblem;
use super::cover::{Goal, Measure, Piece};
use super::defects::{Collector, Defects, RESIDUAL, VALUE, along_time, gaps, interior};
use super::guess::{computed_barrier, stationary_weights};
use super::lifted::Lifted;
use super::model::{Kind, Model};
use super::network::Network;
use super::peak::{Leaf, peak};
use super::rectangle::equal_parts;
use super::sharp::Sharp;
use super::surface::{Surface, Tile, times};
use super::table::Table;
use super::weights::Stationary;
use super::{SPACE, TIME, barrier, comparison, poisson, wave};

/// The grid on which the residual's maxima are kept. No count of slabs sees it more finely.
const COLUMNS: usize = 32;
const ROWS: usize = 256;

/// The residual is enclosed to this share of its peak, within a budget of about so many multiply-adds.
const RESIDUAL_SHARE: f64 = 0.004;
/// Patches have many tiles, and are after digits, which a few percent do not change.
const SHARE_FOR_PATCHES: f64 = 0.04;
const BUDGET: u64 = 30_000_000_000;
const MOST_CELLS: usize = 40_000;

/// Why a bound is not proven. Places are in the unit square.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The network or the equation could not be enclosed with its derivatives near this point.
    Rough([f64; 2]),
    /// The network's value could not be enclosed near this time.
    Undefined(f64),
    /// The bound grows without limit from this time on.
    Unbounded(f64),
    /// No classical solution was found within the budget of work.
    Unsolved,
    /// Patches for Poisson's equation jump between their slabs.
    Jumps,
}

/// The bound from the residual and the mismatch alone, for one count of slabs.
pub struct ResidualBound {
    /// At least the error.
    pub upper: Table,
}

/// What is proven of the float `value`, which stands for the network at one point.
#[derive(Clone, Copy, Debug)]
pub struct PointBounds {
    /// The network, rounded.
    pub value: f64,
    /// At least its distance from the network's exact value.
    rounding: UpperBound,
    unit: [Interval; 2],
    /// Limits of its distance from the true solution, by the sharp bound.
    pub sharp: Option<[f64; 2]>,
}

/// The proofs for one network.
pub struct Certificate {
    problem: Arc<PreparedProblem>,
    network: Arc<Network>,
    largest_residual: UpperBound,
    largest_value: UpperBound,
    /// The network's own. With periodic ends, that among the defects is the lifted function's.
    residual: Table,
    /// With what each row must add for a lifted network.
    defects: Result<(Defects, Vec<UpperBound>), Cause>,
    sharp: Result<Sharp, Cause>,
}

impl PointBounds {
    /// At least the distance from the true solution, by a bound on the network's error.
    pub fn upper(&self, bound: &Table) -> f64 {
        (bound.over(self.unit) + self.rounding).up().get()
    }
}

impl Certificate {
    /// Encloses the residual, and proves the sharp bound.
    pub fn new(problem: &Arc<PreparedProblem>, network: &Arc<Network>) -> Self {
        let model = problem.model();
        let pieces = pieces(model, &**network, goal(network, &**network));
        let largest = |index: usize| {
            let leaf = |piece: &Piece<Tile>| Leaf {
                area: piece.area,
                model: piece.models[index].clone(),
                distance: UpperBound::ZERO,
            };
            peak(pieces.iter().map(leaf).collect()).upper
        };
        let rough = pieces
            .iter()
            .filter(|piece| !piece.models[RESIDUAL].is_finite())
            .min_by(|a, b| a.area.measure().total_cmp(&b.area.measure()));
        let [largest_residual, largest_value] = [RESIDUAL, VALUE].map(largest);
        let mut residual = grid(&**network);
        pieces.iter().for_each(|piece| residual.cover(piece.area, &piece.models[RESIDUAL], UpperBound::ZERO));
        let defects = match rough {
            Some(piece) => Err(Cause::Rough([SPACE, TIME].map(|axis| piece.area.centre(axis)))),
            None if model.time_order() == 0 && !network.is_smooth_in_time() => Err(Cause::Jumps),
            None => Ok(defects(model, network, &pieces)),
        };
        let sharp = Sharp::new(problem, network, &pieces, grid(&**network), cells(&**network))
            .ok_or(Cause::Unsolved)
            .and_then(|sharp| {
                let cause = sharp
                    .classical
                    .distance
                    .first_gap()
                    .map(Cause::Unbounded)
                    .or(sharp.upper.first_gap().map(Cause::Undefined));
                cause.map_or(Ok(sharp), Err)
            });
        Self {
            problem: problem.clone(),
            network: network.clone(),
            largest_residual,
            largest_value,
            residual,
            defects,
            sharp,
        }
    }

    /// At least `|r|` everywhere.
    pub fn largest_residual(&self) -> Option<f64> {
        self.largest_residual.finite()
    }

    /// The same on each cell of the finest grid.
    pub fn residual(&self) -> Option<&Table> {
        self.defects.is_ok().then_some(&self.residual)
    }

    /// At least the solution's largest magnitude, given a bound on the network's error.
    pub fn size_at_most(&self, bound: f64) -> Option<f64> {
        (self.largest_value + UpperBound::of(bound)).up().finite()
    }

    /// With the residual's maxima taken over so many equal slabs of time.
    pub fn residual_bound(&self, count: usize) -> Result<ResidualBound, Cause> {
        let model = self.problem.model();
        let (defects, lifts) = self.defects.as_ref().map_err(|cause| *cause)?;
        let residual = defects.residual.by_slabs(count);
        let by_weight = |weight: Vec<f64>| {
            comparison::bound(model, defects, &residual, Stationary::new(model, weight).weigh(model, defects))
        };
        let by_barrier = || {
            let profiles = computed_barrier(model, defects, &residual);
            comparison::bound(model, defects, &residual, |row| barrier::weigh(model, defects, &profiles, row))
        };
        let upper = match model.kind {
            Kind::Wave(speed) => wave::bound(model, speed, defects, &residual),
            Kind::Poisson(coefficients) => poisson::bound(model, coefficients, defects, &residual),
            Kind::Parabolic | Kind::Transport => stationary_weights(model)
                .into_iter()
                .map(by_weight)
                .chain((model.kind == Kind::Parabolic).then(by_barrier))
                .fold(residual.map(|_, _| UpperBound::NONE), |best, own| best.min(&own)),
        };
        let upper = upper.map(|[row, _], bound| (bound + lifts[row]).up());
        upper.first_gap().map_or(Ok(ResidualBound { upper }), |time| Err(Cause::Unbounded(time)))
    }

    /// At least the error on each cell, by the sharp bound.
    pub fn sharp_bound(&self) -> Result<&Table, Cause> {
        self.sharp.as_ref().map(|sharp| &sharp.upper).map_err(|cause| *cause)
    }

    /// Limits of the error's supremum over the rectangle, by the sharp bound.
    pub fn sharp_peak(&self) -> Option<[f64; 2]> {
        self.sharp.as_ref().ok().map(|sharp| [sharp.peak.lower, sharp.peak.upper.get()])
    }

    /// Contains the true solution at a point of the rectangle, which is given axis by axis.
    pub fn solution(&self, point: [f64; 2]) -> Option<Interval> {
        let unit = [SPACE, TIME].map(|axis| self.problem.model().unit(axis, point[axis]));
        Some(self.sharp.as_ref().ok()?.classical.at(unit)).filter(|range| range.is_finite())
    }

    /// At a point of the rectangle, which is given axis by axis.
    pub fn at(&self, point: [f64; 2]) -> PointBounds {
        let model = self.problem.model();
        let exact = self.network.at(model, point);
        let value = exact.mid();
        let distance = |range: Interval| {
            if value.is_finite() { (range - Interval::point(value)).abs() } else { Interval::new(0.0, f64::INFINITY) }
        };
        let sharp = self.solution(point).map(distance).map(|own| [own.lo, own.hi]);
        PointBounds {
            value,
            rounding: distance(exact).bound(),
            unit: [SPACE, TIME].map(|axis| model.unit(axis, point[axis])),
            sharp,
        }
    }

    /// At most the network's own error at a point.
    pub fn least_error(&self, point: [f64; 2]) -> f64 {
        let own = self.at(point);
        own.sharp.map_or(0.0, |[lower, _]| down(lower - own.rounding.get()))
    }

    /// At most the solution's largest magnitude. `bound` is one on the network's error.
    pub fn size(&self, bound: &Table) -> f64 {
        const POINTS: usize = 33;
        let model = self.problem.model();
        let units =
            (0..POINTS * POINTS).map(|k| [k % POINTS, k / POINTS].map(|index| index as f64 / (POINTS - 1) as f64));
        let point = |unit: [f64; 2]| [SPACE, TIME].map(|axis| model.float(axis, unit[axis]));
        if self.sharp.is_ok() {
            return units.filter_map(|unit| self.solution(point(unit))).map(|range| range.abs().lo).fold(0.0, f64::max);
        }
        let by_network = |own: PointBounds| down(own.value.abs() - own.upper(bound));
        units.step_by(4).map(|unit| by_network(self.at(point(unit)))).fold(0.0, f64::max)
    }

    /// About how much memory this holds, apart from what the problem keeps.
    pub fn bytes(&self) -> usize {
        let rows = self.defects.as_ref().map_or(ROWS, |(defects, _)| defects.steps.len());
        rows * (COLUMNS * 80 + 300)
    }
}

fn cells(surface: &dyn Surface) -> usize {
    (BUDGET / surface.cost() as u64).clamp(16, MOST_CELLS as u64) as usize
}

fn goal(network: &Network, surface: &dyn Surface) -> Goal {
    Goal {
        measure: Measure::Remainder,
        relative: if network.patches().is_some() { SHARE_FOR_PATCHES } else { RESIDUAL_SHARE },
        absolute: 0.0,
        cells: cells(surface) / surface.slabs().len(),
    }
}

fn pieces(model: &Model, surface: &dyn Surface, goal: Goal) -> Vec<Piece<Tile>> {
    (0..surface.slabs().len()).flat_map(|slab| interior(model, surface, slab, goal)).collect()
}

/// Zero on equal cells, whose rows also end where slabs do.
fn grid(surface: &dyn Surface) -> Table {
    let mut ends = [equal_parts(ROWS), times(surface.slabs())].concat();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let columns: Arc<[f64]> = equal_parts(COLUMNS).into();
    Table::zero(ends, |_| columns.clone())
}

/// The comparison principle needs a function that is periodic itself, and lifting moves it by half its gap at most.
fn defects(model: &Model, network: &Network, own: &[Piece<Tile>]) -> (Defects, Vec<UpperBound>) {
    let lifted = Lifted(network);
    let is_lifted = model.is_periodic && model.time_order() == 1;
    let surface: &dyn Surface = if is_lifted { &lifted } else { network };
    let inside = goal(network, surface);
    let of_lifted = if is_lifted { pieces(model, surface, inside) } else { Vec::new() };
    let Table { times, rows } = grid(surface);
    let on_edges = Goal { cells: inside.cells / 8, ..inside };
    let mut lifts = vec![UpperBound::ZERO; rows.len()];
    let mut collector = Collector::new(model, surface, times.clone(), |row| rows[row].nodes.clone());
    for pieces in if is_lifted { &of_lifted } else { own }.chunk_by(|a, b| a.tag.slab == b.tag.slab) {
        let slab = pieces[0].tag.slab;
        collector.add(slab, pieces, |_| on_edges);
        if is_lifted {
            for (row, gap) in along_time(&times, &gaps(model, network, slab, 0, on_edges)) {
                lifts[row] = lifts[row].max(gap.over(2.0).up());
            }
        }
    }
    (collector.finish(), lifts)
}
