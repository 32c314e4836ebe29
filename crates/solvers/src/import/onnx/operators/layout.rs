//! Operators that rearrange entries.

use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::Operand;

use crate::import::onnx::call::Call;
use crate::import::onnx::tensor::{MAX_RANK, Tensor, common_shape, counted, distinct_axes, lengths, misfit};
use crate::import::onnx::{invalid, unsupported};

/// Outside training it changes nothing.
pub fn dropout(call: &mut Call) -> Result<Tensor, Refusal> {
    call.float("ratio", 0.0)?;
    call.int("seed");
    call.optional(1);
    if call.optional(2).is_some_and(|is_training| is_training.entries[..] != [Operand::from(0.0)]) {
        return Err(unsupported("It is in training mode, and so random. Export the model in evaluation mode."));
    }
    call.input(0)
}

pub fn reshape(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let mut asked = call.required_list("shape", 1)?;
    if !call.flag("allowzero", false) {
        for (axis, length) in asked.iter_mut().enumerate().filter(|(_, length)| **length == 0) {
            *length = x.shape[counted(axis as i64, x.rank())?] as i64;
        }
    }
    if let Some(free) = asked.iter().position(|&length| length == -1) {
        asked[free] = 1;
        let others = lengths(&asked)?.into_iter().fold(1, usize::saturating_mul);
        asked[free] = x.entries.len().checked_div(others).ok_or_else(|| invalid("Its shape is not clear."))? as i64;
    }
    x.reshaped(lengths(&asked)?)
}

pub fn flatten(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let axis = call.int("axis").unwrap_or(1);
    let (before, after) = x.shape.split_at(if axis == x.rank() as i64 { x.rank() } else { counted(axis, x.rank())? });
    x.reshaped(vec![before.iter().product(), after.iter().product()])
}

pub fn squeeze(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let named = call.list("axes", 1)?.map(|axes| distinct_axes(&axes, x.rank())).transpose()?;
    let is_dropped = |axis: &usize| named.as_ref().map_or(x.shape[*axis] == 1, |axes| axes.contains(axis));
    x.reshaped((0..x.rank()).filter(|axis| !is_dropped(axis)).map(|axis| x.shape[axis]).collect())
}

pub fn unsqueeze(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let axes = call.required_list("axes", 1)?;
    let mut axes = distinct_axes(&axes, x.rank() + axes.len())?;
    axes.sort_unstable();
    let mut shape = x.shape.clone();
    axes.into_iter().for_each(|axis| shape.insert(axis, 1));
    x.reshaped(shape)
}

pub fn transpose(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let order = call.ints("perm").unwrap_or_else(|| (0..x.rank() as i64).rev().collect());
    if order.len() != x.rank() {
        return Err(invalid("It does not name each axis."));
    }
    call.space.permuted(&x, &distinct_axes(&order, x.rank())?)
}

pub fn expand(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let shape = common_shape(&x.shape, &lengths(&call.required_list("shape", 1)?)?)?;
    call.space.broadcast(&x, &shape)
}

pub fn tile(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let repeats = lengths(&call.required_list("repeats", 1)?)?;
    if repeats.len() != x.rank() {
        return Err(misfit(&x.shape, &repeats));
    }
    let shape = x.shape.iter().zip(repeats).map(|(length, count)| length.saturating_mul(count)).collect();
    call.space.tensor(x.kind, shape, |_, position| Ok(x.at(position.iter().zip(&x.shape).map(|(at, own)| at % own))))
}

pub fn concat(call: &mut Call) -> Result<Tensor, Refusal> {
    let parts = call.all_inputs()?;
    let axis = counted(call.int("axis").ok_or_else(|| invalid("It has no axis."))?, parts[0].rank())?;
    let mut shape = parts[0].shape.clone();
    let mut starts = Vec::new();
    shape[axis] = 0;
    for part in &parts {
        let agrees = |other: usize| other == axis || part.shape[other] == shape[other];
        if part.rank() != shape.len() || !(0..shape.len()).all(agrees) {
            return Err(misfit(&parts[0].shape, &part.shape));
        }
        starts.push(shape[axis]);
        shape[axis] = shape[axis].saturating_add(part.shape[axis]);
    }
    call.space.tensor(parts[0].kind, shape, |_, position| {
        let part = starts.partition_point(|&start| start <= position[axis]) - 1;
        let inside = |(other, &index): (usize, &usize)| if other == axis { index - starts[part] } else { index };
        Ok(parts[part].at(position.iter().enumerate().map(inside)))
    })
}

pub fn pad(call: &mut Call) -> Result<Tensor, Refusal> {
    call.only("mode", "constant")?;
    let x = call.input(0)?;
    let pads = call.required_list("pads", 1)?;
    let filler = match call.optional(2) {
        Some(given) => given.reshaped(Vec::new())?.entries[0],
        None => call.float("value", 0.0)?.into(),
    };
    let axes = call.list("axes", 3)?.unwrap_or_else(|| (0..x.rank() as i64).collect());
    if pads.len() != 2 * axes.len() {
        return Err(invalid("It does not have two pads for each axis."));
    }
    let mut before = [0; MAX_RANK];
    let mut shape: Vec<i64> = x.shape.iter().map(|&length| length as i64).collect();
    for (index, axis) in distinct_axes(&axes, x.rank())?.into_iter().enumerate() {
        before[axis] = pads[index];
        shape[axis] = shape[axis].saturating_add(pads[index]).saturating_add(pads[axes.len() + index]);
    }
    call.space.tensor(x.kind, lengths(&shape)?, |_, position| {
        let inside = |axis: usize| {
            let index = usize::try_from((position[axis] as i64).saturating_sub(before[axis])).ok();
            index.filter(|index| *index < x.shape[axis])
        };
        Ok((0..x.rank()).map(inside).collect::<Option<Vec<_>>>().map_or(filler, |position| x.at(position)))
    })
}
