//! The names that are in scope while a system is read.

use super::{Mentions, Referent};
use crate::diagnostics::{Diagnostics, Location};
use crate::map::Map;
use crate::model::units::Named;
use crate::model::{ExpressionId, Kind, Model, Reads, Type};
use crate::notation::{Name, UNNAMEABLE};
use crate::syntax::{Declaration, Expr, Range, System};

/// Each mention costs a little build time, and nobody edits a larger system by hand.
const MAX_MENTIONS: usize = 2000;

pub struct Scope<'s> {
    pub system: &'s System,
    pub errors: &'s mut Diagnostics,
    pub model: Model,
    pub mentions: Mentions,
    mention_count: usize,
    pub symbols: Map<String, Symbol>,
    /// Each variable's declaration and the number of its statement, unless it is implied.
    pub declarations: Vec<Option<(usize, &'s Declaration)>>,
    /// For each of the model's definitions.
    pub bodies: Vec<Body<'s>>,
    /// The definition that each statement makes.
    pub definition_at: Vec<Option<usize>>,
    /// The user's own, and whether any unit has been given.
    pub units: Map<String, Named>,
    pub has_units: bool,
    pub frame: Frame,
    pub depth: usize,
    /// Stands for the body of a definition until that has been read.
    pub unread: ExpressionId,
}

/// A definition is read when it is first used, since its type is needed then.
pub struct Body<'s> {
    /// The number of its statement.
    pub position: usize,
    pub source: Option<&'s Expr>,
    pub progress: Progress,
    pub ranges: &'s [Range],
    pub is_function: bool,
    /// Whether it is a function that takes or gives arrays, and so is read anew at each call.
    pub has_arrays: bool,
    pub arguments: Vec<Option<&'s Name>>,
    /// What its uses of each argument have settled.
    pub argument_types: Vec<Option<Type>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Unread,
    Reading,
    Read,
}

/// Where in the source an expression stands.
#[derive(Default)]
pub struct Frame {
    /// The number of its statement.
    pub position: usize,
    pub locals: Vec<(String, Local, Referent)>,
    /// In a function whose arguments are not known yet, whether it has used one as an array.
    pub needs_arrays: Option<bool>,
    pub argument_types: Vec<Option<Type>>,
}

#[derive(Clone, Copy)]
pub enum Local {
    Index(usize),
    Argument(usize),
    Let(usize),
    /// An argument, in a function that is read for one call.
    Given(ExpressionId),
}

#[derive(Clone, Copy)]
pub struct Symbol {
    pub meaning: Meaning,
    pub referent: Referent,
}

#[derive(Clone, Copy)]
pub enum Meaning {
    Variable(usize),
    Size(usize),
    Extern(usize),
    /// A `const` or an `output`, which may be used anywhere.
    Value(usize),
    Let(usize),
    Function(usize),
    /// It was declared, but with a mistake.
    Invalid,
}

impl<'s> Scope<'s> {
    pub fn new(system: &'s System, errors: &'s mut Diagnostics) -> Self {
        let mut model = Model::new(system.name.clone(), system.real.is_some());
        let unread = model.add(Kind::Invalid, system.name.at);
        Self {
            system,
            errors,
            model,
            mentions: Mentions::default(),
            mention_count: 0,
            symbols: Map::default(),
            declarations: Vec::new(),
            bodies: Vec::new(),
            definition_at: vec![None; system.statements.len()],
            units: Map::default(),
            has_units: false,
            frame: Frame::default(),
            depth: 0,
            unread,
        }
    }

    pub fn symbol(&self, name: &Name) -> Option<Symbol> {
        self.symbols.get(&name.text).copied().filter(|_| !name.is_sealed)
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.symbols.get(name).map(|symbol| symbol.meaning)
    }

    pub fn is_declared(&self, name: &str) -> bool {
        self.symbols.contains_key(name) || self.frame.locals.iter().any(|local| local.0 == name)
    }

    pub fn invalid(&mut self, at: Location) -> ExpressionId {
        self.model.add(Kind::Invalid, at)
    }

    /// Reports a mistake, and gives what stands in for the expression.
    pub fn fail(&mut self, at: Location, message: impl Into<String>) -> Kind {
        self.errors.error(at, message);
        Kind::Invalid
    }

    /// Reports a mistake in an expression, unless that follows from one that has been reported.
    pub fn refuse(&mut self, id: ExpressionId, message: &str) -> ExpressionId {
        let at = self.model[id].at;
        if self.errors.count() == 0 || !self.model[id].reads.any(Reads::MISTAKE) {
            self.errors.error(at, message);
        }
        self.invalid(at)
    }

    pub fn mention(&mut self, referent: Referent, name: &Name) {
        if name.is_in_part() || name.is_imported {
            return;
        }
        self.mention_count += 1;
        if self.mention_count <= MAX_MENTIONS {
            self.mentions.uses.push((referent, name.clone()));
        } else if self.mention_count == MAX_MENTIONS + 1 {
            self.mentions = Mentions::default();
        }
    }

    pub fn new_local_name(&mut self, name: &Name) -> Referent {
        if self.mention_count > MAX_MENTIONS
            || name.is_in_part()
            || name.is_imported
            || UNNAMEABLE.contains(&name.text.as_str())
        {
            return Referent::Nothing;
        }
        self.mentions.locals.push(name.clone());
        Referent::Local(self.mentions.locals.len() - 1)
    }

    pub fn refuse_reserved(&mut self, name: &Name) -> bool {
        let meaning = match name.text.as_str() {
            "t" => "the time",
            "dt" => "derivatives",
            text if UNNAMEABLE.contains(&text) => "Rust's own use",
            _ => return false,
        };
        self.errors.error(
            name.at,
            format!("`{}` is reserved for {meaning}; choose another name", name.text),
        );
        true
    }

    pub fn refuse_repeat(&mut self, name: &Name) {
        self.errors.error(name.at, format!("`{}` is declared twice", name.text));
    }

    pub fn bind(&mut self, name: &Name, local: Local) {
        let referent = self.new_local_name(name);
        self.frame.locals.push((name.text.clone(), local, referent));
    }

    /// Binds an index or a `let` in a loop, which may hide no other.
    pub fn bind_new(&mut self, name: &Name, local: Local) {
        if !self.refuse_reserved(name) && self.frame.locals.iter().any(|each| each.0 == name.text) {
            self.refuse_repeat(name);
        }
        self.bind(name, local);
    }

    /// Runs `work`, and then forgets the locals that it bound.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.frame.locals.len();
        let result = work(self);
        self.frame.locals.truncate(count);
        result
    }
}
