//! Errors that reach their bound, or nearly. Each tests one term of a lemma, which the other terms cannot hide.

use std::sync::Arc;

use pinnbound_language::choices::Activation;
use pinnbound_oracle::real;
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::{Certificate, Model, Network, PatchSlab, Patches};

use super::{check, grid, network, prepare};

const FIXED: &str = "u(0,t) = 0; u(2,t) = 0";
const FREE: &str = "u_x(0,t) = 0; u_x(2,t) = 0";
const PERIODIC: &str = "u(0,t) = u(2,t); u_x(0,t) = u_x(2,t)";
const WAVE: &str = "u_tt = u_xx/4; u_t(x,0) = 0";

fn formula(model: &Model, text: &str) -> Arc<Network> {
    let zero = [Layer { weights: vec![0.0; 2], biases: vec![0.0] }];
    network(model, &zero, Activation::Tanh, Some(format!("u = {text} + N")))
}

/// The solution is zero, so `error` is the function whose error is bounded. `slack` is how loose the bound may be.
fn assert_bounded(equation: &str, ends: &str, error: &str, slack: f64) {
    let text = format!("{equation}; u(x,0) = 0; {ends}; x in [0, 2]; t in [0, 3]");
    let problem = prepare(&text);
    let model = problem.model();
    let own = formula(model, error);
    let certificate = Certificate::new(&problem, &own);
    let (name, units) = (format!("{text}, for {error}"), grid(17));
    check(model, &own, &certificate, &|_| real(0.0), &units, &name);
    let peak = units.iter().map(|&unit| own.sample(model, unit)[0].abs()).fold(0.0, f64::max);
    let bound = certificate.residual_bound(256).map(|own| own.upper.peak().get());
    assert!(bound.is_ok_and(|bound| bound <= slack * peak), "{name}: {bound:?} for {peak}");
    // Each of these errors has its peak on the grid.
    let [lower, upper] = certificate.sharp_peak().unwrap();
    assert!(
        0.99 * peak <= lower && lower <= peak && peak <= upper && upper <= 1.01 * peak,
        "{name}: {lower} to {upper}"
    );
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "slow there")]
fn each_term_of_the_comparison_principle_is_needed() {
    assert_bounded("u_t = u_xx", FREE, "t", 1.1);
    assert_bounded("u_t = u_xx", FREE, "1", 1.2);
    assert_bounded("u_t = u_xx + u", FREE, "exp(t)", 1.2);
    assert_bounded("u_t = u_xx - u", FREE, "1 - exp(-t)", 1.1);
    assert_bounded("u_t = u_xx", FIXED, "t + x*(x - 2)/2", 3.0);
    assert_bounded("u_t = u_xx", FREE, "t + (x - 1)^2/2", 3.0);
    assert_bounded("u_t = u_xx", "u_x(0,t) = u(0,t); u_x(2,t) = -u(2,t)", "t + (x - 1)^2/2", 4.0);
    assert_bounded("u_t = u_xx", PERIODIC, "t + (x - 1)^2/2", 3.0);
    assert_bounded("u_t = u_xx", PERIODIC, "x - 1", 4.0);
    assert_bounded("u_t = u_xx", PERIODIC, "(x - 1)*t", 1.1);
    assert_bounded("u_t = u_xx + (u + 1/(5 - t))^2 - 1/(5 - t)^2", FREE, "-1/(5 - t)", 2.0);
    assert_bounded("u_t + u*u_x = u_xx", FIXED, "-x/(8 - t)", 10.0);
}

/// A weight that stays as it is would have to rise everywhere for each of these.
#[test]
fn a_residual_in_one_place_raises_the_bound_only_there() {
    let moving = "t*exp(-20*(x - t/3)^2)";
    assert_bounded("u_t + u_x/3 = u_xx/200", FIXED, moving, 2.5);
    assert_bounded("u_t = u_xx/10", FIXED, "t*exp(-10*x)", 3.0);
    assert_bounded("u_t = u_xx/200 + 2*(x - 1)*u", FREE, "t*exp(-10*x^2)", 3.0);
}

#[test]
fn each_term_of_transport_is_needed() {
    assert_bounded("u_t + u_x = 0", "u(0,t) = 0", "t - x", 1.1);
    assert_bounded("u_t - u_x = 0", "u(2,t) = 0", "t*(2 - x)", 4.0);
    assert_bounded("u_t + u_x = 0", "u(0,t) = u(2,t)", "t - x", 3.0);
}

#[test]
fn each_term_of_the_wave_bound_is_needed() {
    assert_bounded(WAVE, FREE, "1", 1.05);
    assert_bounded(WAVE, FREE, "t", 3.0);
    assert_bounded(WAVE, FREE, "t^2", 3.0);
    assert_bounded(WAVE, FIXED, "sin(pi*x/2)*(1 - cos(pi*t/3))", 6.0);
    assert_bounded(WAVE, FIXED, "(x - 1)^2 + t^2/4", 3.0);
    assert_bounded(WAVE, FREE, "(x - 1)^2 + t^2/4", 3.0);
    assert_bounded(WAVE, PERIODIC, "(x - 1)^2 + t^2/4", 3.0);
    assert_bounded(WAVE, PERIODIC, "(x - t/2)^3", 4.0);
}

#[test]
fn what_an_end_sends_in_stays_and_adds_up() {
    let pulse = "exp(-30*(t - 2*x - 1)^2)";
    let resonance = "(2*t + x/2)*sin(pi*(2*t + x/2)) - (2*t - x/2)*sin(pi*(2*t - x/2))";
    for (equation, error) in [(WAVE, pulse), ("u_tt = 16*u_xx; u_t(x,0) = 0", resonance)] {
        let problem = prepare(&format!("{equation}; u(x,0) = 0; {FIXED}; x in [0, 2]; t in [0, 3]"));
        let own = formula(problem.model(), error);
        let certificate = Certificate::new(&problem, &own);
        check(problem.model(), &own, &certificate, &|_| real(0.0), &grid(17), error);
        assert!(certificate.residual_bound(1).is_ok());
    }
}

#[test]
fn each_term_of_poissons_bound_is_needed() {
    for (equation, error, slack) in [
        ("u_xx + u_tt = 0", "x*t", 1.05),
        ("u_xx + u_tt = 0", "(2 - x)*(3 - t)", 1.05),
        ("u_xx + u_tt = 0", "x*(2 - x)*t", 3.0),
        ("u_xx + u_tt = 0", "sin(pi*x/2)*sin(pi*t/3)", 1.5),
        ("100*u_xx + u_tt = 0", "x*(2 - x)*(1 - (2*t/3 - 1)^8)", 1.3),
        ("u_xx + 100*u_tt = 0", "t*(3 - t)*(1 - (x - 1)^8)", 1.3),
    ] {
        assert_bounded(equation, &format!("{FIXED}; u(x,3) = 0"), error, slack);
    }
}

#[test]
fn a_coefficient_near_overflow_gives_no_false_bound() {
    let problem = prepare("1e308*u_xx + u_yy = 0; u(0,y) = 0; u(1,y) = 0; u(x,0) = 0; u(x,1) = 0; x, y in [0, 1]");
    let own = formula(problem.model(), "0.001*x*(1 - x)*y*(1 - y)");
    let certificate = Certificate::new(&problem, &own);
    assert!(check(problem.model(), &own, &certificate, &|_| real(0.0), &grid(5), "overflow") > 0);
}

#[test]
fn a_jump_between_slabs_counts() {
    let slab = |time: [f64; 2], value: f64| PatchSlab { time, nodes: vec![0.0, 1.0], weights: vec![vec![value]; 2] };
    let patches =
        Patches { modes: [0; 2], angles: [1.0; 2], slabs: vec![slab([0.0, 0.5], 0.0), slab([0.5, 1.0], 1.0)] };
    let own = Arc::new(Network::of_patches(patches).unwrap());
    for equation in ["u_t = u_xx", WAVE] {
        let problem = prepare(&format!("{equation}; u(x,0) = 0; {FREE}; x in [0, 2]; t in [0, 3]"));
        let certificate = Certificate::new(&problem, &own);
        check(problem.model(), &own, &certificate, &|_| real(0.0), &grid(4), equation);
        assert!(certificate.residual_bound(1).is_ok());
        assert!(certificate.sharp_peak().is_some_and(|[lower, upper]| lower <= 1.0 && 1.0 <= upper));
    }
}

/// Zero, and then nearly a straight line in time from 0 to 2, which leaves next to no residual.
#[test]
fn a_jump_in_a_waves_rate_counts() {
    let slab = |time: [f64; 2], weights: [f64; 3]| PatchSlab {
        time,
        nodes: vec![0.0, 1.0],
        weights: vec![weights.to_vec(); 2],
    };
    let slabs = vec![slab([0.0, 0.5], [0.0; 3]), slab([0.5, 1.0], [1.0, 100.0, 0.0])];
    let own = Arc::new(Network::of_patches(Patches { modes: [0, 1], angles: [0.01; 2], slabs }).unwrap());
    let problem = prepare(&format!("{WAVE}; u(x,0) = 0; {FREE}; x in [0, 2]; t in [0, 3]"));
    let certificate = Certificate::new(&problem, &own);
    check(problem.model(), &own, &certificate, &|_| real(0.0), &grid(4), "a kink in time");
    assert!(certificate.residual_bound(1).is_ok());
}

/// The solution is `x/(3 - t)`, and grows only by Burgers' term. Its linearisation about zero does not see that.
#[test]
fn burgers_term_counts() {
    let ends = "u(0,t) = 0; u_x(20,t) = 1/(3 - t)";
    let problem = prepare(&format!("u_t = u_xx/100 + u*u_x; u(x,0) = x/3; {ends}; x in [0, 20]; t in [0, 2]"));
    let own = formula(problem.model(), "0");
    let truth = |[x, t]: [f64; 2]| real(x) / (real(3.0) - real(t));
    assert!(check(problem.model(), &own, &Certificate::new(&problem, &own), &truth, &grid(5), "Burgers") > 0);
}

#[test]
fn insulated_ends_keep_an_error_as_it_is_however_fast_the_diffusion() {
    for diffusion in ["100", "1e4"] {
        assert_bounded(&format!("u_t = {diffusion}*u_xx"), FREE, "1", 3.0);
    }
}
