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
        if let Some(found) = together(evidence, next(group)) {
            readings.extend(found);
            (group, pause) = ((group + group / 4).min(MOST_GROUP), LEAST_GROUP);
        } else if group > LEAST_GROUP {
            group = (group * 2 / 3).max(LEAST_GROUP);
        } else {
            readings.extend(one_by_one(next(pause)));
            pause = (2 * pause).min(times.len());
        }
    }
    readings
}

fn together(evidence: &Evidence, times: &[f64]) -> Option<Vec<Reading>> {
    let (model, approximation) = (evidence.model(), &evidence.approximation);
    let (first, last) = (*times.first()?, *times.last()?);
    if first >= last || approximation.piece_at(first) != approximation.piece_at(last) {
        return None;
    }
    let cell = Cell::between(first, last);
    let Local { state, residual } = approximation.on(model, cell, ORDER).ok()?;
    let values =
        model.offsets[..model.shown()].iter().map(|&offset| accurate(&state[offset])).collect::<Option<Vec<_>>>()?;
    let residual = residual.iter().map(accurate).collect::<Option<Vec<_>>>()?;
    let at = |functions: &[TaylorModel], t: f64| functions.iter().map(|own| own.at(cell.position(t))).collect();
    Some(times.iter().map(|&t| evidence.reading(t, at(&values, t), at(&residual, t))).collect())
}

fn accurate(jet: &Jet) -> Option<TaylorModel> {
    (jet.is_smooth() && jet.truncation() <= jet.rounding()).then(|| jet.taylor_model())
}
