//! Expressions, and the rules that give them their types.

use std::ops::{BitOr, Index};

use super::Model;
use crate::diagnostics::Location;
use crate::notation::{Operator, Precedence};
use crate::symbolic::{Exact, Function};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExpressionId(u32);

pub struct Expression {
    pub kind: Kind,
    pub of_type: Type,
    /// The length along each axis, if it is an array. Its value is then that at the *position* in hand.
    pub shape: Vec<ExpressionId>,
    pub reads: Reads,
    pub at: Location,
}

pub enum Kind {
    Number(Exact),
    Truth(bool),
    Time,
    Size(usize),
    /// The index of a loop.
    Index(usize),
    /// An argument of the definition that it is in.
    Argument(usize),
    /// With its indices.
    Variable(usize, Vec<ExpressionId>),
    /// The first derivative of a state by time.
    Derivative(usize, Vec<ExpressionId>),
    /// The partial derivative of an expression by another, which is to be a variable or the time.
    Partial([ExpressionId; 2]),
    /// That of an expression, along the solution.
    TimeDerivative(ExpressionId),
    /// The value that it had when the event in hand was triggered.
    Captured(ExpressionId),
    /// An array of this shape, from its element.
    Array(Vec<ExpressionId>, ExpressionId),
    /// Where that element is along an axis, from 0.
    Position(usize),
    /// The element of an array at a position.
    At(ExpressionId, Vec<ExpressionId>),
    /// With its arguments.
    Defined(usize, Vec<ExpressionId>),
    Extern(usize, Vec<ExpressionId>),
    Apply(Function, Vec<ExpressionId>),
    Negate(ExpressionId),
    Not(ExpressionId),
    /// Operators of one precedence, from left to right. It is flat, so that a sum may be long.
    Chain(ExpressionId, Vec<(Operator, ExpressionId)>),
    Power([ExpressionId; 2]),
    /// A count times a value. If the count is 0, so is this.
    Multiple([ExpressionId; 2]),
    /// Conditions with their values, and the value if none holds.
    If(Vec<[ExpressionId; 2]>, ExpressionId),
    Sum {
        loops: Vec<usize>,
        filter: Option<ExpressionId>,
        term: ExpressionId,
    },
    List(Vec<ExpressionId>),
    /// A mistake that has been reported.
    Invalid,
}

#[derive(Clone, Copy)]
pub struct Range {
    pub from: ExpressionId,
    pub to: ExpressionId,
    pub is_inclusive: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Number,
    Condition,
    /// That of an argument of the definition that it is in.
    OfArgument(usize),
    /// It is a mistake, and fits anywhere so as to cause no more.
    Any,
}

/// What an expression mentions, itself or through its definitions, even if that later folds away.
#[derive(Clone, Copy, Default)]
pub struct Reads(u8);

impl Reads {
    pub const TIME: Self = Self(1);
    pub const STATE: Self = Self(2);
    pub const DERIVATIVE: Self = Self(4);
    pub const MISTAKE: Self = Self(8);
    /// All that changes during a solve.
    pub const VARYING: Self = Self(Self::TIME.0 | Self::STATE.0 | Self::DERIVATIVE.0);

    pub fn any(self, wanted: Self) -> bool {
        self.0 & wanted.0 != 0
    }
}

impl BitOr for Reads {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Index<ExpressionId> for Model {
    type Output = Expression;

    fn index(&self, id: ExpressionId) -> &Expression {
        &self.expressions[id.0 as usize]
    }
}

impl Model {
    /// Adds an expression, whose operands have the types that it needs.
    pub fn add(&mut self, kind: Kind, at: Location) -> ExpressionId {
        let (of_type, reads) = (self.type_of(&kind), self.reads_of(&kind));
        let shape = self.shape_of(&kind, at);
        self.expressions.push(Expression { kind, of_type, shape, reads, at });
        ExpressionId(self.expressions.len() as u32 - 1)
    }

    pub fn expression_count(&self) -> usize {
        self.expressions.len()
    }

    pub fn number(&mut self, value: f64, at: Location) -> ExpressionId {
        self.add(Kind::Number(Exact(value, 0.0)), at)
    }

    /// `a operator b`, at the place of `b`.
    pub fn join(&mut self, a: ExpressionId, operator: Operator, b: ExpressionId) -> ExpressionId {
        self.add(Kind::Chain(a, vec![(operator, b)]), self[b].at)
    }

    fn type_of(&self, kind: &Kind) -> Type {
        match kind {
            Kind::Argument(k) => Type::OfArgument(*k),
            Kind::Defined(k, arguments) => match self[self.definitions[*k].body].of_type {
                Type::OfArgument(k) => self[arguments[k]].of_type,
                own => own,
            },
            Kind::Not(_) | Kind::Truth(_) => Type::Condition,
            Kind::Array(_, inner) | Kind::At(inner, _) => self[*inner].of_type,
            Kind::Chain(_, links) if links[0].0.precedence() < Precedence::Sum => Type::Condition,
            Kind::Invalid => Type::Any,
            _ => Type::Number,
        }
    }

    fn reads_of(&self, kind: &Kind) -> Reads {
        let all = |own: Reads, ids: &[ExpressionId]| {
            ids.iter().fold(own, |all, &id| all | self[id].reads)
        };
        let none = Reads::default();
        match kind {
            Kind::Number(_) | Kind::Truth(_) | Kind::Size(_) => none,
            Kind::Index(_) | Kind::Argument(_) | Kind::Position(_) => none,
            Kind::Time => Reads::TIME,
            Kind::Invalid => Reads::MISTAKE,
            Kind::Variable(k, ids) if self.variables[*k].is_state() => all(Reads::STATE, ids),
            Kind::Derivative(_, ids) => all(Reads::DERIVATIVE, ids),
            Kind::Defined(k, ids) => all(self[self.definitions[*k].body].reads, ids),
            Kind::Variable(_, ids)
            | Kind::Extern(_, ids)
            | Kind::Apply(_, ids)
            | Kind::List(ids) => all(none, ids),
            Kind::Array(_, id) | Kind::Negate(id) | Kind::Not(id) | Kind::Captured(id) => {
                self[*id].reads
            }
            Kind::TimeDerivative(id) => self[*id].reads | Reads::DERIVATIVE,
            Kind::At(id, ids) => all(self[*id].reads, ids),
            Kind::Chain(first, links) => {
                links.iter().fold(self[*first].reads, |all, link| all | self[link.1].reads)
            }
            Kind::Power(ids) | Kind::Multiple(ids) | Kind::Partial(ids) => all(none, ids),
            Kind::If(arms, otherwise) => all(self[*otherwise].reads, arms.as_flattened()),
            Kind::Sum { filter, term, .. } => all(self[*term].reads, filter.as_slice()),
        }
    }
}
