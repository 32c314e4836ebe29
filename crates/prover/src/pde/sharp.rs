//! The bound from both sides (Lemma P8): a classical solution `y` within `δ` of the true one gives
//! `|u - y| - δ ≤ |u - U| ≤ |u - y| + δ`, whatever the network `u` is.

use std::sync::Arc;

use pinnbound_enclose::{Bivariate, Interval, UpperBound};

use super::classical::{Classical, PreparedProblem, TOLERANCES};
use super::cover::{Goal, Measure, Piece, cover};
use super::defects::VALUE;
use super::network::Network;
use super::peak::{Leaf, Peak, peak};
use super::rectangle::Rectangle;
use super::surface::{Surface, Tile};
use super::table::Table;
use super::{SPACE, TIME, guess};

/// A classical solution is good enough once its distance is this share of the network's error.
const WANTED_SHARE: f64 = 0.004;
const LOOSE_SHARE: f64 = 0.04;
const FIRST_LEVEL: usize = 3;

pub(super) struct Sharp {
    pub classical: Arc<Classical>,
    /// At least the error on each cell.
    pub upper: Table,
    pub peak: Peak,
}

impl Sharp {
    /// `pieces` have models of the network's value, which may be of no use. `cells` is the budget of evaluations.
    pub fn new(
        problem: &PreparedProblem,
        network: &Network,
        pieces: &[Piece<Tile>],
        mut upper: Table,
        cells: usize,
    ) -> Option<Self> {
        let model = problem.model();
        let (classical, error) = choose_classical(problem, network)?;
        let Classical { spline, distance, settled, .. } = &*classical;
        let enough = wanted_share(network) * error.max(*settled) / 2.0;
        let difference = |(index, tile): (usize, Tile), area: Rectangle| {
            let Piece { tag, area: whole, models } = &pieces[index];
            let is_good = models[VALUE].remainder().get() <= enough / 2.0;
            let value =
                if is_good { models[VALUE].restricted(whole.part(area)) } else { network.value(model, *tag, area) };
            vec![value.minus(&spline.value(model, tile, area))]
        };
        let overlaps = |(index, piece): (usize, &Piece<Tile>)| {
            let (area, tiles) = (piece.area, spline.touching(piece.area.0.map(|[from, to]| Interval::new(from, to))));
            tiles.into_iter().filter_map(move |tile| Some(((index, tile), tile.area.overlap(area)?)))
        };
        let goal = Goal { measure: Measure::Remainder, relative: WANTED_SHARE / 2.0, absolute: enough, cells };
        let mut leaves = Vec::new();
        for Piece { tag: (_, tile), area, mut models } in
            cover(pieces.iter().enumerate().flat_map(overlaps), goal, difference)
        {
            let (model, distance): (Bivariate, UpperBound) =
                (models.swap_remove(0), distance.rows[tile.slab].bounds[tile.element]);
            upper.cover(area, &model, distance);
            leaves.push(Leaf { area, model, distance });
        }
        let peak = peak(leaves);
        Some(Self { upper: upper.map(|_, bound| bound.min(peak.upper)), peak, classical })
    }
}

/// Patches are after digits, which a few percent do not change.
fn wanted_share(network: &Network) -> f64 {
    if network.patches().is_some() { LOOSE_SHARE } else { WANTED_SHARE }
}

/// One that is close enough for this network, if any is, and the network's error as it was sampled.
fn choose_classical(problem: &PreparedProblem, network: &Network) -> Option<(Arc<Classical>, f64)> {
    let (mut level, mut best) = (0..=FIRST_LEVEL).rev().find_map(|level| Some((level, problem.classical(level)?)))?;
    let mut error = sampled_error(problem, network, &best);
    // Beside a jump the error is of the jump's own size, which later times are far below.
    let share = if best.has_layers { LOOSE_SHARE } else { wanted_share(network) };
    let last = TOLERANCES.len() - 1;
    while (FIRST_LEVEL..last).contains(&level) && best.settled > share * error {
        // A distance that is of no use yet says little of the next.
        let is_useful = best.settled < guess::size(problem.model());
        let decades = if is_useful { (best.settled / (share * error)).log10().ceil().min(4.0) as usize } else { 2 };
        let aim = last.min(level + decades.max(1));
        let Some(finer) = problem.classical(aim).or_else(|| problem.classical(level.midpoint(aim))) else { break };
        let has_paid = finer.settled < 0.5 * best.settled || !is_useful && level == FIRST_LEVEL;
        if finer.settled <= best.settled {
            error = sampled_error(problem, network, &finer);
            best = finer;
        }
        // A solver that gave up on one level would on all finer ones.
        level = if has_paid && problem.classical(aim).is_some() { aim } else { last };
    }
    Some((best, error))
}

fn sampled_error(problem: &PreparedProblem, network: &Network, classical: &Classical) -> f64 {
    const POINTS: usize = 12;
    let at = |k: usize| {
        let mut point = [0.0; 2];
        (point[SPACE], point[TIME]) =
            ((k % POINTS) as f64 / (POINTS - 1) as f64, (k / POINTS) as f64 / (POINTS - 1) as f64);
        let tile = classical.spline.touching(point.map(Interval::point))[0];
        (network.sample(problem.model(), point)[0] - classical.spline.at(tile, point.map(Interval::point)).mid).abs()
    };
    (0..POINTS * POINTS).map(at).fold(0.0, f64::max)
}
