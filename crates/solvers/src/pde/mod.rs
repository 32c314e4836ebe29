//! Networks for an equation in two variables: one that is trained, and patches that are fitted by least squares.

mod activation;
mod adam;
mod gauss_newton;
mod loss;
mod patches;
mod perceptron;
#[cfg(test)]
mod tests;

use pinnbound_language::choices::Activation;
use pinnbound_prover::network::Layer;
use pinnbound_prover::pde::Model;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::adam::Adam;
use self::gauss_newton::GaussNewton;
use self::loss::Loss;
pub use self::patches::{MOST_ROUNDS, PatchFitter};
use self::perceptron::Perceptron;

/// How one network is trained.
#[derive(Clone, Copy)]
pub enum Method {
    /// With at most so many steps, or else within a budget of work.
    GaussNewton(Option<u32>),
    /// For so many epochs.
    Adam {
        /// Steps in all.
        epochs: u32,
        /// Fresh points inside the rectangle for each.
        batch: usize,
        /// The step size.
        learning_rate: f64,
    },
}

/// Trains one network on the residual and the conditions, a step at a time.
pub struct Trainer {
    network: Perceptron,
    loss: Loss,
    optimizer: Optimizer,
    rng: ChaCha8Rng,
    steps: u32,
}

enum Optimizer {
    GaussNewton(GaussNewton),
    Adam(Adam),
}

/// What one step did.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// It took about so many multiply-adds.
    Taken(usize),
    /// There was none left to take.
    Finished,
    /// The loss was not finite, and the network was left as it was.
    Diverged,
}

impl Trainer {
    /// A network that is too large for Gauss-Newton gets `fallback`.
    pub fn new(
        model: &Model,
        hidden: &[usize],
        activation: Activation,
        seed: u64,
        [method, fallback]: [Method; 2],
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let network = Perceptron::new(model, hidden, activation, &mut rng);
        let optimizer = match if GaussNewton::can_train(network.weights.len()) { method } else { fallback } {
            Method::GaussNewton(steps) => Optimizer::GaussNewton(GaussNewton::new(network.weights.len(), steps)),
            Method::Adam { epochs, batch, learning_rate } => {
                Optimizer::Adam(Adam::new(network.weights.len(), epochs, batch, learning_rate))
            }
        };
        Self { network, loss: Loss::new(model), optimizer, rng, steps: 0 }
    }

    /// Whether its steps are Gauss-Newton's.
    pub fn is_gauss_newton(&self) -> bool {
        matches!(self.optimizer, Optimizer::GaussNewton(_))
    }

    /// Those taken so far, and the most that there will be.
    pub fn steps(&self) -> [u32; 2] {
        let most = match &self.optimizer {
            Optimizer::GaussNewton(own) => own.most_steps,
            Optimizer::Adam(own) => own.epochs,
        };
        [self.steps, most]
    }

    /// `model` must be the one that it was made for.
    pub fn step(&mut self, model: &Model) -> Step {
        if self.steps >= self.steps()[1] {
            return Step::Finished;
        }
        let step = match &mut self.optimizer {
            Optimizer::GaussNewton(own) => own.step(model, &self.loss, &mut self.network, &mut self.rng),
            Optimizer::Adam(own) => own.step(model, &self.loss, &mut self.network, &mut self.rng),
        };
        self.steps += u32::from(matches!(step, Step::Taken(_)));
        step
    }

    /// The network as it stands, on the variables as they were typed.
    pub fn layers(&self, model: &Model) -> Vec<Layer> {
        self.network.layers(model)
    }
}
