//! Sparse derivatives, carried forwards through the graph.
//!
//! Forwards, a choice between branches is a choice between their derivatives, so the branch that
//! is not taken cannot spoil one.
//!
//! Each operation costs as much as its gradient is long. So in a large graph, a value that depends
//! on many variables becomes a variable itself, and [`vertices`] applies the chain rule there.

mod overflow;
mod vertices;

use std::collections::BTreeMap;

pub(super) use overflow::Overflows;

use super::{Class, Graph, Id, IdMap, IdSet, Level, Op, Property};

/// What a value depends on through one leaf of the graph.
#[derive(Clone)]
pub struct Partial {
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
    /// Whether it has passed a steep function, and so may be infinite.
    is_steep: bool,
    /// Whether it has passed a choice or a function that levels off, and so may be a 0 that has to
    /// hide what is not finite.
    is_masked: bool,
}

impl Term {
    fn plain(guard: Id, value: Id) -> Self {
        Self { guard, value, is_steep: false, is_masked: false }
    }

    /// A term that is made of this one and `other`.
    fn with(self, other: Self, guard: Id, value: Id) -> Self {
        let (is_steep, is_masked) =
            (self.is_steep || other.is_steep, self.is_masked || other.is_masked);
        Self { guard, value, is_steep, is_masked }
    }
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
    /// The condition that always holds.
    always: Id,
}

/// Past this many nodes, differentiation gives up.
const MAX_NODES: usize = 2_000_000;
/// In a graph of up to this many nodes, every gradient is carried to the end.
const MAX_SMALL_GRAPH: usize = 300;
/// In a larger one, a gradient with more terms than this is neither scaled nor copied.
const MAX_CARRIED_TERMS: usize = 2;

impl<'g> Differentiator<'g> {
    /// The derivatives of each root by the leaves that `is_variable` picks, or none if there are
    /// too many.
    pub fn derivatives(
        graph: &'g mut Graph,
        roots: &[Id],
        is_variable: impl Fn(Op) -> bool,
    ) -> Option<Vec<Vec<Partial>>> {
        Self::run(graph, roots, &is_variable, false)
    }

    /// Every variable that each root reads, even in a condition. The values mean nothing.
    pub fn reads(graph: &'g mut Graph, roots: &[Id]) -> Option<Vec<Vec<Partial>>> {
        Self::run(graph, roots, &|op| matches!(op, Op::Load(..)), true)
    }

    fn run(
        graph: &'g mut Graph,
        roots: &[Id],
        is_variable: &dyn Fn(Op) -> bool,
        reads_only: bool,
    ) -> Option<Vec<Vec<Partial>>> {
        let order = graph.reachable(roots.iter().copied());
        let (uses, always) = (graph.uses(&order, roots), graph.truth(true));
        let overflows = Overflows::new(graph, if reads_only { &[] } else { &order });
        let scaled = if reads_only { None } else { scaled_nodes(graph, &order) };
        let (gradients, inner) = Default::default();
        let mut this = Self { graph, gradients, uses, inner, reads_only, overflows, always };
        let (mut work, mut vertices) = (0, Vec::new());
        for id in order {
            let own = || Gradient::from([(id, Term::plain(always, Id::ONE))]);
            let mut gradient =
                if is_variable(this.graph.op(id)) { own() } else { this.propagate(id) };
            if gradient.is_empty() {
                continue;
            }
            let uses = this.uses[&id];
            if gradient.len() > MAX_CARRIED_TERMS
                && scaled.as_ref().is_some_and(|scaled| uses > 1 || scaled.contains_key(&id))
            {
                vertices.push((id, std::mem::replace(&mut gradient, own())));
            }
            work += gradient.len() * (uses - 1);
            if this.graph.size().max(work) > MAX_NODES {
                return None;
            }
            this.gradients.intern(id, gradient);
        }
        let rows = roots.iter().map(|&root| this.take(root)).collect();
        let rows = this.eliminate(vertices, rows)?;
        let flatten = |gradient: Gradient| {
            let mut found = Vec::new();
            this.flatten(&gradient, Id::ONE, &[], &mut found);
            found
        };
        Some(rows.into_iter().map(flatten).collect())
    }

    fn take(&mut self, id: Id) -> Gradient {
        let Some(gradient) = self.gradients.get_mut(&id) else { return Gradient::new() };
        let uses = self.uses.or_insert(id, 1);
        *uses -= 1;
        if *uses == 0 { std::mem::take(gradient) } else { gradient.clone() }
    }

    fn flatten(
        &mut self,
        gradient: &Gradient,
        factor: Id,
        outer: &[Level],
        found: &mut Vec<Partial>,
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
            } else if !self.graph.is_zero(value) {
                found.push(Partial { nest, leaf, value });
            }
        }
    }

    fn guard_level(&self, guard: Id) -> Option<Level> {
        (guard != self.always).then_some(Level::Guard(guard))
    }

    fn propagate(&mut self, id: Id) -> Gradient {
        let op = self.graph.op(id);
        if let (Op::Add | Op::Subtract, &[a, b]) = (op, self.graph.operands(id)) {
            let (first, second) = (self.take(a), self.take(b));
            let second = self.through(id, 1, second);
            return self.merge(first, second);
        }
        let operands = self.graph.operands(id).to_vec();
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
            Op::Apply(function) if function.has(Property::Picks) && !self.reads_only => {
                let [a, b] = if function.has(Property::PicksSmaller) { [1, 0] } else { [0, 1] };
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
        if matches!(graph.op(id), Op::Negate | Op::Subtract) {
            gradient.values_mut().for_each(|term| term.value = graph.negate(term.value));
            return gradient;
        }
        let (partial, is_steep) = graph.partial(id, k);
        if graph.is_zero(partial) {
            return Gradient::new();
        }
        let levels_off = self.overflows.levels_off(graph, id, k);
        for term in gradient.values_mut() {
            term.value = if levels_off {
                graph.flat_chain(partial, is_steep, term.value)
            } else if is_steep {
                graph.chain(partial, term.value)
            } else {
                graph.times(partial, term.value)
            };
            term.is_steep |= is_steep;
            term.is_masked |= levels_off;
        }
        gradient
    }

    fn merge(&mut self, a: Gradient, b: Gradient) -> Gradient {
        let (mut larger, smaller) = if a.len() < b.len() { (b, a) } else { (a, b) };
        for (leaf, term) in smaller {
            self.accumulate(&mut larger, leaf, term);
        }
        larger
    }

    fn accumulate(&mut self, gradient: &mut Gradient, leaf: Id, term: Term) {
        let add = |sum: &mut Term| {
            let is_alike = sum.guard == term.guard;
            let guard = if is_alike { term.guard } else { self.graph.or(sum.guard, term.guard) };
            let value =
                if self.reads_only { term.value } else { self.graph.add(sum.value, term.value) };
            *sum = sum.with(term, guard, value);
        };
        gradient.entry(leaf).and_modify(add).or_insert(term);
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
        let absent = Term::plain(self.graph.truth(false), Id::ZERO);
        let leaves: Vec<Id> = yes.keys().chain(no.keys()).copied().collect();
        let chosen = |leaf: Id| {
            let (yes, no) = (yes.get(&leaf).unwrap_or(&absent), no.get(&leaf).unwrap_or(&absent));
            let guard = self.graph.or(yes.guard, no.guard);
            let value = self.graph.select(condition, yes.value, no.value);
            (leaf, Term { is_masked: true, ..yes.with(*no, guard, value) })
        };
        leaves.into_iter().map(chosen).collect()
    }

    fn sum(&mut self, id: Id, term_gradient: Gradient) -> Gradient {
        let (Op::Sum(index), &[from, to, filter, _]) = (self.graph.op(id), self.graph.operands(id))
        else {
            return Gradient::new();
        };
        let (mut outer, mut inner) = (Gradient::new(), Gradient::new());
        for (leaf, term) in term_gradient {
            let is_shared = !self.reads_only
                && !self.graph.loops(leaf).contains(&index)
                && !self.graph.loops(term.guard).contains(&index);
            if is_shared {
                let value = self.graph.sum(index, [from, to], filter, term.value);
                outer.insert(leaf, Term { value, ..term });
            } else {
                inner.insert(leaf, term);
            }
        }
        if !inner.is_empty() {
            debug_assert!(self.graph.class(filter) == Class::Structural);
            self.inner.intern(id, inner);
            outer.insert(id, Term::plain(self.always, Id::ONE));
        }
        outer
    }
}

/// The operands of all but sums and differences, if the graph is large and has no loops or sizes.
fn scaled_nodes(graph: &Graph, nodes: &[Id]) -> Option<IdSet> {
    let mut scaled = IdSet::default();
    for &id in nodes {
        match graph.op(id) {
            Op::Size(_) | Op::Index(_) | Op::Sum(_) => return None,
            Op::Add | Op::Subtract | Op::Negate => {}
            _ => graph.operands(id).iter().for_each(|&operand| _ = scaled.add(operand)),
        }
    }
    (nodes.len() > MAX_SMALL_GRAPH).then_some(scaled)
}

impl Graph {
    /// The derivative of a node by its operand `k`, and whether that can be infinite.
    pub(super) fn partial(&mut self, id: Id, k: usize) -> (Id, bool) {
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
            (Op::HalfPower(halves), _) => {
                (self.half_power_derivative(operands[0], halves), halves == 1)
            }
            (Op::Apply(function), _) => {
                (function.partial(self, &operands, id, k), function.has(Property::Steep))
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
