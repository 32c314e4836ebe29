//! The pieces that a fit of the whole interval starts from.

use pinnbound_prover::model::Model;

use super::collocation;
use super::features::Span;
use crate::scales::Rates;

/// A free motion is negligible once it has decayed by this power of e.
const DIED_OUT: f64 = 36.0;

/// Where the classical solution is known, a piece starts out no longer than so many of its cells.
const CELLS_PER_PIECE: usize = 4;

/// About `most` at most, each short enough for every free motion that can be alive in it. On longer ones a boundary
/// layer's mismatch would spread evenly over all the pieces, and say nothing of where to split.
pub(super) fn first_spans(model: &Model, stops: &[f64], bandwidth: f64, most: usize) -> Vec<Span> {
    let (mut rates, mut spans) = (Rates::default(), Vec::new());
    let edges: Vec<f64> = model.path.iter().flat_map(|path| path.edges()).filter(|&t| !model.is_in_margin(t)).collect();
    for stretch in stops.windows(2).map(|ends| Span::between(ends[0], ends[1])) {
        let mut waiting = vec![stretch];
        while let Some(span) = waiting.pop() {
            let divisible = spans.len() < most && 2.0 * span.radius() > collocation::shortest(model, span);
            let is_too_long = match model.is_local() {
                true => edges.iter().filter(|&&edge| span.start < edge && edge < span.end).count() > CELLS_PER_PIECE,
                false => has_unresolved_motion(model, &mut rates, stretch, span, bandwidth),
            };
            if divisible && is_too_long {
                waiting.extend(span.halves().into_iter().rev());
            } else {
                spans.push(span);
            }
        }
    }
    spans
}

fn has_unresolved_motion(model: &Model, rates: &mut Rates, stretch: Span, span: Span, bandwidth: f64) -> bool {
    // The regular solution has none of the motion that is so fast at a singular end.
    let is_singular = model.singular_ends.iter().any(|end| end.time == span.start || end.time == span.end);
    let places = if is_singular { &[0.0][..] } else { &[0.0, -0.9, 0.9] };
    places.iter().any(|place| {
        let here = rates.at(model, span.centre() + place * span.radius()).to_vec();
        here.into_iter().filter(|rate| rate.norm() * span.radius() > bandwidth).any(|rate| {
            let way = if rate.re < 0.0 { [span.start, stretch.start] } else { [span.end, stretch.end] };
            is_alive(model, rates, rate.re, way)
        })
    })
}

/// Follows a motion back to where it may have set out: the end of its way, or a turning point before that.
fn is_alive(model: &Model, rates: &mut Rates, rate: f64, [mut time, end]: [f64; 2]) -> bool {
    let (mut step, mut decay) = (DIED_OUT / 4.0 / rate.abs(), 0.0);
    while decay < DIED_OUT {
        let next = if step < (end - time).abs() { time + step.copysign(rate) } else { end };
        let alike = rates.at(model, time.midpoint(next)).iter().map(|own| own.re * rate.signum()).fold(0.0, f64::max);
        if time == end || alike == 0.0 {
            return true;
        }
        decay += alike.min(rate.abs()) * (next - time).abs();
        (time, step) = (next, 2.0 * step);
    }
    false
}
