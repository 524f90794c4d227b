//! Checks that every state has one equation and every index is in range, as far as the sizes are
//! known.

use super::unroll::MAX_UNROLLED_STATES;
use super::{Dae, Event, Trigger};
use crate::diagnostics::{Diagnostics, counted};
use crate::map::Set;
use crate::notation::joined;
use crate::symbolic::{Differentiator, Effort, Graph, Id, Level, Op, Unroller};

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
pub fn check_variables(dae: &Dae<'_>, errors: &mut Diagnostics) {
    let mut counts = vec![(0, 0); dae.model.variables.len()];
    for equation in &dae.equations {
        let Some(variable) = equation.target.map(|target| dae.variable_of(target)) else {
            continue;
        };
        let (all, certain) = &mut counts[variable];
        *all += 1;
        *certain += usize::from(equation.nest.is_empty() && dae.ranges[variable].is_empty());
        if *certain > 1 {
            errors.error(equation.at, two_equations(&dae.model.variables[variable].name.text));
        }
    }
    if dae.equations.iter().all(|equation| equation.target.is_some()) {
        for (_, variable) in dae.model.states().filter(|&(k, _)| counts[k].0 == 0) {
            let indices = ["", "[i]", "[i, j]", "[i, j, k]"][variable.rank];
            errors
                .error(variable.name.at, no_equation(&format!("{}{indices}", variable.name.text)));
        }
    }
}

pub fn check_elements(dae: &mut Dae<'_>, errors: &mut Diagnostics) {
    if !dae.model.has_arrays() && dae.equations.iter().all(|equation| equation.nest.is_empty()) {
        return;
    }
    let (errors_before, has_known_sizes) = (errors.count(), !dae.graph.extents.is_empty());
    for (nest, address) in accesses(dae) {
        let Some(&at) = dae.access_locations.get(&address) else { continue };
        let mut stray =
            first_stray(&mut dae.graph, &nest, address, CHECKING).filter(|_| has_known_sizes);
        if stray.is_none() {
            stray = first_stray(&mut dae.graph, &nest, address, Effort::Ends)
                .filter(|_| has_known_sizes);
            let nest = without_idle_loops(&mut dae.graph, nest, address);
            dae.unchecked_accesses.push((nest, address));
        }
        if let Some(Some(stray)) = stray {
            errors.error(at, out_of_range(dae, stray));
        }
    }
    if has_known_sizes && errors.count() == errors_before {
        check_counts(dae, errors);
    }
}

/// Every address that is not yet known to be in range, with the loops and conditions around it.
fn accesses(dae: &mut Dae<'_>) -> Vec<(Vec<Level>, Id)> {
    let mut roots: Vec<(&[Level], Id)> =
        dae.outputs.iter().map(|output| (&output.nest[..], output.value)).collect();
    roots.extend(dae.written.iter().map(|(nest, value)| (&nest[..], *value)));
    for assignment in dae.defaults.iter().chain(&dae.initial) {
        roots.extend([assignment.target, assignment.value].map(|id| (&assignment.nest[..], id)));
    }
    let mut mass = Vec::new();
    for equation in &dae.equations {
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
    let in_events: Vec<_> = dae.events.iter().flat_map(values_of).collect();
    roots.extend(in_events.iter().map(|(nest, value)| (&nest[..], *value)));
    let graph = &mut dae.graph;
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

/// The nest, in which a loop that repeats the same accesses only has to have a pass. A sum that each
/// equation uses is then checked once, and not in time that grows as the square of the size.
fn without_idle_loops(graph: &mut Graph, mut nest: Vec<Level>, address: Id) -> Vec<Level> {
    let mut used = graph.loops(address).to_vec();
    for level in nest.iter_mut().rev() {
        match *level {
            Level::Guard(condition) => used.extend(graph.loops(condition)),
            Level::Loop { index, from, to } => {
                if !used.contains(&index) {
                    *level = Level::Guard(graph.compare(Op::Less, from, to));
                }
                used.extend(graph.loops(from).iter().chain(graph.loops(to)));
            }
        }
    }
    nest
}

/// All that an event computes, each with the loops and conditions around it.
fn values_of(event: &Event) -> Vec<(Vec<Level>, Id)> {
    let mut all: Vec<(&[Level], Id)> = event
        .delay
        .iter()
        .chain(&event.priority)
        .chain(&event.captured)
        .map(|&id| (&[][..], id))
        .collect();
    match &event.trigger {
        Trigger::When(condition) => all.push((&[], *condition)),
        Trigger::At(times) => all.extend(times.iter().map(|(nest, time)| (&nest[..], *time))),
        Trigger::Every { period, from } => all.extend([from, period].map(|&id| (&[][..], id))),
    }
    for each in &event.assignments {
        all.extend([each.target, each.value].map(|id| (&each.nest[..], id)));
    }
    for nest in event.stops.iter().chain(event.assignments.iter().map(|each| &each.nest)) {
        for (k, level) in nest.iter().enumerate() {
            if let Level::Guard(id) = level {
                all.push((&nest[..k], *id));
            }
        }
    }
    all.into_iter().map(|(nest, id)| ([&event.rows, nest].concat(), id)).collect()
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

fn out_of_range(dae: &Dae<'_>, address: Id) -> String {
    let Op::Address(variable) = dae.graph.op(address) else { return String::new() };
    let name = &dae.model.variables[variable].name.text;
    let indices = joined(dae.graph.operands(address), |&index: &Id| {
        dae.graph.integer_value(index).unwrap_or(0).to_string()
    });
    let ranges = joined(&dae.graph.extents[variable].ranges, |range| format!("{range:?}"));
    format!("this reaches `{name}[{indices}]`, but the range of `{name}` is `{ranges}`")
}

/// The equations that were seen, by address, and how many there are in all.
struct Census {
    seen: Set<usize>,
    total: i64,
}

/// None if the effort ran out, or a mistake was found.
fn census(dae: &mut Dae<'_>, effort: Effort, errors: &mut Diagnostics) -> Option<Census> {
    let (mut census, mut repeat) = (Census { seen: Set::default(), total: 0 }, None);
    let mut unroller = Unroller::new(&mut dae.graph, effort);
    let finished = dae.equations.iter().try_for_each(|equation| {
        unroller.each_pass(&equation.nest, &mut |pass| {
            census.total = census.total.saturating_add(pass.weight);
            let Some(target) = equation.target else { return Some(()) };
            let address = pass.instance(pass.graph.operands(target)[0])?;
            let address = pass.graph.integer_value(address)? as usize;
            repeat = (!census.seen.add(address)).then_some((equation.at, target, address));
            repeat.is_none().then_some(())
        })
    });
    if let Some((at, target, address)) = repeat {
        errors.error(at, two_equations(&dae.element_name(dae.variable_of(target), address)));
    }
    finished.map(|()| census)
}

pub fn check_counts(dae: &mut Dae<'_>, errors: &mut Diagnostics) {
    let states = dae.count(true).unwrap_or(0);
    let Some(estimate) = census(dae, Effort::Ends, errors) else { return };
    let is_small = states <= MAX_UNROLLED_STATES;
    if estimate.total == states && !is_small || dae.has_mass() && is_small {
        return;
    }
    let errors_before = errors.count();
    let exact = census(dae, EXPLAINING, errors);
    let is_plain = |level: &Level| matches!(*level, Level::Loop { from, to, .. } if [from, to].iter().all(|&id| dae.graph.integer_value(id).is_some()));
    let is_estimate_exact = dae.equations.iter().all(|equation| equation.nest.iter().all(is_plain));
    let total = exact
        .as_ref()
        .map_or(if is_estimate_exact { estimate.total } else { states }, |census| census.total);
    let missing = exact
        .filter(|_| !dae.has_mass())
        .and_then(|census| (0..states as usize).find(|k| !census.seen.contains_key(k)));
    if let Some(address) = missing {
        let variable = dae.state_at(address);
        errors.error(
            dae.model.variables[variable].name.at,
            no_equation(&dae.element_name(variable, address)),
        );
    } else if total != states && errors.count() == errors_before {
        let message = format!(
            "there are {} for {states} states",
            counted(total as usize, "equation", "equations")
        );
        errors.error(dae.equations[dae.equations.len() - 1].at, message);
    }
}
