//! What a system means: names resolved, expressions in the graph, and everything checked.

mod algebraic;
mod calls;
mod coverage;
mod declare;
mod equations;
mod events;
mod lower;
mod mechanics;
mod monitors;
mod scope;
mod values;

use proc_macro2::{Ident, TokenStream};

use crate::diagnostics::{Diagnostics, Place};
use crate::symbolic::{Class, Derivative, Graph, Id, IdMap, Level, Op};
use crate::syntax::{Name, Role, System};

pub use mechanics::Mechanics;

#[derive(Default)]
pub struct Model {
    pub graph: Graph,
    /// The parameters and the states, each kind in the order of its values.
    pub variables: Vec<Variable>,
    pub sizes: Vec<Size>,
    pub outside: Vec<Outside>,
    pub defaults: Vec<Assignment>,
    pub initial: Vec<Assignment>,
    pub equations: Vec<Equation>,
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
    /// Positions with their momenta or velocities.
    pub pairs: Vec<[usize; 2]>,
    pub mechanics: Mechanics,
    /// Whether the equations are written out, each with a target at a known address.
    pub is_unrolled: bool,
    /// The elements that are read or written, where that is left to check at run time.
    pub unchecked_accesses: Vec<(Vec<Level>, Id)>,
    /// If it has mistakes, only its declarations can be relied on.
    pub is_flawed: bool,
    pub let_names: IdMap<String>,
    pub mentions: Vec<(Referent, Ident)>,
    /// The names that are declared but are no field.
    pub local_names: Vec<Ident>,
}

pub struct Variable {
    pub name: Name,
    pub attributes: TokenStream,
    /// `Parameter`, `State` or `Discrete`.
    pub role: Role,
    /// From and to, for each index.
    pub ranges: Vec<[Id; 2]>,
    pub has_value: bool,
}

impl Variable {
    pub fn is_state(&self) -> bool {
        self.role != Role::Parameter
    }
}

pub struct Size {
    pub name: Name,
    pub attributes: TokenStream,
    /// A number, or a constant of the user's Rust code.
    pub default: Option<Id>,
}

/// Something of the user's Rust code.
pub struct Outside {
    pub name: Name,
    pub attributes: TokenStream,
    pub kind: OutsideKind,
}

pub enum OutsideKind {
    Constant,
    Input,
    Function { arity: usize, derivatives: Vec<Name> },
}

pub struct Assignment {
    pub nest: Vec<Level>,
    /// The load of what is assigned.
    pub target: Id,
    pub value: Id,
}

#[derive(Clone)]
pub struct Equation {
    pub nest: Vec<Level>,
    /// The load of the state whose row it is. A row of a mass matrix has none until it is matched.
    pub target: Option<Id>,
    pub value: Id,
    /// The derivatives on its left, or none if that is just the derivative of `target`.
    pub mass: Option<Vec<Derivative>>,
    pub at: Place,
    /// For an equation with a `mass`, as the user wrote it.
    pub text: String,
}

pub struct Output {
    pub name: Name,
    pub attributes: TokenStream,
    pub value: Id,
}

pub struct Event {
    pub name: Name,
    pub cause: Cause,
    pub assignments: Vec<Assignment>,
    /// The conditions under which each `stop` is reached.
    pub stops: Vec<Vec<Level>>,
}

pub enum Cause {
    Condition(Id),
    Times(Vec<(Vec<Level>, Id)>),
    Periodic { period: Id, from: Option<Id> },
}

/// What a name refers to, for an editor to follow.
#[derive(Clone, Copy)]
pub enum Referent {
    SystemField,
    StateField,
    RustItem,
    Local(usize),
}

pub fn build(system: &System, errors: &mut Diagnostics) -> Model {
    let errors_before = errors.count();
    let mut scope = scope::Scope::new(system, errors);
    scope.declare_all();
    scope.assign_values();
    scope.read_statements();
    let (mut model, access_places) = (scope.model, scope.access_places);
    if !system.has_gaps {
        coverage::check_variables(&model, errors);
    }
    let is_sound = |errors: &Diagnostics| !system.is_flawed && errors.count() == errors_before;
    if is_sound(errors) {
        coverage::check_elements(&mut model, &access_places, errors);
    }
    if is_sound(errors) {
        model.mechanics = mechanics::classify(&mut model);
        coverage::unroll(&mut model);
        model.share_terms();
        algebraic::match_rows(&mut model, errors);
    }
    model.is_flawed = !is_sound(errors);
    model
}

impl Model {
    fn share_terms(&mut self) {
        let mut values: Vec<Id> = self.equations.iter().map(|equation| equation.value).collect();
        self.graph.share_products(&mut values);
        self.graph.share_terms(&mut values);
        self.equations.iter_mut().zip(values).for_each(|(equation, value)| equation.value = value);
    }

    pub fn states(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().enumerate().filter(|(_, variable)| variable.is_state())
    }

    pub fn parameters(&self) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().enumerate().filter(|(_, variable)| !variable.is_state())
    }

    pub fn has_arrays(&self) -> bool {
        self.variables.iter().any(|variable| !variable.ranges.is_empty())
    }

    pub fn has_mass(&self) -> bool {
        self.equations.iter().any(|equation| equation.mass.is_some())
    }

    fn conditions(&self) -> impl Iterator<Item = Id> {
        self.events.iter().filter_map(|event| {
            if let Cause::Condition(holds) = event.cause { Some(holds) } else { None }
        })
    }

    /// The switches of the equations and of the events' conditions.
    pub fn switches(&self) -> Vec<Id> {
        let values = self.equations.iter().map(|equation| equation.value);
        let nodes = self.graph.reachable(values.chain(self.conditions()));
        nodes.into_iter().filter(|&id| self.graph.is_switch(id)).collect()
    }

    /// Whether a switch can be foreseen from the time alone, and whether one cannot.
    pub fn switch_dependence(&self) -> [bool; 2] {
        let (switches, mut unforeseeable) = (self.switches(), IdMap::default());
        for id in self.graph.reachable(switches.iter().copied()) {
            let is_source = matches!(self.graph.op(id), Op::Load(..) | Op::Call(..))
                && self.graph.class(id) == Class::Varying;
            if is_source
                || self.graph.operands(id).iter().any(|operand| unforeseeable.contains_key(operand))
            {
                unforeseeable.insert(id, ());
            }
        }
        [false, true]
            .map(|is_hidden| switches.iter().any(|id| unforeseeable.contains_key(id) == is_hidden))
    }

    /// Whether the time goes into an outside function whose derivative is not known. ∂f/∂t is then
    /// left to the solver, which knows how far it may look.
    pub fn differences_time(&self) -> bool {
        let is_differenced = |&id: &Id| match self.graph.op(id) {
            Op::Call(k, _) => {
                !matches!(&self.outside[k].kind, OutsideKind::Function { derivatives, .. } if !derivatives.is_empty())
            }
            _ => false,
        };
        let nodes = self.graph.reachable(self.equations.iter().map(|equation| equation.value));
        self.graph.contains(nodes.into_iter().filter(is_differenced), |op| op == Op::Time)
    }

    /// How many values the states hold, or the parameters, if that is known at compile time.
    pub fn count(&self, of_states: bool) -> Option<i64> {
        let chosen = self
            .variables
            .iter()
            .enumerate()
            .filter(|(_, variable)| variable.is_state() == of_states);
        chosen
            .map(|(k, _)| self.variable_count(k))
            .try_fold(0_i64, |sum, count| Some(sum.saturating_add(count?)))
    }

    /// The length of each of a variable's ranges, if they are known at compile time.
    pub fn lengths(&self, variable: usize) -> Option<Vec<i64>> {
        let bound = |id| self.graph.integer_value(id);
        let length = |&[from, to]: &[Id; 2]| Some(bound(to)?.saturating_sub(bound(from)?).max(0));
        self.variables[variable].ranges.iter().map(length).collect()
    }

    pub fn variable_count(&self, variable: usize) -> Option<i64> {
        Some(self.lengths(variable)?.into_iter().fold(1, i64::saturating_mul))
    }

    pub fn variable_of(&self, load: Id) -> usize {
        if let Op::Load(_, variable) = self.graph.op(load) { variable } else { 0 }
    }

    pub fn known_address(&self, load: Id) -> Option<usize> {
        self.graph.integer_value(self.graph.operands(load)[0]).map(|address| address as usize)
    }

    /// The name of a variable's element at an address that is known.
    pub fn element_name(&self, variable: usize, address: usize) -> String {
        let name = &self.variables[variable].name.text;
        let Some(extent) = self.graph.extents.get(variable) else { return name.clone() };
        let place = address as i64 - extent.offset;
        match &extent.ranges[..] {
            [] => name.clone(),
            [range] => format!("{name}[{}]", range.start + place),
            [rows, columns, ..] => {
                let width = (columns.end - columns.start).max(1);
                format!("{name}[{}, {}]", rows.start + place / width, columns.start + place % width)
            }
        }
    }

    /// The variable that holds the state at a known address.
    pub fn state_at(&self, address: usize) -> usize {
        let holds = |&(k, _): &(usize, &Variable)| {
            self.graph
                .extents
                .get(k)
                .is_some_and(|extent| (address as i64) < extent.offset + extent.count())
        };
        self.states().find(holds).map_or(0, |(k, _)| k)
    }
}
