//! The conditions restated at float times, with the move from their exact times enclosed in their numbers.

use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, UpperBound};

use super::float_time::FloatTime;
use super::nonlinear_conditions::{self, ConditionPoint};
use super::sliver::Sliver;
use super::sources::difference;
use crate::model::{Initial, Model};
use crate::stop::Stop;
use crate::tiling::sorted;

/// The true solution satisfies these for some choice of numbers from the balls.
pub(super) enum EnclosedConditions {
    Initial {
        time: f64,
        state: Vec<Ball>,
    },
    /// `Σ matrix · state(time) = values`.
    Multipoint {
        points: Vec<ConditionPoint>,
        values: Vec<Ball>,
    },
    /// Those of a nonlinear problem without initial values, which the model holds.
    Nonlinear,
}

/// Over a short time, a linear problem's solution `x` moves by at most `per_state |x| + forced`.
struct Drift {
    per_state: BoundMatrix,
    forced: BoundVector,
}

impl EnclosedConditions {
    pub fn new(model: &Model) -> Result<Self, Stop> {
        match &model.initial {
            Some(initial) => Self::initial(model, initial),
            None if model.is_local() => Ok(Self::Nonlinear),
            None => Self::multipoint(model),
        }
    }

    fn initial(model: &Model, initial: &Initial) -> Result<Self, Stop> {
        let float = FloatTime::near(model, initial.time);
        Ok(Self::Initial { time: float.time, state: float.within_reach(model, &initial.state)? })
    }

    fn multipoint(model: &Model) -> Result<Self, Stop> {
        let size = model.states;
        let terms = model.conditions.iter().flat_map(|condition| &condition.terms);
        let times = sorted(terms.map(|term| FloatTime::near(model, term.time).time));
        let zero = BallMatrix::from_fn(size, size, |_, _| Ball::ZERO);
        let mut points: Vec<_> = times.iter().map(|&time| ConditionPoint { time, matrix: zero.clone() }).collect();
        let mut values: Vec<Ball> = model.conditions.iter().map(|condition| condition.value).collect();
        let mut drifts: Vec<(Ball, Drift)> = Vec::new();
        for (row, condition) in model.conditions.iter().enumerate() {
            for term in &condition.terms {
                let float = FloatTime::near(model, term.time);
                let matrix = &mut points[times.partition_point(|&other| other < float.time)].matrix;
                matrix.set(row, term.state, matrix.get(row, term.state) + term.coefficient);
                if float.width == UpperBound::ZERO && float.singular_end.is_none() {
                    continue;
                }
                let known = drifts.iter().position(|(time, _)| *time == term.time).unwrap_or(drifts.len());
                if known == drifts.len() {
                    drifts.push((term.time, Drift::new(model, &float)?));
                }
                let (_, drift) = &drifts[known];
                let factor = term.coefficient.bound();
                for (column, &share) in drift.per_state.row(term.state).iter().enumerate() {
                    matrix.set(row, column, matrix.get(row, column).widened_by(factor * share));
                }
                values[row] = values[row].widened_by(factor * drift.forced[term.state]);
            }
        }
        Ok(Self::Multipoint { points, values })
    }

    /// The time from which cells are laid out.
    pub fn origin(&self, model: &Model) -> f64 {
        if let Self::Initial { time, .. } = self { *time } else { model.start }
    }

    /// By how much a function misses the conditions. `state_at` gives its limit from the left, where there is one.
    pub fn mismatch(&self, model: &Model, state_at: impl Fn(f64) -> Vec<Ball>) -> Vec<Ball> {
        match self {
            Self::Initial { time, state } => difference(&state_at(*time), state),
            Self::Nonlinear => nonlinear_conditions::mismatch(model, &state_at),
            Self::Multipoint { points, values } => {
                let mut mismatch: Vec<Ball> = values.iter().map(|&value| -value).collect();
                for ConditionPoint { time, matrix } in points {
                    mismatch.iter_mut().zip(matrix.apply(&state_at(*time))).for_each(|(sum, part)| *sum = *sum + part);
                }
                mismatch
            }
        }
    }
}

impl Drift {
    /// Lemma 3. Over a time `w`, the solution of `x' = A x + g` moves by at most `w (I - w|A|)⁻¹ (|A| |x| + |g|)`.
    fn new(model: &Model, float: &FloatTime) -> Result<Self, Stop> {
        if let Some(end) = float.singular_end {
            let sliver = Sliver::new(model, end, &vec![Ball::ZERO; model.states])?;
            return Ok(Self::from_push(sliver.spreading()?, &sliver.shift));
        }
        let outputs = model.linear.as_ref().ok_or(Stop::NotLinear)?.ranges(&[float.stretch])?;
        let (forcing, slopes) = outputs.split_at(model.orders.len());
        let step = model.jacobian(slopes.iter().map(|&slope| slope.into())).bounds().scaled(float.width);
        let per_state = step.geometric_tail().ok_or(Stop::Budget)?;
        let pushed = model.in_last_rows(forcing.iter().map(|value| (float.width * value.bound()).up()));
        Ok(Self::from_push(per_state, &pushed))
    }

    /// `pushed` is the move of a solution that is zero.
    fn from_push(per_state: BoundMatrix, pushed: &BoundVector) -> Self {
        let forced = per_state.plus(&BoundMatrix::identity(pushed.len())).apply(pushed);
        Self { per_state, forced }
    }
}
