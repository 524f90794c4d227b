//! Multiplies factors first that several terms have together.
//!
//! The forces between two bodies, `m1*(x1 - x2)/d` and `m2*(x2 - x1)/d`, then take one product of
//! varying values. Other products stay as they were written, which may be what keeps them in range.

use super::{Class, Graph, Id, IdMap, Op};
use crate::map::Map;

/// An operation on two varying values.
type Core = (Op, Id, Id);

impl Graph {
    pub fn share_products(&mut self, roots: &mut [Id]) {
        let nodes = self.reachable(roots.iter().copied());
        let mut users: Map<Core, usize> = Map::default();
        let core = |&id: &Id| {
            let &[a, b] = self.operands(id) else { return None };
            self.factored(self.op(id), &[a, b]).map(|found| found.1)
        };
        let cores: Vec<Option<Core>> = nodes.iter().map(core).collect();
        cores.iter().flatten().for_each(|&core| *users.or_insert(core, 0) += 1);
        if users.entries().iter().all(|&(_, count)| count < 2) {
            return;
        }
        let mut replaced: IdMap<Id> = IdMap::default();
        for (id, core) in nodes.into_iter().zip(cores) {
            let (op, old) = (self.op(id), self.operands(id));
            let new: Vec<Id> = old.iter().map(|id| *replaced.get(id).unwrap_or(id)).collect();
            let has_changed = new != old;
            let is_shared = core.is_some_and(|core| users[&core] > 1);
            if let Some((constant, (op, a, b))) =
                is_shared.then(|| self.factored(op, &new)).flatten()
            {
                let shared = self.build(op, &[a, b]);
                replaced.insert(id, self.multiply(constant, shared));
            } else if has_changed {
                replaced.insert(id, self.build(op, &new));
            }
        }
        roots.iter_mut().for_each(|root| *root = *replaced.get(root).unwrap_or(root));
    }

    /// A product with a power of a distance, or a quotient, as a constant times a core.
    fn factored(&mut self, op: Op, operands: &[Id]) -> Option<(Id, Core)> {
        let (&[a, b], Op::Multiply | Op::Divide) = (operands, op) else { return None };
        if self.class(a) != Class::Varying || self.class(b) != Class::Varying {
            return None;
        }
        let [mut constant, a] = self.split_difference(a);
        if op == Op::Divide {
            return Some((constant, (op, a, b)));
        }
        let [other, b] = self.split_difference(b);
        constant = self.multiply(constant, other);
        let divides = |id: Id| matches!(self.op(id), Op::HalfPower(..0) | Op::Divide);
        (divides(a) || divides(b)).then_some((constant, (op, a.min(b), a.max(b))))
    }

    /// Like [`Graph::split_factor`], with `x − y` and `y − x` in one form.
    fn split_difference(&mut self, id: Id) -> [Id; 2] {
        let [constant, rest] = self.split_factor(id);
        let unsigned = self.unsigned(rest);
        [if unsigned == rest { constant } else { self.negate(constant) }, unsigned]
    }
}
