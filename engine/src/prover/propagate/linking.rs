//! The bound for conditions at several points: multiple shooting in moving frames, with a verified solve.
//!
//! In the frames, `w_(k+1) = R_k w_k + η_k` with triangular `R_k`. Each row is solved outward from its anchor, a node
//! at which its mode is about its largest, so that no mode is followed in the direction in which it grows. That splits `w` into
//! `V c + y`, where `c` holds the values at the anchors and `y` is zero there. The conditions then read `H c = m - (y's
//! part)`, and `H⁻¹` is enclosed.
//!
//! A little of `η` is proportional to `w` itself, so the bound has the form `|w| ≤ b + T |w|` with a monotone linear
//! `T`. Weights `s > 0` with `T s ≤ θ s` and `θ < 1` close it. They also show that the homogeneous problem has only
//! the zero solution, which for a linear problem means that there is exactly one solution.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::chain::{Chain, Step};
use super::coefficients::Coefficients;
use super::frames::read_steps;
use super::spectrum::scrambled;
use super::step::{Frame, MAX_SKEW};
use super::{Load, Response, sum};
use crate::arithmetic::rounding::{TINY, UNIT, down, highest, sum_up, up, up_after};
use crate::arithmetic::{Ball, BallMatrix, Interval, Magnitudes, Unary};
use crate::model::Model;
use crate::prover::march::Stop;

pub(in crate::prover) struct Linking {
    chain: Arc<Chain>,
    anchors: Vec<usize>,
    /// For each time with conditions: its node, and their matrix in that node's coordinates.
    pins: Vec<(usize, BallMatrix)>,
    /// About `H⁻¹`.
    inverse: DMatrix<f64>,
    /// For each node, at least `|V H⁻¹|`.
    spread: Vec<Magnitudes>,
    /// The weights `s`, and entry by entry `T s / (1 - θ)`.
    weights: Vec<f64>,
    feedback: Vec<Vec<f64>>,
}

pub(in crate::prover) enum LinkingFailure {
    NotUnique,
    Stopped(Stop),
}

impl Linking {
    /// One or more linkings, each of which gives a valid bound.
    ///
    /// The identity as the first frame keeps what structure the problem has, but its modes may be in an order that
    /// rounding overturns halfway. From a frame with no pattern they sort themselves at once. Frames that are kept
    /// orthonormal at every step suit a high order. The tightest of these is kept.
    /// Central anchors give the lowest peak, and anchors toward an end the lowest bound near that end.
    pub fn all(model: &Model, points: &[(f64, BallMatrix)]) -> Result<Vec<Self>, LinkingFailure> {
        let size = model.states;
        let cells = Coefficients::cover(model, model.start, &points.iter().map(|point| point.0).collect::<Vec<_>>());
        let from = |basis, max_skew| {
            let chain = Chain::new(
                model,
                &cells.items.iter().collect::<Vec<_>>(),
                true,
                Frame::orthonormal(basis),
                max_skew,
                true,
            );
            match cells.stop.or(chain.stop) {
                Some(stop) => Err(LinkingFailure::Stopped(stop)),
                None => Self::new(points, chain.steps.len() / 2, Arc::new(chain)),
            }
        };
        let first = match from(scrambled(size, 1), MAX_SKEW) {
            Ok(first) if first.chain.steps.len() * (size + 8).pow(3) > 3_000_000 => return Ok(vec![first]),
            Err(LinkingFailure::Stopped(stop)) => return Err(LinkingFailure::Stopped(stop)),
            first => first,
        };
        let others = [MAX_SKEW, 0.0].map(|max_skew| from(DMatrix::identity(size, size), max_skew));
        let ranked = [first].into_iter().chain(others).flatten().map(|linking| (linking.gain(model), linking));
        let (_, best) = ranked.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(LinkingFailure::NotUnique)?;
        let toward_ends = [0, best.chain.steps.len()].map(|end| Self::new(points, end, Arc::clone(&best.chain)));
        Ok([best].into_iter().chain(toward_ends.into_iter().flatten()).collect())
    }

    /// The largest bound for a residual of size one.
    fn gain(&self, model: &Model) -> f64 {
        let (edges, size) = (vec![model.start, model.end], model.states);
        let rows = vec![model.velocity(&vec![0.0; size], &vec![1.0; model.orders.len()])];
        let load = Load {
            span: Interval::new(model.start, model.end),
            edges,
            rows,
            jumps: Vec::new(),
            mismatch: vec![Ball::ZERO; size],
        };
        highest(self.respond(model, &load, &load.edges).between[0][..model.problem.unknowns.len()].iter().copied())
    }

    /// With anchors as near the `preferred` node as their modes allow.
    fn new(points: &[(f64, BallMatrix)], preferred: usize, chain: Arc<Chain>) -> Result<Self, LinkingFailure> {
        let size = chain.scales.len();
        let in_frame = |(time, matrix): &(f64, BallMatrix)| {
            let node = chain.steps.partition_point(|step| step.leg.from < *time);
            let basis = &chain.frames[node].basis;
            (node, matrix.times(&BallMatrix::from_fn(size, size, |i, j| Ball::exact(basis[(i, j)]) * chain.scales[i])))
        };
        let (pins, anchors) =
            (points.iter().map(in_frame).collect(), (0..size).map(|row| anchor(&chain, row, preferred)).collect());
        let mut linking = Self {
            chain,
            anchors,
            pins,
            inverse: DMatrix::zeros(0, 0),
            spread: Vec::new(),
            weights: Vec::new(),
            feedback: Vec::new(),
        };

        let nothing = vec![vec![0.0; size]; linking.chain.steps.len()];
        let unit = |j: usize| (0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>();
        let columns: Vec<_> = (0..size).map(|j| linking.solve(&nothing, &unit(j))).collect();
        let modes: Vec<BallMatrix> = (0..=nothing.len())
            .map(|node| BallMatrix::exact(DMatrix::from_fn(size, size, |i, j| columns[j][node][i])))
            .collect();
        let linked = linking.pins.iter().map(|(node, matrix)| matrix.times(&modes[*node])).reduce(|a, b| a.plus(&b));
        let inverse = linked.and_then(|linked| linked.inverse()).ok_or(LinkingFailure::NotUnique)?;
        linking.spread = modes.iter().map(|mode| mode.times(&inverse).magnitudes()).collect();
        linking.inverse = inverse.mid;
        linking
            .contract(&modes.iter().map(BallMatrix::magnitudes).collect::<Vec<_>>())
            .ok_or(LinkingFailure::NotUnique)?;
        Ok(linking)
    }

    /// Looks for the weights by power iteration.
    fn contract(&mut self, modes: &[Magnitudes]) -> Option<()> {
        let (size, steps) = (self.anchors.len(), &self.chain.steps);
        let mut weights = norms(&self.close(&vec![vec![1.0; size]; steps.len()], &vec![0.0; size]));
        for _ in 0..8 {
            let largest = highest(weights.iter().copied());
            weights.iter_mut().for_each(|weight| *weight = *weight / largest + 1e-200);
            // V was computed in floats, so it misses its recursion by (n + 2) u (|R| |V_k| + |V_(k+1)|) at most.
            let at_anchors: Vec<f64> = self.anchors.iter().map(|&node| weights[node]).collect();
            let underflow = up(TINY * sum_up(at_anchors.iter().copied()));
            let sizes: Vec<Vec<f64>> = modes.iter().map(|mode| mode.apply(&at_anchors)).collect();
            let kick = |(k, step): (usize, &Step)| {
                let rounded = sum(&Magnitudes::of(&step.passage.transition).apply(&sizes[k]), &sizes[k + 1]);
                rounded
                    .iter()
                    .map(|size_| up((size + 3) as f64 * UNIT * size_ + underflow + step.passage.slip * weights[k]))
                    .collect()
            };
            let image = self.close(&steps.iter().enumerate().map(kick).collect::<Vec<_>>(), &vec![0.0; size]);
            let next = norms(&image);
            let theta = highest(next.iter().zip(&weights).map(|(next, weight)| up(next / weight)));
            if theta < 0.9 {
                self.feedback =
                    image.iter().map(|row| row.iter().map(|entry| up(entry / down(1.0 - theta))).collect()).collect();
                self.weights = weights;
                return Some(());
            }
            weights = next;
        }
        None
    }

    /// Goes through the rows from the last, each outward from its anchor. `next` gives a row's value at the far node
    /// of a step from the transition, the values at the step's two nodes, and whether the far one is the later.
    fn sweep(
        &self,
        at_anchors: &[f64],
        next: impl Fn(usize, usize, &DMatrix<f64>, &[Vec<f64>], bool) -> f64,
    ) -> Vec<Vec<f64>> {
        let steps = &self.chain.steps;
        let mut values = vec![vec![0.0; at_anchors.len()]; steps.len() + 1];
        for (row, &anchor) in self.anchors.iter().enumerate().rev() {
            values[anchor][row] = at_anchors[row];
            for (k, later) in (anchor..steps.len()).map(|k| (k, true)).chain((0..anchor).rev().map(|k| (k, false))) {
                values[k + usize::from(later)][row] = next(k, row, &steps[k].passage.transition, &values[k..], later);
            }
        }
        values
    }

    /// In floats: `w_(k+1) = R_k w_k + kicks_k`.
    fn solve(&self, kicks: &[Vec<f64>], at_anchors: &[f64]) -> Vec<Vec<f64>> {
        self.sweep(at_anchors, |k, row, transition, values, later| {
            let others =
                kicks[k][row] + (row + 1..at_anchors.len()).map(|j| transition[(row, j)] * values[0][j]).sum::<f64>();
            if later {
                transition[(row, row)] * values[0][row] + others
            } else {
                (values[1][row] - others) / transition[(row, row)]
            }
        })
    }

    /// At least `|w|` at each node, from the sizes of `η` and of the mismatch.
    fn close(&self, kicks: &[Vec<f64>], mismatch: &[f64]) -> Vec<Vec<f64>> {
        let size = mismatch.len();
        let anchored = self.sweep(&vec![0.0; size], |k, row, transition, values, later| {
            let others = up_after(
                kicks[k][row] + (row + 1..size).map(|j| transition[(row, j)].abs() * values[0][j]).sum::<f64>(),
                size + 2,
            );
            let own = transition[(row, row)].abs();
            up(if later { own * values[0][row] + others } else { (values[1][row] + others) / own })
        });
        let missed = self.pins.iter().fold(mismatch.to_vec(), |missed, (node, matrix)| {
            sum(&missed, &matrix.magnitudes().apply(&anchored[*node]))
        });
        self.spread.iter().zip(&anchored).map(|(spread, anchored)| sum(&spread.apply(&missed), anchored)).collect()
    }

    pub fn respond(&self, model: &Model, load: &Load, times: &[f64]) -> Response {
        if load.span != Interval::new(model.start, model.end) {
            return Response::unbounded(model.problem.unknowns.len(), times, model.start, None);
        }
        let steps = &self.chain.steps;
        let driven: Vec<Vec<f64>> =
            steps.iter().map(|step| self.chain.coordinates(step, &load.drive(step.leg.from, step.leg.to))).collect();
        let kicks = steps.iter().zip(&driven).map(|(step, driven)| step.passed(driven));
        let first = self
            .close(&kicks.collect::<Vec<_>>(), &load.mismatch.iter().map(|miss| miss.magnitude()).collect::<Vec<_>>());
        let multiple = highest(norms(&first).iter().zip(&self.weights).map(|(norm, weight)| up(norm / weight)));
        let bound = |(k, step): (usize, &Step)| {
            let start: Vec<f64> = first[k]
                .iter()
                .zip(&self.feedback[k])
                .map(|(first, feedback)| up(first + multiple * feedback))
                .collect();
            (Interval::new(step.leg.from, step.leg.to), self.chain.highest_on(step, &start, &driven[k]))
        };
        read_steps(model, &steps.iter().enumerate().map(bound).collect::<Vec<_>>(), times, model.start, None)
    }

    /// Nodes, with their times, between which no solution grows by much. They include the ends and the conditions.
    pub fn shooting_nodes(&self) -> Vec<(usize, f64)> {
        let steps = &self.chain.steps;
        let (mut nodes, mut growth) = (vec![(0, steps[0].leg.from)], 0.0);
        for (step, node) in steps.iter().zip(1..) {
            growth += step.stiffness;
            if growth >= 1.5 || node == steps.len() || self.pins.iter().any(|pin| pin.0 == node) {
                nodes.push((node, step.leg.to));
                growth = 0.0;
            }
        }
        nodes
    }

    /// In floats: the change of the state at each node that closes these gaps and this mismatch. A step's gap is the
    /// state that it ends on, less the state at the next node.
    pub fn correction(&self, gaps: &[Vec<f64>], mismatch: &[f64]) -> Vec<Vec<f64>> {
        let (scales, frames) = (DVector::from_column_slice(&self.chain.scales), &self.chain.frames);
        let in_frame = |(gap, frame): (&Vec<f64>, &Frame)| {
            (&frame.inverse * DVector::from_column_slice(gap).component_div(&scales)).as_slice().to_vec()
        };
        let kicks: Vec<Vec<f64>> = gaps.iter().zip(&frames[1..]).map(in_frame).collect();
        let anchored = self.solve(&kicks, &vec![0.0; mismatch.len()]);
        let missed = self.pins.iter().fold(DVector::from_column_slice(mismatch), |missed, (node, matrix)| {
            missed + &matrix.mid * DVector::from_column_slice(&anchored[*node])
        });
        let coordinates = self.solve(&kicks, (-&self.inverse * missed).as_slice());
        let in_state = |(w, frame): (&Vec<f64>, &Frame)| {
            (&frame.basis * DVector::from_column_slice(w)).component_mul(&scales).as_slice().to_vec()
        };
        coordinates.iter().zip(frames).map(in_state).collect()
    }
}

fn norms(rows: &[Vec<f64>]) -> Vec<f64> {
    rows.iter().map(|row| highest(row.iter().copied())).collect()
}

/// Any node would be valid. One where the row's mode is nearly at its largest keeps the bound small.
fn anchor(chain: &Chain, row: usize, preferred: usize) -> usize {
    let logarithm = |step: &Step| {
        Unary::Ln.range(Interval::point(step.passage.transition[(row, row)].abs())).map_or(0.0, Interval::mid)
    };
    let running = chain.steps.iter().scan(0.0, |sum, step| {
        *sum += logarithm(step);
        Some(*sum)
    });
    let sizes: Vec<f64> = [0.0].into_iter().chain(running).collect();
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    (0..sizes.len())
        .filter(|&node| sizes[node] >= largest - 0.5)
        .min_by_key(|node| node.abs_diff(preferred))
        .unwrap_or(0)
}
