//! The body of a function: each node once, in the outermost loop that it can be in.

mod bindings;
mod stretched;

use std::fmt::Write;

use super::forms::{Form, Forms, Hoisted};
use super::operations::{Operations, Want};
use super::stretches::Stretches;
use crate::model::Model;
use crate::symbolic::{Class, Id, IdMap, Level, LoopId, Op};

/// The compiler's time grows faster than a function's length, so longer ones are cut into parts.
const MOST_LINES: usize = 1000;

/// A statement, in which each `{}` stands for the next operand.
pub struct Action {
    pub nest: Vec<Level>,
    pub template: String,
    pub operands: Vec<(Id, Want)>,
    /// Where all that it does is to put a value of the algebra into `__f` or `__g`.
    pub store: Option<Store>,
}

/// The operands of its action are the address and the value.
#[derive(Clone, Copy)]
pub struct Store {
    pub vector: &'static str,
    pub adds: bool,
}

impl Action {
    pub fn new(nest: &[Level], template: impl Into<String>, operands: &[(Id, Want)]) -> Self {
        Self {
            nest: nest.to_vec(),
            template: template.into(),
            operands: operands.to_vec(),
            store: None,
        }
    }

    /// The nodes that it needs from level `depth` of its nest inwards.
    pub fn roots(&self, depth: usize) -> impl Iterator<Item = Id> {
        let bounds = self.nest[depth..].iter().flat_map(|level| match *level {
            Level::Loop { from, to, .. } => vec![from, to],
            Level::Guard(condition) => vec![condition],
        });
        bounds.chain(self.operands.iter().map(|operand| operand.0))
    }
}

pub struct Body {
    pub text: String,
    pub lines: usize,
    /// No more switches than this are passed, apart from those in loops.
    pub switches: usize,
    pub products: usize,
}

struct Writer<'a> {
    operations: Operations<'a>,
    text: String,
    lines: usize,
    switches: usize,
    products: usize,
    written: IdMap<()>,
    /// The nodes in `written`, in order, so that those of a closed block can be forgotten.
    history: Vec<Id>,
    open_loops: Vec<LoopId>,
    shared_let: Option<bindings::SharedLet>,
}

impl Body {
    /// With `hoisted`, it is a function over an algebra. Without, it has only constants.
    pub fn new(model: &mut Model, actions: &[Action], hoisted: Option<&mut Hoisted>) -> Self {
        Self::in_parts(model, actions, hoisted, MOST_LINES)
    }

    /// A body that is never cut into parts, so that it can return early.
    pub fn whole(model: &mut Model, actions: &[Action]) -> Self {
        Self::in_parts(model, actions, None, usize::MAX)
    }

    fn in_parts(
        model: &mut Model,
        actions: &[Action],
        hoisted: Option<&mut Hoisted>,
        most_lines: usize,
    ) -> Self {
        let apart = if hoisted.is_some() {
            "__A::outline(__a, #[inline(always)] |__a| {"
        } else {
            "__p::apart(|| {"
        };
        let roots: Vec<Id> = actions.iter().flat_map(|action| action.roots(0)).collect();
        let forms = Forms::new(&mut model.graph, &roots, hoisted);
        let operations = Operations::new(model, &forms);
        let mut writer = Writer {
            operations,
            text: String::new(),
            lines: 0,
            switches: 0,
            products: 0,
            written: IdMap::default(),
            history: Vec::new(),
            open_loops: Vec::new(),
            shared_let: None,
        };
        let (mut parts, mut part_start, mut first_cost) = (Vec::new(), 0, 0);
        for group in actions.chunk_by(|a, b| !a.nest.is_empty() && a.nest.first() == b.nest.first())
        {
            // Each part computes again what it shares with the others, which must not dominate.
            if writer.lines - part_start > most_lines.max(3 * first_cost) {
                parts.push(std::mem::take(&mut writer.text));
                writer.forget_since(0);
                writer.shared_let = None;
                (part_start, first_cost) = (writer.lines, 0);
            }
            writer.actions(group, 0);
            if first_cost == 0 {
                first_cost = writer.lines - part_start;
            }
        }
        if parts.is_empty() {
            return Self {
                text: writer.text,
                lines: writer.lines,
                switches: writer.switches,
                products: writer.products,
            };
        }
        parts.push(writer.text);
        Self {
            text: parts.iter().map(|part| format!("{apart}{part}}});")).collect(),
            lines: writer.lines,
            switches: writer.switches,
            products: writer.products,
        }
    }
}

impl Writer<'_> {
    fn line(&mut self, text: &str) {
        _ = writeln!(self.text, "{text}");
        self.lines += 1;
    }

    fn forget_since(&mut self, mark: usize) {
        for id in self.history.drain(mark..) {
            self.written.remove(&id);
        }
    }

    /// Writes actions whose nests agree up to `depth`.
    fn actions(&mut self, actions: &[Action], depth: usize) {
        for group in
            actions.chunk_by(|a, b| a.nest.len() > depth && a.nest.get(depth) == b.nest.get(depth))
        {
            let Some(&level) = group[0].nest.get(depth) else {
                self.action(&group[0]);
                continue;
            };
            match level {
                Level::Loop { .. } => {
                    self.compute(group.iter().flat_map(|action| action.roots(depth)).collect())
                }
                Level::Guard(condition) => self.compute(vec![condition]),
            }
            let Operations { model, forms, .. } = self.operations;
            match Stretches::new(&model.graph, forms, group, depth) {
                Some(stretches) => self.in_block(|w| w.by_length(&stretches, group, depth)),
                None => self.within(level, |writer| writer.actions(group, depth + 1)),
            }
        }
    }

    fn action(&mut self, action: &Action) {
        self.compute(action.roots(action.nest.len()).collect());
        let fill = |text: String, &(id, want): &(Id, Want)| {
            text.replacen("{}", &self.operations.operand(id, want), 1)
        };
        self.line(&action.operands.iter().fold(action.template.clone(), fill));
    }

    fn within(&mut self, level: Level, inside: impl FnOnce(&mut Self)) {
        let (mark, open) = (self.history.len(), self.open_loops.len());
        self.line(&self.operations.header(level));
        if let Level::Loop { index, .. } = level {
            self.open_loops.push(index);
        }
        self.in_block(inside);
        self.line("}");
        self.open_loops.truncate(open);
        self.forget_since(mark);
    }

    /// Computes all of `roots`, and of their parts, that depend on no loop that is still closed.
    fn compute(&mut self, roots: Vec<Id>) {
        let graph = &self.operations.model.graph;
        let mut visited = IdMap::default();
        let mut stack: Vec<(Id, bool)> = roots.into_iter().rev().map(|id| (id, false)).collect();
        while let Some((id, is_ready)) = stack.pop() {
            if is_ready {
                match self.operations.forms.of(id) {
                    Form::Batched(k) => self.define_batch(&self.operations.forms.batches[k]),
                    _ => self.define(id),
                }
            } else if !self.written.contains_key(&id)
                && !self.operations.is_literal(id)
                && visited.insert(id, ()).is_none()
            {
                if graph.loops(id).iter().all(|index| self.open_loops.contains(index)) {
                    stack.push((id, true));
                }
                stack.extend(
                    self.operations
                        .forms
                        .inputs(graph, id)
                        .into_iter()
                        .rev()
                        .map(|input| (input, false)),
                );
            }
        }
    }

    fn define_batch(&mut self, batch: &[Id]) {
        if self.written.contains_key(&batch[0]) {
            return;
        }
        let names: Vec<String> = batch.iter().map(|&id| self.operations.own(id)).collect();
        self.bind(&names, &self.operations.batch(batch));
        self.lines += batch.len() - 1;
        for &id in batch {
            self.products += self.operations.most_products(id);
            self.written.insert(id, ());
            self.history.push(id);
        }
    }

    fn define(&mut self, id: Id) {
        let graph = &self.operations.model.graph;
        let name = self.operations.own(id);
        self.products += self.operations.most_products(id);
        // `sign` makes two comparisons.
        self.switches += 2 * usize::from(graph.is_switch(id));
        match (graph.op(id), &self.operations.forms.inputs(graph, id)[..]) {
            (Op::Sum(index), &[from, to, filter, term]) => {
                let (want, add) = if graph.class(id) == Class::Varying {
                    (Want::Value, "__A::add")
                } else {
                    (Want::Constant, "__p::add")
                };
                let zero = if want == Want::Value {
                    "__A::lift(__C::constant(0.0))"
                } else {
                    "__C::constant(0.0)"
                };
                self.bind(&[format!("mut {name}")], &format!("let mut {name} = {zero};"));
                let action = Action::new(
                    &[Level::Loop { index, from, to }, Level::Guard(filter)],
                    format!("{name} = {add}({name}, {{}});"),
                    &[(term, want)],
                );
                self.within(action.nest[0], |writer| writer.actions(&[action], 1));
            }
            _ => {
                let statement = format!("let {name} = {};", self.operations.expression(id));
                self.bind(&[name], &statement);
            }
        }
        self.written.insert(id, ());
        self.history.push(id);
    }
}
