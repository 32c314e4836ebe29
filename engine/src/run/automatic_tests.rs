//! Whole runs of Gauss-Newton, alone and followed by pieces.

use pinnbound_shared::experiment::Activation;
use pinnbound_shared::frame::Outcome;

use super::tests::{finish, result, start};
use super::*;

const PENDULUM: &str = "y'' + sin(y) = 0; y(0) = 1; y'(0) = 0; t in [0, 10]";
const DECAY: &str = "u' + u = cos(2*t); u(0) = 1; t in [0, 3]";

fn automatic(settings: &mut Settings) {
    settings.optimizer = Optimizer::Auto;
}

fn one_network(settings: &mut Settings) {
    settings.optimizer = Optimizer::GaussNewton;
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn one_network_proves_six_digits_on_every_kind_of_problem() {
    for problem in [
        PENDULUM,
        "u' + 3e9*u = 6e-21*cos(3e9*t); u(0) = 2e-30; t in [0, 3e-9]",
        "u'' + 1e-8*u = 1e22*exp(t/1e4); u(1e4) = 0; u'(1e4) = 0; t in [1e4, 4e4]",
        "u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]",
        "u'' - u = sin(t); u(0) = u(5); u'(0) = u'(5); t in [0, 5]",
        "0.01*u'' + u' = 1; u(0) = 1; u(1) = 0; t in [0, 1]",
        "u' = 3*i*u; u(0) = 1; t in [0, 3]",
        "u' = -1000*(u - cos(t)); u(0) = 0; t in [0, 2]",
        "u' = u*(1 - u); u(0) = 0.01; t in [0, 30]",
        "x' = -x + 500*y; y' = -3*y; x(0) = 0; y(0) = 1; t in [0, 3]",
        "S' = -0.4*S*I; I' = 0.4*S*I - 0.1*I; S(0) = 0.99; I(0) = 0.01; t in [0, 80]",
    ] {
        let network = result(problem, automatic);
        assert!(network.digits() >= Some(6.0), "{problem}: {:?}", network.digits());
        assert_eq!((network.candidate().pieces.len(), network.verdict().advice), (1, None), "{problem}");
    }
}

#[test]
fn every_activation_and_shape_learns() {
    use Activation::*;
    let shapes = [vec![24], vec![8, 8], vec![12; 5], vec![130, 20]].map(|hidden| (hidden, Tanh));
    let activations = [Sin, Sigmoid, Swish, Softplus, Gelu].map(|activation| (vec![32, 32], activation));
    for (hidden, activation) in shapes.into_iter().chain(activations) {
        let network = result(DECAY, |settings| {
            one_network(settings);
            (settings.hidden, settings.activation) = (hidden.clone(), activation);
        });
        assert!(network.digits() >= Some(6.0), "{hidden:?}, {activation}: {:?}", network.digits());
    }
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn frames_show_the_window_growing_and_end_in_the_same_result_as_without_them() {
    let (frames, ending) = finish(start(PENDULUM, automatic));
    assert_eq!(ending, Ending::Finished);
    assert!((41..160).contains(&frames.len()), "{}", frames.len());
    assert!(frames.iter().map(|frame| frame.frame().epoch).is_sorted_by(|a, b| a < b));
    let reaches: Vec<f64> =
        frames.iter().map(|frame| frame.training().unwrap().window.map_or(10.0, |w| w[1])).collect();
    assert!(reaches[0] < 1.0 && reaches.windows(2).all(|pair| pair[1] - pair[0] < 1.0), "{reaches:?}");

    // Halfway, the error is proven small behind the window, and large ahead of it.
    let halfway = frames[reaches.iter().position(|&reach| reach > 5.0).unwrap()].frame();
    let sharp = halfway.sharp.unwrap();
    assert!(sharp.upper[halfway.t.len() * 2 / 5] < 0.05 && sharp.lower.iter().any(|&least| least > 0.3));
    assert_eq!(frames[frames.len() - 1].frame(), result(PENDULUM, automatic).frame());
}

#[test]
fn neither_threads_nor_an_exact_solution_change_a_bit() {
    let trained = |problem: &str, threads: usize| {
        let mut run = start(problem, |settings| {
            one_network(settings);
            (settings.hidden, settings.steps) = (vec![128, 128], Some(25));
        });
        run.every_frame(false);
        run.threads(threads);
        finish(run).0[0].candidate().clone()
    };
    let problem = "u' = -u; u(0) = 1; t in [0, 3]";
    assert_eq!(trained(problem, 1), trained(problem, 3));
    assert_eq!(trained(problem, 1), trained(&format!("{problem}; exact u = exp(-t)"), 1));
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn pieces_take_over_and_say_why() {
    for (problem, cause) in [
        ("u'' + 400*u = 0; u(0) = 1; u'(0) = 0; t in [0, 30]", "95 periods"),
        ("u'' + 400*u + u^3 = 0; u(0) = 1; u'(0) = 0; t in [0, 30]", "periods"),
        ("u' + u = sign(t - 1); u(0) = 0; t in [0, 2]", "jumps"),
        ("u' + u = 1e6*exp(-((t - 1.23456)/1e-6)^2); u(0) = 1; t in [0, 3]", "narrow peak"),
    ] {
        let pieces = result(problem, automatic);
        let advice = pieces.verdict().advice.unwrap();
        assert!(pieces.digits() >= Some(6.0) && pieces.candidate().pieces.len() > 1, "{problem}");
        assert!(advice.contains(cause) && advice.contains("went on in pieces"), "{problem}: {advice}");

        let network = result(problem, one_network);
        assert_eq!(network.candidate().pieces.len(), 1);
        assert!(network.command_line_advice().unwrap().contains("--optimizer auto"));
        assert!(!network.verdict().advice.unwrap().contains("--"));
    }
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn a_run_that_cannot_end_well_names_the_cause() {
    let (frames, ending) = finish(start("u' = u^2; u(0) = 1; t in [0, 2]", automatic));
    assert!(matches!(ending, Ending::Short { reason } if reason.contains("blow up")));
    assert!(matches!(frames[frames.len() - 1].verdict().outcome, Outcome::Partial { until, .. } if until > 0.9));
}

#[test]
fn steps_limit_the_run_and_no_epochs_leave_it_untrained() {
    for steps in [0, 1, 7] {
        let (frames, _) = finish(start(DECAY, |settings| {
            one_network(settings);
            settings.steps = Some(steps);
        }));
        assert_eq!(frames.iter().map(|frame| frame.frame().epoch).collect::<Vec<_>>(), Vec::from_iter(0..=steps));
        assert!(frames[steps as usize].command_line_advice().unwrap().contains("--steps"));
    }
    let untrained = result(DECAY, |settings| (settings.optimizer, settings.epochs) = (Optimizer::Auto, 0));
    assert_eq!(untrained.frame(), result(DECAY, |settings| settings.epochs = 0).frame());
}

#[test]
fn digits_that_one_network_proves_need_no_pieces() {
    for (digits, is_one) in [(7, true), (12, false)] {
        let result = result(DECAY, |settings| (settings.optimizer, settings.digits) = (Optimizer::Auto, Some(digits)));
        assert!(result.digits() >= Some(digits.into()));
        assert_eq!(result.frame().round == 0, is_one);
    }
}

#[test]
fn a_network_too_large_gets_adam_and_a_note() {
    let large = |settings: &mut Settings| (settings.hidden, settings.epochs, settings.batch) = (vec![1024; 2], 1, 8);
    let network = result(DECAY, |settings| {
        one_network(settings);
        large(settings);
    });
    assert_eq!(network.candidate(), result(DECAY, large).candidate());
    assert!(network.verdict().advice.unwrap().starts_with("This network or system is too large for Gauss-Newton"));
}
