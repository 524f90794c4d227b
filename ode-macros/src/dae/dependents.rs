//! Turns a DAE of parts into an ODE, if each constraint can be solved for an algebraic state directly.
//!
//! Such a *dependent* state gives way to its value wherever it is read. It keeps its place, with the
//! derivative of that value as its own, so that it has an interpolant and error control like any
//! other. The solver sets it to the value after each step.

use super::reduction::differentiated;
use super::{Assignment, Dae, Equation, Trigger};
use crate::symbolic::{Class, Differentiator, Function, Id, IdMap, Level, Op, Property, Source};

/// Each elimination passes over all the constraints.
const MAX_CONSTRAINTS: usize = 500;

/// A constraint, one of its unknowns, and the constant factor that it has there.
struct Pivot {
    row: usize,
    unknown: Id,
    factor: Id,
}

/// A parameter may be 0, so it is a pivot only where nothing else could be solved for.
fn pivot(dae: &mut Dae<'_>, constraints: &[Id], rates: &[Option<Id>]) -> Option<Pivot> {
    let is_state = |op| matches!(op, Op::Load(Source::State, _));
    let mut last_resort = None;
    for (row, &constraint) in constraints.iter().enumerate() {
        let mut entries =
            Differentiator::derivatives(&mut dae.graph, &[constraint], is_state)?.concat();
        entries.retain(|entry| dae.known_address(entry.leaf).is_some_and(|k| rates[k].is_none()));
        for entry in entries.iter().filter(|entry| dae.graph.class(entry.value) != Class::Varying) {
            let pivot = Pivot { row, unknown: entry.leaf, factor: entry.value };
            if dae.graph.value(entry.value).is_some() {
                return Some(pivot);
            } else if entries.len() == 1 {
                last_resort.get_or_insert(pivot);
            }
        }
    }
    last_resort
}

fn replacing(unknown: Id, value: Id) -> IdMap<Id> {
    let mut known = IdMap::default();
    known.insert(unknown, value);
    known
}

/// Each algebraic state with its value, by Gauss's elimination.
fn solved(
    dae: &mut Dae<'_>,
    mut constraints: Vec<Id>,
    rates: &[Option<Id>],
) -> Option<Vec<[Id; 2]>> {
    let mut found: Vec<[Id; 2]> = Vec::new();
    while !constraints.is_empty() {
        let Pivot { row, unknown, factor } = pivot(dae, &constraints, rates)?;
        let graph = &mut dae.graph;
        let rest = graph.replace(constraints.remove(row), replacing(unknown, Id::ZERO));
        let rest = graph.negate(rest);
        let value = graph.divide(rest, factor);
        for id in constraints.iter_mut().chain(found.iter_mut().map(|each| &mut each[1])) {
            *id = graph.replace(*id, replacing(unknown, value));
        }
        found.push([unknown, value]);
    }
    Some(found)
}

impl Dae<'_> {
    /// Whether the derivative of these is finite, and tells all of how they change.
    fn are_smooth(&self, values: &[Id]) -> bool {
        let is_rough = |id: Id| {
            let op = self.graph.op(id);
            let is_steep = op.has(Property::HasEdge)
                || matches!(
                    op,
                    Op::HalfPower(_)
                        | Op::Apply(
                            Function::Pow | Function::Cbrt | Function::Hypot | Function::Atan2
                        )
                );
            self.graph.class(id) == Class::Varying
                && (is_steep || self.graph.is_switch(id) || matches!(op, Op::Call(..)))
        };
        !self.graph.reachable(values.iter().copied()).into_iter().any(is_rough)
    }

    fn replace_in_events(&mut self, known: &IdMap<Id>) {
        for event in &mut self.events {
            let mut values: Vec<&mut Id> = event
                .delay
                .iter_mut()
                .chain(&mut event.priority)
                .chain(&mut event.captured)
                .collect();
            if let Trigger::When(condition) = &mut event.trigger {
                values.push(condition);
            }
            let mut levels: Vec<&mut Level> = event.stops.iter_mut().flatten().collect();
            for Assignment { nest, value, .. } in &mut event.assignments {
                levels.extend(nest);
                values.push(value);
            }
            values.extend(levels.into_iter().filter_map(|level| {
                if let Level::Guard(holds) = level { Some(holds) } else { None }
            }));
            values.into_iter().for_each(|id| *id = self.graph.replace(*id, known.clone()));
        }
    }

    /// None, with no change, if any constraint needs an iteration.
    pub(super) fn solve_constraints_directly(&mut self) -> Option<()> {
        let (mut rates, mut constraints) = (vec![None; self.equations.len()], Vec::new());
        for Equation { target, value, mass, .. } in self.equations.clone() {
            let (leaf, rate) = match mass.as_deref() {
                None => (target?, value),
                Some([only]) => (only.leaf, self.graph.divide(value, only.value)),
                Some([]) => {
                    constraints.push(value);
                    continue;
                }
                Some(_) => return None,
            };
            rates.get_mut(self.known_address(leaf)?)?.replace(rate).is_none().then_some(())?;
        }
        ((1..=MAX_CONSTRAINTS).contains(&constraints.len()) && self.are_smooth(&constraints))
            .then_some(())?;
        let (found, mut known) = (solved(self, constraints, &rates)?, IdMap::default());
        for &[unknown, value] in &found {
            // An event may reach an element by an index that is not known yet.
            (self.events.is_empty() || self.ranges[self.variable_of(unknown)].is_empty())
                .then_some(())?;
            known.insert(unknown, value);
        }
        rates
            .iter_mut()
            .flatten()
            .for_each(|rate| *rate = self.graph.replace(*rate, known.clone()));
        let mut all = rates.clone();
        for &[unknown, value] in &found {
            let rate = differentiated(self, value, &rates)?.right?;
            all[self.known_address(unknown)?] = Some(self.graph.negate(rate));
        }
        for (address, rate) in all.into_iter().collect::<Option<Vec<Id>>>()?.into_iter().enumerate()
        {
            let (target, own) = (Some(self.state_load(address)), &mut self.equations[address]);
            (own.target, own.value, own.mass, own.text) = (target, rate, None, String::new());
        }
        self.replace_in_events(&known);
        let assign =
            |[target, value]: [Id; 2]| Assignment { nest: Vec::new(), target, adds: false, value };
        self.dependents = found.into_iter().map(assign).collect();
        Some(())
    }
}
