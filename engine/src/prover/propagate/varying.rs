//! The paper's bound for one first-order equation with a varying coefficient (section 4.4).
//!
//! From `e' = a(t) e + r` follows `|e|' ≤ c |e| + ε` with `c = Re a`. Over a short step of length `h`, that gives
//! `|e| ≤ exp(∫c) |e₀| + ε (exp(h max c) - 1) / max c`.

use super::coefficients::Coefficients;
use super::comparison::{self, Comparison};
use super::{Load, Response};
use crate::arithmetic::rounding::{higher, length_up, sum_up, up};
use crate::arithmetic::{Ball, Cell, Enclosure, Interval, Unary};
use crate::model::Model;
use crate::prover::march::{Cover, Stop};

/// How much of the second term may be lost to taking the largest `c` of a step.
const LOOSENESS: f64 = 0.002;

pub(in crate::prover) struct Varying {
    origin: f64,
    rates: Vec<Rate>,
    span: Interval,
    stop: Option<Stop>,
}

struct Rate {
    cell: Cell,
    rate: Enclosure,
    /// Of the polynomial, by the cell's variable.
    antiderivative: Enclosure,
    curvature: f64,
    longest_step: f64,
}

impl Varying {
    pub fn new(model: &Model, coefficients: &Cover<Coefficients>, origin: f64) -> Self {
        let own = model.couplings.iter().position(|&coupling| coupling == (0, 0));
        let rate = |Coefficients { cell, slopes, .. }: &Coefficients| {
            let rate = own.map_or(Enclosure { coefficients: vec![0.0], radius: 0.0 }, |own| slopes[own].clone());
            let terms = rate.coefficients.iter().enumerate();
            let integrated: Vec<Ball> =
                [Ball::ZERO].into_iter().chain(terms.clone().map(|(k, &c)| Ball::exact(c) / (k + 1) as f64)).collect();
            let slope = sum_up(terms.map(|(k, c)| k as f64 * c.abs())) / cell.radius;
            let longest_step =
                (LOOSENESS / slope).sqrt().max(LOOSENESS * rate.range().least() / slope).max(cell.width() / 1024.0);
            Rate {
                cell: *cell,
                antiderivative: Enclosure::of(&integrated, 0.0),
                curvature: rate.curvature(),
                rate,
                longest_step,
            }
        };
        Self {
            origin,
            rates: coefficients.items.iter().map(rate).collect(),
            span: coefficients.span,
            stop: coefficients.stop,
        }
    }

    pub fn respond(&self, load: &Load, times: &[f64], fill_between: bool) -> Response {
        let forcings: Vec<Vec<f64>> = load.rows.iter().map(|rows| vec![rows[0]]).collect();
        let load = Load { span: load.span.meet(self.span), ..load.clone() };
        Response { stop: self.stop, ..comparison::respond(self, self.origin, &load, &forcings, times, fill_between) }
    }
}

impl Rate {
    /// The bound at `to`, and the most it reaches on the way.
    fn step(&self, b: f64, forcing: f64, from: f64, to: f64) -> [f64; 2] {
        let sign = if to > from { 1.0 } else { -1.0 };
        let length = (Interval::point(to) - Interval::point(from)).abs();
        let [first, last] = [from, to].map(|t| self.cell.position(t));
        let reach = (last - first).magnitude();
        let ends = Interval::from(self.rate.at(first) * sign).hull((self.rate.at(last) * sign).into());
        let largest = (ends + Interval::new(0.0, up(self.curvature * up(reach * reach / 8.0)))).hi;
        let exponent = (Interval::point(largest) * length).hi;
        let integral = (self.antiderivative.at(last) - self.antiderivative.at(first)) * self.cell.radius;
        let integral = Interval::from(integral.widened(up(self.rate.radius * length.hi))).hi.min(exponent);
        let exp = |x: f64| Unary::Exp.range(Interval::point(x)).unwrap_or(Interval::new(0.0, f64::INFINITY));
        // (exp z - 1) / z grows with z, and is below 1 + |z| for small z.
        let gain = match (exp(exponent) - Interval::ONE).divided_by(Interval::point(exponent)) {
            Some(gain) if exponent.abs() > 1e-5 => gain.hi,
            _ => up(1.0 + exponent.abs()),
        };
        let added = up(forcing * up(length.hi * gain));
        [up(b * exp(integral).hi + added), higher(b, up(b * exp(exponent).hi + added))]
    }
}

impl Comparison for Varying {
    fn unknowns(&self) -> usize {
        1
    }

    fn impulse(&self, jump: &[Ball]) -> Vec<f64> {
        vec![length_up(&jump.iter().map(|part| part.magnitude()).collect::<Vec<_>>())]
    }

    fn advance(&self, b: &mut Vec<f64>, forcing: &[f64], mut from: f64, to: f64, mut highest: Option<&mut [f64]>) {
        while from != to {
            if !b[0].is_finite() {
                return highest.into_iter().for_each(|highest| comparison::raise(highest, b));
            }
            let passed =
                self.rates.partition_point(|rate| if to > from { rate.cell.end <= from } else { rate.cell.end < from });
            let rate = &self.rates[passed];
            let limit = to.clamp(rate.cell.start, rate.cell.end);
            let next = limit.clamp((from - rate.longest_step).next_down(), (from + rate.longest_step).next_up());
            let [end, most] = rate.step(b[0], forcing[0], from, next);
            if let Some(highest) = highest.as_deref_mut() {
                comparison::raise(highest, &[most]);
            }
            (b[0], from) = (end, next);
        }
    }

    fn read(&self, b: &[f64]) -> Vec<f64> {
        vec![b[0]; 2]
    }
}
