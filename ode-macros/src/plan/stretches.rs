//! Which parts of an innermost loop keep step with its index, for `ode-core`'s `Stretch`.

use super::calls::{self, Call};
use super::{Effect, Forms, Operand, Statement, Vector, Want};
use crate::order::sort_by_key;
use crate::symbolic::{Class, Graph, Id, IdSet, IntegerOp, Level, LoopId, Op};

/// A remainder by less than this would cut a loop into stretches too short to pay.
const MIN_PERIOD: i64 = 8;
/// Each sum that is deferred takes room on the stack.
const MAX_DEFERRED: usize = 32;

#[derive(Clone, Copy)]
pub struct Store {
    pub vector: Vector,
    pub address: Id,
    pub adds: bool,
}

#[derive(Default)]
pub struct Stretches {
    /// The integers and addresses that go up by one with the index.
    rising: IdSet,
    /// Each with its rising operand and its fixed one.
    pub comparisons: Vec<[Id; 3]>,
    pub remainders: Vec<Id>,
    /// The quotients of a rising integer, and the integers and conditions that follow from those
    /// alone. They keep still along a stretch, which lets one index run over a whole grid.
    pub quotients: Vec<Id>,
    pub steady: Vec<Id>,
    still: IdSet,
    pub loads: Vec<Id>,
    /// One for each statement.
    pub stores: Vec<Store>,
    /// Whether terms wait until a stretch is done, because several go to one array.
    pub defers_sums: bool,
    /// Each after those that it takes an argument from.
    pub calls: Vec<Call>,
}

impl Stretches {
    /// None unless all that the loop at `depth` does is to store at rising addresses.
    pub fn new(
        graph: &Graph,
        forms: &Forms,
        statements: &[Statement],
        depth: usize,
    ) -> Option<Self> {
        let Level::Loop { index, .. } = statements[0].nest[depth] else { return None };
        let is_guard = |level: &Level| matches!(level, Level::Guard(_));
        let store = |statement: &Statement| match (statement.effect, &statement.operands[..]) {
            _ if !statement.nest[depth + 1..].iter().all(is_guard) => None,
            (Effect::Store(Vector::ByTime), _) => None,
            (
                Effect::Store(vector) | Effect::Add(vector),
                &[Operand::Node(address, _), Operand::Node(_, Want::Value)],
            ) => Some(Store { vector, address, adds: statement.effect == Effect::Add(vector) }),
            _ => None,
        };
        let stores = statements.iter().map(store).collect::<Option<_>>()?;
        let mut this = Self { stores, ..Self::default() };
        let nodes = dependents(graph, forms, Statement::roots(statements, depth + 1), index)?;
        nodes.iter().for_each(|&id| this.classify(graph, id, index));
        let values = statements.iter().filter_map(|statement| {
            Some((statement.operands.last()?.node()?, &statement.nest[depth + 1..]))
        });
        this.calls = calls::find(graph, forms, (&this, &nodes, index), &Vec::from_iter(values));
        let sums: Vec<Op> = this
            .stores
            .iter()
            .filter(|store| store.adds)
            .map(|store| graph.op(store.address))
            .collect();
        this.defers_sums =
            sums.len() <= MAX_DEFERRED && (1..sums.len()).any(|k| sums[..k].contains(&sums[k]));
        this.stores.iter().all(|store| this.rises(store.address)).then_some(this)
    }

    /// Those of a sum, unless it has to be added up just as it was written.
    pub fn of_sum(graph: &Graph, forms: &Forms, sum: Id) -> Option<Self> {
        let (Op::Sum(index), &[_, _, filter, term]) = (graph.op(sum), graph.operands(sum)) else {
            return None;
        };
        (graph.class(term) == Class::Varying && !forms.is_delicate(sum)).then_some(())?;
        let (mut this, nodes) =
            (Self::default(), dependents(graph, forms, vec![filter, term], index)?);
        nodes.iter().for_each(|&id| this.classify(graph, id, index));
        this.calls =
            calls::find(graph, forms, (&this, &nodes, index), &[(term, &[Level::Guard(filter)])]);
        Some(this)
    }

    /// Whether an integer or a condition that depends on the index is the same all along a stretch.
    pub(super) fn is_still(&self, id: Id) -> bool {
        self.still.contains_key(&id) || self.comparisons.iter().any(|each| each[0] == id)
    }

    fn rises(&self, id: Id) -> bool {
        self.rising.contains_key(&id)
    }

    /// Its operands have been classified.
    fn classify(&mut self, graph: &Graph, id: Id, index: LoopId) {
        let is_fixed = |id: Id| !graph.loops(id).contains(&index) || self.still.contains_key(&id);
        let operands = graph.operands(id);
        let is_steady = graph.class(id) == Class::Structural
            && !operands.is_empty()
            && operands.iter().all(|&each| is_fixed(each));
        let is_quotient = matches!((graph.op(id), operands), (Op::OnIntegers(IntegerOp::Divide), &[a, b])
            if self.rises(a) && is_fixed(b) && graph.integer_value(b).is_none_or(|period| period >= MIN_PERIOD));
        if is_steady || is_quotient {
            if is_steady {
                self.steady.push(id)
            } else {
                self.quotients.push(id)
            }
            self.still.add(id);
            return;
        }
        let follows = |a: Id, b: Id| self.rises(a) && is_fixed(b);
        let rises = match (graph.op(id), graph.operands(id)) {
            (Op::Index(_), _) => true,
            (Op::OnIntegers(IntegerOp::Add), &[a, b]) => follows(a, b) || follows(b, a),
            (Op::OnIntegers(IntegerOp::Subtract), &[a, b]) => follows(a, b),
            (Op::OnIntegers(IntegerOp::Remainder), &[a, b]) => {
                let is_long = graph.integer_value(b).is_none_or(|period| period >= MIN_PERIOD);
                let rises = follows(a, b) && is_long;
                self.remainders.extend(rises.then_some(id));
                rises
            }
            (Op::Address(_), [others @ .., last]) => {
                self.rises(*last) && others.iter().all(|&other| is_fixed(other))
            }
            (Op::Less | Op::LessEqual | Op::Equal, &[a, b])
                if graph.class(id) == Class::Structural =>
            {
                let found = [[id, a, b], [id, b, a]].into_iter().find(|&[_, a, b]| follows(a, b));
                self.comparisons.extend(found);
                false
            }
            (Op::Load(..), &[address]) if self.rises(address) => {
                self.loads.push(id);
                false
            }
            _ => false,
        };
        if rises {
            self.rising.add(id);
        }
    }
}

/// What `roots` need that depends on `index`, operands first. None if a sum is among it.
fn dependents(graph: &Graph, forms: &Forms, mut stack: Vec<Id>, index: LoopId) -> Option<Vec<Id>> {
    let (mut found, mut seen) = (Vec::new(), IdSet::default());
    while let Some(id) = stack.pop() {
        if graph.loops(id).contains(&index) && seen.add(id) {
            if matches!(graph.op(id), Op::Sum(_)) {
                return None;
            }
            found.push(id);
            stack.extend(forms.inputs(graph, id));
        }
    }
    sort_by_key(&mut found, |id| id.0 as usize);
    Some(found)
}
