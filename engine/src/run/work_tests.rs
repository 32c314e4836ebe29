//! Counts of work, which catch a slowdown without a clock. After a change that is meant to move one, write the new one.

use pinnbound_shared::experiment::{Experiment, Settings};

use super::{Progress, Run};

/// Processors round the kernel's sums differently, and so take slightly different paths.
const LEEWAY: f64 = 1.3;

/// Millions of multiply-adds in training, cells of the residual, and cells of the classical solution.
fn work(problem: &str, settings: Settings) -> [f64; 3] {
    let mut run = Run::new(&Experiment { problem: problem.into(), settings }).unwrap();
    run.every_frame(false);
    let mut proof = None;
    loop {
        match run.advance() {
            Progress::Working => {}
            Progress::Frame(snapshot) => proof = Some(snapshot.assessment().work()),
            Progress::Ended(_) => break,
        }
    }
    let proof = proof.unwrap();
    [run.work() as f64 / 1e6, proof.residual_cells as f64, proof.classical_cells as f64]
}

fn refining(hidden: usize) -> Settings {
    let mut settings = Settings::default();
    settings.epochs = 0;
    settings.digits = Some(8);
    settings.hidden = vec![hidden; 3];
    settings
}

#[test]
fn the_work_is_about_what_it_was() {
    let first_order = "u' + 3u = 6cos(3t); u(0) = 2; t in [0, 3]";
    let pendulum = "y'' + sin(y) = 0; y(0) = 1; y'(0) = 0; t in [0, 10]";
    let airy = "u'' + t*u = 0; u(0) = 1; u'(0) = 0; t in [0, 20]";
    let layer = "0.01u'' + u' = 0; u(0) = 0; u(1) = 1; t in [0, 1]";
    let cases = [
        (first_order, Settings::default(), [2091.0, 14.0, 3.0]),
        (first_order, Settings::automatic(), [1778.0, 52.0, 3.0]),
        (pendulum, Settings::automatic(), [4882.0, 56.0, 24.0]),
        (airy, refining(32), [3.6, 117.0, 29.0]),
        (layer, refining(32), [8.3, 120.0, 86.0]),
    ];
    let measured = cases.map(|(problem, settings, recorded)| (problem, work(problem, settings), recorded));
    let is_near = |(now, then): (&f64, &f64)| *now <= LEEWAY * then && *then <= LEEWAY * now;
    assert!(measured.iter().all(|(_, now, then)| now.iter().zip(then).all(is_near)), "{measured:.1?}");
}

#[test]
fn refining_does_not_pay_for_a_network_that_it_does_not_train() {
    let problem = "u' + u = sin(t); u(0) = 1; t in [0, 3]";
    assert_eq!(work(problem, refining(2048)), work(problem, refining(8)));
}
