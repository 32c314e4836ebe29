//! The solution that came with the problem. It is only ever drawn, and compared with the bounds.

use pinnbound_enclose::{Ball, Interval};
use pinnbound_prover::model::Model;
use pinnbound_prover::tape::{Columns, Tape};

use crate::subject::Subject;

pub(super) struct Exact<'a> {
    tapes: &'a [Option<Tape>],
    /// For each unknown that has one, its values at a list of times in plain floats.
    values: Vec<Option<Columns>>,
    parts: usize,
    model: &'a Model,
}

impl<'a> Exact<'a> {
    pub fn new(subject: &'a Subject, times: &[f64]) -> Self {
        // At an impulse, the solution has its value from after the jump, whatever the typed one says there.
        let after = |&t: &f64| if subject.model().is_at_impulse(t) { t.next_up() } else { t };
        let times: Vec<f64> = times.iter().map(after).collect();
        let along = |tape: &Tape| {
            let mut columns = Columns::default();
            tape.columns(&[&times], &mut columns);
            columns
        };
        let values = subject.exact.iter().map(|tape| tape.as_ref().map(along)).collect();
        Self { tapes: &subject.exact, values, parts: subject.model().parts(), model: subject.model() }
    }

    /// An unknown's real (0) or imaginary (1) part at each time.
    pub fn part(&self, unknown: usize, part: usize) -> Option<&[f64]> {
        Some(self.values.get(unknown)?.as_ref()?.output(part))
    }

    /// To rounding, the error of each component at time `k`, if every unknown has a known solution.
    pub fn error(&self, k: usize, values: &[Ball]) -> Option<Vec<Ball>> {
        let error = |(component, &value): (usize, &Ball)| {
            Some(value - Ball::exact(self.part(component / self.parts, component % self.parts)?[k]))
        };
        values.iter().enumerate().map(error).collect()
    }

    /// Encloses the error of each component at one time, so that rounding alone never counts as leaving a bound.
    pub fn enclosed_error(&self, t: f64, values: &[Ball]) -> Option<Vec<Ball>> {
        (!self.model.is_at_impulse(t)).then_some(())?;
        let mut exact = Vec::new();
        for tape in self.tapes {
            exact.extend(tape.as_ref()?.ranges(&[Interval::point(t)]).ok()?.into_iter().take(self.parts));
        }
        Some(values.iter().zip(exact).map(|(&value, exact)| value - exact.into()).collect())
    }
}
