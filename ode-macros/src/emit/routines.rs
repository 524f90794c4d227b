//! What each generated function computes.

use std::collections::{BTreeMap, BTreeSet};

use super::adjoint;
use super::body::{Action, Body, Store};
use super::forms::Hoisted;
use super::operations::{Want, ranks};
use crate::diagnostics::Diagnostics;
use crate::model::{Assignment, Cause, Equation, Model};
use crate::structure::Elimination;
use crate::symbolic::{Derivative, Differentiator, Id, Level, Op, Source};
use crate::syntax::System;

/// The bodies of the functions of `Generated`, as text.
#[derive(Default)]
pub struct Routines {
    pub extents: String,
    pub defaults: String,
    pub initial: String,
    pub prepare: String,
    pub hoisted_count: usize,
    pub evaluate: String,
    pub evaluate_lines: usize,
    /// The switches outside loops, in the equations and the conditions together.
    pub switch_count: usize,
    /// The slots that a series of the equations may take, if they have no loops.
    pub most_products: Option<usize>,
    pub differentiate: String,
    /// The monitors of the equations, and those for the search for switches.
    pub monitors: [String; 2],
    pub pull_back: String,
    pub initial_by_parameters: String,
    pub mass: String,
    pub survey: String,
    pub outputs: Vec<String>,
    pub conditions: String,
    pub schedule: String,
    pub acts: Vec<String>,
    /// None unless the equations are written out and their factors are small enough.
    pub elimination: Option<Elimination>,
    /// ∂f/∂y and ∂f/∂t, for each equation.
    pub jacobian: Vec<Vec<Derivative>>,
}

struct Builder<'m> {
    model: &'m mut Model,
    hoisted: Hoisted,
}

impl Routines {
    pub fn new(model: &mut Model, source: &System, errors: &mut Diagnostics) -> Self {
        let values: Vec<Id> = model.equations.iter().map(|equation| equation.value).collect();
        let roles: Vec<_> = model.variables.iter().map(|variable| variable.role).collect();
        // A discrete state is constant within a step, and leaving it out keeps it exactly so.
        let is_variable = |op| {
            op == Op::Time
                || matches!(op, Op::Load(Source::State, k) if roles[k] == crate::syntax::Role::State)
        };
        let jacobian = (!model.is_flawed)
            .then(|| Differentiator::derivatives(&mut model.graph, &values, is_variable));
        if let Some(None) = jacobian {
            errors.error(
                source.name.span(),
                "the Jacobian of this system is too large to write out; use arrays and loops",
            );
            model.is_flawed = true;
        }
        let mut builder = Builder { model, hoisted: Hoisted::default() };
        let extents = builder.extents();
        match jacobian.flatten() {
            Some(jacobian) => Self { extents, ..builder.routines(jacobian) },
            None => Self { extents, ..Self::default() },
        }
    }
}

impl Builder<'_> {
    fn routines(&mut self, jacobian: Vec<Vec<Derivative>>) -> Routines {
        let elimination = self.elimination(&jacobian);
        let evaluate =
            self.over_algebra(&self.rows(|this, equation, _| vec![this.store("__f", equation)]));
        let mut routines = Routines {
            differentiate: self.differentiate(&jacobian, elimination.as_ref()),
            mass: self.mass(elimination.as_ref()),
            evaluate: evaluate.text,
            most_products: self.model.is_unrolled.then_some(evaluate.products),
            evaluate_lines: evaluate.lines,
            switch_count: evaluate.switches,
            defaults: self.assignments("__c", |model| &model.defaults),
            initial: self.assignments("__y", |model| &model.initial),
            survey: self.survey(),
            elimination,
            jacobian,
            ..Routines::default()
        };
        for k in 0..self.model.outputs.len() {
            let action =
                Action::new(&[], "*__out = {};", &[(self.model.outputs[k].value, Want::Value)]);
            routines.outputs.push(self.over_algebra(&[action]).text);
        }
        self.events(&mut routines);
        routines.monitors = [false, true].map(|is_for_switches| self.monitors(is_for_switches));
        // A solve that asks for no gradient is not to prepare for one.
        self.hoisted.is_closed = true;
        // The adjoint method serves neither DAEs nor events.
        if !self.model.has_mass() && self.model.events.is_empty() {
            let actions = adjoint::pull_back(self.model);
            routines.pull_back = self.over_algebra(&actions).text;
            let actions = adjoint::initial_by_parameters(self.model);
            routines.initial_by_parameters = self.over_constants(&actions);
        }
        let store = |(place, &id): (usize, &Id)| {
            Action::new(&[], format!("__h[{place}] = {{}};"), &[(id, Want::Constant)])
        };
        routines.prepare = self
            .over_constants(&self.hoisted.nodes.iter().enumerate().map(store).collect::<Vec<_>>());
        routines.hoisted_count = self.hoisted.nodes.len();
        routines
    }

    fn over_algebra(&mut self, actions: &[Action]) -> Body {
        Body::new(self.model, actions, Some(&mut self.hoisted))
    }

    fn over_constants(&mut self, actions: &[Action]) -> String {
        Body::new(self.model, actions, None).text
    }

    fn monitors(&mut self, is_for_switches: bool) -> String {
        let monitors = self.model.monitors(is_for_switches).into_iter();
        let actions: Vec<Action> = monitors
            .map(|monitor| {
                let template = format!("__put(__p::MonitorKind::{:?}, {{}});", monitor.kind);
                Action::new(&monitor.nest, template, &[(monitor.value, Want::Value)])
            })
            .collect();
        self.over_algebra(&actions).text
    }

    fn address(&self, load: Id) -> (Id, Want) {
        (self.model.graph.operands(load)[0], Want::Address)
    }

    fn extents(&mut self) -> String {
        if !self.model.has_arrays() {
            return String::new();
        }
        let (ranks, first_parameter) = (ranks(self.model), self.model.states().count());
        let place = |(k, variable): (usize, &crate::model::Variable)| {
            let start = if ranks[k] == 0 || ranks[k] == first_parameter {
                "0".to_owned()
            } else {
                format!("__e[{}].end()", ranks[k] - 1)
            };
            let ranges = vec!["[{}, {}]"; variable.ranges.len()].join(", ");
            let bounds: Vec<_> =
                variable.ranges.iter().flatten().map(|&bound| (bound, Want::Whole)).collect();
            Action::new(
                &[],
                format!("__e[{}] = __p::Extent::new({start}, [{ranges}]);", ranks[k]),
                &bounds,
            )
        };
        self.over_constants(
            &self.model.states().chain(self.model.parameters()).map(place).collect::<Vec<_>>(),
        )
    }

    /// Stores `value` at the address of `target`.
    fn assignment(
        &self,
        vector: &'static str,
        nest: &[Level],
        target: Id,
        value: (Id, Want),
    ) -> Action {
        let template = match self.model.known_address(target) {
            Some(_) => format!("{vector}[{{}}] = {{}};"),
            None => format!("__p::write(&mut {vector}[..], {{}}, {{}});"),
        };
        let store = (value.1 == Want::Value).then_some(Store { vector, adds: false });
        Action { store, ..Action::new(nest, template, &[self.address(target), value]) }
    }

    fn assignments(
        &mut self,
        vector: &'static str,
        pick: fn(&Model) -> &Vec<Assignment>,
    ) -> String {
        let action = |each: &Assignment| {
            self.assignment(vector, &each.nest, each.target, (each.value, Want::Constant))
        };
        self.over_constants(&pick(self.model).iter().map(action).collect::<Vec<_>>())
    }

    /// In a DAE with loops, rows are numbered as they come, and `ode-core` gives them their states.
    fn counts_rows(&self) -> bool {
        !self.model.is_unrolled && self.model.has_mass()
    }

    /// The actions for each equation in turn.
    fn rows(&self, mut actions: impl FnMut(&Self, &Equation, usize) -> Vec<Action>) -> Vec<Action> {
        let mut all = Vec::new();
        for (k, equation) in self.model.equations.iter().enumerate() {
            all.extend(actions(self, equation, k));
            all.extend(self.counts_rows().then(|| Action::new(&equation.nest, "__row += 1;", &[])));
        }
        all
    }

    fn store(&self, vector: &'static str, equation: &Equation) -> Action {
        self.store_value(vector, equation, equation.value)
    }

    fn store_value(&self, vector: &'static str, equation: &Equation, value: Id) -> Action {
        match equation.target.filter(|_| !self.counts_rows()) {
            Some(target) => self.assignment(vector, &equation.nest, target, (value, Want::Value)),
            None => Action::new(
                &equation.nest,
                format!("__p::write(&mut {vector}[..], __row, {{}});"),
                &[(value, Want::Value)],
            ),
        }
    }

    fn put(
        &self,
        equation: &Equation,
        entry: &Derivative,
        want: Want,
        elimination: Option<&Elimination>,
    ) -> Action {
        let nest = [&equation.nest[..], &entry.nest].concat();
        let slot = elimination
            .zip(self.position(equation, entry))
            .map_or(0, |(plan, (row, column))| plan.slot(row, column));
        let row =
            equation.target.filter(|_| !self.counts_rows()).map(|target| self.address(target));
        let template = format!(
            "__K::put(__k, {slot}, {}, {{}}, {{}});",
            if row.is_some() { "{}" } else { "__row" }
        );
        Action::new(
            &nest,
            template,
            &row.into_iter()
                .chain([self.address(entry.leaf), (entry.value, want)])
                .collect::<Vec<_>>(),
        )
    }

    fn position(&self, equation: &Equation, entry: &Derivative) -> Option<(usize, usize)> {
        let leaf = Some(entry.leaf).filter(|&leaf| self.model.graph.op(leaf) != Op::Time)?;
        Some((self.model.known_address(equation.target?)?, self.model.known_address(leaf)?))
    }

    fn elimination(&self, jacobian: &[Vec<Derivative>]) -> Option<Elimination> {
        self.model.is_unrolled.then_some(())?;
        let mut entries = BTreeSet::new();
        for (equation, row) in self.model.equations.iter().zip(jacobian) {
            entries.extend(
                row.iter()
                    .chain(equation.mass.iter().flatten())
                    .filter_map(|entry| self.position(equation, entry)),
            );
        }
        Elimination::new(self.model.equations.len(), &entries)
    }

    fn differentiate(
        &mut self,
        jacobian: &[Vec<Derivative>],
        elimination: Option<&Elimination>,
    ) -> String {
        let (mut by_time, is_symbolic) = (BTreeMap::new(), !self.model.differences_time());
        for (k, row) in jacobian.iter().enumerate() {
            for entry in row {
                if is_symbolic && self.model.graph.op(entry.leaf) == Op::Time {
                    let term = self.model.graph.total(&entry.nest, entry.value);
                    let sum = by_time.get(&k).map_or(term, |&sum| self.model.graph.add(sum, term));
                    by_time.insert(k, sum);
                }
            }
        }
        let actions = self.rows(|this, equation, k| {
            let entries =
                jacobian[k].iter().filter(|entry| this.model.graph.op(entry.leaf) != Op::Time);
            let mut actions = vec![this.store("__f", equation)];
            actions
                .extend(entries.map(|entry| this.put(equation, entry, Want::Value, elimination)));
            if let Some(&value) = by_time.get(&k) {
                let action = this.store_value("__g", equation, value);
                let template = format!("if !__g.is_empty() {{ {} }}", action.template);
                actions.push(Action { template, store: None, ..action });
            }
            actions
        });
        self.over_algebra(&actions).text
    }

    fn mass(&mut self, elimination: Option<&Elimination>) -> String {
        if !self.model.has_mass() {
            return String::new();
        }
        let one = self.model.graph.number(1.0);
        let actions = self.rows(|this, equation, _| {
            let own = Vec::from_iter(equation.target.map(|leaf| Derivative {
                nest: Vec::new(),
                leaf,
                value: one,
            }));
            equation
                .mass
                .as_ref()
                .unwrap_or(&own)
                .iter()
                .map(|entry| this.put(equation, entry, Want::Constant, elimination))
                .collect()
        });
        self.over_constants(&actions)
    }

    /// Reports each access that is left to check, and then each equation.
    fn survey(&mut self) -> String {
        let (graph, ranks) = (&self.model.graph, ranks(self.model));
        let access = |(nest, address): &(Vec<Level>, Id)| {
            let Op::Address(variable) = graph.op(*address) else { return None };
            let indices: Vec<_> =
                graph.operands(*address).iter().map(|&index| (index, Want::Whole)).collect();
            let list = vec!["{}"; indices.len()].join(", ");
            Some(Action::new(
                nest,
                format!("__s.access({0}, &__e[{0}], [{list}])?;", ranks[variable]),
                &indices,
            ))
        };
        let mut actions: Vec<Action> =
            self.model.unchecked_accesses.iter().filter_map(access).collect();
        if !self.model.is_unrolled {
            actions.extend(self.model.equations.iter().enumerate().map(|(k, equation)| {
                match equation.target {
                    Some(target) => Action::new(
                        &equation.nest,
                        format!("__s.equation({k}, ::core::option::Option::Some({{}}));"),
                        &[self.address(target)],
                    ),
                    None => Action::new(
                        &equation.nest,
                        format!("__s.equation({k}, ::core::option::Option::None);"),
                        &[],
                    ),
                }
            }));
        }
        Body::whole(self.model, &actions).text
    }

    fn events(&mut self, routines: &mut Routines) {
        let (mut conditions, mut schedule, mut acts) = (Vec::new(), Vec::new(), Vec::new());
        for (k, event) in self.model.events.iter().enumerate() {
            match &event.cause {
                Cause::Condition(holds) => conditions.push(Action::new(
                    &[],
                    format!("__put({k}, {{}});"),
                    &[(*holds, Want::Value)],
                )),
                Cause::Times(times) => schedule.extend(times.iter().map(|(nest, time)| {
                    Action::new(
                        nest,
                        format!("__put({k}, __p::Timing::At({{}}));"),
                        &[(*time, Want::Constant)],
                    )
                })),
                Cause::Periodic { period, from } => {
                    let timing = if from.is_some() {
                        "Every({}, {})"
                    } else {
                        "Every({}, __C::constant(0.0))"
                    };
                    let operands: Vec<_> =
                        [period].into_iter().chain(from).map(|&id| (id, Want::Constant)).collect();
                    schedule.push(Action::new(
                        &[],
                        format!("__put({k}, __p::Timing::{timing});"),
                        &operands,
                    ));
                }
            }
            let assign = |each: &Assignment| {
                self.assignment("__f", &each.nest, each.target, (each.value, Want::Value))
            };
            let stops = event.stops.iter().map(|nest| Action::new(nest, "__stops = true;", &[]));
            acts.push(event.assignments.iter().map(assign).chain(stops).collect::<Vec<_>>());
        }
        let conditions = self.over_algebra(&conditions);
        routines.switch_count += conditions.switches;
        routines.conditions = conditions.text;
        routines.schedule = self.over_constants(&schedule);
        routines.acts = acts.iter().map(|actions| self.over_algebra(actions).text).collect();
    }
}
