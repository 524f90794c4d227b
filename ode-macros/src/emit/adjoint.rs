//! The statements of the functions that only the adjoint method calls.

use super::body::{Action, Store};
use super::operations::Want;
use crate::model::Model;
use crate::symbolic::{Derivative, Differentiator, Graph, Id, Op, Source};

/// Where the derivatives are too many to write out, a gradient fails, and says it is not finite.
const TOO_MANY: &str = "::core::primitive::f64::NAN";

fn address(graph: &Graph, load: Id) -> (Id, Want) {
    (graph.operands(load)[0], Want::Address)
}

pub fn pull_back(model: &mut Model) -> Vec<Action> {
    let (graph, mut actions) = (&mut model.graph, Vec::new());
    let is_variable = |op| matches!(op, Op::Load(Source::State | Source::Parameter, _));
    let is_alone = model.equations.iter().all(|equation| equation.nest.is_empty());
    for group in model.equations.chunk_by(|a, b| a.nest == b.nest) {
        let mut terms = Vec::new();
        for (value, target) in group.iter().filter_map(|each| Some((each.value, each.target?))) {
            let Op::Load(_, variable) = graph.op(target) else { continue };
            let weight =
                graph.node(Op::Load(Source::Weight, variable), &[address(graph, target).0]);
            terms.push([value, graph.negate(weight)]);
        }
        let Some(entries) = graph.pull_back(&group[0].nest, &terms, is_variable) else {
            return vec![Action::new(&[], format!("__f.fill(__A::number({TOO_MANY}));"), &[])];
        };
        // Known addresses differ from leaf to leaf, so each is then written just once.
        let is_direct = is_alone
            && entries.iter().all(|entry| {
                entry.nest.is_empty() && graph.integer_value(address(graph, entry.leaf).0).is_some()
            });
        actions.extend(entries.iter().map(|entry| store(graph, entry, is_direct)));
    }
    actions
}

fn store(graph: &Graph, entry: &Derivative, is_direct: bool) -> Action {
    let vector =
        if matches!(graph.op(entry.leaf), Op::Load(Source::State, _)) { "__f" } else { "__g" };
    let template = if is_direct {
        format!("{vector}[{{}}] = {{}};")
    } else {
        format!("__p::gain::<__A>(&mut {vector}[..], {{}}, {{}});")
    };
    let operands = [address(graph, entry.leaf), (entry.value, Want::Value)];
    let store = Some(Store { vector, adds: !is_direct });
    Action { store, ..Action::new(&entry.nest, template, &operands) }
}

pub fn initial_by_parameters(model: &mut Model) -> Vec<Action> {
    let values: Vec<Id> = model.initial.iter().map(|each| each.value).collect();
    let is_parameter = |op| matches!(op, Op::Load(Source::Parameter, _));
    let Some(rows) = Differentiator::derivatives(&mut model.graph, &values, is_parameter) else {
        let failed = format!("__K::put(__k, 0, 0, 0, __C::constant({TOO_MANY}));");
        return vec![Action::new(&[], failed, &[])];
    };
    let mut actions = Vec::new();
    for (initial, row) in model.initial.iter().zip(rows) {
        for entry in row {
            let [row, column] = [initial.target, entry.leaf].map(|id| address(&model.graph, id));
            actions.push(Action::new(
                &[&initial.nest[..], &entry.nest].concat(),
                "__K::put(__k, 0, {}, {}, {});",
                &[row, column, (entry.value, Want::Constant)],
            ));
        }
    }
    actions
}
