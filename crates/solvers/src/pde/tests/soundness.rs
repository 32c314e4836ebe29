//! No bound fails on a manufactured problem, whatever the network. There is no tolerance.
//!
//! `PINNBOUND_CASES` sets the number of cases, and `PINNBOUND_FIRST_SEED` the seed of the first problem.

use std::sync::Arc;

use pinnbound_language::choices::Activation;
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::{Certificate, Model, Network};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::manufactured::{KINDS, Manufactured};
use super::{check, grid, network, prepare};
use crate::pde::{Method, PatchFitter, Step, Trainer};

const NETWORKS_FOR_A_PROBLEM: u64 = 10;
const ACTIVATIONS: [Activation; 6] =
    [Activation::Tanh, Activation::Sin, Activation::Sigmoid, Activation::Swish, Activation::Softplus, Activation::Gelu];

fn random_layers(rng: &mut ChaCha8Rng) -> Vec<Layer> {
    let mut numbers = |count: usize| (0..count).map(|_| rng.random_range(-1.5..1.5)).collect();
    [[2, 4], [4, 3], [3, 1]].map(|[from, to]| Layer { weights: numbers(from * to), biases: numbers(to) }).into()
}

fn trained_layers(model: &Model, activation: Activation, seed: u64) -> Vec<Layer> {
    let mut trainer = Trainer::new(model, &[10], activation, seed, [Method::GaussNewton(Some(12)); 2]);
    while let Step::Taken(_) = trainer.step(model) {}
    trainer.layers(model)
}

/// Two steep units that cancel, except in a narrow ridge through this point.
fn spike([x, t]: [f64; 2], rng: &mut ChaCha8Rng) -> Vec<Layer> {
    let steepness = 10_f64.powf(rng.random_range(1.0..3.0));
    let [a, b] = if rng.random_bool(0.5) { [steepness, 0.0] } else { [0.0, steepness] };
    let bias = -(a * x + b * t);
    vec![
        Layer { weights: vec![a, b, a, b], biases: vec![bias + 0.5, bias - 0.5] },
        Layer { weights: vec![1.0, -1.0], biases: vec![0.0] },
    ]
}

fn patches(model: &Model) -> Option<Arc<Network>> {
    let mut fitter = PatchFitter::new(model, 3, 1)?;
    let patches = std::iter::repeat_with(|| fitter.step(model)).flatten().next()?;
    Some(Arc::new(Network::of_patches(patches).unwrap()))
}

#[test]
fn no_bound_fails_on_a_manufactured_problem() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (first, cases) = (setting("PINNBOUND_FIRST_SEED", 0), setting("PINNBOUND_CASES", 120));
    let (mut comparisons, mut sharp, mut by_residual) = (0, 0, 0);
    for seed in first..first + cases / NETWORKS_FOR_A_PROBLEM {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let made = Manufactured::new(KINDS[seed as usize % KINDS.len()], &mut rng);
        let problem = prepare(&made.text);
        let model = problem.model();
        for index in 0..NETWORKS_FOR_A_PROBLEM {
            let activation = ACTIVATIONS[rng.random_range(0..ACTIVATIONS.len())];
            let mut units = grid(5);
            units.extend((0..12).map(|_| [rng.random(), rng.random()]));
            let crest = [0, 1].map(|axis| model.float(axis, units[units.len() - 1][axis]));
            let near = Some(format!("u = {} + 1e-{}*N", made.formula, rng.random_range(1..=5)));
            let own = match index {
                0 => network(model, &trained_layers(model, activation, seed), activation, None),
                1 => patches(model).unwrap(),
                2 | 3 => network(model, &random_layers(&mut rng), activation, None),
                4 | 5 => network(model, &spike(crest, &mut rng), Activation::Tanh, near),
                _ => network(model, &random_layers(&mut rng), activation, near),
            };
            let certificate = Certificate::new(&problem, &own);
            let name = format!("seed {seed}, network {index}\n{}\n", made.text);
            comparisons += check(model, &own, &certificate, &|point| made.truth(point), &units, &name);
            sharp += u64::from(certificate.sharp_bound().is_ok());
            by_residual += u64::from(certificate.residual_bound(100).is_ok());
        }
    }
    println!("{cases} cases: {sharp} sharp bounds, {by_residual} from the residual, {comparisons} comparisons");
    assert!(sharp * 100 >= cases * 95 && by_residual * 100 >= cases * 80, "too few bounds were proven");
}
