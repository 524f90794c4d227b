//! The nodes of the graph.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use super::{Exact, Function};

/// A node. Its operands have smaller ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LoopId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Number(Exact),
    /// Stands in for an expression with a mistake.
    Invalid,
    Time,
    /// Reads a variable at the address that is its operand.
    Load(Source, usize),
    /// A constant of the user's Rust code.
    Outside(usize),
    FromWhole,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Square,
    /// A power of this many halves, an odd number.
    HalfPower(i32),
    Apply(Function),
    /// A slope times a tangent, which is 0 if the tangent is, even where the slope is infinite.
    Chain,
    /// A function of the user's Rust code, or its derivative by one argument.
    Call(usize, Option<usize>),
    /// A condition, and the values if it holds and if not.
    Select,
    /// From, to, a filter and the term.
    Sum(LoopId),

    Truth(bool),
    Less,
    LessEqual,
    Equal,
    /// Holds at the instant when one operand passes the other.
    Crosses,
    And,
    Or,
    Not,

    Integer(i64),
    Size(usize),
    Index(LoopId),
    Whole(WholeOp),
    /// The place of a variable's element, from its indices. One that is known is an `Integer`.
    Address(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Source {
    Parameter,
    State,
    /// The derivative of a state, in an equation that has yet to be solved for it.
    Rate,
    /// The weight of a state's equation, in a vector-Jacobian product.
    Weight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WholeOp {
    Add,
    Subtract,
    Multiply,
    /// Rounds down.
    Divide,
    /// Is never negative.
    Remainder,
}

/// How late a value becomes known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// An integer, or a condition on integers, that follows from sizes and indices.
    Structural,
    /// It does not change during a solve.
    Constant,
    Varying,
}

/// One level of the loops and conditions around a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Loop { index: LoopId, from: Id, to: Id },
    Guard(Id),
}

/// Where a variable's elements are, if no size is chosen at run time.
#[derive(Clone, Debug)]
pub struct Extent {
    pub offset: i64,
    pub ranges: Vec<std::ops::Range<i64>>,
}

impl Extent {
    pub fn count(&self) -> i64 {
        self.ranges.iter().fold(1, |count, range| {
            count.saturating_mul(range.end.saturating_sub(range.start).max(0))
        })
    }
}

struct Node {
    op: Op,
    operands: Vec<Id>,
    class: Class,
    /// The loops whose indices it depends on.
    loops: Vec<LoopId>,
}

/// Macros run unoptimised, where the standard hasher would take most of the time.
#[derive(Default)]
pub struct QuickHasher(u64);

impl Hasher for QuickHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word ^ word >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }
    fn finish(&self) -> u64 {
        self.0
    }
}

/// For lookup only: its order must not reach the output.
pub type IdMap<V, K = Id> = HashMap<K, V, BuildHasherDefault<QuickHasher>>;

#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
    known: IdMap<Id, (Op, Vec<Id>)>,
    /// Whether constants must keep more digits than `f64` has.
    pub is_generic: bool,
    /// For each variable, or empty if a size is chosen at run time.
    pub extents: Vec<Extent>,
    /// The name of each loop's index.
    pub loop_names: Vec<String>,
}

impl Graph {
    pub fn new(is_generic: bool) -> Self {
        Self { is_generic, ..Self::default() }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes[id.0 as usize].op
    }

    pub fn operands(&self, id: Id) -> &[Id] {
        &self.nodes[id.0 as usize].operands
    }

    pub fn class(&self, id: Id) -> Class {
        self.nodes[id.0 as usize].class
    }

    pub fn loops(&self, id: Id) -> &[LoopId] {
        &self.nodes[id.0 as usize].loops
    }

    pub fn new_loop(&mut self, name: &str) -> LoopId {
        self.loop_names.push(name.to_owned());
        LoopId(self.loop_names.len() as u32 - 1)
    }

    pub fn is_condition(&self, id: Id) -> bool {
        use Op::{And, Crosses, Equal, Less, LessEqual, Not, Or, Truth};
        matches!(self.op(id), Truth(_) | Less | LessEqual | Equal | Crosses | And | Or | Not)
    }

    /// The node as it is, without any rewriting.
    pub fn node(&mut self, op: Op, operands: &[Id]) -> Id {
        let key = (op, operands.to_vec());
        if let Some(&id) = self.known.get(&key) {
            return id;
        }
        let least = match op {
            Op::Time | Op::Crosses => Class::Varying,
            Op::Load(source, _) if source != Source::Parameter => Class::Varying,
            Op::Number(_)
            | Op::Invalid
            | Op::Load(..)
            | Op::Outside(_)
            | Op::FromWhole
            | Op::Call(..) => Class::Constant,
            _ => Class::Structural,
        };
        let class = operands.iter().map(|&id| self.class(id)).fold(least, Class::max);
        let mut loops: Vec<LoopId> =
            operands.iter().flat_map(|&id| self.loops(id)).copied().collect();
        match op {
            Op::Index(index) => loops.push(index),
            Op::Sum(index) => loops.retain(|&other| other != index),
            _ => {}
        }
        loops.sort_unstable();
        loops.dedup();
        let id = Id(self.nodes.len() as u32);
        self.nodes.push(Node { op, operands: key.1.clone(), class, loops });
        self.known.insert(key, id);
        id
    }

    /// The node, rewritten as its own constructor would.
    pub fn build(&mut self, op: Op, operands: &[Id]) -> Id {
        match (op, operands) {
            (Op::Negate, &[a]) => self.negate(a),
            (Op::Add, &[a, b]) => self.add(a, b),
            (Op::Subtract, &[a, b]) => self.subtract(a, b),
            (Op::Multiply, &[a, b]) => self.multiply(a, b),
            (Op::Divide, &[a, b]) => self.divide(a, b),
            (Op::Square, &[a]) => self.square(a),
            (Op::HalfPower(halves), &[a]) => self.half_power(a, halves),
            (Op::Apply(function), _) => self.apply(function, operands),
            (Op::Select, &[condition, yes, no]) => self.select(condition, yes, no),
            (Op::Less | Op::LessEqual | Op::Equal, &[a, b]) => self.compare(op, a, b),
            (Op::And, &[a, b]) => self.and(a, b),
            (Op::Or, &[a, b]) => self.or(a, b),
            (Op::Not, &[a]) => self.not(a),
            (Op::FromWhole, &[a]) => self.real_from(a),
            (Op::Whole(operation), &[a, b]) => self.whole(operation, a, b),
            (Op::Address(variable), _) => self.address(variable, operands),
            _ => self.node(op, operands),
        }
    }

    /// The nodes that `roots` are made of, operands first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let (mut seen, mut found) = (IdMap::default(), Vec::new());
        let mut stack: Vec<Id> = roots.into_iter().collect();
        while let Some(id) = stack.pop() {
            if seen.insert(id, ()).is_none() {
                found.push(id);
                stack.extend(self.operands(id));
            }
        }
        found.sort_unstable();
        found
    }

    pub fn contains(
        &self,
        roots: impl IntoIterator<Item = Id>,
        is_wanted: impl Fn(Op) -> bool,
    ) -> bool {
        self.reachable(roots).into_iter().any(|id| is_wanted(self.op(id)))
    }

    /// Whether the node is a place where the value jumps or bends as the solution moves.
    pub fn is_switch(&self, id: Id) -> bool {
        self.class(id) == Class::Varying
            && match self.op(id) {
                Op::Less | Op::LessEqual | Op::Crosses => true,
                Op::Apply(function) => function.switches(),
                _ => false,
            }
    }
}
