//! The bound for conditions at several points: multiple shooting in Lohner's bases, with a verified solve.
//!
//! The steps' ends are the nodes, and `w_k` holds the error's coordinates at node `k`. By Lemma 10,
//! `w_(k+1) = R_k w_k + η_k` with `|η_k| ≤ |R_k| f_k + σ_k ‖f_k‖ + σ_k ‖w_k‖`, or by Lemma 22 with the
//! like. The conditions read `Σ C_p w_(k_p) = m`.
//!
//! The modes `V_k` solve the recursion without `η`, in floats. At row `i`'s anchor, that row is the identity's.
//! With `c` the values of `w` at the anchors, `y = w - V c` is zero there and is bounded by Lemma 12. Lemma 13 then
//! finds `c` from the conditions, and Lemma 14 deals with the part of the bound that depends on `w` itself.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Interval, UpperBound};

use super::coefficients::Coefficients;
use super::link::Link;
use super::lohner::LohnerSteps;
use super::scales::ScaledBasis;
use super::stepper::{self, StepBound};
use crate::basis::LohnerBasis;
use crate::guess::bases::{self, MAX_SKEW};
use crate::guess::shooting::{Node, ShootingSystem};
use crate::guess::spectrum::scrambled;
use crate::model::Model;
use crate::ode::error_bounds::ErrorProfile;
use crate::ode::nonlinear_conditions::ConditionPoint;
use crate::ode::sources::ErrorSources;
use crate::recursion::AnchoredRecursion;
use crate::stop::Stop;
use crate::tiling::Tiling;

/// The largest `θ` that is accepted. Any below 1 would be sound.
const MOST_THETA: f64 = 0.9;

/// Rounds of the power iteration that looks for weights.
const MOST_ITERATIONS: usize = 8;

/// Keeps every weight positive, which soundness needs.
const LEAST_WEIGHT: f64 = 1e-200;

/// Past this many operations for one set of steps, no other set is tried.
const COSTLY: usize = 3_000_000;

pub(in crate::ode) struct VerifiedShooting {
    system: LinearSystem,
    contraction: Contraction,
}

/// The recursion and the conditions, with the part that is solved for enclosed.
struct LinearSystem {
    steps: Arc<LohnerSteps>,
    anchors: Vec<usize>,
    conditions: Vec<NodeCondition>,
    /// For each node, at least `|V_k H⁻¹|`.
    influence: Vec<BoundMatrix>,
    /// About `H⁻¹`. It only steers guesses.
    inverse: DMatrix<f64>,
}

/// `C_p` and its node `k_p`.
struct NodeCondition {
    node: usize,
    matrix: BallMatrix,
}

/// Weights `s > 0`, one for each node, with `‖(T s)_k‖ ≤ θ s_k` and `θ < 1`.
struct Contraction {
    weights: Vec<f64>,
    /// For each node, at least `(T s)_k / (1 - θ)`.
    feedback: Vec<BoundVector>,
}

impl VerifiedShooting {
    /// One or more with the same steps, each of which gives a valid bound. They differ only in their guesses. The
    /// coefficients' cells must end at the points.
    ///
    /// The identity as the first basis keeps what structure the problem has, but its modes may be in an order that
    /// rounding overturns halfway. From a basis with no pattern they sort themselves at once. Bases that are kept
    /// orthonormal at every step suit a high order. The tightest of these is kept.
    /// Central anchors give the lowest peak, and anchors toward an end the lowest bound near that end.
    pub fn all(model: &Model, tiling: &Tiling<Coefficients>, points: &[ConditionPoint]) -> Result<Vec<Self>, Stop> {
        let size = model.states;
        let cells: Vec<&Coefficients> = tiling.items.iter().collect();
        let from = |first_basis: LohnerBasis, max_skew: f64| {
            let steps = LohnerSteps::for_shooting(model, &cells, first_basis, max_skew);
            match tiling.stop.or(steps.stop) {
                Some(stop) => Err(stop),
                None => Self::new(points, steps.links.len() / 2, Arc::new(steps)).ok_or(Stop::NoContraction),
            }
        };
        let first = match from(LohnerBasis::orthonormal(scrambled(size, 1)), MAX_SKEW) {
            Ok(first) if first.steps().len().saturating_mul((size + 8).pow(3)) > COSTLY => return Ok(vec![first]),
            Err(stop) if stop != Stop::NoContraction => return Err(stop),
            first => first,
        };
        // Split steps need the modes in order, which they may never come to from the identity.
        let is_split = first.as_ref().is_ok_and(|first| first.system.steps.has_split_steps());
        let skews = [MAX_SKEW, 0.0].into_iter().filter(|_| !is_split);
        let others = skews.map(|max_skew| from(LohnerBasis::identity(size), max_skew));
        let ranked = [first].into_iter().chain(others).flatten().map(|own| (own.unit_response(model), own));
        let (_, best) = ranked.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(Stop::NoContraction)?;
        let toward_ends = [0, best.steps().len()].map(|end| Self::new(points, end, Arc::clone(&best.system.steps)));
        Ok([best].into_iter().chain(toward_ends.into_iter().flatten()).collect())
    }

    /// With anchors as near the `preferred` node as their modes allow. Success shows that the problem has exactly one
    /// solution (Lemma 14).
    fn new(points: &[ConditionPoint], preferred: usize, steps: Arc<LohnerSteps>) -> Option<Self> {
        let anchor =
            |row: usize| bases::anchor(steps.links.iter().map(|step| step.transition()[(row, row)]), preferred);
        let anchors: Vec<usize> = (0..steps.bases[0].scales.len()).map(anchor).collect();
        let modes = modes(&recursion(&steps, &anchors));
        let system = LinearSystem::new(steps, anchors, points, &modes)?;
        let contraction = Contraction::find(&system, &modes.iter().map(BallMatrix::bounds).collect::<Vec<_>>())?;
        Some(Self { system, contraction })
    }

    pub fn bound_error(&self, model: &Model, sources: &ErrorSources, times: &[f64]) -> ErrorProfile {
        // The residual anywhere affects the error everywhere.
        if sources.span != Interval::new(model.start, model.end) {
            return ErrorProfile::unbounded(model.unknowns(), times, model.start, None);
        }
        stepper::profile(model, &self.bound_rows(sources), times, model.start, None)
    }

    /// On each row, at one time. The sources must cover the whole interval.
    pub fn bound_rows_at(&self, t: f64, sources: &ErrorSources) -> Option<BoundVector> {
        self.bound_rows(sources).into_iter().find(|step| step.stretch.contains(t)).map(|step| step.rows)
    }

    /// On each step. The sources must cover the whole interval.
    pub(super) fn bound_rows(&self, sources: &ErrorSources) -> Vec<StepBound> {
        let nothing = BoundVector::zeros(sources.mismatch.len());
        let forcing = |step: &Link| step.forcing(&sources.on_step(step.span.from, step.span.to));
        let f: Vec<BoundVector> = self.steps().iter().map(forcing).collect();
        let eta: Vec<BoundVector> =
            self.steps().iter().zip(&f).map(|(step, f)| step.departure(f, &nothing, &nothing)).collect();
        let b = self.system.bound_coordinates(&eta, &BoundVector::of(&sources.mismatch));
        let w = self.contraction.close(&b);
        let on_step = |(k, step): (usize, &Link)| StepBound {
            stretch: Interval::new(step.span.from, step.span.to),
            rows: step.highest(&f[k], &w[k], &w[k + 1]),
        };
        self.steps().iter().enumerate().map(on_step).collect()
    }

    /// The same system in floats, from which the classical solution is guessed. It has no use for split steps or
    /// changing scales.
    pub fn in_floats(&self) -> Option<ShootingSystem<'_>> {
        let LinearSystem { steps, anchors, conditions, inverse, .. } = &self.system;
        let first = Node { time: steps.links[0].span.from, basis: &steps.bases[0].basis, growth: 0.0 };
        let later = steps.links.iter().zip(&steps.bases[1..]);
        let later = later.map(|(step, own)| Node { time: step.span.to, basis: &own.basis, growth: step.growth });
        steps.is_plain().then(|| ShootingSystem {
            nodes: [first].into_iter().chain(later).collect(),
            scales: DVector::from_column_slice(&steps.bases[0].scales),
            recursion: recursion(steps, anchors),
            conditions: conditions.iter().map(|condition| (condition.node, &condition.matrix.mid)).collect(),
            inverse,
        })
    }

    /// Each step's start, and about the fastest mode's time there.
    pub fn time_scales(&self) -> Vec<[f64; 2]> {
        self.steps().iter().map(|step| [step.span.from, (step.span.to - step.span.from) / step.growth]).collect()
    }

    pub(super) fn steps(&self) -> &[Link] {
        &self.system.steps.links
    }

    /// The largest bound for a residual of size one, to compare guesses by.
    fn unit_response(&self, model: &Model) -> f64 {
        let sources = ErrorSources {
            span: Interval::new(model.start, model.end),
            edges: vec![model.start, model.end],
            residuals: vec![model.in_last_rows(std::iter::repeat(UpperBound::ONE))],
            jumps: Vec::new(),
            mismatch: vec![Ball::ZERO; model.states],
        };
        self.bound_error(model, &sources, &sources.edges).between[0].per_unknown.norm().get()
    }
}

fn recursion<'a>(steps: &'a LohnerSteps, anchors: &'a [usize]) -> AnchoredRecursion<'a> {
    AnchoredRecursion { transitions: steps.links.iter().map(|step| step.transition()).collect(), anchors }
}

/// `V_k` for each node. These floats are the definition of `V`, so they are exact.
fn modes(recursion: &AnchoredRecursion) -> Vec<BallMatrix> {
    let size = recursion.anchors.len();
    let unforced = vec![DVector::zeros(size); recursion.transitions.len()];
    let mode = |j: usize| recursion.solve(&(0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>(), &unforced);
    let columns: Vec<_> = (0..size).map(mode).collect();
    (0..=unforced.len())
        .map(|node| BallMatrix::exact(DMatrix::from_fn(size, size, |i, j| columns[j][node][i])))
        .collect()
}

impl LinearSystem {
    /// Encloses `H = Σ C_p V_(k_p)` and its inverse. `None` if some member of that enclosure may have none.
    fn new(
        steps: Arc<LohnerSteps>,
        anchors: Vec<usize>,
        points: &[ConditionPoint],
        modes: &[BallMatrix],
    ) -> Option<Self> {
        let conditions: Vec<NodeCondition> =
            points.iter().map(|point| NodeCondition::new(&steps, point)).collect::<Option<_>>()?;
        let terms = conditions.iter().map(|condition| condition.matrix.times(&modes[condition.node]));
        let inverse = terms.reduce(|sum, term| sum.plus(&term))?.inverse()?;
        let influence = modes.iter().map(|mode| mode.times(&inverse).bounds()).collect();
        Some(Self { steps, anchors, conditions, influence, inverse: inverse.mid })
    }

    /// Lemma 13. If `y` obeys the recursion with `|ζ_k| ≤ forcing[k]`, and `|m| ≤ mismatch`, then `H c = m - Σ C_p y_(k_p)`
    /// gives `|w_k| ≤ |V_k H⁻¹| (|m| + Σ |C_p| |y_(k_p)|) + |y_k|`. This is `Φ(forcing, mismatch)`.
    fn bound_coordinates(&self, forcing: &[BoundVector], mismatch: &BoundVector) -> Vec<BoundVector> {
        let y = recursion(&self.steps, &self.anchors).bound(forcing);
        let mut right_side = mismatch.clone();
        for NodeCondition { node, matrix } in &self.conditions {
            right_side = right_side.plus(&matrix.bounds().apply(&y[*node]));
        }
        self.influence.iter().zip(&y).map(|(influence, y)| influence.apply(&right_side).plus(y)).collect()
    }

    /// `T s` of Lemma 14: the bound on `|w|` that the part of `ζ` proportional to `w` gives, if `‖w_k‖ ≤ s_k`.
    ///
    /// That part is the one of `η`, and `(R_k V_k - V_(k+1)) c`. The floats `V` miss their recursion by at most
    /// `(n + 3) u (|R_k| |V_k| + |V_(k+1)|)` and underflow, and `|c_i|` is at most the weight at anchor `i`.
    fn feedback(&self, mode_sizes: &[BoundMatrix], weights: &[f64]) -> Vec<BoundVector> {
        let size = self.anchors.len();
        let c: BoundVector = self.anchors.iter().map(|&node| UpperBound::of(weights[node])).collect();
        let underflow = (UpperBound::UNDERFLOW * UpperBound::sum(c.iter().copied())).up();
        let v_c: Vec<BoundVector> = mode_sizes.iter().map(|mode| mode.apply(&c)).collect();
        let forcing = |(k, step): (usize, &Link)| {
            let terms = BoundMatrix::of(step.transition()).apply(&v_c[k]).plus(&v_c[k + 1]);
            let [start, end] = [k, k + 1].map(|node| BoundVector::filled(size, UpperBound::of(weights[node])));
            let from_eta = step.departure(&BoundVector::zeros(size), &start, &end);
            let total = |(&term, &from_eta)| (UpperBound::roundings(size + 3) * term + underflow + from_eta).up();
            terms.iter().zip(from_eta.iter()).map(total).collect()
        };
        let forcing: Vec<BoundVector> = self.steps.links.iter().enumerate().map(forcing).collect();
        self.bound_coordinates(&forcing, &BoundVector::zeros(size))
    }
}

impl NodeCondition {
    /// The error at a node is `D Q w`, so `C_p` is the point's matrix times `D Q`. The coefficients' cells end at the
    /// conditions' times, so each of those is a node.
    fn new(steps: &LohnerSteps, point: &ConditionPoint) -> Option<Self> {
        let size = steps.bases[0].scales.len();
        let node = steps.links.partition_point(|step| step.span.from < point.time);
        let time = steps.links.get(node).map_or(steps.links.last()?.span.to, |step| step.span.from);
        let ScaledBasis { scales, basis } = &steps.bases[node];
        let scaled = BallMatrix::from_fn(size, size, |i, j| Ball::exact(basis.columns[(i, j)]) * scales[i]);
        (time == point.time).then(|| Self { node, matrix: point.matrix.times(&scaled) })
    }
}

impl Contraction {
    /// Looks for the weights by power iteration. How they are found does not matter: `θ` is checked.
    fn find(system: &LinearSystem, mode_sizes: &[BoundMatrix]) -> Option<Self> {
        let size = system.anchors.len();
        let uniform = vec![BoundVector::filled(size, UpperBound::ONE); system.steps.links.len()];
        let mut image = system.bound_coordinates(&uniform, &BoundVector::zeros(size));
        for _ in 0..MOST_ITERATIONS {
            let largest = UpperBound::largest(image.iter().map(BoundVector::norm)).finite()?;
            let weights: Vec<f64> = image.iter().map(|node| node.norm().get() / largest + LEAST_WEIGHT).collect();
            image = system.feedback(mode_sizes, &weights);
            let theta = weighted_norm(&image, &weights);
            if theta.get() < MOST_THETA {
                let summed = |node: &BoundVector| node.iter().map(|entry| entry.over_one_minus(theta)).collect();
                return Some(Self { feedback: image.iter().map(summed).collect(), weights });
            }
        }
        None
    }

    /// Lemma 14. From `|w| ≤ b + T ‖w‖` follows `|w| ≤ b + β T s / (1 - θ)`, where `β = max ‖b_k‖ / s_k`.
    fn close(&self, b: &[BoundVector]) -> Vec<BoundVector> {
        let beta = weighted_norm(b, &self.weights);
        let at_node = |(b, feedback): (&BoundVector, &BoundVector)| {
            b.iter().zip(feedback.iter()).map(|(&b, &feedback)| (b + beta * feedback).up()).collect()
        };
        b.iter().zip(&self.feedback).map(at_node).collect()
    }
}

/// At least `max ‖x_k‖ / s_k`.
fn weighted_norm(x: &[BoundVector], weights: &[f64]) -> UpperBound {
    UpperBound::largest(x.iter().zip(weights).map(|(x, &weight)| x.norm().over(weight).up()))
}
