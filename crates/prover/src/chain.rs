//! Checks a plain chain of layers, and evaluates it over jets.

use std::f64::consts::FRAC_1_SQRT_2;

use pinnbound_enclose::{Ball, Fault, Interval, Jet, Switching, Unary};
use pinnbound_language::choices::Activation;

use crate::network::Network;

/// The number of its outputs, or what is wrong with it.
pub(crate) fn outputs(network: &Network) -> Result<usize, &'static str> {
    let mut width: usize = 1;
    for layer in &network.layers {
        if layer.biases.is_empty() || Some(layer.weights.len()) != width.checked_mul(layer.biases.len()) {
            return Err("the shapes of its layers do not fit together");
        }
        width = layer.biases.len();
    }
    let weights = network.layers.iter().flat_map(|layer| layer.weights.iter().chain(&layer.biases));
    if weights.chain([&network.shift, &network.scale]).all(|weight| weight.is_finite()) {
        Ok(width)
    } else {
        Err("a weight is not a finite number")
    }
}

/// `watch` sees what each softplus is given.
pub(crate) fn evaluate(network: &Network, time: &Jet, mut watch: impl FnMut(&Jet)) -> Result<Vec<Jet>, Fault> {
    let mut units = vec![time.minus(&number(network.shift)?)?.times(&number(network.scale)?)?];
    for (index, layer) in network.layers.iter().enumerate() {
        if index > 0 {
            units.iter().filter(|_| network.activation == Activation::Softplus).for_each(&mut watch);
            units = units.iter().map(|unit| activate(network.activation, unit)).collect::<Result<_, _>>()?;
        }
        units = Jet::affine(&layer.weights, &layer.biases, &units)?;
    }
    Ok(units)
}

fn number(value: f64) -> Result<Jet, Fault> {
    Jet::constant(Interval::point(value))
}

fn activate(activation: Activation, x: &Jet) -> Result<Jet, Fault> {
    // (1 + function(factor x)) / 2, which rises from 0 to 1.
    let gate = |function: Unary, factor: Interval| {
        x.times(&Jet::constant(factor)?)?.apply(function)?.plus(&number(1.0)?)?.times(&number(0.5)?)
    };
    match activation {
        Activation::Tanh => x.apply(Unary::Tanh),
        Activation::Sin => x.apply(Unary::Sin),
        Activation::Sigmoid => gate(Unary::Tanh, Interval::point(0.5)),
        Activation::Swish => gate(Unary::Tanh, Interval::point(0.5))?.times(x),
        Activation::Softplus => x.apply(Unary::Softplus),
        Activation::Gelu => gate(Unary::Erf, Ball::nearest(FRAC_1_SQRT_2).into())?.times(x),
        Activation::Relu => x.max(&number(0.0)?, Switching::Exact),
    }
}
