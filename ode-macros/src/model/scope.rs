//! The names that are in scope while a system is read.

use std::collections::BTreeMap;

use super::{Model, Referent};
use crate::diagnostics::{Diagnostics, Place};
use crate::symbolic::{Graph, Id, IdMap, Level, Op, Source};
use crate::syntax::{Declaration, Expr, Name, Range, System};

pub struct Scope<'s> {
    pub system: &'s System,
    pub errors: &'s mut Diagnostics,
    pub model: Model,
    pub symbols: BTreeMap<String, Symbol<'s>>,
    /// The velocity of each state that has a second-order equation.
    pub velocities: IdMap<usize, usize>,
    /// Each variable's declaration, unless it is implied.
    pub declarations: Vec<Option<(usize, &'s Declaration)>>,
    /// The right side of each state's `dx/dt = …`, which other expressions may use.
    pub rates: IdMap<Definition<'s>, usize>,
    pub frame: Frame,
    /// The values of definitions, each with its `has_read_varying`, by expression and arguments.
    pub inlined: IdMap<(Id, bool), (*const Expr, Vec<Id>)>,
    /// Whether a state or the time was read since this was cleared, even if it then folded away.
    pub has_read_varying: bool,
    pub being_inlined: Vec<*const Expr>,
    pub ever_inlined: IdMap<(), *const Expr>,
    /// Whether any expression so far has mentioned a derivative that is not known.
    pub may_hold_rates: bool,
    pub depth: usize,
    /// Where each element was first mentioned, by its address.
    pub access_places: IdMap<Place>,
}

/// Where in the source an expression stands.
#[derive(Default)]
pub struct Frame {
    /// The number of its statement.
    pub position: usize,
    pub locals: Vec<Local>,
    pub limit: Limit,
    /// Whether it is being read for the second time or later.
    pub is_repeat: bool,
}

pub struct Local {
    pub name: String,
    pub value: Id,
    pub referent: Referent,
}

/// What an expression may depend on.
#[derive(Clone, Copy, Default)]
pub enum Limit {
    Constants(&'static str),
    Sizes(&'static str),
    /// The parameters before this variable.
    EarlierParameters(usize),
    Parameters(&'static str),
    #[default]
    None,
}

#[derive(Clone, Copy)]
pub struct Symbol<'s> {
    pub meaning: Meaning<'s>,
    pub referent: Referent,
}

#[derive(Clone, Copy)]
pub enum Meaning<'s> {
    Variable(usize),
    Size(usize),
    Outside(usize),
    Constant(Definition<'s>),
    /// With its ranges, if it has indices.
    Let(Definition<'s>, &'s [Range]),
    Output(Definition<'s>),
    Function(Definition<'s>, &'s [Name]),
    /// It was declared, but with a mistake.
    Invalid,
}

#[derive(Clone, Copy)]
pub struct Definition<'s> {
    pub position: usize,
    pub value: &'s Expr,
}

impl<'s> Scope<'s> {
    pub fn new(system: &'s System, errors: &'s mut Diagnostics) -> Self {
        Self {
            system,
            errors,
            model: Model { graph: Graph::new(system.real.is_some()), ..Model::default() },
            symbols: BTreeMap::new(),
            velocities: IdMap::default(),
            declarations: Vec::new(),
            rates: IdMap::default(),
            frame: Frame::default(),
            inlined: IdMap::default(),
            has_read_varying: false,
            being_inlined: Vec::new(),
            ever_inlined: IdMap::default(),
            may_hold_rates: false,
            depth: 0,
            access_places: IdMap::default(),
        }
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    pub fn invalid(&mut self) -> Id {
        self.graph().node(Op::Invalid, &[])
    }

    /// Reports a mistake, and gives a node to stand in for the expression.
    pub fn fail(&mut self, at: Place, message: impl Into<String>) -> Id {
        self.errors.error(at, message);
        self.invalid()
    }

    /// Like [`Scope::fail`], but silent if `cause` comes from a mistake that has been reported.
    pub fn fail_unless_invalid(&mut self, cause: Id, at: Place, message: impl Into<String>) -> Id {
        if self.is_invalid(cause) { self.invalid() } else { self.fail(at, message) }
    }

    pub fn is_invalid(&self, id: Id) -> bool {
        self.model.graph.contains([id], |op| op == Op::Invalid)
    }

    pub fn mention(&mut self, referent: Referent, name: &Name) {
        if !self.frame.is_repeat {
            self.model.mentions.push((referent, name.ident.clone()));
        }
    }

    pub fn new_local_name(&mut self, name: &Name) -> Referent {
        if !self.frame.is_repeat {
            self.model.local_names.push(name.ident.clone());
        }
        Referent::Local(self.model.local_names.len().saturating_sub(1))
    }

    pub fn refuse_reserved(&mut self, name: &Name) -> bool {
        let meaning = match name.text.as_str() {
            "t" => "the time",
            "dt" => "derivatives",
            text if crate::syntax::UNNAMEABLE.contains(&text) => "Rust's own use",
            _ => return false,
        };
        self.errors.error(
            name.at(),
            format!("`{}` is reserved for {meaning}; choose another name", name.text),
        );
        true
    }

    pub fn bind(&mut self, name: &Name, value: Id) {
        let referent = self.new_local_name(name);
        self.frame.locals.push(Local { name: name.text.clone(), value, referent });
    }

    /// Binds an index or a `let` in a loop, which may hide nothing.
    pub fn bind_new(&mut self, name: &Name, value: Id) {
        if !self.refuse_reserved(name)
            && self.frame.locals.iter().any(|local| local.name == name.text)
        {
            self.errors.error(name.at(), format!("`{}` is declared twice", name.text));
        }
        self.bind(name, value);
    }

    /// Opens a loop over these bounds, and gives its level and its index.
    pub fn open_loop(&mut self, name: Option<&Name>, [from, to]: [Id; 2]) -> (Level, Id) {
        let index = self.graph().new_loop(name.map_or("i", |name| &name.text));
        let whole = self.graph().node(Op::Index(index), &[]);
        if let Some(name) = name {
            let real = self.graph().real_from(whole);
            self.bind_new(name, real);
        }
        (Level::Loop { index, from, to }, whole)
    }

    /// Loops over every element of a variable, and gives their nest and indices.
    pub fn open_elements(&mut self, variable: usize, named: &[Range]) -> (Vec<Level>, Vec<Id>) {
        let ranges = self.model.variables[variable].ranges.clone();
        let name = |k: usize| named.get(k).and_then(|range| range.index.as_ref());
        ranges.into_iter().enumerate().map(|(k, bounds)| self.open_loop(name(k), bounds)).unzip()
    }

    pub fn load(&mut self, variable: usize, indices: &[Id]) -> Id {
        let source = if self.model.variables[variable].is_state() {
            Source::State
        } else {
            Source::Parameter
        };
        self.load_from(source, variable, indices)
    }

    pub fn load_from(&mut self, source: Source, variable: usize, indices: &[Id]) -> Id {
        self.may_hold_rates |= source == Source::Rate;
        let address = self.graph().address(variable, indices);
        self.graph().node(Op::Load(source, variable), &[address])
    }

    /// Runs `work`, and then forgets the locals that it bound.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.frame.locals.len();
        let result = work(self);
        self.frame.locals.truncate(count);
        result
    }

    pub fn limited<T>(&mut self, limit: Limit, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame.limit, limit);
        let result = work(self);
        self.frame.limit = outer;
        result
    }
}
