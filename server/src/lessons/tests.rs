//! Runs every lesson's experiments and every preset, and holds them to what is said of them.

use pinnbound_shared::experiment::{Maxima, Optimizer};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::link::Link;
use pinnbound_shared::presets;

use super::Course;
use super::markdown::Lesson;
use super::screen::{Screen, check, result};

#[test]
fn each_lesson_asks_first_and_its_screen_shows_what_it_says() {
    let mut failures = Vec::new();
    for lesson in Course::read(None).unwrap().lessons {
        let file = &lesson.name;
        assert_eq!(lesson.body.matches(r#"data-right="true""#).count(), lesson.body.matches("<ul>").count(), "{file}");
        assert!(lesson.body.contains("data-right"), "{file} asks for no prediction");
        let mut before = None;
        for (index, trial) in lesson.experiments.iter().enumerate() {
            let screen = Screen::of(&trial.link);
            let claims: Vec<_> = trial.claims.split(';').map(str::trim).filter(|claim| !claim.is_empty()).collect();
            assert!(!claims.is_empty(), "experiment {} of {file} claims nothing", index + 1);
            assert!(
                screen.snapshot.experiment().settings.maxima == Maxima::Sampled
                    || screen.frame.verdict.exceeded_at.is_none()
            );
            let faults = claims.into_iter().filter_map(|claim| check(claim, &screen, before.as_ref()).err());
            failures.extend(faults.map(|fault| format!("{file}, experiment {}: {fault}", index + 1)));
            before = Some(screen);
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_claim_fails_if_it_is_false_unreadable_or_not_on_the_screen() {
    let screen = Screen::of(&Link::parse("preset=airy&show=error,loss").unwrap());
    assert_eq!([check("0.5 < size < 0.6", &screen, None), check("loss < 1", &screen, None)], [Ok(()), Ok(())]);
    for claim in ["size > 0.6", "0.5 < size < 0.51", "size", "sise < 1", "bound < 1", "^size < 1", "0 < size > 1"] {
        assert!(check(claim, &screen, None).is_err(), "{claim}");
    }
}

#[test]
fn each_preset_is_proven_and_holds_its_exact_solution() {
    for preset in presets::all().iter().filter(|preset| !preset.is_partial()) {
        let (name, frame) = (preset.name, result(&preset.experiment).frame());
        let verdict = &frame.verdict;
        if name == "blow-up" {
            assert!(matches!(verdict.outcome, Outcome::Partial { until, .. } if until < 1.0));
            continue;
        }
        assert!(verdict.outcome == Outcome::Proven && verdict.exceeded_at.is_none(), "{name}: {verdict:?}");
        let wanted = if preset.experiment.settings.optimizer == Optimizer::Auto { 6.0 } else { 1.0 };
        // That one is poor on purpose.
        assert!(
            name == "small-loss" || verdict.size.unwrap() / verdict.largest_bound.unwrap() >= 10_f64.powf(wanted),
            "{name}: {verdict:?}"
        );

        if frame.error.is_some() {
            // So tight a bound also catches a slip in the exact solution that was typed.
            let mut refined = preset.experiment.clone();
            (refined.settings.epochs, refined.settings.digits) = (0, Some(7));
            let verdict = result(&refined).verdict();
            assert!(verdict.largest_error.unwrap() <= 1e-7 * verdict.size.unwrap(), "{name}: {verdict:?}");
        }
    }
}

#[test]
fn each_preset_in_two_variables_is_proven_and_holds_its_exact_solution() {
    for preset in presets::all().iter().filter(|preset| preset.is_partial()) {
        let (name, verdict) = (preset.name, result(&preset.experiment).verdict());
        assert!(verdict.outcome == Outcome::Proven && verdict.exceeded_at.is_none(), "{name}: {verdict:?}");
        assert!(verdict.size.unwrap() / verdict.largest_bound.unwrap() >= 1e4, "{name}: {verdict:?}");
        assert_eq!(verdict.largest_error.is_some(), !preset.split().1.is_empty(), "{name}");
    }
}

#[test]
fn a_faulty_lesson_is_named() {
    let good = "# A <b> & $x$\n\nSee [this](?preset=spring).\n";
    let read = |text: &str| Lesson::read("a", text, &mut |_| Ok(String::new()));
    assert_eq!(read(good).unwrap().summary, "See this.");
    for (text, fault) in [
        (good.replace("spring", "sprung"), "no preset"),
        (good.replace("$x$", "$\\nonsense$"), "\\nonsense"),
        (good.replace("?preset=", ""), "no experiment"),
        (good.replace("=spring", "=spring & epochs=2"), "on line 3, a link has a space"),
        (good.replace("preset=spring", "problem=y'=-y+t;y(0)=1;t=0..3"), "%2B"),
        (format!("{good}See http://localhost/?preset=airy now."), "words to click on"),
        (format!("{good}So \\(x\\)."), "between $ and $"),
        (format!("{good}\n\\[\nx\n\\]"), "between $ and $"),
        (format!("{good}\n| a | b |\n|---|---|\n| $|x|$ | c |"), "\\vert"),
        (format!("{good}\n- [ ] no\n- [x] yes"), "indented under it"),
        (format!("{good}\n1. Well?\n   - [ ] no\n\n   [Run](?preset=airy)"), "no right choice"),
        (format!("{good}\n1. Well?\n   - [x] no\n\n[Run](?preset=airy)"), "indented too"),
        (good.replace('#', ""), "no heading"),
        (format!("{good}\n<!-- to do\n\nMore."), "not closed"),
    ] {
        assert!(read(&text).err().unwrap().contains(fault), "{fault}");
    }
}
