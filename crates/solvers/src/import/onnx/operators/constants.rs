//! Operators that make constants, or change a tensor's type.

use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::Operand;

use super::elementwise::{in_range, map};
use super::reals::Reals;
use crate::import::onnx::call::Call;
use crate::import::onnx::element::{ElementType, Precision};
use crate::import::onnx::schema::{AttributeProto, TensorProto};
use crate::import::onnx::tensor::{Tensor, lengths};
use crate::import::onnx::unsupported;

/// The format's numbers for these types.
const FLOAT32: i32 = 1;
const INT64: i32 = 7;

pub fn constant(call: &mut Call) -> Result<Tensor, Refusal> {
    if let Some(tensor) = value(call) {
        return call.space.stored(tensor);
    }
    let floats = |dims, float_data| TensorProto { data_type: FLOAT32, dims, float_data, ..TensorProto::default() };
    let ints = |dims, int64_data| TensorProto { data_type: INT64, dims, int64_data, ..TensorProto::default() };
    let tensor = if let Some(one) = call.attribute("value_float", AttributeProto::FLOAT) {
        floats(Vec::new(), vec![one.f()])
    } else if let Some(list) = call.attribute("value_floats", AttributeProto::FLOATS) {
        floats(vec![list.floats.len() as i64], list.floats.clone())
    } else if let Some(one) = call.int("value_int") {
        ints(Vec::new(), vec![one])
    } else if let Some(list) = call.ints("value_ints") {
        ints(vec![list.len() as i64], list)
    } else {
        return Err(unsupported("Its value is not a dense tensor of numbers."));
    };
    call.space.stored(&tensor)
}

fn value<'a>(call: &mut Call<'a>) -> Option<&'a TensorProto> {
    call.attribute("value", AttributeProto::TENSOR)?.t.as_ref()
}

pub fn of_shape(call: &mut Call) -> Result<Tensor, Refusal> {
    let shape = lengths(&call.required_list("shape", 0)?)?;
    let entry = match value(call) {
        Some(tensor) => call.space.stored(tensor)?.reshaped(Vec::new())?,
        None => call.space.constants(ElementType::Float(Precision::Float32), Vec::new(), &[0.0])?,
    };
    call.space.broadcast(&entry, &shape)
}

pub fn range(call: &mut Call) -> Result<Tensor, Refusal> {
    call.int("stash_type");
    let inputs = call.all_inputs()?;
    let kind = inputs[0].kind;
    let single = |input: &Tensor| input.entries.first().filter(|_| input.entries.len() == 1)?.exact();
    let numbers: Option<Vec<f64>> = inputs.iter().map(|input| single(input).filter(|own| kind.holds(*own))).collect();
    let unclear = || unsupported("Its start, limit and step must be fixed numbers that give a clear count.");
    let Some(&[start, limit, step]) = numbers.as_deref() else { return Err(unclear()) };
    let mut reals = Reals(&mut call.space.graph);
    let distance = reals.subtract(limit, start);
    let count = match reals.divide(distance, step) {
        Operand::Constant(steps) if steps.lo.ceil() == steps.hi.ceil() => steps.lo.ceil() as usize,
        _ => return Err(unclear()),
    };
    call.space.tensor(kind, vec![count], |graph, position| {
        let moved = Reals(graph).multiply(position[0] as f64, step);
        in_range(kind, Reals(graph).add(start, moved))
    })
}

pub fn shape(call: &mut Call) -> Result<Tensor, Refusal> {
    let shape = call.input(0)?.shape;
    let rank = shape.len() as i64;
    let clamped = |axis: i64| if axis < 0 { axis + rank } else { axis }.clamp(0, rank) as usize;
    let start = clamped(call.int("start").unwrap_or(0));
    let end = clamped(call.int("end").unwrap_or(rank));
    let lengths: Vec<f64> = shape[start..end.max(start)].iter().map(|&length| length as f64).collect();
    call.space.constants(ElementType::Int64, vec![lengths.len()], &lengths)
}

pub fn size(call: &mut Call) -> Result<Tensor, Refusal> {
    let count = call.input(0)?.entries.len();
    call.space.constants(ElementType::Int64, Vec::new(), &[count as f64])
}

/// A stored number is converted as the specification says. To cast a computed one to float32 is a rounding like that of
/// any float32 operation, which the exact function does not have.
pub fn cast(call: &mut Call) -> Result<Tensor, Refusal> {
    // These two are for 8-bit floats.
    call.int("saturate");
    call.text("round_mode");
    let x = call.input(0)?;
    let kind = match &*call.node.operator {
        "Cast" => ElementType::from_code(call.int("to").unwrap_or(0))?,
        _ => call.input(1)?.kind,
    };
    if kind == x.kind {
        return Ok(x);
    }
    let is_exact = |entry: &Operand| entry.exact().is_some_and(|value| x.kind.holds(value));
    let is_fixed = x.entries.iter().all(is_exact);
    let is_fine = matches!(kind, ElementType::Float(Precision::Float32 | Precision::Float64));
    if !(is_fixed || is_fine || (x.kind == ElementType::Bool && kind.is_float())) {
        return Err(unsupported("It rounds a computed number to 16 bits, an integer or a truth value."));
    }
    let converted = |value: f64| match kind {
        ElementType::Float(precision) => precision.rounded(value),
        ElementType::Int32 | ElementType::Int64 => value.trunc(),
        ElementType::Bool => f64::from(value != 0.0),
    };
    map(call, kind, &[&x], |_, x| x[0].exact().filter(|_| is_exact(&x[0])).map_or(x[0], |own| converted(own).into()))
}
