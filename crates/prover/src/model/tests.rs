use pinnbound_language::refusal::{Kind, Refusal};

use super::Model;
use crate::tape::Columns;
use pinnbound_enclose::{Ball, Cell, Jet, Switching};
use pinnbound_oracle::{Real, evaluate, real};

fn model_of(text: &str) -> Result<Model, Refusal> {
    Model::new(pinnbound_language::parse(text)?)
}

fn is_in(exact: &Real, ball: Ball) -> bool {
    exact.is_within(ball.mid, ball.rad)
}

/// Between them they use every function of the language, on `[0.2, 0.9]`.
const FORCINGS: [&str; 22] = [
    "exp(t) + ln(t) + log10(t) + log2(t) + e^(2*t) + pi",
    "sqrt(t) + cbrt(t - 0.5) + t^1.7 + t^(-3) + 2^t + t^t + (-2)^floor(4*t)",
    "sin(t) + cos(3*t) + tan(t) + cot(t) + sec(t) + csc(t)",
    "asin(t) + 2*acos(t) + atan(5*t) + acot(t)",
    "asec(1 + t) + 2*acsc(-1 - t)",
    "sinh(t) + 2*cosh(t) + tanh(3*t) + coth(t) + sech(t) + csch(t)",
    "asinh(-9*t) + acosh(1 + t) + atanh(t)",
    "acoth(1 + t) + asech(t) + acsch(t)",
    "erf(4*t - 2) + 3*erfc(t)",
    "abs(t - 0.51) + sign(t - 0.42) + step(0.63 - t)",
    "floor(7.1*t) + 2*ceil(3.1*t) + mod(t, 0.33) + mod(-t, 0.27)",
    "min(t, 1.03 - t) + 2*max(t^2, 0.3)",
    "if(t < 0.43, 1, t) + if(t >= 0.61, t^2, 0) + if(0.31 < t <= 0.52, 5, 7)",
    "if(t > 0.53, sqrt(t - 0.53), 0) + if(t > 0.41, ln(t - 0.3), 0)",
    "exp(i*t)*(1 + 2*i)/(t - i)",
    "sin(t + i) + 2*cos(i*t + 1) + tan(t + i)",
    "sinh(t + i) + 2*cosh(t - i) + tanh(1 + i*t)",
    "ln(i - t) + sqrt(-t - i)",
    "(t + i)^3 + (t + i)^(-2) + (1 + i*t)^0.3 + 2^(i*t)",
    "abs(t + i) + re((t + i)^2) + 2*im(exp(i*t))",
    "conj(t + 2*i)",
    "0.1*t - t/10",
];

/// The one suite that both evaluators of a tape must pass.
#[test]
fn every_function_is_enclosed_by_jets_and_matched_by_floats() {
    for forcing in FORCINGS {
        let model = model_of(&format!("u' = {forcing}; u(0.2) = 0; t in [0.2, 0.9]")).unwrap();
        let mut columns = Columns::default();
        for (start, order) in (0..10u32).map(|k| (0.2 + 0.07 * f64::from(k), [3, 12][k as usize % 2])) {
            let cell = Cell::between(start, start + 0.06);
            let jets = model.rhs.jets(&[Jet::time(cell, order)], Switching::AlmostEverywhere).unwrap();
            let times = [cell.start + 0.001, cell.start + 0.0234, cell.end - 0.001];
            model.rhs.columns(&[&times], &mut columns);
            for (k, t) in times.into_iter().enumerate() {
                let exact = evaluate(&model.problem.equations[0].right, &model.problem, &real(t));
                for (part, (jet, exact)) in jets.iter().zip([exact.0, exact.1]).enumerate() {
                    assert!(is_in(&exact, jet.taylor_model().at(cell.position(t))), "{forcing} at {t}");
                    assert!((exact - real(columns.output(part)[k])).abs() < real(1e-11), "{forcing} at {t}");
                }
            }
        }
    }
}

#[test]
fn the_jacobian_matches_differences() {
    let text = "x' = sin(x*y) + cos(x)/y + exp(x)*ln(y) + sqrt(y) + cbrt(x) + y^1.5 + abs(x - y); \
                (2 + x^2)*y' = tanh(x) + atan(y) + asinh(x) + erf(y) + max(x, y) + if(x < y, x^2, y); x(0) = 1; y(0) = 1; t in [0, 1]";
    let (model, mut columns) = (model_of(text).unwrap(), Columns::default());
    let h = 1e-6;
    model
        .rhs_and_jacobian
        .columns(&[&[0.0; 5], &[0.4, 0.4 - h, 0.4 + h, 0.4, 0.4], &[0.7, 0.7, 0.7, 0.7 - h, 0.7 + h]], &mut columns);
    assert_eq!(model.couplings.len(), 4);
    for (index, &(component, state)) in model.couplings.iter().enumerate() {
        let rate = columns.output(component);
        assert!(((rate[2 * state + 2] - rate[2 * state + 1]) / (2.0 * h) - columns.output(2 + index)[0]).abs() < 1e-8);
    }
}

#[test]
fn a_leading_matrix_that_turns_is_solved_everywhere() {
    let text = "cos(t)*x' + sin(t)*y' = 1; cos(t)*y' - sin(t)*x' = 0; x(0) = 0; y(0) = 0; t in [0, 7]";
    let (times, mut columns) = ([0.0, std::f64::consts::FRAC_PI_2, 4.0], Columns::default());
    model_of(text).unwrap().rhs.columns(&[&times], &mut columns);
    for (k, t) in times.into_iter().enumerate() {
        assert!((columns.output(0)[k] - t.cos()).abs() + (columns.output(1)[k] - t.sin()).abs() < 1e-14);
    }
}

#[test]
fn jumps_are_found_where_they_are() {
    let model = model_of("u' = floor(t) + abs(t - 0.3); u(0) = 0; t in [0, 3]").unwrap();
    assert_eq!(model.breaks, [0.3, 1.0, 2.0]);
}

#[test]
fn refusals_name_their_kind_and_place() {
    for (text, kind, words) in [
        ("u' = (1 - t)^(-2); u(0) = 2; t in [0, 3]", Kind::Singular, "pole: this divides by zero at t = 1,"),
        ("u' + u = tan(t); u(0) = 1; t in [0, 2]", Kind::Singular, "at t = 1.5708,"),
        (
            "u' = ln(2 - t); u(0) = 1; t in [0, 3]",
            Kind::Singular,
            "logarithm of a number that is zero or negative at t = 2,",
        ),
        ("u' = sqrt(cos(t)); u(0) = 1; t in [0, 3]", Kind::Singular, "at t = 1.5708,"),
        ("u' = u^2/(t - 0.7)^2; u(0) = 1; t in [0, 3]", Kind::Singular, "at t = 0.7,"),
        ("(t - 1)*u' = 0; u(0) = 1; t in [0, 2]", Kind::Singular, "leading coefficient vanishes at t = 1,"),
        ("x' + t*y' = 0; x' + y' = 1; x(0) = 0; y(0) = 0; t in [0, 3]", Kind::Singular, "leading coefficient vanishes"),
        ("x' + y' = 0; 2*x' + 2*y' = x; x(0) = 0; y(0) = 0; t in [0, 3]", Kind::Singular, "singular"),
        ("u' = im(sqrt(-4)); u(0) = 0; t in [0, 1]", Kind::Singular, "domain"),
        ("u' = re(i*ln(t - 2)); u(0) = 0; t in [0, 1]", Kind::Singular, "logarithm"),
        ("u' = 0; u(0) = 0; t in [0, floor(0.3/0.1)]", Kind::Interval, "cannot be worked out"),
        ("u' = 1/u; u(0) = 0; t in [0, 1]", Kind::Singular, "at the initial values"),
        ("u'' + pi^2*u = 0; u(0) = 0; u(1) = 0; t in [0, 1]", Kind::NotUnique, "exactly one solution"),
        ("u'' = 1; u'(0) = 0; u'(1) = 0; t in [0, 1]", Kind::NotUnique, "exactly one solution"),
        ("u' = cos(t); u(0) = u(2*pi); t in [0, 2*pi]", Kind::NotUnique, "exactly one solution"),
        ("u'' = 1; u(0) + u'(0) = 0; 2*u(0) + 2*u'(0) = 1; t in [0, 1]", Kind::NotUnique, "repeat or contradict"),
        ("u'^2 = u; u(0) = 1; t in [0, 1]", Kind::Unsupported, "highest derivatives"),
        ("u' = floor(i*t); u(0) = 1; t in [0, 1]", Kind::Unsupported, "real arguments"),
        ("u' = u; u(5) = 1; t in [0, 1]", Kind::Conditions, "outside the interval [0, 1]"),
        ("u' = u; u(1) = 1; t in [1, 1]", Kind::Interval, "smaller"),
        ("u' = floor(1e9*t); u(0) = 1; t in [0, 1]", Kind::Limit, "too many jumps"),
    ] {
        let refusal = crate::PreparedProblem::new(pinnbound_language::parse(text).unwrap()).err();
        let refusal = refusal.unwrap_or_else(|| panic!("{text} was accepted"));
        assert!(refusal.kind == kind && refusal.message.contains(words), "{text}: {refusal:?}");
    }
}

#[test]
fn a_pole_is_underlined() {
    let text = "u' = 3 + 1/(t - 1); u(0) = 2; t in [0, 3]";
    let span = model_of(text).err().unwrap().span;
    assert_eq!(&text[span.0..span.1], "1/(t - 1)");
}

#[test]
fn a_wider_interval_stops_short_of_a_pole() {
    let model = model_of("u' = 1/(t + 1); u(0) = 0; t in [0, 3]").unwrap();
    assert_eq!(model.defined_within([-1.0, 4.0]), [-0.5, 4.0]);
}
