//! An experiment: a problem and the settings that, with it, decide a run bit for bit.

pub use pinnbound_language::choices::{Activation, Backend, Norm, Spacing};
use serde::{Deserialize, Serialize};

use crate::refusal::{Kind, Refusal};

/// The most epochs of Adam.
pub const MAX_EPOCHS: u32 = 10_000_000;
/// The most steps of Gauss-Newton.
pub const MAX_STEPS: u32 = 100_000;
/// The most hidden layers.
pub const MAX_LAYERS: usize = 16;
/// The most units in a hidden layer.
pub const MAX_WIDTH: usize = 2048;
/// The most points in an epoch.
pub const MAX_BATCH: usize = 65_536;
/// The most digits that can be asked for.
pub const MAX_DIGITS: u32 = 16;
/// The most subintervals of one bound.
pub const MAX_SUBINTERVALS: usize = 10_000;
/// How many subinterval counts one run can carry.
pub const MAX_COUNTS: usize = 16;

/// All that decides a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    /// The problem as typed.
    pub problem: String,
    /// How to train and how to bound.
    #[serde(default)]
    pub settings: Settings,
}

/// How a network is trained, and which bounds are proven for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Left out of JSON when it is Adam, which is also what settings mean that do not name one.
    #[serde(skip_serializing_if = "Optimizer::is_adam")]
    pub optimizer: Optimizer,
    /// The most Gauss-Newton steps. Without it, a budget of work limits them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<u32>,
    /// Adam steps; 0 leaves the network untrained, whatever the optimizer.
    pub epochs: u32,
    /// The width of each hidden layer.
    pub hidden: Vec<usize>,
    /// Of the hidden layers.
    pub activation: Activation,
    /// Fresh points in each epoch.
    pub batch: usize,
    /// Adam's step size.
    pub learning_rate: f64,
    /// Decides the first weights and the training points.
    pub seed: u64,
    /// A wider interval to draw training points from.
    pub train_interval: Option<[f64; 2]>,
    /// What computes Adam's gradients.
    pub backend: Backend,
    /// After training, refine until this many digits are proven.
    pub digits: Option<u32>,
    /// The subinterval counts that every frame carries a bound for.
    pub subintervals: Vec<usize>,
    /// Of the subintervals.
    pub spacing: Spacing,
    /// Over the unknowns.
    pub norm: Norm,
    /// How the residual's maxima are found.
    pub maxima: Maxima,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            optimizer: Optimizer::Adam,
            steps: None,
            epochs: 1000,
            hidden: vec![32, 32],
            activation: Activation::Tanh,
            batch: 1024,
            learning_rate: 1e-3,
            seed: 0,
            train_interval: None,
            backend: Backend::Fused,
            digits: None,
            subintervals: vec![1, 10, 100],
            spacing: Spacing::Equal,
            norm: Norm::Two,
            maxima: Maxima::Proven,
        }
    }
}

impl Settings {
    /// The default settings with [`Optimizer::Auto`], which a problem gets that a person has typed.
    pub fn automatic() -> Self {
        Self { optimizer: Optimizer::Auto, ..Self::default() }
    }

    /// Checks the limits that hold everywhere. A server may set lower ones.
    pub fn check(&self) -> Result<(), Refusal> {
        let within = |what: &str, value: usize, least: usize, most: usize| {
            let message = || format!("{what} must be from {least} to {most}, not {value}.");
            if (least..=most).contains(&value) { Ok(()) } else { Err(Refusal::new(Kind::Limit, message())) }
        };
        within("The number of epochs", self.epochs as usize, 0, MAX_EPOCHS as usize)?;
        within("The number of steps", self.steps.unwrap_or(0) as usize, 0, MAX_STEPS as usize)?;
        within("The number of hidden layers", self.hidden.len(), 1, MAX_LAYERS)?;
        self.hidden.iter().try_for_each(|&width| within("A hidden layer's width", width, 1, MAX_WIDTH))?;
        within("The number of points in an epoch", self.batch, 1, MAX_BATCH)?;
        within("The number of digits", self.digits.unwrap_or(1) as usize, 1, MAX_DIGITS as usize)?;
        within("The number of subinterval counts", self.subintervals.len(), 1, MAX_COUNTS)?;
        self.subintervals
            .iter()
            .try_for_each(|&count| within("The number of subintervals", count, 1, MAX_SUBINTERVALS))?;
        if !(self.learning_rate.is_finite() && self.learning_rate > 0.0) {
            return Err(Refusal::new(Kind::Limit, "The learning rate must be a positive number."));
        }
        if self.train_interval.is_some_and(|[from, to]| !((to - from).is_finite() && from < to)) {
            return Err(Refusal::new(
                Kind::Interval,
                "The training interval needs two finite ends, the smaller first.",
            ));
        }
        Ok(())
    }
}

/// How the network is trained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Optimizer {
    /// Gauss-Newton on one network, and then pieces if that proves fewer than six digits.
    Auto,
    /// Gauss-Newton on one network.
    GaussNewton,
    /// The paper's recipe.
    Adam,
}

impl Optimizer {
    fn is_adam(&self) -> bool {
        *self == Self::Adam
    }
}

/// How the residual's maxima are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Maxima {
    /// Enclosed for every point.
    Proven,
    /// Read off a grid, which can miss a peak: for teaching, never a proof.
    Sampled,
}

pinnbound_language::named! {
    Optimizer "The optimizer" { Auto "auto", GaussNewton "gauss-newton" | "gauss_newton" | "gaussnewton", Adam "adam" }
    Maxima "The maxima" { Proven "proven", Sampled "sampled" }
}
