//! The wave equation's bound, from d'Alembert's formula with reflections (Lemma P6).
//!
//! With `n = ⌊ct/L⌋ + 1`, the error at time `t` is at most
//!
//! ```text
//! e₀ + images · (∫|e₁| dx + ∬|r| dx dt) / 2c + n · (what the ends add).
//! ```
//!
//! `e₀` and `e₁` are the mismatches and jumps in the value and its rate. `images` is 1 between two fixed ends, where they
//! cancel, and otherwise `2n`. An end adds its largest mismatch in the value, or `c ∫|mismatch| dt` in the slope.

use pinnbound_enclose::{Interval, UpperBound};

use super::SPACE;
use super::defects::Defects;
use super::model::Model;
use super::table::{Row, Table};

pub(super) fn bound(model: &Model, speed: Interval, defects: &Defects, residual: &Table) -> Table {
    let [length, period] = model.lengths;
    let is_on_value = [0, 1].map(|k| {
        if model.is_periodic { k == 0 } else { model.condition(SPACE, k).is_some_and(|own| own.is_on_value()) }
    });
    let integral = |row: &Row, bounds: &[UpperBound]| {
        let cells = row.cells().zip(bounds).map(|((width, _), bound)| (UpperBound::of(width) * *bound).up());
        (UpperBound::sum(cells) * length.bound()).up()
    };
    let (mut values, mut rates, mut ends) = (UpperBound::ZERO, UpperBound::ZERO, [UpperBound::ZERO; 2]);
    let mut bounds = Vec::new();
    for (index, (row, step)) in residual.rows.iter().zip(&defects.steps).enumerate() {
        let [from, to] = [residual.times[index], residual.times[index + 1]];
        let duration = (Interval::point(to - from) * period).bound();
        values = (values + UpperBound::largest(step.start[0].iter().copied())).up();
        rates = (rates + integral(row, &step.start[1]) + integral(row, &row.bounds) * duration).up();
        for k in 0..2 {
            let of_slope = (ends[k] + (speed.bound() * duration).up() * step.ends[k]).up();
            ends[k] = if is_on_value[k] { ends[k].max(step.ends[k]) } else { of_slope };
        }
        let crossings = (speed * period * Interval::point(to)).divided_by(length).unwrap_or(Interval::WHOLE);
        let passes = (Interval::point(crossings.hi.floor()) + Interval::ONE).bound();
        let images = if is_on_value == [true; 2] { UpperBound::ONE } else { (passes + passes).up() };
        let of_rates = (images * rates).up().over(2.0 * speed.lo);
        bounds.push((values + of_rates + passes * (ends[0] + ends[1]).up()).up());
    }
    residual.map(|[row, _], _| bounds[row])
}
