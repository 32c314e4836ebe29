//! Candidates for tests: random, spiky, in pieces that do not meet, or written out as an ansatz.

use pinnbound_shared::experiment::Activation;
use pinnbound_shared::language;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::network::{Candidate, Layer, Network, Piece};
use crate::subject::Subject;

pub fn random_piece(subject: &Subject, hidden: &[usize], activation: Activation, rng: &mut ChaCha8Rng) -> Piece {
    let widths: Vec<usize> = [1].iter().chain(hidden).copied().chain([subject.model().orders.len()]).collect();
    let mut draw = |count: usize, inputs: usize| {
        (0..count).map(|_| rng.random_range(-1.5..1.5) / (inputs as f64).sqrt()).collect()
    };
    let layers = widths
        .windows(2)
        .map(|pair| Layer { weights: draw(pair[0] * pair[1], pair[0]), biases: draw(pair[1], pair[0]) })
        .collect();
    Piece {
        networks: vec![Network {
            shift: subject.model().start.midpoint(subject.model().end),
            scale: 2.0 / subject.model().length(),
            activation,
            layers,
        }],
    }
}

/// A bump of height about `height` and width about `1 / steepness` at `at`, from two units that cancel elsewhere.
pub fn spike(subject: &Subject, at: f64, steepness: f64, height: f64) -> Piece {
    let outputs = subject.model().orders.len();
    let layers = vec![
        Layer { weights: vec![steepness; 2], biases: vec![1.0, -1.0] },
        Layer { weights: [height, -height].repeat(outputs), biases: vec![0.0; outputs] },
    ];
    Piece { networks: vec![Network { shift: at, scale: 1.0, activation: Activation::Tanh, layers }] }
}

pub fn whole(piece: Piece) -> Candidate {
    Candidate { ansatz: None, joints: Vec::new(), pieces: vec![piece] }
}

/// The ansatz alone, with a network that it need not use.
pub fn written(subject: &Subject, ansatz: &str) -> Candidate {
    let ansatz = language::parse_ansatz(ansatz, &subject.problem, subject.model().orders.len()).unwrap();
    Candidate { ansatz: Some(ansatz), ..whole(spike(subject, 0.0, 1.0, 0.0)) }
}

/// Half of them are added, made small, to the exact solution: the error is then theirs alone, and bounds are tight.
pub fn random(subject: &Subject, rng: &mut ChaCha8Rng) -> Candidate {
    let smooth_enough =
        |activation: &Activation| *activation != Activation::Relu || subject.model().highest_order() == 1;
    let activation = *Activation::ALL.iter().copied().filter(smooth_enough).collect::<Vec<_>>().choose(rng).unwrap();
    let inside = |rng: &mut ChaCha8Rng| {
        subject.model().start + subject.model().length() * f64::from(rng.random_range(1..16)) / 16.0
    };
    let mut candidate = match rng.random_range(0..4) {
        0 => whole(spike(subject, inside(rng) + rng.random_range(0.0..1e-3), 10_f64.powi(rng.random_range(1..7)), 1.0)),
        1 => {
            let mut joints = vec![inside(rng), inside(rng)];
            joints.sort_by(f64::total_cmp);
            joints.dedup();
            Candidate {
                ansatz: None,
                pieces: (0..=joints.len()).map(|_| random_piece(subject, &[3], activation, rng)).collect(),
                joints,
            }
        }
        depth => whole(random_piece(subject, &[4, 3][..depth - 1], activation, rng)),
    };
    if rng.random() && subject.model().nonsmooth_intervals.is_empty() {
        let size = ["1e-2", "1e-6", "1e-13"].choose(rng).unwrap();
        let line = |(index, unknown): (usize, &pinnbound_shared::problem::Unknown)| {
            let output = if subject.model().complex {
                format!("(N{} + i*N{})", 2 * index + 1, 2 * index + 2)
            } else {
                format!("N{}", index + 1)
            };
            format!(
                "{} = {} + {size}*{output}",
                unknown.name,
                language::print(unknown.exact.as_ref().unwrap(), &subject.problem)
            )
        };
        let text = subject.problem.unknowns.iter().enumerate().map(line).collect::<Vec<_>>().join("\n");
        candidate.ansatz = Some(language::parse_ansatz(&text, &subject.problem, subject.model().orders.len()).unwrap());
    }
    candidate
}
