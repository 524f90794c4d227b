//! Costly functions that do not wait for each other, and so can share the lanes of one call.

use super::LANES;
use crate::map::Map;
use crate::order::sort_by_key;
use crate::symbolic::{Class, Graph, Id, IdMap, Op};

/// Fewer calls than this are done sooner one by one, since one in lanes takes longer.
pub fn min_batch(op: Op) -> Option<usize> {
    match op {
        Op::HalfPower(_) => Some(4),
        Op::Apply(function) => function.min_batch(),
        _ => None,
    }
}

/// Groups of like nodes among `candidates`. `needed` is all that the body computes, in order.
///
/// They change the order of the calls, by which the solver knows a switch. So any have to come first.
pub fn batches(graph: &Graph, needed: &[Id], candidates: &[Id]) -> Vec<Vec<Id>> {
    let is_costly = |&id: &Id| min_batch(graph.op(id)).is_some();
    if !candidates.iter().any(is_costly) {
        return Vec::new();
    }
    // Nodes with equally many costly functions on the way to them cannot depend on each other.
    let mut depths: IdMap<usize> = IdMap::default();
    for &id in needed {
        let below = graph.operands(id).iter().filter_map(|operand| depths.get(operand)).max();
        depths.insert(id, below.unwrap_or(&0) + usize::from(min_batch(graph.op(id)).is_some()));
    }
    let mut alike: Map<(usize, Op), Vec<Id>> = Map::default();
    for &id in candidates {
        let op = graph.op(id);
        if min_batch(op).is_some()
            && graph.class(id) == Class::Varying
            && graph.loops(id).is_empty()
            && graph.operands(id)[1..]
                .iter()
                .all(|&exponent| graph.class(exponent) == Class::Constant)
        {
            alike.or_insert((depths[&id], op), Vec::new()).push(id);
        }
    }
    let (mut kinds, mut batches): (Vec<_>, _) = (alike.entries().iter().collect(), Vec::new());
    sort_by_key(&mut kinds, |((depth, _), _)| *depth);
    for ((_, op), kind) in kinds {
        if min_batch(*op).is_some_and(|least| kind.len() >= least) {
            batches.extend(kind.chunks(LANES).map(<[Id]>::to_vec));
        }
    }
    batches
}
