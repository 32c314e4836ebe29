//! The families' fields, manufactured solutions and sliders.

use pinnbound_shared::forms::{FORCINGS, Fields, manufacture, set_parameter, sliders};
use pinnbound_shared::frame::Family;
use pinnbound_shared::presets;

use crate::read;

#[test]
fn fields_are_read_from_any_arrangement_of_the_terms() {
    let fields = Fields::read("k = 2; 2x'' = 4 sin(s) - k (x' + 3x); x'(1) = 5; x(1) = k; s in [1, 2]").unwrap();
    assert_eq!((fields.family, fields.variable()), (Family::HigherOrder, "s"));
    assert_eq!(fields.labels(), ["x", "x'"]);
    assert_eq!(fields.coefficients, [["1.5*k", "0.5*k"]]);
    assert_eq!(fields.write().unwrap(), "k = 2\nx'' + 0.5*k*x' + 1.5*k*x = 2*sin(s)\nx(1) = k\nx'(1) = 5\ns in [1, 2]");
}

#[test]
fn other_problems_have_no_fields() {
    for text in [
        "u' = u^2; u(0) = 1",
        "u' = u; u(1) = 1",
        "u'' = t u; u(0) = u'(0) = 1",
        "u' + v' = 0; v' = u; u(0) = v(0) = 1",
        "u' =",
    ] {
        assert_eq!(Fields::read(&format!("{text}; t in [0, 1]")), None, "{text}");
    }
}

#[test]
fn each_family_writes_itself_with_each_forcing() {
    for family in [Family::FirstOrder, Family::HigherOrder, Family::System, Family::Varying] {
        let mut fields = Fields::example(family).unwrap();
        let derived = Fields::read(&fields.write().unwrap()).unwrap();
        assert_eq!((derived.family, &derived.initial, &derived.solution), (family, &fields.initial, &fields.solution));
        fields.solution.fill(String::new());
        for (_, forcing) in FORCINGS {
            fields.forcing[0] = forcing.into();
            let again = Fields::read(&fields.write().unwrap()).unwrap();
            assert_eq!((&again.forcing, &again.coefficients), (&fields.forcing, &fields.coefficients));
        }
    }
}

#[test]
fn fields_grow_and_shrink() {
    for (family, size, last) in [(Family::System, 3, "u3"), (Family::HigherOrder, 4, "u'''"), (Family::System, 0, "u2")]
    {
        let mut fields = Fields::example(family).unwrap();
        fields.resize(size);
        assert_eq!(Fields::read(&fields.write().unwrap()).unwrap().labels().last().unwrap(), last);
    }
}

#[test]
fn a_mistake_names_its_field() {
    let mut fields = Fields::example(Family::HigherOrder).unwrap();
    for (typed, start) in [("4 +", "In the coefficient of u':"), ("1\nk = 2", "In the"), ("t", "In this family")] {
        fields.coefficients[0][1] = typed.into();
        assert!(fields.write().unwrap_err().message.starts_with(start));
    }
}

#[test]
fn a_solution_gives_the_forcing_and_the_conditions() {
    for (problem, solution, derived) in [
        ("u' + 3u = 1; u(0) = 0", "exp(-3t) + t^2 + t + 1", "u' + 3*u = 5*t + 4 + 3*t^2; u(0) = 2"),
        (
            "u'' + 4u' + 3u - t = 0; u(0) = u'(0) = 0",
            "e^-t + e^(-3t) + e^t",
            "u'' + 4*u' + 3*u = 8*e^t; u(0) = 3; u'(0) = -3",
        ),
        ("u'' = -u^2 + 7; u(0) = u(1); u'(1) = 0", "t/3", "u'' = -u^2 + t^2/9; u(0) = u(1) - 1/3; u'(1) = 1/3"),
        ("u' = i u; u(0) = 0", "0.1 exp(i t)", "u' = i*u; u(0) = 0.1"),
    ] {
        let text = manufacture(&format!("{problem}; t in [0, 1]"), &[solution.into()]).unwrap();
        assert_eq!(read(&text), read(&format!("{derived}; t in [0, 1]; exact u = {solution}")), "{text}");
    }
    assert!(manufacture("u' = 0; u(0) = 0; t in [0, 2]", &["step(t - 1)".into()]).is_err());
}

#[test]
fn the_mixed_system_is_solved_exactly_by_its_solution() {
    let text = &presets::find("system").unwrap().experiment.problem;
    let typed = Fields::read(text).unwrap();
    let derived = Fields::read(&typed.write().unwrap()).unwrap();
    assert_eq!(derived.initial, typed.initial);
    // The natural response cancels in exact arithmetic only if the matrix is exactly the mixed Jordan form.
    assert!(derived.forcing.iter().all(|forcing| !forcing.contains("exp(-")), "{:?}", derived.forcing);
}

#[test]
fn a_slider_knows_every_function() {
    let text = "a = tanh(1) + erf(0) in [-cbrt(8), if(1 < 2, max(asinh(0), 3), 9)]; u' = a*u; u(0) = 1; t in [0, 1]";
    let [slider] = &sliders(&read(text))[..] else { panic!() };
    assert_eq!((slider.value, slider.min, slider.max), (1.0_f64.tanh(), -2.0, 3.0));
}

#[test]
fn a_slider_edits_only_its_value() {
    let text = "# ω is the drive\nω = 2π in [1, 4π]  # rad/s\nk = 3\nu′ = −k·u + sin ωt; u(0) = 0; t ∈ [0, 1]";
    let [slider] = &sliders(&read(text))[..] else { panic!() };
    assert_eq!((&*slider.name, slider.value, slider.min, slider.step), ("ω", std::f64::consts::TAU, 1.0, 0.1));
    assert_eq!(set_parameter(text, "ω", -0.1 - 0.2).unwrap(), text.replace("2π", "-0.3"));
    assert!(set_parameter(text, "u", 1.0).is_err() && set_parameter(text, "k", f64::NAN).is_err());
}
