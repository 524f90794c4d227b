//! Whether a system is one that symplectic and Nyström methods can solve.

use super::Model;
use crate::symbolic::{Class, Differentiator, Id, Op, Source};
use crate::syntax::Role;

/// `ode-core` has a marker type of each name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Mechanics {
    /// A state is neither a position nor a momentum.
    #[default]
    FirstOrder,
    /// A force depends on a velocity.
    Damped,
    /// A velocity depends on a position or on the time.
    Inseparable,
    Separable,
    /// Separable, with velocities that are linear in the momenta.
    Quadratic,
}

pub fn classify(model: &mut Model) -> Mechanics {
    let mut sides = vec![None; model.variables.len()];
    for &[position, momentum] in &model.pairs {
        (sides[position], sides[momentum]) = (Some(0), Some(1));
    }
    let is_unpaired = |(k, variable): (usize, &super::Variable)| {
        variable.role == Role::State && sides[k].is_none()
    };
    if model.pairs.is_empty() || model.has_mass() || model.states().any(is_unpaired) {
        return Mechanics::FirstOrder;
    }
    let values_of = |side: usize| -> Vec<Id> {
        let chosen = model.equations.iter().filter(|equation| {
            equation.target.is_some_and(|target| sides[model.variable_of(target)] == Some(side))
        });
        chosen.map(|equation| equation.value).collect()
    };
    let (velocities, forces) = (values_of(0), values_of(1));
    let reads = |op: Op, side: usize| matches!(op, Op::Load(Source::State, variable) if sides[variable] == Some(side));
    if model.graph.contains(velocities.iter().copied(), |op| op == Op::Time || reads(op, 0)) {
        return Mechanics::Inseparable;
    }
    if model.graph.contains(forces, |op| reads(op, 1)) {
        return Mechanics::Damped;
    }
    let slopes = Differentiator::derivatives(&mut model.graph, &velocities, |op| reads(op, 1))
        .unwrap_or_default();
    let is_smooth =
        !model.graph.reachable(velocities).into_iter().any(|id| model.graph.is_switch(id));
    if is_smooth
        && slopes.iter().flatten().all(|slope| model.graph.class(slope.value) != Class::Varying)
    {
        Mechanics::Quadratic
    } else {
        Mechanics::Separable
    }
}
