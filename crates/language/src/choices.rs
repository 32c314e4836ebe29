//! Settings that are one of a few names, and that the prover or the solvers need.

use serde::{Deserialize, Serialize};

/// The function after each hidden layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Activation {
    /// The hyperbolic tangent.
    Tanh,
    /// The sine.
    Sin,
    /// `1/(1 + exp(-x))`.
    Sigmoid,
    /// `x` times its sigmoid, also called SiLU.
    #[serde(alias = "silu")]
    Swish,
    /// `ln(1 + exp(x))`.
    Softplus,
    /// The exact form, with `erf`.
    Gelu,
    /// For imported networks only.
    Relu,
}

/// What computes Adam's gradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    /// The project's own vector kernel.
    Fused,
    /// The dfdx library's automatic differentiation, which is slower.
    Dfdx,
}

/// How the interval is divided into subintervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Spacing {
    /// All of one length.
    Equal,
    /// Shorter where the residual's size changes most.
    Adaptive,
}

/// The norm over the unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Norm {
    /// The sum of the magnitudes.
    #[serde(rename = "1")]
    One,
    /// The Euclidean length.
    #[serde(rename = "2")]
    Two,
    /// The largest magnitude.
    #[serde(rename = "inf")]
    Max,
}

/// Gives each choice its name in links and on the command line, and any other names that it is read by.
#[doc(hidden)]
#[macro_export]
macro_rules! named {
    ($($type:ident $what:literal { $($choices:tt)* })*) => {
        $($crate::named! { $type $what as ALL { $($choices)* } })*
    };
    ($($type:ident $what:literal as $all:ident { $($variant:ident $name:literal $(| $alias:literal)*),* })*) => {$(
        impl $type {
            /// Every choice.
            pub const $all: &[Self] = &[$(Self::$variant),*];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $name),* })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::refusal::Refusal;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match &*text.to_ascii_lowercase() {
                    $($name $(| $alias)* => Ok(Self::$variant),)*
                    _ => Err(Self::Err::new(
                        $crate::refusal::Kind::Syntax,
                        format!("{} must be one of {}.", $what, [$($name),*].join(", ")),
                    )),
                }
            }
        }
    )*};
}

named! {
    Activation "The activation" {
        Tanh "tanh", Sin "sin", Sigmoid "sigmoid", Swish "swish" | "silu", Softplus "softplus", Gelu "gelu", Relu "relu"
    }
    Backend "The back end" { Fused "fused", Dfdx "dfdx" }
    Spacing "The spacing" { Equal "equal", Adaptive "adaptive" }
    Norm "The norm" { One "1", Two "2", Max "inf" | "max" }
}
