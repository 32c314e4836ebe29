//! Closes the gap that a function leaves between periodic ends (Lemma P5).

use pinnbound_enclose::{Bivariate, Interval};

use super::model::Model;
use super::rectangle::Rectangle;
use super::surface::{Slab, Surface, Tile};
use super::{SPACE, TIME, derivative};

/// `u - (ξ - 1/2) J(t)`, where `ξ` runs from 0 to 1 and `J` is `u` at the upper end minus `u` at the lower.
pub(super) struct Lifted<'a>(pub &'a dyn Surface);

impl Lifted<'_> {
    fn ends(&self, tile: Tile, area: Rectangle) -> [(Tile, Rectangle); 2] {
        [0, 1].map(|side| (self.0.at_end(tile.slab, side), area.with(SPACE, [side as f64; 2])))
    }
}

fn ramp(area: Rectangle) -> Bivariate {
    let [from, to] = area.0[SPACE].map(|unit| Interval::point(unit - 0.5));
    Bivariate::variable(SPACE, from, to)
}

impl Surface for Lifted<'_> {
    fn slabs(&self) -> &[Slab] {
        self.0.slabs()
    }

    fn value(&self, model: &Model, tile: Tile, area: Rectangle) -> Bivariate {
        let [lower, upper] = self.ends(tile, area).map(|(tile, edge)| self.0.value(model, tile, edge));
        self.0.value(model, tile, area).minus(&ramp(area).times(&upper.minus(&lower)))
    }

    fn derivatives(&self, model: &Model, tile: Tile, area: Rectangle) -> [Bivariate; 5] {
        let [lower, upper] = self.ends(tile, area).map(|(tile, edge)| self.0.derivatives(model, tile, edge));
        let gap = |order: usize| upper[derivative(TIME, order)].minus(&lower[derivative(TIME, order)]);
        let mut own = self.0.derivatives(model, tile, area);
        for order in 0..=2 {
            own[derivative(TIME, order)] = own[derivative(TIME, order)].minus(&ramp(area).times(&gap(order)));
        }
        own[derivative(SPACE, 1)] =
            own[derivative(SPACE, 1)].minus(&gap(0).over(&Bivariate::constant(model.lengths[SPACE])));
        own
    }

    fn cost(&self) -> usize {
        3 * self.0.cost()
    }
}
