//! Levenberg-Marquardt steps on fresh points, with geodesic acceleration (Transtrum and Sethna, 2012).
//!
//! There are fewer rows than weights, so each step solves `(J Jᵀ + λ) y = r`, and moves by `-Jᵀ y`.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::Solve;
use faer::{Accum, Col, ColRef, Mat, Par, Side};
use pinnbound_checkpoint::checkpoint;
use pinnbound_prover::pde::Model;
use rand::Rng;

use super::Step;
use super::loss::Loss;
use super::perceptron::Perceptron;

const POINTS: usize = 420;
const MOST_WEIGHTS: usize = 20_000;
/// Without a limit on the steps, they may take about so many multiply-adds.
const BUDGET: u64 = 30_000_000_000;
const FIRST_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-15;
const MOST_TRIES: usize = 10;
/// The second derivative along a step is taken over this share of it.
const PROBE: f64 = 0.1;

pub(super) struct GaussNewton {
    pub most_steps: u32,
    damping: f64,
}

fn cost(weights: usize) -> usize {
    let rows = POINTS * 4 / 3;
    rows * rows / 2 * (weights + rows)
}

impl GaussNewton {
    pub fn can_train(weights: usize) -> bool {
        weights <= MOST_WEIGHTS
    }

    pub fn new(weights: usize, steps: Option<u32>) -> Self {
        Self {
            most_steps: steps.unwrap_or((BUDGET / cost(weights) as u64).clamp(40, 400) as u32),
            damping: FIRST_DAMPING,
        }
    }

    pub fn step(&mut self, model: &Model, loss: &Loss, network: &mut Perceptron, rng: &mut impl Rng) -> Step {
        let batch = loss.batch(model, POINTS, rng);
        let rows_at =
            |trial: &Perceptron| Col::from_iter(batch.linearised(model, &trial.forward(model, &batch.points).states).0);
        let pass = network.forward(model, &batch.points);
        let (rows, seeds) = batch.linearised(model, &pass.states);
        let rows = Col::from_iter(rows);
        let mut gradients = Mat::zeros(network.weights.len(), rows.nrows());
        network.add_gradients(&pass, &seeds, &batch.rows, &mut gradients);
        let gram = gram(&gradients);
        if !rows.is_all_finite() || !gram.is_all_finite() {
            return Step::Diverged;
        }
        let moved = |by: ColRef<f64>| {
            let mut trial = network.clone();
            trial.weights.iter_mut().zip(by.iter()).for_each(|(weight, change)| *weight += change);
            trial
        };
        for _ in 0..MOST_TRIES {
            checkpoint(rows.nrows().pow(3) / 6);
            let mut damped = gram.clone();
            damped.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += self.damping);
            if let Ok(factor) = damped.llt(Side::Lower) {
                let descent = |rows: &Col<f64>| -(&gradients * factor.solve(rows));
                let velocity = descent(&rows);
                let change = rows_at(&moved((PROBE * &velocity).as_ref())) - &rows;
                let bend = (2.0 / PROBE) * (change / PROBE - gradients.transpose() * &velocity);
                let trial = moved((velocity + 0.5 * descent(&bend)).as_ref());
                if rows_at(&trial).norm_l2() < rows.norm_l2() {
                    *network = trial;
                    self.damping = (self.damping / 3.0).max(LEAST_DAMPING);
                    return Step::Taken(cost(network.weights.len()));
                }
            }
            self.damping *= 5.0;
        }
        Step::Finished
    }
}

/// The lower triangle of the columns' inner products, a band at a time so that the work can be paused.
fn gram(columns: &Mat<f64>) -> Mat<f64> {
    const BAND: usize = 256;
    let mut gram = Mat::zeros(columns.ncols(), columns.ncols());
    for start in (0..columns.nrows()).step_by(BAND) {
        let band = columns.subrows(start, BAND.min(columns.nrows() - start));
        checkpoint(BAND * columns.ncols().pow(2) / 2);
        let whole = BlockStructure::Rectangular;
        matmul(
            &mut gram,
            BlockStructure::TriangularLower,
            Accum::Add,
            band.transpose(),
            whole,
            band,
            whole,
            1.0,
            Par::Seq,
        );
    }
    gram
}
