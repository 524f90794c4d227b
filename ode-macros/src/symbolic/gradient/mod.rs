//! Sparse derivatives, carried forwards through the graph.
//!
//! Forwards, a choice between branches is a choice between their derivatives, so the branch that
//! is not taken cannot spoil one.

mod overflow;

use std::collections::BTreeMap;

pub(super) use overflow::Overflows;

use super::{Class, Graph, Id, IdMap, Level, Op};

/// What a value depends on through one leaf of the graph.
#[derive(Clone)]
pub struct Derivative {
    /// The loops of the sums that the leaf is in, and the conditions under which it is read.
    pub nest: Vec<Level>,
    pub leaf: Id,
    pub value: Id,
}

#[derive(Clone, Copy)]
struct Term {
    /// A structural condition, without which the value is 0 and the leaf may not exist.
    guard: Id,
    value: Id,
}

/// By leaf. A sum that reads a different leaf in each term stands for all of those.
type Gradient = BTreeMap<Id, Term>;

pub struct Differentiator<'g> {
    graph: &'g mut Graph,
    gradients: IdMap<Gradient>,
    /// How often each gradient is still needed. The last use takes it, so a long sum is linear.
    uses: IdMap<usize>,
    /// For each sum, the part of its term's gradient that differs from term to term.
    inner: IdMap<Gradient>,
    /// Whether only the leaves that are read matter, and not the derivatives.
    reads_only: bool,
    overflows: Overflows,
}

/// Past this many nodes, differentiation gives up.
const MOST_NODES: usize = 1_000_000;

impl<'g> Differentiator<'g> {
    /// The derivatives of each root by the leaves that `is_variable` picks, or none if there are
    /// too many.
    pub fn derivatives(
        graph: &'g mut Graph,
        roots: &[Id],
        is_variable: impl Fn(Op) -> bool,
    ) -> Option<Vec<Vec<Derivative>>> {
        Self::run(graph, roots, &is_variable, false)
    }

    /// Every variable that each root reads, even in a condition. The values mean nothing.
    pub fn reads(graph: &'g mut Graph, roots: &[Id]) -> Option<Vec<Vec<Derivative>>> {
        Self::run(graph, roots, &|op| matches!(op, Op::Load(..)), true)
    }

    fn run(
        graph: &'g mut Graph,
        roots: &[Id],
        is_variable: &dyn Fn(Op) -> bool,
        reads_only: bool,
    ) -> Option<Vec<Vec<Derivative>>> {
        let order = graph.reachable(roots.iter().copied());
        let mut uses: IdMap<usize> = IdMap::default();
        for &id in order.iter().flat_map(|&id| graph.operands(id)).chain(roots) {
            *uses.entry(id).or_default() += 1;
        }
        let overflows = Overflows::new(graph, if reads_only { &[] } else { &order });
        let (gradients, inner) = Default::default();
        let mut this = Self { graph, gradients, uses, inner, reads_only, overflows };
        let mut work = 0;
        for id in order {
            let gradient = if is_variable(this.graph.op(id)) {
                let term = Term { guard: this.graph.truth(true), value: this.graph.number(1.0) };
                Gradient::from([(id, term)])
            } else {
                this.propagate(id)
            };
            work += gradient.len() * (this.uses[&id] - 1);
            if this.graph.size().max(work) > MOST_NODES {
                return None;
            }
            if !gradient.is_empty() {
                this.gradients.insert(id, gradient);
            }
        }
        let flatten = |&root: &Id| {
            let (gradient, one, mut found) = (this.take(root), this.graph.number(1.0), Vec::new());
            this.flatten(&gradient, one, &[], &mut found);
            found
        };
        Some(roots.iter().map(flatten).collect())
    }

    fn take(&mut self, id: Id) -> Gradient {
        let uses = self.uses.entry(id).or_insert(1);
        *uses -= 1;
        if *uses == 0 { self.gradients.remove(&id) } else { self.gradients.get(&id).cloned() }
            .unwrap_or_default()
    }

    fn flatten(
        &mut self,
        gradient: &Gradient,
        factor: Id,
        outer: &[Level],
        found: &mut Vec<Derivative>,
    ) {
        for (&leaf, term) in gradient {
            let (mut nest, value) = (outer.to_vec(), self.graph.times(factor, term.value));
            nest.extend(self.guard_level(term.guard));
            if let (Op::Sum(index), &[from, to, filter, _]) =
                (self.graph.op(leaf), self.graph.operands(leaf))
            {
                nest.push(Level::Loop { index, from, to });
                nest.extend(self.guard_level(filter));
                self.flatten(&self.inner[&leaf].clone(), value, &nest, found);
            } else if self.graph.value(value) != Some(0.0) {
                found.push(Derivative { nest, leaf, value });
            }
        }
    }

    fn guard_level(&self, guard: Id) -> Option<Level> {
        (self.graph.op(guard) != Op::Truth(true)).then_some(Level::Guard(guard))
    }

    fn propagate(&mut self, id: Id) -> Gradient {
        let (op, operands) = (self.graph.op(id), self.graph.operands(id).to_vec());
        let mut parts: Vec<Gradient> = operands.iter().map(|&operand| self.take(operand)).collect();
        if parts.iter().all(Gradient::is_empty) || !self.reads_only && self.graph.is_condition(id) {
            return Gradient::new();
        }
        let mut part = |k: usize| std::mem::take(&mut parts[k]);
        match op {
            Op::Sum(_) => self.sum(id, part(3)),
            Op::Select => {
                let chosen = self.choose(operands[0], part(1), part(2));
                self.merge(chosen, part(0))
            }
            Op::And | Op::Or => {
                // The second operand is read only if the first leaves the result open.
                let mut second = part(1);
                self.restrict(&mut second, operands[0], op == Op::And);
                self.merge(part(0), second)
            }
            Op::Apply(function) if matches!(function.name(), "min" | "max") && !self.reads_only => {
                let [a, b] = if function.name() == "min" { [1, 0] } else { [0, 1] };
                let is_second = self.graph.compare(Op::Less, operands[a], operands[b]);
                self.choose(is_second, part(1), part(0))
            }
            _ => (0..operands.len()).fold(Gradient::new(), |total, k| {
                let scaled = self.through(id, k, part(k));
                self.merge(total, scaled)
            }),
        }
    }

    /// What the gradient of operand `k` adds to that of the node.
    fn through(&mut self, id: Id, k: usize, mut gradient: Gradient) -> Gradient {
        let graph = &mut *self.graph;
        let is_added = matches!((graph.op(id), k), (Op::Add, _) | (Op::Subtract, 0));
        if self.reads_only || gradient.is_empty() || is_added {
            return gradient;
        }
        let (slope, is_steep) = graph.slope(id, k);
        if graph.value(slope) == Some(0.0) {
            return Gradient::new();
        }
        let levels_off = self.overflows.levels_off(graph, id, k);
        for term in gradient.values_mut() {
            term.value = if levels_off {
                graph.flat_chain(slope, is_steep, term.value)
            } else if is_steep {
                graph.chain(slope, term.value)
            } else {
                graph.times(slope, term.value)
            };
        }
        gradient
    }

    fn merge(&mut self, a: Gradient, b: Gradient) -> Gradient {
        let (mut larger, smaller) = if a.len() < b.len() { (b, a) } else { (a, b) };
        for (leaf, term) in smaller {
            let merged = larger.get(&leaf).map_or(term, |other| Term {
                guard: self.graph.or(other.guard, term.guard),
                value: if self.reads_only {
                    term.value
                } else {
                    self.graph.add(other.value, term.value)
                },
            });
            larger.insert(leaf, merged);
        }
        larger
    }

    fn restrict(&mut self, gradient: &mut Gradient, condition: Id, outcome: bool) {
        if !gradient.is_empty() {
            let needed = self.graph.structural_part(condition, outcome);
            gradient.values_mut().for_each(|term| term.guard = self.graph.and(needed, term.guard));
        }
    }

    fn choose(&mut self, condition: Id, mut yes: Gradient, mut no: Gradient) -> Gradient {
        self.restrict(&mut yes, condition, true);
        self.restrict(&mut no, condition, false);
        if self.reads_only {
            return self.merge(yes, no);
        }
        let absent = Term { guard: self.graph.truth(false), value: self.graph.number(0.0) };
        let leaves: Vec<Id> = yes.keys().chain(no.keys()).copied().collect();
        let chosen = |leaf: Id| {
            let (yes, no) = (yes.get(&leaf).unwrap_or(&absent), no.get(&leaf).unwrap_or(&absent));
            let guard = self.graph.or(yes.guard, no.guard);
            (leaf, Term { guard, value: self.graph.select(condition, yes.value, no.value) })
        };
        leaves.into_iter().map(chosen).collect()
    }

    fn sum(&mut self, id: Id, term_gradient: Gradient) -> Gradient {
        let (Op::Sum(index), &[from, to, filter, _]) = (self.graph.op(id), self.graph.operands(id))
        else {
            return Gradient::new();
        };
        let (always, one) = (self.graph.truth(true), self.graph.number(1.0));
        let (mut outer, mut inner) = (Gradient::new(), Gradient::new());
        for (leaf, term) in term_gradient {
            let is_shared = !self.reads_only
                && !self.graph.loops(leaf).contains(&index)
                && !self.graph.loops(term.guard).contains(&index);
            if is_shared {
                let value = self.graph.sum(index, [from, to], filter, term.value);
                outer.insert(leaf, Term { guard: term.guard, value });
            } else {
                inner.insert(leaf, term);
            }
        }
        if !inner.is_empty() {
            debug_assert!(self.graph.class(filter) == Class::Structural);
            self.inner.insert(id, inner);
            outer.insert(id, Term { guard: always, value: one });
        }
        outer
    }
}

impl Graph {
    /// The derivative of a node by its operand `k`, and whether that can be infinite.
    pub(super) fn slope(&mut self, id: Id, k: usize) -> (Id, bool) {
        let (op, operands) = (self.op(id), self.operands(id).to_vec());
        match (op, k) {
            (Op::Add, _) | (Op::Subtract, 0) => (self.number(1.0), false),
            (Op::Negate | Op::Subtract, _) => (self.number(-1.0), false),
            (Op::Multiply | Op::Chain, _) => (operands[1 - k], op == Op::Chain),
            (Op::Divide, 0) => (self.reciprocal(operands[1]), false),
            (Op::Divide, _) => {
                let (inverse, minus) = (self.reciprocal(operands[1]), self.negate(id));
                (self.times(minus, inverse), false)
            }
            (Op::Square, _) => {
                let two = self.number(2.0);
                (self.times(two, operands[0]), false)
            }
            (Op::HalfPower(halves), _) => (self.half_power_slope(operands[0], halves), halves == 1),
            (Op::Apply(function), _) => {
                (function.slope(self, &operands, id, k), function.is_steep())
            }
            (Op::Call(function, by), _) => {
                // Second derivatives are numbered after the first.
                let number = by.map_or(0, |by| by + 1) * operands.len() + k;
                (self.node(Op::Call(function, Some(number)), &operands), false)
            }
            _ => (self.number(0.0), false),
        }
    }
}
