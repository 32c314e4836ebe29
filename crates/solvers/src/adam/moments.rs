//! The Adam optimiser (Kingma and Ba 2015), with PyTorch's constants.

const MOMENTUM: f64 = 0.9;
const MEMORY: f64 = 0.999;
const FLOOR: f64 = 1e-8;

pub(super) struct Moments {
    learning_rate: f64,
    /// Running means of the gradient and of its square.
    means: Vec<f64>,
    squares: Vec<f64>,
    /// How much of each running mean is still its starting zero.
    unfilled: [f64; 2],
}

impl Moments {
    pub fn new(parameters: usize, learning_rate: f64) -> Self {
        Self { learning_rate, means: vec![0.0; parameters], squares: vec![0.0; parameters], unfilled: [1.0; 2] }
    }

    pub fn step(&mut self, weights: &mut [f64], gradient: &[f64]) {
        self.unfilled = [self.unfilled[0] * MOMENTUM, self.unfilled[1] * MEMORY];
        let (rate, square_scale) = (self.learning_rate / (1.0 - self.unfilled[0]), (1.0 - self.unfilled[1]).recip());
        let entries = weights.iter_mut().zip(gradient).zip(self.means.iter_mut().zip(&mut self.squares));
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((weight, gradient), (mean, square)) in entries {
                    *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * gradient;
                    *square = MEMORY * *square + (1.0 - MEMORY) * gradient * gradient;
                    *weight -= rate * *mean / ((*square * square_scale).sqrt() + FLOOR);
                }
            },
        );
    }
}
