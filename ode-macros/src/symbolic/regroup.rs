//! Adds terms first that several equations have together.
//!
//! This saves work, but above all it saves digits. The two directions of a fast reversible reaction
//! nearly cancel. If each equation rounds them its own way, mass leaks at a rate that can swamp
//! the slow reactions; if all share their difference, it cannot. The greedy choice of pairs, with
//! differences first and then the commonest, is our own.

use super::{Graph, Id, IdMap, Op};
use crate::map::Map;
use crate::order::sort_by_key;

/// The pairs in longer sums would take too long to count.
const MAX_TERMS: usize = 64;

/// A node, and whether it is subtracted.
type Term = (Id, bool);
/// Two nodes in order, and whether their signs differ.
type Pair = (Id, Id, bool);

impl Graph {
    /// Regroups those of the sums in `roots` that share a pair of terms with another.
    pub fn share_terms(&mut self, roots: &mut [Id]) {
        let uses = self.uses(&self.reachable(roots.iter().copied()), roots);
        let mut sums: Vec<Vec<Term>> = roots.iter().map(|&root| self.terms(root, &uses)).collect();
        let mut holders: Map<Pair, Vec<usize>> = Map::default();
        for (k, sum) in sums.iter().enumerate().filter(|(_, sum)| sum.len() <= MAX_TERMS) {
            let shared: Vec<Term> = sum.iter().copied().filter(|term| uses[&term.0] > 1).collect();
            for (place, a) in shared.iter().enumerate() {
                for b in shared[place + 1..].iter().filter(|b| b.0 != a.0) {
                    holders.or_insert((a.0.min(b.0), a.0.max(b.0), a.1 != b.1), Vec::new()).push(k);
                }
            }
        }
        let mut pairs: Vec<_> =
            holders.entries().iter().filter(|(_, holders)| holders.len() > 1).collect();
        sort_by_key(&mut pairs, |(pair, _)| pair.1.0 as usize);
        sort_by_key(&mut pairs, |(pair, _)| pair.0.0 as usize);
        sort_by_key(&mut pairs, |(_, holders)| usize::MAX - holders.len());
        sort_by_key(&mut pairs, |(pair, _)| usize::from(!pair.2));

        let mut is_changed = vec![false; roots.len()];
        for (pair, holders) in pairs {
            let (pair, mut holders) = (*pair, holders.clone());
            holders.retain(|&k| find(&sums[k], pair).is_some());
            for &k in holders.iter().filter(|_| holders.len() > 1) {
                let Some([first, second]) = find(&sums[k], pair) else { continue };
                sums[k][first].0 =
                    if pair.2 { self.subtract(pair.0, pair.1) } else { self.add(pair.0, pair.1) };
                sums[k].remove(second);
                is_changed[k] = true;
            }
        }
        for (k, sum) in sums.into_iter().enumerate().filter(|&(k, _)| is_changed[k]) {
            let zero = self.number(0.0);
            let add = |total, (id, is_subtracted)| {
                if is_subtracted { self.subtract(total, id) } else { self.add(total, id) }
            };
            roots[k] = sum.into_iter().fold(zero, add);
        }
    }

    /// The terms of a sum. A part of it that is used elsewhere too stays whole.
    fn terms(&self, root: Id, uses: &IdMap<usize>) -> Vec<Term> {
        let (mut terms, mut pending) = (Vec::new(), vec![(root, false)]);
        while let Some((id, is_subtracted)) = pending.pop() {
            match (self.op(id), self.operands(id)) {
                (Op::Negate, &[a]) => pending.push((a, !is_subtracted)),
                (op @ (Op::Add | Op::Subtract), &[a, b]) if uses[&id] == 1 => {
                    pending
                        .extend([(b, is_subtracted != (op == Op::Subtract)), (a, is_subtracted)]);
                }
                _ => terms.push((id, is_subtracted)),
            }
        }
        terms
    }
}

/// Where the two terms of a pair are in a sum.
fn find(sum: &[Term], (a, b, signs_differ): Pair) -> Option<[usize; 2]> {
    let first = sum.iter().position(|term| term.0 == a)?;
    Some([first, sum.iter().position(|&term| term == (b, sum[first].1 != signs_differ))?])
}
