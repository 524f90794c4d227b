//! Turns many powers of one base into exponentials of one logarithm, as in the rates of a reaction
//! mechanism. An exponential costs a third of a power, and shares the lanes of a call with others.

use super::{Class, Function, Graph, Id, IdMap, IdSet, Op};

/// Fewer powers of a base are not worth the few last digits that this costs.
const MIN_POWERS: usize = 3;

/// The powers of one base, and whether the equations are infinite where it is 0.
#[derive(Clone, Copy, Default)]
struct Base {
    powers: usize,
    is_never_zero: bool,
}

impl Graph {
    /// A base that may rest on 0 keeps its powers, and so does any that a condition depends on.
    pub fn share_logarithms(&mut self, roots: &mut [Id]) {
        let nodes = self.reachable(roots.iter().copied());
        if !nodes.iter().any(|&id| self.op(id) == Op::Apply(Function::Pow)) {
            return;
        }
        let tests = nodes.iter().copied().filter(|&id| self.is_condition(id) || self.is_switch(id));
        let mut tested = IdSet::default();
        self.reachable(tests).into_iter().for_each(|id| _ = tested.add(id));
        let mut bases: IdMap<Base> = IdMap::default();
        for &id in &nodes {
            if let Some([base, exponent]) =
                self.real_power(id).filter(|_| !tested.contains_key(&id))
            {
                let is_never_zero = self.value(exponent).is_none_or(|exponent| exponent < 0.0);
                let entry = bases.or_insert(base, Base::default());
                *entry = Base {
                    powers: entry.powers + 1,
                    is_never_zero: entry.is_never_zero | is_never_zero,
                };
            }
        }
        let mut changed: IdMap<Id> = IdMap::default();
        for id in nodes {
            let is_shared = self.real_power(id).is_some_and(|[base, _]| {
                !tested.contains_key(&id)
                    && bases[&base].powers >= MIN_POWERS
                    && bases[&base].is_never_zero
            });
            let old = self.operands(id);
            let new: Vec<Id> = old.iter().map(|each| *changed.get(each).unwrap_or(each)).collect();
            if is_shared {
                let logarithm = self.apply(Function::Ln, &new[..1]);
                let exponent = self.multiply(new[1], logarithm);
                changed.insert(id, self.apply(Function::Exp, &[exponent]));
            } else if new != old {
                changed.insert(id, self.build(self.op(id), &new));
            }
        }
        roots.iter_mut().for_each(|root| *root = *changed.get(root).unwrap_or(root));
    }

    /// The base and the exponent, if it is a power that is defined just where the logarithm is.
    fn real_power(&self, id: Id) -> Option<[Id; 2]> {
        let (Op::Apply(Function::Pow), &[base, exponent]) = (self.op(id), self.operands(id)) else {
            return None;
        };
        let is_real = self.value(base).is_some_and(|base| base > 0.0 && base != 1.0)
            || self.value(exponent).is_some_and(|exponent| exponent.fract() != 0.0);
        (is_real && self.class(id) == Class::Varying).then_some([base, exponent])
    }
}
