//! Gives each algebraic rule the variable that it determines, and solves it for that where it can.

use super::build::number;
use super::document::{self, Document, name};
use super::mathml::Reader;
use super::symbols::{Rule, Symbols};
use super::{Places, Read, fault};
use crate::notation::Operator::{Add, Divide, Multiply, Subtract};
use crate::shared::matching::Matching;
use crate::syntax::{Expr, ExprKind};

/// The value of `unknown` for which `left` is `right`, if only sums and products lie around its one mention.
fn isolated(mut left: Expr, mut right: Expr, unknown: &str) -> Option<Expr> {
    loop {
        (left, right) = match left.kind {
            ExprKind::Name(..) => return Some(right),
            ExprKind::Negate(inner) => (*inner, right.negated()),
            ExprKind::Chain(first, links) => {
                let [direct, inverse] = match links[0].0 {
                    Add | Subtract => [Add, Subtract],
                    Multiply | Divide => [Multiply, Divide],
                    _ => return None,
                };
                let mut holder = None;
                for (operator, operand) in [(direct, *first)].into_iter().chain(links) {
                    match operand.count_of(unknown) {
                        0 => {
                            right = right
                                .with(if operator == direct { inverse } else { direct }, operand)
                        }
                        _ => holder = Some((operator, operand)),
                    }
                }
                match holder? {
                    (Subtract, operand) => (operand, right.negated()),
                    (Divide, operand) => (operand, right.inverted()),
                    (_, operand) => (operand, right),
                }
            }
            _ => return None,
        };
    }
}

pub fn assign<'a>(
    symbols: &mut Symbols<'a>,
    document: &Document<'a>,
    reader: &mut Reader<'a>,
    places: &mut Places<'_>,
) -> Read<()> {
    let (mut rules, mut edges) = (Vec::new(), Vec::new());
    for &node in document.rules.iter().filter(|node| name(**node) == "algebraicRule") {
        let Some(math) = document::math(node)? else { continue };
        let (residual, mut free) = (reader.value(symbols, math, &[], places.of(node))?, Vec::new());
        residual
            .each_read(&mut |name, is_rate| free.extend(symbols.named(name).filter(|_| !is_rate)));
        free.retain(|&k| {
            !symbols.all[k].is_constant && !symbols.varies(k) && symbols.all[k].flow.is_none()
        });
        // Where it is open, a boundary condition is what the others follow.
        crate::order::sort_by_key(&mut free, |k| {
            symbols.all[k].species.is_some_and(|own| !own.reacts).into()
        });
        rules.push((node, residual));
        edges.push(free);
    }
    let mut matching = Matching::new(rules.len(), symbols.all.len());
    for (row, rule) in rules.iter().enumerate() {
        if matching.augment(row, &edges).is_err() {
            return fault(
                rule.0,
                "no variable is left for this rule to determine: the model is overdetermined",
            );
        }
    }
    let matched = Vec::from_iter(
        matching.row_of.iter().enumerate().filter_map(|(k, row)| Some((k, &rules[(*row)?]))),
    );
    for &(k, (node, residual)) in &matched {
        symbols.all[k].rule = (Rule::Algebraic(residual.clone()), *node);
    }
    for (k, (_, residual)) in matched {
        let name = &symbols.all[k].name;
        let value = (residual.count_of(name) == 1)
            .then(|| isolated(residual.clone(), number(0.0, residual.at), name));
        if let Some(value) =
            value.flatten().filter(|value| !symbols.depends_on(value, &|other| other == k))
        {
            symbols.all[k].rule.0 = Rule::Assignment(value);
        }
    }
    Ok(())
}
