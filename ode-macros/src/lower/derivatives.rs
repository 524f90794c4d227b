//! Derivatives that the source asks for.

use super::Lowering;
use crate::model::{self, ExpressionId, Variability, Variable};
use crate::symbolic::{Differentiator, Id, Op, Partial, Source};

impl Lowering<'_, '_> {
    /// By each variable of one kind, or by the time.
    fn gradient(&mut self, value: Id, by: Option<Source>) -> Vec<Partial> {
        let graph = &mut self.dae.graph;
        if !self.gradients.contains_key(&(value, by)) {
            let written_out = crate::dae::without_sums(graph, value).unwrap_or(value);
            let is_wanted = |op| match op {
                Op::Load(source, _) => Some(source) == by,
                _ => op == Op::Time && by.is_none(),
            };
            let gradient = Differentiator::derivatives(graph, &[written_out], is_wanted);
            if gradient.is_none() {
                self.errors.error(self.model.name.at, model::too_large());
            }
            self.gradients.intern((value, by), gradient.unwrap_or_default().concat());
        }
        self.gradients[&(value, by)].clone()
    }

    pub(super) fn time_derivative(&mut self, of: ExpressionId) -> Id {
        let (value, mut sum) = (self.lower(of), Id::ZERO);
        for entry in
            [self.gradient(value, Some(Source::State)), self.gradient(value, None)].concat()
        {
            let indices = self.graph().indices_of(entry.leaf);
            let rate = match self.dae.graph.op(entry.leaf) {
                Op::Load(_, k) => match self.model.variables[k] {
                    Variable { variability: Variability::Discrete, .. } => continue,
                    Variable { velocity: Some(velocity), .. } => {
                        self.load(Source::State, velocity, &indices)
                    }
                    _ => self
                        .known_derivative(k)
                        .unwrap_or_else(|| self.load(Source::Derivative, k, &indices)),
                },
                _ => Id::ONE,
            };
            let graph = self.graph();
            let term = graph.times(entry.value, rate);
            let term = graph.total(&entry.nest, term);
            sum = graph.add(sum, term);
        }
        sum
    }

    pub(super) fn partial(&mut self, [of, by]: [ExpressionId; 2]) -> Id {
        let (value, leaf) = (self.lower(of), self.lower(by));
        let source = match self.dae.graph.op(leaf) {
            Op::Time => None,
            Op::Load(source @ (Source::State | Source::Parameter), _) => Some(source),
            _ => {
                let message = "`diff` differentiates by a state, a parameter or `t`";
                return self.fail_unless_invalid(leaf, self.model[by].at, message);
            }
        };
        let gradient = self.gradient(value, source);
        let (graph, mut sum) = (&mut self.dae.graph, Id::ZERO);
        let (op, wanted) = (graph.op(leaf), graph.indices_of(leaf));
        for entry in &gradient {
            if graph.op(entry.leaf) == op {
                let indices = graph.indices_of(entry.leaf);
                let term = graph.gather(&entry.nest, (indices, entry.value), &wanted);
                sum = graph.add(sum, term);
            }
        }
        sum
    }
}
