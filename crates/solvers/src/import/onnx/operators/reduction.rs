//! Operators that combine the entries along some axes: sums and their kin, and normalisations.

use std::rc::Rc;

use pinnbound_enclose::Unary;
use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::Operand;

use super::elementwise::{in_range, map};
use super::reals::Reals;
use super::unknown;
use crate::import::onnx::call::Call;
use crate::import::onnx::tensor::{Tensor, counted, distinct_axes};
use crate::import::onnx::{invalid, unsupported};

const EPSILON: f32 = 1e-5;

/// From this operator set on, a softmax is along one axis. Before, it is over that one and all that follow.
const SOFTMAX_ALONG_ONE_AXIS: i64 = 13;

pub fn reduce(call: &mut Call) -> Result<Tensor, Refusal> {
    let combine: fn(&mut Reals, &[Operand]) -> Operand = match &*call.node.operator {
        "ReduceSum" => |reals, x| reals.sum(x),
        "ReduceMean" => |reals, x| reals.mean(x),
        "ReduceProd" => |reals, x| x.iter().fold(1.0.into(), |product, &next| reals.multiply(product, next)),
        "ReduceMax" => |reals, x| x[1..].iter().fold(x[0], |most, &next| reals.max(most, next)),
        "ReduceMin" => |reals, x| x[1..].iter().fold(x[0], |least, &next| reals.min(least, next)),
        "ReduceSumSquare" => |reals, x| sum_of(reals, Unary::Square, x),
        "ReduceL2" => |reals, x| {
            let squares = sum_of(reals, Unary::Square, x);
            reals.apply(Unary::Sqrt, squares)
        },
        "ReduceLogSumExp" => log_sum_exp,
        _ => return Err(unknown()),
    };
    let x = call.input(0)?;
    let mut axes = distinct_axes(&call.list("axes", 1)?.unwrap_or_default(), x.rank())?;
    if !call.flag("noop_with_empty_axes", false) && axes.is_empty() {
        axes.extend(0..x.rank());
    }
    let keeps_axes = call.flag("keepdims", true);
    let length = |axis: usize| if axes.contains(&axis) { keeps_axes.then_some(1) } else { Some(x.shape[axis]) };
    let entries = along(call, &x, &axes, |reals, group| vec![combine(reals, group)])?;
    x.entries.iter().chain(&entries).try_for_each(|&entry| in_range(x.kind, entry).map(drop))?;
    Ok(Tensor { kind: x.kind, shape: (0..x.rank()).filter_map(length).collect(), entries: Rc::new(entries) })
}

fn sum_of(reals: &mut Reals, function: Unary, x: &[Operand]) -> Operand {
    let terms = reals.each(function, x);
    reals.sum(&terms)
}

fn log_sum_exp(reals: &mut Reals, x: &[Operand]) -> Operand {
    let sum = sum_of(reals, Unary::Exp, x);
    reals.apply(Unary::Ln, sum)
}

pub fn softmax(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.float_input(0)?;
    let has_one_axis = call.opset >= SOFTMAX_ALONG_ONE_AXIS;
    let axis = counted(call.int("axis").unwrap_or(if has_one_axis { -1 } else { 1 }), x.rank())?;
    let axes: Vec<usize> = (axis..if has_one_axis { axis + 1 } else { x.rank() }).collect();
    let is_logarithm = call.node.operator == "LogSoftmax";
    transformed(call, &x, &axes, |reals, group| {
        let total = log_sum_exp(reals, group);
        let logarithms: Vec<Operand> = group.iter().map(|&entry| reals.subtract(entry, total)).collect();
        if is_logarithm { logarithms } else { reals.each(Unary::Exp, &logarithms) }
    })
}

pub fn layer_normalization(call: &mut Call) -> Result<Tensor, Refusal> {
    call.int("stash_type");
    let x = call.float_input(0)?;
    let axes: Vec<usize> = (counted(call.int("axis").unwrap_or(-1), x.rank())?..x.rank()).collect();
    let epsilon = call.float("epsilon", EPSILON)?;
    let is_centred = call.node.operator == "LayerNormalization";
    let normalised = transformed(call, &x, &axes, |reals, group| {
        let mean = if is_centred { reals.mean(group) } else { 0.0.into() };
        let deviations: Vec<Operand> = group.iter().map(|&entry| reals.subtract(entry, mean)).collect();
        let squares = reals.each(Unary::Square, &deviations);
        let variance = reals.mean(&squares);
        let factor = inverse_deviation(reals, variance, epsilon);
        deviations.into_iter().map(|deviation| reals.multiply(deviation, factor)).collect()
    })?;
    let scale = call.float_input(1)?;
    let scaled = map(call, x.kind, &[&normalised, &scale], |reals, x| reals.multiply(x[0], x[1]))?;
    match is_centred.then(|| call.optional(2)).flatten() {
        Some(bias) => map(call, x.kind, &[&scaled, &bias], |reals, x| reals.add(x[0], x[1])),
        None => Ok(scaled),
    }
}

pub fn batch_normalization(call: &mut Call) -> Result<Tensor, Refusal> {
    call.float("momentum", 0.0)?;
    let has_statistics = call.node.outputs.iter().skip(1).any(|name| !name.is_empty());
    if call.flag("training_mode", false) || has_statistics {
        return Err(unsupported(
            "It is in training mode, which mixes the points. Export the model in evaluation mode.",
        ));
    } else if !call.flag("spatial", true) {
        return Err(unsupported("Its spatial must be 1."));
    }
    let x = call.float_input(0)?;
    let epsilon = call.float("epsilon", EPSILON)?;
    let of_channels: Vec<usize> = (1..x.rank()).map(|axis| if axis == 1 { x.shape[1] } else { 1 }).collect();
    let mut channels = |index: usize| call.float_input(index)?.reshaped(of_channels.clone());
    let [scale, bias, mean, variance] = [channels(1)?, channels(2)?, channels(3)?, channels(4)?];
    map(call, x.kind, &[&x, &scale, &bias, &mean, &variance], |reals, x| {
        let inverse = inverse_deviation(reals, x[4], epsilon);
        let factor = reals.multiply(x[1], inverse);
        let deviation = reals.subtract(x[0], x[3]);
        let scaled = reals.multiply(deviation, factor);
        reals.add(scaled, x[2])
    })
}

/// `1 / √(variance + epsilon)`.
fn inverse_deviation(reals: &mut Reals, variance: Operand, epsilon: f64) -> Operand {
    let raised = reals.add(variance, epsilon);
    reals.power(raised, (-0.5).into())
}

/// The other axes, and then these.
fn with_last(axes: &[usize], rank: usize) -> Vec<usize> {
    (0..rank).filter(|axis| !axes.contains(axis)).chain(axes.iter().copied()).collect()
}

/// What `function` makes of each group of entries that differ only along `axes`.
fn along(
    call: &mut Call,
    x: &Tensor,
    axes: &[usize],
    function: impl Fn(&mut Reals, &[Operand]) -> Vec<Operand>,
) -> Result<Vec<Operand>, Refusal> {
    let size: usize = axes.iter().map(|&axis| x.shape[axis]).product();
    if size == 0 {
        return Err(invalid("It has no entries to combine."));
    }
    let mut entries = Vec::new();
    for group in call.space.permuted(x, &with_last(axes, x.rank()))?.entries.chunks(size) {
        // No entry takes more steps than this.
        call.space.charge(4 * size)?;
        entries.extend(function(&mut Reals(&mut call.space.graph), group));
    }
    Ok(entries)
}

/// The same for a function that gives one entry for each that it takes, in the place of that one.
fn transformed(
    call: &mut Call,
    x: &Tensor,
    axes: &[usize],
    function: impl Fn(&mut Reals, &[Operand]) -> Vec<Operand>,
) -> Result<Tensor, Refusal> {
    let order = with_last(axes, x.rank());
    let entries = Rc::new(along(call, x, axes, function)?);
    let moved = Tensor { kind: x.kind, shape: order.iter().map(|&axis| x.shape[axis]).collect(), entries };
    let mut back: Vec<usize> = (0..x.rank()).collect();
    back.sort_by_key(|&place| order[place]);
    call.space.permuted(&moved, &back)
}
