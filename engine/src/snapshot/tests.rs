use pinnbound_shared::experiment::{Activation, Maxima, Settings};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::Kind;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::{Snapshot, VerifyError, verify};
use crate::network::Candidate;
use crate::proof_tests::networks::{random_piece, written};
use crate::subject::Subject;

const DAMPED: &str = "u'' + 4*u' + 3*u = 8*exp(t); u(0) = 3; u'(0) = -3; t in [0, 3]";

fn snapshot(text: &str, settings: &Settings) -> Snapshot {
    let subject = Subject::new(text).unwrap();
    let piece = random_piece(&subject, &[6], Activation::Tanh, &mut ChaCha8Rng::seed_from_u64(0));
    let candidate = Candidate { pieces: vec![piece], ..written(&subject, "u = 3 - 3*t + t^2*N") };
    Snapshot::new(&subject, settings, candidate, 7, 0).unwrap()
}

fn changed(change: impl FnOnce(&mut Value)) -> Result<Snapshot, VerifyError> {
    let mut file: Value = serde_json::from_str(&snapshot(DAMPED, &Settings::default()).save()).unwrap();
    change(&mut file);
    verify(file.to_string().as_bytes())
}

fn scale(value: &mut Value, factor: f64) {
    *value = json!(value.as_f64().unwrap() * factor);
}

#[test]
fn a_saved_run_verifies_to_the_same_frame() {
    let mut sampled = Settings::default();
    sampled.maxima = Maxima::Sampled;
    let blows_up = "u' = u^2; u(0) = 3; t in [0, 1]";
    for (text, settings) in [(DAMPED, Settings::default()), (DAMPED, sampled), (blows_up, Settings::default())] {
        let saved = snapshot(text, &settings);
        assert_eq!(verify(saved.save().as_bytes()).unwrap().frame(), saved.frame());
        assert_eq!(saved.recipe().prove().frame(), saved.frame());
    }
}

/// Files that users have stored must verify in every later release. Never regenerate these.
#[test]
fn the_samples_of_format_1_verify() {
    for sample in [
        &include_bytes!("../../samples/run-1-trained.json")[..],
        include_bytes!("../../samples/run-1-refined.json"),
        include_bytes!("../../samples/run-1-nonlinear.json"),
        // Only the plain method arrives at the claims of these two.
        include_bytes!("../../samples/run-1-plain-steps.json"),
        include_bytes!("../../samples/run-1-stiff.json"),
    ] {
        assert_eq!(verify(sample).unwrap().verdict().outcome, Outcome::Proven);
    }
}

#[test]
fn a_file_keeps_its_optimizer_outside_the_settings() {
    let snapshot = verify(include_bytes!("../../samples/run-1-gauss-newton.json")).unwrap();
    let settings = snapshot.experiment().settings;
    assert_eq!((settings.optimizer.to_string().as_str(), settings.steps), ("gauss-newton", Some(60)));
    assert!(snapshot.training().is_some() && snapshot.digits() > Some(4.0));
    let saved: Value = serde_json::from_str(&snapshot.save()).unwrap();
    assert_eq!((&saved["optimizer"], &saved["settings"]["optimizer"]), (&json!("gauss-newton"), &Value::Null));
}

#[test]
fn a_change_that_breaks_a_claim_fails() {
    let changes: [fn(&mut Value); 10] = [
        |file| scale(&mut file["pieces"][0]["networks"][0]["layers"][1]["weights"][0], -30.0),
        |file| file["problem"] = json!(DAMPED.replace("8*", "9*")),
        |file| file["problem"] = json!(DAMPED.replace("[0, 3]", "[0, 4]")),
        |file| file["ansatz"] = json!("u = 4 - 3*t + t^2*N"),
        |file| scale(&mut file["bounds"][0]["upper"][40], 0.97),
        |file| scale(&mut file["bounds"][3]["upper"][40], 0.97),
        |file| scale(&mut file["bounds"][3]["lower"][40], 1.03),
        |file| file["bounds"][0]["upper"] = file["bounds"][2]["upper"].clone(),
        |file| file["bounds"][1]["upper"] = json!([1e9]),
        |file| file["settings"]["maxima"] = json!("sampled"),
    ];
    for (index, change) in changes.into_iter().enumerate() {
        assert!(matches!(changed(change), Err(VerifyError::Unsupported(_))), "change {index}");
    }
    assert!(changed(|file| scale(&mut file["bounds"][0]["upper"][40], 2.0)).is_ok());
}

#[test]
fn a_damaged_file_is_refused_with_the_cause() {
    type Change = fn(&mut Value);
    let changes: [(Change, &str); 5] = [
        (|file| file["format"] = json!(4), "format 4"),
        (|file| file["pieces"] = json!(null), "not a whole run file"),
        (|file| file["joints"] = json!([1.0]), "joints"),
        (|file| file["pieces"][0]["networks"][0]["layers"][1]["weights"] = json!([1.0]), "shapes"),
        (|file| file["pieces"][0]["networks"][0]["layers"][0]["biases"][0] = json!(null), "not a whole run file"),
    ];
    for (change, words) in changes {
        let Err(VerifyError::Unreadable(refusal)) = changed(change) else { panic!("{words}") };
        assert!(refusal.kind == Kind::File && refusal.message.contains(words), "{refusal:?}");
    }
}

#[test]
fn the_csv_has_a_column_for_each_curve() {
    let csv = snapshot(DAMPED, &Settings::default()).report(3).unwrap().csv();
    let lines: Vec<&str> = csv.lines().collect();
    assert_eq!(lines[0], "t,u,residual,proven bound 1,proven bound 10,proven bound 100,sharp lower,sharp upper");
    assert!(
        lines.len() == 4 && lines[2].starts_with("1.5,") && lines[2].split(',').all(|cell| cell.parse::<f64>().is_ok())
    );
}

#[test]
fn a_file_that_claims_nothing_is_not_counted_as_verified() {
    assert_eq!(changed(|_| ()).unwrap().claims_checked(), Some(4));
    assert_eq!(changed(|file| file["bounds"] = json!([])).unwrap().claims_checked(), Some(0));
    let blank = json!([{"method": "sharp", "lower": vec![0.0; 65], "upper": vec![Value::Null; 65]}]);
    assert_eq!(changed(|file| file["bounds"] = blank).unwrap().claims_checked(), Some(0));
}

#[test]
fn an_invented_claim_fails_and_another_unknown_field_is_named() {
    let claims: [fn(&mut Value); 4] = [
        |file| file["digits"] = json!(15),
        |file| file["Max_Error"] = json!(1e-20),
        |file| file["bounds"][0]["lower"] = json!(vec![1.0; 65]),
        |file| file["bounds"][3]["residual_max"] = json!([0.0]),
    ];
    for change in claims {
        assert!(matches!(changed(change), Err(VerifyError::Unsupported(cause)) if cause.contains("cannot be checked")));
    }
    assert_eq!(changed(|_| ()).unwrap().verdict().advice, None);
    let added = changed(|file| {
        file["settings"]["momentum"] = json!(0.9);
        file["author"] = json!("a student");
    });
    assert!(added.unwrap().verdict().advice.unwrap().ends_with("were not checked: `author`, `momentum`."));
}

#[test]
fn an_ansatz_that_does_the_networks_work_is_shown_and_named() {
    let words = |ansatz: &str| {
        let snapshot = changed(|file| (file["ansatz"], file["bounds"]) = (json!(ansatz), json!([]))).unwrap();
        assert_eq!(serde_json::to_value(snapshot.report(2).unwrap()).unwrap()["ansatz"], ansatz);
        snapshot.verdict().advice.unwrap_or_default()
    };
    for ansatz in ["u = sin(t)", "u = sin(t) + 0*N1", "u = sin(t) + N1 - N1", "u = sin(t) + 1e-30*N1"] {
        assert!(words(ansatz).contains("does not depend on the network"), "{ansatz}");
    }
    assert!(words("u = sin(t) + 1e-9*N1").contains("hardly depends on the network"));
    assert_eq!(words("u = sin(t) + N1"), "");
}

#[test]
fn a_text_that_the_first_release_read_as_arithmetic_still_verifies() {
    let typed = "- u'' - (u + u')(t) = 1; u(0) = 3; u'(0) = -3; t in [0, 3]";
    let saved = snapshot("-u'' - (u + u')*t = 1; u(0) = 3; u'(0) = -3; t in [0, 3]", &Settings::default());
    let mut file: Value = serde_json::from_str(&saved.save()).unwrap();
    file["problem"] = json!(typed);
    let opened = verify(file.to_string().as_bytes()).unwrap();
    assert_eq!(opened.analysis().problem, saved.analysis().problem);
    assert!(opened.verdict().advice.unwrap().contains("two ways"));
    file["bounds"] = json!([]);
    let refused = verify(file.to_string().as_bytes());
    assert!(matches!(refused, Err(VerifyError::Unreadable(refusal)) if refusal.kind == Kind::Ambiguous));
}

#[test]
fn a_text_whose_d_was_read_in_one_of_two_ways_still_verifies() {
    for (typed, read) in [(r"\frac{2 \partial u}{\partial t}", "2*d*u/(d*t)"), ("du_t/2", "u'/2")] {
        let problem = |term: &str| format!("d = 3; u' = -d u + {term}; u(1) = 1; t in [1, 2]");
        let mut file: Value = serde_json::from_str(&snapshot(&problem(read), &Settings::default()).save()).unwrap();
        file["problem"] = json!(problem(typed));
        let opened = verify(file.to_string().as_bytes()).unwrap();
        assert!(opened.verdict().advice.unwrap().contains("two ways"), "{typed}");
    }
}

#[test]
fn a_derivative_that_was_divided_by_a_time_step_still_verifies() {
    let problem = |left: &str| format!("dt = 0.5; {left} = -u; u(0) = 1; t in [0, 1]");
    let mut file: Value = serde_json::from_str(&snapshot(&problem("u'/dt"), &Settings::default()).save()).unwrap();
    file["problem"] = json!(problem("du/dt"));
    assert!(verify(file.to_string().as_bytes()).unwrap().verdict().advice.unwrap().contains("two ways"));
}

#[test]
fn a_derivative_that_was_taken_of_too_little_still_verifies() {
    for (typed, read) in [
        (r"\frac{dtu}{dt}", "t*u'"),
        (r"f \frac{d(2u)}{dt}", "(2*u' + 1)"),
        ("Derivative[1][tu][t]", "t*u'"),
        (r"\frac{d(t^2)}{dt}(3)", "2*t*3"),
        ("diff(t*u, t)(2)", "(u + t*u')*2"),
        ("d/dt f * du/dt", "u'"),
        ("g(u); g = u/8", "u*u/8"),
        ("dg(u)/dt; g = u/8", "u'/8*u"),
        ("du/dt; du = 1; dt = 2", "1/2"),
    ] {
        let problem = |term: &str| format!("f(t) = t + 1; -f*u = u' + {term}; u(1) = 1; t in [1, 2]");
        let mut file: Value = serde_json::from_str(&snapshot(&problem(read), &Settings::default()).save()).unwrap();
        file["problem"] = json!(problem(typed));
        let opened = verify(file.to_string().as_bytes()).unwrap();
        assert!(opened.verdict().advice.unwrap().contains("two ways"), "{typed}");
    }
}

#[test]
fn many_points_get_the_values_and_bounds_of_single_ones() {
    use pinnbound_shared::experiment::{Experiment, Settings};

    // Refined, so that its bounds are at the level of rounding and its pieces meet inside groups of points.
    let problem = "u' = -u + sign(t - 0.73); u(0) = 1; t in [0, 2]".to_owned();
    let mut settings = Settings::default();
    (settings.epochs, settings.digits) = (0, Some(12));
    let mut run = crate::Run::new(&Experiment { problem, settings }).unwrap();
    run.every_frame(false);
    let snapshot = loop {
        if let crate::Progress::Frame(snapshot) = run.advance() {
            break snapshot;
        }
    };
    let [few, many] = [101, 20_001].map(|points| snapshot.report(points).unwrap());
    let value = |report: &crate::Report, k: usize| report.solution("u").unwrap().re()[k];
    for k in 0..101 {
        let (single, grouped) = (few.bounds().last().unwrap(), many.bounds().last().unwrap());
        assert!((value(&few, k) - value(&many, 200 * k)).abs() <= single.upper()[k] + grouped.upper()[200 * k]);
        assert!(grouped.upper()[200 * k] < 1e-11 && (few.residual()[k] - many.residual()[200 * k]).abs() < 1e-10);
    }
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn the_residual_is_never_drawn_above_its_proven_maxima_at_a_jump() {
    let mut run = crate::Run::new(&pinnbound_shared::presets::find("square-wave").unwrap().experiment).unwrap();
    loop {
        match run.advance() {
            crate::Progress::Frame(snapshot) => {
                let frame = snapshot.frame();
                let (drawn, proven) =
                    (frame.residual.iter().copied().fold(0.0, f64::max), frame.bounds[0].residual_max[0]);
                assert!(drawn <= 1.01 * proven, "{drawn} against {proven}");
            }
            crate::Progress::Ended(_) => break,
            crate::Progress::Working => {}
        }
    }
}
