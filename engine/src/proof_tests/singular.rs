//! Singular ends, removable singularities, thin layers and stiffness, against closed forms and known values.

use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::Kind;

use super::claims::check_report;
use super::kinds::refined;
use super::prove;
use crate::snapshot::verify;
use crate::subject::Subject;

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn regular_solutions_and_thin_layers_are_proven_to_many_digits() {
    for text in [
        "y'' + (2/t)*y' + y^5 = 0; y(0) = 1; y'(0) = 0; t in [0, 10]; exact y = 1/sqrt(1 + t^2/3)",
        "(t*y')'/t = -1; y'(0) = 0; y(1) = 0; t in [0, 1]; exact y = (1 - t^2)/4",
        "y'' + y'/t - y/t^2 = -t; y(0) = 0; y(1) = 0; t in [0, 1]; exact y = (t - t^3)/8",
        "(1 - t^2)*y'' - 2t*y' + 6y = 0; y(1) = 1; y'(1) = 3; t in [0, 1]; exact y = (3t^2 - 1)/2",
        "((1 - t^2)*y')' + y = t; 2y'(1) = y(1) - 1; 2y'(-1) = -y(-1) - 1; t in [-1, 1]; exact y = -t",
        "y'' = (1 - 2/t)*y; y(0) = 0; y'(0) = 1; t in [0, 3]; exact y = t*exp(-t)",
        "m' = 3t^2; y' = -m/t^2; m(0) = 0; y(0) = 1; t in [0, 1]; exact m = t^3; exact y = 1 - t^2/2",
        "y'''' + 2y'''/t - y''/t^2 + y'/t^3 = 64; y'(0) = 0; y'''(0) = 0; y(1) = 0; y'(1) = 0; t in [0, 1]; exact y = (1 - t^2)^2",
        "y' = (t*cos(t) - sin(t))/t^2; y(-1) = sin(1); t in [-1, 2]; exact y = if(abs(t) < 1e-100, 1, sin(t)/t)",
        "t*y' = (t*cot(t) - 1)*y; y(1) = sin(1); t in [0, 2]; exact y = if(abs(t) < 1e-100, 1, sin(t)/t)",
        "y' = t*if(t == 0, 1, sin(t)/t); y(0) = 0; t in [-1, 2]; exact y = 1 - cos(t)",
        "((t*y)'/t)' = -t; y(0) = 0; y(1) = 0; t in [0, 1]; exact y = (t - t^3)/8",
        "y'' + y'/t = 4; y'(0) = 0; y(0) = y'(1) - y(1) + 1; t in [0, 1]; exact y = 1 + t^2",
        "y' = (t^2 - 1)/(t - 1); y(0) = 0; t in [0, 2]; exact y = t^2/2 + t",
        "1e-5*y'' + y' = 0; y(0) = 0; y(1) = 1; t in [0, 1]; exact y = (1 - exp(-1e5*t))/(1 - exp(-1e5))",
        "1e-12*y'' = y; y(0) = 1; y(1) = exp(-1e6); t in [0, 1]; exact y = exp(-1e6*t)",
        "1e-6*y'' + t*y' = 0; y(-1) = erf(-1/sqrt(2e-6)); y(1) = erf(1/sqrt(2e-6)); t in [-1, 1]; exact y = erf(t/sqrt(2e-6))",
        "(1e-4 + t^2)*y'' + 4t*y' + 2y = 0; y(-1) = 1/1.0001; y(1) = 1/1.0001; t in [-1, 1]; exact y = 1/(1e-4 + t^2)",
    ] {
        let snapshot = refined(text);
        // The plate needs a wide sliver.
        let digits = if text.starts_with("y''''") { 8.0 } else { 9.0 };
        assert!(snapshot.digits() >= Some(digits) && snapshot.verdict().exceeded_at.is_none(), "{text}");
        assert!(check_report(&snapshot, text) >= 41, "{text}");
        let verified = verify(snapshot.save().as_bytes()).map(|own| own.verdict().outcome);
        assert_eq!(verified, Ok(Outcome::Proven), "{text}");
    }
}

#[test]
fn a_drums_lowest_tone_is_the_first_zero_of_bessels_function() {
    let snapshot = refined("guess k = 2.5; u'' + u'/r + k^2*u = 0; u(0) = 1; u'(0) = 0; u(1) = 0; r in [0, 1]");
    let k = snapshot.constants()[0].1;
    assert!((k.lower..k.upper).contains(&2.404_825_557_695_773) && k.upper - k.lower < 1e-10);
    assert!(snapshot.remark().unwrap().contains("stays regular at r = 0. The residual counts on [0.01"));
}

#[test]
fn the_stretch_on_which_the_residual_counts_is_rounded_inward() {
    let remark = prove("y'' + 2y'/t = 1; y'(0) = 0; y(-1) = 0; t in [-1, 0]", "y = 0").remark().unwrap();
    assert!(remark.ends_with("counts on [−1, −0.0157]."), "{remark}");
    assert_eq!(prove("y' = 2y/t; y(0) = 0; t in [0, 1]", "y = 0").remark(), None);
}

/// The residual is zero outside the margin, and yet the network is far off inside it.
#[test]
fn an_error_inside_the_margin_is_within_every_bound() {
    let text = "u'' + u'/t = 0; u(0) = 1; u'(0) = 0; t in [0, 1]; exact u = 1";
    let snapshot = prove(text, "u = 1 + 5*exp(-1e6*t^2)");
    assert!(check_report(&snapshot, text) >= 41);
    assert!(snapshot.frame().bounds.iter().all(|bound| bound.upper[0] >= 5.0 && bound.upper[100] < 1e-9));
}

#[test]
fn a_pole_that_is_not_cancelled_exactly_is_refused() {
    for text in [
        "y'' + (2/t)*y' = 0; y(0) = 1; y'(0) = 1",
        "y'' + (2/t)*y' = 0; y(0) = 1; y'(0) = 1e-200",
        "y'' + y'/t + y = 0; y(0) = 1; y(1) = 0",
        "y'' + y'/t - (1 + 1e-20)*y/t^2 = 0; y(0) = 0; y'(0) = 1",
        "y' = (sin(t) + 1e-200)/t; y(0) = 0",
        "y' = sin(t)/t^2; y(0) = 0",
        "y' = (0.1 + t - 0.10000000000000000001)/t; y(0) = 0",
        "y' = sin(t - 0.5)/(t - 0.5)^2; y(0) = 0",
        "(y - atan(1/(t - 0.5)))' = 0; y(0) = 0",
        "y' = y*(atan(1/(t - 0.5)))'; y(0) = 1",
        "(t - 0.5)*y' = 0; y(0) = 1",
        "y' = sqrt(1/(1 - t^2)); y(0) = 0",
        "y' = abs(1/t); y(1) = 0",
        "y' = sqrt(1/t); y(0) = 0",
        "y' = sin(t*y)/t; y(1) = 1",
        "y' = (acot(t*(t - 0.01)))'; y(0) = 0",
        "k = 0; y' = 1/(1/k + t); y(0) = 0",
        "y' = 1/(1/(t - t)); y(0) = 0",
        "y'' + y'/t = y; y'(0) = y(1) - y(0.5); y(0) = 1",
        "k = if(t < 0.5, 1, 2); (t*k*y')'/t = -4; y'(0) = 0; y(1) = 0",
        "y' = t*ln(t); y(0) = 0",
        "y' = sin(t)/t + 0*ln(t); y(0) = 0",
        "y'' = (y'/t)^2; y(0) = 0; y'(0) = 0",
        "y'' + y'/(t - 0.5) = 0; y(0.5) = 1; y'(0.5) = 0",
        "y'' + y'/t = 0; y'(0) = 0; y(1e-20) = 1",
    ] {
        let kind = Subject::new(&format!("{text}; t in [0, 1]")).err().map(|refusal| refusal.kind);
        assert_eq!(kind, Some(Kind::Singular), "{text}");
    }
}

#[test]
fn nothing_is_proven_where_several_solutions_leave_a_singular_end() {
    for text in ["t*y' = y; y(0) = 0", "t^2*y'' + t*y' = 4y; y(0) = 0; y'(0) = 0", "y'' = y'/(2t); y'(0) = 0; y(1) = 1"]
    {
        let outcome = prove(&format!("{text}; t in [0, 1]"), "y = 0").verdict().outcome;
        assert!(matches!(outcome, Outcome::NotProven { reason } if reason.contains("higher power")), "{text}");
    }
}

#[test]
fn stiff_and_chaotic_solutions_are_enclosed_narrowly_to_the_end() {
    for (text, width) in [
        ("y'' = 1000*(1 - y^2)*y' - y; y(0) = 2; y'(0) = 0; t in [0, 3000]", 1e-8),
        (
            "a' = -0.04a + 1e4*b*c; b' = 0.04a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; a(0) = 1; b(0) = 0; c(0) = 0; t in [0, 1e11]",
            1e-10,
        ),
        ("x' = 10(y - x); y' = x*(28 - z) - y; z' = x*y - 8z/3; x(0) = -8; y(0) = 8; z(0) = 27; t in [0, 15]", 1e-5),
    ] {
        let prepared = &Subject::new(text).unwrap().prepared;
        assert!(prepared.solution_at(prepared.model().end).is_some() && prepared.uncertainty() < Some(width), "{text}");
    }
}
