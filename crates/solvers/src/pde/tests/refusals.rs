//! How problems in two variables are read, and why some are refused.

use pinnbound_language::parse_any;
use pinnbound_prover::pde::Model;

use super::prepare;

const RECTANGLE: &str = "x in [0, 1]; t in [0, 1]";
const HEAT: &str = "u(x,0) = x; u(0,t) = 0; u(1,t) = 1";

#[test]
fn every_spelling_gives_the_same_residual() {
    for equation in [
        "u_t = 3*u_xx + u*u_x",
        "u_t = 3u_{xx} + u u_x",
        "∂u/∂t = 3 ∂²u/∂x² + u ∂u/∂x",
        "∂_t u = 3 ∂_xx u + u ∂_x u",
        "∂_t u = 3 ∂_x^2 u + u ∂_x u",
        r"\frac{\partial u}{\partial t} = 3\frac{\partial^2 u}{\partial x^2} + u\frac{\partial u}{\partial x}",
        r"\partial_t u = 3 \partial_{xx} u + u \partial_x u",
        "u_t = 3Δu + u u_x",
        "u_t = (3 u_x + u^2/2)_x",
        "Delta = 2; u_t = 3u_xx + u u_x + Δ u - 2u",
        "s = x + 1/2; F(x,t) = 3 s t; u_t = F(x,1) u_xx + u u_x",
        "G(x,t) = u(x,t) u_x; u_t = 3u_xx + G(x,t)",
        "2*u_t - 6*u_xx = 2*u*u_x",
        "du_t - 3*du_xx = u*du_x",
        "d = 3; du_t - d*du_xx = u*du_x",
        "d = 3; du/dt = d d²u/dx² + u du/dx",
        "dt = 2; u_old = 6; du/dt = u_old/dt*u_xx + u u_x",
        "d = 3; dudt = d*d2udx2 + u*du_dx",
        "Dt(u(x,t)) ~ 3Dxx(u(x,t)) + Dx(u(x,t)^2)/2",
        "k = 3x + 1.5; u_t + 3u_x = ∂k(u_x)/∂x + u u_x",
        "u_t = 3Dxx(u(x,t)) + u*Dx(u(x,t))",
        r"u_t = 3u_xx + \frac{1}{2} \frac{\partial uu}{\partial x}",
        "k = 3x + 1.5; u_t + 3u_x = ∂ku_x/∂x + u u_x",
        "f(u) = u^2/2; u_t = 3u_xx + ∂f(u)/∂x",
        r"ν = 1; ν_t = 2; u_t = (\nu + \nu_t) u_xx + u u_x",
        "d_x = 3; ∂_t u = d_x ∂_{xx} u + u ∂_x u",
    ] {
        let problem = prepare(&format!("{equation}; {HEAT}; {RECTANGLE}"));
        let model = problem.model();
        let residual = model.sample(&model.residual, &[[0.5; 2]], &[[2.0, 5.0, 7.0, 100.0, 1000.0]]).output(0)[0];
        assert_eq!(residual, 69.0, "{equation}");
    }
}

#[test]
fn short_ways_to_give_several_edges_are_written_out() {
    let read = |text: &str| parse_any(text).unwrap_or_else(|refusal| panic!("{text}: {refusal}")).to_string();
    let heat = |ends: &str| read(&format!("u_t = u_xx; u(x,0) = x; {ends}; {RECTANGLE}"));
    assert_eq!(heat("u(0,t) = t = u(1,t)"), heat("u(0,t) = t; u(1,t) = t"));
    assert_eq!(heat("u_0 = 2; u(0,t) = u_0 = du_x(1,t)"), heat("u_0 = 2; u(0,t) = u_0; u_x(1,t) = u_0"));
    assert_eq!(heat("∂u/∂x(0,t) = 0 on the boundary; u(1,t) = 0"), heat("u_x(0,t) = 0; u(1,t) = 0"));
    assert_eq!(heat("u = 0 at the boundary"), heat("u = 0 on boundary"));
    assert_eq!(heat("0 = u_x(0,t) = u(1,t)"), heat("u(1,t) = 0; u_x(0,t) = 0"));
    assert_eq!(heat("u(0,t) = u(1,t) = 0 on the boundary"), heat("u(x,t) = 0 on the boundary for t > 0"));
    assert_eq!(heat("u_x = 0 on the boundary"), heat("u_x(0,t) = 0; u_x(1,t) = 0"));

    let poisson = read("-Δu = 1; u(0,y) = 2; u(1,y) = 2; u(x,0) = 2; u(x,3) = 2; x in [0, 1]; y in [0, 3]");
    assert_eq!(read("-Δu = 1; u = 2 on ∂Ω; (x, y) ∈ (0, 1) × (0, 3]"), poisson);
    assert_eq!(read(r"-\Delta u = 1 \\ u = 2 \quad \text{on } \partial\Omega \\ 0 < x < 1, 0 < y < 3"), poisson);
    assert_eq!(read("-(u_xx + u_yy) = 1 for y in [0, 3] and x in [0, 1], with u = 2 on the boundary."), poisson);
    for part in ["u = 2 on ∂Ω_D", "u = 2 on the boundary x = 0", "u = 2 on the boundary where x = 0"] {
        assert!(parse_any(&format!("-Δu = 1; {part}; x, y in [0, 1]")).is_err(), "{part}");
    }
}

/// With a parameter `d`, each of these is also arithmetic, in which the `d` cancels.
#[test]
fn a_derivative_that_cannot_be_read_is_never_taken_for_a_quotient() {
    for (term, cause) in [
        (r"\frac{2 \partial u}{\partial x}", "in front of the fraction"),
        (r"\frac{-\partial u}{\partial x}", "in front of the fraction"),
        (r"\frac{u\, du}{dx}", "in front of the fraction"),
        (r"\frac{du}{x\, dx}", "in front of the fraction"),
        ("(2 du)/(dx)", "in front of the fraction"),
        ("∂u^2/∂x", "in front of the fraction"),
        (r"\frac{\partial^2 u}{\partial^2 x}", "not a derivative that can be read"),
        ("∂u", "not a derivative that can be read"),
        (r"\frac{\partial^2 u}{\partial x \partial t}", "Mixed"),
        ("∂²u/(∂x∂t)", "Mixed"),
        ("∂²u/∂x∂t", "Mixed"),
        ("d2u/(dxdt)", "Mixed"),
        (r"\frac{\partial u}{\partial n}", "outward slope"),
        (r"\frac{du}{dn}", "outward slope"),
    ] {
        for parameters in ["n = 1", "n = 1; d = 2"] {
            let conditions = "u(x,1) = x; u(1,t) = 1; u(2,t) = 2; x, t in [1, 2]";
            let refusal = parse_any(&format!("{parameters}; u_t = u_xx + {term}; {conditions}")).unwrap_err();
            assert!(refusal.message.contains(cause), "{parameters}; {term}: {refusal}");
            assert!(refusal.fixes.iter().all(|fix| !fix.label.contains("parameter")), "{term}");
        }
    }
}

#[test]
fn the_brackets_give_the_order_of_the_variables() {
    let problem = prepare(&format!("u_t = u_xx; u(0,x) = x; u(t,0) = 0; u(t,1) = 1; {RECTANGLE}"));
    assert_eq!(problem.model().typed, [1, 0]);
}

#[test]
fn a_refusal_names_its_cause() {
    let wave = format!("{HEAT}; u_t(x,0) = 0");
    let edges = format!("{HEAT}; u(x,1) = x");
    let long = format!("u_t = u_xx{}", " + (1 + x + t + x t)".repeat(600));
    for (equation, conditions, cause) in [
        ("u_t = -u_xx", HEAT, "backward"),
        ("u_t = (x - 0.5)*u_xx", HEAT, "must be positive"),
        ("u_t = x*u_xx", HEAT, "must be positive"),
        ("u_t = (1 + step(x - 0.5))*u_xx", HEAT, "can jump"),
        ("u_t = u*u_xx", HEAT, "Nonlinear diffusion"),
        ("u_t = u_xx + u_x^2", HEAT, "linear in the derivatives"),
        ("u_t = u_xx + abs(u)", HEAT, "smooth in u"),
        ("u_t = u_xxx", HEAT, "third"),
        ("t*u_t = u_xx", HEAT, "cannot be solved"),
        ("u_t = u_xx + 1/x", HEAT, "undefined"),
        ("u_t = u_xx", "u(x,0) = x; u(0,t) = 0", "missing"),
        ("u_t = u_xx", "u(x,1) = x; u(0,t) = 0; u(1,t) = 1", "initial condition"),
        ("u_t = u_xx", "u(x,0) = x; u(0,t) = 0; u(0.5,t) = 1", "on an edge"),
        ("u_t = u_xx", "u(x,0) = 1/x; u(0,t) = 0; u(1,t) = 1", "undefined"),
        ("u_t = u_xx", "u(x,0) = x; u(0,t) = u(1,t)", "one more condition"),
        ("u_t = u_xx", "u(x,0) = x at t = 1; u(0,t) = 0; u(1,t) = 1", "two places"),
        ("u_t = u_xx", "u(x,0) = x; u(0,t) = 0; u(1,t)|_{t=0} = 1", "two places"),
        ("u_t = u_xx", "u(x,0) = x; (u + x)|_{x=0} = (u + x)|_{x=1}; u_x(0,t) = u_x(1,t)", "only be joined"),
        ("u_t = u_xx; g = x", "u(x,0) = x; (u - g)|_{x=0} = (u - g)|_{x=1}; u_x(0,t) = u_x(1,t)", "only be joined"),
        ("u_t = u_xx; s = sin(x); F(x,t) = t s", "u(x,0) = 0; u(0,t) = F(1/2,t); u(1,t) = 0", "something else for x"),
        ("R(x,t) = u(1 - u); u_t = u_xx + R(x,t - 0.2)", HEAT, "something else for t"),
        ("w(x,t) = u_x; u_t = u_xx + w(1 - x,t)", HEAT, "something else for x"),
        ("g(x) = x t; f(x,t) = g(x); u_t = u_xx + f(x,t/2)", HEAT, "something else for t"),
        ("g = sin(t); f(t) = 2 g; u_t = u_xx + f(t/2)", HEAT, "something else for t"),
        ("d = 2; u_t = du_xx", HEAT, "your `d` times"),
        ("d(x) = 2 + x; u_t = du_xx - d(x)*u", HEAT, "your `d` times"),
        ("d = 2; du_t + udu_x = d*du_xx", HEAT, "your `d` as a factor"),
        ("D = 2; u_t + Dx(u(x,t)) = D*u_xx", HEAT, "a product with your `D`"),
        ("D = 2; u_t = D*u_xx", "u(x,0) = x; u(0,t) = 0; Du(1,t) = 0", "a product with your `D`"),
        ("k = 1 + x; u_t = ∂/∂x k * ∂u/∂x", HEAT, "Add brackets"),
        ("u_t = u_xx + diff(u, t)", HEAT, "write a derivative as"),
        ("u_t + u^{(4)} = u_xx", HEAT, "either variable"),
        ("u_t = u_xx + Dx(u(x,t))^2", HEAT, "powers of a derivative"),
        ("f = u*(1 - u); u_t = u_xx + f(u)", HEAT, "the function itself"),
        ("D = 2; u_t = D*u_xx", "u(x,0) = x; u(0,t) = 0; D[1](u)(1,t) = 0", "a product with your `D`"),
        ("d = 2; u_t = d u_xx", "u(x,0) = x; u(0,t) = 0; u(1,t) + du_x(1,t) = 1", "your `d` times"),
        ("u_t = u_xx; f = sin(x)", "u(x,0) = f; u(0,t) = 0; u(1,t) = f (1 - t)", "could be a product"),
        (&long, HEAT, "at most 5000"),
        ("u_t + cos(pi*t)*u_x = 0", "u(x,0) = x; u(0,t) = 0", "may turn near t = 0.5"),
        ("u_t = u_xx", &edges, "end of time"),
        ("u_t + u_x = 0", HEAT, "does not enter"),
        ("u_t + u*u_x = 0", "u(x,0) = x; u(0,t) = 0", "shocks"),
        ("u_t + (t - 0.5)*u_x = 0", "u(x,0) = x; u(0,t) = 0", "may turn"),
        ("u_tt = u_xx", HEAT, "initial velocity"),
        ("u_tt + u_t = u_xx", &wave, "damping"),
        ("u_tt = (1 + x)*u_xx", &wave, "constant coefficients"),
        ("u_tt + u_xx + u = 0", &edges, "Helmholtz"),
    ] {
        let refusal = parse_any(&format!("{equation}; {conditions}; {RECTANGLE}")).and_then(Model::new).err();
        let message = refusal.map(|own| own.message).unwrap_or_default();
        assert!(message.contains(cause), "{equation}; {conditions}: {message}");
    }
}

#[test]
fn a_laplacian_is_read_only_in_cartesian_coordinates() {
    let text = "Δu = 1; u(1,y) = 0; u(2,y) = 0; u(x,0) = 0; u(x,1) = 0; x in [1, 2]; y in [0, 1]";
    assert!(prepare(text).model().problem.to_string().contains("u_xx + u_yy"));
    assert!(parse_any(&text.replace('x', "r").replace('y', "θ")).unwrap_err().message.contains("polar"));
}
