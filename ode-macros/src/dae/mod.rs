//! A system as nodes of the graph, and the passes that bring it to the form M·y′ = f(t, y).

mod coverage;
mod dependents;
mod isolate;
mod mass;
mod matching;
mod mechanics;
mod reduction;
mod unroll;

use crate::diagnostics::{Diagnostics, Location};
use crate::model::{self, Model};
use crate::symbolic::{Graph, Id, IdMap, Level, Op, Partial, Source};

pub use mechanics::Mechanics;
pub use unroll::without_sums;

/// Its lists go in step with those of the same name in the model.
pub struct Dae<'m> {
    pub model: &'m Model,
    pub graph: Graph,
    /// For each variable, from and to for each index.
    pub ranges: Vec<Vec<[Id; 2]>>,
    /// A number, or a constant of the user's Rust code.
    pub size_defaults: Vec<Option<Id>>,
    pub defaults: Vec<Assignment>,
    pub initial: Vec<Assignment>,
    pub equations: Vec<Equation>,
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
    /// The states that follow from the others directly.
    pub dependents: Vec<Assignment>,
    /// What an index above 1 has left to hold beside the equations.
    pub invariants: Vec<reduction::Invariant>,
    /// If there are any: for each state, the greatest depth of those that read it, or 0 if it is algebraic.
    pub depths: Vec<usize>,
    pub mechanics: Mechanics,
    /// Whether the equations are written out, each with a target at a known address.
    pub is_unrolled: bool,
    /// Where each element of an array was first mentioned, by its address.
    pub access_locations: IdMap<Location>,
    /// Values as the source has them, where the equations have them in other loops.
    pub written: Vec<(Vec<Level>, Id)>,
    /// The elements that are read or written, where that is left to check at run time.
    pub unchecked_accesses: Vec<(Vec<Level>, Id)>,
    /// If it has mistakes, only its ranges can be relied on.
    pub is_flawed: bool,
    pub let_names: IdMap<&'m str>,
}

/// An equation as it was written, in which derivatives are unknowns like any other.
pub struct Residual<'m> {
    pub nest: Vec<Level>,
    pub left: Id,
    pub right: Id,
    /// That of its left side.
    pub at: Location,
    /// None if it is a sum of terms.
    pub source: Option<&'m model::Equation>,
}

#[derive(Clone)]
pub struct Assignment {
    pub nest: Vec<Level>,
    /// The load of what is assigned.
    pub target: Id,
    /// Whether the value is added to what is there.
    pub adds: bool,
    pub value: Id,
}

#[derive(Clone)]
pub struct Output {
    /// A loop along each axis, if it is an array.
    pub nest: Vec<Level>,
    pub ranges: Vec<[Id; 2]>,
    pub value: Id,
}

#[derive(Clone)]
pub struct Equation {
    pub nest: Vec<Level>,
    /// The load of the state whose row it is. A row of a mass matrix has none until it is matched.
    pub target: Option<Id>,
    pub value: Id,
    /// The derivatives on its left, or none if that is just the derivative of `target`.
    pub mass: Option<Vec<Partial>>,
    /// For an equation of Lagrange, the load of the velocity that goes with it.
    pub diagonal: Option<Id>,
    pub at: Location,
    /// For an equation with a `mass`, as the user wrote it.
    pub text: String,
}

#[derive(Clone)]
pub struct Event {
    /// The loops and conditions around it, within which its other nests are.
    pub rows: Vec<Level>,
    pub trigger: Trigger,
    pub priority: Option<Id>,
    pub delay: Option<Id>,
    /// What it keeps from when it is triggered. Its assignments read those as the weights.
    pub captured: Vec<Id>,
    pub assignments: Vec<Assignment>,
    /// The conditions under which each `stop` is reached.
    pub stops: Vec<Vec<Level>>,
}

#[derive(Clone)]
pub enum Trigger {
    When(Id),
    At(Vec<(Vec<Level>, Id)>),
    Every { period: Id, from: Id },
}

impl<'m> Dae<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            graph: Graph::new(model.is_generic),
            ranges: Vec::new(),
            size_defaults: Vec::new(),
            defaults: Vec::new(),
            initial: Vec::new(),
            equations: Vec::new(),
            outputs: Vec::new(),
            events: Vec::new(),
            dependents: Vec::new(),
            invariants: Vec::new(),
            depths: Vec::new(),
            mechanics: Mechanics::default(),
            is_unrolled: false,
            access_locations: IdMap::default(),
            written: Vec::new(),
            unchecked_accesses: Vec::new(),
            is_flawed: model.is_flawed,
            let_names: IdMap::default(),
        }
    }

    /// Runs the passes, each as long as those before it have left a system that it can work on.
    pub fn solve_for_derivatives(
        &mut self,
        residuals: Vec<Residual<'_>>,
        errors: &mut Diagnostics,
    ) {
        let (was_flawed, errors_before) = (self.is_flawed, errors.count());
        let is_sound = |errors: &Diagnostics| !was_flawed && errors.count() == errors_before;
        isolate::isolate_derivatives(self, residuals, errors);
        if !self.model.has_gaps {
            coverage::check_variables(self, errors);
        }
        if is_sound(errors) {
            coverage::check_elements(self, errors);
        }
        if is_sound(errors) {
            self.mechanics = mechanics::classify(self);
            unroll::unroll(self);
            if mass::solve_varying_rows(self, errors) && is_sound(errors) {
                coverage::check_counts(self, errors);
                self.mechanics = mechanics::classify(self);
            }
        }
        if is_sound(errors) {
            self.reduce_index();
            // Without parts, `derivative` and `jacobian_at` are known to give the constraints as written.
            if self.model.has_parts && self.is_unrolled && self.invariants.is_empty() {
                self.solve_constraints_directly();
            }
            self.share_terms();
            matching::match_rows(self, errors);
        }
        self.is_flawed = !is_sound(errors);
    }

    /// The right sides of the equations.
    pub fn values(&self) -> Vec<Id> {
        self.equations.iter().map(|equation| equation.value).collect()
    }

    /// They have to be watched, though a step in a constraint leaves nothing in its derivative.
    pub fn switches_of_invariants(&self) -> impl Iterator<Item = Id> {
        let nodes = self.graph.reachable(self.invariants.iter().map(|invariant| invariant.value));
        nodes.into_iter().filter(|&id| self.graph.is_switch(id))
    }

    pub fn is_invalid(&self, id: Id) -> bool {
        self.graph.contains([id], |op| op == Op::Invalid)
    }

    pub fn source_of(&self, variable: usize) -> Source {
        if self.model.variables[variable].is_state() { Source::State } else { Source::Parameter }
    }

    /// Leaves the equations as they are if they need no reduction, or none is possible.
    fn reduce_index(&mut self) {
        if !self.is_unrolled || !self.has_mass() {
            return;
        }
        let original = self.equations.clone();
        let has_higher_index = matching::match_rows(self, &mut Diagnostics::default());
        self.equations.clone_from(&original);
        if has_higher_index {
            match reduction::reduce(self) {
                Some(invariants) => self.invariants = invariants,
                None => self.equations = original,
            }
        }
    }

    fn share_terms(&mut self) {
        let mut values = self.values();
        self.graph.share_logarithms(&mut values);
        self.graph.share_products(&mut values);
        self.graph.share_terms(&mut values);
        self.equations.iter_mut().zip(values).for_each(|(equation, value)| equation.value = value);
    }

    pub fn has_mass(&self) -> bool {
        self.equations.iter().any(|equation| equation.mass.is_some())
    }

    /// Whether rows are numbered as they come, since only `ode-core` can give them their states.
    pub fn counts_rows(&self) -> bool {
        !self.is_unrolled && self.has_mass()
    }

    /// The row and the column of an entry, if they are known.
    pub fn position(&self, equation: &Equation, entry: &Partial) -> Option<(usize, usize)> {
        let Op::Load(..) = self.graph.op(entry.leaf) else { return None };
        Some((self.known_address(equation.target?)?, self.known_address(entry.leaf)?))
    }

    pub fn conditions(&self) -> impl Iterator<Item = (Vec<Level>, Id)> {
        self.events.iter().filter_map(|event| {
            if let Trigger::When(holds) = event.trigger {
                Some((event.rows.clone(), holds))
            } else {
                None
            }
        })
    }

    /// Whether the events have rows, or a number of times that is not known, which the solver then lists.
    pub fn has_agenda(&self) -> bool {
        let is_long = |nest: &Vec<Level>| {
            nest.iter().any(|level| matches!(*level, Level::Loop { to, .. } if self.graph.integer_value(to).is_none()))
        };
        self.events.iter().any(|event| {
            !event.rows.is_empty() || matches!(&event.trigger, Trigger::At(times) if times.iter().any(|each| is_long(&each.0)))
        })
    }

    /// How many values the states hold, or the parameters, if that is known at compile time.
    pub fn count(&self, of_states: bool) -> Option<i64> {
        let chosen = self
            .model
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
        self.ranges[variable].iter().map(length).collect()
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
        let name = &self.model.variables[variable].name.text;
        let Some(extent) = self.graph.extents.get(variable) else { return name.clone() };
        let indices = extent.indices(address as i64 - extent.offset);
        if indices.is_empty() { name.clone() } else { format!("{name}{indices:?}") }
    }

    /// The load of the state at a known address.
    pub fn state_load(&mut self, address: usize) -> Id {
        let (variable, address) = (self.state_at(address), self.graph.integer(address as i64));
        self.graph.node(Op::Load(Source::State, variable), &[address])
    }

    /// The variable that holds the state at a known address.
    pub fn state_at(&self, address: usize) -> usize {
        let holds = |&(k, _): &(usize, &model::Variable)| {
            self.graph
                .extents
                .get(k)
                .is_some_and(|extent| (address as i64) < extent.offset + extent.count())
        };
        self.model.states().find(holds).map_or(0, |(k, _)| k)
    }
}
