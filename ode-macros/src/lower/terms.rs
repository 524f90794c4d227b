//! Gathers the terms that reactions and `+=` add to a derivative into one equation for each element.

use super::Lowering;
use crate::dae::Residual;
use crate::symbolic::{Id, Level, Op, Source};

impl Lowering<'_, '_> {
    /// For a state that is no array.
    pub(super) fn sum_of_terms(&mut self, variable: usize) -> Id {
        let mut sum = Id::ZERO;
        for term in self.terms[variable].clone() {
            let (nest, value) = (self.nest(&term.blocks, Self::structural), self.lower(term.value));
            let total = self.graph().total(&nest, value);
            sum = self.graph().add(sum, total);
        }
        sum
    }

    pub(super) fn gather_terms(&mut self, variable: usize, residuals: &mut Vec<Residual<'_>>) {
        let Some(first) = self.terms[variable].first() else { return };
        let at = self.model[first.derivative].at;
        let mut add =
            |nest, left, right| residuals.push(Residual { nest, left, right, at, source: None });
        if let Some(sum) = self.known_derivative(variable) {
            return add(Vec::new(), self.load(Source::Derivative, variable, &[]), sum);
        }
        let mut terms = Vec::new();
        for term in self.terms[variable].clone() {
            let nest = self.nest(&term.blocks, Self::structural);
            let (target, value) = (self.lower(term.derivative), self.lower(term.value));
            if matches!(self.dae.graph.op(target), Op::Load(..)) {
                // Once gathered, a term for an element that does not exist would be lost in silence.
                self.dae.written.extend([target, value].map(|id| (nest.clone(), id)));
                terms.push((nest, target, value));
            }
        }
        let address = |target| self.dae.known_address(target);
        let addresses: Option<Vec<usize>> = terms.iter().map(|term| address(term.1)).collect();
        let graph = &mut self.dae.graph;
        if let (Some(addresses), Some(extent)) = (addresses, graph.extents.get(variable).cloned())
            && extent.count() as usize <= 4 * terms.len()
        {
            // A network that is written out stays so.
            let mut sums = vec![Id::ZERO; extent.count() as usize];
            for ((nest, _, value), address) in terms.iter().zip(addresses) {
                let (place, total) = (address - extent.offset as usize, graph.total(nest, *value));
                sums[place] = graph.add(sums[place], total);
            }
            for (address, sum) in (extent.offset..).zip(sums) {
                let address = graph.integer(address);
                add(
                    Vec::new(),
                    graph.node(Op::Load(Source::Derivative, variable), &[address]),
                    sum,
                );
            }
            return;
        }
        let open = |(&[from, to], name): (&[Id; 2], _)| {
            let index = graph.new_loop(name);
            (Level::Loop { index, from, to }, graph.node(Op::Index(index), &[]))
        };
        let (nest, element): (_, Vec<Id>) =
            self.dae.ranges[variable].iter().zip(["i", "j", "k"]).map(open).unzip();
        let mut sum = Id::ZERO;
        for (nest, target, value) in terms {
            let indices = graph.indices_of(target);
            let gathered = graph.gather(&nest, (indices, value), &element);
            sum = graph.add(sum, gathered);
        }
        add(nest, self.load(Source::Derivative, variable, &element), sum);
    }
}
