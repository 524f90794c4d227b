//! How each node is best computed: fused, through a shared reciprocal, or once for each solve.

use super::batches::batches;
use crate::symbolic::{Class, Graph, Id, IdMap, Op};

#[derive(Clone, Copy)]
pub enum Form {
    Plain,
    /// Read from this place among the values that depend on the parameters alone.
    Hoisted(usize),
    /// A sum or difference with the product that is operand `k`.
    Fused(usize),
    /// A quotient, given the reciprocal of its divisor.
    Quotient(Id),
    /// Computed together with the others in this batch.
    Batched(usize),
}

/// The values that are computed once for each solve.
#[derive(Default)]
pub struct Hoisted {
    pub nodes: Vec<Id>,
    places: IdMap<usize>,
    /// Once it is closed, a value that is not among them yet is computed where it is used.
    pub is_closed: bool,
}

impl Hoisted {
    fn takes(&self, graph: &Graph, id: Id) -> bool {
        if self.is_closed { self.places.contains_key(&id) } else { is_worth_hoisting(graph, id) }
    }

    fn place(&mut self, id: Id) -> usize {
        *self.places.entry(id).or_insert_with(|| {
            self.nodes.push(id);
            self.nodes.len() - 1
        })
    }
}

pub struct Forms {
    forms: IdMap<Form>,
    pub batches: Vec<Vec<Id>>,
}

fn is_worth_hoisting(graph: &Graph, id: Id) -> bool {
    graph.class(id) == Class::Constant
        && graph.loops(id).is_empty()
        && !graph.is_condition(id)
        && !matches!(
            graph.op(id),
            Op::Number(_) | Op::Load(..) | Op::Outside(_) | Op::FromWhole | Op::Negate
        )
}

/// Whether a last digit in an operand can move the node across the edge of a domain or a branch.
fn is_touchy(graph: &Graph, id: Id) -> bool {
    match graph.op(id) {
        Op::HalfPower(_) | Op::Call(..) => true,
        Op::Apply(function) => function.is_steep() || function.switches(),
        _ => graph.is_condition(id),
    }
}

impl Forms {
    pub fn new(graph: &mut Graph, roots: &[Id], mut hoisted: Option<&mut Hoisted>) -> Self {
        let mut forms = IdMap::default();
        let mut uses: IdMap<usize> = IdMap::default();
        let (mut delicate, mut divisions): (IdMap<()>, IdMap<usize>) = Default::default();
        roots.iter().for_each(|&root| *uses.entry(root).or_default() += 1);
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
            let is_delicate = delicate.contains_key(&id);
            for &operand in graph.operands(id) {
                *uses.entry(operand).or_default() += 1;
                if is_delicate || is_touchy(graph, id) {
                    delicate.insert(operand, ());
                }
            }
            if graph.class(id) == Class::Varying && !is_delicate {
                live.push(id);
                if graph.op(id) == Op::Divide {
                    *divisions.entry(graph.operands(id)[1]).or_default() += 1;
                }
            }
        }
        for &id in &live {
            let operands = graph.operands(id).to_vec();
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
                uses.entry(inverse).or_default();
            }
            forms.extend(form.map(|form| (id, form)));
        }
        needed.reverse();
        live.reverse();
        let mut this = Self { forms, batches: Vec::new() };
        for batch in batches(graph, &needed, &live) {
            this.add_batch(graph, batch, &uses);
        }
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
            self.forms.extend(batch.iter().map(|&id| (id, Form::Batched(self.batches.len()))));
            self.batches.push(batch);
        }
    }

    pub fn of(&self, id: Id) -> Form {
        self.forms.get(&id).copied().unwrap_or(Form::Plain)
    }

    /// The nodes that have to be computed before `id` can be.
    pub fn inputs(&self, graph: &Graph, id: Id) -> Vec<Id> {
        let operands = graph.operands(id);
        match self.of(id) {
            Form::Plain => operands.to_vec(),
            Form::Hoisted(_) => Vec::new(),
            Form::Batched(k) => {
                self.batches[k].iter().flat_map(|&id| graph.operands(id).last().copied()).collect()
            }
            Form::Fused(k) => [&[operands[1 - k]], graph.operands(operands[k])].concat(),
            Form::Quotient(inverse) => [operands, &[inverse]].concat(),
        }
    }
}
