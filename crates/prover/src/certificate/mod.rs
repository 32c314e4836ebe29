//! Every number that is called proven. Only this module makes a [`Certificate`].

mod assessment;
mod coverage;
mod drawn;
mod evidence;
mod points;
mod readings;

use std::ops::Deref;
use std::sync::Arc;

pub use self::assessment::{Assessment, Summary, Wanted};
pub use self::coverage::Coverage;
pub use self::drawn::{DrawnBound, DrawnSharpBound, Shares, Staircase};
use self::evidence::Evidence;
pub use self::evidence::{Reading, ResidualPeak, WorkCounts};
pub use self::points::{PointBound, PointReport, PointSharpBound};
use crate::ode::{Approximation, PreparedProblem};

/// An [`Assessment`] whose numbers are proven: its residual was enclosed, not sampled.
pub struct Certificate(Assessment);

impl Certificate {
    /// Encloses the residual, and proves the wanted bounds and the sharp one.
    pub fn new(problem: &Arc<PreparedProblem>, approximation: &Arc<Approximation>, wanted: Wanted) -> Self {
        Self(Assessment::new(Evidence::enclosed(problem, approximation, wanted.norm), wanted))
    }

    /// Where [`Summary::largest_bound`] holds.
    pub fn coverage(&self) -> Coverage {
        self.0.coverage
    }

    /// The digits that are proven over the whole interval, relative to the largest magnitude of any unknown.
    /// A solution that cannot be told from zero has none.
    pub fn digits(&self) -> Option<f64> {
        let Summary { largest_bound, size, .. } = self.summary();
        let bound = largest_bound.filter(|_| self.coverage() == Coverage::Whole)?;
        Some(pinnbound_language::numbers::digits(bound, size.filter(|size| *size > 0.0)?))
    }
}

impl Deref for Certificate {
    type Target = Assessment;

    fn deref(&self) -> &Assessment {
        &self.0
    }
}
