//! Halves cells until a function's Taylor models are good enough. Wherever it stops, each model holds on its cell.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use pinnbound_enclose::{Ball, Bivariate};

use super::rectangle::Rectangle;

/// A cell that holds a jump, or on which nothing can be enclosed, is not cut below this area or length.
const SMALLEST_COARSE: [f64; 2] = [1.0 / (1_u64 << 20) as f64, 1.0 / (1_u64 << 36) as f64];
const SMALLEST_UNKNOWN: f64 = 1.0 / (1_u64 << 44) as f64;
/// While nothing is known of a cell, its sides stay within this ratio.
const MOST_SLENDER: f64 = 256.0;

/// A cell with the models on it. The first is the one that decides whether it is cut.
pub(super) struct Piece<Tag> {
    pub tag: Tag,
    pub area: Rectangle,
    pub models: Vec<Bivariate>,
}

/// When a piece is good enough: once its measure is at most `absolute`, or `relative` times the largest value seen.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub measure: Measure,
    pub relative: f64,
    pub absolute: f64,
    /// The most cells to evaluate.
    pub cells: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    /// For a function whose shape is wanted.
    Remainder,
    /// For one that need only be shown to be small.
    Magnitude,
}

/// An item of a queue that gives the largest key first, and of equal ones the smallest cell.
pub(super) struct Ranked<T>(pub f64, pub f64, pub T);

impl<T> Ord for Ranked<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then(other.1.total_cmp(&self.1))
    }
}

impl<T> PartialOrd for Ranked<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Ranked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Ranked<T> {}

impl Goal {
    fn of<Tag>(&self, piece: &Piece<Tag>) -> f64 {
        let model = &piece.models[0];
        match self.measure {
            _ if !piece.models.iter().all(Bivariate::is_finite) => f64::INFINITY,
            Measure::Remainder => model.remainder().get(),
            Measure::Magnitude => model.bound().get(),
        }
    }
}

/// Pieces that cover the same area as `cells`.
pub(super) fn cover<Tag: Copy>(
    cells: impl IntoIterator<Item = (Tag, Rectangle)>,
    goal: Goal,
    mut evaluate: impl FnMut(Tag, Rectangle) -> Vec<Bivariate>,
) -> Vec<Piece<Tag>> {
    let (mut largest, mut spent) = (0.0_f64, 0);
    let mut make = |tag: Tag, area: Rectangle, largest: &mut f64| {
        let piece = Piece { tag, area, models: evaluate(tag, area) };
        *largest = largest.max(piece.models[0].at([Ball::ZERO; 2]).least());
        Ranked(goal.of(&piece), area.measure(), piece)
    };
    let mut waiting: BinaryHeap<_> = cells.into_iter().map(|(tag, area)| make(tag, area, &mut largest)).collect();
    let mut done = Vec::new();
    while let Some(Ranked(measure, size, piece)) = waiting.pop() {
        let is_hopeless = measure == f64::INFINITY && size <= SMALLEST_UNKNOWN;
        if is_hopeless || spent >= goal.cells || measure <= goal.absolute.max(goal.relative * largest) {
            done.push(piece);
            break;
        }
        let is_edge = piece.area.width(0) == 0.0 || piece.area.width(1) == 0.0;
        let may_go_on =
            measure == f64::INFINITY || piece.models[0].is_coarse() && size > SMALLEST_COARSE[usize::from(is_edge)];
        let mut tried = Vec::new();
        for halves in axes(&piece, measure).into_iter().filter_map(|axis| piece.area.halves(axis)) {
            spent += 2;
            tried.push(halves.map(|area| make(piece.tag, area, &mut largest)));
            if measure == f64::INFINITY || tried.last().is_some_and(|halves| has_paid(halves, measure)) {
                break;
            }
        }
        let best = tried.into_iter().min_by(|a, b| (a[0].0 + a[1].0).total_cmp(&(b[0].0 + b[1].0)));
        // What no halving lowers is rounding.
        match best.filter(|halves| may_go_on || has_paid(halves, measure)) {
            Some(halves) => waiting.extend(halves),
            None => done.push(piece),
        }
    }
    done.extend(waiting.into_iter().map(|ranked| ranked.2));
    done
}

fn has_paid<T>([first, second]: &[Ranked<T>; 2], before: f64) -> bool {
    first.0.max(second.0) < 0.7 * before || first.0.min(second.0) < 0.2 * before
}

/// The axes to cut across, the more promising one first.
fn axes<Tag>(piece: &Piece<Tag>, measure: f64) -> [usize; 2] {
    let longer = usize::from(piece.area.width(1) > piece.area.width(0));
    let is_slender = piece.area.width(longer) > MOST_SLENDER * piece.area.width(1 - longer);
    let guides =
        [8, 1].into_iter().flat_map(|degree| piece.models.iter().take(2).rev().map(move |model| model.leaning(degree)));
    let leaning = guides.into_iter().find(|[s, t]| (s + t).is_finite() && s + t > 0.0);
    let leaning = leaning.filter(|_| measure.is_finite() || !is_slender && !piece.models[0].is_constant());
    let first = leaning
        .filter(|_| !piece.models[0].is_coarse() || !measure.is_finite())
        .map_or(longer, |[s, t]| usize::from(t > s));
    [first, 1 - first]
}
