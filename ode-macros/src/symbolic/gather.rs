//! Turns "each pass adds to the element that it names" into "each element takes from its passes".

use super::{Graph, Id, IdMap, IntegerOp, Level, LoopId, Op};

impl Graph {
    /// Those of the element that a node loads.
    pub fn indices_of(&mut self, load: Id) -> Vec<Id> {
        let (Op::Load(_, variable), &[address]) = (self.op(load), self.operands(load)) else {
            return Vec::new();
        };
        let (Some(address), Some(extent)) =
            (self.integer_value(address), self.extents.get(variable))
        else {
            return self.operands(address).to_vec();
        };
        extent
            .indices(address - extent.offset)
            .into_iter()
            .map(|index| self.integer(index))
            .collect()
    }

    /// The sum of `value` over the passes through `nest` in which its `indices` are those `wanted`.
    /// A loop that an index can be solved for goes away.
    pub fn gather(
        &mut self,
        nest: &[Level],
        (mut indices, mut value): (Vec<Id>, Id),
        wanted: &[Id],
    ) -> Id {
        let mut nest = nest.to_vec();
        for (k, &wanted) in wanted.iter().enumerate() {
            let moves = |level: &Level| matches!(level, Level::Loop { index, .. } if self.loops(indices[k]).contains(index));
            let solved = nest.iter().rposition(moves).and_then(|depth| {
                let Level::Loop { index, from, to } = nest[depth] else { return None };
                Some((depth, index, self.pass_of(indices[k], wanted, index, [from, to])?))
            });
            let Some((depth, index, [pass, exists])) = solved else {
                nest.push(Level::Guard(self.compare(Op::Equal, indices[k], wanted)));
                continue;
            };
            let mut known = IdMap::default();
            known.insert(self.node(Op::Index(index), &[]), pass);
            nest[depth] = Level::Guard(exists);
            let inner = nest[depth + 1..].iter_mut().flat_map(|level| match level {
                Level::Loop { from, to, .. } => vec![from, to],
                Level::Guard(condition) => vec![condition],
            });
            for id in inner.chain(&mut indices).chain([&mut value]) {
                *id = self.replace(*id, known.clone());
            }
        }
        self.total(&nest, value)
    }

    /// The pass of a loop in which `integer` is `wanted`, and whether there is one.
    fn pass_of(
        &mut self,
        integer: Id,
        wanted: Id,
        index: LoopId,
        [from, to]: [Id; 2],
    ) -> Option<[Id; 2]> {
        let (length, zero) = (self.on_integers(IntegerOp::Subtract, to, from), self.integer(0));
        if let (Op::OnIntegers(IntegerOp::Remainder), &[inner, modulus]) =
            (self.op(integer), self.operands(integer))
        {
            let [pass, is_whole] =
                self.inverse(inner, wanted, index).filter(|_| modulus == length)?;
            (self.op(is_whole) == Op::Truth(true)).then_some(())?;
            let pass = self.on_integers(IntegerOp::Subtract, pass, from);
            let pass = self.on_integers(IntegerOp::Remainder, pass, modulus);
            let pass = self.on_integers(IntegerOp::Add, pass, from);
            return Some([pass, self.is_within(wanted, [zero, modulus])]);
        }
        let [pass, is_whole] = self.inverse(integer, wanted, index)?;
        let is_within = self.is_within(pass, [from, to]);
        Some([pass, self.and(is_whole, is_within)])
    }

    fn is_within(&mut self, integer: Id, [from, to]: [Id; 2]) -> Id {
        let (has_begun, has_not_ended) =
            (self.compare(Op::LessEqual, from, integer), self.compare(Op::Less, integer, to));
        self.and(has_begun, has_not_ended)
    }

    /// The `index` at which a linear `integer` is `wanted`, and whether that is a whole number.
    fn inverse(&mut self, mut integer: Id, mut wanted: Id, index: LoopId) -> Option<[Id; 2]> {
        let (mut is_whole, zero) = (self.truth(true), self.integer(0));
        while self.op(integer) != Op::Index(index) {
            let (Op::OnIntegers(operation), &[a, b]) = (self.op(integer), self.operands(integer))
            else {
                return None;
            };
            let (moving, fixed) = match [a, b].map(|side| self.loops(side).contains(&index)) {
                [true, false] => (a, b),
                [false, true] => (b, a),
                _ => return None,
            };
            wanted = match operation {
                IntegerOp::Add => self.on_integers(IntegerOp::Subtract, wanted, fixed),
                IntegerOp::Subtract if moving == a => {
                    self.on_integers(IntegerOp::Add, wanted, fixed)
                }
                IntegerOp::Subtract => self.on_integers(IntegerOp::Subtract, fixed, wanted),
                IntegerOp::Multiply
                    if self.integer_value(fixed).is_some_and(|factor| factor != 0) =>
                {
                    let rest = self.on_integers(IntegerOp::Remainder, wanted, fixed);
                    let divides = self.compare(Op::Equal, rest, zero);
                    is_whole = self.and(is_whole, divides);
                    self.on_integers(IntegerOp::Divide, wanted, fixed)
                }
                _ => return None,
            };
            integer = moving;
        }
        Some([wanted, is_whole])
    }
}
