//! Functions of a Taylor model, from the differential equations that they obey (Lemma P2).
//!
//! With Euler's operator `E`, `y = f(P)` obeys `E y = f'(P) E P`. That gives the terms of a polynomial `Y` degree by degree.
//! What `Y` leaves over in the equation then bounds `‖y - Y‖`.

use std::f64::consts::FRAC_2_SQRT_PI;

use pinnbound_checkpoint::checkpoint;

use super::terms::{DEGREE, MOST_PRODUCTS, Row, Terms, dropped};
use super::{Bivariate, Form};
use crate::ball::Ball;
use crate::function::{Unary, sin_cos, tanh_and_slope};
use crate::interval::Interval;
use crate::rounding::{UNIT, down, up, up_after};

/// At least the relative error of one term of a recurrence: its products, its factor `E P` and its division.
const ROUNDING: f64 = (MOST_PRODUCTS + 4) as f64 * UNIT;

/// `E P`, which drives each recurrence.
struct Rates {
    terms: Terms,
    degree: usize,
    /// At least the norm of each degree's terms, and of all.
    sizes: Row,
    size: f64,
}

/// What a polynomial leaves over in its equation.
#[derive(Clone, Copy)]
struct Defect {
    /// The error of its constant term, and the rounding in the others.
    low: f64,
    /// The terms above [`DEGREE`].
    high: f64,
}

impl Rates {
    fn of(x: &Bivariate) -> Self {
        let terms = x.terms.rates(x.degree);
        let sizes = terms.sizes(x.degree).map(|size| size * (1.0 + 2.0 * f64::EPSILON));
        Self { terms, degree: x.degree, sizes, size: total(&sizes) }
    }

    /// The terms of this degree in `y`, where `E y = slope · E P`.
    fn step(&self, slope: &Terms, degree: usize) -> Row {
        self.terms.convolved(slope, 1..=degree.min(self.degree), degree).map(|sum| sum / degree as f64)
    }

    /// Of a polynomial that was made by [`Self::step`] from a slope of these sizes, and starts at `first`.
    fn defect(&self, first: Ball, slope: &Row) -> Defect {
        Defect { low: up(first.rad + ROUNDING * up(total(slope) * self.size)), high: dropped(&self.sizes, slope) }
    }
}

impl Defect {
    fn plus(self, other: Self) -> Self {
        Self { low: up(self.low + other.low), high: up(self.high + other.high) }
    }

    /// At least `‖D‖`, where `E D = defect + G D` for a `G` with no constant term and `‖G‖ ≤ growth`.
    ///
    /// An error that enters at degree `k` is divided by `k`, and grows by at most `Σ growthʲ k!/(k + j)!`.
    fn error(self, growth: f64) -> f64 {
        if growth >= 50.0 || growth.is_nan() {
            return f64::INFINITY;
        }
        let exponential = exp_at_most(growth);
        let geometric = up(1.0 / down(1.0 - up(growth / (DEGREE + 2) as f64)));
        up(self.low * exponential + up(self.high / (DEGREE + 1) as f64) * geometric.min(exponential))
    }
}

fn total(sizes: &Row) -> f64 {
    up_after(sizes.iter().sum(), DEGREE + 1)
}

/// `eˣ ≤ (1 - x/256)⁻²⁵⁶`, for `x ≥ 0`.
fn exp_at_most(x: f64) -> f64 {
    (0..8).fold(up(1.0 / down(1.0 - up(x / 256.0))), |power, _| up(power * power))
}

/// At least `eˣ - 1`, `sinh x` and `tan x`, for `x ≥ 0`.
fn rise_at_most(x: f64) -> f64 {
    up(x / down(1.0 - x))
}

impl Bivariate {
    /// The composition `function ∘ f`. Where the series gives nothing, the function's range does.
    pub fn apply(&self, function: Unary) -> Self {
        checkpoint(3000);
        let by_range = || function.range(self.range()).unwrap_or(Interval::WHOLE);
        if self.is_constant() {
            return Self::constant(by_range());
        }
        let mut result = self.series(function);
        if !result.is_finite() && self.form >= Form::Bounded || self.limits.is_finite() {
            let range = by_range();
            if range.is_finite() && !result.is_finite() {
                return Self::flat(range, Form::Coarse);
            }
            result.limits = range;
        }
        result
    }

    /// `f / g`.
    pub fn over(&self, divisor: &Self) -> Self {
        if divisor.is_constant() {
            return self.times(&Self::constant(Interval::ONE.divided_by(divisor.range()).unwrap_or(Interval::WHOLE)));
        }
        let inverse = divisor.reciprocal();
        match Interval::ONE.divided_by(divisor.range()).filter(|_| divisor.is_finite()) {
            Some(range) if !inverse.is_finite() => self.times(&Self::flat(range, Form::Coarse)),
            _ => self.times(&inverse),
        }
    }

    fn series(&self, function: Unary) -> Self {
        if !self.terms.0[0].is_finite() {
            return Self::unknown();
        }
        let number = |value: f64| Self::constant(Interval::point(value));
        let one_plus_square = || self.times(self).plus(&number(1.0));
        let slope = match function {
            Unary::Square => return self.times(self),
            Unary::Exp => return self.exp(),
            Unary::Sin | Unary::Cos => {
                let [sine, cosine] = self.sin_cos();
                return if function == Unary::Sin { sine } else { cosine };
            }
            Unary::Tanh => return self.tanh(),
            Unary::Sqrt => return self.power(Interval::point(0.5)),
            Unary::Power(exponent) => return self.power(exponent),
            Unary::Cbrt if self.terms.0[0] < 0.0 => return self.negated().series(function).negated(),
            Unary::Cbrt => return self.power((Ball::ONE / 3.0).into()),
            Unary::Ln => self.reciprocal(),
            Unary::Atan => one_plus_square().reciprocal(),
            Unary::Asinh => one_plus_square().power(Interval::point(-0.5)),
            Unary::Erf => self.times(self).negated().exp().times(&Self::constant(Ball::nearest(FRAC_2_SQRT_PI).into())),
            Unary::Softplus => self.times(&number(0.5)).tanh().plus(&number(1.0)).times(&number(0.5)),
        };
        self.antiderivative(function, &slope)
    }

    fn power(&self, exponent: Interval) -> Self {
        self.series(Unary::Ln).times(&Self::constant(exponent)).exp()
    }

    fn start(&self, function: Unary) -> Ball {
        function.range(Interval::point(self.terms.0[0])).map_or(Ball::UNKNOWN, Ball::from)
    }

    /// `function ∘ f`, from a model of `function' ∘ g` that holds for every `g` within this model's remainder.
    fn antiderivative(&self, function: Unary, slope: &Self) -> Self {
        let (rates, first) = (Rates::of(self), self.start(function));
        let mut y = Terms::ZERO;
        y.0[0] = first.mid;
        (1..=DEGREE).for_each(|degree| y.set(degree, rates.step(&slope.terms, degree)));
        let of_polynomial = rates.defect(first, &slope.terms.sizes(slope.degree)).error(0.0);
        let remainder = up(of_polynomial + slope.remainder * rates.size + self.remainder * slope.norm());
        Self::new(y, DEGREE, remainder, self.form)
    }

    /// With `d = ‖1 - f Y‖ < 1`, `‖1/f - Y‖ ≤ ‖Y‖ d / (1 - d)`.
    fn reciprocal(&self) -> Self {
        let mut y = Terms::ZERO;
        y.0[0] = 1.0 / self.terms.0[0];
        for degree in 1..=DEGREE {
            y.set(degree, self.terms.convolved(&y, 1..=degree.min(self.degree), degree).map(|sum| -sum * y.0[0]));
        }
        let mut inverse = Self::new(y, DEGREE, 0.0, self.form);
        let defect = self.times(&inverse).minus(&Self::constant(Interval::ONE)).norm();
        inverse.remainder = up(inverse.size() * rise_at_most(defect));
        inverse
    }

    fn exp(&self) -> Self {
        let (rates, first) = (Rates::of(self), self.start(Unary::Exp));
        let mut y = Terms::ZERO;
        y.0[0] = first.mid;
        (1..=DEGREE).for_each(|degree| y.set(degree, rates.step(&y, degree)));
        let sizes = y.sizes(DEGREE);
        let error = rates.defect(first, &sizes).error(rates.size);
        let by_series =
            Self::new(y, DEGREE, up(error + (total(&sizes) + error) * rise_at_most(self.remainder)), self.form);
        // Far down its tail the function is closer to zero than to any series.
        let highest = Interval::point(self.terms.0[0]) + Interval::point(self.spread());
        by_series.or_flat(0.0, || Unary::Exp.range(highest).map_or(f64::INFINITY, |range| range.hi), highest.hi < -5.0)
    }

    /// The sine and the cosine. The errors of both are bounded together.
    pub fn sin_cos(&self) -> [Self; 2] {
        if self.is_constant() || !self.terms.0[0].is_finite() {
            return [Unary::Sin, Unary::Cos].map(|function| self.apply(function));
        }
        let rates = Rates::of(self);
        let first = sin_cos(Interval::point(self.terms.0[0])).map(Ball::from);
        let [mut sine, mut cosine] = [Terms::ZERO; 2];
        (sine.0[0], cosine.0[0]) = (first[0].mid, first[1].mid);
        for degree in 1..=DEGREE {
            sine.set(degree, rates.step(&cosine, degree));
            cosine.set(degree, rates.step(&sine, degree).map(|term| -term));
        }
        let sizes = [sine.sizes(DEGREE), cosine.sizes(DEGREE)];
        let error = rates.defect(first[0], &sizes[1]).plus(rates.defect(first[1], &sizes[0])).error(rates.size);
        let norms = up(total(&sizes[0]) + total(&sizes[1]) + error);
        let remainder = up(error + norms * rise_at_most(self.remainder));
        [sine, cosine].map(|terms| Self::new(terms, DEGREE, remainder, self.form))
    }

    /// The slope is `1 - y²`, so the error obeys `E D = defect - (2Y + D) D E P`.
    fn tanh(&self) -> Self {
        let rates = Rates::of(self);
        let first = Ball::from(tanh_and_slope(Interval::point(self.terms.0[0]))[0]);
        let [mut y, mut slope] = [Terms::ZERO; 2];
        (y.0[0], slope.0[0]) = (first.mid, 1.0 - first.mid * first.mid);
        for degree in 1..=DEGREE {
            y.set(degree, rates.step(&slope, degree));
            slope.set(degree, minus_square(&y, degree));
        }
        let (sizes, slope_sizes) = (y.sizes(DEGREE), slope.sizes(DEGREE));
        let size = total(&sizes);
        // How far `slope` is from `1 - Y²`.
        let gap = Defect { low: up(ROUNDING * (1.0 + size * size)), high: dropped(&sizes, &sizes) };
        let defect =
            rates.defect(first, &slope_sizes).plus(Defect { low: gap.low * rates.size, high: gap.high * rates.size });

        // The error's own part in the growth is taken to be at most this, and then checked.
        const ASSUMED: f64 = 1.0 / 16.0;
        let error = Some(defect.error(up((2.0 * size + ASSUMED) * rates.size))).filter(|error| *error <= ASSUMED);
        let error = error.unwrap_or(f64::INFINITY);

        // tanh(P + h) - tanh P = (1 - y²) tanh h / (1 + y tanh h).
        let true_slope = up(total(&slope_sizes) + gap.low + gap.high + (2.0 * size + error) * error);
        let tangent = rise_at_most(self.remainder);
        let of_rest = up(true_slope * tangent) / down(1.0 - up((size + error) * tangent));
        let by_series = Self::new(y, DEGREE, up(error + of_rest), self.form);

        // 1 - |tanh z| = 2q / (1 + q), with q = exp(-2|z|).
        let least = down(self.terms.0[0].abs() - self.spread());
        let tail = || Unary::Exp.range(Interval::point(-2.0 * least)).map_or(1.0, |range| range.hi);
        by_series.or_flat(self.terms.0[0].signum(), || 2.0 * rise_at_most(tail()), least > 2.0)
    }

    /// At least `‖f - f(0)‖`, with the whole remainder.
    fn spread(&self) -> f64 {
        up_after(self.terms.sizes(self.degree)[1..].iter().sum::<f64>() + self.remainder, DEGREE + 1)
    }

    /// The constant `level` instead, if that is worth trying and its `distance` from the function is less.
    fn or_flat(self, level: f64, distance: impl FnOnce() -> f64, is_worth_trying: bool) -> Self {
        match is_worth_trying.then(distance).filter(|distance| *distance < self.remainder().get()) {
            Some(distance) => {
                Self { remainder: distance, limits: Interval::WHOLE, ..Self::flat(Interval::point(level), self.form) }
            }
            None => self,
        }
    }
}

/// The terms of this degree in `-y²`, from half the products.
fn minus_square(y: &Terms, degree: usize) -> Row {
    let halves = y.convolved(y, 0..=(degree - 1) / 2, degree);
    let middle =
        if degree.is_multiple_of(2) { y.convolved(y, degree / 2..=degree / 2, degree) } else { [0.0; DEGREE + 1] };
    std::array::from_fn(|j| -(2.0 * halves[j] + middle[j]))
}
