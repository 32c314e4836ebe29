//! A nonlinear problem without initial values: exactly one solution lies in a tube around the classical one.
//!
//! Lemma 19. Write the error's equation as the linear problem about the classical solution `y`, with what is left over as
//! more sources. Within a tube `|d| ≤ ρ`, those change by at most `L ρ` when `d` changes by `ρ`. If the linear bound for the
//! sources `L ρ` is at most `θ ρ`, and that for `y`'s own is at most `β ρ`, with `β + θ < 1`, then solving the linear problem
//! maps the tube into itself and contracts it.

use pinnbound_enclose::{Ball, BoundVector, Interval, UpperBound, down};

use super::coefficients::Coefficients;
use super::shooting::VerifiedShooting;
use super::stepper::{self, StepBound};
use crate::guess::boundary::sizes;
use crate::model::{ConditionMap, Model, Path};
use crate::ode::error_bounds::ErrorProfile;
use crate::ode::nonlinear_conditions::LinearisedConditions;
use crate::ode::remainder::jacobian_change;
use crate::ode::sources::ErrorSources;
use crate::stop::Stop;
use crate::tiling::Tiling;

/// How the radii are chosen. Any radii are sound, as each tube is checked.
const PROBE: f64 = 1e-9;
const WIDEST: f64 = 0.5;
const AIM: f64 = 0.4;
const MOST_THETA: f64 = 0.7;
const MOST_ATTEMPTS: usize = 12;
const NARROWING: f64 = 64.0;

pub(in crate::ode) struct Neighbourhood {
    linear: LinearProblem,
    /// Each holds the solution, and lies inside the next. A narrower one adds less to a bound.
    tubes: Vec<Tube>,
    /// No other solution has every row of its state within this of the one that is proven, throughout the interval.
    pub radius: f64,
}

struct LinearProblem {
    shootings: Vec<VerifiedShooting>,
    conditions: LinearisedConditions,
}

struct Tube {
    /// `ρ`, which is exact and positive.
    radius: BoundVector,
    /// On each step, the linear bound for the sources `L ρ`.
    feedback: Vec<StepBound>,
    theta: UpperBound,
}

impl Neighbourhood {
    /// From the Jacobian along the classical solution, its own sources, and its limits from the left.
    pub fn new(
        model: &Model,
        jacobian: &Tiling<Coefficients>,
        sources: &ErrorSources,
        state_at: &dyn Fn(f64) -> Vec<Ball>,
    ) -> Result<Self, Stop> {
        let (Some(map), Some(path)) = (&model.condition_map, &model.path) else { return Err(Stop::NoSolution) };
        let conditions = LinearisedConditions::new(model, map, state_at)?;
        let linear =
            LinearProblem { shootings: VerifiedShooting::all(model, jacobian, &conditions.points)?, conditions };
        let own = linear.bound(sources);
        let holds_solution = |tube: &Tube| (tube.ratio(&own) + tube.theta).up().get() < 1.0;
        let wide = Some(linear.widest_tube(model, map, path)?).filter(holds_solution).ok_or(Stop::NoContraction)?;
        let narrow = linear.tube(model, map, wide.radius.iter().map(|radius| radius.get() / NARROWING)).ok();
        let outer = wide.radius.clone();
        let tubes: Vec<Tube> = narrow.filter(holds_solution).into_iter().chain([wide]).collect();
        let error = largest(&tubes[0].close(own));
        let room = outer.iter().zip(error.iter()).map(|(radius, error)| down(radius.get() - error.get()));
        Ok(Self { radius: room.fold(f64::INFINITY, f64::min).max(0.0), linear, tubes })
    }

    /// The solution's rows lie within this of the classical one's.
    pub fn widest_radius(&self) -> &BoundVector {
        &self.tubes[self.tubes.len() - 1].radius
    }

    /// For an approximate solution whose rows lie within `distance` of the classical one's. The bound on the first unknown
    /// is that of `row`.
    pub fn bound_error(
        &self,
        model: &Model,
        sources: &ErrorSources,
        distance: &BoundVector,
        times: &[f64],
        row: usize,
    ) -> ErrorProfile {
        let unbounded = |stop| ErrorProfile::unbounded(model.unknowns(), times, model.start, stop);
        if sources.span != Interval::new(model.start, model.end) {
            return unbounded(None);
        }
        let holds_it =
            |tube: &&Tube| distance.iter().zip(tube.radius.iter()).all(|(distance, radius)| distance <= radius);
        let Some(tube) = self.tubes.iter().find(holds_it) else { return unbounded(Some(Stop::FarFromSolution)) };
        let mut bounds = tube.close(self.linear.bound(sources));
        bounds.iter_mut().for_each(|step| step.rows[0] = step.rows[row]);
        stepper::profile(model, &bounds, times, model.start, None)
    }
}

impl LinearProblem {
    fn bound(&self, sources: &ErrorSources) -> Vec<StepBound> {
        let mut bounds = self.shootings[0].bound_rows(sources);
        for shooting in &self.shootings[1..] {
            for (own, other) in bounds.iter_mut().zip(shooting.bound_rows(sources)) {
                own.rows.iter_mut().zip(other.rows.iter()).for_each(|(own, &other)| *own = own.min(other));
            }
        }
        bounds
    }

    /// Its `θ` may be anything.
    fn tube(&self, model: &Model, map: &ConditionMap, radius: impl Iterator<Item = f64>) -> Result<Tube, Stop> {
        let radius: BoundVector = radius.map(UpperBound::of).collect();
        if !radius.iter().all(|radius| radius.get().is_normal()) {
            return Err(Stop::NoContraction);
        }
        let spans = self.shootings[0].steps().iter().map(|step| &step.span);
        let changes =
            spans.clone().map(|span| jacobian_change(model, Interval::new(span.from, span.to), &span.about, &radius));
        let departure = self.conditions.departure(model, map, &radius)?;
        let feedback = self.bound(&ErrorSources {
            span: Interval::new(model.start, model.end),
            edges: spans.map(|span| span.from).chain([model.end]).collect(),
            residuals: changes.collect::<Result<_, _>>()?,
            jumps: Vec::new(),
            mismatch: departure.iter().map(|size| Ball::around_zero(size.get())).collect(),
        });
        let mut tube = Tube { radius, feedback, theta: UpperBound::NONE };
        tube.theta = tube.ratio(&tube.feedback);
        Ok(tube)
    }

    /// A very narrow tube shows how wide each row must be beside the others, and `θ` grows about as the radius does.
    fn widest_tube(&self, model: &Model, map: &ConditionMap, path: &Path) -> Result<Tube, Stop> {
        let sizes = sizes(model, path, &[]);
        let probe = self.tube(model, map, sizes.iter().map(|size| PROBE * size))?;
        let shares: Vec<f64> =
            largest(&probe.feedback).iter().zip(&sizes).map(|(own, size)| own.get() / size).collect();
        let of_values = model.offsets.iter().map(|&row| shares[row]).fold(f64::MIN_POSITIVE, f64::max);
        let shape: Vec<f64> =
            sizes.iter().zip(&shares).map(|(size, share)| size * (share / of_values).clamp(1.0, 1e6)).collect();
        let mut factor = (AIM * PROBE * PROBE / of_values).min(WIDEST);
        for _ in 0..MOST_ATTEMPTS {
            match self.tube(model, map, shape.iter().map(|size| factor * size)) {
                Ok(tube) if tube.theta.get() < MOST_THETA => return Ok(tube),
                Ok(tube) => factor *= (AIM / tube.theta.get()).max(1.0 / 16.0),
                Err(_) => factor /= 8.0,
            }
        }
        Some(probe).filter(|probe| probe.theta.get() < MOST_THETA).ok_or(Stop::NoContraction)
    }
}

impl Tube {
    /// At least the largest of these bounds, each over its row's radius.
    fn ratio(&self, bounds: &[StepBound]) -> UpperBound {
        UpperBound::largest(
            largest(bounds).iter().zip(self.radius.iter()).map(|(own, radius)| own.over(radius.get()).up()),
        )
    }

    /// From `|e| ≤ b + ω feedback`, where `ω` is the largest `|e| / ρ`, follows `ω ≤ β / (1 - θ)`.
    fn close(&self, mut b: Vec<StepBound>) -> Vec<StepBound> {
        let omega = self.ratio(&b).over_one_minus(self.theta);
        for (own, feedback) in b.iter_mut().zip(&self.feedback) {
            own.rows.iter_mut().zip(feedback.rows.iter()).for_each(|(own, &more)| *own = (*own + omega * more).up());
        }
        b
    }
}

/// Of each row, over all steps.
fn largest(bounds: &[StepBound]) -> BoundVector {
    let mut rows = bounds[0].rows.clone();
    bounds.iter().for_each(|step| rows.raise(&step.rows));
    rows
}
