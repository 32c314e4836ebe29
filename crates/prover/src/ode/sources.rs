//! What drives the error of an approximate solution: its residual, its jumps, and its mismatch in the conditions.

use pinnbound_enclose::{Ball, BoundVector, Interval, UpperBound};

use crate::tiling::stretch_at;

/// The sources over the whole interval.
#[derive(Clone, Debug)]
pub(crate) struct ErrorSources {
    /// Where all this is known. It holds the time of the initial values.
    pub span: Interval,
    /// Increasing, and reaching at least across the span.
    pub edges: Vec<f64>,
    /// Between each two edges, for each row of the state, a bound on the residual of the first-order form.
    /// In a complex problem, the rows of both parts hold a bound on the modulus.
    pub residuals: Vec<BoundVector>,
    /// In increasing order.
    pub jumps: Vec<Jump>,
    /// By how much each condition is missed.
    pub mismatch: Vec<Ball>,
}

/// The state's limit from the right, less that from the left.
#[derive(Clone, Debug)]
pub(crate) struct Jump {
    pub time: f64,
    pub size: Vec<Ball>,
}

/// The sources over one step, for each row of the state.
#[derive(Clone, Debug)]
pub(super) struct StepSources {
    length: UpperBound,
    pub residual_max: BoundVector,
    /// Of the residual's size.
    pub residual_integral: BoundVector,
    /// The sum of the jumps' sizes.
    pub jumps: BoundVector,
}

impl ErrorSources {
    /// The jumps on a closed stretch.
    pub(super) fn jumps_within(&self, stretch: Interval) -> impl Iterator<Item = &Jump> {
        let later = &self.jumps[self.jumps.partition_point(|jump| jump.time < stretch.lo)..];
        later.iter().take_while(move |jump| jump.time <= stretch.hi)
    }

    /// A jump at either end counts, so that a step's bound covers both sides of it.
    pub(super) fn on_step(&self, from: f64, to: f64) -> StepSources {
        let step = Interval::spanning(from, to);
        let nothing = BoundVector::zeros(self.mismatch.len());
        let mut sources = StepSources {
            length: UpperBound::difference(step.hi, step.lo),
            residual_max: nothing.clone(),
            residual_integral: nothing.clone(),
            jumps: nothing,
        };
        let first = stretch_at(&self.edges, step.lo);
        let stretches = self.edges[first..].windows(2).take_while(|ends| ends[0] < step.hi);
        for (ends, residual) in stretches.zip(&self.residuals[first..]) {
            let overlap = UpperBound::difference(ends[1].min(step.hi), ends[0].max(step.lo));
            add_integral(&mut sources.residual_integral, overlap, residual);
            sources.residual_max.raise(residual);
        }
        for jump in self.jumps_within(step) {
            sources.jumps = sources.jumps.plus(&BoundVector::of(&jump.size));
        }
        sources
    }
}

impl StepSources {
    /// With this much more residual throughout.
    pub fn with_more_residual(&self, more: &BoundVector) -> Self {
        let mut raised = Self { residual_max: self.residual_max.plus(more), ..self.clone() };
        add_integral(&mut raised.residual_integral, self.length, more);
        raised
    }
}

fn add_integral(integrals: &mut BoundVector, length: UpperBound, heights: &BoundVector) {
    for (integral, &height) in integrals.iter_mut().zip(heights.iter()) {
        *integral = (*integral + length * height).up();
    }
}

pub(crate) fn difference(a: &[Ball], b: &[Ball]) -> Vec<Ball> {
    a.iter().zip(b).map(|(&a, &b)| a - b).collect()
}
