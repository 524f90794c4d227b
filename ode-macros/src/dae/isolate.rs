//! Brings each equation to the form M·y′ = f(t, y).

use super::{Dae, Equation, Residual};
use crate::diagnostics::Diagnostics;
use crate::model::{Kind, Reads};
use crate::symbolic::{Class, Differentiator, Id, IdMap, IntegerOp, Level, Op, Source};

fn is_derivative(op: Op) -> bool {
    matches!(op, Op::Load(Source::Derivative, _))
}

/// An equation with a mistake gets neither a target nor a mass.
pub fn isolate_derivatives(
    dae: &mut Dae<'_>,
    residuals: Vec<Residual<'_>>,
    errors: &mut Diagnostics,
) {
    for Residual { nest, left, right, at, source } in residuals {
        let mut equation = Equation {
            nest,
            target: None,
            value: right,
            mass: None,
            diagonal: None,
            at,
            text: String::new(),
        };
        let is_implicit = |source: &&crate::model::Equation| {
            !is_derivative(dae.graph.op(left))
                || dae.model[source.right].reads.any(Reads::DERIVATIVE)
                    && dae.graph.contains([right], is_derivative)
        };
        if let Some(source) = source.filter(is_implicit) {
            let sides = source.text.clone().unwrap_or_default();
            (equation.at, equation.text) = (source.at, sides.join(" = "));
            equation.diagonal = source.coordinate.and_then(|k| velocity_in(dae, k, &equation.nest));
            match solve(dae, &mut equation, left) {
                Err(Unfit::NotLinear(residual)) if !dae.is_invalid(residual) => errors.error(
                    source.at,
                    "an equation has to be linear in the derivatives; solve this one for its derivative",
                ),
Err(Unfit::NoDerivative) if !dae.is_invalid(left) && source.coordinate.is_some() => errors.error(at, "this coordinate has no mass; the Lagrangian needs a term that is quadratic in its velocity"),
Err(Unfit::NoDerivative) if !dae.is_invalid(left) => {
                    errors.error(at, no_derivative(&dae.model[source.left].kind, &sides[0]))
                }
                _ => {}
            }
        } else {
            equation.target = Some(state_of(dae, left));
        }
        dae.equations.push(equation);
    }
}

/// The element of a coordinate's velocity that goes with the loops along its axes.
fn velocity_in(dae: &mut Dae<'_>, coordinate: usize, nest: &[Level]) -> Option<Id> {
    let (velocity, graph, mut indices) =
        (dae.model.variables[coordinate].velocity?, &mut dae.graph, Vec::new());
    for (level, [from, _]) in nest.iter().zip(&dae.ranges[velocity]) {
        let Level::Loop { index, .. } = *level else { return None };
        let position = graph.node(Op::Index(index), &[]);
        indices.push(graph.on_integers(IntegerOp::Add, *from, position));
    }
    let address = graph.address(velocity, &indices);
    Some(graph.node(Op::Load(Source::State, velocity), &[address]))
}

fn state_of(dae: &mut Dae<'_>, derivative: Id) -> Id {
    let (variable, address) = (dae.variable_of(derivative), dae.graph.operands(derivative)[0]);
    dae.graph.node(Op::Load(Source::State, variable), &[address])
}

enum Unfit {
    NotLinear(Id),
    NoDerivative,
}

/// Moves the derivatives to the left and the rest to the right.
fn solve(dae: &mut Dae<'_>, equation: &mut Equation, left: Id) -> Result<(), Unfit> {
    let graph = &mut dae.graph;
    let residual = graph.subtract(left, equation.value);
    let parts = graph.reachable([residual]);
    let mass = Differentiator::derivatives(graph, &[residual], is_derivative);
    let mass = mass.ok_or(Unfit::NotLinear(residual))?.concat();
    let switches_on_derivative = parts.iter().any(|&id| {
        (graph.is_switch(id) || graph.is_condition(id)) && graph.contains([id], is_derivative)
    });
    if switches_on_derivative || graph.contains(mass.iter().map(|entry| entry.value), is_derivative)
    {
        return Err(Unfit::NotLinear(residual));
    }
    if mass.is_empty() && !graph.is_zero(left) {
        return Err(Unfit::NoDerivative);
    }
    let mut zeros = IdMap::default();
    parts
        .iter()
        .filter(|&&id| is_derivative(graph.op(id)))
        .for_each(|&id| zeros.insert(id, Id::ZERO));
    let (left, right) = (graph.replace(left, zeros.clone()), graph.replace(equation.value, zeros));
    equation.value = graph.subtract(right, left);
    let is_velocity = |id: Id| dae.model.pairs.iter().any(|pair| pair[1] == dae.variable_of(id));
    match &mass[..] {
        // A parameter may be 0, which makes the row algebraic. Not so the mass in `m*d2x/dt2`.
        [only]
            if only.nest.is_empty()
                && (matches!(dae.graph.op(only.value), Op::Number(_))
                    || dae.graph.class(only.value) == Class::Varying
                    || is_velocity(only.leaf)) =>
        {
            equation.value = dae.graph.divide(equation.value, only.value);
            equation.target = Some(state_of(dae, only.leaf));
        }
        _ => equation.mass = Some(mass),
    }
    Ok(())
}

fn no_derivative(left: &Kind, text: &str) -> String {
    match left {
        Kind::Variable(..) | Kind::Defined(..) | Kind::Size(_) | Kind::Index(_) | Kind::Time
            if !text.contains(['(', '/']) =>
        {
            format!(
                "an equation needs a derivative or 0 on its left; write `d{text}/dt = …` for a rate, \
                 `let {text} = …` for a name, or `0 = … - {text}` for a constraint"
            )
        }
        _ => "this equation has no derivative left to solve for; a constraint is written `0 = …`"
            .to_owned(),
    }
}
