//! What a generated function does with the values that it computes.

use super::Want;
use super::monitors::MonitorKind;
use crate::symbolic::{Graph, Id, Level, Source};

pub struct Statement {
    pub nest: Vec<Level>,
    pub effect: Effect,
    pub operands: Vec<Operand>,
}

/// Each with its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    /// An address and a value.
    Store(Vector),
    /// The same, where several terms may go to one address.
    Add(Vector),
    /// The slot, the row, the column and the value of an entry of a matrix.
    Entry,
    /// Moves [`Operand::Row`] on.
    NextRow,
    Monitor(MonitorKind),
    /// A switch, which is computed only for the algebra to see.
    Switch,
    /// The number of an output, and its value.
    Output,
    /// The number of an event with its condition, or any other number with a value.
    Report,
    /// The number of an event, a time, and the indices of its row.
    At,
    /// The same with a period and a first time, and with no time.
    Every,
    Untimed,
    Stop,
    /// Checks the indices of an element of this variable.
    Access(usize),
    /// The number of an equation, and the address of its state if it has one.
    Equation,
    /// Places this variable, first or after the one before, given the bounds of its indices.
    Extent {
        variable: usize,
        is_first: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Vector {
    Parameters,
    /// What follows from the parameters alone.
    Hoisted,
    /// The same in each pass of a loop.
    Coefficients,
    Common,
    States,
    Weights,
    /// A value for each state.
    Result,
    /// ∂f/∂t, which is empty if it is not wanted.
    ByTime,
    ByParameter,
}

impl From<Source> for Vector {
    fn from(source: Source) -> Self {
        match source {
            Source::Parameter => Self::Parameters,
            Source::Coefficient => Self::Coefficients,
            Source::Common => Self::Common,
            Source::Weight => Self::Weights,
            Source::State | Source::Derivative => Self::States,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Operand {
    Node(Id, Want),
    Literal(usize),
    /// How many equations have come before.
    Row,
}

impl Operand {
    pub fn address_of(graph: &Graph, load: Id) -> Self {
        let address = graph.operands(load)[0];
        match graph.integer_value(address) {
            Some(known) => Self::Literal(known as usize),
            None => Self::Node(address, Want::Address),
        }
    }

    pub fn node(self) -> Option<Id> {
        if let Self::Node(id, _) = self { Some(id) } else { None }
    }
}

impl Statement {
    pub fn new(nest: &[Level], effect: Effect, operands: &[Operand]) -> Self {
        Self { nest: nest.to_vec(), effect, operands: operands.to_vec() }
    }

    /// The nodes that it needs from level `depth` of its nest inwards.
    pub fn add_roots(&self, depth: usize, roots: &mut Vec<Id>) {
        for level in &self.nest[depth..] {
            match *level {
                Level::Loop { from, to, .. } => roots.extend([from, to]),
                Level::Guard(condition) => roots.push(condition),
            }
        }
        for operand in &self.operands {
            if let Operand::Node(id, _) = *operand {
                roots.push(id);
            }
        }
    }

    pub fn roots(statements: &[Self], depth: usize) -> Vec<Id> {
        let mut roots = Vec::new();
        statements.iter().for_each(|statement| statement.add_roots(depth, &mut roots));
        roots
    }
}
