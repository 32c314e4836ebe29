//! One link `w₊ = R w + η` between the error's coordinates at the ends of a step, whichever way the step was made.

use std::sync::Arc;

use nalgebra::DMatrix;
use pinnbound_enclose::{BoundMatrix, BoundVector, UpperBound};

use super::coefficients::StepSpan;
use super::split_step::SplitStep;
use super::step::StepEnclosure;
use crate::ode::sources::StepSources;

pub(super) struct Link {
    pub span: StepSpan,
    /// The diagonal of `D`.
    pub scales: Arc<[f64]>,
    pub enclosure: Enclosure,
    /// About the step's length over the fastest mode's time. It only steers guesses.
    pub growth: f64,
}

pub(super) enum Enclosure {
    /// Lemmas 9 and 10.
    Short(StepEnclosure),
    /// Lemmas 21 and 22.
    Split(Box<SplitStep>),
}

impl Link {
    /// `R`.
    pub fn transition(&self) -> &DMatrix<f64> {
        match &self.enclosure {
            Enclosure::Short(step) => &step.transition,
            Enclosure::Split(step) => &step.transition,
        }
    }

    /// `f`: what the sources add to the coordinates in the step's frame.
    pub fn forcing(&self, sources: &StepSources) -> BoundVector {
        match &self.enclosure {
            Enclosure::Short(step) => step.forcing(&self.scaled(&sources.residual_integral.plus(&sources.jumps))),
            Enclosure::Split(step) => {
                let StepSpan { from, to, .. } = self.span;
                let half = UpperBound::difference(from.max(to), from.min(to)).over(2.0).up();
                let maximum: BoundVector = sources.residual_max.iter().map(|&size| (size * half).up()).collect();
                let [integral, maximum, jumps] =
                    [&sources.residual_integral, &maximum, &sources.jumps].map(|own| self.scaled(own));
                step.forcing(&integral, &maximum, &jumps)
            }
        }
    }

    /// At least `|η|`, for `|w| ≤ start` and `|w₊| ≤ end`. It is at most the sum of its values for each argument alone.
    pub fn departure(&self, f: &BoundVector, start: &BoundVector, end: &BoundVector) -> BoundVector {
        match &self.enclosure {
            Enclosure::Short(step) => step.carried(f).plus_each((step.transition_error * start.norm()).up()),
            Enclosure::Split(step) => step.departure(f, start, end),
        }
    }

    /// At least `|w₊|`, for a step from initial values.
    pub fn carried(&self, f: &BoundVector, start: &BoundVector) -> BoundVector {
        match &self.enclosure {
            Enclosure::Short(step) => step.carried(&start.plus(f)),
            Enclosure::Split(step) => {
                let departure = step.departure(f, start, &BoundVector::zeros(start.len()));
                BoundMatrix::of(&step.transition).apply(start).plus(&departure)
            }
        }
    }

    /// The most that each row of the error reaches on the step.
    pub fn highest(&self, f: &BoundVector, start: &BoundVector, end: &BoundVector) -> BoundVector {
        let scaled = match &self.enclosure {
            Enclosure::Short(step) => step.highest(&start.plus(f)),
            Enclosure::Split(step) => step.highest(f, start, end),
        };
        scaled.iter().zip(self.scales.iter()).map(|(&size, &scale)| (size * UpperBound::of(scale)).up()).collect()
    }

    /// `D⁻¹ sizes`.
    pub fn scaled(&self, sizes: &BoundVector) -> BoundVector {
        sizes.iter().zip(self.scales.iter()).map(|(size, &scale)| size.over(scale).up()).collect()
    }
}
