use pinnbound_oracle::{Real, real};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Bivariate, Form, Part, Polynomial, Series, Terms};
use crate::{Ball, Interval, Unary};

type Truth = fn(&Real) -> Real;

const FUNCTIONS: [(Unary, Truth); 13] = [
    (Unary::Square, |x| x.clone() * x.clone()),
    (Unary::Sqrt, Real::sqrt),
    (Unary::Cbrt, Real::cbrt),
    (Unary::Power(Interval::point(-1.5)), |x| x.power(&real(-1.5))),
    (Unary::Exp, Real::exp),
    (Unary::Ln, Real::ln),
    (Unary::Sin, Real::sin),
    (Unary::Cos, Real::cos),
    (Unary::Tanh, Real::tanh),
    (Unary::Atan, Real::atan),
    (Unary::Asinh, Real::asinh),
    (Unary::Erf, Real::erf),
    (Unary::Softplus, |x| (x.exp() + real(1.0)).ln()),
];

/// `outer(a + b s + c s t + d inner(s + t))`, on a square of some size.
struct Case {
    numbers: [f64; 4],
    functions: [usize; 2],
    size: f64,
}

impl Case {
    fn new(rng: &mut ChaCha8Rng, outer: usize) -> Self {
        let numbers = [4.0, 1.0, 1.0, 1.0].map(|largest: f64| rng.random_range(-largest..largest));
        Self { numbers, functions: [outer, rng.random_range(6..10)], size: 0.5_f64.powi(rng.random_range(0..6)) }
    }

    fn model(&self, reach: f64) -> Bivariate {
        let [s, t] = [0, 1].map(|axis| {
            Bivariate::variable(axis, Interval::point(-reach * self.size), Interval::point(reach * self.size))
        });
        let [outer, inner] = self.functions.map(|index| FUNCTIONS[index].0);
        let terms = [&Bivariate::constant(Interval::ONE), &s, &s.times(&t), &s.plus(&t).apply(inner)];
        Bivariate::layer(&self.numbers, 0.0, &terms)[0].apply(outer)
    }

    fn truth(&self, point: [Real; 2]) -> Real {
        let [s, t] = point.map(|own| own * real(self.size));
        let [a, b, c, d] = self.numbers.map(real);
        let [outer, inner] = self.functions.map(|index| FUNCTIONS[index].1);
        outer(&(a + b * s.clone() + c * s.clone() * t.clone() + d * inner(&(s + t))))
    }
}

/// The corners, where a remainder is largest, and one more.
fn points(rng: &mut ChaCha8Rng) -> [[f64; 2]; 5] {
    [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0], [0; 2].map(|_| rng.random_range(-1.0..1.0))]
}

fn assert_holds(model: &Bivariate, point: [f64; 2], truth: &Real) {
    let (ball, range) = (model.at(point.map(Ball::exact)), model.range());
    assert!(truth.is_within(ball.mid, ball.rad) && truth.is_between(range.lo, range.hi), "{model:?} at {point:?}");
}

#[test]
fn models_hold_their_functions_on_the_square_and_its_parts() {
    let (mut rng, mut finite) = (ChaCha8Rng::seed_from_u64(1), 0);
    for index in 0..650 {
        let case = Case::new(&mut rng, index % FUNCTIONS.len());
        let model = case.model(1.0);
        let part = model.restricted(Part { offset: [0.75, -0.5], scale: [0.25, 0.5] });
        let inverse = Bivariate::constant(Interval::ONE).over(&model);
        for [s, t] in points(&mut rng).into_iter().filter(|_| model.is_finite()) {
            let truth = case.truth([s, t].map(real));
            assert_holds(&model, [s, t], &truth);
            assert_holds(&model.abs(), [s, t], &truth.abs());
            assert_holds(&model.floor(), [s, t], &truth.floor());
            assert_holds(&model.max(&model.negated()), [s, t], &truth.abs());
            assert_holds(&model.select(&model.negated(), &model), [s, t], &truth.abs());
            assert_holds(&part, [s, t], &case.truth([real(0.75) + real(s / 4.0), real(t / 2.0) - real(0.5)]));
            if inverse.is_finite() {
                assert_holds(&inverse, [s, t], &(real(1.0) / truth));
            }
            finite += 1;
        }
    }
    assert!(finite > 2000, "{finite}");
}

/// The oracle's differences have a step so small that their error is far below a float's rounding.
#[test]
fn models_hold_their_derivatives() {
    pinnbound_oracle::use_bits(320);
    let (mut rng, mut finite) = (ChaCha8Rng::seed_from_u64(2), 0);
    let step = 0.5_f64.powi(60);
    for index in 0..390 {
        let (case, axis) = (Case::new(&mut rng, index % FUNCTIONS.len()), rng.random_range(0..2));
        let [first, second] = [1, 2].map(|order| case.model(Bivariate::REACH).derivative(axis, order));
        for point in points(&mut rng).into_iter().filter(|_| second.is_finite()) {
            let moved = |by: f64| case.truth([0, 1].map(|k| real(point[k]) + real(if k == axis { by } else { 0.0 })));
            let [before, here, after] = [-step, 0.0, step].map(moved);
            assert_holds(&first, point, &((after.clone() - before.clone()) / real(2.0 * step)));
            assert_holds(&second, point, &((after + before - here * real(2.0)) / real(step * step)));
            finite += 1;
        }
    }
    assert!(finite > 1000, "{finite}");
}

/// The operands have no remainder here, behind which a rounding could hide.
#[test]
fn remainders_count_the_rounding_of_terms() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let times_s = |factor: f64| {
        let mut terms = Terms::ZERO;
        terms.0[1] = factor;
        Bivariate::new(terms, 1, 0.0, Form::Analytic)
    };
    for _ in 0..100 {
        let [a, b] = [0; 2].map(|_| rng.random_range(0.1..10.0));
        let [f, g] = [a, b].map(times_s);
        let layer = Bivariate::layer(&[b], 0.0, &[&f]).remove(0);
        for (model, power, truth) in [
            (f.times(&g), 2, real(a) * real(b)),
            (f.plus(&g), 1, real(a) + real(b)),
            (layer, 1, real(a) * real(b)),
            (f.derivative(0, 1), 0, real(a) / real(Bivariate::REACH)),
        ] {
            assert!(truth.is_within(model.terms.get(power, 0), model.remainder), "{model:?}");
        }
    }
}

/// Derivatives rest on the sum of the sizes of all coefficients, which values on the square do not show.
#[test]
fn remainders_cover_the_whole_series() {
    let line = |rate: f64| Bivariate::variable(0, Interval::point(-rate), Interval::point(rate));
    let sinh = |x: f64| (real(x).exp() - real(-x).exp()) / real(2.0);
    let [long_sine, _] = Series::sin_cos(Interval::ZERO, Interval::point(20.0));
    for (model, norm) in [
        (line(4.0).apply(Unary::Exp), real(4.0).exp()),
        (line(4.0).apply(Unary::Sin), sinh(4.0)),
        (line(0.8).apply(Unary::Tanh), real(0.8).sin() / real(0.8).cos()),
        (Bivariate::sum_of_products(&[[long_sine, Series::polynomial(&[Ball::ONE])]]), sinh(20.0)),
    ] {
        assert!(model.is_finite() && norm.is_between(0.0, model.norm()), "{model:?}");
    }
}

#[test]
fn a_polynomial_of_high_degree_holds_on_its_parts() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for _ in 0..20 {
        let rows = [[0; 14]; 14].map(|row| row.map(|_| Ball::exact(rng.random())).to_vec());
        let truth = |[s, t]: [f64; 2]| {
            let along_t = |row: &[Ball]| row.iter().rev().fold(real(0.0), |sum, own| sum * real(t) + real(own.mid));
            rows.iter().rev().fold(real(0.0), |sum, row| sum * real(s) + along_t(row))
        };
        let on_part = |scale: f64| Polynomial::new(&rows).restricted(Part { offset: [0.5; 2], scale: [scale; 2] });
        assert_holds(&on_part(0.5), [1.0; 2], &truth([1.0; 2]));
        let point = on_part(0.0);
        assert!(truth([0.5; 2]).is_within(point.terms.0[0], point.remainder), "{point:?}");
    }
}

#[test]
fn cauchys_factors_are_large_enough() {
    for k in 0..200 {
        let power = real(Bivariate::REACH).power(&real(-f64::from(k)));
        for (falling, factor) in [k, k * (k - 1)].into_iter().zip(&super::CAUCHY_FACTORS[1..]) {
            assert!((power.clone() * real(f64::from(falling))).is_between(0.0, *factor));
        }
    }
}

#[test]
fn a_kink_has_no_derivative_and_a_pole_no_value() {
    let x = Bivariate::variable(0, -Interval::ONE, Interval::ONE);
    assert!(x.abs().is_finite() && !x.abs().derivative(0, 1).is_finite());
    assert!(!x.over(&x).is_finite() && !x.apply(Unary::Ln).times(&Bivariate::constant(Interval::ZERO)).is_finite());
}

#[test]
fn sums_of_products_of_series_hold_their_functions() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..200 {
        let [p, q, a, b] = [3.0, 3.0, 20.0, 1.0].map(|largest: f64| rng.random_range(-largest..largest));
        let [of_s, of_t] =
            [[p, a], [q, b]].map(|[phase, rate]| Series::sin_cos(Interval::point(phase), Interval::point(rate)));
        let first = Series::combination(&[2.0, -3.0], &of_s).times(&Series::polynomial(&[Ball::ONE; 2]));
        let model = Bivariate::sum_of_products(&[[first, of_t[0].clone()], [of_s[0].clone(), of_t[1].clone()]]);
        for [s, t] in points(&mut rng) {
            let [x, y] = [real(p) + real(a) * real(s), real(q) + real(b) * real(t)];
            let first = (real(2.0) * x.sin() - real(3.0) * x.cos()) * (real(1.0) + real(s));
            assert_holds(&model, [s, t], &(first * y.sin() + x.sin() * y.cos()));
        }
    }
}
