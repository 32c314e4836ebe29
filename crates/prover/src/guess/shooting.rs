//! The classical solution for conditions at several points, by multiple shooting: it solves from node to node from
//! guessed states, and corrects the guesses from the gaps that are left.

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::{Ball, Interval};

use super::classical::Solver;
use crate::basis::LohnerBasis;
use crate::model::Model;
use crate::piece::ClassicalPiece;
use crate::recursion::AnchoredRecursion;
use crate::tiling::{March, Tiling};

/// The logarithm of the most that a solution may grow between two nodes at which the state is guessed.
const GROWTH_PER_SHOT: f64 = 1.5;

/// From this many shots on, the guesses are corrected once instead of twice.
const MANY_SHOTS: usize = 3000;

/// The verified shooting's linear system, in floats.
pub(crate) struct ShootingSystem<'a> {
    pub nodes: Vec<Node<'a>>,
    pub scales: DVector<f64>,
    pub recursion: AnchoredRecursion<'a>,
    /// The nodes with conditions, and their matrix in that node's basis.
    pub conditions: Vec<(usize, &'a DMatrix<f64>)>,
    /// About `H⁻¹`.
    pub inverse: &'a DMatrix<f64>,
}

pub(crate) struct Node<'a> {
    pub time: f64,
    pub basis: &'a LohnerBasis,
    /// About the logarithm of the most that a solution can grow on the step before it.
    pub growth: f64,
}

/// By how much a function misses the conditions, given its state at any of their times.
pub(crate) type Mismatch<'a> = &'a dyn Fn(&dyn Fn(f64) -> Vec<Ball>) -> Vec<Ball>;

impl ShootingSystem<'_> {
    pub fn solve(&self, model: &Model, mismatch: Mismatch) -> Tiling<ClassicalPiece> {
        let mut solver = Solver::new(model, &vec![0.0; model.states]);
        let starts = self.starts();
        let mut states = vec![DVector::zeros(model.states); self.nodes.len()];
        let mut pieces = Vec::new();
        for corrections_left in (0..if starts.len() < MANY_SHOTS { 3 } else { 2 }).rev() {
            solver.marcher.grant(2 * starts.len());
            pieces.clear();
            let mut gaps = vec![DVector::zeros(model.states); states.len() - 1];
            for (&first, &next) in starts.iter().zip(&starts[1..]) {
                let to = self.nodes[next].time;
                let March { items, stop, .. } = solver.march(self.nodes[first].time, to, states[first].as_slice());
                let Some(last) = items.last().filter(|_| stop.is_none()) else {
                    return Tiling::empty(model.start, stop);
                };
                let end = DVector::from_iterator(model.states, last.state_at(to).iter().map(|value| value.mid));
                gaps[next - 1] = end - &states[next];
                pieces.extend(items);
            }
            if corrections_left > 0 {
                let guess_at = |t: f64| {
                    let node = starts[starts.partition_point(|&node| self.nodes[node].time < t)];
                    states[node].iter().copied().map(Ball::exact).collect()
                };
                let missed = DVector::from_iterator(model.states, mismatch(&guess_at).iter().map(|miss| miss.mid));
                states.iter_mut().zip(self.correction(&gaps, missed)).for_each(|(state, change)| *state += change);
            }
        }
        Tiling { items: pieces, span: Interval::new(model.start, model.end), stop: None }
    }

    /// Nodes between which no solution grows by much. They include the ends and the conditions.
    fn starts(&self) -> Vec<usize> {
        let mut starts = vec![0];
        let mut growth = 0.0;
        for (index, node) in self.nodes.iter().enumerate().skip(1) {
            growth += node.growth;
            let is_needed = index + 1 == self.nodes.len() || self.conditions.iter().any(|(at, _)| *at == index);
            if growth >= GROWTH_PER_SHOT || is_needed {
                starts.push(index);
                growth = 0.0;
            }
        }
        starts
    }

    /// The change of the state at each node that closes these gaps and this mismatch. A step's gap is the state that
    /// it ends on, less the state at the next node.
    fn correction(&self, gaps: &[DVector<f64>], mut missed: DVector<f64>) -> Vec<DVector<f64>> {
        let in_basis = |(gap, node): (&DVector<f64>, &Node)| &node.basis.inverse * gap.component_div(&self.scales);
        let forcing: Vec<DVector<f64>> = gaps.iter().zip(&self.nodes[1..]).map(in_basis).collect();
        let anchored = self.recursion.solve(&vec![0.0; missed.len()], &forcing);
        for &(node, matrix) in &self.conditions {
            missed += matrix * &anchored[node];
        }
        let coordinates = self.recursion.solve((-self.inverse * missed).as_slice(), &forcing);
        let in_state = |(w, node): (&DVector<f64>, &Node)| (&node.basis.columns * w).component_mul(&self.scales);
        coordinates.iter().zip(&self.nodes).map(in_state).collect()
    }
}
