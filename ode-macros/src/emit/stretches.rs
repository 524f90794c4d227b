//! Which parts of an innermost loop keep step with its index, for `ode-core`'s `Stretch`.

use super::body::Action;
use super::forms::Forms;
use crate::symbolic::{Class, Graph, Id, IdMap, Level, LoopId, Op, WholeOp};

/// A remainder by less than this would cut a loop into stretches too short to pay.
const LEAST_PERIOD: i64 = 8;
/// Each sum that is deferred takes room on the stack.
const MOST_DEFERRED: usize = 32;

#[derive(Default)]
pub struct Stretches {
    /// The whole numbers and addresses that go up by one with the index.
    rising: IdMap<()>,
    /// Each with its rising operand and its fixed one.
    pub comparisons: Vec<[Id; 3]>,
    pub remainders: Vec<Id>,
    pub loads: Vec<Id>,
    /// Whether terms wait until a stretch is done, because several go to one array.
    pub defers_sums: bool,
}

impl Stretches {
    /// None unless all that the loop at `depth` does is to store at rising addresses.
    pub fn new(graph: &Graph, forms: &Forms, actions: &[Action], depth: usize) -> Option<Self> {
        let Level::Loop { index, .. } = actions[0].nest[depth] else { return None };
        let is_guard = |level: &Level| matches!(level, Level::Guard(_));
        if !actions.iter().all(|a| a.store.is_some() && a.nest[depth + 1..].iter().all(is_guard)) {
            return None;
        }
        let mut this = Self::default();
        let roots = actions.iter().flat_map(|action| action.roots(depth + 1)).collect();
        for id in dependents(graph, forms, roots, index)? {
            this.classify(graph, id, index);
        }
        let sums: Vec<Op> = (actions.iter())
            .filter(|action| action.store.is_some_and(|store| store.adds))
            .map(|action| graph.op(action.operands[0].0))
            .collect();
        this.defers_sums =
            sums.len() <= MOST_DEFERRED && (1..sums.len()).any(|k| sums[..k].contains(&sums[k]));
        actions.iter().all(|action| this.rises(action.operands[0].0)).then_some(this)
    }

    fn rises(&self, id: Id) -> bool {
        self.rising.contains_key(&id)
    }

    /// Its operands have been classified.
    fn classify(&mut self, graph: &Graph, id: Id, index: LoopId) {
        let is_fixed = |id: Id| !graph.loops(id).contains(&index);
        let follows = |a: Id, b: Id| self.rises(a) && is_fixed(b);
        let rises = match (graph.op(id), graph.operands(id)) {
            (Op::Index(_), _) => true,
            (Op::Whole(WholeOp::Add), &[a, b]) => follows(a, b) || follows(b, a),
            (Op::Whole(WholeOp::Subtract), &[a, b]) => follows(a, b),
            (Op::Whole(WholeOp::Remainder), &[a, b]) => {
                let is_long = graph.integer_value(b).is_none_or(|period| period >= LEAST_PERIOD);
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
            self.rising.insert(id, ());
        }
    }
}

/// What `roots` need that depends on `index`, operands first. None if a sum is among it.
fn dependents(graph: &Graph, forms: &Forms, mut stack: Vec<Id>, index: LoopId) -> Option<Vec<Id>> {
    let (mut found, mut seen) = (Vec::new(), IdMap::default());
    while let Some(id) = stack.pop() {
        if graph.loops(id).contains(&index) && seen.insert(id, ()).is_none() {
            if matches!(graph.op(id), Op::Sum(_)) {
                return None;
            }
            found.push(id);
            stack.extend(forms.inputs(graph, id));
        }
    }
    found.sort_unstable();
    Some(found)
}
