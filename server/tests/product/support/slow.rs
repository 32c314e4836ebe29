//! The slowest work that is known, each kind for another reason. The load benchmark shares this file.

use pinnbound_shared::experiment::{Experiment, Settings};

/// Thousands of cells in each proof.
pub const FAST_WAVE: &str = "u' = 1000 sin(1000t) u; u(0) = 1; t in [0, 100]";

/// Runs whose first frame takes seconds or minutes.
pub fn experiments() -> Vec<Experiment> {
    let jumps = "u' + u = sign(sin(100t)); u(0) = 0; t in [0, 30]";
    vec![
        experiment(FAST_WAVE, &[32, 32]),
        experiment(jumps, &[1024, 1024]),
        experiment(&lorenz(28.0), &[256, 256]),
        experiment("1e-5 u'' - u' = 1; u(0) = 0; u(1) = 0; t in [0, 1]", &[512, 512]),
        experiment(&chain(64, 4, "1"), &[32, 32]),
        experiment(&chain(32, 2, "cos(t)"), &[32, 32]),
        experiment(&chain(24, 2, "u0^2"), &[32, 32]),
        experiment(&long_sum(60), &[32, 32]),
    ]
}

pub fn experiment(problem: &str, hidden: &[usize]) -> Experiment {
    let mut settings = Settings::automatic();
    settings.hidden = hidden.into();
    Experiment { problem: problem.into(), settings }
}

/// Far longer than it can be followed.
pub fn lorenz(rho: f64) -> String {
    format!("x' = 10(y - x); y' = x({rho} - z) - y; z' = x y - 8z/3; x(0) = -8; y(0) = 8; z(0) = 27; t in [0, 1000]")
}

/// A ring of coupled unknowns.
fn chain(count: usize, order: usize, coupling: &str) -> String {
    let primes = "'".repeat(order);
    let statements = (0..count).map(|k| {
        let conditions: String = (0..order).map(|lower| format!("u{k}{}(0) = 1; ", &primes[..lower])).collect();
        format!("u{k}{primes} = -{} u{k} - {coupling}*u{}; {conditions}", k + 1, (k + 1) % count)
    });
    statements.collect::<String>() + "t in [0, 40]"
}

/// A forcing with many jumps, which is slow to compile.
fn long_sum(terms: usize) -> String {
    let terms: Vec<_> = (1..=terms).map(|k| format!("abs(sin({k}t + 1))")).collect();
    format!("u' + u = {}; u(0) = 0; t in [0, 0.2]", terms.join(" + "))
}
