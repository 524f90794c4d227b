//! The flat model: named variables, and equations that are not yet solved for any of them.
//!
//! Every name is resolved, every expression is typed and has its place in the source, and nothing
//! is simplified yet. It holds no tokens, so any front end can make one.

mod arrays;
mod expression;
mod implied;
pub mod units;

pub use arrays::{Fit, Rule};
pub use expression::{Expression, ExpressionId, Kind, Range, Reads, Type};

use units::Unit;

use crate::diagnostics::Location;
use crate::map::Map;
use crate::notation::{AttributesId, EventOptions, Name, Operator};

/// How deep an expression may be, and how large a system, once the definitions are inlined.
pub const MAX_DEPTH: usize = 600;
pub const MAX_OPERATIONS: usize = 500_000;
/// The same, where an operation counts each time that it is written out.
pub const MAX_WORK: usize = 8 * MAX_OPERATIONS;

pub fn too_large() -> String {
    format!(
        "with its functions inlined, this system nests more than {MAX_DEPTH} deep or has more than {MAX_OPERATIONS} operations"
    )
}

#[derive(Default)]
pub struct Model {
    pub name: Name,
    /// Whether it may be solved in any real type.
    pub is_generic: bool,
    /// The parameters and the states, each kind in the order of its values.
    pub variables: Vec<Variable>,
    pub sizes: Vec<Size>,
    pub externs: Vec<Extern>,
    /// They may use each other in any order. Lowering refuses a cycle.
    pub definitions: Vec<Definition>,
    pub loops: Vec<Loop>,
    pub equations: Vec<Equation>,
    /// A state that has any of these has their sum as its derivative.
    pub terms: Vec<Term>,
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
    /// Positions with their momenta or velocities.
    pub pairs: Vec<[usize; 2]>,
    pub fits: Vec<Fit>,
    pub has_parts: bool,
    pub time_unit: Option<Unit>,
    /// What to write in place of an index, if it turns out not to be known before a solve.
    pub index_advice: Map<ExpressionId, String>,
    /// If it has mistakes, only its declarations can be relied on.
    pub is_flawed: bool,
    /// Whether a statement was lost to a mistake, so that an equation may be missing.
    pub has_gaps: bool,
    expressions: Vec<Expression>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variability {
    Parameter,
    /// Only events change it.
    Discrete,
    Continuous,
}

pub struct Variable {
    pub name: Name,
    pub attributes: AttributesId,
    pub variability: Variability,
    pub unit: Option<Unit>,
    /// One for each index. A velocity has those of its position.
    pub ranges: Vec<Range>,
    pub rank: usize,
    /// The variable that is its derivative, if it has a second-order equation.
    pub velocity: Option<usize>,
    /// Its default or initial value: a list, or an expression within a loop over each index.
    pub value: Option<(Vec<Block>, ExpressionId)>,
}

impl Variable {
    pub fn is_state(&self) -> bool {
        self.variability != Variability::Parameter
    }

    pub fn is_array(&self) -> bool {
        self.rank > 0
    }
}

pub struct Size {
    pub name: Name,
    pub attributes: AttributesId,
    pub default: Option<ExpressionId>,
}

/// Something of the user's Rust code.
pub struct Extern {
    pub name: Name,
    pub attributes: AttributesId,
    pub kind: ExternKind,
    pub unit: Option<Unit>,
}

pub enum ExternKind {
    Constant,
    Input,
    Function { arity: usize, derivatives: Vec<Name> },
}

impl Extern {
    pub fn is_input(&self) -> bool {
        matches!(self.kind, ExternKind::Input)
    }
}

/// A name for an expression, which may take arguments.
pub struct Definition {
    pub name: Name,
    pub kind: DefinitionKind,
    pub unit: Option<Unit>,
    pub arity: usize,
    /// Those of an array, whose arguments are its indices.
    pub ranges: Vec<Range>,
    /// Whether an index has to be within them. A `let` that states its own has a value at any.
    pub is_bounded: bool,
    pub body: ExpressionId,
}

pub enum DefinitionKind {
    /// It may use only numbers and constants.
    Constant,
    /// A `let` of the whole system.
    Let,
    /// A function, an output, or a `let` in a block.
    Other,
}

pub struct Loop {
    pub index: String,
    pub over: Domain,
}

#[derive(Clone, Copy)]
pub enum Domain {
    Range(Range),
    /// This index of a variable.
    Elements {
        variable: usize,
        index: usize,
    },
    /// From 0, in a statement on whole arrays. All with one axis and length share a loop.
    Axis {
        axis: usize,
        length: ExpressionId,
    },
}

/// One of the loops and conditions around a statement.
#[derive(Clone, Copy)]
pub enum Block {
    Loop(usize),
    If(ExpressionId),
    Else(ExpressionId),
}

/// The residual `left − right` is 0.
pub struct Equation {
    pub blocks: Vec<Block>,
    pub left: ExpressionId,
    pub right: ExpressionId,
    pub at: Location,
    /// Each side as it was written, unless one derivative stands alone on the left and none is on
    /// the right.
    pub text: Option<[String; 2]>,
    /// The variable whose equation of Lagrange it is. The mass matrix of those is positive definite.
    pub coordinate: Option<usize>,
}

/// `derivative += value`
pub struct Term {
    pub blocks: Vec<Block>,
    pub variable: usize,
    /// That of the variable, or of an element.
    pub derivative: ExpressionId,
    pub value: ExpressionId,
}

pub struct Output {
    pub name: Name,
    pub attributes: AttributesId,
    /// Its documentation, if the attributes give none.
    pub summary: &'static str,
    pub unit: Option<Unit>,
    /// A loop along each axis, if it is an array, and the indices that its elements go by.
    pub blocks: Vec<Block>,
    pub ranges: Vec<Range>,
    pub value: ExpressionId,
}

pub struct Event {
    pub name: Name,
    /// The loops and conditions around it. Each pass through those is a *row*.
    pub blocks: Vec<Block>,
    pub trigger: Trigger,
    pub options: EventOptions,
    pub priority: Option<ExpressionId>,
    pub delay: Option<ExpressionId>,
    pub actions: Vec<(Vec<Block>, Action)>,
}

pub enum Trigger {
    When(ExpressionId),
    At(Vec<(Vec<Block>, ExpressionId)>),
    Every { period: ExpressionId, from: Option<ExpressionId> },
}

#[derive(Clone, Copy)]
pub enum Action {
    /// With the operator of a `+=`, or of the like.
    Assign {
        target: ExpressionId,
        operator: Option<Operator>,
        value: ExpressionId,
    },
    Stop,
}

impl Model {
    pub fn new(name: Name, is_generic: bool) -> Self {
        Self { name, is_generic, ..Self::default() }
    }

    pub fn states(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().enumerate().filter(|(_, variable)| variable.is_state())
    }

    pub fn parameters(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().enumerate().filter(|(_, variable)| !variable.is_state())
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Extern> {
        self.externs.iter().filter(|each| each.is_input())
    }

    pub fn has_arrays(&self) -> bool {
        self.variables.iter().any(Variable::is_array)
    }

    pub fn add_loop(&mut self, index: Option<&Name>, over: Domain) -> usize {
        self.loops.push(Loop { index: index.map_or("i", |name| &name.text).to_owned(), over });
        self.loops.len() - 1
    }

    /// Loops over every element of a variable, and their indices.
    pub fn each_element(&mut self, variable: usize) -> (Vec<Block>, Vec<ExpressionId>) {
        let (rank, at) = (self.variables[variable].rank, self.variables[variable].name.at);
        let open = |index| {
            let number = self.add_loop(None, Domain::Elements { variable, index });
            (Block::Loop(number), self.add(Kind::Index(number), at))
        };
        (0..rank).map(open).unzip()
    }
}
