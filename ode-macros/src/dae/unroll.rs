//! Writes out small loops.

use super::{Dae, Equation};
use crate::symbolic::{Class, Effort, Graph, Id, Op, Partial, Unroller};

/// Arrays are written out up to this many states and operations, where the generated LU pays.
pub const MAX_UNROLLED_STATES: i64 = 64;
const UNROLLING: Effort = Effort::Full(4000);

pub fn without_sums(graph: &mut Graph, value: Id) -> Option<Id> {
    Unroller::new(graph, UNROLLING).instance(value)
}

/// Writes the equations out, if their sizes are known and small.
pub fn unroll(dae: &mut Dae<'_>) {
    let has_loops = dae.equations.iter().any(|equation| {
        !equation.nest.is_empty()
            || equation.mass.iter().flatten().any(|entry| !entry.nest.is_empty())
    }) || !dae.graph.loop_names.is_empty()
        && dae.graph.contains(dae.values(), |op| matches!(op, Op::Sum(_)));
    let is_limited = has_loops && dae.model.states().any(|(_, variable)| variable.is_array());
    if dae.graph.extents.is_empty()
        || dae
            .count(true)
            .is_none_or(|count| count == 0 || is_limited && count > MAX_UNROLLED_STATES)
    {
        return;
    }
    if has_loops {
        let (mut unroller, mut written) = (Unroller::new(&mut dae.graph, UNROLLING), Vec::new());
        let write = |equation: &Equation| {
            unroller.each_pass(&equation.nest, &mut |pass| {
                instance(pass, equation).map(|equation| written.push(equation))
            })
        };
        if dae.equations.iter().try_for_each(write).is_none() {
            return;
        }
        dae.equations = written;
    }
    dae.is_unrolled = true;
}

fn instance(pass: &mut Unroller<'_>, equation: &Equation) -> Option<Equation> {
    let mut mass = Vec::new();
    for entry in equation.mass.iter().flatten() {
        pass.each_pass(&entry.nest, &mut |pass| {
            mass.push(Partial {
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
    let diagonal = equation.diagonal.and_then(|velocity| pass.instance(velocity));
    let value = pass.instance(equation.value)?;
    debug_assert!(pass.graph.class(value) != Class::Structural);
    Some(Equation {
        nest: Vec::new(),
        target,
        diagonal,
        value,
        mass: equation.mass.as_ref().map(|_| mass),
        ..equation.clone()
    })
}
