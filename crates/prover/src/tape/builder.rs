//! Builds a graph of operations, sharing equal ones and folding constants, and cuts tapes from it.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use pinnbound_checkpoint::checkpoint;
use pinnbound_language::evaluate::Arithmetic;

use super::{Instruction, Op, Origin, Tape, jets};
use pinnbound_enclose::{Interval, Jet, Switching, Table, Unary};

/// A node of the graph. Its operands come before it.
pub(crate) type Id = usize;

/// Enough for 64 equations whose leading matrix and coefficients are both dense.
const MAX_NODES: usize = 700_000;

/// Two inexact constants with one enclosure share a node, though they may differ. So no rule here may rely on
/// equal nodes having equal values, as `x - x = 0` would.
#[derive(Clone)]
pub(crate) struct Builder {
    pub(super) nodes: Vec<(Op, Origin)>,
    known: HashMap<Key, Id>,
    /// [`Self::domain`] of the first nodes.
    pub(super) domains: Vec<Id>,
    pub(super) tables: Vec<Arc<Table>>,
    /// Given to the nodes made from now on.
    pub origin: Origin,
}

#[derive(Clone, PartialEq)]
struct Key(Op);

// An interval's ends are never NaN.
impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(&self.0).hash(state);
        match self.0 {
            Op::Input(index) => index.hash(state),
            // Adding zero turns -0 into 0, which it equals.
            Op::Constant(range) => (range.lo + 0.0).to_bits().hash(state),
            op => op.operands().hash(state),
        }
    }
}

impl Builder {
    pub const ZERO: Id = 0;
    pub const ONE: Id = 1;
    /// Stands for every node past the limit. Nothing that uses it can be enclosed.
    pub(super) const UNKNOWN: Id = 2;

    pub fn new() -> Self {
        let mut builder = Self {
            nodes: Vec::new(),
            known: HashMap::new(),
            domains: Vec::new(),
            tables: Vec::new(),
            origin: Origin::default(),
        };
        builder.number(0.0);
        builder.number(1.0);
        builder.constant(Interval::WHOLE);
        builder
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() >= MAX_NODES
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes[id].0
    }

    pub fn origin_of(&self, id: Id) -> Origin {
        self.nodes[id].1
    }

    pub fn value(&self, id: Id) -> Option<Interval> {
        if let Op::Constant(range) = self.op(id) { Some(range) } else { None }
    }

    pub fn push(&mut self, op: Op) -> Id {
        checkpoint(200);
        match op {
            Op::Add(Self::ZERO, a) | Op::Add(a, Self::ZERO) | Op::Subtract(a, Self::ZERO) => return a,
            Op::Multiply(Self::ONE, a) | Op::Multiply(a, Self::ONE) | Op::Divide(a, Self::ONE) => return a,
            Op::Multiply(Self::ZERO, _) | Op::Multiply(_, Self::ZERO) => return Self::ZERO,
            Op::Select(_, Self::ZERO, Self::ZERO) => return Self::ZERO,
            Op::Given(a, other) if matches!(self.op(other), Op::Input(_) | Op::Constant(_)) => return a,
            _ if self.is_full() => return Self::UNKNOWN,
            Op::Subtract(Self::ZERO, a) => return self.negate(a),
            Op::Select(test, negative, otherwise) | Op::Continued(test, negative, otherwise) => {
                match self.value(test) {
                    Some(range) if range.hi < 0.0 => return negative,
                    Some(range) if range.lo >= 0.0 => return otherwise,
                    _ => {}
                }
            }
            _ => {}
        }
        let op = self.folded(op).map_or(op, Op::Constant);
        *self.known.entry(Key(op)).or_insert_with(|| {
            self.nodes.push((op, self.origin));
            self.nodes.len() - 1
        })
    }

    /// An operation that is undefined on its constants stays in the graph, to be reported if it is ever reached.
    fn folded(&self, op: Op) -> Option<Interval> {
        let constant = |id| Some(Ok(Jet::constant(self.value(id)?).ok()?));
        let operands: Vec<_> = op.operands().into_iter().map(constant).collect::<Option<_>>()?;
        if operands.is_empty() {
            return None;
        }
        let mut numbers = 0..;
        let op = op.map(|_| numbers.next().unwrap_or_default());
        jets::operate(op, &operands, &[], &self.tables, Switching::Exact, self.origin).ok().map(|jet| jet.range())
    }

    pub fn input(&mut self, index: usize) -> Id {
        self.push(Op::Input(index))
    }

    pub fn constant(&mut self, range: Interval) -> Id {
        self.push(Op::Constant(range))
    }

    pub fn unary(&mut self, function: Unary, a: Id) -> Id {
        self.push(Op::Apply(function, a))
    }

    /// For each node, the last node that `outputs` need which reads it; past the end for the outputs themselves.
    pub fn last_uses(&self, outputs: &[Id]) -> Vec<Option<Id>> {
        let mut last_use = vec![None; self.nodes.len()];
        for &output in outputs {
            last_use[output] = Some(self.nodes.len());
        }
        for id in (0..self.nodes.len()).rev() {
            if last_use[id].is_some() {
                for operand in self.op(id).operands() {
                    last_use[operand].get_or_insert(id);
                }
            }
        }
        last_use
    }

    /// The outputs of a tape whose inputs are these nodes. It must come from a graph of the same problem, which has the
    /// same tables.
    pub fn replay(&mut self, tape: &Tape, inputs: &[Id]) -> Vec<Id> {
        let mut slots = vec![Self::UNKNOWN; tape.slots];
        for step in &tape.steps {
            self.origin = step.origin;
            slots[step.slot] = match step.op.map(|slot| slots[slot]) {
                Op::Input(index) => inputs[index],
                op => self.push(op),
            };
        }
        tape.outputs.iter().map(|&slot| slots[slot]).collect()
    }

    pub fn tape(&self, outputs: &[Id]) -> Tape {
        let mut last_use = self.last_uses(outputs);
        let (mut steps, mut slot_of, mut free, mut slots) = (Vec::new(), vec![0; self.nodes.len()], Vec::new(), 0);
        for (id, &(op, origin)) in self.nodes.iter().enumerate() {
            if last_use[id].is_none() {
                continue;
            }
            slot_of[id] = free.pop().unwrap_or_else(|| {
                slots += 1;
                slots - 1
            });
            steps.push(Instruction { op: op.map(|operand| slot_of[operand]), slot: slot_of[id], origin });
            for operand in op.operands() {
                if last_use[operand].take_if(|last| *last == id).is_some() {
                    free.push(slot_of[operand]);
                }
            }
        }
        Tape {
            steps,
            outputs: outputs.iter().map(|&output| slot_of[output]).collect(),
            slots,
            tables: self.tables.clone(),
        }
    }
}
