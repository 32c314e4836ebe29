//! The weights `φ` of the comparison principle, and what each gives on a row. Any weight is sound; a good one is tight.

use pinnbound_enclose::{Ball, Bivariate, Interval, UpperBound};

use super::comparison::{Weighted, WeightedCell};
use super::defects::{Defects, Step, seams, trace};
use super::model::{Condition, Kind, Model};
use super::rectangle::Rectangle;
use super::spline::Spline;
use super::surface::{Surface, Tile};
use super::{SPACE, TIME};

/// How often a tile may be halved to enclose a computed weight.
const DEEPEST: usize = 8;

/// A polynomial in space alone, in the variable `s` with `|s| ≤ 1`. With periodic ends, only its even terms count.
pub(super) struct Stationary {
    /// Of it, and of its first two derivatives by `s`. Those are rounded once, which [`Ball::polynomial`] allows for.
    coefficients: [Vec<f64>; 3],
}

impl Stationary {
    pub fn new(model: &Model, mut coefficients: Vec<f64>) -> Self {
        if model.is_periodic {
            coefficients.iter_mut().skip(1).step_by(2).for_each(|odd| *odd = 0.0);
        }
        let derivative = |order: usize| {
            let factor = |k: usize| (0..order).map(|j| k - j).product::<usize>() as f64;
            (order..coefficients.len()).map(|k| coefficients[k] * factor(k)).collect()
        };
        Self { coefficients: [0, 1, 2].map(derivative) }
    }

    /// `φ`, `φ_x` and `φ_xx` between two places of the unit interval.
    fn over(&self, model: &Model, [from, to]: [f64; 2]) -> [Ball; 3] {
        let s = Ball { mid: from + to - 1.0, rad: to - from };
        let per_x = Ball::exact(2.0) / Ball::from(model.lengths[SPACE]);
        let [value, slope, curvature] = self.coefficients.each_ref().map(|own| Ball::polynomial(own, s));
        [value, slope * per_x, curvature * per_x * per_x]
    }

    /// What it gives on each row.
    pub fn weigh<'a>(&'a self, model: &'a Model, defects: &'a Defects) -> impl Fn(usize) -> Weighted + 'a {
        let ends = [0.0, 1.0].map(|end| self.over(model, [end; 2]));
        let on_end = move |condition: &Condition| {
            let [value, slope, _] = ends[condition.side];
            Interval::from(value * Ball::from(condition.weights[0]) + slope * Ball::from(condition.weights[1])).lo
        };
        let kink = Interval::from(ends[1][1] - ends[0][1]).lo;
        move |row| {
            let step = &defects.steps[row];
            let cell = |(column, ends): (usize, &[f64])| {
                let own = self.over(model, [ends[0], ends[1]]);
                let partials = step.partials[column].unwrap_or([Interval::WHOLE; 3]);
                // A derivative that is exactly zero takes nothing from its coefficient.
                let terms = partials.into_iter().zip(own).zip(&self.coefficients).filter(|(_, all)| !all.is_empty());
                let supply = Ball::dot(terms.map(|((partial, own), _)| (partial.into(), own)));
                let slope = if self.coefficients[1].is_empty() { UpperBound::ZERO } else { own[1].bound() };
                WeightedCell { column, weight: own[0].into(), slope, supply: Interval::from(supply).lo }
            };
            let cells: Vec<_> = defects.residual.rows[row].nodes.windows(2).enumerate().map(cell).collect();
            let added = step.start[0].iter().zip(&cells).map(|(mismatch, cell)| ratio(*mismatch, cell.weight.lo));
            let floor = floor(model, step, on_end, Some(kink));
            Weighted { carried: UpperBound::ONE, added: UpperBound::largest(added), floor, cells }
        }
    }
}

/// At least `bound / least`, and no bound unless `least` is positive.
pub(super) fn ratio(bound: UpperBound, least: f64) -> UpperBound {
    if least > 0.0 { bound.over(least).up() } else { UpperBound::NONE }
}

/// `on_end` is at most a condition's left side for `φ`. `kink` is at most the upper end's slope minus the lower's, or `None`
/// if the weight and the approximation are both periodic by construction.
pub(super) fn floor(model: &Model, step: &Step, on_end: impl Fn(&Condition) -> f64, kink: Option<f64>) -> UpperBound {
    if model.is_periodic {
        return kink
            .filter(|_| model.kind == Kind::Parabolic)
            .map_or(UpperBound::ZERO, |kink| ratio(step.ends[1], kink));
    }
    let ends = model.conditions.iter().filter(|condition| condition.axis == SPACE);
    UpperBound::largest(ends.map(|condition| ratio(step.ends[condition.side], on_end(condition))))
}

/// What a weight that changes with time gives on a slab of a classical solution. Both have the defects' grid as their tiles.
pub(super) fn computed(model: &Model, defects: &Defects, solution: &Spline, weight: &Spline, slab: usize) -> Weighted {
    let step = &defects.steps[slab];
    let least = |tile: Tile, edge: Rectangle| least_on(edge, DEEPEST, &|part| weight.value(model, tile, part));
    let mut cells = Vec::new();
    for tile in solution.tiles(slab) {
        add_cells(model, [solution, weight], tile, tile.area, DEEPEST, &mut cells);
    }
    let added = solution.tiles(slab).into_iter().zip(&step.start[0]);
    let added =
        UpperBound::largest(added.map(|(tile, mismatch)| ratio(*mismatch, least(tile, tile.area.edge(TIME, 0)))));
    let fall = |(tiles, edge): ([Tile; 2], Rectangle)| {
        fall_on(edge, DEEPEST, &|part| tiles.map(|tile| weight.value(model, tile, part)))
    };
    let fall =
        if slab == 0 { UpperBound::ZERO } else { UpperBound::largest(seams(weight, slab).into_iter().map(fall)) };
    let on_end = |condition: &Condition| {
        let tile = weight.at_end(slab, condition.side);
        least_on(tile.area.edge(SPACE, condition.side), DEEPEST, &|part| {
            trace(model, weight, tile, part, SPACE, condition.weights)
        })
    };
    let kink = (!(solution.is_periodic() && weight.is_periodic())).then_some(0.0);
    Weighted { cells, carried: (UpperBound::ONE + fall).up(), added, floor: floor(model, step, on_end, kink) }
}

/// At most the least value on an edge.
fn least_on(edge: Rectangle, depth: usize, evaluate: &dyn Fn(Rectangle) -> Bivariate) -> f64 {
    let range = evaluate(edge).range();
    match edge.halves(usize::from(edge.width(TIME) > 0.0)).filter(|_| depth > 0 && range.lo < 0.5 * range.hi) {
        Some(halves) => {
            halves.map(|half| least_on(half, depth - 1, evaluate)).into_iter().fold(f64::INFINITY, f64::min)
        }
        None => range.lo,
    }
}

/// At least the share by which a weight falls from one slab to the next. `evaluate` gives it before and after.
fn fall_on(edge: Rectangle, depth: usize, evaluate: &dyn Fn(Rectangle) -> [Bivariate; 2]) -> UpperBound {
    const NEGLIGIBLE: f64 = 0.002;
    let [before, after] = evaluate(edge);
    let difference = before.minus(&after);
    let fall = ratio(difference.bound(), after.range().lo);
    let at_centre = difference.at([Ball::ZERO; 2]).mid.abs() / after.at([Ball::ZERO; 2]).mid;
    match edge.halves(SPACE).filter(|_| depth > 0 && fall.get() > NEGLIGIBLE + 2.0 * at_centre) {
        Some(halves) => UpperBound::largest(halves.map(|half| fall_on(half, depth - 1, evaluate))),
        None => fall,
    }
}

/// `Lφ` is enclosed as one Taylor model, as its terms nearly cancel in a steep front.
fn add_cells(
    model: &Model,
    [solution, weight]: [&Spline; 2],
    tile: Tile,
    area: Rectangle,
    depth: usize,
    cells: &mut Vec<WeightedCell>,
) {
    const LARGEST_SHORTFALL: f64 = 0.02;
    let own = weight.derivatives(model, tile, area);
    let partials = model.on(&model.linearised, area, &solution.derivatives(model, tile, area));
    let terms = partials[1..].iter().zip(&own).map(|(partial, own)| partial.times(own));
    let supply = terms.reduce(|sum, term| sum.plus(&term)).unwrap_or_else(Bivariate::unknown);
    let (range, least_supply) = (own[0].range(), supply.range().lo);
    let duration = tile.area.width(TIME) * model.lengths[TIME].mid();
    let doubt = (-least_supply).min(supply.at([Ball::ZERO; 2]).mid - least_supply);
    let is_weight_loose = range.lo < 0.2 * range.hi;
    let [s, t] = if is_weight_loose { own[0].leaning(1) } else { supply.leaning(2) };
    let is_loose = is_weight_loose || doubt * duration > LARGEST_SHORTFALL * range.lo;
    match area.halves(usize::from(t > s)).filter(|_| depth > 0 && is_loose) {
        Some(halves) => {
            halves.into_iter().for_each(|half| add_cells(model, [solution, weight], tile, half, depth - 1, cells))
        }
        None => cells.push(WeightedCell {
            column: tile.element,
            weight: range,
            slope: own[1].bound(),
            supply: least_supply,
        }),
    }
}
