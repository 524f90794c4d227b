//! Arrays of the calls that loops would make again and again with the same arguments.
//!
//! One call of a function takes longer than all the rest of a stencil. So those on the indices and the parameters
//! alone, such as `exp(-i*dz/H)`, are made once for a solve, into *coefficients*. And those that the sums of all
//! equations have in common, as in `w @ tanh(u)`, are made once for an evaluation, into *common* values. Cheap
//! arithmetic is left in the loops, since a large system waits for memory.

use super::{Effect, Operand, Statement, Want};
use crate::dae::Dae;
use crate::map::{Map, Set};
use crate::shared::limits::MAX_RANK;
use crate::symbolic::{Class, Graph, Id, IdMap, IdSet, Level, LoopId, Op, Source};

/// Of each kind. Each may be as long as the state.
pub const MAX_ARRAYS: usize = 32;

/// A loop, with its bounds.
type Axis = (LoopId, [Id; 2]);

pub struct Arrays {
    /// Their kind.
    source: Source,
    /// The value and the axes of each. They are numbered after the variables of the model, coefficients first.
    arrays: Set<(Id, Vec<Axis>)>,
    /// Once it is closed, no array is added.
    pub is_closed: bool,
}

/// The bounds of each loop in `statements`, or none if they are not the same in every pass.
fn bounds(graph: &Graph, statements: &[Statement], nodes: &[Id]) -> Map<LoopId, Option<[Id; 2]>> {
    let mut known = Map::default();
    let mut add = |index: LoopId, bounds: [Id; 2]| {
        let is_fixed = bounds.iter().all(|&bound| graph.loops(bound).is_empty());
        let own = known.or_insert(index, Some(bounds));
        *own = own.filter(|&own| is_fixed && own == bounds);
    };
    for level in statements.iter().flat_map(|statement| &statement.nest) {
        if let Level::Loop { index, from, to } = *level {
            add(index, [from, to]);
        }
    }
    for &id in nodes {
        if let (Op::Sum(index), &[from, to, ..]) = (graph.op(id), graph.operands(id)) {
            add(index, [from, to]);
        }
    }
    known
}

fn is_costly(graph: &Graph, id: Id) -> bool {
    match graph.op(id) {
        Op::Apply(function) => !function.switches(),
        op => matches!(op, Op::HalfPower(_) | Op::Sum(_)),
    }
}

/// Whether the loops are no more than those of one equation. Any others together may have the square
/// of the states as passes.
fn are_few(dae: &Dae<'_>, loops: &[LoopId]) -> bool {
    let is_in = |nest: &[Level], wanted: &LoopId| {
        nest.iter().any(|level| matches!(level, Level::Loop { index, .. } if index == wanted))
    };
    loops.len() == 1
        || (2..=MAX_RANK).contains(&loops.len())
            && dae.equations.iter().any(|each| loops.iter().all(|index| is_in(&each.nest, index)))
}

/// Whether a node is to have an array, if it can.
type Choice<'a> = &'a dyn Fn(&Dae<'_>, Id) -> bool;

impl Arrays {
    pub fn new(source: Source) -> Self {
        Self { source, arrays: Set::default(), is_closed: false }
    }

    /// The user's Rust code gets no call that the equations would not make.
    pub fn extract_coefficients(&mut self, dae: &mut Dae<'_>, statements: &mut [Statement]) {
        self.extract(dae, statements, &|dae, id| {
            dae.graph.class(id) == Class::Constant
                && are_few(dae, dae.graph.loops(id))
                && !dae.graph.contains([id], |op| matches!(op, Op::Call(..)))
        });
    }

    /// Switches are left in their places, with all that they read.
    pub fn extract_common(&mut self, dae: &mut Dae<'_>, statements: &mut [Statement]) {
        let graph = &dae.graph;
        let nodes = graph.reachable(Statement::roots(statements, 0));
        let (mut repeated, mut read) = (Set::default(), IdSet::default());
        for &id in nodes.iter().filter(|&&id| !graph.loops(id).is_empty()) {
            if let Op::Sum(index) = graph.op(id) {
                repeated.add(index);
            }
        }
        let switches = nodes.iter().copied().filter(|&id| graph.is_switch(id));
        graph.reachable(switches).into_iter().for_each(|id| _ = read.add(id));
        self.extract(dae, statements, &|Dae { graph, .. }, id| {
            let is_plain =
                |part| !(graph.is_switch(part) || matches!(graph.op(part), Op::Call(..)));
            graph.class(id) == Class::Varying
                && matches!(graph.loops(id), [index] if repeated.contains_key(index))
                && !read.contains_key(&id)
                && graph.reachable([id]).into_iter().all(is_plain)
        });
    }

    /// Lets `statements` read from arrays. Nothing else changes, so they pass their switches as before.
    fn extract(&mut self, dae: &mut Dae<'_>, statements: &mut [Statement], is_wanted: Choice<'_>) {
        let roots = Statement::roots(statements, 0);
        let mut nodes = dae.graph.reachable(roots.iter().copied());
        let bounds = bounds(&dae.graph, statements, &nodes);
        // A constant sum that is in no loop is hoisted whole, before there are any arrays.
        let graph = &dae.graph;
        nodes.retain(|&id| graph.class(id) == Class::Varying || !graph.loops(id).is_empty());
        let (mut needed, mut loads) = (IdSet::default(), IdMap::default());
        roots.iter().for_each(|&root| _ = needed.add(root));
        for &id in nodes.iter().rev() {
            if !needed.contains_key(&id) {
                continue;
            }
            let is_wanted = is_costly(&dae.graph, id) && is_wanted(dae, id);
            match is_wanted.then(|| self.load(dae, id, &bounds)).flatten() {
                Some(load) => loads.insert(id, load),
                None => dae.graph.operands(id).iter().for_each(|&part| _ = needed.add(part)),
            }
        }
        if loads.entries().is_empty() {
            return;
        }
        dae.graph.graft(&nodes, &mut loads);
        let renew = |id: &mut Id| *id = *loads.get(id).unwrap_or(id);
        for Statement { nest, operands, .. } in statements {
            for level in nest {
                if let Level::Guard(condition) = level {
                    renew(condition);
                }
            }
            for operand in operands {
                if let Operand::Node(id, _) = operand {
                    renew(id);
                }
            }
        }
    }

    /// The element that stands for `id`, if there can be an array. One of a length that is not known takes a heap,
    /// which only a system with another such array is sure to have.
    fn load(
        &mut self,
        dae: &mut Dae<'_>,
        id: Id,
        bounds: &Map<LoopId, Option<[Id; 2]>>,
    ) -> Option<Id> {
        let has_heap = dae.count(true).is_none() || dae.count(false).is_none();
        let is_fit = |bounds: &[Id; 2]| {
            has_heap || bounds.iter().all(|&bound| dae.graph.integer_value(bound).is_some())
        };
        let axis = |index: &LoopId| Some((*index, bounds.get(index)?.filter(is_fit)?));
        let array = (id, dae.graph.loops(id).iter().map(axis).collect::<Option<_>>()?);
        let has_room = !self.is_closed && self.arrays.entries().len() < MAX_ARRAYS
            || self.arrays.contains_key(&array);
        let number = has_room.then(|| self.arrays.intern(array, ()))?;
        let (variable, address) = self.address(dae, number);
        Some(dae.graph.node(Op::Load(self.source, variable), &[address]))
    }

    /// The variable that an array is, and its element in the present pass.
    fn address(&self, dae: &mut Dae<'_>, number: usize) -> (usize, Id) {
        let first =
            dae.model.variables.len() + if self.source.is_constant() { 0 } else { MAX_ARRAYS };
        let (variable, ((_, axes), ())) = (first + number, &self.arrays.entries()[number]);
        let indices =
            Vec::from_iter(axes.iter().map(|axis| dae.graph.node(Op::Index(axis.0), &[])));
        (variable, dae.graph.node(Op::Address(variable), &indices))
    }

    /// The statements that place the arrays.
    pub fn extents(&self) -> Vec<Statement> {
        let place = |(variable, ((_, axes), ())): (usize, &((Id, Vec<Axis>), ()))| {
            let bounds = axes.iter().flat_map(|axis| axis.1);
            let operands = Vec::from_iter(bounds.map(|id| Operand::Node(id, Want::Integer)));
            Statement::new(&[], Effect::Extent { variable, is_first: variable == 0 }, &operands)
        };
        self.arrays.entries().iter().enumerate().map(place).collect()
    }

    /// Those that fill them.
    pub fn stores(&self, dae: &mut Dae<'_>) -> Vec<Statement> {
        let store = |(number, ((value, axes), ())): (usize, &((Id, Vec<Axis>), ()))| {
            let nest = axes.iter().map(|&(index, [from, to])| Level::Loop { index, from, to });
            let operands = [
                Operand::Node(self.address(dae, number).1, Want::Address),
                Operand::Node(*value, dae.graph.class(*value).into()),
            ];
            Statement::new(&Vec::from_iter(nest), Effect::Store(self.source.into()), &operands)
        };
        self.arrays.entries().iter().enumerate().map(store).collect()
    }

    /// How many values they hold, if that is known.
    pub fn value_count(&self, graph: &Graph) -> Option<usize> {
        let length = |&(_, [from, to]): &Axis| {
            Some(graph.integer_value(to)?.saturating_sub(graph.integer_value(from)?).max(0) as usize)
        };
        self.arrays.entries().iter().try_fold(0_usize, |sum, ((_, axes), ())| {
            sum.checked_add(
                axes.iter().try_fold(1_usize, |count, axis| count.checked_mul(length(axis)?))?,
            )
        })
    }
}
