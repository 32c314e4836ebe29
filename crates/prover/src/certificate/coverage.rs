//! How far a bound reaches, as the engine is told.

use pinnbound_enclose::Interval;

use crate::model::Model;
use crate::ode::ProvenSpan;
use crate::stop::Stop;

/// How much of the interval a bound holds on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coverage {
    /// All of it.
    Whole,
    /// A stretch that holds the point of the conditions.
    Part {
        /// The stretch, with its ends.
        span: Interval,
        /// Why the proof goes no further.
        stop: Stop,
    },
    /// None of it.
    Nothing(Stop),
}

impl Coverage {
    pub(super) fn of(model: &Model, ProvenSpan { span, stop }: ProvenSpan) -> Self {
        let stop = stop.unwrap_or(Stop::OVERFLOW);
        if span == Interval::new(model.start, model.end) {
            Self::Whole
        } else if span.is_point() {
            Self::Nothing(stop)
        } else {
            Self::Part { span, stop }
        }
    }
}
