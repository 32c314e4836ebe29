//! Damped Newton steps on a mesh that follows the solution, and continuation where those stall.

use super::mesh;
use super::newton::{Equations, Newton};
use crate::model::{Model, Path};

/// Of a step, and of a cell's highest coefficients, over the state's sizes.
const STEP_TOLERANCE: f64 = 1e-6;
const CELL_TOLERANCE: f64 = 1e-5;

const MOST_STEPS: usize = 40;
const LEAST_DAMPING: f64 = 1.0 / 512.0;
const MOST_MESHES: usize = 14;
pub(super) const MOST_CELLS: usize = 6000;

/// Continuation ends once the strength cannot be raised by this factor.
const LEAST_GAIN: f64 = 1.02;

pub(super) struct Search<'a> {
    pub equations: Equations<'a>,
    /// The multiply-adds that are left.
    pub budget: usize,
}

impl Search<'_> {
    /// From a weak right side, which leaves the solution close to a polynomial, up to the real one.
    pub fn continued(&mut self, start: &Path) -> Option<Path> {
        let mut strengths = (1..=5).map(|k| 0.03_f64.powi(k));
        let (mut strength, mut path) = strengths.find_map(|own| Some((own, self.solve(start.clone(), own)?)))?;
        let mut gain: f64 = 3.0;
        while strength < 1.0 && gain > LEAST_GAIN {
            let next = (strength * gain).min(1.0);
            match self.solve(path.clone(), next) {
                Some(found) => (strength, path, gain) = (next, found, gain.powf(1.3).min(6.0)),
                None => gain = (next / strength).sqrt(),
            }
        }
        (strength == 1.0).then_some(path)
    }

    pub fn solve(&mut self, mut path: Path, strength: f64) -> Option<Path> {
        let equations = Equations { strength, ..self.equations };
        let Equations { model, scheme, .. } = equations;
        let floors: Vec<f64> = sizes(model, &path, &[]).iter().map(|size| 1e-6 * size).collect();
        for _ in 0..MOST_MESHES {
            path = self.converged(equations, path, &floors)?;
            let (sizes, degree) = (sizes(model, &path, &floors), scheme.nodes.len());
            let excess = |index: usize| {
                let highest = |(row, size): (&Vec<f64>, &f64)| (row[degree].abs() + 0.3 * row[degree - 1].abs()) / size;
                let highest = path.rows[index].iter().zip(&sizes).map(highest).fold(0.0, f64::max);
                // A power is that much larger than its part in Chebyshev's polynomial of the same degree.
                let excess = highest / f64::from(1 << (degree - 1)) / CELL_TOLERANCE;
                if mesh::is_shortest(model, path.cells[index]) { excess.min(0.1) } else { excess }
            };
            let excesses: Vec<f64> = (0..path.cells.len()).map(excess).collect();
            if excesses.iter().all(|&excess| excess <= 1.0) {
                return Some(path);
            }
            let shares: Vec<f64> =
                excesses.iter().map(|excess| (8.0 * excess).powf(1.0 / degree as f64).clamp(0.7, 4.0)).collect();
            let cells = Some(mesh::redivided(model, &path.cells, &shares)).filter(|cells| cells.len() <= MOST_CELLS)?;
            path = mesh::sampled(cells, scheme, |t| path.state_at(t));
        }
        None
    }

    /// A step is kept if the same linearisation then asks for a shorter one: Deuflhard's test, which no scaling of the
    /// equations changes.
    fn converged(&mut self, equations: Equations, mut path: Path, floors: &[f64]) -> Option<Path> {
        let mut damping: f64 = 1.0;
        for _ in 0..MOST_STEPS {
            let mut sizes = sizes(equations.model, &path, floors);
            let newton = self.linearise(equations, &path, sizes.clone())?;
            let step = newton.correction(&path, &equations.residuals(&path))?;
            if largest_share(&step, &sizes) < STEP_TOLERANCE {
                let path = moved(&path, &step, 1.0);
                // Where the linearisation is singular, no step is found although much is missed.
                let is_met = newton.mismatch(&path).iter().all(|miss| miss.abs() < STEP_TOLERANCE);
                return (is_met && is_joined(&path, &sizes) || !equations.held.is_empty()).then_some(path);
            }
            sizes.iter_mut().zip(step.magnitudes()).for_each(|(size, step)| *size = size.max(step));
            let length = mean_share(&step, &sizes);
            damping = (4.0 * damping).min(1.0);
            path = loop {
                self.budget = self.budget.saturating_sub(equations.work(path.cells.len()) / 3);
                let trial = moved(&path, &step, damping);
                let next = newton.correction(&trial, &equations.residuals(&trial));
                if next.is_some_and(|next| mean_share(&next, &sizes) <= (1.0 - damping / 4.0) * length) {
                    break trial;
                }
                damping = Some(damping / 2.0).filter(|&damping| damping >= LEAST_DAMPING)?;
            };
        }
        None
    }

    pub fn linearise<'a>(&mut self, equations: Equations<'a>, path: &Path, sizes: Vec<f64>) -> Option<Newton<'a>> {
        let left = self.budget.checked_sub(equations.work(path.cells.len()));
        self.budget = left.unwrap_or(0);
        Newton::new(equations, path, left.and(Some(sizes))?)
    }
}

/// A positive size for each row, which is at least its floor if it has one.
pub(crate) fn sizes(model: &Model, path: &Path, floors: &[f64]) -> Vec<f64> {
    let mut sizes = path.magnitudes();
    sizes.iter_mut().zip(floors).for_each(|(size, &floor)| *size = size.max(floor));
    let largest = model.offsets[..model.shown()].iter().map(|&row| sizes[row]).fold(0.0, f64::max);
    let least = if largest.is_normal() { 1e-8 * largest } else { 1.0 };
    for parts in model.offsets.chunks(model.parts()) {
        let size = parts.iter().map(|&row| sizes[row]).fold(least, f64::max);
        parts.iter().for_each(|&row| sizes[row] = size);
    }
    model.shifts().for_each(|(row, next)| sizes[next] = sizes[next].max(sizes[row] / model.length()));
    sizes
}

pub(super) fn moved(path: &Path, step: &Path, factor: f64) -> Path {
    let mut moved = path.clone();
    let changes = step.rows.iter().flatten().flatten();
    moved.rows.iter_mut().flatten().flatten().zip(changes).for_each(|(value, change)| *value += factor * change);
    moved
}

pub(super) fn largest_share(step: &Path, sizes: &[f64]) -> f64 {
    step.magnitudes().iter().zip(sizes).map(|(step, size)| step / size).fold(0.0, f64::max)
}

fn mean_share(step: &Path, sizes: &[f64]) -> f64 {
    let shares =
        step.rows.iter().flat_map(|rows| rows.iter().zip(sizes).map(|(row, size)| row[0].hypot(row[1]) / size));
    shares.map(|share| share * share).sum::<f64>().sqrt()
}

fn is_joined(path: &Path, sizes: &[f64]) -> bool {
    (1..path.cells.len()).all(|index| {
        let [before, after] = [index - 1, index].map(|cell| path.state_on(cell, path.cells[index].start));
        before
            .iter()
            .zip(after)
            .zip(sizes)
            .all(|((before, after), size)| (before - after).abs() < STEP_TOLERANCE * size)
    })
}
