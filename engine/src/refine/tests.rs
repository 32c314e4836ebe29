//! Refining on one problem of each kind, judged by the proof and by known solutions.

use std::sync::Arc;

use pinnbound_shared::experiment::{Experiment, Settings};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::wire::Ending;

use crate::run::{Progress, Run};
use crate::snapshot::Snapshot;

fn refine(problem: &str, digits: u32, every_frame: bool) -> (Vec<Arc<Snapshot>>, Ending) {
    let mut settings = Settings::default();
    (settings.epochs, settings.digits) = (0, Some(digits));
    let mut run = Run::new(&Experiment { problem: problem.into(), settings }).unwrap();
    run.every_frame(every_frame);
    let mut snapshots = Vec::new();
    loop {
        match run.advance() {
            Progress::Working => {}
            Progress::Frame(snapshot) => snapshots.push(snapshot),
            Progress::Ended(ending) => return (snapshots, ending),
        }
    }
}

/// Reaches the digits with at most so many pieces.
#[track_caller]
fn reaches(problem: &str, digits: u32, most_pieces: usize) -> Arc<Snapshot> {
    let (mut snapshots, ending) = refine(problem, digits, false);
    assert_eq!((snapshots.len(), &ending), (1, &Ending::Finished), "{problem}");
    let snapshot = snapshots.remove(0);
    assert!(snapshot.digits().unwrap() >= f64::from(digits));
    assert_eq!(snapshot.verdict().exceeded_at, None);
    let pieces = snapshot.candidate().pieces.len();
    assert!(pieces <= most_pieces, "{problem}: {pieces} pieces");
    snapshot
}

#[track_caller]
fn falls_short(problem: &str, digits: u32, cause: &str) -> Arc<Snapshot> {
    let (mut snapshots, ending) = refine(problem, digits, false);
    let (Ending::Short { reason }, Some(snapshot)) = (ending, snapshots.pop()) else { panic!("{problem} finished") };
    assert!(reason.contains(cause), "{reason}");
    assert_eq!(snapshot.verdict().advice, Some(reason));
    snapshot
}

#[test]
fn smooth_problems_take_few_pieces() {
    reaches("u' + 3*u = 6*cos(3*t); u(0) = 2; t in [0, 3]; exact u = exp(-3*t) + sin(3*t) + cos(3*t)", 12, 4);
    reaches("u'' = t*u; u(0) = 0.355; u'(0) = -0.259; t in [-6, 2]", 11, 6);
    reaches("u' + (1 + 5*i)*u = 0; u(0) = 1 + i; t in [0, 2]; exact u = (1 + i)*exp(-(1 + 5*i)*t)", 11, 4);
    reaches("u'' + 2*u = 0; u(0) = 1; u'(0) = 0; t in [-100, 100]; exact u = cos(sqrt(2)*t)", 10, 70);
}

#[test]
fn high_orders_keep_their_digits() {
    let zeros: String = (1..12).map(|k| format!("u{}(0) = 0; ", "'".repeat(k))).collect();
    reaches(&format!("u{} = u; u(0) = 1; {zeros}t in [0, 8]", "'".repeat(12)), 9, 8);
    reaches(
        "u'''' = step(t - 0.5) - step(t - 0.501); u(0) = 1; u'(0) = 1; u''(0) = 1; u'''(0) = 1; t in [0, 1]",
        11,
        4,
    );
}

#[test]
fn scale_and_place_do_not_matter() {
    reaches("u' = u; u(0) = 1e100; t in [0, 200]", 10, 100);
    reaches("u' = 4*(t - 5)*u; u(0) = 1; t in [0, 10]", 8, 100);
    reaches("u'' + 1e18*u = 0; u(0) = 1e-30; u'(0) = 0; t in [0, 1e-8]", 10, 4);
    reaches("x' = 1e12*y; y' = -1e-12*x; x(0) = 1e6; y(0) = 0; t in [0, 10]", 10, 4);
    reaches("u' + u = cos(t) + sin(t); u(1000000) = 0; t in [1000000, 1000003]", 9, 3);
}

#[test]
fn pieces_are_graded_for_stiffness_and_roots() {
    reaches("u' = -1e5*(u - cos(t)); u(0) = 0; t in [0, 2]", 10, 25);
    reaches("u' = 1.5*sqrt(t); u(0) = 0; t in [0, 2]; exact u = t^1.5", 10, 40);
}

#[test]
fn joints_stand_on_the_breaks() {
    let snapshot = reaches("u' = 55 - if(mod(floor(t), 2) < 1, 1.5, 0.5)*u; u(0) = 110; t in [0, 6]", 11, 6);
    assert_eq!(snapshot.candidate().joints, [1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn the_proof_finds_a_pulse_that_the_fit_missed() {
    reaches("u' + u = 1e6*exp(-((t - 1.23456)/1e-6)^2); u(0) = 1; t in [0, 3]", 8, 60);
}

#[test]
fn conditions_at_several_points_are_linked() {
    reaches("u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]; exact u = -t^2*(1 - t)^2/24", 9, 2);
    reaches("0.01*u'' + u' = 0; u(0) = 0; u(1) = 1; t in [0, 1]", 9, 20);
    reaches("1e-3*u'' + t*u' = 0; u(-1) = -1; u(1) = 1; t in [-1, 1]", 9, 40);
    reaches("u'' - u = sign(t - 2); u(0) = u(5); u'(0) = u'(5); t in [0, 5]", 10, 3);
    reaches("x' = y; y' = x + t; x(0) + 2*y(0) = 1; x(0.7) = 3; t in [0, 2]", 10, 3);
    reaches("u'' + 10000*u = 1; u(0) = 0; u(1) = 1; t in [0, 1]", 9, 40);
}

#[test]
fn nonlinear_problems_take_gauss_newton_steps() {
    reaches("u' = u*(1 - u/2); u(0) = 0.5; t in [0, 10]; exact u = 2/(1 + 3*exp(-t))", 11, 8);
    reaches("u''' + u*u''/2 = 0; u(0) = 0; u'(0) = 0; u''(0) = 0.332; t in [0, 10]", 10, 10);
    reaches("x'' = 2*(1 - x^2)*x' - x; x(0) = 2; x'(0) = 0; t in [0, 10]", 9, 40);
}

#[test]
fn a_solution_that_blows_up_is_covered_as_far_as_it_goes() {
    let verdict = falls_short("u' = u^2; u(0) = 1; t in [0, 2]", 8, "blow up").verdict();
    assert!(matches!(verdict.outcome, Outcome::Partial { until, .. } if (0.99..1.0).contains(&until)));
}

#[test]
fn digits_out_of_reach_end_with_the_best_and_the_cause() {
    assert!(falls_short("u' = -u; u(0) = 1; t in [0, 3]", 16, "Rounding").digits().unwrap() > 12.0);
    falls_short("u' = 30*(u - sin(t)) + cos(t); u(0) = 0; t in [0, 1]", 10, "unstable");
}

#[test]
fn the_page_sees_the_bound_fall_to_the_same_result() {
    let problem = "u'' + u = 2*cos(t^2) + (1 - 4*t^2)*sin(t^2); u(0) = 1; u'(0) = 1; t in [0, 3]";
    let (streamed, last) = (refine(problem, 10, true).0, refine(problem, 10, false).0);
    let bounds: Vec<f64> = streamed.iter().map(|snapshot| snapshot.verdict().largest_bound.unwrap()).collect();
    assert!(bounds.len() >= 5 && bounds.is_sorted_by(|a, b| a > b), "{bounds:?}");
    assert!(streamed.iter().map(|snapshot| snapshot.frame().round).is_sorted_by(|a, b| a < b));
    assert_eq!(streamed[streamed.len() - 1].frame(), last[0].frame());
}
