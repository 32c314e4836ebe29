//! Sums of products. Each becomes a stack of matrix products, and those with constant weights become layers.

use std::rc::Rc;

use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::{Matrix, Operand};

use super::elementwise::{map, pair};
use super::reals::Reals;
use crate::import::onnx::call::Call;
use crate::import::onnx::element::{is_not_finite, not_finite};
use crate::import::onnx::tensor::{Axis, MAX_RANK, Tensor, Workspace, misfit};
use crate::import::onnx::{invalid, unsupported};

/// Axes with one label run together. Einsum's letters are labels, and so are these.
type Label = u8;
const ROW: Label = b'i';
const INNER: Label = b'j';
const COLUMN: Label = b'k';

/// A tensor with a label for each axis.
type Labelled = (Tensor, Vec<Label>);

pub fn matmul(call: &mut Call) -> Result<Tensor, Refusal> {
    let [a, b] = pair(call)?;
    product(call.space, a, b)
}

pub fn gemm(call: &mut Call) -> Result<Tensor, Refusal> {
    let mut factor = |index: usize, flag: &str| {
        let matrix = call.float_input(index)?;
        let order = if call.flag(flag, false) { [1, 0] } else { [0, 1] };
        if matrix.rank() == 2 { call.space.permuted(&matrix, &order) } else { Err(invalid("It takes matrices.")) }
    };
    let [a, b] = [factor(0, "transA")?, factor(1, "transB")?];
    let products = product(call.space, a, b)?;
    let addend = match call.optional(2) {
        Some(addend) => call.space.broadcast(&addend, &products.shape)?,
        None => call.space.constants(products.kind, Vec::new(), &[0.0])?,
    };
    let [alpha, beta] = [call.float("alpha", 1.0)?, call.float("beta", 1.0)?];
    map(call, products.kind, &[&products, &addend], |reals, x| {
        let terms = [reals.multiply(alpha, x[0]), reals.multiply(beta, x[1])];
        reals.sum(&terms)
    })
}

pub fn einsum(call: &mut Call) -> Result<Tensor, Refusal> {
    let inputs = call.all_inputs()?;
    let equation = call.text("equation").unwrap_or_default().replace(' ', "");
    let (left, right) = equation.split_once("->").map_or((&*equation, None), |(left, right)| (left, Some(right)));
    let unreadable = || invalid("Its equation does not fit its inputs.");
    if left.split(',').count() != inputs.len() || inputs.len() > MAX_RANK {
        return Err(unreadable());
    }
    let labelled = |(term, input): (&str, Tensor)| {
        let letters = term.bytes().filter(u8::is_ascii_alphabetic).count();
        let labels = labels(term, input.rank().saturating_sub(letters)).filter(|own| own.len() == input.rank());
        labels.map(|labels| (input, labels))
    };
    let factors: Vec<Labelled> =
        left.split(',').zip(inputs).map(labelled).collect::<Option<_>>().ok_or_else(unreadable)?;
    let all: Vec<Label> = factors.iter().flat_map(|factor| factor.1.clone()).collect();
    let count = |label: &Label| all.iter().filter(|other| *other == label).count();
    let dots = (0..MAX_RANK as Label).filter(|label| count(label) > 0).count();
    let once = (b'A'..=b'z').filter(|letter| count(letter) == 1);
    let kept = right.map_or_else(|| Some(stacked(dots).chain(once).collect()), |term| labels(term, dots));
    let is_clear = |kept: &Vec<Label>| kept.iter().all(|label| count(label) > 0) && distinct(kept.clone()) == *kept;
    let kept = kept.filter(is_clear).ok_or_else(unreadable)?;

    let mut product = (call.space.constants(factors[0].0.kind, Vec::new(), &[1.0])?, Vec::new());
    for (index, factor) in factors.iter().enumerate() {
        let later = factors[index + 1..].iter().flat_map(|factor| &factor.1);
        let needed = distinct(kept.iter().chain(later).copied().collect());
        product = contract(call.space, &product, factor, &needed)?;
    }
    Ok(product.0)
}

/// An ellipsis stands for so many axes.
fn labels(term: &str, dots: usize) -> Option<Vec<Label>> {
    let (before, dots, after) = term.split_once("...").map_or((term, 0, ""), |(before, after)| (before, dots, after));
    let is_plain =
        term.len() <= MAX_RANK + 3 && before.bytes().chain(after.bytes()).all(|own| own.is_ascii_alphabetic());
    is_plain.then(|| before.bytes().chain(stacked(dots)).chain(after.bytes()).collect())
}

/// Labels for leading axes, which are matched from the right.
fn stacked(count: usize) -> impl Iterator<Item = Label> {
    (0..count as Label).rev()
}

fn distinct(labels: Vec<Label>) -> Vec<Label> {
    (0..labels.len()).filter(|&index| !labels[..index].contains(&labels[index])).map(|index| labels[index]).collect()
}

/// NumPy's `matmul`.
fn product(space: &mut Workspace, a: Tensor, b: Tensor) -> Result<Tensor, Refusal> {
    let labels = |tensor: &Tensor, last: [Label; 2]| match tensor.rank() {
        1 => vec![INNER],
        rank => stacked(rank.saturating_sub(2)).chain(last).collect(),
    };
    if a.shape.last().is_none_or(|inner| b.shape.get(b.rank().saturating_sub(2)) != Some(inner)) {
        return Err(misfit(&a.shape, &b.shape));
    }
    let kept: Vec<Label> = stacked(a.rank().max(b.rank()).saturating_sub(2)).chain([ROW, COLUMN]).collect();
    let (left, right) = (labels(&a, [ROW, INNER]), labels(&b, [INNER, COLUMN]));
    Ok(contract(space, &(a, left), &(b, right), &kept)?.0)
}

/// Sums the products over every label that is not kept. The others come in the order of `kept`.
fn contract(space: &mut Workspace, a: &Labelled, b: &Labelled, kept: &[Label]) -> Result<Labelled, Refusal> {
    if !(a.0.kind.is_float() && b.0.kind.is_float()) {
        return Err(unsupported("It is supported for floats only."));
    }
    let mut lengths = [1; 256];
    for (&label, &length) in [a, b].into_iter().flat_map(|(tensor, labels)| labels.iter().zip(&tensor.shape)) {
        match &mut lengths[usize::from(label)] {
            known @ 1 => *known = length,
            known if length == 1 || length == *known => {}
            _ => return Err(misfit(&a.0.shape, &b.0.shape)),
        }
    }
    let shape = |labels: &[Label]| labels.iter().map(|&label| lengths[usize::from(label)]).collect::<Vec<usize>>();
    let kept_in = |in_a: bool, in_b: bool| -> Vec<Label> {
        kept.iter().copied().filter(|label| a.1.contains(label) == in_a && b.1.contains(label) == in_b).collect()
    };
    let [stack, rows, columns] = [kept_in(true, true), kept_in(true, false), kept_in(false, true)];
    let inner = distinct(a.1.iter().chain(&b.1).copied().filter(|label| !kept.contains(label)).collect());
    let mut arrange = |factor: &Labelled, outer: &[Label]| {
        let labels = [&stack, outer, &inner].concat();
        arranged(space, factor, &labels, &shape(&labels))
    };
    let [left, right] = [arrange(a, &rows)?, arrange(b, &columns)?];

    let labels = [&stack[..], &rows, &columns].concat();
    let mut entries = Vec::with_capacity(space.reserve(&shape(&labels))?);
    let [count, height, width] = [&stack, &rows, &columns].map(|labels| shape(labels).iter().product::<usize>());
    for index in 0..count {
        let part =
            |tensor: &Tensor| index * (tensor.entries.len() / count)..(index + 1) * (tensor.entries.len() / count);
        entries.extend(row_products(space, &left.entries[part(&left)], &right.entries[part(&right)], height, width)?);
    }
    let result = Tensor { kind: a.0.kind, shape: shape(&labels), entries: Rc::new(entries) };
    let wanted: Vec<Label> = kept.iter().copied().filter(|label| labels.contains(label)).collect();
    Ok((arranged(space, &(result, labels), &wanted, &shape(&wanted))?, wanted))
}

/// With one axis for each of `labels`. It is repeated along those that it lacks, and a repeated label takes its diagonal.
fn arranged(space: &mut Workspace, factor: &Labelled, labels: &[Label], shape: &[usize]) -> Result<Tensor, Refusal> {
    let own = factor.0.axes();
    let axis = |(label, &length): (&Label, &usize)| -> Axis {
        let matching = factor.1.iter().zip(&own).filter(|(other, axis)| *other == label && axis.0 == length);
        (length, matching.map(|(_, axis)| axis.1).sum())
    };
    space.view(&factor.0, 0, &labels.iter().zip(shape).map(axis).collect::<Vec<_>>())
}

/// Each of the `height` rows of `left` times each of the `width` rows of `right`.
fn row_products(
    space: &mut Workspace,
    left: &[Operand],
    right: &[Operand],
    height: usize,
    width: usize,
) -> Result<Vec<Operand>, Refusal> {
    space.charge((left.len() + right.len()) / 2)?;
    if left.iter().chain(right).any(is_not_finite) {
        return Err(not_finite());
    }
    let inner = left.len().checked_div(height).unwrap_or(0);
    let varies = |entries: &[Operand]| entries.iter().any(|entry| matches!(entry, Operand::Value(_)));
    if varies(left)
        && let Some(matrix) = Matrix::of(right, width)
    {
        return Ok(left.chunks(inner).flat_map(|row| space.graph.layer(&matrix, row)).collect());
    } else if varies(right)
        && let Some(matrix) = Matrix::of(left, height)
    {
        let columns: Vec<Vec<Operand>> = right.chunks(inner).map(|row| space.graph.layer(&matrix, row)).collect();
        return Ok((0..height).flat_map(|row| columns.iter().map(move |column| column[row])).collect());
    }
    let mut entries = Vec::new();
    for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column))) {
        space.charge(inner)?;
        let mut reals = Reals(&mut space.graph);
        let factors = left[row * inner..][..inner].iter().zip(&right[column * inner..]);
        let terms: Vec<Operand> = factors.map(|(&a, &b)| reals.multiply(a, b)).collect();
        entries.push(reals.sum(&terms));
    }
    Ok(entries)
}
