//! The chain rule at the values that stood in for variables, by vertex elimination.
//!
//! To eliminate v, each s that depends on it gets ∂s/∂p += ∂s/∂v · ∂v/∂p for each p that v depends
//! on. The v with the fewest such products goes first, which is Markowitz's rule. A network's
//! Jacobian so becomes its stoichiometry times the partial derivatives of its rates, and a density
//! that all the rates share costs one product for each entry.

use std::collections::BTreeSet;

use super::{Differentiator, Gradient, MAX_NODES, Term};
use crate::symbolic::{Id, IdMap, Op};

impl Differentiator<'_> {
    /// `rows`, with no vertex left among their leaves. None if that takes too many nodes.
    pub(super) fn eliminate(
        &mut self,
        vertices: Vec<(Id, Gradient)>,
        rows: Vec<Gradient>,
    ) -> Option<Vec<Gradient>> {
        if vertices.is_empty() {
            return Some(rows);
        }
        let (ids, mut gradients): (Vec<Id>, Vec<Gradient>) = vertices.into_iter().unzip();
        let (count, mut numbers) = (ids.len(), IdMap::default());
        ids.iter().enumerate().for_each(|(k, &id)| numbers.insert(id, k));
        gradients.extend(rows);
        let vertices_in = |gradient: &Gradient| -> Vec<usize> {
            gradient.keys().filter_map(|leaf| numbers.get(leaf).copied()).collect()
        };
        let mut successors = vec![BTreeSet::new(); count];
        for (k, gradient) in gradients.iter().enumerate() {
            vertices_in(gradient).into_iter().for_each(|vertex| _ = successors[vertex].insert(k));
        }
        let mut costs: Vec<usize> =
            (0..count).map(|k| gradients[k].len() * successors[k].len()).collect();
        let (mut queue, mut work): (BTreeSet<_>, _) = (costs.iter().copied().zip(0..).collect(), 0);
        while let Some((cost, vertex)) = queue.pop_first() {
            work += cost;
            if self.graph.size().max(work) > MAX_NODES {
                return None;
            }
            let (inner, users) =
                (std::mem::take(&mut gradients[vertex]), std::mem::take(&mut successors[vertex]));
            for &user in &users {
                let Some(outer) = gradients[user].remove(&ids[vertex]) else { continue };
                for (&leaf, &term) in &inner {
                    let product = outer.with(term, self.always, self.link(outer, term.value));
                    self.accumulate(&mut gradients[user], leaf, product);
                }
            }
            let predecessors = vertices_in(&inner);
            for &predecessor in &predecessors {
                successors[predecessor].remove(&vertex);
                successors[predecessor].extend(&users);
            }
            for k in predecessors.into_iter().chain(users).filter(|&k| k < count) {
                queue.remove(&(costs[k], k));
                costs[k] = gradients[k].len() * successors[k].len();
                queue.insert((costs[k], k));
            }
        }
        Some(gradients.split_off(count))
    }

    /// `outer` times `inner`, with the zeros that carrying `inner` forwards would have given.
    fn link(&mut self, outer: Term, inner: Id) -> Id {
        let graph = &mut *self.graph;
        let size = graph.split_sign(inner).1;
        match (outer.is_steep, outer.is_masked) {
            _ if matches!(graph.op(size), Op::Number(_)) => graph.times(outer.value, inner),
            (false, false) => graph.times(outer.value, inner),
            (true, false) => graph.chain(outer.value, inner),
            (false, true) => graph.chain(inner, outer.value),
            (true, true) => graph.flat_chain(outer.value, true, inner),
        }
    }
}
