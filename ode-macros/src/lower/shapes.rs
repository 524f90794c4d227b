//! Checks that the shapes of arrays fit each other.

use super::{Limit, Lowering};
use crate::model::{ExpressionId, Fit, Rule};
use crate::notation::joined;
use crate::symbolic::print::Printer;
use crate::symbolic::{Id, IdMap, Op};

impl Lowering<'_, '_> {
    /// A mistake in it has been reported with its array.
    pub(super) fn length(&mut self, source: ExpressionId) -> Id {
        let real = self.limited(Limit::None, |this| this.lower(source));
        self.graph().as_integer(real).unwrap_or_else(|| self.graph().integer(0))
    }

    /// Whether two lengths are equal whatever the sizes, as far as a few unrelated values of those show.
    fn are_equal(&mut self, a: Id, b: Id) -> bool {
        let graph = &mut self.dae.graph;
        let agree = |seed: i64| {
            let mut sizes = IdMap::default();
            for k in 0..self.model.sizes.len() {
                let value = 7 + (seed + k as i64).pow(3) % 997;
                sizes.insert(graph.node(Op::Size(k), &[]), graph.integer(value));
            }
            graph.replace(a, sizes.clone()) == graph.replace(b, sizes)
        };
        a == b || [2, 19, 64, 301].into_iter().all(agree)
    }

    pub(super) fn check_fit(&mut self, fit: &Fit) {
        let [a, b]: [Vec<Id>; 2] = fit
            .shapes
            .each_ref()
            .map(|shape| shape.iter().map(|&each| self.length(each)).collect());
        let three = [self.graph().integer(3)];
        let mut are_equal = |a: &[Id], b: &[Id]| {
            a.len() == b.len() && a.iter().zip(b).all(|(&a, &b)| self.are_equal(a, b))
        };
        let holds = match fit.rule {
            Rule::MatrixProduct => {
                a.len().max(b.len()) <= 2 && are_equal(&a[a.len() - 1..], &b[..1])
            }
            Rule::CrossProduct => are_equal(&a, &three) && are_equal(&b, &three),
            Rule::ElementByElement | Rule::Sides => are_equal(&a, &b),
        };
        if holds {
            return;
        }
        self.has_misfit = true;
        let (graph, sizes) = (&self.dae.graph, &self.model.sizes);
        let leaf_name = |id| match graph.op(id) {
            Op::Size(k) => sizes[k].name.text.clone(),
            _ => "?".to_owned(),
        };
        let printer = Printer { graph, names: &IdMap::default(), leaf_name: &leaf_name };
        let [a, b] = [a, b].map(|shape| match shape[..] {
            [] => "a single value".to_owned(),
            _ => format!("`[{}]`", joined(&shape, |&length| printer.text(length))),
        });
        let message = match fit.rule {
            Rule::ElementByElement => format!("these shapes differ: {a} and {b}"),
            Rule::Sides => {
                format!("the shapes of the sides differ: {a} on the left, and {b} on the right")
            }
            Rule::MatrixProduct => format!(
                "`@` cannot multiply {a} by {b}; it takes vectors and matrices whose inner lengths agree"
            ),
            Rule::CrossProduct => {
                format!("`cross` takes two arrays of shape `[3]`, not {a} and {b}")
            }
        };
        self.errors.error(fit.at, message);
    }
}
