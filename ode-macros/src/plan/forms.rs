//! How each node is best computed: fused, through a shared reciprocal, or once for each solve.

use super::batches::{batches, min_batch};
use super::{Instruction, Negated, Statement};
use crate::symbolic::{Class, Function, Graph, Id, IdMap, IdSet, Level, Op, Property};

#[derive(Clone, Copy)]
enum Form {
    /// Read from this place among the values that depend on the parameters alone.
    Hoisted(usize),
    /// A sum or difference with the product that is operand `k`.
    Fused(usize),
    /// A quotient, given the reciprocal of its divisor.
    Quotient(Id),
}

/// The values that are computed once for each solve.
#[derive(Default)]
pub struct Hoisted {
    places: IdSet,
    /// Once it is closed, written-out code computes what is not among them yet where it is used.
    pub is_closed: bool,
}

impl Hoisted {
    fn takes(&self, graph: &Graph, id: Id) -> bool {
        is_worth_hoisting(graph, id) && (!self.is_closed || self.places.contains_key(&id))
    }

    pub fn place(&mut self, id: Id) -> usize {
        self.places.intern(id, ())
    }

    pub fn nodes(&self) -> impl Iterator<Item = Id> {
        self.places.entries().iter().map(|entry| entry.0)
    }
}

#[derive(Default)]
pub struct Forms {
    forms: IdMap<Form>,
    /// The nodes that have to be computed just as they were written.
    delicate: IdSet,
    /// Those that written-out code computes together, and the batch that each is in.
    batches: Vec<Vec<Id>>,
    batch_of: IdMap<usize>,
    /// All that is computed, inputs first.
    pub order: Vec<Id>,
    /// Whether every switch is passed once, in that order and before anything else.
    pub has_switches_first: bool,
}

fn is_worth_hoisting(graph: &Graph, id: Id) -> bool {
    matches!(graph.class(id), Class::Constant)
        && graph.loops(id).is_empty()
        && !graph.is_condition(id)
        && !matches!(
            graph.op(id),
            Op::Number(_) | Op::Load(..) | Op::Extern(_) | Op::FromInteger | Op::Negate
        )
}

/// What the last digits of a value can change.
#[derive(Clone, Copy, PartialEq)]
enum Stake {
    Nothing,
    /// Only its sign decides on which side of the edge of a domain its user is.
    Sign,
    /// Any digit may decide that, or a branch.
    Digits,
}

/// What is at stake in operand `k`, if `own` is in the node.
fn stake(graph: &Graph, id: Id, k: usize, own: Stake) -> Stake {
    use Function::{Ln, Log2, Log10, Pow};
    match graph.op(id) {
        _ if own == Stake::Digits => own,
        Op::HalfPower(_) | Op::Apply(Ln | Log2 | Log10 | Pow) if k == 0 => Stake::Sign,
        Op::Call(..) => Stake::Digits,
        Op::Apply(function) if function.has(Property::Steep) || function.switches() => {
            Stake::Digits
        }
        _ if graph.is_condition(id) && !graph.is_guard(id) => Stake::Digits,
        Op::Multiply | Op::Divide | Op::Negate => own,
        _ => Stake::Nothing,
    }
}

/// Whether no rounding error in the node itself can change its sign.
fn keeps_sign(graph: &Graph, id: Id) -> bool {
    matches!(graph.op(id), Op::Multiply | Op::Divide | Op::Negate | Op::HalfPower(_))
        || is_non_negative(graph, id, 4)
}

/// Whether it is so by its form, as a sum of squares is, in at most `depth` levels of sums.
fn is_non_negative(graph: &Graph, id: Id, depth: usize) -> bool {
    match graph.op(id) {
        Op::Number(value) => value.0 >= 0.0,
        Op::Add => {
            depth > 0
                && graph.operands(id).iter().all(|&term| is_non_negative(graph, term, depth - 1))
        }
        op => op == Op::Square || op.has(Property::Exponential),
    }
}

impl Forms {
    pub fn new(
        graph: &mut Graph,
        statements: &[Statement],
        mut hoisted: Option<&mut Hoisted>,
    ) -> Self {
        let roots = &Statement::roots(statements, 0);
        let mut forms = IdMap::default();
        let mut uses: IdMap<usize> = IdMap::default();
        let (mut delicate, mut signed, mut divisions): (IdSet, IdSet, IdMap<usize>) =
            Default::default();
        roots.iter().for_each(|&root| *uses.or_insert(root, 0) += 1);
        let (mut needed, mut live) = (Vec::new(), Vec::new());
        for id in graph.reachable(roots.iter().copied()).into_iter().rev() {
            if !uses.contains_key(&id) {
                continue;
            }
            if let Some(hoisted) = hoisted.as_mut().filter(|hoisted| hoisted.takes(graph, id)) {
                forms.insert(id, Form::Hoisted(hoisted.place(id)));
                continue;
            }
            needed.push(id);
            if signed.contains_key(&id) && !keeps_sign(graph, id) {
                delicate.add(id);
            }
            let is_delicate = delicate.contains_key(&id);
            let own = match (is_delicate, signed.contains_key(&id)) {
                (true, _) => Stake::Digits,
                (_, true) => Stake::Sign,
                _ => Stake::Nothing,
            };
            for (k, &operand) in graph.operands(id).iter().enumerate() {
                *uses.or_insert(operand, 0) += 1;
                match stake(graph, id, k, own) {
                    Stake::Digits => _ = delicate.add(operand),
                    Stake::Sign => _ = signed.add(operand),
                    Stake::Nothing => {}
                }
            }
            if graph.class(id) == Class::Varying && !is_delicate {
                live.push(id);
                if graph.op(id) == Op::Divide {
                    *divisions.or_insert(graph.operands(id)[1], 0) += 1;
                }
            }
        }
        for &id in &live {
            let &[a, b] = graph.operands(id) else { continue };
            let operands = [a, b];
            let is_fusable = |&k: &usize| {
                let product = operands[k];
                matches!(graph.op(product), Op::Multiply | Op::Square)
                    && graph.class(product) == Class::Varying
                    && graph.loops(product) == graph.loops(id)
                    && uses[&product] == 1
            };
            let form = match graph.op(id) {
                Op::Add | Op::Subtract => [1, 0].into_iter().find(is_fusable).map(Form::Fused),
                Op::Divide if graph.value(operands[0]) != Some(1.0) => {
                    let is_constant = graph.class(operands[1]) == Class::Constant
                        && graph.loops(operands[1]).is_empty();
                    (is_constant || divisions[&operands[1]] > 1)
                        .then(|| Form::Quotient(graph.reciprocal(operands[1])))
                }
                _ => None,
            };
            if let (Some(Form::Quotient(inverse)), Some(hoisted)) = (form, hoisted.as_mut())
                && hoisted.takes(graph, inverse)
            {
                forms.insert(inverse, Form::Hoisted(hoisted.place(inverse)));
            }
            if let Some(Form::Quotient(inverse)) = form {
                uses.or_insert(inverse, 0);
            }
            if let Some(form) = form {
                forms.insert(id, form);
            }
        }
        needed.reverse();
        live.reverse();
        let is_guarded =
            statements.iter().any(|each| matches!(each.nest[..], [Level::Guard(_), ..]));
        let has_switches_first = !(needed.iter())
            .any(|&id| graph.is_switch(id) && (is_guarded || !graph.loops(id).is_empty()));
        let mut this = Self { forms, delicate, has_switches_first, ..Self::default() };
        for batch in if has_switches_first { batches(graph, &needed, &live) } else { Vec::new() } {
            this.add_batch(graph, batch, &uses);
        }
        this.order = this.inputs_first(graph, roots);
        this
    }

    /// Adds a batch, and one of its reciprocals if all of those are used.
    fn add_batch(&mut self, graph: &mut Graph, batch: Vec<Id>, uses: &IdMap<usize>) {
        let inverses: Vec<Id> = batch.iter().map(|&id| graph.reciprocal(id)).collect();
        let has_inverses = batch.iter().zip(&inverses).all(|(&id, &inverse)| {
            uses.contains_key(&inverse)
                && graph.op(inverse) == Op::Divide
                && graph.operands(inverse)[1] == id
        });
        for batch in [batch].into_iter().chain(has_inverses.then_some(inverses)) {
            batch.iter().for_each(|&id| self.batch_of.insert(id, self.batches.len()));
            self.batches.push(batch);
        }
    }

    fn inputs_first(&self, graph: &Graph, roots: &[Id]) -> Vec<Id> {
        let (mut order, mut seen) = (Vec::new(), IdSet::default());
        let mut stack: Vec<(Id, bool)> = roots.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, is_ready)) = stack.pop() {
            if is_ready {
                order.push(id);
            } else if !graph.is_literal(id) && seen.add(id) {
                stack.push((id, true));
                let mut inputs = self.inputs(graph, id);
                while let Some(input) = inputs.pop() {
                    stack.push((input, false));
                }
            }
        }
        order
    }

    pub fn instruction(&self, graph: &Graph, id: Id) -> Instruction {
        let (op, class, operands) = (graph.op(id), graph.class(id), graph.operands(id));
        let is_constant = |id: Id| matches!(graph.class(id), Class::Constant);
        match (self.forms.get(&id), op) {
            (Some(&Form::Hoisted(place)), _) => Instruction::Hoisted(place),
            (Some(&Form::Fused(k)), _) => Instruction::Fused {
                is_scaling: is_constant(graph.operands(operands[k])[0]),
                negated: match (op, k) {
                    (Op::Add, _) => Negated::Nothing,
                    (_, 0) => Negated::Addend,
                    _ => Negated::Product,
                },
            },
            (Some(Form::Quotient(_)), _) if is_constant(operands[1]) => Instruction::Shrink,
            (Some(Form::Quotient(_)), _) if is_constant(operands[0]) => Instruction::Share,
            (Some(Form::Quotient(_)), _) => Instruction::Quotient,
            (_, Op::Select) if graph.class(operands[0]) == Class::Structural => {
                Instruction::Branch(class)
            }
            (_, Op::Load(source, _)) => match graph.integer_value(operands[0]) {
                Some(address) => Instruction::Element(source, address as usize),
                None => Instruction::Plain(op, class),
            },
            _ if !matches!(class, Class::Varying) => Instruction::Plain(op, class),
            (_, Op::Multiply) if is_constant(operands[0]) => Instruction::Scale,
            (_, Op::Divide) if is_constant(operands[1]) => Instruction::Over,
            (_, Op::Divide) if operands[0] == Id::ONE => Instruction::Reciprocal,
            (_, Op::Apply(Function::Pow)) if is_constant(operands[1]) => Instruction::Power,
            _ => Instruction::Plain(op, class),
        }
    }

    /// What a node's instruction takes.
    pub fn inputs(&self, graph: &Graph, id: Id) -> Vec<Id> {
        match (self.forms.get(&id), graph.op(id), graph.operands(id)) {
            (Some(Form::Hoisted(_)), ..) => Vec::new(),
            (Some(&Form::Fused(k)), _, operands) => {
                let factors = graph.operands(operands[k]);
                vec![operands[1 - k], factors[0], factors[factors.len() - 1]]
            }
            (Some(&Form::Quotient(inverse)), _, &[a, b]) => vec![a, b, inverse],
            (_, Op::Load(..), &[address]) if graph.integer_value(address).is_some() => Vec::new(),
            (_, Op::Divide, &[Id::ONE, b]) if graph.class(b) == Class::Varying => vec![b],
            (.., operands) => operands.to_vec(),
        }
    }

    pub fn batch_of(&self, id: Id) -> Option<&[Id]> {
        self.batch_of.get(&id).map(|&k| &self.batches[k][..])
    }

    /// The nodes that written-out code has to compute before `id`.
    pub fn prerequisites(&self, graph: &Graph, id: Id) -> Vec<Id> {
        match self.batch_of(id) {
            Some(members) => {
                members.iter().flat_map(|&member| self.inputs(graph, member)).collect()
            }
            None => self.inputs(graph, id),
        }
    }

    pub fn is_delicate(&self, id: Id) -> bool {
        self.delicate.contains_key(&id)
    }

    /// Whether it is a costly function of one number, with a version in lanes whose last digits will do.
    pub fn may_share_lanes(&self, graph: &Graph, id: Id) -> bool {
        min_batch(graph.op(id)).is_some()
            && graph.operands(id).len() == 1
            && graph.class(id) == Class::Varying
            && !self.delicate.contains_key(&id)
    }
}
