//! The statements of the functions that only the adjoint method calls.

use super::{Effect, Operand, Statement, Vector, Want};
use crate::dae::Dae;
use crate::symbolic::{Differentiator, Graph, Id, Op, Partial, Source};

/// Where the derivatives are too many to write out, a gradient fails, and says it is not finite.
fn not_finite(graph: &mut Graph) -> Id {
    graph.node(Op::Divide, &[Id::ZERO, Id::ZERO])
}

pub fn pull_back(dae: &mut Dae<'_>) -> Vec<Statement> {
    let (graph, mut statements) = (&mut dae.graph, Vec::new());
    let is_variable = |op| matches!(op, Op::Load(Source::State | Source::Parameter, _));
    let is_alone = dae.equations.iter().all(|equation| equation.nest.is_empty());
    for group in dae.equations.chunk_by(|a, b| a.nest == b.nest) {
        let mut terms = Vec::new();
        for (value, target) in group.iter().filter_map(|each| Some((each.value, each.target?))) {
            let (Op::Load(_, variable), &[address]) = (graph.op(target), graph.operands(target))
            else {
                continue;
            };
            let weight = graph.node(Op::Load(Source::Weight, variable), &[address]);
            terms.push([value, graph.negate(weight)]);
        }
        let Some(entries) = graph.pull_back(&group[0].nest, &terms, is_variable) else {
            let operands = [Operand::Literal(0), Operand::Node(not_finite(graph), Want::Value)];
            return vec![Statement::new(&[], Effect::Add(Vector::Result), &operands)];
        };
        // Known addresses differ from leaf to leaf, so each is then written just once.
        let is_known = |entry: &Partial| Operand::address_of(graph, entry.leaf).node().is_none();
        let is_direct =
            is_alone && entries.iter().all(|entry| entry.nest.is_empty() && is_known(entry));
        statements.extend(entries.iter().map(|entry| {
            let is_state = matches!(graph.op(entry.leaf), Op::Load(Source::State, _));
            let vector = if is_state { Vector::Result } else { Vector::ByParameter };
            let effect = if is_direct { Effect::Store(vector) } else { Effect::Add(vector) };
            let address = Operand::address_of(graph, entry.leaf);
            Statement::new(&entry.nest, effect, &[address, Operand::Node(entry.value, Want::Value)])
        }));
    }
    statements
}

pub fn initial_by_parameters(dae: &mut Dae<'_>) -> Vec<Statement> {
    let (values, zero): (Vec<Id>, _) =
        (dae.initial.iter().map(|each| each.value).collect(), Operand::Literal(0));
    let is_parameter = |op| matches!(op, Op::Load(Source::Parameter, _));
    let Some(rows) = Differentiator::derivatives(&mut dae.graph, &values, is_parameter) else {
        let failure = Operand::Node(not_finite(&mut dae.graph), Want::Constant);
        return vec![Statement::new(&[], Effect::Entry, &[zero, zero, zero, failure])];
    };
    let mut statements = Vec::new();
    for (initial, row) in dae.initial.iter().zip(rows) {
        for entry in row {
            let [row, column] =
                [initial.target, entry.leaf].map(|load| Operand::address_of(&dae.graph, load));
            statements.push(Statement::new(
                &[&initial.nest[..], &entry.nest].concat(),
                Effect::Entry,
                &[zero, row, column, Operand::Node(entry.value, Want::Constant)],
            ));
        }
    }
    statements
}
