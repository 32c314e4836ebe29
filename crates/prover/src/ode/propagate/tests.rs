//! Each lemma against a truth that is known in closed form: never below it, and not far above.

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::{Ball, BoundMatrix, BoundVector, Interval, TaylorModel, UpperBound};
use pinnbound_oracle::{Real, real};

use super::coefficients::{Coefficients, Entry};
use super::flow::Flow;
use super::fundamental::{Equation, FundamentalMatrix};
use super::lohner::LohnerSteps;
use super::split_frame::EnclosedFrame;
use super::step::StepEnclosure;
use crate::basis::LohnerBasis;
use crate::guess::bases::MAX_SKEW;
use crate::guess::splitting::{Block, Mode, SplitFrame};
use crate::ode::sliver::Sliver;
use crate::ode::{ErrorSources, Jump, PreparedProblem, Query};
use crate::recursion::AnchoredRecursion;
use crate::tiling::{Direction, equal_spacing};

fn entry(row: usize, column: usize, coefficients: &[f64], remainder: f64) -> Entry {
    Entry { row, column, function: TaylorModel { coefficients: coefficients.to_vec(), remainder } }
}

/// Stands for every rotation whose speed is within `doubt` of 1.
fn rotation(doubt: f64) -> [Entry; 2] {
    [entry(0, 1, &[1.0], doubt), entry(1, 0, &[-1.0], doubt)]
}

fn bounds(values: &[f64]) -> BoundVector {
    values.iter().copied().map(UpperBound::of).collect()
}

#[track_caller]
fn assert_tight(bound: UpperBound, truth: &Real, factor: f64) {
    let bound = real(bound.get());
    assert!(truth.abs() <= bound && bound <= truth.abs() * real(factor), "{bound:?} against {truth:?}");
}

#[test]
fn the_defect_accounts_for_the_distance_to_the_true_fundamental_matrix() {
    // For `y' = 2 s y`, the flow from `s` to 1 is at most `e`.
    for (equation, truth) in [(Equation::Direct, real(1.0).exp()), (Equation::Adjoint, real(-1.0).exp())] {
        let y = FundamentalMatrix::new(&[entry(0, 0, &[0.0, 2.0], 0.0)], &DMatrix::identity(1, 1), equation);
        let allowed = y.end.rad[(0, 0)] + 3.0 * y.defect.get(0, 0).get();
        assert!(truth.is_within(y.end.mid[(0, 0)], allowed) && allowed < 1e-13);
        assert!(y.sizes.get(0, 0).get() >= y.end.mid[(0, 0)].max(1.0));
    }
}

#[test]
fn the_defect_counts_the_coefficients_remainder_and_the_series_tail() {
    // If `A` may be `1 + ρ`, then `A Y - Y'` is `ρ e` at the end.
    let y = FundamentalMatrix::new(&[entry(0, 0, &[1.0], 1e-6)], &DMatrix::identity(1, 1), Equation::Direct);
    assert_tight(y.defect.get(0, 0), &(real(1e-6) * real(1.0).exp()), 1.001);
    // Forty terms of `exp(32 s)` leave the defect `32^40 / 39!`.
    let y = FundamentalMatrix::new(&[entry(0, 0, &[32.0], 0.0)], &DMatrix::identity(1, 1), Equation::Direct);
    assert_tight(y.defect.get(0, 0), &(1..40).fold(real(32.0), |term, k| term * real(32.0) / real(k.into())), 1.001);
}

#[test]
fn a_step_encloses_the_transition_of_every_matrix_within_its_remainder() {
    let doubt = 1e-4;
    let (step, next) = StepEnclosure::new(&rotation(doubt), &LohnerBasis::identity(2), MAX_SKEW).unwrap();
    let mut worst = 0.0_f64;
    for speed in [1.0 - doubt, 1.0 + doubt] {
        let end = DVector::from_vec(vec![f64::cos(speed), -f64::sin(speed)]);
        let coordinates = next.columns.clone().lu().solve(&end).unwrap();
        worst = worst.max((coordinates - step.transition.column(0)).amax());
    }
    let sigma = step.transition_error.get();
    assert!(worst <= sigma && sigma < 30.0 * worst, "{sigma} against {worst}");
}

#[test]
fn a_step_bounds_a_forced_solution_throughout() {
    // `x' = y`, `y' = -x + 1` from rest is `(1 - cos s, sin s)`.
    let (step, _) = StepEnclosure::new(&rotation(0.0), &LohnerBasis::identity(2), MAX_SKEW).unwrap();
    let highest = step.highest(&step.forcing(&bounds(&[0.0, 1.0])));
    assert_tight(highest[0], &(real(1.0) - real(1.0).cos()), 10.0);
    assert_tight(highest[1], &real(1.0).sin(), 5.0);
    assert!(StepEnclosure::new(&rotation(0.5), &LohnerBasis::identity(2), MAX_SKEW).is_none());
}

#[test]
fn the_flow_of_a_jordan_block_is_tight_over_any_length() {
    let coupling = BoundMatrix::of(&DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, 0.0]));
    let flow = Flow::new(&[-2.0, -2.0], &coupling, 40.0).unwrap();
    for t in [1e-3, 0.7, 33.3] {
        let decay = real(-2.0 * t).exp();
        let free = flow.advance(&bounds(&[0.0, 1.0]), &bounds(&[0.0, 0.0]), Interval::point(t));
        assert_tight(free[0], &(real(t) * decay.clone()), 1.000_001);
        let forced = flow.advance(&bounds(&[0.0, 0.0]), &bounds(&[0.0, 1.0]), Interval::point(t));
        assert_tight(forced[1], &((real(1.0) - decay) / real(2.0)), 1.000_001);
    }
    // `t exp(-2t)` peaks inside the step, at 1/2.
    let highest = flow.highest_within(&bounds(&[0.0, 1.0]), &bounds(&[0.0, 0.0]), 2.0);
    assert_tight(highest[0], &(real(-1.0).exp() / real(2.0)), 3.0);
}

#[test]
fn the_anchored_recursion_is_bounded_by_the_sum_of_its_responses() {
    const STEPS: usize = 6;
    let transition = DMatrix::from_row_slice(2, 2, &[2.0, -0.75, 0.0, 0.5]);
    let anchors = [STEPS - 1, 1];
    // The same equations as one dense system: the anchors' rows come last.
    let mut system = DMatrix::zeros(2 * STEPS + 2, 2 * STEPS + 2);
    for k in 0..STEPS {
        system.view_mut((2 * k, 2 * k), (2, 2)).copy_from(&-&transition);
        system.view_mut((2 * k, 2 * k + 2), (2, 2)).fill_with_identity();
    }
    (0..2).for_each(|row| system[(2 * STEPS + row, 2 * anchors[row] + row)] = 1.0);
    let responses = system.try_inverse().unwrap();
    let recursion = AnchoredRecursion { transitions: vec![&transition; STEPS], anchors: &anchors };
    let found = recursion.bound(&vec![bounds(&[1.0, 1.0]); STEPS]);
    for (place, bound) in found.iter().flat_map(|node| node.iter()).enumerate() {
        let worst = responses.view((place, 0), (1, 2 * STEPS)).abs().sum();
        assert!(worst - 1e-12 <= bound.get() && bound.get() <= 1.5 * worst + 1e-12, "{bound:?} against {worst}");
    }
}

fn prepared(text: &str) -> PreparedProblem {
    PreparedProblem::new(pinnbound_language::parse(text).unwrap()).unwrap()
}

/// A residual of this size in the first equation, and nothing else.
fn residual_of(size: f64, problem: &PreparedProblem) -> ErrorSources {
    let model = problem.model();
    ErrorSources {
        span: Interval::new(model.start, model.end),
        edges: vec![model.start, model.end],
        residuals: vec![model.in_last_rows([UpperBound::of(size)].into_iter())],
        jumps: Vec::new(),
        mismatch: vec![Ball::ZERO; model.states],
    }
}

/// At seven inner points, the bound on the first unknown is at least `truth`, and at most `factor` times it.
#[track_caller]
fn assert_follows(problem: &PreparedProblem, sources: &ErrorSources, factor: f64, truth: impl Fn(Real) -> Real) {
    let times = equal_spacing(problem.model().start, problem.model().end, 8);
    let profile = problem.bound_error(sources, None, Query::points(&times));
    for (&t, bounds) in times.iter().zip(&profile.at).take(8).skip(1) {
        assert_tight(bounds.on(0), &truth(real(t)), factor);
    }
}

#[test]
fn constant_coefficients_give_the_response_to_a_constant_residual() {
    let problem = prepared("u'' + 3u' + 2u = 0; u(0) = 0; u'(0) = 0; t in [0, 3]");
    let truth = |t: Real| real(0.5) - (-t.clone()).exp() + (t * real(-2.0)).exp() / real(2.0);
    assert_follows(&problem, &residual_of(1.0, &problem), 1.000_001, truth);
}

#[test]
fn a_varying_rate_gives_it_on_both_sides_of_the_initial_value() {
    let problem = prepared("u' = -u/t; u(2) = 0; t in [0.75, 4]");
    let truth = |t: Real| t.clone() / real(2.0) - real(2.0) / t;
    assert_follows(&problem, &residual_of(1.0, &problem), 1.01, truth);
}

#[test]
fn moving_frames_follow_eulers_equation() {
    let problem = prepared("u'' = 2u/t^2; u(1) = 0; u'(1) = 0; t in [1, 3]");
    let truth =
        |t: Real| t.clone() * t.clone() * (real(3.0) * t.ln() - real(1.0)) / real(9.0) + real(1.0) / (real(9.0) * t);
    assert_follows(&problem, &residual_of(1.0, &problem), 8.0, truth);

    let mismatch = ErrorSources { mismatch: vec![Ball::ZERO, Ball::ONE], ..residual_of(0.0, &problem) };
    assert_follows(&problem, &mismatch, 1.5, |t| (t.clone() * t.clone() - real(1.0) / t) / real(3.0));
}

#[test]
fn frozen_bases_take_over_from_lohner_on_a_large_stiff_problem() {
    let chain: String = (1..=12).map(|k| format!("y{k}' = x - y{k}; y{k}(0) = 0; ")).collect();
    let problem = prepared(&format!("x' = -1e7*(1 + t)*x; x(0) = 0; {chain} t in [0, 1]"));
    let cells = Coefficients::tile(problem.model(), 0.0, &[]);
    assert!(LohnerSteps::reach_if_short(problem.model(), &cells.items.iter().collect::<Vec<_>>()).is_some());
    // After a first instant, `x` lags just above its falling equilibrium.
    assert_follows(&problem, &residual_of(1.0, &problem), 4.0, |t| real(1e-7) / (real(1.0) + t));
}

#[test]
fn shooting_is_above_the_integral_of_greens_function() {
    let string = prepared("u'' = 0; u(0) = 0; u(1) = 0; t in [0, 1]");
    assert_follows(&string, &residual_of(1.0, &string), 8.0, |t| t.clone() * (real(1.0) - t) / real(2.0));

    // Plain shooting would lose a factor `exp(100)` here.
    let layers = prepared("u'' = 10000u; u(0) = 0; u(1) = 0; t in [0, 1]");
    let truth = |t: Real| (real(1.0) - (real(100.0) * (t - real(0.5))).cosh() / real(50.0).cosh()) / real(1e4);
    assert_follows(&layers, &residual_of(1.0, &layers), 20.0, truth);
}

#[test]
fn shooting_carries_a_mismatch_and_a_jump() {
    let string = prepared("u'' = 0; u(0) = 0; u(1) = 0; t in [0, 1]");
    let mismatch = ErrorSources { mismatch: vec![Ball::ZERO, Ball::ONE], ..residual_of(0.0, &string) };
    assert_follows(&string, &mismatch, 1.1, |t| t);

    // A unit jump of the slope in the middle gives a tent.
    let jumps = vec![Jump { time: 0.5, size: vec![Ball::ZERO, Ball::ONE] }];
    let kink = ErrorSources { jumps, ..residual_of(0.0, &string) };
    assert_follows(&string, &kink, 20.0, |t| (real(0.5) - (t - real(0.5)).abs()) / real(2.0));
}

#[test]
fn shooting_grows_toward_a_resonance_and_fails_at_it() {
    let near = prepared("u'' + 9.869604u = 0; u(0) = 0; u(1) = 0; t in [0, 1]");
    let k = Real::decimal("9.869604").sqrt();
    let half = (k.clone() / real(2.0)).cos();
    let truth = |t: Real| (real(1.0) - (k.clone() * (t - real(0.5))).cos() / half.clone()) / (k.clone() * k.clone());
    assert_follows(&near, &residual_of(1.0, &near), 8.0, truth);

    let at = pinnbound_language::parse("u'' + pi^2*u = 0; u(0) = 0; u(1) = 0; t in [0, 1]").unwrap();
    assert!(PreparedProblem::new(at).is_err());
}

#[test]
fn the_tube_counts_what_the_linearisation_misses() {
    // With a residual of 1/4, `v' = v² + 1/4` is a tangent. The linearised error is below the true one.
    let problem = prepared("u' = u^2; u(0) = 1; t in [0, 0.5]");
    let truth = |t: Real| (t.clone() / real(2.0) + real(2.0).atan()).tan() / real(2.0) - real(1.0) / (real(1.0) - t);
    assert_follows(&problem, &residual_of(0.25, &problem), 1.1, truth);
}

#[test]
fn split_steps_follow_a_slow_mode_beside_a_fast_one() {
    // `x` settles at once on `1e-7`, and drives `y` to `t`.
    let problem = prepared("x' = -1e7*x; y' = 1e7*(1 + t)*x - y; x(0) = 0; y(0) = 0; t in [0, 1]");
    let cells = Coefficients::tile(problem.model(), 0.0, &[]);
    let cells: Vec<_> = cells.items.iter().collect();
    let steps = LohnerSteps::from_initial_values(problem.model(), &cells, Direction::Forward);
    assert!(steps.has_split_steps() && steps.stop.is_none() && steps.links.len() < 300);
    let profile = problem.bound_error(&residual_of(1.0, &problem), None, Query::points(&[0.5]));
    assert_tight(profile.at[0].on(1), &real(0.499_999), 4.0);
}

#[test]
fn split_steps_are_above_greens_function_with_a_layer_at_either_end() {
    for (sign, far_end) in [("+", 1.0), ("-", 0.0)] {
        let problem = prepared(&format!("u'' {sign} 1e6*u' = 0; u(0) = 0; u(1) = 0; t in [0, 1]"));
        assert_follows(&problem, &residual_of(1.0, &problem), 30.0, |t| (t - real(far_end)) / real(1e6));
    }
    let both = prepared("u'' = 1e12*u; u(0) = 0; u(1) = 0; t in [0, 1]");
    assert_follows(&both, &residual_of(1.0, &both), 8.0, |_| real(1e-12));
    // A jump of the slope is felt only right beside it, with half of it on each side.
    let jumps = vec![Jump { time: 0.3, size: vec![Ball::ZERO, Ball::ONE] }];
    let profile =
        both.bound_error(&ErrorSources { jumps, ..residual_of(0.0, &both) }, None, Query::points(&[0.3, 0.6]));
    assert_tight(profile.at[0].on(0), &real(0.5e-6), 8.0);
    assert!(profile.at[1].on(0).get() < 1e-12);
}

#[test]
fn a_split_frame_counts_what_its_guess_misses() {
    let guess = |rate: f64| SplitFrame {
        blocks: vec![Block { mode: Mode::Decaying, size: 1 }],
        frame: vec![DMatrix::identity(1, 1)],
        rates: vec![DMatrix::from_element(1, 1, rate)],
    };
    // The true rate may be as slow as 80, so a source of size one adds 1/80.
    let frame = EnclosedFrame::new(&[entry(0, 0, &[-100.0, 15.0], 5.0)], &guess(-100.0)).unwrap();
    assert_tight(frame.gains[0].times_one_plus(frame.coupling.get(0, 0)).up(), &(real(1.0) / real(80.0)), 1.02);
    assert!(EnclosedFrame::new(&[entry(0, 0, &[100.0], 0.0)], &guess(-100.0)).is_none());
    assert!(EnclosedFrame::new(&[entry(0, 0, &[100.0], 0.0)], &guess(100.0)).is_none());
}

#[test]
fn a_slivers_shift_covers_the_true_solutions_departure() {
    // The solution is `t²`. On the sliver the model's is the line that meets it at `δ` with the same slope.
    let problem = prepared("u'' + u'/t = 4; u(0) = 0; u'(0) = 0; t in [0, 1]");
    let (model, end) = (problem.model(), &problem.model().singular_ends[0]);
    let sliver = Sliver::new(model, end, &[Ball::ZERO; 2]).unwrap();
    let width = real(end.sliver.hi);
    assert_tight(sliver.shift[0], &(width.clone() * width.clone()), 20.0);
    assert_tight(sliver.shift[1], &(real(2.0) * width), 10.0);
}
