//! Whole runs of Adam: their frames, their endings and what decides their numbers.

use super::*;
use pinnbound_solvers::adam::schedule;

const COSINE: &str = "u' + 3*u = 6*cos(3*t); u(0) = 2; t in [0, 3]";

pub(super) fn start(problem: &str, change: impl FnOnce(&mut Settings)) -> Run {
    let mut settings = Settings::default();
    change(&mut settings);
    Run::new(&Experiment { problem: problem.into(), settings }).unwrap()
}

pub(super) fn finish(mut run: Run) -> (Vec<Arc<Snapshot>>, Ending) {
    let mut snapshots = Vec::new();
    loop {
        match run.advance() {
            Progress::Working => {}
            Progress::Frame(snapshot) => snapshots.push(snapshot),
            Progress::Ended(ending) => {
                assert_eq!(run.progress().0, run.progress().1);
                return (snapshots, ending);
            }
        }
    }
}

pub(super) fn result(problem: &str, change: impl FnOnce(&mut Settings)) -> Arc<Snapshot> {
    let mut run = start(problem, change);
    run.every_frame(false);
    let (mut snapshots, _) = finish(run);
    assert_eq!(snapshots.len(), 1);
    snapshots.remove(0)
}

#[test]
fn frames_start_untrained_and_end_in_the_same_result_as_without_them() {
    let (snapshots, ending) = finish(start(COSINE, |_| ()));
    let epochs: Vec<u32> = snapshots.iter().map(|snapshot| snapshot.frame().epoch).collect();
    assert_eq!((epochs, ending), (schedule::frames(1000), Ending::Finished));
    assert_eq!(snapshots[0].candidate(), result(COSINE, |settings| settings.epochs = 0).candidate());
    assert_eq!(snapshots[snapshots.len() - 1].frame(), result(COSINE, |_| ()).frame());
    let at_100 = snapshots.iter().find(|snapshot| snapshot.frame().epoch == 100).unwrap();
    assert_eq!(at_100.candidate(), result(COSINE, |settings| settings.epochs = 100).candidate());
}

#[test]
fn training_lowers_the_loss_at_any_scale() {
    for problem in [
        COSINE,
        "u' + 3e9*u = 6e-21*cos(3e9*t); u(0) = 2e-30; t in [0, 3e-9]",
        "u'' + 1e-8*u = 1e22*exp(t/1e4); u(1e4) = 0; u'(1e4) = 0; t in [1e4, 4e4]",
        "u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]",
        "u' = i*u; u(0) = 1; t in [0, 3]",
        "u' = u*(1 - u/2); u(0) = 0.5; t in [0, 10]",
    ] {
        let [before, after] = [0, 1000].map(|epochs| result(problem, |settings| settings.epochs = epochs).frame().loss);
        assert!(after.unwrap() < before.unwrap() / 100.0, "{problem}: {before:?} to {after:?}");
    }
}

#[test]
fn spelling_does_not_change_the_untrained_residual_but_the_seed_does() {
    let loss = |problem: &str, seed: u64| {
        result(problem, |settings| (settings.epochs, settings.seed) = (0, seed)).frame().loss.unwrap()
    };
    let respelt = "k = 3; 2*u'/k = 4*cos(k*t) - 2*u; 3*u(0) = 6; t in [0, k]";
    assert!((loss(respelt, 1) / loss(COSINE, 1) - 1.0).abs() < 1e-12);
    assert_ne!(loss(COSINE, 1), loss(COSINE, 2));
}

#[test]
#[cfg(feature = "dfdx")]
fn both_backends_train_alike() {
    let [fused, dfdx] = [Backend::Fused, Backend::Dfdx]
        .map(|backend| result(COSINE, |settings| (settings.epochs, settings.backend) = (30, backend)).frame().loss);
    assert!((fused.unwrap() / dfdx.unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn a_wider_interval_is_trained_on_only_where_the_equation_is_defined() {
    let problem = "u' + u = ln(1 + t); u(0) = 1; t in [0, 3]";
    let [narrow, wide] =
        [None, Some([-1.0, 4.0])].map(|wider| result(problem, |settings| settings.train_interval = wider));
    assert_ne!(narrow.candidate(), wide.candidate());
    assert!(wide.verdict().largest_bound.unwrap() < 0.05);
}

#[test]
fn divergence_ends_the_run_and_keeps_the_best_network() {
    for rate in [1e3, 1e300] {
        let (snapshots, ending) = finish(start(COSINE, |settings| settings.learning_rate = rate));
        assert!(matches!(ending, Ending::Short { reason } if reason.contains("diverged")));
        let (first, last) = (snapshots[0].frame(), snapshots[snapshots.len() - 1].frame());
        assert!(last.epoch < 1000 && last.loss.unwrap() <= first.loss.unwrap());
    }
}

#[test]
fn a_poor_bound_comes_with_its_likely_cause() {
    for (problem, epochs, cause) in [
        (COSINE, 0, "untrained"),
        (COSINE, 20, "Training was short"),
        ("u'' + 400*u = 0; u(0) = 1; u'(0) = 0; t in [0, 10]", 20, "32 periods"),
        ("u' + u = sin(20*t); u(0) = 1; t in [0, 10]", 20, "32 periods"),
        ("u' = -1000*u; u(0) = 1; t in [0, 10]", 20, "stiff"),
        ("u' = 2*u; u(0) = 1; t in [0, 10]", 20, "unstable"),
        ("u' = exp(t); u(0) = 1; t in [0, 30]", 20, "scale"),
        ("u' = sign(t - 1); u(0) = 0; t in [0, 2]", 20, "jumps"),
    ] {
        let advice = result(problem, |settings| settings.epochs = epochs).verdict().advice.unwrap();
        assert!(advice.contains(cause) && advice.contains("Refining"), "{problem}: {advice}");
    }
    assert_eq!(result("u' = -u; u(0) = 1; t in [0, 1]", |_| ()).verdict().advice, None);
}

#[test]
fn advice_is_true_of_the_run() {
    // The equation's rates at the start would call this pendulum unstable. It only swings.
    let swinging = result("y'' + sin(y) = 0; y(0) = 2.5; y'(0) = 0; t in [0, 15]", |_| ());
    let advice = swinging.command_line_advice().unwrap();
    assert!(swinging.digits().is_none_or(|digits| digits < 1.0));
    assert!(!advice.contains("unstable") && !advice.contains("two or three"), "{advice}");
    assert!(advice.contains("--optimizer auto"), "{advice}");
}

#[test]
fn a_large_epoch_is_spread_over_many_slices() {
    let mut run = start(COSINE, |settings| (settings.hidden, settings.batch) = (vec![1024; 3], 4096));
    run.every_frame(false);
    for _ in 0..5 {
        assert!(matches!(run.advance(), Progress::Working));
    }
    assert_eq!(run.progress().0, 0);
}
