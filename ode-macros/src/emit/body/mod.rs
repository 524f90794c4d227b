//! The body of a function written out: each node once, in the outermost loop that it can be in.

mod bindings;
mod parts;
mod stretched;

use super::operations::{Operations, batch, converted, effect};
use crate::plan::{Effect, Forms, Operand, Routine, Statement, Stretches, Vector, Want};
use crate::symbolic::{Class, Exact, Graph, Id, IdMap, IdSet, Level, LoopId, Op};

/// Writes the statement at this place in its group, given the value that it stores.
type Finish<'f> = &'f dyn Fn(usize, &str) -> String;

struct Writer<'a> {
    operations: &'a Operations<'a>,
    graph: &'a Graph,
    forms: &'a Forms,
    text: String,
    lines: usize,
    /// Whether each node has a name in scope.
    is_written: IdMap<bool>,
    /// Those that have, in order, so that those of a closed block can be forgotten.
    history: Vec<Id>,
    open_loops: Vec<LoopId>,
    shared_let: Option<bindings::SharedLet>,
    parts: parts::Parts,
    /// Whether the statements in hand [are divided](crate::plan::Plan::is_divided), and their outermost loop.
    is_divided: bool,
    divided_loop: Option<LoopId>,
    /// Whether this is f, and is also run for its switches alone.
    stands_for_switches: bool,
}

/// A body that `may_return` early is never cut into parts.
pub fn written_out(operations: &Operations<'_>, routine: &Routine, may_return: bool) -> String {
    let mut writer = Writer {
        operations,
        graph: &operations.plan.dae.graph,
        forms: &routine.forms,
        text: String::new(),
        lines: 0,
        is_written: IdMap::default(),
        history: Vec::new(),
        open_loops: Vec::new(),
        shared_let: None,
        parts: parts::Parts::new(routine.class),
        is_divided: false,
        divided_loop: None,
        stands_for_switches: !routine.forms.has_switches_first
            && std::ptr::eq(routine, &operations.plan.routines.evaluate),
    };
    if routine.forms.has_switches_first {
        routine.switches(writer.graph).for_each(|switch| writer.compute(vec![switch]));
    }
    let statements = &routine.statements;
    for group in statements.chunk_by(|a, b| !a.nest.is_empty() && a.nest.first() == b.nest.first())
    {
        if !may_return {
            writer.end_part_if_long();
        }
        // Each thread needs all of the common values.
        writer.is_divided =
            operations.plan.is_divided(routine) && group[0].effect != Effect::Store(Vector::Common);
        writer.divided_loop = match group[0].nest[..] {
            [Level::Loop { index, .. }, ..] if writer.is_divided => Some(index),
            _ => None,
        };
        writer.statements(group, 0, 0, None);
    }
    writer.parts.joined(writer.text)
}

impl Writer<'_> {
    fn line(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push('\n');
        self.lines += 1;
    }

    fn has_name(&self, id: Id) -> bool {
        self.is_written.get(&id) == Some(&true)
    }

    fn remember(&mut self, id: Id) {
        self.is_written.insert(id, true);
        self.history.push(id);
    }

    fn forget_since(&mut self, mark: usize) {
        self.history.drain(mark..).for_each(|id| self.is_written.insert(id, false));
    }

    /// A node that has been computed, in its own class.
    fn own(&self, id: Id) -> String {
        match self.graph.op(id) {
            Op::Number(Exact(value, 0.0)) => format!("__C::constant({value:?})"),
            Op::Number(Exact(value, tail)) => format!("__C::exact(({value:?}, {tail:?}))"),
            Op::Time => "__t".to_owned(),
            Op::Truth(holds) => holds.to_string(),
            Op::Integer(value) => format!("{value}_i64"),
            Op::Size(size) => format!("__n[{size}]"),
            Op::Window(k) => format!("__window[{k}]"),
            Op::Index(index) => format!("__i{}", index.0),
            _ => format!("__v{}", id.0),
        }
    }

    /// Those of a loop, or of this thread's part of it.
    fn bounds(&self, index: LoopId, bounds: [Id; 2]) -> [String; 2] {
        let [from, to] = bounds.map(|bound| self.own(bound));
        if self.divided_loop == Some(index) {
            [0, 1].map(|end| format!("__part.of({from}, {to})[{end}]"))
        } else {
            [from, to]
        }
    }

    fn operand(&self, id: Id, want: Want) -> String {
        converted(self.own(id), self.graph.class(id), self.graph.is_condition(id), want)
    }

    /// Writes statements whose nests agree up to `depth`, of which the first has number `first`.
    fn statements(
        &mut self,
        all: &[Statement],
        depth: usize,
        mut first: usize,
        finish: Option<Finish<'_>>,
    ) {
        for group in
            all.chunk_by(|a, b| a.nest.len() > depth && a.nest.get(depth) == b.nest.get(depth))
        {
            match group[0].nest.get(depth) {
                None => self.statement(&group[0], first, finish),
                Some(&level @ Level::Guard(condition)) => {
                    self.compute(vec![condition]);
                    self.within(level, &mut |writer| {
                        writer.statements(group, depth + 1, first, finish)
                    });
                }
                Some(&level) => {
                    self.compute(Statement::roots(group, depth));
                    match Stretches::new(self.graph, self.forms, group, depth) {
                        Some(stretches) => self.in_block(|w| w.by_length(&stretches, group, depth)),
                        None => {
                            self.within(level, &mut |w| w.statements(group, depth + 1, 0, None))
                        }
                    }
                }
            }
            first += group.len();
        }
    }

    /// `finish` stands for the store itself, and so needs no address.
    fn statement(&mut self, statement: &Statement, number: usize, finish: Option<Finish<'_>>) {
        let operands = &statement.operands[usize::from(finish.is_some())..];
        self.compute(operands.iter().filter_map(|operand| operand.node()).collect());
        let text = |operand: &Operand| match *operand {
            Operand::Node(id, want) => self.operand(id, want),
            Operand::Literal(number) => number.to_string(),
            Operand::Row => "__row".to_owned(),
        };
        let mut texts: Vec<String> = operands.iter().map(text).collect();
        if let (true, Some(value)) = (self.stands_for_switches, texts.last_mut()) {
            *value = format!("__A::result({value})");
        }
        self.line(&match finish {
            Some(finish) => finish(number, &texts[0]),
            None if self.is_divided && statement.nest.is_empty() => {
                format!("if __part.is_first() {{ __p::set(&__f[..], {}); }}", texts.join(", "))
            }
            None if self.is_divided => format!("__p::set(&__f[..], {});", texts.join(", ")),
            None => effect(statement.effect, &texts, matches!(operands, [Operand::Literal(_), ..])),
        });
    }

    fn within(&mut self, level: Level, inside: &mut dyn FnMut(&mut Self)) {
        let (mark, open) = (self.history.len(), self.open_loops.len());
        let header = match level {
            Level::Loop { index, from, to } => {
                self.open_loops.push(index);
                let [from, to] = self.bounds(index, [from, to]);
                format!("for __i{} in {from}..{to} {{", index.0)
            }
            Level::Guard(holds) if self.graph.class(holds) == Class::Structural => {
                format!("if {} {{", self.own(holds))
            }
            Level::Guard(holds) => {
                format!("if __A::holds({}) {{", self.operand(holds, Want::Value))
            }
        };
        self.line(&header);
        self.in_block(inside);
        self.line("}");
        self.open_loops.truncate(open);
        self.forget_since(mark);
    }

    /// Computes all of `roots`, and of their parts, that depend on no loop that is still closed.
    fn compute(&mut self, roots: Vec<Id>) {
        let mut visited = IdSet::default();
        let mut stack: Vec<(Id, bool)> = roots.into_iter().rev().map(|id| (id, false)).collect();
        while let Some((id, is_ready)) = stack.pop() {
            if self.has_name(id) {
                continue;
            }
            if is_ready {
                match self.forms.batch_of(id) {
                    Some(members) => self.define_batch(members),
                    None => self.define(id),
                }
            } else if !self.graph.is_literal(id)
                && visited.add(id)
                && !self.take_from_earlier_part(id)
            {
                if self.graph.loops(id).iter().all(|index| self.open_loops.contains(index)) {
                    stack.push((id, true));
                }
                let inputs = self.forms.prerequisites(self.graph, id);
                stack.extend(inputs.into_iter().rev().map(|input| (input, false)));
            }
        }
    }

    fn define_batch(&mut self, members: &[Id]) {
        let names: Vec<String> = members.iter().map(|&id| self.own(id)).collect();
        let arguments = self.forms.prerequisites(self.graph, members[0]);
        let (instruction, arity) =
            (self.forms.instruction(self.graph, members[0]), arguments.len() / members.len());
        let operand = |(k, &id): (usize, &Id)| self.operand(id, instruction.want(k % arity));
        let arguments: Vec<String> = arguments.iter().enumerate().map(operand).collect();
        let value = batch(instruction, &arguments);
        self.bind(&names, "", &format!("[{}]", names.join(", ")), &value);
        members.iter().for_each(|&id| self.remember(id));
    }

    fn define(&mut self, id: Id) {
        let (instruction, inputs) =
            (self.forms.instruction(self.graph, id), self.forms.inputs(self.graph, id));
        if let (Op::Sum(index), &[from, to, filter, term]) = (self.graph.op(id), &inputs[..]) {
            return self.define_sum(id, Level::Loop { index, from, to }, filter, term);
        }
        let operand = |(k, &input): (usize, &Id)| self.operand(input, instruction.want(k));
        let operands: Vec<String> = inputs.iter().enumerate().map(operand).collect();
        self.define_as(id, "", &self.operations.expression(instruction, &operands));
    }

    fn define_as(&mut self, id: Id, mutability: &str, value: &str) {
        let name = self.own(id);
        self.bind(std::slice::from_ref(&name), mutability, &name, value);
        self.remember(id);
    }

    fn define_sum(&mut self, id: Id, level: Level, filter: Id, term: Id) {
        let (name, want) = (self.own(id), self.graph.class(id).into());
        let add = if want == Want::Value { "__A::add" } else { "__p::add" };
        self.define_as(id, "mut ", &self.operand(Id::ZERO, want));
        let singly = &mut |writer: &mut Self| {
            writer.within(level, &mut |writer| {
                writer.compute(vec![filter]);
                writer.within(Level::Guard(filter), &mut |writer| {
                    writer.compute(vec![term]);
                    writer
                        .line(&format!("{name} = {add}({name}, {});", writer.operand(term, want)));
                });
            });
        };
        match Stretches::of_sum(self.graph, self.forms, id) {
            Some(stretches) => self.in_block(|writer| writer.sum_by_length(&stretches, id, singly)),
            None => singly(self),
        }
    }
}
