//! Operators that work entry by entry.

use pinnbound_enclose::Unary;
use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::Operand;

use super::reals::Reals;
use super::unknown;
use crate::import::onnx::call::Call;
use crate::import::onnx::element::ElementType;
use crate::import::onnx::tensor::Tensor;
use crate::import::onnx::{invalid, unsupported};

const SELU_ALPHA: f32 = 1.673_263_2;
const SELU_GAMMA: f32 = 1.050_701;

const CLIP_LIMITS_AS_INPUTS: i64 = 11;

type Function = Box<dyn Fn(&mut Reals, Operand) -> Operand>;

/// A function of one argument.
pub fn function(call: &mut Call) -> Result<Tensor, Refusal> {
    let function = named_function(call)?;
    let takes_integers = matches!(&*call.node.operator, "Neg" | "Abs" | "Relu");
    let x = if takes_integers { call.input(0)? } else { call.float_input(0)? };
    map(call, x.kind, &[&x], |reals, x| function(reals, x[0]))
}

fn named_function(call: &mut Call) -> Result<Function, Refusal> {
    let plain = |function: Unary| -> Function { Box::new(move |reals, x| reals.apply(function, x)) };
    Ok(match &*call.node.operator {
        "Sqrt" => plain(Unary::Sqrt),
        "Exp" => plain(Unary::Exp),
        "Log" => plain(Unary::Ln),
        "Sin" => plain(Unary::Sin),
        "Cos" => plain(Unary::Cos),
        "Tanh" => plain(Unary::Tanh),
        "Atan" => plain(Unary::Atan),
        "Asinh" => plain(Unary::Asinh),
        "Erf" => plain(Unary::Erf),
        "Softplus" => plain(Unary::Softplus),
        "Neg" => Box::new(|reals, x| reals.negate(x)),
        "Abs" => Box::new(|reals, x| reals.abs(x)),
        "Reciprocal" => Box::new(|reals, x| reals.divide(1.0, x)),
        "Expm1" => Box::new(|reals, x| reals.expm1(x)),
        "Log1p" => Box::new(|reals, x| reals.log1p(x)),
        // The specification lacks this one, but tf2onnx writes it for Keras's GELU.
        "Erfc" => Box::new(|reals, x| reals.erfc(x)),
        "Tan" => Box::new(|reals, x| reals.tan(x)),
        "Asin" => Box::new(|reals, x| reals.asin(x)),
        "Acos" => Box::new(|reals, x| reals.acos(x)),
        "Sinh" => Box::new(|reals, x| reals.hyperbolic(x, -1.0)),
        "Cosh" => Box::new(|reals, x| reals.hyperbolic(x, 1.0)),
        "Acosh" => Box::new(|reals, x| reals.acosh(x)),
        "Atanh" => Box::new(|reals, x| reals.atanh(x)),
        "Sigmoid" => Box::new(|reals, x| reals.sigmoid(x)),
        "Mish" => Box::new(|reals, x| reals.mish(x)),
        "Softsign" => Box::new(|reals, x| reals.softsign(x)),
        "Relu" => Box::new(|reals, x| reals.max(x, 0.0)),
        "HardSwish" => Box::new(|reals, x| reals.hard_swish(x)),
        _ => return function_with_attributes(call),
    })
}

fn function_with_attributes(call: &mut Call) -> Result<Function, Refusal> {
    Ok(match &*call.node.operator {
        "Gelu" => match call.text("approximate").as_deref() {
            None | Some("none") => Box::new(|reals, x| reals.gelu(x)),
            Some("tanh") => Box::new(|reals, x| reals.gelu_by_tanh(x)),
            Some(_) => return Err(invalid("Its approximation is not known.")),
        },
        "Swish" => {
            let alpha = call.float("alpha", 1.0)?;
            Box::new(move |reals, x| reals.swish(x, alpha))
        }
        "LeakyRelu" => {
            let alpha = call.float("alpha", 0.01)?;
            Box::new(move |reals, x| reals.leaky_relu(x, alpha))
        }
        "Elu" => {
            let alpha = call.float("alpha", 1.0)?;
            Box::new(move |reals, x| reals.elu(x, alpha, 1.0))
        }
        "Celu" => {
            let alpha = call.float("alpha", 1.0)?;
            Box::new(move |reals, x| reals.elu(x, alpha, alpha))
        }
        "Selu" => {
            let alpha = call.float("alpha", SELU_ALPHA)?;
            let gamma = call.float("gamma", SELU_GAMMA)?;
            Box::new(move |reals, x| {
                let unscaled = reals.elu(x, alpha, 1.0);
                reals.multiply(gamma, unscaled)
            })
        }
        "HardSigmoid" => {
            let alpha = call.float("alpha", 0.2)?;
            let beta = call.float("beta", 0.5)?;
            Box::new(move |reals, x| reals.hard_sigmoid(x, alpha, beta))
        }
        _ => return Err(unknown()),
    })
}

pub fn arithmetic(call: &mut Call) -> Result<Tensor, Refusal> {
    let [a, b] = pair(call)?;
    let operation: fn(&mut Reals, &[Operand]) -> Operand = match &*call.node.operator {
        "Add" => |reals, x| reals.add(x[0], x[1]),
        "Sub" => |reals, x| reals.subtract(x[0], x[1]),
        "Mul" => |reals, x| reals.multiply(x[0], x[1]),
        "PRelu" => |reals, x| reals.leaky_relu(x[0], x[1]),
        "Div" if a.kind.is_float() => |reals, x| reals.divide(x[0], x[1]),
        _ if a.kind.is_float() => return Err(unsupported("It is supported for integers only.")),
        "Div" => |_, x| of_integers(x, i64::checked_div),
        _ if call.flag("fmod", false) => |_, x| of_integers(x, i64::checked_rem),
        // The remainder takes the divisor's sign.
        _ => |_, x| of_integers(x, |a, b| (a.checked_rem(b)? + b).checked_rem(b)),
    };
    map(call, a.kind, &[&a, &b], operation)
}

/// Infinite where there is no result, which no integer type holds.
fn of_integers(x: &[Operand], operation: fn(i64, i64) -> Option<i64>) -> Operand {
    let result = x[0].exact().zip(x[1].exact()).and_then(|(a, b)| operation(a as i64, b as i64));
    result.map_or(f64::INFINITY, |result| result as f64).into()
}

pub fn of_several(call: &mut Call) -> Result<Tensor, Refusal> {
    let inputs = call.all_inputs()?;
    let operation: fn(&mut Reals, &[Operand]) -> Operand = match &*call.node.operator {
        "Sum" => |reals, x| reals.sum(x),
        "Mean" => |reals, x| reals.mean(x),
        "Min" => |reals, x| x[1..].iter().fold(x[0], |least, &next| reals.min(least, next)),
        _ => |reals, x| x[1..].iter().fold(x[0], |most, &next| reals.max(most, next)),
    };
    map(call, inputs[0].kind, &inputs.iter().collect::<Vec<_>>(), operation)
}

/// The exponent may have another type than the base.
pub fn power(call: &mut Call) -> Result<Tensor, Refusal> {
    let [base, exponent] = [call.input(0)?, call.input(1)?];
    map(call, base.kind, &[&base, &exponent], |reals, x| reals.power(x[0], x[1]))
}

pub fn clip(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let widest = if call.opset < CLIP_LIMITS_AS_INPUTS { f32::MAX } else { f32::INFINITY };
    let mut limit = |name: &str, index: usize, default: f32| match call.optional(index) {
        Some(limit) if limit.entries.len() == 1 => Ok(limit.entries[0]),
        Some(_) => Err(invalid("A limit is not a single number.")),
        None => call.float(name, default).map(Operand::from),
    };
    let low = limit("min", 1, -widest)?;
    let high = limit("max", 2, widest)?;
    map(call, x.kind, &[&x], |reals, x| reals.clamp(x[0], low, high))
}

pub fn choose(call: &mut Call) -> Result<Tensor, Refusal> {
    let [condition, then, otherwise] = [call.input(0)?, call.input(1)?, call.input(2)?];
    if condition.kind != ElementType::Bool || then.kind != otherwise.kind {
        return Err(invalid("Its inputs have the wrong types."));
    }
    map(call, then.kind, &[&condition, &then, &otherwise], |reals, x| {
        let negative_if_true = reals.negate(x[0]);
        reals.select(negative_if_true, x[1], x[2])
    })
}

pub fn compare(call: &mut Call) -> Result<Tensor, Refusal> {
    let [a, b] = pair(call)?;
    let name = &*call.node.operator;
    let sides = if matches!(name, "Greater" | "LessOrEqual") { [&b, &a] } else { [&a, &b] };
    let if_negative = f64::from(matches!(name, "Less" | "Greater"));
    map(call, ElementType::Bool, &sides, |reals, x| {
        let mut test = reals.lead(x[0], x[1]);
        if name == "Equal" {
            let distance = reals.abs(test);
            test = reals.negate(distance);
        }
        reals.select(test, if_negative, 1.0 - if_negative)
    })
}

pub fn logic(call: &mut Call) -> Result<Tensor, Refusal> {
    let name = &*call.node.operator;
    let inputs = if name == "Not" { vec![call.input(0)?] } else { pair(call)?.into() };
    if inputs[0].kind != ElementType::Bool {
        return Err(invalid("Its inputs are not truth values."));
    }
    map(call, ElementType::Bool, &inputs.iter().collect::<Vec<_>>(), |reals, x| match name {
        "Not" => reals.subtract(1.0, x[0]),
        "And" => reals.multiply(x[0], x[1]),
        _ => reals.max(x[0], x[1]),
    })
}

pub fn pair(call: &mut Call) -> Result<[Tensor; 2], Refusal> {
    call.all_inputs()?.try_into().map_err(|_| invalid("It takes two inputs."))
}

/// Entry by entry. Integers must be fixed and stay in range, as they would otherwise wrap around.
pub fn map(
    call: &mut Call,
    kind: ElementType,
    tensors: &[&Tensor],
    function: impl Fn(&mut Reals, &[Operand]) -> Operand,
) -> Result<Tensor, Refusal> {
    call.space.map(kind, tensors, |graph, operands| {
        tensors.iter().zip(operands).try_for_each(|(tensor, &operand)| in_range(tensor.kind, operand).map(drop))?;
        in_range(kind, function(&mut Reals(graph), operands))
    })
}

pub fn in_range(kind: ElementType, entry: Operand) -> Result<Operand, Refusal> {
    let is_integer = matches!(kind, ElementType::Int32 | ElementType::Int64);
    if is_integer && !entry.exact().is_some_and(|value| kind.holds(value)) {
        return Err(unsupported("An integer in it depends on the input, is too large, or is divided by zero."));
    }
    Ok(entry)
}
