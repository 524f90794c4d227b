//! The places where a smooth expression can hide something from the samples of a step: exponents,
//! phases and divisors. And those where its domain ends.

use super::Model;
use crate::symbolic::{Class, Function, Graph, Id, IdMap, Level, Op};

/// As `ode-core`'s enum of the same name, which says how far a step may move each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MonitorKind {
    Exponent,
    Phase,
    Divisor,
}

pub struct Monitor {
    pub nest: Vec<Level>,
    pub kind: MonitorKind,
    pub value: Id,
}

#[derive(Clone, Copy, Default)]
struct Properties {
    /// `abs` and `max` do not count, since a step holds them in one branch.
    is_non_negative: bool,
    /// Whether it is a sum of exponentials and numbers, all positive.
    is_exponential: bool,
    reads_state: bool,
    /// Whether it calls Rust code that the solver may not differentiate at will.
    is_opaque: bool,
}

fn name(op: Op) -> &'static str {
    if let Op::Apply(function) = op { function.name() } else { "" }
}

fn properties(graph: &Graph, roots: impl IntoIterator<Item = Id>) -> IdMap<Properties> {
    let mut known: IdMap<Properties> = IdMap::default();
    for id in graph.reachable(roots) {
        let (op, is_varying) = (graph.op(id), graph.class(id) == Class::Varying);
        let parts: Vec<Properties> = graph.operands(id).iter().map(|part| known[part]).collect();
        let all = |from: usize| parts[from..].iter().all(|part| part.is_non_negative);
        let is_non_negative = match (op, name(op)) {
            (Op::Number(value), _) => value.0 >= 0.0,
            (Op::Square | Op::HalfPower(_), _) | (_, "exp" | "cosh" | "hypot") => true,
            (Op::Add | Op::Multiply | Op::Divide, _) => all(0),
            (Op::Sum(_), _) => all(3),
            _ => false,
        };
        let is_exponential = match (op, name(op)) {
            (Op::Number(_), _) | (_, "exp" | "cosh") => is_non_negative,
            (Op::Add | Op::Multiply, _) => parts.iter().all(|part| part.is_exponential),
            _ => false,
        };
        let any = |has: fn(&Properties) -> bool| parts.iter().any(has);
        let reads_state = is_varying && matches!(op, Op::Load(..)) || any(|part| part.reads_state);
        let is_opaque = is_varying && matches!(op, Op::Call(..)) || any(|part| part.is_opaque);
        known.insert(id, Properties { is_non_negative, is_exponential, reads_state, is_opaque });
    }
    known
}

struct Collector<'g> {
    graph: &'g mut Graph,
    known: IdMap<Properties>,
    /// Whether the monitors serve the search for switches, which looks into conditions, and for
    /// which no tail of a peak is a warning.
    is_for_switches: bool,
    seen: IdMap<(), (Id, Option<MonitorKind>, usize)>,
    /// The loops around each node that is in any. The first is empty.
    nests: Vec<Vec<Level>>,
    found: Vec<Monitor>,
}

impl Collector<'_> {
    /// The nest that `id` needs, if this is the first time that it is met there.
    fn visit(&mut self, id: Id, kind: Option<MonitorKind>, nest: usize) -> Option<usize> {
        let nest = if self.graph.loops(id).is_empty() { 0 } else { nest };
        (self.graph.class(id) == Class::Varying && self.seen.insert((id, kind, nest), ()).is_none())
            .then_some(nest)
    }

    fn add(&mut self, kind: MonitorKind, value: Id, nest: usize) {
        if let Some(nest) = self.visit(value, Some(kind), nest) {
            self.found.push(Monitor { nest: self.nests[nest].clone(), kind, value });
        }
    }

    /// Adds the factors of a divisor, since a square or a product hides their changes of sign.
    fn add_divisor(&mut self, divisor: Id, nest: usize) {
        let (mut factors, mut seen) = (vec![divisor], IdMap::default());
        while let Some(id) = factors.pop() {
            let (op, operands) = (self.graph.op(id), self.graph.operands(id));
            match op {
                _ if seen.insert(id, ()).is_some() => {}
                Op::Negate | Op::Square | Op::Multiply => factors.extend(operands),
                Op::Divide => factors.push(operands[0]),
                Op::Apply(Function::POW) => factors.push(operands[0]),
                _ if name(op) == "abs" => factors.push(operands[0]),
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

    fn inspect(&mut self, id: Id, nest: usize) {
        let (op, operands) = (self.graph.op(id), self.graph.operands(id).to_vec());
        let watched = if op == Op::Divide { &operands[1..] } else { &operands[..] };
        if watched.iter().any(|part| self.known[part].is_opaque) {
            return;
        }
        match (op, name(op)) {
            (Op::Divide, _) => self.add_divisor(operands[1], nest),
            (Op::HalfPower(..0), _) if self.is_sharp(operands[0]) => {
                self.add_divisor(operands[0], nest);
            }
            (_, "exp" | "exp_m1" | "sinh" | "cosh" | "tanh" | "erf" | "atan" | "asinh") => {
                self.add(MonitorKind::Exponent, operands[0], nest);
            }
            (_, "sin" | "cos") => self.add(MonitorKind::Phase, operands[0], nest),
            (_, "tan") => {
                let cosine = self.graph.call("cos", &operands);
                self.add(MonitorKind::Phase, operands[0], nest);
                self.add(MonitorKind::Divisor, cosine, nest);
            }
            (_, "pow") => self.inspect_power(operands[0], operands[1], nest),
            _ => {}
        }
    }

    fn inspect_power(&mut self, base: Id, exponent: Id, nest: usize) {
        let is_negative = self.graph.value(exponent).is_some_and(|exponent| exponent < 0.0);
        if is_negative || self.graph.op(exponent) == Op::Negate {
            self.add_divisor(base, nest);
        }
        if self.graph.class(exponent) == Class::Varying || self.is_sharp(base) {
            let size = self.graph.call("abs", &[base]);
            let logarithm = self.graph.call("ln", &[size]);
            let value = self.graph.multiply(exponent, logarithm);
            self.add(MonitorKind::Exponent, value, nest);
        }
    }

    fn walk(&mut self, nest: &[Level], root: Id) {
        self.nests.push(nest.to_vec());
        let mut stack = vec![(root, self.nests.len() - 1)];
        while let Some((id, nest)) = stack.pop() {
            let op = self.graph.op(id);
            let only_switches = self.graph.is_condition(id) || matches!(name(op), "floor" | "sign");
            let is_wanted = self.is_for_switches || !only_switches;
            let Some(mut nest) = self.visit(id, None, nest).filter(|_| is_wanted) else { continue };
            self.inspect(id, nest);
            if let (Op::Sum(index), &[from, to, filter, _]) = (op, self.graph.operands(id)) {
                let inner = [Level::Loop { index, from, to }, Level::Guard(filter)];
                self.nests.push([&self.nests[nest][..], &inner].concat());
                nest = self.nests.len() - 1;
            }
            stack.extend(self.graph.operands(id).iter().map(|&operand| (operand, nest)));
        }
    }
}

impl Model {
    /// The monitors of the equations. With `is_for_switches`, those inside conditions count too,
    /// and those of the events.
    pub fn monitors(&mut self, is_for_switches: bool) -> Vec<Monitor> {
        let mut roots: Vec<(Vec<Level>, Id)> =
            self.equations.iter().map(|equation| (equation.nest.clone(), equation.value)).collect();
        if is_for_switches {
            roots.extend(self.conditions().map(|condition| (Vec::new(), condition)));
        }
        if is_for_switches && self.switches().is_empty() {
            return Vec::new();
        }
        let known = properties(&self.graph, roots.iter().map(|root| root.1));
        let mut collector = Collector {
            graph: &mut self.graph,
            known,
            is_for_switches,
            seen: IdMap::default(),
            nests: vec![Vec::new()],
            found: Vec::new(),
        };
        roots.iter().for_each(|(nest, root)| collector.walk(nest, *root));
        collector.found
    }

    /// Whether a state can reach the end of a domain at which the equations are still finite.
    pub fn has_edges(&self) -> bool {
        let (graph, roots) = (&self.graph, self.equations.iter().map(|equation| equation.value));
        let known = properties(graph, roots.clone());
        graph.reachable(roots).into_iter().any(|id| {
            let (op, operands) = (graph.op(id), graph.operands(id));
            let is_root = matches!(op, Op::HalfPower(1..) | Op::Apply(Function::POW));
            graph.class(id) == Class::Varying
                && (is_root && !known[&operands[0]].is_non_negative
                    || matches!(name(op), "asin" | "acos" | "acosh"))
        })
    }

    /// Whether the equations may jump, and not only bend, where a state passes a switch.
    pub fn may_slide(&self) -> bool {
        let (graph, roots) = (&self.graph, self.equations.iter().map(|equation| equation.value));
        let known = properties(graph, roots.clone());
        graph.reachable(roots).into_iter().any(|id| {
            // x/|x| jumps too.
            let divides_by_size =
                graph.op(id) == Op::Divide && name(graph.op(graph.operands(id)[1])) == "abs";
            let jumps = graph.is_switch(id) && !matches!(name(graph.op(id)), "abs" | "min" | "max");
            (jumps || divides_by_size) && known[&id].reads_state
        })
    }

    /// Whether the equations are sums and products of the states and the time.
    pub fn is_polynomial(&self) -> bool {
        let graph = &self.graph;
        graph.reachable(self.equations.iter().map(|equation| equation.value)).into_iter().all(
            |id| match graph.op(id) {
                _ if graph.class(id) != Class::Varying => true,
                Op::Divide => graph.class(graph.operands(id)[1]) != Class::Varying,
                op => !matches!(op, Op::Apply(_) | Op::HalfPower(_) | Op::Call(..)),
            },
        )
    }
}
