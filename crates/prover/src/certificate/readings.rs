//! The candidate at many times. Where they lie close together, one Taylor model serves a group of them.
//!
//! A Taylor model encloses its function on the whole closed cell, so each value is enclosed either way. The model is
//! used only where its truncation is below its rounding, which keeps the values as accurate as single ones.

use pinnbound_enclose::{Cell, Jet, TaylorModel};

use super::evidence::{Evidence, Reading};
use crate::ode::Local;

const ORDER: usize = 14;

/// Less work than this, in operations of a tape, is done one time after another.
const LITTLE_WORK: usize = 100_000;
/// A smaller group is read sooner one by one.
const LEAST_GROUP: usize = 5;
const MOST_GROUP: usize = 64;
const LEAST_FACTOR: f64 = 0.5;

/// The times increase.
pub(super) fn readings(evidence: &Evidence, times: &[f64]) -> Vec<Reading> {
    let one_by_one = |group: &[f64]| group.iter().map(|&t| evidence.read_networks(t)).collect::<Vec<_>>();
    if times.len().saturating_mul(evidence.approximation.cost()) < LITTLE_WORK {
        return one_by_one(times);
    }
    let mut readings = Vec::with_capacity(times.len());
    // `pause` is how many are read singly once the smallest group fails. It doubles, so that failures cost little.
    let (mut group, mut pause) = (2 * LEAST_GROUP, LEAST_GROUP);
    while readings.len() < times.len() {
        let next = |count: usize| &times[readings.len()..times.len().min(readings.len() + count)];
        let tried = next(group);
        let (found, factor) = together(evidence, tried).unwrap_or((None, LEAST_FACTOR));
        if let Some(found) = found {
            readings.extend(found);
            pause = LEAST_GROUP;
        } else if group == LEAST_GROUP {
            readings.extend(one_by_one(next(pause)));
            pause = (2 * pause).min(times.len());
        }
        group = ((tried.len() as f64 * factor) as usize).clamp(LEAST_GROUP, MOST_GROUP);
    }
    readings
}

/// The readings if the models are accurate, and the factor for the next group's size, which is otherwise below 1.
fn together(evidence: &Evidence, times: &[f64]) -> Option<(Option<Vec<Reading>>, f64)> {
    let (model, approximation) = (evidence.model(), &evidence.approximation);
    let (first, last) = (*times.first()?, *times.last()?);
    if first >= last || approximation.piece_at(first) != approximation.piece_at(last) {
        return None;
    }
    let cell = Cell::between(first, last);
    let Local { state, residual } = approximation.on(model, cell, ORDER).ok()?;
    let values: Vec<&Jet> = model.offsets[..model.shown()].iter().map(|&offset| &state[offset]).collect();
    let jets = || values.iter().copied().chain(&residual);
    if !jets().all(Jet::is_smooth) {
        return None;
    }
    let excess = jets().map(|jet| jet.truncation() / jet.rounding()).fold(0.0, f64::max);
    let factor = (0.9 * excess.powf(-1.0 / ORDER as f64)).clamp(LEAST_FACTOR, 2.0);
    if !jets().all(|jet| jet.truncation() <= jet.rounding()) {
        return Some((None, factor.min(0.9)));
    }
    let models: Vec<TaylorModel> = jets().map(Jet::taylor_model).collect();
    let (values, residual) = models.split_at(values.len());
    let at = |functions: &[TaylorModel], t: f64| functions.iter().map(|own| own.at(cell.position(t))).collect();
    Some((Some(times.iter().map(|&t| evidence.reading(t, at(values, t), at(residual, t))).collect()), factor))
}
