//! The true solution beside a frame, for the page's pictures.

use pinnbound_enclose::Ball;
use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::frame::Curve;
use pinnbound_shared::truth::{Slope, Truth};

use super::Snapshot;

impl Snapshot {
    /// The true solution at the frame's points, and the network's signed error.
    pub fn truth(&self) -> Truth {
        let (frame, prepared) = (&self.frame, &self.subject().prepared);
        let components = 0..self.model().shown();
        let mut truth = Truth::default();
        if frame.error.is_none() {
            let values: Vec<Option<Vec<Ball>>> = frame.t.iter().map(|&t| prepared.solution_at(t)).collect();
            let curve =
                |k: usize| values.iter().map(|values| values.as_ref().map_or(f64::NAN, |all| all[k].mid)).collect();
            truth.solution = components.clone().map(curve).collect();
        }
        let networks = frame.solution.iter().flat_map(|trace| [Some(&trace.re), trace.im.as_ref()]).flatten();
        let error = |(network, k): (&Curve, usize)| {
            let solution = truth.component(frame, k).map_or(&[][..], |solution| solution);
            network.iter().zip(solution).map(|(network, solution)| shortened(network - solution)).collect()
        };
        truth.error = networks.zip(components).map(error).collect();
        truth.remark = self.remark();
        truth.assumed_wiring = self.assumed_wiring();
        truth.size_at_most = prepared.size_at_most();
        truth.slope = matches!(self.model().orders[..], [order] if order > 1).then(|| self.slope());
        truth
    }

    /// The bound on the error of [`Truth::slope`]. The count must have passed [`Self::bound`].
    pub(crate) fn slope_bound(&self, count: usize, spacing: Spacing) -> Option<Curve> {
        self.assessment().slope_bound(count, spacing).map(Curve)
    }

    fn slope(&self) -> Slope {
        let (frame, prepared) = (&self.frame, &self.subject().prepared);
        let mut slope = Slope::default();
        slope.network = self.assessment().slopes().into_iter().map(shortened).collect();
        slope.solution = frame.t.iter().map(|&t| prepared.slope_at(t).map_or(f64::NAN, shortened)).collect();
        slope.bounds =
            frame.bounds.iter().map(|own| self.slope_bound(own.count, own.spacing).unwrap_or_default()).collect();
        slope
    }
}

/// Six digits are more than a picture shows, and take a third of the room in JSON.
fn shortened(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
