//! The derivatives of a weighted sum of values, carried backwards through the graph.
//!
//! That costs about two evaluations, however many variables there are. It stops at choices, sums and
//! steep functions, where a weight of 0 might meet a derivative that is not finite, and from there the
//! derivatives are those that were carried forwards.

use super::gradient::Overflows;
use super::{Differentiator, Graph, Id, IdMap, IdSet, Level, Op, Partial};
use crate::order::sort_by_key;

impl Graph {
    /// `terms` are pairs of a value and its weight, summed over `nest`. The result is to be summed
    /// by leaf, and is none if it is too large.
    pub fn pull_back(
        &mut self,
        nest: &[Level],
        terms: &[[Id; 2]],
        is_variable: impl Fn(Op) -> bool,
    ) -> Option<Vec<Partial>> {
        let nodes = self.reachable(terms.iter().map(|term| term[0]));
        let overflows = Overflows::new(self, &nodes);
        // The nodes that may overflow under one that levels off, which gives them a weight of 0.
        let (mut active, mut hidden) = (IdSet::default(), IdSet::default());
        for &id in nodes.iter().rev().filter(|_| !overflows.is_empty()) {
            for (k, &operand) in self.operands(id).iter().enumerate() {
                if overflows.levels_off(self, id, k)
                    || hidden.contains_key(&id) && overflows.contains(operand)
                {
                    hidden.add(operand);
                }
            }
        }
        let weighted = |graph: &mut Self, id: Id, weight: Id, partial: Id| {
            if hidden.contains_key(&id) {
                graph.flat_chain(weight, false, partial)
            } else {
                graph.multiply(weight, partial)
            }
        };
        for &id in &nodes {
            let reads_active = self.operands(id).iter().any(|operand| active.contains_key(operand));
            if is_variable(self.op(id)) || reads_active && !self.is_condition(id) {
                active.add(id);
            }
        }
        let mut weights = IdMap::default();
        for &[value, weight] in terms.iter().filter(|term| active.contains_key(&term[0])) {
            self.add_weight(&mut weights, value, weight);
        }
        let (mut stops, mut stop_weights) = (Vec::new(), Vec::new());
        for &id in nodes.iter().rev() {
            let Some(&weight) = weights.get(&id) else { continue };
            let Some(partials) = self.safe_partials(id, &active) else {
                stops.push(id);
                stop_weights.push(weight);
                continue;
            };
            for [operand, partial] in partials {
                let share = weighted(self, id, weight, partial);
                self.add_weight(&mut weights, operand, share);
            }
        }
        let gradients = Differentiator::derivatives(self, &stops, is_variable)?;
        let (mut looped, mut plain) = (Vec::new(), IdMap::default());
        for ((&stop, weight), gradient) in stops.iter().zip(stop_weights).zip(gradients).rev() {
            // A mean field is gone through once, and not once for each equation that reads it.
            let is_shared = matches!(self.op(stop), Op::Sum(_)) && self.loops(stop).is_empty();
            let (outer, weight) =
                if is_shared { (&[][..], self.total(nest, weight)) } else { (nest, weight) };
            for entry in gradient {
                let value = weighted(self, stop, weight, entry.value);
                match [outer, &entry.nest].concat() {
                    whole if whole == nest => self.add_weight(&mut plain, entry.leaf, value),
                    whole => looped.push(Partial { nest: whole, leaf: entry.leaf, value }),
                }
            }
        }
        let mut plain = plain.entries().to_vec();
        sort_by_key(&mut plain, |(leaf, _)| leaf.0 as usize);
        let plain =
            plain.into_iter().map(|(leaf, value)| Partial { nest: nest.to_vec(), leaf, value });
        Some(plain.chain(looped).collect())
    }

    fn add_weight(&mut self, weights: &mut IdMap<Id>, id: Id, weight: Id) {
        let total = weights.get(&id).map_or(weight, |&earlier| self.add(earlier, weight));
        weights.insert(id, total);
    }

    /// Each active operand with the node's derivative by it, unless weights have to stop at the node.
    fn safe_partials(&mut self, id: Id, active: &IdSet) -> Option<Vec<[Id; 2]>> {
        match self.op(id) {
            Op::Load(..) | Op::Select | Op::Sum(_) => return None,
            Op::Apply(function) if function.switches() => return None,
            _ => {}
        }
        let mut partials = Vec::new();
        for (k, operand) in self.operands(id).to_vec().into_iter().enumerate() {
            if active.contains_key(&operand) {
                let (partial, is_steep) = self.partial(id, k);
                if is_steep {
                    return None;
                }
                partials.extend((self.value(partial) != Some(0.0)).then_some([operand, partial]));
            }
        }
        Some(partials)
    }
}
