//! Conditions, and choices between values.

use super::{Class, Graph, Id, Level, LoopId, Op};

impl Graph {
    pub fn truth(&mut self, holds: bool) -> Id {
        self.node(Op::Truth(holds), &[])
    }

    /// `op` is `Less`, `LessEqual` or `Equal`.
    pub fn compare(&mut self, op: Op, a: Id, b: Id) -> Id {
        let [a, b] = self.comparable_as_integers(a, b).unwrap_or([a, b]);
        let order = match (self.op(a), self.op(b)) {
            (Op::Integer(a), Op::Integer(b)) => Some(a.cmp(&b)),
            (Op::Number(a), Op::Number(b)) => (a.0, a.1).partial_cmp(&(b.0, b.1)),
            _ => None,
        };
        match order {
            Some(order) => self.truth(if order.is_eq() {
                op != Op::Less
            } else {
                order.is_lt() && op != Op::Equal
            }),
            None => self.node(op, &[a, b]),
        }
    }

    /// Whether `a` is 0, for a choice between values that differ only where one is not finite.
    pub fn guard_zero(&mut self, a: Id) -> Id {
        let (size, guard) = (self.size(), self.compare(Op::Equal, a, Id::ZERO));
        if self.size() > size {
            self.guards.add(guard);
        }
        guard
    }

    pub fn is_guard(&self, id: Id) -> bool {
        self.guards.contains_key(&id)
    }

    pub fn not(&mut self, a: Id) -> Id {
        match self.op(a) {
            Op::Truth(holds) => self.truth(!holds),
            Op::Not => self.operands(a)[0],
            _ => self.node(Op::Not, &[a]),
        }
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.join(Op::And, false, a, b)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        self.join(Op::Or, true, a, b)
    }

    /// `decisive` is the value of one operand that settles the result.
    fn join(&mut self, op: Op, decisive: bool, a: Id, b: Id) -> Id {
        match (self.op(a), self.op(b)) {
            (Op::Truth(holds), _) => {
                if holds == decisive {
                    a
                } else {
                    b
                }
            }
            (_, Op::Truth(holds)) => {
                if holds == decisive {
                    b
                } else {
                    a
                }
            }
            _ if a == b => a,
            _ if self.not(a) == b => self.truth(decisive),
            _ => self.node(op, &[a, b]),
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.op(condition) {
            Op::Truth(holds) => {
                if holds {
                    yes
                } else {
                    no
                }
            }
            _ if yes == no => yes,
            Op::Not => self.node(Op::Select, &[self.operands(condition)[0], no, yes]),
            _ => self.node(Op::Select, &[condition, yes, no]),
        }
    }

    pub fn sum(&mut self, index: LoopId, [from, to]: [Id; 2], filter: Id, term: Id) -> Id {
        let (filter, term) = if self.class(filter) == Class::Structural {
            (filter, term)
        } else {
            let zero = self.number(0.0);
            (self.structural_part(filter, true), self.select(filter, term, zero))
        };
        if self.value(term) == Some(0.0) {
            term
        } else {
            self.node(Op::Sum(index), &[from, to, filter, term])
        }
    }

    /// The sum of `term` over every pass through `nest`.
    pub fn total(&mut self, nest: &[Level], term: Id) -> Id {
        let (always, zero) = (self.truth(true), self.number(0.0));
        nest.iter().rev().fold(term, |inner, &level| match level {
            Level::Loop { index, from, to } => self.sum(index, [from, to], always, inner),
            Level::Guard(condition) => self.select(condition, inner, zero),
        })
    }

    /// A condition on sizes and indices alone that holds whenever `condition` is `outcome`.
    pub fn structural_part(&mut self, condition: Id, outcome: bool) -> Id {
        let (mut part, mut pending) = (self.truth(true), vec![(condition, outcome)]);
        while let Some((condition, outcome)) = pending.pop() {
            match (self.op(condition), outcome) {
                _ if self.class(condition) == Class::Structural => {
                    let implied = if outcome { condition } else { self.not(condition) };
                    part = self.and(part, implied);
                }
                (Op::Not, _) => pending.push((self.operands(condition)[0], !outcome)),
                (Op::And, true) | (Op::Or, false) => {
                    pending.extend(self.operands(condition).iter().map(|&id| (id, outcome)))
                }
                _ => {}
            }
        }
        part
    }
}
