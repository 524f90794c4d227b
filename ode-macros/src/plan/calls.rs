//! The costly functions in a loop that are applied to a whole stretch of arguments at once, and so in SIMD.

use super::{Forms, Stretches};
use crate::symbolic::{Class, Graph, Id, IdMap, IdSet, Level, LoopId, Op};

/// Each takes room on the stack.
const MAX_CALLS: usize = 32;
/// A value that is needed in more cases than this is taken to be so in all.
const MAX_CASES: usize = 4;

/// Conditions that keep still along a stretch, each with an outcome.
type Case = Vec<(Id, bool)>;

pub struct Call {
    pub id: Id,
    /// It is made only in these, so the law of a boundary costs the interior nothing.
    pub cases: Vec<Case>,
}

fn add_case(cases: &mut Vec<Case>, case: Case) {
    if cases.iter().any(|known| known.iter().all(|each| case.contains(each))) {
        return;
    }
    if case.is_empty() || case.len() > MAX_CASES || cases.len() == MAX_CASES {
        return *cases = vec![Vec::new()];
    }
    cases.push(case);
}

/// Those among the `nodes` that depend on `index`, operands first. The loop is for these `values`, each
/// with the conditions around it.
pub fn find(
    graph: &Graph,
    forms: &Forms,
    (stretches, nodes, index): (&Stretches, &[Id], LoopId),
    values: &[(Id, &[Level])],
) -> Vec<Call> {
    let is_fixed = |id: Id| !graph.loops(id).contains(&index);
    // The solver knows a switch by its place in the order, and the user's code may count its calls.
    let (mut in_order, mut still) = (IdSet::default(), IdSet::default());
    for &id in nodes {
        let (op, inputs) = (graph.op(id), forms.inputs(graph, id));
        if graph.is_switch(id)
            || matches!(op, Op::Call(..))
            || inputs.iter().any(|input| in_order.contains_key(input))
        {
            in_order.add(id);
        }
        let is_logic = matches!(op, Op::And | Op::Or | Op::Not);
        if stretches.is_still(id)
            || is_logic && inputs.iter().all(|&input| is_fixed(input) || still.contains_key(&input))
        {
            still.add(id);
        }
    }
    let is_known =
        |id: Id| graph.class(id) == Class::Structural && (is_fixed(id) || still.contains_key(&id));
    let cases = cases_of(graph, forms, nodes, values, &is_known);
    let call = |&id: &Id| {
        let (Op::Apply(function), [_, exponent @ ..]) = (graph.op(id), graph.operands(id)) else {
            return None;
        };
        let is_fit = function.min_batch().is_some()
            && exponent.iter().all(|&each| graph.class(each) == Class::Constant && is_fixed(each))
            && !forms.is_delicate(id)
            && !in_order.contains_key(&id);
        Some(Call { id, cases: cases.get(&id).filter(|_| is_fit)?.clone() })
    };
    nodes.iter().filter_map(call).take(MAX_CALLS).collect()
}

/// The cases in which each node is needed, as far as conditions that are known beforehand tell.
fn cases_of(
    graph: &Graph,
    forms: &Forms,
    nodes: &[Id],
    values: &[(Id, &[Level])],
    is_known: &dyn Fn(Id) -> bool,
) -> IdMap<Vec<Case>> {
    let mut cases: IdMap<Vec<Case>> = IdMap::default();
    for &(value, guards) in values {
        let mut case = Vec::new();
        for level in guards {
            let Level::Guard(holds) = *level else { continue };
            add_case(cases.or_insert(holds, Vec::new()), Vec::new());
            case.extend(is_known(holds).then_some((holds, true)));
        }
        add_case(cases.or_insert(value, Vec::new()), case);
    }
    for &id in nodes.iter().rev() {
        let (own, inputs) = (cases.get(&id).cloned().unwrap_or_default(), forms.inputs(graph, id));
        let is_branch = graph.op(id) == Op::Select && is_known(inputs[0]);
        for (k, &input) in inputs.iter().enumerate() {
            let more = (is_branch && k > 0).then(|| (inputs[0], k == 1));
            for case in &own {
                let narrower = case.iter().copied().chain(more).collect();
                add_case(cases.or_insert(input, Vec::new()), narrower);
            }
        }
    }
    cases
}
