//! Where the subintervals' edges go. Any edges give a valid bound.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::tiling::sorted;

/// Chooses `count` subintervals among the finer `edges`, on which the residual has these `heights`. Each cut is the
/// one that takes the most area from under the staircase.
pub(crate) fn adaptive(edges: &[f64], heights: &[f64], count: usize) -> Vec<f64> {
    let mut cuts = vec![edges[0], edges[heights.len()]];
    let mut offers = BinaryHeap::from_iter(Cut::best(edges, heights, 0, heights.len()));
    while cuts.len() <= count
        && let Some(Cut { from, at, to, .. }) = offers.pop()
    {
        cuts.push(edges[at]);
        offers.extend([(from, at), (at, to)].into_iter().filter_map(|(from, to)| Cut::best(edges, heights, from, to)));
    }
    sorted(cuts)
}

#[derive(PartialEq)]
struct Cut {
    gain: f64,
    from: usize,
    at: usize,
    to: usize,
}

impl Cut {
    fn best(edges: &[f64], heights: &[f64], from: usize, to: usize) -> Option<Self> {
        let mut after = heights[from..to].to_vec();
        (1..after.len()).rev().for_each(|k| after[k - 1] = after[k - 1].max(after[k]));
        let (top, mut before) = (after[0], 0.0_f64);
        let cut = |at: usize| {
            before = before.max(heights[at - 1]);
            let (left, right) = (edges[at] - edges[from], edges[to] - edges[at]);
            // The last term only settles ties, toward the middle of the widest stretch.
            let gain =
                (top - before) * left + (top - after[at - from]) * right + 1e-9 * (top + 1e-200) * left.min(right);
            Self { gain, from, at, to }
        };
        (from + 1..to).map(cut).max()
    }
}

impl Eq for Cut {}

impl Ord for Cut {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gain.total_cmp(&other.gain)
    }
}

impl PartialOrd for Cut {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
