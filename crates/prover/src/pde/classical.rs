//! Classical solutions with proven distances from the true one. A problem keeps those that it has made, for every network.

use std::sync::{Arc, OnceLock};

use pinnbound_enclose::{Interval, UpperBound};
use pinnbound_language::problem::Problem;
use pinnbound_language::refusal::Refusal;

use super::cover::{Goal, Measure};
use super::defects::{Collector, Defects, interior};
use super::guess::{self, Layers, computed_weight, march, simplest_weight, solve_poisson};
use super::model::{Kind, Model};
use super::spline::Spline;
use super::surface::{Surface, times};
use super::table::Table;
use super::weights::{self, Stationary};
use super::{SPACE, TIME, comparison, poisson, wave};

/// The solver's tolerances, relative to the solution's size.
pub(super) const TOLERANCES: [f64; 12] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13];

/// A distance of this many tolerances is not worth a computed weight.
const ORDINARY_GROWTH: f64 = 3e3;

/// A problem, and what has been proven of it so far.
pub struct PreparedProblem {
    model: Model,
    solutions: [OnceLock<Option<Arc<Classical>>>; TOLERANCES.len()],
}

pub(super) struct Classical {
    pub spline: Spline,
    /// At least its distance from the true solution, on each of its tiles.
    pub distance: Table,
    /// That distance once any jumps in the data have been smoothed out.
    pub settled: f64,
    /// Whether there are such jumps.
    pub has_layers: bool,
}

impl PreparedProblem {
    /// Refuses a problem that is not well posed, or for which there is no proof.
    pub fn new(problem: Problem) -> Result<Self, Refusal> {
        Ok(Self { model: Model::new(problem)?, solutions: <_>::default() })
    }

    /// The compiled problem.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// For one of the [`TOLERANCES`]. `None` if the solver gave up.
    pub(super) fn classical(&self, level: usize) -> Option<Arc<Classical>> {
        if let Some(known) = self.solutions[level].get() {
            return known.clone();
        }
        // The work passes checkpoints, and so is done outside the lock.
        let made = Classical::new(&self.model, TOLERANCES[level] * guess::size(&self.model)).map(Arc::new);
        self.solutions[level].get_or_init(|| made).clone()
    }
}

impl Classical {
    fn new(model: &Model, tolerance: f64) -> Option<Self> {
        let layers = Layers::new(model, tolerance);
        let marched = if model.time_order() > 0 { Some(march(model, &layers, tolerance)?) } else { None };
        let spline =
            marched.as_ref().map_or_else(|| solve_poisson(model, 10.0 * tolerance), |own| own.spline(model))?;
        let defects = defects(model, &spline, tolerance);
        let mut distance = match model.kind {
            Kind::Wave(speed) => wave::bound(model, speed, &defects, &defects.residual),
            Kind::Poisson(coefficients) if spline.is_smooth_in_time() => {
                poisson::bound(model, coefficients, &defects, &defects.residual)
            }
            // Without periodic ends by construction, the spline would have to be lifted.
            _ if model.time_order() == 0 || model.is_periodic && !spline.is_periodic() => return None,
            _ => comparison::bound(
                model,
                &defects,
                &defects.residual,
                Stationary::new(model, simplest_weight(model)).weigh(model, &defects),
            ),
        };
        let settled = |distance: &Table| {
            distance
                .over([Interval::new(0.0, 1.0), Interval::new(if layers.is_empty() { 0.0 } else { 0.25 }, 1.0)])
                .get()
        };
        if let Some(marched) =
            marched.filter(|_| model.kind == Kind::Parabolic && settled(&distance) > ORDINARY_GROWTH * tolerance)
            && let Some(weight) = computed_weight(model, &marched, &layers, 50.0 * tolerance).spline(model)
            && weight.slabs() == spline.slabs()
            && weight.is_periodic() >= model.is_periodic
        {
            let weigh = |slab: usize| weights::computed(model, &defects, &spline, &weight, slab);
            distance = distance.min(&comparison::bound(model, &defects, &defects.residual, weigh));
        }
        Some(Self { settled: settled(&distance), has_layers: !layers.is_empty(), spline, distance })
    }

    /// Contains the true solution at these points of the unit square.
    pub fn at(&self, point: [Interval; 2]) -> Interval {
        let by_tile = |tile: super::surface::Tile| {
            let distance: UpperBound = self.distance.rows[tile.slab].bounds[tile.element];
            Interval::from(self.spline.at(tile, point).widened_by(distance))
        };
        self.spline.touching(point).into_iter().map(by_tile).reduce(Interval::hull).unwrap_or(Interval::WHOLE)
    }
}

/// On the spline's own tiles. They need only be shown to be about as small as the solver made them.
fn defects(model: &Model, spline: &Spline, tolerance: f64) -> Defects {
    const CELLS_FOR_A_TILE: usize = 60;
    let slabs = spline.slabs();
    let mut collector = Collector::new(model, spline, times(slabs), |slab| slabs[slab].nodes.as_slice().into());
    for (index, slab) in slabs.iter().enumerate() {
        let duration = (slab.time[1] - slab.time[0]) * model.lengths[TIME].mid();
        let response = guess::response_time(model, slab.time);
        let goal = |unit: f64| Goal {
            measure: Measure::Magnitude,
            relative: 3.0,
            absolute: 3.0 * tolerance / unit,
            cells: CELLS_FOR_A_TILE * slab.nodes.len(),
        };
        let inside = match model.kind {
            Kind::Poisson(coefficients) => Goal {
                relative: 0.0,
                ..goal(
                    0.02 * (slab.time[1] - slab.time[0]).sqrt() * model.lengths[SPACE].mid().powi(2)
                        / coefficients[SPACE].mid(),
                )
            },
            Kind::Wave(_) => goal(duration * response),
            Kind::Parabolic | Kind::Transport => goal(duration),
        };
        let on_edge = |slope: Option<usize>| {
            goal(slope.map_or(1.0, |axis| if axis == TIME { response } else { model.lengths[SPACE].mid() }))
        };
        collector.add(index, &interior(model, spline, index, inside), on_edge);
    }
    collector.finish()
}
