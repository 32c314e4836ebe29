//! The candidate at many times. Where they lie close together, one Taylor model serves a group of them.
//!
//! A Taylor model encloses its function on the whole closed cell, so each value is enclosed either way. The model is
//! used only where its truncation is below its rounding, which keeps the values as accurate as single ones.

use pinnbound_enclose::{Cell, Jet, TaylorModel};

use super::evidence::{Evidence, Reading};
use crate::ode::Local;

const ORDER: usize = 10;

/// Up to so many times are read one by one, as their groups would be too wide.
const FEW: usize = 2000;
const GROUP: usize = 50;

/// The times increase.
pub(super) fn readings(evidence: &Evidence, times: &[f64]) -> Vec<Reading> {
    let one_by_one = |group: &[f64]| group.iter().map(|&t| evidence.read_networks(t)).collect();
    if times.len() <= FEW {
        return one_by_one(times);
    }
    times.chunks(GROUP).flat_map(|group| together(evidence, group).unwrap_or_else(|| one_by_one(group))).collect()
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
