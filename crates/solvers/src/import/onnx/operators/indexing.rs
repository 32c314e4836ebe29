//! Operators that pick entries out of a tensor, or put some into it.

use std::rc::Rc;

use pinnbound_language::refusal::Refusal;

use crate::import::onnx::call::Call;
use crate::import::onnx::tensor::{Tensor, counted, distinct_axes, lengths, misfit};
use crate::import::onnx::{invalid, unsupported};

pub fn split(call: &mut Call) -> Result<Vec<Tensor>, Refusal> {
    let x = call.input(0)?;
    let axis = counted(call.int("axis").unwrap_or(0), x.rank())?;
    let count = call.node.outputs.len();
    let total = x.shape[axis];
    let each = total.div_ceil(count.max(1));
    let sizes = match call.list("split", 1)? {
        Some(sizes) => lengths(&sizes)?,
        None => (0..count).map(|part| each.min(total.saturating_sub(part * each))).collect(),
    };
    let counts_agree = sizes.len() == count && call.int("num_outputs").is_none_or(|own| own == count as i64);
    if !counts_agree || sizes.iter().copied().fold(0, usize::saturating_add) != total {
        return Err(invalid("Its parts do not add up."));
    }
    let mut axes = x.axes();
    let mut start = 0;
    let mut parts = Vec::new();
    for size in sizes {
        axes[axis].0 = size;
        parts.push(call.space.view(&x, start, &axes)?);
        start += size * axes[axis].1 as usize;
    }
    Ok(parts)
}

pub fn slice(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let starts = call.required_list("starts", 1)?;
    let ends = call.required_list("ends", 2)?;
    let named = call.list("axes", 3)?.unwrap_or_else(|| (0..starts.len() as i64).collect());
    let steps = call.list("steps", 4)?.unwrap_or_else(|| vec![1; starts.len()]);
    if [&ends, &named, &steps].iter().any(|list| list.len() != starts.len()) || steps.contains(&0) {
        return Err(invalid("Its starts, ends, axes and steps do not fit together."));
    }
    let mut axes = x.axes();
    let mut offset = 0;
    for (index, axis) in distinct_axes(&named, x.rank())?.into_iter().enumerate() {
        let (length, stride) = axes[axis];
        let (first, count) = stretch(length as i64, starts[index], ends[index], steps[index]);
        offset += first * stride as usize;
        axes[axis] = (count, if count > 1 { stride * steps[index] as isize } else { stride });
    }
    call.space.view(&x, offset, &axes)
}

/// The first index and the number of indices. Ends outside the axis are moved onto it.
fn stretch(length: i64, start: i64, end: i64, step: i64) -> (usize, usize) {
    let [start, end] = [start, end].map(|index| if index < 0 { index + length } else { index });
    let (first, distance) = if step > 0 || length == 0 {
        (start.clamp(0, length), end.clamp(0, length) - start.clamp(0, length))
    } else {
        (start.clamp(0, length - 1), start.clamp(0, length - 1) - end.clamp(-1, length - 1))
    };
    (first as usize, (distance.max(0) as u64).div_ceil(step.unsigned_abs()) as usize)
}

pub fn gather(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let (indices, numbers) = indices(call)?;
    let axis = counted(call.int("axis").unwrap_or(0), x.rank())?;
    let shape = [&x.shape[..axis], &indices.shape, &x.shape[axis + 1..]].concat();
    call.space.tensor(x.kind, shape, |_, position| {
        let (before, rest) = position.split_at(axis);
        let (among_indices, after) = rest.split_at(indices.rank());
        let index = counted(numbers[indices.offset(among_indices.iter().copied())], x.shape[axis])?;
        Ok(x.at(before.iter().chain([&index]).chain(after).copied()))
    })
}

pub fn gather_nd(call: &mut Call) -> Result<Tensor, Refusal> {
    if call.flag("batch_dims", false) {
        return Err(unsupported("Its batch_dims must be 0."));
    }
    let x = call.input(0)?;
    let (shape, offsets) = blocks(call, &x)?;
    let mut offsets = offsets.into_iter();
    call.space.tensor(x.kind, shape, |_, _| Ok(x.entries[offsets.next().unwrap_or_default()]))
}

pub fn scatter_nd(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let (shape, offsets) = blocks(call, &x)?;
    scatter(call, x, &shape, offsets)
}

pub fn scatter_elements(call: &mut Call) -> Result<Tensor, Refusal> {
    let x = call.input(0)?;
    let (indices, numbers) = indices(call)?;
    let axis = counted(call.int("axis").unwrap_or(0), x.rank())?;
    let fits = |other: usize| other == axis || indices.shape[other] <= x.shape[other];
    if indices.rank() != x.rank() || !(0..x.rank()).all(fits) {
        return Err(misfit(&x.shape, &indices.shape));
    }
    let mut offsets = Vec::new();
    call.space.tensor(x.kind, indices.shape.clone(), |_, position| {
        let mut position = position.to_vec();
        position[axis] = counted(numbers[offsets.len()], x.shape[axis])?;
        offsets.push(x.offset(position));
        Ok(0.0.into())
    })?;
    scatter(call, x, &indices.shape, offsets)
}

fn indices(call: &mut Call) -> Result<(Tensor, Vec<i64>), Refusal> {
    let indices = call.input(1)?;
    call.space.charge(indices.entries.len())?;
    let numbers = indices.integers()?;
    Ok((indices, numbers))
}

/// For indices whose last axis holds leading coordinates in `x`: the shape of all that they name, and its offsets.
fn blocks(call: &mut Call, x: &Tensor) -> Result<(Vec<usize>, Vec<usize>), Refusal> {
    let (indices, numbers) = indices(call)?;
    let split = indices.shape.split_last().filter(|(depth, _)| (1..=x.rank()).contains(depth));
    let (&depth, outer) = split.ok_or_else(|| misfit(&x.shape, &indices.shape))?;
    let shape = [outer, &x.shape[depth..]].concat();
    call.space.reserve(&shape)?;
    let block: usize = x.shape[depth..].iter().product();
    let mut offsets = Vec::new();
    for coordinates in numbers.chunks(depth) {
        let inside = coordinates.iter().zip(&x.shape).map(|(&index, &length)| counted(index, length));
        let start = block * x.offset(inside.collect::<Result<Vec<_>, _>>()?);
        offsets.extend(start..start + block);
    }
    Ok((shape, offsets))
}

/// Puts the third input, which must have this shape, at these offsets.
fn scatter(call: &mut Call, x: Tensor, shape: &[usize], offsets: Vec<usize>) -> Result<Tensor, Refusal> {
    call.only("reduction", "none")?;
    let updates = call.input(2)?;
    if updates.shape != shape || updates.kind != x.kind {
        return Err(misfit(&updates.shape, shape));
    }
    let mut is_written = vec![false; call.space.reserve(&x.shape)?];
    let mut entries = x.entries.to_vec();
    for (offset, update) in offsets.into_iter().zip(updates.entries.iter()) {
        if std::mem::replace(&mut is_written[offset], true) {
            return Err(invalid("It writes one entry twice, in an order that is not defined."));
        }
        entries[offset] = *update;
    }
    Ok(Tensor { entries: Rc::new(entries), ..x })
}
