//! The factored linear algebra against differences, and the parts that steer training.

use pinnbound_language::choices::Activation;

use super::jacobian::Jacobian;
use super::normal_equations::NormalEquations;
use super::*;
use crate::linear_algebra::dense::magnitude;
use crate::scales;

/// Orders 1 to 4, a complex unknown, a nonlinear system, and conditions that join two and three points.
const PROBLEMS: [&str; 6] = [
    "u' + 3*u = 6*cos(3*t); u(0) = 2; t in [0, 3]",
    "u'' + (1 + 5*i)*u = exp(i*t); u(0) = 1 + i; u'(0) = i; t in [0, 2]",
    "x''' = y - x'; y' = x*y - sin(x''); x(0) = 1; x'(0) = 0; x''(0) = 2; y(0) = -1; t in [0, 1]",
    "u'''' = -1; u(0) = 0; u'(0) = 0; u(1) = 0; u'(1) = 0; t in [0, 1]",
    "u'' - u = sin(t); u(0) = u(5); u'(0) = u'(5); t in [0, 5]",
    "u'' = u; u(0) + 2*u'(1) - u(2) + u'(0) = 1; u(2) = 0; t in [0, 2]",
];

fn start(problem: &str, hidden: &[usize], activation: Activation) -> GaussNewton {
    GaussNewton::new(&crate::model_of(problem), Architecture { hidden, activation, seed: 0 }, None)
}

fn take_step(trainer: &mut GaussNewton) {
    while let GaussNewtonEvent::Worked(_) = trainer.step() {}
}

/// Solving `(J M Jᵀ + λ) z = b` and moving by `M Jᵀ z` must change the weighted residuals by `b - λ z`. That holds only
/// if the Gram matrix, its factor and the step all belong to the true derivative.
#[test]
fn a_step_changes_the_residuals_as_the_normal_equations_say() {
    let networks = [
        (&[40, 40][..], Activation::Tanh),
        (&[9], Activation::Sin),
        (&[12, 70, 5], Activation::Swish),
        (&[3, 3], Activation::Gelu),
    ];
    for (problem, (hidden, activation)) in PROBLEMS.iter().flat_map(|problem| networks.map(|net| (problem, net))) {
        let GaussNewton { mut residuals, weights, .. } = start(problem, hidden, activation);
        let times = scales::midpoints(&residuals.model, 37);
        let values = residuals.evaluate(&weights, &times);
        let row_weights = row_weights(&residuals, &times, &values);
        let mut jacobian = Jacobian::new(&residuals.shape);
        jacobian.linearise(&residuals, &weights, &times, &row_weights);

        let damping = 0.1;
        let mut equations = NormalEquations::new();
        equations.begin(values.len(), jacobian.owners().len());
        while !equations.is_formed() {
            equations.form(&mut jacobian);
        }
        while !equations.cholesky.is_done() {
            assert!(equations.factor(damping).is_ok());
        }
        let wanted: Vec<f64> = (0..values.len()).map(|row| (row as f64).sin()).collect();
        let z = equations.cholesky.solve(&wanted);
        let step = jacobian.pull_back(&z);

        let length = 1e-6 / magnitude(&step);
        let [ahead, behind] = [length, -length].map(|length| {
            let moved: Vec<f64> = weights.iter().zip(&step).map(|(weight, step)| weight + length * step).collect();
            weighted(&residuals.evaluate(&moved, &times), &row_weights)
        });
        for row in 0..values.len() {
            let change = (ahead[row] - behind[row]) / (2.0 * length);
            let predicted = wanted[row] - damping * z[row];
            assert!((change - predicted).abs() < 1e-5, "{problem}, {hidden:?}, row {row}: {change} for {predicted}");
        }
    }
}

#[test]
fn every_weight_is_trained() {
    let mut trainer = start(PROBLEMS[0], &[16, 16, 16], Activation::Tanh);
    let before = trainer.weights.clone();
    (0..3).for_each(|_| take_step(&mut trainer));
    assert!(before.iter().zip(&trainer.weights).all(|(before, after)| before != after));
}

#[test]
fn the_window_grows_both_ways_from_the_initial_values() {
    let mut trainer = start("u'' = t*u; u(0) = 0.4; u'(0) = -0.3; t in [-6, 2]", &[32, 32], Activation::Tanh);
    let [from, until] = trainer.window().unwrap();
    assert!(-0.2 < from && from < 0.0 && until == -from);
    while trainer.window().is_some() {
        assert_eq!(trainer.stop(), None);
        take_step(&mut trainer);
    }
    let times = &trainer.points.times;
    assert!(times.is_sorted_by(|a, b| a < b) && (times[0], times[times.len() - 1]) == (-6.0, 2.0));
    assert_eq!(start(PROBLEMS[3], &[8], Activation::Tanh).window(), None);
}

#[test]
fn points_gather_where_the_residual_is_large() {
    let problem = "u'' = 1/(0.001 + (t - 0.3)^2); u(0) = 0; u(1) = 0; t in [0, 1]";
    let mut trainer = start(problem, &[32, 32], Activation::Tanh);
    (0..60).for_each(|_| take_step(&mut trainer));
    let near = |place: f64| trainer.points.times.iter().filter(|time| (*time - place).abs() < 0.05).count();
    assert!(near(0.3) >= 3 * near(0.8), "{} and {}", near(0.3), near(0.8));
}
