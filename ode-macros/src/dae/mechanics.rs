//! Whether a system is one that symplectic and Nyström methods can solve.

use super::Dae;
use crate::model::{Variability, Variable};
use crate::symbolic::{Class, Differentiator, Id, Op, Source};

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

pub fn classify(dae: &mut Dae<'_>) -> Mechanics {
    let mut sides = vec![None; dae.model.variables.len()];
    for &[position, momentum] in &dae.model.pairs {
        (sides[position], sides[momentum]) = (Some(0), Some(1));
    }
    let is_unpaired = |(k, variable): (usize, &Variable)| {
        variable.variability == Variability::Continuous && sides[k].is_none()
    };
    if dae.model.pairs.is_empty() || dae.has_mass() || dae.model.states().any(is_unpaired) {
        return Mechanics::FirstOrder;
    }
    let values_of = |side: usize| -> Vec<Id> {
        let chosen = dae.equations.iter().filter(|equation| {
            equation.target.is_some_and(|target| sides[dae.variable_of(target)] == Some(side))
        });
        chosen.map(|equation| equation.value).collect()
    };
    let (velocities, forces) = (values_of(0), values_of(1));
    let reads = |op: Op, side: usize| matches!(op, Op::Load(Source::State, variable) if sides[variable] == Some(side));
    if dae.graph.contains(velocities.iter().copied(), |op| op == Op::Time || reads(op, 0)) {
        return Mechanics::Inseparable;
    }
    if dae.graph.contains(forces, |op| reads(op, 1)) {
        return Mechanics::Damped;
    }
    let partials = Differentiator::derivatives(&mut dae.graph, &velocities, |op| reads(op, 1))
        .unwrap_or_default();
    let is_smooth = !dae.graph.reachable(velocities).into_iter().any(|id| dae.graph.is_switch(id));
    if is_smooth
        && partials.iter().flatten().all(|partial| dae.graph.class(partial.value) != Class::Varying)
    {
        Mechanics::Quadratic
    } else {
        Mechanics::Separable
    }
}
