//! The statements of a whole model.

use quote::quote;

use super::build::{imported, number, rate};
use super::definitions::Definitions;
use super::document::{Document, Node, name};
use super::mathml::Reader;
use super::symbols::{Rule, Symbols};
use super::{Places, Read, algebraic, events};
use crate::map::Set;
use crate::syntax::{Declaration, Expr, Role, Statement, StatementKind, System};

/// The `name` of an element as Markdown that shows just that text.
fn documentation(node: Node<'_>) -> proc_macro2::TokenStream {
    let Some(name) = node
        .attribute("name")
        .filter(|name| Some(*name) != node.attribute("id") && !name.trim().is_empty())
    else {
        return quote!();
    };
    let mut text = String::new();
    for c in name.trim().chars().take(500) {
        match c {
            _ if c.is_control()
                || c.is_whitespace()
                || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') =>
            {
                text.push(' ')
            }
            _ if c.is_ascii_punctuation() => text += &format!("&#{};", u32::from(c)),
            _ => text.push(c),
        }
    }
    quote!(#[doc = #text])
}

fn equation(left: Expr, right: Expr) -> Statement {
    Statement { at: left.at, kind: StatementKind::Equation { left, right } }
}

/// Puts them before those of `system`.
pub fn prepend<'a>(
    system: &mut System,
    document: &Document<'a>,
    places: &mut Places<'_>,
) -> Read<()> {
    let mut taken = Set::default();
    system.statements.iter_mut().for_each(|each| {
        if let StatementKind::Declare(_, Declaration { name, .. })
        | StatementKind::Function { name, .. } = &each.kind
        {
            taken.add(name.text.clone());
        }
    });
    let reader = &mut Reader::new(&document.functions)?;
    let mut symbols = Symbols::read(document, reader, places, taken)?;
    let events = events::read(&mut symbols, document, reader, places)?;
    algebraic::assign(&mut symbols, document, reader, places)?;

    let (mut all, mut declared, mut rest) = (Definitions::new(symbols), Vec::new(), Vec::new());
    for k in 0..all.symbols.all.len() {
        let at = all.symbols.all[k].at;
        let role = match (&all.symbols.all[k].rule.0, all.derivative(k)) {
            _ if all.is_field(k) => Role::Parameter,
            _ if !all.is_state(k) => continue,
            (Rule::Algebraic(residual), _) => {
                rest.push(equation(
                    number(0.0, residual.at),
                    all.resolved(residual.clone(), false),
                ));
                Role::State
            }
            (_, Some(derivative)) => {
                rest.push(equation(rate(all.state(k), at), all.resolved(derivative, false)));
                Role::State
            }
            _ => Role::Discrete,
        };
        declared.push((role, all.state(k).to_owned(), k, all.initial_value(k)));
    }
    for (number, event) in events.into_iter().enumerate() {
        rest.push(event.statement(number, &mut all, places));
    }
    for each in all.finish()? {
        let k = each.aspect.symbol;
        let is_inner = each.aspect.is_rate
            || each.aspect.is_initial
            || name(all.symbols.all[k].node) == "reaction";
        declared.push((if is_inner { Role::Let } else { Role::Output }, each.name, k, each.value));
    }
    let mut statements = Vec::new();
    for (role, own, k, value) in declared {
        let symbol = &all.symbols.all[k];
        let id = symbol.node.attribute("id").unwrap_or_default().trim();
        if own == symbol.name && own != id && own.trim_end_matches('_') == id.trim_end_matches('_')
        {
            system.ids.push((own.clone(), id.to_owned()));
        }
        let attributes = places.table.add_attributes(if role == Role::Let {
            quote!()
        } else {
            documentation(symbol.node)
        });
        let (name, ranges) = (imported(&own, symbol.at), Vec::new());
        let declaration = Declaration {
            attributes,
            name,
            is_rate: false,
            ranges,
            unit: None,
            value: Some(value),
        };
        statements
            .push(Statement { kind: StatementKind::Declare(role, declaration), at: symbol.at });
    }
    statements.append(&mut rest);
    system.disabled_outputs.iter_mut().for_each(|each| each.0 += statements.len());
    system.statements.splice(0..0, statements);
    Ok(())
}
