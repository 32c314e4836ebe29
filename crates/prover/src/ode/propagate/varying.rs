//! The paper's bound for one first-order equation with a varying coefficient (section 4.4).
//!
//! Lemma 6 (Grönwall). From `e' = a(t) e + r` follows `|e|' ≤ c |e| + ε` with `c = Re a`. Over a step of length `h`,
//! that gives `|e| ≤ exp(∫c) |e₀| + ε (exp(h max c) - 1) / max c`.

use pinnbound_enclose::{Ball, BoundVector, Cell, Interval, TaylorModel, Unary, UpperBound};

use super::coefficients::Coefficients;
use super::comparison::{self, ComparisonSystem};
use crate::model::Model;
use crate::ode::error_bounds::{ErrorBounds, ErrorProfile, Query};
use crate::ode::sources::ErrorSources;
use crate::stop::Stop;
use crate::tiling::{Direction, Tiling};

/// How much of the second term may be lost to taking the largest `c` of a step. Only tightness depends on it.
const LOOSENESS: f64 = 0.002;

pub(in crate::ode) struct VaryingRate {
    origin: f64,
    cells: Vec<RateCell>,
    span: Interval,
    stop: Option<Stop>,
}

struct RateCell {
    cell: Cell,
    rate: TaylorModel,
    /// Of the polynomial, by the cell's variable.
    antiderivative: TaylorModel,
    curvature: UpperBound,
    longest_step: f64,
}

/// The bound at a step's end, and the most that it reaches on the way.
struct Stepped {
    end: UpperBound,
    highest: UpperBound,
}

impl VaryingRate {
    pub fn new(model: &Model, coefficients: &Tiling<Coefficients>, origin: f64) -> Self {
        let own = model.couplings.iter().position(|&coupling| coupling == (0, 0));
        let on = |Coefficients { cell, slopes, .. }: &Coefficients| {
            RateCell::new(*cell, own.map_or(TaylorModel::constant(0.0), |own| slopes[own].clone()))
        };
        Self {
            origin,
            cells: coefficients.items.iter().map(on).collect(),
            span: coefficients.span,
            stop: coefficients.stop,
        }
    }

    pub fn bound_error(&self, sources: &ErrorSources, query: Query) -> ErrorProfile {
        let forcings: Vec<BoundVector> = sources.residuals.iter().map(|rows| vec![rows[0]].into()).collect();
        let sources = ErrorSources { span: sources.span.meet(self.span), ..sources.clone() };
        ErrorProfile { stop: self.stop, ..comparison::bound_error(self, self.origin, &sources, &forcings, query) }
    }
}

impl RateCell {
    fn new(cell: Cell, rate: TaylorModel) -> Self {
        let terms = rate.coefficients.iter().zip(1..).map(|(&c, k)| Ball::exact(c) / f64::from(k));
        let antiderivative = TaylorModel::of(&[Ball::ZERO].into_iter().chain(terms).collect::<Vec<_>>(), 0.0);
        let slope = rate.slope().get() / cell.radius;
        let longest_step =
            (LOOSENESS / slope).sqrt().max(LOOSENESS * rate.range().least() / slope).max(cell.width() / 1024.0);
        Self { cell, antiderivative, curvature: rate.curvature(), rate, longest_step }
    }

    fn step(&self, b: UpperBound, forcing: UpperBound, from: f64, to: f64) -> Stepped {
        let sign = Direction::of(from, to).sign();
        let length = (Interval::point(to) - Interval::point(from)).abs();
        let first = self.cell.position(from);
        let last = self.cell.position(to);

        // `h max c`, by Lemma 1.
        let at_ends = Interval::from(self.rate.at(first) * sign).hull((self.rate.at(last) * sign).into());
        let gap = (self.curvature * (last - first).bound().chord_gap()).up();
        let largest_rate = (at_ends + Interval::new(0.0, gap.get())).hi;
        let exponent = (Interval::point(largest_rate) * length).hi;

        let integral = (self.antiderivative.at(last) - self.antiderivative.at(first)) * self.cell.radius;
        let of_remainder = (UpperBound::of(self.rate.remainder) * length.bound()).up();
        let integral = Interval::from(integral.widened_by(of_remainder)).hi.min(exponent);

        let added = (forcing * (length.bound() * relative_exponential(exponent)).up()).up();
        let grown = |exponent: f64| (b * exp(exponent).bound() + added).up();
        Stepped { end: grown(integral), highest: b.max(grown(exponent)) }
    }
}

fn exp(x: f64) -> Interval {
    Unary::Exp.range(Interval::point(x)).unwrap_or(Interval::new(0.0, f64::INFINITY))
}

/// At least `(exp z - 1) / z`, which grows with `z`, and is below `1 + |z|` for small `z`.
fn relative_exponential(z: f64) -> UpperBound {
    match (exp(z) - Interval::ONE).divided_by(Interval::point(z)) {
        Some(quotient) if z.abs() > 1e-5 => quotient.bound(),
        _ => (UpperBound::ONE + UpperBound::of(z)).up(),
    }
}

impl ComparisonSystem for VaryingRate {
    fn unknowns(&self) -> usize {
        1
    }

    fn impulse(&self, jump: &[Ball]) -> BoundVector {
        vec![UpperBound::length(&BoundVector::of(jump))].into()
    }

    fn advance(
        &self,
        b: &mut BoundVector,
        forcing: &BoundVector,
        mut from: f64,
        to: f64,
        highest: Option<&mut BoundVector>,
    ) {
        let mut most = UpperBound::ZERO;
        while from != to {
            if !b[0].is_finite() {
                most = UpperBound::NONE;
                break;
            }
            let is_passed = |own: &RateCell| if to > from { own.cell.end <= from } else { own.cell.end < from };
            let own = &self.cells[self.cells.partition_point(is_passed)];
            let limit = to.clamp(own.cell.start, own.cell.end);
            let next = limit.clamp((from - own.longest_step).next_down(), (from + own.longest_step).next_up());
            let stepped = own.step(b[0], forcing[0], from, next);
            most = most.max(stepped.highest);
            b[0] = stepped.end;
            from = next;
        }
        if let Some(highest) = highest {
            highest.raise(&[most]);
        }
    }

    fn read(&self, b: &BoundVector) -> ErrorBounds {
        ErrorBounds { per_unknown: b.clone(), norm: b[0] }
    }
}
