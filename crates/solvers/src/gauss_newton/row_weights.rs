//! How much each residual and condition counts in the loss: about as much as the error that it would leave.
//!
//! A residual `r` over a stretch of length `h` holds each frequency `ω ≤ 1/h` with a strength of about `r ω h`. The
//! linearised equation divides that by the size of its terms at `ω`, and the frequency that it passes best sets the
//! weight. Errors are measured in each unknown's own unit.

use super::amplification::amplification;
use super::residuals::{Residuals, Term, input_scale};
use crate::scales;

/// The frequency that an equation passes best at one point, and the weight that follows from it.
struct Passband {
    frequency: f64,
    weight: f64,
}

/// For `values` at `times`, where `residuals` was last evaluated. A row that is undefined gets no weight.
pub(super) fn row_weights(residuals: &Residuals, times: &[f64], values: &[f64]) -> Vec<f64> {
    let model = &*residuals.model;
    let points = times.len();
    // The whole amplification would starve the later points, and trains worse than its root.
    let emphasis: Vec<f64> = amplification(residuals, times).into_iter().map(f64::sqrt).collect();

    let mut passbands = Vec::new();
    let mut weights = Vec::with_capacity(values.len());
    for (row, sizes) in term_sizes(residuals, points).chunks_exact(residuals.shape.terms).enumerate() {
        let point = row % points;
        let stretch = (times[(point + 1).min(points - 1)] - times[point.saturating_sub(1)]) / 2.0;
        let passband = Passband::find(sizes, stretch, input_scale(model));
        weights.push(passband.weight * emphasis[point]);
        passbands.push(passband);
    }

    let size = |term: &Term| {
        let (component, derivative) = scales::owner(model, term.state);
        let point = times.partition_point(|&time| time < residuals.anchors[term.anchor]).min(points - 1);
        let frequency = passbands[component * points + point].frequency;
        term.coefficient.abs() * residuals.units[component] * frequency.powi(derivative as i32) / emphasis[point]
    };
    weights.extend(residuals.conditions.iter().map(|condition| condition.terms.iter().map(size).sum::<f64>().recip()));

    for (weight, value) in weights.iter_mut().zip(values) {
        if !(*weight * value).is_finite() {
            *weight = 0.0;
        }
    }
    weights
}

/// Each value times its weight, which is zero for a row of no weight even where that row is undefined.
pub(super) fn weighted(values: &[f64], weights: &[f64]) -> Vec<f64> {
    values.iter().zip(weights).map(|(value, &weight)| if weight == 0.0 { 0.0 } else { value * weight }).collect()
}

/// The size of each linearised equation's terms of each order, as `[component][point][order]`.
fn term_sizes(residuals: &Residuals, points: usize) -> Vec<f64> {
    let model = &*residuals.model;
    let terms = residuals.shape.terms;
    let mut sizes = vec![0.0; model.orders.len() * points * terms];
    for (component, &order) in model.orders.iter().enumerate() {
        (0..points).for_each(|point| sizes[(component * points + point) * terms + order] = residuals.units[component]);
    }
    for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
        let (source, derivative) = scales::owner(model, state);
        for point in 0..points {
            let size = residuals.slope(coupling, point).abs() * residuals.units[source];
            sizes[(component * points + point) * terms + derivative] += size;
        }
    }
    sizes
}

impl Passband {
    /// Doubles the frequency from `slowest` for as long as more gets through. The square root suits a sum of squares,
    /// which then does not change as a stretch is divided.
    fn find(term_sizes: &[f64], stretch: f64, slowest: f64) -> Self {
        let at = |frequency: f64| {
            let size = term_sizes.iter().rev().fold(0.0, |sum, size| sum * frequency + size);
            Self { frequency, weight: (frequency * stretch).sqrt() / size }
        };
        let mut best = at(slowest);
        loop {
            let next = at(2.0 * best.frequency);
            let is_better = next.weight > best.weight && next.frequency * stretch <= 1.0;
            if !is_better {
                return best;
            }
            best = next;
        }
    }
}
