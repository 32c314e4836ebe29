//! The solution that came with the problem. It is only ever drawn, and compared with the bounds.

use crate::arithmetic::{Ball, Interval};
use crate::model::Model;
use crate::tape::{Columns, Tape};

pub(super) struct Exact {
    /// For each unknown that has one: its tape, and its values at a list of times in plain floats.
    known: Vec<Option<(Tape, Columns)>>,
    parts: usize,
}

impl Exact {
    pub fn new(model: &Model, times: &[f64]) -> Self {
        let along = |tape: Tape| {
            let mut columns = Columns::default();
            tape.columns(&[times], &mut columns);
            (tape, columns)
        };
        Self { known: model.compile_exact().into_iter().map(|tape| tape.map(along)).collect(), parts: model.parts() }
    }

    /// An unknown's real (0) or imaginary (1) part at each time.
    pub fn part(&self, unknown: usize, part: usize) -> Option<&[f64]> {
        Some(self.known.get(unknown)?.as_ref()?.1.output(part))
    }

    /// To rounding, the error of each component at each time, if every unknown has a known solution.
    pub fn errors(&self, values: &[Vec<Ball>]) -> Option<Vec<Vec<Ball>>> {
        let components =
            (0..values.first()?.len()).map(|component| self.part(component / self.parts, component % self.parts));
        let exact: Vec<&[f64]> = components.collect::<Option<_>>()?;
        let at = |(k, values): (usize, &Vec<Ball>)| {
            values.iter().zip(&exact).map(|(&value, exact)| value - Ball::exact(exact[k])).collect()
        };
        Some(values.iter().enumerate().map(at).collect())
    }

    /// Encloses the error of each component at one time, so that rounding alone never counts as leaving a bound.
    pub fn enclosed_error(&self, t: f64, values: &[Ball]) -> Option<Vec<Ball>> {
        let mut exact = Vec::new();
        for known in &self.known {
            exact.extend(known.as_ref()?.0.ranges(&[Interval::point(t)]).ok()?.into_iter().take(self.parts));
        }
        Some(values.iter().zip(exact).map(|(&value, exact)| value - exact.into()).collect())
    }
}
