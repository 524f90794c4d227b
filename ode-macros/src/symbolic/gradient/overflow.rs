//! Where a derivative may overflow although the value does not.

use crate::symbolic::{Graph, Id, IdSet, Op, Property};

/// The nodes that may overflow in ordinary use, as the `exp(u)` of `1/(1 + exp(u))` does.
///
/// Their derivatives overflow too, and meet a partial derivative of 0 in the node that levels off.
/// The rules are our own.
pub struct Overflows(IdSet);

impl Overflows {
    /// `nodes` has operands first.
    pub fn new(graph: &Graph, nodes: &[Id]) -> Self {
        let mut this = Self(IdSet::default());
        for &id in nodes.iter().filter(|&&id| !graph.is_condition(id)) {
            let operands = graph.operands(id);
            let inherits = |operands: &[Id]| operands.iter().any(|&operand| this.contains(operand));
            let is_power = |id: Id| matches!(graph.op(id), Op::Square | Op::Divide);
            // Whole powers are squares of squares, and a quotient may be large already.
            let overflows = match graph.op(id) {
                Op::Apply(function) if function.has(Property::Overflows) => true,
                Op::Apply(function) if function.has(Property::LevelsOff) => false,
                Op::HalfPower(..0) => false,
                Op::HalfPower(halves) if halves > 8 || halves > 2 && is_power(operands[0]) => true,
                Op::Square if is_power(operands[0]) => true,
                Op::Square if graph.op(operands[0]) == Op::Multiply => {
                    inherits(operands) || graph.operands(operands[0]).iter().any(|&id| is_power(id))
                }
                Op::Divide => inherits(&operands[..1]),
                _ => inherits(operands),
            };
            if overflows {
                this.0.add(id);
            }
        }
        this
    }

    pub fn is_empty(&self) -> bool {
        self.0.entries().is_empty()
    }

    pub fn contains(&self, id: Id) -> bool {
        self.0.contains_key(&id)
    }

    /// Whether operand `k` of a node may overflow while the node's derivative by it goes to 0.
    pub fn levels_off(&self, graph: &Graph, id: Id, k: usize) -> bool {
        let operands = graph.operands(id);
        self.contains(operands[k])
            && match graph.op(id) {
                Op::Divide => self.contains(operands[1]),
                Op::HalfPower(halves) => halves < 0,
                Op::Apply(function) => function.has(Property::LevelsOff),
                _ => false,
            }
    }
}
