//! For each node, a simpler one that is defined in exactly the same places.
//!
//! A guard must outlive later simplifying: `sqrt(-1)*u'` vanishes when `u'` is set to zero, but `sqrt(-1)` does not.

use pinnbound_enclose::Unary;

use super::{Builder, Id, Op};

impl Builder {
    /// A node that is undefined exactly where this one is, overflow aside. [`Self::ZERO`] if that is nowhere.
    pub fn domain(&mut self, id: Id) -> Id {
        let origin = self.origin;
        while self.domains.len() <= id {
            let next = self.domains.len();
            self.origin = self.nodes[next].1;
            let domain = self.domain_from_operands(next);
            self.domains.push(domain);
        }
        self.origin = origin;
        self.domains[id]
    }

    /// The parts that must be defined for this node to be, although its value does not use them.
    pub fn guards(&self, id: Id) -> Vec<Id> {
        let used = self.last_uses(&[id]).into_iter().enumerate().filter(|(_, last)| last.is_some());
        used.filter_map(|(id, _)| if let Op::Given(_, guard) = self.op(id) { Some(guard) } else { None }).collect()
    }

    fn domain_from_operands(&mut self, id: Id) -> Id {
        match self.op(id) {
            Op::Apply(Unary::Ln | Unary::Sqrt | Unary::Power(_), _) | Op::Lookup(..) => id,
            Op::Divide(a, b) if self.value(b).is_none_or(|divisor| divisor.contains(0.0)) => {
                let inverse = self.push(Op::Divide(Self::ONE, b));
                self.both(self.domains[a], inverse)
            }
            Op::Select(test, a, b) => {
                let taken = self.push(Op::Select(test, self.domains[a], self.domains[b]));
                self.both(self.domains[test], taken)
            }
            op => op.operands().into_iter().fold(Self::ZERO, |others, a| self.both(others, self.domains[a])),
        }
    }

    fn both(&mut self, a: Id, b: Id) -> Id {
        if a == Self::ZERO || a == b { b } else { self.push(Op::Given(a, b)) }
    }
}
