//! Visits every name in a tree that the system itself could declare.

use super::{Expr, ExprKind, Range, Statement, StatementKind, Trigger};
use crate::notation::Name;

type Visit<'v> = &'v mut dyn FnMut(&mut Name);

impl Range {
    fn each_name(&mut self, visit: Visit<'_>) {
        self.index.iter_mut().for_each(&mut *visit);
        self.from.iter_mut().chain([&mut self.to]).for_each(|bound| bound.each_name(visit));
    }
}

impl Expr {
    pub fn each_name(&mut self, visit: Visit<'_>) {
        let parts: Vec<&mut Self> = match &mut self.kind {
            ExprKind::Number(_) | ExprKind::Invalid => return,
            ExprKind::Name(name, parts)
            | ExprKind::Call(name, parts)
            | ExprKind::Rate { state: name, indices: parts, .. } => {
                visit(name);
                parts.iter_mut().collect()
            }
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, links) => {
                links.iter_mut().map(|link| &mut link.1).chain([&mut **first]).collect()
            }
            ExprKind::Power(parts) => parts.iter_mut().collect(),
            ExprKind::If(arms, otherwise) => {
                arms.iter_mut().flatten().chain([&mut **otherwise]).collect()
            }
            ExprKind::Sum { ranges, filter, term } => {
                ranges.iter_mut().for_each(|range| range.each_name(visit));
                filter.as_deref_mut().into_iter().chain([&mut **term]).collect()
            }
            ExprKind::List(items) => items.iter_mut().collect(),
        };
        parts.into_iter().for_each(|part| part.each_name(visit));
    }
}

impl Statement {
    pub fn each_name(&mut self, visit: Visit<'_>) {
        let (mut values, mut blocks) = (Vec::<&mut Expr>::new(), Vec::new());
        match &mut self.kind {
            // Units have names of their own.
            StatementKind::Stop
            | StatementKind::Part { .. }
            | StatementKind::Time(_)
            | StatementKind::Unit(..) => {}
            StatementKind::Declare(_, declared) => {
                visit(&mut declared.name);
                declared.ranges.iter_mut().for_each(|range| range.each_name(visit));
                values.extend(&mut declared.value);
            }
            StatementKind::Function { name, arguments, body } => {
                arguments.iter_mut().chain([name]).for_each(&mut *visit);
                values.push(body);
            }
            StatementKind::ExternFunction { name, .. } => visit(name),
            StatementKind::Equation { left, right }
            | StatementKind::Compound { left, right, .. } => {
                values.extend([left, right]);
            }
            StatementKind::Reaction(reaction) => {
                values.extend(reaction.rates.iter_mut().map(|rate| &mut rate.value));
                for species in reaction.sides.iter_mut().flatten() {
                    values.extend(species.count.iter_mut().chain([&mut species.state]));
                }
            }
            StatementKind::Lagrangian { coordinates, function, forces } => {
                coordinates.iter_mut().for_each(&mut *visit);
                values.extend(forces.iter_mut().chain([function]));
            }
            StatementKind::Hamiltonian { pairs, energy } => {
                pairs.iter_mut().flatten().for_each(&mut *visit);
                values.push(energy);
            }
            StatementKind::Event { name, trigger, priority, body, .. } => {
                visit(name);
                values.extend(priority);
                blocks.push(body);
                match trigger {
                    Trigger::When(condition, delay) => {
                        values.extend(delay.iter_mut().chain([condition]))
                    }
                    Trigger::At(times) => values.push(times),
                    Trigger::Every { period, from } => {
                        values.extend(from.iter_mut().chain([period]))
                    }
                }
            }
            StatementKind::For { ranges, filter, body } => {
                ranges.iter_mut().for_each(|range| range.each_name(visit));
                values.extend(filter);
                blocks.push(body);
            }
            StatementKind::If { condition, then, otherwise } => {
                values.push(condition);
                blocks.extend([then, otherwise]);
            }
        }
        values.into_iter().for_each(|value| value.each_name(visit));
        blocks.into_iter().flatten().for_each(|statement| statement.each_name(visit));
    }
}
