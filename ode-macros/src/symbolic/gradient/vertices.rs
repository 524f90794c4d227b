//! The chain rule at the values that stood in for variables, by vertex elimination.
//!
//! To eliminate v, each s that depends on it gets ∂s/∂p += ∂s/∂v · ∂v/∂p for each p that v depends
//! on. The v with the fewest such products goes first, which is Markowitz's rule. A network's
//! Jacobian so becomes its stoichiometry times the partial derivatives of its rates, and a density
//! that all the rates share costs one product for each entry.

use super::{Differentiator, Gradient, MAX_NODES, Term};
use crate::order::Queue;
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
        // For each vertex, those that depend on it, some of them long gone, and how many are left.
        let (mut users, mut counts) = (vec![Vec::new(); count], vec![0; count]);
        for (user, gradient) in gradients.iter().enumerate() {
            for &vertex in gradient.keys().filter_map(|leaf| numbers.get(leaf)) {
                users[vertex].push(user);
                counts[vertex] += 1;
            }
        }
        let (mut queue, mut work) =
            (Queue::new(count, &|k| [gradients[k].len() * counts[k], 0]), 0);
        while let Some(([cost, _], vertex)) = queue.pop() {
            work += cost;
            if self.graph.size().max(work) > MAX_NODES {
                return None;
            }
            let (inner, mut changed) = (std::mem::take(&mut gradients[vertex]), Vec::new());
            for user in std::mem::take(&mut users[vertex]) {
                let Some(outer) = gradients[user].remove(&ids[vertex]) else { continue };
                for (&leaf, &term) in &inner {
                    let length = gradients[user].len();
                    let product = outer.with(term, self.always, self.link(outer, term.value));
                    self.accumulate(&mut gradients[user], leaf, product);
                    if let Some(&below) =
                        numbers.get(&leaf).filter(|_| gradients[user].len() > length)
                    {
                        users[below].push(user);
                        counts[below] += 1;
                    }
                }
                changed.extend((user < count).then_some(user));
            }
            for &below in inner.keys().filter_map(|leaf| numbers.get(leaf)) {
                counts[below] -= 1;
                changed.push(below);
            }
            changed.into_iter().for_each(|k| queue.set(k, [gradients[k].len() * counts[k], 0]));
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
