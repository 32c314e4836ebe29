//! The fused kernel against dfdx and against differences, and the form against the prover.

use pinnbound_language::choices::{Activation, Backend};
use pulp::Arch;

use super::dfdx_backend::DfdxBackend;
use super::objective::{Loss, Objective};
use super::{Adam, AdamEvent, Options};
use crate::kernel::Kernel;
use crate::kernel::{Differentiator, Shape};
use crate::linear_algebra::dense::magnitude;
use crate::scales;
use crate::{Architecture, model_of};

const ACTIVATIONS: [Activation; 6] =
    [Activation::Tanh, Activation::Sin, Activation::Sigmoid, Activation::Swish, Activation::Softplus, Activation::Gelu];

/// One of each kind of form and residual.
const PROBLEMS: [&str; 9] = [
    "u' + 3*u = 6*cos(3*t); u(0) = 2; t in [0, 3]",
    "u'' - t*u = 0; u(0) = 0.4; u'(0) = -0.3; t in [-6, 2]",
    "u' = u*cos(t); u(1) = 1; t in [-1, 2]",
    "u'' + (1 + 5*i)*u = exp(i*t); u(0) = 1 + i; u'(0) = i; t in [0, 2]",
    "x''' = y - x'; y' = x*y - sin(x''); x(0) = 1; x'(0) = 0; x''(0) = 2; y(0) = -1; t in [0, 1]",
    "u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]",
    "u'' - u = sin(t); u(0) = u(5); u'(0) = u'(5); t in [0, 5]",
    "x' = y; y' = x + t; x(0) + 2*y(0) = 1; x(0.7) = 3; t in [0, 2]",
    "u'' = u; u'(0) = 1; u'(2) = 0; t in [0, 2]",
];

fn of_order(order: usize) -> String {
    let derivative = |k: usize| format!("u{}", "'".repeat(k));
    let conditions: String = (0..order).map(|k| format!("{}(0) = {}; ", derivative(k), k % 3)).collect();
    format!("{} + {} + t*u = cos(t); {conditions}t in [0, 2]", derivative(order), derivative(order / 2))
}

fn objective(
    problem: &str,
    hidden: &[usize],
    activation: Activation,
    backend: Backend,
    batch: usize,
) -> (Objective, Vec<f64>) {
    let model = model_of(problem);
    let shape = Shape::new(hidden, model.orders.len(), activation, model.highest_order());
    (Objective::new(&model, shape, backend, [model.start, model.end], batch), scales::midpoints(&model, batch))
}

fn loss_and_gradient((objective, times): &mut (Objective, Vec<f64>), weights: &[f64]) -> (f64, Vec<f64>) {
    let (mut loss, mut gradient) = (Loss::default(), vec![0.0; weights.len()]);
    objective.load(weights);
    for block in times.chunks(objective.block()) {
        objective.add(block, &mut loss, Some(1.0));
    }
    objective.take_gradient(&mut gradient);
    (loss.sum, gradient)
}

fn gap(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|value| value.is_finite()) && magnitude(b) > 0.0);
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) / magnitude(b)
}

/// Holds the two backends together, and says whether the fused one interpolated.
fn compare_backends(problem: &str, hidden: &[usize], activation: Activation, batch: usize, gain: f64) -> bool {
    let [mut fused, mut dfdx] =
        [Backend::Fused, Backend::Dfdx].map(|backend| objective(problem, hidden, activation, backend, batch));
    let weights: Vec<f64> = fused.0.shape.first_weights(3).iter().map(|weight| gain * weight).collect();
    let (ours, theirs) = (loss_and_gradient(&mut fused, &weights), loss_and_gradient(&mut dfdx, &weights));
    let gaps = [gap(&[ours.0], &[theirs.0]), gap(&ours.1, &theirs.1)];
    assert!(gaps.iter().all(|&gap| gap < 1e-10), "{problem} with {activation}: {gaps:?}");
    fused.0.interpolant.is_some()
}

#[test]
fn fused_gradient_is_that_of_dfdx_for_every_order_and_activation() {
    for order in 1..=12 {
        for activation in ACTIVATIONS {
            assert!(!compare_backends(&of_order(order), &[9, 17, 5], activation, 37, 2.0));
            assert!(compare_backends(&of_order(order), &[24, 24], activation, 400, 1.0), "{order} {activation}");
        }
    }
}

#[test]
fn fused_gradient_is_that_of_dfdx_for_every_form() {
    for problem in PROBLEMS {
        assert!(!compare_backends(problem, &[7], Activation::Tanh, 3, 1.0));
        assert!(compare_backends(problem, &[32, 32], Activation::Tanh, 1024, 1.5), "{problem}");
    }
    assert!(!compare_backends(PROBLEMS[4], &[130, 100], Activation::Tanh, 45, 1.0));
}

#[test]
fn interpolation_stays_faithful_or_gives_way_as_the_network_steepens() {
    let interpolated = [1.0, 2.0, 3.0, 4.0, 6.0, 30.0]
        .map(|gain| compare_backends(PROBLEMS[1], &[32, 32], Activation::Tanh, 1024, gain));
    assert!(interpolated[0] && !interpolated[5]);
}

#[test]
fn gradient_is_the_slope_of_the_loss() {
    for problem in PROBLEMS {
        let mut objective = objective(problem, &[6, 4], Activation::Tanh, Backend::Fused, 20);
        let weights = objective.0.shape.first_weights(5);
        let gradient = loss_and_gradient(&mut objective, &weights).1;
        let slope = |index: usize| {
            let [up, down] = [1e-5, -1e-5].map(|step| {
                let mut moved = weights.clone();
                moved[index] += step;
                loss_and_gradient(&mut objective, &moved).0
            });
            (up - down) / 2e-5
        };
        let slopes: Vec<f64> = (0..weights.len()).map(slope).collect();
        assert!(gap(&gradient, &slopes) < 1e-7, "{problem}: {}", gap(&gradient, &slopes));
    }
}

fn outputs_and_gradient(network: &mut dyn Differentiator, weights: &[f64], inputs: &[f64]) -> [Vec<f64>; 2] {
    let (mut outputs, mut gradient) = (Vec::new(), vec![0.0; weights.len()]);
    network.load(weights);
    network.forward(inputs, &mut outputs);
    network.backward(&(0..outputs.len()).map(|k| (k as f64).cos()).collect::<Vec<_>>());
    network.take_gradient(&mut gradient);
    [outputs, gradient]
}

#[test]
fn every_instruction_set_agrees_with_dfdx_far_into_the_activations_tails() {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    let inputs: Vec<f64> = (-30..=30).map(|k| f64::from(k).powi(3) / 90.0).collect();
    for activation in ACTIVATIONS {
        let shape = Shape::new(&[44, 11], 3, activation, 2);
        let weights = shape.first_weights(1);
        let expected = outputs_and_gradient(&mut DfdxBackend::new(&shape), &weights, &inputs);
        for &arch in &sets {
            let found = outputs_and_gradient(&mut Kernel::new(&shape, arch), &weights, &inputs);
            assert!(
                gap(&found[0], &expected[0]) < 1e-13 && gap(&found[1], &expected[1]) < 1e-11,
                "{activation} {arch:?}"
            );
        }
    }
}

#[test]
fn thread_count_changes_no_bit() {
    let shape = Shape::new(&[300, 203], 2, Activation::Tanh, 1);
    let (weights, inputs) = (shape.first_weights(2), (0..147).map(|k| f64::from(k) / 99.0).collect::<Vec<_>>());
    let results = [1, 2, 3, 64].map(|threads| {
        let mut kernel = Kernel::new(&shape, Arch::new());
        kernel.set_threads(threads);
        outputs_and_gradient(&mut kernel, &weights, &inputs)
    });
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn the_prover_sees_the_trained_residual_and_exact_conditions() {
    for problem in PROBLEMS.map(String::from).into_iter().chain([of_order(12)]) {
        let model = model_of(&problem);
        let network = Architecture { hidden: &[8, 8], activation: Activation::Tanh, seed: 0 };
        let options =
            Options { epochs: 10, batch: 256, learning_rate: 1e-3, train_interval: None, backend: Backend::Fused };
        let mut trainer = Adam::new(&model, network, options);
        while !(matches!(trainer.step(), AdamEvent::Checked) && trainer.epoch() == 10) {}
        let approximation = pinnbound_prover::Approximation::new(&model, trainer.candidate()).unwrap();

        let residuals = trainer.validation.iter().flat_map(|&time| approximation.residual_at(&model, time));
        let sum: f64 =
            residuals.map(|residual| (residual / trainer.objective.trial_function.residual_size).powi(2)).sum();
        assert!(gap(&[sum], &[trainer.best.loss.sum]) < 1e-9, "{problem}");
        for condition in &model.conditions {
            let state = |time: f64| approximation.state_at(&model, 0, time);
            let terms = condition.terms.iter().map(|term| term.coefficient.mid * state(term.time.mid)[term.state].mid);
            assert!((terms.sum::<f64>() - condition.value.mid).abs() < 1e-13, "{problem}");
        }
    }
}
