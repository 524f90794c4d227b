//! Expressions with something put in place of their leaves: above all, numbers for indices.

use super::{Graph, Id, IdMap, Level, LoopId, Op};

impl Graph {
    /// `root`, with the nodes in `replacements` replaced. Products are rebuilt with
    /// [`Graph::times`], so that a factor which becomes 0 removes its term.
    pub fn replace(&mut self, root: Id, mut replacements: IdMap<Id>) -> Id {
        for id in self.reachable([root]) {
            let old = self.operands(id);
            let new: Vec<Id> =
                old.iter().map(|operand| *replacements.get(operand).unwrap_or(operand)).collect();
            if new != old && !replacements.contains_key(&id) {
                let rebuilt = match self.op(id) {
                    Op::Multiply => self.times(new[0], new[1]),
                    Op::Divide if self.value(new[0]) == Some(0.0) => new[0],
                    op => self.build(op, &new),
                };
                replacements.insert(id, rebuilt);
            }
        }
        *replacements.get(&root).unwrap_or(&root)
    }

    /// Adds to `replacements` each of `nodes` that is made of one, rebuilt with no rewriting.
    pub fn graft(&mut self, nodes: &[Id], replacements: &mut IdMap<Id>) {
        for &id in nodes {
            let old = self.operands(id);
            let new: Vec<Id> =
                old.iter().map(|operand| *replacements.get(operand).unwrap_or(operand)).collect();
            if new != old && !replacements.contains_key(&id) {
                let rebuilt = self.node(self.op(id), &new);
                if self.is_guard(id) {
                    self.guards.add(rebuilt);
                }
                replacements.insert(id, rebuilt);
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Every pass of every loop, up to this many operations.
    Full(usize),
    /// The first and last few passes, where mistakes in indices are made. Sums come out wrong.
    Ends,
}

/// How many passes [`Effort::Ends`] takes at each end.
const END_PASSES: i64 = 3;
const MAX_WORK_ON_ENDS: usize = 200_000;

/// Runs loops of constant length at compile time. Its methods give none once its effort is spent.
pub struct Unroller<'g> {
    pub graph: &'g mut Graph,
    effort: Effort,
    work_left: usize,
    /// What is known outside all loops, and then in the present pass of each open loop.
    scopes: Vec<(Option<LoopId>, IdMap<Id>)>,
    /// How many passes the present one stands for.
    pub weight: i64,
}

impl<'g> Unroller<'g> {
    pub fn new(graph: &'g mut Graph, effort: Effort) -> Self {
        let work_left = if let Effort::Full(work) = effort { work } else { MAX_WORK_ON_ENDS };
        Self { graph, effort, work_left, scopes: vec![(None, IdMap::default())], weight: 1 }
    }

    /// Calls `visit` in each pass through `nest`.
    pub fn each_pass(
        &mut self,
        nest: &[Level],
        visit: &mut dyn FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let Some((&level, inner)) = nest.split_first() else { return visit(self) };
        let (index, from, to) = match level {
            Level::Loop { index, from, to } => (index, self.integer(from)?, self.integer(to)?),
            Level::Guard(condition) => {
                let condition = self.instance(condition)?;
                return if self.graph.op(condition) == Op::Truth(true) {
                    self.each_pass(inner, visit)
                } else {
                    Some(())
                };
            }
        };
        let (leaf, weight) = (self.graph.node(Op::Index(index), &[]), self.weight);
        let mut value = from;
        while value < to {
            self.work_left = self.work_left.checked_sub(1)?;
            let skips = self.effort == Effort::Ends && value.checked_sub(from)? == END_PASSES;
            let stride =
                if skips { to.checked_sub(value)?.saturating_sub(END_PASSES).max(1) } else { 1 };
            self.weight = weight.saturating_mul(stride);
            let mut known = IdMap::default();
            known.insert(leaf, self.graph.integer(value));
            self.scopes.push((Some(index), known));
            let visited = self.each_pass(inner, visit);
            self.scopes.pop();
            visited?;
            value += stride;
        }
        self.weight = weight;
        Some(())
    }

    fn integer(&mut self, id: Id) -> Option<i64> {
        self.instance(id).and_then(|id| self.graph.integer_value(id))
    }

    fn scope_of(&self, id: Id) -> usize {
        let loops = self.graph.loops(id);
        self.scopes
            .iter()
            .rposition(|scope| scope.0.is_some_and(|index| loops.contains(&index)))
            .unwrap_or(0)
    }

    fn known(&self, id: Id) -> Option<Id> {
        self.scopes[self.scope_of(id)].1.get(&id).copied()
    }

    /// `root` in the present pass, with its sums written out.
    pub fn instance(&mut self, root: Id) -> Option<Id> {
        let mut stack = vec![root];
        while let Some(&id) = stack.last() {
            if self.known(id).is_some() {
                stack.pop();
                continue;
            }
            let (op, operands) = (self.graph.op(id), self.graph.operands(id).to_vec());
            let built = if let Op::Sum(index) = op {
                self.sum(index, &operands)?
            } else if let Some(new) =
                operands.iter().map(|&operand| self.known(operand)).collect::<Option<Vec<Id>>>()
            {
                self.graph.build(op, &new)
            } else {
                stack.extend(operands.iter().rev());
                continue;
            };
            let scope = self.scope_of(id);
            self.work_left = self.work_left.checked_sub(usize::from(scope > 0))?;
            self.scopes[scope].1.insert(id, built);
        }
        self.known(root)
    }

    fn sum(&mut self, index: LoopId, operands: &[Id]) -> Option<Id> {
        let mut total = self.graph.number(0.0);
        let nest =
            [Level::Loop { index, from: operands[0], to: operands[1] }, Level::Guard(operands[2])];
        self.each_pass(&nest, &mut |this| {
            let term = this.instance(operands[3])?;
            total = this.graph.add(total, term);
            Some(())
        })?;
        Some(total)
    }
}
