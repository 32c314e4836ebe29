//! The comparison principle for parabolic equations and transport (Lemmas P3 and P4).
//!
//! Write the equation as `N(v) = 0`, and `L` for its linearisation about the approximation `u`, whose residual is `r`. Take
//! any weight `φ > 0`. Then `|u - U| ≤ β(t) φ` if, with `K = |N_uu| φ²/2 + |N_ux| φ |φ_x|` over the tube,
//!
//! ```text
//! β' φ + β Lφ - β² K ≥ |r|,
//! ```
//!
//! `β φ` covers the mismatch at the start and at the ends, and it only ever jumps upward.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Ball, Bivariate, Interval, UpperBound, highest};

use super::defects::Defects;
use super::model::Model;
use super::table::Table;
use super::{SPACE, TIME};

/// `β` is a straight line on each part of a row, over which it may grow by about this share. Only tightness depends on these.
const GROWTH_IN_A_PART: f64 = 1.0 / 16.0;
const MOST_PARTS: f64 = 1024.0;
const MOST_TRIES: usize = 12;

/// What a weight gives on one row.
pub(super) struct Weighted {
    /// They cover the row.
    pub cells: Vec<WeightedCell>,
    /// As the row begins, `β` must become `carried β + added`.
    pub carried: UpperBound,
    pub added: UpperBound,
    /// The least `β` that covers the mismatch at the ends.
    pub floor: UpperBound,
}

pub(super) struct WeightedCell {
    pub column: usize,
    /// The range of `φ`.
    pub weight: Interval,
    /// At least `|φ_x|`.
    pub slope: UpperBound,
    /// At most `Lφ`.
    pub supply: f64,
}

/// One cell's inequality: `β' φ ≥ residual - β supply + β² curvature`.
struct Inequality {
    weight: Interval,
    residual: f64,
    supply: f64,
    curvature: f64,
}

/// The bound on each cell of `residual`, which bounds `|r|` on the defects' grid. It is infinite from the row on where it fails.
pub(super) fn bound(model: &Model, defects: &Defects, residual: &Table, weigh: impl Fn(usize) -> Weighted) -> Table {
    let mut table = residual.map(|_, _| UpperBound::NONE);
    let mut beta = UpperBound::ZERO;
    for row in 0..table.rows.len() {
        let weighted = weigh(row);
        let start = (weighted.carried * beta + weighted.added).up().max(weighted.floor);
        let Some([highest, end]) = cross_in_a_tube(model, defects, residual, row, &weighted, start) else { break };
        let bounds = &mut table.rows[row].bounds;
        bounds.fill(UpperBound::ZERO);
        for cell in &weighted.cells {
            bounds[cell.column] = bounds[cell.column].max((highest * cell.weight.bound()).up());
        }
        beta = end;
    }
    table
}

/// The largest `β` on a row, and the last. A nonlinear equation's tube is guessed, and widened until the bound fits into it.
fn cross_in_a_tube(
    model: &Model,
    defects: &Defects,
    residual: &Table,
    row: usize,
    weighted: &Weighted,
    start: UpperBound,
) -> Option<[UpperBound; 2]> {
    let times = [residual.times[row], residual.times[row + 1]];
    let duration = Interval::point(times[1] - times[0]) * model.lengths[TIME];
    let widest = UpperBound::largest(weighted.cells.iter().map(|cell| cell.weight.bound()));
    if !weighted.cells.iter().all(|cell| cell.weight.lo > 0.0) {
        return None;
    }
    let mut tube = 1.25 * (start.get() * widest.get() + duration.hi * residual.rows[row].largest().get());
    for _ in 0..MOST_TRIES {
        let [by_value, by_both] = second_derivatives(model, defects.steps[row].state, times, tube);
        let inequality = |cell: &WeightedCell| {
            let weight = cell.weight.bound();
            let per_weight = ((by_value * weight).up().over(2.0) + by_both * cell.slope).up();
            Inequality {
                weight: cell.weight,
                residual: residual.rows[row].bounds[cell.column].get(),
                supply: cell.supply,
                curvature: if model.curvature.is_some() { (per_weight * weight).up().get() } else { 0.0 },
            }
        };
        let inequalities: Vec<Inequality> = weighted.cells.iter().map(inequality).collect();
        let [highest, end] = cross(&inequalities, duration, start.finite()?, weighted.floor.get())?;
        let needed = (highest * widest).up().finite()?;
        if model.curvature.is_none() || needed <= tube {
            return Some([highest, end]);
        }
        tube = 1.25 * needed;
    }
    None
}

/// At least `|N_uu|` and `|N_ux|` for values within `tube` of the row's.
fn second_derivatives(model: &Model, state: Option<[Interval; 2]>, times: [f64; 2], tube: f64) -> [UpperBound; 2] {
    let Some(tape) = &model.curvature else { return [UpperBound::ZERO; 2] };
    let [value, slope] = state.unwrap_or([Interval::WHOLE; 2]);
    let space = model.ends[SPACE][0].hull(model.ends[SPACE][1]);
    let [first, second] = model.reordered([space, model.place(TIME, times[0]).hull(model.place(TIME, times[1]))]);
    let unused = Interval::ZERO;
    let inputs = [first, second, value + Interval::new(-tube, tube), slope, unused, unused, unused];
    let outputs = tape.evaluate(&inputs.map(Bivariate::constant));
    if outputs[2].is_finite() { [outputs[0].bound(), outputs[1].bound()] } else { [UpperBound::NONE; 2] }
}

fn cross(inequalities: &[Inequality], duration: Interval, start: f64, floor: f64) -> Option<[UpperBound; 2]> {
    let growth = highest(inequalities.iter().map(|own| -own.supply / own.weight.lo));
    let decay = highest(inequalities.iter().map(|own| own.supply / own.weight.lo));
    let parts =
        (duration.hi * growth / GROWTH_IN_A_PART).max((duration.hi * decay).min(4.0)).ceil().clamp(1.0, MOST_PARTS);
    let length = duration.divided_by(Interval::point(parts))?;
    let (mut beta, mut largest) = (start, start);
    for _ in 0..parts as usize {
        beta = line(inequalities, length, beta, floor)?;
        largest = largest.max(beta);
    }
    Some([largest, beta].map(UpperBound::of))
}

/// At least the end of a straight line from `start` that meets every inequality, and stays at or above `floor`.
///
/// Each inequality's right side is convex in `β`, so it is enough to check both ends of the line.
fn line(inequalities: &[Inequality], length: Interval, start: f64, floor: f64) -> Option<f64> {
    checkpoint(100 * inequalities.len());
    let implicit = |own: &Inequality| {
        let excess = own.residual - start * (own.supply - start * own.curvature);
        excess / (if excess > 0.0 { own.weight.lo } else { own.weight.hi } + length.mid() * own.supply)
    };
    let guess = inequalities.iter().map(implicit).fold((floor - start) / length.mid(), f64::max);
    let mut rate = needed_rate(inequalities, start)?.max(guess);
    for _ in 0..MOST_TRIES {
        // The guess is raised a little, so that rounding does not fail it. The check that follows has no tolerance.
        rate += 1e-9 * (rate.abs() + start / length.mid());
        let end = Interval::point(start) + Interval::point(rate) * length;
        let needed = needed_rate(inequalities, end.lo)?.max(needed_rate(inequalities, end.hi)?);
        if needed <= rate && end.lo >= floor {
            return Some(end.hi);
        }
        rate += 1.5 * (needed - rate).max(0.0);
    }
    None
}

/// At least the `β'` that the inequalities ask for at this `β`.
fn needed_rate(inequalities: &[Inequality], beta: f64) -> Option<f64> {
    let mut needed = f64::NEG_INFINITY;
    for own in inequalities {
        let excess = Ball::exact(own.residual) + (Ball::exact(own.curvature) * beta - Ball::exact(own.supply)) * beta;
        let excess = (excess.mid + excess.rad).next_up();
        let rate = (excess / if excess > 0.0 { own.weight.lo } else { own.weight.hi }).next_up();
        needed = needed.max(Some(rate).filter(|rate| rate.is_finite())?);
    }
    Some(needed)
}
