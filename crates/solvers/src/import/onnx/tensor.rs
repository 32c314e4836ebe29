//! Tensors whose entries are constants or values of a graph, and the budget of work that making them draws on.

use std::rc::Rc;

use pinnbound_checkpoint::checkpoint;
use pinnbound_language::refusal::{Kind, Refusal};
use pinnbound_prover::graph::{GraphBuilder, Operand};

use super::element::{ElementType, stored_values};
use super::invalid;
use super::schema::TensorProto;

pub const MAX_RANK: usize = 12;

/// The operations that are recorded for all the points of a batch.
const MAX_STEPS: usize = 2_000_000;

#[derive(Clone)]
pub struct Tensor {
    pub kind: ElementType,
    pub shape: Vec<usize>,
    /// With the last axis changing fastest.
    pub entries: Rc<Vec<Operand>>,
}

/// Where tensors are made.
pub struct Workspace {
    pub graph: GraphBuilder,
    /// In entries.
    pub work_left: usize,
}

/// One axis of a view: its length, and how far each step along it moves in the entries.
pub type Axis = (usize, isize);

impl Workspace {
    pub fn charge(&mut self, work: usize) -> Result<(), Refusal> {
        checkpoint(work.saturating_mul(10));
        let message =
            "The graph is too large. If it has a fixed batch of many points, export it for one point or any number.";
        let left = self.work_left.checked_sub(work).filter(|_| self.graph.size() <= MAX_STEPS);
        self.work_left = left.ok_or_else(|| Refusal::new(Kind::Limit, message))?;
        Ok(())
    }

    /// The number of entries. An empty axis costs as a short one does, so that no loop over the others is for free.
    pub fn reserve(&mut self, shape: &[usize]) -> Result<usize, Refusal> {
        if shape.len() > MAX_RANK {
            return Err(Refusal::new(Kind::Limit, format!("A tensor has more than {MAX_RANK} axes.")));
        }
        self.charge(shape.iter().fold(1, |product, length| product.saturating_mul(*length.max(&1))))?;
        Ok(shape.iter().product())
    }

    /// `entry` is given each position in turn.
    pub fn tensor(
        &mut self,
        kind: ElementType,
        shape: Vec<usize>,
        mut entry: impl FnMut(&mut GraphBuilder, &[usize]) -> Result<Operand, Refusal>,
    ) -> Result<Tensor, Refusal> {
        let mut entries = Vec::new();
        let mut position = vec![0; shape.len()];
        for _ in 0..self.reserve(&shape)? {
            let before = self.graph.size();
            entries.push(entry(&mut self.graph, &position)?);
            self.charge(self.graph.size() - before)?;
            for (index, length) in position.iter_mut().zip(&shape).rev() {
                *index = (*index + 1) % length;
                if *index > 0 {
                    break;
                }
            }
        }
        Ok(Tensor { kind, shape, entries: entries.into() })
    }

    pub fn constants(&mut self, kind: ElementType, shape: Vec<usize>, values: &[f64]) -> Result<Tensor, Refusal> {
        if self.reserve(&shape)? != values.len() {
            return Err(invalid(format!("A tensor of the shape {shape:?} holds {} numbers.", values.len())));
        }
        Ok(Tensor { kind, shape, entries: Rc::new(values.iter().map(|&value| value.into()).collect()) })
    }

    pub fn stored(&mut self, tensor: &TensorProto) -> Result<Tensor, Refusal> {
        let kind = ElementType::from_code(tensor.data_type.into())?;
        self.constants(kind, lengths(&tensor.dims)?, &stored_values(tensor, kind)?)
    }

    /// The entries from `start` on along these axes, which must stay inside the tensor.
    pub fn view(&mut self, tensor: &Tensor, start: usize, axes: &[Axis]) -> Result<Tensor, Refusal> {
        if start == 0 && axes == tensor.axes() {
            return Ok(tensor.clone());
        }
        self.tensor(tensor.kind, axes.iter().map(|axis| axis.0).collect(), |_, position| {
            let moved: isize = position.iter().zip(axes).map(|(&index, axis)| index as isize * axis.1).sum();
            Ok(tensor.entries[start.wrapping_add_signed(moved)])
        })
    }

    /// With its axes in this order, which must name each once.
    pub fn permuted(&mut self, tensor: &Tensor, order: &[usize]) -> Result<Tensor, Refusal> {
        let axes = tensor.axes();
        self.view(tensor, 0, &order.iter().map(|&axis| axes[axis]).collect::<Vec<_>>())
    }

    /// Repeated along missing axes and those of length one.
    pub fn broadcast(&mut self, tensor: &Tensor, shape: &[usize]) -> Result<Tensor, Refusal> {
        if common_shape(&tensor.shape, shape)? != shape {
            return Err(misfit(&tensor.shape, shape));
        }
        let own = std::iter::repeat_n((1, 0), shape.len() - tensor.shape.len()).chain(tensor.axes());
        let stretched = |(own, &length): (Axis, &usize)| if own.0 == length { own } else { (length, 0) };
        self.view(tensor, 0, &own.zip(shape).map(stretched).collect::<Vec<_>>())
    }

    /// Entry by entry, after broadcasting.
    pub fn map(
        &mut self,
        kind: ElementType,
        tensors: &[&Tensor],
        mut function: impl FnMut(&mut GraphBuilder, &[Operand]) -> Result<Operand, Refusal>,
    ) -> Result<Tensor, Refusal> {
        let shape = tensors.iter().try_fold(Vec::new(), |shape, tensor| common_shape(&shape, &tensor.shape))?;
        let tensors: Vec<Tensor> = tensors.iter().map(|own| self.broadcast(own, &shape)).collect::<Result<_, _>>()?;
        self.charge(tensors.iter().skip(1).map(|tensor| tensor.entries.len() / 8).sum())?;
        let mut operands = Vec::new();
        let mut index = 0;
        self.tensor(kind, shape, |graph, _| {
            operands.clear();
            operands.extend(tensors.iter().map(|tensor| tensor.entries[index]));
            index += 1;
            function(graph, &operands)
        })
    }
}

impl Tensor {
    pub fn rank(&self) -> usize {
        self.shape.len()
    }

    pub fn axes(&self) -> Vec<Axis> {
        let stride = |axis: usize| self.shape[axis + 1..].iter().product::<usize>() as isize;
        (0..self.rank()).map(|axis| (self.shape[axis], stride(axis))).collect()
    }

    /// Where a position inside the tensor is among its entries.
    pub fn offset(&self, position: impl IntoIterator<Item = usize>) -> usize {
        position.into_iter().zip(&self.shape).fold(0, |offset, (index, length)| offset * length + index)
    }

    pub fn at(&self, position: impl IntoIterator<Item = usize>) -> Operand {
        self.entries[self.offset(position)]
    }

    /// The same entries in another shape.
    pub fn reshaped(&self, shape: Vec<usize>) -> Result<Self, Refusal> {
        // The limit keeps the strides of an empty tensor from overflowing.
        let room = shape.iter().try_fold(1_u32, |product, &length| product.checked_mul(length.max(1).try_into().ok()?));
        if room.is_none() || shape.len() > MAX_RANK || shape.iter().product::<usize>() != self.entries.len() {
            return Err(misfit(&self.shape, &shape));
        }
        Ok(Self { shape, ..self.clone() })
    }

    /// Its entries as indices or lengths.
    pub fn integers(&self) -> Result<Vec<i64>, Refusal> {
        let whole = |entry: &Operand| entry.exact().filter(|_| !self.kind.is_float()).map(|value| value as i64);
        let integers: Option<Vec<i64>> = self.entries.iter().map(whole).collect();
        integers.ok_or_else(|| invalid("A shape or an index is not made of fixed integers."))
    }
}

pub fn lengths(numbers: &[i64]) -> Result<Vec<usize>, Refusal> {
    let lengths: Result<Vec<usize>, _> = numbers.iter().map(|&number| usize::try_from(number)).collect();
    lengths.map_err(|_| invalid("A length is negative."))
}

/// An index or an axis, which counts from the end if it is negative.
pub fn counted(index: i64, length: usize) -> Result<usize, Refusal> {
    let from_start = if index < 0 { index + length as i64 } else { index };
    let inside = usize::try_from(from_start).ok().filter(|index| *index < length);
    inside.ok_or_else(|| invalid(format!("The index or axis {index} is out of range for {length}.")))
}

/// Axes of a tensor of this rank, each named once.
pub fn distinct_axes(axes: &[i64], rank: usize) -> Result<Vec<usize>, Refusal> {
    let mut found = Vec::new();
    for &axis in axes {
        let axis = counted(axis, rank.min(MAX_RANK))?;
        if found.contains(&axis) {
            return Err(invalid("An axis is named twice."));
        }
        found.push(axis);
    }
    Ok(found)
}

/// By NumPy's rule of broadcasting.
pub fn common_shape(a: &[usize], b: &[usize]) -> Result<Vec<usize>, Refusal> {
    let rank = a.len().max(b.len());
    let length = |shape: &[usize], axis: usize| (axis + shape.len()).checked_sub(rank).map_or(1, |own| shape[own]);
    let common = |axis| match (length(a, axis), length(b, axis)) {
        (1, other) | (other, 1) => Ok(other),
        (own, other) if own == other => Ok(own),
        _ => Err(misfit(a, b)),
    };
    (0..rank).map(common).collect()
}

pub fn misfit(a: &[usize], b: &[usize]) -> Refusal {
    let shown = |shape: &[usize]| format!("{:?}", &shape[..shape.len().min(MAX_RANK)]);
    invalid(format!("The shapes {} and {} do not fit.", shown(a), shown(b)))
}
