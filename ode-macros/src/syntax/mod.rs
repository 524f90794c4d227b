//! From tokens to a tree. This stage does not know what any name means.

pub mod attributes;
mod cursor;
mod expression;
mod habits;
mod item;
mod mechanics;
mod names;
pub mod print;
mod reaction;
mod statement;
mod tokens;

use proc_macro2::TokenStream;

use crate::diagnostics::Location;
use crate::notation::{AttributesId, EventOptions, Name, Operator, Precedence};

pub use item::parse;
pub use tokens::TokenTable;

/// How deep brackets, signs and powers may nest.
pub const MAX_NESTING: usize = 128;

#[derive(Clone)]
pub struct System {
    pub attributes: TokenStream,
    pub visibility: TokenStream,
    pub name: Name,
    /// The `T` of `struct Name<T>`.
    pub real: Option<Name>,
    /// False under `#[ode(no_serde)]`.
    pub has_serde: bool,
    /// The path after `from`.
    pub file: Option<(String, Location)>,
    /// The ids in that file which cannot be the names of their fields, by those.
    pub ids: Vec<(String, String)>,
    pub statements: Vec<Statement>,
    /// The outputs that a `cfg` leaves out, each after the number of statements before it.
    pub disabled_outputs: Vec<(usize, Declaration)>,
    /// Whether another has it as a part, so that it need not be complete.
    pub is_part: bool,
    /// Whether it has a mistake.
    pub is_flawed: bool,
    /// Whether a statement was lost to a mistake, so that a name or an equation may be missing.
    pub has_gaps: bool,
}

#[derive(Clone)]
pub struct Statement {
    pub kind: StatementKind,
    pub at: Location,
}

#[derive(Clone)]
pub enum StatementKind {
    Declare(Role, Declaration),
    Function {
        name: Name,
        arguments: Vec<Name>,
        body: Expr,
    },
    ExternFunction {
        name: Name,
        arguments: Vec<Name>,
        derivatives: Vec<Name>,
    },
    Equation {
        left: Expr,
        right: Expr,
    },
    /// `left += right`, and the like.
    Compound {
        left: Expr,
        operator: Operator,
        right: Expr,
    },
    /// With a generalised force for each coordinate, or none.
    Lagrangian {
        coordinates: Vec<Name>,
        function: Expr,
        forces: Vec<Expr>,
    },
    /// `time: s`
    Time(Expr),
    /// `unit cell`, or `unit mmHg = 133.322*Pa`.
    Unit(Name, Option<Expr>),
    Reaction(Reaction),
    Part {
        name: Name,
        of: Name,
        bindings: Vec<(Name, Expr)>,
    },
    Hamiltonian {
        pairs: Vec<[Name; 2]>,
        energy: Expr,
    },
    Event {
        name: Name,
        trigger: Trigger,
        options: EventOptions,
        /// Of events that are due together, the one with the highest acts first.
        priority: Option<Expr>,
        body: Vec<Statement>,
    },
    Stop,
    For {
        ranges: Vec<Range>,
        filter: Option<Expr>,
        body: Vec<Statement>,
    },
    If {
        condition: Expr,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Parameter,
    State,
    Discrete,
    Size,
    Constant,
    Let,
    Output,
    Input,
    ExternConstant,
    /// A parameter or a size of a part, to which the whole gives a value.
    Bound,
}

impl Role {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Parameter => "param",
            Self::State => "state",
            Self::Discrete => "discrete",
            Self::Size => "size",
            Self::Constant => "const",
            Self::Let | Self::Bound => "let",
            Self::Output => "output",
            Self::Input => "input",
            Self::ExternConstant => "extern const",
        }
    }
}

#[derive(Clone)]
pub struct Declaration {
    pub attributes: AttributesId,
    /// For `state dx/dt`, this is `x`.
    pub name: Name,
    pub is_rate: bool,
    pub ranges: Vec<Range>,
    pub unit: Option<Expr>,
    pub value: Option<Expr>,
}

/// `index in from..to`
#[derive(Clone)]
pub struct Range {
    pub index: Option<Name>,
    /// None if it is given by its length, as in `r[3]`.
    pub from: Option<Expr>,
    pub to: Expr,
    pub is_inclusive: bool,
}

#[derive(Clone)]
pub struct Reaction {
    /// The reactants, and the products.
    pub sides: [Vec<Species>; 2],
    pub is_reversible: bool,
    /// Forwards, and perhaps backwards.
    pub rates: Vec<Rate>,
}

#[derive(Clone)]
pub struct Species {
    pub count: Option<Expr>,
    pub state: Expr,
}

#[derive(Clone)]
pub struct Rate {
    /// Whether it is the whole rate, and not the constant of mass action.
    pub is_whole: bool,
    pub value: Expr,
}

#[derive(Clone)]
pub enum Trigger {
    /// With any delay.
    When(Expr, Option<Expr>),
    At(Expr),
    Every {
        period: Expr,
        from: Option<Expr>,
    },
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub at: Location,
}

#[derive(Clone)]
pub enum ExprKind {
    /// In decimal, without underscores.
    Number(String),
    /// A name, with any indices.
    Name(Name, Vec<Expr>),
    /// `dx/dt` or `d2x/dt2`, where the name is `x`.
    Rate {
        state: Name,
        order: u8,
        indices: Vec<Expr>,
    },
    Call(Name, Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, from left to right. It is flat, so that a sum may be long.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Power(Box<[Expr; 2]>),
    /// Conditions with their values, and the value if none holds.
    If(Vec<[Expr; 2]>, Box<Expr>),
    Sum {
        ranges: Vec<Range>,
        filter: Option<Box<Expr>>,
        term: Box<Expr>,
    },
    List(Vec<Expr>),
    /// A mistake that has been reported.
    Invalid,
}

impl Expr {
    /// Calls `visit` with the expression and with the terms and factors that it is made of.
    pub fn walk_arithmetic<'s>(&'s self, visit: &mut impl FnMut(&'s Self)) {
        visit(self);
        match &self.kind {
            ExprKind::Negate(inner) => inner.walk_arithmetic(visit),
            ExprKind::Chain(first, links) => {
                first.walk_arithmetic(visit);
                links.iter().for_each(|link| link.1.walk_arithmetic(visit));
            }
            _ => {}
        }
    }

    pub fn precedence(&self) -> Precedence {
        match &self.kind {
            ExprKind::Chain(_, rest) => {
                rest.first().map_or(Precedence::Atom, |link| link.0.precedence())
            }
            ExprKind::Negate(_) | ExprKind::Not(_) => Precedence::Sign,
            ExprKind::Rate { .. } => Precedence::Sign,
            ExprKind::Power(_) => Precedence::Power,
            ExprKind::If(..) => Precedence::Or,
            _ => Precedence::Atom,
        }
    }
}

/// Calls `visit` with each statement, and those inside its loops and conditions, but not events.
pub fn walk<'s>(statements: &'s [Statement], visit: &mut impl FnMut(&'s Statement)) {
    for statement in statements {
        visit(statement);
        match &statement.kind {
            StatementKind::For { body, .. } => walk(body, visit),
            StatementKind::If { then, otherwise, .. } => {
                walk(then, visit);
                walk(otherwise, visit);
            }
            _ => {}
        }
    }
}
