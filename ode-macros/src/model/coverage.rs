//! Checks that every state has one equation and every index is in range, as far as the sizes are
//! known, and writes out small loops.

use super::{Cause, Equation, Model};
use crate::diagnostics::{Diagnostics, Place, counted};
use crate::symbolic::{
    Class, Derivative, Differentiator, Effort, Graph, Id, IdMap, Level, Op, Unroller,
};

/// Arrays are written out up to this many states and operations, where the generated LU pays.
const MOST_UNROLLED_STATES: i64 = 64;
const UNROLLING: Effort = Effort::Full(4000);
/// The effort on a check, and on naming the element once a check is known to fail.
const CHECKING: Effort = Effort::Full(2000);
const EXPLAINING: Effort = Effort::Full(400_000);

fn no_equation(name: &str) -> String {
    format!("`{name}` has no equation; add `d{name}/dt = …;`")
}

fn two_equations(name: &str) -> String {
    format!("`{name}` has an equation already")
}

/// The checks that need no sizes.
pub fn check_variables(model: &Model, errors: &mut Diagnostics) {
    let mut counts = vec![(0, 0); model.variables.len()];
    for equation in &model.equations {
        let Some(variable) = equation.target.map(|target| model.variable_of(target)) else {
            continue;
        };
        let (all, certain) = &mut counts[variable];
        *all += 1;
        *certain +=
            usize::from(equation.nest.is_empty() && model.variables[variable].ranges.is_empty());
        if *certain > 1 {
            errors.error(equation.at, two_equations(&model.variables[variable].name.text));
        }
    }
    if model.equations.iter().all(|equation| equation.target.is_some()) {
        for (_, variable) in model.states().filter(|&(k, _)| counts[k].0 == 0) {
            let indices = ["", "[i]", "[i, j]"][variable.ranges.len()];
            errors.error(
                variable.name.at(),
                no_equation(&format!("{}{indices}", variable.name.text)),
            );
        }
    }
}

pub fn check_elements(model: &mut Model, places: &IdMap<Place>, errors: &mut Diagnostics) {
    if !model.has_arrays() && model.equations.iter().all(|equation| equation.nest.is_empty()) {
        return;
    }
    let (errors_before, has_known_sizes) = (errors.count(), !model.graph.extents.is_empty());
    for (nest, address) in accesses(model) {
        let Some(&at) = places.get(&address) else { continue };
        let mut stray =
            first_stray(&mut model.graph, &nest, address, CHECKING).filter(|_| has_known_sizes);
        if stray.is_none() {
            stray = first_stray(&mut model.graph, &nest, address, Effort::Ends)
                .filter(|_| has_known_sizes);
            model.unchecked_accesses.push((nest, address));
        }
        if let Some(Some(stray)) = stray {
            errors.error(at, out_of_range(model, stray));
        }
    }
    if has_known_sizes && errors.count() == errors_before {
        check_counts(model, errors);
    }
}

/// Every address that is not yet known to be in range, with the loops and conditions around it.
fn accesses(model: &mut Model) -> Vec<(Vec<Level>, Id)> {
    let mut roots: Vec<(&[Level], Id)> =
        model.outputs.iter().map(|output| (&[][..], output.value)).collect();
    let assigned = model.events.iter().flat_map(|event| &event.assignments);
    for assignment in model.defaults.iter().chain(&model.initial).chain(assigned) {
        roots.extend([assignment.target, assignment.value].map(|id| (&assignment.nest[..], id)));
    }
    let mut mass = Vec::new();
    for equation in &model.equations {
        roots.extend(
            equation.target.into_iter().chain([equation.value]).map(|id| (&equation.nest[..], id)),
        );
        mass.extend(
            equation
                .mass
                .iter()
                .flatten()
                .map(|entry| ([&equation.nest[..], &entry.nest].concat(), entry)),
        );
    }
    roots.extend(
        mass.iter().flat_map(|(nest, entry)| [(&nest[..], entry.leaf), (&nest[..], entry.value)]),
    );
    for event in &model.events {
        match &event.cause {
            Cause::Condition(condition) => roots.push((&[], *condition)),
            Cause::Times(times) => {
                roots.extend(times.iter().map(|(nest, time)| (&nest[..], *time)))
            }
            Cause::Periodic { period, from } => {
                roots.extend(from.iter().chain([period]).map(|&id| (&[][..], id)))
            }
        }
        for nest in
            event.stops.iter().chain(event.assignments.iter().map(|assignment| &assignment.nest))
        {
            let guards = nest.iter().enumerate().filter_map(|(k, level)| {
                if let Level::Guard(id) = level { Some((&nest[..k], *id)) } else { None }
            });
            roots.extend(guards);
        }
    }
    let graph = &mut model.graph;
    let reads = Differentiator::reads(graph, &roots.iter().map(|root| root.1).collect::<Vec<_>>())
        .unwrap_or_default();
    let mut found = Vec::new();
    for ((outer, _), reads) in roots.into_iter().zip(reads) {
        for read in reads {
            let address = graph.operands(read.leaf)[0];
            let structural = |&level: &Level| {
                if let Level::Guard(id) = level {
                    Level::Guard(graph.structural_part(id, true))
                } else {
                    level
                }
            };
            let access = (outer.iter().chain(&read.nest).map(structural).collect(), address);
            if !graph.operands(address).is_empty() && !found.contains(&access) {
                found.push(access);
            }
        }
    }
    found
}

/// The first address that is out of range, if there is one, or none if the effort ran out.
fn first_stray(
    graph: &mut Graph,
    nest: &[Level],
    address: Id,
    effort: Effort,
) -> Option<Option<Id>> {
    let mut stray = None;
    let finished = Unroller::new(graph, effort).each_pass(nest, &mut |pass| {
        let instance = pass.instance(address)?;
        let is_known = pass
            .graph
            .operands(instance)
            .iter()
            .all(|&index| pass.graph.integer_value(index).is_some());
        if matches!(pass.graph.op(instance), Op::Address(_)) {
            stray = is_known.then_some(instance);
            return None;
        }
        Some(())
    });
    (finished.is_some() || stray.is_some()).then_some(stray)
}

fn out_of_range(model: &Model, address: Id) -> String {
    let Op::Address(variable) = model.graph.op(address) else { return String::new() };
    let (name, joined) = (&model.variables[variable].name.text, crate::syntax::print::joined);
    let indices = joined(model.graph.operands(address), |&index: &Id| {
        model.graph.integer_value(index).unwrap_or(0).to_string()
    });
    let ranges = crate::syntax::print::joined(&model.graph.extents[variable].ranges, |range| {
        format!("{range:?}")
    });
    format!("this reaches `{name}[{indices}]`, but the range of `{name}` is `{ranges}`")
}

/// The equations that were seen, by address, and how many there are in all.
struct Census {
    seen: IdMap<(), usize>,
    total: i64,
}

/// None if the effort ran out, or a mistake was found.
fn census(model: &mut Model, effort: Effort, errors: &mut Diagnostics) -> Option<Census> {
    let (mut census, mut repeat) = (Census { seen: IdMap::default(), total: 0 }, None);
    let mut unroller = Unroller::new(&mut model.graph, effort);
    let finished = model.equations.iter().try_for_each(|equation| {
        unroller.each_pass(&equation.nest, &mut |pass| {
            census.total = census.total.saturating_add(pass.weight);
            let Some(target) = equation.target else { return Some(()) };
            let address = pass.instance(pass.graph.operands(target)[0])?;
            let address = pass.graph.integer_value(address)? as usize;
            repeat = census.seen.insert(address, ()).map(|()| (equation.at, target, address));
            repeat.is_none().then_some(())
        })
    });
    if let Some((at, target, address)) = repeat {
        errors.error(at, two_equations(&model.element_name(model.variable_of(target), address)));
    }
    finished.map(|()| census)
}

fn check_counts(model: &mut Model, errors: &mut Diagnostics) {
    let states = model.count(true).unwrap_or(0);
    let Some(estimate) = census(model, Effort::Ends, errors) else { return };
    let is_small = states <= MOST_UNROLLED_STATES;
    if estimate.total == states && !is_small || model.has_mass() && is_small {
        return;
    }
    let errors_before = errors.count();
    let exact = census(model, EXPLAINING, errors);
    let is_plain = |level: &Level| matches!(*level, Level::Loop { from, to, .. } if [from, to].iter().all(|&id| model.graph.integer_value(id).is_some()));
    let is_estimate_exact =
        model.equations.iter().all(|equation| equation.nest.iter().all(is_plain));
    let total = exact
        .as_ref()
        .map_or(if is_estimate_exact { estimate.total } else { states }, |census| census.total);
    let missing = exact
        .filter(|_| !model.has_mass())
        .and_then(|census| (0..states as usize).find(|k| !census.seen.contains_key(k)));
    if let Some(address) = missing {
        let variable = model.state_at(address);
        errors.error(
            model.variables[variable].name.at(),
            no_equation(&model.element_name(variable, address)),
        );
    } else if total != states && errors.count() == errors_before {
        let message = format!(
            "there are {} for {states} states",
            counted(total as usize, "equation", "equations")
        );
        errors.error(model.equations[model.equations.len() - 1].at, message);
    }
}

pub fn without_sums(graph: &mut Graph, value: Id) -> Option<Id> {
    Unroller::new(graph, UNROLLING).instance(value)
}

/// Writes the equations out, if their sizes are known and small.
pub fn unroll(model: &mut Model) {
    let has_array_states = model.states().any(|(_, variable)| !variable.ranges.is_empty());
    if model.graph.extents.is_empty()
        || model
            .count(true)
            .is_none_or(|count| count == 0 || has_array_states && count > MOST_UNROLLED_STATES)
    {
        return;
    }
    let has_loops = !model.graph.loop_names.is_empty()
        || model.equations.iter().any(|equation| !equation.nest.is_empty());
    if has_loops {
        let (mut unroller, mut written) = (Unroller::new(&mut model.graph, UNROLLING), Vec::new());
        let write = |equation: &Equation| {
            unroller.each_pass(&equation.nest, &mut |pass| {
                instance(pass, equation).map(|equation| written.push(equation))
            })
        };
        if model.equations.iter().try_for_each(write).is_none() {
            return;
        }
        model.equations = written;
    }
    model.is_unrolled = true;
}

fn instance(pass: &mut Unroller<'_>, equation: &Equation) -> Option<Equation> {
    let mut mass = Vec::new();
    for entry in equation.mass.iter().flatten() {
        pass.each_pass(&entry.nest, &mut |pass| {
            mass.push(Derivative {
                nest: Vec::new(),
                leaf: pass.instance(entry.leaf)?,
                value: pass.instance(entry.value)?,
            });
            Some(())
        })?;
    }
    let target = match equation.target {
        Some(target) => Some(pass.instance(target)?),
        None => None,
    };
    let value = pass.instance(equation.value)?;
    debug_assert!(pass.graph.class(value) != Class::Structural);
    Some(Equation {
        nest: Vec::new(),
        target,
        value,
        mass: equation.mass.as_ref().map(|_| mass),
        ..equation.clone()
    })
}
