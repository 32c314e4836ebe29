//! What every method is asked, and what it answers: bounds on the error at a list of times and between them.

use pinnbound_enclose::{BoundVector, Interval, UpperBound};

use crate::stop::Stop;

/// Where bounds are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    /// Increasing.
    pub times: &'a [f64],
    /// Whether the gaps between them are wanted too.
    pub has_gaps: bool,
}

impl<'a> Query<'a> {
    pub fn points(times: &'a [f64]) -> Self {
        Self { times, has_gaps: false }
    }

    pub fn points_and_gaps(times: &'a [f64]) -> Self {
        Self { times, has_gaps: true }
    }
}

/// Bounds on the error at one time, or over one gap.
#[derive(Clone, Debug)]
pub(crate) struct ErrorBounds {
    /// On each unknown's modulus.
    pub per_unknown: BoundVector,
    /// On the 2-norm over the unknowns, where a method has one of its own.
    pub norm: UpperBound,
}

impl ErrorBounds {
    /// The better of the two bounds that this has on one unknown.
    pub fn on(&self, unknown: usize) -> UpperBound {
        self.per_unknown[unknown].min(self.norm)
    }

    /// The smaller of two valid bounds is valid.
    fn tighten(&mut self, other: &Self) {
        self.per_unknown.iter_mut().zip(other.per_unknown.iter()).for_each(|(own, &other)| *own = own.min(other));
        self.norm = self.norm.min(other.norm);
    }
}

/// The answer to a [`Query`].
#[derive(Clone, Debug)]
pub(crate) struct ErrorProfile {
    /// At each time, on both sides of a jump there.
    pub at: Vec<ErrorBounds>,
    /// Strictly between each two times, and for the limits at both ends.
    pub between: Vec<ErrorBounds>,
    /// How far the bounds reach, short of overflow.
    pub span: Interval,
    pub stop: Option<Stop>,
}

impl ErrorProfile {
    pub fn unbounded(unknowns: usize, times: &[f64], origin: f64, stop: Option<Stop>) -> Self {
        let none = ErrorBounds { per_unknown: BoundVector::filled(unknowns, UpperBound::NONE), norm: UpperBound::NONE };
        let at = vec![none.clone(); times.len()];
        Self { at, between: vec![none; times.len() - 1], span: Interval::point(origin), stop }
    }

    /// Of the first so many unknowns alone. The 2-norm over all of them still bounds theirs.
    pub fn of_first(mut self, unknowns: usize) -> Self {
        for bounds in self.at.iter_mut().chain(&mut self.between).filter(|own| own.per_unknown.len() > unknowns) {
            bounds.per_unknown = bounds.per_unknown[..unknowns].iter().copied().collect();
        }
        self
    }

    /// Whether every unknown has a bound at each of the times within the span.
    pub fn is_finite(&self, times: &[f64]) -> bool {
        self.at.iter().zip(times).all(|(bounds, &t)| !self.span.contains(t) || bounds.per_unknown.is_finite())
    }

    /// The better of two answers to one query, place by place.
    pub fn tighter(mut self, other: Self) -> Self {
        let others = other.at.iter().chain(&other.between);
        self.at.iter_mut().chain(&mut self.between).zip(others).for_each(|(own, other)| own.tighten(other));
        Self { span: self.span.hull(other.span), stop: other.stop.and(self.stop), ..self }
    }
}
