//! The conditions restated at float times, with the move from their exact times enclosed in their numbers.

use super::march::{Stop, sorted};
use super::propagate::linearisation_error;
use crate::arithmetic::rounding::up;
use crate::arithmetic::{Ball, BallMatrix, Interval, Magnitudes};
use crate::model::{Initial, Model};

/// The true solution satisfies these for some choice of numbers from the balls.
pub(super) enum Pins {
    Initial {
        time: f64,
        state: Vec<Ball>,
    },
    /// `Σ matrix · state(time) = values`.
    Spread {
        points: Vec<(f64, BallMatrix)>,
        values: Vec<Ball>,
    },
}

impl Pins {
    pub fn new(model: &Model) -> Result<Self, Stop> {
        match &model.initial {
            Some(initial) => Self::initial(model, initial),
            None => Self::spread(model),
        }
    }

    /// Picard's argument: if `x + [-w, w] f(box)` lies inside the box, the solution stays in it for a time `w`.
    fn initial(model: &Model, initial: &Initial) -> Result<Self, Stop> {
        let (time, stretch, width) = nearest(model, initial.time);
        let mut moves = vec![0.0; model.states];
        if width == 0.0 {
            return Ok(Self::Initial { time, state: initial.state.clone() });
        }
        for _ in 0..model.states + 8 {
            let room: Vec<f64> = moves.iter().map(|distance| up(2.0 * distance)).collect();
            let state: Vec<Ball> = initial.state.iter().zip(&room).map(|(value, &by)| value.widened(by)).collect();
            let inputs: Vec<Interval> = [stretch].into_iter().chain(state.iter().map(|&value| value.into())).collect();
            let velocity = model.velocity(&inputs[1..], &model.rates.ranges(&inputs)?);
            moves = velocity.iter().map(|speed| up(width * speed.magnitude())).collect();
            if moves.iter().zip(&room).all(|(distance, room)| distance < room) {
                linearisation_error(model, stretch, &initial.state, &room)?;
                return Ok(Self::Initial { time, state });
            }
        }
        Err(Stop::Tube)
    }

    /// Over a time `w`, the solution of `x' = A x + g` moves by at most `w (I - w|A|)⁻¹ (|A| |x| + |g|)`.
    fn spread(model: &Model) -> Result<Self, Stop> {
        let size = model.states;
        let terms = || {
            model
                .conditions
                .iter()
                .enumerate()
                .flat_map(|(row, condition)| condition.terms.iter().map(move |term| (row, term)))
        };
        let times = sorted(terms().map(|(_, term)| nearest(model, term.time).0));
        let mut rows = vec![vec![Ball::ZERO; size * size]; times.len()];
        let mut values: Vec<Ball> = model.conditions.iter().map(|condition| condition.value).collect();
        let mut drifts: Vec<(Ball, Magnitudes, Vec<f64>)> = Vec::new();
        for (row, term) in terms() {
            let (time, stretch, width) = nearest(model, term.time);
            let entries = &mut rows[times.partition_point(|&other| other < time)][row * size..][..size];
            entries[term.state] = entries[term.state] + term.coefficient;
            if width > 0.0 {
                let known = drifts.iter().position(|drift| drift.0 == term.time).unwrap_or(drifts.len());
                if known == drifts.len() {
                    let (with_state, with_forcing) = drift(model, stretch, width)?;
                    drifts.push((term.time, with_state, with_forcing));
                }
                let ((_, with_state, with_forcing), factor) = (&drifts[known], term.coefficient.magnitude());
                for (entry, share) in entries.iter_mut().zip(with_state.row(term.state)) {
                    *entry = entry.widened(factor * share);
                }
                values[row] = values[row].widened(factor * with_forcing[term.state]);
            }
        }
        let matrices = rows.iter().map(|entries| BallMatrix::from_fn(size, size, |i, j| entries[i * size + j]));
        Ok(Self::Spread { points: times.into_iter().zip(matrices).collect(), values })
    }

    /// The time from which cells are laid out.
    pub fn origin(&self, model: &Model) -> f64 {
        if let Self::Initial { time, .. } = self { *time } else { model.start }
    }

    /// By how much a function misses the conditions. `state_at` gives its limit from the left, where there is one.
    pub fn mismatch(&self, state_at: impl Fn(f64) -> Vec<Ball>) -> Vec<Ball> {
        match self {
            Self::Initial { time, state } => difference(&state_at(*time), state),
            Self::Spread { points, values } => {
                points.iter().fold(values.iter().map(|&value| -value).collect(), |sum, (time, matrix)| {
                    sum.into_iter().zip(matrix.apply(&state_at(*time))).map(|(a, b)| a + b).collect()
                })
            }
        }
    }
}

pub(super) fn difference(a: &[Ball], b: &[Ball]) -> Vec<Ball> {
    a.iter().zip(b).map(|(&a, &b)| a - b).collect()
}

/// The float that stands in for a condition's time, a stretch that holds both, and its width.
fn nearest(model: &Model, time: Ball) -> (f64, Interval, f64) {
    let float = time.mid.clamp(model.start, model.end);
    let stretch = Interval::from(time).hull(Interval::point(float));
    (float, stretch, (Interval::point(stretch.hi) - Interval::point(stretch.lo)).hi)
}

fn drift(model: &Model, stretch: Interval, width: f64) -> Result<(Magnitudes, Vec<f64>), Stop> {
    let outputs = model.linear.as_ref().ok_or(Stop::Tube)?.ranges(&[stretch])?;
    let (forcing, slopes) = outputs.split_at(model.orders.len());
    let step = model.jacobian(slopes.iter().map(|&slope| slope.into())).magnitudes().scaled(width);
    let with_state = step.geometric_tail().ok_or(Stop::Budget)?;
    let forcing: Vec<f64> = forcing.iter().map(|value| up(width * value.magnitude())).collect();
    let forcing = model.velocity(&vec![0.0; model.states], &forcing);
    let with_forcing = with_state.plus(&Magnitudes::identity(model.states)).apply(&forcing);
    Ok((with_state, with_forcing))
}
