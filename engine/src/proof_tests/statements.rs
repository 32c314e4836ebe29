//! Texts that were once read as another problem, and runs that once printed a false sentence.

use pinnbound_shared::experiment::{Activation, Experiment, Maxima, Settings};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::Kind;
use pinnbound_shared::verdict;
use pinnbound_shared::wire::Ending;

use super::networks::written;
use super::{finish, prove, prove_with};
use crate::run::Run;
use crate::snapshot::Snapshot;
use crate::subject::Subject;

fn sentence(snapshot: &Snapshot) -> String {
    verdict::sentence(&snapshot.analysis(), &snapshot.frame())
}

fn refined(digits: u32) -> Settings {
    let mut settings = Settings::default();
    (settings.epochs, settings.digits) = (0, Some(digits));
    settings
}

#[test]
fn no_domain_jump_or_branch_is_simplified_away() {
    for text in [
        "u' = (ln(t))'; u(-2) = 0; t in [-2, -1]",
        "u' = (atanh(t))''; u(2) = 0; t in [2, 3]",
        "f(t) = log10(t); u' = f'(t); u(-2) = 0; t in [-2, -1]",
        "u' = (t + sqrt(-1))'; u(0) = 0; t in [0, 1]",
        "(ln(u))' = 1; u(0) = -1; t in [0, 1]",
        "(u - arccot(t))' = 0; u(-1) = 0; t in [-1, 1]",
        "u' = (asec(t + i))'; u(1) = 0; t in [1, 2]",
        "u' = 1 + acosh(-1); u(0) = 0; t in [0, 1]",
        "u' + im(sqrt(-1)*u') = 1; u(0) = 0; t in [0, 1]",
        "u' + re(i*u/(t - 0.5)) = 1; u(0) = 0; t in [0, 1]",
        "u' = 0*ln(t - 2); u(0) = 0; t in [0, 1]",
        "u' = (1/(t - 0.5))^0; u(0) = 0; t in [0, 1]",
        "u' = if(sqrt(t - 2) < 1, 0, 0); u(0) = 0; t in [0, 1]",
        "u' = 1; u(0) = 0*ln(-1); t in [0, 1]",
    ] {
        let kind = Subject::new(text).err().map(|refusal| refusal.kind);
        assert!(matches!(kind, Some(Kind::Singular | Kind::Unsupported)), "{text}: {kind:?}");
    }
    for text in [
        "u' = (ln(t))'; u(1) = 0; t in [1, 2]",
        "u' = 0*if(t < 5, t, ln(-t)); u(1) = 0; t in [1, 2]",
        "u'' + (ln(t))'*u' + 0*sin(u) = 1; u(1) = 0; u(2) = 0; t in [1, 2]",
    ] {
        assert!(Subject::new(text).unwrap().model().linear.is_some(), "{text}");
    }
}

#[test]
fn an_imaginary_part_with_i_beside_it_makes_the_unknown_complex() {
    for term in ["pi^2*i*im(u)", "pi^2*(u - conj(u))*(-i*i)/2", "k*im(u); k = pi^2*i"] {
        let refusal = Subject::new(&format!("u(0) = 0; u(1) = 0; t in [0, 1]; 2 = u'' + {term}")).err().unwrap();
        assert_eq!(refusal.kind, Kind::NotUnique, "{term}");
    }
    let real = Subject::new("u' = abs(u) + re(exp(i*t)); u(0) = 0; t in [0, 1]").unwrap();
    assert!(!real.model().complex);
}

#[test]
fn digits_count_from_a_size_that_no_grid_sees() {
    let text = "u' + 1e5*u = 1e-10*exp(-1e5*t); u(0) = 0; t in [0, 1]";
    let size = 1e-15 / std::f64::consts::E;
    assert!(prove(text, "u = 0").digits().unwrap() <= 0.0);
    let (best, _) = finish(text, refined(10));
    let proven = best.verdict().size.unwrap();
    assert!(0.9 * size < proven && proven <= size, "{proven}");
}

#[test]
fn a_zero_solution_has_no_digits() {
    let text = "u' = -u; u(0) = 0; t in [0, 1]";
    for (settings, is_finished) in [(refined(8), false), (Settings::automatic(), true)] {
        let (result, ending) = finish(text, settings);
        assert_eq!((result.digits(), verdict::digits(&result.verdict())), (None, None));
        assert_eq!((result.verdict().outcome, ending == Ending::Finished), (Outcome::Proven, is_finished));
        assert!(result.verdict().advice.unwrap().contains("no digits"));
    }
}

#[test]
fn the_printed_interval_stops_short_of_a_blow_up() {
    let snapshot = prove("u' = u^2; u(0) = 1; t in [0, 0.9996]", "u = 1");
    assert!(sentence(&snapshot).starts_with("Proven for every t in [0, 0.9996]:"), "{}", sentence(&snapshot));
}

#[test]
fn a_refuted_exact_line_is_not_called_the_true_error() {
    let mut sampled = Settings::default();
    sampled.maxima = Maxima::Sampled;
    for (exact, ansatz, settings) in [
        // The candidate is this line itself, so that its "error" lies under the lower limit.
        ("exp(-1.01*t)", "u = exp(-1.01*t)", Settings::default()),
        ("exp(-1.01*t)", "u = exp(-1.01*t)", sampled),
        ("exp(-1.01*t)", "u = exp(-t)", Settings::default()),
        ("exp(-t) + i*t", "u = 1 - t", Settings::default()),
    ] {
        let text = format!("u' = -u; u(0) = 1; t in [0, 1]; exact u = {exact}");
        let snapshot = prove_with(&text, &settings, |subject| written(subject, ansatz));
        let words = sentence(&snapshot);
        assert!(words.contains("does not solve this problem") && !words.contains("true error"), "{words}");
        assert!(snapshot.frame().error.is_none() && snapshot.report(5).unwrap().error().is_none());
    }
}

#[test]
fn the_rounding_in_an_exact_line_is_not_called_error() {
    let verdict = prove("u' = 1; u(0) = 0; t in [0, 1]; exact u = (t + 1e9) - 1e9", "u = t").verdict();
    assert!(verdict.exceeded_at.is_none() && verdict.largest_error.unwrap() <= verdict.largest_bound.unwrap());
}

#[test]
fn a_cause_is_named_only_where_there_is_a_sign_of_it() {
    let refusal = Subject::new("0.01*u'' - t*u' = 0; u(-1) = 0; u(1) = 1; t in [-1, 1]").err().unwrap();
    assert!(refusal.message.contains("could not be shown") && refusal.message.contains("extremely sensitive"));
    let stiff = prove("x'' = 1000*(1 - x^2)*x' - x; x(0) = 2; x'(0) = 0; t in [0, 3000]", "x = 2");
    assert!(!["blows up", "chao"].iter().any(|word| sentence(&stiff).contains(word)), "{}", sentence(&stiff));
}

#[test]
fn a_sine_near_zero_keeps_the_residual_tight() {
    let frame = prove("u' = 1e-4*t + cos(1e-305*t) - 1; u(0) = 0; t in [0, 1]", "u = 0").frame();
    assert!((1e-4..1.01e-4).contains(&frame.bounds[0].residual_max[0]));
}

#[test]
fn the_subinterval_bound_does_not_depend_on_the_unit_of_time() {
    let peak = |order: i32, power: i32| {
        let at_rest: String = (0..order).map(|k| format!("u^{{({k})}}(0) = 0; ")).collect();
        let rate = format!("1e{}", power * order);
        let text = format!("u^{{({order})}} + {rate}*u = {rate}; {at_rest} t in [0, 2e{}]", -power);
        prove(&text, "u = 0").frame().bounds[2].peak().unwrap()
    };
    for (order, power) in [(8, 6), (8, -6), (12, 3), (4, 12), (3, -9)] {
        let ratio = peak(order, power) / peak(order, 0);
        assert!((0.999..1.001).contains(&ratio), "order {order} at 1e{power}: {ratio}");
    }
}

#[test]
fn relu_is_refused_for_training() {
    for mut settings in [Settings::default(), Settings::automatic(), refined(4)] {
        settings.activation = Activation::Relu;
        let experiment = Experiment { problem: "u' = -u; u(0) = 1; t in [0, 1]".into(), settings };
        assert_eq!(Run::new(&experiment).err().unwrap().kind, Kind::Unsupported);
    }
}
