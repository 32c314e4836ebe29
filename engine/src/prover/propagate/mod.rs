//! From the size of a residual to a bound on the error: each module solves `e' = A(t) e + r` in magnitudes.

mod basis;
mod chain;
mod coefficients;
mod comparison;
mod flow;
mod frames;
mod frozen;
mod linking;
mod spectrum;
mod step;
mod tube;
mod varying;

pub(super) use basis::{Bases, Basis};
pub(super) use coefficients::Coefficients;
pub(super) use frames::Frames;
pub(super) use linking::{Linking, LinkingFailure};
pub(crate) use spectrum::{Complex, Spectrum};
pub(super) use tube::{Slack, linearisation_error};
pub(super) use varying::Varying;

use super::march::{Stop, stretch_at};
use crate::arithmetic::rounding::up;
use crate::arithmetic::{Ball, Interval};

/// Everything that drives the error of one approximate solution.
#[derive(Clone, Debug)]
pub(super) struct Load {
    /// Where all this is known. It holds the time of the initial values.
    pub span: Interval,
    /// Increasing, and reaching at least across the span.
    pub edges: Vec<f64>,
    /// Between each two edges, for each row of the state, a bound on the residual of the first-order form.
    /// In a complex problem, the rows of both parts hold a bound on the modulus.
    pub rows: Vec<Vec<f64>>,
    /// In increasing order: times at which the state jumps, and by how much.
    pub jumps: Vec<(f64, Vec<Ball>)>,
    /// By how much the conditions are missed.
    pub mismatch: Vec<Ball>,
}

/// A load over one step, for each row of the state.
#[derive(Clone, Debug)]
struct Drive {
    /// At least the step's length.
    width: f64,
    /// At least the residual's largest size, and the integral of its size.
    level: Vec<f64>,
    integral: Vec<f64>,
    /// At least the sum of the jumps' sizes.
    jumps: Vec<f64>,
}

impl Load {
    /// A jump at either end counts, so that the last step of a proof covers both sides of it.
    fn drive(&self, from: f64, to: f64) -> Drive {
        let (Interval { lo, hi }, nothing) = (Interval::spanning(from, to), vec![0.0; self.mismatch.len()]);
        let mut drive = Drive { width: up(hi - lo), level: nothing.clone(), integral: nothing.clone(), jumps: nothing };
        let first = stretch_at(&self.edges, lo);
        for (pair, rows) in self.edges[first..].windows(2).zip(&self.rows[first..]).take_while(|(pair, _)| pair[0] < hi)
        {
            let width = up(pair[1].min(hi) - pair[0].max(lo));
            drive.integral.iter_mut().zip(rows).for_each(|(integral, row)| *integral = up(*integral + width * row));
            comparison::raise(&mut drive.level, rows);
        }
        let later = &self.jumps[self.jumps.partition_point(|jump| jump.0 < lo)..];
        for (_, jump) in later.iter().take_while(|jump| jump.0 <= hi) {
            drive.jumps.iter_mut().zip(jump).for_each(|(total, size)| *total = up(*total + size.magnitude()));
        }
        drive
    }
}

impl Drive {
    /// With this much more residual throughout.
    fn raised(&self, by: &[f64]) -> Self {
        let integral = self.integral.iter().zip(by).map(|(integral, by)| up(integral + self.width * by)).collect();
        Self { level: sum(&self.level, by), integral, ..self.clone() }
    }
}

fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| up(a + b)).collect()
}

/// Bounds on the error at chosen times. Each bound is a row: one entry for each unknown, then one for the 2-norm
/// over them. An entry that is not finite is no bound.
#[derive(Clone, Debug)]
pub(super) struct Response {
    /// At each time, on both sides of a jump there.
    pub at: Vec<Vec<f64>>,
    /// Strictly between each two times, and for the limits at both ends.
    pub between: Vec<Vec<f64>>,
    /// How far the bounds reach, short of overflow.
    pub span: Interval,
    pub stop: Option<Stop>,
}

impl Response {
    pub fn unbounded(unknowns: usize, times: &[f64], origin: f64, stop: Option<Stop>) -> Self {
        let none = vec![f64::INFINITY; unknowns + 1];
        Self {
            at: vec![none.clone(); times.len()],
            between: vec![none; times.len() - 1],
            span: Interval::point(origin),
            stop,
        }
    }

    /// Whether every unknown has a bound at each of the times within the span.
    pub fn is_finite(&self, times: &[f64]) -> bool {
        let within = self.at.iter().zip(times).filter(|(_, t)| self.span.contains(**t));
        within.flat_map(|(row, _)| &row[..row.len() - 1]).all(|bound| bound.is_finite())
    }

    /// The smaller of two valid bounds is valid.
    pub fn tighter(mut self, other: Self) -> Self {
        let entries = self.at.iter_mut().chain(&mut self.between).flatten();
        for (own, others) in entries.zip(other.at.iter().chain(&other.between).flatten()) {
            *own = own.min(*others);
        }
        Self { span: self.span.hull(other.span), stop: other.stop.and(self.stop), ..self }
    }
}
