//! Every operation against the high-precision oracle, with no tolerance.

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::rounding::{length_down, sum_up};
use pinnbound_oracle::{Real, real, use_bits};

trait Enclosed {
    fn is_in(&self, range: Interval) -> bool;
    fn is_in_ball(&self, ball: Ball) -> bool;
}

impl Enclosed for Real {
    fn is_in(&self, range: Interval) -> bool {
        self.is_between(range.lo, range.hi)
    }

    fn is_in_ball(&self, ball: Ball) -> bool {
        self.is_within(ball.mid, ball.rad)
    }
}

/// Enough for the exact sum of any two floats.
const EXACT_BITS: usize = 2304;

fn awkward() -> Vec<f64> {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, PI, SQRT_2};
    let tiny = [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-300, 1e-280, 1e-162, 1e-17, f64::EPSILON];
    let middling = [
        0.1,
        LN_2 / 2.0,
        0.5,
        FRAC_PI_4,
        1.0,
        SQRT_2,
        FRAC_PI_2,
        2.0,
        3.0,
        PI,
        6.0,
        19.0,
        330.0,
        355.0,
        660.0,
        709.0,
        745.0,
    ];
    let large = [1e6, 1e6 * PI, 245_850_922.0, 6_167_950_454.0, 9e14, 1e15, 1e22, 1e154, 1e308];
    let values = tiny.into_iter().chain(middling).chain(large).flat_map(|x: f64| [x.next_down(), x, x.next_up()]);
    values.flat_map(|x| [x, -x]).chain([f64::MAX, f64::MIN]).collect()
}

fn random(rng: &mut ChaCha8Rng, decades: f64) -> f64 {
    rng.random_range(-1.0..1.0) * 10_f64.powf(rng.random_range(-decades..=decades))
}

fn random_ball(rng: &mut ChaCha8Rng, decades: f64) -> Ball {
    let mid = random(rng, decades);
    Ball { mid, rad: mid.abs() * [0.0, 0.0, 1e-16, 1e-8, 0.3, 2.0][rng.random_range(0..6)] }
}

/// Where the extremes of a product or sum are taken.
fn edge(ball: Ball, rng: &mut ChaCha8Rng) -> Real {
    real(ball.mid) + real(if rng.random() { ball.rad } else { -ball.rad })
}

#[test]
fn interval_operations_hold_at_awkward_values() {
    use_bits(EXACT_BITS);
    for (a, b) in awkward().into_iter().flat_map(|a| awkward().into_iter().step_by(5).map(move |b| (a, b))) {
        let (x, y) = (Interval::point(a), Interval::point(b));
        assert!((real(a) + real(b)).is_in(x + y), "{a:e} + {b:e}");
        assert!((real(a) * real(b)).is_in(x * y), "{a:e} * {b:e}");
        match x.divided_by(y) {
            Some(quotient) => assert!((real(a) / real(b)).is_in(quotient), "{a:e} / {b:e}"),
            None => assert_eq!(b, 0.0),
        }
        let ball = Ball::from(Interval::spanning(a, b));
        assert!(real(a).is_in_ball(ball) && real(b).is_in_ball(ball), "{a:e} to {b:e}");
    }
}

#[test]
fn exact_operations_stay_exact() {
    let [two, three, six, nine] = [2.0, 3.0, 6.0, 9.0].map(Interval::point);
    assert_eq!(two * three, six);
    assert_eq!(nine - three, six);
    assert_eq!(six.divided_by(three), Some(two));
    assert_eq!(nine.sqrt(), three);
}

#[test]
fn ball_and_interval_operations_hold_at_their_edges() {
    use_bits(EXACT_BITS);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..20_000 {
        let decades = if round % 2 == 0 { 2.0 } else { 170.0 };
        let (a, b) = (random_ball(&mut rng, decades), random_ball(&mut rng, decades));
        let (x, y) = (edge(a, &mut rng), edge(b, &mut rng));
        let (p, q) = (Interval::from(a), Interval::from(b));
        let quotient = p.divided_by(q).unwrap_or(Interval::WHOLE);
        for (exact, ball, range) in [
            (x.clone() + y.clone(), a + b, p + q),
            (x.clone() - y.clone(), a - b, p - q),
            (x.clone() * y.clone(), a * b, p * q),
            (x.clone() / y.clone(), a / b, quotient),
            (x.clone() * real(b.mid), a * b.mid, Interval::WHOLE),
            (x.clone() / real(b.mid), a / b.mid, Interval::WHOLE),
            (x.clone() * x.clone(), a * a, p.square()),
        ] {
            assert!(exact.is_in_ball(ball) && exact.is_in(range), "{a:?} and {b:?}");
        }
        assert!(x.abs().is_in(Interval::new(a.least(), a.magnitude())), "{a:?}");
    }
}

#[test]
fn sums_and_lengths_are_rounded_outward() {
    use_bits(EXACT_BITS);
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for round in 0..2000 {
        let decades = [0.0, 3.0, 150.0][round % 3];
        let pairs: Vec<(Ball, Ball)> =
            (0..=round % 40).map(|_| (random_ball(&mut rng, decades), random_ball(&mut rng, decades))).collect();
        let pairs: Vec<_> = pairs
            .into_iter()
            .map(|(a, b)| if round % 2 == 0 { (a, b) } else { (Ball::exact(a.mid), Ball::exact(b.mid)) })
            .collect();
        let exact = pairs.iter().fold(real(0.0), |sum, &(a, b)| sum + edge(a, &mut rng) * edge(b, &mut rng));
        assert!(exact.is_in_ball(Ball::dot(pairs.iter().copied())));
        let sizes: Vec<f64> = pairs.iter().map(|pair| pair.0.mid.abs()).collect();
        let squares = sizes.iter().fold(real(0.0), |sum, &size| sum + real(size) * real(size));
        let bounds: BoundVector = sizes.iter().copied().map(UpperBound::of).collect();
        assert!(squares.is_in(Interval::new(0.0, UpperBound::dot(&bounds, &bounds).get())));
        assert!(squares.sqrt().is_in(Interval::new(length_down(&sizes), UpperBound::length(&bounds).get())));
        assert!(sizes.iter().fold(real(0.0), |sum, &size| sum + real(size)) <= real(sum_up(sizes.iter().copied())));
    }
}

#[test]
fn decimals_and_pi_are_enclosed() {
    let long = format!("1.{}1", "0".repeat(60));
    use_bits(512);
    for text in ["0.1", "0.3", "1e-400", "4.9e-324", "9007199254740993", "1e23", "1.7976931348623157e308", &long] {
        let range = Interval::decimal(text).unwrap();
        assert!(Real::decimal(text).is_in(range) && !range.is_point(), "{text}");
    }
    for (text, value) in
        [("0", 0.0), ("0.000", 0.0), ("1000000", 1e6), ("0.375", 0.375), ("25e-2", 0.25), ("1e22", 1e22)]
    {
        assert_eq!(Interval::decimal(text), Some(Interval::point(value)));
    }
    assert_eq!(Interval::decimal("1e400"), None);
    assert!(Real::pi().is_in(Interval::PI));
}

const FUNCTIONS: [Unary; 14] = [
    Unary::Square,
    Unary::Sqrt,
    Unary::Cbrt,
    Unary::Power(Interval::point(1.5)),
    Unary::Power(Interval::point(-0.3)),
    Unary::Exp,
    Unary::Ln,
    Unary::Sin,
    Unary::Cos,
    Unary::Tanh,
    Unary::Atan,
    Unary::Asinh,
    Unary::Erf,
    Unary::Softplus,
];

fn exactly(function: Unary, x: &Real) -> Real {
    match function {
        Unary::Square => x.clone() * x.clone(),
        Unary::Sqrt => x.sqrt(),
        Unary::Cbrt => x.cbrt(),
        Unary::Power(exponent) => x.power(&real(exponent.lo)),
        Unary::Exp if *x < real(-1e5) => real(0.0),
        Unary::Exp => x.exp(),
        Unary::Ln => x.ln(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Tanh => x.tanh(),
        Unary::Atan => x.atan(),
        Unary::Asinh => x.asinh(),
        Unary::Erf => x.erf(),
        Unary::Softplus => (x.clone() + x.abs()) / real(2.0) + (real(1.0) + exactly(Unary::Exp, &-x.abs())).ln(),
    }
}

#[test]
fn functions_hold_at_awkward_and_random_points() {
    use_bits(320);
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let points: Vec<f64> =
        awkward().into_iter().chain((0..600).map(|k| random(&mut rng, [1.0, 3.0, 15.0][k % 3]))).collect();
    for function in FUNCTIONS {
        for &x in &points {
            match function.range(Interval::point(x)) {
                Ok(range) => assert!(exactly(function, &real(x)).is_in(range), "{function:?} at {x:e}: {range:?}"),
                Err(Fault::Overflow) => assert!(x.abs() > 700.0, "{function:?} at {x:e}"),
                Err(_) => assert!(x <= 0.0, "{function:?} at {x:e}"),
            }
        }
    }
}

#[test]
fn functions_are_tight_and_agree_with_their_floats() {
    for function in FUNCTIONS {
        for x in [0.3, 0.9, 2.5, 5.0] {
            let Ball { mid, rad } = function.range(Interval::point(x)).unwrap().into();
            assert!(
                rad < 1e-13 * mid.abs() && (function.float(x) - mid).abs() < 1e-13 * mid.abs(),
                "{function:?} at {x}"
            );
        }
    }
}

#[test]
fn functions_hold_across_intervals() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for function in FUNCTIONS {
        for _ in 0..60 {
            let lo = rng.random_range(-6.0..6.0);
            let x = Interval::new(lo, lo + rng.random_range(0.0..4.0));
            let Ok(range) = function.range(x) else { continue };
            for share in (0..=8).map(|k| f64::from(k) / 8.0) {
                let inside = (x.lo + share * (x.hi - x.lo)).min(x.hi);
                assert!(exactly(function, &real(inside)).is_in(range), "{function:?} on {x:?}");
            }
        }
    }
}

/// Low orders on wide cells, so that the remainder matters. The derivatives come from differences at high precision.
#[test]
fn jets_enclose_values_and_derivatives() {
    use_bits(384);
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for function in FUNCTIONS {
        for order in [2, 3, 5, 14] {
            let start = rng.random_range(0.2..1.5);
            let cell = Cell::between(start, start + rng.random_range(0.01..0.4));
            let time = Jet::time(cell, order);
            let argument = time.times(&time).unwrap().plus(&time.apply(Unary::Sin).unwrap()).unwrap();
            let jet = argument.apply(function).unwrap().divided_by(&time).unwrap();
            let slope = jet.derivative(cell.radius).unwrap();
            let curvature = slope.derivative(cell.radius).unwrap();
            let f = |t: Real| exactly(function, &(t.clone() * t.clone() + t.sin())) / t;
            for t in [cell.start, cell.centre, cell.start.midpoint(cell.centre), cell.end] {
                let h = || real(0.5_f64.powi(70));
                let [before, at, after] = [real(t) - h(), real(t), real(t) + h()].map(f);
                let first = (after.clone() - before.clone()) / h() / real(2.0);
                let second = (after + before - at.clone() * real(2.0)) / h() / h();
                for (exact, jet) in [(at, &jet), (first, &slope), (second, &curvature)] {
                    assert!(
                        exact.is_in(jet.range()) && exact.is_in_ball(jet.taylor_model().at(cell.position(t))),
                        "{function:?}, order {order}"
                    );
                }
            }
        }
    }
}

#[test]
fn kinks_and_jumps_lower_the_order() {
    let across = Cell::between(-1.0, 2.0);
    let kinked = Jet::time(across, 8).abs(Switching::Exact).unwrap();
    let slope = kinked.derivative(across.radius).unwrap();
    assert!(slope.range().contains(-1.0) && slope.range().contains(1.0));
    assert_eq!(slope.derivative(across.radius).unwrap_err(), Fault::Rough);
    let up_to_one = Jet::time(Cell::between(0.0, 1.0), 8);
    assert_eq!(up_to_one.floor(Switching::Exact).unwrap().order(), 0);
    assert_eq!(up_to_one.floor(Switching::AlmostEverywhere).unwrap().range(), Interval::ZERO);
}

#[test]
fn a_layer_encloses_its_cancellation() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    for _ in 0..300 {
        let [weights, values]: [Vec<f64>; 2] = [(); 2].map(|()| (0..50).map(|_| random(&mut rng, 1.0)).collect());
        let bias = -weights.iter().zip(&values).map(|(weight, value)| weight * value).sum::<f64>();
        let inputs: Vec<Jet> = values.iter().map(|&value| Jet::constant(Interval::point(value)).unwrap()).collect();
        let exact =
            weights.iter().zip(&values).fold(real(bias), |sum, (&weight, &value)| sum + real(weight) * real(value));
        assert!(exact.is_in(Jet::affine(&weights, &[bias], &inputs).unwrap()[0].range()));
    }
}

#[test]
fn a_layer_encloses_the_error_of_its_weights() {
    let inputs = [2.0, -3.0].map(|value| Jet::constant(Interval::point(value)).unwrap());
    let range = Jet::layer(&[3.0, 2.0], 0.125, &[0.0], &inputs.each_ref()).unwrap()[0].range();
    assert!(range.lo <= -1.5 && 1.5 <= range.hi && range.hi < 1.5001, "{range:?}");
}

#[test]
fn polynomials_hold_when_evaluated_restricted_and_trimmed() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for _ in 0..500 {
        let function = TaylorModel {
            coefficients: (0..rng.random_range(1..20)).map(|_| random(&mut rng, 2.0)).collect(),
            remainder: 0.0,
        };
        let (cell, part) = (Cell::between(0.1, 0.8), Cell::between(0.2, rng.random_range(0.3..0.8)));
        let t = rng.random_range(part.start..part.end);
        let exactly = |s: Real| function.coefficients.iter().rev().fold(real(0.0), |sum, &c| sum * s.clone() + real(c));
        let exact = exactly((real(t) - real(cell.centre)) / real(cell.radius));
        assert!(exactly(real(t)).is_in_ball(Ball::polynomial(&function.coefficients, Ball::exact(t))));
        assert!(exact.is_in_ball(function.at(cell.position(t))) && exact.is_in_ball(function.range()));
        assert!(exact.is_in_ball(function.restricted(cell, part).at(part.position(t))));
        assert!(exact.is_in_ball(function.clone().trimmed(1.0).at(cell.position(t))));
        for s in [-1.0, -t, t, 1.0] {
            assert!(exactly(real(s)).abs() <= real(function.tight_bound().get()));
        }
    }
    let chebyshev = TaylorModel { coefficients: vec![1.0, 0.0, -8.0, 0.0, 8.0], remainder: 0.0 };
    assert!((1.0..1.000_001).contains(&chebyshev.tight_bound().get()));
}

#[test]
fn inverses_and_products_are_enclosed() {
    let mut rng = ChaCha8Rng::seed_from_u64(8);
    for _ in 0..500 {
        let mut matrix = DMatrix::from_fn(2, 2, |_, _| random(&mut rng, 4.0));
        matrix[(1, 1)] =
            matrix[(0, 1)] * matrix[(1, 0)] / matrix[(0, 0)] * (1.0 + 10_f64.powf(rng.random_range(-10.0..0.0)));
        let (at, ball) = (|i, j| real(matrix[(i, j)]), BallMatrix::exact(matrix.clone()));
        let determinant = at(0, 0) * at(1, 1) - at(0, 1) * at(1, 0);
        let (inverse, square) = (ball.inverse().unwrap(), ball.times(&ball));
        for (i, j, cofactor) in [(0, 0, at(1, 1)), (0, 1, -at(0, 1)), (1, 0, -at(1, 0)), (1, 1, at(0, 0))] {
            assert!((cofactor / determinant.clone()).is_in_ball(inverse.get(i, j)));
            assert!((at(i, 0) * at(0, j) + at(i, 1) * at(1, j)).is_in_ball(square.get(i, j)));
        }
    }
    let maybe_singular =
        BallMatrix::from_fn(2, 2, |i, j| Ball { mid: if i + j == 2 { 1.0 + 1e-9 } else { 1.0 }, rad: 1e-9 });
    assert!(maybe_singular.inverse().is_none());
}

#[test]
fn upper_bounds_round_up_however_long_the_formula() {
    use_bits(2304);
    let mut rng = ChaCha8Rng::seed_from_u64(9);
    for _ in 0..300 {
        let scale = 10_f64.powi(rng.random_range(-170..150));
        let terms: Vec<[f64; 2]> =
            (0..rng.random_range(1..200)).map(|_| [rng.random::<f64>() * scale, rng.random::<f64>() * scale]).collect();
        let exact = terms.iter().fold(real(0.0), |sum, &[a, b]| sum + real(a) * real(b));
        let bound = terms.iter().map(|&[a, b]| UpperBound::of(a) * UpperBound::of(b)).sum::<Unrounded>().up();
        assert!(exact <= real(bound.get()));

        let ([a, b], x) = (terms[0], rng.random::<f64>());
        let [bound_a, bound_b, bound_x] = [a, b, x].map(UpperBound::of);
        assert!(real(a) * (real(1.0) + real(x)) <= real(bound_a.times_one_plus(bound_x).up().get()));
        assert!(real(a) <= real(bound_a.over_one_minus(bound_x).get()) * (real(1.0) - real(x)));
        assert!(real(a) + real(b) <= real(bound_a.plus_tightly(bound_b).get()));
        assert!(real(a) - real(b) <= real(bound_a.minus(b).get()));
        assert!(real(a) * real(a) <= real(bound_a.chord_gap().get()) * real(8.0));
    }
}

#[test]
fn what_is_not_a_number_is_no_bound() {
    let (none, one) = (UpperBound::of(f64::NAN), UpperBound::ONE);
    for result in
        [none.max(one), one.max(none), (none * UpperBound::ZERO).up(), none.minus(1.0), one.over_one_minus(one)]
    {
        assert_eq!((result.finite(), result.get()), (None, f64::INFINITY));
    }
    assert!(none.min(one) == one && one < none);
}

#[test]
fn precise_numbers_enclose_each_operation_far_below_a_floats_rounding() {
    use_bits(EXACT_BITS);
    let mut rng = ChaCha8Rng::seed_from_u64(21);
    for case in 0..3000 {
        let decades = if case % 3 == 0 { 300.0 } else { 5.0 };
        let [(a, x), (b, y)] = [(); 2].map(|()| {
            let high = random(&mut rng, decades);
            let low = high * 1e-16 * rng.random_range(-1.0..1.0);
            (Precise::from([high, low]), real(high) + real(low))
        });
        let results = [
            (a + b, x.clone() + y.clone()),
            (a * b, x.clone() * y.clone()),
            (a / b, x.clone() / y),
            (if a.high < 0.0 { -a } else { a }.sqrt(), x.abs().sqrt()),
        ];
        for (found, truth) in results.into_iter().filter(|(found, _)| found.ball().is_finite() || decades < 10.0) {
            assert!((truth - real(found.high)).is_in_ball(found.low), "{a:?} and {b:?}");
            assert!(decades > 10.0 || found.low.rad < 1e-29 * (found.high.abs() + a.high.abs() + b.high.abs()));
        }
    }
}

#[test]
fn leading_terms_of_a_power_are_the_binomial_series() {
    let terms = LeadingTerms([3.0, 1.0, 0.0, 0.0].map(Precise::exact)).power(-1.5).unwrap();
    let mut truth = real(3.0).power(&real(-1.5));
    for (k, found) in (0..).zip(terms.0) {
        assert!((truth.clone() - real(found.high)).is_in_ball(found.low) && found.low.rad < 1e-29);
        truth = truth * real(-1.5 - f64::from(k)) / real(3.0 * f64::from(k + 1));
    }
}

#[test]
fn a_jet_without_its_zero_encloses_the_quotient() {
    let time = Jet::time(Cell::around(0.0, 2.0), 8);
    let quotient = time.apply(Unary::Sin).unwrap().without_zero(1).unwrap().taylor_model();
    for s in [-1.0, -0.3, 1e-9, 0.8] {
        assert!((real(2.0 * s).sin() / real(s)).is_in_ball(quotient.at(Ball::exact(s))));
    }
    assert!(quotient.remainder < 0.02);
}
