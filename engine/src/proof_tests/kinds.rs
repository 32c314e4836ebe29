//! Several solutions, unknown constants, impulses, jumping coefficients and tables, against closed forms.

use pinnbound_oracle::{evaluate, real};
use pinnbound_shared::experiment::Settings;
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::{language, verdict};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::claims::check_report;
use super::{finish, prove};
use crate::snapshot::{Snapshot, verify};
use crate::subject::Subject;

pub(super) fn refined(text: &str) -> std::sync::Arc<Snapshot> {
    let mut settings = Settings::default();
    (settings.epochs, settings.digits) = (0, Some(9));
    finish(text, settings).0
}

/// Each problem has its known solution, and the value of its unknown constant if it has one.
fn draw(kind: u64, rng: &mut ChaCha8Rng) -> (String, Option<String>) {
    let mut number = |from: f64, to: f64| format!("({:.3})", rng.random_range(from..to));
    let (a, b, c, at) = (number(0.5, 3.0), number(0.5, 3.0), number(-2.0, 2.0), number(0.1, 0.9));
    let mode = rng.random_range(1..7);
    let (text, constant) = match kind {
        0 => (
            format!(
                "guess m = ({mode}.1*pi/{a})^2; -y'' = m*y; y(0) = 0; y({a}) = 0; y'(0) = {b}; t in [0, {a}]\nexact y = {b}*{a}/({mode}*pi)*sin({mode}*pi*t/{a})"
            ),
            Some(format!("({mode}*pi/{a})^2")),
        ),
        1 => (
            format!(
                "guess k = 0; y' = k*y; y(0) = {a}; y({at}) = {a}*exp({c}*{at}); t in [0, 1]\nexact y = {a}*exp({c}*t)"
            ),
            Some(c),
        ),
        2 => (
            format!(
                "y'' + {a}^2*y = {c}*(1 + t)*delta(t - {at}); y(0) = 1; y'(0) = 0; t in [0, 2]\nexact y = cos({a}*t) + {c}*(1 + {at})/{a}*sin({a}*max(t - {at}, 0))"
            ),
            None,
        ),
        3 => (
            format!(
                "y' = -y^2 + {b}*delta(t - {at} - 0.0001); y(0) = {a}; t in [0, 1]\ns = {at} + 0.0001; p = 1/(1/{a} + s) + {b}\nexact y = if(t < s, 1/(1/{a} + t), 1/(1/p + t - s))"
            ),
            None,
        ),
        4 => (
            format!(
                "-y'' = {a}*delta(t - {at}); y(0) = 0; y(1) = {c}; t in [0, 1]\nexact y = {c}*t + {a}*min(t*(1 - {at}), {at}*(1 - t))"
            ),
            None,
        ),
        5 => (
            format!(
                "k = if(t < {at}, {a}, {b}); (k*y')' = 0; y(0) = 1; y'(1) = {c}; t in [0, 1]\nexact y = 1 + {c}*({b}/{a}*min(t, {at}) + max(t - {at}, 0))"
            ),
            None,
        ),
        _ => (
            format!(
                "y' = interp(t, [0, {at}, 1], [{a}, {c}, {b}]); y(0) = 0; t in [0, 1]\nr = min(t, {at}); s = max(t - {at}, 0)\nexact y = {a}*r + ({c} - {a})*r^2/(2*{at}) + {c}*s + ({b} - {c})*s^2/(2*(1 - {at}))"
            ),
            None,
        ),
    };
    (text, constant)
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn each_kind_is_proven_to_nine_digits_and_every_printed_bound_holds() {
    for seed in 0..70 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (text, constant) = draw(seed % 7, &mut rng);
        let snapshot = refined(&text);
        assert!(snapshot.digits() >= Some(9.0) && snapshot.verdict().exceeded_at.is_none(), "{text}");
        let mut settings = Settings::default();
        (settings.hidden, settings.batch, settings.epochs, settings.seed) = (vec![6], 32, 60, seed);
        let rough = finish(&text, settings).0;
        for snapshot in [&snapshot, &rough] {
            assert!(check_report(snapshot, &text) >= 41, "{text}");
            assert_eq!(
                verify(snapshot.save().as_bytes()).map(|own| own.verdict().outcome).ok(),
                Some(Outcome::Proven),
                "{text}"
            );
        }
        let printed = snapshot.analysis().problem;
        assert_eq!(language::parse(&printed).unwrap().to_string(), printed);

        assert_eq!(snapshot.constants().len(), usize::from(constant.is_some()));
        for (formula, (_, found)) in constant.iter().zip(snapshot.constants()) {
            let problem = &snapshot.subject().problem;
            let value = evaluate(&language::parse_expression(formula, problem).unwrap(), problem, &real(0.0)).0;
            assert!(real(found.lower) <= value && value <= real(found.upper), "{text}");
            assert!(found.upper - found.lower < 1e-9 * (1.0 + found.upper.abs()), "{text}");
        }
    }
}

/// With `u = c` at both ends, the solutions are the roots of `c (c - gap)`.
#[test]
fn the_radius_never_reaches_another_solution() {
    for gap in [1.0, 0.1, 1e-3, 1e-6] {
        for text in [
            format!("guess u = 1; u'' = (u - 1)*(u - 1 - {gap}); u'(0) = 0; u'(1) = 0; t in [0, 1]"),
            format!("guess u = 1; u' = 0; (u(0.3) - 1)*(u(1) - 1 - {gap}) = 0; t in [0, 1]"),
        ] {
            let radius = Subject::new(&text).unwrap().prepared.radius().unwrap();
            assert!(gap / 100.0 < radius && radius < gap, "{text}: {radius}");
        }
    }
}

#[test]
fn a_guess_picks_the_branch_and_the_sentence_says_so() {
    let peaks = ["", "guess u = 16*x*(1 - x);"].map(|guess| {
        let snapshot = refined(&format!("{guess} u'' + exp(u) = 0; u(0) = 0; u(1) = 0; x in [0, 1]"));
        let words = verdict::sentence(&snapshot.analysis(), &snapshot.frame()) + &snapshot.remark().unwrap();
        assert!(
            words.contains("near this guess") && words.contains("No other") && !words.contains("unique"),
            "{words}"
        );
        snapshot.report(3).unwrap().solution("u").unwrap().re()[1]
    });
    assert!((peaks[0] - 0.140_539_214_4).abs() < 1e-9 && (peaks[1] - 4.091_467_246).abs() < 1e-8, "{peaks:?}");
}

#[test]
fn a_network_on_another_solution_gets_no_bound_from_its_residual() {
    let snapshot = prove("guess u = 1.1; u'' = u*(u - 1); u'(0) = 0; u'(1) = 0; t in [0, 1]", "u = 0");
    assert!(snapshot.verdict().error_at_least > Some(0.99));
    assert!(snapshot.frame().bounds.iter().all(|bound| bound.upper.iter().all(|value| value.is_nan())));
}

#[test]
fn nothing_is_proven_where_no_solution_stands_alone() {
    for text in [
        "u'' + 4*exp(u) = 0; u(0) = 0; u(1) = 0; x in [0, 1]",
        // Just past the fold at 3.51383071912516.
        "u'' + 3.5138307192*exp(u) = 0; u(0) = 0; u(1) = 0; x in [0, 1]",
        "u' = 0; u(0)^2 = -1e-30; x in [0, 1]",
        "guess u = 1; u' = 0; (u(0) - 1)^2 = 0; x in [0, 1]",
        "guess u = 2*sin(x); u'' + sin(u) = 0; u(0) = u(8); u'(0) = u'(8); x in [0, 8]",
        "u' = 3*cbrt(u)^2; u(0) + u(1)^3 = 0; x in [0, 1]",
        "u'' = -sign(u); u(0) = 0; u(1) = 0; x in [0, 1]",
    ] {
        let snapshot = prove(text, "u = 0");
        assert!(
            matches!(snapshot.verdict().outcome, Outcome::NotProven { .. }) && snapshot.radius().is_none(),
            "{text}"
        );
    }
}

#[test]
fn what_has_no_one_meaning_is_refused_with_its_cause() {
    for (text, cause) in [
        ("u' = u*delta(t - 0.5); u(0) = 1", "term of the forcing"),
        ("u' = delta(t - 0.5)^2; u(0) = 1", "term of the forcing"),
        ("u' = step(t - 0.5)*delta(t - 0.5); u(0) = 1", "jumps or is undefined"),
        ("if(t < 0.3, 1, 2)*u' = delta(t - 0.3); u(0) = 1", "jumps or is undefined"),
        ("u'' + u = delta(t); u(0) = 0; u'(0) = 0", "before the jump or after"),
        ("f(t) = delta(t - 0.5); u' = f(t - 0.1); u(0) = 1", "another point"),
        ("f(t) = delta(t - 0.5); u' = f'(t); u(0) = 1", "differentiated"),
        ("u' = delta(2*t - 1); u(0) = 1", "constant a"),
        ("u' = interp(t, [0, 0.5], [1, 2]); u(0) = 1", "must cover the interval"),
        ("u' = interp(t, [0.5, 0.75, 1e16], [1, 2, 2]); u(0) = 1", "must cover the interval"),
        ("u' = interp(t, [1e-20, 1], [1, 2]); u(0) = 1", "must cover the interval"),
        ("u' = interp(t, [0, 2, 1], [1, 2, 3]); u(0) = 1", "must increase"),
        ("u' = interp(u, [0, 2], [1, 2]); u(0) = 1", "at an unknown"),
        ("((1 + floor(t))*u')' = 0; u(0) = 0; u'(1) = 1", "on either side"),
        ("(if(t > 0, 1, 5)*u')' = 0; u(0) = 0; u'(0) = 1", "on either side"),
        ("(if(t < 0.3, 1, 5)*u')' = 0; u(0) = 0; u'(0.3) = 1", "on either side"),
        ("u' = 1; floor(u(0)) = 0", "does not change smoothly"),
        ("u' = sin(u + interp(t, [0, 0.999], [1, 1])); u(0) = 1", "must cover the interval"),
        ("guess a = 0.5; u' = 1; u(0) = 0; u(a) = 1", "cannot stand here"),
        ("guess a = 1; u' = 1; u(0) = 0; u(1) = 1", "nothing uses it"),
        ("guess a = 1; a = 2; u' = a; u(0) = 0", "a value and a guess"),
        ("guess a = 1; u' = a; u(0) = 0", "Each unknown constant takes one"),
    ] {
        let message = Subject::new(&format!("{text}; t in [0, 1]")).err().map(|refusal| refusal.message);
        assert!(message.as_ref().is_some_and(|message| message.contains(cause)), "{text}: {message:?}");
    }
}

#[test]
fn the_offer_for_an_eigenvalue_finds_one() {
    let text = "-y'' = lambda*y; y(0) = 0; y(1) = 0; x in [0, 1]";
    let mended = language::parse(text).unwrap_err().fixes[0].apply(text);
    assert!(refined(&mended).remark().unwrap().starts_with("lambda lies in [9.86960440"), "{mended}");
}

#[test]
fn the_radius_names_a_flux_in_the_place_of_its_derivative() {
    let text =
        "k = 1e3*(1 + step(x - 0.5)); (k*u')' = 0; u(0) = 100; (u'(0) - 1)*(u'(0) - 1.01) = 0; guess u = 100 + x";
    assert!(refined(&format!("{text}; x in [0, 1]")).remark().unwrap().contains("in both u and (k*u');"));
}

#[test]
fn a_known_solution_may_take_either_side_at_an_impulse() {
    let verdict = refined("u' = delta(t - 1); u(0) = 0; t in [0, 2]; exact u = if(t > 1, 1, 0)").verdict();
    assert!(verdict.exceeded_at.is_none() && verdict.largest_error.unwrap() < 1e-9);
}

#[test]
fn a_complex_constant_with_no_real_part_is_enclosed() {
    let found =
        refined("guess a = 1.5*i; guess u = exp(1.5*i*t); u' = a*u; u(0) = 1; u(1) = i; t in [0, 1]").constants()[0].1;
    let [low, high] = found.im.unwrap();
    assert!(
        found.lower <= 0.0
            && 0.0 <= found.upper
            && (low..high).contains(&std::f64::consts::FRAC_PI_2)
            && high - low < 1e-10
    );
}
