//! Each activation with its first three derivatives. The third is for the gradient of a second derivative.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use pinnbound_enclose::Unary;
use pinnbound_language::choices::Activation;

pub(super) fn derivatives(activation: Activation, x: f64) -> [f64; 4] {
    // The product rule for `x g(x)`.
    let gated = |g: [f64; 4]| [x * g[0], x * g[1] + g[0], x * g[2] + 2.0 * g[1], x * g[3] + 3.0 * g[2]];
    match activation {
        Activation::Tanh => tanh(x),
        Activation::Sin => {
            let (sine, cosine) = x.sin_cos();
            [sine, cosine, -sine, -cosine]
        }
        Activation::Sigmoid => sigmoid(x),
        Activation::Swish => gated(sigmoid(x)),
        Activation::Softplus => {
            let [slope, curvature, third, _] = sigmoid(x);
            [Unary::Softplus.float(x), slope, curvature, third]
        }
        Activation::Gelu => {
            let density = (-x * x / 2.0).exp() / TAU.sqrt();
            gated([(1.0 + Unary::Erf.float(x * FRAC_1_SQRT_2)) / 2.0, density, -x * density, (x * x - 1.0) * density])
        }
        Activation::Relu => [x.max(0.0), f64::from(x > 0.0), 0.0, 0.0],
    }
}

fn tanh(x: f64) -> [f64; 4] {
    let y = 1.0 - 2.0 / ((2.0 * x).exp() + 1.0);
    let slope = 1.0 - y * y;
    [y, slope, -2.0 * y * slope, slope * (6.0 * y * y - 2.0)]
}

fn sigmoid(x: f64) -> [f64; 4] {
    let [y, slope, curvature, third] = tanh(x / 2.0);
    [(1.0 + y) / 2.0, slope / 4.0, curvature / 8.0, third / 16.0]
}
