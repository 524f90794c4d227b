//! The places where a smooth expression can hide something from the samples of a step: exponents,
//! phases and divisors. The rules are our own.

use super::{Effect, Operand, Statement, Want};
use crate::dae::Dae;
use crate::map::Set;
use crate::symbolic::{Class, Function, Graph, Id, IdMap, IdSet, Level, Op, Property, Watched};

/// As `ode-core`'s enum of the same name, which says how far a step may move each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MonitorKind {
    Exponent,
    Phase,
    Divisor,
}

/// Below this power of a sine, its peaks are wide enough for the monitor of its phase.
const HIGH_POWER: f64 = 8.0;

/// What is known of a value, whatever the states.
#[derive(Clone, Copy)]
pub struct Traits {
    pub is_non_negative: bool,
    /// Whether it is made of exponentials and positive numbers alone, and so is never 0.
    is_exponential: bool,
    pub reads_state: bool,
    /// Whether it calls Rust code that the solver may not differentiate at will.
    is_opaque: bool,
}

impl Traits {
    /// Those of `roots` and all their parts.
    pub fn of(graph: &Graph, roots: Vec<Id>) -> IdMap<Self> {
        let mut known: IdMap<Self> = IdMap::default();
        for id in graph.reachable(roots) {
            let (op, is_varying) = (graph.op(id), graph.class(id) == Class::Varying);
            let parts: Vec<Self> = graph.operands(id).iter().map(|part| known[part]).collect();
            let all = |from: usize| parts[from..].iter().all(|part| part.is_non_negative);
            let is_non_negative = match op {
                Op::Number(value) => value.0 >= 0.0,
                Op::Square | Op::HalfPower(_) => true,
                Op::Add | Op::Multiply | Op::Divide => all(0),
                Op::Sum(_) => all(3),
                _ => op.has(Property::NonNegative),
            };
            let is_exponential = match op {
                Op::Number(_) => is_non_negative,
                Op::Add | Op::Multiply | Op::Divide => parts.iter().all(|part| part.is_exponential),
                _ => op.has(Property::Exponential),
            };
            let any = |has: fn(&Self) -> bool| parts.iter().any(has);
            let reads_state =
                is_varying && matches!(op, Op::Load(..)) || any(|part| part.reads_state);
            let is_opaque = is_varying && matches!(op, Op::Call(..)) || any(|part| part.is_opaque);
            known.insert(id, Self { is_non_negative, is_exponential, reads_state, is_opaque });
        }
        known
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Visit {
    Passed,
    Inspected,
    Reported(MonitorKind),
}

struct Collector<'g> {
    graph: &'g mut Graph,
    known: IdMap<Traits>,
    /// Whether the monitors serve the search for switches, which looks into conditions, and for
    /// which no tail of a peak is a warning.
    is_for_switches: bool,
    /// The most squares under a root that [is a corner](Self::is_corner).
    corner_squares: usize,
    seen: Set<(Id, Visit, usize)>,
    /// The loops around each node that is in any. The first is empty.
    nests: Vec<Vec<Level>>,
    found: Vec<Statement>,
}

impl Collector<'_> {
    /// The nest that `id` needs, if this is the first time that it is met there.
    fn visit(&mut self, id: Id, kind: Visit, nest: usize) -> Option<usize> {
        let nest = if self.graph.loops(id).is_empty() { 0 } else { nest };
        (self.graph.class(id) == Class::Varying && self.seen.add((id, kind, nest))).then_some(nest)
    }

    fn add(&mut self, kind: MonitorKind, value: Id, nest: usize) {
        if let Some(nest) = self.visit(value, Visit::Reported(kind), nest) {
            let operands = [Operand::Node(value, Want::Value)];
            self.found.push(Statement::new(&self.nests[nest], Effect::Monitor(kind), &operands));
        }
    }

    /// Adds the factors of a divisor, since a square or a product hides their changes of sign.
    fn add_divisor(&mut self, divisor: Id, nest: usize) {
        let (mut factors, mut seen) = (vec![divisor], IdSet::default());
        while let Some(id) = factors.pop() {
            let (op, operands) = (self.graph.op(id), self.graph.operands(id));
            match op {
                _ if !seen.add(id) => {}
                Op::Negate | Op::Square | Op::Multiply => factors.extend(operands),
                Op::Divide => factors.push(operands[0]),
                Op::Apply(Function::Pow) => factors.push(operands[0]),
                _ if op.has(Property::Magnitude) => factors.push(operands[0]),
                Op::HalfPower(_) if self.is_sharp(operands[0]) => factors.push(operands[0]),
                Op::HalfPower(_) => {}
                _ if self.known[&id].is_exponential => {}
                _ => self.add(MonitorKind::Divisor, id, nest),
            }
        }
    }

    /// Whether a power of `base` needs a monitor. In the states, as in a law of gravity, error
    /// control sees its tails, and the sign under a root cannot change unnoticed.
    fn is_sharp(&self, base: Id) -> bool {
        self.is_for_switches || !self.known[&base].reads_state
    }

    /// Whether a root of `base` is a rounded corner, as in √(x² + ε²), which no switch announces. In a
    /// DAE that may be of two squares, as in the complementarity function of Fischer and Burmeister.
    fn is_corner(&self, base: Id) -> bool {
        let graph = &*self.graph;
        let varying = |id: Id| {
            Vec::from_iter(graph.operands(id).iter().filter(|&&x| graph.class(x) == Class::Varying))
        };
        let (mut terms, mut squares) = (vec![base], 0);
        while let Some(id) = terms.pop().filter(|_| squares <= self.corner_squares) {
            match (graph.op(id), varying(id)) {
                (Op::Square, _) => squares += 1,
                (Op::Add, parts) if terms.len() < 2 => terms.extend(parts),
                (Op::Multiply, parts) if parts.len() == 1 => terms.extend(parts),
                _ => return false,
            }
        }
        squares <= self.corner_squares
    }

    fn inspect(&mut self, id: Id, nest: usize) {
        let op = self.graph.op(id);
        if !may_hide(op) {
            return;
        }
        let operands = self.graph.operands(id).to_vec();
        let watched = if op == Op::Divide { &operands[1..] } else { &operands[..] };
        if watched.iter().any(|part| self.known[part].is_opaque) {
            return;
        }
        match op {
            Op::Divide => self.add_divisor(operands[1], nest),
            Op::HalfPower(..=-1) if self.is_sharp(operands[0]) => {
                self.add_divisor(operands[0], nest)
            }
            Op::HalfPower(-1 | 1) if self.is_corner(operands[0]) => {
                self.add_divisor(operands[0], nest)
            }
            Op::Apply(Function::Hypot) => {
                let varying = operands.iter().filter(|&&x| self.graph.class(x) == Class::Varying);
                if varying.count() <= self.corner_squares {
                    self.add(MonitorKind::Divisor, id, nest);
                }
            }
            Op::Apply(Function::Pow) => self.inspect_power(operands[0], operands[1], nest),
            Op::Apply(function) => match function.watched() {
                Watched::Nothing => {}
                Watched::Exponent => self.add(MonitorKind::Exponent, operands[0], nest),
                Watched::Phase => self.add(MonitorKind::Phase, operands[0], nest),
                Watched::PhaseAndPoles(divisor) => {
                    let divisor = self.graph.apply(divisor, &operands);
                    self.add(MonitorKind::Phase, operands[0], nest);
                    self.add(MonitorKind::Divisor, divisor, nest);
                }
            },
            _ => {}
        }
    }

    fn inspect_power(&mut self, base: Id, exponent: Id, nest: usize) {
        let is_negative = self.graph.value(exponent).is_some_and(|exponent| exponent < 0.0);
        if is_negative || self.graph.op(exponent) == Op::Negate {
            self.add_divisor(base, nest);
        }
        // A high power makes narrow pulses of the peaks of its base, such as the sine of a cam's angle.
        let makes_peaks =
            |op| matches!(op, Op::Apply(Function::Sin | Function::Cos | Function::Exp));
        let may_be_high = self.graph.value(exponent).is_none_or(|power| power.abs() >= HIGH_POWER);
        let is_spiky = may_be_high && self.graph.contains([base], makes_peaks);
        if self.graph.class(exponent) == Class::Varying || self.is_sharp(base) || is_spiky {
            let size = self.graph.apply(Function::Abs, &[base]);
            let logarithm = self.graph.apply(Function::Ln, &[size]);
            let value = self.graph.multiply(exponent, logarithm);
            self.add(MonitorKind::Exponent, value, nest);
        }
    }

    fn walk(&mut self, nest: &[Level], root: Id) {
        self.nests.push(nest.to_vec());
        // With each node, whether it is to be inspected.
        let mut stack = vec![(root, self.nests.len() - 1, !self.is_for_switches)];
        while let Some((id, nest, counts)) = stack.pop() {
            let op = self.graph.op(id);
            let only_switches = self.graph.is_condition(id) || op.has(Property::Jumps);
            let is_wanted = self.is_for_switches || !only_switches;
            let visit = if counts { Visit::Inspected } else { Visit::Passed };
            let Some(mut nest) = self.visit(id, visit, nest).filter(|_| is_wanted) else {
                continue;
            };
            if counts {
                self.inspect(id, nest);
            }
            if let (Op::Sum(index), &[from, to, filter, _]) = (op, self.graph.operands(id)) {
                let inner = [Level::Loop { index, from, to }, Level::Guard(filter)];
                self.nests.push([&self.nests[nest][..], &inner].concat());
                nest = self.nests.len() - 1;
            }
            let counts = counts || self.graph.is_switch(id);
            stack.extend(self.graph.operands(id).iter().map(|&operand| (operand, nest, counts)));
        }
    }
}

fn may_hide(op: Op) -> bool {
    matches!(op, Op::Divide | Op::HalfPower(_) | Op::Apply(_))
}

/// Reports the monitors of the equations. With `is_for_switches`, it is those inside their
/// switches instead, and those of the events.
pub fn statements(dae: &mut Dae<'_>, is_for_switches: bool) -> Vec<Statement> {
    let mut roots: Vec<(Vec<Level>, Id)> =
        dae.equations.iter().map(|equation| (equation.nest.clone(), equation.value)).collect();
    if is_for_switches {
        roots.extend(dae.conditions());
        roots.extend(dae.invariants.iter().map(|invariant| (Vec::new(), invariant.value)));
    }
    let (corner_squares, graph) = (1 + usize::from(dae.has_mass()), &mut dae.graph);
    let mut nodes = graph.reachable(roots.iter().map(|root| root.1));
    if is_for_switches && !nodes.iter().any(|&id| graph.is_switch(id)) {
        return Vec::new();
    }
    nodes.retain(|&id| may_hide(graph.op(id)) && graph.class(id) == Class::Varying);
    if nodes.is_empty() {
        return Vec::new();
    }
    let (known, (seen, found)) = (Traits::of(graph, nodes), Default::default());
    let nests = vec![Vec::new()];
    let mut collector =
        Collector { graph, known, is_for_switches, corner_squares, seen, nests, found };
    roots.iter().for_each(|(nest, root)| collector.walk(nest, *root));
    collector.found
}
