//! An experiment: a problem and the settings that, with it, decide a run bit for bit.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    /// The problem as typed.
    pub problem: String,
    #[serde(default)]
    pub settings: Settings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Adam steps; 0 leaves the network untrained.
    pub epochs: u32,
    /// The width of each hidden layer.
    pub hidden: Vec<usize>,
    pub activation: Activation,
    /// Fresh points in each epoch.
    pub batch: usize,
    pub learning_rate: f64,
    pub seed: u64,
    /// A wider interval to draw training points from.
    pub train_interval: Option<[f64; 2]>,
    pub backend: Backend,
    /// After Adam, refine until this many digits are proven.
    pub digits: Option<u32>,
    /// The subinterval counts that every frame carries a bound for.
    pub subintervals: Vec<usize>,
    pub spacing: Spacing,
    pub norm: Norm,
    pub maxima: Maxima,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Activation {
    Tanh,
    Sin,
    Sigmoid,
    #[serde(alias = "silu")]
    Swish,
    Softplus,
    /// The exact form, with `erf`.
    Gelu,
    /// For imported networks only.
    Relu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    Fused,
    Dfdx,
}

/// How the interval is divided into subintervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Spacing {
    Equal,
    /// Shorter where the residual's size changes most.
    Adaptive,
}

/// The norm over the unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Norm {
    #[serde(rename = "1")]
    One,
    #[serde(rename = "2")]
    Two,
    #[serde(rename = "inf")]
    Max,
}

/// How the residual's maxima are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Maxima {
    Proven,
    /// Read off a grid, which can miss a peak: for teaching, never a proof.
    Sampled,
}
