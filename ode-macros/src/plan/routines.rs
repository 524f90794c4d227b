//! The statements of each generated function.

use super::arrays::Arrays;
use super::forms::Hoisted;
use super::routine::Limits;
use super::{Effect, Elimination, Operand, Routine, Statement, Vector, Want, adjoint, monitors};
use crate::dae::{Assignment, Dae, Equation, Output, Trigger};
use crate::model::Variable;
use crate::symbolic::{Id, Level, Op, Partial, Source};

/// For f, which a solve runs most, and in the most algebras.
const HOTTEST: Limits = Limits { always: 800, if_tuned: 8000 };
/// For what runs about once a step, in several algebras.
const HOT: Limits = Limits { always: 800, if_tuned: 4000 };
/// The same, for what a program runs in one algebra, if at all.
const WARM: Limits = Limits { always: 4000, if_tuned: 4000 };
/// For the monitors and the switches, whose operations on dual numbers are each several to compile.
const MONITORS: Limits = Limits { always: 800, if_tuned: 800 };
/// For what runs once a solve.
const COLD: Limits = Limits { always: 400, if_tuned: 400 };
const NO_TABLE: Limits = Limits { always: usize::MAX, if_tuned: usize::MAX };

/// Up to this many nodes in all, each output is computed on its own.
const MAX_SEPARATE_OUTPUTS: usize = 500;

#[derive(Default)]
pub struct Routines {
    pub extents: Routine,
    pub survey: Routine,
    pub defaults: Routine,
    pub prepare: Routine,
    pub hoisted_count: usize,
    pub coefficient_extents: Routine,
    pub coefficients: Routine,
    /// How many values those hold, if that is known.
    pub coefficient_count: Option<usize>,
    /// The same two for the common values, which the first statements of `evaluate` store.
    pub common_extents: Routine,
    pub common_count: Option<usize>,
    pub initial: Routine,
    pub evaluate: Routine,
    /// The switches of `evaluate` alone, unless they are spread through its loops.
    pub switches: Routine,
    pub mass: Routine,
    pub invariants: Routine,
    pub dependents: Routine,
    pub differentiate: Routine,
    pub monitor_equations: Routine,
    pub monitor_switches: Routine,
    /// One for each output, or else one for all of them.
    pub outputs: Vec<Routine>,
    /// Empty if no output is an array.
    pub output_extents: Routine,
    pub conditions: Routine,
    pub schedule: Routine,
    /// One for each event.
    pub acts: Vec<Routine>,
    pub delays: Vec<Routine>,
    pub priorities: Routine,
    pub pull_back: Routine,
    pub initial_by_parameters: Routine,
}

struct Builder<'a, 'm> {
    dae: &'a mut Dae<'m>,
    numbers: &'a [usize],
    elimination: Option<&'a Elimination>,
    hoisted: Hoisted,
    coefficients: Arrays,
    common: Arrays,
    /// In a DAE with loops, rows are numbered as they come, and `ode-core` gives them their states.
    counts_rows: bool,
}

fn value(id: Id) -> Operand {
    Operand::Node(id, Want::Value)
}

fn constant(id: Id) -> Operand {
    Operand::Node(id, Want::Constant)
}

fn integers(ids: &[Id]) -> Vec<Operand> {
    ids.iter().map(|&id| Operand::Node(id, Want::Integer)).collect()
}

impl Routines {
    pub fn new(
        dae: &mut Dae<'_>,
        numbers: &[usize],
        jacobian: &[Vec<Partial>],
        elimination: Option<&Elimination>,
    ) -> Self {
        let counts_rows = dae.counts_rows();
        let (hoisted, [coefficients, common]) =
            (Hoisted::default(), [Source::Coefficient, Source::Common].map(Arrays::new));
        let mut builder =
            Builder { dae, numbers, elimination, hoisted, coefficients, common, counts_rows };
        let extents = builder.over_constants(builder.extents(), NO_TABLE);
        let mut this = if builder.dae.is_flawed { Self::default() } else { builder.all(jacobian) };
        this.extents = extents;
        this.coefficient_count = builder.coefficients.value_count(&builder.dae.graph);
        this.common_count = builder.common.value_count(&builder.dae.graph);
        this.common_extents = builder.over_constants(builder.common.extents(), NO_TABLE);
        this
    }
}

impl Builder<'_, '_> {
    fn all(&mut self, jacobian: &[Vec<Partial>]) -> Routines {
        let mut rhs = self.rows(|equation, _, all| {
            all.push(self.store(Vector::Result, equation, equation.value))
        });
        let pass = |id| Statement::new(&[], Effect::Switch, &[value(id)]);
        rhs.extend(self.dae.switches_of_invariants().map(pass));
        if !self.dae.is_unrolled {
            self.common.extract_common(self.dae, &mut rhs);
            rhs.splice(..0, self.common.stores(self.dae));
        }
        let evaluate = self.at_each_step(rhs, HOTTEST);
        let switches =
            evaluate.switches(&self.dae.graph).filter(|_| evaluate.forms.has_switches_first);
        let switches = switches.map(pass).collect();
        let differentiate = self.differentiate(jacobian);
        let [monitor_equations, monitor_switches] = [false, true].map(|is_for_switches| {
            let statements = monitors::statements(self.dae, is_for_switches);
            self.at_each_step(statements, MONITORS)
        });
        // A default may read an earlier one, so their order has to be kept.
        let values = self.dae.defaults.iter().map(|default| default.value);
        let is_ordered = self.dae.graph.contains(values, |op| matches!(op, Op::Load(..)));
        let defaults = self.assignments(Vector::Parameters, &self.dae.defaults, constant);
        let initial = self.assignments(Vector::States, &self.dae.initial, constant);
        let report = |(k, each): (usize, Id)| {
            Statement::new(&[], Effect::Report, &[Operand::Literal(k), value(each)])
        };
        let invariants =
            self.dae.invariants.iter().map(|each| each.value).enumerate().map(report).collect();
        let dependents = self.assignments(Vector::Result, &self.dae.dependents, value);
        let mut routines = Routines {
            dependents: self.over_algebra(dependents, MONITORS),
            invariants: self.over_algebra(invariants, MONITORS),
            evaluate,
            switches: self.over_algebra(switches, MONITORS),
            differentiate: self.at_each_step(differentiate, HOT),
            monitor_equations,
            monitor_switches,
            mass: self.over_constants(self.mass(), WARM),
            defaults: self.over_constants(defaults, if is_ordered { NO_TABLE } else { COLD }),
            initial: self.over_constants(initial, COLD),
            survey: self.over_constants(self.survey(), NO_TABLE),
            outputs: self.outputs(),
            output_extents: self.over_constants(self.output_extents(), NO_TABLE),
            ..Routines::default()
        };
        self.events(&mut routines);
        // A solve that asks for no gradient is to prepare as little as it can for one.
        (self.hoisted.is_closed, self.coefficients.is_closed) = (true, true);
        // The adjoint method serves no DAE.
        if !self.dae.has_mass() {
            let statements = adjoint::pull_back(self.dae);
            routines.pull_back = self.at_each_step(statements, WARM);
            let statements = adjoint::initial_by_parameters(self.dae);
            routines.initial_by_parameters = self.over_constants(statements, COLD);
        }
        let store = |(place, id)| {
            Statement::new(
                &[],
                Effect::Store(Vector::Hoisted),
                &[Operand::Literal(place), constant(id)],
            )
        };
        let stores: Vec<Statement> = self.hoisted.nodes().enumerate().map(store).collect();
        routines.hoisted_count = stores.len();
        routines.prepare = self.over_constants(stores, COLD);
        let stores = self.coefficients.stores(self.dae);
        routines.coefficients = self.over_constants(stores, NO_TABLE);
        routines.coefficient_extents = self.over_constants(self.coefficients.extents(), NO_TABLE);
        routines
    }

    fn at_each_step(&mut self, mut statements: Vec<Statement>, limits: Limits) -> Routine {
        if !self.dae.is_unrolled {
            self.coefficients.extract_coefficients(self.dae, &mut statements);
        }
        self.over_algebra(statements, limits)
    }

    fn over_algebra(&mut self, statements: Vec<Statement>, limits: Limits) -> Routine {
        Routine::new(self.dae, statements, Some(&mut self.hoisted), limits)
    }

    fn over_constants(&mut self, statements: Vec<Statement>, limits: Limits) -> Routine {
        Routine::new(self.dae, statements, None, limits)
    }

    fn address(&self, load: Id) -> Operand {
        Operand::address_of(&self.dae.graph, load)
    }

    fn extents(&self) -> Vec<Statement> {
        let model = self.dae.model;
        if !model.has_arrays() {
            return Vec::new();
        }
        let firsts = [0, model.states().count()];
        let place = |(k, _): (usize, &Variable)| {
            let (variable, bounds) = (self.numbers[k], self.dae.ranges[k].as_flattened());
            let is_first = firsts.contains(&variable);
            Statement::new(&[], Effect::Extent { variable, is_first }, &integers(bounds))
        };
        model.states().chain(model.parameters()).map(place).collect()
    }

    fn output_extents(&self) -> Vec<Statement> {
        if self.dae.outputs.iter().all(|output| output.nest.is_empty()) {
            return Vec::new();
        }
        let place = |(variable, output): (usize, &Output)| {
            let effect = Effect::Extent { variable, is_first: variable == 0 };
            Statement::new(&[], effect, &integers(output.ranges.as_flattened()))
        };
        self.dae.outputs.iter().enumerate().map(place).collect()
    }

    fn assignments(
        &self,
        vector: Vector,
        all: &[Assignment],
        want: fn(Id) -> Operand,
    ) -> Vec<Statement> {
        let assign = |each: &Assignment| {
            let operands = [self.address(each.target), want(each.value)];
            let effect = if each.adds { Effect::Add(vector) } else { Effect::Store(vector) };
            Statement::new(&each.nest, effect, &operands)
        };
        all.iter().map(assign).collect()
    }

    /// The statements that `add` gives for each equation in turn.
    fn rows(&self, mut add: impl FnMut(&Equation, usize, &mut Vec<Statement>)) -> Vec<Statement> {
        let mut all = Vec::new();
        for (k, equation) in self.dae.equations.iter().enumerate() {
            add(equation, k, &mut all);
            all.extend(
                self.counts_rows.then(|| Statement::new(&equation.nest, Effect::NextRow, &[])),
            );
        }
        all
    }

    fn row(&self, equation: &Equation) -> Operand {
        match equation.target {
            Some(target) if !self.counts_rows => self.address(target),
            _ => Operand::Row,
        }
    }

    fn store(&self, vector: Vector, equation: &Equation, id: Id) -> Statement {
        Statement::new(&equation.nest, Effect::Store(vector), &[self.row(equation), value(id)])
    }

    /// Without an elimination the slot means nothing, and a table is shortest if it counts up.
    fn entry(
        &self,
        equation: &Equation,
        entry: &Partial,
        want: fn(Id) -> Operand,
        number: usize,
    ) -> Statement {
        let slot = match (self.elimination, self.dae.position(equation, entry)) {
            (Some(plan), Some((row, column))) => plan.slot(row, column),
            _ if self.dae.is_unrolled => number,
            _ => 0,
        };
        let mut nest = equation.nest.clone();
        nest.extend_from_slice(&entry.nest);
        let operands = vec![
            Operand::Literal(slot),
            self.row(equation),
            self.address(entry.leaf),
            want(entry.value),
        ];
        Statement { nest, effect: Effect::Entry, operands }
    }

    fn differentiate(&mut self, jacobian: &[Vec<Partial>]) -> Vec<Statement> {
        let is_symbolic = !super::facts::differences_time(self.dae);
        let graph = &mut self.dae.graph;
        let time = graph.node(Op::Time, &[]);
        let total = |row: &Vec<Partial>| {
            row.iter().filter(|entry| is_symbolic && entry.leaf == time).fold(None, |sum, entry| {
                let term = graph.total(&entry.nest, entry.value);
                Some(sum.map_or(term, |sum| graph.add(sum, term)))
            })
        };
        let by_time: Vec<Option<Id>> = jacobian.iter().map(total).collect();
        self.rows(|equation, k, all| {
            all.push(self.store(Vector::Result, equation, equation.value));
            let entries = jacobian[k].iter().filter(|entry| entry.leaf != time);
            entries.for_each(|entry| all.push(self.entry(equation, entry, value, all.len() - k)));
            all.extend(by_time[k].map(|id| self.store(Vector::ByTime, equation, id)));
        })
    }

    fn mass(&self) -> Vec<Statement> {
        if !self.dae.has_mass() {
            return Vec::new();
        }
        self.rows(|equation, _, all| {
            let own =
                equation.target.map(|leaf| Partial { nest: Vec::new(), leaf, value: Id::ONE });
            let entries = equation.mass.as_deref().unwrap_or(own.as_slice());
            entries
                .iter()
                .for_each(|entry| all.push(self.entry(equation, entry, constant, all.len())));
        })
    }

    /// Reports each access that is left to check, and then each equation.
    fn survey(&self) -> Vec<Statement> {
        let graph = &self.dae.graph;
        let access = |(nest, address): &(Vec<Level>, Id)| {
            let Op::Address(variable) = graph.op(*address) else { return None };
            let indices = integers(graph.operands(*address));
            Some(Statement::new(nest, Effect::Access(self.numbers[variable]), &indices))
        };
        let report = |(k, equation): (usize, &Equation)| {
            let mut operands = vec![Operand::Literal(k)];
            operands.extend(equation.target.map(|target| self.address(target)));
            Statement::new(&equation.nest, Effect::Equation, &operands)
        };
        let equations = if self.dae.is_unrolled { &[][..] } else { &self.dae.equations };
        let accesses = self.dae.unchecked_accesses.iter().filter_map(access);
        accesses.chain(equations.iter().enumerate().map(report)).collect()
    }

    /// Outputs share most of their nodes, so on their own they may take the square of the code.
    fn outputs(&mut self) -> Vec<Routine> {
        let (outputs, mut nodes) = (self.dae.outputs.clone(), 0);
        let is_joint = self.dae.is_unrolled
            && outputs.iter().all(|output| output.nest.is_empty())
            && outputs.iter().any(|output| {
                nodes += self.dae.graph.reachable([output.value]).len();
                nodes > MAX_SEPARATE_OUTPUTS
            });
        let statements = outputs.iter().enumerate().map(|(k, output)| {
            Statement::new(
                &output.nest,
                Effect::Output,
                &[Operand::Literal(k), value(output.value)],
            )
        });
        if is_joint {
            return vec![self.over_algebra(statements.collect(), COLD)];
        }
        statements.map(|statement| self.over_algebra(vec![statement], NO_TABLE)).collect()
    }

    /// The loops around an event, cut to the window that the solver gives, and their indices.
    fn windowed(&mut self, rows: &[Level]) -> (Vec<Level>, Vec<Operand>) {
        let (graph, mut nest, mut indices) = (&mut self.dae.graph, rows.to_vec(), Vec::new());
        for level in &mut nest {
            let Level::Loop { index, from, to } = level else { continue };
            let [least, most] =
                [0, 1].map(|end| graph.node(Op::Window(2 * indices.len() + end), &[]));
            let [is_raised, is_lowered] =
                [[*from, least], [most, *to]].map(|[a, b]| graph.compare(Op::Less, a, b));
            (*from, *to) =
                (graph.select(is_raised, least, *from), graph.select(is_lowered, most, *to));
            indices.push(graph.node(Op::Index(*index), &[]));
        }
        (nest, integers(&indices))
    }

    fn events(&mut self, routines: &mut Routines) {
        let (mut conditions, mut schedule, mut acts) = (Vec::new(), Vec::new(), Vec::new());
        let (has_agenda, mut delays, mut priorities) =
            (self.dae.has_agenda(), Vec::new(), Vec::new());
        for (k, event) in self.dae.events.clone().into_iter().enumerate() {
            let (k, (rows, indices)) = (Operand::Literal(k), self.windowed(&event.rows));
            let mut report = |effect, nest: &[Level], times: &[Id]| {
                let operands: Vec<_> = times.iter().map(|&time| constant(time)).collect();
                schedule.push(Statement::new(
                    &[&rows, nest].concat(),
                    effect,
                    &[&[k], &operands[..], &indices].concat(),
                ));
            };
            match &event.trigger {
                Trigger::When(holds) => {
                    conditions.push(Statement::new(
                        &event.rows,
                        Effect::Report,
                        &[k, value(*holds)],
                    ));
                    if has_agenda {
                        report(Effect::Untimed, &[], &[]);
                    }
                }
                Trigger::At(times) => {
                    times.iter().for_each(|(nest, time)| report(Effect::At, nest, &[*time]))
                }
                Trigger::Every { period, from } => report(Effect::Every, &[], &[*period, *from]),
            }
            let mut statements = self.assignments(Vector::Result, &event.assignments, value);
            statements
                .extend(event.stops.iter().map(|nest| Statement::new(nest, Effect::Stop, &[])));
            statements.iter_mut().for_each(|each| each.nest = [&rows, &each.nest[..]].concat());
            // A table takes the weights to be as many as the states.
            acts.push((statements, if event.captured.is_empty() { HOT } else { NO_TABLE }));
            priorities.extend(
                event.priority.map(|own| Statement::new(&[], Effect::Report, &[k, value(own)])),
            );
            let kept = event.delay.iter().chain(&event.captured).enumerate();
            delays.push(Vec::from_iter(kept.map(|(number, &own)| {
                Statement::new(&rows, Effect::Report, &[Operand::Literal(number), value(own)])
            })));
        }
        routines.conditions = self.over_algebra(conditions, HOT);
        // Events at one time fire in the order that they are reported.
        routines.schedule = self.over_constants(schedule, NO_TABLE);
        routines.acts =
            acts.into_iter().map(|(act, limits)| self.over_algebra(act, limits)).collect();
        routines.priorities = self.over_algebra(priorities, NO_TABLE);
        routines.delays =
            delays.into_iter().map(|delay| self.over_algebra(delay, NO_TABLE)).collect();
    }
}
