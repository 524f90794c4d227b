//! The nodes of the graph.

use std::cell::RefCell;

use super::{Exact, Function};
use crate::map::{HashIndex, Map, Set, hash_of};
use crate::order::sort_by_key;

/// A node. Its operands have smaller ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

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
    Extern(usize),
    FromInteger,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Square,
    /// A power of this many halves, an odd number.
    HalfPower(i32),
    Apply(Function),
    /// A partial derivative times a tangent. It is 0 if the tangent is, whatever the other.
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
    /// One of the bounds that the solver sets on the rows of an event: from and to for each loop.
    Window(usize),
    OnIntegers(IntegerOp),
    /// The place of a variable's element, from its indices. One that is known is an `Integer`.
    Address(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Source {
    Parameter,
    State,
    /// The derivative of a state, in an equation that has yet to be solved for it.
    Derivative,
    /// The weight of a state's equation, in a vector-Jacobian product.
    Weight,
    /// An array that the plan has made of what follows from the parameters.
    Coefficient,
    /// The same for what the sums of one evaluation have in common.
    Common,
}

impl Source {
    pub fn is_constant(self) -> bool {
        matches!(self, Self::Parameter | Self::Coefficient)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntegerOp {
    Add,
    Subtract,
    Multiply,
    /// Rounds down.
    Divide,
    /// Is never negative.
    Remainder,
}

/// How late a value becomes known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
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
    /// Those of the element at this place, counted row by row.
    pub fn indices(&self, mut place: i64) -> Vec<i64> {
        let mut indices = vec![0; self.ranges.len()];
        for (index, range) in indices.iter_mut().zip(&self.ranges).rev() {
            let length = (range.end - range.start).max(1);
            (*index, place) = (range.start + place % length, place / length);
        }
        indices
    }

    pub fn count(&self) -> i64 {
        self.ranges.iter().fold(1, |count, range| {
            count.saturating_mul(range.end.saturating_sub(range.start).max(0))
        })
    }
}

struct Node {
    op: Op,
    operands: Box<[Id]>,
    class: Class,
    /// The loops whose indices it depends on.
    loops: Box<[LoopId]>,
}

pub type IdMap<V> = Map<Id, V>;
pub type IdSet = Set<Id>;

pub struct Graph {
    /// The conditions of [`Graph::guard_zero`].
    pub(super) guards: IdSet,
    nodes: Vec<Node>,
    index: HashIndex,
    /// The number of the last search, and for each node, of the last one that reached it.
    searches: RefCell<(u32, Vec<u32>)>,
    /// Whether constants must keep more digits than `f64` has.
    pub is_generic: bool,
    /// For each variable, or empty if a size is chosen at run time.
    pub extents: Vec<Extent>,
    /// The name of each loop's index.
    pub loop_names: Vec<String>,
}

impl Graph {
    pub fn new(is_generic: bool) -> Self {
        let mut graph = Self {
            guards: IdSet::default(),
            nodes: Vec::new(),
            index: HashIndex::default(),
            searches: RefCell::default(),
            is_generic,
            extents: Vec::new(),
            loop_names: Vec::new(),
        };
        let first = [0.0, 1.0].map(|value| graph.node(Op::Number(Exact(value, 0.0)), &[]));
        debug_assert_eq!(first, [Id::ZERO, Id::ONE]);
        graph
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

    /// Whether it is written where it is used.
    pub fn is_literal(&self, id: Id) -> bool {
        use Op::{Index, Integer, Number, Size, Time, Truth, Window};
        matches!(
            self.op(id),
            Number(_) | Time | Truth(_) | Integer(_) | Size(_) | Index(_) | Window(_)
        )
    }

    /// The node as it is, without any rewriting.
    pub fn node(&mut self, op: Op, operands: &[Id]) -> Id {
        let hash = hash_of(&(op, operands));
        let is_same = |k: usize| self.nodes[k].op == op && *self.nodes[k].operands == *operands;
        if let Some(k) = self.index.find(hash, &is_same) {
            return Id(k as u32);
        }
        let mut class = match op {
            Op::Time | Op::Crosses => Class::Varying,
            Op::Load(source, _) if !source.is_constant() => Class::Varying,
            Op::Number(_)
            | Op::Invalid
            | Op::Load(..)
            | Op::Extern(_)
            | Op::FromInteger
            | Op::Call(..) => Class::Constant,
            _ => Class::Structural,
        };
        let mut loops = Vec::new();
        for operand in operands {
            let operand = &self.nodes[operand.0 as usize];
            if operand.class as u8 > class as u8 {
                class = operand.class;
            }
            if !operand.loops.is_empty() {
                loops.extend_from_slice(&operand.loops);
            }
        }
        match op {
            Op::Index(index) => loops.push(index),
            Op::Sum(index) => loops.retain(|&other| other != index),
            _ => {}
        }
        if loops.len() > 1 {
            sort_by_key(&mut loops, |index| index.0 as usize);
            loops.dedup();
        }
        self.nodes.push(Node { op, operands: operands.into(), class, loops: loops.into() });
        self.index.push(hash);
        Id(self.nodes.len() as u32 - 1)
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
            (Op::FromInteger, &[a]) => self.real_from(a),
            (Op::OnIntegers(operation), &[a, b]) => self.on_integers(operation, a, b),
            (Op::Address(variable), _) => self.address(variable, operands),
            _ => self.node(op, operands),
        }
    }

    /// The nodes that `roots` are made of, operands first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        self.reachable_from(roots.into_iter().collect())
    }

    fn reachable_from(&self, mut stack: Vec<Id>) -> Vec<Id> {
        let ((search, marks), mut found) = (&mut *self.searches.borrow_mut(), Vec::new());
        *search += 1;
        marks.resize(self.nodes.len(), 0);
        let marks = &mut marks[..];
        while let Some(id) = stack.pop() {
            if marks[id.0 as usize] != *search {
                marks[id.0 as usize] = *search;
                found.push(id);
                stack.extend_from_slice(self.operands(id));
            }
        }
        if 32 * found.len() < marks.len() {
            sort_by_key(&mut found, |id| id.0 as usize);
            return found;
        }
        // Most of the graph is picked out sooner than it is sorted.
        found.clear();
        let mut k = 0;
        while k < marks.len() {
            if marks[k] == *search {
                found.push(Id(k as u32));
            }
            k += 1;
        }
        found
    }

    /// How often each node is an operand of one of `nodes`, or is one of `roots`.
    pub fn uses(&self, nodes: &[Id], roots: &[Id]) -> IdMap<usize> {
        let mut uses = IdMap::default();
        for operands in nodes.iter().map(|&id| self.operands(id)).chain([roots]) {
            for &operand in operands {
                *uses.or_insert(operand, 0) += 1;
            }
        }
        uses
    }

    pub fn contains(
        &self,
        roots: impl IntoIterator<Item = Id>,
        is_wanted: impl Fn(Op) -> bool,
    ) -> bool {
        self.has_any(&self.reachable(roots), &is_wanted)
    }

    fn has_any(&self, nodes: &[Id], is_wanted: &dyn Fn(Op) -> bool) -> bool {
        nodes.iter().any(|&id| is_wanted(self.op(id)))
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
