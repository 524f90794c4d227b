//! What the solver may assume of a system. `ode-core`'s `Facts` explains those of the same name.

use super::monitors::Traits;
use super::{Instruction, Routine, Routines, Statement};
use crate::dae::{Dae, Equation, Mechanics};
use crate::map::Map;
use crate::model::{ExternKind, Variability};
use crate::symbolic::{Class, Graph, Id, IdMap, IdSet, Level, Op, Property, Source};

/// Up to this many operations, the right-hand side is copied into each stage of a method.
const MAX_INLINED_LENGTH: usize = 80;

/// More monitors than this are quicker in lanes.
const MAX_SINGLE_MONITORS: usize = 24;

/// The picoseconds of an operation, alone and in a loop that runs in SIMD, and those of a function in the same two ways.
const OPERATION: usize = 600;
const OPERATION_IN_LOOP: usize = 60;
const CALL: usize = 5000;
const CALL_IN_LANES: usize = 1500;

#[derive(Default)]
pub struct Facts {
    pub is_autonomous: bool,
    pub has_switches: bool,
    pub switches_on_time: bool,
    pub switches_on_state: bool,
    pub needs_search: bool,
    pub has_many_monitors: bool,
    pub has_edges: bool,
    pub has_guards: bool,
    pub is_polynomial: bool,
    pub calls_functions: bool,
    pub differences_time: bool,
    pub is_inlined: bool,
    pub is_divisible: bool,
    pub cost: usize,
    pub is_newtonian: bool,
    pub has_mass: bool,
    pub mechanics: Mechanics,
    /// Whether a state or the time goes into Rust code.
    pub is_opaque: bool,
    /// Whether there is any event or switch.
    pub is_watched: bool,
    /// Whether the equations may jump, and not only bend, where a state passes a switch.
    pub may_slide: bool,
    /// Whether a Taylor series is sure to hold, and is cheap for each operation.
    pub suits_series: bool,
    /// No more comparisons than this decide the switches. None if there are some in a loop.
    pub max_comparisons: Option<usize>,
    /// How often f runs each instruction, if it has no loops.
    pub census: Option<Vec<(Instruction, usize)>>,
}

impl Facts {
    pub fn new(dae: &Dae<'_>, routines: &Routines) -> Self {
        // A flawed system is given every ability, so that its uses add no errors.
        if dae.is_flawed {
            return Self {
                mechanics: Mechanics::Quadratic,
                max_comparisons: Some(0),
                ..Self::default()
            };
        }
        let (graph, evaluate) = (&dae.graph, &routines.evaluate);
        let nodes = graph.reachable(dae.values().into_iter().chain(dae.switches_of_invariants()));
        let is_autonomous = !nodes.iter().any(|&id| matches!(graph.op(id), Op::Time));
        // Sums and products matter to none of the facts below.
        let is_notable = |id: &Id| {
            !matches!(graph.op(*id), Op::Add | Op::Subtract | Op::Multiply | Op::Load(..))
                && graph.class(*id) == Class::Varying
        };
        let notable: Vec<Id> = nodes.into_iter().filter(is_notable).collect();
        let traits = Traits::of(graph, notable.clone());
        let any =
            |holds: &dyn Fn(Id, Op) -> bool| notable.iter().any(|&id| holds(id, graph.op(id)));
        let switches: Vec<Id> =
            evaluate.switches(graph).chain(routines.conditions.switches(graph)).collect();
        let [switches_on_time, switches_on_state] = switch_dependence(graph, &switches);
        let is_opaque = any(&|_, op| matches!(op, Op::Call(..)));
        let has_switches = any(&|id, _| graph.is_switch(id));
        let is_watched = !switches.is_empty() || !dae.events.is_empty();
        let is_unsuited = |op| match op {
            Op::HalfPower(halves) => halves > 0,
            Op::Apply(function) => !function.has(Property::SuitsSeries),
            _ => false,
        };
        let is_rough = is_opaque || !switches.is_empty() || dae.has_mass();
        Self {
            is_autonomous,
            has_switches,
            switches_on_time,
            switches_on_state,
            needs_search: dae.conditions().next().is_some() || !are_affine(dae, &switches),
            has_many_monitors: (routines.monitor_equations.statements.iter().enumerate())
                .any(|(k, statement)| k >= MAX_SINGLE_MONITORS || !statement.nest.is_empty()),
            has_edges: any(&|id, op| match op {
                Op::HalfPower(1..) | Op::Apply(crate::symbolic::Function::Pow) => {
                    !traits[&graph.operands(id)[0]].is_non_negative
                }
                _ => op.has(Property::HasEdge),
            }),
            has_guards: has_switches && has_guards(dae),
            calls_functions: any(&|_, op| matches!(op, Op::Apply(_))),
            is_polynomial: !any(&|id, _| is_beyond_polynomials(graph, id)),
            differences_time: is_opaque && differences_time(dae),
            is_inlined: dae.is_unrolled
                && evaluate.length() <= MAX_INLINED_LENGTH
                && !any(&|id, op| {
                    matches!(op, Op::Apply(_)) && evaluate.forms.batch_of(id).is_some()
                }),
            is_divisible: is_divisible(dae, evaluate),
            cost: cost(dae, evaluate),
            is_newtonian: is_newtonian(dae),
            has_mass: dae.has_mass(),
            mechanics: dae.mechanics,
            is_opaque,
            is_watched,
            may_slide: any(&|id, op| {
                // x/|x| jumps too.
                let divides_by_size =
                    op == Op::Divide && graph.op(graph.operands(id)[1]).has(Property::Magnitude);
                let jumps = graph.is_switch(id) && !op.has(Property::Bends);
                (jumps || divides_by_size) && traits[&id].reads_state
            }),
            suits_series: !is_rough
                && evaluate.tables().next().is_none()
                && !graph.contains(dae.values(), is_unsuited),
            max_comparisons: (switches.iter().all(|&id| graph.loops(id).is_empty()))
                .then(|| comparisons(graph, evaluate) + comparisons(graph, &routines.conditions)),
            census: dae.is_unrolled.then(|| census(graph, evaluate)),
        }
    }
}

fn is_beyond_polynomials(graph: &Graph, id: Id) -> bool {
    match graph.op(id) {
        Op::Divide => graph.class(graph.operands(id)[1]) == Class::Varying,
        op => matches!(op, Op::Apply(_) | Op::HalfPower(_) | Op::Call(..)),
    }
}

/// Whether a switch comes before or after any operation that may not be finite everywhere.
fn has_guards(dae: &Dae<'_>) -> bool {
    let (graph, mut switched, mut partial) = (&dae.graph, IdSet::default(), IdSet::default());
    for id in graph.reachable(dae.values()) {
        let reads =
            |set: &IdSet| graph.operands(id).iter().any(|operand| set.contains_key(operand));
        let (reads_switch, reads_partial, is_switch) =
            (reads(&switched), reads(&partial), graph.is_switch(id));
        let is_partial =
            !is_switch && graph.class(id) == Class::Varying && is_beyond_polynomials(graph, id);
        let chooses = match graph.op(id) {
            Op::Select | Op::Sum(_) => reads_switch,
            op => op.has(Property::Picks),
        };
        if is_partial && reads_switch || chooses && reads_partial {
            return true;
        }
        if is_switch || reads_switch {
            switched.add(id);
        }
        // A condition is finite, whatever it compares.
        if is_partial || reads_partial && !matches!(graph.op(id), Op::Less | Op::LessEqual) {
            partial.add(id);
        }
    }
    false
}

/// Whether a switch can be foreseen from the time alone, and whether one cannot.
fn switch_dependence(graph: &Graph, switches: &[Id]) -> [bool; 2] {
    let mut unforeseeable = IdSet::default();
    for id in graph.reachable(switches.iter().copied()) {
        let is_source = matches!(graph.op(id), Op::Load(..) | Op::Call(..))
            && graph.class(id) == Class::Varying;
        if is_source || graph.operands(id).iter().any(|operand| unforeseeable.contains_key(operand))
        {
            unforeseeable.add(id);
        }
    }
    [false, true]
        .map(|is_hidden| switches.iter().any(|id| unforeseeable.contains_key(id) == is_hidden))
}

/// Whether each switch is affine in the time and the states, while all of them keep their modes.
fn are_affine(dae: &Dae<'_>, switches: &[Id]) -> bool {
    const HIGHER: u8 = 2;
    let (graph, mut degrees) = (&dae.graph, IdMap::<u8>::default());
    for id in graph.reachable(switches.iter().copied()) {
        let degree = |k: usize| degrees[&graph.operands(id)[k]];
        let most = (0..graph.operands(id).len()).map(degree).max().unwrap_or(0);
        if most == HIGHER {
            return false;
        }
        let own = match graph.op(id) {
            _ if graph.class(id) != Class::Varying => 0,
            Op::Load(_, k) => u8::from(dae.model.variables[k].variability != Variability::Discrete),
            Op::Time => 1,
            Op::Less | Op::LessEqual => 0,
            op if op.has(Property::Jumps) => 0,
            op if op.has(Property::Bends) => most,
            Op::Negate | Op::Add | Op::Subtract | Op::Select | Op::Sum(_) => most,
            Op::Multiply => degree(0) + degree(1),
            Op::Divide if degree(1) == 0 => most,
            _ => HIGHER * most,
        };
        degrees.insert(id, own);
    }
    true
}

/// Whether the time goes into a Rust function whose derivative is not known. ∂f/∂t is then left to
/// the solver, which knows how far it may look.
pub fn differences_time(dae: &Dae<'_>) -> bool {
    let is_differenced = |&id: &Id| match dae.graph.op(id) {
        Op::Call(k, _) => {
            !matches!(&dae.model.externs[k].kind, ExternKind::Function { derivatives, .. } if !derivatives.is_empty())
        }
        _ => false,
    };
    !dae.model.externs.is_empty() && {
        let calls = dae.graph.reachable(dae.values()).into_iter().filter(is_differenced);
        dae.graph.contains(calls, |op| op == Op::Time)
    }
}

/// Each part of the loops has to pass the same switches, and the user's closures may not be shared.
fn is_divisible(dae: &Dae<'_>, evaluate: &Routine) -> bool {
    let is_plain = |each: &Statement| !matches!(each.nest[..], [Level::Guard(_), ..]);
    !(dae.is_unrolled || dae.counts_rows() || dae.model.inputs().next().is_some())
        && evaluate.forms.has_switches_first
        && evaluate.statements.iter().all(is_plain)
}

/// The picoseconds of an evaluation for each state, roughly. Equations in loops count alike.
fn cost(dae: &Dae<'_>, evaluate: &Routine) -> usize {
    let (graph, operation) =
        (&dae.graph, if dae.is_unrolled { OPERATION } else { OPERATION_IN_LOOP });
    let varying = evaluate.forms.order.iter().filter(|&&id| graph.class(id) == Class::Varying);
    let each = |&id: &Id| match graph.op(id) {
        Op::Apply(function) if function.switches() => operation,
        Op::Apply(function) if !dae.is_unrolled && function.min_batch().is_some() => CALL_IN_LANES,
        Op::Apply(_) | Op::Call(..) | Op::Sum(_) => CALL,
        _ => operation,
    };
    varying.map(each).sum::<usize>() / dae.equations.len().max(1)
}

fn is_newtonian(dae: &Dae<'_>) -> bool {
    let mut partners = vec![None; dae.model.variables.len()];
    dae.model.pairs.iter().for_each(|&[position, partner]| partners[position] = Some(partner));
    let is_velocity = |equation: &Equation| {
        let partner = equation.target.and_then(|target| partners[dae.variable_of(target)]);
        partner
            .is_none_or(|partner| dae.graph.op(equation.value) == Op::Load(Source::State, partner))
    };
    !dae.model.pairs.is_empty() && dae.equations.iter().all(is_velocity)
}

/// A switch makes at most two. One under a condition on the sizes may be computed again elsewhere.
fn comparisons(graph: &Graph, routine: &Routine) -> usize {
    let is_guarded = |statement: &&Statement| matches!(statement.nest[..], [Level::Guard(_), ..]);
    let repeats = routine.statements.iter().filter(is_guarded).map(|statement| {
        let nodes = graph.reachable(Statement::roots(std::slice::from_ref(statement), 0));
        nodes.into_iter().filter(|&id| graph.is_switch(id)).count()
    });
    2 * (routine.switches(graph).count() + repeats.sum::<usize>())
}

fn census(graph: &Graph, routine: &Routine) -> Vec<(Instruction, usize)> {
    // A table has all that the written-out form has, and may fill up its batches.
    if let Some(table) = &routine.table {
        return table.census();
    }
    let mut counts = Map::default();
    for &id in routine.forms.order.iter().filter(|&&id| graph.class(id) == Class::Varying) {
        *counts.or_insert(routine.forms.instruction(graph, id), 0) += 1;
    }
    counts.entries().to_vec()
}
