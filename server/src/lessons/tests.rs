//! Runs every lesson's experiments and every preset, and holds them to what is said of them.

use pinnbound_engine::{Progress, Run};
use pinnbound_shared::experiment::{Experiment, Maxima, Optimizer};
use pinnbound_shared::frame::{Curve, Frame, Outcome};
use pinnbound_shared::link::Target;
use pinnbound_shared::presets;

use super::FILES;
use super::markdown::Lesson;

fn last_frame(experiment: &Experiment) -> Frame {
    let mut run = Run::new(experiment).unwrap();
    run.every_frame(false);
    let mut last = None;
    loop {
        match run.advance() {
            Progress::Frame(snapshot) => last = Some(snapshot.frame()),
            Progress::Ended(_) => return last.unwrap(),
            _ => {}
        }
    }
}

fn peak(curve: &Curve) -> f64 {
    curve.iter().copied().filter(|value| value.is_finite()).fold(f64::NAN, f64::max)
}

/// A quantity that a claim can name; docs/lessons.md lists them.
fn quantity(name: &str, frame: &Frame) -> Option<f64> {
    let verdict = &frame.verdict;
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let number = name[stem.len()..].parse::<usize>().ok();
    let bound = || frame.bounds.iter().find(|bound| Some(bound.count) == number);
    match (stem, number) {
        ("loss", None) => frame.loss,
        ("residual", None) => verdict.largest_residual,
        ("error", None) => verdict.largest_error,
        ("first_error", None) => frame.error.as_ref().map(|error| error[0]),
        ("bound", None) => verdict.largest_bound,
        ("size", None) => verdict.size,
        ("digits", None) => Some((verdict.size? / verdict.largest_bound?).log10()),
        ("exceeded", None) => verdict.exceeded_at,
        ("pieces", None) => Some(frame.joints.len() as f64 + 1.0),
        ("reach", None) => match verdict.outcome {
            Outcome::Proven => frame.t.last().copied(),
            Outcome::Partial { until, .. } => Some(until),
            _ => None,
        },
        ("bound", Some(_)) => Some(peak(&bound()?.upper)),
        ("reach", Some(_)) => Some(frame.t[bound()?.upper.iter().rposition(|value| value.is_finite()).unwrap_or(0)]),
        ("error", Some(unknown)) => {
            let trace = frame.solution.get(unknown.checked_sub(1)?)?;
            Some(peak(&trace.re.iter().zip(trace.exact_re.as_ref()?.iter()).map(|(a, b)| (a - b).abs()).collect()))
        }
        _ => None,
    }
}

/// Checks a chain such as `0.3 < bound1/residual < 0.4`.
fn check(claim: &str, frame: &Frame) -> Result<(), String> {
    let value = |name: &str| name.trim().parse().ok().or_else(|| quantity(name.trim(), frame)).unwrap_or(f64::NAN);
    let side =
        |side: &str| side.split_once('/').map_or_else(|| value(side), |(top, bottom)| value(top) / value(bottom));
    let mut sides: Vec<f64> = claim.split(if claim.contains('<') { '<' } else { '>' }).map(side).collect();
    if !claim.contains('<') {
        sides.reverse();
    }
    if sides.len() > 1 && sides.is_sorted_by(|a, b| a < b) { Ok(()) } else { Err(format!("{claim}: found {sides:?}")) }
}

#[test]
fn each_lesson_shows_what_it_says() {
    let mut failures = Vec::new();
    for (file, text) in FILES {
        for (index, trial) in Lesson::read(file, text).unwrap().experiments.iter().enumerate() {
            let Target::Experiment(experiment) = &trial.link.target else { unreachable!() };
            let frame = last_frame(experiment);
            let claims: Vec<_> = trial.claims.split(';').map(str::trim).filter(|claim| !claim.is_empty()).collect();
            assert!(!claims.is_empty(), "experiment {} of {file} claims nothing", index + 1);
            assert!(experiment.settings.maxima == Maxima::Sampled || frame.verdict.exceeded_at.is_none(), "{file}");
            let faults = claims.into_iter().filter_map(|claim| check(claim, &frame).err());
            failures.extend(faults.map(|fault| format!("{file}, experiment {}: {fault}", index + 1)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_false_or_unreadable_claim_fails() {
    let frame = last_frame(&presets::find("airy").unwrap().experiment);
    assert_eq!(check("0.5 < size < 0.6", &frame), Ok(()));
    for claim in ["size > 0.6", "0.5 < size < 0.51", "size", "sise < 1", "error < 1", "bound7 < 1", "0 < size > 1"] {
        assert!(check(claim, &frame).is_err(), "{claim}");
    }
}

#[test]
fn each_preset_is_proven_and_holds_its_exact_solution() {
    for preset in presets::all() {
        let (name, frame) = (preset.name, last_frame(&preset.experiment));
        let verdict = &frame.verdict;
        if name == "blow-up" {
            assert!(matches!(verdict.outcome, Outcome::Partial { until, .. } if until < 1.0));
            continue;
        }
        assert!(verdict.outcome == Outcome::Proven && verdict.exceeded_at.is_none(), "{name}: {verdict:?}");
        let wanted = if preset.experiment.settings.optimizer == Optimizer::Auto { 6.0 } else { 1.0 };
        // That one is poor on purpose.
        assert!(name == "small-loss" || quantity("digits", &frame).unwrap() >= wanted, "{name}: {verdict:?}");

        if frame.error.is_some() {
            // So tight a bound also catches a slip in the exact solution that was typed.
            let mut refined = preset.experiment.clone();
            (refined.settings.epochs, refined.settings.digits) = (0, Some(7));
            let verdict = last_frame(&refined).verdict;
            assert!(verdict.largest_error.unwrap() <= 1e-7 * verdict.size.unwrap(), "{name}: {verdict:?}");
        }
    }
}

#[test]
fn a_faulty_lesson_is_named() {
    let good = "# A <b> & $x$\n\nSee [this](?preset=spring).\n";
    assert_eq!(Lesson::read("01-good", good).unwrap().summary, "See this.");
    for (file, text, fault) in [
        ("a b", good.into(), "its name"),
        ("a", good.replace("spring", "sprung"), "no preset"),
        ("a", good.replace("$x$", "$\\nonsense$"), "\\nonsense"),
        ("a", good.replace("?preset=", ""), "no experiment"),
        ("a", good.replace('#', ""), "no heading"),
    ] {
        assert!(Lesson::read(file, &text).err().unwrap().contains(fault), "{fault}");
    }
}
