//! A function on a cell, known by its Taylor coefficients at the centre and the next one over the whole cell.
//!
//! In the cell's variable `s`, with `|s| ≤ 1`, write `f_k = f⁽ᵏ⁾/k!`. A jet of order `n` says that `f_k(0)` lies in
//! `coefficients[k]` for `k < n`, that `f_(n-1)` is absolutely continuous, and that `f_n` lies in `top` almost
//! everywhere. Taylor's theorem then gives `f(s) ∈ Σ coefficients[k] sᵏ + top sⁿ`, and likewise for each derivative.
//! A kink lowers the order to 1 and a jump to 0, so a jet of order 2 or more is analytic.

use std::borrow::Cow;

use pinnbound_checkpoint::checkpoint;

use crate::ball::Ball;
use crate::function::{Fault, Unary, finite};
use crate::interval::Interval;
use crate::rounding::{UNIT, sum_up, up, up_after};
use crate::series;
use crate::taylor_model::{Cell, TaylorModel};

/// A truncated Taylor series on a cell, with the Lagrange remainder's coefficient enclosed.
#[derive(Clone, Debug)]
pub struct Jet {
    /// At most `order`; the missing ones are exactly zero.
    coefficients: Vec<Ball>,
    order: usize,
    top: Ball,
    /// Finite, and contains the values on the cell.
    range: Interval,
}

/// What may be ignored when a cell ends exactly on a jump or a kink.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switching {
    /// Nothing. Two cells that share an end then agree on the branch, so that no jump hides between them.
    Exact,
    /// The value at single points, which does not change the solution of an equation.
    AlmostEverywhere,
}

/// The order of a constant.
const ANY_ORDER: usize = usize::MAX;

const MAX_ORDER: usize = 40;

/// `BINOMIALS[k][j]` is "j choose k"; all are floats.
static BINOMIALS: [[f64; MAX_ORDER + 1]; MAX_ORDER + 1] = {
    let mut table = [[1.0; MAX_ORDER + 1]; MAX_ORDER + 1];
    let mut k = 1;
    while k <= MAX_ORDER {
        let mut j = k + 1;
        while j <= MAX_ORDER {
            table[k][j] = table[k][j - 1] + table[k - 1][j - 1];
            j += 1;
        }
        k += 1;
    }
    table
};

impl Jet {
    /// Some one number in the range.
    pub fn constant(range: Interval) -> Result<Self, Fault> {
        Ok(Self { coefficients: vec![range.into()], order: ANY_ORDER, top: Ball::ZERO, range: finite(range)? })
    }

    /// The independent variable, for an order of at least 2.
    pub fn time(cell: Cell, order: usize) -> Self {
        let coefficients = vec![Ball::exact(cell.centre), Ball::exact(cell.radius)];
        Self { coefficients, order: order.clamp(2, MAX_ORDER), top: Ball::ZERO, range: cell.range() }
    }

    /// A polynomial in `s`, with the order raised to its length if need be.
    pub fn polynomial(coefficients: Vec<Ball>, order: usize) -> Result<Self, Fault> {
        let order = order.max(coefficients.len());
        Self::new(coefficients, order, Ball::ZERO, Interval::WHOLE)
    }

    pub(crate) fn rough(range: Interval) -> Result<Self, Fault> {
        Ok(Self { coefficients: Vec::new(), order: 0, top: range.into(), range: finite(range)? })
    }

    /// Narrows `range` by Taylor's theorem.
    fn new(coefficients: Vec<Ball>, order: usize, top: Ball, range: Interval) -> Result<Self, Fault> {
        let Some(first) = coefficients.first().filter(|_| order > 0) else {
            return Self::rough(range.meet(top.into()));
        };
        let spread = sum_up(coefficients[1..].iter().chain([&top]).map(|coefficient| coefficient.magnitude()));
        if !(spread + first.magnitude()).is_finite() || order > MAX_ORDER {
            return Self::rough(range);
        }
        let range = finite(range.meet(first.widened(spread).into()))?;
        Ok(Self { coefficients, order, top, range })
    }

    /// Contains the function's values on the cell.
    pub fn range(&self) -> Interval {
        self.range
    }

    /// How many derivatives are known to exist.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Whether the function is analytic on the cell.
    pub fn is_smooth(&self) -> bool {
        self.order >= 2
    }

    /// Whether it is one number throughout the cell.
    pub fn is_constant(&self) -> bool {
        self.order == ANY_ORDER
    }

    /// The Taylor coefficients at the centre; of a rough function, its range.
    pub fn coefficients(&self) -> &[Ball] {
        if self.order == 0 { std::slice::from_ref(&self.top) } else { &self.coefficients }
    }

    /// The last coefficient, over the whole cell.
    pub fn top(&self) -> Ball {
        self.top
    }

    /// The part of [`Self::taylor_model`]'s remainder that comes from rounding, which a smaller cell would not lower.
    pub fn rounding(&self) -> f64 {
        let counted = if self.truncation() < self.top.rad { 1 } else { self.order };
        self.coefficients.iter().take(counted).map(|coefficient| coefficient.rad).sum()
    }

    /// The part of that remainder which a smaller cell would lower.
    pub fn truncation(&self) -> f64 {
        self.top.rad.min(Ball::from(self.range).rad)
    }

    /// The same function as a float polynomial and one remainder.
    pub fn taylor_model(&self) -> TaylorModel {
        let range = Ball::from(self.range);
        if range.rad < self.top.rad {
            return TaylorModel { coefficients: vec![range.mid], remainder: range.rad };
        }
        let mut coefficients: Vec<f64> = self.coefficients.iter().map(|coefficient| coefficient.mid).collect();
        if self.top.mid != 0.0 || coefficients.is_empty() {
            coefficients.resize(self.order, 0.0);
            coefficients.push(self.top.mid);
        }
        let remainder = sum_up(self.coefficients.iter().chain([&self.top]).map(|coefficient| coefficient.rad));
        TaylorModel { coefficients, remainder }
    }

    fn at_centre(&self) -> Interval {
        self.range.meet(self.coefficients()[0].into())
    }

    /// Encloses each `f_k` over the whole cell: `f_k(s) = Σ_(j≥k) C(j, k) f_j sʲ⁻ᵏ`, with `top` as the last `f_j`.
    fn over_cell(&self) -> Vec<Ball> {
        let mut series = Vec::with_capacity(self.coefficients.len() + 1);
        series.extend_from_slice(&self.coefficients);
        if self.top != Ball::ZERO || self.order == 0 {
            series.resize(self.order, Ball::ZERO);
            series.push(self.top);
        }
        let mut sizes = [0.0; MAX_ORDER + 1];
        for (size, coefficient) in sizes.iter_mut().zip(&series) {
            *size = coefficient.magnitude();
        }
        let count = series.len();
        for k in 1..count - 1 {
            let later: f64 = (k + 1..count).map(|j| BINOMIALS[k][j] * sizes[j]).sum();
            series[k].rad = up_after(series[k].rad + later, count + 1);
        }
        series[0] = self.range.into();
        series
    }

    fn lowered(&self, order: usize) -> Cow<'_, Self> {
        if order >= self.order || (self.is_constant() && order > 0) {
            return Cow::Borrowed(self);
        }
        let top = self.over_cell().get(order).copied().unwrap_or(Ball::ZERO);
        let coefficients = self.coefficients.iter().take(order).copied().collect();
        Cow::Owned(Self { coefficients, order, top, range: self.range })
    }

    /// The derivative by `t` on a cell of this radius.
    pub fn derivative(&self, radius: f64) -> Result<Self, Fault> {
        if self.is_constant() {
            return Self::constant(Interval::ZERO);
        }
        let order = self.order.checked_sub(1).ok_or(Fault::Rough)?;
        let scaled = |(k, &coefficient): (usize, &Ball)| coefficient * k as f64 / radius;
        let mut coefficients: Vec<Ball> = self.coefficients.iter().enumerate().skip(1).map(scaled).collect();
        if coefficients.is_empty() && order > 0 {
            coefficients.push(Ball::ZERO);
        }
        let top = if self.top == Ball::ZERO { Ball::ZERO } else { scaled((self.order, &self.top)) };
        Self::new(coefficients, order, top, Interval::WHOLE)
    }

    /// The same function, given other enclosures of its first coefficients. The narrower of each two is kept.
    pub fn narrowed(mut self, first: impl IntoIterator<Item = Ball>) -> Self {
        let narrower =
            self.coefficients.iter_mut().zip(first).filter(|(own, other)| other.is_finite() && other.rad < own.rad);
        narrower.for_each(|(own, other)| *own = other);
        self
    }

    /// `f / sᵏ`, continued through the centre, for an `f` whose first `k` coefficients are known to be exactly zero.
    ///
    /// Coefficient `n` of the quotient is a weighted mean of `f_(n+k)` between the centre and `s`, so `top` stays.
    pub fn without_zero(&self, k: usize) -> Result<Self, Fault> {
        if k == 0 {
            return Ok(self.clone());
        } else if self.coefficients.iter().take(k).any(|dropped| dropped.least() > 0.0) {
            return Err(Fault::Pole);
        } else if self.is_constant() {
            return Self::constant(Interval::ZERO);
        }
        let order = self.order.checked_sub(k).ok_or(Fault::Rough)?;
        let mut coefficients: Vec<Ball> = self.coefficients.iter().skip(k).copied().collect();
        if coefficients.is_empty() && order > 0 {
            coefficients.push(Ball::ZERO);
        }
        Self::new(coefficients, order, self.top, Interval::WHOLE)
    }

    /// `-f`.
    pub fn negated(&self) -> Self {
        let coefficients = self.coefficients.iter().map(|&coefficient| -coefficient).collect();
        Self { coefficients, order: self.order, top: -self.top, range: -self.range }
    }

    /// Coefficient by coefficient, at the lower of the two orders.
    fn merged(&self, other: &Self, range: Interval, merge: impl Fn(Ball, Ball) -> Ball) -> Result<Self, Fault> {
        let order = self.order.min(other.order);
        if order == ANY_ORDER {
            return Self::constant(range);
        }
        let (a, b) = (self.lowered(order), other.lowered(order));
        let at = |jet: &Self, k: usize| jet.coefficients.get(k).copied().unwrap_or(Ball::ZERO);
        let coefficients = (0..a.coefficients.len().max(b.coefficients.len())).map(|k| merge(at(&a, k), at(&b, k)));
        Self::new(coefficients.collect(), order, merge(a.top, b.top), range)
    }

    /// `f + g`.
    pub fn plus(&self, other: &Self) -> Result<Self, Fault> {
        let add = |a, b| {
            if a == Ball::ZERO {
                b
            } else if b == Ball::ZERO {
                a
            } else {
                a + b
            }
        };
        self.merged(other, self.range + other.range, add)
    }

    /// `f - g`.
    pub fn minus(&self, other: &Self) -> Result<Self, Fault> {
        self.plus(&other.negated())
    }

    /// One or the other, the same one throughout the cell.
    fn either(&self, other: &Self) -> Result<Self, Fault> {
        self.merged(other, self.range.hull(other.range), Ball::hull)
    }

    /// `f g`.
    pub fn times(&self, other: &Self) -> Result<Self, Fault> {
        self.product(other, self.range * other.range)
    }

    fn product(&self, other: &Self, range: Interval) -> Result<Self, Fault> {
        let order = self.order.min(other.order);
        let (fixed, moving) = if self.is_constant() { (self, other) } else { (other, self) };
        if order == ANY_ORDER || (fixed.is_constant() && fixed.range == Interval::ZERO) {
            return Self::constant(range);
        } else if fixed.is_constant() {
            let scaled = |value: Ball| if value == Ball::ZERO { value } else { value * fixed.coefficients[0] };
            let coefficients = moving.coefficients.iter().copied().map(scaled).collect();
            return Self::new(coefficients, order, scaled(moving.top), range);
        }
        let top = series::convolve(&self.over_cell(), &other.over_cell(), order, 0);
        Self::new(series::product(&self.coefficients, &other.coefficients, order), order, top, range)
    }

    /// `f / g`.
    pub fn divided_by(&self, divisor: &Self) -> Result<Self, Fault> {
        let range = self.range.divided_by(divisor.range).ok_or(Fault::Pole)?;
        let inverse_range = Interval::ONE.divided_by(divisor.range).ok_or(Fault::Pole)?;
        let inverse = match divisor.order {
            ANY_ORDER => Self::constant(inverse_range)?,
            0 => Self::rough(inverse_range)?,
            order => {
                let top = series::reciprocal(divisor.range, &divisor.over_cell(), order + 1)?[order];
                let centre = series::reciprocal(divisor.at_centre(), &divisor.coefficients, order)?;
                Self::new(centre, order, top, inverse_range)?
            }
        };
        self.product(&inverse, range)
    }

    /// The composition `function ∘ f`.
    pub fn apply(&self, function: Unary) -> Result<Self, Fault> {
        checkpoint(1000);
        if self.is_constant() {
            return Self::constant(function.range(self.range)?);
        } else if self.order == 0 || !function.is_smooth_on(self.range) {
            return Self::rough(function.range(self.range)?);
        }
        let (range, over_cell) = series::apply(function, self.range, &self.over_cell(), self.order + 1)?;
        let (_, centre) = series::apply(function, self.at_centre(), &self.coefficients, self.order)?;
        Self::new(centre, self.order, over_cell.get(self.order).copied().unwrap_or(Ball::ZERO), range)
    }

    /// Whether the values lie below `limit`. An analytic function that is not constant meets it at single points only.
    fn stays_below(&self, limit: f64, switching: Switching) -> bool {
        let moves = || self.is_smooth() && self.coefficients.iter().skip(1).any(|slope| slope.least() > 0.0);
        self.range.hi < limit || (switching == Switching::AlmostEverywhere && self.range.hi == limit && moves())
    }

    /// `negative` where this function is below zero, and `otherwise` elsewhere. Only a branch in use must be defined.
    pub fn select<E: Copy>(
        &self,
        [negative, otherwise]: [&Result<Self, E>; 2],
        switching: Switching,
        fault: impl Fn(Fault) -> E,
    ) -> Result<Self, E> {
        if self.range.lo >= 0.0 {
            return otherwise.clone();
        } else if self.stays_below(0.0, switching) {
            return negative.clone();
        }
        let (a, b) = (negative.as_ref().map_err(|error| *error)?, otherwise.as_ref().map_err(|error| *error)?);
        if self.is_constant() { a.either(b) } else { Self::rough(a.range.hull(b.range)) }.map_err(fault)
    }

    /// `⌊f⌋`, of order 0 where it may jump.
    pub fn floor(&self, switching: Switching) -> Result<Self, Fault> {
        let steps = Interval::new(self.range.lo.floor(), self.range.hi.floor());
        if self.is_constant() || steps.is_point() {
            Self::constant(steps)
        } else if steps.hi - steps.lo == 1.0 && self.stays_below(steps.hi, switching) {
            Self::constant(Interval::point(steps.lo))
        } else {
            Self::rough(steps)
        }
    }

    /// Where the two cross there is a kink: the result is Lipschitz, and has one of their slopes almost everywhere.
    pub fn max(&self, other: &Self, switching: Switching) -> Result<Self, Fault> {
        let (lead, range) = (self.minus(other)?.range, self.range.max(other.range));
        if lead.lo >= 0.0 {
            return Ok(Self { range: self.range.meet(range), ..self.clone() });
        } else if lead.hi < 0.0 || (lead.hi == 0.0 && switching == Switching::AlmostEverywhere) {
            return Ok(Self { range: other.range.meet(range), ..other.clone() });
        }
        match self.order.min(other.order) {
            ANY_ORDER => Self::constant(range),
            0 => Self::rough(range),
            _ => {
                let centre = self.at_centre().max(other.at_centre()).into();
                Self::new(vec![centre], 1, self.lowered(1).top.hull(other.lowered(1).top), range)
            }
        }
    }

    /// `|f|`, of order 1 where it may have a kink.
    pub fn abs(&self, switching: Switching) -> Result<Self, Fault> {
        let folded = self.max(&self.negated(), switching)?;
        Ok(Self { range: folded.range.meet(self.range.abs()), ..folded })
    }

    /// A layer of a network: `weights · inputs + biases`, with one row of weights for each output.
    pub fn affine(weights: &[f64], biases: &[f64], inputs: &[Self]) -> Result<Vec<Self>, Fault> {
        Self::layer(weights, 0.0, biases, &inputs.iter().collect::<Vec<_>>())
    }

    /// The same for true weights that each lie within the share `relative_error` of the given one.
    ///
    /// A sum of `n + 1` terms is off by at most `(n + 1) u` times the sum of their sizes, which is charged to the
    /// inputs' radii beforehand, as the weights' error is. Midpoints and radii are then two ordinary matrix products.
    pub fn layer(weights: &[f64], relative_error: f64, biases: &[f64], inputs: &[&Self]) -> Result<Vec<Self>, Fault> {
        let order = inputs.iter().map(|input| input.order).min().unwrap_or(ANY_ORDER);
        let inputs: Vec<Cow<'_, Self>> = inputs.iter().map(|input| input.lowered(order)).collect();
        let terms = inputs.iter().map(|input| input.coefficients.len()).max().unwrap_or(0);
        let has_top = order == 0 || inputs.iter().any(|input| input.top != Ball::ZERO);
        let (count, width) = (inputs.len(), (terms + 1).next_multiple_of(BLOCK));
        let slack = (count + 1) as f64 * UNIT;
        let mut blocks = vec![[[0.0; BLOCK]; 2]; count * width / BLOCK];
        for (unit, input) in inputs.iter().enumerate() {
            for (k, ball) in input.coefficients.iter().enumerate().chain([(terms, &input.top)]) {
                let [mids, rads] = &mut blocks[k / BLOCK * count + unit];
                mids[k % BLOCK] = ball.mid;
                let of_weights = if relative_error == 0.0 { 0.0 } else { relative_error * ball.magnitude() };
                let radius = up(ball.rad + slack * ball.mid.abs() + of_weights);
                rads[k % BLOCK] = if *ball == Ball::ZERO { 0.0 } else { radius };
            }
        }
        let output = |(row, &bias): (&[f64], &f64)| {
            checkpoint(count * width);
            let mut sums = Vec::with_capacity(width);
            for block in blocks.chunks_exact(count) {
                let [mids, rads] = weighted_sums(row, block);
                sums.extend((0..BLOCK).map(|k| Ball { mid: mids[k], rad: up_after(rads[k], 2 * count + 3) }));
            }
            sums[0] = sums[0] + Ball::exact(bias);
            let top = if has_top { sums[terms] } else { Ball::ZERO };
            if order == ANY_ORDER {
                return Self::constant(sums[0].into());
            }
            sums.truncate(terms);
            Self::new(sums, order, top, Interval::WHOLE)
        };
        weights.chunks_exact(count.max(1)).zip(biases).map(output).collect()
    }
}

/// As many coefficients as stay in registers while a row of weights passes.
const BLOCK: usize = 8;

fn weighted_sums(row: &[f64], inputs: &[[[f64; BLOCK]; 2]]) -> [[f64; BLOCK]; 2] {
    let (mut mids, mut rads) = ([0.0; BLOCK], [0.0; BLOCK]);
    for (weight, input) in row.iter().zip(inputs) {
        for k in 0..BLOCK {
            mids[k] += weight * input[0][k];
            rads[k] += weight.abs() * input[1][k];
        }
    }
    [mids, rads]
}
