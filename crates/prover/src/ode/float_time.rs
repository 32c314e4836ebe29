//! A condition's exact time may not be a float. The solution moves a little on the way to the nearest one.
//!
//! At a singular end, it moves in the same way between the true solution's state and the model's (Lemma 24).

use pinnbound_enclose::{Ball, BoundVector, Interval, UpperBound};

use super::remainder::linearisation_error;
use super::sliver::Sliver;
use crate::model::{Model, SingularEnd};
use crate::stop::Stop;

/// The float that stands in for a condition's exact time.
pub(super) struct FloatTime<'a> {
    pub time: f64,
    /// Holds both.
    pub stretch: Interval,
    pub width: UpperBound,
    /// Present if the time is one.
    pub singular_end: Option<&'a SingularEnd>,
}

impl<'a> FloatTime<'a> {
    /// Holds, throughout the stretch, every solution that passes through `given` somewhere in it.
    ///
    /// Lemma 2 (Picard). If `x + [-w, w] f(box)` lies inside the box, and `f` is Lipschitz there, the solution stays
    /// in it for a time `w`.
    pub fn within_reach(&self, model: &Model, given: &[Ball]) -> Result<Vec<Ball>, Stop> {
        let Self { stretch, width, .. } = *self;
        if let Some(end) = self.singular_end {
            return Ok(Sliver::around(model, end, given)?.0);
        } else if width == UpperBound::ZERO {
            return Ok(given.to_vec());
        }
        let mut moves = BoundVector::zeros(model.states);
        for _ in 0..model.states + 8 {
            let room: BoundVector = moves.iter().map(|&distance| (UpperBound::of(2.0) * distance).up()).collect();
            let state: Vec<Ball> = given.iter().zip(room.iter()).map(|(x, &by)| x.widened_by(by)).collect();
            let inputs: Vec<Interval> = [stretch].into_iter().chain(state.iter().map(|&value| value.into())).collect();
            let velocity = model.velocity(&inputs[1..], &model.rhs.ranges(&inputs)?);
            moves = velocity.iter().map(|speed| (width * speed.bound()).up()).collect();
            if moves.iter().zip(room.iter()).all(|(distance, room)| distance < room) {
                // This fails unless the equation is Lipschitz on the box.
                linearisation_error(model, stretch, given, &room)?;
                return Ok(state);
            }
        }
        Err(Stop::ConditionTime)
    }

    pub fn near(model: &'a Model, exact: Ball) -> Self {
        let time = exact.mid.clamp(model.start, model.end);
        let stretch = Interval::from(exact).hull(Interval::point(time));
        let width = (Interval::point(stretch.hi) - Interval::point(stretch.lo)).bound();
        Self { time, stretch, width, singular_end: model.singular_ends.iter().find(|end| end.time == time) }
    }
}
