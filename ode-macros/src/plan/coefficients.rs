//! Arrays of what a loop computes from its indices and the parameters alone, such as `exp(-i*dz/H)`.
//!
//! One call of a function takes longer than all the rest of a stencil. So each is made once for a solve, and
//! the equations read it as they do an array of parameters. Cheap arithmetic is left in the loop, since a large
//! system waits for memory.

use super::{Effect, Operand, Statement, Vector, Want};
use crate::dae::Dae;
use crate::map::{Map, Set};
use crate::shared::limits::MAX_RANK;
use crate::symbolic::{Class, Graph, Id, IdMap, IdSet, Level, LoopId, Op, Source};

/// Each may be as long as the state.
const MAX_ARRAYS: usize = 32;

/// A loop, with its bounds.
type Axis = (LoopId, [Id; 2]);

#[derive(Default)]
pub struct Coefficients {
    /// The value and the axes of each. They are numbered after the variables of the model.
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

impl Coefficients {
    /// Lets `statements` read from arrays. Nothing else changes, so they pass their switches as before.
    pub fn extract(&mut self, dae: &mut Dae<'_>, statements: &mut [Statement]) {
        let roots = Statement::roots(statements, 0);
        let nodes = dae.graph.reachable(roots.iter().copied());
        let bounds = bounds(&dae.graph, statements, &nodes);
        let (mut needed, mut loads) = (IdSet::default(), IdMap::default());
        roots.iter().for_each(|&root| _ = needed.add(root));
        for &id in nodes.iter().rev() {
            if !needed.contains_key(&id) {
                continue;
            }
            match self.load(dae, id, &bounds) {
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

    /// The element that stands for `id`, if that is to have an array. The user's Rust code gets no call that
    /// the equations would not make.
    fn load(
        &mut self,
        dae: &mut Dae<'_>,
        id: Id,
        bounds: &Map<LoopId, Option<[Id; 2]>>,
    ) -> Option<Id> {
        let (graph, loops) = (&dae.graph, dae.graph.loops(id));
        let is_wanted = graph.class(id) == Class::Constant
            && is_costly(graph, id)
            && are_few(dae, loops)
            && !graph.contains([id], |op| matches!(op, Op::Call(..)));
        is_wanted.then_some(())?;
        let axes = loops.iter().map(|index| Some((*index, (*bounds.get(index)?)?)));
        let array = (id, axes.collect::<Option<_>>()?);
        let has_room = !self.is_closed && self.arrays.entries().len() < MAX_ARRAYS
            || self.arrays.contains_key(&array);
        let number = has_room.then(|| self.arrays.intern(array, ()))?;
        let (variable, address) = self.address(dae, number);
        Some(dae.graph.node(Op::Load(Source::Coefficient, variable), &[address]))
    }

    /// The variable that an array is, and its element in the present pass.
    fn address(&self, dae: &mut Dae<'_>, number: usize) -> (usize, Id) {
        let (variable, ((_, axes), ())) =
            (dae.model.variables.len() + number, &self.arrays.entries()[number]);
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
                Operand::Node(*value, Want::Constant),
            ];
            Statement::new(&Vec::from_iter(nest), Effect::Store(Vector::Coefficients), &operands)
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
