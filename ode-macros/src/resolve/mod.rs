//! From the tree to the flat model: gives each name its meaning and each expression its type.

mod arrays;
mod calls;
mod declare;
mod definitions;
mod expressions;
mod mechanics;
mod parts;
mod reactions;
mod scope;
mod statements;
mod units;
mod values;

use crate::diagnostics::Diagnostics;
use crate::model::Model;
use crate::notation::Name;
use crate::syntax::System;

pub use parts::assemble;

/// The names in the source, for an editor to follow.
#[derive(Default)]
pub struct Mentions {
    pub uses: Vec<(Referent, Name)>,
    /// The names that are declared but are no field.
    pub locals: Vec<Name>,
}

#[derive(Clone, Copy)]
pub enum Referent {
    SystemField,
    /// A state that is no array.
    StateField,
    StateMethod,
    RustItem,
    Local(usize),
    /// A declaration with a mistake.
    Nothing,
}

pub fn resolve(system: &System, errors: &mut Diagnostics) -> (Model, Mentions) {
    let errors_before = errors.count();
    let mut scope = scope::Scope::new(system, errors);
    scope.declare_units();
    scope.declare_all();
    scope.read_values();
    scope.read_statements();
    scope.check_terms();
    let (mut model, mentions, has_units) = (scope.model, scope.mentions, scope.has_units);
    if has_units {
        crate::model::units::check(&model, errors);
    }
    parts::flatten_names(&mut model, errors);
    model.add_implied_equations();
    model.has_gaps |= system.has_gaps;
    model.is_flawed = system.is_flawed || errors.count() > errors_before;
    (model, mentions)
}
