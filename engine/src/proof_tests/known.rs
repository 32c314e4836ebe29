//! Problems and candidates whose bounds are known in closed form, or that once misled a bound.

use pinnbound_shared::experiment::{Activation, Maxima, Settings, Spacing};
use pinnbound_shared::frame::Outcome;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::networks::{random_piece, spike, whole, written};
use super::{prove, prove_with};
use crate::network::Candidate;
use crate::snapshot::Snapshot;
use crate::subject::Subject;

fn untrained(subject: &Subject) -> Candidate {
    whole(random_piece(subject, &[8, 8], Activation::Tanh, &mut ChaCha8Rng::seed_from_u64(0)))
}

fn report(snapshot: &Snapshot, points: usize) -> Value {
    serde_json::to_value(snapshot.report(points).unwrap()).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

#[test]
fn one_subinterval_gives_the_papers_closed_forms() {
    type Shape = fn(f64) -> f64;
    let cases: [(&str, Shape); 11] = [
        ("u' + 3*u = cos(t); u(0) = 0", |t| (1.0 - (-3.0 * t).exp()) / 3.0),
        ("u' - 2*u = cos(t); u(0) = 0", |t| ((2.0 * t).exp() - 1.0) / 2.0),
        ("u' + (1 + 5*i)*u = exp(i*t); u(0) = 0", |t| 1.0 - (-t).exp()),
        ("u' + u = cos(t); u(3) = 0", |t| (3.0 - t).exp() - 1.0),
        ("u' + 1e8*u = cos(t); u(0) = 0", |t| (1.0 - (-1e8 * t).exp()) / 1e8),
        ("u'' + u = cos(t); u(0) = 0; u'(0) = 0", |t| t * t / 2.0),
        ("u'' + 4*u' + 3*u = cos(t); u(0) = 0; u'(0) = 0", |t| (2.0 + (-3.0 * t).exp() - 3.0 * (-t).exp()) / 6.0),
        ("u''' + 3*u'' + 3*u' + u = 1; u(0) = 0; u'(0) = 0; u''(0) = 0", |t| {
            1.0 - (1.0 + t + t * t / 2.0) * (-t).exp()
        }),
        ("u' + u/(t + 1) = cos(t); u(0) = 0", |t| (t * t / 2.0 + t) / (t + 1.0)),
        ("u' + cos(t)/(1 + sin(t))*u = cos(t); u(0) = 0", |t| (t + 1.0 - t.cos()) / (1.0 + t.sin())),
        ("u' + ((t + 2)/(t + 1) + i*t)*u = 1; u(0) = 0", |t| t / (t + 1.0)),
    ];
    for (equation, shape) in cases {
        let report = report(&prove(&format!("{equation}; t in [0, 3]"), "u = 0"), 31);
        let epsilon = report["bounds"][0]["residual_max"][0].as_f64().unwrap();
        assert!((1.0..1.01).contains(&epsilon), "{equation}");
        for (t, bound) in numbers(&report["t"]).into_iter().zip(numbers(&report["bounds"][0]["upper"])) {
            let formula = epsilon * shape(t);
            assert!(
                0.9999 * formula <= bound && bound <= 1.01 * formula + 1e-100,
                "{equation} at {t}: {bound} for {formula}"
            );
        }
    }
}

/// The residual is (1, 1) in the Jordan basis, which is turned by the rotation (3/5, 4/5).
#[test]
fn a_mixed_jordan_block_is_no_looser_than_the_papers_formula() {
    let text = "x' + 2.52*x + 0.36*y = -0.2; y' - 0.64*x + 3.48*y = 1.4; x(0) = 0; y(0) = 0; t in [0, 3]";
    let snapshot = prove(text, "x = 0; y = 0");
    let bound = numbers(&report(&snapshot, 2)["bounds"][0]["upper"])[1];
    assert!(bound <= 1.01 * f64::hypot(1.0 / 3.0 + 1.0 / 9.0, 1.0 / 3.0), "{bound}");
    assert!(snapshot.analysis().condition_number.unwrap() < 1.01);
}

/// Feeding |e| and |e'| straight into the comparison system would give exp(-1) = 0.368 at t = 1.
#[test]
fn a_mismatch_enters_in_the_comparison_systems_own_coordinates() {
    let snapshot = prove("u'' + 4*u' + 3*u = 0; u(0) = -1; u'(0) = 0; t in [0, 1]", "u = 0");
    let error = 1.5 * (-1.0_f64).exp() - 0.5 * (-3.0_f64).exp();
    assert!((error..1.001 * error).contains(&numbers(&report(&snapshot, 2)["bounds"][0]["upper"])[1]));
}

#[test]
fn a_jump_between_pieces_is_counted() {
    for text in ["u' = 0; u(0) = 0", "u' = 0*u + sin(t)*u^2; u(0) = 0", "u' = 0; u(0) + 0.001*u(2) = 0"] {
        let snapshot = prove_with(&format!("{text}; t in [0, 2]"), &Settings::default(), |subject| {
            let (before, mut after) = (spike(subject, 0.0, 1.0, 0.0), spike(subject, 0.0, 1.0, 0.0));
            after.networks[0].layers[1].biases[0] = 0.01;
            Candidate { ansatz: None, joints: vec![1.0], pieces: vec![before, after] }
        });
        let bound = numbers(&report(&snapshot, 3)["bounds"][2]["upper"]);
        assert!(bound[0] < 1e-4 && bound[1] >= 0.01 && bound[2] >= 0.01, "{text}: {bound:?}");
    }
}

#[test]
fn an_ansatz_that_is_not_smooth_enough_is_not_proven() {
    let (first, second) = ("u' = 0; u(0) = 0; t in [0, 2]", "u'' = 0; u(0) = 0; u'(0) = 0; t in [0, 2]");
    for (text, ansatz) in [
        (first, "u = step(t - 1)"),
        (first, "u = floor(t)"),
        // The equation's own kink makes two cells meet exactly on the jump.
        ("u' = abs(t - 1); u(0) = 0; t in [0, 2]", "u = step(t - 1)"),
        (second, "u = max(t - 1, 0)"),
        (second, "u = abs(t - 1) + t - 1"),
    ] {
        let snapshot = prove(text, ansatz);
        assert!(matches!(snapshot.verdict().outcome, Outcome::Partial { until, .. } if until < 1.0), "{ansatz}");
        assert!(crate::import::check_smoothness(&snapshot).unwrap_err().message.contains("at t = 1:"));
    }
    assert_eq!(prove(first, "u = max(t - 1, 0)").verdict().outcome, Outcome::Proven);
}

#[test]
fn a_peak_that_sampling_misses_is_enclosed_and_drawn() {
    let text = "u' + u = 1e6*exp(-((t - 1.23456)/1e-6)^2); u(0) = 0; t in [0, 3]; exact u = step(t - 1.23456)*1.7724*exp(1.23456 - t)";
    let frame = prove(text, "u = 0").frame();
    assert!((1e6..1.01e6).contains(&frame.bounds[0].residual_max[0]) && largest(&frame.residual) >= 1e6);
    let mut settings = Settings::default();
    settings.maxima = Maxima::Sampled;
    let sampled = prove_with(text, &settings, |subject| written(subject, "u = 0"));
    assert!(
        sampled.verdict().outcome == Outcome::Sampled
            && sampled.verdict().exceeded_at.is_some()
            && sampled.frame().sharp.is_none()
    );
    assert!(report(&sampled, 9)["bounds"].as_array().unwrap().iter().all(|bound| bound["proven"] == false));
}

#[test]
fn adaptive_subintervals_isolate_a_peak() {
    let snapshot = prove("u' + u = 1e6*exp(-((t - 1.23456)/1e-6)^2); u(0) = 0; t in [0, 3]", "u = 0");
    let [equal, adaptive] = [Spacing::Equal, Spacing::Adaptive].map(|spacing| snapshot.bound(30, spacing).unwrap());
    assert_eq!(adaptive.count, 30);
    assert!(largest(&equal.upper) > 1e4 && largest(&adaptive.upper) < 4.0, "{}", largest(&adaptive.upper));
}

#[test]
fn each_of_ten_thousand_maxima_is_within_one_percent() {
    let mut settings = Settings::default();
    settings.subintervals = vec![10_000];
    let text = "u'' + u = 5*sin(9*t) + abs(t - 1.1); u(0) = 0; u'(0) = 0; t in [0, 3]";
    let report = report(&prove_with(text, &settings, untrained), 20_001);
    let residual = numbers(&report["residual"]);
    for (k, proven) in numbers(&report["bounds"][0]["residual_max"]).into_iter().enumerate() {
        let sampled = largest(&residual[2 * k..=2 * k + 2]);
        assert!(
            sampled * (1.0 - 1e-9) <= proven && proven <= 1.01 * sampled,
            "subinterval {k}: {proven} for {sampled}"
        );
    }
}

#[test]
fn a_drawn_bound_is_never_below_the_real_one() {
    for text in [
        "u' + 900*u = 0; u(0) = 1",
        "u' + (50 + 900*sin(300*t))*u = 0; u(0) = 1",
        "x' = -900*x + 9000*y; y' = -800*y; x(0) = 0; y(0) = 5",
        "u'' + (1 + t)*9000*u = 0; u(0) = 1; u'(0) = 0",
    ] {
        let snapshot = prove_with(&format!("{text}; t in [0, 1]"), &Settings::default(), untrained);
        let frame = snapshot.frame();
        let report = report(&snapshot, 8 * (frame.t.len() - 1) + 1);
        let error = numbers(&report["bounds"][3]["lower"]);
        for drawn in frame.bounds.iter().map(|bound| &bound.upper).chain([&frame.sharp.as_ref().unwrap().upper]) {
            assert!(
                error.iter().enumerate().all(|(k, error)| *error <= drawn[k / 8].min(drawn[k.div_ceil(8)])),
                "{text}"
            );
        }
    }
}

#[test]
fn the_sharp_bound_stays_sharp() {
    for text in [
        "u'' + 2*u = 0; u(0) = 1; u'(0) = 0; t in [-1000, 1000]",
        "u'' + (100 + 20*cos(t))*u = 0; u(0) = 1; u'(0) = 0; t in [0, 200]",
        "x' = -1e7*x + y; y' = x - y; x(0) = 1; y(0) = 1; t in [0, 20]",
        "x' = -1e6*(2 + sin(t))*(x - cos(t)*y); y' = x - y; x(0) = 1; y(0) = 1; t in [0, 10]",
        "u' = -1e6*(1 + t)*(u - cos(t)); u(0) = 0; t in [0, 10]",
        "0.001*u'' + u' = 0; u(0) = 0; u(1) = 1; t in [0, 1]",
        "u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]",
        "u'' + 0.1*u' + 2*u = sign(sin(t)); u(0) = u(2*pi); u'(0) = u'(2*pi); t in [0, 2*pi]",
        "u^(8) + u = 1; u(0) = 1; u'(0) = 0; u''(0) = 0; u'''(0) = 0; u(1) = 0; u'(1) = 0; u''(1) = 0; u'''(1) = 0; t in [0, 1]",
        "u'' + sin(u) = 0; u(0) = 1; u'(0) = 0; t in [0, 50]",
        "u' = sqrt(1 - t^2); u(0) = 0; t in [-1, 1]",
    ] {
        let snapshot = prove_with(text, &Settings::default(), |subject| whole(spike(subject, 0.0, 1.0, 0.0)));
        let (sharp, size) = (&report(&snapshot, 33)["bounds"][3], snapshot.verdict().size.unwrap());
        for (lower, upper) in numbers(&sharp["lower"]).into_iter().zip(numbers(&sharp["upper"])) {
            assert!(upper - lower < 2e-10 * size, "{text}: {:e}", (upper - lower) / size);
        }
    }
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn a_proof_that_cannot_go_on_says_where_and_why() {
    for (text, limit, words) in [
        ("u' = u^2; u(0) = 1; t in [0, 2]", 1.0, "blows up"),
        ("u' = 1000*u; u(0) = 1; t in [0, 1]", 0.71, "overflow"),
        ("u' = 1 - 2*step(u); u(0) = -1; t in [0, 2]", 1.0, "may not be unique"),
        ("u' = sin(1e5*t^4); u(0) = 0; t in [0, 2]", 2.0, "budget"),
    ] {
        let snapshot = prove(text, "u = 0");
        let Outcome::Partial { until, reason, .. } = snapshot.verdict().outcome else { panic!("{text}") };
        assert!(0.3 * limit < until && until <= limit && reason.contains(words), "{text}: {until}, {reason}");
        let (frame, report) = (snapshot.frame(), report(&snapshot, 101));
        assert!(
            frame.t.iter().zip(frame.sharp.unwrap().upper.iter()).all(|(t, bound)| bound.is_finite() == (*t <= until))
        );
        for bound in report["bounds"].as_array().unwrap().iter().filter(|bound| bound["proven"] == true) {
            let until = bound["proven_until"].as_f64().unwrap();
            assert!(
                numbers(&report["t"])
                    .iter()
                    .zip(numbers(&bound["upper"]))
                    .all(|(t, bound)| bound.is_finite() == (*t <= until))
            );
        }
    }
}

/// Rounding leaves no finite bound on the sliver before the joint, which must not hide the peak next to it.
#[test]
fn the_verdict_skips_no_stretch() {
    let snapshot = prove_with("u' = u^2; u(0) = 0; t in [0, 1]", &Settings::default(), |subject| {
        let single = written(subject, "u = 1/(1 + ((t - 0.002)/1e-6)^2)");
        Candidate { joints: vec![1e-305], pieces: vec![single.pieces[0].clone(); 2], ..single }
    });
    let verdict = snapshot.verdict();
    assert!(matches!(verdict.outcome, Outcome::NotProven { .. }) || verdict.largest_bound >= Some(1.0), "{verdict:?}");
}

#[test]
fn maxima_stay_tight_beside_a_zero_of_high_order() {
    let maxima =
        prove("u' = (t - 0.2)^5; u(0) = 0; t in [-1, 1]", "u = 0").bound(100, Spacing::Equal).unwrap().residual_max;
    assert!((0.02_f64.powi(5)..1.01 * 0.02_f64.powi(5)).contains(&maxima[60]));
}

/// Both 0 and t²/4 solve it.
#[test]
fn a_solution_that_is_not_unique_is_not_proven() {
    let outcome = prove("u' = sqrt(abs(u)); u(0) = 0; t in [0, 1]", "u = 0").verdict().outcome;
    assert!(matches!(outcome, Outcome::NotProven { reason } if reason.contains("unique")));
}

#[test]
fn a_growing_solution_has_a_relative_bound() {
    let bound = &prove("u' = 2*u + 1; u(0) = 4; t in [0, 3]", "u = 4*exp(2*t)").frame().bounds[0];
    assert!((0.125..0.13).contains(&largest(bound.relative.as_ref().unwrap())));
    assert!(prove("u' = -u; u(0) = 4; t in [0, 3]", "u = 0").frame().bounds[0].relative.is_none());
}

#[test]
fn shares_add_up_and_come_from_the_past() {
    let snapshot = prove("u' + u = 1; u(0) = 0; t in [0, 4]", "u = 0");
    let shares = snapshot.shares(4, Spacing::Equal, 2.0).unwrap().shares;
    let expected = [(-1.0_f64).exp() - (-2.0_f64).exp(), 1.0 - (-1.0_f64).exp(), 0.0, 0.0];
    assert!(shares.iter().zip(expected).all(|(share, expected)| (share - expected).abs() < 1e-6), "{shares:?}");
}

#[test]
fn the_summary_has_the_equations_own_numbers() {
    for (equation, summary) in [
        ("u' + 3*u = 1; u(0) = 0", "error ≤ ε/3 throughout the interval"),
        ("u'' + 4*u' + 3*u = 1; u(0) = 0; u'(0) = 0", "error ≤ ε/3 throughout the interval"),
        ("u'' + u = 1; u(0) = 0; u'(0) = 0", "error ≤ ε t²/2"),
        ("u'' + 5*u' = 1; u(1) = 0; u'(1) = 0", "the bound grows like ε exp(5 |t − 1|)"),
    ] {
        let proviso =
            if summary.contains('≤') { ", for a network that meets the conditions and has no jump" } else { "" };
        assert_eq!(
            prove(&format!("{equation}; t in [0, 3]"), "u = 0").analysis().summary,
            summary.to_owned() + proviso
        );
    }
}
